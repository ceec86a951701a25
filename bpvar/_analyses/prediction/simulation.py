"""Paths of the latent states, and the linear Gaussian model that holds along them."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import draw_state
from bpvar._analyses.prediction.linear import Reduced, propagate
from bpvar._analyses.prediction.model.equations import (
    MEMORY,
    REGIME,
    Effect,
    Equations,
    as_probabilities,
)
from bpvar._analyses.prediction.model.terms import Chain, States


def column(states: States, step: int) -> States:
    """The states in one step of their paths."""
    return {key: path[..., step, None] for key, path in states.items()}


class Path:
    """The model along states of (draws, steps). Arrays are (draws, steps, series or shocks)."""

    def __init__(self, model: Equations, states: States) -> None:
        self.model, self.states = model, states
        self.shape = states[REGIME, 0].shape[-2:]

    def _stacked(self, each: Callable[[int], Effect], more: list[Effect]) -> np.ndarray:
        found = np.empty((len(self.model.series) + len(more), *self.shape))
        for i, row in enumerate(found):
            row[:] = each(i) if i in self.model.series else more[i - len(self.model.series)]
        return found.transpose(1, 2, 0)

    @cached_property
    def offsets(self) -> Effect:
        model = self.model
        return self._stacked(lambda i: model.offset(i, self.states), []) if model.has_paths else 0.0

    @cached_property
    def intercepts(self) -> np.ndarray:
        """The means of the shocks."""
        model, states = self.model, self.states

        def each(i: int) -> Effect:
            own = model.look_up(model.mixture.intercept[:, i], states[REGIME, i])
            return own + model.intercept(i, states)

        return self._stacked(each, [0.0] * len(model.shocks))

    @cached_property
    def sd(self) -> np.ndarray:
        """The standard deviations of the shocks."""
        model, states = self.model, self.states

        def each(i: int) -> Effect:
            own = model.look_up(model.mixture.volatility[:, i], states[REGIME, i])
            return own * model.factor(i, states)

        return self._stacked(each, [model.shock_sd(shock, states) for shock in model.shocks])

    @cached_property
    def form(self) -> Reduced:
        switches = tuple(
            (i, chain.slopes[self.model.which, place], self.states[chain.key])
            for chain in self.model.chains
            if chain.slopes is not None
            for place, i in enumerate(chain.members)
        )
        return self.model.form._replace(switches=switches)

    def values(
        self, lags: np.ndarray, exog: np.ndarray, noise: np.ndarray | None = None
    ) -> np.ndarray:
        """The values given the shocks' standard normal `noise`; without it, their means."""
        shocks = self.intercepts if noise is None else self.intercepts + self.sd * noise
        return propagate(self.form, lags, exog, shocks, self.offsets)


def _regime_paths(
    rng: np.random.Generator, model: Equations, before: States | None, steps: int
) -> States:
    # Row n of the weights covers (n, n + 1), so that one search serves every draw and series.
    running, rho = (
        np.cumsum(model.mixture.weight[model.which], axis=2),
        model.draws.rho[model.which],
    )
    rows = np.arange(rho.size).reshape(rho.shape)
    ends = (rows[..., None] + running / running[..., -1:]).ravel()
    width, labels = running.shape[2], np.empty((steps, *rho.shape), np.int16)
    last = None if before is None else np.hstack([before[REGIME, i] for i in model.series])
    for step in range(steps):
        uniform = rng.random(rho.shape)
        fresh = np.ones(rho.shape, bool) if last is None else rng.random(rho.shape) >= rho
        labels[step] = 0 if last is None else last
        found = np.searchsorted(ends, (rows + uniform)[fresh], "right") - width * rows[fresh]
        labels[step][fresh] = np.minimum(found, width - 1)
        last = labels[step]
    return {(REGIME, i): labels[..., i].T for i in model.series}


def next_states(
    rng: np.random.Generator,
    model: Equations,
    row: int,
    before: States | None,
    shape: tuple[int, ...],
) -> States:
    """Draw the chains and the autoregressions in a row."""
    now: States = {}
    for chain in model.chains:
        now[chain.key] = draw_state(model.probabilities(chain, row, before, now), rng.random(shape))
    for term in model.autoregressions:
        for _, i in term.keys:
            now[term.path, i] = model.moved(term, i, before, rng.standard_normal(shape))
    return now


