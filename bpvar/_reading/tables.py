"""The series of one table: wide, long or a year to a row, or with its dates across the top."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from statistics import mode

from bpvar._dates.parsing import DATE, agree, fold, is_date, plain, stamp, word_set
from bpvar._reading import calendar_columns as calendar
from bpvar._reading.grid import (
    IDENTIFIER,
    VALUE,
    Grid,
    NoTableError,
    RawSeries,
    Row,
    distinguishing_labels,
    filled_forward,
    is_flag,
    is_note,
    join_labels,
    listing,
    resembles_date,
    show,
)
from bpvar._reading.numbers import is_missing, is_number

_EUROSTAT_FLAG = re.compile(r"(?<=[\d:]) +(?:[a-z]{1,4}|[a-z]*@[A-Z])$")  # after a value or gap
_TITLE = word_set("libelle title titel name series series_name description series_description")


def read_down(grid: Grid, date: int, named: bool) -> list[RawSeries]:
    """Return the series beside column `date`, which the caller has `named` or has not."""
    above, body, names = _split_rows(grid, date, named)
    lines = [row.line for row in body]
    cells = zip_longest(names, *(row.cells for row in body), fillvalue="")
    columns = [
        RawSeries(name, [], lines, own, lines, *_codes(above, date, j), position=j)
        for j, (name, *own) in enumerate(cells)
    ]
    _check_one_table(grid, columns, date, named)
    dates, columns = calendar.gather_dates(columns.pop(date).cells, columns)
    releases = [grid.releases.get(line, ("", "")) for line in lines]
    starts = [start for start, _ in releases]
    columns = [c for c in columns if not _is_row_count(c, date)]
    columns = [replace(c, dates=dates) for c in columns if not calendar.restates_dates(c, starts)]

    if by_month := calendar.year_to_a_row(grid, dates, columns, above):
        return by_month
    times = [*zip(dates, releases, strict=True)]
    values, labels = _values_and_labels(times, columns)
    if not values:
        raise grid.error(lines[0], "there are dates but no column of numbers.", NoTableError)
    for column in columns:
        if column not in labels and {cell.lower() for cell in column.cells} == {"true", "false"}:
            grid.warn(lines[0], f"{show(column.name)} is left out. Write 1 and 0 to keep it.")
    identity = [c.cells[0] for c in labels if c.word in IDENTIFIER]
    if identity and len(values) == 1 and values[0].word in VALUE:
        values[0].name = join_labels(identity[0])  # used only if the table has one series
    for raw in values:
        if len(values) == 1 and (not raw.name or raw.word == "obs value"):
            raw.name = grid.stem
        elif not raw.name:
            raw.name = f"column {raw.position + 1}"
            if any(names):
                grid.warn(lines[0], f"a column with no name is read as {raw.name!r}.")
    if not labels:
        return values

    series, others = [], [column.cells for column in columns if column not in values]
    for key, rows in _groups(grid, labels, times, lines).items():
        codes = [other[rows[0]] for other in others if len({other[i] for i in rows}) == 1]
        for raw in values:
            known = raw.codes.union(codes, (join_labels(code, raw.name) for code in codes))
            name = join_labels(*key, raw.name if len(values) > 1 or not key else "")
            series.append(replace(raw.take(rows), name=name, codes=known))
    return series


def _groups(
    grid: Grid, labels: list[RawSeries], times: Sequence[tuple[str, object]], lines: list[int]
) -> dict[tuple[str, ...], list[int]]:
    """Return each series' rows. Labels such as US and us are one, unless they share a date."""
    keys = distinguishing_labels([column.cells for column in labels], len(lines))
    groups: dict[tuple[str, ...], list[int]] = {}
    for i, key in enumerate(keys):
        groups.setdefault(key, []).append(i)
    usual: dict[str, tuple[str, ...]] = {}
    for key in sorted(groups, key=lambda key: -len(groups[key])):
        twin = usual.setdefault(join_labels(*(plain(k).rstrip(".") for k in key)).casefold(), key)
        if twin != key and not {times[i] for i in groups[key]} & {times[i] for i in groups[twin]}:
            grid.warn(lines[groups[key][0]], f"{listing(key)} is read as {listing(twin)}.")
            groups[twin] = sorted(groups[twin] + groups.pop(key))
    return dict(sorted(groups.items(), key=lambda item: item[1][0]))


