"""Metropolis-Hastings moves on the head.

A proposal edits the trial order, puts what is new in the spare slots past the head's end, and
returns the log of its prior and proposal ratio. `move_head` adds the likelihood and decides.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._priors.base_measure import Base, Part
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.atoms import draw_prior_atom, prior_of
from bpvar._sampler.kernel.head import log_likelihood, set_breaks, set_kernel
from bpvar._sampler.kernel.numerics import (
    log_add,
    log_beta,
    log_gamma,
    log_gamma_cdf,
    logs_from_logit,
    plain,
)
from bpvar._sampler.kernel.state import (
    ATOMS,
    BIRTH,
    CURRENT,
    FIRST_HEAD_MOVE,
    GATES,
    LOG_PASS,
    LOG_STOP,
    MAX_HEAD,
    MEAN,
    REORDER,
    ROOT,
    SHAPE_A,
    SHAPE_B,
    SHIFT,
    SLOTS,
    SPARE_SLOTS,
    SPLIT,
    TAKEN,
    TRIAL,
    VARIANCE,
    WALK_GATES,
    Context,
    Head,
    Sticks,
)
from bpvar._sampler.kernel.variates import (
    Stream,
    accept,
    count,
    draw_log_beta,
    draw_normal,
    pick,
    random,
    uniform,
)
from bpvar._sampler.kernel.weights import copy_rows, draw_prior_gates, shapes_at, tilt


@compiled
def _use_spare(order: np.ndarray, k: int, spare: int) -> tuple[int, int]:
    """Exchange two positions, and return the slots that were at them."""
    order[k], order[spare] = order[spare], order[k]
    return order[spare], order[k]


@compiled
def _walk_gate(
    rng: Stream, table: GateTable, shapes: np.ndarray, head: Head, size: int, g: int
) -> float:
    k = pick(rng, size)
    old, new = _use_spare(head.order[TRIAL, GATES], k, size)
    copy_rows(head.gates, old, head.gates, new)
    a, b = shapes_at(shapes, table.slope, k, g)
    before, after = head.gates[old, g], head.gates[new, g]
    log_ratio = 0.0
    if random(rng) < 0.3:
        after[LOG_PASS], after[LOG_STOP] = draw_log_beta(rng, a, b)
    else:
        step = math.exp(0.7 - 1.7 * random(rng)) * draw_normal(rng)
        after[LOG_PASS], after[LOG_STOP] = logs_from_logit(
            before[LOG_PASS] - before[LOG_STOP] + step
        )
        log_ratio = a * (after[LOG_PASS] - before[LOG_PASS])
        log_ratio += b * (after[LOG_STOP] - before[LOG_STOP])
    set_breaks(table, head, new)
    return log_ratio


@compiled
def _reorder(rng: Stream, table: GateTable, shapes: np.ndarray, head: Head, size: int) -> float:
    """Swap two neighbours, and rescale some gates so that both keep about their weights.

    For the gates chosen, (V, U) becomes (U (1 - V), V / (1 - U (1 - V))); others swap unchanged.
    """
    k, order = pick(rng, size - 1), head.order[TRIAL, GATES]
    _use_spare(head.order[TRIAL, ATOMS], k, k + 1)
    old_a, new_a = _use_spare(order, k, size)
    old_b, new_b = _use_spare(order, k + 1, size + 1)
    layers, log_ratio = 1 + pick(rng, plain(3)), 0.0
    for g in range(len(shapes)):
        v, u = head.gates[old_a, g], head.gates[old_b, g]
        new_v, new_u = head.gates[new_a, g], head.gates[new_b, g]
        new_v[LOG_PASS], new_v[LOG_STOP], new_u[LOG_PASS], new_u[LOG_STOP] = (
            u[LOG_PASS],
            u[LOG_STOP],
            v[LOG_PASS],
            v[LOG_STOP],
        )
        rescaled = layers & (1 if g == 0 else 2)
        if rescaled:
            both = v[LOG_STOP] + u[LOG_STOP]
            new_v[LOG_PASS], new_v[LOG_STOP] = logs_from_logit(
                u[LOG_PASS] + v[LOG_STOP] - log_add(v[LOG_PASS], both)
            )
            new_u[LOG_PASS], new_u[LOG_STOP] = logs_from_logit(v[LOG_PASS] - both)
        a, b = shapes_at(shapes, table.slope, k, g)
        next_a, next_b = shapes_at(shapes, table.slope, k + 1, g)
        if rescaled:
            # (1 - V)(1 - U) is kept, so the second shape cancels but for its slope.
            log_ratio += (a - 1) * (new_v[LOG_PASS] - v[LOG_PASS]) + (next_a - 1) * (
                new_u[LOG_PASS] - u[LOG_PASS]
            )
            log_ratio += (
                (next_b - b) * (new_u[LOG_STOP] - u[LOG_STOP]) + v[LOG_STOP] - new_v[LOG_STOP]
            )
        else:
            log_ratio += (next_a - a) * (v[LOG_PASS] - u[LOG_PASS]) + (next_b - b) * (
                v[LOG_STOP] - u[LOG_STOP]
            )
    set_breaks(table, head, new_a)
    set_breaks(table, head, new_b)
    return log_ratio


@compiled
def move_head(rng: Stream, context: Context, opened: int, size: int) -> int:
    """Make a fixed number of moves of random kinds, and return the head's new length.

    Each move is reversible and the kinds are drawn alike, so the whole run is reversible too.
    """
    table, sticks = context.table, context.sticks
    head, groups, tuning = context.head, context.coarse, context.tuning
    n_series, n_tail = table.depth.size, sticks.size[0] - opened
    order, log_lik, trial_log_lik, tail_tilt = head.order, head.log_lik, head.trial_log_lik, 0.0
    for k in range(opened, sticks.size[0]):
        tail_tilt += tilt(table.slope, sticks.gates[k])
    for _ in range(tuning.head_moves):
        x, kind = random(rng), 0
        while x > tuning.shares[kind]:
            kind += 1
        move, log_ratio = tuning.moves & (WALK_GATES << kind), REJECTED
        first, last, trial_size, new_atom, other_atom = plain(0), n_series, size, -1, -1
        if move == WALK_GATES:
            g = pick(rng, len(table.slope))
            log_ratio = _walk_gate(rng, table, sticks.shapes, head, size, g)
            while table.path[first, min(g, table.depth[first] - 1)] != g:
                first += 1
            while table.path[last - 1, min(g, table.depth[last - 1] - 1)] != g:
                last -= 1
        elif move == BIRTH:
            log_ratio, trial_size, new_atom = birth_or_death(rng, context, size, n_tail, tail_tilt)
        elif move == SPLIT:
            proposal = split_or_merge(rng, context, size, n_tail, tail_tilt)
            log_ratio, trial_size, new_atom, other_atom = proposal
        elif move == REORDER and size > 1:
            log_ratio = _reorder(rng, table, sticks.shapes, head, size)
        elif move == SHIFT:
            log_ratio = move_stick(rng, context, size)
        accepted = False
        if log_ratio > REJECTED:
            for i in range(first, last):
                for slot in (new_atom, other_atom):
                    if slot >= 0:
                        set_kernel(head, groups, slot, i)
                trial_log_lik[i] = log_likelihood(head, groups, trial_size, i)
                log_ratio += trial_log_lik[i] - log_lik[i]
            accepted = accept(rng, log_ratio)
        if move:
            count(context.tallies.moves[FIRST_HEAD_MOVE + kind], accepted)
        source = TRIAL if accepted else CURRENT
        for k in range(SLOTS):
            order[1 - source, GATES, k] = order[source, GATES, k]
            order[1 - source, ATOMS, k] = order[source, ATOMS, k]
        if accepted:
            size = trial_size
            for i in range(first, last):
                log_lik[i] = trial_log_lik[i]
    return size


# The length of the head, and the birth-death move that changes it.
#
# A stick is inserted or deleted, by reversible jump (Green, 1995).


REJECTED = -np.inf


@compiled
def draw_head_size(rng: Stream, rate: float) -> int:
    """Draw the head's length: 1 + Poisson(rate), up to MAX_HEAD."""
    while True:
        size, product, limit = 0, 1.0, math.exp(-rate)
        while product > limit:
            size, product = size + 1, product * random(rng)
        if size <= MAX_HEAD:
            return size


