"""Stochastic volatility: an AR(1) log variance for each series, on top of its regimes."""

from collections.abc import Callable

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._options.volatility.moves import MIXTURE, Volatility, update_volatility
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound
from bpvar._sampler.gaussian import PERSISTENCE, SD, WORK_ROWS

_STARTS = ((0.95, 0.5), (0.8, 0.1), (0.98, 1.0), (0.9, 0.3))  # persistence and spread
_MOVES = ("volatility's law, random walk", "volatility path", "volatility against the regimes")


class VolatilityBlock:
    """Draws each path together with its persistence and spread."""

    every, paths = 1, ("log_variance",)
    head_every = 2  # the paths mix slower than the head, which may then skip sweeps

    def __init__(self, problem: Problem) -> None:
        self.shape = problem.sample.n_series, problem.sample.n_rows
        self.prior: tuple[float, float, float, float] = problem.hyperparameters[
            "volatility"
        ].tolist()
        self.mixture = MIXTURE
        self.cost = 1e-7 * len(problem.sample.values)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        persistence, spread = _STARTS[number % len(_STARTS)]
        law = [persistence, spread * np.sqrt(1 - persistence**2)]
        return {
            "log_variance": np.zeros(self.shape),
            "log_variance_law": np.tile(law, (self.shape[0], 1)),
        }

    def check(self, state: Arrays) -> None:
        if not (np.isfinite(state["log_variance"]).all() and (state["log_variance_law"] > 0).all()):
            raise ValueError("a chain's volatility is out of range")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        rows = self.shape[1]
        volatility = Volatility(
            *self.prior,
            self.mixture,
            state["log_variance"],
            state["log_variance_law"],
            chain.effects,
            np.zeros((WORK_ROWS, rows)),
            np.zeros((1 + len(self.mixture), rows)),
            np.ones(rows),
            chain.counters.add(*_MOVES),
        )
        update = bound(
            update_volatility, chain, (volatility, chain.context.base, chain.sticks, chain.obs)
        )
        update(-1)
        return update

    def kept(self, states: Arrays) -> Arrays:
        return {name: states[name] for name in ("log_variance", "log_variance_law")}

    def watched(self, kept: Arrays) -> Watched:
        law = kept["log_variance_law"]
        spread = law[..., SD] / np.sqrt(1 - law[..., PERSISTENCE] ** 2)
        return {("log_variance_sd", (i,)): values for i, values in enumerate(spread.T)}
