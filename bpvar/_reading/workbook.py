"""An xlsx workbook to one grid of text for each sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from bpvar._reading.files import stem, too_large
from bpvar._reading.grid import Grid, Row, StoredNumber, listing, trim


def read_sheets(path: Path, data: bytes, sheet: str | int | None, limit: int) -> dict[str, Grid]:
    """Return the chosen sheet, or every visible one, by name."""
    with _damage(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise ValueError(
            f"{path} is a zip archive or a workbook other than xlsx. Unpack it, or save the data "
            "as CSV or xlsx."
        )
    # zipfile never returns more than a member declares, so the declared sizes bound the work.
    if (size := sum(member.file_size for member in members)) > limit:
        raise too_large(path, f"unpacks to {size:,} bytes,", limit)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with closing(_open(path, data, results=False)) as book:
            names = _choose(path, book.worksheets, sheet)
            return {name: _grid(path, data, book[name], limit) for name in names}


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    """Report as one error the many kinds that zip and XML readers raise for a broken file."""
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"{path} is a damaged or incomplete workbook ({error}). Download or save it again."
        ) from error


def _open(path: Path, data: bytes, results: bool) -> Any:
    """Open the workbook with its formulas, or with their stored results."""
    from openpyxl import load_workbook

    with _damage(path):
        return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _choose(path: Path, pages: list[Any], sheet: str | int | None) -> list[str]:
    names = [page.title for page in pages]
    if sheet is None:
        return [page.title for page in pages if page.sheet_state == "visible"]
    if isinstance(sheet, int) and sheet < len(names):
        return [names[sheet]]
    if isinstance(sheet, str) and sheet in names:
        return [sheet]
    raise ValueError(f"{path} has no sheet {sheet!r}. Pass as sheet= one of {listing(names)}.")


def _rows(path: Path, page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs record too small a range
    with _damage(path):
        yield from page.iter_rows()


def _grid(path: Path, data: bytes, page: Any, limit: int) -> Grid:
    rows: dict[int, list[str]] = {}
    formulas: dict[int, list[int]] = {}
    size = 0
    for line, cells in enumerate(_rows(path, page), start=1):
        # Cells far apart take little room in the file and much in memory.
        if (size := size + 8 * (len(cells) + 1)) > limit:
            raise too_large(path, "unpacks to", limit)
        if any(texts := [_text(cell.value) for cell in cells]):
            rows[line] = texts
            if columns := [j for j, cell in enumerate(cells) if cell.data_type == "f"]:
                formulas[line] = columns
    if formulas:
        with closing(_open(path, data, results=True)) as book:
            for line, cells in enumerate(_rows(path, book[page.title]), start=1):
                for j in formulas.get(line, ()):
                    # A formula that was never calculated keeps its text, and so is not a gap.
                    if cells[j].value is not None or cells[j].data_type != "n":
                        rows[line][j] = _text(cells[j].value)
    kept = [Row(line, cells) for line, cells in rows.items() if any(cells)]
    return Grid(f"{path}, sheet {page.title!r}", stem(path), kept)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return trim(str(getattr(value, "text", value)))  # an array formula is an object
