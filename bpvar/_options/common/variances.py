"""The variances of the series' own regimes, moved with the shock summed out.

Given the shock, a narrow regime's variance is known far better than the data know it, and would
crawl.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot, reduction
from bpvar._options.common.state import (
    INFORMATION,
    ONES,
    PRECISION,
    SCORE,
    VARIANCE,
    VARIANCE_MOVE,
    Shock,
)
from bpvar._priors.base_measure import Base
from bpvar._sampler.kernel import axes
from bpvar._sampler.kernel.numerics import plain, sum_of_logs
from bpvar._sampler.kernel.regimes.atoms import prior_of, users_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import decide, draw_normal, pick

# Rows of the work array: the level's variance and precision, and the regime's part of two sums.
_VARIANCE, _PRECISION, _INFORMATION, _SCORE, _WIDENED = range(ONES)
_REGIMES, _STEPS = 3, 3


@reduction
def _sum_regime(shock: Shock, obs: Observations, k: int, column: int) -> tuple[float, float]:
    """Fill the work array for one part of an atom. Return its count and its squared errors."""
    rows, work, count, squares = shock.path.size, shock.work, 0.0, 0.0
    information, score, precision = work[_INFORMATION], work[_SCORE], work[_PRECISION]
    for t in range(rows):
        information[t] = score[t] = 0.0
    first, last = users_of(column, shock.loading.size)
    for i in range(first, last):
        labels, loading = obs.labels[i * rows :], shock.loading[i]
        error, weight = shock.error[i], shock.weight[i]
        for t in range(rows):
            member = 1.0 if labels[t] == k else 0.0
            information[t] += member * weight[t] * loading * loading
            score[t] += member * weight[t] * loading * error[t]
            squares += member * weight[t] * precision[t] * error[t] * error[t]
            count += member
    return count, squares


@reduction
def _log_gain(shock: Shock, change: float) -> float:
    """What the shock adds to the log likelihood, if the regime's precision is 1 + change times."""
    work, sums, rows, explained = shock.work, shock.sums, shock.path.size, 0.0
    variance, precision, widened = work[_VARIANCE], work[_PRECISION], work[_WIDENED]
    information, score = sums[INFORMATION], sums[SCORE]
    own_information, own_score = work[_INFORMATION], work[_SCORE]
    for t in range(rows):
        whole = precision[t] * (score[t] + change * own_score[t])
        widened[t] = 1 + variance[t] * precision[t] * (information[t] + change * own_information[t])
        explained += variance[t] * whole * whole / widened[t]
    return 0.5 * (explained - sum_of_logs(widened, work[ONES], np.uint64(0), np.uint64(rows)))


@hot
def _rescale(shock: Shock, obs: Observations, k: int, column: int, factor: float) -> None:
    """Multiply the regime's precision in the weights and the sums."""
    rows, work, sums = shock.path.size, shock.work, shock.sums
    first, last = users_of(column, shock.loading.size)
    for i in range(first, last):
        labels, weight = obs.labels[i * rows :], shock.weight[i]
        for t in range(rows):
            weight[t] *= factor if labels[t] == k else 1.0
    for t in range(rows):
        sums[INFORMATION, t] += (factor - 1) * work[_INFORMATION, t]
        sums[SCORE, t] += (factor - 1) * work[_SCORE, t]


@compiled
def draw_variances(
    rng: Stream, shock: Shock, base: Base, sticks: Sticks, obs: Observations
) -> None:
    """Step the variances of the regimes of a few random observations. The shock must come next."""
    rows = shock.path.size
    for t in range(rows):
        shock.work[_VARIANCE, t] = shock.table[VARIANCE, np.uint64(shock.level[t])]
        shock.work[_PRECISION, t] = shock.table[PRECISION, np.uint64(shock.level[t])]
    for _ in range(_REGIMES):
        chosen = pick(rng, obs.labels.size)
        k, column = plain(obs.labels[chosen]), base.main * (1 + chosen // rows)
        part, old = (
            prior_of(base, sticks.var_scale[0], column),
            sticks.atoms[k, column, axes.VARIANCE],
        )
        count, squares = _sum_regime(shock, obs, k, column)
        shape, rate = part.shape + 0.5 * count, part.scale / old + 0.5 * squares
        factor, fit = 1.0, _log_gain(shock, 0.0) - rate
        for _ in range(_STEPS):
            stride = (2 + 6 * random(rng)) / math.sqrt(shape)
            new = factor * math.exp(stride * draw_normal(rng))
            new_fit = _log_gain(shock, new - 1) + shape * math.log(new) - rate * new
            log_ratio = new_fit - fit if old / new >= part.floor else -np.inf
            if decide(rng, log_ratio, shock.counts[VARIANCE_MOVE]):
                factor, fit = new, new_fit
        sticks.atoms[k, column, axes.VARIANCE] = old / factor
        _rescale(shock, obs, k, column, factor)
