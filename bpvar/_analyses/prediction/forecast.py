"""Densities of the periods after the sample.

Each draw simulates one path of the latent states. Given that path the VAR is Gaussian, so the
shocks are integrated out exactly, and so are the discrete states of the period itself.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components, draw_state
from bpvar._analyses.prediction.linear import batches, covariances, lags_before, propagate
from bpvar._analyses.prediction.mixture import (
    Densities,
    Normals,
    log_mean,
    log_normal,
    pooled,
    quantiles,
    thinned,
)
from bpvar._analyses.prediction.model.equations import REGIME, Equations, enumerated, outer
from bpvar._analyses.prediction.model.terms import States
from bpvar._analyses.prediction.simulation import Simulation, column
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

# Summing a period's states out costs ten times as much as taking the simulated ones, and forty
# with chains. Far ahead it is not worth it, as most of the spread comes from the periods between.
_SUMMED_STEPS, _SUMMED_WITH_CHAINS = 36, 12
_MOST_SUMMED = 60  # joint states of a series' chains; any further chain stays as simulated
_MOST_STATES, _MOST_NORMALS = 8000, 30_000  # over all draws, behind a period's quantiles
_EVENLY = 0.2  # the share of draws whose chains take any state alike, to reach the far tails
_HUGE = 1e100  # where an explosive draw is stopped, short of overflow


def _finite(values: np.ndarray) -> np.ndarray:
    return np.clip(np.nan_to_num(values, copy=False, nan=_HUGE), -_HUGE, _HUGE, out=values)


class Period(NamedTuple):
    """Arrays are (draws, n, series or shocks), given the simulated states `now`."""

    model: Equations
    row: int
    before: States | None
    now: States
    mean: np.ndarray
    variance: np.ndarray  # of the period's shocks
    carried: np.ndarray  # the variance that unknown lags add
    regressors: np.ndarray | None  # the lags and exog; slopes are summed out only if they are known

    def simulated(self, i: int) -> Normals:
        """Series i's normal under the simulated states, as (draws * n, 1)."""
        variance = self.variance @ self.model.form.impact[:, i, :, None] ** 2
        variance = (variance + self.carried[..., i, None]).reshape(-1, 1)
        return np.ones(variance.shape), self.mean[..., i].reshape(-1, 1), variance

    def _given_chains(self, i: int) -> np.ndarray:
        """Series i under each joint state of its chains, as (4, draws, n, states).

        The four are the state's weight, the mean and variance apart from the series' own regime,
        and what multiplies that regime's variance.
        """
        model, now, impact = self.model, self.now, self.model.form.impact[:, i, None]
        chains = [c for c in model.chains_of[i] if self.regressors is not None or c.slopes is None]
        chains.sort(key=lambda chain: chain.offset is None)
        chains = chains[: 1 + np.sum(np.cumprod([c.size for c in chains])[1:] <= _MOST_SUMMED)]
        states = now | enumerated(chains)
        each = [model.probabilities(chain, self.row, self.before, now) for chain in chains]
        weight = outer([np.ones((1, *self.mean.shape[:2])), *each])

        # The earlier equations that the chains reach, and the common shocks, change with them.
        reached = {j for chain in chains for j in chain.members if j < i and impact[..., j].any()}
        shares = impact**2 * self.variance
        others = [j for j in range(i) if j not in reached]
        variance = self.carried[..., i] + shares[..., others].sum(axis=2)
        for j in reached:
            variance = (
                variance + shares[..., j] * (model.factor(j, states) / model.factor(j, now)) ** 2
            )
        for j, shock in enumerate(model.shocks, len(model.series)):
            variance = variance + (impact[..., j] * model.shock_sd(shock, states)) ** 2
        mean = self.mean[..., i] - model.regime(i, now)[0]
        if chains:
            mean = mean - model.offset(i, now) + model.offset(i, states)
        if any(chain.intercept is not None or chain.slopes is not None for chain in chains):
            for j in (*reached, i):
                new, old = (model.inside(j, each, self.regressors) for each in (states, now))
                mean = mean + impact[..., j] * (new - old)

        parts = np.broadcast_arrays(weight, mean, variance, model.factor(i, states) ** 2)
        return np.stack([part.transpose(1, 2, 0) for part in parts])

    def marginal(self, i: int) -> Normals:
        """Series i's mixture over its regimes and its chains' states: (draws * n, components)."""
        model, (weight, mean, variance, scale) = self.model, self._given_chains(i)[..., None]
        _, intercept, volatility = (v[:, None, None] for v in model.mixture.of(i, model.which))
        regimes = model.regime_probabilities(i, self.before).transpose(1, 2, 0)[:, :, None].copy()
        found = weight * regimes, mean + intercept, variance + scale * volatility**2
        weight, mean, variance = (array.reshape(self.mean[..., 0].size, -1) for array in found)
        return weight, mean, variance

    def pooled(self, i: int) -> tuple[np.ndarray, ...]:
        """The first row's mixture over all draws, as flat arrays: weight, mean and 1 / sd.

        The draws' chain states and regimes can make millions of normals, so they are thinned.
        """
        model = self.model
        if not model.chains_of[i]:
            return pooled(*self.marginal(i))
        parts = self._given_chains(i)[:, :, 0]
        kept, weight = thinned(parts[0].ravel(), max(_MOST_STATES, len(model)))
        draw, (mean, variance, scale) = kept // parts.shape[2], parts[1:].reshape(3, -1)[:, kept]
        regimes = model.regime_probabilities(i, self.before)[..., 0].T.copy()
        kept, weight = thinned((weight[:, None] * regimes[draw]).ravel(), _MOST_NORMALS)
        state, regime = np.divmod(kept, regimes.shape[1])
        _, intercept, sd = (v[draw[state], regime] for v in model.mixture.of(i, model.which))
        return weight, mean[state] + intercept, 1 / np.sqrt(variance[state] + scale[state] * sd**2)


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

    def period(self, step: int, summed: bool = True) -> Period:
        """A step, with the states around it if they are to be `summed` out."""
        simulation = self._simulation
        return Period(
            self.model,
            simulation.row + step,
            simulation.before(step) if summed else None,
            column(simulation.path.states, step) if summed else {},
            self._mean[step, :, None],
            self._variance[step, :, None],
            self._carried_variance[step, :, None],
            None if step else self._regressors,
        )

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
        """By draw, an unbiased estimate of a row's density. `undo` is the inverse of the impact.

        The chains' states are drawn. Each equation's regimes are then summed out, and one is drawn
        for the equations after it, which share the uncertainty about the lags and common shocks.
        """
        model, path, r = self.model.take(batch), self._simulation.path, len(values)
        before = {key: v[..., batch, :] for key, v in self._simulation.before(step).items()}
        simulated = {key: v[batch, step, None] for key, v in path.states.items()}
        rng, shape = np.random.default_rng([self._seed, step, batch.start]), (len(model), 1)
        states, found = dict(simulated), np.zeros(shape)
        # What the lags carry was worked out for the simulated slopes.
        chains = [c for c in model.chains if not c.idle and (c.slopes is None or not step)]
        for chain in chains:
            chances = model.probabilities(chain, self._simulation.row + step, before, states)
            evenly = _EVENLY / len(chains) ** 0.5
            proposal = (1 - evenly) * chances + evenly / chain.size
            drawn = states[chain.key] = draw_state(proposal, rng.random(shape))
            found += np.log(np.take_along_axis(chances / proposal, drawn[None], 0)[0])

        # Each equation's regime intercept and own shock, plus a Gaussian part of mean 0.
        left = values - self._mean[step, batch]
        for i in model.series:
            left[:, i, None] += model.offset(i, simulated) - model.offset(i, states)
        left, covariance = (undo @ left[..., None])[..., 0], undo @ carried @ undo.mT
        for shock in model.shocks:
            loading = (undo @ shock.loading[batch, :, None])[..., 0] * model.shock_sd(shock, states)
            covariance += loading[:, :, None] * loading[:, None]
        regressors = None if step else self._regressors[batch]
        for i in range(r):
            error = left[:, i, None] + model.regime(i, simulated)[0]
            error = (
                error + model.inside(i, simulated, regressors) - model.inside(i, states, regressors)
            )
            _, intercept, sd = (v.T[..., None] for v in model.mixture.of(i, model.which))
            variance = abs(covariance[:, i, i, None]) + (sd * model.factor(i, states)) ** 2
            each = np.log(model.regime_probabilities(i, before)) + log_normal(
                error - intercept, variance
            )
            top = each.max(axis=0)
            each = np.exp(each - top)
            found += top + np.log(each.sum(axis=0))
            if covariance[:, i, i + 1 :].any():
                label = draw_state(each, rng.random(shape))[None]
                intercept, variance = (
                    np.take_along_axis(v, label, 0)[0] for v in (intercept, variance)
                )
                gain = covariance[:, i, i + 1 :] / variance
                left[:, i + 1 :] -= gain * (error - intercept)
                covariance[:, i + 1 :, i + 1 :] -= (
                    gain[:, :, None] * covariance[:, None, i, i + 1 :]
                )
        return found[:, 0]


class _Marginal(Densities):
    """One series' forecast. Each step's normals are made when needed, as there are many."""

    def __init__(self, ahead: Ahead, i: int) -> None:
        self.ahead, self.i = ahead, i

    def __len__(self) -> int:
        return len(self.ahead.exog)

    def by_draw(self, t: int) -> Normals:
        return self.ahead.period(t).marginal(self.i)

    def normals(self, t: int) -> tuple[np.ndarray, ...]:
        if t < self.ahead.summed_steps:
            return self.ahead.period(t).pooled(self.i)
        return pooled(*self.ahead.period(t, summed=False).simulated(self.i))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        found = [quantiles(self.normals(0), levels)]
        for t in range(1, len(self)):
            found.append(quantiles(self.normals(t), levels, guess=found[-1]))
        return np.array(found)
