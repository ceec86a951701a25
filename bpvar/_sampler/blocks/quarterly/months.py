"""A latent series' months, drawn together with its equation's coefficients on other series.

Given regimes, offsets and precisions, the months are Gaussian with a banded precision (Chan and
Jeliazkov, 2009). They move only along directions that leave every published quarter as it is, so
the aggregates hold exactly. The coefficients are drawn with the months integrated out: given the
months, which were themselves drawn to fit them, they would hardly move.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.lanes import LANES, load, store
from bpvar._sampler.kernel.linear import cholesky
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regression.coefficients import set_resid
from bpvar._sampler.kernel.regression.gram import add_products, clear, eliminate
from bpvar._sampler.kernel.spec import Design
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import draw_normal

SPAN = 4  # the months that one direction touches


class Months(NamedTuple):
    """One latent series: the directions in which it may move, and scratch space."""

    series: int
    first: np.ndarray  # (directions,): the first month that each touches, in rising order
    shape: np.ndarray  # (directions, SPAN)
    columns: np.ndarray  # the regressors of its equation, its own lags aside
    values: np.ndarray  # (rows,): a copy of the months, to be kept with each draw
    loadings: np.ndarray  # (lags + 1,): of one equation's residual on the months, newest first
    weights: np.ndarray  # (rows + directions,): the precision of each of `rows`
    monthly: np.ndarray  # (lags + 1, rows): the months' precision, by diagonal
    canonical: np.ndarray  # (rows,): the months' canonical mean
    precision: np.ndarray  # (directions, band + 1): the directions', and then its factor
    rows: np.ndarray  # the equation's regressors and residual, then what the months explain of them
    products: np.ndarray  # their weighted cross products
    errors: np.ndarray  # (rows,): one equation's residuals about its regimes' intercepts
    step: np.ndarray  # (columns + directions,)


@compiled
def _set_loadings(months: Months, design: Design, obs: Observations, i: int) -> None:
    """How equation i's residual moves with the latent series, now and at each lag."""
    j, loadings = months.series, months.loadings
    loadings[0] = 1.0 if i == j else 0.0
    if design.current + j < design.n_regressors[i]:
        loadings[0] = -obs.coefs[i, design.current + j]
    for lag in range(1, design.lags + 1):
        loadings[lag] = -obs.coefs[i, (lag - 1) * obs.rho.size + j]


@hot
def _add_equation(months: Months, sticks: Sticks, obs: Observations, i: int) -> None:
    """Add what equation i says of the months to their precision and canonical mean."""
    n, loadings, weights, errors = (
        months.values.size,
        months.loadings,
        months.weights,
        months.errors,
    )
    labels, resid, precision = obs.labels[i * n :], obs.resid[i * n :], obs.precision[i * n :]
    for t in range(n):
        mean, variance = atom_of(sticks.atoms, labels[t], i)
        weights[t], errors[t] = precision[t] / variance, resid[t] - mean
    canonical = months.canonical
    for lag in range(min(loadings.size, n)):
        later, later_errors, loading = weights[lag:], errors[lag:], loadings[lag]
        for t in range(n - lag):
            canonical[t] += loading * later[t] * later_errors[t]
        for distance in range(lag + 1):
            diagonal, product = months.monthly[distance], loading * loadings[lag - distance]
            for t in range(n - lag):
                diagonal[t] += product * later[t]


@hot
def _factor_directions(months: Months) -> None:
    """Turn the months' precision into that of the directions, and factor it."""
    first, shape, monthly, precision = months.first, months.shape, months.monthly, months.precision
    band, reach = precision.shape[1] - 1, months.loadings.size
    for a in range(first.size):
        for b in range(max(0, a - band), a + 1):
            total = 0.0
            for s in range(first[a], first[a] + SPAN):
                for t in range(max(first[b], s - reach + 1), min(first[b] + SPAN, s + reach)):
                    both = shape[a, s - first[a]] * shape[b, t - first[b]]
                    total += both * monthly[np.uint64(abs(s - t)), np.uint64(min(s, t))]
            precision[a, band - (a - b)] = total
    cholesky(precision, first.size, band)


