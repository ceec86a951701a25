"""Random draws, from NumPy's PCG64 generator (O'Neill, 2014) with its state in a plain array.

Numba takes a `Generator` apart by running Python code, which is slow, leaks a reference, and
crashes the interpreter if Ctrl-C arrives meanwhile.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bpvar._jit import compiled
from bpvar._sampler.kernel.numerics import log_complement, logs_from_logit
from bpvar._sampler.kernel.state import ACCEPTED, PROPOSED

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


def _ziggurat(layers: int = 256, edge: float = 3.6541528853610088) -> tuple[np.ndarray, np.ndarray]:
    """The widths of layers of equal area under exp(-x**2 / 2), and its height at each."""
    tail = math.sqrt(math.pi / 2) * math.erfc(edge / math.sqrt(2))
    area = edge * math.exp(-0.5 * edge**2) + tail
    widths = [area / math.exp(-0.5 * edge**2), edge]
    while len(widths) < layers:
        height = math.exp(-0.5 * widths[-1] ** 2) + area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0]), np.exp(-0.5 * np.array([*widths, 0.0]) ** 2)


_WIDTHS, _HEIGHTS = _ziggurat()


@compiled
def uniform(rng: Stream) -> float:
    """A draw from (0, 1], which has a logarithm."""
    return 1.0 - random(rng)


@compiled
def pick(rng: Stream, n: int) -> int:
    """A draw from 0, ..., n - 1."""
    return int(random(rng) * n)


@compiled
def is_fresh(rng: Stream, same: bool, stay: float, anew: float) -> bool:
    """Draw whether a regime came from the weights, given the chances of staying and of that."""
    return not same or random(rng) * (anew + stay) < anew


@compiled
def accept(rng: Stream, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision. A NaN is rejected."""
    return log_ratio >= 0 or math.log(uniform(rng)) < log_ratio


@compiled
def count(counts: np.ndarray, accepted: bool | np.bool_) -> None:
    """Add a proposal and its outcome to a move's two counts."""
    counts[PROPOSED] += 1
    counts[ACCEPTED] += accepted


@compiled
def decide(rng: Stream, log_ratio: float, counts: np.ndarray) -> bool:
    """Like `accept`, and count the outcome."""
    accepted = accept(rng, log_ratio)
    count(counts, accepted)
    return accepted


@compiled
def draw_normal(rng: Stream) -> float:
    """A standard normal draw, by the ziggurat method (Marsaglia and Tsang, 2000a)."""
    while True:
        bits = np.int64(next_bits(rng))
        layer = bits & 255
        x = (bits >> 11) * 2.0**-52 * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        while layer == 0:  # the tail, past the edge of the lowest layer
            excess = -math.log(uniform(rng)) / _WIDTHS[1]
            if accept(rng, -0.5 * excess * excess):
                return math.copysign(_WIDTHS[1] + excess, x)
        height = _HEIGHTS[layer] + random(rng) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-0.5 * x * x):
            return x


@compiled
def draw_gamma(rng: Stream, shape: float) -> float:
    """A Gamma(shape, 1) draw, by the method of Marsaglia and Tsang (2000b). NaN gives NaN."""
    d, factor = shape - 1 / 3, 1.0
    if shape < 1:
        d, factor = d + 1, math.exp(math.log(uniform(rng)) / shape)
    spread = 1 / math.sqrt(9 * d)
    while True:
        x = draw_normal(rng)
        root = 1 + spread * x
        if root <= 0:
            continue
        v, u = root * root * root, uniform(rng)
        if u < 1 - 0.0331 * (x * x) * (x * x):
            return factor * d * v
        if not math.log(u) >= 0.5 * x * x + d * (1 - v + math.log(v)):
            return factor * d * v


@compiled
def draw_log_gamma(rng: Stream, shape: float) -> float:
    """The log of a Gamma(shape, 1) draw, which for a tiny shape lies far below the float range."""
    if shape > 1:
        return math.log(draw_gamma(rng, shape))
    return math.log(draw_gamma(rng, shape + 1)) + math.log(uniform(rng)) / shape


@compiled
def draw_log_beta(rng: Stream, a: float, b: float) -> tuple[float, float]:
    """log V and log(1 - V) for V ~ Beta(a, b)."""
    if a == 1:  # as most gates' priors are: 1 - V is a power of a uniform
        log_stop = min(math.log(uniform(rng)) / b, -1e-300)
        return log_complement(log_stop), log_stop
    return logs_from_logit(draw_log_gamma(rng, a) - draw_log_gamma(rng, b))


@compiled
def draw_binomial(rng: Stream, n: int, p: float) -> int:
    """A binomial draw, halving n by the median of n uniforms."""
    below = 0
    while n > 12 and 0 < p < 1:
        rank = (n + 1) // 2
        low = draw_gamma(rng, float(rank))
        median = low / (low + draw_gamma(rng, float(n + 1 - rank)))
        if median < p:
            below, n, p = below + rank, n - rank, (p - median) / (1 - median)
        else:
            n, p = rank - 1, p / median
    if 0 < p < 1:
        for _ in range(n):
            below += random(rng) < p
    return below + n if p >= 1 else below


@compiled
def draw_variance(rng: Stream, shape: float, scale: float, floor: float) -> float:
    """A draw from the inverse gamma, cut off below `floor`."""
    slope = shape - scale / floor if floor > 0 else -1.0
    if not slope >= 0.5 * math.sqrt(shape):  # both tests are so put that a NaN ends the loop
        while True:
            variance = math.exp(min(math.log(scale) - draw_log_gamma(rng, shape), 600.0))
            if not variance < floor:
                return variance
    # Most of the mass lies below the floor: reject under the log density's tangent there.
    while True:
        excess = -math.log(uniform(rng)) / slope
        if accept(rng, -scale / floor * (math.exp(-excess) - 1 + excess)):
            return floor * math.exp(excess)
