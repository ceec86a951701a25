"""Saved results on disk: a save that loses nothing, and a load that says what is wrong."""

import contextlib
import errno
import os
import shutil
import uuid
from pathlib import Path

from bpvar._storage import container
from bpvar._storage.migrations import migrate
from bpvar._storage.records import Saved, pack, unpack
from bpvar._storage.schema import FORMAT
from bpvar._version import __version__

__all__ = ["Saved", "read", "write"]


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
        raise PermissionError(
            errno.EACCES,
            f"{path} is write-protected. Save under another name, or make it writable.",
        )


def write(path: str | os.PathLike, saved: Saved) -> None:
    """Write beside the target, then rename, so that a failure leaves the old file whole."""
    target = Path(path).expanduser().resolve()
    _check_target(path, target)
    content = container.encode(*pack(saved))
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
        start = file.read(len(container.SIGNATURE))
        if len(start) < len(container.SIGNATURE):
            raise ValueError(f"{path} is empty or truncated.")
        try:
            if start == container.SIGNATURE:
                version, header, arrays = container.decode(file)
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