@compiled
def rotate(order: np.ndarray, source: int, target: int) -> None:
    """Take the stick at `source` out and put it back in at `target`."""
    direction = 1 if target > source else -1
    for k in range(source, target, direction):
        for kind in range(2):
            order[kind, k], order[kind, k + direction] = order[kind, k + direction], order[kind, k]


@compiled
def _newborn_log_ratio(base: Base, head: Head, n_others: int, slot: int) -> float:
    """log(prior / proposal) of a newborn's mean: half from the prior, half near another atom."""
    part, total = base.parts[base.main], 0.0
    for column in range(base.main, 1 + base.main * (head.atoms.shape[1] - 1)):
        mean, near = head.atoms[slot, column, MEAN], 0.0
        log_prior = -0.5 * ((mean - part.loc) ** 2 / part.var + math.log(part.var))
        for k in range(n_others + 1):
            other = head.order[CURRENT, ATOMS, k]
            if other != slot:
                diff = mean - head.atoms[other, column, MEAN]
                variance = min(head.atoms[other, column, VARIANCE], part.var)
                near += math.exp(-0.5 * diff * diff / variance - log_prior) / math.sqrt(variance)
        total -= math.log(0.5 + 0.5 * near / n_others)
    return total


@compiled
def pushed_back(
    context: Context, side: int, k: int, first: int, size: int, n_tail: int, tail_tilt: float
) -> float:
    """With a discount, what a new stick at k does to the prior of the gates that it pushes back.

    That side's order is the one without the stick, and has `size` sticks. Those before `first`
    count only by their normalising constants.
    """
    table, shapes, head, total = context.table, context.sticks.shapes, context.head, tail_tilt
    for later in range(first, size):
        total += tilt(table.slope, head.gates[head.order[side, GATES, later]])
    for g in range(len(table.slope)):
        if table.slope[g, SHAPE_A] + table.slope[g, SHAPE_B] > 0:
            total += log_beta(*shapes_at(shapes, table.slope, k, g))
            total -= log_beta(*shapes_at(shapes, table.slope, size + n_tail, g))
    return total


