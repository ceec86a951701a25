"""Metropolis-Hastings moves on the head.

A proposal edits the trial order, puts what is new in the spare slots past the head's end, and
returns the log of its prior and proposal ratio. `move_head` adds the likelihood and decides.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CURRENT,
    FIRST_HEAD_MOVE,
    GATES,
    LOG_PASS,
    LOG_STOP,
    TRIAL,
)
from bpvar._sampler.kernel.head.births import REJECTED, birth_or_death
from bpvar._sampler.kernel.head.likelihood import log_likelihood, set_breaks, set_kernel
from bpvar._sampler.kernel.head.splits import move_stick, split_or_merge
from bpvar._sampler.kernel.numerics import log_add, logs_from_logit, plain
from bpvar._sampler.kernel.regimes.sticks import copy_rows
from bpvar._sampler.kernel.regimes.weights import shapes_at, tilt
from bpvar._sampler.kernel.spec import BIRTH, REORDER, SHIFT, SPLIT, WALK_GATES
from bpvar._sampler.kernel.state import SLOTS, Context, Head
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import accept, count, draw_log_beta, draw_normal, pick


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
