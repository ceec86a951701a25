"""The coefficients and the intercepts of the regimes, as one block of the Gibbs sampler."""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.axes import CURVATURE, LOCATION, STEP, SUM, TOTAL_PRECISION
from bpvar._sampler.kernel.lanes import LANES, load, store
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import atom_of, shift_mean, step_conditional, sum_moments
from bpvar._sampler.kernel.regimes.sticks import SWAP_RANGE, extend
from bpvar._sampler.kernel.regimes.weights import count_draws, set_weights
from bpvar._sampler.kernel.regression.gram import add_products, clear, eliminate
from bpvar._sampler.kernel.regression.leverage import RELABEL_RANGE, relabel_extremes
from bpvar._sampler.kernel.spec import RELABEL, Design
from bpvar._sampler.kernel.state import Context, Observations
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import draw_normal


@hot
def set_resid(design: Design, obs: Observations, i: int) -> None:
    """Recompute series i's values less its offset and regression."""
    first, n = np.uint64(obs.start[i]), np.uint64(obs.start[i + 1] - obs.start[i])
    resid, values, z = obs.resid, obs.values, obs.regressors
    for t in range(n):
        resid[first + t] = values[first + t] - obs.offset[first + t]
    coefs, q = obs.coefs[i], design.n_regressors[i]
    for j in range(0, q - 3, 4):  # four regressors a pass
        a, b, c, d, four = coefs[j], coefs[j + 1], coefs[j + 2], coefs[j + 3], z[j:]
        for t in range(n):
            resid[first + t] -= a * four[0, t] + b * four[1, t] + c * four[2, t] + d * four[3, t]
    for j in range(q - q % 4, q):
        coef = coefs[j]
        for t in range(n):
            resid[first + t] -= coef * z[j, t]
    for j in range(len(obs.varying)):
        varying = obs.varying[j]
        for t in range(n):
            resid[first + t] -= varying[first + t] * (z[j, t] if j < design.current else 1.0)


@compiled
def _weigh_rows(context: Context, i: int) -> None:
    """Give each row its precision, and its residual about its atom after its regressors."""
    obs, per_stick, scratch = context.obs, context.scratch.per_stick, context.scratch
    rows, weights, labels = scratch.rows, scratch.row_weights, obs.labels
    first, q = np.uint64(obs.start[i]), np.uint64(context.design.n_regressors[i])
    for k in range(context.sticks.size[0]):
        per_stick[k, LOCATION], variance = atom_of(context.sticks.atoms, k, i)
        per_stick[k, CURVATURE] = 1 / variance
    for t in range(np.uint64(obs.regressors.shape[1])):
        own = np.uint64(labels[first + t])
        weights[t] = obs.precision[first + t] * per_stick[own, CURVATURE]
        rows[t, q] = obs.resid[first + t] - per_stick[own, LOCATION]


@compiled
def _integrate_intercepts(context: Context, i: int, first: int, column: int) -> int:
    """From row `first` on, put rows whose products take the intercepts out. Return their end."""
    obs, scratch, moments = context.obs, context.scratch, context.tallies.moments
    rows, weights, row_of, last = scratch.rows, scratch.row_weights, context.tallies.moved_to, first
    labels, q = obs.labels[obs.start[i] : obs.start[i + 1]], context.design.n_regressors[i]
    for stick in range(context.sticks.size[0]):
        row_of[stick] = -1
    for t in range(labels.size):
        k = np.uint64(labels[t])
        if row_of[k] < 0:  # start with what the prior and the other series say of the intercept
            moments[k, i, TOTAL_PRECISION] = moments[k, i, SUM] = 0.0
            clear(rows, last, last + 1, q + 1)
            weights[last], rows[last, q] = step_conditional(
                context.base.parts[context.base.main],
                context.sticks.atoms,
                moments,
                labels[t],
                column,
            )
            row_of[k], last = last, last + 1
        own = np.uint64(row_of[k])
        weights[own] += weights[t]
        for m in range(0, q + 1, LANES):
            store(rows, (own, m), load(rows, (own, m)) + weights[t] * load(rows, (t, m)))
    for row in range(first, last):
        weights[row] = -1 / weights[row]
    return last


