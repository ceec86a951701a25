"""What the blocks share in tying themselves to a chain."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from bpvar._sampler.pages import zeros

Arrays = dict[str, np.ndarray]
Watched = dict[tuple[str, tuple[int, ...]], np.ndarray]
_PATHS = ("trend", "log_variance")


def bound(entry: Any, chain: Any, parts: tuple) -> Callable[[int], None]:
    """A compiled update of one whole number, which spares numba's look-up of types at each call."""
    fast, rng = entry.compile(tuple(map(numba.typeof, (chain.rng, parts, 0)))), chain.rng
    return lambda turn: fast(rng, parts, turn)


def room_for(state: Arrays, draws: int) -> Arrays:
    """Room for that many copies of a state. Paths take most of it, and need few digits."""
    return {
        name: zeros((draws, *array.shape), np.float32 if name in _PATHS else array.dtype)
        for name, array in state.items()
    }
