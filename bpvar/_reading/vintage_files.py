"""The layouts in which vintages are published: a file, a column or a set of rows for each."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.spellings import DATE, fold, stamp, word_set
from bpvar._reading import files, frequencies, words
from bpvar._reading.conversion import parse_texts
from bpvar._reading.grid import Grid, RawSeries, Row, show
from bpvar._reading.header import check_widths
from bpvar._reading.numbers import is_missing, is_number
from bpvar._reading.options import Options
from bpvar._reading.selection import matches
from bpvar._reading.sources import find_source, read_grids
from bpvar._reading.workbook import damage

_OBSERVED = DATE | {"period start date", ""}
_VINTAGE = word_set("vintage vintage_date")
_START = word_set("realtime_start realtime_start_date")
_END = word_set("realtime_end realtime_end_date")
_NO_END = np.datetime64("9999-12-31")
_DATA_FILE = re.compile(r"(?i)(?![.~]|readme).*\.(csv|tsv|txt|xlsx?|xlsb|ods|dta|gz|zip)")
_DAY = r"(?P<year>(?:19|20)\d\d)[-_]?(?P<month>\d\d)(?:[-_]?(?P<day>\d\d)(?:T[\d:]+)?)?"
_PERIOD = r"(?P<year>(?:19|20)?\d\d)[-_: ]?(?:Q(?P<quarter>[1-4])|M(?P<month>\d\d?))"


class Vintage(NamedTuple):
    """Series as they stood at one date, still as text.

    Vintages with the same `history` replace one another. It is empty for those that fill a file.
    """

    history: tuple[str, ...]
    date: pd.Timestamp
    grid: Grid
    series: list[RawSeries]


def data_files(path: Path) -> list[Path]:
    """Return the file itself, or the data files of a folder."""
    if not path.is_dir():
        return [path]
    return sorted(p for p in path.iterdir() if p.is_file() and _DATA_FILE.fullmatch(p.name))


def contents(path: Path, max_bytes: int) -> Iterator[tuple[Path, bytes]]:
    """Yield the content of a file or, for a zip archive, that of each data file in it."""
    data = files.read_bytes(path, max_bytes)
    if path.suffix.lower() != ".zip":
        yield path, data
        return
    with damage(path, "zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.infolist():
        if _DATA_FILE.fullmatch(Path(member.filename).name):
            if member.file_size > max_bytes:
                raise files.too_large(path, "unpacks to", max_bytes)
            with damage(path, "zip archive"):
                content = archive.read(member)
            yield Path(f"{path}/{member.filename}"), content


def find_vintages(path: Path, data: bytes, options: Options, names: list[str]) -> list[Vintage]:
    """Return the vintages in a file, with only the series in `names` if there are any."""
    grids = read_grids(path, data, options)
    tables = [
        found
        for grid in grids.values()
        if (found := _table_of_vintages(grid, options, names)) is not None
    ]
    if tables:
        return [vintage for table in tables for vintage in table]
    _, when = _name_and_date(files.stem(path), r"(?<!\d)", r"(?!\d)\D*")
    if when is None:
        if not any(len(grid.rows) > 1 for grid in grids.values()):
            raise ValueError(f"{path} has no rows of data. Download it again.")
        raise ValueError(
            f"{path} does not say which vintage it is. Put the date in its name (2008-12.csv), in "
            "each header (GDP_20081223 or GDP08Q4), or in a column 'vintage' or 'realtime_start'."
        )
    grid, series = find_source(path, grids, options, names)
    if names:
        series = [replace(raw, name=name) for name in names for raw in matches(series, name)]
    if series:
        series = frequencies.of_one_frequency(grid, series, options.frequency, named=bool(names))
    return [Vintage((), when, grid, series)]


def _name_and_date(text: str, before: str = "", after: str = "") -> tuple[str, pd.Timestamp | None]:
    """Split GDPC1_20081223, ROUTPUT08Q4 or IPT08M12 into the series and the vintage."""
    for form in (_PERIOD, r"(?<!\d)" + _DAY):
        if match := re.fullmatch(rf"(?P<name>.*?)[-_ ]?{before}{form}{after}", text, re.IGNORECASE):
            found = match.groupdict()
            year = int(found["year"])
            if year < 100:  # no vintage lies in the future
                year += 2000 if 2000 + year <= date.today().year else 1900
            # The Philadelphia Fed's quarterly vintages are those of the middle month.
            month = int(found["month"] or 3 * int(found["quarter"]) - 1)
            with suppress(ValueError):
                return found["name"], pd.Timestamp(year, month, int(found.get("day") or 1))
    return text, None


def _table_of_vintages(grid: Grid, options: Options, names: list[str]) -> list[Vintage] | None:
    """Return the vintages of a grid whose header announces them, and None for any other."""
    for top, header in enumerate(grid.rows[:30]):
        labels = [fold(cell) for cell in header.cells]
        known = {fold(options.date_column)} if options.date_column else _OBSERVED
        # An empty cell heads the dates only if they follow at once: it may be part of a title.
        dated = (
            j
            for j, label in enumerate(labels)
            if label in known
            and any(stamp(row.at(j)) for row in grid.rows[top + 1 : top + (4 if label else 2)])
        )
        at = next(dated, None)
        if at is None:
            continue
        others = [j for j, cell in enumerate(header.cells) if cell and j != at]
        by_row = bool({*labels} & (_VINTAGE | _START))
        if by_row or 2 * sum(bool(_name_and_date(header.at(j))[1]) for j in others) > len(others):
            body = [
                row
                for row in grid.rows[top + 1 :]
                if stamp(row.at(at))
                or (
                    not words.is_note(next(filter(None, row.cells)))
                    and any(is_number(row.at(j)) for j in others)
                )
            ]
            check_widths(grid, header, body, others)
            body = _with_order_resolved(grid, body, at, options.dayfirst)
            if by_row:
                return _by_row(grid, header, body, at, options, names)
            return _by_column(grid, header, body, at, names)
    return None


def _with_order_resolved(grid: Grid, body: list[Row], at: int, dayfirst: bool | None) -> list[Row]:
    """Tell days from months by the whole table, since one vintage may be too short to show it."""
    lines = {row.at(at): row.line for row in body}
    if any(found and found.doubt == "order" for found in map(stamp, lines)):
        with suppress(ValueError):  # each vintage then reports its own dates
            dates = parse_texts(grid, lines, dayfirst)
            return [row.replacing(at, dates[row.at(at)].isoformat()) for row in body]
    return body


def _by_column(
    grid: Grid, header: Row, body: list[Row], at: int, names: list[str]
) -> list[Vintage]:
    """Read a column for each vintage, as ALFRED and the Philadelphia Fed publish them."""
    dates, lines = [row.at(at) for row in body], [row.line for row in body]
    vintages = []
    for j, cell in enumerate(header.cells):
        name, when = _name_and_date(cell)
        name = name or grid.stem
        if when and (not names or name in names):
            raw = RawSeries(name, dates, lines, [row.at(j) for row in body], lines)
            vintages.append(Vintage((name,), when, grid, [raw]))
        elif cell and j != at and not when:
            grid.warn(header.line, f"the column {show(cell)} names no vintage and is left out.")
    return vintages


def _by_row(
    grid: Grid, header: Row, body: list[Row], at: int, options: Options, names: list[str]
) -> list[Vintage]:
    """Read rows that each name their vintage, or the real-time period in which they held."""
    labels = [fold(cell) for cell in header.cells]

    def days(vocabulary: frozenset[str]) -> np.ndarray | None:
        j = next((j for j, label in enumerate(labels) if label in vocabulary), None)
        if j is None:
            return None
        texts = [row.at(j) for row in body]
        lines = dict(zip(texts, (row.line for row in body), strict=True))
        ends = vocabulary is _END
        lines = {t: n for t, n in lines.items() if not (ends and (is_missing(t) or "9999" in t))}
        parsed = parse_texts(grid, lines, options.dayfirst) if lines else {}
        found = {t: np.datetime64(_name_and_date(t)[1] or parsed[t], "D") for t in parsed}
        return np.array([found.get(text, _NO_END) for text in texts])

    start, end = days(_START), days(_END)
    if start is None:
        start = end = days(_VINTAGE)
    if start is None or end is None:
        raise grid.error(
            header.line,
            "real-time periods have a start but no end, as in a file of first releases. Download "
            "the observations by real-time period, or all observations by vintage date.",
        )
    columns = [
        (grid.stem if label in words.VALUE else header.cells[j], j)
        for j, label in enumerate(labels)
        if label and j != at and label not in _VINTAGE | _START | _END
        if any(is_number(row.at(j)) for row in body)
    ]
    columns = [(name, j) for name, j in columns if not names or name in names]
    every = np.unique(start)
    held = np.searchsorted(every, end, "right") - np.searchsorted(every, start)
    if 8 * held.sum() * len(columns) > options.max_bytes:
        raise files.too_large(Path(grid.source), "has vintages that take", options.max_bytes)
    vintages = []
    for when in every if columns else ():
        rows = [body[i] for i in np.flatnonzero((start <= when) & (when <= end))]
        dates, lines = [row.at(at) for row in rows], [row.line for row in rows]
        series = [
            RawSeries(n, dates, lines, [row.at(j) for row in rows], lines) for n, j in columns
        ]
        history = tuple(name for name, _ in columns)
        vintages.append(Vintage(history, pd.Timestamp(str(when)), grid, series))
    return vintages
