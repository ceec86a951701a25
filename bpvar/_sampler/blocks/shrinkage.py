"""Minnesota shrinkage whose tightness, for own lags and for other series' lags, is learned."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import robust_fit
from bpvar._draws.problem import Problem, excluded, minnesota_prior, without_phase
from bpvar._priors.prior import Minnesota
from bpvar._sampler.blocks.binding import Arrays, Watched, bound
from bpvar._sampler.blocks.moves.tightness import Shrinkage, update_tightness

NAMES = ("own_tightness", "cross_tightness")
SCALES, LEAST, MOST = (0.2, 0.1), 0.002, 3.0  # half-Cauchy priors, within these bounds
SCALES_WITH_CYCLE = (0.03, 0.03)  # the phase then carries the persistence of growth
# A column without a phase must not loosen the others' lags, which would dilute their phases.
WITHOUT_PHASE = Minnesota(0.5, 0.4)
_STARTS = ((0.3, 0.05), (1.0, 0.3), (0.1, 0.02), (0.5, 0.1))


def _is_persistent(sample: Sample, i: int) -> bool:
    """Whether series i's first lag is nearer 1 than 0, and so is shrunk toward a random walk."""
    alone = Sample((sample.series[i],), sample.lags).filled()
    return bool(robust_fit(alone.values, alone.regressors)[0] > 0.5)


class ShrinkageBlock:
    """Draws the two tightnesses, and keeps the coefficients' prior in line with them."""

    every, reweights = 2, False

    def __init__(self, problem: Problem) -> None:
        sample, r = problem.sample, problem.sample.n_series
        self.mean, self.unit_precision = minnesota_prior(problem, Minnesota(1.0, 1.0))
        self.kind = np.full(self.mean.shape, -1)
        self.kind[:, : sample.n_lagged] = np.tile(1 - np.eye(r, dtype=int), sample.lags)
        outside, self.free = without_phase(problem), ~excluded(problem)
        self.unit_precision[outside] = minnesota_prior(problem, WITHOUT_PHASE)[1][outside]
        self.kind[outside], self.kind[~self.free] = -1, -1
        if sample.lags:
            self.mean[:, :r] = np.diag([_is_persistent(sample, i) for i in range(r)])
        scales = SCALES_WITH_CYCLE if problem.settings.cycle else SCALES
        self.prior = np.array(scales), LEAST, MOST
        self.cost = 1e-9 * len(sample.values) * (10 + 0.3 * sample.n_lagged)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        return {"tightness": np.clip(_STARTS[number % len(_STARTS)], *self.prior[1:])}

    def check(self, state: Arrays) -> None:
        if not (state["tightness"] > 0).all():
            raise ValueError("a chain's tightness is not positive")

    def bind(self, chain: Any, state: Arrays) -> Callable[[int], None]:
        design, tightness = chain.spec.design, state["tightness"]
        precision = self.unit_precision / np.where(self.kind >= 0, tightness[self.kind], 1.0) ** 2
        design.prior_mean[self.free] = self.mean[self.free]
        design.prior_precision[self.free] = precision[self.free]
        effect = np.zeros(chain.obs.resid.size)
        shrinkage = Shrinkage(self.kind, self.unit_precision, *self.prior, tightness, effect)
        return bound(update_tightness, chain, (shrinkage, design, chain.sticks, chain.obs))

    def kept(self, states: Arrays) -> Arrays:
        return {"tightness": states["tightness"]}

    def watched(self, kept: Arrays) -> Watched:
        used = [kind for kind in range(2) if (self.kind == kind).any()]
        return {(NAMES[kind], ()): kept["tightness"][:, kind] for kind in used}
