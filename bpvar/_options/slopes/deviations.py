"""The regimes' deviations from the common slopes, and their scale.

The data see only the sum of the two, so a draw of one given the other would crawl. The kernel
draws the common part with the deviations fixed; here it is drawn again with the sums fixed. That
is the interweaving of Yu and Meng (2011).
"""

import math

import numpy as np

from bpvar._jit import compiled, reduction
from bpvar._options.slopes.state import SlopePrior, Slopes
from bpvar._priors.base_measure import OWN, SHARED, Base
from bpvar._sampler.kernel.axes import MEAN
from bpvar._sampler.kernel.linear import draw_normal_vector
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import users_of
from bpvar._sampler.kernel.spec import Design
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import draw_gamma, draw_normal


@reduction
def _weighted_sum(weight: np.ndarray, a: np.ndarray, b: np.ndarray, first: int, last: int) -> float:
    total = 0.0
    for t in range(np.uint64(first), np.uint64(last)):
        total += weight[t] * a[t] * b[t]
    return total


@compiled
def _start_from_prior(prior: SlopePrior, slopes: Slopes, i: int, copies: int) -> None:
    """Put that many times a deviation's prior precision in `matrix`, and clear `vector`."""
    band, factor = len(slopes.matrix) - 1, copies / slopes.scale[i] ** 2
    for j in range(band + 1):
        slopes.vector[0, j] = 0.0
        for m in range(j + 1):
            slopes.matrix[j, band - (j - m)] = factor * prior.precision[i, j, m]


@compiled
def _prior_gradient(prior: SlopePrior, slopes: Slopes, i: int, k: int, j: int) -> float:
    """Entry j of the prior precision times regime k's deviation."""
    total = 0.0
    for m in range(len(slopes.matrix)):
        total += prior.precision[i, j, m] * slopes.deviation[i, k, m]
    return total / slopes.scale[i] ** 2


@compiled
def _draw_deviation(rng: Stream, prior: SlopePrior, slopes: Slopes, i: int, k: int) -> None:
    """Draw regime k's deviation given its spells: from the prior, if it has none."""
    path, x, band, first = slopes.regime[i], slopes.regressors, len(slopes.matrix) - 1, 0
    weight, response = slopes.precision, slopes.response
    _start_from_prior(prior, slopes, i, plain(1))
    while slopes.fresh[i, k] > 0 and first < path.size:
        last = first + 1
        while last < path.size and path[last] == path[first]:
            last += 1
        if path[first] == k:
            for j in range(band + 1):
                slopes.vector[0, j] += _weighted_sum(weight, x[j], response, first, last)
                for m in range(j + 1):
                    slopes.matrix[j, band - (j - m)] += _weighted_sum(
                        weight, x[j], x[m], first, last
                    )
        first = last
    draw_normal_vector(rng, slopes.matrix, slopes.vector, plain(0), band + 1, band)
    for j in range(band + 1):
        slopes.deviation[i, k, j] = slopes.vector[0, j]


@compiled
def _draw_common_slopes(
    rng: Stream, prior: SlopePrior, slopes: Slopes, design: Design, obs: Observations, i: int
) -> None:
    """Add a step to the common slopes, and take it from every occupied regime's deviation."""
    band, step, occupied = len(slopes.matrix) - 1, slopes.vector[0], 0
    for k in range(slopes.weight.size):
        occupied += slopes.fresh[i, k] > 0
    _start_from_prior(prior, slopes, i, occupied)
    for j in range(band):
        column = prior.columns[j]
        precision = design.prior_precision[i, column]
        slopes.matrix[j, band] += precision
        step[j] = precision * (design.prior_mean[i, column] - obs.coefs[i, column])
        for k in range(slopes.weight.size):
            if slopes.fresh[i, k] > 0:
                step[j] += _prior_gradient(prior, slopes, i, k, j)
    draw_normal_vector(rng, slopes.matrix, slopes.vector, plain(0), band, band)
    for j in range(band):
        obs.coefs[i, prior.columns[j]] += step[j]
        for k in range(slopes.weight.size):
            slopes.deviation[i, k, j] -= step[j]  # the empty regimes are drawn anew next


@compiled
def _draw_scale(rng: Stream, prior: SlopePrior, slopes: Slopes, i: int) -> None:
    """Draw the scale given the occupied regimes alone."""
    shape, squares = prior.scale[0], 0.0
    for k in range(slopes.weight.size):
        if slopes.fresh[i, k] > 0:
            shape += 0.5 * len(slopes.matrix)
            for j in range(len(slopes.matrix)):
                squares += slopes.deviation[i, k, j] * _prior_gradient(prior, slopes, i, k, j)
    rate = prior.scale[1] + 0.5 * squares * slopes.scale[i] ** 2
    slopes.scale[i] = math.sqrt(rate / draw_gamma(rng, shape))


@compiled
def draw_deviations(
    rng: Stream, prior: SlopePrior, slopes: Slopes, design: Design, obs: Observations, i: int
) -> None:
    """Draw series i's occupied regimes, its common slopes, its scale, and its empty regimes."""
    for k in range(slopes.weight.size):
        if slopes.fresh[i, k] > 0:
            _draw_deviation(rng, prior, slopes, i, k)
    _draw_common_slopes(rng, prior, slopes, design, obs, i)
    _draw_scale(rng, prior, slopes, i)
    for k in range(slopes.weight.size):
        if slopes.fresh[i, k] == 0:
            _draw_deviation(rng, prior, slopes, i, k)


@compiled
def draw_common_intercept(
    rng: Stream, prior: SlopePrior, slopes: Slopes, base: Base, sticks: Sticks, column: int
) -> None:
    """Add a step to one part of every atom's mean, and take it from the occupied regimes."""
    part, last_entry = base.parts[OWN if column > 0 else SHARED], len(slopes.matrix) - 1
    if not part.active:
        return
    precision, linear = sticks.size[0] / part.var, 0.0
    for k in range(sticks.size[0]):
        linear += (part.loc - sticks.atoms[k, column, MEAN]) / part.var
    first, last = users_of(column, len(slopes.regime))
    for i in range(first, last):
        for k in range(slopes.weight.size):
            if slopes.fresh[i, k] > 0:
                precision += prior.precision[i, last_entry, last_entry] / slopes.scale[i] ** 2
                linear += _prior_gradient(prior, slopes, i, k, last_entry)
    step = (linear + math.sqrt(precision) * draw_normal(rng)) / precision
    for k in range(sticks.size[0]):
        sticks.atoms[k, column, MEAN] += step
    for i in range(first, last):
        for k in range(slopes.weight.size):
            if slopes.fresh[i, k] > 0:
                slopes.deviation[i, k, last_entry] -= step
