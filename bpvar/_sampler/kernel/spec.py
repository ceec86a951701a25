"""What a chain is told and never changes: the priors, the moves and the data's shape."""

from typing import NamedTuple

import numpy as np

# These moves only speed mixing, so the tests can switch them on one at a time.
SWAP_WITH_STICKS, SWAP_LABELS, SLIDE, WALK_GATES, WALK_ATOMS, BIRTH, REORDER, RELABEL = (
    1 << bit for bit in range(8)
)
ALL_MOVES = 255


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
    head_moves: int  # before the trajectory, and again after it
    steps: int  # of the trajectory; 0 for none
    strides: np.ndarray  # a step's length for each gate, then each mean and log variance
    bin_width: np.ndarray  # (series,); 0 for no bins
