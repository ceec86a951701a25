"""The run of moves on the head, from opening it to writing it back."""

from bpvar._jit import compiled
from bpvar._sampler.kernel.head.births import draw_head_size, head_rate
from bpvar._sampler.kernel.head.cells import fill_coarse, fill_fine
from bpvar._sampler.kernel.head.hamiltonian import follow_trajectory
from bpvar._sampler.kernel.head.likelihood import close_head, evaluate, open_head
from bpvar._sampler.kernel.head.proposals import move_head
from bpvar._sampler.kernel.regimes.sticks import extend
from bpvar._sampler.kernel.state import Context
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import accept


@compiled
def update_head(rng: Stream, context: Context) -> int:
    """Move the head on the coarse cells, leave its kernels in the fine ones, return its length.

    The run of moves reads the same backward, so it is reversible for the binned likelihood, and
    accepting it whole by the change in (exact - binned) log likelihood makes it exact.
    """
    table, base, options = context.table, context.base, context.options
    sticks, obs, tuning = context.sticks, context.obs, context.tuning
    head, fine, coarse = context.head, context.fine, context.coarse
    counts, scratch = context.tallies.counts, context.scratch
    opened = draw_head_size(rng, head_rate(sticks.log_alpha, options.discount))
    extend(rng, table, base, sticks, opened)
    open_head(table, sticks, obs, counts, head, opened)
    fill_fine(sticks, obs, fine, scratch.per_stick, opened)
    fill_coarse(obs, fine, coarse, scratch, tuning.bin_width, options.persistent)
    before = 0.0 if options.persistent else evaluate(head, fine, opened)
    before -= evaluate(head, coarse, opened)
    size = move_head(rng, context, opened, opened)
    if tuning.steps > 0:
        follow_trajectory(rng, context, size)
    size = move_head(rng, context, opened, size)
    after = 0.0
    for i in range(obs.rho.size):
        after -= head.fit[i]
    after += evaluate(head, fine, size)
    if options.persistent or accept(rng, after - before):
        close_head(sticks, obs.labels, head, opened, size)
        return size
    open_head(table, sticks, obs, counts, head, opened)
    evaluate(head, fine, opened)
    return opened
