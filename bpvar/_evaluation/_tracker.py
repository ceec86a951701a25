"""A fit's states at each origin of a backtest."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter.forward import Filter, needs_particles
from bpvar._analyses.prediction.filter.update import gap_key
from bpvar._analyses.prediction.linear import lags_before
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.simulation import Simulation
from bpvar._analyses.prediction.tracking import LOOK_BACK, forecasting_from
from bpvar._design.sample import WEIGHTS, Aggregate, Sample
from bpvar._draws.draws import Draws, spaced


class Tracker:
    """One filter over the settled rows, and a copy of it over the rest."""

    def __init__(self, fitted: Sample, draws: Draws, mixture: Components, seed: int) -> None:
        self.fitted, self.seed = Equations(fitted, draws, mixture), seed
        self.many = needs_particles(self.fitted)
        which = spaced(len(draws), 500) if self.many else slice(None)
        self.parts = draws.take(which), mixture.take(which)
        self.trunk: Filter | None = None

    def continued(self, sample: Sample, old: Filter | None, rows: int, held: int = 0) -> Filter:
        """A copy of the filter `old`, moved on through so many `rows` of `sample`."""
        never = [Aggregate(i, 10**9, (0.0,) * 11, 0.0) for i in np.flatnonzero(sample.latent)]
        rng, first = np.random.default_rng([self.seed, rows, sample.n_rows]), 0
        if old is None:
            first = max(self.fitted.sample.n_rows - LOOK_BACK, 0)
        model, size = Equations(sample, *self.parts), 64 if self.many else 16
        new = Filter(model, size, rng, first, held, aggregates=[*sample.published, *never])
        if old is not None:
            new.row, new.particles = old.row, copy.deepcopy(old.particles)
        while new.row < rows:
            new.step()
        return new

    def at(self, sample: Sample, settled: int) -> "Now":
        """The states given `sample`, whose first `settled` rows will not change."""
        self.trunk = self.continued(sample, self.trunk, settled, settled * (self.trunk is None))
        return Now(self, self.continued(sample, self.trunk, sample.n_rows))


class Now:
    """The states at one origin."""

    def __init__(self, tracker: Tracker, forward: Filter) -> None:
        self._tracker, self._forward = tracker, forward
        self.recession = forward.model.recession(lambda c: forward.probabilities(c) @ c.recession)

    @cached_property
    def _start(self) -> tuple[Sample, Draws, Components]:
        forward, fitted = self._forward, self._tracker.fitted
        if forward.row == fitted.sample.n_rows:
            return fitted.sample, fitted.draws, fitted.mixture
        rng = np.random.default_rng([self._tracker.seed, forward.row])
        chosen = forward.particles.chosen(rng, 8 if self._tracker.many else 1)
        return forecasting_from(forward, forward.sampled(rng, chosen, regimes=True))

    def start(self) -> tuple[Sample, Draws, Components]:
        """The known rows, with draws to forecast from."""
        return self._start

    def recession_ahead(self, steps: int, seed: int) -> np.ndarray:
        """The chances of recession at, and within, 1 to `steps` periods: (2, steps, series)."""
        (sample, draws, mixture), rows = self._start, self._forward.row
        model, lags = Equations(sample, draws, mixture), lags_before(sample, draws, rows)
        exog = np.zeros((steps, sample.current - sample.n_lagged))
        rng, last = np.random.default_rng(seed), model.stored(slice(-1, None))
        simulation = Simulation(rng.spawn(3), model, rows, last, lags, exog)
        return np.array([simulation.recession(within) for within in (False, True)])

    def quarters(self, cells: list[tuple[int, int]], exog: np.ndarray) -> list[tuple]:
        """The weights, means and variances of each (series, last row)."""
        forward, sample, more = self._forward, self._forward.model.sample, len(exog)
        longer = replace(
            sample,
            series=tuple(np.r_[values, np.full(more, np.nan)] for values in sample.series),
            exog=None if sample.exog is None else np.vstack([sample.exog, exog]),
            aggregates=np.pad(sample.aggregates, ((0, more), (0, 0)), constant_values=np.nan),
        )
        found = []
        for i, row in cells:
            if row >= forward.row:
                forward = self._tracker.continued(longer, forward, row + 1)
            loads = {gap_key(row - back, i): weight for back, weight in enumerate(WEIGHTS)}
            mean, variance, _ = forward.particles.unknown.project(loads)
            weight = forward.particles.weights_of(i) / len(mean)
            found.append(tuple(a.ravel() for a in np.broadcast_arrays(weight, mean, variance)))
        return found
