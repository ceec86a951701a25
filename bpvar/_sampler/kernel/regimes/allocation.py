"""Labels, by slice sampling: exact, though only finitely many sticks are looked at.

An observation on stick k draws u ~ Uniform(0, h[k]), and may move to any stick with h > u, in
proportion to W / h times the kernel. The height h is 1 on the head, and past it the weight left
before the stick over the cap, but at most 1. Heights never rise with k, so each observation sees
a run of leading sticks, and most see only the head.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CENTRE,
    CURRENT,
    CURVATURE,
    HEIGHT,
    LOCATION,
    LOG_REST,
    LOG_WEIGHT,
    MASS,
    PEAK,
    REFERENCE,
    WEIGHT,
)
from bpvar._sampler.kernel.numerics import bounded_exp
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regimes.sticks import extend_weighted
from bpvar._sampler.kernel.regimes.weights import set_weights
from bpvar._sampler.kernel.state import Context
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import draw_log_beta, uniform


@hot
def _slice(rng: Stream, context: Context, labels: np.ndarray, size: int, i: int) -> bool:
    """Draw the slices, and describe every stick that one admits. Say if they ran out."""
    table, sticks, scratch = context.table, context.sticks, context.scratch
    options, cap = context.options, context.tuning.slice_cap
    rows, slices, lowest = scratch.per_stick, scratch.slices, 1.0
    for t in range(labels.size):
        slices[t] = uniform(rng)
        if labels[t] >= size:
            slices[t] *= min(math.exp(sticks.weights[labels[t] - 1, i, LOG_REST]) / cap, 1.0)
        lowest = min(lowest, slices[t])
    k, capped = 0, False
    while True:
        height = 1.0
        if k >= size:
            height = min(math.exp(sticks.weights[k - 1, i, LOG_REST]) / cap, 1.0)
        if height < lowest:
            break
        if k == options.max_sticks:
            capped = True
            break
        extend_weighted(rng, table, context.base, sticks, k + 1)
        mean, variance = atom_of(sticks.atoms, k, i)
        rows[k, HEIGHT], rows[k, WEIGHT] = height, math.exp(sticks.weights[k, i, LOG_WEIGHT])
        rows[k, LOCATION], rows[k, CURVATURE] = mean, -0.5 / variance
        rows[k, PEAK] = -0.5 * math.log(variance) - math.log(height)
        k += 1
    for t in range(labels.size):
        seen = size
        while seen < k and rows[seen, HEIGHT] >= slices[t]:
            seen += 1
        scratch.visible[t] = seen
    return capped


@compiled
def _density(rows: np.ndarray, k: int, stats: np.ndarray, t: int) -> float:
    """Stick k's kernel for observation t, over its height."""
    gap = stats[CENTRE, t] - rows[k, LOCATION]
    exponent = stats[MASS, t] * rows[k, CURVATURE] * gap * gap + rows[k, PEAK]
    return bounded_exp(exponent - stats[REFERENCE, t])


@hot
def _draw_independent(rng: Stream, context: Context, size: int, i: int) -> None:
    obs, head, fine, scratch = context.obs, context.head, context.fine, context.scratch
    first, last = obs.start[i], obs.start[i + 1]
    labels, slots = obs.labels[first:last], head.order[CURRENT, ATOMS]
    rows, running, target = scratch.per_stick, scratch.forward, fine.mixture[first:last]
    for t in range(labels.size):
        target[t] = 0.0
    for k in range(size):
        kernel, weight = fine.kernel[slots[k], first:last], rows[k, WEIGHT]
        for t in range(labels.size):
            target[t] += weight * kernel[t]
    for t in range(labels.size):
        total, seen = target[t], scratch.visible[t]
        for k in range(size, seen):
            total += rows[k, WEIGHT] * _density(rows, k, fine.stats, first + t)
            running[k] = total
        point, label = total * random(rng), 0
        if point >= target[t] and seen > size:
            label = size
            while label < seen - 1 and running[label] <= point:
                label += 1
            point = -1.0
        labels[t], target[t] = label, point
    # On the head, the label is the number of sticks that the point outlasts.
    for k in range(size - 1):
        kernel, weight = fine.kernel[slots[k], first:last], rows[k, WEIGHT]
        for t in range(labels.size):
            target[t] -= weight * kernel[t]
            labels[t] += target[t] >= 0


@hot
def _draw_persistent(rng: Stream, context: Context, size: int, i: int) -> bool:
    """Filter forward and sample backward, in O(sticks) a period. Say whether room ran out."""
    obs, head, fine, scratch = context.obs, context.head, context.fine, context.scratch
    first, n, rho = obs.start[i], obs.start[i + 1] - obs.start[i], obs.rho[i]
    rows, forward, visible = scratch.per_stick, scratch.forward, scratch.visible
    slots, totals = head.order[CURRENT, ATOMS], fine.mixture
    at, previous, seen_before, keep, leave, capped = 0, 0, 0, 0.0, 1.0, False
    for t in range(n):
        room = forward.size - at - size * (n - 1 - t)
        if visible[t] > room:
            visible[t], capped = room, True
        total = 0.0
        for k in range(visible[t]):
            chance = leave * rows[k, WEIGHT]
            if k < seen_before:
                chance += keep * forward[previous + k]
            if k < size:
                chance *= fine.kernel[slots[k], first + t]
            else:
                chance *= _density(rows, k, fine.stats, first + t)
            forward[at + k] = chance
            total += chance
        totals[t], keep, leave = total, rho / total, 1 - rho
        previous, seen_before, at = at, visible[t], at + visible[t]
    label = -1
    for t in range(n - 1, -1, -1):
        at -= visible[t]
        stays = False
        if 0 <= label < visible[t]:
            stay = rho * forward[at + label] / totals[t]
            stays = random(rng) * (stay + (1 - rho) * rows[label, WEIGHT]) < stay
        if label >= 0:
            obs.fresh[first + t + 1] = not stays
        if not stays:
            label, point = 0, random(rng) * totals[t] - forward[at]
            while point >= 0 and label < visible[t] - 1:
                label += 1
                point -= forward[at + label]
        obs.labels[first + t] = label
    return capped


@compiled
def allocate(rng: Stream, context: Context, size: int) -> float:
    """Draw every label. Return the largest weight that a cap hid from a slice, usually 0."""
    table, sticks, obs, options = context.table, context.sticks, context.obs, context.options
    for k in range(sticks.size[0]):
        set_weights(table, sticks.gates, sticks.weights, k)
    cut = 0.0
    for i in range(obs.rho.size):
        labels = obs.labels[obs.start[i] : obs.start[i + 1]]
        if _slice(rng, context, labels, size, i):
            cut = max(cut, math.exp(sticks.weights[options.max_sticks - 1, i, LOG_REST]))
        if not options.persistent:
            _draw_independent(rng, context, size, i)
        elif _draw_persistent(rng, context, size, i):
            cut = max(cut, math.exp(sticks.weights[size - 1, i, LOG_REST]))
    return cut


@hot
def update_persistence(rng: Stream, context: Context) -> None:
    """Draw each series' chance of keeping its regime, given how often it did."""
    options, obs = context.options, context.obs
    for i in range(obs.rho.size):
        fresh, moves = obs.fresh[obs.start[i] + 1 : obs.start[i + 1]], 0
        for t in range(fresh.size):
            moves += fresh[t]
        log_rho = draw_log_beta(rng, options.rho_a + fresh.size - moves, options.rho_b + moves)[0]
        obs.rho[i] = min(max(math.exp(log_rho), 1e-300), 1 - 1e-15)
