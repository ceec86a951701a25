"""A particle filter for each posterior draw, all moving through the rows together.

It is Rao-Blackwellised: a mixture Kalman filter (Chen and Liu, 2000) whose particles hold the
chains' states and the autoregressions, while regimes and unknown values are integrated out. Where
nothing but regimes is hidden a draw has one particle, and the filter is Hamilton's (1989).
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bpvar._analyses.prediction.components import draw_state
from bpvar._analyses.prediction.filter import kernels
from bpvar._analyses.prediction.filter.gaussian import Gaussian
from bpvar._analyses.prediction.filter.particles import Particles
from bpvar._analyses.prediction.filter.update import Update, gap_key, normals
from bpvar._analyses.prediction.model.equations import REGIME, Equations, as_probabilities
from bpvar._analyses.prediction.model.terms import Chain, Key, States
from bpvar._design.aggregation import Aggregate


def needs_particles(model: Equations) -> bool:
    """Whether more than regimes is hidden in a good part of the rows."""
    return model.has_paths or len(model.sample.missing) > model.sample.n_rows / 4


def particles_at(model: Equations, states: States | None) -> Particles:
    """One particle for each draw, in those states; or before the first row."""
    found, count = dict(states or {}), model.mixture.weight.shape[2]
    for i in model.series:
        regime = found[REGIME, i] if states else model.regime_probabilities(i, None)
        found[REGIME, i] = np.array(as_probabilities(regime, count), order="C")
    for shock in model.shocks:
        found.pop(shock.key, None)
    return Particles(found, Gaussian((len(model), 1)), np.ones((1, len(model), 1)))


class Filter:
    """The particles before row `row`, up to `size` for each draw.

    It starts at row `first`, from the draws' own states. Through the rows before `held`, particle 0
    keeps to each draw's own path. That is conditional SMC (Andrieu, Doucet and Holenstein, 2010):
    however few the particles, each is then a draw from the posterior.

    Attributes
    ----------
    parents : (groups, draws, particles) or None
        Each particle's place in the row before, if the last step changed any.
    drawn : States
        If `traced`, the unknown values that the last step was done with, drawn and not dropped.
    """

    def __init__(
        self,
        model: Equations,
        size: int,
        rng: np.random.Generator,
        first: int = 0,
        held: int = 0,
        traced: bool = False,
        aggregates: Sequence[Aggregate] | None = None,
    ) -> None:
        self.model, self.rng, self.row, sample = model, rng, first, model.sample
        self._size, self._held, self._traced = size, held, traced
        self.values = sample.values.reshape(sample.n_series, -1).T
        self.gap_number = {gap_key(*gap): k for k, gap in enumerate(sample.missing.tolist())}
        self.parents: np.ndarray | None = None
        self.drawn: States = {}
        self._aggregates = defaultdict(list)
        self._reach = np.full(sample.n_series, sample.lags)  # how long each series' gaps matter
        if model.driver:  # a scenario reads these after their row
            self._reach[model.driver.columns] = max(sample.lags, 1)
        for each in sample.published if aggregates is None else aggregates:
            self._aggregates[each.row].append(each)
            self._reach[each.series] = max(self._reach[each.series], len(each.weights) - 1)
        self.particles = particles_at(
            model, model.stored(slice(first - 1, first)) if first else None
        )
        for i, reach in enumerate(self._reach):
            for key in (gap_key(row, i) for row in range(first - reach, first)):
                if key in self.gap_number:
                    self.particles.states[key] = self._own_gap(key)[:, None]

    def _own_gap(self, key: Key) -> np.ndarray:
        return self.model.draws.gaps[self.model.which, self.gap_number[key]]

    def step(self) -> np.ndarray:
        """Take in one row, and return each draw's log density of it."""
        model, row = self.model, self.row
        self._resample()
        held = model.stored(slice(row, row + 1)) if row < self._held else None
        update = Update(model, self.particles, self.rng, row, self.values[row], held)
        log_density = update.run(self._aggregates.get(row, []))
        self._retire(held)
        self.row += 1
        return log_density

    def _resample(self) -> None:
        """Resample if the weights have grown uneven, or the row needs other particles."""
        model, old, holding = self.model, self.particles, self.row <= self._held
        near_gap = np.isnan(self.values[self.row]).any() or any(
            key in self.gap_number for key in (*old.states, *old.unknown.places)
        )
        size = self._size if near_gap or model.has_paths else 1
        groups = 1 if near_gap or model.ties_series or size == 1 else len(model.series)
        if groups < len(old.weights):
            old.weights = old.weights.prod(axis=0, keepdims=True)
            old.weights /= old.weights.sum(axis=2, keepdims=True)
        self.parents = None
        if (groups, len(model), size) == old.weights.shape and (
            size == 1 or size * np.vdot(old.weights, old.weights) < 2 * groups * len(model)
        ):
            return
        self.parents = np.repeat(old.chosen(self.rng, size, holding), groups // len(old.weights), 0)
        regimes = {}
        if size == old.shape[1] > 1:  # they are the bulk, and quicker to reorder in place
            for i in model.series:
                own = regimes[REGIME, i] = old.states.pop((REGIME, i))
                exists = np.greater(model.mixture.weight[model.which, i], 0, order="C")
                kernels.reorder(own, exists, self.parents[i % groups], np.empty(size))
        self.particles = old.take(self.parents)
        self.particles.states |= regimes
        if size == 1:  # only the regimes are left, and all particles have a say in those
            for i in model.series:
                self.particles.states[REGIME, i] = self.regimes(i, old)[..., None]

    def _retire(self, held: States | None) -> None:
        """Be done with the common shocks, and with the gaps that no later row involves."""
        particles, self.drawn = self.particles, {}
        done = {shock.key: held[shock.key][:, 0] if held else None for shock in self.model.shocks}
        for i, reach in enumerate(self._reach):
            key = gap_key(self.row - reach, i)
            particles.states.pop(key, None)
            if key in particles.unknown.places:
                done[key] = self._own_gap(key) if held else None
        for key, own in done.items():
            if self._traced:
                self.drawn[key] = particles.unknown.draw(
                    key, normals(self.rng, particles.shape), own
                )
            else:
                particles.unknown.drop(key)

    def regimes(self, i: int, particles: Particles | None = None) -> np.ndarray:
        """The filtered probabilities of series i's regimes, as (components, draws)."""
        particles = particles or self.particles
        regimes, weights = particles.states[REGIME, i], particles.weights_of(i)
        return (regimes.swapaxes(0, 1) @ weights[..., None])[..., 0].T

    def probabilities(self, chain: Chain) -> np.ndarray:
        """The filtered probabilities of a chain's states, averaged over the draws."""
        state, weights = self.particles.states[chain.key], self.particles.weights_of(chain.key[1])
        return np.bincount(state.ravel(), weights.ravel(), chain.size) / len(state)

    def sampled(
        self, rng: np.random.Generator, places: np.ndarray, regimes: bool = False
    ) -> States:
        """Those particles' states, with their unknown values drawn, and maybe their regimes."""
        some = self.particles.take(places)
        for key in list(some.unknown.places):
            some.states[key] = some.unknown.draw(key, rng.standard_normal(some.shape))
        if regimes:
            for key in ((REGIME, i) for i in self.model.series):
                some.states[key] = draw_state(some.states[key], rng.random(some.shape))
        return some.states
