"""Any table-like object as float columns under parsed row labels."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._dates.parsing import (
    DATE,
    DAY,
    MONTH,
    PERIOD,
    QUARTER,
    YEAR,
    compose,
    fold,
    looks_like_date,
    parse_index,
    stamp,
)
from bpvar._dates.spacing import is_dated, month_numbers, to_timestamps
from bpvar._frames.kinds import RECORD, record_of

_MISSING = {"", ".", "..", ":", "na", "n/a", "#n/a", "nan", "null", "none", "<na>"}
_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, 999.0, 9999.0, 99999.0)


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
    table = to_table(data, what, prefix)
    check_names(table.columns, what)
    table = move_dates_to_index(table, what, like)
    if table.shape[0] == 0 or table.shape[1] == 0:
        raise ValueError(f"{what} is empty: it needs at least one row and one column of numbers.")
    index = parse_index(table.index, what, like)
    if not index.is_unique:
        kind = "date" if is_dated(index) else "index label"
        label = str(to_timestamps(index)[np.argmax(index.duplicated())]).removesuffix(" 00:00:00")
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
    found = [j for j in range(table.shape[1]) if _holds_dates(table.iloc[:, j])]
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
    table = filled
    index = parse_index(table.index if dated else _as_dates(table.iloc[:, found[0]]), what, like)
    for j in found if dated else found[1:]:
        other = parse_index(table.iloc[:, j], what, like)
        if not _same_months(index, other):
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
        years, quarters = by_word.keys() & YEAR, by_word.keys() & QUARTER
        if years and quarters and (joined := _join_year_and_part(table)) is not None:
            return joined if by_word.keys() & MONTH else joined.to_period("Q")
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
    if name not in DATE or not column.is_unique or column.empty:
        return False
    stamps = (stamp(str(cell).strip().removesuffix(".0")) for cell in column.tolist())
    return all(s and (s.doubt != "excel" or name in {"date", *QUARTER}) for s in stamps)


def _as_dates(column: pd.Series) -> pd.Series:
    """Keep five-digit dates, such as 20191 or Excel's 43770, from passing for numbers of rows."""
    if column.dtype.kind in "iuf" and column.between(10_000, 69_999).all():
        return column.astype(float).astype(str)
    return column


def _join_year_and_part(table: pd.DataFrame) -> pd.DataFrame | None:
    """Index the table by its columns year, and month (with day), quarter or period, if any."""

    def find(vocabulary: frozenset[str]) -> Hashable | None:
        return next((name for name in table.columns if fold(str(name)) in vocabulary), None)

    year, day = find(YEAR), find(DAY)
    for part, letter in ((find(MONTH), "m"), (find(QUARTER), "q"), (find(PERIOD), "")):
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


def _same_months(index: pd.Index, other: pd.Index) -> bool:
    if not (is_dated(index) and is_dated(other)):
        return False
    return bool((month_numbers(to_timestamps(index)) == month_numbers(to_timestamps(other))).all())
