"""The order of the moves in a sweep, and the loop that Python calls."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from bpvar._jit import address_of, compiled, entry
from bpvar._sampler.kernel.addresses import Reference, by_reference
from bpvar._sampler.kernel.axes import GATE_SLIDE, KEPT, SWEEPS
from bpvar._sampler.kernel.head.update import make_moves, update_head
from bpvar._sampler.kernel.recording import Trace, record
from bpvar._sampler.kernel.regimes.allocation import allocate, update_persistence
from bpvar._sampler.kernel.regimes.atoms import sum_moments, update_atoms
from bpvar._sampler.kernel.regimes.sticks import extend_weighted, swap_labels, trim
from bpvar._sampler.kernel.regimes.weights import set_shapes, slide_gates, update_weights
from bpvar._sampler.kernel.regression.coefficients import update_coefs
from bpvar._sampler.kernel.regression.gaps import refresh, update_gaps
from bpvar._sampler.kernel.spec import SLIDE
from bpvar._sampler.kernel.state import Context
from bpvar._sampler.kernel.stream import Stream


@compiled
def sweep(rng: Stream, context: Context, number: int) -> float:
    """Update everything once. Return the weight that the cap on sticks hid, usually 0."""
    sticks, obs, persistent = context.sticks, context.obs, context.options.persistent
    swap_labels(rng, context)
    if number % context.tuning.coefs_every == 0:
        update_coefs(rng, context)
    else:
        for i in range(obs.rho.size):
            sum_moments(obs, sticks, context.tallies.moments, i)
    trim(sticks, obs.labels)
    update_atoms(rng, context)
    if context.tuning.moves & SLIDE:
        slide_gates(rng, context.table, sticks, context.tallies.moves[GATE_SLIDE])
    update_weights(rng, context)
    if len(context.design.missing) > 0:
        update_gaps(rng, context)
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
