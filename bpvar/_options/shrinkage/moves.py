"""The tightness of the Minnesota prior, by interweaving (Yu and Meng, 2011).

Given many small coefficients the tightness is all but known, and the other way round. So it moves
once with the coefficients fixed (centred), and once scaling them with it (non-centred).
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.state import Design, Observations, Sticks
from bpvar._sampler.kernel.variates import Stream, count, decide, draw_normal, random


class Shrinkage(NamedTuple):
    """The prior, a chain's tightness of own and of other lags, and scratch space."""

    kind: np.ndarray  # (series, regressors): whose tightness a coefficient has, or -1
    unit_precision: np.ndarray  # (series, regressors): at a tightness of 1
    scale: np.ndarray  # (2,): of the half-Cauchy priors
    least: float
    most: float
    tightness: np.ndarray  # (2,)
    effect: np.ndarray  # (observations,): of one kind's coefficients
    counts: np.ndarray  # (1, 2): of the random walk


@compiled
def _walk(
    rng: Stream,
    prior: Shrinkage,
    kind: int,
    power: float,
    inverse: float,
    line: float,
    quadratic: float,
) -> float:
    """Walk on a likelihood of x**-power exp(-inverse / x**2 + line x - quadratic x**2)."""
    value, current = prior.tightness[kind], -np.inf
    for attempt in range(9):
        new = value * math.exp(math.exp(1 - 4.5 * random(rng)) * draw_normal(rng) * (attempt > 0))
        proposed = (1 - power) * math.log(new) - math.log(1 + (new / prior.scale[kind]) ** 2)
        proposed += new * (line - quadratic * new) - inverse / new**2
        if attempt == 0:
            current = proposed
        elif not prior.least <= new <= prior.most:
            count(prior.counts[0], np.bool_(False))
        elif decide(rng, proposed - current, prior.counts[0]):
            value, current = new, proposed
    return value


@hot
def _draw_tightness(
    rng: Stream, prior: Shrinkage, design: Design, sticks: Sticks, obs: Observations, kind: int
) -> None:
    rows, n, squares = obs.start[1], 0.0, 0.0
    for i in range(obs.rho.size):
        effect = prior.effect[i * rows : (i + 1) * rows]
        for t in range(rows):
            effect[t] = 0.0
        for j in range(design.current):
            if prior.kind[i, j] == kind:
                deviation, regressor = obs.coefs[i, j] - design.prior_mean[i, j], obs.regressors[j]
                n, squares = n + 1, squares + prior.unit_precision[i, j] * deviation * deviation
                for t in range(rows):
                    effect[t] += deviation * regressor[t]
    old = prior.tightness[kind] = _walk(rng, prior, kind, n, 0.5 * squares, 0.0, 0.0)
    line = quadratic = 0.0
    for i in range(obs.rho.size):
        for t in range(i * rows, (i + 1) * rows):
            mean, variance = atom_of(sticks.atoms, obs.labels[t], i)
            weighted = prior.effect[t] * obs.precision[t] / variance
            line += weighted * (obs.resid[t] - mean + prior.effect[t])
            quadratic += weighted * prior.effect[t]
    prior.tightness[kind] = _walk(rng, prior, kind, 0.0, 0.0, line / old, 0.5 * quadratic / old**2)
    growth = prior.tightness[kind] / old - 1
    for t in range(obs.resid.size):
        obs.resid[t] -= growth * prior.effect[t]
    for i in range(obs.rho.size):
        for j in range(design.current):
            if prior.kind[i, j] == kind:
                obs.coefs[i, j] += growth * (obs.coefs[i, j] - design.prior_mean[i, j])
                design.prior_precision[i, j] = (
                    prior.unit_precision[i, j] / prior.tightness[kind] ** 2
                )


@entry
def update_tightness(
    rng: Stream, parts: tuple[Shrinkage, Design, Sticks, Observations], _: int
) -> None:
    """Update the tightness of own lags, and that of other series' lags."""
    prior, design = by_reference(parts[0]), by_reference(parts[1])
    sticks, obs = by_reference(parts[2]), by_reference(parts[3])
    for kind in range(2):
        _draw_tightness(rng, prior, design, sticks, obs, kind)
