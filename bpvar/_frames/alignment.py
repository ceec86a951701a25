"""Lining up a second table with the sample: regressors, and rows that arrive later."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import following, format_date, period_keys
from bpvar._dates.parsing import are_years, looks_like_date, parse_index
from bpvar._dates.spacing import (
    MAX_HOLIDAYS,
    is_business,
    is_dated,
    months_in,
    regular,
    step_of,
    with_freq,
)
from bpvar._frames.coercion import has_names, is_numbered, move_dates_to_index, read_table, to_table
from bpvar._frames.padding import warn_if_padded


def align_exog(
    exog: Any, index: pd.Index, names: Sequence[Hashable] | None = None, what: str = "exog"
) -> pd.DataFrame:
    """Return the rows of `exog` for exactly `index`, with no value missing.

    Dated rows are matched by period, whatever their form, and extra ones are ignored. Undated
    rows are taken by position. With `names`, the columns must be those, and come in that order.
    """
    if names is not None:
        exog = _as_row(exog, names)
    table = read_table(exog, what, "x", index)
    if names is not None:
        table = match_columns(table, names, has_names(exog), what)
    rows = _exog_rows(table.index, index, isinstance(exog, pd.DataFrame | pd.Series), what)
    values = table.to_numpy()[rows]
    values[rows < 0] = np.nan
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise ValueError(
            f"{what} has no {'row' if rows[row] < 0 else 'value'} for {format_date(index, row)} "
            f"(column {table.columns[column]!r}). It needs a value in every column from "
            f"{format_date(index, 0)} to {format_date(index, -1)}."
        )
    return pd.DataFrame(values, index=index, columns=table.columns)


def exog_of_sample(exog: Any, endog: Any, index: pd.Index) -> pd.DataFrame:
    """Return the exog of `index`, which holds some of the rows of `endog`.

    Undated exog as long as `endog` goes with its rows in the order in which they were given.
    """
    table = read_table(exog, "exog", "x", index)
    given = parse_index(move_dates_to_index(to_table(endog, "endog"), "endog").index, "endog")
    labelled = isinstance(exog, pd.DataFrame | pd.Series) and not is_dated(given)
    by_label = is_dated(table.index) or (labelled and index.isin(table.index).all())
    if by_label or len(table) != len(given) or not index.isin(given).all():
        return align_exog(exog, index)
    return align_exog(table.iloc[given.get_indexer(index)].set_axis(index), index)


def continue_frame(old: pd.DataFrame, new: Any) -> pd.DataFrame:
    """Return the rows of the clean frame `old` and then those of `new`, on old's kind of index.

    `new` may start at one of old's last rows that has a missing value, to fill it in; the
    values already known must then agree.
    """
    what = "the new data"
    new = _as_row(new, list(old.columns))
    table = match_columns(
        read_table(new, what, like=old.index), list(old.columns), has_names(new), what
    )
    if is_business(step_of(old.index)) and is_dated(table.index):
        closed = ~table.index.day_of_week.isin(old.index.day_of_week) & table.isna().all(axis=1)
        table = table if closed.all() else table[~closed]
    start, added = _place(old, table.index)
    index = old.index.append(added).rename(old.index.name) if len(added) else old.index
    if isinstance(index, pd.DatetimeIndex) and old.index.freq is not None:
        index = with_freq(index, old.index.freq)

    values = np.full((len(index), old.shape[1]), np.nan)
    values[: len(old)] = old.to_numpy()
    known, given = values[start : start + len(table)], table.to_numpy()
    differs = ~np.isclose(known, given, rtol=1e-9, atol=0) & ~np.isnan(known + given)
    for row, column in np.argwhere(differs)[:1]:
        raise ValueError(
            f"The new data change {old.columns[column]!r} at {format_date(index, start + row)} "
            f"from {known[row, column]} to {given[row, column]}. Only missing values can be "
            "filled in; fit a new model to revised data."
        )
    np.copyto(known, given, where=np.isnan(known))
    frame = pd.DataFrame(values, index=regular(index, what), columns=old.columns)
    if not np.isnan(given).all():
        warn_if_padded(frame)
    return frame


def match_columns(
    table: pd.DataFrame, names: Sequence[Hashable], by_name: bool, what: str
) -> pd.DataFrame:
    """Return the table with exactly the columns `names`, matched by name or by position."""
    names, given = list(names), list(table.columns)
    if not by_name and len(given) == len(names):
        return table.set_axis(pd.Index(names), axis=1)
    if not by_name:
        raise ValueError(f"{what} has {len(given)} column(s), but must have {len(names)}: {names}.")
    missing = [name for name in names if name not in given]
    extra = [name for name in given if name not in names]
    if missing or extra:
        fault = f"{missing[0]!r} is missing" if missing else f"{extra[0]!r} is not one of them"
        raise ValueError(f"The columns of {what} must be {names}, not {given}: {fault}.")
    return table.iloc[:, [given.index(name) for name in names]]


def comparable(dates: pd.Index, index: pd.Index) -> pd.Index | None:
    """Return `dates` in a form that compares with `index`; None if only one has dates."""
    if is_dated(dates) == is_dated(index):
        return dates
    if are_years(dates) and months_in(step_of(index)) == 12:
        return parse_index(dates.astype(str), "the years")
    if are_years(index) and dates.year.is_unique:
        return pd.Index(dates.year)
    return None


def check_same_frequency(dates: pd.Index, index: pd.Index, what: str) -> None:
    """Refuse dates that stand for shorter or longer periods than those of `index`."""
    keys = period_keys(dates, index)
    finer = np.flatnonzero(np.diff(keys) == 0)
    coarser = isinstance(dates, pd.PeriodIndex) and (
        step_of(index) is not None and months_in(dates.freq) > months_in(step_of(index))
    )
    if len(finer) or coarser:
        raise ValueError(
            f"The frequency of {what} (at {format_date(dates, finer[0] if len(finer) else 0)}) "
            f"is not that of the series (at {format_date(index, 0)}). Convert it with resample."
        )


def _as_row(data: Any, names: Sequence[Hashable]) -> Any:
    """Return one observation, given flat, as a table of one row; anything else as it is."""
    if isinstance(data, Mapping) and data and all(np.isscalar(v) for v in data.values()):
        return pd.DataFrame([dict(data)])
    if isinstance(data, pd.Series):
        first = data.index[0] if len(data) else None
        named = isinstance(first, str) and not (looks_like_date(first) or first.isdigit())
        if named or set(data.index) == set(names):
            return data.to_frame(0 if data.name is None else data.name).T
    elif isinstance(data, Real):
        return [[data]]
    elif isinstance(data, list | tuple | np.ndarray) and len(names) > 1:
        flat = np.asarray(data, dtype=object)
        if flat.shape == (len(names),) and not has_names(data):
            return flat[None, :]
    return data


def _exog_rows(dates: pd.Index, index: pd.Index, labelled: bool, what: str) -> np.ndarray:
    """Return the position in `dates` of each row of `index`, or -1."""
    same_kind = comparable(dates, index) if labelled or is_dated(dates) else None
    if same_kind is not None:
        # A lone date tells no frequency, so the other side's is used.
        like = same_kind if len(index) == 1 and step_of(index) is None else index
        check_same_frequency(same_kind, like, what)
        keys = pd.Index(period_keys(same_kind, like))
        rows = keys.get_indexer(period_keys(index, like))
        timed = is_dated(same_kind) or (are_years(same_kind) and are_years(index))
        if timed or (rows >= 0).all():
            return rows
    if len(dates) != len(index):
        raise ValueError(
            f"{what} has {len(dates)} rows, but needs {len(index)}, one for each row from "
            f"{format_date(index, 0)} to {format_date(index, -1)}."
        )
    return np.arange(len(index))


def _place(old: pd.DataFrame, dates: pd.Index) -> tuple[int, pd.Index]:
    """Return the position of the first new row, and the labels to add to old's index."""
    index = old.index
    given = None if is_numbered(dates) else comparable(dates, index)
    if given is None:
        if is_dated(dates):
            raise ValueError(
                f"The new data are dated ({format_date(dates, 0)}), but the sample is not: "
                f"expected the label {following(index, 1)[0]}. Pass the values as an array."
            )
        return len(old), following(index, len(dates))

    check_same_frequency(given, index, "the new data")
    step = step_of(index)
    slack = MAX_HOLIDAYS if is_business(step) else 0
    grid = index.append(following(index, len(given) * (slack + 1)))
    found = pd.Index(period_keys(grid, index)).get_indexer(period_keys(given, index))
    refills = 0 <= found[0] < len(old) and old.iloc[found[0]].isna().any()
    start = expected = int(found[0]) if refills else len(old)
    for row, position in enumerate(found):
        if not 0 <= position - expected <= (slack if expected >= len(old) else 0):
            raise ValueError(
                f"The new rows do not continue the sample, which ends at "
                f"{format_date(index, -1)}: expected {format_date(grid, expected)}, but got "
                f"{_print_like(given, row, index)}. Pass only later rows, with NaN for any "
                "period that has no figure."
            )
        expected = position + 1
    return start, grid[found[found >= len(old)]]


def _print_like(dates: pd.Index, row: int, index: pd.Index) -> str:
    """Print one of `dates` as precisely as the sample's frequency calls for."""
    if not isinstance(dates, pd.DatetimeIndex):
        return str(dates[row])
    label = dates[row].tz_localize(None)
    code = {1: "M", 3: "Q", 12: "Y"}.get(months_in(step_of(index)))
    return str(label.to_period(code)) if code else str(label).removesuffix(" 00:00:00")
