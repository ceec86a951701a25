"""How regimes move through time."""

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.regimes.matching import Matched, share_of_draws
from bpvar._results.fit import Fit


def _filtered(fit: Fit, i: int, holds: np.ndarray) -> np.ndarray:
    """The filtered average of values per (filter draw, component, column): (rows, columns)."""
    return fit.filtered.regime_average(i, holds)


def filtered_regimes(fit: Fit, i: int, matched: Matched) -> np.ndarray:
    """P(regime | data up to the date), as (rows, regimes)."""
    return _filtered(fit, i, matched.membership(fit.filter_draws))


def centred_intercepts(fit: Fit) -> np.ndarray:
    """The intercepts with the other series and the exog at their means over the fitted rows.

    Shifting another column then changes nothing. As (draws, series, components).
    """
    sample = fit.run.problem.sample
    own = np.zeros((fit.n_series, sample.regressors.shape[1]), bool)
    own[:, : sample.n_lagged] = np.tile(np.eye(fit.n_series, dtype=bool), sample.lags)
    means = np.where(own, 0, np.nanmean(sample.regressors, axis=0))
    return fit.components.intercept + (fit.run.draws.coefs * means).sum(axis=2, keepdims=True)


def low_intercept_probability(fit: Fit, threshold: float, filtered: bool) -> pd.DataFrame:
    """P(centred intercept < threshold)."""
    low = (centred_intercepts(fit) < _checks.number("threshold", threshold)).astype(float)
    series = range(fit.n_series)
    if _checks.flag("filtered", filtered):
        found = [_filtered(fit, i, low[fit.filter_draws, i, :, None])[:, 0] for i in series]
    else:
        found = [share_of_draws(fit.labels(i), low[:, i]) for i in series]
    return fit.data.by_series(np.clip(found, 0, 1).tolist())
