"""One period whose states were simulated, with a series' own states summed out again."""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.mixture import Normals
from bpvar._analyses.prediction.model.equations import Equations, enumerated, outer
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

    def simulated(self, i: int) -> Normals:
        """Series i's normal under the simulated states, as (draws * n, 1)."""
        variance = self.variance @ self.model.form.impact[:, i, :, None] ** 2
        variance = (variance + self.carried[..., i, None]).reshape(-1, 1)
        return np.ones(variance.shape), self.mean[..., i].reshape(-1, 1), variance

    def marginal(self, i: int) -> Normals:
        """Series i's mixture over its regimes and its chains' states: (draws * n, components)."""
        model, now, impact = self.model, self.now, self.model.form.impact[:, i, None]
        chains = [c for c in model.chains_of[i] if self.regressors is not None or c.slopes is None]
        states = now | enumerated(chains)
        each = [model.probabilities(chain, self.row, self.before, now) for chain in chains]
        weight = outer([np.ones((1, *self.mean.shape[:2])), *each])

        # The earlier equations that the chains reach, and the common shocks, change with them.
        reached = {j for chain in chains for j in chain.members if j < i and model.sample.recursive}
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

        # From (candidates, draws, n) to (draws, n, candidates, regimes).
        parts = np.empty((4, *weight.shape))
        parts[0], parts[1], parts[2], parts[3] = (
            weight,
            mean,
            variance,
            model.factor(i, states) ** 2,
        )
        weight, mean, variance, scale = parts.transpose(0, 2, 3, 1)[..., None].copy()
        _, intercept, volatility = (v[:, None, None] for v in model.mixture.of(i, model.which))
        regimes = model.regime_probabilities(i, self.before).transpose(1, 2, 0)[:, :, None].copy()
        found = weight * regimes, mean + intercept, variance + scale * volatility**2
        weight, mean, variance = (array.reshape(parts[0, 0].size, -1) for array in found)
        return weight, mean, variance
