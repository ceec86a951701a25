"""From a model and its data to the sampler's specification, tuning included."""

from dataclasses import dataclass

import numpy as np

from bpvar._data.design import Sample
from bpvar._data.scaling import Units, robust_fit, robust_scale
from bpvar._priors.gates import gate_table
from bpvar._priors.prior import Gamma, Minnesota, alpha_table
from bpvar._priors.settings import Settings
from bpvar._sampler.spec import ALL_MOVES, OWN, SHARED, SLIDE, Base, Design, Options, Part, Spec

LARGEST_EXACT_DISCOUNT = 0.3
MOST_EXTREME_ROWS = 10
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


def _extreme_rows(regressors: np.ndarray, prior_precision: np.ndarray) -> np.ndarray:
    """The rows of highest leverage, as long as the others still identify the coefficients."""
    rows, q = regressors.shape
    if q == 0:
        return np.zeros(0, np.int64)
    scale = np.array([robust_scale(column) or 1.0 for column in regressors.T])
    z = (regressors - np.median(regressors, axis=0)) / scale
    ridge = np.diag(prior_precision.min(axis=0) / scale**2 + 1e-9)
    usual = z / np.maximum(np.abs(z).max(axis=1, keepdims=True) / 4, 1) ** 2
    leverage = np.sum(z * np.linalg.solve(usual.T @ usual + ridge, z.T).T, axis=1)
    chosen = np.argsort(-leverage, kind="stable")[:MOST_EXTREME_ROWS]
    chosen = chosen[leverage[chosen] > max(0.5, 4 * q / rows)]
    keep = []
    for row in chosen:
        others = np.delete(usual, [*keep, row], axis=0)
        if np.linalg.eigvalsh(others.T @ others + ridge)[0] > 1e-4:
            keep.append(row)
    return np.sort(np.array(keep, np.int64))


def _bin_width(resid: np.ndarray) -> float:
    """About a fifth of the width of the modes of the residuals; 0 where bins would not pay."""
    if len(resid) < 64:
        return 0.0
    step, ordered = len(resid) // 16, np.sort(resid)
    spans = ordered[step:] - ordered[:-step]
    return float(np.median(spans)) * min(1.0, (400 / len(resid)) ** 0.25)


def default_max_sticks(settings: Settings, n_series: int) -> int:
    """Out of any slice's reach up to a discount of 0.3; beyond, a cap that keeps sweeps short."""
    if settings.discount > LARGEST_EXACT_DISCOUNT:
        return 1000
    return 1 << 14 if settings.discount == 0 else max(1 << 16, (1 << 21) // n_series)


def starting_coefs(spec: Spec) -> tuple[np.ndarray, np.ndarray]:
    """Robust coefficients, and the residuals that they leave."""
    coefs, resid = np.zeros(spec.design.prior_mean.shape), spec.values.copy()
    for i, q in enumerate(spec.design.n_regressors):
        own = resid[spec.start[i] : spec.start[i + 1]]
        if 0 < q < len(own) / 2:
            coefs[i, :q] = robust_fit(own, spec.regressors[:q].T)
            own -= coefs[i] @ spec.regressors
    return coefs, resid


def build_spec(problem: Problem, max_sticks: int) -> Spec:
    """Standardise the data, and choose the tuning from the data alone."""
    sample, settings, units = problem.sample, problem.settings, problem.units
    filled, lengths = sample.filled(), np.diff(sample.start)
    values = (filled.values - np.repeat(units.centre, lengths)) / np.repeat(units.scale, lengths)
    regressors = (filled.regressors - units.regressor_centre) / units.regressor_scale
    mean, precision = _coefficient_prior(problem)
    extreme = _extreme_rows(regressors, precision)
    design = Design(
        sample.lags,
        sample.current,
        sample.n_regressors.astype(np.int64),
        mean,
        precision,
        sample.missing,
        extreme,
        every=2 if len(extreme) or len(sample.missing) or settings.persistent else 4,
    )
    options = Options(
        settings.discount,
        settings.persistent,
        *settings.prior.persistence,
        slice_cap=1.0 if settings.discount else 0.1,
        max_sticks=max_sticks,
        moves=ALL_MOVES if settings.scheme == "H1" else ALL_MOVES & ~SLIDE,
        head_moves=int(np.clip(len(values) // 6, 12, 40 if settings.persistent else 100)),
    )
    spec = Spec(
        sample.start.astype(np.int64),
        values,
        np.ascontiguousarray(regressors.T),
        np.zeros(sample.n_series),
        design,
        gate_table(settings.scheme, sample.n_series, settings.discount),
        alpha_table(settings.prior, settings.scheme, sample.n_series),
        base_measure(problem),
        options,
    )
    resid = starting_coefs(spec)[1]
    widths = [_bin_width(resid[sample.span(i)]) for i in range(sample.n_series)]
    return spec._replace(bin_width=np.array(widths))
