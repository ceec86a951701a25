"""The filter's pass through the sample, and the one-step densities that follow from it."""

import numpy as np

from bpvar._analyses.prediction.components import Components, draw_state
from bpvar._analyses.prediction.filter.forward import Filter, needs_particles
from bpvar._analyses.prediction.filter.update import lagged_gaps
from bpvar._analyses.prediction.mixture import Densities, Normals, cdf_and_pdf, log_mean, pooled
from bpvar._analyses.prediction.model.equations import REGIME, Equations
from bpvar._analyses.prediction.model.terms import States
from bpvar._analyses.prediction.period import Period
from bpvar._analyses.prediction.simulation import Path, next_states
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced


def draws_for_filter(draws: Draws, fitted: Sample) -> np.ndarray:
    """The draws that sequential analyses use: up to 1,000, and fewer where a pass costs more.

    The choice rests on the fitted rows alone, so appending rows changes no earlier prediction.
    """
    model, values = Equations(fitted, draws), fitted.n_rows * fitted.n_series
    if needs_particles(model):
        budget, most = (300_000, 400) if model.has_paths and not model.chains else (100_000, 200)
        return spaced(len(draws), int(np.clip(budget // values, 40, most)))
    return spaced(len(draws), int(np.clip(200_000 // max(fitted.n_rows, values // 4), 100, 1000)))


class Filtered:
    """What the filter knew before and after each row, given no later one.

    Attributes
    ----------
    log_density : (rows, draws)
        Of the values that a row has, given the rows before it.
    probabilities : dict
        By each chain's key, the probabilities of its states after each row: (rows, states).
    recession : (rows, series)
        Their sum over the states of recession; NaN for a series that follows no phases.
    """

    def __init__(self, sample: Sample, draws: Draws, mixture: Components, seed: int) -> None:
        self._used = mixture.weight.any(axis=(0, 1))  # other places are padding for other draws
        mixture = Components(*(array[..., self._used] for array in mixture))
        self.model = model = Equations(sample, draws, mixture)
        size = 128 if len(model.chains) > 3 else 64  # more chains make the weights less even
        # Particles kept for the predictive density; fewer with chains, where each costs more.
        kept = 120 if model.chains else 200
        self._each = min(-(-kept // len(draws)), size) if model.has_paths else 1
        forward = Filter(model, size, np.random.default_rng(seed))
        rng = np.random.default_rng([seed, 1])
        self._seed, self._periods = seed, dict[int, Period]()
        self._before: list[States | None] = [None]
        self._regimes = np.empty((sample.n_rows, *mixture.weight.shape[1:], len(draws)), np.float32)
        self.log_density = np.empty((sample.n_rows, len(draws)))
        self.probabilities = {c.key: np.empty((sample.n_rows, c.size)) for c in model.chains}
        for row in range(sample.n_rows):
            self.log_density[row] = forward.step()
            for i in model.series:
                self._regimes[row, i] = forward.regimes(i)
            for chain in model.chains:
                self.probabilities[chain.key][row] = forward.probabilities(chain)
            if forward.particles.shape[1] == 1:
                states = {(REGIME, i): self._regimes[row, i, ..., None] for i in model.series}
            else:
                states = forward.sampled(rng, forward.particles.chosen(rng, self._each))
            self._before.append(states)
        self.recession = model.recession(
            lambda chain: self.probabilities[chain.key] @ chain.recession, (sample.n_rows,)
        )

    def regime_average(self, i: int, holds: np.ndarray) -> np.ndarray:
        """The filtered average of values per (draw, component, column): (rows, columns)."""
        flat = holds[:, self._used].swapaxes(0, 1).reshape(-1, holds.shape[2])
        rows = (row.ravel() for row in self._regimes[:, i])
        return np.array([row @ flat / row.sum(dtype=float) for row in rows])

    def _means(self, states: States, regressors: np.ndarray) -> np.ndarray:
        """A row's means, as (draws, particles, series)."""
        model = self.model
        level, offsets = np.zeros((2, len(model), self._each, len(model.series)))
        level += regressors @ model.draws.coefs[..., : regressors.shape[2]].mT
        for i in model.series:
            regime = model.look_up(model.mixture.intercept[:, i], states[REGIME, i])
            level[..., i] += regime + model.inside(i, states, regressors)
            offsets[..., i] = model.offset(i, states)
        return level @ model.form.impact[..., : len(model.series)].mT + offsets

    def period(self, row: int) -> Period:
        """A row as simulated from the particles before it."""
        if row in self._periods:
            return self._periods[row]
        model, before, shape = self.model, self._before[row], (len(self.model), self._each)
        sample, rng = model.sample, np.random.default_rng([self._seed, 2, row])
        now = next_states(rng, model, row, before, shape)
        # Only a series that later ones depend on needs a regime drawn. For the rest, any will do.
        now |= {(REGIME, i): np.zeros(shape, np.int16) for i in model.series}
        for i in model.series[:-1] if sample.recursive else ():
            now[REGIME, i] = draw_state(model.regime_probabilities(i, before), rng.random(shape))
        regressors = sample.regressors[None, None, row, : sample.current]
        if before and (gaps := lagged_gaps(sample, row)):
            regressors = np.tile(regressors, (*shape, 1))
            for column, key in gaps:
                regressors[..., column] = before[key]
        moments = self._means(now, regressors), Path(model, now).sd ** 2
        carried = np.zeros((1, 1, sample.n_series))
        self._periods[row] = Period(model, row, before, now, *moments, carried, regressors)
        return self._periods[row]

    def mean(self, row: int) -> np.ndarray:
        """A row's means given the rows before it."""
        model, _, before, now, *_, regressors = self.period(row)
        states = {(REGIME, i): model.regime_probabilities(i, before) for i in model.series}
        states |= {c.key: model.probabilities(c, row, before, now) for c in model.chains}
        return self._means(now | states, np.asarray(regressors)).mean(axis=(0, 1))


class _Marginal(Densities):
    """One series' one-step densities. Under recursive shocks, earlier series' states are drawn."""

    def __init__(self, engine: "Sequential", i: int) -> None:
        self._engine, self._i = engine, i

    def __len__(self) -> int:
        return self._engine.last - self._engine.first

    def by_draw(self, t: int) -> Normals:
        """Date t's weights, means and variances, each as (particles, components)."""
        return self._engine.filtered.period(self._engine.first + t).marginal(self._i)

    def average_pdf(self, grid: np.ndarray, normals: int = 150_000) -> np.ndarray:
        """The density averaged over dates, each date with its own share of the particles."""
        particles, components = self.by_draw(0)[0].shape
        each = int(np.clip(normals // (len(self) * components), 1, particles))
        shares = ((np.arange(each) * particles // each + t) % particles for t in range(len(self)))
        parts = (pooled(*(v[share] for v in self.by_draw(t))) for t, share in enumerate(shares))
        return np.mean([cdf_and_pdf(part, grid)[1] for part in parts], axis=0)


class Sequential:
    """The densities of rows first:last, each given the rows before it."""

    def __init__(self, filtered: Filtered, first: int, last: int) -> None:
        self.filtered, self.first, self.last = filtered, first, last

    def marginal(self, i: int) -> _Marginal:
        """Series i's density, knowing nothing of the row."""
        return _Marginal(self, i)

    def mean(self) -> np.ndarray:
        """The means, as (rows, series)."""
        return np.array([self.filtered.mean(row) for row in range(self.first, self.last)])

    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of the sample's own rows; NaN where a value is missing."""
        found = log_mean(self.filtered.log_density[self.first : self.last])
        return np.where(np.isnan(outcomes).any(axis=1), np.nan, found)

    def below(self, threshold: float) -> np.ndarray:
        """The one-step chance of a value below the threshold, as (rows, series)."""
        points = np.full(self.last - self.first, threshold)
        return np.column_stack([self.marginal(i).cdf(points) for i in self.filtered.model.series])
