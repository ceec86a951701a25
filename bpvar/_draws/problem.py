"""A model with its data, and the base measure that follows from them."""

from dataclasses import dataclass

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.base_measure import OWN, SHARED, Base, Part
from bpvar._priors.prior import Gamma
from bpvar._priors.settings import Settings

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
