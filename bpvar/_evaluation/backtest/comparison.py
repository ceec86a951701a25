"""The test of equal forecast accuracy of Diebold and Mariano (1995)."""

import numpy as np

from bpvar._analyses.long_run import standard_error


def _newey_west(gain: np.ndarray, horizon: int, maxlags: int) -> tuple[float, int]:
    """The Newey-West standard error, as corrected by Harvey, Leybourne and Newbold (1997)."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    n = len(gain)
    variance = S_hac_simple(gain - gain.mean(), nlags=min(maxlags, n - 1)).item() / n**2
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    return float(np.sqrt(variance / correction)), n - 1


def diebold_mariano(gain: np.ndarray, horizon: int, maxlags: int | None) -> tuple[float, float]:
    """The statistic and two-sided p-value for a mean gain of zero; NaN if there is no telling."""
    from scipy.special import stdtr

    if len(gain) <= horizon or not np.isfinite(gain).all() or np.ptp(gain) == 0:
        return np.nan, np.nan
    error, freedom = (
        standard_error(gain, horizon) if maxlags is None else _newey_west(gain, horizon, maxlags)
    )
    if error <= 1e-12 * np.ptp(gain):
        return np.nan, np.nan
    statistic = float(gain.mean() / error)
    return statistic, float(2 * stdtr(freedom, -abs(statistic)))
