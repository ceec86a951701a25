"""A Minnesota prior whose tightness is learned (Giannone, Lenza and Primiceri, 2015).

Own lags have one tightness, and other series' lags another. Given many small coefficients it is all
but known, and the other way round. So it moves once with the coefficients fixed (centred), and once
scaling them with it (non-centred): the interweaving of Yu and Meng (2011).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units, robust_fit
from bpvar._draws.problem import Problem, minnesota_prior
from bpvar._jit import compiled, entry, hot
from bpvar._priors.prior import Minnesota
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.state import Design, Observations, Sticks
from bpvar._sampler.kernel.variates import Stream, count, decide, draw_normal, random

SCALES, LEAST, MOST = (0.2, 0.1), 0.002, 3.0  # half-Cauchy priors, within these bounds


def _is_persistent(sample: Sample, i: int) -> bool:
    """Whether a series' first lag is nearer 1 than 0, and so is shrunk toward a random walk."""
    filled = sample.alone(i).filled()
    return bool(robust_fit(filled.values, filled.regressors)[0] > 0.5)


def learned_prior(sample: Sample, units: Units) -> Arrays:
    """The coefficients' prior at a tightness of 1, and the prior of the two tightnesses.

    `tightness_kind` is 0 for own lags, 1 for other series' lags and -1 for all other regressors.
    """
    r, (mean, precision) = sample.n_series, minnesota_prior(sample, units, Minnesota(1.0, 1.0))
    kind = np.full(mean.shape, -1)
    if sample.lags:
        kind[:, : sample.n_lagged] = np.tile(1 - np.eye(r, dtype=int), sample.lags)
        mean[:, :r] = np.diag([_is_persistent(sample, i) for i in range(r)])
    return {
        "coefs_mean": mean,
        "coefs_precision": precision,
        "tightness_kind": kind,
        "tightness_scale": np.array(SCALES),
        "tightness_bounds": np.array([LEAST, MOST]),
    }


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


NAMES = ("own_tightness", "cross_tightness")
_STARTS = ((0.3, 0.05), (1.0, 0.3), (0.1, 0.02), (0.5, 0.1))


class ShrinkageBlock:
    """Draws the two tightnesses, and keeps the coefficients' prior in line with them."""

    every = 2

    def __init__(self, problem: Problem) -> None:
        sample, given = problem.sample, problem.hyperparameters
        self.mean, self.unit_precision = given["coefs_mean"], given["coefs_precision"]
        self.kind = given["tightness_kind"]
        least, most = given["tightness_bounds"].tolist()
        self.prior = given["tightness_scale"], least, most
        self.cost = 1e-9 * len(sample.values) * (10 + 0.3 * sample.n_lagged)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        return {"tightness": np.clip(_STARTS[number % len(_STARTS)], *self.prior[1:])}

    def check(self, state: Arrays) -> None:
        if not (state["tightness"] > 0).all():
            raise ValueError("a chain's tightness is not positive")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        design, tightness = chain.context.design, state["tightness"]
        precision = self.unit_precision / np.where(self.kind >= 0, tightness[self.kind], 1.0) ** 2
        design.prior_mean[:] = self.mean
        design.prior_precision[:] = precision
        effect, counts = (
            np.zeros(chain.obs.resid.size),
            chain.counters.add("tightness, random walk"),
        )
        shrinkage = Shrinkage(
            self.kind, self.unit_precision, *self.prior, tightness, effect, counts
        )
        return bound(update_tightness, chain, (shrinkage, design, chain.sticks, chain.obs))

    def kept(self, states: Arrays) -> Arrays:
        return {"tightness": states["tightness"]}

    def watched(self, kept: Arrays) -> Watched:
        used = [kind for kind in range(2) if (self.kind == kind).any()]
        return {(NAMES[kind], ()): kept["tightness"][:, kind] for kind in used}