def _split_rows(grid: Grid, date: int, named: bool) -> tuple[list[Row], list[Row], list[str]]:
    """Return the rows above the observations, theirs, and the names of the columns."""
    rows = calendar.with_years_repeated(grid.rows, date)
    dated = [i for i, row in enumerate(rows) if stamp(row.at(date))]
    beside = ((i, cell) for i in dated for j, cell in enumerate(rows[i].cells) if j != date)
    start = next((i for i, cell in beside if re.match(r"\W*\d", cell)), None)  # like a number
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

    header = _find_header(rows[:start], date, used)
    _check_widths(grid, header, body, used)
    observed = {row.line for row in body}
    twin = next((j for j in range(date) if stamp(body[0].at(j))), date)
    for i, row in enumerate(rows):
        if row.line in observed or (header and row.cells == header.cells):
            continue
        if row.at(twin) and not row.at(date) and not stamp(row.at(twin)):
            row = row.replacing(date, row.at(twin))  # its label is in another column of dates
        is_title = header and row.line < header.line
        where = "title" if is_title else "inside" if start < i < end else "edge"
        _check_undated_row(grid, row, date, used, where)
    width = max(width, len(header.cells) if header else 0)
    return rows[:start], body, _column_names(rows[:start], header, width, date)


def _find_header(above: list[Row], date: int, used: list[int]) -> Row | None:
    """Pick the row of names among the rows above the data. `used` are the columns of values."""

    def names(row: Row) -> int:
        cells = [row.at(j) for j in used]
        if fold(row.at(date)) in DATE or cells == list(map(str, range(len(cells)))):
            return sum(map(bool, cells))
        return sum(not is_missing(cell) and not is_number(cell) for cell in cells)

    rows = [row for row in above if names(row) and not stamp(row.at(date))]
    if not rows:
        return None
    most = max(map(names, rows))
    for row in reversed(rows):
        if fold(row.at(date)) in DATE and 2 * names(row) >= most:
            return row
    rows = [row for row in rows if names(row) == most]
    for row in rows:
        if fold(row.at(date)) in _TITLE:
            return row
    if len(rows) > 2 and not rows[0].at(date):  # names, then labelled facts about each series
        return rows[0]
    rows = [row for row in rows if not is_note(row.at(date))] or rows
    return next((row for row in reversed(rows) if row.at(date)), rows[0])


def _column_names(above: list[Row], header: Row | None, width: int, date: int) -> list[str]:
    """Return the names, with the nearest row that tells them apart added where they repeat."""
    if header is None:
        return [""] * width
    names = [" ".join(header.at(j).split()) for j in range(width)]
    counts = Counter(name for name in names if name and not is_flag(name))
    repeated = [j for j, name in enumerate(names) if counts[name] > 1 and name != names[date]]
    position = above.index(header)
    neighbours = above[:position][-1:] + above[position + 1 :] + above[:position][-2::-1]
    for row in neighbours if repeated else ():
        longer = list(names)
        for j, group in enumerate(filled_forward(row.at(j) * (j != date) for j in range(width))):
            parts = (group, names[j]) if row.line < header.line else (names[j], group)
            if names[j] and group and j != date:
                longer[j] = ", ".join(parts)
        if len({longer[j] for j in repeated}) == len(repeated):
            return longer
    return names


def _codes(above: list[Row], date: int, column: int) -> tuple[frozenset[str], int | None]:
    """Return all that the rows above the data call a column, and its FRED-MD transform code."""
    codes = {row.at(column) for row in above}
    codes |= {m[1] for code in codes if (m := re.search(r"[(\[]([^()\[\] ]+)[)\]]$", code))}
    marks = (row.at(column) for row in above if re.match("transform|tcode", fold(row.at(date))))
    mark = next(marks, "").removesuffix(".0")
    return frozenset(codes - {""}), int(mark) if mark.isdecimal() else None


