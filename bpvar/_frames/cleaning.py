"""The user's data, in whatever form, as the clean frames that the models work on."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates import parsing, spacing
from bpvar._dates.calendar import format_date
from bpvar._dates.parsing import compose, fold, looks_like_date, parse_index, stamp
from bpvar._dates.spacing import frequency_name, is_business, is_dated, regular, step_of
from bpvar._frames.kinds import RECORD, record_of
from bpvar._warnings import DataWarning, warn

_MISSING = {"", ".", "..", ":", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}
_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 999.0, 9999.0, 99999.0)
_RESAMPLE = {
    "weekly": "W",
    "monthly": "MS",
    "quarterly": "QS",
    "half-yearly": "6MS",
    "annual": "YS",
}


def as_frame(data: Any, what: str = "endog") -> pd.DataFrame:
    """Return a float64 copy of `data`, oldest first, with NaN for missing values.

    Dates may be the index or a column, as dates, periods or text. The result is on the user's kind
    of index, with no period skipped and `freq` set where one fits. Weekends that are always empty
    are left out. Errors call the argument `what`.
    """
    frame = without_weekends(read_table(data, what))
    frame.index = regular(frame.index, what)
    return frame


def as_groups(groups: Any) -> dict[Hashable, pd.Series]:
    """Return each group's values as a float64 Series without missing values.

    Parameters
    ----------
    groups : mapping, DataFrame, Series or array
        Names with one-dimensional values of any lengths, or a column per group. A group keeps
        its index if that is unique, and is otherwise labelled by position.
    """
    if isinstance(groups, Mapping):
        items = list(groups.items())
    elif isinstance(groups, list | tuple) and len({np.shape(group) for group in groups}) > 1:
        items = [(f"y{j + 1}", group) for j, group in enumerate(groups)]
    else:
        items = list(move_dates_to_index(to_table(groups, "groups"), "groups").items())
    if not items:
        raise ValueError("groups is empty: give at least one group of values.")
    check_names((name for name, _ in items), "groups")
    return {name: _as_group(name, values) for name, values in items}


def _as_group(name: Hashable, values: Any) -> pd.Series:
    subject = f"Group {name!r}"
    table = to_table(values, subject)
    if table.shape[1] != 1:
        raise ValueError(f"{subject} must be one-dimensional, not of shape {table.shape}.")
    index = table.index.copy() if table.index.is_unique else pd.RangeIndex(len(table))
    floats = to_floats(table.iloc[:, 0], subject, lambda row: format_date(index, row))
    group = pd.Series(floats, index=index, name=name).dropna()
    if group.empty:
        raise ValueError(f"{subject} is empty. Give it at least one value, or leave it out.")
    return group


def has_names(data: Any) -> bool:
    """Tell whether the user named the columns of `data`."""
    if isinstance(data, pd.Series):
        return data.name is not None
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return isinstance(data, pd.DataFrame | Mapping)


def is_numbered(index: pd.Index) -> bool:
    """Tell whether the labels are just 0, 1, 2, ..., which say nothing about time."""
    return not is_dated(index) and index.equals(pd.RangeIndex(len(index)))


def read_table(
    data: Any, what: str, prefix: str = "y", like: pd.Index | None = None
) -> pd.DataFrame:
    """Return a float64 copy, sorted by distinct labels; their spacing is not checked."""
    table = move_dates_to_index(to_table(data, what, prefix), what, like)
    if table.shape[0] == 0 or table.shape[1] == 0:
        raise ValueError(f"{what} is empty: it needs at least one row and one column of numbers.")
    index = parse_index(table.index, what, like)
    if not index.is_unique:
        kind = "date" if is_dated(index) else "index label"
        label = str(index[index.duplicated()][0]).removesuffix(" 00:00:00")
        raise ValueError(
            f"{what} has the duplicate {kind} {label}. Keep one row for each, or use pivot if "
            "the rows belong to different series."
        )
    if not index.is_monotonic_increasing:
        order = index.argsort()
        index, table = index[order], table.iloc[order]
    columns = [
        to_floats(table.iloc[:, j], f"Column {name!r} of {what}", lambda i: format_date(index, i))
        for j, name in enumerate(table.columns)
    ]
    frame = pd.DataFrame(np.column_stack(columns), index=index.copy(), columns=table.columns.copy())
    if record := record_of(data):
        frame.attrs[RECORD] = record
    return frame


def to_table(data: Any, what: str, prefix: str = "y") -> pd.DataFrame:
    """Return `data` as a DataFrame with its cells as they are; it may be the user's object."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        unnamed = "y" if prefix == "y" else f"{prefix}1"
        return data.to_frame(unnamed if data.name is None else data.name)
    if has_names(data):
        try:
            return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except ValueError as error:
            raise ValueError(f"The columns of {what} do not form a table: {error}.") from None
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    values = data if isinstance(data, np.ndarray) else np.asarray(data, dtype=object)
    if values.ndim == 0:
        hint = " To read a file, use bpvar.read_series." if isinstance(data, str) else ""
        raise TypeError(
            f"{what} must be a DataFrame, Series, array or list, not {type(data).__name__}.{hint}"
        )
    if values.ndim > 2:
        raise ValueError(f"{what} must have one or two dimensions, not shape {values.shape}.")
    values = np.asarray(values[:, None] if values.ndim == 1 else values)
    return pd.DataFrame(values, columns=[f"{prefix}{j + 1}" for j in range(values.shape[1])])


