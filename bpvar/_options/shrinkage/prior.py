"""A Minnesota prior whose tightness is learned (Giannone, Lenza and Primiceri, 2015)."""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units, robust_fit
from bpvar._draws.problem import minnesota_prior
from bpvar._options.protocol import Arrays
from bpvar._priors.prior import Minnesota

SCALES, LEAST, MOST = (0.2, 0.1), 0.002, 3.0  # half-Cauchy priors, within these bounds


def _is_persistent(sample: Sample, i: int) -> bool:
    """Whether a series' first lag is nearer 1 than 0, and so is shrunk toward a random walk."""
    filled = sample.alone(i).filled()
    return bool(robust_fit(filled.values, filled.regressors)[0] > 0.5)


def learned_prior(sample: Sample, units: Units) -> Arrays:
    """The coefficients' prior at a tightness of 1, and the prior of the two tightnesses.

    `tightness_kind` is 0 for own lags, 1 for other series' lags and -1 for all other regressors.
    """
    r, (mean, precision) = sample.n_series, minnesota_prior(sample, units, Minnesota(1.0, 1.0))
    kind = np.full(mean.shape, -1)
    if sample.lags:
        kind[:, : sample.n_lagged] = np.tile(1 - np.eye(r, dtype=int), sample.lags)
        mean[:, :r] = np.diag([_is_persistent(sample, i) for i in range(r)])
    return {
        "coefs_mean": mean,
        "coefs_precision": precision,
        "tightness_kind": kind,
        "tightness_scale": np.array(SCALES),
        "tightness_bounds": np.array([LEAST, MOST]),
    }
