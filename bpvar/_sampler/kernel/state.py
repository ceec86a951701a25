"""What a chain is told, what it changes, and its scratch space.

First come names for the positions along the arrays' short axes, a line for each axis.
"""

from typing import NamedTuple

import numpy as np

from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.lanes import LANES

# Gates
LOG_PASS, LOG_STOP = range(2)  # log V and log(1 - V)
SHAPE_A, SHAPE_B = range(2)  # V ~ Beta(a, b)
PASSED, STOPPED = range(2)  # how many draws a gate let through, and stopped
ROOT = 0  # the gate that every series passes
SHAPE, RATE = range(2)  # of a concentration's Gamma prior

# Sticks
TAKEN, LEFT = range(2)  # the break S, and 1 - S
LOG_WEIGHT, LOG_REST = range(2)  # log W, and the log of the weight left after the stick
COMMON = 0  # the part of an atom that all series share; series i's own part is i + 1
MEAN, VARIANCE = range(2)
COUNT, TOTAL_PRECISION, SUM, SUM_OF_SQUARES = range(4)  # of the residuals about an atom
HEIGHT, WEIGHT, LOCATION, CURVATURE, PEAK = range(5)  # a stick as one series' labels see it

# The head
CURRENT, TRIAL = range(2)
GATES, ATOMS = range(2)
SIZE, PRECISIONS, CENTRE, SQUARES, MULTIPLE, REFERENCE = range(6)  # sufficient statistics
LINKED = SIZE  # a window's groups all have size 1, and say instead whether a regime can carry over
STAYS, LEAVES = range(2)

# Hamiltonian Monte Carlo
START, POSITION, MOMENTUM, GRADIENT, STEP_SIZE, AUX_VARIANCE = range(6)
CLOSED, RESPONSE = range(2)  # a gate's 1 - V, and the slope of log V in its coordinate
NUMBER, LIVE, AUX_SHARE, SPARE = range(4)  # of each lane's stick; LIVE is 0 past the head's end
DRAWS, OCCUPANCY, RESIDUALS, SQUARED_RESIDUALS = range(4)  # what the data expect of a stick
OF_DATA, OF_PRIOR = range(2)  # a coordinate's mass

# The regression
ROW, SERIES = range(2)  # of a missing value
LAG = ROW  # of a regressor, how many rows back it reads its series

# Counts of Metropolis-Hastings moves. The head's five stand in the order of their flags.
PROPOSED, ACCEPTED = range(2)
ALPHA_FROM_PRIOR, ALPHA_WALK, LABEL_SWAP, STICK_SWAP, VAR_SCALE_WALK, GATE_SLIDE = range(6)
FIRST_HEAD_MOVE = 6
WHOLE_HMC, GATE_HMC, BIN_CORRECTION, MODE_JUMP, N_MOVES = range(11, 16)

# The clock
SWEEPS, KEPT = range(2)


# These moves only speed mixing, so the tests can switch them on one at a time.
SWAP_WITH_STICKS, SWAP_LABELS, SLIDE, RELABEL, WALK_GATES, BIRTH, SPLIT, REORDER, SHIFT = (
    1 << bit for bit in range(9)
)
ALL_MOVES = 511


class Options(NamedTuple):
    """The scalar settings."""

    discount: float
    persistent: bool
    rho_a: float  # rho ~ Beta(rho_a, rho_b)
    rho_b: float
    max_sticks: int
    draws_labels: bool  # else a block draws them, with their weights and their persistence
    offered_sticks: int  # how many a sweep leaves ready for the optional blocks


class Gaps(NamedTuple):
    """The missing values, in an order that gives their precision matrix a narrow band."""

    position: np.ndarray  # (gaps,): among the observations
    number: np.ndarray  # (observations,): its place in that order, or -1
    touched: np.ndarray  # (touched, 2): row and series of each residual that holds a gap
    band: int


class Design(NamedTuple):
    """The regression. Regressors are the lags, then exog, then from `current` on y[t] itself."""

    lags: int
    current: int
    n_regressors: np.ndarray  # (series,): equation i may use the first n_regressors[i]
    free: np.ndarray  # (series, most): in rising order, those whose coefficients are not held at 0
    n_free: np.ndarray  # (series,)
    source: np.ndarray  # (regressors, 2): the lag and the series; series -1 for exog
    prior_mean: np.ndarray  # (series, regressors)
    prior_precision: np.ndarray  # (series, regressors); 0 is flat
    missing: np.ndarray  # (gaps, 2): row and series, in time order
    gaps: Gaps
    extreme: np.ndarray  # the observations of high leverage in their equation, in rising order


class Tuning(NamedTuple):
    """Choices that change how fast the chain mixes, never what it converges to."""

    moves: int  # the sum of the flags above
    coefs_every: int  # sweeps between draws of the coefficients
    slice_cap: float
    head_every: int  # sweeps between updates of the head, with persistence
    head_rate: float  # the head's length is about 1 + Poisson(head_rate)
    head_moves: int  # before the trajectory, and on bins again after it
    shares: np.ndarray  # of those moves, cumulative, from WALK_GATES on
    bin_width: np.ndarray  # (series,); 0 for no bins
    steps: int  # of the trajectory; 0 for none
    gate_steps: int  # of the gates' own trajectory, with persistence; 0 for none
    gate_step_size: float  # its step size, relative to the whole trajectory's
    trajectory_every: int  # updates of the head between trajectories, with persistence
    candidates: int  # rounds of them for each series, in an update of the head with persistence
    mass_matrix: np.ndarray  # (coordinates, 2): the diagonal, from the data and the prior
    aux_sd: float  # of an auxiliary variable about the log share or log variance that it copies
    share_margin: float  # step sizes suit a share that many times the auxiliary one
    windows: int  # into which each series is cut
    overlap: int  # the periods by which a window overlaps each neighbour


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


class Candidates(NamedTuple):
    """For one series' persistence and own gates, one in each lane."""

    scalars: np.ndarray  # (4, lanes)
    log_stops: np.ndarray  # (head, lanes): log(1 - V) of its last gate
    weights: np.ndarray  # (head, lanes)
    ratios: np.ndarray  # (head, lanes): filtered probabilities over the weights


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
    vectors: np.ndarray  # (2, regressors or gaps): a step, and a residual's slopes in its gaps
    held_gaps: np.ndarray  # the gaps that one residual holds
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
    candidates: Candidates
    scratch: Scratch
    head_moves: np.ndarray  # (1,): the address of `make_moves`, which `load_sweep` sets