def _check_widths(grid: Grid, header: Row | None, body: list[Row], used: list[int]) -> None:
    """Refuse lines of a text file whose values may have slipped into the wrong column."""
    if grid.separator is None:
        return
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    width = len(header.cells) if header else usual
    named = width
    if header and grid.separator == ",":  # a decimal comma spills into a nameless last column
        named = max(j for j, name in enumerate(header.cells, 1) if name)
    for row in (row for row in body if len(row.cells) > named or grid.separator == " "):
        extra = row.cells[width:]
        stray = len(row.cells) > usual and bool(extra) and all(map(is_missing, extra))
        spilled = any(is_number(row.at(j)) for j in used if j >= named)
        if stray or spilled or (grid.separator == " " and usual != width):
            raise grid.error(
                row.line,
                f"there are {len(row.cells)} cells ({listing(row.cells, 6)}) where {named} are "
                f"expected. Name every column, and quote any cell that holds {grid.separator!r}.",
            )
    _check_short(grid, body, max(used, default=0), width)


def _check_short(grid: Grid, rows: list[Row], last: int, width: int) -> None:
    """Warn of lines that end before the column `last`, or refuse them if spaces separate cells."""
    if grid.separator and (short := [row for row in rows if len(row.cells) <= last]):
        line, cells = short[0].line, short[0].cells
        if grid.separator == " ":
            problem = f"a value is absent from {listing(cells, 6)}, and spaces do not show which."
            raise grid.error(line, f"{problem} Write NA in its place.")
        grid.warn(
            line,
            f"there are {len(cells)} cells where {width} are expected. The last values of such "
            f"lines ({len(short)} in all) are read as missing.",
        )


def _check_undated_row(grid: Grid, row: Row, date: int, used: list[int], where: str) -> None:
    """Raise an error, or warn, if a row without a date may be an observation.

    `where` is "title" above the header, "edge" just above or below the data, or "inside".
    """
    label = row.at(date)
    if is_note(label) or (not label and is_note(next(filter(None, row.cells)))):
        return
    values = [row.at(j) for j in used if not is_missing(row.at(j))]
    numbers = any(map(is_number, values))
    mistyped = resembles_date(label)
    if where == "title":
        lost = numbers and bool(stamp(label))
    elif where == "inside":
        lost = mistyped or bool(values)
    else:
        marked_gaps = not values and any(row.at(j) for j in used)
        lost = (mistyped and marked_gaps) or (numbers and (mistyped or is_missing(label)))
    if lost and stamp(label):
        raise grid.error(
            row.line, f"{show(label)} has values but stands above the header. Move or delete it."
        )
    if lost or _is_unsplit(row):
        problem = f"{show(label)} is not a date" if label else "the date is missing"
        raise grid.error(
            row.line,
            f"{problem} in the row {listing(row.cells, 4)}. Correct the row, delete it, or name "
            "another column with date_column=.",
        )
    if numbers and where == "edge":
        grid.warn(row.line, f"the row {show(label)} has numbers but no date and is left out.")


def _is_unsplit(row: Row) -> bool:
    """Say whether a row is an observation written with another separator."""
    for cell in row.cells:
        pieces = re.split(r"[,;|\s]+", cell)
        rest = all(is_number(piece) or is_missing(piece) for piece in pieces[1:])
        if len(pieces) > 1 and rest and is_date(pieces[0]):
            return True
    return False


def _check_one_table(grid: Grid, columns: list[RawSeries], date: int, named: bool) -> None:
    """Refuse tables side by side, whose values would all get the dates of one."""
    first = columns[date]
    for other in columns:
        start, stop = sorted((date, other.position))
        if other is first or (named and other.name != first.name) or is_flag(other.name):
            continue
        if not any(map(is_date, other.cells[:50])) or not all(
            any(is_number(cell) for column in side for cell in column.cells)
            for side in (columns[start + 1 : stop], columns[stop + 1 :])
        ):
            continue
        for line, own, text in zip(first.lines, first.cells, other.cells, strict=True):
            if (a := stamp(own)) and (b := stamp(text)) and not agree(a, b):
                raise grid.error(
                    line,
                    f"{show(own)} and {show(text)} each have values beside them. Put tables that "
                    "stand side by side in files of their own. If this is one table, give its "
                    "dates a header of their own and pass that as date_column=.",
                )


