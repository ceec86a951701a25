"""Densities of the periods after the sample.

Each draw simulates one path of regimes, phases and volatility. Given that path the VAR is Gaussian,
so the shocks are integrated out exactly, and so are the regimes and phases of the period itself.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components, at
from bpvar._analyses.prediction.linear import (
    blocks,
    covariances,
    lags_before,
    propagate,
    reduced_form,
)
from bpvar._analyses.prediction.mixture import (
    Densities,
    Normals,
    log_mean,
    pooled,
    quantiles,
)
from bpvar._analyses.prediction.period import Period, Phases, Regimes
from bpvar._analyses.prediction.phases import expected_offsets, leaders, recession_chances
from bpvar._analyses.prediction.simulation import (
    along,
    modulation,
    regime_paths,
    state_paths,
    value_paths,
)
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.extras import EXPANSION

# Summing a period's states out costs ten times as much as taking the simulated ones, and forty
# with a cycle. Far ahead it is not worth it, as most of the spread comes from the periods between.
_SUMMED_STEPS, _SUMMED_WITH_PHASES = 36, 12
_HUGE = 1e100  # where an explosive draw is stopped, short of overflow


def _finite(values: np.ndarray) -> np.ndarray:
    return np.clip(np.nan_to_num(values, copy=False, nan=_HUGE), -_HUGE, _HUGE, out=values)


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
        self.sample, self.draws, self.components, self.exog = sample, draws, mixture, exog
        self.form = reduced_form(sample, draws.coefs)
        self.lags = lags_before(sample, draws, sample.n_rows)
        self.today = draws.labels[:, sample.start[1:] - 1].astype(np.int64)
        # A stream each, so that more steps only lengthen the paths.
        regimes_rng, self._shocks_rng, scores_rng, states_rng = rng.spawn(4)
        self._seed = int(scores_rng.integers(2**62))
        self.labels = regime_paths(regimes_rng, mixture, draws.rho, self.today, len(exog))
        self.states = state_paths(states_rng, draws, len(exog), continued=True)
        self._offsets, self._factors = modulation(self.states)
        self.summed_steps = _SUMMED_WITH_PHASES if "phase" in draws.extras else _SUMMED_STEPS

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def paths(self) -> np.ndarray:
        """The values along the states' paths, as (draws, steps, series)."""
        given = self.form, self.components, self.labels, self.lags, self.exog
        return _finite(value_paths(self._shocks_rng, *given, (self._offsets, self._factors)))

    @cached_property
    def _variance(self) -> np.ndarray:
        """Of the shocks along the states' paths, as (steps, draws, series), like the next two."""
        sd = along(self.components.volatility, self.labels) * self._factors
        return np.ascontiguousarray(sd.transpose(1, 0, 2)) ** 2

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def _mean(self) -> np.ndarray:
        intercept = along(self.components.intercept, self.labels)
        mean = propagate(self.form, self.lags, self.exog, intercept, self._offsets)
        return _finite(np.ascontiguousarray(mean.transpose(1, 0, 2)))

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def _carried_variance(self) -> np.ndarray:
        found = np.empty(self.labels.shape)
        for step, block, carried in self._carried(len(self.exog)):
            found[step, block] = np.diagonal(carried, axis1=1, axis2=2)
        return abs(_finite(found))

    def _carried(self, steps: int) -> Iterator[tuple[int, slice, np.ndarray]]:
        """The covariance that the lags carry into each step, a block of draws at a time."""
        for block in blocks(len(self.draws), (self.sample.n_lagged + self.sample.n_series) ** 2):
            found = covariances(self.form.take(block), self._variance[:steps, block])
            yield from ((step, block, carried) for step, carried in enumerate(found))

    def _period(self, step: int, which: slice, summed: bool) -> Period:
        """The states that a step may take, given the simulated ones before; or just its own."""
        extras, ahead = self.draws.extras, self.states.extras
        variance = self._variance[step, which]
        if not summed:
            return Period(variance)
        before = (self.labels[step - 1] if step else self.today)[which]
        regimes = Regimes(
            Components(*(array[which] for array in self.components)),
            self.draws.rho[which],
            before,
            self.labels[step, which],
        )
        if "phase" not in extras:
            return Period(variance, regimes)
        shift, last = extras["phase_shift"][which].copy(), ahead if step else extras
        shift[..., EXPANSION] += ahead["trend"][which, :, step]
        each, leader = np.arange(len(self.draws))[which], leaders(self.draws)
        moves = extras["phase_transition"][
            each[:, None], leader, :, last["phase"][which, :, step - 1]
        ]
        phases = Phases(
            leader,
            extras["common_transition"][each, last["common"][which, step - 1]],
            moves,
            shift,
            extras["phase_factor"][which],
            ahead["common"][which, step],
            ahead["phase"][which, :, step],
        )
        return Period(variance, regimes, phases)

    def normals(self, step: int, i: int, summed: bool) -> Normals:
        """Series i's density at a step, by draw."""
        period = self._period(step, slice(None), summed)
        weight, mean, variance = period.marginal(i, self.form.impact[:, i])
        carried = self._carried_variance[step, :, i, None]
        return weight, mean + self._mean[step, :, i, None], variance + carried

    def density(self, i: int) -> Densities:
        """Series i's density at each step."""
        return _Marginal(self, i)

    @np.errstate(over="ignore", invalid="ignore")
    def mean(self) -> np.ndarray:
        """The means, as (steps, series), with the states averaged out rather than simulated."""
        usual = np.sum(self.components.weight * self.components.intercept, axis=2)
        kept = self.draws.rho[:, None] ** np.arange(1, len(self.exog) + 1)[:, None]
        intercept = (
            usual[:, None] + kept * (at(self.components.intercept, self.today) - usual)[:, None]
        )
        cycle = (
            expected_offsets(self.draws, len(self.exog)) if "phase" in self.draws.extras else 0.0
        )
        return _finite(propagate(self.form, self.lags, self.exog, intercept, cycle)).mean(axis=0)

    def recession(self, within: bool) -> np.ndarray:
        """The chance of recession at each step, or `within` the steps up to it: (steps, series)."""
        return recession_chances(self.draws, len(self.exog), within)

    @np.errstate(over="ignore", invalid="ignore")
    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of all series at each step; NaN where one is missing."""
        complete, undo = ~np.isnan(outcomes).any(axis=1), np.linalg.inv(self.form.impact)
        found = np.full((len(outcomes), len(self.draws)), np.nan)
        for step, block, carried in self._carried(np.flatnonzero(complete).max(initial=-1) + 1):
            if complete[step]:
                period = self._period(step, block, step < self.summed_steps)
                uniforms = np.random.default_rng([self._seed, step]).random(self.today.shape)
                gap = outcomes[step] - self._mean[step, block]
                found[step, block] = period.logpdf(gap, carried, undo[block], uniforms[block])
        return log_mean(found)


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
