"""What the steps of reading hand to one another: rows of text, then series of text."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bpvar._dates.words import fold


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
        return Row(self.line, [*self.cells[:column], text, *self.cells[column + 1 :]])


@dataclass
class Grid:
    """The rows of a text file or a sheet, without the empty ones.

    `separator` is None for a sheet. `notices` become warnings if the grid is used.
    """

    source: str
    stem: str
    rows: list[Row]
    separator: str | None = None
    guessed_encoding: str = ""
    eurostat: bool = False
    notices: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        """Name the file and the line."""
        return f"{self.source}, {'line' if self.separator else 'row'} {line}"

    def error(self, line: int, message: str) -> ValueError:
        """Return an error that starts with the file and the line."""
        if self.guessed_encoding and not message.isascii():
            message += " If the letters look wrong, pass the file's code page as encoding=."
        return ValueError(f"{self.place(line)}: {message}")

    def notice(self, line: int, message: str) -> None:
        """Keep a warning that starts with the file and the line."""
        self.notices.append(f"{self.place(line)}: {message}")


@dataclass(eq=False)
class Column:
    """The header of a column and its cells in the rows of observations."""

    position: int
    name: str
    cells: list[str]
    codes: frozenset[str] = frozenset()
    transform: int | None = None

    @property
    def word(self) -> str:
        """The header, as the vocabularies spell it."""
        return fold(self.name)


@dataclass
class RawSeries:
    """One series, still as text, with the line of each date and each value.

    `codes` are whatever else the file calls it, and `transform` is FRED-MD's code for it.
    """

    name: str
    dates: list[str]
    date_lines: list[int]
    values: list[str]
    lines: list[int]
    codes: frozenset[str] = frozenset()
    transform: int | None = None


def show(text: str) -> str:
    """Quote a cell for a message, shortened if it is long."""
    return repr(str(text) if len(text) <= 120 else text[:117] + "...")


def listing(names: Iterable[str], most: int = 12) -> str:
    """Quote the first few names."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def trim(text: str) -> str:
    """Remove outer blanks, invisible marks and the ="..." with which exports protect text."""
    text = (text if text.isascii() else text.translate(_INVISIBLE)).strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text
