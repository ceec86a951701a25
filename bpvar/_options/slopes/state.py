"""The prior, state and scratch space of slopes that switch.

A regime's deviation has an entry for each switching regressor, and a last one for the intercept.
"""

from typing import NamedTuple

import numpy as np

STICK_ROWS = 5
MEAN, CURVATURE, HEIGHT, WEIGHT, FIRST_LANE = range(STICK_ROWS)  # of `Slopes.sticks`


class SlopePrior(NamedTuple):
    """The hyperparameters. `_draws/hyperparameters/slopes.py` explains them."""

    columns: np.ndarray  # (switching,): positions among the regressors
    precision: np.ndarray  # (series, switching + 1, switching + 1): of a deviation, at scale 1
    scale: np.ndarray  # (2,): shape and scale of the squared scale's inverse gamma prior
    persistence: np.ndarray  # (2,): Beta shapes
    alpha: np.ndarray  # (2,): shape and rate of each concentration's Gamma prior


class Slopes(NamedTuple):
    """A chain's state, then scratch space."""

    regime: np.ndarray  # (series, rows)
    deviation: np.ndarray  # (series, regimes, switching + 1)
    scale: np.ndarray  # (series,)
    persistence: np.ndarray  # (series,)
    gates: np.ndarray  # (regimes - 1, gates, 2): log V and log(1 - V)
    log_alpha: np.ndarray  # (concentrations,)

    log_weight: np.ndarray  # (series, regimes)
    fresh: np.ndarray  # (series, regimes): how often each regime was drawn from the weights
    tally: np.ndarray  # (regimes - 1, gates, 2): the draws that each gate passed and stopped
    shapes: np.ndarray  # (gates, 2): the gates' Beta shapes
    regressors: np.ndarray  # (switching + 1, rows)
    response: np.ndarray  # (rows,): what the rest of the model leaves of one series
    precision: np.ndarray  # (rows,): of its shocks
    residuals: np.ndarray  # (regimes, rows): the response less each regime's deviation
    weight: np.ndarray  # (regimes,): of one series
    joint_sticks: int  # how many leading sticks are drawn with the regimes; at most the lanes
    sticks: np.ndarray  # (STICK_ROWS, lanes)
    forward: np.ndarray  # (rows, regimes, lanes): filtered probabilities, up to a factor
    mass: np.ndarray  # (rows, regimes + 1)
    on_stick: np.ndarray  # (regimes,): one lane of `forward`
    matrix: np.ndarray  # (switching + 1, switching + 1): a precision, stored as a band
    vector: np.ndarray  # (1, switching + 1)
    counts: np.ndarray  # (2, 2): acceptances of the label swaps and the concentrations
