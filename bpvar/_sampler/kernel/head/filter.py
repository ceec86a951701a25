"""The head's exact likelihood under persistence, by the forward filter (Hamilton, 1989).

Labels and fresh draws are both summed out.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CENTRE,
    CURRENT,
    CURVATURE,
    GATES,
    LEAVES,
    LEFT,
    LOCATION,
    MULTIPLE,
    PEAK,
    PRECISIONS,
    REFERENCE,
    STAYS,
    TAKEN,
    WEIGHT,
)
from bpvar._sampler.kernel.lanes import LOG2_E, Lanes, clip, exp2, filled, lane_sum, load, store
from bpvar._sampler.kernel.numerics import LOG_KERNEL_LIMIT
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Context, Head, Observations

# Filtered probabilities are rescaled only when their sum leaves this range, which no one step
# can carry past the float range.
SMALLEST_SUM, LARGEST_SUM = 1e-100, 1e100
_LIMIT = LOG_KERNEL_LIMIT * LOG2_E


@compiled
def _describe_head(head: Head, size: int, i: int) -> float:
    """Lay series i's sticks side by side in `head.lanes`, and return the weight that they leave."""
    lanes, left = head.lanes, 1.0
    for field in range(len(lanes)):
        store(lanes, (field, 0), 0.0)
    for k in range(size):
        gates = head.order[CURRENT, GATES, k]
        lanes[LOCATION, k], variance = atom_of(head.atoms, head.order[CURRENT, ATOMS, k], i)
        lanes[CURVATURE, k], lanes[PEAK, k] = -0.5 / variance, -0.5 * math.log(variance)
        lanes[WEIGHT, k] = left * head.breaks[gates, i, TAKEN]
        left *= head.breaks[gates, i, LEFT]
    return left


@compiled
def kernels(lanes: np.ndarray, resid: float, precision: float, reference: float) -> Lanes:
    """An observation's density under each of the head's sticks, over its reference."""
    error = resid - load(lanes, (LOCATION, 0))
    exponent = load(lanes, (CURVATURE, 0)) * precision * error * error + load(lanes, (PEAK, 0))
    return exp2(clip((exponent - reference) * LOG2_E, -_LIMIT, _LIMIT))


@hot
def filtered_likelihood(context: Context, size: int) -> float:
    """The log likelihood of all series, up to a constant, given the spells past the head."""
    head, obs, stats, total = context.head, context.obs, context.fine.stats, 0.0
    lanes = head.lanes
    for i in range(obs.rho.size):
        left, rho = _describe_head(head, size, i), obs.rho[i]
        if head.tail_draws[i] > 0:
            total += head.tail_draws[i] * math.log(left)
        total += head.known[STAYS, i] * math.log(rho) + head.known[LEAVES, i] * math.log1p(-rho)
        weights, probs, leave, mass = load(lanes, (WEIGHT, 0)), filled(lanes, 0.0), 1.0, 1.0
        for t in range(np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])):
            if stats[MULTIPLE, t] == 0:
                total += math.log(mass)
                probs, leave, mass = filled(lanes, 0.0), 1.0, 1.0
                continue
            kernel = kernels(lanes, stats[CENTRE, t], stats[PRECISIONS, t], stats[REFERENCE, t])
            probs = mass * (leave * weights * kernel) + (rho * kernel) * probs
            leave, mass = 1 - rho, lane_sum(probs)
            if not SMALLEST_SUM < mass < LARGEST_SUM:
                total += math.log(mass)
                probs, mass = probs / mass, 1.0
        total += math.log(mass)
    return total


@hot
def count_known(obs: Observations, head: Head, size: int) -> None:
    """Count the stays and the fresh draws that are known from the spells past the head."""
    for i in range(obs.rho.size):
        span, stays, leaves = slice(obs.start[i], obs.start[i + 1]), 0, 0
        labels, fresh = obs.labels[span], obs.fresh[span]
        for t in range(1, labels.size):
            known = (labels[t] >= size) | (labels[t - 1] >= size)
            stays, leaves = stays + (known & ~fresh[t]), leaves + (known & fresh[t])
        head.known[STAYS, i], head.known[LEAVES, i] = stays, leaves
