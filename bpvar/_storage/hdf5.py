"""Parsing HDF5: here if the bytes are known to be whole, and otherwise in a process of its own.

On damaged bytes the HDF5 library can crash, or spin for good and deaf to Ctrl-C. That process runs
this file as a script, so it imports nothing from bpvar.
"""

import faulthandler
import io
import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import h5py
import numpy as np

# The CPU time that parsing may take: many times what a whole file needs.
_SECONDS, _BYTES_PER_SECOND = 3.0, 2e6
_MOST_COMPRESSION = 1100  # deflate cannot pass 1,032 to 1
_STARTED = b"bpvar is parsing\n"


class Parsed(NamedTuple):
    """A file's format (0 if it is not bpvar's), format 1's checksum, and its variables."""

    version: int
    checksum: str
    arrays: dict[str, np.ndarray]


def parse(file: BinaryIO, formats: range) -> Parsed:
    """Read the attributes, and the variables too if the file has one of these formats."""
    size = file.seek(0, os.SEEK_END)
    with h5py.File(file, "r") as content:
        version = int(np.ravel(content.attrs.get("bpvar_format", 0))[0])
        if version not in formats:
            return Parsed(version, "", {})
        variables = {name: content[name] for name in content if not content[name].is_scale}
        if sum(variable.nbytes for variable in variables.values()) > _MOST_COMPRESSION * size:
            raise ValueError("its arrays are larger than it can hold")
        arrays = {name: variable[...] for name, variable in variables.items()}
        return Parsed(version, str(content.attrs.get("checksum", "")), arrays)


def parse_format_1(file: BinaryIO) -> Parsed:
    """Parse bytes that nothing vouches for, and give up on them after a few seconds."""
    seconds = _SECONDS + os.fstat(file.fileno()).st_size / _BYTES_PER_SECOND
    output = b""
    if sys.executable and not getattr(sys, "frozen", False):
        command = [sys.executable, "-P", __file__, str(seconds)]
        env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        # Sharing `file` would move it under its buffer.
        with open(file.name, "rb") as own, suppress(OSError):
            done = subprocess.run(command, stdin=own, capture_output=True, env=env)
            output = done.stdout
    _, started, answer = output.partition(_STARTED)
    if not started:  # where no second Python can run, whole files must still open
        return parse(file, range(1, 2))
    if done.returncode:
        raise ValueError(answer.decode(errors="replace")[:200] or "HDF5 cannot get through it")
    stream = io.BytesIO(answer)
    version, checksum, *names = np.load(stream).tolist()
    return Parsed(int(version), checksum, {name: np.load(stream) for name in names})


def _answer(seconds: float) -> None:
    """Parse standard input to standard output. The limit holds even if the caller is gone."""
    output, answer = sys.stdout.buffer, io.BytesIO()
    output.write(_STARTED)
    output.flush()
    if hasattr(signal, "setitimer"):  # CPU time, so that a busy machine refuses no whole file
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, seconds)
    else:
        faulthandler.dump_traceback_later(3 * seconds, exit=True)
    try:
        version, checksum, arrays = parse(sys.stdin.buffer, range(1, 2))
        for values in (np.array([str(version), checksum, *arrays]), *arrays.values()):
            np.save(answer, values, allow_pickle=False)
    except Exception as error:  # HDF5 reports damage through many kinds of exception
        output.write(str(error).encode(errors="replace"))
        sys.exit(1)
    output.write(answer.getbuffer())


if __name__ == "__main__":
    _answer(float(sys.argv[1]))
