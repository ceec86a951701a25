"""Split-merge moves (Richardson and Green, 1997), and a move of one stick to another place.

A birth takes its weight from all later sticks, so only small ones are accepted, and a large
regime would have to grow from nothing. Here the root gates are solved anew to keep every other
stick's pooled weight: the one that it would have in a series whose other gates were the average.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._priors.base_measure import Part
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CURRENT,
    GATES,
    LOG_PASS,
    LOG_STOP,
    MEAN,
    ROOT,
    TAKEN,
    TRIAL,
    VARIANCE,
)
from bpvar._sampler.kernel.head.births import REJECTED, pushed_back, rotate
from bpvar._sampler.kernel.head.likelihood import set_breaks
from bpvar._sampler.kernel.numerics import log_beta, log_gamma, log_gamma_cdf, plain
from bpvar._sampler.kernel.regimes.atoms import draw_prior_atom, prior_of
from bpvar._sampler.kernel.regimes.sticks import copy_rows
from bpvar._sampler.kernel.regimes.weights import draw_prior_gates, shapes_at, tilt
from bpvar._sampler.kernel.state import MAX_HEAD, SPARE_SLOTS, Context, Head
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import draw_normal, pick, uniform

_EDGE = 1e-9  # nearer than this to 0 or 1, the solution would lose its digits


@compiled
def _pass_rate(head: Head, slot: int) -> float:
    """The average chance of passing a stick's gates other than the root."""
    total = 0.0
    for i in range(head.rows.size):
        total += head.breaks[slot, i, TAKEN]
    return total / head.rows.size * math.exp(-head.gates[slot, ROOT, LOG_PASS])


@compiled
def _pool(head: Head, size: int) -> None:
    """Find the pooled weight of the stick in each slot."""
    rest = 1.0
    for k in range(size):
        slot, taken = head.order[CURRENT, GATES, k], 0.0
        for i in range(head.rows.size):
            taken += head.breaks[slot, i, TAKEN]
        head.pooled[slot] = rest * taken / head.rows.size
        rest -= head.pooled[slot]


@compiled
def _log_prior_between(context: Context, side: int, first: int, last: int) -> float:
    """The log prior of a stretch of sticks, as a density of their pooled weights.

    On the TRIAL side their root gates are solved first, in spare slots. It is NaN, which rejects
    the move in both directions, near an edge.
    """
    table, head, shapes = context.table, context.head, context.sticks.shapes
    order, rest, total = head.order[side, GATES], 1.0, 0.0
    for k in range(first):
        rest -= head.pooled[order[k]]
    for k in range(first, last + 1):
        slot = order[k]
        weight, room = head.pooled[slot], rest * _pass_rate(head, slot)
        root, rest = weight / room, rest - weight
        if not (_EDGE < root < 1 - _EDGE and rest > _EDGE):
            return np.nan
        gates = head.gates[slot]
        if side == TRIAL:
            order[k], order[SPARE_SLOTS + k] = order[SPARE_SLOTS + k], slot
            copy_rows(head.gates, slot, head.gates, order[k])
            gates = head.gates[order[k]]
            gates[ROOT, LOG_PASS], gates[ROOT, LOG_STOP] = math.log(root), math.log(1 - root)
            set_breaks(table, head, order[k])
        a, b = shapes_at(shapes, table.slope, k, plain(ROOT))
        total += (a - 1) * gates[ROOT, LOG_PASS] + (b - 1) * gates[ROOT, LOG_STOP] - math.log(room)
        if context.options.discount > 0:
            total += k * (tilt(table.slope, gates) - tilt(table.slope[:1], gates[:1]))
    return total


@compiled
def move_stick(rng: Stream, context: Context, size: int) -> float:
    """Take a stick out and put it back a few places away."""
    source = pick(rng, size)
    target = source + (1 + pick(rng, plain(3))) * (2 * pick(rng, plain(2)) - 1)
    if not 0 <= target < size:
        return REJECTED
    _pool(context.head, size)
    rotate(context.head.order[TRIAL], source, target)
    first, last = min(source, target), max(source, target)
    log_ratio = _log_prior_between(context, plain(TRIAL), first, last)
    return log_ratio - _log_prior_between(context, plain(CURRENT), first, last)


@compiled
def _similarity(context: Context, side: int, size: int, k: int) -> float:
    """Put in `head.similarity` how readily each stick would absorb stick k. Return the sum."""
    head, column, total = context.head, context.base.main, 0.0
    own = head.atoms[head.order[side, ATOMS, k], column]
    for j in range(size):
        other = head.atoms[head.order[side, ATOMS, j], column]
        distance = 2 * (own[MEAN] - other[MEAN]) ** 2 * (own[VARIANCE] + other[VARIANCE])
        distance += (own[VARIANCE] - other[VARIANCE]) ** 2
        head.similarity[j] = (j != k) / (0.3 + distance / (own[VARIANCE] * other[VARIANCE])) ** 2
        total += head.similarity[j]
    return total


@compiled
def _atom_log_prior(part: Part, atom: np.ndarray) -> float:
    """As a density of the mean and the log variance, constants aside."""
    if atom[VARIANCE] < part.floor:
        return np.nan
    total = -0.5 * (atom[MEAN] - part.loc) ** 2 / part.var
    return total - part.shape * math.log(atom[VARIANCE]) - part.scale / atom[VARIANCE]


