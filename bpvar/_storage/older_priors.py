"""The prior of a fit of format 1 or 2, which did not store it.

Every number is spelled out and never changes, so such a fit goes on under the prior that it was
made with. The arrays are those that `bpvar._draws.hyperparameters` gives a new fit.
"""

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._design.units import Units, residual_scale, robust_fit
from bpvar._draws.hyperparameters.coefficients import HELD, minnesota_prior
from bpvar._options.cycle.transitions import Rows, moves, rate_shapes
from bpvar._priors.prior import Gamma, Minnesota
from bpvar._priors.settings import Settings
from bpvar._storage.schema import Arrays


def _atoms(settings: Settings, units: Units) -> Arrays:
    prior, given = settings.prior, settings.prior.var_scale
    hyperprior = (given.shape, given.rate) if isinstance(given, Gamma) else (0.0, 0.0)
    scale = given.shape / given.rate if isinstance(given, Gamma) else given
    floor = units.resolution**2 * isinstance(given, Gamma)
    var = prior.mean_var * (1 / 40**2 if settings.cycle and prior.standardize else 1.0)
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


def _effects(sample: Sample, settings: Settings, units: Units, months: float) -> Arrays:
    r, phases = sample.n_series, list(settings.phases)
    chain, scale, drift = np.full(r, -1), np.empty(r), np.empty(r)
    chain[phases] = phases[0] if settings.cycle == "shared" else phases
    for i in range(r):
        alone = sample.alone(i)
        ranks = pd.Series(alone.filled().series[0]).rank().to_numpy()
        centred = ranks - (len(ranks) + 1) / 2
        echo = centred[1:] @ centred[:-1] / (centred @ centred) + len(centred) ** -0.5
        scale[i] = residual_scale(alone, 0) * np.clip(1 + 5 * echo, 0.5, 1.0)
        drift[i] = np.nanmedian(alone.values) * np.clip(1 - _own_lags(sample, i).sum(), 0, 2)
    scale, phased = scale / units.scale * min(months, 3) ** -0.24, (chain >= 0)[:, None]
    size = np.column_stack([1.47 * scale, 0.12 * scale, np.maximum(drift, 0) / units.scale])
    trend = np.full(r, np.exp(-months / 12 / 30)), 0.22 * np.sqrt(months / 12) * scale
    return {
        "cycle_chain": chain,
        "cycle_base": np.zeros((r, 6)),
        "cycle_depth": (phased * np.array([0.0, -1.0, -2.2, -6.0, -20.0, 6.0]))[:, None],
        "cycle_size": size[:, None],
        "cycle_level": np.full(r, -1),
        "cycle_precision": np.array([1.0, 1.1, 1.6, 6.0, 60.0, 50.0]) ** (-1.0 * phased),
        "cycle_trend": np.column_stack(trend),
    }


def _transitions(months: float, linked: bool) -> Arrays:
    shares, kept = np.array([1.0, 0.35, 0.012, 0.01]), 0.65**months
    anew = kept * np.eye(4)[1] + (1 - kept) * shares / shares.sum()
    rows: Rows = [
        [("enter", dict(enumerate(shares[:3], 1))), (1.0, 0)],
        [("leave", 0), ("deepen", dict(enumerate(shares[1:], 2))), (1.0, 1)],
        [("leave", 0), (1.0, dict(enumerate(anew, 1)))],
        [(0.8 ** (months - 1), {1: 0.15, 2: 0.25, 3: 0.45, 4: 0.15}), (1.0, 0)],
        [(0.3**months, 4), (1.0, 5)],
        [(0.75**months, 5), (1.0, 0)],
    ]
    deepen = (1 - kept) * (1 - shares[0] / shares.sum())
    alone = {"enter": [rate_shapes(months, 45, 60)], "leave": [rate_shapes(months, 14, 60)]}
    by_link = {
        "enter": [rate_shapes(months, wait, 8) for wait in (160, 5)],
        "leave": [rate_shapes(months, wait, 8) for wait in (10, 50)],
    }
    rates = (by_link if linked else alone) | {"deepen": [(2.0, 2 * (1 - deepen) / deepen)]}
    link: Rows = [[("enter", 1), (1.0, 0)], [("leave", 0), (1.0, 1)]]
    if not linked:
        link = [[(1.0, 0)], [(1.0, 1)]]
    return moves("phase", [0.96, 0.03, 0.01, 0, 0, 0], rows, rates, 2) | moves(
        "link", [0.96, 0.04] if linked else [1.0, 0.0], link, alone, 1
    )


def older_hyperparameters(sample: Sample, settings: Settings, units: Units) -> Arrays:
    """The prior that such a fit was made with."""
    found = _atoms(settings, units) | _coefficients(sample, settings, units)
    if settings.volatility == "stochastic":
        found["volatility"] = np.array([30.0, 1.2, 1.3, 0.01])
    if settings.cycle:
        months = 12 / settings.periods_per_year
        linked = settings.cycle == "linked" and len(settings.phases) > 1
        found |= _effects(sample, settings, units, months) | _transitions(months, linked)
    return found
