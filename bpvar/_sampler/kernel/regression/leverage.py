"""Labels of the rows with extreme regressors, drawn with the coefficients integrated out.

After April 2020 the lags are so large that a row either pins the coefficients or is written off
as an outlier. Given the coefficients its label never changes, nor do they given its label.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import CURVATURE, HEIGHT, LOG_WEIGHT, PEAK, WEIGHT
from bpvar._sampler.kernel.lanes import LANES, load, store
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regression.gram import clear, eliminate
from bpvar._sampler.kernel.state import Context
from bpvar._sampler.kernel.stream import Stream, random

RELABEL_RANGE = 16  # labels are drawn among this many leading sticks


@compiled
def _predict_extremes(context: Context, i: int) -> None:
    """From the other rows' cross products, the extreme rows' errors and their covariance."""
    rows, obs, q = context.design.extreme, context.obs, context.design.n_regressors[i]
    products, work, spread = context.scratch.products, context.scratch.work, context.scratch.extreme
    clear(work, q, q + 1 + rows.size, q + 1 + rows.size)
    for j in range(q):
        for m in range(0, q + 1, LANES):
            store(work, (j, m), load(products, (j, m)))
        for a in range(rows.size):
            work[j, q + 1 + a] = obs.regressors[j, rows[a]]
    eliminate(work, q, q + 1 + rows.size)
    for a in range(rows.size):
        spread[a, rows.size] = obs.resid[obs.start[i] + rows[a]] + work[q, q + 1 + a]
        for b in range(a, rows.size):
            spread[a, b] = spread[b, a] = -work[q + 1 + a, q + 1 + b]


@compiled
def _predict_one(context: Context, i: int, turn: int) -> tuple[float, float]:
    """One extreme row's residual, and the variance that the coefficients add, given the others."""
    rows, obs, spread = context.design.extreme, context.obs, context.scratch.extreme
    work, m = context.scratch.work, rows.size
    for a in range(m):  # that row changes places with the last
        source = turn if a == m - 1 else m - 1 if a == turn else a
        for b in range(0, m + 1, LANES):
            store(work, (a, b), load(spread, (source, b)))
        work[a, turn], work[a, m - 1] = spread[source, m - 1], spread[source, turn]
        if a < m - 1:
            t = obs.start[i] + rows[source]
            mean, variance = atom_of(context.sticks.atoms, obs.labels[t], i)
            work[a, a] += variance / obs.precision[t]
            work[a, m] -= mean
    clear(work, m, m + 1, m + 1)
    eliminate(work, m - 1, m + 1)
    return work[m - 1, m], max(work[m - 1, m - 1], 0.0)


@compiled
def relabel_extremes(rng: Stream, context: Context, i: int) -> None:
    """Draw each extreme row's label, and whether it and the next are fresh draws.

    The coefficients must come next.
    """
    _predict_extremes(context, i)
    obs, rows, lanes = context.obs, context.design.extreme, context.scratch.per_stick
    labels, rho = obs.labels, obs.rho[i]
    for k in range(RELABEL_RANGE):
        lanes[k, WEIGHT] = math.exp(context.sticks.weights[k, i, LOG_WEIGHT])
    for turn in range(rows.size):
        t = obs.start[i] + rows[turn]
        if labels[t] >= RELABEL_RANGE:
            continue
        resid, added = _predict_one(context, i, turn)
        before = labels[t - 1] if t > obs.start[i] else -1
        after = labels[t + 1] if t + 1 < obs.start[i + 1] else -1
        best, total = -np.inf, 0.0
        for k in range(RELABEL_RANGE):
            mean, variance = atom_of(context.sticks.atoms, k, i)
            lanes[k, CURVATURE] = 1 / (variance / obs.precision[t] + added)
            lanes[k, PEAK] = -0.5 * (resid - mean) ** 2 * lanes[k, CURVATURE]
            best = max(best, lanes[k, PEAK])
        for k in range(RELABEL_RANGE):
            drawn = (1 - rho) * lanes[k, WEIGHT]
            chance = drawn + rho * (k == before)
            if k == after:
                chance *= 1 + rho / drawn
            total += chance * math.sqrt(lanes[k, CURVATURE]) * math.exp(lanes[k, PEAK] - best)
            lanes[k, HEIGHT] = total
        if not 0 < total < np.inf:
            continue
        point, label = total * random(rng), 0
        while label < RELABEL_RANGE - 1 and lanes[label, HEIGHT] <= point:
            label += 1
        labels[t], drawn = label, (1 - rho) * lanes[label, WEIGHT]
        obs.fresh[t] = label != before or random(rng) * (rho + drawn) >= rho
        if after >= 0:
            obs.fresh[t + 1] = label != after or random(rng) * (rho + drawn) >= rho
