"""Dates spread over several cells: a year here, its month or quarter there."""

import re

from bpvar._dates import parsing
from bpvar._dates.parsing import MONTH, PERIOD, QUARTER, agree, compose, fold, is_date, stamp
from bpvar._reading.grid import Grid, RawSeries, Row, filled_forward, show
from bpvar._reading.numbers import is_missing, is_number

# The Bureau of Labor Statistics counts a year's average as its thirteenth month.
_WHOLE_YEAR = parsing.YEAR | parsing.word_set(
    "13 m13 q05 s03 a01 annual anual annuel annual_average average avg total"
)


def with_years_repeated(rows: list[Row], date: int) -> list[Row]:
    """Fill in a year that is written only beside or before its first month or quarter."""
    parts = MONTH | QUARTER | PERIOD
    beside = [row.at(date + 1) for row in rows[:200]]
    if not any(fold(cell) in parts or _names_a_part(cell) for cell in beside):
        return _with_years_before(rows, date)
    return [
        row.replacing(date, year)
        if not row.at(date) and stamp(_date_of(year, row.at(date + 1), "m"))
        else row
        for row, year in zip(rows, filled_forward(row.at(date) for row in rows), strict=True)
    ]


def _with_years_before(rows: list[Row], date: int) -> list[Row]:
    filled, year = [], None
    for row in rows:
        if found := stamp(row.at(date)):
            year = found.year
        elif year and _names_a_part(row.at(date)):
            row = row.replacing(date, f"{year} {row.at(date)}")
        filled.append(row)
    return filled if filled != rows and _run_one_way([row.at(date) for row in filled]) else rows


def with_headers_joined(grid: Grid) -> list[Row]:
    """Make one row of dates from a row of years over a row of months or quarters."""
    rows = list(grid.rows)
    for i in reversed(range(min(len(rows) - 2, 500))):
        upper, lower, data = rows[i : i + 3]
        first = next((j for j, text in enumerate(upper.cells) if _is_year(text)), 0)
        if not first or any(map(stamp, data.cells[:1])):
            continue
        words = {fold(cell) for cell in lower.cells[:first]}
        letter = "m" if words & MONTH else "q" if words & QUARTER or "IV" in lower.cells else ""
        parts = [cell for cell in lower.cells[first:] if cell]
        count = sum(
            is_date(compose("2000", c, letter)) if letter else _names_a_part(c) for c in parts
        )
        if count < 2 or 2 * count <= len(parts):
            continue
        cells, year = [lower.at(j) or upper.at(j) for j in range(first)], ""
        for j in range(first, max(len(upper.cells), len(lower.cells))):
            year = upper.at(j) or year  # merged cells fill only the first
            date = _date_of(year, lower.at(j), letter) if lower.at(j) else upper.at(j)
            if not stamp(date) and parts.count(lower.at(j)) > 1:  # such as a running total
                cells.append(lower.at(j))
            else:
                cells.append(date if _is_year(year) else f"{year} {lower.at(j)}".strip())
        if _names_a_part(lower.at(first - 1)) or not _run_one_way(cells):
            raise grid.error(
                upper.line,
                "the years do not stand over the first of their months or quarters in the next "
                "row. Write the year over each of them.",
            )
        rows[i : i + 2] = [Row(lower.line, cells)]
    return rows


def with_headers_split(rows: list[Row]) -> list[Row]:
    """Make a row of labels over a row of dates from headers such as "Index 2016M01"."""
    for i, row in enumerate(rows[:200]):
        labels, dates = zip(*map(label_and_date, row.cells), strict=True)
        if sum(map(bool, labels)) >= max(2, len(labels) / 2):
            return [*rows[:i], Row(row.line, [*labels]), Row(row.line, [*dates]), *rows[i + 1 :]]
    return rows


def label_and_date(text: str) -> tuple[str, str]:
    """Split off a date of up to three words at either end. Other text has no label."""
    words = text.split()
    for n in range(min(3, len(words) - 1), 0, -1):
        for label, date in ((words[:-n], words[-n:]), (words[n:], words[:n])):
            if stamp(" ".join(date)) and not is_number(text):
                return " ".join(label), " ".join(date)
    return "", text


