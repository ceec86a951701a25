"""The prior of the business cycle, for the data at hand."""

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._design.units import Units, residual_scale
from bpvar._draws.hyperparameters.directions import EITHER, chains, directions
from bpvar._priors import cycle as defaults
from bpvar._priors.cycle import CRASH, DEEP, DIP, EXPANSION, MILD, REBOUND, SEVERE, SURGE
from bpvar._priors.settings import Settings

# A series' learned sizes: the fall in recession, growth in expansion, the further fall in a deep or
# severe recession, the fall in a crash and the rise in a rebound.
_FALL, _GROWTH, _DEEPER, _CRASH, _REBOUND = range(5)
_Effect = tuple[np.ndarray, np.ndarray, np.ndarray]  # base, depth and size of one series


def autocorrelation(alone: Sample) -> float:
    """Of a lone series' ranks, at one lag."""
    ranks = pd.Series(alone.filled().series[0]).rank().to_numpy()
    centred = ranks - ranks.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def _scale(alone: Sample) -> float:
    """That of the residuals, less what the next period takes back: noise in the level."""
    echo = autocorrelation(alone) + len(alone.series[0]) ** -0.5
    lasting = np.clip(1 + defaults.ECHO_WEIGHT * echo, defaults.LEAST_LASTING, 1.0)
    return residual_scale(alone, 0) * lasting


def _depths(steps: np.ndarray) -> np.ndarray:
    """What each size does in each state. A deep and a severe recession fall `steps` more."""
    depth = np.zeros((5, len(defaults.STATES)))
    depth[_FALL, [MILD, DEEP, SEVERE]] = -1 - np.r_[0, steps]
    depth[_DEEPER, [DEEP, SEVERE]] = -1, -2
    depth[_GROWTH, EXPANSION], depth[_CRASH, CRASH], depth[_REBOUND, REBOUND] = 1, -1, 1
    return depth


def _falling(growth: float, longer: bool, share: float) -> _Effect:
    """For a series that falls in recessions and has that median growth, in units of its scale."""
    fall = max(share * defaults.FALL[longer], growth - defaults.STEADY_GROWTH)
    steps = share * np.array(defaults.DEEPER[longer])
    base = np.full(len(defaults.STATES), -growth)  # the sampler's 0 is the median
    base[[SURGE, DIP]] = defaults.SURGE_RISE, -defaults.DIP_FALL
    size = np.empty((5, 3))
    size[_FALL] = fall * np.array([1, defaults.FALL_SD, defaults.LEAST_FALL])
    size[_GROWTH] = max(growth, 0), defaults.GROWTH_SD, 0
    size[_DEEPER] = 0, defaults.DEEPER_SD, -defaults.LEAST_FALL * steps[0]
    size[_CRASH], size[_REBOUND] = defaults.CRASH_FALL, defaults.REBOUND_RISE
    return base, _depths(steps / fall), size


def _either_way() -> _Effect:
    """For a series whose response to each kind of state may have any sign, or be none."""
    depth, size = _depths(np.array([1.0, 3.0])), np.tile([0, defaults.RESPONSE_SD, -np.inf], (5, 1))
    depth[_GROWTH] = 1
    size[[_GROWTH, _CRASH, _REBOUND], 1] = (
        defaults.GROWTH_SD,
        defaults.CRASH_FALL[0],
        defaults.REBOUND_RISE[0],
    )
    return np.zeros(len(defaults.STATES)), depth, size


def cycle_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The sampler's `Effect`, and the `Moves` of the phases and of their link."""
    if not settings.cycle:
        return {}
    months, several = 12 / settings.periods_per_year, len(settings.phases) > 1
    found = defaults.transitions(months, several and settings.cycle == "linked")
    chain, way, states = (
        chains(sample, settings),
        directions(sample, settings),
        len(found["phase_first"]),
    )
    share = defaults.SHARED_FALL if several and settings.cycle == "shared" else 1.0
    effects, scale = [], units.spread.copy()
    for i in range(sample.n_series):
        if way[i] == EITHER:
            effects.append(_either_way())
            continue
        alone = sample.alone(i)
        scale[i] = _scale(alone) / units.scale[i]
        median = np.nanmedian(alone.values) / units.scale[i]
        base, depth, size = _falling(way[i] * median / scale[i], months > 1, share)
        effects.append((way[i] * base, way[i] * depth, size))
    base, depth, size = map(np.array, zip(*effects, strict=True))
    # Only a series with a direction has a trend, and shocks that grow in a recession.
    directed = way != EITHER
    drift = np.where(directed, defaults.TREND_SD * np.sqrt(months / 12), 1e-4) * scale
    return found | {
        "cycle_chain": chain,
        "cycle_base": scale[:, None] * base[:, :states],
        "cycle_depth": (chain >= 0)[:, None, None] * depth[..., :states],
        "cycle_size": scale[:, None, None] * size,
        "cycle_level": np.where(directed, _GROWTH, -1),
        "cycle_precision": np.where(directed[:, None], 1 / defaults.VARIANCE[:states], 1.0),
        "cycle_trend": np.column_stack(
            [np.full(len(way), np.exp(-months / 12 / defaults.TREND_YEARS)), drift]
        ),
    }
