"""Growth of averages over several periods, as a weighted sum of one-period growth rates.

The average is geometric, which makes the sum linear (Mariano and Murasawa, 2003).
"""

from typing import NamedTuple

import numpy as np


class Aggregate(NamedTuple):
    """The exact value of a weighted sum of one series' values, newest first, up to a row."""

    series: int
    row: int  # counted from the first after the lags; a forecast's rows follow the sample's
    weights: tuple[float, ...]
    value: float


def growth_weights(length: int, apart: int, span: int = 1) -> np.ndarray:
    """Weights for the growth of a `length`-period average over `apart` periods; symmetric.

    They apply to growth over `span` periods, which must divide `apart`.
    """
    return np.convolve(np.ones(length), np.arange(apart - span + 1) % span == 0) / length


WEIGHTS = growth_weights(3, 3)  # of a quarter's growth: (1, 2, 3, 2, 1) / 3
FIRST_MONTH = 2  # the position in WEIGHTS of the quarter's first month, which no other one has


def aggregated(monthly: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The growth of the quarters that end in those rows of the last axis."""
    return monthly[..., rows[:, None] - np.arange(len(WEIGHTS))] @ WEIGHTS


def stand_in(aggregates: np.ndarray) -> np.ndarray:
    """A monthly path with these aggregates (NaN in most rows), as rough as white noise would be.

    Units, priors and starting values are taken from it. The noise has a fixed seed, so the path
    is a function of the data alone.
    """
    from scipy.linalg import solveh_banded

    rows = np.flatnonzero(~np.isnan(aggregates))
    centre = np.median(aggregates[rows])
    spread = 1.4826 * np.median(np.abs(aggregates[rows] - centre)) or aggregates[rows].std()
    noise = np.random.default_rng(0).standard_normal(len(aggregates))
    path = centre / WEIGHTS.sum() + spread / np.linalg.norm(WEIGHTS) * noise
    # The least change that meets the aggregates. Only neighbouring quarters share months.
    shared = (np.diff(rows, prepend=-1) == 3) * (WEIGHTS[3:] @ WEIGHTS[:2])
    gram = np.vstack([shared, np.full(len(rows), WEIGHTS @ WEIGHTS)])[-len(rows) :]
    multipliers = solveh_banded(gram, aggregates[rows] - aggregated(path, rows))
    for lag, weight in enumerate(WEIGHTS):
        path[rows - lag] += weight * multipliers
    return path
