"""The loadings, each moved with the shock summed out, and the standard deviation of their prior."""

import math

import numpy as np

from bpvar._jit import compiled, hot, reduction
from bpvar._options.common.state import (
    INFORMATION,
    LOADING_MOVE,
    ONES,
    PRECISION,
    SCORE,
    SIGN_MOVE,
    VARIANCE,
    Shock,
    ShockPrior,
)
from bpvar._sampler.kernel.numerics import sum_of_logs
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import accept, decide, draw_gamma, draw_normal

# Rows of the work array. By the other series, the shock at each date is N(mean, variance).
_MEAN, _VARIANCE, _WEIGHT, _WIDENED = range(4)


@compiled
def _log_prior(prior: ShockPrior, shock: Shock, i: int, loading: float) -> float:
    """The log prior of the loadings with the i-th replaced, but for a constant."""
    squares = pairs = 0.0
    for j in range(shock.loading.size):
        if prior.unit[j] > 0:
            square = ((loading if j == i else shock.loading[j]) / prior.unit[j]) ** 2
            pairs += square * squares
            squares += square
    return prior.breadth * math.log(pairs / squares**2) - 0.5 * squares / shock.size[0] ** 2


@reduction
def _log_likelihood(shock: Shock, i: int, loading: float) -> float:
    """Of series i's errors, given the others'."""
    work, error, squares = shock.work, shock.error[i], 0.0
    mean, variance, weight, widened = work[_MEAN], work[_VARIANCE], work[_WEIGHT], work[_WIDENED]
    for t in range(error.size):
        widened[t] = 1 + loading * loading * variance[t] * weight[t]
        surprise = error[t] - loading * mean[t]
        squares += weight[t] * surprise * surprise / widened[t]
    return -0.5 * (squares + sum_of_logs(widened, work[ONES], np.uint64(0), np.uint64(error.size)))


@hot
def _add_series(shock: Shock, i: int, sign: float) -> None:
    """Put series i into the sums, or take it out."""
    information, score = shock.sums[INFORMATION], shock.sums[SCORE]
    loading, error, weight = shock.loading[i], shock.error[i], shock.weight[i]
    for t in range(error.size):
        information[t] = max(information[t] + sign * weight[t] * loading * loading, 0.0)
        score[t] += sign * weight[t] * loading * error[t]


@reduction
def _condition_on_others(shock: Shock, i: int) -> float:
    """Fill the work array, and return roughly the precision that the data give the loading."""
    work, table, sums, level, total = shock.work, shock.table, shock.sums, shock.level, 0.0
    mean, variance, weight, own = work[_MEAN], work[_VARIANCE], work[_WEIGHT], shock.weight[i]
    for t in range(level.size):
        k = np.uint64(level[t])
        weight[t], variance[t] = table[PRECISION, k], table[VARIANCE, k]
    information, score = sums[INFORMATION], sums[SCORE]
    for t in range(level.size):
        variance[t] /= 1 + variance[t] * weight[t] * information[t]
        mean[t] = variance[t] * weight[t] * score[t]
        weight[t] *= own[t]
        total += weight[t] * mean[t] * mean[t]
    return total


@compiled
def draw_loadings(rng: Stream, prior: ShockPrior, shock: Shock, turn: int) -> None:
    """Step every loading, try to reverse one, and draw their size. The shock must come next."""
    n_series, count, squares = shock.loading.size, 0, 0.0
    for i in range(n_series):
        if not prior.unit[i] > 0:
            continue
        _add_series(shock, i, -1.0)
        precision = _condition_on_others(shock, i) + (shock.size[0] * prior.unit[i]) ** -2
        loading = shock.loading[i]
        fit = _log_likelihood(shock, i, loading) + _log_prior(prior, shock, i, loading)
        for attempt in range(2 + (turn % n_series == i)):
            step = 3 * draw_normal(rng) / math.sqrt(precision)
            new = loading + step if attempt < 2 else -loading
            new_fit = _log_likelihood(shock, i, new) + _log_prior(prior, shock, i, new)
            if decide(rng, new_fit - fit, shock.counts[LOADING_MOVE if attempt < 2 else SIGN_MOVE]):
                loading, fit = new, new_fit
        shock.loading[i] = loading
        count, squares = count + 1, squares + (loading / prior.unit[i]) ** 2
        _add_series(shock, i, 1.0)
    # The proposal is the posterior under a flat prior, which leaves the half-normal to accept by.
    size = math.sqrt(0.5 * squares / draw_gamma(rng, 0.5 * (count - 1)))
    if accept(rng, 0.5 * (shock.size[0] ** 2 - size**2)):
        shock.size[0] = size
