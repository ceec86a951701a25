"""The public entry point: checks of its arguments, and the steps of reading in their order."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from difflib import get_close_matches
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from bpvar import _checks
from bpvar._dates.parsing import DateError, date_index, parse_dates
from bpvar._reading import delimited, files, workbook
from bpvar._reading.grid import Grid, NoTableError, RawSeries, listing, show
from bpvar._reading.joining import join
from bpvar._reading.layout import find_series
from bpvar._reading.numbers import NumberReader
from bpvar._warnings import DataWarning, warn

_Table = tuple[Grid, list[RawSeries]]
_MOST_NOTICES = 5


def read_series(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: str | Iterable[str] | Mapping[str, str] | None = None,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    max_bytes: int = 50_000_000,
) -> pd.DataFrame:
    """Read time series from CSV, TSV or xlsx files into one dated frame.

    The layout, separator, encoding and spelling of dates and numbers are found from each file.
    The keywords settle what a file leaves open, and apply to every file.

    Parameters
    ----------
    path : str, path-like or list of these
        Local files. Several must have one frequency, and are joined on their dates.
    columns : str, list of str or dict, optional
        The series to keep, in order, by the names they have without this argument. A dict also
        renames them. The values of other series are not checked.
    date_column : str, optional
        The header of the column of dates.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February (True) or 2 January (False).
    decimal : {".", ","}, optional
        The decimal mark, which decides what 1,234 and 1.234 mean.
    na_values : str, number or list of these, optional
        Marks for a missing value, beyond the usual ones such as ``NA``, ``.`` and ``:``.
    encoding : str, optional
        The encoding of text without a byte-order mark, such as ``"cp1250"``.
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 0. Needed if several sheets hold series.
    max_bytes : int, default 50_000_000
        The largest file to read. It also bounds the unpacked size of xlsx and gzip files.

    Returns
    -------
    DataFrame
        A column of floats for each series, on a sorted ``DatetimeIndex`` named ``"date"``. A
        month, quarter or year is dated by its first day.

    Raises
    ------
    ValueError
        If a file is ambiguous, unreadable or too large. The message names the file, the line,
        the value and the remedy.

    Warns
    -----
    DataWarning
        If the result rests on an assumption, such as the century of two-digit years.

    Examples
    --------
    >>> read_series(["INDPRO.csv", "euro_area.xlsx"])  # doctest: +SKIP
    >>> read_series("current.csv", columns={"INDPRO": "US"})  # doctest: +SKIP
    """
    paths, wanted, gaps = _paths(path), _wanted(columns), _gaps(na_values)
    max_bytes = _checks.integer("max_bytes", max_bytes, 1)
    if date_column is not None and not isinstance(date_column, str):
        raise TypeError(f"date_column must be the name of a column, not {date_column!r}.")
    if dayfirst is not None:
        dayfirst = _checks.flag("dayfirst", dayfirst)
    if decimal is not None:
        _checks.choice("decimal", decimal, (".", ","))
    if encoding is not None:
        _check_encoding(encoding)
    if sheet is not None and not isinstance(sheet, str):
        sheet = _checks.integer("sheet", sheet, 0)

    tables = [_table(path, encoding, sheet, date_column, max_bytes) for path in paths]
    _tell_files_apart(tables)
    frames, grids = [], []
    for (grid, series), chosen in zip(tables, _select(tables, wanted), strict=True):
        if chosen:
            frames.append(_frame(grid, chosen, NumberReader(grid, series, decimal, gaps), dayfirst))
            grids.append(grid)
    frame = join(frames, [grid.source for grid in grids])
    if wanted:
        frame = frame[list(wanted)].rename(columns=wanted)
    for grid in grids:
        for notice in grid.notices[:_MOST_NOTICES]:
            warn(notice, DataWarning)
        if (more := len(grid.notices) - _MOST_NOTICES) > 0:
            warn(f"{grid.source}: {more} more warnings are not shown.", DataWarning)
    return frame


def _paths(path: Any) -> list[Path]:
    several = isinstance(path, Iterable) and not isinstance(path, str | bytes)
    items = list(path) if several and not hasattr(path, "read") else [path]
    if not items:
        raise ValueError("path is an empty list. Pass at least one file.")
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(f"path must be a file name or a list of them, not {item!r}.")
        if re.match(r"[A-Za-z][\w+.-]+://", str(item)):
            raise ValueError(f"{item} is a URL. Download the file and pass its path.")
    return [Path(item).expanduser() for item in items]


def _wanted(columns: Any) -> dict[str, str] | None:
    """Return the names to keep, each with the name to give it."""
    if columns is None:
        return None
    single = isinstance(columns, str) or not isinstance(columns, Iterable)
    old = [columns] if single else list(columns)
    new = list(columns.values()) if isinstance(columns, Mapping) else old
    if not all(isinstance(name, str) for name in old + new):
        raise TypeError(f"columns must be a name, a list or a dict of names, not {columns!r}.")
    if not new or len(set(new)) < len(new):
        raise ValueError(f"columns must name at least one series and none twice, not {columns!r}.")
    return dict(zip(old, new, strict=True))


def _gaps(na_values: Any) -> frozenset[str]:
    if na_values is None:
        return frozenset()
    single = isinstance(na_values, str | Mapping) or not isinstance(na_values, Iterable)
    marks = [na_values] if single else list(na_values)
    if not all(isinstance(mark, str | Real) for mark in marks):
        raise TypeError(f"na_values must be text, a number or a list of these, not {na_values!r}.")
    return frozenset(str(mark).strip() for mark in marks)


def _check_encoding(encoding: Any) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding must name an encoding, such as 'cp1252', not {encoding!r}."
        ) from None


def _table(
    path: Path, encoding: str | None, sheet: str | int | None, date_column: str | None, limit: int
) -> _Table:
    """Find the series of a text file, or of the one sheet of a workbook that has any."""
    data = files.read_bytes(path, limit)
    if not data.startswith(b"PK\x03\x04"):
        text, guessed = files.decode(path, data, encoding)
        grid = Grid(str(path), files.stem(path), [], guessed_encoding=guessed)
        delimited.split(grid, text)
        return grid, find_series(grid, date_column)

    sheets = workbook.read_sheets(path, data, sheet, limit)
    found: dict[str, _Table | ValueError] = {}
    for name, grid in sheets.items():
        try:
            found[name] = grid, find_series(grid, date_column)
        except ValueError as error:
            if len(sheets) == 1 or not isinstance(error, NoTableError):
                found[name] = error
    if len(found) != 1:
        problem = "series on several sheets" if found else "no sheet with dates and numbers"
        raise ValueError(f"{path} has {problem}. Pass as sheet= one of {listing(found or sheets)}.")
    (table,) = found.values()
    if isinstance(table, ValueError):
        raise table
    return table


def _tell_files_apart(tables: list[_Table]) -> None:
    """Put the file's name before a series' name that another file also uses."""
    counts = Counter(name for _, series in tables for name in {raw.name for raw in series})
    owners: dict[str, Grid] = {}
    for grid, series in tables:
        for raw in series:
            name = f"{grid.stem}, {raw.name}" if counts[raw.name] > 1 else raw.name
            if owners.setdefault(name, grid) is not grid:
                raise ValueError(
                    f"{owners[name].source} and {grid.source} both have a series {show(raw.name)}. "
                    "Pass each file once, and give the files different names."
                )
            raw.name = name


def _select(tables: list[_Table], wanted: dict[str, str] | None) -> list[list[RawSeries]]:
    names = dict.fromkeys(raw.name for _, series in tables for raw in series)
    for name in wanted or ():
        if name not in names:
            nearest = dict.fromkeys(get_close_matches(name, names) + list(names))
            raise ValueError(
                f"columns= names {name!r}, which is not a series in "
                f"{' or '.join(grid.source for grid, _ in tables)}. There are {listing(nearest)}."
            )
    return [[raw for raw in series if not wanted or raw.name in wanted] for _, series in tables]


def _frame(
    grid: Grid, series: list[RawSeries], numbers: NumberReader, dayfirst: bool | None
) -> pd.DataFrame:
    """Give the text of one file's series its meaning."""
    sharing = {id(raw.dates): raw for raw in series}  # the columns of a table share their dates
    lines: dict[str, int] = {}
    for raw in sharing.values():
        for text, line in zip(raw.dates, raw.date_lines, strict=True):
            lines.setdefault(text, line)
    try:
        dates = parse_dates(lines, dayfirst, lambda a, b: grid.notice(lines[a], f"{show(a)} {b}"))
    except DateError as error:
        text, problem = error.args
        raise grid.error(lines[text], f"{show(text)} {problem}") from None
    indexes = {key: _index(grid, raw, dates) for key, raw in sharing.items()}

    values: dict[str, pd.Series] = {}
    for raw in series:
        if raw.name in values:
            raise grid.error(
                raw.lines[0],
                f"two series are called {show(raw.name)}. Rename one in the file, or leave both "
                "out with columns=.",
            )
        values[str(raw.name)] = pd.Series(numbers.read(raw), index=indexes[id(raw.dates)])
    if grid.guessed_encoding and (name := next((n for n in values if not n.isascii()), None)):
        grid.notices.append(
            f"{grid.source} is not UTF-8 and is read as Windows-1252. If {show(name)} looks wrong, "
            "pass the file's code page as encoding=, such as 'cp1250' or 'cp932'."
        )
    frame = pd.DataFrame(values).sort_index()
    return frame.set_axis(pd.DatetimeIndex(frame.index.to_numpy(), name="date"))


def _index(grid: Grid, raw: RawSeries, dates: dict[str, datetime]) -> pd.DatetimeIndex:
    index = date_index([dates[text] for text in raw.dates])
    if index.has_duplicates:
        second = int(index.duplicated().argmax())
        first = int((index == index[second]).argmax())
        raise grid.error(
            raw.date_lines[second],
            f"{show(raw.name)} has the date {show(raw.dates[second])} again, after line "
            f"{raw.date_lines[first]}. Delete one of the two, or name another column with "
            "date_column=.",
        )
    return index
