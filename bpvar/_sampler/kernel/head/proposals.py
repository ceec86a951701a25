"""Metropolis-Hastings moves on the head.

A proposal edits the trial order, puts what is new in the spare slots past the head's end, and
returns the log of its prior and proposal ratio. `move_head` adds the likelihood and decides.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._priors.base_measure import OWN, Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.axes import (
    ATOMS,
    COMMON,
    CURRENT,
    GATES,
    LEFT,
    LOG_PASS,
    LOG_STOP,
    MEAN,
    TAKEN,
    TRIAL,
    VARIANCE,
)
from bpvar._sampler.kernel.head.births import REFUSED, birth_or_death
from bpvar._sampler.kernel.head.likelihood import log_likelihood, set_breaks, set_kernel
from bpvar._sampler.kernel.numerics import log_add, logs_from_logit, plain
from bpvar._sampler.kernel.regimes.atoms import prior_of, users_of
from bpvar._sampler.kernel.regimes.sticks import copy_rows
from bpvar._sampler.kernel.regimes.weights import shapes_at, tilt
from bpvar._sampler.kernel.spec import BIRTH, REORDER, WALK_ATOMS, WALK_GATES
from bpvar._sampler.kernel.state import Context, Head
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import accept, draw_log_beta, draw_normal, pick

# Shares of the moves; the rest are births and deaths.
GATE_SHARE, ATOM_SHARE, REORDER_SHARE = 0.1, 0.1, 0.15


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
def _walk_atom(
    rng: Stream,
    base: Base,
    var_scale: float,
    head: Head,
    k: int,
    size: int,
    column: int,
    n: float,
) -> float:
    """A random walk on one part, in steps that suit the `n` observations expected on it."""
    old, new = _use_spare(head.order[TRIAL, ATOMS], k, size)
    copy_rows(head.atoms, old, head.atoms, new)
    part = prior_of(base, var_scale, column)
    mean, variance = head.atoms[old, column, MEAN], head.atoms[old, column, VARIANCE]
    stride = math.exp(0.5 + random(rng)) / math.sqrt(n + 4.0)
    log_step = 1.4 * stride * draw_normal(rng)
    new_variance = variance * math.exp(log_step)
    # The geometric mean of the two variances keeps the step in the mean symmetric.
    spread = (
        variance
        * math.exp(0.5 * log_step)
        * (head.atoms[old, COMMON, VARIANCE] if column > 0 else 1.0)
    )
    new_mean = mean + stride * math.sqrt(spread) * draw_normal(rng)
    head.atoms[new, column, MEAN], head.atoms[new, column, VARIANCE] = new_mean, new_variance
    if new_variance < part.floor:
        return REFUSED
    log_ratio = ((mean - part.loc) ** 2 - (new_mean - part.loc) ** 2) / (2 * part.var)
    return log_ratio - part.shape * log_step - part.scale * (1 / new_variance - 1 / variance)


@compiled
def _expected_count(head: Head, k: int, first: int, last: int) -> float:
    total = 0.0
    for i in range(first, last):
        weight = head.breaks[head.order[CURRENT, GATES, k], i, TAKEN]
        for earlier in range(k):
            weight *= head.breaks[head.order[CURRENT, GATES, earlier], i, LEFT]
        total += weight * head.rows[i]
    return total


@compiled
def _reorder(rng: Stream, table: GateTable, shapes: np.ndarray, head: Head, size: int) -> float:
    """Swap two neighbours, and rescale some gates so that both keep about their weights.

    For the gates chosen, (V, U) becomes (U (1 - V), V / (1 - U (1 - V))); others swap unchanged.
    """
    k, order = pick(rng, size - 1), head.order[TRIAL, GATES]
    _use_spare(head.order[TRIAL, ATOMS], k, k + 1)
    old_a, new_a = _use_spare(order, k, size)
    old_b, new_b = _use_spare(order, k + 1, size + 1)
    layers, log_ratio = 1 + pick(rng, 3), 0.0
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
    table, base, sticks = context.table, context.base, context.sticks
    head, cells, tuning = context.head, context.coarse, context.tuning
    n_series, n_tail = table.depth.size, sticks.size[0] - opened
    order, fit, trial_fit, tail_tilt = head.order, head.fit, head.trial_fit, 0.0
    for k in range(opened, sticks.size[0]):
        tail_tilt += tilt(table.slope, sticks.gates[k])
    for _ in range(tuning.head_moves):
        x = random(rng)
        first, last, trial_size, new_atom, log_ratio = plain(0), n_series, size, -1, REFUSED
        if x < GATE_SHARE:
            if tuning.moves & WALK_GATES:
                g = pick(rng, len(table.slope))
                log_ratio = _walk_gate(rng, table, sticks.shapes, head, size, g)
                while table.path[first, min(g, table.depth[first] - 1)] != g:
                    first += 1
                while table.path[last - 1, min(g, table.depth[last - 1] - 1)] != g:
                    last -= 1
        elif x < GATE_SHARE + ATOM_SHARE:
            if tuning.moves & WALK_ATOMS:
                k, column = pick(rng, size), plain(0)
                if base.main == OWN or (base.parts[OWN].active and random(rng) < 0.5):
                    column = 1 + pick(rng, n_series)
                first, last = users_of(column, n_series)
                n = _expected_count(head, k, first, last)
                log_ratio = _walk_atom(rng, base, sticks.var_scale[0], head, k, size, column, n)
                new_atom = order[TRIAL, ATOMS, k]
        elif x < 1 - REORDER_SHARE:
            if tuning.moves & BIRTH:
                log_ratio, trial_size, new_atom = birth_or_death(
                    rng, context, size, n_tail, tail_tilt
                )
        elif tuning.moves & REORDER and size > 1:
            log_ratio = _reorder(rng, table, sticks.shapes, head, size)
        accepted = False
        if log_ratio > REFUSED:
            for i in range(first, last):
                if new_atom >= 0:
                    set_kernel(head, cells, new_atom, i)
                trial_fit[i] = log_likelihood(head, cells, trial_size, i)
                log_ratio += trial_fit[i] - fit[i]
            accepted = accept(rng, log_ratio)
        source = TRIAL if accepted else CURRENT
        for k in range(size + 2):
            order[1 - source, GATES, k] = order[source, GATES, k]
            order[1 - source, ATOMS, k] = order[source, ATOMS, k]
        if accepted:
            size = trial_size
            for i in range(n_series):
                if first <= i < last:
                    fit[i] = trial_fit[i]
                elif new_atom >= 0:
                    set_kernel(head, cells, new_atom, i)
    return size
