"""The public function `read_series`: the steps of reading in their order."""

import os
from collections.abc import Iterable, Mapping

import pandas as pd

from bpvar import _checks
from bpvar._reading import frequencies
from bpvar._reading.conversion import issue_warnings, to_frame, without_padding
from bpvar._reading.files import read_bytes
from bpvar._reading.joining import join
from bpvar._reading.options import Options, local_paths
from bpvar._reading.selection import select, tell_files_apart, wanted_names
from bpvar._reading.sources import find_source, read_grids
from bpvar._reading.transform_codes import transformed


def read_series(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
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
    path : str, path-like or list of these
        Local files. Several must have one frequency, and are joined on their dates.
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
    paths, wanted = local_paths(path), wanted_names(columns)
    options = Options(
        date_column=date_column,
        dates=dates,
        values=values,
        header=header,
        dayfirst=dayfirst,
        decimal=decimal,
        na_values=na_values,
        encoding=encoding,
        sheet=sheet,
        table=table,
        frequency=frequency,
        max_bytes=max_bytes,
    )
    transform = _checks.flag("transform", transform)

    sources = []
    for file in paths:
        sheets = read_grids(file, read_bytes(file, options.max_bytes), options)
        sources.append(find_source(file, sheets, options, [*(wanted or ())]))
    tell_files_apart(sources)
    frames, grids = [], []
    codes: dict[str, int] = {}
    for (grid, series), chosen in zip(sources, select(sources, wanted), strict=True):
        if chosen:
            chosen = frequencies.of_one_frequency(grid, chosen, frequency, named=bool(wanted))
            frame = to_frame(grid, chosen, series, options)
            if frequency or len(paths) == 1:  # otherwise the empty rows may match another file's
                frame = frequencies.at_own_frequency(frame, frequency)
            frames.append(frequencies.without_live_row(grid, frame))
            frequencies.check_frequency(grid, frames[-1], frequency)
            grids.append(grid)
            codes |= {str(raw.name): raw.transform for raw in chosen if raw.transform}
    frame = without_padding(join(frames, [grid.source for grid in grids]))
    if transform:
        frame = transformed(frame, codes)
    if wanted:
        frame = frame[list(wanted)].rename(columns=wanted)
        codes = {wanted[name]: code for name, code in codes.items()}
    if codes and not transform:
        frame.attrs["transform_codes"] = codes
    for grid in grids:
        issue_warnings(grid.warnings, grid.source)
    return frame
