"""Tables with the dates across the top and a series in each row."""

import re
from collections import Counter
from statistics import mode

from bpvar._dates.spellings import fold, stamp
from bpvar._reading.grid import (
    Grid,
    NoTableError,
    RawSeries,
    Row,
    distinguishing_labels,
    filled_forward,
    join_labels,
    resembles_date,
    show,
)
from bpvar._reading.numbers import is_missing, is_number, without_eurostat_flag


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
            cells = [without_eurostat_flag(cell) for cell in cells]
        if all(map(is_missing, row.cells)):
            continue
        if _is_series(row, cells) and row.cells != header.cells:
            rows.append(row)
            values.append(cells)
    if not rows:
        raise grid.error(header.line, "there are no values below the dates.", NoTableError)
    _check_columns(grid, header, rows, dated)

    measures = _measures(grid.rows, top, dated)
    dates = {measure: [header.cells[dated[k]] for k in own] for measure, own in measures.items()}
    return [
        RawSeries(
            join_labels(name, measure),
            dates[measure],
            [header.line] * len(own),
            [cells[k] for k in own],
            [row.line] * len(own),
            codes | ({measure} - {""}),
        )
        for (name, codes), row, cells in zip(
            _names(grid, header, rows, dated), rows, values, strict=True
        )
        for measure, own in measures.items()
    ]


def _measures(rows: list[Row], top: int, dated: list[int]) -> dict[str, list[int]]:
    """Group the positions in `dated` by the neighbouring row that tells repeated dates apart."""
    dates = [rows[top].cells[j] for j in dated]
    neighbours = rows[:top][-1:] + rows[top + 1 : top + 2] if len(set(dates)) < len(dates) else []
    for row in neighbours:
        labels = filled_forward(row.at(j) for j in dated)
        if len({*zip(labels, dates, strict=True)}) == len(dates) and not any(
            map(is_number, labels)
        ):
            return {
                m: [k for k, own in enumerate(labels) if own == m] for m in dict.fromkeys(labels)
            }
    return {"": list(range(len(dated)))}


def _is_series(row: Row, cells: list[str]) -> bool:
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
    short = [row for row in rows if len(row.cells) <= dated[-1]]
    if short and grid.separator:
        problem = f"there are {len(short[0].cells)} cells where {dated[-1] + 1} are expected."
        if grid.separator == " ":
            raise grid.error(short[0].line, f"{problem} Write NA for each missing value.")
        grid.warn(short[0].line, f"{problem} The last values are read as missing.")


def _names(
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
