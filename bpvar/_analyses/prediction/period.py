"""One period whose states were simulated, with a series' own states summed out again."""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.mixture import Normals
from bpvar._analyses.prediction.model.equations import Effect, Equations, enumerated, outer
from bpvar._analyses.prediction.model.terms import States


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

    def _mean(self, i: int, j: int, states: States) -> Effect:
        """What the terms in equation j add to series i."""
        found = self.model.intercept(j, states)
        if self.regressors is not None and np.ndim(slopes := self.model.slopes(j, states)):
            found = found + np.sum(slopes * self.regressors, axis=-1)
        if i == j:
            return found + self.model.offset(i, states)
        return found * self.model.form.impact[:, i, j, None]

    def simulated(self, i: int) -> Normals:
        """Series i's normal under the simulated states, as (draws * n, 1)."""
        variance = self.variance @ self.model.form.impact[:, i, :, None] ** 2
        variance = (variance + self.carried[..., i, None]).reshape(-1, 1)
        return np.ones(variance.shape), self.mean[..., i].reshape(-1, 1), variance

    def marginal(self, i: int) -> Normals:
        """Series i's mixture over its regimes and its chains' states: (draws * n, components)."""
        model, now, r = self.model, self.now, len(self.model.series)
        known = self.regressors is not None
        chains = [chain for chain in model.chains_of[i] if known or chain.slopes is None]
        states, impact = now | enumerated(chains), model.form.impact[:, i, None] ** 2
        each = [model.probabilities(chain, self.row, self.before, now) for chain in chains]
        weight = outer([np.ones((1, *self.mean.shape[:2])), *each])

        reached = {j for chain in chains for j in chain.members if j < i and model.sample.recursive}
        others = [j for j in range(i) if j not in reached]
        mean = self.mean[..., i] - model.regime(i, now)[0]
        variance = self.carried[..., i] + np.sum(
            impact[..., others] * self.variance[..., others], 2
        )
        for j in (*reached, i):
            mean = mean + (self._mean(i, j, states) - self._mean(i, j, now))
        for j in reached:
            ratio = model.factor(j, states) / model.factor(j, now)
            variance = variance + impact[..., j] * self.variance[..., j] * ratio**2
        for j, shock in enumerate(model.shocks, r):
            variance = variance + impact[..., j] * model.shock_sd(shock, states) ** 2

        def last(array: Effect) -> np.ndarray:
            """From (candidates, draws, n) to (draws, n, candidates, 1)."""
            return np.moveaxis(np.broadcast_to(array, weight.shape), 0, 2)[..., None]

        _, intercept, volatility = (v[:, None, None] for v in model.mixture.of(i, model.which))
        regimes = np.moveaxis(model.regime_probabilities(i, self.before), 0, 2)[:, :, None]
        rows = weight[0].size
        return (
            (last(weight) * regimes).reshape(rows, -1),
            (last(mean) + intercept).reshape(rows, -1),
            (last(variance) + last(model.factor(i, states) ** 2) * volatility**2).reshape(rows, -1),
        )
