"""The prior of the common shock.

Series i gains `loading[i] * f[t]`, where `f[t]` is normal with the standard deviation `sd[k]` of
its level k. The levels are a Markov chain with a law of three learned chances. With chance `rise`
the level goes up, by j steps with chance `(1 - tail) * tail**(j - 1)`, or stays if that would pass
the top. Otherwise it lasts with chance `(1 - fade) * lasting[k]`, so the wilder the briefer, or
falls to any lower level alike. A crisis shakes each series in its own way too: own shocks are
multiplied by `exp(spill * exposure[k])`.

Over their units the loadings are N(0, size^2) with a half-normal size, so that they vanish together
where the series share nothing. That density is multiplied by the power `breadth` of
`1 - sum(l^4) / sum(l^2)^2`, which is 0 where one series alone loads: the shock cannot pose as
one series' own. A leading indicator has the unit 0, and so no loading.
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.settings import Settings

# Two levels are ordinary times, and the rest crises. If those could last, the whole sample might
# sit one step higher at half the loadings, and chains would disagree on which.
LASTING = (1.0, 1.0, 0.75, 0.65, 0.55, 0.45, 0.35)
LEVELS_WITH_CYCLE = 2  # a crash is then the phases' to explain
SHAPES = ((1.5, 20.0), (1.5, 10.0), (2.0, 4.0), (2.0, 2.0))  # Beta: rise, fade, tail and spill
FIRST_DECAY = 0.4  # of the first row's chances, from each level to the next
BREADTH = 2.0


def shock_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The arrays of the description above."""
    if not settings.common_shock:
        return {}
    steps = np.arange(LEVELS_WITH_CYCLE if settings.cycle else len(LASTING))
    return {
        "shock_sd": 2.0**steps,
        "shock_exposure": np.log(2.0) * np.maximum(steps - 2, 0),
        "shock_lasting": np.array(LASTING)[steps],
        "shock_first": FIRST_DECAY**steps / np.sum(FIRST_DECAY**steps),
        "shock_shapes": np.array(SHAPES),
        "shock_unit": units.spread * ~np.isin(np.arange(sample.n_series), settings.leading),
        "shock_breadth": np.array(BREADTH),
    }
