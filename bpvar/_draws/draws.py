"""Posterior draws in the user's units: what every analysis is a function of."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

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
    extras: dict[str, np.ndarray] = field(default_factory=dict)  # of the optional blocks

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

    def widened(self, regimes: int) -> "Draws":
        """The same draws with places for that many regimes."""
        padding = ((0, 0), (0, 0), (0, regimes - self.weight.shape[2]))
        fills = {"weight": 0, "intercept": 0, "volatility": 1, "occupancy": 0}
        wider: dict[str, Any] = {
            k: np.pad(getattr(self, k), padding, constant_values=v) for k, v in fills.items()
        }
        return replace(self, **wider)


def spaced(n: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced positions among n."""
    return np.arange(min(n, most)) * n // min(n, most)


def date_average(draws: Draws, per_regime: np.ndarray) -> np.ndarray:
    """The average over each series' sample of a value per regime: (draws, series)."""
    return np.sum(draws.occupancy * per_regime, axis=2) / draws.occupancy.sum(axis=2)


def intercept_origin(problem: Problem, coefs: np.ndarray) -> np.ndarray:
    """The intercept, in the user's units, that the sampler calls 0: (draws, series)."""
    return problem.units.centre - coefs @ problem.units.regressor_centre


def concatenate(parts: list[Draws]) -> Draws:
    """The draws one after another."""
    regimes = max(part.weight.shape[2] for part in parts)
    arrays = [part.widened(regimes).arrays() for part in parts]
    return Draws(**_joined(arrays), extras=_joined([part.extras for part in parts]))


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
