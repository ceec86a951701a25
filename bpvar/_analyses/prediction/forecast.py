"""Densities of the periods after the sample.

Each draw simulates one path of the latent states. Given that path the VAR is Gaussian, so the
shocks are integrated out exactly, and so are the discrete states of the period itself.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter.forward import particles_at
from bpvar._analyses.prediction.filter.gaussian import Gaussian, Loads
from bpvar._analyses.prediction.filter.update import Update
from bpvar._analyses.prediction.linear import batches, covariances, lags_before, propagate
from bpvar._analyses.prediction.mixture import Densities, Normals, log_mean, pooled, quantiles
from bpvar._analyses.prediction.model.equations import REGIME, Equations
from bpvar._analyses.prediction.model.terms import States
from bpvar._analyses.prediction.period import Period
from bpvar._analyses.prediction.simulation import Simulation, column
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

# Summing a period's states out costs ten times as much as taking the simulated ones, and forty
# with chains. Far ahead it is not worth it, as most of the spread comes from the periods between.
_SUMMED_STEPS, _SUMMED_WITH_CHAINS = 36, 12
_HUGE = 1e100  # where an explosive draw is stopped, short of overflow


def _finite(values: np.ndarray) -> np.ndarray:
    return np.clip(np.nan_to_num(values, copy=False, nan=_HUGE), -_HUGE, _HUGE, out=values)


class _Outcome(Update):
    """The filter's update for a future row, whose regressions are jointly normal."""

    known: np.ndarray  # (draws, series): their means
    regressors: np.ndarray | None  # (draws, 1, regressors), in the first step

    def regression(self, i: int, states: States) -> tuple[np.ndarray, Loads]:
        if self.regressors is not None:
            coefs = self.model.coefs(i) + self.model.slopes(i, states)
            return np.sum(coefs * self.regressors, axis=-1), {}
        key = "regression", i
        return self.known[:, i, None], {key: 1.0} if key in self.unknown.places else {}


