"""Slopes that switch, from the draws: by date, by regime, and whether they are stable."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.linear import reduced_form
from bpvar._analyses.regimes.merging import RegimeDraws, concentration_draws, prior_of_one, totals
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.problem import Problem
from bpvar._priors.gates import n_concentrations
from bpvar._priors.moments import marginal_concentrations
from bpvar._results.regimes.finder import observed_rows

_STABILITY_DRAWS = 400


def coefs_at(draws: Draws, row: int) -> np.ndarray:
    """The coefficients of one row, shaped like `draws.coefs`."""
    shift, coefs = draws.extras["slope_shift"], draws.coefs.copy()
    regime = draws.extras["slope_regime"][:, :, row, None, None]
    coefs[..., : shift.shape[3]] += np.take_along_axis(shift, regime, axis=2)[:, :, 0]
    return coefs


def slope_path(draws: Draws, i: int, j: int) -> np.ndarray:
    """Equation i's coefficient on regressor j, as (draws, rows)."""
    by_regime = draws.coefs[:, i, j, None] + draws.extras["slope_shift"][:, i, :, j]
    return np.take_along_axis(by_regime, draws.extras["slope_regime"][:, i], axis=1)


def regime_draws(problem: Problem, sample: Sample, draws: Draws) -> Iterator[RegimeDraws]:
    """Each series' chain, with its regimes placed by how differently they predict the sample."""
    prior, scheme, r = problem.hyperparameters, problem.settings.scheme, sample.n_series
    columns, extras = prior["slope_columns"], draws.extras
    design = np.column_stack([sample.filled().regressors[:, columns], np.ones(sample.n_rows)])
    root = np.asarray(np.linalg.qr(design / np.sqrt(sample.n_rows), mode="r"))
    alpha = concentration_draws(np.tile(prior["slope_alpha"], (n_concentrations(scheme, r), 1)))
    for i, own in enumerate(marginal_concentrations(scheme, r, alpha).T):
        path, seen = extras["slope_regime"][:, i], observed_rows(sample, [i])
        shifts = extras["slope_shift"][:, i][..., columns], extras["slope_intercept"][:, i]
        place = np.dstack(shifts) @ root.T / (problem.units.scale * problem.units.spread)[i]
        single = prior_of_one(own, 0.0, tuple(prior["slope_persistence"]), len(seen))
        size = totals(path[:, seen], place.shape[1])
        yield RegimeDraws(path, size, place, np.ones(place.shape), single)


def growth_factor(sample: Sample, draws: Draws) -> np.ndarray:
    """By how much a disturbance grows in a period, along each draw's path of regimes.

    It is the largest root of the product of the dates' companion matrices, per period. So its log
    estimates the top Lyapunov exponent, which is negative if the process is stationary (Bougerol
    and Picard, 1992). With constant slopes it is the usual largest root.
    """
    draws, r, size = draws.thinned(_STABILITY_DRAWS), sample.n_series, sample.n_lagged
    if size == 0:
        return np.zeros(len(draws))
    product, log_scale = np.tile(np.eye(size), (len(draws), 1, 1)), np.zeros(len(draws))
    rows = draws.extras["slope_regime"].shape[2]
    for row in range(rows):
        lagged = reduced_form(sample, coefs_at(draws, row)).lagged
        product = np.concatenate([lagged @ product, product[:, :-r]], axis=1)
        scale = np.abs(product).max(axis=(1, 2)).clip(1e-300)
        product, log_scale = product / scale[:, None, None], log_scale + np.log(scale)
    root = np.abs(np.linalg.eigvals(product)).max(axis=1)
    return np.exp(log_scale / rows) * root ** (1 / rows)
