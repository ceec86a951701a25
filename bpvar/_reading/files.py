"""From a path to bytes of a bounded size, and from bytes to text."""

import codecs
import gzip
import io
import re
import zlib
from contextlib import suppress
from pathlib import Path

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {b"%PDF": "a PDF document", b"PAR1": "a Parquet file"}
# The character that follows a year in dates has other bytes in each of these code pages.
_YEAR_SIGNS = {"gb18030": "年", "cp932": "年", "cp950": "年", "euc_jp": "年", "cp949": "년"}


def stem(path: Path) -> str:
    """Return the name of a file without its extension, to name a series by."""
    return Path(path.name.removesuffix(".gz")).stem


def too_large(path: Path, size: str, max_bytes: int) -> ValueError:
    """Return the error for a file past the limit."""
    return ValueError(
        f"{path} {size} more than the limit of {max_bytes:,} bytes. Download only the series you "
        "need, or raise max_bytes=."
    )


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the content of a file, unpacked if it is gzipped."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Pass a file, or a list of files.")
    if path.stat().st_size > max_bytes:
        raise too_large(path, f"has {path.stat().st_size:,} bytes,", max_bytes)
    with path.open("rb") as file:
        data = _read_past(file, max_bytes)
    if len(data) > max_bytes:  # a pipe reports no size
        raise too_large(path, "holds", max_bytes)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _read_past(gzip.GzipFile(fileobj=io.BytesIO(data)), max_bytes)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file. Download it again.") from error
        if len(data) > max_bytes:
            raise too_large(path, "unpacks to", max_bytes)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"{path} is {kind}. Save the data as CSV or as plain xlsx.")
    return data


def _read_past(file: io.BufferedIOBase, limit: int) -> bytes:
    """Read to the end, or until just past `limit` bytes."""
    data = bytearray()
    while len(data) <= limit and (block := file.read(1 << 20)):
        data += block
    return bytes(data)


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, and its encoding if that is a guess. A byte-order mark always decides."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text, guessed = data.decode(known or "utf-8"), ""
    except UnicodeDecodeError as error:
        if known:
            line = data[: error.start].decode(known, "replace").count("\n") + 1
            remedy = "The file is damaged." if marked else "Pass the right one as encoding=."
            raise ValueError(
                f"{path}, line {line}: {data[error.start : error.end]!r} is not text in the "
                f"encoding {known!r}. {remedy}"
            ) from None
        text, guessed = _guess(data)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(
            f"{path}, line {line}: there is a zero byte, so this is neither text nor a "
            "workbook. Save the data again as CSV or xlsx, or pass encoding= if it is text."
        )
    opening = text[:200].lstrip().lower()
    if opening.startswith(("<!doctype", "<html", "<?xml", "<table", '{"', "[{", "{\n", "[\n")):
        raise ValueError(
            f"{path} holds a web page, XML or JSON, not a table. Download the data as CSV or xlsx."
        )
    return text, guessed


def _guess(data: bytes) -> tuple[str, str]:
    for encoding, sign in _YEAR_SIGNS.items():
        if re.search(rb"\d{4}" + re.escape(sign.encode(encoding)), data):
            with suppress(UnicodeDecodeError):
                return data.decode(encoding), encoding
    return data.decode("cp1252", "replace"), "Windows-1252"


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 by the zero that accompanies each digit and Latin letter."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
