"""Impulse responses and variance decompositions, by draw.

A series is surprised by its shock and by a change of its intercept. An intercept that is kept with
chance rho has the autocovariances of an AR(1), so the share 1 - rho^2 of its variance is news in
each period, and that news fades like rho^h. A cycle's news is a source of its own, as it may reach
several series at once. Variances are averages over the sample's dates.
"""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.linear import Reduced, accumulate, blocks, reduced_form, responses
from bpvar._analyses.prediction.phases import STATES, cycle_news
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average
from bpvar._draws.extras import factor

FEWEST_DRAWS = 200
_MOST_NUMBERS = 5_000_000


def _affordable(sample: Sample, draws: Draws, steps: int) -> tuple[Draws, Reduced]:
    each = steps * sample.n_series**2 + ("phase" in draws.extras) * 10 * draws.labels.shape[1]
    draws = draws.thinned(max(FEWEST_DRAWS, _MOST_NUMBERS // each))
    return draws, reduced_form(sample, draws.coefs)


def _variances(draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """The variance of the shocks, and of the intercepts: each (draws, series)."""
    centred = draws.intercept - date_average(draws, draws.intercept)[..., None]
    shock = date_average(draws, draws.volatility**2)
    if "phase" in draws.extras or "log_variance" in draws.extras:
        for i, labels in enumerate(np.split(draws.labels, shock.shape[1], axis=1)):
            sd = np.take_along_axis(draws.volatility[:, i], labels, axis=1) * factor(draws, i)
            shock[:, i] = np.mean(sd**2, axis=1)
    return shock, date_average(draws, centred**2)


def _cycle(
    draws: Draws, form: Reduced, steps: int
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """`cycle_news` for one block of draws after another; nothing without a cycle."""
    if "phase" in draws.extras:
        _, r, rows = draws.extras["phase"].shape
        pieces = (2 * STATES + 1) * r
        for block in blocks(len(draws), (steps * r + rows + pieces) * pieces):
            yield block, *cycle_news(draws.take(block), form.lagged[block], steps)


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
        across = np.add(*(e @ e[:, :1].mT for e in _effects(draws, form, steps)))
        for block, effects, weighted in _cycle(draws, form, steps):
            across[block] += effects @ weighted[:, :1].mT
        surprise = across[:, 0]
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
    """Shares of the forecast error variance: (draws, series, steps, equations and any cycle)."""
    draws, form = _affordable(sample, draws, steps)
    shock, lasting = _effects(draws, form, steps)
    added = shock**2 + lasting**2
    if cycle := [np.sum(a * b, axis=3, keepdims=True) for _, a, b in _cycle(draws, form, steps)]:
        added = np.concatenate([added, np.concatenate(cycle)], axis=3)
    variance = np.cumsum(added, axis=1)
    return (variance / variance.sum(axis=3, keepdims=True)).transpose(0, 2, 1, 3)
