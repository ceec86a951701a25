"""A header and named arrays as the bytes of a NetCDF file, sealed with a checksum of them all.

The seal follows the last byte of the NetCDF, where other readers ignore it. Later formats keep it
as it is, so that any release can tell a newer file from a damaged one.
"""

import hashlib
import io
import json
import os
from typing import BinaryIO

import numpy as np

from bpvar._storage import hdf5
from bpvar._storage.migrations import checked_format_1
from bpvar._storage.schema import FORMAT, Arrays, Header
from bpvar._version import __version__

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
            file.dimensions.update(
                {k: n for k, n in dimensions.items() if k not in file.dimensions}
            )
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
