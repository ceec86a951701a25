"""Dates spread over several cells: a year here, its month or quarter there."""

import re

from bpvar._dates.spellings import compose, is_date, stamp
from bpvar._dates.words import CALENDAR, DAY, MONTH, PERIOD, QUARTER, fold, month_number
from bpvar._reading.grid import Column, Grid, RawSeries, Row, show
from bpvar._reading.numbers import is_missing, is_number


def with_years_repeated(rows: list[Row], date: int) -> list[Row]:
    """Fill in a year that is written only beside its first month or quarter."""
    parts = MONTH | QUARTER | PERIOD
    beside = [row.at(date + 1) for row in rows[:200]]
    if not any(fold(cell) in parts or _names_a_part(cell) for cell in beside):
        return rows
    filled, year = [], ""
    for row in rows:
        year = row.at(date) or year
        if not row.at(date) and stamp(compose(year, row.at(date + 1), "m")):
            row = Row(row.line, [*row.cells[:date], year, *row.cells[date + 1 :]])
        filled.append(row)
    return filled


def _names_a_part(text: str) -> bool:
    """Say whether a cell names a part of a year, as March, M03 and Q1 do. M3 is money."""
    if is_number(text) or re.fullmatch(r"(?i)[hkmsw]\d", text):
        return False
    return is_date(f"2000 {text}")


def gather_dates(date: Column, others: list[Column]) -> tuple[list[str], list[Column]]:
    """Return the dates, put together if they fill several columns, and the remaining columns."""

    def find(vocabulary: frozenset[str]) -> Column | None:
        return next((c for c in others if c.word in vocabulary and any(c.cells)), None)

    dates = date.cells
    month, quarter, period, day = map(find, (MONTH, QUARTER, PERIOD, DAY))
    spelled = (column for column in others if all(map(_names_a_part, column.cells)))
    part = month or quarter or period or next(spelled, None)
    if part and all((found := stamp(text)) and found.unit == "year" for text in dates):
        letter = "m" if month else "q" if quarter else ""
        dates = [compose(*pair, letter) for pair in zip(dates, part.cells, strict=True)]
        others = [column for column in others if column is not part]
        if month and day:
            dates = [
                f"{found.year}-{found.part}-{number}" if (found := stamp(text)) else text
                for text, number in zip(dates, day.cells, strict=True)
            ]
    return dates, [column for column in others if not _restates_dates(column)]


def _restates_dates(column: Column) -> bool:
    if column.word in CALENDAR | {"date", "time", "time period", "week"}:
        # A rate may be called "Year" or "Month" after its maturity.
        return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in column.cells)
    if any(map(is_number, column.cells)):
        return False
    filled = [cell for cell in column.cells if not is_missing(cell)]
    return 2 * sum(map(is_date, filled)) > len(filled)


def year_to_a_row(
    grid: Grid, years: list[str], lines: list[int], columns: list[Column]
) -> list[RawSeries]:
    """Unroll a table with a column for each month or quarter into one series."""
    if not all((found := stamp(text)) and found.unit == "year" for text in years):
        return []
    parts = [c for c in columns if _names_a_part(c.name)]
    if len(parts) not in (4, 12) and sum(bool(month_number(c.name)) for c in parts) < 12:
        return []
    parts = [c for c in parts if month_number(c.name)] or parts
    for column in columns:
        if column not in parts and any(map(is_number, column.cells)):
            grid.notice(lines[0], f"the column {show(column.name)} is no period and is left out.")
    dates = [compose(year, column.name, "") for year in years for column in parts]
    cells = [column.cells[i] for i in range(len(years)) for column in parts]
    repeated = [line for line in lines for _ in parts]
    return [RawSeries(grid.stem, dates, repeated, cells, repeated)]