@hot
def _integrate_months(months: Months, obs: Observations) -> None:
    """Lay out the equation's rows, and after them rows whose products take the months out."""
    rows, weights, loadings, factor = months.rows, months.weights, months.loadings, months.precision
    n, q, band = months.values.size, months.columns.size, factor.shape[1] - 1
    for k in range(q):
        regressor = obs.regressors[months.columns[k]]
        for t in range(n):
            rows[t, k] = regressor[t]
    for t in range(n):
        rows[t, q] = months.errors[t]
    for a in range(months.first.size):
        first, shape, own = months.first[a], months.shape[a], n + a
        clear(rows, own, own + 1, q + 1)
        for t in range(first, min(first + SPAN + loadings.size - 1, n)):
            effect = 0.0
            for s in range(max(0, t - first - loadings.size + 1), min(SPAN, t - first + 1)):
                effect += shape[s] * loadings[t - first - s]
            for m in range(0, q, LANES):
                store(
                    rows, (own, m), load(rows, (own, m)) + effect * weights[t] * load(rows, (t, m))
                )
        rows[own, q] = 0.0
        for s in range(SPAN):
            rows[own, q] += shape[s] * months.canonical[first + s]
        for m in range(0, q + 1, LANES):
            total = load(rows, (own, m))
            for back in range(1, min(a, band) + 1):
                total = total - factor[a, band - back] * load(rows, (own - back, m))
            store(rows, (own, m), total * (1 / factor[a, band]))
        weights[own] = -1.0


@compiled
def _draw_coefs(rng: Stream, months: Months, design: Design, obs: Observations) -> None:
    """Draw the coefficients' step from their distribution without the months."""
    j, q, products, step = months.series, months.columns.size, months.products, months.step
    clear(products, plain(0), q + 4, q + 1)
    for k in range(q):
        column = months.columns[k]
        products[k, k] = design.prior_precision[j, column]
        products[k, q] = products[k, k] * (design.prior_mean[j, column] - obs.coefs[j, column])
    add_products(products, q + 1, months.rows, months.weights, plain(0), months.weights.size)
    eliminate(products, q, q + 1)
    for k in range(q - 1, -1, -1):
        total = products[k, q] + math.sqrt(products[k, k]) * draw_normal(rng)
        for m in range(k + 1, q):
            total -= products[k, m] * step[m]
        step[k] = total / products[k, k]
        obs.coefs[j, months.columns[k]] += step[k]


@compiled
def _draw_months(rng: Stream, months: Months, obs: Observations) -> None:
    """Draw the months, given the coefficients' step."""
    n, q, factor = months.values.size, months.columns.size, months.precision
    along, band, values = months.step[q:], factor.shape[1] - 1, obs.values[months.series * n :]
    for a in range(along.size - 1, -1, -1):
        total = months.rows[n + a, q] + draw_normal(rng)
        for k in range(q):
            total -= months.rows[n + a, k] * months.step[k]
        for b in range(a + 1, min(a + band + 1, along.size)):
            total -= factor[b, band - (b - a)] * along[b]
        along[a] = total / factor[a, band]
        for s in range(SPAN):
            values[months.first[a] + s] -= along[a] * months.shape[a, s]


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
    for i in range(obs.rho.size):
        set_resid(design, obs, i)


@entry
def update_months(
    rng: Stream, parts: tuple[Months, Design, Sticks, Observations], turn: int
) -> None:
    """Draw one latent series. A `turn` of -1 only applies it."""
    months, design = by_reference(parts[0]), by_reference(parts[1])
    sticks, obs = by_reference(parts[2]), by_reference(parts[3])
    if turn >= 0:
        for t in range(months.values.size):
            months.canonical[t] = 0.0
            for distance in range(len(months.monthly)):
                months.monthly[distance, t] = 0.0
        for k in range(1, obs.rho.size + 1):  # its own equation last, whose weights are used again
            i = (months.series + k) % obs.rho.size
            _set_loadings(months, design, obs, i)
            _add_equation(months, sticks, obs, i)
        _factor_directions(months)
        _integrate_months(months, obs)
        _draw_coefs(rng, months, design, obs)
        _draw_months(rng, months, obs)
    _apply(months, design, obs)
