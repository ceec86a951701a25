"""The prior of a fit of format 1 or 2, which did not store it.

Every number is spelled out and never changes, so such a fit goes on under the prior that it was
made with. The arrays are those that a new `Problem` works out, but for those of
the cycle, whose chains are not continued.
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units, robust_fit
from bpvar._draws.problem import HELD, minnesota_prior
from bpvar._priors.prior import Gamma, Minnesota
from bpvar._priors.settings import Settings
from bpvar._storage.schema import Arrays


def _atoms(settings: Settings, units: Units) -> Arrays:
    prior, given = settings.prior, settings.prior.var_scale
    hyperprior = (given.shape, given.rate) if isinstance(given, Gamma) else (0.0, 0.0)
    scale = given.shape / given.rate if isinstance(given, Gamma) else given
    floor = units.resolution**2 * isinstance(given, Gamma)
    var = prior.mean_var
    parts = np.array([[1, prior.mean_loc, var, prior.var_shape, scale, floor], [0, 0, 1, 1, 1, 0]])
    if settings.atoms == "anova":
        parts[0, 2], parts[1] = var / 2, (1, 0, var / 2, 5, 4, 0.25 * (floor > 0))
    order = [1, 0] if settings.atoms == "independent" else [0, 1]
    return {"atom_parts": parts[order], "atom_scale": np.array(hyperprior)}


def _own_lags(sample: Sample, i: int) -> np.ndarray:
    filled = sample.alone(i).filled()
    return robust_fit(filled.values, filled.regressors)


def _coefficients(sample: Sample, settings: Settings, units: Units) -> Arrays:
    r, given, found = sample.n_series, settings.prior.coefs, Arrays()
    outside = ~np.isin(np.arange(r), settings.phases) & bool(settings.cycle)
    exog = np.zeros(sample.current - sample.n_lagged, bool)
    held = np.outer(~outside, sample.per_regressor(outside, exog))
    if sample.recursive:
        held[:, sample.current :] = outside[:, None] != outside[:-1]
    mean, precision = np.zeros((2, *held.shape))
    if isinstance(given, Minnesota):
        mean, precision = minnesota_prior(sample, units, given)
    elif given == "learned":
        mean, precision = minnesota_prior(sample, units, Minnesota(1.0, 1.0, 1.0, 0.0))
        loose = minnesota_prior(sample, units, Minnesota(0.5, 0.4, 1.0, 0.0))[1]
        precision[outside], kind = loose[outside], np.full(held.shape, -1)
        kind[:, : sample.n_lagged] = np.tile(1 - np.eye(r, dtype=int), sample.lags)
        if sample.lags:
            mean[:, :r] = np.diag([_own_lags(sample, i)[0] > 0.5 for i in range(r)])
        found = {
            "tightness_kind": np.where(held | outside[:, None], -1, kind),
            "tightness_scale": np.array((0.03, 0.03) if settings.cycle else (0.2, 0.1)),
            "tightness_bounds": np.array([0.002, 3.0]),
        }
    mean[held], precision[held] = 0.0, HELD
    return found | {"coefs_mean": mean, "coefs_precision": precision}


def older_hyperparameters(sample: Sample, settings: Settings, units: Units) -> Arrays:
    """The prior that such a fit was made with."""
    found = _atoms(settings, units) | _coefficients(sample, settings, units)
    if settings.volatility == "stochastic":
        found["volatility"] = np.array([30.0, 1.2, 1.3, 0.01])
    return found
