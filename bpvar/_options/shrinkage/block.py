"""Minnesota shrinkage whose tightness, for own lags and for other series' lags, is learned."""

from collections.abc import Callable

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._options.shrinkage.moves import Shrinkage, update_tightness
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound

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
