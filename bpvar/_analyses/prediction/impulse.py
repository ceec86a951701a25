"""Impulse responses and variance decompositions, by draw.

A series is surprised by its shock and by a change of its intercept. An intercept that is kept with
chance rho has the autocovariances of an AR(1), so the share 1 - rho^2 of its variance is news in
each period, and that news fades like rho^h. Variances are averages over the sample's dates.
"""

import numpy as np

from bpvar._analyses.prediction.linear import Reduced, accumulate, reduced_form, responses
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average

FEWEST_DRAWS = 200
_MOST_NUMBERS = 5_000_000


def _affordable(sample: Sample, draws: Draws, steps: int) -> tuple[Draws, Reduced]:
    draws = draws.thinned(max(FEWEST_DRAWS, _MOST_NUMBERS // (steps * sample.n_series**2)))
    return draws, reduced_form(sample, draws.coefs)


def _variances(draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """The variance of the shocks, and of the intercepts: each (draws, series)."""
    centred = draws.intercept - date_average(draws, draws.intercept)[..., None]
    return date_average(draws, draws.volatility**2), date_average(draws, centred**2)


def _effects(draws: Draws, form: Reduced, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The effects of one sd of shock, and of news about the intercept: (draws, steps, r, r)."""
    shock, intercept = _variances(draws)
    fading = draws.rho[:, None] ** np.arange(steps)[:, None]
    news = np.sqrt((1 - draws.rho**2) * intercept)[:, None] * fading
    return (
        responses(form.lagged, form.impact * np.sqrt(shock)[:, None], steps),
        accumulate(form.lagged, form.impact[:, None] * news[:, :, None]),
    )


def impulse_responses(
    sample: Sample, draws: Draws, steps: int, orth: bool, switching: bool = False
) -> np.ndarray:
    """Responses as (draws, steps, response, shock): to a unit surprise or a structural shock.

    With `switching` they are the regression of later values on the surprise, whatever made it.
    """
    draws, form = _affordable(sample, draws, steps)
    if switching:
        across = sum(e @ e[:, :1].transpose(0, 1, 3, 2) for e in _effects(draws, form, steps))
        surprise = np.asarray(across)[:, 0]
        divisor = np.linalg.cholesky(surprise).transpose(0, 2, 1) if orth else surprise
        return across @ np.linalg.inv(divisor)[:, None]
    if not orth:
        unit = np.broadcast_to(np.eye(sample.n_series), form.impact.shape)
        return responses(form.lagged, unit, steps)
    # A regime that comes and goes in one period is a shock, as all of the paper's model's are.
    shock, intercept = _variances(draws)
    size = np.sqrt(shock + (1 - draws.rho) ** 2 * intercept)
    return responses(form.lagged, form.impact * size[:, None], steps)


def variance_shares(sample: Sample, draws: Draws, steps: int) -> np.ndarray:
    """Each equation's share of the forecast error variance: (draws, series, steps, shock)."""
    shock, lasting = _effects(*_affordable(sample, draws, steps), steps)
    variance = np.cumsum(shock**2 + lasting**2, axis=1)
    return (variance / variance.sum(axis=3, keepdims=True)).transpose(0, 2, 1, 3)
