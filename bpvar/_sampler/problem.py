"""From a model and its data to the sampler's specification, tuning included."""

from dataclasses import dataclass

import numpy as np

from bpvar._data.design import Sample
from bpvar._data.scaling import Units
from bpvar._priors.gates import gate_table
from bpvar._priors.prior import Gamma, Minnesota, alpha_table
from bpvar._priors.settings import Settings
from bpvar._sampler.spec import OWN, SHARED, Base, Design, Options, Part, Spec
from bpvar._sampler.tuning import choose_tuning, extreme_rows, starting_coefs

LARGEST_EXACT_DISCOUNT = 0.3
# ANOVA atoms: the own factor of a variance is IG(5, 4), which has mean 1.
OWN_SHAPE, OWN_SCALE, OWN_FLOOR = 5.0, 4.0, 0.25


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
    whole = Part(True, prior.mean_loc, prior.mean_var, prior.var_shape, scale, floor)
    unused = Part(False, 0.0, 1.0, 1.0, 1.0, 0.0)
    if atoms == "common":
        return Base((whole, unused), SHARED, *hyperprior)
    if atoms == "independent":
        return Base((unused, whole), OWN, *hyperprior)
    own = Part(True, 0.0, prior.mean_var / 2, OWN_SHAPE, OWN_SCALE, OWN_FLOOR if floor else 0.0)
    return Base((whole._replace(var=prior.mean_var / 2), own), SHARED, *hyperprior)


def _coefficient_prior(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    sample, prior, spread = problem.sample, problem.settings.prior.coefs, problem.units.spread
    r, q = sample.n_series, sample.n_regressors[-1]
    mean, precision = np.zeros((r, q)), np.zeros((r, q))
    if isinstance(prior, Minnesota):
        relative = np.divide.outer(spread, spread)
        first_lag = prior.tightness * relative * np.where(np.eye(r), 1.0, prior.cross)
        for lag in range(sample.lags):
            precision[:, lag * r : (lag + 1) * r] = ((lag + 1) ** prior.decay / first_lag) ** 2
        precision[:, sample.current :] = relative[:, : q - sample.current] ** -2
        if sample.lags:
            mean[:, :r] = prior.own_lag * np.eye(r)
    return mean, precision


def default_max_sticks(settings: Settings, n_series: int) -> int:
    """Out of any slice's reach up to a discount of 0.3; beyond, a cap that keeps sweeps short."""
    if settings.discount > LARGEST_EXACT_DISCOUNT:
        return 1000
    return 1 << 14 if settings.discount == 0 else max(1 << 16, (1 << 21) // n_series)


def build_spec(problem: Problem, max_sticks: int) -> Spec:
    """Standardise the data, and choose the tuning from the data alone."""
    sample, settings, units = problem.sample, problem.settings, problem.units
    filled, lengths = sample.filled(), np.diff(sample.start)
    values = (filled.values - np.repeat(units.centre, lengths)) / np.repeat(units.scale, lengths)
    regressors = (filled.regressors - units.regressor_centre) / units.regressor_scale
    mean, precision = _coefficient_prior(problem)
    design = Design(
        sample.lags,
        sample.current,
        sample.n_regressors.astype(np.int64),
        mean,
        precision,
        sample.missing,
        extreme_rows(regressors, precision),
    )
    start, regressors = sample.start.astype(np.int64), np.ascontiguousarray(regressors.T)
    base, alpha = (
        base_measure(problem),
        alpha_table(settings.prior, settings.scheme, sample.n_series),
    )
    resid = starting_coefs(start, values, regressors, design)[1]
    return Spec(
        start,
        values,
        regressors,
        design,
        gate_table(settings.scheme, sample.n_series, settings.discount),
        alpha,
        base,
        Options(settings.discount, settings.persistent, *settings.prior.persistence, max_sticks),
        choose_tuning(settings, design, base, np.split(resid, start[1:-1])),
    )
