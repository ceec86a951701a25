"""Forecasts given some of the future values."""

from dataclasses import replace

import numpy as np

from bpvar import _limits
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.linear import (
    Reduced,
    accumulate,
    blocks,
    covariances,
    lags_before,
    propagate,
    reduced_form,
    responses,
)
from bpvar._analyses.prediction.mixture import Densities, Normals
from bpvar._analyses.prediction.particles.scenario import States, likely_states
from bpvar._analyses.prediction.simulation import along, modulation, regime_paths, state_paths
from bpvar._analyses.prediction.tracking import parameters_only
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.extras import IN_RECESSION

_MOST_LOADINGS = 500_000  # conditions times the values up to the last of them
_FEWEST = 200  # paths or particles, however large the problem
_PARTICLES, _MOST_PARTICLES = 8000, 64_000
_ENOUGH = 300  # effective paths, short of which the states are filtered again with more particles


def _states(
    rng: np.random.Generator,
    sample: Sample,
    draws: Draws,
    mixture: Components,
    exog: np.ndarray,
    conditions: np.ndarray,
    count: int,
) -> States:
    """The states up to the last condition, from as many particles as it takes or as fit."""
    each = (sample.n_lagged + sample.n_series) ** 2 + 10 * mixture.weight.shape[2]
    most = max(min(20_000_000 // each, 1_500_000_000 // (each * conditions.size)), _FEWEST)
    given = rng, sample, draws, mixture, exog, conditions
    states = likely_states(*given, min(_PARTICLES, most), count)
    if states.effective < min(_ENOUGH, count / 2) and most > 2 * _PARTICLES:
        return likely_states(*given, min(_MOST_PARTICLES, most), count)
    return states


class Conditional:
    """The next `len(exog)` periods, given `conditions`: (steps, series), NaN for free values.

    The conditions inform the parameters, the states and the shocks. Given the first two, the free
    values are Gaussian.

    Attributes
    ----------
    paths : (paths, steps, series)
        Equally weighted. They meet the conditions exactly.
    kept : (paths,)
        The posterior draw behind each path.
    draws : Draws
        Those draws' parameters and gaps, with the future's paths in their extras.
    effective : float
        How many independent paths of the states they are worth.
    """

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def __init__(
        self,
        sample: Sample,
        draws: Draws,
        mixture: Components,
        exog: np.ndarray,
        conditions: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        if np.nanmax(np.abs(conditions)) > 1e100:
            raise ValueError("conditions has a value beyond 1e100. Use NaN for a free value.")
        self._given, self._conditions = np.nonzero(~np.isnan(conditions)), conditions
        fixed, rows, r = len(self._given[0]), int(self._given[0][-1]) + 1, sample.n_series
        _limits.size(
            "A scenario",
            {"conditions": fixed, "values up to the last of them": rows * r},
            "Give fewer conditions, or nearer ones.",
            most=_MOST_LOADINGS,
        )
        work = fixed * r * (2 * fixed * rows + len(exog) * (sample.n_lagged + 20))
        count = min(len(draws), max(4_000_000_000 // work, _FEWEST))
        states = _states(rng, sample, draws, mixture, exog, conditions[:rows], count)
        self.kept, self.effective = states.kept, states.effective
        mixture = Components(*(array[self.kept] for array in mixture))
        labels = self._carry_on(rng, draws, mixture, states, len(exog) - rows)

        form, (offsets, factors) = reduced_form(sample, self.draws.coefs), modulation(self.draws)
        lags, sd = lags_before(sample, self.draws, sample.n_rows), along(mixture.volatility, labels)
        self._mean = propagate(form, lags, exog, along(mixture.intercept, labels), offsets)
        self._variance, self.paths = np.empty((2, *sd.shape))
        sd, noise = sd * factors, rng.standard_normal(sd.shape)
        for block in blocks(count, conditions.size * (fixed + 2) + (sample.n_lagged + r) ** 2):
            self._condition(block, form.take(block), sd[block], noise[block], rows)
        given = ~np.isnan(conditions)
        self.paths[:, given] = self._mean[:, given] = conditions[given]

    def _carry_on(
        self,
        rng: np.random.Generator,
        draws: Draws,
        mixture: Components,
        states: States,
        steps: int,
    ) -> np.ndarray:
        """Simulate the states after the last condition. Labels are (steps, paths, series)."""
        kept = replace(parameters_only(draws), gaps=draws.gaps).take(self.kept)
        self.draws = replace(kept, extras=kept.extras | states.extras)
        labels = states.labels.transpose(2, 0, 1)
        if not steps:
            return labels
        later = state_paths(rng, self.draws, steps, continued=True).extras
        paths = {k: np.concatenate([v, later[k]], axis=-1) for k, v in states.extras.items()}
        self.draws = replace(kept, extras=kept.extras | paths)
        return np.concatenate([labels, regime_paths(rng, mixture, kept.rho, labels[-1], steps)])

    def _condition(
        self, block: slice, form: Reduced, sd: np.ndarray, noise: np.ndarray, rows: int
    ) -> None:
        """Fix the combinations of the shocks that the conditions settle, and draw the others."""
        (step, series), (count, steps, r) = self._given, sd.shape
        delay = step[:, None] - np.arange(rows)
        effects = responses(form.lagged, form.impact, rows)[:, delay.clip(0), series[:, None]]
        loads = (effects * (delay >= 0)[..., None] * sd[:, None, :rows]).reshape(
            count, -1, rows * r
        )
        # QR of the loadings, as one wild regime would make their product singular.
        settled, root = np.linalg.qr(loads.mT)
        surprise = self._conditions[step, series] - self._mean[block][:, step, series]
        size = np.linalg.solve(root.mT, surprise[..., None])
        shocks = np.zeros((count, steps, r, len(step) + 1))
        shocks[:, :rows, :, :-1], shocks[..., -1] = settled.reshape(count, rows, r, -1), noise
        moves = accumulate(form.lagged, form.impact[:, None] @ (sd[..., None] * shocks))
        moves, free = moves[..., :-1], moves[..., -1]
        replaced = settled.mT @ noise[:, :rows].reshape(count, -1, 1)
        self._mean[block] += (moves @ size[:, None])[..., 0]
        self.paths[block] = self._mean[block] + free - (moves @ replaced[:, None])[..., 0]
        variance = sd**2 @ form.impact.mT**2
        for t, carried in enumerate(covariances(form, sd.swapaxes(0, 1) ** 2)):
            variance[:, t] += np.diagonal(carried, axis1=1, axis2=2)
        self._variance[block] = np.maximum(variance - np.sum(moves**2, axis=3), 1e-14 * variance)

    def mean(self) -> np.ndarray:
        """The means, as (steps, series)."""
        return self._mean.mean(axis=0)

    def density(self, i: int) -> Densities:
        """Series i's density at each step. Where a condition fixes it, a narrow one stands in."""
        return _Marginal(self._mean[..., i], self._variance[..., i])

    def recession(self, within: bool) -> np.ndarray:
        """The chance of recession at each step, or `within` the steps up to it: (steps, series)."""
        holds = IN_RECESSION[self.draws.extras["phase"]]
        return (np.logical_or.accumulate(holds, axis=2) if within else holds).mean(axis=0).T


class _Marginal(Densities):
    """A normal for each path and step."""

    def __init__(self, mean: np.ndarray, variance: np.ndarray) -> None:
        self._mean, self._variance = mean, variance

    def __len__(self) -> int:
        return self._mean.shape[1]

    def by_draw(self, t: int) -> Normals:
        return np.ones((len(self._mean), 1)), self._mean[:, t, None], self._variance[:, t, None]
