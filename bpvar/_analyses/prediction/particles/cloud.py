"""A particle filter for each posterior draw, all moving through the rows together.

A particle holds the phases, trends, log variances and recent gaps. Given those, the regimes and the
common chain are filtered exactly. Each new phase is drawn after seeing the row, with every phase
and regime weighed, so a crash finds its particles. Where nothing but regimes is hidden, a draw has
one particle, and the filter is Hamilton's.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filtering import certain, predict
from bpvar._analyses.prediction.particles import kernels
from bpvar._analyses.prediction.particles.equations import (
    PATHS,
    Equations,
    first_downturn,
    has_paths,
)
from bpvar._analyses.prediction.particles.row import Row
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

# After a particle's regime probabilities. "downturn" is the chance of the common state, kept with
# the first series, and "parent" the particle's place in the row before. The last values follow.
_FIELDS = (*PATHS, "offset", "downturn", "parent")


@cache
def _runs_of_normals(length: int) -> np.ndarray:
    """Every run in one long shuffle of normal quantiles. Picking one is quicker than drawing."""
    quantiles = np.random.default_rng(0).permutation(ndtri((np.arange(2**16) + 0.5) / 2**16))
    return np.lib.stride_tricks.sliding_window_view(quantiles, length)


class Cloud:
    """The particles before row `row`. Between rows they have equal weights.

    The cloud starts at row `first`, from the draws' own states. Through the rows before `held`,
    particle 0 keeps to each draw's own path. That is conditional SMC: however few the particles,
    each is then a draw from the posterior. `particles` is a power of two.
    """

    def __init__(
        self,
        sample: Sample,
        draws: Draws,
        mixture: Components,
        particles: int,
        rng: np.random.Generator,
        first: int = 0,
        held: int = 0,
    ) -> None:
        self.model, self.rng = Equations(sample, draws, mixture), rng
        self.row, self.held, self._most = first, held, particles
        self._count = count = mixture.weight.shape[2]
        shape = (sample.n_series, len(draws), count + len(_FIELDS) + sample.lags + 1)
        self.state = np.zeros((*shape, 1))  # (series, draws, fields, particles)
        self._used = np.zeros(shape, bool)
        self._used[:, :, :count] = mixture.weight.swapaxes(0, 1) > 0
        for at, name in enumerate(_FIELDS, count):
            self._used[:, :, at] = name in (*draws.extras, "parent") or self.model.cycle
        self.regimes[..., 0] = mixture.weight.swapaxes(0, 1)
        if first:
            self._start_from_draws()

    def _start_from_draws(self) -> None:
        model, row = self.model, self.row - 1
        for i in range(len(self.state)):
            self.regimes[i, ..., 0] = certain(model.mixture.of(i), self.own_label(i, row))
        for name in PATHS:
            if name in model.draws.extras:
                self[name][..., 0] = model.draws.extras[name][:, :, row].T
        if model.cycle:
            self["downturn"][0, :, 0] = model.draws.extras["common"][:, row]
        for t, i in model.missing_lags(self.row):
            self.value(t, i)[:, 0] = self.own_gap(t, i)

    def own_label(self, i: int, row: int) -> np.ndarray:
        """Each draw's own regime in a row that it covers."""
        labels = self.model.draws.labels
        return labels[:, i * (labels.shape[1] // len(self.state)) + row]

    def own_gap(self, row: int, i: int) -> np.ndarray:
        """Each draw's own value for a gap that it covers."""
        missing = self.model.missing
        return self.model.draws.gaps[:, missing[:row].sum() + missing[row, :i].sum()]

    @property
    def size(self) -> int:
        """The number of particles of each draw, for now."""
        return self.state.shape[3]

    @property
    def holding(self) -> bool:
        """Whether particle 0 keeps to the draws' own paths in this row."""
        return self.row < self.held

    @property
    def regimes(self) -> np.ndarray:
        """The filtered probabilities, as (series, draws, components, particles)."""
        return self.state[:, :, : self._count]

    def __getitem__(self, name: str) -> np.ndarray:
        """A field, as (series, draws, particles)."""
        return self.state[:, :, self._count + _FIELDS.index(name)]

    def value(self, row: int, i: int) -> np.ndarray:
        """Series i's value in the present row, or in a gap among its lags: (draws, particles)."""
        return self.state[i, :, -1 - row % (self.model.sample.lags + 1)]

    def regression(self, known: np.ndarray, i: int) -> np.ndarray:
        """Equation i's lags and exog, given their `known` part: (draws, particles or 1)."""
        model, found = self.model, known[i, :, None]
        for t, j in self._missing_lags:
            column = (self.row - t - 1) * len(self.state) + j
            found = found + model.draws.coefs[:, i, column, None] * self.value(t, j)
        return found

    def move(self) -> None:
        """Begin a row: move on the trends, the log variances and the common chain."""
        model = self.model
        self._missing_lags = model.missing_lags(self.row)
        self._near_gap = bool(self._missing_lags) or bool(model.missing[self.row].any())
        size = self._most if self._near_gap or has_paths(model.draws) else 1
        if size < self.size:
            self.state = self.state.mean(axis=3, keepdims=True)
        elif size > self.size:
            self.state = np.repeat(self.state, size, axis=3)
        self._used[:, :, self._count + len(_FIELDS) :] = self._near_gap
        self["parent"][:] = np.arange(size)
        for name, law in model.laws.items():
            persistence, sd = law.T[..., None]
            sd = sd if self.row else sd / np.sqrt(1 - persistence**2)
            runs = _runs_of_normals(size)
            noise = runs[self.rng.integers(len(runs), size=sd.shape[:2])]
            self[name][:] = persistence * self[name] + sd * noise
            if self.holding:
                self[name][..., 0] = model.draws.extras[name][:, :, self.row].T
        if model.cycle:
            downturn, into = self["downturn"][0], model.draws.extras["common_transition"][..., 1:]
            moved = into[:, 0] + downturn * (into[:, 1] - into[:, 0])
            downturn[:] = moved if self.row else first_downturn(model.draws)[:, None]

    def phase_chances(self, group: range, places: slice = slice(None)) -> np.ndarray:
        """The chances of a group's phase in this row, as (draws, phases, particles)."""
        phase, downturn = self["phase"][group[0], :, places], self["downturn"][0, :, places]
        chance = np.ones((len(phase), self.model.phases(group), phase.shape[1]))
        if chance.shape[1] > 1:
            transition = self.model.transition(group[0], self.row)
            kernels.phase_chances(transition, phase, downturn, chance)
        return chance

    def observe(self) -> np.ndarray:
        """End the row: take in its values, and return each draw's log density of them."""
        log_density = self._observe_exactly() if self.size == 1 else self._observe_by_particle()
        self.row += 1
        return log_density

    def step(self) -> np.ndarray:
        """Pass through one row."""
        self.move()
        return self.observe()

    def _observe_exactly(self) -> np.ndarray:
        model, values = self.model, self.model.values[self.row]
        shocks = values[:, None] - model.known_regression(self.row) - (model.current @ values).T
        log_density = np.zeros(shocks.shape[1])
        for i, shock in enumerate(shocks):
            (weight, intercept, volatility), filtered = model.own[i], self.regimes[i, ..., 0]
            exponent = -0.5 * ((shock[:, None] - intercept) / volatility) ** 2
            top = exponent.max(axis=1, keepdims=True, where=weight > 0, initial=-np.inf)
            joint = predict(model.own[i], model.rho[i], filtered) / volatility
            joint *= np.exp(np.clip(exponent - top, -kernels.REACH, 0))  # underflow is slow
            total = joint.sum(axis=1, keepdims=True)
            np.divide(joint, total, out=filtered)
            log_density += (np.log(total / np.sqrt(2 * np.pi)) + top)[:, 0]
        return log_density

    def _observe_by_particle(self) -> np.ndarray:
        model, row = self.model, Row(self)
        for group in model.groups:
            row.take_in(group)
            if not (model.cycle or self._near_gap):  # then no series tells about another
                self._resample(row.weights, slice(group.start, group.stop))
            elif group.stop == len(self.state):
                self._resample(row.weights)
            elif not row.looks_ahead:
                self._resample(row.weights, enough=self.size / 2)
        return row.log_density

    def _resample(
        self, weights: np.ndarray, series: slice = slice(None), enough: float = np.inf
    ) -> None:
        uniform, work = self.rng.random(len(weights)), np.empty((2, self.size), np.uint32)
        state, used = self.state[series], self._used[series]
        kernels.resample(state, used, weights, uniform, self.holding, enough, work)

    def spread_out(self, count: int) -> slice:
        """The places of `count` particles, at most all, that stand for a draw's cloud."""
        stride = self.size // count
        return slice(0, count * stride, stride)
