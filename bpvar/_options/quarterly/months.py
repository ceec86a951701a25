"""A latent series' months, drawn together with the coefficients of its equation.

Given regimes, offsets and precisions, the months are Gaussian with a banded precision (Chan and
Jeliazkov, 2009). They move only along directions that leave every published quarter as it is, so
the aggregates hold exactly. Given the months, which were drawn to fit them, the coefficients would
hardly move. So the own lags take Metropolis steps with the months and the other coefficients
integrated out; those coefficients are drawn next, and the months last.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._sampler.gaussian import (
    add_products,
    cholesky,
    clear,
    draw_backward,
    draw_eliminated,
    eliminate,
)
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.effects import Effects, apply_precision
from bpvar._sampler.kernel.equations import set_resid
from bpvar._sampler.kernel.lanes import LANES, load, store
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.state import Design, Observations, Sticks
from bpvar._sampler.kernel.variates import Stream, count, decide, draw_normal, random

SPAN = 4  # the months that one direction touches
_WALK_STEPS = 3  # of the own lags in an update, since nothing else mixes as slowly


class Months(NamedTuple):
    """One latent series: the directions in which it may move, its own lags, and scratch space."""

    series: int
    first: np.ndarray  # (directions,): the first month that each touches, in rising order
    shape: np.ndarray  # (directions, SPAN)
    equations: np.ndarray  # those that hold it, from the last to its own
    columns: np.ndarray  # the free regressors of its equation, its own lags aside
    lags: np.ndarray  # (grid, lags): the own lags that it may have
    scales: np.ndarray  # (grid,): what multiplies its volatility with each
    step_size: float  # of the walk on that grid
    counts: np.ndarray  # of the walk's acceptances
    place: np.ndarray  # (1,): on the grid
    values: np.ndarray  # (rows,): a copy of the months, to be kept with each draw
    loadings: np.ndarray  # (lags + 1,): of one equation's residual on the months, newest first
    effects: np.ndarray  # (directions, SPAN + lags): on that residual, from `first` on
    weights: np.ndarray  # (rows + directions,): the precision of each of `Conditional.rows`
    step: np.ndarray  # (columns + directions,)


class Conditional(NamedTuple):
    """The factored Gaussian of the months and the coefficients, at one place on the grid."""

    precision: np.ndarray  # (directions, band + 1): the directions', and then its Cholesky factor
    rows: np.ndarray  # the equation's regressors and residual, then what the months explain of them
    products: np.ndarray  # their weighted cross products


@hot
def _set_effects(months: Months, design: Design, obs: Observations, i: int) -> None:
    """How equation i's residuals move along each direction."""
    j, loadings, effects = months.series, months.loadings, months.effects
    loadings[0] = 1.0 if i == j else 0.0
    if design.current + j < design.n_regressors[i]:
        loadings[0] = -obs.coefs[i, design.current + j]
    for lag in range(1, design.lags + 1):
        loadings[lag] = -obs.coefs[i, (lag - 1) * obs.rho.size + j]
    for a in range(len(effects)):
        for t in range(effects.shape[1]):
            effects[a, t] = 0.0
        for lag in range(loadings.size):
            for s in range(SPAN):
                effects[a, lag + s] += loadings[lag] * months.shape[a, s]


@hot
def _add_equation(
    months: Months, found: Conditional, sticks: Sticks, obs: Observations, i: int
) -> None:
    """Add what equation i says of the directions to their precision and canonical mean."""
    n, q, band = months.values.size, months.columns.size, found.precision.shape[1] - 1
    first, effects, weights, rows = months.first, months.effects, months.weights, found.rows
    labels, resid, given = obs.labels[i * n :], obs.resid[i * n :], obs.precision[i * n :]
    for t in range(n):
        mean, variance = atom_of(sticks.atoms, labels[t], i)
        weights[t], rows[t, q] = given[t] / variance, resid[t] - mean
    for a in range(first.size):
        start, length = np.uint64(first[a]), min(effects.shape[1], n - first[a])
        for t in range(np.uint64(length)):
            rows[n + a, q] += effects[a, t] * weights[start + t] * rows[start + t, q]
        for back in range(min(a, band) + 1):
            total, b = 0.0, np.uint64(a - back)
            apart = first[a] - first[b]
            for t in range(np.uint64(max(min(length, effects.shape[1] - apart), 0))):
                total += effects[a, t] * weights[start + t] * effects[b, np.uint64(apart) + t]
            found.precision[a, np.uint64(band - back)] += total


@hot
def _integrate_months(months: Months, found: Conditional) -> None:
    """Turn the directions' rows into those whose products take the months out of the others'."""
    n, q, band = months.values.size, months.columns.size, found.precision.shape[1] - 1
    rows, weights, factor = found.rows, months.weights, found.precision
    for a in range(months.first.size):
        first, own = months.first[a], n + a
        canonical = rows[own, q]
        for m in range(0, q, LANES):
            total = load(rows, (own, m))
            for t in range(first, min(first + months.effects.shape[1], n)):
                total = total + months.effects[a, t - first] * weights[t] * load(rows, (t, m))
            store(rows, (own, m), total)
        rows[own, q] = canonical
        for m in range(0, q + 1, LANES):
            total = load(rows, (own, m))
            for back in range(1, min(a, band) + 1):
                total = total - factor[a, band - back] * load(rows, (own - back, m))
            store(rows, (own, m), total * (1 / factor[a, band]))
        weights[own] = -1.0


