"""The rows around a table whose dates run down: its header, and the rows to skip."""

import re
from collections import Counter

from bpvar._dates.spellings import DATE, fold, is_date, stamp
from bpvar._reading import words
from bpvar._reading.grid import Grid, Row, listing, show
from bpvar._reading.numbers import is_missing, is_number


def find_header(above: list[Row], date: int, used: list[int]) -> Row | None:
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
        if fold(row.at(date)) in words.TITLE:
            return row
    if len(rows) > 2 and not rows[0].at(date):  # names, then labelled facts about each series
        return rows[0]
    rows = [row for row in rows if not words.is_note(row.at(date))] or rows
    return next((row for row in reversed(rows) if row.at(date)), rows[0])


def column_names(above: list[Row], header: Row | None, width: int, date: int) -> list[str]:
    """Return the names, with the nearest row that tells them apart added where they repeat."""
    if header is None:
        return [""] * width
    names = [" ".join(header.at(j).split()) for j in range(width)]
    counts = Counter(name for name in names if name and not words.is_flag(name))
    repeated = [j for j, name in enumerate(names) if counts[name] > 1 and name != names[date]]
    position = above.index(header)
    neighbours = above[:position][-1:] + above[position + 1 :] + above[:position][-2::-1]
    for row in neighbours if repeated else ():
        longer, group = list(names), ""
        for j in range(width):
            group = group if j == date else row.at(j) or group  # merged cells fill only the first
            parts = (group, names[j]) if row.line < header.line else (names[j], group)
            if names[j] and group and j != date:
                longer[j] = ", ".join(parts)
        if len({longer[j] for j in repeated}) == len(repeated):
            return longer
    return names


def column_codes(above: list[Row], date: int, column: int) -> tuple[frozenset[str], int | None]:
    """Return all that the rows above the data call a column, and its FRED-MD transform code."""
    codes = {row.at(column) for row in above}
    codes |= {m[1] for code in codes if (m := re.search(r"[(\[]([^()\[\] ]+)[)\]]$", code))}
    marks = (row.at(column) for row in above if re.match("transform|tcode", fold(row.at(date))))
    mark = next(marks, "").removesuffix(".0")
    return frozenset(codes - {""}), int(mark) if mark.isdecimal() else None


def check_widths(grid: Grid, header: Row | None, body: list[Row], used: list[int]) -> None:
    """Refuse lines of a text file whose values may have slipped into the wrong column."""
    if grid.separator is None:
        return
    usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    width = len(header.cells) if header else usual
    named = width
    if header and grid.separator == ",":  # a decimal comma spills into a nameless last column
        named = max(j for j, name in enumerate(header.cells, 1) if name)
    for row in body:
        extra = row.cells[width:]
        stray = len(row.cells) > usual and bool(extra) and all(map(is_missing, extra))
        spilled = any(is_number(row.at(j)) for j in used if j >= named)
        if stray or spilled or (grid.separator == " " and usual != width):
            raise grid.error(
                row.line,
                f"there are {len(row.cells)} cells ({listing(row.cells, 6)}) where {named} are "
                f"expected. Name every column, and quote any cell that holds {grid.separator!r}.",
            )
    short = [row for row in body if len(row.cells) <= max(used, default=0)]
    if short and grid.separator == " ":
        raise grid.error(
            short[0].line,
            f"a value is absent from {listing(short[0].cells, 6)}, and spaces do not show which. "
            "Write NA in its place.",
        )
    if short:
        grid.warn(
            short[0].line,
            f"there are {len(short[0].cells)} cells where {width} are expected. The last values "
            f"of such lines ({len(short)} in all) are read as missing.",
        )


def check_undated_row(grid: Grid, row: Row, date: int, used: list[int], where: str) -> None:
    """Raise an error, or warn, if a row without a date may be an observation.

    `where` is "title" above the header, "edge" just above or below the data, or "inside".
    """
    label = row.at(date)
    if words.is_note(label) or (not label and words.is_note(next(filter(None, row.cells)))):
        return
    values = [row.at(j) for j in used if not is_missing(row.at(j))]
    numbers = any(map(is_number, values))
    mistyped = words.resembles_date(label)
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
