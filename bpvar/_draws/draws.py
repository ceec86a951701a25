"""Posterior draws in the user's units: what every analysis is a function of."""

from dataclasses import dataclass, field, fields

import numpy as np

from bpvar._draws.problem import Problem


@dataclass(frozen=True)
class Draws:
    """Draws along the first axis, chain after chain.

    A draw numbers its occupied regimes from 0, alike for all series. Places past them have
    weight 0, and the weight that is left belongs to regimes not seen in the sample.
    """

    labels: np.ndarray  # (draws, observations), series after series
    weight: np.ndarray  # (draws, series, regimes)
    intercept: np.ndarray  # (draws, series, regimes)
    volatility: np.ndarray  # (draws, series, regimes)
    occupancy: np.ndarray  # (draws, series, regimes)
    coefs: np.ndarray  # (draws, series, regressors)
    alpha: np.ndarray  # (draws, concentrations)
    rho: np.ndarray  # (draws, series); 0 without persistence
    var_scale: np.ndarray  # (draws,), in the prior's units
    gaps: np.ndarray  # (draws, missing values)
    cut: np.ndarray  # (draws,): weight hidden by the cap on sticks
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # the optional components' draws

    def __len__(self) -> int:
        return len(self.labels)

    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays that every model has, by name."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "extras"}

    def take(self, which: slice | np.ndarray) -> "Draws":
        """Some of the draws."""
        extras = {name: array[which] for name, array in self.extras.items()}
        return Draws(**{name: array[which] for name, array in self.arrays().items()}, extras=extras)

    def thinned(self, most: int) -> "Draws":
        """At most that many draws, evenly spaced."""
        return self if len(self) <= most else self.take(spaced(len(self), most))


def spaced(n: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced positions among n."""
    return np.arange(min(n, most)) * n // min(n, most)


def date_average(draws: Draws, per_regime: np.ndarray) -> np.ndarray:
    """The average over each series' sample of a value per regime: (draws, series)."""
    return np.sum(draws.occupancy * per_regime, axis=2) / draws.occupancy.sum(axis=2)


def intercept_origin(problem: Problem, coefs: np.ndarray) -> np.ndarray:
    """The intercept, in the user's units, that the sampler calls 0: (draws, series)."""
    return problem.units.centre - coefs @ problem.units.regressor_centre


def _joined(arrays: list[np.ndarray], fill: int = 0) -> np.ndarray:
    """One after another, padded to the widest without a padded copy of each."""
    shape = np.max([array.shape[1:] for array in arrays], axis=0).astype(int)
    whole, first = np.full((sum(map(len, arrays)), *shape), fill, np.result_type(*arrays)), 0
    for array in arrays:
        whole[first:][tuple(map(slice, array.shape))] = array
        first += len(array)
    return whole


def concatenate(parts: list[Draws]) -> Draws:
    """The draws one after another."""
    arrays = {
        name: _joined([getattr(part, name) for part in parts], name == "volatility")
        for name in parts[0].arrays()
    }
    extras = {name: _joined([part.extras[name] for part in parts]) for name in parts[0].extras}
    return Draws(**arrays, extras=extras)
