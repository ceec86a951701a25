"""A model's whole prior as named arrays, in the sampler's units.

They are worked out once from the options and the data, and saved with the fit. The sampler and the
analyses read nothing else, so a saved fit goes on under its own prior whatever the defaults become.
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._draws.hyperparameters.atoms import atom_prior
from bpvar._draws.hyperparameters.coefficients import coefficient_prior
from bpvar._options.common.prior import shock_prior
from bpvar._options.cycle.leading_prior import leading_prior
from bpvar._options.cycle.prior import cycle_prior
from bpvar._options.quarterly.prior import with_quarterly_prior
from bpvar._options.slopes.prior import slope_prior
from bpvar._options.volatility.prior import volatility_prior
from bpvar._priors.settings import Settings

# Each gives the arrays of its own option, or none if the model lacks it.
_PARTS = (
    atom_prior,
    coefficient_prior,
    cycle_prior,
    leading_prior,
    volatility_prior,
    shock_prior,
    slope_prior,
)


def default_hyperparameters(
    sample: Sample, settings: Settings, units: Units
) -> dict[str, np.ndarray]:
    """The prior that a new fit gets."""
    found = {
        name: np.asarray(values)
        for part in _PARTS
        for name, values in part(sample, settings, units).items()
    }
    return with_quarterly_prior(found, sample)
