"""A fit's states given the data known at a later date, for backtests and news."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components, choose
from bpvar._analyses.prediction.filter import Filter, Pass
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.linear import lags_before
from bpvar._analyses.prediction.model.equations import REGIME, Equations, parameters_only
from bpvar._analyses.prediction.paths import LOOK_BACK, carried, fill_skipped, own_shocks
from bpvar._analyses.prediction.plan import Particles
from bpvar._analyses.prediction.simulation import Simulation
from bpvar._design.sample import WEIGHTS, Aggregate, Sample
from bpvar._draws.draws import Draws, spaced

_DRAWS, _SAMPLES = 128, 8  # where more than regimes is hidden, and for each of those draws


def first_rows(sample: Sample, rows: int) -> Sample:
    """The sample cut to `rows` rows after its lags."""
    return replace(
        sample,
        series=tuple(values[: sample.lags + rows] for values in sample.series),
        exog=None if sample.exog is None else sample.exog[:rows],
        aggregates=None if sample.aggregates is None else sample.aggregates[:rows],
    )


def _with_empty_rows(sample: Sample, exog: np.ndarray) -> Sample:
    empty = np.full((len(exog), sample.n_series), np.nan)
    return replace(
        sample,
        series=tuple(np.r_[values, empty[:, 0]] for values in sample.series),
        exog=None if sample.exog is None else np.vstack([sample.exog, exog]),
        aggregates=None if sample.aggregates is None else np.vstack([sample.aggregates, empty]),
    )


class Expectations(NamedTuple):
    """Posterior means."""

    values: np.ndarray  # (first lags + rows + steps, series)
    recession: np.ndarray  # (1 + steps, series), from the last row on; NaN without a phase


class Tracker:
    """Moves the draws of a fit to `fitted` through later samples, with one filter for all.

    Those agree with `fitted` before row `first`, by default a year of months before its end.
    """

    def __init__(
        self, fitted: Sample, draws: Draws, mixture: Components, seed: int, first: int | None = None
    ) -> None:
        hidden = Equations(fitted, draws).has_paths or len(fitted.missing) > fitted.n_rows / 4
        which = spaced(len(draws), _DRAWS if hidden else _DRAWS * _SAMPLES * 2)
        self.model = Equations(fitted, draws.take(which), mixture.take(which)).coarse()
        self.fitted, self.draws, self.mixture = fitted, self.model.draws, self.model.mixture
        self.seed, self.each = seed, _SAMPLES if hidden else 1
        self.first = self._row = max(
            (fitted.n_rows - 12 if first is None else first) - LOOK_BACK, 0
        )
        self._particles: list[Particles] | None = None

    def at(self, sample: Sample, settled: int, back: int = 0) -> "Origin":
        """What the draws make of a sample whose first `settled` rows no later call changes.

        Missing values are followed from at least `back` rows before those end.
        """
        draws = (
            self.draws if self._particles else carried(self.fitted, sample, self.draws, self._row)
        )
        model = self.model.over(sample, draws)
        if (stop := min(settled, sample.n_rows - 1)) > self._row:
            kept = _recent_gaps(sample, stop - max(back, sample.lags, len(WEIGHTS) + 2), stop)
            trunk = Filter(
                model,
                self._row,
                stop,
                kept=kept,
                start=self._particles,
                resumable=True,
                regimes=True,
            )
            self._particles, self._row = trunk.run(self.seed).particles, stop
        kept = _recent_gaps(sample, self._row - back, self._row) if self._particles else []
        return Origin(self, model, self._row, self._particles, kept)


def _recent_gaps(sample: Sample, first: int, stop: int) -> list[tuple[int, int]]:
    """The missing values in those rows, of the series that have begun."""
    begun = [sample.first_row(i) <= stop for i in range(sample.n_series)]
    cells = sample.missing[(sample.missing[:, 0] >= first) & (sample.missing[:, 0] < stop)]
    return [(row, i) for row, i in cells.tolist() if begun[i]]


class Origin:
    """The states given one sample. All origins of a tracker use the same random numbers."""

    def __init__(
        self,
        tracker: Tracker,
        model: Equations,
        row: int,
        particles: list[Particles] | None,
        kept: Sequence[tuple[int, int]],
    ) -> None:
        self._kept = kept
        self._tracker, self._model, self._row, self._particles = tracker, model, row, particles
        self.sample, self._passes = model.sample, dict[bool, tuple[Filter, Pass]]()

    def _filter(self, sample: Sample, kept: Sequence[tuple[int, int]] = ()) -> Filter:
        tracker, start = self._tracker, self._particles
        draws = (
            self._model.draws
            if start
            else carried(tracker.fitted, sample, tracker.draws, self._row)
        )
        model = tracker.model.over(sample, draws)
        return Filter(model, self._row, kept=kept, start=start, resumable=True, regimes=True)

    def _pass(self, noise: bool | None = None) -> tuple[Filter, Pass]:
        """The filter's pass with or without noise in its samples; by default, any."""
        noise = next(iter(self._passes), True) if noise is None else noise
        if noise not in self._passes:
            forward, tracker = self._filter(self.sample, self._kept), self._tracker
            self._passes[noise] = forward, forward.run(tracker.seed, tracker.each, noise=noise)
        return self._passes[noise]

    @property
    def recession(self) -> np.ndarray:
        """The filtered chance of recession in the last row, by series; NaN without phases."""
        chances = self._pass()[1].chances
        return self._model.recession(lambda chain: chances[chain.key][-1] @ chain.recession)

    def hindsight(self, periods: int) -> np.ndarray:
        """The smoothed chances of recession in up to `periods` unsettled rows before the last."""
        states, rows = self._pass()[1].states, min(periods, self.sample.n_rows - 1 - self._row)
        return self._model.recession(
            lambda chain: chain.recession[states[chain.key][:, -1 - rows : -1]].mean(axis=0),
            (rows,),
        )

    def start(self, noise: bool = True) -> tuple[Sample, Draws, Components]:
        """Draws to forecast from. Of their paths, only the last row and recent gaps are filled in.

        Without `noise`, whatever is Gaussian is at its mean: enough for the means of forecasts.
        """
        (forward, found), tracker, sample = self._pass(noise), self._tracker, self.sample
        which, window = np.repeat(np.arange(len(tracker.draws)), tracker.each), forward.window
        model, values, rows = forward.model.take(which), found.values.copy(), sample.n_rows
        uniform = np.random.default_rng([tracker.seed, 1]).random(
            (window.rows, sample.n_series, len(which))
        )
        # Where a cell was skipped, and in the last row, the filtered regimes are the smoothed ones.
        drawn = np.union1d(np.flatnonzero(forward.skipped.any(axis=1)) if noise else [], -1).astype(
            int
        )
        labels = np.zeros((len(which), window.rows, sample.n_series), np.int16)
        labels[:, drawn] = choose(found.regimes[:, drawn][which], uniform[drawn].transpose(2, 0, 1))
        states = found.states | {(REGIME, i): labels[..., i] for i in model.series}

        def expected(i: int) -> np.ndarray:
            return (found.regimes[:, :, i] @ tracker.mixture.intercept[:, i, :, None])[which, :, 0]

        own = own_shocks([tracker.seed, rows], model, states) if noise else expected
        fill_skipped(model, window, states, values, own)
        gaps, (row, i) = np.zeros((len(which), len(sample.missing))), sample.missing.T
        fitted = np.sum(row < tracker.first)
        gaps[:, :fitted] = tracker.draws.gaps[which, :fitted]
        known = row >= window.origin
        gaps[:, known] = values[:, row[known] - window.origin, i[known]]
        last = model.as_extras({key: path[:, -1:] for key, path in states.items()})
        paths = {name: np.broadcast_to(v, (*v.shape[:-1], rows)) for name, v in last.items()}
        every = np.zeros((len(which), sample.n_series * rows), np.int16)
        every[:, rows - 1 :: rows] = labels[:, -1]
        draws = parameters_only(tracker.draws).take(which)
        draws = replace(draws, labels=every, gaps=gaps, extras=draws.extras | paths)
        return sample, draws, tracker.mixture.take(which)

    def expected(self, exog: np.ndarray) -> Expectations:
        """The means up to `len(exog)` steps ahead. Of the gaps, only the followed ones count."""
        sample, draws, mixture = self.start(noise=False)
        ahead = Ahead(sample, draws, mixture, exog, np.random.default_rng(self._tracker.seed))
        values = np.stack(sample.series, axis=1)
        values[np.isnan(values)] = draws.gaps.mean(axis=0)
        recession = np.vstack([self.recession, ahead.recession(False)])
        return Expectations(np.vstack([values, ahead.mean()]), recession)

    @cached_property
    def _start(self) -> tuple[Sample, Draws, Components]:
        return self.start()

    def recession_ahead(self, steps: int, seed: int | list[int] = 0) -> np.ndarray:
        """The chances of recession at, and within, 1 to `steps` periods: (2, steps, series)."""
        sample, draws, mixture = self._start
        model, lags = Equations(sample, draws, mixture), lags_before(sample, draws, sample.n_rows)
        exog = np.zeros((steps, sample.current - sample.n_lagged))  # they move no chain
        rng, last = np.random.default_rng(seed), model.stored(slice(-1, None))
        simulation = Simulation(rng.spawn(3), model, sample.n_rows, last, lags, exog)
        return np.array([simulation.recession(within) for within in (False, True)])

    def quarters(self, cells: Sequence[tuple[int, int]], exog: np.ndarray) -> list[np.ndarray]:
        """The densities of the unpublished quarters that end in those (series, row).

        Each is a normal mixture, as (weight, mean and variance, normals). `exog` covers any rows
        after the sample.
        """
        ahead = max(0, *(row + 1 - self.sample.n_rows for _, row in cells))
        sample, months = _with_empty_rows(self.sample, exog[:ahead]), range(len(WEIGHTS))
        forward = self._filter(sample, [(row - k, i) for i, row in cells for k in months])
        particles, found = forward.run(self._tracker.seed).particles, []
        for i, row in cells:
            group, own = next(
                (g, p) for g, p in zip(forward.groups, particles, strict=True) if i in g.series
            )
            known = forward.values()[:, row - forward.window.origin - np.array(months), i]
            each = own.moments(
                Aggregate(i, row, tuple(WEIGHTS), np.nan), known.T[..., None], len(group.lasting)
            )
            found.append(each[:, each[0] > 0] / [[len(each[0])], [1], [1]])
        return found
