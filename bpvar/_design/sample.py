"""The data as arrays: the values that each series explains, its regressors and its aggregates.

The growth of an average over several periods is a weighted sum of one-period growth rates. The
average is geometric, which makes the sum linear (Mariano and Murasawa, 2003).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

_LATE = 12  # a series whose first so many rows are all missing has not started yet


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


@dataclass(frozen=True)
class Sample:
    """Series as arrays, with NaN for gaps. A mixture has no lags and series of any lengths.

    Regressors run: lag 1 of every series, lag 2, ...; then exog; then, with recursive shocks, the
    current values of all series but the last, of which equation i uses the first i.

    The first `lags` values of every series are known. A latent series has gaps in all the rows
    after them, and is seen only through `aggregates`: a number at (t, i) says that
    ``WEIGHTS @ (y[t], y[t - 1], ..., y[t - 4])`` of series i equals it, without error.
    Those five rows all lie after the lags, and a series' numbers are multiples of three rows apart.
    """

    series: tuple[np.ndarray, ...]  # each starts with the `lags` values that are only regressors
    lags: int = 0
    exog: np.ndarray | None = None  # (rows, columns), for the rows after the lags
    recursive: bool = False
    aggregates: np.ndarray | None = None  # (rows, series), NaN where there is none

    @property
    def n_series(self) -> int:
        return len(self.series)

    @property
    def n_rows(self) -> int:
        """The length of a VAR's sample, lags aside."""
        return len(self.series[0]) - self.lags

    @property
    def n_lagged(self) -> int:
        return self.lags * self.n_series

    @property
    def current(self) -> int:
        """The position of the first current value among the regressors."""
        return self.n_lagged + (0 if self.exog is None else self.exog.shape[1])

    @cached_property
    def n_regressors(self) -> np.ndarray:
        """How many of the regressors each equation uses."""
        return self.current + self.recursive * np.arange(self.n_series)

    @cached_property
    def start(self) -> np.ndarray:
        """Where each series begins in `values`, and where the last one ends."""
        return np.cumsum([0] + [len(values) - self.lags for values in self.series])

    def span(self, i: int) -> slice:
        """Series i's part of `values`."""
        return slice(int(self.start[i]), int(self.start[i + 1]))

    @cached_property
    def values(self) -> np.ndarray:
        """What is explained, series after series."""
        return np.concatenate([values[self.lags :] for values in self.series])

    @cached_property
    def regressors(self) -> np.ndarray:
        """The regressors, as (rows, regressors)."""
        lags, rows = self.lags, self.n_rows
        columns = [s[lags - lag : -lag] for lag in range(1, lags + 1) for s in self.series]
        if self.exog is not None:
            columns += list(self.exog.T)
        if self.recursive:
            columns += [values[lags:] for values in self.series[:-1]]
        return np.column_stack(columns) if columns else np.zeros((rows, 0))

    @cached_property
    def missing(self) -> np.ndarray:
        """The row and series of each gap, in time order."""
        gaps = np.flatnonzero(np.isnan(self.values))
        series = np.searchsorted(self.start, gaps, "right") - 1
        cells = np.column_stack([gaps - self.start[series], series]).astype(np.int64)
        return cells[np.lexsort((series, cells[:, 0]))]

    @cached_property
    def latent(self) -> np.ndarray:
        """Which series are seen only through their aggregates."""
        if self.aggregates is None:
            return np.zeros(self.n_series, bool)
        return ~np.isnan(self.aggregates).all(axis=0)

    @cached_property
    def published(self) -> list[Aggregate]:
        """The `aggregates`, in time order."""
        if self.aggregates is None:
            return []
        cells = np.argwhere(~np.isnan(self.aggregates)).tolist()
        return [Aggregate(i, t, tuple(WEIGHTS), float(self.aggregates[t, i])) for t, i in cells]

    def first_row(self, i: int) -> int:
        """The row in which series i starts: 0, unless it starts well after the others."""
        seen = self.values[self.span(i)]
        if self.aggregates is not None and self.latent[i]:
            seen = self.aggregates[:, i]
        first = int(np.argmax(~np.isnan(seen)))
        return first if first >= _LATE else 0

    def per_regressor(self, of_series: np.ndarray, of_exog: np.ndarray) -> np.ndarray:
        """Spread a number for each series, and each exog column, over the regressors."""
        current = of_series[: -1 if self.recursive else 0]
        return np.concatenate([np.tile(of_series, self.lags), of_exog, current])

    def _with_stand_in(self, i: int) -> np.ndarray:
        """Series i, with a path that has its aggregates in place of a latent one."""
        if self.aggregates is None or not self.latent[i]:
            return self.series[i]
        return np.r_[self.series[i][: self.lags], stand_in(self.aggregates[:, i])]

    def alone(self, i: int) -> "Sample":
        """Series i from its own start, for units and priors; a stand-in if it is latent."""
        first = self.first_row(i)
        return Sample((self._with_stand_in(i)[first + self.lags * bool(first) :],), self.lags)

    def filled(self) -> "Sample":
        """The same sample with its gaps interpolated: a starting point, never a result."""
        return self._filled

    @cached_property
    def _filled(self) -> "Sample":
        series = []
        for i in range(self.n_series):
            values = self._with_stand_in(i)
            known = np.flatnonzero(~np.isnan(values))
            values = np.interp(np.arange(len(values)), known, values[known])
            if (first := self.first_row(i)) and not self.latent[i]:
                # A straight line would pass for a regime without variance.
                start = self.lags + first
                values[self.lags : start] = np.resize(values[start:], first)
            if (unseen := len(values) - 1 - known[-1]) >= _LATE:
                values[-unseen:] = np.resize(values[known[-1] :: -1], unseen)
            series.append(values)
        return replace(self, series=tuple(series), aggregates=None)
