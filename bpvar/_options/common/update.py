"""The order of the common shock's moves, the draw of its path, and its trade with the lags."""

import math

import numpy as np

from bpvar._jit import entry, hot
from bpvar._options.common.crises import draw_crises
from bpvar._options.common.levels import describe_levels, draw_levels
from bpvar._options.common.loadings import draw_loadings
from bpvar._options.common.state import (
    INFORMATION,
    PRECISION,
    SCORE,
    VARIANCE,
    Shock,
    ShockPrior,
    apply_shock,
    describe_rows,
)
from bpvar._options.common.variances import draw_variances
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regression.gram import add_products, clear, eliminate
from bpvar._sampler.kernel.spec import Design
from bpvar._sampler.kernel.state import Context, Observations, Scratch
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import draw_normal


@hot
def _draw_path(rng: Stream, shock: Shock) -> None:
    table, sums, level, path = shock.table, shock.sums, shock.level, shock.path
    for t in range(path.size):
        prior, precision = (
            table[VARIANCE, np.uint64(level[t])],
            table[PRECISION, np.uint64(level[t])],
        )
        variance = prior / (1 + prior * precision * sums[INFORMATION, t])
        path[t] = variance * precision * sums[SCORE, t] + math.sqrt(variance) * draw_normal(rng)


@hot
def _trade_with_lags(
    rng: Stream, shock: Shock, design: Design, obs: Observations, scratch: Scratch
) -> None:
    """Take a regression out of the shock and put it in each equation, which the data cannot tell.

    Its coefficients are normal under the two priors: a Gibbs step along a group of translations
    (Liu and Sabatti, 2000). Given the shock, the equations' shared dynamics would crawl.
    """
    products, rows, weights = scratch.products, scratch.rows, scratch.row_weights
    q, path, regressors = design.current, shock.path, obs.regressors
    clear(products, plain(0), q + 4, q + 1)
    for i in range(shock.loading.size):
        for j in range(q):
            tie = shock.loading[i] * design.prior_precision[i, j]
            products[j, j] += tie * shock.loading[i]
            products[j, q] += tie * (design.prior_mean[i, j] - obs.coefs[i, j])
    for t in range(path.size):
        for j in range(q):
            rows[t, j] = regressors[j, t]
        rows[t, q], weights[t] = path[t], 1 / shock.table[VARIANCE, np.uint64(shock.level[t])]
    add_products(products, q + 1, rows, weights, plain(0), path.size)
    eliminate(products, q, q + 1)
    step, moved = scratch.vectors[0], shock.work[0]
    for t in range(path.size):
        moved[t] = 0.0
    for j in range(q - 1, -1, -1):
        total = products[j, q] + math.sqrt(products[j, j]) * draw_normal(rng)
        for m in range(j + 1, q):
            total -= products[j, m] * step[m]
        slope = step[j] = total / products[j, j]
        for t in range(path.size):
            moved[t] += slope * regressors[j, t]
    for t in range(path.size):
        path[t] -= moved[t]
    for i in range(shock.loading.size):
        loading, resid = shock.loading[i], obs.resid[i * path.size :]
        for j in range(q):
            obs.coefs[i, j] += loading * step[j]
        for t in range(path.size):
            resid[t] -= loading * moved[t]


@entry
def update_shock(rng: Stream, parts: tuple[ShockPrior, Shock, Context], turn: int) -> None:
    """Update the common shock. A `turn` of -1 only applies it."""
    prior, shock, context = by_reference(parts[0]), by_reference(parts[1]), by_reference(parts[2])
    sticks, obs = context.sticks, context.obs
    describe_levels(prior, shock)
    if turn >= 0:
        describe_rows(shock, sticks, obs)
        draw_levels(rng, prior, shock, turn)
        draw_variances(rng, shock, context.base, sticks, obs)
        draw_loadings(rng, prior, shock, turn)
        _draw_path(rng, shock)
        draw_crises(rng, prior, shock, sticks, obs)
        if context.design.current > 0:
            _trade_with_lags(rng, shock, context.design, obs, context.scratch)
    apply_shock(shock, obs)
