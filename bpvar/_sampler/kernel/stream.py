"""NumPy's PCG64 generator (O'Neill, 2014), with its state in a plain array.

Numba takes a `Generator` apart by running Python code, which is slow, leaks a reference, and
crashes the interpreter if Ctrl-C arrives meanwhile.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bpvar._jit import compiled

Stream = np.ndarray  # uint64: the low and high words of the state, then of the increment

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


def stream_from(state: dict) -> Stream:
    """The stream that goes on from the `state` of a PCG64 generator."""
    generator: Any = np.random.PCG64(0)
    generator.state = state  # refuses what is no such state
    numbers = generator.state["state"]
    words = [numbers[name] >> shift for name in ("state", "inc") for shift in (0, 64)]
    return np.array([word % 2**64 for word in words], np.uint64)


def state_of(rng: Stream) -> dict:
    """The stream as the `state` of a PCG64 generator."""
    low, high, step_low, step_high = map(int, rng)
    numbers = {"state": high << 64 | low, "inc": step_high << 64 | step_low}
    return {"bit_generator": "PCG64", "state": numbers, "has_uint32": 0, "uinteger": 0}


def _typed_step(context: Any, low: Any, high: Any, step_low: Any, step_high: Any) -> Any:
    """state * multiplier + increment in 128 bits, for which numba has no type."""
    words = types.UniTuple(types.uint64, 2)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        halves = [builder.zext(word, wide) for word in args]
        state, step = (builder.or_(halves[j], builder.shl(halves[j + 1], wide(64))) for j in (0, 2))
        state = builder.add(builder.mul(state, wide(_MULTIPLIER)), step)
        parts = state, builder.lshr(state, wide(64))
        return context.make_tuple(builder, words, [builder.trunc(p, args[0].type) for p in parts])

    return words(*[types.uint64] * 4), lower


_step: Any = intrinsic(_typed_step)


@compiled
def next_bits(rng: Stream) -> np.uint64:
    """64 random bits."""
    low, high = _step(rng[0], rng[1], rng[2], rng[3])
    rng[0], rng[1] = low, high
    mixed, turn = low ^ high, high >> np.uint64(58)
    return (mixed >> turn) | (mixed << ((np.uint64(64) - turn) & np.uint64(63)))


@compiled
def random(rng: Stream) -> float:
    """A draw from [0, 1): the one that `Generator.random` would give."""
    return np.int64(next_bits(rng) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]
