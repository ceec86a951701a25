"""The order of the moves in a sweep, the loop that Python calls, and the draws that it keeps."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from bpvar._jit import address_of, compiled, entry, separate
from bpvar._sampler.kernel.addresses import Reference, by_reference, call
from bpvar._sampler.kernel.allocation import allocate, update_persistence
from bpvar._sampler.kernel.atoms import atom_of, sum_moments, update_atoms
from bpvar._sampler.kernel.candidates import choose_candidates
from bpvar._sampler.kernel.equations import refresh, update_coefs, update_gaps
from bpvar._sampler.kernel.hamiltonian import follow_trajectory
from bpvar._sampler.kernel.head import (
    close_head,
    count_known,
    evaluate,
    fill_coarse,
    fill_fine,
    open_head,
    total_log_lik,
)
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.proposals import draw_head_size, move_head
from bpvar._sampler.kernel.state import (
    BIN_CORRECTION,
    GATE_SLIDE,
    KEPT,
    LOG_WEIGHT,
    ROW,
    SERIES,
    SLIDE,
    SWEEPS,
    Context,
    Observations,
    Sticks,
    Tallies,
)
from bpvar._sampler.kernel.variates import Stream, decide
from bpvar._sampler.kernel.weights import (
    copy_rows,
    draw_stops,
    extend,
    extend_weighted,
    set_shapes,
    slide_gates,
    swap_labels,
    trim,
    update_weights,
)


class Trace(NamedTuple):
    """Draws along the first axis, in the sampler's units.

    Only occupied sticks are stored, numbered from 0 in their order. Unused places have weight 0.
    """

    labels: np.ndarray  # (draws, observations)
    weight: np.ndarray  # (draws, series, regimes)
    mean: np.ndarray  # (draws, series, regimes)
    variance: np.ndarray  # (draws, series, regimes)
    occupancy: np.ndarray  # (draws, series, regimes): observations on each
    coefs: np.ndarray  # (draws, series, regressors)
    alpha: np.ndarray  # (draws, concentrations)
    rho: np.ndarray  # (draws, series)
    var_scale: np.ndarray  # (draws,)
    gaps: np.ndarray  # (draws, missing values)
    cut: np.ndarray  # (draws,): the most weight hidden by the cap on sticks since the draw before


@compiled
def record(
    trace: Trace, d: int, sticks: Sticks, obs: Observations, missing: np.ndarray, tallies: Tallies
) -> int:
    """Store the state as draw d. If it has too many regimes, store nothing and return how many."""
    number, regimes = tallies.moved_to, 0
    for k in range(sticks.size[0]):
        number[k] = -1
    for t in range(obs.labels.size):
        number[obs.labels[t]] = 0
    for k in range(sticks.size[0]):
        if number[k] == 0:
            number[k], regimes = regimes, regimes + 1
    if regimes > trace.weight.shape[2]:
        return regimes
    for i in range(obs.rho.size):
        for k in range(sticks.size[0]):
            if number[k] >= 0:
                trace.weight[d, i, number[k]] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
                trace.mean[d, i, number[k]], trace.variance[d, i, number[k]] = atom_of(
                    sticks.atoms, k, i
                )
        for t in range(obs.start[i], obs.start[i + 1]):
            trace.labels[d, t] = number[obs.labels[t]]
            trace.occupancy[d, i, number[obs.labels[t]]] += 1
        for j in range(obs.coefs.shape[1]):
            trace.coefs[d, i, j] = obs.coefs[i, j]
        trace.rho[d, i] = obs.rho[i]
    for j in range(sticks.log_alpha.size):
        trace.alpha[d, j] = math.exp(sticks.log_alpha[j])
    for gap in range(len(missing)):
        trace.gaps[d, gap] = obs.values[obs.start[missing[gap, SERIES]] + missing[gap, ROW]]
    trace.var_scale[d] = sticks.var_scale[0]
    return 0


@compiled
def _move_on_bins(rng: Stream, context: Context, opened: int) -> int:
    """Move the head on the bins, leave its kernels in the fine groups, and return its length.

    The run of moves reads the same backward, so it is reversible for the binned likelihood, and
    accepting it whole by the change in (exact - binned) log likelihood makes it exact: the
    surrogate transition method (Liu, 2001).
    """
    table, sticks, obs, head = context.table, context.sticks, context.obs, context.head
    for j in range(sticks.log_alpha.size):
        head.log_alpha[j] = sticks.log_alpha[j]
    for k in range(opened, sticks.size[0]):
        copy_rows(sticks.gates, k, head.tail_gates, k)
    before = evaluate(head, context.fine, opened) - evaluate(head, context.coarse, opened)
    size = move_head(rng, context, opened, opened)
    if context.tuning.steps > 0:
        follow_trajectory(rng, context, opened, size, np.bool_(True))
    size = move_head(rng, context, opened, size)
    binned = total_log_lik(head)
    after = evaluate(head, context.fine, size) - binned
    if decide(rng, after - before, context.tallies.moves[BIN_CORRECTION]):
        close_head(sticks, obs.labels, head, opened, size)
        return size
    for j in range(sticks.log_alpha.size):
        sticks.log_alpha[j] = head.log_alpha[j]
    for k in range(opened, sticks.size[0]):
        copy_rows(head.tail_gates, k, sticks.gates, k)
    set_shapes(table, sticks.log_alpha, sticks.shapes)
    open_head(table, sticks, obs, context.tallies.counts, head, opened)
    evaluate(head, context.fine, opened)
    return opened


@separate
def make_moves(rng: Stream, context: Context, opened: int, turn: int) -> int:
    """Move the open head, write it back and return its length: about half of the sweep's code."""
    if not context.options.persistent:
        return _move_on_bins(rng, context, opened)
    obs, head, tuning = context.obs, context.head, context.tuning
    evaluate(head, context.coarse, opened)
    size = move_head(rng, context, opened, opened)
    if tuning.gate_steps > 0:
        follow_trajectory(rng, context, opened, size, np.bool_(False))
    count_known(obs, head, opened)
    if tuning.steps > 0 and turn % tuning.trajectory_every == 0:
        follow_trajectory(rng, context, opened, size, np.bool_(True))
    if tuning.candidates > 0:
        choose_candidates(rng, context, size)
    close_head(context.sticks, obs.labels, head, opened, size)
    return size