@compiled
def _factor(
    months: Months, found: Conditional, design: Design, sticks: Sticks, obs: Observations
) -> float:
    """Fill `found`, and return the log likelihood of the own lags, up to a constant."""
    j, n, q, products = months.series, months.values.size, months.columns.size, found.products
    n_directions, width = found.precision.shape
    clear(found.rows, n, n + n_directions, q + 1)
    for a in range(n_directions):
        for m in range(width):
            found.precision[a, m] = 0.0
    for i in months.equations:
        _set_effects(months, design, obs, i)
        _add_equation(months, found, sticks, obs, i)
    cholesky(found.precision, n_directions, width - 1)
    clear(products, plain(0), q + 4, q + 1)
    for k in range(q):
        column = months.columns[k]
        products[k, k] = design.prior_precision[j, column]
        products[k, q] = products[k, k] * (design.prior_mean[j, column] - obs.coefs[j, column])
        for t in range(n):
            found.rows[t, k] = obs.regressors[column, t]
    _integrate_months(months, found)
    add_products(products, q + 1, found.rows, months.weights, plain(0), months.weights.size)
    eliminate(products, q, q + 1)
    log_likelihood = -n * math.log(months.scales[months.place[0]]) - 0.5 * products[q, q]
    for a in range(n_directions):
        log_likelihood -= math.log(found.precision[a, width - 1])
    for k in range(q):
        log_likelihood -= 0.5 * math.log(products[k, k])
    return log_likelihood


@compiled
def _draw(rng: Stream, months: Months, found: Conditional, obs: Observations) -> None:
    """Draw the coefficients' step without the months, and then the months."""
    j, n, q, step = months.series, months.values.size, months.columns.size, months.step
    draw_eliminated(rng, found.products, step, q)
    for k in range(q):
        obs.coefs[j, months.columns[k]] += step[k]
    along, values = step[q:], obs.values[j * n :]
    for a in range(along.size):
        along[a] = found.rows[n + a, q]
        for k in range(q):
            along[a] -= found.rows[n + a, k] * step[k]
    draw_backward(rng, found.precision, along, along.size, found.precision.shape[1] - 1)
    for a in range(along.size):
        for s in range(SPAN):
            values[months.first[a] + s] -= along[a] * months.shape[a, s]


@compiled
def _move_to(
    months: Months, design: Design, obs: Observations, effects: Effects, place: int
) -> None:
    """Give the series the own lags and the volatility of a place on the grid."""
    j, precisions = months.series, effects.precisions[effects.own, months.series]
    for lag in range(design.lags):
        column = lag * obs.rho.size + j
        obs.coefs[j, column] += months.lags[place, lag] - months.lags[months.place[0], lag]
        design.prior_mean[j, column] = months.lags[place, lag]
    months.place[0] = place
    for t in range(precisions.size):
        precisions[t] = 1 / months.scales[place] ** 2
    apply_precision(effects, obs, j)
    set_resid(design, obs, j)


@compiled
def _apply(months: Months, design: Design, obs: Observations) -> None:
    """Bring the regressors and residuals in line with the months."""
    j, n = months.series, months.values.size
    for t in range(n):
        months.values[t] = obs.values[j * n + t]
    for lag in range(1, design.lags + 1):
        for t in range(lag, n):
            obs.regressors[(lag - 1) * obs.rho.size + j, t] = months.values[t - lag]
    if design.current + j < len(obs.regressors):
        for t in range(n):
            obs.regressors[design.current + j, t] = months.values[t] - obs.offset[j * n + t]
    for i in months.equations:
        set_resid(design, obs, i)


@entry
def update_months(
    rng: Stream,
    parts: tuple[Months, Conditional, Conditional, Design, Sticks, Observations, Effects],
    turn: int,
) -> None:
    """Draw one latent series and its equation. A `turn` of -1 only applies its state."""
    months, now, trial = by_reference(parts[0]), by_reference(parts[1]), by_reference(parts[2])
    design, sticks = by_reference(parts[3]), by_reference(parts[4])
    obs, effects = by_reference(parts[5]), by_reference(parts[6])
    place = months.place[0]
    if turn < 0:
        _move_to(months, design, obs, effects, place)
    else:
        fit = _factor(months, now, design, sticks, obs)
        for _ in range(_WALK_STEPS):
            proposed = place + round(months.step_size * 4 ** -random(rng) * draw_normal(rng))
            if not 0 <= proposed < months.scales.size:
                count(months.counts, np.bool_(False))
            elif proposed != place:
                _move_to(months, design, obs, effects, proposed)
                new_fit = _factor(months, trial, design, sticks, obs)
                if decide(rng, new_fit - fit, months.counts):
                    place, fit, now, trial = proposed, new_fit, trial, now
        _move_to(months, design, obs, effects, place)
        _draw(rng, months, now, obs)
    _apply(months, design, obs)
