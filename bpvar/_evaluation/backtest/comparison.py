"""The test of equal forecast accuracy."""

import numpy as np


def standard_error(gain: np.ndarray, horizon: int) -> tuple[float, int]:
    """That of the mean of a dependent series, and its degrees of freedom.

    The variance is the mean square of the slowest cosines in the series, as many as Lazarus,
    Lewis, Stock and Watson advise, but only those that take four horizons or more to repeat:
    overlapping forecasts damp the faster ones.
    """
    from scipy.fft import dct

    n = len(gain)
    cosines = max(int(min(0.4 * n ** (2 / 3), n / (2 * horizon))), 1)
    return float(np.sqrt(np.mean(dct(gain, norm="ortho")[1 : cosines + 1] ** 2) / n)), cosines


def _newey_west(gain: np.ndarray, horizon: int, maxlags: int) -> tuple[float, int]:
    """The same, with the small-sample correction of Harvey, Leybourne and Newbold."""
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
