"""How two series' phases line up. Both are (draws, rows) of True in recession."""

import numpy as np


def concordance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """By draw, the share of rows in the same phase (Harding and Pagan)."""
    return (a == b).mean(axis=1)


def chance_concordance(a: np.ndarray, b: np.ndarray) -> float:
    """The concordance of unrelated series that are in recession as often as these."""
    p, q = a.mean(axis=1), b.mean(axis=1)
    return float(np.mean(p * q + (1 - p) * (1 - q)))


def lead(a: np.ndarray, b: np.ndarray, most: int) -> np.ndarray:
    """By draw, the delay of `a` that makes its recessions overlap `b`'s most.

    Ties are averaged. It is NaN where no shift of up to `most` rows makes them overlap at all.
    """
    rows, shifts = a.shape[1], np.arange(-most, most + 1)
    padded = np.pad(b, ((0, 0), (most, most)))
    overlap = np.array(
        [np.count_nonzero(a & padded[:, k : k + rows], axis=1) for k in shifts + most]
    )
    best = overlap == overlap.max(axis=0)
    return np.where(overlap.any(axis=0), shifts @ best / best.sum(axis=0), np.nan)
