"""The coefficients, drawn together with the intercepts of the regimes."""

import math

import numpy as np
from numpy.random import Generator

from bpvar._jit import hot
from bpvar._priors.base_measure import OWN, Base
from bpvar._sampler.atoms import atom_of, shift_mean, step_conditional, sum_moments
from bpvar._sampler.numerics import dot, draw_normal_vector, plain
from bpvar._sampler.spec import Design
from bpvar._sampler.state import Observations, Scratch, Sticks


@hot
def set_resid(design: Design, obs: Observations, i: int) -> None:
    """Recompute series i's values less its regression."""
    first, n = np.uint64(obs.start[i]), np.uint64(obs.start[i + 1] - obs.start[i])
    resid, values, z = obs.resid, obs.values, obs.regressors
    for t in range(n):
        resid[first + t] = values[first + t]
    for j in range(design.n_regressors[i]):
        coef = obs.coefs[i, j]
        for t in range(n):
            resid[first + t] -= coef * z[j, t]


@hot
def update_coefs(
    rng: Generator,
    design: Design,
    base: Base,
    sticks: Sticks,
    obs: Observations,
    moments: np.ndarray,
    scratch: Scratch,
    i: int,
) -> None:
    """Draw equation i's coefficients with the intercepts integrated out, then the intercepts.

    Persistent intercepts and lags explain the same swings, so one given the other would crawl.
    Everything is a step from the current values.
    """
    q, size, atoms = design.n_regressors[i], sticks.size[0], sticks.atoms
    labels = obs.labels[obs.start[i] : obs.start[i + 1]]
    resid = obs.resid[obs.start[i] : obs.start[i + 1]]
    n, z, per_stick = labels.size, obs.regressors, scratch.per_stick
    vectors = scratch.vectors  # the step, the weighted regressor, the weighted residuals
    column, part = i + 1 if base.main == OWN else 0, base.parts[base.main]

    for k in range(size):
        mean, variance = atom_of(atoms, k, i)
        precision, pull = step_conditional(part, atoms, moments, k, column)
        per_stick[k, 0], per_stick[k, 1] = 1 / variance, 1 / precision
        per_stick[k, 2] = mean + pull / precision
    for t in range(n):
        own = np.uint64(labels[t])
        vectors[2, t] = (resid[t] - per_stick[own, 2]) * per_stick[own, 0]
    for j in range(q):
        # vectors[1] = (the precision of the residuals, intercepts integrated out) @ z[j]
        for k in range(size):
            per_stick[k, 3] = 0.0
        for t in range(n):
            per_stick[np.uint64(labels[t]), 3] += z[j, t]
        for k in range(size):
            per_stick[k, 3] *= per_stick[k, 0] * per_stick[k, 1]
        for t in range(n):
            own = np.uint64(labels[t])
            vectors[1, t] = (z[j, t] - per_stick[own, 3]) * per_stick[own, 0]
        for m in range(j + 1):
            scratch.precision[j, q - 1 - (j - m)] = dot(vectors, plain(1), z, m, n)
        scratch.precision[j, q - 1] += design.prior_precision[i, j]
        pull = design.prior_precision[i, j] * (design.prior_mean[i, j] - obs.coefs[i, j])
        vectors[0, j] = pull + dot(vectors, plain(2), z, j, n)
    draw_normal_vector(rng, scratch.precision, vectors, q, q - 1)
    for j in range(q):
        obs.coefs[i, j] += vectors[0, j]
    set_resid(design, obs, i)

    sum_moments(obs, sticks, moments, i)
    for k in range(size):
        precision, pull = step_conditional(part, atoms, moments, k, column)
        move = pull / precision + rng.standard_normal() / math.sqrt(precision)
        shift_mean(atoms, moments, k, column, move)
