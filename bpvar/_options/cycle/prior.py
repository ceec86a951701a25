"""The prior of the business cycle, for the data at hand."""

from typing import NamedTuple

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units, residual_scale
from bpvar._options.cycle import defaults
from bpvar._options.cycle.defaults import (
    CRASH,
    DEEP,
    DIP,
    EXPANSION,
    MILD,
    ONSET,
    REBOUND,
    SEVERE,
    STALL,
    STOPPAGE,
    SURGE,
)
from bpvar._options.cycle.directions import (
    EITHER,
    FALLS,
    autocorrelation,
    chains,
    directions,
)
from bpvar._options.cycle.persistence import net_growth
from bpvar._priors.settings import Settings

# A series' learned sizes: the fall in recession, growth in expansion, the further fall in a deep or
# severe recession, the fall in a crash and the rise in a rebound.
_FALL, _GROWTH, _DEEPER, _CRASH, _REBOUND = range(5)
_NO_TREND = 1e-4


class _Effect(NamedTuple):
    """One series' part of the sampler's `Effect`, in units of its scale."""

    base: np.ndarray
    depth: np.ndarray
    size: np.ndarray
    variance: np.ndarray
    trend: float  # its drift over a year


def _scale(alone: Sample, least: float) -> float:
    """That of the residuals, less what the next period takes back: noise in the level."""
    echo = autocorrelation(alone) + len(alone.series[0]) ** -0.5
    lasting = np.clip(1 + defaults.ECHO_WEIGHT * echo, least, 1.0)
    return residual_scale(alone, 0) * lasting


def _depths(steps: np.ndarray) -> np.ndarray:
    """What each size does in each state. A deep and a severe recession fall `steps` more."""
    depth = np.zeros((5, len(defaults.STATES)))
    depth[_FALL, [MILD, DEEP, SEVERE]] = -1 - np.r_[0, steps]
    depth[_FALL, ONSET] = -defaults.ONSET_FALL
    depth[_DEEPER, [DEEP, SEVERE]] = -1, -2
    depth[_GROWTH, EXPANSION], depth[_CRASH, CRASH] = 1, -1
    depth[_REBOUND, [REBOUND, STOPPAGE]] = 1, -1
    return depth


def _falling(values: np.ndarray, growth: float, given: defaults.Sizes) -> _Effect:
    """For a series that falls in recessions: its `values` less their median, which is `growth`."""
    steady = given.steady * (growth - defaults.STEADY_GROWTH)
    fall = max(given.fall, given.gap - max(growth, 0), -growth, steady)
    extremes = defaults.EXTREME_SHARE * np.array([-np.nanmin(values), np.nanmax(values)])
    crash, rebound = np.maximum((defaults.CRASH_FALL, defaults.REBOUND_RISE), extremes)
    base = np.full(len(defaults.STATES), -growth)  # the sampler's 0 is the median
    base[[SURGE, DIP]] = defaults.SURGE_RISE, -defaults.SURGE_RISE
    base[STALL] -= defaults.STALL_FALL * max(growth, 0)
    size = np.empty((5, 3))
    size[_FALL] = fall, given.fall_sd, given.least * fall
    size[_GROWTH] = max(growth, 0), defaults.GROWTH_SD, 0
    size[_DEEPER] = 0, defaults.DEEPER_SD, -given.deeper[0] / 2
    size[[_CRASH, _REBOUND]] = np.outer((crash, rebound), defaults.EXTREME_SIZE)
    variance = np.ones(len(base))
    variance[:CRASH], variance[[SURGE, DIP]] = given.variance, defaults.SURGE_VARIANCE
    spread = defaults.EXTREME_SPREAD * np.array([crash, rebound, rebound])
    variance[[CRASH, REBOUND, STOPPAGE]] = spread**2
    trend = given.trend if growth > defaults.SHRINKING else _NO_TREND
    return _Effect(base, _depths(np.array(given.deeper) / fall), size, variance, trend)


def _either_way() -> _Effect:
    """For a series whose response to each kind of state may have any sign, or be none."""
    depth, size = _depths(np.array([1.0, 3.0])), np.tile([0, defaults.RESPONSE_SD, -np.inf], (5, 1))
    depth[_GROWTH], size[_GROWTH, 1] = 1, defaults.GROWTH_SD
    size[[_CRASH, _REBOUND], 1] = defaults.CRASH_FALL, defaults.REBOUND_RISE
    ones = np.ones(len(defaults.STATES))
    return _Effect(0 * ones, depth, size, ones, _NO_TREND)


def cycle_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The sampler's `Effect`, and the `Moves` of the phases and of their link."""
    if not settings.cycle:
        return {}
    months, several = 12 / settings.periods_per_year, len(settings.phases) > 1
    chain, way = chains(sample, settings), directions(sample, settings)
    shared = several and settings.cycle == "shared"
    given = defaults.sizes(settings)
    effects, scale, growth = [], units.spread.copy(), np.zeros(sample.n_series)
    for i in range(sample.n_series):
        if way[i] == EITHER:
            effects.append(_either_way())
            continue
        scale[i] = _scale(sample.alone(i), given.lasting) / units.scale[i]
        values = (
            way[i] * net_growth(sample, settings, i, given.lagged) / (scale[i] * units.scale[i])
        )
        # What rises in recessions may rise at all times, as prices do: no rise is then no landmark.
        median, least = np.nanmedian(values), -np.inf if way[i] == FALLS else 0.0
        growth[i] = np.clip(median, least, defaults.MOST_GROWTH if shared else np.inf)
        own = _falling(values - median, growth[i], given)
        effects.append(own._replace(base=way[i] * own.base, depth=way[i] * own.depth))
    base, depth, size, variance, trend = map(np.array, zip(*effects, strict=True))
    found = defaults.transitions(settings, np.median(growth[way != EITHER]) <= defaults.SHRINKING)
    states, keep = len(found["phase_first"]), np.exp(-months / 12 / given.memory)
    return found | {
        "cycle_chain": chain,
        "cycle_base": scale[:, None] * base[:, :states],
        "cycle_depth": (chain >= 0)[:, None, None] * depth[..., :states],
        "cycle_size": scale[:, None, None] * size,
        "cycle_level": np.where(way == EITHER, -1, _GROWTH),
        "cycle_precision": 1 / variance[:, :states],
        "cycle_trend": np.column_stack([keep + 0 * scale, trend * np.sqrt(months / 12) * scale]),
    }
