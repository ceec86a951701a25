"""The run of moves on the head, from opening it to writing it back."""

import numpy as np

from bpvar._jit import compiled, separate
from bpvar._sampler.kernel.addresses import call
from bpvar._sampler.kernel.axes import BIN_CORRECTION
from bpvar._sampler.kernel.head.births import draw_head_size
from bpvar._sampler.kernel.head.filter import count_known
from bpvar._sampler.kernel.head.hamiltonian import follow_trajectory
from bpvar._sampler.kernel.head.likelihood import close_head, evaluate, open_head, total_log_lik
from bpvar._sampler.kernel.head.proposals import move_head
from bpvar._sampler.kernel.head.statistics import fill_coarse, fill_fine
from bpvar._sampler.kernel.regimes.sticks import copy_rows, extend
from bpvar._sampler.kernel.regimes.weights import set_shapes
from bpvar._sampler.kernel.state import Context
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import decide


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
    if tuning.steps > 0 and turn % tuning.trajectory_every == 0:
        count_known(obs, head, opened)
        follow_trajectory(rng, context, opened, size, np.bool_(True))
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
