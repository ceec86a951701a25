"""What the sticks past the head say of the concentrations, with their gates integrated out.

Held fixed, the gates of even an empty stick would pin the concentrations, and a trajectory could
hardly move them. The tail's tallies say far less. Its first stick is number `opened`, and stands
at place `size` while the head has that length.
"""

import math

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import PASSED, STOPPED
from bpvar._sampler.kernel.numerics import log_gamma
from bpvar._sampler.kernel.regimes.weights import shapes_at
from bpvar._sampler.kernel.state import Context


@compiled
def _log_rising(x: float, n: float) -> float:
    """log Gamma(x + n) / Gamma(x), for a whole n."""
    if n > 4 or x > 1e50:  # a trajectory that diverges gets there, and the product would overflow
        return log_gamma(x + n) - log_gamma(x)
    product = 1.0
    for j in range(int(n)):
        product *= x + j
    return math.log(product)


@compiled
def tail_evidence(context: Context, opened: int, size: int) -> float:
    """The log probability of the tail's tallies."""
    sticks, tally, total = context.sticks, context.tallies.gates, 0.0
    for k in range(opened, sticks.size[0]):
        for g in range(len(sticks.shapes)):
            passed, stopped = tally[k, g, PASSED], tally[k, g, STOPPED]
            if passed + stopped > 0:
                a, b = shapes_at(sticks.shapes, context.table.slope, k + size - opened, g)
                total += _log_rising(a, passed) + _log_rising(b, stopped)
                total -= _log_rising(a + b, passed + stopped)
    return total


@compiled
def _rising_slope(x: float, n: float) -> float:
    """The slope of `_log_rising` in x, to a digit or two."""
    if n > 4:
        return 1 / x + math.log((x + n - 0.45) / (x + 0.55))
    return 1 / x + (n - 1) / (x + 0.4 * n + 0.2) if n > 0 else 0.0


@compiled
def tail_slopes(context: Context, opened: int, size: int, g: int) -> tuple[float, float]:
    """Roughly the slopes of the evidence in the two shapes of gate g."""
    sticks, tally, on_a, on_b = context.sticks, context.tallies.gates, 0.0, 0.0
    for k in range(opened, sticks.size[0]):
        passed, stopped = tally[k, g, PASSED], tally[k, g, STOPPED]
        if passed + stopped > 0:
            a, b = shapes_at(sticks.shapes, context.table.slope, k + size - opened, g)
            both = _rising_slope(a + b, passed + stopped)
            on_a, on_b = (
                on_a + _rising_slope(a, passed) - both,
                on_b + _rising_slope(b, stopped) - both,
            )
    return on_a, on_b
