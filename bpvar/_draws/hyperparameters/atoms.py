"""The base measure: the prior of a regime's intercept and variance."""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.base_measure import Part
from bpvar._priors.prior import Gamma
from bpvar._priors.settings import Settings

# ANOVA atoms: the own factor of a variance is IG(5, 4), which has mean 1.
OWN_SHAPE, OWN_SCALE, OWN_FLOOR = 5.0, 4.0, 0.25
# With a cycle the phase and the trend move the mean, and wide intercepts would compete with them.
_CYCLE_NARROWING = 1 / 40**2


def atom_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The shared and the own `Part` of an atom, and the Gamma prior of a learned scale, or 0s."""
    prior = settings.prior
    scale, hyperprior, floor = prior.var_scale, (0.0, 0.0), 0.0
    if isinstance(scale, Gamma):
        hyperprior, floor = (scale.shape, scale.rate), units.resolution**2
        scale = scale.shape / scale.rate
    narrow = settings.cycle and prior.standardize
    mean_var = prior.mean_var * (_CYCLE_NARROWING if narrow else 1.0)
    whole = Part(True, prior.mean_loc, mean_var, prior.var_shape, scale, floor)
    unused = Part(False, 0.0, 1.0, 1.0, 1.0, 0.0)
    own = Part(True, 0.0, mean_var / 2, OWN_SHAPE, OWN_SCALE, OWN_FLOOR if floor else 0.0)
    parts = {
        "common": (whole, unused),
        "independent": (unused, whole),
        "anova": (whole._replace(var=mean_var / 2), own),
    }
    return {
        "atom_parts": np.array(parts[settings.atoms], float),
        "atom_scale": np.array(hyperprior),
    }