def check_names(names: Iterable[Hashable], what: str) -> None:
    """Refuse names that are equal, or that would print alike."""
    seen: set[Hashable] = set()
    for name in names:
        if name in seen or str(name) in seen:
            raise ValueError(f"{what} has the duplicate name {name!r}. Rename or drop one of them.")
        seen.update((name, str(name)))


def move_dates_to_index(
    table: pd.DataFrame, what: str, like: pd.Index | None = None
) -> pd.DataFrame:
    """Make a column of dates the index, and drop columns that repeat those dates."""
    check_names(table.columns, what)
    found = [j for j, (_, column) in enumerate(table.items()) if _holds_dates(column)]
    dated = len(table) > 0 and looks_like_date(table.index[0])
    # A spreadsheet's blank lines have neither a date nor a value.
    blank = table.isna().to_numpy().all(axis=1)
    if dated:
        blank = blank & table.index.isna()
    filled = table[~blank] if blank.any() and not blank.all() else table
    if not found and not dated and table.shape[1] > 1:
        if (joined := _join_year_and_part(filled)) is not None:
            return joined
        found = [j for j in range(table.shape[1]) if _holds_date_numbers(filled.iloc[:, j])][:1]
    if not found:
        return filled if dated else table
    table, dates = filled, filled.iloc[:, found[0]]
    if dates.dtype.kind in "iuf" and dates.between(10_000, 69_999).all():
        dates = dates.astype(float).astype(str)  # 20191 or Excel's 43770 is no number of a row
    index = parse_index(table.index if dated else dates, what, like)
    for j in found if dated else found[1:]:
        if _months(index) != _months(parse_index(table.iloc[:, j], what, like)):
            raise ValueError(
                f"Column {table.columns[j]!r} of {what} holds a second set of dates. Drop it, "
                "or make it the index with set_index."
            )
    kept = table.iloc[:, [j for j in range(table.shape[1]) if j not in found]]
    if not isinstance(kept.columns, pd.MultiIndex):
        kept = kept.set_axis(kept.columns.infer_objects(), axis=1)
    return kept.set_axis(index)


def labelled_as_given(data: Any, what: str) -> pd.DataFrame:
    """Return a table under its dates as written, so that "2026Q4" is still a whole quarter."""
    table = to_table(data, what)
    check_names(table.columns, what)
    if is_numbered(table.index):
        for j in range(table.shape[1]):
            if _holds_dates(table.iloc[:, j]) and table.iloc[:, j].notna().all():
                return table.set_index([table.columns[j]])
        by_word = {fold(str(name)): name for name in table.columns}
        years, quarters = by_word.keys() & parsing.YEAR, by_word.keys() & parsing.QUARTER
        if years and quarters and (joined := _join_year_and_part(table)) is not None:
            return joined if by_word.keys() & parsing.MONTH else joined.to_period("Q")
    return table


