"""Tables whose dates run down a column: wide, long, or a year to a row."""

import re

from bpvar._dates.spellings import agree, is_date, stamp
from bpvar._reading import words
from bpvar._reading.calendar_columns import gather_dates, with_years_repeated, year_to_a_row
from bpvar._reading.grid import Column, Grid, NoTableError, RawSeries, Row, show
from bpvar._reading.header import (
    check_undated_row,
    check_widths,
    column_codes,
    column_names,
    find_header,
)
from bpvar._reading.numbers import is_missing, is_number
from bpvar._reading.series_names import distinguishing_labels, join_labels


def read_down(grid: Grid, date: int, named: bool) -> list[RawSeries]:
    """Return the series beside column `date`, which the caller has `named` or has not."""
    above, body, names = _split_rows(grid, date, named)
    lines = [row.line for row in body]
    columns = [
        Column(j, name, [row.at(j) for row in body], *column_codes(above, date, j))
        for j, name in enumerate(names)
    ]
    _check_one_table(grid, columns, date, lines, named)
    dates, columns = gather_dates(columns.pop(date), columns)
    columns = [column for column in columns if not _is_row_count(column, date)]

    if by_month := year_to_a_row(grid, dates, lines, columns, above):
        return by_month
    values, labels = _values_and_labels(dates, columns)
    if not values:
        raise grid.error(lines[0], "there are dates but no column of numbers.", NoTableError)
    for column in columns:
        if column not in labels and {cell.lower() for cell in column.cells} == {"true", "false"}:
            grid.warn(lines[0], f"{show(column.name)} is left out. Write 1 and 0 to keep it.")
    identity = [c.cells[0] for c in labels if c.word in words.IDENTIFIER]
    if identity and len(values) == 1 and values[0].word in words.VALUE:
        values[0].name = join_labels(identity[0])  # used only if the table has one series
    _name_unnamed_columns(grid, values, lines[0], any(names))
    if not labels:
        return [
            RawSeries(c.name, dates, lines, c.cells, lines, c.codes, c.transform) for c in values
        ]

    groups: dict[tuple[str, ...], list[int]] = {}
    for i, key in enumerate(distinguishing_labels([column.cells for column in labels], len(dates))):
        groups.setdefault(key, []).append(i)
    series = []
    for key, rows in groups.items():
        own_dates, own_lines = [dates[i] for i in rows], [lines[i] for i in rows]
        codes = [
            c.cells[rows[0]]
            for c in columns
            if c not in values and len({c.cells[i] for i in rows}) == 1
        ]
        for column in values:
            own = {join_labels(code, column.name) for code in codes} | column.codes | {*codes}
            name = join_labels(*key, column.name if len(values) > 1 or not key else "")
            cells = [column.cells[i] for i in rows]
            series.append(RawSeries(name, own_dates, own_lines, cells, own_lines, frozenset(own)))
    return series


