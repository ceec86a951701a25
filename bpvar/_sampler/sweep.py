"""The order of the moves in a sweep, and the loop that Python calls."""

import numpy as np
from numpy.random import Generator

from bpvar._jit import compiled, entry
from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.allocation import allocate, update_persistence
from bpvar._sampler.atoms import sum_moments, update_atoms
from bpvar._sampler.births import draw_head_size, head_rate
from bpvar._sampler.cells import fill_coarse, fill_fine
from bpvar._sampler.gaps import place_gaps, update_gaps
from bpvar._sampler.hamiltonian import follow_trajectory
from bpvar._sampler.head import CURRENT, close_head, evaluate, open_head
from bpvar._sampler.leverage import relabel_extremes
from bpvar._sampler.numerics import accept, plain
from bpvar._sampler.proposals import move_head
from bpvar._sampler.reference import by_reference
from bpvar._sampler.regression import update_coefs
from bpvar._sampler.spec import RELABEL, SLIDE, Options, Spec, Tuning
from bpvar._sampler.state import Cells, Head, Observations, Scratch, Sticks, Tallies
from bpvar._sampler.sticks import SWAP_RANGE, extend, swap_labels, trim
from bpvar._sampler.storage import Trace, record
from bpvar._sampler.weights import count_draws, set_shapes, slide_gates, update_weights


@compiled
def _update_head(
    rng: Generator,
    table: GateTable,
    base: Base,
    options: Options,
    sticks: Sticks,
    obs: Observations,
    counts: np.ndarray,
    head: Head,
    fine: Cells,
    coarse: Cells,
    scratch: Scratch,
    tuning: Tuning,
) -> int:
    """Move the head on the coarse cells, leave its kernels in the fine ones, return its length.

    The run of moves reads the same backward, so it is reversible for the binned likelihood, and
    accepting it whole by the change in (exact - binned) log likelihood makes it exact.
    """
    opened = draw_head_size(rng, head_rate(sticks.log_alpha, options.discount))
    extend(rng, table, base, sticks, opened)
    open_head(table, sticks, obs, counts, head, opened)
    fill_fine(sticks, obs, fine, scratch.per_stick, opened)
    fill_coarse(obs, fine, coarse, scratch, tuning.bin_width, options.persistent)
    before = 0.0 if options.persistent else evaluate(head, fine, opened)
    before -= evaluate(head, coarse, opened)
    size = move_head(rng, table, base, options, sticks, head, coarse, tuning, opened, opened)
    if tuning.steps > 0:
        follow_trajectory(rng, table, base, sticks, head, coarse, size, tuning)
    size = move_head(rng, table, base, options, sticks, head, coarse, tuning, opened, size)
    after = 0.0
    for i in range(obs.rho.size):
        after -= head.series[CURRENT, i]
    after += evaluate(head, fine, size)
    if options.persistent or accept(rng, after - before):
        close_head(sticks, obs.labels, head, opened, size)
        return size
    open_head(table, sticks, obs, counts, head, opened)
    evaluate(head, fine, opened)
    return opened


@entry
def advance(
    rng: Generator,
    spec: Spec,
    state: tuple[Sticks, Observations],
    buffers: tuple[Tallies, Head, Cells, Cells, Scratch],
    trace: Trace,
    clock: np.ndarray,
    stop: int,
    burn: int,
    thin: int,
) -> int:
    """Sweep until `clock[0]` reaches `stop`, counting the kept draws in `clock[1]`.

    Returns 0, or stops early with the number of regimes that `trace` needs room for.
    """
    table, base = by_reference(spec.table), by_reference(spec.base)
    design, options = by_reference(spec.design), by_reference(spec.options)
    sticks, obs, kept = by_reference(state[0]), by_reference(state[1]), by_reference(trace)
    tallies, head = by_reference(buffers[0]), by_reference(buffers[1])
    fine, coarse = by_reference(buffers[2]), by_reference(buffers[3])
    scratch, tuning = by_reference(buffers[4]), by_reference(spec.tuning)
    set_shapes(table, sticks.log_alpha, sticks.shapes)
    place_gaps(design, obs)
    while True:
        if clock[0] == burn + thin * (clock[1] + 1):
            needed = record(kept, clock[1], sticks, obs, design.missing, tallies)
            if needed > 0:
                return needed
            clock[1] += 1
        if clock[0] >= stop:
            return 0

        trim(sticks, obs.labels)
        extend(rng, table, base, sticks, plain(SWAP_RANGE))
        count_draws(obs, tallies.counts, sticks.size[0])
        swap_labels(rng, table, sticks, tallies, obs.labels, tuning.moves)
        for i in range(obs.rho.size):
            sum_moments(obs, sticks, tallies.moments, i)
        for i in range(obs.rho.size if clock[0] % tuning.coefs_every == 0 else 0):
            if design.n_regressors[i] == 0:
                continue
            if design.extreme.size > 0 and tuning.moves & RELABEL:
                relabel_extremes(rng, design, sticks, obs, scratch, i)
                sum_moments(obs, sticks, tallies.moments, i)
                count_draws(obs, tallies.counts, sticks.size[0])
            update_coefs(rng, design, base, sticks, obs, tallies.moments, scratch, i)
        trim(sticks, obs.labels)

        update_atoms(rng, base, sticks, tallies.moments)
        for _ in range(2 if options.persistent else 1):  # few fresh draws tie alpha to the gates
            if tuning.moves & SLIDE:
                slide_gates(rng, table, sticks)
            update_weights(rng, table, spec.alpha, sticks, tallies)
        if len(design.missing) > 0:
            update_gaps(rng, design, sticks, obs, scratch)
        if options.persistent:
            update_persistence(rng, options, obs)

        size = _update_head(
            rng,
            table,
            base,
            options,
            sticks,
            obs,
            tallies.counts,
            head,
            fine,
            coarse,
            scratch,
            tuning,
        )
        cut = allocate(
            rng, table, base, options, sticks, obs, head, fine, scratch, tuning.slice_cap, size
        )
        clock[0] += 1
        if clock[0] > burn:
            kept.cut[clock[1]] = max(kept.cut[clock[1]], cut)