def to_floats(column: pd.Series, subject: str, place: Callable[[int], str]) -> np.ndarray:
    """Return a new float64 array; errors name `subject` and the row as `place` prints it."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        values = np.empty(len(column))
        for row, cell in enumerate(column.tolist()):
            try:
                values[row] = _to_float(cell)
            except (TypeError, ValueError, OverflowError):
                raise ValueError(
                    f"{subject} is not numeric: it holds {cell!r} at {place(row)}. Drop the "
                    "column, or convert it to numbers with NaN for missing values."
                ) from None
    if np.isinf(values).any():
        raise ValueError(
            f"{subject} is infinite at {place(int(np.argmax(np.isinf(values))))}. "
            "Correct the value, or replace it with NaN to treat it as missing."
        )
    return values


def _to_float(cell: Any) -> float:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return np.nan
    if isinstance(cell, str):
        if cell.strip().lower() in _MISSING:
            return np.nan
        if "_" in cell:  # float() would read "1_2" as 12
            raise ValueError(cell)
        return float(cell.replace("\N{MINUS SIGN}", "-"))
    if np.ndim(cell) or np.iscomplexobj(cell):
        raise TypeError(cell)
    return float(cell)


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "biuf":
        return False
    known = column.dropna()
    # Most cells must be dates: one stray "2009-03" among numbers is a fault in a series.
    sample = known.iloc[:20].tolist()
    return 2 * sum(looks_like_date(cell) for cell in sample) > len(sample)


def _holds_date_numbers(column: pd.Series) -> bool:
    """Tell whether a column named like a date holds years, YYYYMM, YYYYMMDD or the like."""
    name = fold(str(column.name))
    if name not in parsing.DATE or not column.is_unique or column.empty:
        return False
    stamps = (stamp(str(cell).strip().removesuffix(".0")) for cell in column.tolist())
    return all(s and (s.doubt != "excel" or name in {"date", *parsing.QUARTER}) for s in stamps)


def _join_year_and_part(table: pd.DataFrame) -> pd.DataFrame | None:
    """Index the table by its columns year, and month (with day), quarter or period, if any."""
    vocabularies = parsing.YEAR, parsing.DAY, parsing.MONTH, parsing.QUARTER, parsing.PERIOD
    year, day, *parts = (
        next((name for name in table.columns if fold(str(name)) in vocabulary), None)
        for vocabulary in vocabularies
    )
    for part, letter in zip(parts, ("m", "q", ""), strict=True):
        if year is None or part is None:
            continue
        used = [year, part, day] if letter == "m" and day is not None else [year, part]
        texts = [
            compose(a, b, letter) + "".join(f"d{c.removesuffix('.0')}" for c in rest)
            for a, b, *rest in zip(*(map(str, table[name]) for name in used), strict=True)
        ]
        if all(map(stamp, texts)):
            return table.drop(columns=used).set_axis(parse_index(texts, "the data"))
    return None


def _months(index: pd.Index) -> list[int] | None:
    return spacing.month_numbers(spacing.to_timestamps(index)).tolist() if is_dated(index) else None


def refuse_codes(column: pd.Series) -> None:
    """Refuse a number such as -999 where it lies so far from the others that it marks a gap."""
    values = column.to_numpy()
    coded = np.isin(values, _CODES)
    others = values[~coded & ~np.isnan(values)]
    if not coded.any() or not len(others) or not np.ptp(others):
        return
    far = abs(values - values.clip(others.min(), others.max())) > 2 * np.ptp(others)
    for row in np.flatnonzero(coded & far)[:1]:
        raise ValueError(
            f"{column.name!r} is {values[row]:g} at {format_date(column.index, row)}, far from its "
            "other values, so that is a code for a missing value. Make it NaN, with "
            f"data.replace({values[row]:g}, np.nan)."
        )


def without_weekends(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop from daily rows the one or two days of the week on which no series ever has a value."""
    if not is_dated(frame.index) or frequency_name(frame.index) != "daily":
        return frame
    known = frame.notna().to_numpy().any(axis=1)
    days = np.asarray(frame.index.day_of_week)
    closed = ~np.isin(days, days[known])
    # One empty Wednesday is a gap, unless it comes back week after week.
    weekly = (days[closed] >= 5).all() or known.sum() >= 20
    if closed.any() and len(set(days[known])) >= 5 and weekly:
        return if_working_days(frame, ~closed)
    return frame


def holidays(frame: pd.DataFrame) -> np.ndarray:
    """Mark the cells of working-day data that lie in a short gap between two values of a series."""
    closed = np.zeros(frame.shape, dtype=bool)
    if is_business(step_of(frame.index)):
        rows = np.arange(len(frame))[:, None]
        at = pd.DataFrame(np.where(frame.notna(), rows, np.nan))
        gap = (at.bfill() - at.ffill() - 1).to_numpy()
        closed = (gap > 0) & (gap <= spacing.MAX_HOLIDAYS)
    return closed


def warn_if_padded(frame: pd.DataFrame) -> None:
    """Give a DataWarning if the last rows are wholly empty, since forecasts start after them."""
    known = np.flatnonzero(frame.notna().to_numpy().any(axis=1))
    if len(known) and (empty := len(frame) - 1 - known[-1]):
        warn(
            f"The last value is at {format_date(frame.index, known[-1])}, and {empty} empty row(s) "
            f"follow. They count as missing values, which nowcast() estimates, so forecasts start "
            f"after {format_date(frame.index, -1)}. If they are only padding, cut them off with "
            "data.loc[: data.last_valid_index()].",
            DataWarning,
        )


def check_one_frequency(frame: pd.DataFrame, periods: int | None = None) -> None:
    """Refuse a column with values only every few rows, unless some lie `periods` rows apart."""
    own = frequency_name(frame.index) if is_dated(frame.index) else None
    for name, column in frame.items() if own else ():
        rows = np.flatnonzero(column.notna())
        paired = periods is not None and np.isin(rows + periods, rows).any()
        if len(rows) < 4 or np.diff(rows).min() < 2 or paired:
            continue
        if (other := frequency_name(frame.index[rows])) != own and other in _RESAMPLE:
            dated = "data.to_timestamp()" if isinstance(frame.index, pd.PeriodIndex) else "data"
            apart = (
                f"Keep data[{name!r}].dropna() apart, and give its growth to BPDDPVAR as "
                "endog_quarterly=. Or make"
                if (own, other) == ("monthly", "quarterly")
                else "Make"
            )
            raise ValueError(
                f"The data have mixed frequencies: the rows are {own}, but {name!r} is {other}. "
                f"{apart} them all {other} with {dated}.resample({_RESAMPLE[other]!r}).mean()."
            )


def if_working_days(frame: pd.DataFrame, keep: np.ndarray) -> pd.DataFrame:
    """Return the rows to keep if they still pass for working days, and otherwise all."""
    kept = frame[keep]
    if keep.all() or not is_business(step_of(kept.index)):
        return frame
    return kept.set_axis(regular(kept.index, "the data"))
