"""Text to rows of cells.

The standard library's reader does the splitting because it keeps line numbers and rows of unequal
length, and `pandas.read_csv` keeps neither.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress

from bpvar._dates.spellings import stamp
from bpvar._reading.grid import Grid, Row, show, trim
from bpvar._reading.numbers import is_number

_SEPARATORS = ",;\t|"
_SAMPLE = 150


def split(grid: Grid, text: str) -> None:
    """Fill in the grid's separator and rows."""
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        grid.separator, lines[0] = declared[1], ""
    else:
        grid.separator = _separator(lines)
    if grid.separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]

    start = 0
    try:
        for end, cells in _records(lines, grid.separator):
            if any(_is_observation(line, grid.separator) for line in lines[start + 1 : end]):
                raise csv.Error
            if any(cells):
                grid.rows.append(Row(start + 1, cells))
            start = end
    except csv.Error:
        raise grid.error(
            start + 1,
            f"a cell in {show(lines[start])} does not end, most likely because a quotation mark "
            "is not closed. Close or remove the mark.",
        ) from None


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record's last line number and its cells."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [trim(cell) for cell in cells]


def _separator(lines: list[str]) -> str:
    """Choose the separator that leaves the most text in whole dates and numbers."""
    sample = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    scores: dict[str, tuple[bool, int]] = {}
    for separator in _SEPARATORS:
        dated, score = False, 0
        for line in sample:
            with suppress(csv.Error):
                cells = next(_records([line[:2000]], separator))[1]
                if len(cells) > 1:
                    dated = dated or any(map(stamp, cells))
                    score += sum(len(c) for c in cells if is_number(c) or stamp(c))
        scores[separator] = dated, score
    best = max(scores, key=scores.__getitem__)
    spaced = sum(
        len(line) for line in sample if _is_observation(line, None) and stamp(line.split()[0])
    )
    separated = sum(len(line) for line in sample if best in line) if scores[best][0] else 0
    return " " if spaced > separated else best


def _is_observation(line: str, separator: str | None) -> bool:
    """Say whether a line, split without regard to quotes, has a date and a number."""
    cells = [cell.strip(' "') for cell in line.split(separator)]
    return any(map(stamp, cells)) and sum(1 for c in cells if is_number(c) or stamp(c)) > 1
