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
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.spellings import stamp
from bpvar._reading import workbook
from bpvar._reading.grid import Grid, Row, show, trim
from bpvar._reading.numbers import is_number
from bpvar._reading.options import Options
from bpvar._reading.workbook import damage, frame_grid, stem, too_large

Source = str | os.PathLike[str] | pd.DataFrame
Sources = Source | Iterable[Source] | Mapping[Any, pd.DataFrame]

_DATA_FILE = re.compile(r"(?i)(?![.~]|readme).*\.(csv|tsv|txt|xlsx?|xlsb|ods|dta|gz|zip)")
_OTHER_FORMATS = {b"%PDF": "a PDF document", b"PAR1": "a Parquet file"}
# Allowed more code pages, the library garbles Größe and Año in a file that is mostly digits.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_SEPARATORS = ",;\t|"
_SAMPLE = 150


def checked_sources(path: Any) -> list[Path | Grid]:
    """Return file names as paths and frames as grids, and refuse URLs."""
    if isinstance(path, Mapping):
        items = {workbook.cell_text(name): frame for name, frame in path.items()}
    elif isinstance(path, str | bytes | pd.DataFrame | pd.Series | io.IOBase) or not np.iterable(
        path
    ):
        items = {"value": path}
    else:
        items = {f"frame {k}": item for k, item in enumerate(path, 1)}
    if not items:
        raise ValueError("path is an empty list. Pass at least one file.")
    found: list[Path | Grid] = []
    for name, item in items.items():
        if isinstance(item, pd.DataFrame | pd.Series):
            found.append(frame_grid(pd.DataFrame(item), f"the data {name!r}", name))
        elif not isinstance(item, str | os.PathLike) or isinstance(path, Mapping):
            raise TypeError(
                f"path must be a file name, a frame, a list of these or a dict of frames: {item!r}."
            )
        elif re.match(r"[A-Za-z][\w+.-]+://", str(item)):
            raise ValueError(f"{item} is a URL. Download the file and pass its path.")
        else:
            found.append(Path(item).expanduser())
    return found


def members(
    source: Path | Grid, max_bytes: int, skipped: dict[str, str]
) -> Iterator[tuple[Path | Grid, bytes | None]]:
    """Yield the data files in a folder, those in a zip archive with their content, or `source`.

    An archive that cannot be unpacked is recorded in `skipped`.
    """
    if isinstance(source, Path) and source.is_dir():
        for path in sorted(source.iterdir()):
            if path.is_file() and _DATA_FILE.fullmatch(path.name):
                yield from members(path, max_bytes, skipped)
    elif isinstance(source, Path) and source.suffix.lower() == ".zip":
        try:
            yield from _unzipped(source, max_bytes)
        except ValueError as error:
            skipped[source.name] = str(error)
    else:
        yield source, None


def _unzipped(path: Path, max_bytes: int) -> Iterator[tuple[Path, bytes]]:
    data = _read_bytes(path, max_bytes)
    with damage(path, "zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.infolist():
        if _DATA_FILE.fullmatch(Path(member.filename).name):
            if member.file_size > max_bytes:
                raise too_large(path, "unpacks to", max_bytes)
            with damage(path, "zip archive"):
                data = archive.read(member)
            yield Path(f"{path}/{member.filename}"), data


def read_grids(path: Path | Grid, options: Options, data: bytes | None = None) -> dict[str, Grid]:
    """Return the sheets of a workbook by name, or the one grid of any other file."""
    if isinstance(path, Grid):
        return {"": path}
    data = _read_bytes(path, options.max_bytes) if data is None else data
    if workbook.is_workbook(data):
        return workbook.read_sheets(path, data, options.sheet, options.max_bytes)
    if workbook.is_stata(data):
        return {"": workbook.read_stata(path, data)}
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"{path} is {kind}. Save the data as CSV or as plain xlsx.")
    text, guessed = _decode(path, data, options.encoding)
    if re.match(r'(?i)\s*(<!doctype|<html|<\?xml|<table|\{["\n]|\[[{\n])', text):
        raise ValueError(
            f"{path} holds a web page, XML or JSON, not a table. Download the data as CSV or xlsx."
        )
    _split(grid := Grid(str(path), stem(path), [], guessed_encoding=guessed), text)
    return {"": grid}


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the content of a file, unpacked if it is gzipped."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Pass a file, or a list of files.")
    if path.stat().st_size > max_bytes:
        raise too_large(path, f"has {path.stat().st_size:,} bytes,", max_bytes)
    with path.open("rb") as file:
        data, size = _read_past(file, max_bytes), "holds"  # a pipe reports no size
    if data.startswith(b"\x1f\x8b") and len(data) <= max_bytes:
        with damage(path, "gzip file"):
            data, size = (
                _read_past(gzip.GzipFile(fileobj=io.BytesIO(data)), max_bytes),
                "unpacks to",
            )
    if len(data) > max_bytes:
        raise too_large(path, size, max_bytes)
    return data


def _read_past(file: io.BufferedIOBase, limit: int) -> bytes:
    """Read to the end, or until just past `limit` bytes."""
    data = bytearray()
    while len(data) <= limit and (block := file.read(1 << 20)):
        data += block
    return bytes(data)


def _decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str]:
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
        if "\x00" not in (text := str(match).rstrip("\x00\x1a")):
            return text, "" if match.encoding == "utf_8" or match.bom else match.encoding
    raise ValueError(
        f"{path} is neither text in Unicode or cp1252 nor a workbook. Save the data again as CSV "
        "or xlsx, or pass the file's code page as encoding=, such as 'cp1250' or 'cp932'."
    )


def _split(grid: Grid, text: str) -> None:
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
