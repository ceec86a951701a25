"""A model with its data and its prior."""

from dataclasses import dataclass, field

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._draws.hyperparameters import default_hyperparameters
from bpvar._draws.hyperparameters.coefficients import HELD, outside_cycle
from bpvar._priors.base_measure import OWN, SHARED, Base, Part
from bpvar._priors.settings import Settings


@dataclass(frozen=True)
class Problem:
    """A model with its data. Without `hyperparameters` it gets today's defaults."""

    sample: Sample
    settings: Settings
    units: Units
    hyperparameters: dict[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.hyperparameters:
            defaults = default_hyperparameters(self.sample, self.settings, self.units)
            object.__setattr__(self, "hyperparameters", defaults)


def base_measure(problem: Problem) -> Base:
    """The prior of the atoms' parts, in the sampler's units."""
    shared, own = (
        Part(bool(active), *rest)
        for active, *rest in problem.hyperparameters["atom_parts"].tolist()
    )
    main = SHARED if shared.active else OWN
    return Base((shared, own), main, *problem.hyperparameters["atom_scale"].tolist())


def without_phase(problem: Problem) -> np.ndarray:
    """Which series have no phase in a model with a cycle."""
    return outside_cycle(problem.sample, problem.settings)


def excluded(problem: Problem) -> np.ndarray:
    """The coefficients that are held at 0, as (series, regressors)."""
    return problem.hyperparameters["coefs_precision"] == HELD
