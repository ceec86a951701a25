"""A Hamiltonian trajectory through the head's gates and atoms.

Overlapping regimes lie along a ridge, where a weight can grow only as the means and variances
around it give way. Steps in one coordinate cannot follow it, and a trajectory can. Coordinates
are each gate's logit, and the mean and log variance of each atom's main part.
"""

import math

import numpy as np

from bpvar._jit import compiled, reduction
from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CENTRE,
    CLOSED,
    CURRENT,
    GATES,
    GRADIENT,
    LEFT,
    LOG_PASS,
    LOG_STOP,
    MASS,
    MEAN,
    MOMENTUM,
    MULTIPLE,
    POSITION,
    SIZE,
    SQUARES,
    START,
    TAKEN,
    VARIANCE,
)
from bpvar._sampler.kernel.head.likelihood import evaluate, set_breaks
from bpvar._sampler.kernel.numerics import logs_from_logit, plain
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regimes.weights import shapes_at
from bpvar._sampler.kernel.state import Cells, Context, Head, Sticks
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import accept, draw_normal


@reduction
def _add_likelihood_gradient(
    table: GateTable, main: int, head: Head, cells: Cells, size: int, i: int
) -> None:
    """Add series i's part, from the kernels and mixture that `evaluate` left."""
    first, last = np.uint64(cells.start[i]), np.uint64(cells.start[i + 1])
    stats, kernel, share, path = cells.stats, cells.kernel, cells.mixture, head.path
    for c in range(first, last):
        share[c] = stats[MULTIPLE, c] / share[c]
    beyond, left, at = head.tail_draws[i], 1.0, len(table.slope) + 2 * main * i
    for k in range(size):
        gates, atom = head.order[CURRENT, GATES, k], np.uint64(head.order[CURRENT, ATOMS, k])
        mean, variance = atom_of(head.atoms, head.order[CURRENT, ATOMS, k], i)
        draws = rows = gaps = squares = 0.0
        for c in range(first, last):
            owned, gap = share[c] * kernel[atom, c], stats[CENTRE, c] - mean
            draws += owned
            rows += owned * stats[SIZE, c]
            gaps += owned * stats[MASS, c] * gap
            squares += owned * (stats[MASS, c] * gap * gap + stats[SQUARES, c])
        weight = left * head.breaks[gates, i, TAKEN]
        left *= head.breaks[gates, i, LEFT]
        path[GRADIENT, k, at] += weight * gaps / variance
        path[GRADIENT, k, at + 1] += 0.5 * weight * (squares / variance - rows)
        head.draws[k] = weight * draws
    for k in range(size - 1, -1, -1):
        gates, draws = head.order[CURRENT, GATES, k], head.draws[k]
        pull = draws - beyond * head.breaks[gates, i, TAKEN] / max(
            head.breaks[gates, i, LEFT], 1e-300
        )
        beyond += draws
        for step in range(table.depth[i]):
            g = table.path[i, step]
            path[GRADIENT, k, g] += pull * path[CLOSED, k, g]


@compiled
def _log_target(
    table: GateTable, base: Base, sticks: Sticks, head: Head, cells: Cells, size: int, row: int
) -> float:
    """Put the head at that row of the path; return the log target and leave its gradient."""
    path, part, n_gates, total = head.path, base.parts[base.main], len(table.slope), 0.0
    scale = sticks.var_scale[0]
    for k in range(size):
        gates, atom = head.order[CURRENT, GATES, k], head.order[CURRENT, ATOMS, k]
        for g in range(n_gates):
            taken, left = logs_from_logit(path[row, k, g])
            head.gates[gates, g, LOG_PASS], head.gates[gates, g, LOG_STOP] = taken, left
            a, b = shapes_at(sticks.shapes, table.slope, k, g)
            path[CLOSED, k, g] = math.exp(left)
            path[GRADIENT, k, g] = (a + b) * path[CLOSED, k, g] - b
            total += a * taken + b * left
        set_breaks(table, head, gates)
        for j in range(table.depth.size if base.main else 1):
            at = n_gates + 2 * j
            gap, variance = path[row, k, at] - part.loc, math.exp(path[row, k, at + 1])
            head.atoms[atom, base.main + j, MEAN] = path[row, k, at]
            head.atoms[atom, base.main + j, VARIANCE] = variance
            path[GRADIENT, k, at] = -gap / part.var
            path[GRADIENT, k, at + 1] = scale / variance - part.shape
            total -= (
                0.5 * gap * gap / part.var + part.shape * path[row, k, at + 1] + scale / variance
            )
            if variance < part.floor:
                total = -np.inf
    total += evaluate(head, cells, size)
    for i in range(table.depth.size):
        _add_likelihood_gradient(table, base.main, head, cells, size, i)
    return total


@compiled
def follow_trajectory(rng: Stream, context: Context, size: int) -> None:
    """Take leapfrog steps, of a length given for each coordinate, and accept or undo them."""
    table, base, sticks = context.table, context.base, context.sticks
    head, cells, tuning = context.head, context.coarse, context.tuning
    path, strides, steps, n_gates = head.path, tuning.strides, tuning.steps, len(table.slope)
    jitter, energy, log_target = 0.3 + 1.2 * random(rng), 0.0, 0.0
    for k in range(size):
        gates, atom = head.order[CURRENT, GATES, k], head.order[CURRENT, ATOMS, k]
        for g in range(n_gates):
            path[START, k, g] = head.gates[gates, g, LOG_PASS] - head.gates[gates, g, LOG_STOP]
        for j in range((strides.size - n_gates) // 2):
            path[START, k, n_gates + 2 * j] = head.atoms[atom, base.main + j, MEAN]
            path[START, k, n_gates + 2 * j + 1] = math.log(
                head.atoms[atom, base.main + j, VARIANCE]
            )
        for j in range(strides.size):
            path[POSITION, k, j], path[MOMENTUM, k, j] = path[START, k, j], draw_normal(rng)
            energy += 0.5 * path[MOMENTUM, k, j] ** 2
    for step in range(steps + 1):
        log_target = _log_target(table, base, sticks, head, cells, size, plain(POSITION))
        kick = jitter if 0 < step < steps else 0.5 * jitter
        if step == 0:
            energy -= log_target
        for k in range(size):
            for j in range(strides.size):
                path[MOMENTUM, k, j] += kick * strides[j] * path[GRADIENT, k, j]
                path[POSITION, k, j] += jitter * strides[j] * path[MOMENTUM, k, j]
    for k in range(size):
        for j in range(strides.size):
            energy -= 0.5 * path[MOMENTUM, k, j] ** 2
    if not accept(rng, energy + log_target):
        _log_target(table, base, sticks, head, cells, size, plain(START))
