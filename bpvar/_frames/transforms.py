"""From index levels to growth rates, and back."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import following, format_date, period_keys
from bpvar._dates.spacing import MAX_HOLIDAYS, is_business, is_dated, months_in, step_of
from bpvar._frames.alignment import check_same_frequency, comparable, match_columns
from bpvar._frames.cleaning import (
    as_frame,
    check_one_frequency,
    has_names,
    holidays,
    is_numbered,
    refuse_codes,
    without_holidays,
)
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
    result = without_holidays(frame, holidays(frame)).copy()
    for kind in dict.fromkeys(made):
        which = [j for j, each in enumerate(made) if each == kind]
        if kind != LEVEL:
            found = _transformed(frame.iloc[:, which], kind)
            result.iloc[:, which] = found.reindex(result.index).to_numpy()
    record(result, made)
    return _same_kind(result, data)


def _transformed(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The growth or the change of every column."""
    periods = span_of(kind)
    if len(frame) <= periods:
        raise ValueError(f"data has {len(frame)} row(s), too few for growth over {periods}.")
    check_one_frequency(frame, periods)
    if measure_of(kind) == CHANGE:
        for _, column in frame.items():
            refuse_codes(column)
        return changes(frame, periods)
    _require_positive(frame, "data")
    return changes(np.log(frame), periods) * 100


def changes(frame: pd.DataFrame, periods: int) -> pd.DataFrame:
    """Return `frame.diff(periods)`, but with each series' holidays neither counted nor lost."""
    closed, result = holidays(frame), frame.diff(periods)
    for j in np.flatnonzero(closed.any(axis=0)):
        result.iloc[:, j] = frame.iloc[~closed[:, j], j].diff(periods).reindex(frame.index)
    return result.reindex(without_holidays(frame, closed).index)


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
    if not has_names(growth_rates) or not has_names(history):
        history = match_columns(as_frame(history, "history"), list(rates), False, "history")
        if not first and is_numbered(history.index):
            history = history.to_numpy()
    start = last_levels(history, rates.index[first:], list(rates), periods)
    values, closed = rates.to_numpy(copy=True), holidays(rates)
    for j in range(values.shape[1]):
        rows = first + np.flatnonzero(~closed[first:, j])
        values[rows, j] = cumulate(values[rows, j, None], start[:, [j]])[:, 0]
    rates.iloc[:] = values
    return _same_kind(rates, growth_rates)


def cumulate(growth: np.ndarray, last_levels: np.ndarray) -> np.ndarray:
    """Turn growth paths (..., steps, series) into levels that follow (periods, series)."""
    periods = len(last_levels)
    paths = np.array(growth, dtype=np.float64)
    for phase in range(periods):
        chain = paths[..., phase::periods, :]
        chain[...] = last_levels[phase] * np.exp(np.cumsum(chain, axis=-2) / 100)
    return paths


def history_of(table: pd.DataFrame, names: list[Hashable], named: bool) -> pd.DataFrame:
    """Return the levels of the series `names`: by position if either side has no real names."""
    present = set(names) <= set(table.columns)
    unnamed = names in (["y"], [f"y{j + 1}" for j in range(len(names))])
    if named and present:
        table = table.loc[:, [name in names for name in table.columns]]
    return match_columns(table, names, named and (present or not unnamed), "history")


def last_levels(
    history: Any, first_date_index: pd.Index, names: Sequence[Hashable], periods: int
) -> np.ndarray:
    """Return the (periods, series) levels just before the growth rates indexed as given."""
    frame = history_of(as_frame(history, "history"), list(names), has_names(history))
    labelled = isinstance(history, pd.DataFrame | pd.Series) or is_dated(frame.index)
    stop = _rows_before(frame, first_date_index) if labelled else len(frame)
    if stop < periods:
        raise ValueError(
            f"history needs {periods} level(s) of {names[0]!r} before "
            f"{format_date(first_date_index, 0)}, but has {stop}. Give earlier levels."
        )
    closed = holidays(frame)[:stop]
    last = []
    for j, name in enumerate(names):
        rows = np.flatnonzero(~closed[:, j])[-periods:]
        rows = rows if len(rows) == periods else np.arange(stop - periods, stop)
        for row in rows[frame.iloc[rows, j].isna()][:1]:
            raise ValueError(
                f"history has no level of {name!r} at {format_date(frame.index, row)}, which the "
                "growth rates build on. Fill it in, or leave that series out."
            )
        _require_positive(frame.iloc[rows, [j]], "history")
        last.append(frame.iloc[rows, j].to_numpy())
    return np.column_stack(last)


def _rows_before(history: pd.DataFrame, index: pd.Index) -> int:
    """Count the rows of `history` before `index`, which they must reach without a gap."""
    dates = None if is_numbered(index) else comparable(history.index, index)
    if dates is None:
        return len(history)
    own, other = step_of(dates), step_of(index)
    like = index if other is not None else dates
    check_same_frequency(dates, like, "history")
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
    if isinstance(original, pd.DataFrame | Mapping) or has_names(original):
        return frame
    values = frame.to_numpy(copy=True)
    return values[:, 0] if np.ndim(original) == 1 else values