@compiled
def _draw_newborn(
    rng: Stream, table: GateTable, base: Base, sticks: Sticks, head: Head, k: int, size: int
) -> None:
    gates, atom = head.order[TRIAL, GATES, size], head.order[TRIAL, ATOMS, size]
    draw_prior_gates(rng, sticks.shapes, table.slope, k, head.gates[gates])
    set_breaks(table, head, gates)
    draw_prior_atom(rng, base, sticks.var_scale[0], head.atoms[atom])
    for column in range(base.main, 1 + base.main * table.depth.size):
        if random(rng) < 0.5:
            other = head.atoms[head.order[CURRENT, ATOMS, pick(rng, size)], column]
            spread = math.sqrt(min(other[VARIANCE], base.parts[base.main].var))
            head.atoms[atom, column, MEAN] = other[MEAN] + spread * draw_normal(rng)


@compiled
def birth_or_death(
    rng: Stream, context: Context, size: int, n_tail: int, tail_tilt: float
) -> tuple[float, int, int]:
    """Insert or delete a stick. Also returns the trial's length, and a newborn's slot or -1."""
    table, base, options = context.table, context.base, context.options
    sticks, head = context.sticks, context.head
    born, order = random(rng) < 0.5, head.order[TRIAL]
    shorter = size if born else size - 1
    if not 1 <= shorter < MAX_HEAD or shorter + n_tail >= options.max_sticks:
        return REJECTED, size, -1
    k = pick(rng, shorter + 1)
    if born:
        _draw_newborn(rng, table, base, sticks, head, k, size)
    else:
        rotate(order, k, shorter)
    slot = order[ATOMS, shorter]
    log_ratio = math.log(context.tuning.head_rate / shorter)
    log_ratio += _newborn_log_ratio(base, head, shorter, slot)
    if options.discount > 0:
        log_ratio += pushed_back(context, plain(TRIAL), k, k, shorter, n_tail, tail_tilt)
    if not born:
        return -log_ratio, shorter, -1
    rotate(order, size, k)
    return log_ratio, size + 1, slot


# Split-merge moves (Richardson and Green, 1997), and a move of one stick to another place.
#
# A birth takes its weight from all later sticks, so only small ones are accepted, and a large
# regime would have to grow from nothing. Here the root gates are solved anew to keep every other
# stick's pooled weight: the one that it would have in a series whose other gates were the average.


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
