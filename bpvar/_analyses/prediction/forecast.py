"""Densities of the periods after the sample.

Each draw simulates one path of regimes. Given that path the VAR is Gaussian, so the shocks are
integrated out exactly, and so is the forecast series' own regime in the forecast period.
"""

from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components, at
from bpvar._analyses.prediction.filtering import certain, predict
from bpvar._analyses.prediction.linear import (
    blocks,
    lags_before,
    propagate,
    reduced_form,
    responses,
)
from bpvar._analyses.prediction.mixture import Mixture, log_mean
from bpvar._analyses.prediction.simulation import along, regime_paths, value_paths
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws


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
        regimes_rng, shocks_rng = rng.spawn(2)  # so that more steps only lengthen the paths
        self.labels = regime_paths(regimes_rng, mixture, draws.rho, self.today, len(exog))
        self.paths = value_paths(shocks_rng, self.form, mixture, self.labels, self.lags, exog)

    @cached_property
    def _given_regimes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Along the regime paths: intercepts, means, and variances less each period's own shock."""
        intercept = along(self.components.intercept, self.labels)
        mean = propagate(self.form, self.lags, self.exog, intercept)
        variance = along(self.components.volatility, self.labels) ** 2
        extra, (draws, steps, r) = np.zeros(variance.shape), variance.shape
        for block in blocks(draws, steps * r * r):
            squared = responses(self.form.lagged[block], self.form.impact[block], steps) ** 2
            squared[:, 0] -= np.eye(r)
            for delay in range(steps):
                effect = squared[:, delay].transpose(0, 2, 1)
                extra[block, delay:] += variance[block, : steps - delay] @ effect
        return intercept, mean, extra

    def _weights(self, i: int, steps: int) -> np.ndarray:
        own, rho = self.components.of(i), self.draws.rho[:, i]
        if not rho.any():
            return own.weight
        previous = np.concatenate([self.today[None, :, i], self.labels[: steps - 1, :, i]])
        return predict(own, rho, certain(own, previous))

    def marginal(self, i: int) -> Mixture:
        """Series i's density at each step."""
        own, (intercept, mean, extra) = self.components.of(i), self._given_regimes
        shift = mean[:, :, i] - intercept[:, :, i]
        weight = self._weights(i, len(self.exog))
        return Mixture(weight, own.intercept, own.volatility, shift.T, extra[:, :, i].T)

    def mean(self) -> np.ndarray:
        """The means, as (steps, series), with the regimes averaged out rather than simulated."""
        usual = np.sum(self.components.weight * self.components.intercept, axis=2)
        kept = self.draws.rho[:, None] ** np.arange(1, len(self.exog) + 1)[:, None]
        intercept = (
            usual[:, None] + kept * (at(self.components.intercept, self.today) - usual)[:, None]
        )
        return propagate(self.form, self.lags, self.exog, intercept).mean(axis=0)

    def _first_step_by_draw(self, outcome: np.ndarray) -> np.ndarray:
        """One step ahead no regime need be simulated: each series given those before it."""
        known = np.concatenate([self.exog[0], outcome[:-1] if self.sample.recursive else []])
        regressors = np.column_stack([self.lags, np.tile(known, (len(self.lags), 1))])
        total = np.zeros(len(self.lags))
        for i, shift in enumerate(np.einsum("dij,dj->id", self.draws.coefs, regressors)):
            own = self.components.of(i)
            alone = Mixture(self._weights(i, 1), own.intercept, own.volatility, shift[None])
            total += alone.logpdf_by_draw(outcome[i : i + 1])[0]
        return total

    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of all series at each step; NaN where one is missing."""
        mean, volatility = self._given_regimes[1], along(self.components.volatility, self.labels)
        draws, steps, r = mean.shape
        found, complete = np.full((steps, draws), np.nan), ~np.isnan(outcomes).any(axis=1)
        found[0] = self._first_step_by_draw(outcomes[0])
        for block in blocks(draws, steps * r * r):
            effects = responses(self.form.lagged[block], self.form.impact[block], steps)
            for step in np.flatnonzero(complete[1:]) + 1:
                loads = effects[:, step::-1] * volatility[block, : step + 1, None, :]
                # QR of the loadings, as one wild regime would make their product singular.
                stacked = loads.transpose(0, 1, 3, 2).reshape(len(loads), -1, r)
                root = np.asarray(np.linalg.qr(stacked, mode="r")).transpose(0, 2, 1)
                white = np.linalg.solve(root, (outcomes[step] - mean[block, step])[..., None])
                log_det = np.log(np.abs(np.diagonal(root, axis1=1, axis2=2))).sum(axis=1)
                found[step, block] = (
                    -0.5 * (white**2 + np.log(2 * np.pi)).sum(axis=(1, 2)) - log_det
                )
        return log_mean(found)