@compiled
def _update_equation(rng: Stream, context: Context, i: int) -> None:
    """Draw equation i's coefficients with the intercepts integrated out, then the intercepts.

    Persistent intercepts and lags explain the same swings, so one given the other would mix slowly.
    Everything is a step from the current values.
    """
    design, base, sticks, obs = context.design, context.base, context.sticks, context.obs
    moments, scratch, extreme = context.tallies.moments, context.scratch, design.extreme
    products, rows, weights = scratch.products, scratch.rows, scratch.row_weights
    q, n, column = design.n_regressors[i], obs.regressors.shape[1], (i + 1) * base.main

    clear(products, plain(0), q + 4, q + 1)
    for j in range(q):
        products[j, j] = design.prior_precision[i, j]
        products[j, q] = products[j, j] * (design.prior_mean[i, j] - obs.coefs[i, j])
    _weigh_rows(context, i)
    for t in extreme:
        weights[t] = 0.0
    add_products(products, q + 1, rows, weights, plain(0), n)
    if extreme.size > 0 and context.tuning.moves & RELABEL:
        relabel_extremes(rng, context, i)
    for a in range(extreme.size):
        t, at = extreme[a], obs.start[i] + extreme[a]
        mean, variance = atom_of(sticks.atoms, obs.labels[at], i)
        rows[t, q] = obs.resid[at] - mean
        weights[t] = weights[n + a] = obs.precision[at] / variance
        for m in range(0, q + 1, LANES):
            store(rows, (n + a, m), load(rows, (t, m)))
    last = _integrate_intercepts(context, i, n + extreme.size, column)
    add_products(products, q + 1, rows, weights, n, last)

    eliminate(products, q, q + 1)
    step = scratch.vectors[STEP]
    for j in range(q - 1, -1, -1):
        total = products[j, q] + math.sqrt(products[j, j]) * draw_normal(rng)
        for m in range(np.uint64(j + 1), np.uint64(q)):
            total -= products[j, m] * step[m]
        step[j] = total / products[j, j]
        obs.coefs[i, j] += step[j]
    set_resid(design, obs, i)

    sum_moments(obs, sticks, moments, i)
    for k in range(sticks.size[0]):
        precision, canonical = step_conditional(
            base.parts[base.main], sticks.atoms, moments, k, column
        )
        move = canonical / precision + draw_normal(rng) / math.sqrt(precision)
        shift_mean(sticks.atoms, moments, k, column, move)


@compiled
def _transpose(obs: Observations, rows: np.ndarray, first: int, last: int) -> None:
    z = obs.regressors
    for t in range(z.shape[1]):
        for j in range(np.uint64(first), np.uint64(last)):
            rows[t, j] = z[j, t]


@compiled
def update_coefs(rng: Stream, context: Context) -> None:
    """Draw each equation's coefficients, after the labels of its extreme rows."""
    design, sticks, obs, tallies = context.design, context.sticks, context.obs, context.tallies
    if design.extreme.size > 0:
        for k in range(SWAP_RANGE, RELABEL_RANGE):
            extend(rng, context.table, context.base, sticks, k + 1)
            set_weights(context.table, sticks.gates, sticks.weights, k)
    for i in range(obs.rho.size):
        sum_moments(obs, sticks, tallies.moments, i)
    ready = plain(0)
    for i in range(obs.rho.size):
        if design.n_regressors[i] > 0:  # no equation has fewer regressors than the one before
            _transpose(obs, context.scratch.rows, ready, design.n_regressors[i])
            ready = design.n_regressors[i]
            _update_equation(rng, context, i)
    if design.extreme.size > 0:
        count_draws(obs, tallies.counts, sticks.size[0])
