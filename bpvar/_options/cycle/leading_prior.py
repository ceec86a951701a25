"""The prior of the leading indicators' effects on entering and leaving recession.

Each indicator, for each phase, either has no effect or acts through the average of its past with
one of a few half-lives: the spike and slab of Mitchell and Beauchamp (1988).
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._options.cycle.memory import memories
from bpvar._priors.settings import Settings

HALF_LIVES = np.array([2.0, 4.0, 8.0])  # months
# Of the log odds of entering and of leaving, per standard deviation of that average.
EFFECT_SD = np.array([4.0, 0.7])
EXPECTED = 0.9  # the number of indicators with an effect
BOUND = 3.0  # standard deviations: further values count as that far
CEILING = 3.0  # of all indicators' joint effect on the log odds


def leading_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The indicators' units and averaging, in the user's units, and the prior of the effects."""
    if not settings.leading:
        return {}
    values = np.column_stack([sample.series[i] for i in settings.leading])
    centre = np.nanmedian(values, axis=0)
    # The deviation without the outer 1% at each end, so that one wild month does not set the scale.
    inner = np.clip(values, *np.nanquantile(values, [0.01, 0.99], axis=0))
    scale = np.maximum(np.nanstd(inner, axis=0), 0.1 * np.nanstd(values, axis=0))
    own, keep = (
        np.column_stack([centre, scale]),
        0.5 ** (12 / settings.periods_per_year / HALF_LIVES),
    )
    return {
        "leading_units": own,
        "leading_keep": keep,
        "leading_limits": np.array([BOUND, CEILING]),
        "leading_spread": memories(values, own, keep, BOUND).std(axis=0),
        "leading_sd": EFFECT_SD,
        "leading_chance": np.array(EXPECTED / len(settings.leading)),
    }
