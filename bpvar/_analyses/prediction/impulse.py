"""Impulse responses and variance decompositions, by draw."""

import numpy as np

from bpvar._analyses.prediction.linear import reduced_form, responses
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average

_MOST_NUMBERS = 5_000_000


def shock_size(draws: Draws) -> np.ndarray:
    """The standard deviation of each equation's surprise over the sample: (draws, series).

    It is the variance within regimes plus the part of the intercept's that is news, 1 - rho^2.
    """
    centred = draws.intercept - date_average(draws, draws.intercept)[..., None]
    news = (1 - draws.rho**2) * date_average(draws, centred**2)
    return np.sqrt(date_average(draws, draws.volatility**2) + news)


def impulse_responses(sample: Sample, draws: Draws, steps: int, orth: bool) -> np.ndarray:
    """Responses as (draws, steps, response, shock): to a unit surprise or a structural shock."""
    draws = draws.thinned(max(200, _MOST_NUMBERS // (steps * sample.n_series**2)))
    form = reduced_form(sample, draws.coefs)
    unit = np.broadcast_to(np.eye(sample.n_series), form.impact.shape)
    return responses(form.lagged, form.impact * shock_size(draws)[:, None] if orth else unit, steps)


def variance_shares(sample: Sample, draws: Draws, steps: int) -> np.ndarray:
    """Each shock's share of the forecast error variance: (draws, series, steps, shock)."""
    variance = np.cumsum(impulse_responses(sample, draws, steps, orth=True) ** 2, axis=1)
    return (variance / variance.sum(axis=3, keepdims=True)).transpose(0, 2, 1, 3)
