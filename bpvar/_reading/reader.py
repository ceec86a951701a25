"""The public entry point: checks of its arguments, and the steps of reading in their order."""

import os
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from bpvar import _checks
from bpvar._dates.parsing import DateError, date_index, parse_dates
from bpvar._frames.padding import without_weekends
from bpvar._reading import frequencies
from bpvar._reading.grid import Grid, RawSeries, show
from bpvar._reading.joining import join
from bpvar._reading.numbers import NumberReader
from bpvar._reading.selection import select, tell_files_apart, wanted_names
from bpvar._reading.sources import find_source, read_grids
from bpvar._reading.transform_codes import transformed
from bpvar._warnings import DataWarning, warn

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
    table: int | None = None,
    frequency: str | None = None,
    transform: bool = False,
    max_bytes: int = 50_000_000,
) -> pd.DataFrame:
    """Read time series from text, Excel, ods or Stata files into one dated frame.

    The layout, separator, encoding and spelling of dates and numbers are found from each file.
    The keywords settle what a file leaves open, and apply to every file.

    Parameters
    ----------
    path : str, path-like or list of these
        Local files. Several must have one frequency, and are joined on their dates.
    columns : str, list of str or dict, optional
        The series to keep, in order, by the names they have without this argument or by the
        publisher's codes. A dict also renames them. The values of other series are not checked.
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
    table : int, optional
        Which of several tables below one another, counted from 0. By default the first.
    frequency : {"daily", "weekly", "monthly", "quarterly", "half-yearly", "annual"}, optional
        Which rows to read if a file has several frequencies. By default the finest.
    transform : bool, default False
        Whether to apply the codes in the ``Transform:`` row of FRED-MD or FRED-QD, which are
        otherwise kept in ``attrs["transform_codes"]``. As published, they give no percentages.
    max_bytes : int, default 50_000_000
        The largest file to read. It also bounds the unpacked size of workbooks and gzip files.

    Returns
    -------
    DataFrame
        A column of floats for each series, on a sorted ``DatetimeIndex`` named ``"date"``. A
        month, quarter or year is dated by its first day. Empty last rows, and weekends that are
        always empty, are left out.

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
    paths, wanted, gaps = _paths(path), wanted_names(columns), _gaps(na_values)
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
    if table is not None:
        table = _checks.integer("table", table, 0)
    if frequency is not None:
        _checks.choice("frequency", frequency, tuple(frequencies.NAMES.values()))
    transform = _checks.flag("transform", transform)

    sources = [
        find_source(
            path,
            read_grids(path, encoding, sheet, max_bytes),
            date_column,
            table,
            [*(wanted or ())],
        )
        for path in paths
    ]
    tell_files_apart(sources)
    frames, grids = [], []
    codes: dict[str, int] = {}
    for (grid, series), chosen in zip(sources, select(sources, wanted), strict=True):
        if chosen:
            chosen = frequencies.of_one_frequency(grid, chosen, frequency, named=bool(wanted))
            frame = _frame(grid, chosen, NumberReader(grid, series, decimal, gaps), dayfirst)
            frames.append(frequencies.without_live_row(grid, frame))
            frequencies.check_frequency(grid, frames[-1], frequency)
            grids.append(grid)
            codes |= {str(raw.name): raw.transform for raw in chosen if raw.transform}
    frame = _without_padding(join(frames, [grid.source for grid in grids]))
    if transform:
        frame = transformed(frame, codes)
    if wanted:
        frame = frame[list(wanted)].rename(columns=wanted)
        codes = {wanted[name]: code for name, code in codes.items()}
    if codes and not transform:
        frame.attrs["transform_codes"] = codes
    for grid in grids:
        for notice in grid.notices[:_MOST_NOTICES]:
            warn(notice, DataWarning)
        if (more := len(grid.notices) - _MOST_NOTICES) > 0:
            warn(f"{grid.source}: {more} more warnings are not shown.", DataWarning)
    return frame


def _without_padding(frame: pd.DataFrame) -> pd.DataFrame:
    frame = without_weekends(frame.loc[: frame.last_valid_index()])
    return frame.set_axis(pd.DatetimeIndex(frame.index.to_numpy(), name="date"))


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
            f"{grid.source} is not UTF-8 and is read as {grid.guessed_encoding}. If {show(name)} "
            "looks wrong, pass the file's code page as encoding=, such as 'cp1250' or 'cp932'."
        )
    return pd.DataFrame(values).sort_index()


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
