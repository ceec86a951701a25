"""Saved results on disk: a save that loses nothing, and a load that says what is wrong.

A file is NetCDF, followed by a seal with a checksum of all its bytes, which other readers ignore.
Later formats keep the seal as it is, so that any release can tell a newer file from a damaged one.
"""

import contextlib
import errno
import hashlib
import io
import json
import os
import shutil
import uuid
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bpvar import __version__
from bpvar._storage import hdf5
from bpvar._storage.migrations import FORMAT, Arrays, Header, checked_format_1, migrate
from bpvar._storage.schema import Saved, pack, unpack

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARK = b"bpvar sha256"
SEAL_SIZE = len(_MARK) + hashlib.sha256().digest_size
_PIECE = 1 << 20


def seal(content: bytes | memoryview) -> bytes:
    """The bytes that end a file with this content."""
    return _MARK + hashlib.sha256(content).digest()


def _is_sealed(file: BinaryIO) -> bool:
    """Whether the file ends in a seal. One that does not match is refused."""
    size = file.seek(max(0, file.seek(0, os.SEEK_END) - SEAL_SIZE))
    if file.read(len(_MARK)) != _MARK:
        return False
    expected, digest = file.read(), hashlib.sha256()
    file.seek(0)
    for start in range(0, size, _PIECE):
        digest.update(file.read(min(_PIECE, size - start)))
    if digest.digest() != expected:
        raise ValueError("its checksum does not match")
    return True


def encode(header: Header, arrays: Arrays) -> memoryview:
    """The whole file. HDF5 can crash the process when a disk fills up, so it writes to memory."""
    import h5netcdf

    # NetCDF has no booleans, and reads a dimension of length 0 as unlimited. So the header lists
    # every array's type and shape, and empty arrays are only there.
    listed = {name: [values.dtype.name, values.shape] for name, values in arrays.items()}
    text = json.dumps(header | {"arrays": listed})
    stored = {name: values for name, values in arrays.items() if values.size}
    stored["header"] = np.frombuffer(text.encode(), np.uint8)
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs["bpvar_format"], file.attrs["bpvar_version"] = FORMAT, __version__
        for name, values in stored.items():
            dimensions = {f"axis{axis}_of_{size}": size for axis, size in enumerate(values.shape)}
            new = {k: n for k, n in dimensions.items() if k not in file.dimensions}
            file.dimensions.update(new)
            packing = {"compression": "gzip", "compression_opts": 1} if values.size > 1000 else {}
            plain = values.astype(np.int8) if values.dtype == bool else values
            file.create_variable(name, tuple(dimensions), data=plain, **packing)
    content.seek(0, os.SEEK_END)
    content.write(seal(content.getbuffer()))
    return content.getbuffer()


def decode(file: BinaryIO) -> tuple[int, Header, Arrays]:
    """A file's format (0 if it is not bpvar's) and, if it is one that we read, its contents."""
    sealed = _is_sealed(file)
    parsed = hdf5.parse(file, range(2, FORMAT + 1)) if sealed else hdf5.parse_format_1(file)
    version, stored = parsed.version, parsed.arrays
    if version == 0 or version > FORMAT:
        return version, {}, {}
    if version == 1:
        return version, *checked_format_1(parsed.checksum, stored)
    if not sealed:
        raise ValueError("the checksum at its end is missing")
    header, arrays = json.loads(stored["header"].tobytes()), {}
    for name, (dtype, shape) in header.pop("arrays").items():
        values = stored[name] if all(shape) else np.zeros(shape)
        if values.shape != tuple(shape):
            raise ValueError(f"{name} has the wrong shape, {values.shape}")
        arrays[name] = values.astype(dtype, copy=False)
    return version, header, arrays


def _check_target(path: str | os.PathLike, target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file name, such as results.nc.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: there is no folder {target.parent}.")
    if not target.exists():
        return
    if not target.is_file():
        raise OSError(f"{path} is a device or a pipe. Give a file name, such as results.nc.")
    # A rename would replace even a protected file, and `access` lets root write to anything.
    if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        message = f"{path} is write-protected. Save under another name, or make it writable."
        raise PermissionError(errno.EACCES, message)


def write(path: str | os.PathLike, saved: Saved) -> None:
    """Write beside the target, then rename, so that a failure leaves the old file whole."""
    target = Path(path).expanduser().resolve()
    _check_target(path, target)
    content = encode(*pack(saved))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    cure = "Choose a folder that is writable and has room."
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
            cure = "If another program has the file open, close it there; or use another name."
        os.replace(draft, target)
    except OSError as error:  # it names the draft, which means nothing to a user
        cause = error.strerror or error
        message = f"Cannot save to {path} ({cause}). {cure}"
        raise (OSError(error.errno, message) if error.errno else OSError(message)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def read(path: str | os.PathLike) -> Saved:
    """Read a file of any format up to ours."""
    source, version = Path(path).expanduser(), 0
    foreign = (
        f"{path} is not a bpvar results file, or is damaged. Only files written by results.save "
        "can be loaded."
    )
    if source.is_fifo():  # opening it would wait for a writer
        raise ValueError(foreign)
    with source.open("rb") as file:
        start = file.read(len(SIGNATURE))
        if len(start) < len(SIGNATURE):
            raise ValueError(f"{path} is empty or truncated.")
        try:
            if start == SIGNATURE:
                version, header, arrays = decode(file)
            if 1 <= version <= FORMAT:
                return unpack(*migrate(version, header, arrays))
        except MemoryError:
            raise
        except Exception as error:  # HDF5 reports damage through many kinds of exception
            raise ValueError(f"{path} is truncated or damaged ({error}). Save it again.") from error
    if not version:
        raise ValueError(foreign)
    raise ValueError(
        f"{path} has format {version}, newer than the format {FORMAT} that bpvar {__version__} "
        "reads. Upgrade bpvar to load it."
    )