class Simulation:
    """One path for each draw through the `len(exog)` rows from `row`, after the states `before`.

    The `streams` serve the regimes, the shocks and the other states. If they are three different
    ones, more steps only lengthen the paths.
    """

    def __init__(
        self,
        streams: Sequence[np.random.Generator],
        model: Equations,
        row: int,
        before: States | None,
        lags: np.ndarray,
        exog: np.ndarray,
    ) -> None:
        self.model, self.row, self.start, self.lags, self.exog = model, row, before, lags, exog
        self._regimes_rng, self._noise_rng, self._terms_rng = streams

    @cached_property
    def noise(self) -> np.ndarray:
        """Standard normals for the shocks, as (draws, steps, shocks)."""
        shape = len(self.exog), len(self.model), self.model.form.impact.shape[2]
        return self._noise_rng.standard_normal(shape).transpose(1, 0, 2)

    @cached_property
    def _regimes(self) -> States:
        return _regime_paths(self._regimes_rng, self.model, self.start, len(self.exog))

    def _path(self, memories: np.ndarray | None) -> Path:
        model, steps, before = self.model, len(self.exog), self.start
        rng = copy.deepcopy(self._terms_rng)
        paths = {key: np.empty((steps, len(model))) for key in model.keys}
        paths |= {chain.key: np.empty((steps, len(model)), np.int16) for chain in model.chains}
        for step in range(steps) if paths else ():
            if before and memories is not None:
                before = before | {MEMORY: memories[..., step, None]}
            before = next_states(rng, model, self.row + step, before, (len(model), 1))
            for key, path in paths.items():
                path[step] = before[key][:, 0]
        return Path(model, {key: path.T for key, path in paths.items()} | self._regimes)

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def memories(self) -> np.ndarray | None:
        """The driver's memory before each step, as (memory, draws, steps).

        Its series do not depend on it, so a first pass under any memory gives their values.
        """
        if (driver := self.model.driver) is None:
            return None
        memory = self.model.memory(self.row, self.start or {})[:, 0]
        found = np.zeros((len(self.exog), len(self.model), memory.shape[1]))
        values = self._path(found.T).values(self.lags, self.exog, self.noise)
        for step in range(len(found)):
            found[step] = memory
            memory = driver.updated(found[step], values[:, step, driver.columns])
        return found.T

    @cached_property
    def path(self) -> Path:
        return self._path(self.memories)

    def values(self) -> np.ndarray:
        """The simulated values, as (draws, steps, series)."""
        return self.path.values(self.lags, self.exog, self.noise)

    def before(self, step: int) -> States:
        """The states in the row before a step."""
        found = column(self.path.states, step - 1) if step else dict(self.start or {})
        return found if self.memories is None else found | {MEMORY: self.memories[..., step, None]}

    def probabilities(
        self, chain: Chain, allowed: np.ndarray | bool = True
    ) -> Iterator[np.ndarray]:
        """Each step's probabilities of a chain's states, reached through allowed ones only.

        The chain and its parent are summed out exactly, given any driver's simulated memory.
        Yields (states, draws, 1).
        """
        model, start, parent = self.model, self.start or {}, chain.parent
        transition = chain.transition[model.which]
        joint = as_probabilities(start[chain.key], chain.size).transpose(1, 2, 0)
        if parent:
            link = parent.transition[model.which, 0].mT
            joint = joint * as_probabilities(start[parent.key], parent.size).transpose(1, 0, 2)
        for step in range(len(self.exog)):
            joint, moves = link @ joint if parent else joint, transition
            memory = {} if self.memories is None else {MEMORY: self.memories[..., step, None]}
            if (tilt := model.tilt(chain, self.row + step, memory)) is not None:
                moves = transition * tilt
                joint = joint / (moves @ np.ones(chain.size))
            joint = (joint[:, :, None] @ moves)[:, :, 0] * allowed
            yield joint.sum(axis=1).T[..., None]

    def recession(self, within: bool) -> np.ndarray:
        """The chance of recession at each step, or `within` the steps up to it: (steps, series)."""

        def probability(chain: Chain) -> np.ndarray:
            outside = ~np.asarray(chain.recession)
            each = self.probabilities(chain, outside if within else True)
            return 1 - np.array([states[outside].sum(axis=0).mean() for states in each])

        return self.model.recession(probability, (len(self.exog),))