def _is_row_count(column: RawSeries, date: int) -> bool:
    """Recognise the row numbers that R and pandas write before the first column."""
    nameless = column.word in ("", "unnamed 0", "index", "rownames")
    return nameless and column.position < date and all(map(str.isdigit, column.cells))


def _values_and_labels(
    dates: Sequence[tuple[str, object]], columns: list[RawSeries]
) -> tuple[list[RawSeries], list[RawSeries]]:
    """Sort columns into series and, if the table is in long form, the labels of its rows.

    Each date comes with its vintage, if the rows name one.
    """
    # A stray repeat is a mistake to report, not a second series.
    repeats = len(dates) - len(set(dates)) > max(1, len(dates) // 20)
    sdmx = [column for column in columns if column.word == "obs value"]
    described = [c for c in columns if all(c.cells) and not is_flag(c.name)]
    if sdmx:
        return sdmx, [column for column in described if column not in sdmx]

    value = [column for column in columns if column.word in VALUE]
    naming = (c for c in described if c not in value and (repeats or c.word in IDENTIFIER))
    labels = [column for column in naming if _is_label(column, repeats, coded=bool(value))]
    codes = [column for column, after in pairwise(described) if _is_code(column, after)]
    rest = [column for column in columns if column in value or column not in labels + codes]
    if value or codes:
        rest = [c for c in rest if c in value or not _describes_values(c)]
    return [column for column in rest if _is_series(column)], labels


def _is_code(column: RawSeries, beside: RawSeries) -> bool:
    """Say whether a column only numbers the labels after it, as with a region's code and name."""
    if not all(len(cell) > 1 and cell.isdigit() for cell in column.cells):
        return False
    pairs, labels = {*zip(column.cells, beside.cells, strict=True)}, {*beside.cells}
    paired = len(pairs) == len(labels) == len({*column.cells}) <= len(column.cells) // 3
    return paired and not any(is_number(label) or is_missing(label) for label in labels)


def _describes_values(column: RawSeries) -> bool:
    """Recognise the codes and empty attributes that accompany the values of a long table."""
    coded = column.word.endswith(" id") or column.word in ("coordinate", "decimals")
    return coded or not any(column.cells)


def _is_label(column: RawSeries, repeats: bool, coded: bool) -> bool:
    """Say whether a column names series. It may hold numbers if it is `coded` or says so."""
    distinct, count = set(column.cells), len(column.cells)
    if not all(is_number(cell) or is_missing(cell) for cell in distinct):
        return len(distinct) < count and 2 * sum(map(is_number, column.cells)) < count
    named = bool(IDENTIFIER & {column.word, *column.word.split()[-1:]})
    return repeats and 2 * len(distinct) <= count and (named or coded)


def _is_series(column: RawSeries) -> bool:
    """Say whether a column must read as numbers. In doubt it must, so that none is lost."""
    if any(map(is_number, column.cells)):
        return True
    filled = [cell for cell in column.cells if not is_missing(cell)]
    if is_flag(column.name) or not column.name:
        return False
    if len(set(filled)) == 1 < len(filled):
        return filled[0].startswith(("#", "="))
    return 2 * sum(bool(re.search(r"\d|^[#=]", cell)) for cell in filled) >= len(filled)


def read_across(grid: Grid, top: int) -> list[RawSeries]:
    """Return the series below the row of dates, which is `grid.rows[top]`."""
    header = grid.rows[top]
    units = {j: found.unit for j, text in enumerate(header.cells) if (found := stamp(text))}
    usual, below = mode(units.values()), grid.rows[top + 1 :]
    # A date of another kind with no numbers below it says when the table was made.
    dated = [j for j in units if units[j] == usual or any(is_number(row.at(j)) for row in below)]
    # Eurostat's TSV packs every label into the first cell, under "freq,unit,geo\TIME_PERIOD".
    grid.eurostat = any("\\time" in text.lower() for text in header.cells)
    rows, values = [], []
    for row in below:
        cells = [row.at(j) for j in dated]
        if grid.eurostat:
            cells = [_EUROSTAT_FLAG.sub("", cell) for cell in cells]
        if all(map(is_missing, row.cells)):
            continue
        if _is_series_row(row, cells) and row.cells != header.cells:
            rows.append(row)
            values.append(cells)
    if not rows:
        raise grid.error(header.line, "there are no values below the dates.", NoTableError)
    _check_columns(grid, header, rows, dated)

    measures, series = _measures(grid.rows, top, dated), []
    dates = {measure: [header.cells[dated[k]] for k in own] for measure, own in measures.items()}
    names = _row_names(grid, header, rows, dated)
    for (name, codes), row, cells in zip(names, rows, values, strict=True):
        for measure, own in measures.items():
            when = dates[measure], [header.line] * len(own)
            what = [cells[k] for k in own], [row.line] * len(own)
            known = codes | ({measure} - {""})
            series.append(RawSeries(join_labels(name, measure), *when, *what, known))
    return series


def _measures(rows: list[Row], top: int, dated: list[int]) -> dict[str, list[int]]:
    """Group the positions in `dated` by the neighbouring row that tells repeated dates apart."""
    dates = [rows[top].cells[j] for j in dated]
    neighbours = rows[:top][-1:] + rows[top + 1 : top + 2] if len(set(dates)) < len(dates) else []
    for row in neighbours:
        labels = filled_forward(row.at(j) for j in dated)
        distinct = len({*zip(labels, dates, strict=True)}) == len(dates)
        if distinct and not any(map(is_number, labels)):
            return {m: [k for k, x in enumerate(labels) if x == m] for m in dict.fromkeys(labels)}
    return {"": list(range(len(dated)))}


def _is_series_row(row: Row, cells: list[str]) -> bool:
    """Tell a series from a section title or a footnote. "Total" may well be a series here."""
    filled = [cell for cell in cells if cell]
    note = re.match(r"(?i)[#*©]|(source|note)s?\b *:", row.cells[0])
    if note and all(stamp(cell) or not is_number(cell) for cell in filled):
        return False
    if any(is_missing(cell) or is_number(cell) for cell in filled):
        return True
    return 2 * sum(bool(re.search(r"\d", cell)) for cell in filled) > len(cells)


def _check_columns(grid: Grid, header: Row, rows: list[Row], dated: list[int]) -> None:
    """Raise an error, or warn, for numbers that do not stand under a date."""
    for j in sorted(set(range(1, max(len(row.cells) for row in rows))) - set(dated)):
        row, name = next((row for row in rows if is_number(row.at(j))), None), header.at(j)
        if row is None:
            continue
        mistyped = resembles_date(name) and header.cells.count(name) == 1
        if mistyped and (j > dated[0] or len(re.findall(r"\d", name)) > 2):
            raise grid.error(header.line, f"{show(name)} is not a date. Correct it.")
        if j > dated[0] and not name:
            raise grid.error(
                row.line, f"{show(row.at(j))} has no date above it. Give every column its date."
            )
        if j > dated[0]:
            grid.warn(header.line, f"the column {show(name)} is not a date and is left out.")
    _check_short(grid, rows, dated[-1], dated[-1] + 1)


def _row_names(
    grid: Grid, header: Row, rows: list[Row], dated: list[int]
) -> list[tuple[str, frozenset[str]]]:
    """Return each row's name, and the labels by which it may be asked for."""
    columns = range(dated[0]) or range(dated[-1] + 1, dated[-1] + 2)
    labels = [[row.at(j) for j in columns] for row in rows]
    codes = [frozenset([*label, *label[0].split(",") * grid.eurostat]) - {""} for label in labels]
    if len(columns) > 1 and fold(header.at(0)) == "line":
        # The BEA numbers its rows. That names a series only where two are called the same.
        counts = Counter(tuple(label[1:]) for label in labels)
        labels = [
            [join_labels(*rest, f"line {line}" * (counts[tuple(rest)] > 1))]
            for line, *rest in labels
        ]
    if grid.eurostat and len(columns) == 1:
        parts = [label[0].split(",") for label in labels]
        if len(set(map(len, parts))) == 1:
            labels = parts if len(rows) > 1 else [parts[0][-1:]]
    keys = distinguishing_labels(list(zip(*labels, strict=True)), len(rows))
    return [
        (join_labels(*key) or next(filter(None, label), grid.stem), own)
        for key, label, own in zip(keys, labels, codes, strict=True)
    ]
