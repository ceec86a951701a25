"""Tables below one another, told from one table whose header is repeated on every page."""

from collections.abc import Callable
from itertools import pairwise

from bpvar._dates.spellings import DATE, fold, stamp
from bpvar._reading.grid import Grid, Row
from bpvar._reading.numbers import is_missing, is_number


def starts_down(rows: list[Row], date: int) -> list[int]:
    """Return the positions at which further tables start, for dates in the column `date`."""
    data = [
        i
        for i, row in enumerate(rows)
        if stamp(row.at(date)) and any(is_number(c) for j, c in enumerate(row.cells) if j != date)
    ]
    starts: list[int] = []
    above, first = rows[: data[0]] if data else [], 0
    for at, (before, after) in enumerate(pairwise(data), 1):
        between = rows[before + 1 : after]
        header = next((row for row in between if _heads(row, rows[after], date)), None)
        if header is None:
            continue
        apart = header.line > rows[before].line + 1
        if any(header.cells == row.cells for row in above):
            seen = {_identity(rows[i], date) for i in data[first:at]}
            new = apart and _identity(rows[after], date) in seen
        else:
            new = fold(header.at(date)) in DATE or (
                apart and any(header.at(date) == row.at(date) for row in above)
            )
        if new:
            last = max(
                i for i in range(before, after) if i == before or _continues(rows[i], date, header)
            )
            starts.append(last + 1)
            above, first = between, at
    return starts


def starts_across(rows: list[Row], top: int, has_dates: Callable[[Row], bool]) -> list[int]:
    """Return the positions at which further tables start, below the dates in `rows[top]`."""
    width = next(j for j, text in enumerate(rows[top].cells) if stamp(text))
    starts: list[int] = []
    for i in range(top + 1, len(rows) - 1):
        if rows[i].cells[:width] == rows[top].cells[:width] and has_dates(rows[i]):
            seen = [row.cells[:width] for row in rows[top:i]]
            if rows[i].cells != rows[top].cells or rows[i + 1].cells[:width] in seen:
                starts.append(top := i)
    return starts


def keep_table(grid: Grid, starts: list[int], table: int | None) -> None:
    """Cut the grid down to one of its tables, by default the first."""
    bounds = [0, *starts, len(grid.rows)]
    if table is None and starts:
        grid.warn(
            grid.rows[starts[0]].line,
            f"another table starts here, and only the first of {len(starts) + 1} is read. Pass "
            "table=0 for the first, table=1 for the second, and so on.",
        )
    if (table := table or 0) > len(starts):
        raise ValueError(f"{grid.source} has no table={table}: it has {len(starts) + 1}, from 0.")
    grid.rows = grid.rows[bounds[table] : bounds[table + 1]]


def _numbers(row: Row, date: int) -> list[int]:
    return [j for j, cell in enumerate(row.cells) if j != date and is_number(cell)]


def _heads(row: Row, below: Row, date: int) -> bool:
    """Say whether a row has a name over every number of the row of data below it."""
    cells = [row.at(j) for j in _numbers(below, date)]
    return not stamp(row.at(date)) and not any(is_missing(c) or is_number(c) for c in cells)


def _continues(row: Row, date: int, header: Row) -> bool:
    return row.line < header.line and bool(stamp(row.at(date)) or _numbers(row, date))


def _identity(row: Row, date: int) -> tuple[str, ...]:
    """Return the date and the words that say to which series a row belongs."""
    return row.at(date), *(c for c in row.cells if not (is_number(c) or is_missing(c)))
