"""Kept draws. Only occupied sticks are stored, numbered from 0 in the order of the sticks."""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import LOG_WEIGHT, ROW, SERIES
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks, Tallies


class Trace(NamedTuple):
    """Draws along the first axis, in the sampler's units. Unused regimes have weight 0."""

    labels: np.ndarray  # (draws, observations)
    weight: np.ndarray  # (draws, series, regimes)
    mean: np.ndarray  # (draws, series, regimes)
    variance: np.ndarray  # (draws, series, regimes)
    occupancy: np.ndarray  # (draws, series, regimes): observations on each
    coefs: np.ndarray  # (draws, series, regressors)
    alpha: np.ndarray  # (draws, concentrations)
    rho: np.ndarray  # (draws, series)
    var_scale: np.ndarray  # (draws,)
    gaps: np.ndarray  # (draws, missing values)
    cut: np.ndarray  # (draws,): the most weight hidden by the cap on sticks since the draw before


@compiled
def record(
    trace: Trace, d: int, sticks: Sticks, obs: Observations, missing: np.ndarray, tallies: Tallies
) -> int:
    """Store the state as draw d. If it has too many regimes, store nothing and return how many."""
    number, regimes = tallies.moved_to, 0
    for k in range(sticks.size[0]):
        number[k] = -1
    for t in range(obs.labels.size):
        number[obs.labels[t]] = 0
    for k in range(sticks.size[0]):
        if number[k] == 0:
            number[k], regimes = regimes, regimes + 1
    if regimes > trace.weight.shape[2]:
        return regimes
    for i in range(obs.rho.size):
        for k in range(sticks.size[0]):
            if number[k] >= 0:
                trace.weight[d, i, number[k]] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
                trace.mean[d, i, number[k]], trace.variance[d, i, number[k]] = atom_of(
                    sticks.atoms, k, i
                )
        for t in range(obs.start[i], obs.start[i + 1]):
            trace.labels[d, t] = number[obs.labels[t]]
            trace.occupancy[d, i, number[obs.labels[t]]] += 1
        for j in range(obs.coefs.shape[1]):
            trace.coefs[d, i, j] = obs.coefs[i, j]
        trace.rho[d, i] = obs.rho[i]
    for j in range(sticks.log_alpha.size):
        trace.alpha[d, j] = math.exp(sticks.log_alpha[j])
    for gap in range(len(missing)):
        trace.gaps[d, gap] = obs.values[obs.start[missing[gap, SERIES]] + missing[gap, ROW]]
    trace.var_scale[d] = sticks.var_scale[0]
    return 0
