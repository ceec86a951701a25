"""One-step predictive densities through the sample, with parameters from the whole fit."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from bpvar._analyses.prediction.components import Components, at, choose
from bpvar._analyses.prediction.filtering import run_filter
from bpvar._analyses.prediction.linear import reduced_form, regression, residuals
from bpvar._analyses.prediction.mixture import Mixture, log_mean
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced


def draws_for_filter(draws: int, fitted_rows: int) -> np.ndarray:
    """The draws that sequential analyses use: up to 1,000, and fewer for long samples.

    The choice rests on the fitted rows alone, so appending rows changes no earlier prediction.
    """
    return spaced(draws, int(np.clip(200_000 // fitted_rows, 100, 1000)))


class Sequential:
    """The densities of rows first:last, each given the rows before it."""

    def __init__(
        self, sample: Sample, draws: Draws, mixture: Components, first: int, last: int, seed: int
    ) -> None:
        self.sample, self.draws, self.components = sample, draws, mixture
        self.first, self.last, self.seed = first, last, seed

    def steps(self, i: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Series i's predicted and filtered probabilities in each row."""
        own, resid = self.components.of(i), residuals(self.sample, self.draws, i, 0, self.last)
        resid[:, np.isnan(self.sample.values[self.sample.span(i)][: self.last])] = np.nan
        return islice(run_filter(own, self.draws.rho[:, i], resid, own.weight), self.first, None)

    def _given_earlier_series(self, i: int, current: bool) -> Mixture:
        own = self.components.of(i)
        weight = own.weight
        if self.draws.rho[:, i].any():
            weight = np.empty((self.last - self.first, *own.weight.shape))
            for row, (predicted, _) in enumerate(self.steps(i)):
                weight[row] = predicted
        shift = regression(self.sample, self.draws, i, self.first, self.last, current).T
        return Mixture(weight, own.intercept, own.volatility, shift)

    @cached_property
    def _drawn_shocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For all series but the last: an equation's mean and variance in one drawn regime."""
        found = []
        for i in range(self.sample.n_series - 1):
            own = self._given_earlier_series(i, current=False)
            uniforms = np.random.default_rng([self.seed, i]).random((self.last, len(self.draws)))
            labels = [choose(own.weights_at(t), u) for t, u in enumerate(uniforms[self.first :])]
            mean = own.shift + np.array([at(own.intercept, k) for k in labels])
            found.append((mean, np.array([at(own.volatility, k) for k in labels]) ** 2))
        return found

    def marginal(self, i: int) -> Mixture:
        """Series i's density, knowing nothing of the row. Earlier series' regimes are drawn."""
        own = self._given_earlier_series(i, current=False)
        if not self.sample.recursive or i == 0:
            return own
        impact = reduced_form(self.sample, self.draws.coefs).impact[:, i]
        shift, extra = own.shift, np.zeros(own.shift.shape)
        for j, (mean, variance) in enumerate(self._drawn_shocks[:i]):
            shift, extra = shift + impact[:, j] * mean, extra + impact[:, j] ** 2 * variance
        return Mixture(own.weight, own.intercept, own.volatility, shift, extra)

    def mean(self) -> np.ndarray:
        """The means, as (rows, series)."""
        each = []
        for i in range(self.sample.n_series):
            own = self._given_earlier_series(i, current=False)
            each.append(own.shift + np.einsum("...dk,dk->...d", own.weight, own.intercept))
        impact = reduced_form(self.sample, self.draws.coefs).impact
        return np.einsum("dij,jtd->ti", impact, np.array(each)) / len(self.draws)

    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of the sample's own rows: each series given those before it."""
        series = range(self.sample.n_series)
        parts = (self._given_earlier_series(i, True).logpdf_by_draw(outcomes[:, i]) for i in series)
        return log_mean(np.asarray(sum(parts)))
