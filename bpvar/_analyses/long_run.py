"""The long-run variance of differences in forecast scores."""

import numpy as np


def standard_error(gain: np.ndarray, horizon: int) -> tuple[float, int]:
    """The standard error of the mean of a dependent series, and its degrees of freedom.

    The long-run variance is the equal-weighted cosine estimator of Lazarus, Lewis, Stock and
    Watson (2018). It keeps only the cosines that take four horizons or more to repeat, since
    overlapping forecasts damp the higher frequencies.
    """
    from scipy.fft import dct

    n = len(gain)
    cosines = max(int(min(0.4 * n ** (2 / 3), n / (2 * horizon))), 1)
    return float(np.sqrt(np.mean(dct(gain, norm="ortho")[1 : cosines + 1] ** 2) / n)), cosines
