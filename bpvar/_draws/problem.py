"""A model with its data, and the base measure that follows from them."""

from dataclasses import dataclass

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.base_measure import OWN, SHARED, Base, Part
from bpvar._priors.prior import Gamma, Minnesota
from bpvar._priors.settings import Settings

# ANOVA atoms: the own factor of a variance is IG(5, 4), which has mean 1.
OWN_SHAPE, OWN_SCALE, OWN_FLOOR = 5.0, 4.0, 0.25
# With a cycle the phase and the trend move the mean, and wide intercepts would compete with them.
_CYCLE_NARROWING = 1 / 40**2


@dataclass(frozen=True)
class Problem:
    """A model with its data."""

    sample: Sample
    settings: Settings
    units: Units


def base_measure(problem: Problem) -> Base:
    """The prior of the atoms' parts, in the sampler's units."""
    prior, atoms = problem.settings.prior, problem.settings.atoms
    scale, hyperprior, floor = prior.var_scale, (0.0, 0.0), 0.0
    if isinstance(scale, Gamma):
        hyperprior, floor = (scale.shape, scale.rate), problem.units.resolution**2
        scale = scale.shape / scale.rate
    narrow = problem.settings.cycle and prior.standardize
    mean_var = prior.mean_var * (_CYCLE_NARROWING if narrow else 1.0)
    whole = Part(True, prior.mean_loc, mean_var, prior.var_shape, scale, floor)
    unused = Part(False, 0.0, 1.0, 1.0, 1.0, 0.0)
    if atoms == "common":
        return Base((whole, unused), SHARED, *hyperprior)
    if atoms == "independent":
        return Base((unused, whole), OWN, *hyperprior)
    own = Part(True, 0.0, mean_var / 2, OWN_SHAPE, OWN_SCALE, OWN_FLOOR if floor else 0.0)
    return Base((whole._replace(var=mean_var / 2), own), SHARED, *hyperprior)


def minnesota_prior(problem: Problem, prior: Minnesota) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients' mean and precision, as (series, regressors) in the sampler's units."""
    sample, relative = problem.sample, np.divide.outer(problem.units.spread, problem.units.spread)
    r, q = sample.n_series, sample.n_regressors[-1]
    mean, precision = np.zeros((r, q)), np.zeros((r, q))
    first_lag = prior.tightness * relative * np.where(np.eye(r), 1.0, prior.cross)
    for lag in range(sample.lags):
        precision[:, lag * r : (lag + 1) * r] = ((lag + 1) ** prior.decay / first_lag) ** 2
    precision[:, sample.current :] = relative[:, : q - sample.current] ** -2
    if sample.lags:
        mean[:, :r] = prior.own_lag * np.eye(r)
    return mean, precision


def without_phase(problem: Problem) -> np.ndarray:
    """Which series stand outside the model's cycle; none if it has no cycle."""
    outside = ~np.isin(np.arange(problem.sample.n_series), problem.settings.phases)
    return outside & bool(problem.settings.cycle)


def excluded(problem: Problem) -> np.ndarray:
    """The coefficients that are held at 0, as (series, regressors).

    A column without a phase, such as unemployment, would explain the others' recessions away. So
    it stays out of their equations, and they reach it only through their lags.
    """
    sample, outside = problem.sample, without_phase(problem)
    exog = np.zeros(sample.current - sample.n_lagged, bool)
    found = np.outer(~outside, sample.per_regressor(outside, exog))
    if sample.recursive:
        found[:, sample.current :] = outside[:, None] != outside[:-1]
    return found
