"""Compiling what a model uses, before its chains start, and telling the user of the wait."""

import gc
import sys
from typing import Any

import numba
import numpy as np
from numba.core import event

from bpvar._sampler.chain import Chain, ChainState
from bpvar._sampler.jumps.labels import filter_and_draw
from bpvar._sampler.kernel.stream import stream_from
from bpvar._sampler.kernel.sweep import advance
from bpvar._sampler.spec import Spec


class _CompileNotice(event.Listener):
    """Explains the wait, which numba reports only when its cache has nothing."""

    def __init__(self, what: str) -> None:
        self.what, self.said = what, False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            print(
                f"bpvar: compiling {self.what}, which can take half a minute. "
                "Later fits use the cached result.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, _: Any) -> None:
        pass


def ensure_compiled(spec: Spec, state: ChainState) -> None:
    """Load or compile the sweep and its blocks in the calling thread, where Ctrl-C can reach it."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError(
            "bpvar cannot sample while NUMBA_DISABLE_JIT is set: its sampler runs only as compiled "
            "code. Unset that environment variable and restart Python."
        )
    collecting = gc.isenabled()
    gc.disable()  # the collector would scan the compiler's objects over and over
    try:
        if not advance.signatures:  # type: ignore[attr-defined]
            with event.install_listener("numba:compile", _CompileNotice("the sampler")):
                Chain(spec._replace(blocks=()), state, 1, 0, 1)._advance  # noqa: B018
        if spec.centres:
            with event.install_listener("numba:compile", _CompileNotice("a move for these data")):
                one = np.ones((1, 1)), np.ones(1), 0.0, np.zeros(1, np.int64), np.ones(1, bool)
                filter_and_draw(stream_from(state.rng), *one)
        if spec.blocks:
            with event.install_listener("numba:compile", _CompileNotice("this model's options")):
                Chain(spec, state, 1, 0, 1)
    finally:
        if collecting:
            gc.enable()
