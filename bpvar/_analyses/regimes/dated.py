"""The intercept and volatility of each date, with all that the optional components add to them."""

import numpy as np

from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.model.equations import Effect, Equations
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average


def net_offset(sample: Sample, draws: Draws, i: int, rows: slice = slice(None)) -> Effect:
    """What is added to equation i's intercept when its regressors are raw: (draws, rows), or 0."""
    model = Equations(sample, draws)
    return model.net_offset(i, model.stored(rows, regimes=False))


def factor(sample: Sample, draws: Draws, i: int, rows: slice = slice(None)) -> Effect:
    """What multiplies equation i's volatility: (draws, rows), or 1."""
    model = Equations(sample, draws)
    return model.factor(i, model.stored(rows, regimes=False))


def average_intercepts(sample: Sample, draws: Draws) -> np.ndarray:
    """Each equation's intercept, averaged over the fitted rows: (draws, series)."""
    model, found = Equations(sample, draws), date_average(draws, draws.intercept)
    states, offsets = model.stored(slice(None), regimes=False), np.zeros(found.shape)
    for i in model.series:
        inside, offsets[:, i] = (
            np.atleast_2d(part(i, states)).mean(axis=1) for part in (model.intercept, model.offset)
        )
        current = model.current(i)
        found[:, i] += inside + offsets[:, i] - np.sum(current * offsets[:, : current.shape[1]], 1)
    return found


def _by_regime(sample: Sample, draws: Draws, values: np.ndarray, i: int, rows: slice) -> np.ndarray:
    return np.take_along_axis(values[:, i], draws.labels[:, sample.span(i)][:, rows], axis=1)


def intercepts(
    sample: Sample, draws: Draws, mixture: Components, i: int, rows: slice
) -> np.ndarray:
    """Equation i's intercept, as (draws, rows)."""
    own = _by_regime(sample, draws, mixture.intercept, i, rows)
    return own + net_offset(sample, draws, i, rows)


def volatilities(
    sample: Sample, draws: Draws, mixture: Components, i: int, rows: slice
) -> np.ndarray:
    """The standard deviation of equation i's shock, as (draws, rows)."""
    return _by_regime(sample, draws, mixture.volatility, i, rows) * factor(sample, draws, i, rows)


def settled(sample: Sample, coefs: np.ndarray, intercepts: np.ndarray) -> np.ndarray:
    """The values at which the VAR would come to rest, with the exog at their sample means.

    `intercepts` and the result are (draws, series, cases). A draw with a real root of 1 or more has
    no such values, and gets NaN.
    """
    form, r = linear.reduced_form(sample, coefs), sample.n_series
    total = form.impact @ intercepts
    if sample.exog is not None:
        total += (form.exog @ sample.exog.mean(axis=0))[..., None]
    gap = np.eye(r) - form.lagged.reshape(len(coefs), r, sample.lags, r).sum(axis=2)
    found, stable = np.full(total.shape, np.nan), np.linalg.slogdet(gap)[0] > 0
    found[stable] = np.linalg.inv(gap[stable]) @ total[stable]
    return found


def implied_means(sample: Sample, draws: Draws) -> np.ndarray:
    """Where the series would settle under each row's intercepts: (draws, series, rows).

    What a date's own slopes add to the average ones counts as part of its intercept.
    """
    found, known = [], sample.filled().regressors[None, :, : sample.current]
    for batch in linear.batches(len(draws), sample.n_rows * (sample.n_series + sample.current)):
        model = Equations(sample, draws.take(batch))
        states, each = model.stored(slice(None)), []
        for i in model.series:
            each.append(model.regime(i, states)[0] + model.net_offset(i, states))
            if np.ndim(slopes := model.slopes(i, states)):
                each[-1] += np.sum(slopes * known, axis=2)
        found.append(settled(sample, model.draws.coefs, np.stack(each, axis=1)))
    return np.concatenate(found)
