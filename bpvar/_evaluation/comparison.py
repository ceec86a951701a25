"""The test of equal forecast accuracy."""

import numpy as np


def diebold_mariano(gain: np.ndarray, horizon: int, maxlags: int | None) -> tuple[float, float]:
    """The statistic and two-sided p-value for a mean gain of zero; NaN if there is no telling.

    The variance is Newey and West's. The factor and the t distribution are the small-sample
    correction of Harvey, Leybourne and Newbold.
    """
    from scipy.special import stdtr
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    n = len(gain)
    if n <= horizon or not np.isfinite(gain).all() or np.ptp(gain) == 0:
        return np.nan, np.nan
    if maxlags is None:
        maxlags = horizon - 1 + int(4 * (n / 100) ** (2 / 9))
    variance = S_hac_simple(gain - gain.mean(), nlags=min(maxlags, n - 1)).item() / n**2
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = float(gain.mean() * np.sqrt(correction / variance))
    return statistic, float(2 * stdtr(n - 1, -abs(statistic)))
