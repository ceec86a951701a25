"""The coefficients with the regimes' intercepts, and the missing values that they tie together.

Each equation works on its free regressors alone. A coefficient that is held at 0 costs nothing.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.gaussian import add_products, clear, draw_banded, draw_eliminated, eliminate
from bpvar._sampler.kernel.atoms import atom_of, shift_mean, step_conditional, sum_moments
from bpvar._sampler.kernel.lanes import LANES, load, store
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.state import (
    CURVATURE,
    HEIGHT,
    LAG,
    LOCATION,
    LOG_WEIGHT,
    PEAK,
    RELABEL,
    ROW,
    SERIES,
    SUM,
    TOTAL_PRECISION,
    WEIGHT,
    Context,
    Design,
    Observations,
)
from bpvar._sampler.kernel.variates import Stream, draw_normal, random
from bpvar._sampler.kernel.weights import SWAP_RANGE, count_draws, extend, set_weights

RELABEL_RANGE = 16  # the labels of extreme rows are drawn among this many leading sticks


@hot
def set_resid(design: Design, obs: Observations, i: int) -> None:
    """Recompute series i's values less its offset and regression."""
    first, n = np.uint64(obs.start[i]), np.uint64(obs.start[i + 1] - obs.start[i])
    resid, values, z = obs.resid, obs.values, obs.regressors
    for t in range(n):
        resid[first + t] = values[first + t] - obs.offset[first + t]
    coefs, free, q = obs.coefs[i], design.free[i], design.n_free[i]
    for j in range(0, q - 3, 4):  # four regressors a pass
        a, b, c, d = coefs[free[j]], coefs[free[j + 1]], coefs[free[j + 2]], coefs[free[j + 3]]
        za, zb, zc, zd = z[free[j]], z[free[j + 1]], z[free[j + 2]], z[free[j + 3]]
        for t in range(n):
            resid[first + t] -= a * za[t] + b * zb[t] + c * zc[t] + d * zd[t]
    for j in range(q - q % 4, q):
        coef, regressor = coefs[free[j]], z[free[j]]
        for t in range(n):
            resid[first + t] -= coef * regressor[t]
    for j in range(len(obs.varying)):
        varying = obs.varying[j]
        for t in range(n):
            resid[first + t] -= varying[first + t] * (z[j, t] if j < design.current else 1.0)


@compiled
def _weigh_rows(context: Context, i: int) -> None:
    """Give each row its precision, and its residual about its atom after its regressors."""
    obs, per_stick, scratch = context.obs, context.scratch.per_stick, context.scratch
    rows, weights, labels = scratch.rows, scratch.row_weights, obs.labels
    first, q = np.uint64(obs.start[i]), np.uint64(context.design.n_free[i])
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
    labels, q = obs.labels[obs.start[i] : obs.start[i + 1]], context.design.n_free[i]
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
def _update_equation(rng: Stream, context: Context, i: int, extreme: np.ndarray) -> None:
    """Draw equation i's coefficients with the intercepts integrated out, then the intercepts.

    Persistent intercepts and lags explain the same swings, so one given the other would mix slowly.
    Everything is a step from the current values.
    """
    design, base, sticks, obs = context.design, context.base, context.sticks, context.obs
    moments, scratch, free = context.tallies.moments, context.scratch, design.free[i]
    products, rows, weights = scratch.products, scratch.rows, scratch.row_weights
    q, n, column = design.n_free[i], obs.regressors.shape[1], (i + 1) * base.main

    clear(products, plain(0), q + 4, q + 1)
    for j in range(q):
        products[j, j] = design.prior_precision[i, free[j]]
        products[j, q] = products[j, j] * (design.prior_mean[i, free[j]] - obs.coefs[i, free[j]])
    _weigh_rows(context, i)
    for at in extreme:
        weights[at - obs.start[i]] = 0.0
    add_products(products, q + 1, rows, weights, plain(0), n)
    if extreme.size > 0 and context.tuning.moves & RELABEL:
        _relabel_extremes(rng, context, i, extreme)
    for a in range(extreme.size):
        t, at = extreme[a] - obs.start[i], extreme[a]
        mean, variance = atom_of(sticks.atoms, obs.labels[at], i)
        rows[t, q] = obs.resid[at] - mean
        weights[t] = weights[n + a] = obs.precision[at] / variance
        for m in range(0, q + 1, LANES):
            store(rows, (n + a, m), load(rows, (t, m)))
    last = _integrate_intercepts(context, i, n + extreme.size, column)
    add_products(products, q + 1, rows, weights, n, last)

    eliminate(products, q, q + 1)
    step = scratch.vectors[0]
    draw_eliminated(rng, products, step, q)
    for j in range(q):
        obs.coefs[i, free[j]] += step[j]
    set_resid(design, obs, i)

    sum_moments(obs, sticks, moments, i)
    for k in range(sticks.size[0]):
        precision, canonical = step_conditional(
            base.parts[base.main], sticks.atoms, moments, k, column
        )
        move = canonical / precision + draw_normal(rng) / math.sqrt(precision)
        shift_mean(sticks.atoms, moments, k, column, move)


