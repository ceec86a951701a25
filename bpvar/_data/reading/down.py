"""Tables whose dates run down a column: wide, long, or a year to a row."""

import re
from dataclasses import dataclass

from bpvar._data.reading import words
from bpvar._data.reading.grid import Grid, NoTableError, RawSeries, Row, show
from bpvar._data.reading.header import check_widths, column_names, find_header, pass_over
from bpvar._data.reading.labels import join_labels, telling_labels
from bpvar._data.reading.numbers import is_missing, is_number
from bpvar._data.reading.spellings import is_date, stamp

_ROMAN = {"I": "1", "II": "2", "III": "3", "IV": "4"}


@dataclass(eq=False)
class _Column:
    position: int
    name: str
    cells: list[str]

    @property
    def word(self) -> str:
        return words.fold(self.name)


def read_down(grid: Grid, date: int, named: bool) -> list[RawSeries]:
    """Return the series beside column `date`, which the caller has `named` or has not."""
    body, names = _cut(grid, date, named)
    lines = [row.line for row in body]
    columns = [_Column(j, name, [row.at(j) for row in body]) for j, name in enumerate(names)]
    dates, columns = _dates(columns.pop(date), columns)
    columns = [column for column in columns if not _is_row_count(column, date)]

    if by_month := _year_to_a_row(grid, dates, lines, columns):
        return by_month
    values, labels = _values_and_labels(dates, columns)
    if not values:
        raise NoTableError(f"{grid.place(lines[0])}: there are dates but no column of numbers.")
    _name_the_nameless(grid, values, lines[0], any(names))
    if not labels:
        return [RawSeries(column.name, dates, lines, column.cells, lines) for column in values]

    groups: dict[tuple[str, ...], list[int]] = {}
    for i, key in enumerate(telling_labels([column.cells for column in labels], len(dates))):
        groups.setdefault(key, []).append(i)
    series = []
    for key, rows in groups.items():
        own_dates, own_lines = [dates[i] for i in rows], [lines[i] for i in rows]
        for column in values:
            name = join_labels(*key, column.name if len(values) > 1 or not key else "")
            cells = [column.cells[i] for i in rows]
            series.append(RawSeries(name, own_dates, own_lines, cells, own_lines))
    return series


def _cut(grid: Grid, date: int, named: bool) -> tuple[list[Row], list[str]]:
    """Return the rows of observations and the names of the columns."""
    rows = _with_years_repeated(grid.rows, date)
    dated = [i for i, row in enumerate(rows) if stamp(row.at(date))]
    start = next((i for i in dated if _has_digits(rows[i], date)), None)
    if start is None:
        row = rows[dated[0] if dated else min(1, len(rows) - 1)]
        problem = "has no numbers beside it" if dated else "is not a date"
        raise (ValueError if named else NoTableError)(
            f"{grid.place(row.line)}: {show(row.at(date))} {problem}. Each row needs a date, such "
            "as 2024-01-31, 2024-01 or 2024Q1, and values in cells of their own."
        )
    while start > 0 and stamp(rows[start - 1].at(date)):
        start -= 1
    end = dated[-1]
    # A date on its own, below a gap or a note, says when the file was made.
    while not any(rows[end].cells[date + 1 :] + rows[end].cells[:date]) and (
        rows[end].line > rows[end - 1].line + 1 or not stamp(rows[end - 1].at(date))
    ):
        end = max(i for i in dated if i < end)
    body = [rows[i] for i in dated if start <= i <= end]
    width = max(len(row.cells) for row in body)
    used = [j for j in range(width) if j != date and any(is_number(row.at(j)) for row in body)]
    used = used or [j for j in range(width) if j != date]

    header = find_header(rows[:start], date, used)
    check_widths(grid, header, body, used)
    observed = {row.line for row in body}
    for i, row in enumerate(rows):
        if row.line in observed or (header and row.cells == header.cells):
            continue
        where = "inside" if start < i < end else "edge"
        pass_over(grid, row, date, used, "title" if header and row.line < header.line else where)
    width = max(width, len(header.cells) if header else 0)
    return body, column_names(rows[:start], header, width, date)


def _has_digits(row: Row, date: int) -> bool:
    """Say whether something beside the date starts like a number."""
    return any(j != date and re.match(r"\W*\d", cell) for j, cell in enumerate(row.cells))


def _with_years_repeated(rows: list[Row], date: int) -> list[Row]:
    """Fill in a year that is written only beside its first month or quarter."""
    parts = words.MONTH | words.QUARTER | words.PERIOD
    top = next((i for i, r in enumerate(rows[:200]) if words.fold(r.at(date)) in words.YEAR), None)
    if top is None or words.fold(rows[top].at(date + 1)) not in parts:
        return rows
    filled, year = rows[: top + 1], ""
    for row in rows[top + 1 :]:
        year = row.at(date) or year
        if not row.at(date) and stamp(_compose(year, row.at(date + 1), "m")):
            row = Row(row.line, [*row.cells[:date], year, *row.cells[date + 1 :]])
        filled.append(row)
    return filled


