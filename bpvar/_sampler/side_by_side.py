"""Processes that fill numba's cache, since one process compiles only one function at a time.

They only save time: whatever they leave undone, the caller compiles itself when it needs it.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numba

Job = Callable[[], Any]

# `multiprocessing` would run the user's script again, and joblib's workers would stay alive.
_PROGRAM = """
import gc, os, pickle, sys
gc.disable()
sys.path[:] = pickle.load(sys.stdin.buffer)
for job in pickle.load(sys.stdin.buffer):
    job()
os._exit(0)
"""


class Processes:
    """A context in which lists of jobs run, each in a new Python. None outlives it."""

    def __init__(self) -> None:
        self._started: list[subprocess.Popen] = []

    def start(self, jobs: list[Job]) -> None:
        """Run the jobs in turn, unless Python is embedded in another program or cannot start."""
        if not Path(sys.executable or "").name.lower().startswith("python"):
            return
        folder = {"NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR)}  # type: ignore[attr-defined]
        with contextlib.suppress(OSError), tempfile.TemporaryFile() as orders:
            pickle.dump(sys.path, orders)
            pickle.dump(jobs, orders)
            orders.seek(0)
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=orders,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | folder,
            )
            self._started.append(process)

    def wait(self) -> None:
        """Until all have ended."""
        for process in self._started:
            process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._started:
            process.kill()
        self.wait()