@compiled
def _diff_variance(part: Part, whole: np.ndarray, width: float) -> float:
    """Of the difference between a split's means: what the data allow, and the prior."""
    return 1 / (4 / (width * width * whole[VARIANCE]) + 0.5 / part.var)


@compiled
def _split_atoms(
    rng: Stream, context: Context, slots: tuple[int, int, int], share: float, n: float, split: bool
) -> float:
    """Split the whole's atom into a parent's and a child's, or merge. Return a split's log ratio.

    The means and log variances keep their weighted averages.
    """
    base, atoms, total = context.base, context.head.atoms, 0.0
    part = prior_of(base, context.sticks.var_scale[0], base.main)
    constant = part.shape * math.log(part.scale) - log_gamma(part.shape) - 0.5 * math.log(part.var)
    if part.floor > 0:
        constant -= log_gamma_cdf(part.shape, part.scale / part.floor)
    width = min(1.0, 2.5 / math.sqrt(math.sqrt(n * share * (1 - share))))
    for column in range(base.main, 1 + base.main * context.obs.rho.size):
        whole, parent, child = (
            atoms[slots[0], column],
            atoms[slots[1], column],
            atoms[slots[2], column],
        )
        if split:
            ratio = width * draw_normal(rng)
            diff = math.sqrt(_diff_variance(part, whole, width)) * draw_normal(rng)
            parent[MEAN], parent[VARIANCE] = (
                whole[MEAN] - share * diff,
                whole[VARIANCE] * math.exp(-share * ratio),
            )
            child[MEAN], child[VARIANCE] = (parent[MEAN] + diff, parent[VARIANCE] * math.exp(ratio))
        else:
            diff, ratio = (child[MEAN] - parent[MEAN], math.log(child[VARIANCE] / parent[VARIANCE]))
            whole[MEAN], whole[VARIANCE] = (
                parent[MEAN] + share * diff,
                parent[VARIANCE] * math.exp(share * ratio),
            )
        total += _atom_log_prior(part, parent) + _atom_log_prior(part, child) + constant
        spread = _diff_variance(part, whole, width)
        total += 0.5 * (ratio * ratio / (width * width) + diff * diff / spread)
        total += 0.5 * math.log(2 * math.pi * spread * width * width)
        total -= _atom_log_prior(part, whole)
    return total


@compiled
def split_or_merge(
    rng: Stream, context: Context, size: int, n_tail: int, tail_tilt: float
) -> tuple[float, int, int, int]:
    """Return the log ratio, the trial's length, and the slots of its new atoms or -1."""
    table, sticks, head, split = context.table, context.sticks, context.head, random(rng) < 0.5
    shorter, order, pooled = size if split else size - 1, head.order[TRIAL], head.pooled
    if not 1 <= shorter < MAX_HEAD or shorter + n_tail >= context.options.max_sticks:
        return REJECTED, size, -1, -1
    _pool(head, size)
    k, chosen = pick(rng, shorter + 1), 0  # the child's place, and that of the stick it is part of
    point = random(rng) * (1.0 if split else _similarity(context, plain(CURRENT), size, k))
    while chosen < size:
        point -= pooled[order[GATES, chosen]] if split else head.similarity[chosen]
        if point < 0:
            break
        chosen += 1
    if chosen == size:
        return REJECTED, size, -1, -1
    old, new, kept = order[ATOMS, chosen], order[ATOMS, size + 1], order[GATES, chosen]
    order[ATOMS, chosen], order[ATOMS, size + 1] = new, old
    copy_rows(head.atoms, old, head.atoms, new)
    child, gates = order[ATOMS, size if split else k], order[GATES, size if split else k]
    whole = pooled[kept] + (0.0 if split else pooled[gates])
    share = uniform(rng) ** 2 if split else pooled[gates] / whole
    if split:
        draw_prior_gates(rng, sticks.shapes, table.slope, k, head.gates[gates])
        head.gates[gates, ROOT, LOG_PASS] = 0.0
        set_breaks(table, head, gates)
        draw_prior_atom(rng, context.base, sticks.var_scale[0], head.atoms[child])
    rotate(order, size if split else k, k if split else shorter)
    parent = chosen + (split and chosen >= k)  # its place in the longer head
    first, last = min(parent, k), max(parent, k)
    change = -_log_prior_between(context, plain(CURRENT), first, last - split)
    pooled[kept], pooled[gates] = whole * (1 - share) if split else whole, whole * share
    change += _log_prior_between(context, plain(TRIAL), first, last - 1 + split)
    if math.isnan(change):
        return REJECTED, size, -1, -1

    slots = (old, new, child) if split else (new, old, child)
    log_ratio = _split_atoms(rng, context, slots, share, whole * context.obs.labels.size, split)
    similarity = _similarity(context, TRIAL if split else CURRENT, shorter + 1, k)
    odds = context.tuning.head_rate / shorter * head.similarity[parent] / similarity
    log_ratio += math.log(odds * 2 * math.sqrt(share))
    log_ratio -= log_beta(*shapes_at(sticks.shapes, table.slope, k, plain(ROOT)))
    if context.options.discount > 0:
        log_ratio += pushed_back(
            context, CURRENT if split else TRIAL, k, last, shorter, n_tail, tail_tilt
        )
        log_ratio -= k * (
            tilt(table.slope, head.gates[gates]) - tilt(table.slope[:1], head.gates[gates, :1])
        )
    if split:
        return change + log_ratio, size + 1, new, child
    return change - log_ratio, shorter, new, -1
