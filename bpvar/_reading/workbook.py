"""Workbooks, Stata files and frames, whose cells have types, to grids of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from bpvar._dates.spellings import DATE, fold
from bpvar._reading.grid import IDENTIFIER, Grid, Row, StoredNumber, join_labels, listing, trim

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(
    rb"<c(?P<place> r=\"\w+\")?(?P<type>[^>]*)><f[^>]*?(?:/>|>(?P<formula>[^<]*)</f>)"
    rb"(?:<v ?/>|<v>(?P<result>[^<]*)</v>)?</c>"
)
_LEFT_TO_EXCEL = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')


def stem(path: Path) -> str:
    """Return the name of a file without its extension, to name a series by."""
    return Path(path.name.removesuffix(".gz")).stem


def too_large(path: Path, size: str, max_bytes: int) -> ValueError:
    """Return the error for a file past the limit."""
    return ValueError(
        f"{path} {size} more than the limit of {max_bytes:,} bytes. Download only the series you "
        "need, or raise max_bytes=."
    )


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


def is_workbook(data: bytes) -> bool:
    """Say whether a file starts as one of the containers in which workbooks come."""
    return data.startswith((_ZIP, _XLS))


def read_sheets(path: Path, data: bytes, sheet: str | int | None, limit: int) -> dict[str, Grid]:
    """Return the chosen sheet, or every visible one, by name."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    kind = "xls workbook, or one with a password"
    if data.startswith(_ZIP):
        kind, data = "workbook", _with_formulas_shown(_unpacked(path, data, limit))
    with damage(path, kind):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = book.sheet_names
    if sheet is None:
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    elif not (names := [name for k, name in enumerate(names) if sheet in (k, name)]):
        choice = listing(book.sheet_names)
        raise ValueError(f"{path} has no sheet {sheet!r}. Pass as sheet= one of {choice}.")
    grids = {}
    for name in names:
        with damage(path, kind):
            page = book.get_sheet_by_name(name, load_merged_cells=False)
        height, width = page.end or (0, 0)
        if 8 * height * width > limit:  # cells far apart take little room in the file
            raise too_large(path, "unpacks to", limit)
        with damage(path, kind):
            values = page.to_python(skip_empty_area=False, preserve_errors=True)
        rows = (Row(line, list(map(cell_text, cells))) for line, cells in enumerate(values, 1))
        grids[name] = Grid(f"{path}, sheet {name!r}", stem(path), [r for r in rows if any(r.cells)])
    return grids


def _unpacked(path: Path, data: bytes, limit: int) -> dict[str, bytes]:
    with damage(path):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if not {*archive.namelist()} & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
        raise ValueError(f"{path} is a zip archive, not a workbook. Unpack it.")
    # zipfile never returns more than a member declares, so the declared sizes bound the work.
    if (size := sum(member.file_size for member in archive.infolist())) > limit:
        raise too_large(path, f"unpacks to {size:,} bytes,", limit)
    with damage(path):
        return {name: archive.read(name) for name in archive.namelist()}


def _with_formulas_shown(members: dict[str, bytes]) -> bytes:
    """Pack a workbook in which each formula that was never calculated has its text as its result.

    Programs that leave calculating to Excel store no result, or 0 for all. calamine would give
    those as gaps or zeros.
    """
    left_to_excel = _LEFT_TO_EXCEL.search(members.get("xl/workbook.xml", b""))

    def shown(cell: re.Match[bytes]) -> bytes:
        if not zeros and (cell["result"] or b't="str"' in cell["type"]):
            return cell[0]
        return b'<c%b t="str"><v>=%b</v></c>' % (cell["place"] or b"", cell["formula"] or b"")

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, xml in members.items():
            if name.startswith("xl/worksheets/") and b"</f>" in xml:
                zeros = left_to_excel and {m["result"] for m in _FORMULA.finditer(xml)} == {b"0"}
                xml = _FORMULA.sub(shown, xml)
            archive.writestr(name, xml)
    return packed.getvalue()


def is_stata(data: bytes) -> bool:
    """Recognise the tag of Stata 13 and later, or the version and byte order of earlier ones."""
    old = len(data) > 3 and 102 <= data[0] <= 115 and data[1] <= 2 and data[2] == 1
    return old or data.startswith(b"<stata_dta>")


def read_stata(path: Path, data: bytes) -> Grid:
    """Return the variables of a Stata file, with the observations numbered as it does."""
    with damage(path, "Stata file"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        _label_panel(frame, data)
    return frame_grid(frame, str(path), stem(path))


def _label_panel(frame: pd.DataFrame, data: bytes) -> None:
    """Replace the codes that identify a panel's units by their labels. Dummies stay numbers."""
    numbers = frame.select_dtypes("number")
    keys = [name for name in frame if name not in numbers or fold(name) in DATE]
    codes = [name for name in numbers if name not in keys and numbers[name].mod(1).eq(0).all()]
    for name in sorted(
        codes, key=lambda name: (fold(name) not in IDENTIFIER, -frame[name].nunique())
    ):
        if fold(name) in IDENTIFIER or (keys and frame.duplicated(keys).any()):
            with suppress(ValueError):  # pandas refuses labels that repeat
                column = pd.read_stata(io.BytesIO(data), columns=[name])[name]
                if column.dtype == "category":
                    frame[name] = column
                    keys.append(name)


def frame_grid(frame: pd.DataFrame, source: str, name: str) -> Grid:
    """Return the names in row 0 and the observations from row 1. The index comes first."""
    columns = []
    for label, column in frame.reset_index(allow_duplicates=True).items():
        if column.dtype == "float32":  # 180.2 was meant, not 180.1999969
            column = pd.Series(column.to_numpy().astype(str).astype(float))
        header = join_labels(*map(cell_text, label if isinstance(label, tuple) else [label]))
        columns.append([header, *map(cell_text, column.astype(object).where(column.notna(), ""))])
    if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0:
        del columns[0]
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True))]
    return Grid(source, name, [row for row in rows if any(row.cells)])


def cell_text(value: Any) -> str:
    """Return a stored value as the text that means the same."""
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return trim(str(getattr(value, "value", value)))  # an error cell is an object
