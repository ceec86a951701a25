"""Series of text to a frame of dated numbers, and the warnings collected on the way."""

from datetime import datetime

import pandas as pd

from bpvar._dates.parsing import DateError, date_index, parse_dates
from bpvar._frames.padding import without_weekends
from bpvar._reading.grid import Grid, RawSeries, show
from bpvar._reading.numbers import NumberReader
from bpvar._reading.options import Options
from bpvar._warnings import DataWarning, warn

_MOST_WARNINGS = 5


def to_frame(
    grid: Grid, series: list[RawSeries], every: list[RawSeries], options: Options
) -> pd.DataFrame:
    """Parse the dates and numbers of `series`. The file's `every` series shows the decimal mark."""
    numbers = NumberReader(grid, every, options.decimal, options.na_values)
    sharing = {id(raw.dates): raw for raw in series}  # the columns of a table share their dates
    lines: dict[str, int] = {}
    for raw in sharing.values():
        for text, line in zip(raw.dates, raw.date_lines, strict=True):
            lines.setdefault(text, line)
    dates = parse_texts(grid, lines, options.dayfirst)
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
        grid.warnings.append(
            f"{grid.source} is not UTF-8 and is read as {grid.guessed_encoding}. If {show(name)} "
            "looks wrong, pass the file's code page as encoding=, such as 'cp1250' or 'cp932'."
        )
    return pd.DataFrame(values).sort_index()


def parse_texts(grid: Grid, lines: dict[str, int], dayfirst: bool | None) -> dict[str, datetime]:
    """Parse dates, each given with its line for errors and warnings."""
    try:
        return parse_dates(lines, dayfirst, lambda a, b: grid.warn(lines[a], f"{show(a)} {b}"))
    except DateError as error:
        text, problem = error.args
        raise grid.error(lines[text], f"{show(text)} {problem}") from None


def _index(grid: Grid, raw: RawSeries, dates: dict[str, datetime]) -> pd.DatetimeIndex:
    index = date_index([dates[text] for text in raw.dates])
    if index.has_duplicates:
        second = int(index.duplicated().argmax())
        first = int((index == index[second]).argmax())
        raise grid.error(
            raw.date_lines[second],
            f"{show(raw.name)} has the date {show(raw.dates[second])} again, after line "
            f"{raw.date_lines[first]}. Delete one of the two, or read only a part of the table.",
        )
    return index


def without_padding(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop empty last rows, and weekends that are always empty."""
    frame = without_weekends(frame.loc[: frame.last_valid_index()])
    return frame.set_axis(pd.DatetimeIndex(frame.index.to_numpy(), name="date"))


def issue_warnings(messages: list[str], source: str) -> None:
    """Issue the first few distinct warnings, and count the rest."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_WARNINGS]:
        warn(message, DataWarning)
    if (more := len(distinct) - _MOST_WARNINGS) > 0:
        warn(f"{source}: {more} more warnings are not shown.", DataWarning)
