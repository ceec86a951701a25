"""Compiling what a model uses, before its chains start, and telling the user of the wait."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Self

import joblib
import numba
import numpy as np
from numba.core import event

from bpvar._sampler.buffers import empty_trace
from bpvar._sampler.chain import Chain, ChainState
from bpvar._sampler.hmm import draw_paths, empty_hidden
from bpvar._sampler.kernel.sweep import advance, load_advance, load_moves, load_sweep, make_moves
from bpvar._sampler.kernel.variates import stream_from
from bpvar._sampler.problem import Spec

Start = tuple[Spec, ChainState]
Job = Callable[[], Any]


class _CompileNotice(event.Listener):
    """Explains the wait, which numba reports only when its cache has nothing."""

    def __init__(self, what: str, then: Callable[[], None] = lambda: None) -> None:
        self.what, self.then, self.said = what, then, False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            print(
                f"bpvar: compiling {self.what}, which can take half a minute. "
                "Later fits use the cached result.",
                file=sys.stderr,
                flush=True,
            )
            self.then()

    def on_end(self, _: Any) -> None:
        pass


def _block_jobs(starts: list[Start]) -> list[Job]:
    """A job for each kind of block. Setting up a chain compiles its blocks, and nothing else."""
    jobs = {
        type(block): partial(Chain, spec._replace(blocks=(block,)), state, 1, 0, 1)
        for spec, state in starts
        for block in spec.blocks
    }
    return list(jobs.values())


def _load_kernel(starts: list[Start], workers: int) -> None:
    """If the sweep is not cached, other processes compile its second half and the blocks."""
    spec, state = starts[0]
    context, trace = (
        Chain(spec._replace(blocks=()), state, 1, 0, 1).context,
        empty_trace(spec, 1, 1),
    )

    def share_out() -> None:
        if (cores := min(workers, joblib.cpu_count())) > 1:
            others.start([partial(load_moves, numba.typeof(context))])
            jobs = _block_jobs(starts)
            for first in range(min(cores, len(jobs))):
                others.start(jobs[first::cores])

    notice = _CompileNotice("the sampler", share_out)
    with Processes() as others, event.install_listener("numba:compile", notice):
        load_advance(context, trace)
        others.wait()
        load_sweep(context, trace)


def ensure_compiled(starts: list[Start], workers: int) -> None:
    """Load or compile the sweep and its blocks in the calling thread, where Ctrl-C can reach it."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "bpvar cannot sample while NUMBA_DISABLE_JIT is set: its sampler runs only as compiled "
            "code. Unset that environment variable and restart Python."
        )
    collecting = gc.isenabled()
    gc.disable()  # the collector would scan the compiler's objects over and over
    try:
        if not (advance.signatures and make_moves.signatures):  # type: ignore[attr-defined]
            _load_kernel(starts, workers)
        for spec, state in starts:
            if spec.centres:
                notice = _CompileNotice("a move for these data")
                with event.install_listener("numba:compile", notice):
                    path = np.zeros(1, np.int64)
                    draw_paths(stream_from(state.rng), empty_hidden(1, 1), path, path)
            if spec.blocks:
                notice = _CompileNotice("this model's options")
                with event.install_listener("numba:compile", notice):
                    Chain(spec, state, 1, 0, 1)
    finally:
        if collecting:
            gc.enable()


# Processes that fill numba's cache, since one process compiles only one function at a time.
#
# They only save time: whatever they leave undone, the caller compiles itself when it needs it.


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
