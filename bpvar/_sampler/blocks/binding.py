"""What the blocks share in tying themselves to a chain."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

Arrays = dict[str, np.ndarray]
Watched = dict[tuple[str, tuple[int, ...]], np.ndarray]


def bound(entry: Any, chain: Any, parts: tuple) -> Callable[[int], None]:
    """A compiled update of one whole number, which spares numba's look-up of types at each call."""
    fast, rng = entry.compile(tuple(map(numba.typeof, (chain.rng, parts, 0)))), chain.rng
    return lambda turn: fast(rng, parts, turn)
