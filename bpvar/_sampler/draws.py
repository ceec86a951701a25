"""Posterior draws in the user's units: what every analysis is a function of."""

from dataclasses import dataclass, fields, replace

import numpy as np

from bpvar._sampler.problem import Problem
from bpvar._sampler.storage import Trace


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

    def __len__(self) -> int:
        return len(self.labels)

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, which: slice | np.ndarray) -> "Draws":
        """Some of the draws."""
        return Draws(**{name: array[which] for name, array in self.arrays().items()})

    def thinned(self, most: int) -> "Draws":
        """At most that many draws, evenly spaced."""
        return self if len(self) <= most else self.take(spaced(len(self), most))

    def widened(self, regimes: int) -> "Draws":
        """The same draws with places for that many regimes."""
        padding = ((0, 0), (0, 0), (0, regimes - self.weight.shape[2]))
        fills = {"weight": 0, "intercept": 0, "volatility": 1, "occupancy": 0}
        return replace(
            self,
            **{k: np.pad(getattr(self, k), padding, constant_values=v) for k, v in fills.items()},
        )


def spaced(n: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced positions among n."""
    return np.arange(min(n, most)) * n // min(n, most)


def intercept_origin(problem: Problem, coefs: np.ndarray) -> np.ndarray:
    """The intercept, in the user's units, that the sampler calls 0: (draws, series)."""
    return problem.units.centre - coefs @ problem.units.regressor_centre


def from_trace(problem: Problem, trace: Trace) -> Draws:
    """Convert one chain's draws to the user's units."""
    units, series = problem.units, problem.sample.missing[:, 1]
    used = slice(int(trace.labels.max()) + 1)
    coefs = trace.coefs * units.scale[:, None] / units.regressor_scale
    origin = intercept_origin(problem, coefs)
    return Draws(
        trace.labels,
        trace.weight[..., used],
        origin[..., None] + units.scale[:, None] * trace.mean[..., used],
        units.scale[:, None] * np.sqrt(trace.variance[..., used]),
        trace.occupancy[..., used],
        coefs,
        trace.alpha,
        trace.rho,
        trace.var_scale,
        units.centre[series] + units.scale[series] * trace.gaps,
        trace.cut,
    )


def concatenate(parts: list[Draws]) -> Draws:
    """The draws one after another."""
    regimes = max(part.weight.shape[2] for part in parts)
    arrays = [part.widened(regimes).arrays() for part in parts]
    return Draws(**{name: np.concatenate([a[name] for a in arrays]) for name in arrays[0]})
