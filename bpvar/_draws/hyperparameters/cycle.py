"""The prior of the business cycle."""

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._design.units import Units, residual_scale, robust_fit
from bpvar._priors import cycle as defaults
from bpvar._priors.settings import Settings


def _scale_and_drift(sample: Sample, i: int) -> tuple[float, float]:
    """Series i alone: the scale of its recessions, and the fall that would just end its growth.

    The scale is that of its residuals, less what the next period takes back: noise in the level.
    """
    alone = sample.alone(i)
    filled = alone.filled()
    lag_sum = robust_fit(filled.values, filled.regressors).sum()
    drift = np.nanmedian(alone.values) * np.clip(1 - lag_sum, 0, 2)
    centred = pd.Series(filled.series[0]).rank().to_numpy() - (len(filled.series[0]) + 1) / 2
    echo = centred[1:] @ centred[:-1] / (centred @ centred) + len(centred) ** -0.5
    lasting = np.clip(1 + defaults.ECHO_WEIGHT * echo, defaults.LEAST_LASTING, 1.0)
    return residual_scale(alone, 0) * lasting, max(float(drift), 0.0)


def cycle_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The fields of the sampler's `CyclePrior`."""
    if not settings.cycle:
        return {}
    months, r = 12 / settings.periods_per_year, sample.n_series
    chain = np.full(r, -1)
    chain[list(settings.phases)] = (
        settings.phases[0] if settings.cycle == "shared" else settings.phases
    )
    linked = settings.cycle == "linked" and len(settings.phases) > 1
    scale, drift = np.transpose([_scale_and_drift(sample, i) for i in range(r)]) / units.scale
    scale = scale * min(months, 3) ** defaults.SIZE_POWER
    spells = (defaults.IN_UPTURN, defaults.IN_DOWNTURN) if linked else (defaults.ALONE,) * 2
    memory = np.exp(-months / 12 / defaults.TREND_YEARS)
    found = (
        chain,
        linked,
        defaults.DEPTH,
        1 / defaults.VARIANCE,
        *defaults.transitions(months),
        np.array([0, 1, 1, 1, 1, 0]),
        np.array([0.96, 0.03, 0.01, 0.0, 0.0, 0.0]),
        0.04,
        np.array([defaults.rate_shapes(each, months) for each in spells]),
        defaults.rate_shapes(defaults.ALONE, months)[:2],
        np.column_stack([defaults.SIZE_MEAN * scale, defaults.SIZE_SD * scale, drift]),
        np.column_stack([np.full(r, memory), defaults.TREND_SD * np.sqrt(months / 12) * scale]),
    )
    names = "chain linked depth precision fixed slope deeper rate_of first first_common rates"
    names += " common_rates size trend"
    return {f"cycle_{k}": np.asarray(v) for k, v in zip(names.split(), found, strict=True)}
