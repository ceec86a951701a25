"""The public function `read_series`, and its choice among sheets and series."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches

import pandas as pd

from bpvar._frames.kinds import CHANGE, LEVEL, record
from bpvar._reading.conversion import Parser, join, transformed, without_padding
from bpvar._reading.files import Sources, checked_sources
from bpvar._reading.grid import Grid, NoTableError, RawSeries, listing, show
from bpvar._reading.layout import REAL_TIME, read_sheets
from bpvar._reading.options import Options
from bpvar._warnings import DataWarning, warn

_MOST_WARNINGS = 5


def read_series(
    path: Sources,
    *,
    columns: str | Iterable[str] | Mapping[str, str] | None = None,
    date_column: str | None = None,
    dates: str | None = None,
    values: str | None = None,
    header: str | None = None,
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
    path : str, path-like, DataFrame, list of these, or dict of DataFrame
        Local files, or frames in any layout that a file may have. A dict's keys stand for the
        files' names. Several must have one frequency, and are joined on their dates.
    columns : str, list of str or dict, optional
        The series to keep, in order, by the names they have without this argument or by the
        publisher's codes. A dict also renames them. The values of other series are not checked.
    date_column : str, optional
        The header of the column of dates.
    dates : str, optional
        The cells that hold the dates, as a spreadsheet names them: ``"A5:A90"``, ``"A5:A"`` to
        the last row, or ``"C4:4"`` across. The layout is then not guessed. Two columns or rows,
        as in ``"A5:B"``, hold the year and its month or quarter. Commas join several ranges.
    values : str, optional
        With `dates`, the columns of the series (``"B:D,F"``), or their rows (``"5:9"``) if the
        dates run across. By default all after the dates that hold a number.
    header : str, optional
        With `dates`, the row of the series' names (``"4"``), or their column (``"A"``) if the
        dates run across. Several (``"3:4"``) are joined. By default the nearest before the
        dates that names every series.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February (True) or 2 January (False).
    decimal : {".", ","}, optional
        The decimal mark, which decides what 1,234 and 1.234 mean.
    na_values : str, number or list of these, optional
        Marks for a missing value, beyond the usual ones such as ``NA``, ``.`` and ``:``. A
        -999 far below a series' other values is refused unless it is listed, or the list is empty.
    encoding : str, optional
        The code page of text that is neither Unicode nor cp1252, such as ``"cp1250"``.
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
        the value and the remedy, and shows the cells around it.

    Warns
    -----
    DataWarning
        If the result rests on an assumption, such as the century of two-digit years.

    See Also
    --------
    read_vintages : The data as they were published at each date.

    References
    ----------
    McCracken, M. W. and Ng, S. (2016). FRED-MD: a monthly database for macroeconomic research.
    Journal of Business & Economic Statistics 34, 574-589.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bpvar
    >>> folder = tempfile.TemporaryDirectory()
    >>> file = pathlib.Path(folder.name, "output.csv")
    >>> _ = file.write_text("Output\\nDatum;Index\\n31.01.2024;97,1\\n29.02.2024;97,6\\n")
    >>> bpvar.read_series(file, columns={"Index": "EU"})["EU"].tolist()
    [97.1, 97.6]
    >>> bpvar.read_series(file, dates="A3:A", values="B", header="2").shape
    (2, 1)
    >>> folder.cleanup()
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    wanted, released = options.wanted, frozenset() if dates else REAL_TIME
    sources = checked_sources(path)
    grids = [only_table(each, read_sheets(each, options, released), wanted) for each in sources]
    tell_apart(grids)
    frames: dict[Grid, pd.DataFrame] = {}
    codes: dict[str, int] = {}
    for grid, chosen in _select(grids, wanted).items():
        parser = Parser(grid, chosen, options)
        # Among several files, the empty rows of one may match the rows of another.
        frames[grid] = parser.frame(parser.series, thin=bool(frequency) or len(grids) == 1)
        codes |= {str(raw.name): raw.transform for raw in parser.series if raw.transform}
    frame = without_padding(join([*frames.values()], [grid.source for grid in frames]))
    if transform:
        frame = transformed(frame, codes)
    if wanted:
        frame = frame[list(wanted)].rename(columns=wanted)
        codes = {wanted[name]: code for name, code in codes.items()}
    if transform:
        record(frame, [LEVEL if codes[name] in (1, 4) else CHANGE for name in frame])
    elif codes:
        frame.attrs["transform_codes"] = codes
    for grid in frames:
        issue_warnings(grid.warnings, grid.source)
    return frame


def only_table(file: object, sheets: list[Grid], wanted: Iterable[str]) -> Grid:
    """Return the only sheet that has series, or that has some of the `wanted` ones."""
    found = [g for g in sheets if len(sheets) == 1 or not isinstance(g.fault, NoTableError)]
    found = [g for g in found if any(matches(g.series, name) for name in wanted)] or found
    if len(found) != 1:
        problem = "series on several sheets" if found else "no sheet with dates and numbers"
        choice = listing(grid.sheet for grid in found or sheets)
        why = f" {max(sheets, key=lambda g: len(g.rows)).fault}" if sheets and not found else ""
        raise ValueError(f"{file} has {problem}. Pass as sheet= one of {choice}.{why}")
    if isinstance(fault := found[0].fault, NoTableError) and found[0].guessed_encoding:
        raise ValueError(f"{fault}\nIf the letters look wrong, pass the code page as encoding=.")
    if fault:
        raise fault
    return found[0]


def tell_apart(grids: list[Grid]) -> None:
    """Put the name of a file before that of a series which another file also uses."""
    counts = Counter(name for grid in grids for name in {raw.name for raw in grid.series})
    owners: dict[str, Grid] = {}
    for grid in grids:
        for raw in grid.series:
            name = f"{grid.stem}, {raw.name}" if counts[raw.name] > 1 else raw.name
            if owners.setdefault(name, grid) is not grid:
                raise ValueError(
                    f"{owners[name]} and {grid} both have a series {show(raw.name)}. "
                    "Pass each file once, and give the files different names."
                )
            raw.name = name


def matches(series: Collection[RawSeries], name: str) -> list[RawSeries]:
    """Return the series of that name, or else those with that code."""
    return [raw for raw in series if raw.name == name] or [r for r in series if name in r.codes]


def _select(grids: list[Grid], wanted: dict[str, str]) -> dict[Grid, list[RawSeries]]:
    """Return each file's wanted series, under the name or code by which they are wanted."""
    every = {raw: grid for grid in grids for raw in grid.series}
    chosen = {grid: [] if wanted else grid.series for grid in grids}
    for name in wanted:
        if not (found := matches(every, name)):
            names = dict.fromkeys(raw.name for raw in every)
            codes = {code for raw in every for code in raw.codes}
            nearest = dict.fromkeys(get_close_matches(name, {*names, *codes}) + list(names))
            raise ValueError(
                f"columns= names {name!r}, which is not a series in "
                f"{' or '.join(map(str, grids))}. There are {listing(nearest)}."
            )
        if len({raw.name for raw in found}) > 1 or (len(found) > 1 and found[0].name != name):
            raise ValueError(
                f"columns= names {name!r}, which fits several series: "
                f"{listing(raw.name for raw in found)}. Give one's name, or a code of its own."
            )
        chosen[every[found[0]]] += [replace(raw, name=name) for raw in found]
    return {grid: series for grid, series in chosen.items() if series}


def issue_warnings(messages: list[str], source: str) -> None:
    """Issue the first few distinct warnings, and count the rest."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_WARNINGS]:
        warn(message, DataWarning)
    if (more := len(distinct) - _MOST_WARNINGS) > 0:
        warn(f"{source}: {more} more warnings are not shown.", DataWarning)