def _run_one_way(texts: list[str]) -> bool:
    """Say whether the dates of each frequency only rise, or only fall."""
    runs: dict[str, list[tuple[int, int]]] = {}
    for found in filter(None, map(stamp, texts)):
        runs.setdefault(found.unit, []).append((found.year, found.part))
    return all(run in (sorted(run), sorted(run)[::-1]) for run in runs.values())


def _is_year(text: str) -> bool:
    return (found := stamp(text)) is not None and found.unit == "year"


def _date_of(year: str, part: str, letter: str) -> str:
    return year if fold(part) in _WHOLE_YEAR else compose(year, part, letter)


def _names_a_part(text: str) -> bool:
    """Say whether a cell names a part of a year, as March, M03 and Q1 do. M3 is money."""
    if not text or is_number(text) or re.fullmatch(r"(?i)[hkmsw]\d", text):
        return False
    return is_date(f"2000 {text}")


def _names_parts(cells: list[str]) -> bool:
    return any(map(_names_a_part, cells[:50])) and all(
        _names_a_part(cell) or fold(cell) in _WHOLE_YEAR for cell in set(cells)
    )


def gather_dates(dates: list[str], others: list[RawSeries]) -> tuple[list[str], list[RawSeries]]:
    """Return the dates, put together if they fill several columns, and the remaining columns."""
    month, quarter, period, day = (
        next((c for c in others if c.word in vocabulary and any(c.cells)), None)
        for vocabulary in (MONTH, QUARTER, PERIOD, parsing.DAY)
    )
    spelled = (column for column in others if _names_parts(column.cells))
    part = month or quarter or period or next(spelled, None)
    if part and all(map(_is_year, dates)):
        letter = "m" if month else "q" if quarter else ""
        dates = [_date_of(*pair, letter) for pair in zip(dates, part.cells, strict=True)]
        others = [column for column in others if column is not part]
        if month and day:
            dates = [
                f"{found.year}-{found.part}-{number}" if (found := stamp(text)) else text
                for text, number in zip(dates, day.cells, strict=True)
            ]
    return dates, [column for column in others if not restates_dates(column, dates)]


def restates_dates(column: RawSeries, dates: list[str]) -> bool:
    """Say whether a column holds no series, but the same or further dates."""
    if column.word in parsing.CALENDAR | {"date", "time", "time period", "week"}:
        # A rate may be called "Year" or "Month" after its maturity.
        return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in column.cells)
    if any(map(is_number, column.cells)):  # as 201601 beside 2016-01-31
        pairs = zip(map(stamp, column.cells), map(stamp, dates), strict=True)
        return all(a and b and a.unit != "year" and not a.doubt and agree(a, b) for a, b in pairs)
    filled = [cell for cell in column.cells if not is_missing(cell)]
    return 2 * sum(map(is_date, filled)) > len(filled)


def year_to_a_row(
    grid: Grid, years: list[str], columns: list[RawSeries], above: list[Row]
) -> list[RawSeries]:
    """Unroll a table with a column for each month or quarter into one series."""
    if not all(map(_is_year, years)):
        return []
    parts = [c for c in columns if _names_a_part(c.name)]
    months = [c for c in parts if parsing.month_number(c.name)]
    if len(parts) not in (4, 12) and len(months) < 12:
        return []
    parts, lines = months or parts, parts[0].lines
    for column in columns:
        if column not in parts and any(map(is_number, column.cells)):
            grid.warn(lines[0], f"the column {show(column.name)} is no period and is left out.")
    dates = [compose(year, column.name, "") for year in years for column in parts]
    cells = [column.cells[i] for i in range(len(years)) for column in parts]
    repeated = [line for line in lines for _ in parts]
    codes = frozenset(row.cells[1] for row in above[:-1] if row.at(1))
    return [RawSeries(grid.stem, dates, repeated, cells, repeated, codes)]