@compiled
def _gather_rows(design: Design, obs: Observations, rows: np.ndarray, i: int) -> None:
    """Put equation i's free regressors in `rows`, but for those that the one before left there."""
    free, z = design.free, obs.regressors
    for j in range(design.n_free[i]):
        if i == 0 or j >= design.n_free[i - 1] or free[i, j] != free[i - 1, j]:
            regressor, column = z[free[i, j]], np.uint64(j)
            for t in range(regressor.size):
                rows[t, column] = regressor[t]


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
    last = 0
    for i in range(obs.rho.size):
        first = last
        while last < design.extreme.size and design.extreme[last] < obs.start[i + 1]:
            last += 1
        if design.n_free[i] > 0:
            _gather_rows(design, obs, context.scratch.rows, i)
            _update_equation(rng, context, i, design.extreme[first:last])
    if design.extreme.size > 0:
        count_draws(obs, tallies.counts, sticks.size[0])


# Labels of the rows with extreme regressors, drawn with the coefficients integrated out.
#
# After April 2020 the lags are so large that a row either pins the coefficients or is written off
# as an outlier. Given the coefficients its label never changes, nor do they given its label.


@compiled
def _predict_extremes(context: Context, i: int, rows: np.ndarray) -> None:
    """From the other rows' cross products, the extreme rows' errors and their covariance."""
    obs, free, q = context.obs, context.design.free[i], context.design.n_free[i]
    products, work, spread = context.scratch.products, context.scratch.work, context.scratch.extreme
    clear(work, q, q + 1 + rows.size, q + 1 + rows.size)
    for j in range(q):
        for m in range(0, q + 1, LANES):
            store(work, (j, m), load(products, (j, m)))
        for a in range(rows.size):
            work[j, q + 1 + a] = obs.regressors[free[j], rows[a] - obs.start[i]]
    eliminate(work, q, q + 1 + rows.size)
    for a in range(rows.size):
        spread[a, rows.size] = obs.resid[rows[a]] + work[q, q + 1 + a]
        for b in range(a, rows.size):
            spread[a, b] = spread[b, a] = -work[q + 1 + a, q + 1 + b]


@compiled
def _predict_one(context: Context, i: int, rows: np.ndarray, turn: int) -> tuple[float, float]:
    """One extreme row's residual, and the variance that the coefficients add, given the others."""
    obs, spread = context.obs, context.scratch.extreme
    work, m = context.scratch.work, rows.size
    for a in range(m):  # that row changes places with the last
        source = turn if a == m - 1 else m - 1 if a == turn else a
        for b in range(0, m + 1, LANES):
            store(work, (a, b), load(spread, (source, b)))
        work[a, turn], work[a, m - 1] = spread[source, m - 1], spread[source, turn]
        if a < m - 1:
            t = rows[source]
            mean, variance = atom_of(context.sticks.atoms, obs.labels[t], i)
            work[a, a] += variance / obs.precision[t]
            work[a, m] -= mean
    clear(work, m, m + 1, m + 1)
    eliminate(work, m - 1, m + 1)
    return work[m - 1, m], max(work[m - 1, m - 1], 0.0)


