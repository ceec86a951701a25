"""The arrays that a chain works in, allocated here because compiled code allocates nothing."""

import numpy as np

from bpvar._sampler.kernel.state import (
    BINS,
    CELL_PADDING,
    SLOTS,
    Cells,
    Context,
    Head,
    Observations,
    Scratch,
    Sticks,
    Tallies,
)
from bpvar._sampler.spec import Spec


def _empty_sticks(spec: Spec) -> Sticks:
    """Room for the most sticks allowed. Pages that are never touched cost no memory."""
    n, series, gates = spec.options.max_sticks, len(spec.start) - 1, len(spec.table.base)
    return Sticks(
        np.zeros(1, np.int64),
        np.zeros((n, gates, 2)),
        np.zeros((n, 1 + series, 2)),
        np.zeros((n, series, 2)),
        np.zeros(len(spec.alpha)),
        np.zeros((gates, 2)),
        np.array([spec.base.parts[spec.base.main].scale]),
    )


def _empty_observations(spec: Spec) -> Observations:
    """A chain's own copy of the data, all on the first stick."""
    n, series = len(spec.values), len(spec.start) - 1
    return Observations(
        spec.start,
        spec.values.copy(),
        np.zeros(n),
        np.ones(n),
        spec.values.copy(),
        np.zeros(n, np.int64),
        np.ones(n, np.bool_),
        spec.regressors.copy(),
        np.zeros((series, len(spec.regressors))),
        np.zeros(series),
    )


def _workspace(spec: Spec) -> tuple[Tallies, Head, Cells, Cells, Scratch]:
    """Buffers that carry nothing from one sweep to the next."""
    sticks, n = spec.options.max_sticks, len(spec.values)
    series, gates, q = len(spec.start) - 1, len(spec.table.base), len(spec.regressors)
    longest, gaps = int(np.diff(spec.start).max()), len(spec.design.missing)
    extreme = len(spec.design.extreme)
    tallies = Tallies(
        np.zeros((sticks, series), np.int64),
        np.zeros((sticks, series, 4)),
        np.zeros((sticks, gates, 2)),
        np.zeros(sticks, np.int64),
        np.zeros(sticks, np.int64),
    )
    head = Head(
        np.zeros((2, 2, SLOTS), np.int64),
        np.zeros((SLOTS, gates, 2)),
        np.zeros((SLOTS, series, 2)),
        np.zeros((SLOTS, 1 + series, 2)),
        np.zeros(series),
        np.zeros(series),
        np.zeros(series),
        np.zeros(series),
        np.zeros((5, SLOTS, len(spec.tuning.strides))),
        np.zeros(SLOTS),
    )
    fine, coarse = (
        Cells(spec.start.copy(), np.zeros((6, room)), np.zeros((SLOTS, room)), np.zeros(room))
        for room in (n, n + series * CELL_PADDING)
    )
    packed = min(longest * sticks, max(64 * longest, 1 << 24)) if spec.options.persistent else 0
    scratch = Scratch(
        np.zeros((q, q)),
        np.zeros((4, max(longest, q, gaps))),
        np.zeros((extreme + 1, q)),
        np.zeros((2, extreme, extreme + 1)),
        np.zeros((sticks, 5)),
        np.zeros((sticks, 4)),
        np.zeros((gaps, min(gaps, series * (spec.design.lags + 1)))),
        np.zeros(n, np.int64),
        np.zeros(n),
        np.zeros(BINS, np.int64),
        np.zeros(max(sticks, packed)),
    )
    return tallies, head, fine, coarse, scratch


def empty_context(spec: Spec) -> Context:
    """All that a sweep reads and writes, for one chain."""
    fixed = spec.table, spec.alpha, spec.base, spec.design, spec.options, spec.tuning
    return Context(*fixed, _empty_sticks(spec), _empty_observations(spec), *_workspace(spec))