class Ahead:
    """The next `len(exog)` periods, starting from each draw's last states and lags."""

    def __init__(
        self,
        sample: Sample,
        draws: Draws,
        mixture: Components,
        exog: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.draws, self.exog = draws, exog
        self.model = model = Equations(sample, draws, mixture)
        self._lags, last = lags_before(sample, draws, sample.n_rows), model.stored(slice(-1, None))
        self._simulation = Simulation(rng.spawn(3), model, sample.n_rows, last, self._lags, exog)
        self._seed = int(rng.spawn(1)[0].integers(2**62))
        self._regressors = np.hstack([self._lags, np.tile(exog[:1], (len(draws), 1))])[:, None]
        self.summed_steps = _SUMMED_WITH_CHAINS if model.chains else _SUMMED_STEPS

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def paths(self) -> np.ndarray:
        """The values along the states' paths, as (draws, steps, series)."""
        return _finite(self._simulation.values())

    @cached_property
    def _variance(self) -> np.ndarray:
        """Of the shocks along the states' paths, as (steps, draws, shocks), like the next two."""
        return np.ascontiguousarray(self._simulation.path.sd.transpose(1, 0, 2)) ** 2

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def _mean(self) -> np.ndarray:
        mean = self._simulation.path.values(self._lags, self.exog)
        return _finite(np.ascontiguousarray(mean.transpose(1, 0, 2)))

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def _carried_variance(self) -> np.ndarray:
        found = np.empty(self._mean.shape)
        for step, batch, carried in self._carried(len(self.exog)):
            found[step, batch] = np.diagonal(carried, axis1=1, axis2=2)
        return abs(_finite(found))

    def _carried(self, steps: int) -> Iterator[tuple[int, slice, np.ndarray]]:
        """The covariance that the lags carry into each step, a batch of draws at a time."""
        sample, form = self.model.sample, self._simulation.path.form
        for batch in batches(len(self.draws), (sample.n_lagged + sample.n_series) ** 2):
            found = covariances(form.take(batch), self._variance[:steps, batch])
            yield from ((step, batch, carried) for step, carried in enumerate(found))

    def normals(self, step: int, i: int, summed: bool) -> Normals:
        """Series i's density at a step, by draw."""
        simulation = self._simulation
        period = Period(
            self.model,
            simulation.row + step,
            simulation.before(step) if summed else None,
            column(simulation.path.states, step) if summed else {},
            self._mean[step, :, None],
            self._variance[step, :, None],
            self._carried_variance[step, :, None],
            None if step else self._regressors,
        )
        return period.marginal(i) if summed else period.simulated(i)

    def density(self, i: int) -> Densities:
        """Series i's density at each step."""
        return _Marginal(self, i)

    @np.errstate(over="ignore", invalid="ignore")
    def mean(self) -> np.ndarray:
        """The means, as (steps, series). Of the states, only slopes are taken as simulated."""
        model, simulation, steps = self.model, self._simulation, len(self.exog)
        states, own = simulation.before(0), model.mixture
        usual = np.sum(own.weight * own.intercept, axis=2)[:, None]
        today = np.stack(
            [model.look_up(own.intercept[:, i], states[REGIME, i]) for i in model.series], 2
        )
        intercepts = usual + self.draws.rho[:, None] ** np.arange(1, steps + 1)[:, None] * (
            today - usual
        )
        offsets = np.zeros(intercepts.shape if model.has_paths else 1)
        summed = [chain for chain in model.chains if chain.members and chain.slopes is None]
        expected = {chain.key: simulation.probabilities(chain) for chain in summed}
        for step in range(steps) if model.has_paths else ():
            states |= {key: next(each) for key, each in expected.items()}
            states |= {c.key: simulation.path.states[c.key][:, step, None] for c in model.switching}
            states |= {k: model.moved(t, k[1], states, 0.0) for t in model.trends for k in t.keys}
            for i in model.series:
                offsets[:, step, i, None] = model.offset(i, states)
                intercepts[:, step, i, None] += model.intercept(i, states)
        form = simulation.path.form if model.switching else model.form
        form = form._replace(impact=form.impact[..., : len(model.series)])
        return _finite(propagate(form, self._lags, self.exog, intercepts, offsets)).mean(axis=0)

    def recession(self, within: bool) -> np.ndarray:
        """The chance of recession at each step, or `within` the steps up to it: (steps, series)."""
        return self._simulation.recession(within)

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of all series at each step; NaN where one is missing."""
        complete = ~np.isnan(outcomes).any(axis=1)
        undo = np.linalg.inv(self.model.form.impact[..., : outcomes.shape[1]])
        found = np.full((len(outcomes), len(self.draws)), np.nan)
        for step, batch, carried in self._carried(np.flatnonzero(complete).max(initial=-1) + 1):
            if complete[step]:
                each = self._logpdf(step, batch, outcomes[step], carried, undo[batch])
                found[step, batch] = np.where(np.isnan(each), -np.inf, each)
        return log_mean(found)

    def _logpdf(
        self, step: int, batch: slice, values: np.ndarray, carried: np.ndarray, undo: np.ndarray
    ) -> np.ndarray:
        """By draw, an unbiased estimate of a row's density. `undo` is the inverse of the impact."""
        model, simulation, path = self.model.take(batch), self._simulation, self._simulation.path
        particles = particles_at(
            model, {k: v[..., batch, :] for k, v in simulation.before(step).items()}
        )
        if carried.any():
            particles.unknown = unknown = Gaussian((0, 0))
            unknown.places = {("regression", i): i for i in model.series}
            unknown.covariance = np.moveaxis(undo @ carried @ undo.mT, 0, 2)[..., None].copy()
            unknown.mean = np.zeros(unknown.covariance.shape[1:])
        # What the lags carry was worked out for the simulated slopes.
        fixed = {c.key: path.states[c.key][batch, step, None] for c in model.switching if step}
        rng = np.random.default_rng([self._seed, step, batch.start])
        update = _Outcome(model, particles, rng, simulation.row + step, values, fixed=fixed)
        mean = self._mean[step, batch] - (
            np.ndim(path.offsets) and np.asarray(path.offsets)[batch, step]
        )
        update.known = (undo @ mean[..., None])[..., 0] - path.intercepts[
            batch, step, : len(values)
        ]
        update.regressors = None if step else self._regressors[batch]
        return update.run([])


class _Marginal(Densities):
    """One series' forecast. Each step's normals are made when needed, as there are many."""

    def __init__(self, ahead: Ahead, i: int) -> None:
        self.ahead, self.i = ahead, i

    def __len__(self) -> int:
        return len(self.ahead.exog)

    def by_draw(self, t: int) -> Normals:
        return self.ahead.normals(t, self.i, summed=True)

    def normals(self, t: int) -> tuple[np.ndarray, ...]:
        return pooled(*self.ahead.normals(t, self.i, summed=t < self.ahead.summed_steps))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        found = [quantiles(self.normals(0), levels)]
        for t in range(1, len(self)):
            found.append(quantiles(self.normals(t), levels, guess=found[-1]))
        return np.array(found)
