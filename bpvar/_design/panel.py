"""A model's data with the user's names and dates, and the way back from arrays to frames."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import locate
from bpvar._design.sample import WEIGHTS, Sample
from bpvar._frames.kinds import UNKNOWN, Kinds, check_quarterly, with_declared

_FIRST_VALUES = 24  # whose median stands for a series in the first lags, where it has no value


def flat_index(labels: Iterable[Hashable], name: str | None = None) -> pd.Index:
    """An index in which a tuple stays one label."""
    return pd.Index(list(labels), name=name, tupleize_cols=False)


def pair_index(pairs: Sequence[tuple[Any, Any]], names: tuple[str | None, str | None]) -> pd.Index:
    """A two-level index in the given order, which selects by its first level without warning."""
    codes, levels = zip(
        *(flat_index(side).factorize() for side in zip(*pairs, strict=True)), strict=True
    )
    return pd.MultiIndex(levels=levels, codes=codes, names=names)


class Labelled:
    """What a VAR's and a mixture's data have in common."""

    sample: Sample
    names: list[Hashable]
    regressor_names: list[str]

    def index_of(self, i: int) -> pd.Index:
        """The labels of series i's explained observations."""
        raise NotImplementedError

    def row_of(self, i: int, key: Any) -> int | None:
        """Where series i has that label, if anywhere."""
        raise NotImplementedError

    @property
    def columns(self) -> pd.Index:
        return flat_index(self.names)

    def position(self, name: Any) -> int:
        """The position of a series, given by name."""
        if name not in self.names:
            raise ValueError(f"There is no series {name!r}. Choose from {self.names}.")
        return self.names.index(name)

    def table(
        self, values: Sequence[Any], owners: Iterable[int], columns: pd.Index
    ) -> pd.DataFrame:
        """Columns of values side by side, each on the index of the series that owns it."""
        parts = [pd.Series(v, index=self.index_of(i)) for v, i in zip(values, owners, strict=True)]
        return pd.concat(parts, axis=1, sort=False).set_axis(columns, axis=1)

    def by_series(self, values: Sequence[Any]) -> pd.DataFrame:
        """A column for each series."""
        return self.table(values, range(len(self.names)), self.columns)

    @property
    def observed(self) -> pd.DataFrame:
        """The explained observations."""
        spans = map(self.sample.span, range(len(self.names)))
        return self.by_series([self.sample.values[span] for span in spans])


@dataclass(frozen=True, eq=False)
class Panel(Labelled):
    """Series on one calendar. `exog` covers the rows after the first `lags`.

    The last `n_quarterly` columns of a monthly `endog` hold the growth of quarters, each in its
    last month. With `full`, series may start at different dates, in `apply` too. `kinds` says
    what each column measures; without it, all are unknown. `year_end` is the month in which the
    years of the quarterly series end.
    """

    endog: pd.DataFrame
    exog: pd.DataFrame | None
    lags: int
    recursive: bool
    n_quarterly: int = 0
    full: bool = False
    kinds: Kinds = ()
    year_end: int = 12

    def __post_init__(self) -> None:
        if not self.kinds:
            object.__setattr__(self, "kinds", (UNKNOWN,) * self.endog.shape[1])

    @property
    def n_monthly(self) -> int:
        """The number of series that are observed at the frequency of the rows."""
        return self.endog.shape[1] - self.n_quarterly

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        series, aggregates = np.array(self.endog.to_numpy(float).T, order="C"), None
        if self.n_quarterly:
            aggregates = series[:, self.lags :].T.copy()
            aggregates[:, : self.n_monthly] = aggregates[: len(WEIGHTS) - 1] = np.nan
        for i, values in enumerate(series):
            first = values[~np.isnan(values)][:_FIRST_VALUES]
            if i >= self.n_monthly:
                first, values[:] = first / WEIGHTS.sum(), np.nan
            if (unknown := np.isnan(values[: self.lags])).any():
                values[: self.lags][unknown] = np.median(first)
        exog = None if self.exog is None else np.array(self.exog.to_numpy(float), order="C")
        return Sample(tuple(series), self.lags, exog, self.recursive, aggregates)

    @cached_property
    def names(self) -> list[Hashable]:  # type: ignore[override]
        return list(self.endog.columns)

    @cached_property
    def regressor_names(self) -> list[str]:  # type: ignore[override]
        lagged = [f"L{lag}.{name}" for lag in range(1, self.lags + 1) for name in self.names]
        exog = [] if self.exog is None else [str(name) for name in self.exog.columns]
        return lagged + exog + [f"L0.{name}" for name in self.names[:-1] if self.recursive]

    @property
    def modelled(self) -> pd.DataFrame:
        """`endog` as the sample has it: its NaN are the sample's gaps, latent months included."""
        return pd.DataFrame(np.transpose(self.sample.series), self.endog.index, self.endog.columns)

    def completed(self, gaps: np.ndarray) -> pd.DataFrame:
        """`modelled`, first lags included, with each gap at the mean of its draws."""
        values = self.modelled.to_numpy(copy=True)
        values[np.isnan(values)] = gaps.mean(axis=0)
        return pd.DataFrame(values, self.endog.index, self.endog.columns)

    def with_kinds(self, kinds: Any) -> "Panel":
        """The same data, with a user's `kinds=` in place of some of the model's."""
        if kinds is None:
            return self
        found = with_declared(self.kinds, self.names, kinds)
        for i in range(self.n_monthly, len(found)):
            check_quarterly(self.endog.iloc[:, i], found[i])
        return replace(self, kinds=found)

    def by_draw(self, gaps: np.ndarray, first: int) -> np.ndarray:
        """`modelled` from the row `first` on, with each draw's gaps: (draws, rows, series)."""
        values = np.repeat(self.modelled.to_numpy()[None, first:], len(gaps), axis=0)
        missing = np.isnan(values[0])
        values[:, missing] = gaps[:, gaps.shape[1] - missing.sum() :]
        return values

    def before(self, row: int) -> "Panel":
        """The same data up to a row, counted from the first of the lags."""
        exog = None if self.exog is None else self.exog.iloc[: row - self.lags]
        return replace(self, endog=self.endog.iloc[:row], exog=exog)

    def extended(self, endog: pd.DataFrame, exog: Any) -> "Panel":
        """The same model over a longer `endog`, with the `exog` of the rows that it adds."""
        if self.exog is None or exog is None:
            return replace(self, endog=endog)
        joined = np.vstack([self.exog, exog]), endog.index[self.lags :], self.exog.columns
        return replace(self, endog=endog, exog=pd.DataFrame(*joined))

    @property
    def index(self) -> pd.Index:
        return self.endog.index[self.lags :]

    def index_of(self, i: int) -> pd.Index:
        return self.index

    def row_of(self, i: int, key: Any) -> int:
        return locate(self.index, key)


@dataclass(frozen=True, eq=False)
class Groups(Labelled):
    """Groups of any sizes, each on its own index."""

    groups: dict[Hashable, pd.Series]

    @cached_property
    def sample(self) -> Sample:  # type: ignore[override]
        return Sample(tuple(group.to_numpy(float, copy=True) for group in self.groups.values()))

    @cached_property
    def names(self) -> list[Hashable]:  # type: ignore[override]
        return list(self.groups)

    @cached_property
    def regressor_names(self) -> list[str]:  # type: ignore[override]
        return []

    def index_of(self, i: int) -> pd.Index:
        return self.groups[self.names[i]].index

    def row_of(self, i: int, key: Any) -> int | None:
        index = self.index_of(i)
        return int(np.arange(len(index))[index.get_loc(key)].flat[0]) if key in index else None