@compiled
def _relabel_extremes(rng: Stream, context: Context, i: int, rows: np.ndarray) -> None:
    """Draw each extreme row's label, and whether it and the next are fresh draws.

    The coefficients must come next.
    """
    _predict_extremes(context, i, rows)
    obs, lanes = context.obs, context.scratch.per_stick
    labels, rho = obs.labels, obs.rho[i]
    for k in range(RELABEL_RANGE):
        lanes[k, WEIGHT] = math.exp(context.sticks.weights[k, i, LOG_WEIGHT])
    for turn in range(rows.size):
        t = rows[turn]
        if labels[t] >= RELABEL_RANGE:
            continue
        resid, added = _predict_one(context, i, rows, turn)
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


@compiled
def _find_gaps(context: Context, t: int, i: int) -> int:
    """List the gaps that series i's residual in row t holds, and its slopes in them. Count them."""
    design, obs, number = context.design, context.obs, context.design.gaps.number
    held, slopes, at = context.scratch.held_gaps, context.scratch.vectors[1], obs.start[i] + t
    held[0], slopes[0], found = number[at], 1.0, int(number[at] >= 0)
    for j in design.free[i, : design.n_free[i]]:
        row, series = t - design.source[j, LAG], design.source[j, SERIES]
        if series >= 0 and row >= 0 and number[obs.start[series] + row] >= 0:
            varying = obs.varying[j, at] if row < t and len(obs.varying) else 0.0
            held[found], slopes[found] = number[obs.start[series] + row], -obs.coefs[i, j] - varying
            found += 1
    return found


@hot
def refresh(design: Design, obs: Observations) -> None:
    """Bring the regressors and residuals up to date with the missing values and the offsets."""
    n_series, rows = obs.rho.size, obs.start[1]
    for gap in range(len(design.missing)):
        t, series = design.missing[gap, ROW], design.missing[gap, SERIES]
        value = obs.values[obs.start[series] + t]
        for lag in range(1, min(design.lags + 1, rows - t)):
            obs.regressors[(lag - 1) * n_series + series, t + lag] = value
    for series in range(len(obs.regressors) - design.current):
        span = slice(obs.start[series], obs.start[series + 1])
        values, offset = obs.values[span], obs.offset[span]
        current = obs.regressors[design.current + series]
        for t in range(values.size):
            current[t] = values[t] - offset[t]
    for i in range(n_series):
        set_resid(design, obs, i)


@compiled
def update_gaps(rng: Stream, context: Context) -> None:
    """Draw all missing values. Given the regimes they are Gaussian, with a banded precision."""
    gaps, sticks, obs, scratch = context.design.gaps, context.sticks, context.obs, context.scratch
    precision, held, band = scratch.gap_precision, scratch.held_gaps, gaps.band
    step, slopes = scratch.vectors[0], scratch.vectors[1]
    for gap in range(gaps.position.size):
        step[gap] = 0.0
        for m in range(band + 1):
            precision[gap, m] = 0.0
    for residual in range(len(gaps.touched)):
        t, i = gaps.touched[residual, ROW], gaps.touched[residual, SERIES]
        at = obs.start[i] + t
        mean, variance = atom_of(sticks.atoms, obs.labels[at], i)
        variance /= obs.precision[at]
        for a in range(_find_gaps(context, t, i)):
            step[held[a]] -= slopes[a] * (obs.resid[at] - mean) / variance
            for b in range(a + 1):
                later, apart = max(held[a], held[b]), abs(held[a] - held[b])
                precision[later, band - apart] += slopes[a] * slopes[b] / variance
    draw_banded(rng, precision, step, gaps.position.size, band)
    for gap in range(gaps.position.size):
        obs.values[gaps.position[gap]] += step[gap]
    refresh(context.design, obs)
