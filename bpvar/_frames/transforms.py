"""From index levels to growth rates, and back."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import following, format_date, period_keys
from bpvar._dates.spacing import MAX_HOLIDAYS, is_business, is_dated, months_in, step_of
from bpvar._frames import cleaning
from bpvar._frames.alignment import comparable, match_columns
from bpvar._frames.cleaning import as_frame, has_names, holidays, is_numbered
from bpvar._frames.kinds import (
    CHANGE,
    GROWTH,
    LEVEL,
    UNKNOWN,
    measure_of,
    over,
    record,
    span_of,
    stated_kinds,
    with_declared,
)


class Transform(NamedTuple):
    """`scale` times the change of a level over `periods` rows; with 0 periods, no change."""

    kind: str  # "log", "plain" or "percent"
    periods: int
    scale: float = 1.0
    power: float = 1.0  # compounds a percent change to an annual rate
    twice: bool = False  # the first difference of all that

    @classmethod
    def of(cls, kind: str, periods: int | None = None) -> "Transform":
        """What `growth` does to make a column of that kind, by default over the kind's periods."""
        span = 0 if kind == LEVEL else periods or span_of(kind)
        return cls("plain", span) if measure_of(kind) in (CHANGE, LEVEL) else cls("log", span, 100)

    @property
    def reach(self) -> int:
        """How many earlier levels a value rests on."""
        return self.periods + self.twice

    def __str__(self) -> str:
        power = "" if self.power == 1 else f" ** {self.power:g}"
        text = {"log": "log(x)", "plain": "x"}.get(self.kind, "")
        if self.kind == "percent":
            text = f"((x / x.shift({self.periods})){power} - 1)"
        elif self.periods:
            text += f".diff({self.periods})"
        return ("" if self.scale == 1 else f"{self.scale:g} * ") + text + ".diff(1)" * self.twice

    def apply(self, levels: np.ndarray) -> np.ndarray:
        """Transform a series of levels. The first `reach` results are NaN."""
        found = new = np.log(levels) if self.kind == "log" else levels
        if self.periods:
            old = np.concatenate([np.full(self.periods, np.nan), new])[: len(new)]
            found = (new / old) ** self.power - 1 if self.kind == "percent" else new - old
        return self.scale * (np.diff(found, prepend=np.nan) if self.twice else found)

    def undo(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Levels for values over (..., steps) that follow the `reach` levels `before`."""
        if self.twice:
            once = self._replace(twice=False)
            return once.undo(once.apply(before)[-1] + values.cumsum(axis=-1), before[1:])
        found = values / self.scale
        if self.kind == "percent":  # a fall of more than 100% leaves nothing
            found = np.log(np.maximum(1 + found, 1e-300)) / self.power
        if not self.periods:
            return found if self.kind == "plain" else np.exp(found)
        for phase in range(self.periods):
            found[..., phase :: self.periods] = found[..., phase :: self.periods].cumsum(axis=-1)
        start = np.resize(before, values.shape[-1])
        return start + found if self.kind == "plain" else start * np.exp(found)


def growth(data: Any, periods: int = 1, *, kinds: Any = None) -> Any:
    """Growth rates in percent: 100 times the change in the logarithm.

    Parameters
    ----------
    data : DataFrame, Series or array
        Positive levels, a column per series. Dates may be the index or a column, in any order;
        a skipped period is refused.
    periods : int
        The rows over which growth is measured: 12 gives year-on-year growth of monthly data.
    kinds : dict or str, optional
        What to make of some columns, or of all: "growth", which is the default; "change", the
        plain difference, for a rate such as unemployment; or "level", which leaves a column such
        as a survey or a spread as it is. "growth over 12" and the like override `periods`.

    Returns
    -------
    DataFrame, Series or ndarray
        The same kind as `data`, oldest first. The first `periods` rows are NaN, and so is any
        rate that needs a missing level. In working-day data, growth runs from the last day that
        has a value, across up to eight holidays; days on which all series are closed are left out.

    Notes
    -----
    A DataFrame or Series carries a record of each column's kind in its `attrs`, which a model
    reads. The record survives slicing, renaming and adding a column with ``y[name] = ...``. It is
    lost in `join`, `concat` and arithmetic, so join the levels first.

    See Also
    --------
    levels : The inverse.

    Examples
    --------
    >>> import bpvar
    >>> bpvar.growth([100, 102, 101]).round(2).tolist()
    [nan, 1.98, -0.99]
    >>> kinds = {"spread": "level", "unemployment": "change"}
    >>> y = bpvar.growth(bpvar.datasets.load_leading(), kinds=kinds)
    """
    periods = _checks.integer("periods", periods, 1)
    frame = as_frame(data, "data")
    names = list(frame.columns)
    made = with_declared([over(GROWTH, periods)] * len(names), names, kinds, periods)
    for kind in (kind for kind in dict.fromkeys(made) if kind != LEVEL):
        alike, span = frame.loc[:, [each == kind for each in made]], span_of(kind)
        if len(frame) <= span:
            raise ValueError(f"data has {len(frame)} row(s), too few for growth over {span}.")
        cleaning.check_one_frequency(alike, span)
        if measure_of(kind) == GROWTH:
            _require_positive(alike, "data")
        else:
            alike.apply(cleaning.refuse_codes)
    closed, values = holidays(frame), frame.to_numpy(copy=True)
    shut = closed.any(axis=1) & np.isnan(values).all(axis=1)
    for j, kind in enumerate(made):  # a series' own holidays are not among its periods
        values[~closed[:, j], j] = Transform.of(kind).apply(values[~closed[:, j], j])
    result = cleaning.if_working_days(pd.DataFrame(values, frame.index, frame.columns), ~shut)
    record(result, made)
    return _same_kind(result, data)


def levels(growth_rates: Any, history: Any, periods: int = 1) -> Any:
    """Continue a series of levels by growth rates: the inverse of `growth`.

    Parameters
    ----------
    growth_rates : DataFrame, Series or array
        100 times the change in the logarithm over `periods` rows.
    history : DataFrame, Series or array
        Levels. The `periods` rows just before the first growth rate are used; without dates,
        the last ones.
    periods : int
        As given to `growth`.

    Returns
    -------
    DataFrame, Series or ndarray
        Levels at the dates of `growth_rates`. Empty leading rows stay empty, and a missing
        rate, holidays apart, leaves every level that builds on it missing.

    Examples
    --------
    >>> import bpvar
    >>> bpvar.levels([1.98, -0.99], history=[100]).round(1).tolist()
    [102.0, 101.0]
    """
    periods = _checks.integer("periods", periods, 1)
    rates = as_frame(growth_rates, "growth_rates")
    for name, kind in zip(rates, stated_kinds(rates), strict=True):
        if kind not in (UNKNOWN, over(GROWTH, periods)):
            raise ValueError(
                f"The kind of {name!r} is {kind!r}, but periods={periods} undoes "
                f"{over(GROWTH, periods)!r}. Pass only growth rates, with their own periods."
            )
    first = int(rates.notna().any(axis=1).to_numpy().argmax())
    named = has_names(growth_rates) and has_names(history)
    table = history_of(as_frame(history, "history"), list(rates), named)
    labelled = named and isinstance(history, pd.DataFrame | pd.Series)
    by_label = first or labelled or not is_numbered(table.index)
    stop = _rows_before(table, rates.index[first:]) if by_label else len(table)
    if stop < periods:
        raise ValueError(
            f"history needs {periods} level(s) of {rates.columns[0]!r} before "
            f"{format_date(rates.index, first)}, but has {stop}. Give earlier levels."
        )
    values, closed, traded = rates.to_numpy(copy=True), holidays(rates), ~holidays(table)[:stop]
    for j, name in enumerate(rates):
        rows = np.flatnonzero(traded[:, j] | (traded[:, j].sum() < periods))[-periods:]
        start = table.iloc[rows, j].to_numpy()
        for row in rows[np.isnan(start)][:1]:
            raise ValueError(
                f"history has no level of {name!r} at {format_date(table.index, row)}, which the "
                "growth rates build on. Fill it in, or leave that series out."
            )
        _require_positive(table.iloc[rows, [j]], "history")
        rows = first + np.flatnonzero(~closed[first:, j])
        values[rows, j] = Transform.of(GROWTH, periods).undo(values[rows, j], start)
    rates.iloc[:] = values
    return _same_kind(rates, growth_rates)


def history_of(table: pd.DataFrame, names: list[Hashable], named: bool) -> pd.DataFrame:
    """Return the levels of the series `names`: by position if either side has no real names."""
    present = set(names) <= set(table.columns)
    unnamed = names in (["y"], [f"y{j + 1}" for j in range(len(names))])
    if named and present:
        table = table.loc[:, [name in names for name in table.columns]]
    return match_columns(table, names, named and (present or not unnamed), "history")


def _rows_before(history: pd.DataFrame, index: pd.Index) -> int:
    """Count the rows of `history` before `index`, which they must reach without a gap."""
    dates = None if is_numbered(index) else comparable(history.index, index, "history")
    if dates is None:
        return len(history)
    own, other = step_of(dates), step_of(index)
    like = index if other is not None else dates
    if own is not None and other is not None and months_in(own) != months_in(other):
        raise ValueError(
            "history and the growth rates differ in frequency. Convert one with resample."
        )
    keys, wanted = period_keys(dates, like), period_keys(index, like)
    if wanted[0] > keys[-1]:
        if own is not None or (len(dates) > 1 and not is_dated(dates)):
            ahead = following(dates, MAX_HOLIDAYS + 1 if is_business(own) else 1)
            reach, lacking = period_keys(ahead, like)[-1], f"at {format_date(ahead, 0)}"
        else:  # a lone level: only the growth rates can tell the step
            stride = np.diff(wanted).max() if len(wanted) > 1 else wanted[0] - keys[-1]
            reach = keys[-1] + max(stride, MAX_HOLIDAYS if is_business(other) else 1)
            lacking = f"after {format_date(dates, -1)}"
        if wanted[0] > reach:
            raise ValueError(
                f"history has no level of {history.columns[0]!r} {lacking}, but the growth rates "
                f"start at {format_date(index, 0)}. Give levels up to the period before."
            )
    return int(np.searchsorted(keys, wanted[0]))


def _require_positive(frame: pd.DataFrame, what: str) -> None:
    for row, column in np.argwhere(frame.to_numpy() <= 0)[:1]:
        raise ValueError(
            f"Levels must be positive, but column {frame.columns[column]!r} of {what} is "
            f"{frame.iloc[row, column]:g} at {format_date(frame.index, row)}. If it is already "
            f"a rate, pass kinds={{{frame.columns[column]!r}: 'level'}} or 'change' to "
            "bpvar.growth; if the value is missing, make it NaN."
        )


def _same_kind(frame: pd.DataFrame, original: Any) -> Any:
    if isinstance(original, pd.Series):
        return frame.iloc[:, 0].rename(original.name)
    if has_names(original):
        return frame
    values = frame.to_numpy(copy=True)
    return values[:, 0] if np.ndim(original) == 1 else values
