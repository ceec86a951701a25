"""A fit's states at each later row, given no row after it: where backtests forecast from."""

from dataclasses import replace

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter.forward import Filter, needs_particles
from bpvar._analyses.prediction.linear import lags_before
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.model.equations import REGIME, Equations
from bpvar._analyses.prediction.model.equations import parameters_only as parameters_only
from bpvar._analyses.prediction.model.terms import States
from bpvar._analyses.prediction.simulation import Simulation
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced

LOOK_BACK = 16  # rows before the new ones, whose states these may revise
# Few draws with many particles follow a turning point better than many draws with few.
_DRAWS, _PARTICLES, _PREDICTIVE_PARTICLES = 500, 128, 8


def first_rows(sample: Sample, rows: int) -> Sample:
    """The sample cut to `rows` rows after its lags."""
    return replace(
        sample,
        series=tuple(values[: sample.lags + rows] for values in sample.series),
        exog=None if sample.exog is None else sample.exog[:rows],
        aggregates=None if sample.aggregates is None else sample.aggregates[:rows],
    )


def forecasting_from(forward: Filter, states: States) -> tuple[Sample, Draws, Components]:
    """The rows that a filter has passed, with a draw for each particle of `forward.sampled`.

    Of the draws' paths, only the last row and the gaps that later rows involve are filled in.
    """
    model, rows, each = forward.model, forward.row, states[REGIME, 0].shape[1]
    states = {key: state.reshape(-1, 1) for key, state in states.items()}
    sample, which = first_rows(model.sample, rows), np.repeat(np.arange(len(model)), each)
    labels = np.zeros((len(which), sample.n_series * rows), np.int16)
    labels[:, rows - 1 :: rows] = np.hstack([states[REGIME, i] for i in model.series])
    gaps = np.zeros((len(which), len(sample.missing)))
    for key in states.keys() & forward.gap_number.keys():
        gaps[:, forward.gap_number[key]] = states[key][:, 0]
    draws = parameters_only(model.draws).take(which)
    paths = {
        k: np.broadcast_to(v, (*v.shape[:-1], rows)) for k, v in model.as_extras(states).items()
    }
    draws = replace(draws, labels=labels, gaps=gaps, extras=draws.extras | paths)
    return sample, draws, model.mixture.take(which)


class Tracker:
    """Moves the draws of a fit to `fitted` through `sample`, which begins with the same rows.

    Attributes
    ----------
    recession : (series,)
        After `at`: the filtered chance of recession in its last row; NaN without phases.
    has_particles : bool
        Whether each draw has many particles in most rows.
    """

    def __init__(
        self, fitted: Sample, sample: Sample, draws: Draws, mixture: Components, seed: int
    ) -> None:
        self._fitted, self._seed = Equations(fitted, draws, mixture), seed
        self._log_density: dict[int, float] = {}
        self.recession = np.full(sample.n_series, np.nan)
        self.has_particles = many = needs_particles(self._fitted)
        which = spaced(len(draws), _DRAWS) if many else slice(None)
        revised = many or draws.rho.any() or len(fitted.missing)
        self._filter = Filter(
            Equations(sample, draws.take(which), mixture.take(which)),
            _PARTICLES if many else 16,
            np.random.default_rng(seed),
            max(fitted.n_rows - LOOK_BACK, 0) if revised else fitted.n_rows,
            fitted.n_rows,
        )

    def _advance(self, rows: int) -> Filter:
        forward = self._filter
        while (row := forward.row) < rows:
            self._log_density[row] = float(log_mean(forward.step()))
        return forward

    def logpdf(self, row: int) -> float:
        """The one-step log density of the values that a later row has. It moves past that row."""
        self._advance(row + 1)
        return self._log_density[row]

    def at(self, rows: int) -> tuple[Sample, Draws, Components]:
        """The first `rows` rows, with draws to forecast from. `rows` never goes back."""
        if rows == (fitted := self._fitted).sample.n_rows:
            last = fitted.stored(slice(-1, None))
            self.recession = fitted.recession(lambda c: c.recession[last[c.key]].mean())
            return fitted.sample, fitted.draws, fitted.mixture
        forward, rng = self._advance(rows), np.random.default_rng([self._seed, rows])
        if forward.row != rows:
            raise ValueError(f"The filter is past row {rows}.")
        model, each = forward.model, _PREDICTIVE_PARTICLES if self.has_particles else 1
        self.recession = model.recession(lambda c: forward.probabilities(c) @ c.recession)
        states = forward.sampled(rng, forward.particles.chosen(rng, each), regimes=True)
        return forecasting_from(forward, states)

    def recession_ahead(self, rows: int, steps: int, seed: int | list[int] = 0) -> np.ndarray:
        """The chances of recession at, and within, 1 to `steps` periods: (2, steps, series)."""
        sample, draws, mixture = self.at(rows)
        model, lags = Equations(sample, draws, mixture), lags_before(sample, draws, rows)
        exog = np.zeros((steps, sample.current - sample.n_lagged))  # they move no chain
        rng, last = np.random.default_rng(seed), model.stored(slice(-1, None))
        simulation = Simulation(rng.spawn(3), model, rows, last, lags, exog)
        return np.array([simulation.recession(within) for within in (False, True)])
