"""An xlsx, xls, xlsb or ods workbook to one grid of text for each sheet."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from bpvar._reading.files import stem, too_large
from bpvar._reading.grid import Grid, Row, StoredNumber, listing, trim

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Say whether a file starts as one of the containers in which workbooks come."""
    return data.startswith((_ZIP, _XLS))


def read_sheets(path: Path, data: bytes, sheet: str | int | None, limit: int) -> dict[str, Grid]:
    """Return the chosen sheet, or every visible one, by name."""
    if data.startswith(_XLS):
        return _read_other(path, data, sheet, limit, "xls workbook, or one with a password")
    with damage(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.filename: member.file_size for member in archive.infolist()}
    if not members.keys() & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
        raise ValueError(f"{path} is a zip archive, not a workbook. Unpack it.")
    # zipfile never returns more than a member declares, so the declared sizes bound the work.
    if (size := sum(members.values())) > limit:
        raise too_large(path, f"unpacks to {size:,} bytes,", limit)
    if "xl/workbook.xml" not in members:
        return _read_other(path, data, sheet, limit, "workbook")

    book = None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with suppress(ValueError):
            book = _open(path, data, results=False)
        if book is None or not book.worksheets:  # styles that openpyxl rejects, or Strict Open XML
            return _read_other(path, data, sheet, limit, "workbook")
        with closing(book):
            visible = {page.title: page.sheet_state == "visible" for page in book.worksheets}
            names = _choose(path, visible, sheet)
            return {name: _grid(path, data, book[name], limit) for name in names}


@contextmanager
def damage(path: Path, kind: str = "workbook") -> Iterator[None]:
    """Report as one error the many kinds that libraries raise for a broken file."""
    try:
        yield
    except (Warning, MemoryError):  # neither says anything about the file
        raise
    except BaseException as error:
        # A panic in compiled Rust is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(
            f"{path} is a damaged or incomplete {kind} ({error}). Download or save it again."
        ) from error


def _read_other(
    path: Path, data: bytes, sheet: str | int | None, limit: int, kind: str
) -> dict[str, Grid]:
    """Read with calamine what openpyxl cannot. Only openpyxl shows formulas and errors."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with damage(path, kind):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    visible = {page.name: page.visible == SheetVisibleEnum.Visible for page in book.sheets_metadata}
    grids = {}
    for name in _choose(path, visible, sheet):
        with damage(path, kind):
            page = book.get_sheet_by_name(name, load_merged_cells=False)
        height, width = page.end or (0, 0)
        if 8 * height * width > limit:
            raise too_large(path, "unpacks to", limit)
        with damage(path, kind):
            values = page.to_python(skip_empty_area=False)
        rows = (Row(line, list(map(cell_text, cells))) for line, cells in enumerate(values, 1))
        kept = [row for row in rows if any(row.cells)]
        grids[name] = Grid(f"{path}, sheet {name!r}", stem(path), kept)
    return grids


def _open(path: Path, data: bytes, results: bool) -> Any:
    """Open the workbook with its formulas, or with their stored results."""
    from openpyxl import load_workbook

    with damage(path):
        return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _choose(path: Path, visible: dict[str, bool], sheet: str | int | None) -> list[str]:
    names = list(visible)
    if sheet is None:
        return [name for name in names if visible[name]]
    if isinstance(sheet, int) and sheet < len(names):
        return [names[sheet]]
    if isinstance(sheet, str) and sheet in names:
        return [sheet]
    raise ValueError(f"{path} has no sheet {sheet!r}. Pass as sheet= one of {listing(names)}.")


def _rows(path: Path, page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs record too small a range
    with damage(path):
        yield from page.iter_rows()


def _grid(path: Path, data: bytes, page: Any, limit: int) -> Grid:
    rows: dict[int, list[str]] = {}
    formulas: dict[int, list[int]] = {}
    size = 0
    for line, cells in enumerate(_rows(path, page), start=1):
        # Cells far apart take little room in the file and much in memory.
        if (size := size + 8 * (len(cells) + 1)) > limit:
            raise too_large(path, "unpacks to", limit)
        if any(texts := [cell_text(cell.value) for cell in cells]):
            rows[line] = texts
            if columns := [j for j, cell in enumerate(cells) if cell.data_type == "f"]:
                formulas[line] = columns
    if formulas:
        with closing(_open(path, data, results=True)) as book:
            results = {
                (line, j): cell_text(cells[j].value)
                for line, cells in enumerate(_rows(path, book[page.title]), start=1)
                for j in formulas.get(line, ())
                if cells[j].value is not None or cells[j].data_type != "n"
            }
        # A formula that was never calculated keeps its text, and so is neither a gap nor 0.
        if set(results.values()) != {"0"} or not _awaits_calculation(data):
            for (line, j), text in results.items():
                rows[line][j] = text
    kept = [Row(line, cells) for line, cells in rows.items() if any(cells)]
    return Grid(f"{path}, sheet {page.title!r}", stem(path), kept)


def _awaits_calculation(data: bytes) -> bool:
    """Say whether the writer left calculating to Excel. XlsxWriter then stores 0 for results."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        settings = archive.read("xl/workbook.xml")
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', settings))


def cell_text(value: Any) -> str:
    """Return a stored value as the text that means the same."""
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return trim(str(getattr(value, "text", value)))  # an array formula is an object
