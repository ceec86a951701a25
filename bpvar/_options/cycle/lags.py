"""The cycle's defaults, and what it changes in the coefficients' prior."""

from typing import Any

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._draws.problem import holding, minnesota_prior
from bpvar._options.cycle.defaults import sizes
from bpvar._options.cycle.leading_prior import leading_prior
from bpvar._options.cycle.persistence import phase_carries_growth
from bpvar._options.cycle.prior import cycle_prior
from bpvar._options.protocol import Arrays
from bpvar._priors.prior import Gamma, Minnesota
from bpvar._priors.settings import Settings

SCALES = (0.04, 0.03)  # the phase carries the persistence of growth
# A column without a phase must not loosen the others' lags, which would dilute their phases.
WITHOUT_PHASE = Minnesota(0.5, 0.4)
BESIDE_PHASE = 0.03  # the tightness of own lags where the phase carries lasting growth


def cycle_defaults(settings: Settings) -> dict[str, Any]:
    """For what the user left None."""
    found: dict[str, Any] = {"persistent": True, "coefs": "learned"}
    few = settings.cycle == "shared" or len(settings.phases) <= 3
    found["shocks"] = "recursive" if few else "independent"
    if settings.prior.standardize:
        shape = settings.prior.var_shape or sizes(settings).var_shape
        found |= {"mean_var": 4 / 40**2, "var_shape": shape, "var_scale": Gamma(1.0, 1.5 / shape)}
    return found


def whole_prior(found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
    """The hyperparameters with the cycle's own, and with columns without a phase kept apart."""
    series = np.arange(sample.n_series)
    outside, leading = ~np.isin(series, settings.phases), np.isin(series, settings.leading)
    if "tightness_kind" in found:
        mean, precision, kind = (
            found[name] for name in ("coefs_mean", "coefs_precision", "tightness_kind")
        )
        precision[outside] = minnesota_prior(sample, units, WITHOUT_PHASE)[1][outside]
        kind[outside], found["tightness_scale"] = -1, np.array(SCALES)
        for i in range(sample.n_series if sample.lags else 0):
            if phase_carries_growth(sample, settings, i):
                precision[i, kind[i] == 0] /= BESIDE_PHASE**2
                kind[i, kind[i] == 0], mean[i, i] = -1, 0
    apart = np.outer(~outside, outside) | (leading[:, None] != leading)
    exog = np.zeros(sample.current - sample.n_lagged, bool)
    found = holding(found, np.array([sample.per_regressor(row, exog) for row in apart]))
    return found | cycle_prior(sample, settings, units) | leading_prior(sample, settings, units)