def _compose(year: str, part: str, letter: str) -> str:
    """Spell a year and its month or quarter as one date; `letter` says what a number counts."""
    part = _ROMAN.get(part, part.removesuffix(".0"))
    return f"{year.removesuffix('.0')} {letter if part.isdigit() else ''}{part or '?'}"


def _dates(date: _Column, others: list[_Column]) -> tuple[list[str], list[_Column]]:
    """Return the dates, put together if they fill several columns, and the remaining columns."""

    def find(vocabulary: frozenset[str]) -> _Column | None:
        return next((c for c in others if c.word in vocabulary and any(c.cells)), None)

    dates = date.cells
    month, quarter, period, day = map(find, (words.MONTH, words.QUARTER, words.PERIOD, words.DAY))
    part = month or quarter or period
    if part and all((found := stamp(text)) and found.unit == "year" for text in dates):
        letter = "m" if month else "q" if quarter else ""
        dates = [_compose(*pair, letter) for pair in zip(dates, part.cells, strict=True)]
        if month and day:
            dates = [
                f"{found.year}-{found.part}-{number}" if (found := stamp(text)) else text
                for text, number in zip(dates, day.cells, strict=True)
            ]
    return dates, [column for column in others if not _restates_dates(column)]


def _restates_dates(column: _Column) -> bool:
    filled = [cell for cell in column.cells if not is_missing(cell)]
    if column.word in words.CALENDAR | {"date", "time", "time period", "week"}:
        # A rate may be called "Year" or "Month" after its maturity.
        return not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", cell) for cell in filled)
    numbers = any(map(is_number, filled))
    return not numbers and 2 * sum(map(is_date, filled)) > len(filled)


def _is_row_count(column: _Column, date: int) -> bool:
    """Recognise the row numbers that R and pandas write before the first column."""
    nameless = column.word in ("", "unnamed 0", "index", "rownames")
    return nameless and column.position < date and all(map(str.isdigit, column.cells))


def _year_to_a_row(
    grid: Grid, years: list[str], lines: list[int], columns: list[_Column]
) -> list[RawSeries]:
    """Unroll a table with a column for each month or quarter into one series."""
    if not all((found := stamp(text)) and found.unit == "year" for text in years):
        return []
    parts = [c for c in columns if re.match(r"[^\W\d]", c.name) and stamp(f"2000 {c.name}")]
    if len(parts) not in (4, 12) and sum(bool(words.month_number(c.name)) for c in parts) < 12:
        return []
    parts = [c for c in parts if words.month_number(c.name)] or parts
    for column in columns:
        if column not in parts and any(map(is_number, column.cells)):
            grid.notice(lines[0], f"the column {show(column.name)} is no period and is left out.")
    dates = [_compose(year, column.name, "") for year in years for column in parts]
    cells = [column.cells[i] for i in range(len(years)) for column in parts]
    repeated = [line for line in lines for _ in parts]
    return [RawSeries(grid.stem, dates, repeated, cells, repeated)]


def _values_and_labels(
    dates: list[str], columns: list[_Column]
) -> tuple[list[_Column], list[_Column]]:
    """Sort columns into series and, if the table is in long form, the labels of its rows."""
    repeats = len(set(dates)) < len(dates)
    sdmx = [column for column in columns if column.word == "obs value"]
    described = [c for c in columns if all(c.cells) and not words.is_flag(c.name)]
    if sdmx:
        return sdmx, [column for column in described if column not in sdmx]

    value = [column for column in columns if column.word in words.VALUE]
    labels = [
        column
        for column in described
        if column not in value
        and (repeats or column.word in words.IDENTIFIER)
        and _is_label(column, dates, coded=repeats and bool(value))
    ]
    rest = [column for column in columns if column not in labels]
    return [column for column in rest if _is_series(column)], labels


def _is_label(column: _Column, dates: list[str], coded: bool) -> bool:
    """Say whether a column names series. It may hold numbers if it is `coded` or says so."""
    distinct, repeats = set(column.cells), len(set(dates)) < len(dates)
    recurs = 2 * len(distinct) <= len(dates)
    if not all(is_number(cell) or is_missing(cell) for cell in distinct):
        return (repeats or recurs) and 2 * sum(map(is_number, column.cells)) < len(dates)
    named = bool(words.IDENTIFIER & {column.word, *column.word.split()[-1:]})
    return repeats and recurs and (named or coded)


def _is_series(column: _Column) -> bool:
    """Say whether a column must read as numbers. In doubt it must, so that none is lost."""
    filled = [cell for cell in column.cells if not is_missing(cell)]
    if any(map(is_number, filled)):
        return True
    if words.is_flag(column.name) or not column.name:
        return False
    if len(set(filled)) == 1 < len(filled):
        return filled[0].startswith(("#", "="))
    return 2 * sum(bool(re.search(r"\d|^[#=]", cell)) for cell in filled) >= len(filled)


def _name_the_nameless(grid: Grid, values: list[_Column], line: int, headed: bool) -> None:
    for column in values:
        if len(values) == 1 and (not column.name or column.word == "obs value"):
            column.name = grid.stem
        elif not column.name:
            column.name = f"column {column.position + 1}"
            if headed:
                grid.notice(line, f"a column with no name is read as {column.name!r}.")
