"""Coefficients, fitted values and the path of volatility."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.regimes.dated import intercepts, volatilities
from bpvar._design.panel import pair_index
from bpvar._results.fit import Fit


def like_params(fit: Fit, values: np.ndarray) -> pd.DataFrame:
    """Label an array of (row, equation)."""
    return pd.DataFrame(values, index=fit.param_draws[1], columns=fit.data.columns)


def conf_int(fit: Fit, alpha: float) -> pd.DataFrame:
    """The intervals of `params`."""
    values, rows = fit.param_draws
    ends = np.quantile(values, _checks.tails(alpha), axis=0).transpose(1, 2, 0)
    pairs = [(name, end) for name in fit.names for end in ("lower", "upper")]
    return pd.DataFrame(ends.reshape(len(rows), -1), rows, pair_index(pairs, (None, None)))


def _row_batches(fit: Fit) -> Iterator[slice]:
    return linear.batches(fit.data.sample.n_rows, len(fit.draws))


def mean_intercept(fit: Fit, i: int) -> np.ndarray:
    """The posterior mean of equation i's intercept, by row."""
    parts = fit.data.sample, fit.draws, fit.components, i
    return np.concatenate([intercepts(*parts, rows).mean(axis=0) for rows in _row_batches(fit)])


def volatility_path(fit: Fit, i: int, alpha: float) -> np.ndarray:
    """The median and interval of the volatility of equation i's shock, as (3, rows)."""
    parts, levels = (
        (fit.data.sample, fit.draws, fit.components, i),
        np.r_[0.5, _checks.tails(alpha)],
    )
    return np.hstack(
        [np.quantile(volatilities(*parts, rows), levels, 0) for rows in _row_batches(fit)]
    )


def volatility(fit: Fit, alpha: float) -> pd.DataFrame:
    """Every series' path of volatility."""
    paths = np.vstack([volatility_path(fit, i, alpha) for i in range(fit.n_series)])
    pairs = [(name, end) for name in fit.names for end in ("median", "lower", "upper")]
    return pd.DataFrame(paths.T, fit.panel.index, pair_index(pairs, ("series", None)))


def _mean_regression(fit: Fit, i: int) -> np.ndarray:
    """The posterior mean of what equation i's regressors add, by row."""
    sample, total = fit.data.sample, np.zeros(fit.data.sample.n_rows)
    each = sample.n_rows * (1 if fit.growth_factor is None else sample.current)
    for batch in linear.batches(len(fit.draws), each):
        draws = fit.draws.take(batch)
        model = Equations(sample, draws)
        total += linear.regression(sample, draws, i, 0, sample.n_rows).sum(axis=0)
        if np.ndim(slopes := model.slopes(i, model.stored(slice(None), regimes=False))):
            total += np.sum(slopes * linear.regressors(sample, draws, 0, sample.n_rows), (0, 2))
    return total / len(fit.draws)


def fittedvalues(fit: Fit) -> pd.DataFrame:
    """The posterior mean of intercept plus regression."""
    series = range(fit.n_series)
    return fit.data.by_series([mean_intercept(fit, i) + _mean_regression(fit, i) for i in series])


def nowcast(fit: Fit, alpha: float) -> pd.DataFrame:
    """The posterior of the missing values."""
    gaps, missing = fit.draws.gaps, fit.data.sample.missing
    table = np.column_stack(
        [gaps.mean(axis=0), *np.quantile(gaps, np.r_[0.5, _checks.tails(alpha)], 0)]
    )
    pairs = [(fit.panel.index[row], fit.names[i]) for row, i in missing]
    index = pair_index(pairs, ("date", "series")) if pairs else None
    return pd.DataFrame(table, index, ["mean", "median", "lower", "upper"])
