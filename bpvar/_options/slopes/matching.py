"""Slopes that switch, from the draws: by date, by regime, and whether they are stable."""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.linear import reduced_form
from bpvar._analyses.regimes import partition
from bpvar._analyses.regimes.matching import minor_limit, share_of_draws
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

_STABILITY_DRAWS = 400


def coefs_in(draws: Draws, i: int, regime: np.ndarray) -> np.ndarray:
    """Equation i's coefficients in one of each draw's regimes, as (draws, regressors)."""
    shift, coefs = draws.extras["slope_shift"], draws.coefs[:, i].copy()
    coefs[:, : shift.shape[3]] += shift[np.arange(len(draws)), i, regime]
    return coefs


def coefs_at(draws: Draws, row: int) -> np.ndarray:
    """The coefficients of one row, shaped like `draws.coefs`."""
    regimes = draws.extras["slope_regime"][:, :, row].T
    return np.stack([coefs_in(draws, i, regime) for i, regime in enumerate(regimes)], axis=1)


def slope_path(draws: Draws, i: int, j: int) -> np.ndarray:
    """Equation i's coefficient on regressor j, as (draws, rows)."""
    by_regime = draws.coefs[:, i, j, None] + draws.extras["slope_shift"][:, i, :, j]
    return np.take_along_axis(by_regime, draws.extras["slope_regime"][:, i], axis=1)


def regime_counts(draws: Draws, i: int) -> np.ndarray:
    """The number of series i's regimes in each draw, leaving out the minor ones."""
    path, regimes = draws.extras["slope_regime"][:, i], draws.extras["slope_weight"].shape[2]
    sizes = np.array([np.count_nonzero(path == k, axis=1) for k in range(regimes)])
    return np.maximum(np.sum(sizes > minor_limit(path.shape[1]), axis=0), 1)


class SlopePartition(NamedTuple):
    """One series' dates, split into regimes that are numbered in order of their first date."""

    labels: np.ndarray  # (rows,)
    probabilities: np.ndarray  # (rows, regimes)
    drawn: np.ndarray  # (regimes, draws): which of a draw's regimes stands for each


def slope_partition(draws: Draws, i: int, n: int) -> SlopePartition:
    """The partition into n regimes with the least expected loss of Binder (1978).

    A regime is matched with that of each draw which overlaps it most. An average over its dates
    would pull the regimes together, since some of those dates are in doubt.
    """
    path = draws.extras["slope_regime"][:, i].astype(np.int16)
    labels = np.zeros(path.shape[1], np.int64)
    if n > 1:
        labels = partition.into(path, n, [], partition.LOSSES["ls"])
        labels = np.unique(labels, return_index=True)[1].argsort().argsort()[labels]
    shared = partition.cross_counts(path, labels, draws.extras["slope_weight"].shape[2])
    overlap = shared / (shared.sum(axis=0) + np.bincount(labels)[:, None, None] - shared)
    nearest = overlap.argmax(axis=0)
    probabilities = [share_of_draws(path, nearest == k) for k in range(n)]
    return SlopePartition(labels, np.transpose(probabilities), overlap.argmax(axis=2))


def distinct_partition(draws: Draws, i: int, most: int) -> SlopePartition:
    """The finest partition into at most that many regimes that the data tell apart.

    The draws may agree that there is one more regime, but not on its dates. A regime is reported
    only if it is the likeliest at half of its own dates or more.
    """
    for n in range(most, 1, -1):
        found = slope_partition(draws, i, n)
        agreed = np.bincount(found.labels, found.probabilities.argmax(axis=1) == found.labels)
        if (2 * agreed >= np.bincount(found.labels)).all():
            return found
    return slope_partition(draws, i, 1)


def growth_factor(sample: Sample, draws: Draws) -> np.ndarray:
    """By how much a disturbance grows in a period, along each draw's path of regimes.

    It is the largest root of the product of the dates' companion matrices, per period. So its log
    estimates the top Lyapunov exponent, which is negative if the process is stationary (Bougerol
    and Picard, 1992). With constant slopes it is the usual largest root.
    """
    draws, r, size = draws.thinned(_STABILITY_DRAWS), sample.n_series, sample.n_lagged
    if size == 0:
        return np.zeros(len(draws))
    product, log_scale = np.tile(np.eye(size), (len(draws), 1, 1)), np.zeros(len(draws))
    rows = draws.extras["slope_regime"].shape[2]
    for row in range(rows):
        lagged = reduced_form(sample, coefs_at(draws, row)).lagged
        product = np.concatenate([lagged @ product, product[:, :-r]], axis=1)
        scale = np.abs(product).max(axis=(1, 2)).clip(1e-300)
        product, log_scale = product / scale[:, None, None], log_scale + np.log(scale)
    root = np.abs(np.linalg.eigvals(product)).max(axis=1)
    return np.exp(log_scale / rows) * root ** (1 / rows)
