"""The sequence of sticks: growing it on demand, trimming it, and swapping their places."""

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.axes import LABEL_SWAP, LOG_WEIGHT, STICK_SWAP
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import draw_prior_atom
from bpvar._sampler.kernel.regimes.weights import (
    count_draws,
    draw_prior_gates,
    log_break,
    set_weights,
    tilt,
)
from bpvar._sampler.kernel.spec import SWAP_LABELS, SWAP_WITH_STICKS
from bpvar._sampler.kernel.state import Context, Sticks, Tallies
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import decide, pick

# Pairs come from this many leading sticks, whatever the state, so the proposal is symmetric.
SWAP_RANGE = 10


@compiled
def copy_rows(source: np.ndarray, k: int, target: np.ndarray, m: int) -> None:
    """target[m] = source[k], for gates or atoms."""
    for row in range(source.shape[1]):
        for side in range(2):
            target[m, row, side] = source[k, row, side]


@compiled
def _swap_rows(rows: np.ndarray, a: int, b: int) -> None:
    for row in range(rows.shape[1]):
        for side in range(2):
            rows[a, row, side], rows[b, row, side] = rows[b, row, side], rows[a, row, side]


@compiled
def extend(rng: Stream, table: GateTable, base: Base, sticks: Sticks, size: int) -> None:
    """Draw sticks from the prior until there are at least `size`."""
    for k in range(sticks.size[0], size):
        draw_prior_gates(rng, sticks.shapes, table.slope, k, sticks.gates[k])
        draw_prior_atom(rng, base, sticks.var_scale[0], sticks.atoms[k])
        sticks.size[0] = k + 1


@compiled
def extend_weighted(rng: Stream, table: GateTable, base: Base, sticks: Sticks, size: int) -> None:
    """Like `extend`, and set the new sticks' weights from those before them."""
    for k in range(sticks.size[0], size):
        extend(rng, table, base, sticks, k + 1)
        set_weights(table, sticks.gates, sticks.weights, k)


@hot
def trim(sticks: Sticks, labels: np.ndarray) -> None:
    """Forget the sticks past the largest label."""
    largest = 0
    for t in range(labels.size):
        largest = max(largest, labels[t])
    sticks.size[0] = largest + 1


@compiled
def _swap_occupants(sticks: Sticks, tallies: Tallies, a: int, b: int) -> None:
    _swap_rows(sticks.atoms, a, b)
    counts, held = tallies.counts, tallies.held
    held[a], held[b] = held[b], held[a]
    for i in range(counts.shape[1]):
        counts[a, i], counts[b, i] = counts[b, i], counts[a, i]


@compiled
def swap_labels(rng: Stream, context: Context) -> None:
    """The label-switching moves of Papaspiliopoulos and Roberts (2008).

    Neighbours swap together with their gates, then any two labels without them.
    """
    table, sticks, tallies = context.table, context.sticks, context.tallies
    labels, moves = context.obs.labels, context.tuning.moves
    trim(sticks, labels)
    extend(rng, table, context.base, sticks, plain(SWAP_RANGE))
    count_draws(context.obs, tallies.counts, sticks.size[0])
    counts, gates, weights = tallies.counts, sticks.gates, sticks.weights
    held, moved_to = tallies.held, tallies.moved_to
    for k in range(SWAP_RANGE):
        held[k] = k
    if moves & SWAP_WITH_STICKS:
        for _ in range(SWAP_RANGE):
            a = pick(rng, SWAP_RANGE - 1)
            log_ratio = tilt(table.slope, gates[a]) - tilt(table.slope, gates[a + 1])
            for i in range(counts.shape[1]):
                if counts[a, i] > 0:
                    log_ratio += counts[a, i] * log_break(table, gates[a + 1], i)[1]
                if counts[a + 1, i] > 0:
                    log_ratio -= counts[a + 1, i] * log_break(table, gates[a], i)[1]
            if decide(rng, log_ratio, tallies.moves[STICK_SWAP]):
                _swap_rows(gates, a, a + 1)
                _swap_occupants(sticks, tallies, a, a + 1)
    for k in range(SWAP_RANGE):
        set_weights(table, gates, weights, k)
    if moves & SWAP_LABELS:
        for _ in range(2 * SWAP_RANGE):
            a, b, log_ratio = pick(rng, plain(SWAP_RANGE)), pick(rng, plain(SWAP_RANGE)), 0.0
            for i in range(counts.shape[1]):
                log_odds = weights[a, i, LOG_WEIGHT] - weights[b, i, LOG_WEIGHT]
                log_ratio += (counts[b, i] - counts[a, i]) * log_odds
            if decide(rng, log_ratio, tallies.moves[LABEL_SWAP]):
                _swap_occupants(sticks, tallies, a, b)
    for k in range(SWAP_RANGE):
        moved_to[held[k]] = k
    for t in range(labels.size):
        if labels[t] < SWAP_RANGE:
            labels[t] = moved_to[labels[t]]
