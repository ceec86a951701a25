"""From what the user passes to grids of text, with the size of every file bounded.

The standard library splits text into cells because it keeps line numbers and rows of unequal
length, and `pandas.read_csv` keeps neither.
"""

import codecs
import csv
import gzip
import io
import math
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bpvar._dates.parsing import DATE, fold, stamp
from bpvar._reading.grid import IDENTIFIER, Grid, Row, StoredNumber, join_labels, listing, show
from bpvar._reading.numbers import is_number
from bpvar._reading.options import Options

File = Path | zipfile.Path
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Sources: TypeAlias = Source | Iterable[Source] | Mapping[Any, pd.DataFrame]

_SINGLE = (str, bytes, pd.DataFrame, pd.Series, io.IOBase)
_DATA_FILE = re.compile(r"(?i)(?![.~]|readme).*\.(csv|tsv|txt|xlsx?|xlsb|ods|dta|gz|zip)")
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")  # before 13: version, byte order
_FORMULA = re.compile(
    rb"<c(?P<place> r=\"\w+\")?(?P<type>[^>]*)><f[^>]*?(?:/>|>(?P<formula>[^<]*)</f>)"
    rb"(?:<v ?/>|<v>(?P<result>[^<]*)</v>)?</c>"
)
_LEFT_TO_EXCEL = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')
# Allowed more code pages, the library garbles Größe and Año in a file that is mostly digits.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_SEPARATORS = ",;\t|"
_SAMPLE = 150
_BLOCK = 1 << 20
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def checked_sources(path: Any) -> list[Path | Grid]:
    """Return file names as paths and frames as grids, and refuse URLs."""
    if isinstance(path, Mapping):
        items = {_cell_text(name): frame for name, frame in path.items()}
    elif np.iterable(path) and not isinstance(path, _SINGLE):
        items = {f"frame {k}": item for k, item in enumerate(path, 1)}
    else:
        items = {"value": path}
    if not items:
        raise ValueError("path is an empty list. Pass at least one file.")
    found: list[Path | Grid] = []
    for name, item in items.items():
        if isinstance(item, pd.DataFrame | pd.Series):
            found.append(_frame_grid(pd.DataFrame(item), f"the data {name!r}", name))
        elif not isinstance(item, str | os.PathLike) or isinstance(path, Mapping):
            raise TypeError(
                f"path must be a file name, a frame, a list of these or a dict of frames: {item!r}."
            )
        elif re.match(r"[A-Za-z][\w+.-]+://", str(item)):
            raise ValueError(f"{item} is a URL. Download the file and pass its path.")
        else:
            found.append(Path(item).expanduser())
    return found


def members(source: File | Grid, max_bytes: int) -> list[File] | None:
    """Return the data files in a folder or a zip archive, and None for any other source."""
    files: Iterable[File]
    if isinstance(source, Path) and source.is_dir():
        files = sorted(source.iterdir())
    elif isinstance(source, Path) and source.suffix.lower() == ".zip":
        archive = _archive(source, _read_bytes(source, max_bytes), "zip archive")
        files = (zipfile.Path(archive, name) for name in archive.namelist())
    else:
        return None
    return [file for file in files if file.is_file() and _DATA_FILE.fullmatch(file.name)]


def read_grids(path: File | Grid, options: Options) -> list[Grid]:
    """Return the sheets of a workbook, or the one grid of any other file."""
    if isinstance(path, Grid):
        return [path]
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Pass a file, or a list of files.")
    data, stem = _read_bytes(path, options.max_bytes), Path(path.name.removesuffix(".gz")).stem
    if data.startswith((_ZIP, _XLS)):
        sheets = _read_sheets(path, data, options.sheet, options.max_bytes)
        return [Grid(f"{path}, sheet {name!r}", stem, rows, sheet=name) for name, rows in sheets]
    if _STATA.match(data):
        with _damage(path, "Stata file"):
            return [_frame_grid(_read_stata(data), str(path), stem)]
    if data.startswith((b"%PDF", b"PAR1")):
        raise ValueError(f"{path} is a PDF or Parquet file. Save the data as CSV or as plain xlsx.")
    text, guessed = _decode(path, data, options.encoding)
    if re.match(r'(?i)\s*(<!doctype|<html|<\?xml|<table|\{["\n]|\[[{\n])', text):
        raise ValueError(
            f"{path} holds a web page, XML or JSON, not a table. Download the data as CSV or xlsx."
        )
    return [_split(Grid(str(path), stem, [], guessed_encoding=guessed), text)]


