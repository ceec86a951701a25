"""What a chain changes, and its scratch space. `axes` names the short axes' positions."""

from typing import NamedTuple

import numpy as np

from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.spec import Design, Options, Tuning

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
    offset: np.ndarray  # what the optional blocks add to the mean
    precision: np.ndarray  # an observation's variance is its atom's over this
    resid: np.ndarray  # values less the offset and the regression; the intercept is still in
    labels: np.ndarray  # the stick of each
    fresh: np.ndarray  # whether it was drawn from the weights, not kept from the period before
    regressors: np.ndarray  # (regressors, rows); current values are less their offset
    coefs: np.ndarray  # (series, regressors)
    rho: np.ndarray  # (series,)


class Tallies(NamedTuple):
    """Sums over the observations on each stick."""

    counts: np.ndarray  # (sticks, series): fresh draws
    moments: np.ndarray  # (sticks, series, 4): a count, and sums weighted by precision
    gates: np.ndarray  # (sticks, gates, 2): passed and turned away
    held: np.ndarray  # (sticks,): whose occupants each stick holds after swaps
    moved_to: np.ndarray  # (sticks,): each stick's new number


class Head(NamedTuple):
    """The leading sticks, held in slots so that a proposal only rearranges slot numbers."""

    order: np.ndarray  # (2, 2, slots): current or trial; gates or atoms; position
    gates: np.ndarray  # (slots, gates, 2)
    breaks: np.ndarray  # (slots, series, 2): S and 1 - S
    atoms: np.ndarray  # (slots, 1 + series, 2)
    fit: np.ndarray  # (series,): the log likelihood
    trial_fit: np.ndarray
    tail_draws: np.ndarray  # (series,): fresh draws of later sticks
    rows: np.ndarray  # (series,): observations
    path: np.ndarray  # (5, slots, coordinates): a Hamiltonian trajectory
    draws: np.ndarray  # (slots,): one series' expected draws of each stick


class Cells(NamedTuple):
    """Groups of residuals that the head's likelihood treats as one draw from the weights."""

    start: np.ndarray  # (series + 1,)
    stats: np.ndarray  # (6, cells)
    kernel: np.ndarray  # (slots, cells): densities over exp(reference)
    mixture: np.ndarray  # (cells,)


class Scratch(NamedTuple):
    """Buffers of the regression and the allocation."""

    precision: np.ndarray
    vectors: np.ndarray
    whitened: np.ndarray
    extreme: np.ndarray
    per_stick: np.ndarray  # (sticks, 5)
    intercepts: np.ndarray  # (sticks, 4)
    gap_precision: np.ndarray
    visible: np.ndarray  # (observations,): how many sticks each one's slice admits
    slices: np.ndarray  # (observations,)
    bins: np.ndarray  # (BINS,): the cell of each
    forward: np.ndarray  # filtered probabilities, packed row after row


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
    fine: Cells
    coarse: Cells
    scratch: Scratch
