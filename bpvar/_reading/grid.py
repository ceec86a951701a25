"""The intermediate forms of a file, rows and then series of text, and what their labels say."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

import pandas as pd

from bpvar._dates.parsing import fold, word_set

VALUE = word_set("obs_value value values valeur wert valor valore")
IDENTIFIER = word_set(
    "series series_id variable indicator country geo region location ref_area id name ticker key"
)
_FLAG = re.compile(
    r"^obs |^codes$|^decimals$|\b(flags?|status|(foot)?notes?|remarks?|comments?|updated?)\b"
)
ERROR_CELL = re.compile(r"#[^\sa-z]+[!?]|Err:\d{3}")  # in any language, as #¡VALOR!
_SPREADSHEET_ERROR = re.compile(rf"##+|#N/?[ADV]|{ERROR_CELL.pattern}")
_NOTE = re.compile(
    r"(transform\w*|tcodes?|factors|idbank|units?|multiplier|decimals|scale|series id"
    r"|fre[qc]uen(cy|cia|ce|za?)|(\w+ )*unidad(es)?|unites?|einheit"
    r"|(grand |sub)?totals?|sum|summe|gesamt|insgesamt|mean|average|median|min|max|count|std"
    r"|no obs|collection month|sources?|quelle|fuente|fonte|notes?|copyright|last updated?"
    r"|base (year|period))\b"
)
_WAY_OUT = (
    "If the layout was misunderstood, say where things are, as in dates='A5:A', values='B:D', "
    "header='4' for dates that run down, or dates='B4:4', values='5:7', header='A' across."
)


class NoTableError(ValueError):
    """A file or sheet holds nothing that looks like dated numbers."""


class StoredNumber(str):
    """The text of a cell that a workbook stores as a number, so its decimal mark is known."""


@dataclass(slots=True)
class Row:
    """The trimmed cells of one line, and its number as an editor shows it."""

    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        """Return a cell, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def replacing(self, column: int, text: str) -> "Row":
        """Return a copy with one cell changed."""
        cells = self.cells.copy()
        cells[column : column + 1] = [text]
        return Row(self.line, cells)


@dataclass(eq=False)
class RawSeries:
    """One column or row of a table, still as text, with the line of each date and each cell.

    `codes` are whatever else the file calls it, `transform` is FRED-MD's code for it, `position`
    its column, and `vintage` the date of publication in its header or its file's name.
    """

    name: str
    dates: list[str]
    date_lines: list[int]
    cells: list[str]
    lines: list[int]
    codes: frozenset[str] = frozenset()
    transform: int | None = None
    position: int = 0
    vintage: str = ""

    @property
    def word(self) -> str:
        """The name, as the vocabularies spell it."""
        return fold(self.name)

    def about(self, text: str, problem: str) -> tuple[int, str]:
        """Return the line of a cell, and a sentence about it."""
        return self.lines[self.cells.index(text)], f"{show(text)} in {show(self.name)} {problem}"

    def take(self, rows: Sequence[int]) -> "RawSeries":
        """Return the observations at these rising positions."""
        lists: list[list[Any]] = [self.dates, self.date_lines, self.cells, self.lines]
        run = slice(rows[0], rows[-1] + 1) if rows and rows[-1] - rows[0] < len(rows) else None
        a, b, c, d = (cells[run] if run else [cells[i] for i in rows] for cells in lists)
        return replace(self, dates=a, date_lines=b, cells=c, lines=d)


@dataclass(eq=False)
class Grid:
    """The rows of a text file or a sheet, without the empty ones.

    `separator` is None for a sheet. `warnings` are issued if the grid is used. `original` keeps
    the rows as the file has them, once `rows` are rearranged. `releases` has, by line, the dates
    from and until which a row's values held, if the file says so. `series` are what was found,
    or else `fault` says why there are none.
    """

    source: str
    stem: str
    rows: list[Row]
    separator: str | None = None
    sheet: str = ""
    guessed_encoding: str = ""
    eurostat: bool = False
    warnings: list[str] = field(default_factory=list)
    original: list[Row] = field(default_factory=list)
    releases: dict[int, tuple[str, str | None]] = field(default_factory=dict)
    series: list[RawSeries] = field(default_factory=list)
    fault: ValueError | None = None

    def __str__(self) -> str:
        return self.source

    def place(self, line: int) -> str:
        """Name the file and the line."""
        return f"{self.source}, {'line' if self.separator else 'row'} {line}"

    def error(self, line: int, message: str, kind: type[ValueError] = ValueError) -> ValueError:
        """Return an error with the file and the line, the cells as read, and a way out."""
        if self.guessed_encoding and not message.isascii():
            message += " If the letters look wrong, pass the file's code page as encoding=."
        return kind(f"{self.place(line)}: {message}\n\n{self._excerpt(line)}\n\n{_WAY_OUT}")

    def _excerpt(self, line: int) -> str:
        """Draw the first rows and those around `line`, labelled as in a spreadsheet."""
        rows = self.original or self.rows
        at = bisect_left(rows, line, key=lambda row: row.line)
        shown = {
            row.line: {
                letter: repr(cell if len(cell) <= 16 else f"{cell[:13]}...")[1:-1]
                for letter, cell in zip("ABCDEFGH", row.cells, strict=False)
            }
            for row in rows[:5] + rows[max(at - 1, 0) : at + 3]
        }
        return str(pd.DataFrame(list(shown.values()), list(shown)).fillna("").to_string())

    def warn(self, line: int, message: str) -> None:
        """Keep a warning that starts with the file and the line."""
        self.warnings.append(f"{self.place(line)}: {message}")


def filled_forward(cells: Iterable[str]) -> list[str]:
    """Repeat each text in the empty cells after it, as merged cells fill only their first."""
    return list(accumulate(cells, lambda before, cell: cell or before, initial=""))[1:]


def show(text: str) -> str:
    """Quote a cell for a message, shortened if it is long."""
    return repr(str(text) if len(text) <= 120 else text[:117] + "...")


def listing(names: Iterable[str], most: int = 12) -> str:
    """Quote the first few names."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def is_flag(name: str) -> bool:
    """Say whether a header announces remarks on the observations."""
    return bool(_FLAG.search(fold(name)))


def is_note(label: str) -> bool:
    """Say whether a row's label announces a comment, a total or facts about the series."""
    if _SPREADSHEET_ERROR.fullmatch(label) or (label.startswith("*") and resembles_date(label)):
        return False
    return label.startswith(("#", "*", "©")) or bool(_NOTE.match(fold(label)))


def resembles_date(label: str) -> bool:
    """Say whether a label that is no date could be a mistyped one."""
    if _SPREADSHEET_ERROR.fullmatch(label):
        return True
    return bool(re.search(r"\d", label)) and len(re.findall(r"[^\W\d]{3,}", label)) <= 1


def distinguishing_labels(columns: Sequence[Sequence[str]], count: int) -> list[tuple[str, ...]]:
    """Return, for each of `count` rows, its labels in the columns that tell rows apart.

    A column is passed over if it is constant or only restates the columns before it, as a
    country's code restates its name.
    """
    keys: list[tuple[str, ...]] = [()] * count
    for column in columns:
        finer = [(*key, label) for key, label in zip(keys, column, strict=True)]
        if len(set(finer)) > len(set(keys)):
            keys = finer
    return keys


def join_labels(*labels: str) -> str:
    """Return one name on one line."""
    return ", ".join(" ".join(label.split()) for label in labels if label)
