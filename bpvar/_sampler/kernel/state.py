"""What a chain changes, and its scratch space. `axes` names the short axes' positions."""

from typing import NamedTuple

import numpy as np

from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.lanes import LANES
from bpvar._sampler.kernel.spec import Design, Options, Tuning

MAX_HEAD = LANES
SPARE_SLOTS = MAX_HEAD + 2  # from here on, a spare slot for the gates at each place
SLOTS = SPARE_SLOTS + MAX_HEAD
BINS = 256
GROUP_PADDING = LANES // 2  # groups come in multiples of this, so vector loops leave no remainder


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
    offset: np.ndarray  # what the optional blocks add to the mean
    precision: np.ndarray  # an observation's variance is its atom's over this
    resid: np.ndarray  # values less the offset and the regression; the intercept is still in
    labels: np.ndarray  # the stick of each
    fresh: np.ndarray  # whether it was drawn from the weights, not kept from the period before
    regressors: np.ndarray  # (regressors, rows); current values are less their offset
    coefs: np.ndarray  # (series, regressors)
    rho: np.ndarray  # (series,)
    varying: np.ndarray  # (0 or current + 1, observations): added to each slope, then the intercept


class Tallies(NamedTuple):
    """Sums over the observations on each stick, and counts of moves."""

    counts: np.ndarray  # (sticks, series): fresh draws
    moments: np.ndarray  # (sticks, series, 4): a count, and sums weighted by precision
    gates: np.ndarray  # (sticks, gates, 2): passed and stopped
    held: np.ndarray  # (sticks,): whose occupants each stick holds after swaps
    moved_to: np.ndarray  # (sticks,): each stick's new number
    moves: np.ndarray  # (moves, 2): proposed and accepted since the chain was set up


class Head(NamedTuple):
    """The leading sticks, held in slots so that a proposal only rearranges slot numbers."""

    order: np.ndarray  # (2, 2, slots): current or trial; gates or atoms; position
    gates: np.ndarray  # (slots, gates, 2)
    breaks: np.ndarray  # (slots, series, 2): S and 1 - S
    atoms: np.ndarray  # (slots, 1 + series, 2)
    log_lik: np.ndarray  # (series,): the log likelihood
    trial_log_lik: np.ndarray
    tail_draws: np.ndarray  # (series,): fresh draws of later sticks
    rows: np.ndarray  # (series,): observations
    pooled: np.ndarray  # (slots,): a weight for all series
    similarity: np.ndarray  # (slots,): to the stick that a merge would absorb
    known: np.ndarray  # (2, series): stays and fresh draws into, within and out of later sticks
    log_alpha: np.ndarray  # as it was, should a run of moves be rejected
    tail_gates: np.ndarray  # (sticks, gates, 2): likewise
    lanes: np.ndarray  # (5, lanes): the sticks as one series sees them


class Trajectory(NamedTuple):
    """The state of Hamiltonian Monte Carlo. Sticks lie along the last axis, a scalar at its 0."""

    points: np.ndarray  # (6, coordinates, lanes)
    by_stick: np.ndarray  # (4, lanes)
    gates: np.ndarray  # (gates, 2, lanes)
    scaled_depth: np.ndarray  # (gates,): the sum of -b log(1 - V)
    left: np.ndarray  # (series, lanes): 1 - S
    other_part: np.ndarray  # (series, 2, lanes): mean and log variance of the part that stays put
    sticks: np.ndarray  # (series, 5, lanes)
    expected: np.ndarray  # (series, 4, lanes)
    rho_gradient: np.ndarray  # (series,)


class Windows(NamedTuple):
    """Overlapping windows of the series in single precision, one a lane, and their filter."""

    length: np.ndarray  # (1,)
    stats: np.ndarray  # (batches, steps, 6, lanes)
    members: np.ndarray  # (batches, the batch's series, lanes): 1 on the lanes of each
    sticks: np.ndarray  # (head + 1, 5, lanes)
    rho: np.ndarray  # (2 lanes,)
    kernel: np.ndarray  # (steps, head, lanes)
    probs: np.ndarray  # (1 + steps, head, lanes): filtered probabilities
    inverse: np.ndarray  # (steps, lanes): of their sum
    later: np.ndarray  # (head, lanes): the likelihood of what follows
    sums: np.ndarray  # (head, 4, lanes)


class SufficientStatistics(NamedTuple):
    """Of groups of residuals that the head's likelihood treats as one draw from the weights."""

    start: np.ndarray  # (series + 1,)
    stats: np.ndarray  # (6, groups)
    kernel: np.ndarray  # (slots, groups): densities over exp(reference)
    mixture: np.ndarray  # (groups,)


class Scratch(NamedTuple):
    """Buffers of the regression and the allocation."""

    rows: np.ndarray  # an equation's regressors and residuals, then rows that correct for them
    row_weights: np.ndarray
    products: np.ndarray  # their weighted cross products
    work: np.ndarray  # a copy to eliminate
    extreme: np.ndarray  # the extreme rows' covariance, then their errors
    vectors: np.ndarray
    gap_precision: np.ndarray
    per_stick: np.ndarray  # (sticks, 5)
    bins: np.ndarray  # (BINS,): the group of each
    visible: np.ndarray  # (rows,): how many sticks each one's slice admits
    filtered: np.ndarray  # (rows, lanes): probabilities of the head's sticks, up to a factor
    forward: np.ndarray  # those of later sticks, packed row after row
    totals: np.ndarray  # (rows,): their sums


class Context(NamedTuple):
    """All that a sweep reads and writes. Only `sticks` and `obs` carry over to the next."""

    table: GateTable
    alpha_prior: np.ndarray
    base: Base
    design: Design
    options: Options
    tuning: Tuning
    sticks: Sticks
    obs: Observations
    tallies: Tallies
    head: Head
    fine: SufficientStatistics  # of each observation
    coarse: SufficientStatistics  # of each spell or bin
    hmc: Trajectory
    windows: Windows
    scratch: Scratch
    head_moves: np.ndarray  # (1,): the address of `make_moves`, which `load_sweep` sets
