"""What a chain is told and never changes: the priors, the moves and the data's shape."""

from typing import NamedTuple

import numpy as np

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
    offered_sticks: int  # how many a sweep leaves ready for the optional blocks


class Design(NamedTuple):
    """The regression. Regressors are the lags, then exog, then from `current` on y[t] itself."""

    lags: int
    current: int
    n_regressors: np.ndarray  # (series,): equation i uses the first n_regressors[i]
    prior_mean: np.ndarray  # (series, regressors)
    prior_precision: np.ndarray  # (series, regressors); 0 is flat
    missing: np.ndarray  # (gaps, 2): row and series, in time order
    extreme: np.ndarray  # rows of high leverage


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
    mass_matrix: np.ndarray  # (coordinates, 2): the diagonal, from the data and the prior
    aux_sd: float  # of an auxiliary variable about the log share or log variance that it copies
    share_margin: float  # step sizes suit a share that many times the auxiliary one
    windows: int  # into which each series is cut
    overlap: int  # the periods by which a window overlaps each neighbour
