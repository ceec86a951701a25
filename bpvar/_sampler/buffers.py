"""The arrays that a chain works in, allocated here because compiled code allocates nothing."""

from functools import partial

import numpy as np

from bpvar._sampler.kernel.lanes import LANES, aligned
from bpvar._sampler.kernel.state import (
    BINS,
    GROUP_PADDING,
    MAX_HEAD,
    N_MOVES,
    SLOTS,
    SPARE_SLOTS,
    Candidates,
    Context,
    Head,
    Observations,
    Scratch,
    Sticks,
    SufficientStatistics,
    Tallies,
    Trajectory,
    Tuning,
    Windows,
)
from bpvar._sampler.kernel.sweep import Trace
from bpvar._sampler.problem import Spec


def _empty_sticks(spec: Spec) -> Sticks:
    """Room for the most sticks allowed. Pages never touched cost no memory, except on Windows."""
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
    varies = any(getattr(block, "varies_slopes", False) for block in spec.blocks)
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
        np.zeros((spec.design.current + 1 if varies else 0, n)),
    )


def _padded(size: int) -> int:
    return -(-size // LANES) * LANES


def empty_tallies(sticks: int, series: int, gates: int) -> Tallies:
    return Tallies(
        counts=np.zeros((sticks, series), np.int64),
        moments=np.zeros((sticks, series, 4)),
        gates=np.zeros((sticks, gates, 2)),
        held=np.zeros(sticks, np.int64),
        moved_to=np.zeros(sticks, np.int64),
        moves=np.zeros((N_MOVES, 2), np.int64),
    )


def _head(sticks: int, series: int, gates: int, concentrations: int) -> Head:
    return Head(
        order=np.zeros((2, 2, SLOTS), np.int64),
        gates=np.zeros((SLOTS, gates, 2)),
        breaks=np.zeros((SLOTS, series, 2)),
        atoms=np.zeros((SLOTS, 1 + series, 2)),
        log_lik=np.zeros(series),
        trial_log_lik=np.zeros(series),
        tail_draws=np.zeros(series),
        rows=np.zeros(series),
        pooled=np.zeros(SLOTS),
        similarity=np.zeros(SLOTS),
        known=np.zeros((2, series)),
        log_alpha=np.zeros(concentrations),
        tail_gates=np.zeros((sticks, gates, 2)),
        lanes=aligned(5, LANES),
    )


def _statistics(start: np.ndarray, room: int) -> SufficientStatistics:
    # Lanes run over the end, and rows a power of 2 apart would share their cache sets.
    room = _padded(room) + LANES + GROUP_PADDING
    return SufficientStatistics(
        start.copy(), aligned(6, room), aligned(SPARE_SLOTS, room), aligned(room)
    )


def _trajectory(series: int, gates: int, coordinates: int) -> Trajectory:
    return Trajectory(
        points=aligned(6, coordinates, LANES),
        by_stick=aligned(4, LANES),
        gates=aligned(gates, 2, LANES),
        scaled_depth=np.zeros(gates),
        left=aligned(series, LANES),
        other_part=aligned(series, 2, LANES),
        sticks=aligned(series, 5, LANES),
        expected=aligned(series, 4, LANES),
        rho_gradient=np.zeros(series),
    )


def _windows(series: int, longest: int, tuning: Tuning) -> Windows:
    steps = (longest + GROUP_PADDING) // tuning.windows + 1 + 2 * tuning.overlap
    single = partial(aligned, dtype=np.float32)
    series_of = np.arange(_padded(series * tuning.windows)).reshape(-1, 1, LANES) // tuning.windows
    members = series_of - series_of[..., :1] == np.arange(LANES)[:, None]
    return Windows(
        length=np.zeros(1, np.int64),
        stats=single(len(members), steps, 6, LANES),
        members=members.astype(np.float32),
        sticks=single(MAX_HEAD + 1, 5, LANES),
        rho=single(2 * LANES),
        kernel=single(steps, MAX_HEAD, LANES),
        probs=single(1 + steps, MAX_HEAD, LANES),
        inverse=single(steps, LANES),
        later=single(MAX_HEAD, LANES),
        sums=single(MAX_HEAD, 4, LANES),
    )


def _forward_room(sticks: int, rows: int, persistent: bool) -> int:
    return max(sticks, min(rows * sticks, max(64 * rows, 1 << 24)) if persistent else 0)


def bytes_for_sticks(sticks: int, series: int, rows: int, persistent: bool) -> int:
    """At most the size of a chain's arrays that grow with the cap on sticks."""
    return 8 * (sticks * 15 * (series + 1) + _forward_room(sticks, rows, persistent))


def _scratch(spec: Spec, longest: int) -> Scratch:
    design, sticks, persistent = spec.design, spec.options.max_sticks, spec.options.persistent
    q, gaps, extreme = (
        len(spec.regressors),
        len(design.missing),
        int(np.diff(np.searchsorted(design.extreme, spec.start)).max()),
    )
    rows, wide = (2 * longest + extreme) * bool(q), _padded(q + 1 + extreme)
    return Scratch(
        rows=aligned(rows, _padded(q + 1)),
        row_weights=np.zeros(rows),
        products=aligned(q + 5, _padded(q + 1)),
        work=aligned(wide + 1, wide),
        extreme=aligned(extreme, _padded(extreme + 1)),
        vectors=np.zeros((2, max(q, gaps))),
        held_gaps=np.zeros(q + 1, np.int64),
        gap_precision=np.zeros((gaps, design.gaps.band + 1)),
        per_stick=np.zeros((sticks, 5)),
        bins=np.zeros(BINS, np.int64),
        visible=np.zeros(longest, np.int64),
        filtered=aligned(longest * persistent, LANES),
        forward=np.empty(_forward_room(sticks, longest, persistent)),  # clearing would touch it all
        totals=np.zeros(longest),
    )


def empty_context(spec: Spec) -> Context:
    """All that a sweep reads and writes, for one chain."""
    n, series, gates = len(spec.values), len(spec.start) - 1, len(spec.table.base)
    longest = int(np.diff(spec.start).max())
    return Context(
        table=spec.table,
        alpha_prior=spec.alpha,
        base=spec.base,
        design=spec.design,
        options=spec.options,
        tuning=spec.tuning,
        sticks=_empty_sticks(spec),
        obs=_empty_observations(spec),
        tallies=empty_tallies(spec.options.max_sticks, series, gates),
        head=_head(spec.options.max_sticks, series, gates, len(spec.alpha)),
        fine=_statistics(spec.start, n),
        coarse=_statistics(spec.start, n + series * GROUP_PADDING),
        hmc=_trajectory(series, gates, len(spec.tuning.mass_matrix)),
        windows=_windows(series, longest, spec.tuning),
        candidates=Candidates(aligned(4, LANES), *aligned(3, MAX_HEAD, LANES)),
        scratch=_scratch(spec, longest),
        head_moves=np.zeros(1, np.int64),
    )


_PER_REGIME = {"weight": 0.0, "mean": 0.0, "variance": 1.0, "occupancy": 0}


def empty_trace(spec: Spec, draws: int, regimes: int) -> Trace:
    """Room for `draws` draws of up to `regimes` regimes."""
    series = len(spec.start) - 1
    shape = (draws, series, regimes)
    return Trace(
        np.zeros((draws, len(spec.values)), np.int16),
        np.zeros(shape),
        np.zeros(shape),
        np.ones(shape),
        np.zeros(shape, np.int32),
        np.zeros((draws, series, len(spec.regressors))),
        np.zeros((draws, len(spec.alpha))),
        np.zeros((draws, series)),
        np.zeros(draws),
        np.zeros((draws, len(spec.design.missing))),
        np.zeros(draws),
    )


def with_regimes(trace: Trace, regimes: int) -> Trace:
    """The same draws with room for `regimes` regimes."""
    padding = ((0, 0), (0, 0), (0, regimes - trace.weight.shape[2]))
    return trace._replace(
        **{
            name: np.pad(getattr(trace, name), padding, constant_values=fill)
            for name, fill in _PER_REGIME.items()
        }
    )


def take(trace: Trace, which: slice) -> Trace:
    """Some of the draws."""
    return Trace(*(field[which] for field in trace))
