"""The length of the head, and the birth-death move that changes it.

A stick is inserted or deleted, by reversible jump (Green, 1995).
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CURRENT,
    GATES,
    MEAN,
    SHAPE_A,
    SHAPE_B,
    TRIAL,
    VARIANCE,
)
from bpvar._sampler.kernel.head.likelihood import set_breaks
from bpvar._sampler.kernel.numerics import log_beta, plain
from bpvar._sampler.kernel.regimes.atoms import draw_prior_atom
from bpvar._sampler.kernel.regimes.weights import draw_prior_gates, shapes_at, tilt
from bpvar._sampler.kernel.state import MAX_HEAD, Context, Head, Sticks
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import draw_normal, pick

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