def too_large(path: File | Grid, size: str, max_bytes: int) -> ValueError:
    """Return the error for a file past the limit."""
    return ValueError(
        f"{path} {size} more than the limit of {max_bytes:,} bytes. Download only the series you "
        "need, or raise max_bytes=."
    )


@contextmanager
def _damage(path: File, kind: str) -> Iterator[None]:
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


def _archive(path: File, data: bytes, kind: str) -> zipfile.ZipFile:
    with _damage(path, kind):
        archive = zipfile.ZipFile(io.BytesIO(data))
    archive.filename = str(path)
    return archive


def _read_bytes(path: File, limit: int) -> bytes:
    """Return the content of a file, unpacked if it is gzipped."""

    def read(file: Any) -> bytes:  # stops past the limit, since a pipe or an archive has no size
        return b"".join(islice(iter(partial(file.read, _BLOCK), b""), limit // _BLOCK + 1))

    if isinstance(path, Path) and path.stat().st_size > limit:
        raise too_large(path, f"has {path.stat().st_size:,} bytes,", limit)
    guard = nullcontext() if isinstance(path, Path) else _damage(path, "file")
    with guard, path.open("rb") as file:
        data = read(file)
    if data.startswith(b"\x1f\x8b") and len(data) <= limit:
        with _damage(path, "gzip file"):
            data = read(gzip.GzipFile(fileobj=io.BytesIO(data)))
    if len(data) > limit:
        raise too_large(path, "unpacks to", limit)
    return data


def _decode(path: File, data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, and its code page if that is a guess. A byte-order mark always decides."""
    from charset_normalizer import from_bytes

    if encoding and not data.startswith(_MARKS):
        try:
            return data.decode(encoding).rstrip("\x00\x1a"), ""
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                f"{path}, line {line}: {data[error.start : error.end]!r} is not text in the "
                f"encoding {encoding!r}. Pass the right one as encoding=."
            ) from None
    # The library scores prose. It can rank a valid UTF-8 table of prices below its garbled twin.
    found = from_bytes(
        data, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    )
    for match in sorted(found, key=lambda m: (m.encoding != "utf_8", m.encoding != "cp1252")):
        text = str(match).rstrip("\x00\x1a")
        # Any bytes pass for UTF-16, but only true UTF-16 keeps its lines.
        if "\x00" not in text and (b"\x00" not in data or re.search(r"[\r\n]", text)):
            return text, "" if match.encoding == "utf_8" or match.bom else match.encoding
    raise ValueError(
        f"{path} is neither text in Unicode or cp1252 nor a workbook. Save it again as CSV without "
        "zero bytes or as xlsx, or pass its code page as encoding=, such as 'cp1250' or 'cp932'."
    )


def _split(grid: Grid, text: str) -> Grid:
    """Return the grid with its separator and rows filled in."""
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
            inner = lines[start + 1 : end]
            if inner and any(_is_observation(line, grid.separator) for line in inner):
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
    return grid


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record's last line number and its cells."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        whole = "".join(cells)  # most lines need only their blanks removed, which is fast
        clean = str.strip if whole.isascii() and "=" not in whole else _trim
        yield reader.line_num, list(map(clean, cells))


def _separator(lines: list[str]) -> str:
    """Choose the separator that leaves the most text in whole dates and numbers."""
    sample = lines if len(lines) <= 2 * _SAMPLE else lines[:_SAMPLE] + lines[-_SAMPLE:]
    scores: dict[str, tuple[bool, int]] = {}
    for separator in _SEPARATORS:
        dated, score = False, 0
        for line in (line for line in sample if separator in line):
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


def _read_sheets(
    path: File, data: bytes, sheet: str | int | None, limit: int
) -> Iterator[tuple[str, list[Row]]]:
    """Yield the name and the rows of the chosen sheet, or of every visible one."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    kind = "workbook" if data.startswith(_ZIP) else "xls workbook, or one with a password"
    if data.startswith(_ZIP):
        archive = _archive(path, data, kind)
        if not {*archive.namelist()} & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
            raise ValueError(f"{path} is a zip archive, not a workbook. Unpack it.")
        # zipfile never returns more than a member declares, so the declared sizes bound the work.
        if (size := sum(member.file_size for member in archive.infolist())) > limit:
            raise too_large(path, f"unpacks to {size:,} bytes,", limit)
        with _damage(path, kind):
            data = _with_formulas_shown({name: archive.read(name) for name in archive.namelist()})
    with _damage(path, kind):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [name for k, name in enumerate(book.sheet_names) if sheet in (k, name)]
    if sheet is None:
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    elif not names:
        choice = listing(book.sheet_names)
        raise ValueError(f"{path} has no sheet {sheet!r}. Pass as sheet= one of {choice}.")
    for name in names:
        with _damage(path, kind):
            page = book.get_sheet_by_name(name, load_merged_cells=False)
        if 8 * math.prod(page.end or (0, 0)) > limit:  # cells far apart take little room in a file
            raise too_large(path, "unpacks to", limit)
        with _damage(path, kind):
            values: Any = page.to_python(skip_empty_area=False, preserve_errors=True)
        rows = (Row(line, list(map(_cell_text, cells))) for line, cells in enumerate(values, 1))
        yield name, [row for row in rows if any(row.cells)]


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


def _read_stata(data: bytes) -> pd.DataFrame:
    """Return the variables, with labels for the codes of a panel's units. Dummies stay numbers."""
    frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    numbers = frame.select_dtypes("number")
    keys = [name for name in frame if name not in numbers or fold(name) in DATE]
    codes = [name for name in numbers if name not in keys and numbers[name].mod(1).eq(0).all()]
    codes.sort(key=lambda name: (fold(name) not in IDENTIFIER, -frame[name].nunique()))
    for name in codes:
        if fold(name) in IDENTIFIER or (keys and frame.duplicated(keys).any()):
            with suppress(ValueError):  # pandas refuses labels that repeat
                column = pd.read_stata(io.BytesIO(data), columns=[name])[name]
                if column.dtype == "category":
                    frame[name] = column
                    keys.append(name)
    return frame


def _frame_grid(frame: pd.DataFrame, source: str, name: str) -> Grid:
    """Return the names in row 0 and the observations from row 1. The index comes first."""
    columns = []
    for label, column in frame.reset_index(allow_duplicates=True).items():
        if column.dtype == "float32":  # 180.2 was meant, not 180.1999969
            column = pd.Series(column.to_numpy().astype(str).astype(float))
        header = join_labels(*map(_cell_text, label if isinstance(label, tuple) else [label]))
        columns.append([header, *map(_cell_text, column.astype(object).where(column.notna(), ""))])
    if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0:
        del columns[0]
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True))]
    return Grid(source, name, [row for row in rows if any(row.cells)])


def _cell_text(value: Any) -> str:
    """Return a stored value as the text that means the same."""
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return _trim(str(getattr(value, "value", value)))  # an error cell is an object


def _trim(text: str) -> str:
    """Remove outer blanks, invisible marks and the ="..." with which exports protect text."""
    if not text.isascii():  # an accent may be stored apart from its letter, as macOS does
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text
