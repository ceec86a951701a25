"""Special functions for the sweep.

The C library's `exp` and `log` do not vectorise, and its `lgamma` writes a global that threads
would fight over, so the hot loops use these instead.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bpvar._jit import compiled, reduction
from bpvar._sampler.kernel.lanes import LOG2_E, Lanes, clip, exp2

LOG_2 = math.log(2.0)
# A kernel relative to the observation's current one is held within exp(+-300). No sum overflows,
# and what the floor adds lies a hundred digits below rounding.
LOG_KERNEL_LIMIT = 300.0
# Wraps a constant argument, for whose value numba would otherwise compile a copy of the callee.
plain: Any = np.int64


def _reinterpret(source: Any, target: Any, machine_type: Any) -> Any:
    def typed(context: Any, value: Any) -> Any:
        return target(source), lambda _, builder, __, args: builder.bitcast(args[0], machine_type)

    return intrinsic(typed)


_bits = _reinterpret(types.float64, types.int64, ir.IntType(64))
_float = _reinterpret(types.int64, types.float64, ir.DoubleType())


@compiled
def bounded_exp(x: float) -> float:
    """exp(x) to 13 digits, with x clipped to the kernel limit, free of branches and calls."""
    x = x if x > -LOG_KERNEL_LIMIT else -LOG_KERNEL_LIMIT
    x = x if x < LOG_KERNEL_LIMIT else LOG_KERNEL_LIMIT
    rounded = x * (1 / LOG_2) + 6755399441055744.0  # 1.5 * 2**52 leaves the integer in the low bits
    r = x - (rounded - 6755399441055744.0) * LOG_2
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * high)) * _float((_bits(rounded) + 1023) << 52)


@compiled
def bounded_exps(x: Lanes) -> Lanes:
    """Likewise, in each lane."""
    return exp2(clip(x, -LOG_KERNEL_LIMIT, LOG_KERNEL_LIMIT) * LOG2_E)


@reduction
def sum_of_logs(
    values: np.ndarray, multiples: np.ndarray, first: np.uint64, last: np.uint64
) -> float:
    """The sum of multiples * log(values) over a range, each log to 13 digits."""
    total = 0.0
    for t in range(first, last):
        # value = 2**exponent * mantissa, with the mantissa within a factor sqrt(2) of 1
        bits = _bits(values[t]) + (0x3FF0000000000000 - 0x3FE6A09E667F3BCD)
        exponent = np.int32((bits >> 52) - 1023)
        mantissa = _float((bits & 0xFFFFFFFFFFFFF) + 0x3FE6A09E667F3BCD)
        s = (mantissa - 1) / (mantissa + 1)
        z = s * s
        z2 = z * z
        low = (2 + z * (2 / 3)) + z2 * (2 / 5 + z * (2 / 7))
        high = (2 / 9 + z * (2 / 11)) + z2 * (2 / 13 + z * (2 / 15))
        total += multiples[t] * (exponent * LOG_2 + s * (low + z2 * z2 * high))
    return total


@compiled
def log_gamma(x: float) -> float:
    """log Gamma(x) for x > 0, by Stirling's series."""
    shifted = 0.0
    if x < 8.0:
        shifted = math.log(x * (x + 1) * (x + 2) * (x + 3) * (x + 4) * (x + 5) * (x + 6) * (x + 7))
        x += 8.0
    z = 1 / (x * x)
    series = 1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z * (1 / 1188))))
    return (x - 0.5) * math.log(x) - x + 0.9189385332046727 + series / x - shifted


@compiled
def log_beta(a: float, b: float) -> float:
    """log B(a, b)."""
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b)


@compiled
def log_gamma_cdf(shape: float, x: float) -> float:
    """log P(X < x) for X ~ Gamma(shape, 1)."""
    if x > shape + 40 + 10 * math.sqrt(shape):
        return 0.0
    term, total, n = 1.0, 1.0, shape
    while term > 1e-16 * total:
        n += 1
        term *= x / n
        total += term
    return shape * math.log(x) - x - log_gamma(shape + 1) + math.log(total)


@compiled
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    if a < b:
        return b + math.log1p(math.exp(a - b))
    return a + math.log1p(math.exp(b - a))


@compiled
def logs_from_logit(logit: float) -> tuple[float, float]:
    """log V and log(1 - V), both to full precision."""
    small = math.log1p(math.exp(-abs(logit)))
    return (-small, -logit - small) if logit > 0 else (logit - small, -small)


@compiled
def log_complement(x: float) -> float:
    """log(1 - exp(x)) for x < 0, to full precision."""
    return math.log1p(-math.exp(x)) if x < -1 else math.log(-math.expm1(x))
