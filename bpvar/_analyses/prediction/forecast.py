"""Densities of the periods after the sample.

Each draw simulates one path of regimes. Given that path the VAR is Gaussian, so the shocks are
integrated out exactly, and so are the regimes of the forecast period itself.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components, at, choose
from bpvar._analyses.prediction.filtering import certain, predict
from bpvar._analyses.prediction.linear import (
    blocks,
    covariances,
    lags_before,
    propagate,
    reduced_form,
)
from bpvar._analyses.prediction.mixture import (
    Densities,
    Mixture,
    Normals,
    log_mean,
    log_normal,
    pooled,
    quantiles,
    weigh,
)
from bpvar._analyses.prediction.simulation import along, regime_paths, value_paths
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

# Summing a period's regimes out costs ten times as much as taking the simulated ones. Further
# ahead than this it is not worth it, as most of the spread comes from the periods between.
_SUMMED_STEPS = 36
_HUGE = 1e100  # where an explosive draw is stopped, short of overflow


def _finite(values: np.ndarray) -> np.ndarray:
    return np.clip(np.nan_to_num(values, copy=False, nan=_HUGE), -_HUGE, _HUGE, out=values)


class Ahead:
    """The next `len(exog)` periods, starting from each draw's last regimes and lags."""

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
        regimes_rng, self._shocks_rng, scores_rng = rng.spawn(3)
        self._seed = int(scores_rng.integers(2**62))
        self.labels = regime_paths(regimes_rng, mixture, draws.rho, self.today, len(exog))

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def paths(self) -> np.ndarray:
        """The values along the regime paths, as (draws, steps, series)."""
        given = self.form, self.components, self.labels, self.lags, self.exog
        return _finite(value_paths(self._shocks_rng, *given))

    @cached_property
    def _intercept(self) -> np.ndarray:
        """Along the regime paths, as (steps, draws, series), like the next three."""
        return along(self.components.intercept, self.labels).transpose(1, 0, 2)

    @cached_property
    def _variance(self) -> np.ndarray:
        return along(self.components.volatility**2, self.labels).transpose(1, 0, 2)

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def _mean(self) -> np.ndarray:
        mean = propagate(self.form, self.lags, self.exog, self._intercept.transpose(1, 0, 2))
        return _finite(np.ascontiguousarray(mean.transpose(1, 0, 2)))

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def _other_variance(self) -> np.ndarray:
        """The variance from all shocks but a series' own in the period itself."""
        others = self.form.impact**2 - np.eye(self.sample.n_series)
        found = (self._variance.transpose(1, 0, 2) @ others.transpose(0, 2, 1)).transpose(1, 0, 2)
        for step, block, carried in self._carried(len(self.exog)):
            found[step, block] += np.diagonal(carried, axis1=1, axis2=2)
        return abs(_finite(np.ascontiguousarray(found)))

    def _carried(self, steps: int) -> Iterator[tuple[int, slice, np.ndarray]]:
        """The covariance that the lags carry into each step, a block of draws at a time."""
        for block in blocks(len(self.draws), (self.sample.n_lagged + self.sample.n_series) ** 2):
            found = covariances(self.form.take(block), self._variance[:steps, block])
            yield from ((step, block, carried) for step, carried in enumerate(found))

    def regimes(self, step: int, i: int, summed: bool, which: slice = slice(None)) -> Normals:
        """What series i's own shock adds to the mean along the path, and its variance.

        With `summed` there is a normal for each regime that may follow the simulated one before.
        """
        if not summed:
            variance = self._variance[step, which, i, None]
            return np.ones(variance.shape), np.zeros(variance.shape), variance
        own, rho = self.components.of(i, which), self.draws.rho[which, i]
        before = (self.labels[step - 1] if step else self.today)[which, i]
        weight = predict(own, rho, certain(own, before)) if rho.any() else own.weight
        return weight, own.intercept - self._intercept[step, which, i, None], own.volatility**2

    def normals(self, step: int, i: int, summed: bool) -> Normals:
        """Series i's density at a step, by draw."""
        weight, mean, variance = self.regimes(step, i, summed)
        other = self._other_variance[step, :, i, None]
        return weight, mean + self._mean[step, :, i, None], variance + other

    def density(self, i: int) -> Densities:
        """Series i's density at each step."""
        return _Marginal(self, i)

    def marginal(self, i: int) -> Mixture:
        """Series i's density at each step, with the weights of all steps in memory."""
        own = self.components.of(i)
        weight = np.array([self.regimes(step, i, True)[0] for step in range(len(self.exog))])
        shift = self._mean[..., i] - self._intercept[..., i]
        return Mixture(weight, own.intercept, own.volatility, shift, self._other_variance[..., i])

    @np.errstate(over="ignore", invalid="ignore")
    def mean(self) -> np.ndarray:
        """The means, as (steps, series), with the regimes averaged out rather than simulated."""
        usual = np.sum(self.components.weight * self.components.intercept, axis=2)
        kept = self.draws.rho[:, None] ** np.arange(1, len(self.exog) + 1)[:, None]
        intercept = (
            usual[:, None] + kept * (at(self.components.intercept, self.today) - usual)[:, None]
        )
        return _finite(propagate(self.form, self.lags, self.exog, intercept)).mean(axis=0)

    def _row_logpdf(
        self, step: int, block: slice, outcome: np.ndarray, covariance: np.ndarray, undo: np.ndarray
    ) -> np.ndarray:
        """Each series given those before it, in terms of the equations' own shocks.

        A series' regime is summed out, and then drawn given its outcome for the sake of the later
        series. The product is unbiased, and exact in the first step.
        """
        gap = np.einsum("dij,dj->di", undo, outcome - self._mean[step, block])
        covariance, total = undo @ covariance @ undo.transpose(0, 2, 1), np.zeros(len(gap))
        uniforms = np.random.default_rng([self._seed, step]).random(self.today.shape)[block]
        for i in range(len(outcome)):
            weight, mean, variance = self.regimes(step, i, step < _SUMMED_STEPS, block)
            # After a wild regime, rounding can leave a variance below 0.
            left, variance = gap[:, i, None] - mean, variance + abs(covariance[:, i, i, None])
            scaled, top = weigh(weight, log_normal(left, variance))
            total += np.log(scaled.sum(axis=1)) + top
            if step and i + 1 < len(outcome):
                regime = choose(scaled, uniforms[:, i])
                gain = covariance[:, :, i] / at(variance, regime)[:, None]
                gap -= gain * at(left, regime)[:, None]
                covariance -= gain[:, :, None] * covariance[:, None, i]
        return np.nan_to_num(total, nan=-np.inf)

    @np.errstate(over="ignore", invalid="ignore")
    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of all series at each step; NaN where one is missing."""
        complete, undo = ~np.isnan(outcomes).any(axis=1), np.linalg.inv(self.form.impact)
        found = np.full((len(outcomes), len(self.draws)), np.nan)
        for step, block, carried in self._carried(np.flatnonzero(complete).max(initial=-1) + 1):
            if complete[step]:
                given = outcomes[step], carried, undo[block]
                found[step, block] = self._row_logpdf(step, block, *given)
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
        return pooled(*self.ahead.normals(t, self.i, summed=t < _SUMMED_STEPS))

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        found = [quantiles(self.normals(0), levels)]
        for t in range(1, len(self)):
            found.append(quantiles(self.normals(t), levels, guess=found[-1]))
        return np.array(found)