def _split_rows(grid: Grid, date: int, named: bool) -> tuple[list[Row], list[Row], list[str]]:
    """Return the rows above the observations, theirs, and the names of the columns."""
    rows = with_years_repeated(grid.rows, date)
    dated = [i for i, row in enumerate(rows) if stamp(row.at(date))]
    start = next((i for i in dated if _has_digits(rows[i], date)), None)
    if start is None:
        row = rows[dated[0] if dated else min(1, len(rows) - 1)]
        problem = "has no numbers beside it" if dated else "is not a date"
        raise grid.error(
            row.line,
            f"{show(row.at(date))} {problem}. Each row needs a date, such as 2024-01-31, 2024-01 "
            "or 2024Q1, and values in cells of their own.",
            ValueError if named else NoTableError,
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
    twin = next((j for j in range(date) if stamp(body[0].at(j))), date)
    for i, row in enumerate(rows):
        if row.line in observed or (header and row.cells == header.cells):
            continue
        if row.at(twin) and not row.at(date) and not stamp(row.at(twin)):
            row = row.replacing(date, row.at(twin))  # its label is in another column of dates
        where = "inside" if start < i < end else "edge"
        check_undated_row(
            grid, row, date, used, "title" if header and row.line < header.line else where
        )
    width = max(width, len(header.cells) if header else 0)
    return rows[:start], body, column_names(rows[:start], header, width, date)


def _check_one_table(
    grid: Grid, columns: list[Column], date: int, lines: list[int], named: bool
) -> None:
    """Refuse tables side by side, whose values would all get the dates of one."""
    first = columns[date]
    for other in columns:
        start, stop = sorted((date, other.position))
        if other is first or (named and other.name != first.name) or words.is_flag(other.name):
            continue
        if not any(map(is_date, other.cells[:50])) or not all(
            any(is_number(cell) for column in side for cell in column.cells)
            for side in (columns[start + 1 : stop], columns[stop + 1 :])
        ):
            continue
        for line, own, text in zip(lines, first.cells, other.cells, strict=True):
            if (a := stamp(own)) and (b := stamp(text)) and not agree(a, b):
                raise grid.error(
                    line,
                    f"{show(own)} and {show(text)} each have values beside them. Put tables that "
                    "stand side by side in files of their own. If this is one table, give its "
                    "dates a header of their own and pass that as date_column=.",
                )


def _has_digits(row: Row, date: int) -> bool:
    """Say whether something beside the date starts like a number."""
    return any(j != date and re.match(r"\W*\d", cell) for j, cell in enumerate(row.cells))


def _is_row_count(column: Column, date: int) -> bool:
    """Recognise the row numbers that R and pandas write before the first column."""
    nameless = column.word in ("", "unnamed 0", "index", "rownames")
    return nameless and column.position < date and all(map(str.isdigit, column.cells))


def _values_and_labels(
    dates: list[str], columns: list[Column]
) -> tuple[list[Column], list[Column]]:
    """Sort columns into series and, if the table is in long form, the labels of its rows."""
    # A stray repeat is a mistake to report, not a second series.
    repeats = len(dates) - len(set(dates)) > max(1, len(dates) // 20)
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
        and _is_label(column, repeats, coded=bool(value))
    ]
    rest = [column for column in columns if column not in labels]
    if value:
        rest = [c for c in rest if c in value or not _describes_values(c)]
    return [column for column in rest if _is_series(column)], labels


def _describes_values(column: Column) -> bool:
    """Recognise the codes and empty attributes that accompany a column called "value"."""
    coded = column.word.endswith(" id") or column.word in ("coordinate", "decimals")
    return coded or not any(column.cells)


def _is_label(column: Column, repeats: bool, coded: bool) -> bool:
    """Say whether a column names series. It may hold numbers if it is `coded` or says so."""
    distinct, count = set(column.cells), len(column.cells)
    if not all(is_number(cell) or is_missing(cell) for cell in distinct):
        return len(distinct) < count and 2 * sum(map(is_number, column.cells)) < count
    named = bool(words.IDENTIFIER & {column.word, *column.word.split()[-1:]})
    return repeats and 2 * len(distinct) <= count and (named or coded)


def _is_series(column: Column) -> bool:
    """Say whether a column must read as numbers. In doubt it must, so that none is lost."""
    if any(map(is_number, column.cells)):
        return True
    filled = [cell for cell in column.cells if not is_missing(cell)]
    if words.is_flag(column.name) or not column.name:
        return False
    if len(set(filled)) == 1 < len(filled):
        return filled[0].startswith(("#", "="))
    return 2 * sum(bool(re.search(r"\d|^[#=]", cell)) for cell in filled) >= len(filled)


def _name_unnamed_columns(grid: Grid, values: list[Column], line: int, headed: bool) -> None:
    for column in values:
        if len(values) == 1 and (not column.name or column.word == "obs value"):
            column.name = grid.stem
        elif not column.name:
            column.name = f"column {column.position + 1}"
            if headed:
                grid.warn(line, f"a column with no name is read as {column.name!r}.")
