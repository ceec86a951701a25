"""What a chain changes, and its scratch space. Compiled code allocates nothing itself."""

from typing import NamedTuple

import numpy as np

from bpvar._sampler.spec import Spec

MAX_HEAD = 30
SLOTS = MAX_HEAD + 2
BINS = 256
CELL_PADDING = 8  # cells come in multiples of this, so that vector loops leave no remainder


class Sticks(NamedTuple):
    """The first `size[0]` sticks. Later ones are independent of the data and drawn on demand."""

    size: np.ndarray  # (1,)
    gates: np.ndarray  # (sticks, gates, 2): log V and log(1 - V)
    atoms: np.ndarray  # (sticks, 1 + series, 2): mean and variance of the shared and own parts
    weights: np.ndarray  # (sticks, series, 2): log W, and the log of the weight left after it
    log_alpha: np.ndarray  # (concentrations,)
    shapes: np.ndarray  # (gates, 2): the first stick's Beta shapes at that alpha
    var_scale: np.ndarray  # (1,)


class Observations(NamedTuple):
    """Everything with a value per observation, and the parameters of each series."""

    start: np.ndarray  # (series + 1,)
    values: np.ndarray  # (observations,)
    resid: np.ndarray  # values less the regression; the intercept is still in
    labels: np.ndarray  # the stick of each
    fresh: np.ndarray  # whether it was drawn from the weights, not kept from the period before
    regressors: np.ndarray  # (regressors, rows)
    coefs: np.ndarray  # (series, regressors)
    rho: np.ndarray  # (series,)


class Tallies(NamedTuple):
    """Sums over the observations on each stick."""

    counts: np.ndarray  # (sticks, series): fresh draws
    moments: np.ndarray  # (sticks, series, 3): count, sum and sum of squares about the atom
    gates: np.ndarray  # (sticks, gates, 2): passed and turned away
    relabel: np.ndarray  # (2, sticks)


class Head(NamedTuple):
    """The leading sticks, held in slots so that a proposal only rearranges slot numbers."""

    order: np.ndarray  # (2, 2, slots): current or trial; gates or atoms; position
    gates: np.ndarray  # (slots, gates, 2)
    breaks: np.ndarray  # (slots, series, 2): S and 1 - S
    atoms: np.ndarray  # (slots, 1 + series, 2)
    series: np.ndarray  # (4, series): current and trial log likelihood, tail draws, observations
    path: np.ndarray  # (5, slots, coordinates): a Hamiltonian trajectory
    draws: np.ndarray  # (slots,): one series' expected draws of each stick


class Cells(NamedTuple):
    """Groups of residuals that the head's likelihood treats as one draw from the weights."""

    start: np.ndarray  # (series + 1,)
    stats: np.ndarray  # (5, cells): size, mean, sum of squares, multiplicity, reference
    kernel: np.ndarray  # (slots, cells): densities over exp(reference)
    mixture: np.ndarray  # (cells,)


class Scratch(NamedTuple):
    """Buffers of the regression and the allocation."""

    precision: np.ndarray
    vectors: np.ndarray
    whitened: np.ndarray
    extreme: np.ndarray
    per_stick: np.ndarray  # (sticks, 5)
    gap_precision: np.ndarray
    gap_vectors: np.ndarray
    visible: np.ndarray  # (observations,): how many sticks each one's slice admits
    slices: np.ndarray  # (observations,)
    bins: np.ndarray  # (BINS,): the cell of each
    forward: np.ndarray  # filtered probabilities, packed row after row


def empty_sticks(spec: Spec) -> Sticks:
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


def empty_observations(spec: Spec) -> Observations:
    """A chain's own copy of the data, all on the first stick."""
    n, series = len(spec.values), len(spec.start) - 1
    return Observations(
        spec.start,
        spec.values.copy(),
        spec.values.copy(),
        np.zeros(n, np.int64),
        np.ones(n, np.bool_),
        spec.regressors.copy(),
        np.zeros((series, len(spec.regressors))),
        np.zeros(series),
    )


def workspace(spec: Spec) -> tuple[Tallies, Head, Cells, Cells, Scratch]:
    """Buffers that carry nothing from one sweep to the next."""
    sticks, n = spec.options.max_sticks, len(spec.values)
    series, gates, q = len(spec.start) - 1, len(spec.table.base), len(spec.regressors)
    longest, gaps = int(np.diff(spec.start).max()), len(spec.design.missing)
    extreme = len(spec.design.extreme)
    tallies = Tallies(
        np.zeros((sticks, series), np.int64),
        np.zeros((sticks, series, 3)),
        np.zeros((sticks, gates, 2)),
        np.zeros((2, sticks), np.int64),
    )
    head = Head(
        np.zeros((2, 2, SLOTS), np.int64),
        np.zeros((SLOTS, gates, 2)),
        np.zeros((SLOTS, series, 2)),
        np.zeros((SLOTS, 1 + series, 2)),
        np.zeros((4, series)),
        np.zeros((5, SLOTS, len(spec.tuning.strides))),
        np.zeros(SLOTS),
    )
    fine, coarse = (
        Cells(spec.start.copy(), np.zeros((5, room)), np.zeros((SLOTS, room)), np.zeros(room))
        for room in (n, n + series * CELL_PADDING)
    )
    packed = min(longest * sticks, max(64 * longest, 1 << 24)) if spec.options.persistent else 0
    scratch = Scratch(
        np.zeros((q, q)),
        np.zeros((3, max(longest, q))),
        np.zeros((extreme + 1, q)),
        np.zeros((2, extreme, extreme + 1)),
        np.zeros((sticks, 5)),
        np.zeros((gaps, min(gaps, series * (spec.design.lags + 1)))),
        np.zeros((2, gaps)),
        np.zeros(n, np.int64),
        np.zeros(n),
        np.zeros(BINS, np.int64),
        np.zeros(max(sticks, packed)),
    )
    return tallies, head, fine, coarse, scratch
