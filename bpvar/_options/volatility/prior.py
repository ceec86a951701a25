"""The prior of stochastic volatility."""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.settings import Settings

PERSISTENCE = (30.0, 1.2)  # Beta
# The path's stationary standard deviation is half-normal. Its least value is as good as 0.
SPREAD_SCALE, LEAST_SPREAD = 1.3, 0.01


def volatility_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The four numbers above."""
    if settings.volatility != "stochastic":
        return {}
    return {"volatility": np.array([*PERSISTENCE, SPREAD_SCALE, LEAST_SPREAD])}
