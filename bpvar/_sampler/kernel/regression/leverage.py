"""Labels of the rows with extreme regressors, drawn with the coefficients integrated out.

After April 2020 the lags are so large that a row either pins the coefficients or is written off
as an outlier. Given the coefficients its label never changes, nor do they given its label.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.axes import (
    CONDITIONED,
    LOG_WEIGHT,
    PRECISION,
    RESIDUAL,
    SPREAD_OF_ALL,
    WEIGHTED,
)
from bpvar._sampler.kernel.linear import cholesky, dot, solve_lower
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regimes.sticks import SWAP_RANGE
from bpvar._sampler.kernel.spec import Design
from bpvar._sampler.kernel.state import Context, Observations, Scratch, Sticks
from bpvar._sampler.kernel.stream import Stream, random


@hot
def _whiten(design: Design, sticks: Sticks, obs: Observations, scratch: Scratch, i: int) -> None:
    """Find the coefficients' posterior from the other rows, and whiten by it.

    Row j of `scratch.whitened` gets extreme row j's regressors, the last row the posterior mean.
    """
    q, first, rows, z = design.n_regressors[i], obs.start[i], design.extreme, obs.regressors
    n, vectors, whitened = z.shape[1], scratch.vectors, scratch.whitened
    for t in range(n):
        mean, variance = atom_of(sticks.atoms, obs.labels[first + t], i)
        vectors[RESIDUAL, t] = obs.resid[first + t] - mean
        vectors[PRECISION, t] = obs.precision[first + t] / variance
    for j in range(rows.size):
        vectors[PRECISION, rows[j]] = 0.0
    for j in range(q):
        for t in range(n):
            vectors[WEIGHTED, t] = vectors[PRECISION, t] * z[j, t]
        for m in range(j + 1):
            scratch.precision[j, q - 1 - (j - m)] = dot(vectors, plain(WEIGHTED), z, m, n)
        scratch.precision[j, q - 1] += design.prior_precision[i, j]
        pull = design.prior_precision[i, j] * (design.prior_mean[i, j] - obs.coefs[i, j])
        whitened[rows.size, j] = pull + dot(vectors, plain(WEIGHTED), vectors, plain(RESIDUAL), n)
        for m in range(rows.size):
            whitened[m, j] = z[j, rows[m]]
    cholesky(scratch.precision, q, q - 1)
    for m in range(rows.size + 1):
        solve_lower(scratch.precision, whitened, m, q, q - 1)


@compiled
def relabel_extremes(rng: Stream, context: Context, i: int) -> None:
    """Draw each extreme row's label among the leading sticks. The coefficients must come next."""
    design, sticks, obs, scratch = context.design, context.sticks, context.obs, context.scratch
    _whiten(design, sticks, obs, scratch, i)
    rows, first, q, m = design.extreme, obs.start[i], design.n_regressors[i], design.extreme.size
    whitened, spread, work = (
        scratch.whitened,
        scratch.extreme[SPREAD_OF_ALL],
        scratch.extreme[CONDITIONED],
    )
    for a in range(m):
        spread[a, m] = obs.resid[first + rows[a]] - dot(whitened, a, whitened, m, q)
        for b in range(m):
            spread[a, b] = dot(whitened, a, whitened, b, q)
    for turn in range(m):
        t = first + rows[turn]
        alone = obs.fresh[t] and (t + 1 == obs.start[i + 1] or obs.fresh[t + 1])
        if obs.labels[t] >= SWAP_RANGE or not alone:
            continue
        for a in range(m):
            for b in range(m + 1):
                work[a, b] = spread[a, b]
            if a != turn:
                mean, variance = atom_of(sticks.atoms, obs.labels[first + rows[a]], i)
                work[a, a] += variance / obs.precision[first + rows[a]]
                work[a, m] -= mean
        for pivot in range(m):  # condition on the other extreme rows, one after another
            for a in range(m if pivot != turn else 0):
                if a > pivot or a == turn:
                    factor = work[a, pivot] / work[pivot, pivot]
                    for b in range(m + 1):
                        work[a, b] -= factor * work[pivot, b]
        best = -np.inf
        for k in range(SWAP_RANGE):  # the largest of the log chances plus Gumbel noise
            mean, variance = atom_of(sticks.atoms, k, i)
            variance = variance / obs.precision[t] + max(work[turn, turn], 0.0)
            noise = -math.log(1.0 - random(rng))
            score = sticks.weights[k, i, LOG_WEIGHT] - 0.5 * (work[turn, m] - mean) ** 2 / variance
            score -= 0.5 * math.log(variance * noise * noise)
            if score > best:
                best, obs.labels[t] = score, k
