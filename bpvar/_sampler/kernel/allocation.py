"""Labels, by slice sampling (Walker, 2007; Kalli, Griffin and Walker, 2011).

It is exact, though only finitely many sticks are looked at. With persistence it is beam sampling
(Van Gael, Saatci, Teh and Ghahramani, 2008): forward filtering and backward sampling (Chib, 1996)
over the sticks that the slices admit.

An observation on stick k draws u ~ Uniform(0, h[k]), and may move to any stick with h > u, in
proportion to W / h times the kernel. The height h is 1 on the head, and past it the weight left
before the stick over the cap, but at most 1. Heights never rise with k, so each observation sees
a run of leading sticks, and most see only the head. With persistence, that is 16 sticks here.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.head import LARGEST_SUM, SMALLEST_SUM, kernels
from bpvar._sampler.kernel.lanes import LANES, filled, lane_sum, load, store
from bpvar._sampler.kernel.numerics import bounded_exp, plain
from bpvar._sampler.kernel.state import (
    ATOMS,
    CENTRE,
    CURRENT,
    CURVATURE,
    HEIGHT,
    LOCATION,
    LOG_REST,
    LOG_WEIGHT,
    PEAK,
    PRECISIONS,
    REFERENCE,
    WEIGHT,
    Context,
)
from bpvar._sampler.kernel.variates import Stream, draw_log_beta, random, uniform
from bpvar._sampler.kernel.weights import extend_weighted, set_weights


@compiled
def _height(context: Context, k: int, i: int) -> float:
    return min(math.exp(context.sticks.weights[k - 1, i, LOG_REST]) / context.tuning.slice_cap, 1.0)


@compiled
def _describe(rng: Stream, context: Context, k: int, i: int, height: float) -> None:
    sticks, rows = context.sticks, context.scratch.per_stick
    extend_weighted(rng, context.table, context.base, sticks, k + 1)
    rows[k, LOCATION], variance = atom_of(sticks.atoms, k, i)
    rows[k, WEIGHT], rows[k, CURVATURE] = (
        math.exp(sticks.weights[k, i, LOG_WEIGHT]),
        -0.5 / variance,
    )
    rows[k, HEIGHT], rows[k, PEAK] = height, -0.5 * math.log(variance) - math.log(height)


@hot
def _slice(rng: Stream, context: Context, labels: np.ndarray, size: int, i: int) -> bool:
    """Draw the slices, and describe every stick past the head that one admits. Say if they ran out.

    Few slices from the head reach past it, so the wait for the next is drawn instead of each.
    """
    rows, visible = context.scratch.per_stick, context.scratch.visible
    described, capped, highest = size, False, _height(context, size, i)
    per_log, next_height = 1 / math.log1p(-highest), highest
    wait = math.log(uniform(rng)) * per_log
    for t in range(labels.size):
        seen = visible[t] = size
        if labels[t] >= size:
            level = uniform(rng) * _height(context, labels[t], i)
        elif wait < 1:
            level, wait = uniform(rng) * highest, math.log(uniform(rng)) * per_log
        else:
            wait -= 1
            continue
        while next_height >= level and not capped:
            capped = described == context.options.max_sticks
            if not capped:
                _describe(rng, context, described, i, next_height)
                described += 1
                next_height = _height(context, described, i)
        while seen < described and rows[seen, HEIGHT] >= level:
            seen += 1
        visible[t] = seen
    return capped


@compiled
def _density(rows: np.ndarray, k: int, stats: np.ndarray, t: int) -> float:
    """Stick k's kernel for observation t, over its height."""
    error = stats[CENTRE, t] - rows[k, LOCATION]
    exponent = stats[PRECISIONS, t] * rows[k, CURVATURE] * error * error + rows[k, PEAK]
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
        rows[k, WEIGHT] = math.exp(context.sticks.weights[k, i, LOG_WEIGHT])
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
    # On the head, the label is the number of cumulative sums below the point.
    for k in range(size - 1):
        kernel, weight = fine.kernel[slots[k], first:last], rows[k, WEIGHT]
        for t in range(labels.size):
            target[t] -= weight * kernel[t]
            labels[t] += target[t] >= 0