@compiled
def update_head(rng: Stream, context: Context, number: int) -> int:
    """Move the leading sticks with their labels summed out, and return how many they are."""
    table, base, options = context.table, context.base, context.options
    sticks, obs, tuning = context.sticks, context.obs, context.tuning
    head, fine, coarse = context.head, context.fine, context.coarse
    counts, scratch = context.tallies.counts, context.scratch
    if options.persistent and number % tuning.head_every:
        fill_fine(sticks, obs, fine, scratch.per_stick, sticks.size[0])  # the labels need these
        return 0
    opened = draw_head_size(rng, tuning.head_rate)
    extend(rng, table, base, sticks, opened)
    open_head(table, sticks, obs, counts, head, opened)
    fill_fine(sticks, obs, fine, scratch.per_stick, opened)
    fill_coarse(obs, fine, coarse, scratch, tuning.bin_width, options.persistent)
    return call(context.head_moves[0], (rng, context, opened, number // tuning.head_every))


@compiled
def sweep(rng: Stream, context: Context, number: int) -> float:
    """Update everything once. Return the weight that the cap on sticks hid, usually 0."""
    sticks, obs, persistent = context.sticks, context.obs, context.options.persistent
    draws_labels = context.options.draws_labels
    if draws_labels:
        swap_labels(rng, context)
    if number % context.tuning.coefs_every == 0:
        update_coefs(rng, context)
    else:
        for i in range(obs.rho.size):
            sum_moments(obs, sticks, context.tallies.moments, i)
    trim(sticks, obs.labels)
    update_atoms(rng, context)
    if draws_labels:
        if context.tuning.moves & SLIDE:
            slide_gates(rng, context.table, sticks, context.tallies.moves[GATE_SLIDE])
        draw_stops(rng, context.table, sticks, context.tallies, plain(0))
        update_weights(rng, context.table, context.alpha_prior, sticks, context.tallies)
    if len(context.design.missing) > 0:
        update_gaps(rng, context)
    if not draws_labels:
        return 0.0
    if persistent:
        update_persistence(rng, context)
    head_size = update_head(rng, context, number)
    cut = allocate(rng, context, head_size)
    extend_weighted(rng, context.table, context.base, sticks, context.options.offered_sticks)
    return cut


@entry
def advance(
    rng: Stream,
    arrays: Context,
    trace: Trace,
    clock: np.ndarray,
    stop: int,
    burn: int,
    thin: int,
) -> int:
    """Sweep until the clock reaches `stop`, and keep every `thin`-th state after `burn`.

    Returns 0, or stops early with the number of regimes that `trace` needs room for.
    """
    context, kept = by_reference(arrays), by_reference(trace)
    sticks, obs = context.sticks, context.obs
    set_shapes(context.table, sticks.log_alpha, sticks.shapes)
    refresh(context.design, obs)
    while True:
        if clock[SWEEPS] == burn + thin * (clock[KEPT] + 1):
            needed = record(kept, clock[KEPT], sticks, obs, context.design.missing, context.tallies)
            if needed > 0:
                return needed
            clock[KEPT] += 1
        if clock[SWEEPS] >= stop:
            return 0
        cut = sweep(rng, context, clock[SWEEPS])
        clock[SWEEPS] += 1
        if clock[SWEEPS] > burn:
            kept.cut[clock[KEPT]] = max(kept.cut[clock[KEPT]], cut)


def load_advance(context: Context, trace: Trace) -> Callable[..., int]:
    """Load or compile the first half of the sweep. It cannot run until `load_sweep` is called."""
    stream, clock, number = numba.uint64[::1], numba.int64[::1], numba.int64
    types = stream, numba.typeof(context), numba.typeof(trace), clock, number, number, number
    return advance.compile(types)  # type: ignore[attr-defined]


def load_moves(context_type: Any) -> int:
    """Load or compile the second half, and return its address."""
    types = numba.uint64[::1], Reference(context_type), numba.int64, numba.int64
    return address_of(make_moves, types)


def load_sweep(context: Context, trace: Trace) -> Callable[..., int]:
    """`advance`, ready to run on this context."""
    context.head_moves[0] = load_moves(numba.typeof(context))
    return load_advance(context, trace)
