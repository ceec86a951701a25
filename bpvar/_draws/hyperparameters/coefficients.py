"""The coefficients' prior: flat, or the Minnesota prior of Litterman (1986).

A learned tightness follows Giannone, Lenza and Primiceri (2015).
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._options.cycle.persistence import is_persistent, phase_carries_growth
from bpvar._priors.prior import Minnesota
from bpvar._priors.settings import Settings

SCALES, LEAST, MOST = (0.2, 0.1), 0.002, 3.0  # half-Cauchy priors, within these bounds
SCALES_WITH_CYCLE = (0.04, 0.03)  # the phase then carries the persistence of growth
# A column without a phase must not loosen the others' lags, which would dilute their phases.
WITHOUT_PHASE = Minnesota(0.5, 0.4)
BESIDE_PHASE = 0.03  # the tightness of own lags where the phase carries lasting growth
HELD = 1e12  # a precision that holds a coefficient at 0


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


def outside_cycle(sample: Sample, settings: Settings) -> np.ndarray:
    """Which series have no phase in a model with a cycle."""
    return ~np.isin(np.arange(sample.n_series), settings.phases) & bool(settings.cycle)


def _excluded(sample: Sample, settings: Settings) -> np.ndarray:
    """The coefficients that are held at 0.

    A column without a phase, such as unemployment, would explain the others' recessions away. So
    it stays out of their equations, while they enter its own. Leading indicators keep to
    themselves, and reach the others through the chances of recession alone.
    """
    outside = outside_cycle(sample, settings)
    leading = np.isin(np.arange(sample.n_series), settings.leading)
    apart = np.outer(~outside, outside) | (leading[:, None] != leading)
    exog = np.zeros(sample.current - sample.n_lagged, bool)
    found = np.array([sample.per_regressor(row, exog) for row in apart])
    return found


def _learned(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    r, outside = sample.n_series, outside_cycle(sample, settings)
    mean, precision = minnesota_prior(sample, units, Minnesota(1.0, 1.0))
    precision[outside] = minnesota_prior(sample, units, WITHOUT_PHASE)[1][outside]
    kind = np.full(mean.shape, -1)
    kind[:, : sample.n_lagged] = np.tile(1 - np.eye(r, dtype=int), sample.lags)
    kind[outside] = -1
    for i in range(r if sample.lags else 0):
        if phase_carries_growth(sample, settings, i):
            precision[i, kind[i] == 0] /= BESIDE_PHASE**2
            kind[i, kind[i] == 0] = -1
        else:
            mean[i, i] = is_persistent(sample, i)
    return {
        "coefs_mean": mean,
        "coefs_precision": precision,
        "tightness_kind": kind,
        "tightness_scale": np.array(SCALES_WITH_CYCLE if settings.cycle else SCALES),
        "tightness_bounds": np.array([LEAST, MOST]),
    }


def coefficient_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """Each coefficient's mean and precision; 0 is flat.

    Where `tightness_kind` is 0 (own lags) or 1 (others' lags), that is at a tightness of 1.
    """
    prior, held = settings.prior.coefs, _excluded(sample, settings)
    if prior == "learned":
        found = _learned(sample, settings, units)
        found["tightness_kind"][held] = -1
    else:
        flat = np.zeros(held.shape), np.zeros(held.shape)
        both = minnesota_prior(sample, units, prior) if isinstance(prior, Minnesota) else flat
        found = dict(zip(("coefs_mean", "coefs_precision"), both, strict=True))
    found["coefs_mean"][held], found["coefs_precision"][held] = 0.0, HELD
    return found