@hot
def _filter_forward(context: Context, i: int) -> tuple[int, bool]:
    """Filter in O(sticks) a period. Return where the packed rows end, and whether room ran out."""
    obs, scratch, stats, lanes = (
        context.obs,
        context.scratch,
        context.fine.stats,
        context.head.lanes,
    )
    rows, past, visible, totals = (
        scratch.per_stick,
        scratch.forward,
        scratch.visible,
        scratch.totals,
    )
    first, rho, on_head = np.uint64(obs.start[i]), obs.rho[i], scratch.filtered
    weights, probs, size = load(lanes, (WEIGHT, 0)), filled(lanes, 0.0), LANES
    at, seen_before, keep, total, capped = 0, size, 0.0, 1.0, False
    for t in range(np.uint64(obs.start[i + 1] - obs.start[i])):
        c, leave = first + t, total * (1 - rho)
        kernel = kernels(lanes, stats[CENTRE, c], stats[PRECISIONS, c], stats[REFERENCE, c])
        probs = leave * (weights * kernel) + (keep * kernel) * probs
        store(on_head, (t, 0), probs)
        total, seen = lane_sum(probs), min(visible[t], size + past.size - at)
        if visible[t] > size:
            previous, capped = at - seen_before, capped or seen < visible[t]
            for k in range(size, seen):
                chance = leave * rows[k, WEIGHT]
                if k < seen_before:
                    chance += keep * past[previous + k]
                past[at] = chance * _density(rows, k, stats, plain(c))
                total, at = total + past[at], at + 1
        totals[t], visible[t], seen_before, keep = total, seen, seen, rho
        if not SMALLEST_SUM < total < LARGEST_SUM:
            keep, total = rho / total, 1.0
    return at, capped


@hot
def _draw_persistent(rng: Stream, context: Context, i: int) -> bool:
    """Filter forward and sample backward. Say whether room ran out."""
    obs, scratch, rho = context.obs, context.scratch, context.obs.rho[i]
    rows, past, visible, totals = (
        scratch.per_stick,
        scratch.forward,
        scratch.visible,
        scratch.totals,
    )
    span, on_head = slice(obs.start[i], obs.start[i + 1]), scratch.filtered
    labels, fresh = obs.labels[span], obs.fresh[span]
    lanes, sticks, size = context.head.lanes, context.sticks, LANES
    for stick in range(size):
        lanes[LOCATION, stick], variance = atom_of(sticks.atoms, stick, i)
        lanes[CURVATURE, stick], lanes[PEAK, stick] = -0.5 / variance, -0.5 * math.log(variance)
        rows[stick, WEIGHT] = lanes[WEIGHT, stick] = math.exp(sticks.weights[stick, i, LOG_WEIGHT])
    at, capped = _filter_forward(context, i)
    label = -1
    for date in range(labels.size - 1, -1, -1):
        t, stays = np.uint64(date), False
        at -= visible[t] - size
        if 0 <= label < visible[t]:
            k = np.uint64(label)
            stay = rho * (on_head[t, k] if label < size else past[at + label - size])
            stays = random(rng) * (stay + (1 - rho) * rows[k, WEIGHT] * totals[t]) < stay
        if label >= 0:
            fresh[date + 1] = not stays
        if not stays:
            label, point = 0, random(rng) * totals[t]
            for stick in range(size):
                point -= on_head[t, stick]
                label += point >= 0
            while point >= 0 and label < visible[t]:
                point -= past[at + label - size]
                label += point >= 0
            label = min(label, visible[t] - 1)
        labels[t] = label
    return capped


@compiled
def allocate(rng: Stream, context: Context, size: int) -> float:
    """Draw every label. Return the largest weight that a cap hid from a slice, usually 0."""
    table, sticks, obs, options = context.table, context.sticks, context.obs, context.options
    for k in range(sticks.size[0]):
        set_weights(table, sticks.gates, sticks.weights, k)
    if options.persistent:  # the filter's lanes cost the same whether they are used or not
        size = plain(LANES)
        extend_weighted(rng, table, context.base, sticks, size)
    cut = 0.0
    for i in range(obs.rho.size):
        labels = obs.labels[obs.start[i] : obs.start[i + 1]]
        if _slice(rng, context, labels, size, i):
            cut = max(cut, math.exp(sticks.weights[options.max_sticks - 1, i, LOG_REST]))
        if not options.persistent:
            _draw_independent(rng, context, size, i)
        elif _draw_persistent(rng, context, i):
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
