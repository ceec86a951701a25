"""Posterior draws summarised by a centre and an equal-tailed interval."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._design.panel import flat_index

ENDS = ("lower", "upper")
WITH_MEAN, WITH_MEDIAN = ("mean", *ENDS), ("median", *ENDS)


def levels_of(alpha: float) -> dict[str, float]:
    """The probability below the median, and below each end of an interval."""
    return dict(zip(WITH_MEDIAN, [0.5, *_checks.tails(alpha)], strict=True))


def summarise(
    draws: np.ndarray,
    alpha: float,
    statistics: Sequence[str] = WITH_MEDIAN,
    method: Literal["linear", "inverted_cdf"] = "linear",
) -> np.ndarray:
    """Statistics over the first axis, which then holds the statistics in place of the draws.

    They are any of "mean", "median", "lower" and "upper". With the method "inverted_cdf" each
    quantile is a value that was drawn, as suits dates and counts.
    """
    levels = levels_of(alpha)
    quantiles = np.quantile(draws, list(levels.values()), axis=0, method=method)
    found = dict(zip(levels, quantiles, strict=True))
    if "mean" in statistics:
        found["mean"] = np.mean(draws, axis=0, dtype=float)
    return np.array([found[name] for name in statistics], float)


def interval_frame(
    draws: np.ndarray, index: pd.Index | None, alpha: float, statistics: Sequence[str] = WITH_MEDIAN
) -> pd.DataFrame:
    """A column for each statistic, and a row for each cell of the axes after the draws'."""
    values = summarise(draws, alpha, statistics)
    return pd.DataFrame(values.reshape(len(statistics), -1).T, index, list(statistics))


def product_index(**axes: Iterable[Hashable]) -> pd.MultiIndex:
    """Labels for the cells of an array, in its own order, from the labels of each axis."""
    levels = [each if isinstance(each, pd.Index) else flat_index(each) for each in axes.values()]
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    return pd.MultiIndex(levels, codes, names=list(axes))
