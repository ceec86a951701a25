"""A model with its data, and its whole prior as named arrays in the sampler's units.

The arrays are worked out once, and saved with the fit. The sampler and the analyses read nothing
else, so a saved fit goes on under its own prior whatever the defaults become.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._options import in_use
from bpvar._options.protocol import Arrays, Option
from bpvar._priors.base_measure import OWN, SHARED, Base, Part
from bpvar._priors.prior import Gamma, Minnesota, completed
from bpvar._priors.settings import Settings

HELD = 1e12  # a precision that holds a coefficient at its mean
# ANOVA atoms: the own factor of a variance is IG(5, 4), which has mean 1.
OWN_SHAPE, OWN_SCALE, OWN_FLOOR = 5.0, 4.0, 0.25


@dataclass(frozen=True)
class Problem:
    """A model with its data. Without `hyperparameters` it gets today's defaults."""

    sample: Sample
    settings: Settings
    units: Units
    hyperparameters: Arrays = field(default_factory=dict)
    # The options of a saved fit that were drawn by a sampler that no longer exists.
    retired: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.hyperparameters:
            return
        settings = replace(self.settings, prior=completed(self.settings.prior))
        object.__setattr__(self, "settings", settings)
        found = _atom_prior(settings, self.units)
        found |= _coefficient_prior(self.sample, settings, self.units)
        for option in self.options:
            found = option.prior(found, self.sample, settings, self.units)
        object.__setattr__(self, "hyperparameters", {k: np.asarray(v) for k, v in found.items()})

    @property
    def options(self) -> list[Option]:
        """The options in use."""
        return in_use(self.settings, self.sample)


def _atom_prior(settings: Settings, units: Units) -> Arrays:
    """The shared and the own `Part` of an atom, and the Gamma prior of a learned scale, or 0s."""
    prior: Any = settings.prior  # complete, so none of its fields is None
    scale, hyperprior, floor = prior.var_scale, (0.0, 0.0), 0.0
    if isinstance(scale, Gamma):
        hyperprior, floor = (scale.shape, scale.rate), units.resolution**2
        scale = scale.shape / scale.rate
    mean_var = prior.mean_var
    whole = Part(True, prior.mean_loc, mean_var, prior.var_shape, scale, floor)
    unused = Part(False, 0.0, 1.0, 1.0, 1.0, 0.0)
    own = Part(True, 0.0, mean_var / 2, OWN_SHAPE, OWN_SCALE, OWN_FLOOR if floor else 0.0)
    parts = {
        "common": (whole, unused),
        "independent": (unused, whole),
        "anova": (whole._replace(var=mean_var / 2), own),
    }
    return {
        "atom_parts": np.array(parts[settings.atoms], float),
        "atom_scale": np.array(hyperprior),
    }


def base_measure(problem: Problem) -> Base:
    """The prior of the atoms' parts, in the sampler's units."""
    shared, own = (
        Part(bool(active), *rest)
        for active, *rest in problem.hyperparameters["atom_parts"].tolist()
    )
    main = SHARED if shared.active else OWN
    return Base((shared, own), main, *problem.hyperparameters["atom_scale"].tolist())


def minnesota_prior(
    sample: Sample, units: Units, prior: Minnesota
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients' mean and precision, as (series, regressors)."""
    relative = np.divide.outer(units.spread, units.spread)
    r, q = sample.n_series, sample.n_regressors[-1]
    mean, precision = np.zeros((r, q)), np.zeros((r, q))
    first_lag = prior.tightness * relative * np.where(np.eye(r), 1.0, prior.cross)
    for lag in range(sample.lags):
        precision[:, lag * r : (lag + 1) * r] = ((lag + 1) ** prior.decay / first_lag) ** 2
    precision[:, sample.current :] = relative[:, : q - sample.current] ** -2
    if sample.lags:
        mean[:, :r] = prior.own_lag * np.eye(r)
    return mean, precision


def _coefficient_prior(sample: Sample, settings: Settings, units: Units) -> Arrays:
    """Each coefficient's mean and precision: Minnesota, or else flat, which is a precision of 0."""
    if isinstance(settings.prior.coefs, Minnesota):
        mean, precision = minnesota_prior(sample, units, settings.prior.coefs)
    else:
        mean, precision = np.zeros((2, sample.n_series, sample.n_regressors[-1]))
    return {"coefs_mean": mean, "coefs_precision": precision}


def holding(found: Arrays, held: np.ndarray) -> Arrays:
    """The hyperparameters with some coefficients, as (series, regressors), held at 0.

    `tightness_kind`, where there is one, is -1 for a coefficient whose precision is not learned.
    """
    values = {"coefs_mean": 0.0, "coefs_precision": HELD, "tightness_kind": -1}
    return found | {k: np.where(held, v, found[k]) for k, v in values.items() if k in found}


def excluded(problem: Problem) -> np.ndarray:
    """The coefficients that are held at 0, as (series, regressors)."""
    return problem.hyperparameters["coefs_precision"] == HELD
