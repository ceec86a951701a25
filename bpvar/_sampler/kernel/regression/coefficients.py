"""The coefficients, drawn together with the intercepts of the regimes."""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._priors.base_measure import OWN
from bpvar._sampler.kernel.axes import (
    EXPECTED,
    NOISE_PRECISION,
    PRECISION,
    RESIDUAL,
    SHRUNK,
    SPREAD,
    STEP,
    WEIGHTED,
)
from bpvar._sampler.kernel.linear import dot, draw_normal_vector
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import atom_of, shift_mean, step_conditional, sum_moments
from bpvar._sampler.kernel.regimes.weights import count_draws
from bpvar._sampler.kernel.regression.leverage import relabel_extremes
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
    for j in range(design.n_regressors[i]):
        coef = obs.coefs[i, j]
        for t in range(n):
            resid[first + t] -= coef * z[j, t]


@hot
def _update_equation(rng: Stream, context: Context, i: int) -> None:
    """Draw equation i's coefficients with the intercepts integrated out, then the intercepts.

    Persistent intercepts and lags explain the same swings, so one given the other would crawl.
    Everything is a step from the current values.
    """
    design, base, sticks, obs = context.design, context.base, context.sticks, context.obs
    moments, scratch = context.tallies.moments, context.scratch
    q, size, atoms = design.n_regressors[i], sticks.size[0], sticks.atoms
    labels = obs.labels[obs.start[i] : obs.start[i + 1]]
    resid = obs.resid[obs.start[i] : obs.start[i + 1]]
    n, z, per_stick = labels.size, obs.regressors, scratch.intercepts
    vectors, own_precision = scratch.vectors, obs.precision[obs.start[i] : obs.start[i + 1]]
    column, part = i + 1 if base.main == OWN else 0, base.parts[base.main]

    for k in range(size):
        mean, variance = atom_of(atoms, k, i)
        precision, pull = step_conditional(part, atoms, moments, k, column)
        per_stick[k, NOISE_PRECISION], per_stick[k, SPREAD] = 1 / variance, 1 / precision
        per_stick[k, EXPECTED] = mean + pull / precision
    for t in range(n):
        own = np.uint64(labels[t])
        vectors[PRECISION, t] = own_precision[t] * per_stick[own, NOISE_PRECISION]
        vectors[RESIDUAL, t] = (resid[t] - per_stick[own, EXPECTED]) * vectors[PRECISION, t]
    for j in range(q):
        # vectors[WEIGHTED] = (the precision of the residuals, intercepts integrated out) @ z[j]
        for k in range(size):
            per_stick[k, SHRUNK] = 0.0
        for t in range(n):
            per_stick[np.uint64(labels[t]), SHRUNK] += vectors[PRECISION, t] * z[j, t]
        for k in range(size):
            per_stick[k, SHRUNK] *= per_stick[k, SPREAD]
        for t in range(n):
            own = np.uint64(labels[t])
            vectors[WEIGHTED, t] = (z[j, t] - per_stick[own, SHRUNK]) * vectors[PRECISION, t]
        for m in range(j + 1):
            scratch.precision[j, q - 1 - (j - m)] = dot(vectors, plain(WEIGHTED), z, m, n)
        scratch.precision[j, q - 1] += design.prior_precision[i, j]
        pull = design.prior_precision[i, j] * (design.prior_mean[i, j] - obs.coefs[i, j])
        vectors[STEP, j] = pull + dot(vectors, plain(RESIDUAL), z, j, n)
    draw_normal_vector(rng, scratch.precision, vectors, plain(STEP), q, q - 1)
    for j in range(q):
        obs.coefs[i, j] += vectors[STEP, j]
    set_resid(design, obs, i)

    sum_moments(obs, sticks, moments, i)
    for k in range(size):
        precision, pull = step_conditional(part, atoms, moments, k, column)
        move = pull / precision + draw_normal(rng) / math.sqrt(precision)
        shift_mean(atoms, moments, k, column, move)


@compiled
def update_coefs(rng: Stream, context: Context) -> None:
    """Draw each equation's coefficients, after the labels of its extreme rows."""
    design, sticks, obs, tallies = context.design, context.sticks, context.obs, context.tallies
    for i in range(obs.rho.size):
        if design.n_regressors[i] == 0:
            continue
        if design.extreme.size > 0 and context.tuning.moves & RELABEL:
            relabel_extremes(rng, context, i)
            sum_moments(obs, sticks, tallies.moments, i)
            count_draws(obs, tallies.counts, sticks.size[0])
        _update_equation(rng, context, i)
