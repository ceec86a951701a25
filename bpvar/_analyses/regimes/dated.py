"""The intercept and volatility of each date, with all that the optional blocks add to them."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._design.sample import Sample
from bpvar._draws import extras
from bpvar._draws.draws import Draws, date_average


def net_offset(
    sample: Sample, draws: Draws, i: int, rows: slice = slice(None)
) -> np.ndarray | float:
    """What the cycle adds to equation i's intercept, once its regressors are the raw values."""
    found = extras.offset(draws, i, rows)
    if sample.recursive and "phase" in draws.extras:
        for j in range(i):
            slope = draws.coefs[:, i, sample.current + j, None]
            found = found - slope * extras.offset(draws, j, rows)
    return found


def average_intercepts(sample: Sample, draws: Draws) -> np.ndarray:
    """Each equation's intercept, averaged over the fitted rows: (draws, series)."""
    found = date_average(draws, draws.intercept)
    for i in range(sample.n_series if "phase" in draws.extras else 0):
        found[:, i] += np.mean(net_offset(sample, draws, i), axis=1)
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
    return _by_regime(sample, draws, mixture.volatility, i, rows) * extras.factor(draws, i, rows)
