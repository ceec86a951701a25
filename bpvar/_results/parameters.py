"""Coefficients and fitted values."""

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction import linear
from bpvar._analyses.regimes.matching import share_of_draws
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


def fittedvalues(fit: Fit) -> pd.DataFrame:
    """The posterior mean of intercept plus regression."""
    sample, draws, fitted = fit.data.sample, fit.draws, []
    for i in range(fit.n_series):
        total = sum(
            linear.regression(sample, draws.take(block), i, 0, fit.data.sample.n_rows).sum(axis=0)
            for block in linear.blocks(len(draws), fit.data.sample.n_rows)
        )
        intercept = share_of_draws(fit.labels(i), fit.components.intercept[:, i])
        fitted.append(intercept + total / len(draws))
    return fit.data.by_series(fitted)


def nowcast(fit: Fit, alpha: float) -> pd.DataFrame:
    """The posterior of the missing values."""
    gaps, missing = fit.draws.gaps, fit.data.sample.missing
    table = np.column_stack(
        [gaps.mean(axis=0), *np.quantile(gaps, np.r_[0.5, _checks.tails(alpha)], 0)]
    )
    pairs = [(fit.panel.index[row], fit.names[i]) for row, i in missing]
    index = pair_index(pairs, ("date", "series")) if pairs else None
    return pd.DataFrame(table, index, ["mean", "median", "lower", "upper"])
