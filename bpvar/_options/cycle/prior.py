"""The prior of the business cycle, for the data at hand."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._draws.problem import HELD, holding
from bpvar._options.cycle import ladder, measures
from bpvar._options.cycle.ladder import Numbers
from bpvar._options.cycle.memory import memories
from bpvar._options.cycle.state import CONSTANT, LOADING
from bpvar._options.protocol import Arrays
from bpvar._priors.prior import Gamma
from bpvar._priors.settings import Settings

_LEVELS = np.arange(-4, 2) / 2  # of the shock's volatility, in rungs from the index's noise


def cycle_defaults(settings: Settings) -> dict[str, Any]:
    """Regimes that last, and carry the volatility: wide intercepts would compete with the phase."""
    found, numbers = {"persistent": True, "coefs": "own", "shocks": "recursive"}, ladder.NUMBERS
    if not settings.prior.standardize:
        return found
    shape = settings.prior.var_shape or numbers.var_shape
    scale = Gamma(1.0, 1 / shape)  # a typical variance is about 1, whatever the shape
    return found | {"mean_var": numbers.intercept_sd**2, "var_shape": shape, "var_scale": scale}


class _Measured(NamedTuple):
    """What the data set, by column."""

    values: np.ndarray
    groups: list[list[int]]  # the columns that date each chain
    indices: list[measures.Index]
    noise: np.ndarray  # the spread of what its lags leave
    ties: np.ndarray  # (columns, columns)


def _measured(sample: Sample, settings: Settings) -> _Measured:
    """The ties say how alike two columns' noises are, beyond what a common shock would give.

    Without them, two near copies would pass for the factor, and all other indicators for noise.
    """
    numbers, values, phases = ladder.NUMBERS, measures.observed(sample), list(settings.phases)
    groups, indices = [phases] if settings.has_one_chain else [[i] for i in phases], []
    left = np.diff(values, axis=0, prepend=np.nan)  # of a column without a phase
    for members in groups:
        rises = np.isin(members, settings.countercyclical)
        own = values[:, members], rises, sample.lags, numbers, settings.periods_per_year
        indices.append(measures.index(*own))
        left[:, members] = indices[-1].left
    floor = numbers.copy * settings.common_shock
    ties = np.tril((abs(measures.rank_correlations(left)) - floor).clip(0) / (1 - floor), -1)
    return _Measured(values, groups, indices, measures.spread(left, numbers.trim), ties)


def cycle_units(found: Units, sample: Sample, settings: Settings) -> Units:
    """Scale each column with a phase by its noise under the cycle's lags, which keep what lasts."""
    if settings.prior.coefs != "own" or not settings.prior.standardize:
        return found
    given, phases, scale = _measured(sample, settings), list(settings.phases), found.scale.copy()
    tied = given.ties.max(axis=1) * sample.recursive
    scale[phases] = (given.noise * np.sqrt(1 - tied**2).clip(ladder.NUMBERS.tight))[phases]
    exog = found.regressor_scale[sample.n_lagged : sample.current]
    resolution = min(found.resolution * (found.scale / scale).max(), 0.5)
    scales = {"scale": scale, "regressor_scale": sample.per_regressor(scale, exog)}
    return replace(found, resolution=resolution, **scales)


def _coefficients(
    found: Arrays,
    sample: Sample,
    settings: Settings,
    units: Units,
    given: _Measured,
    nearest: np.ndarray,
) -> Arrays:
    """Amend the coefficients' prior.

    A column without a phase, such as unemployment, would explain the others' recessions away, so it
    stays out of their equations. Leading indicators reach them through the odds of recession alone.
    """
    numbers, r, series = ladder.NUMBERS, sample.n_series, np.arange(sample.n_series)
    mean, precision = found["coefs_mean"].copy(), found["coefs_precision"].copy()
    dated, leading = np.isin(series, settings.phases), np.isin(series, settings.leading)
    if settings.prior.coefs == "own":
        mean[:, : sample.n_lagged], precision[:, : sample.n_lagged] = 0.0, HELD
        order = np.arange(1, sample.lags + 1)
        for members, index in zip(given.groups, given.indices, strict=True):
            for i, lags in zip(members, index.lags, strict=True):
                own = i, slice(i, sample.n_lagged, r)
                mean[own], precision[own] = lags, numbers.tight**-2
        for i in series[~dated]:
            for j in nearest[i], i:
                relative = units.spread[i] / units.spread[j]
                precision[i, j : sample.n_lagged : r] = (order / relative) ** 2
            first = np.nan_to_num(pd.Series(sample.series[i]).autocorr())
            mean[i, i : sample.n_lagged : r] = first * (order == 1)
    if sample.recursive and (settings.sparse_shocks or settings.prior.coefs == "own"):
        sd = np.divide.outer(given.noise / units.scale, given.noise / units.scale)
        sd *= given.ties if settings.sparse_shocks else 1.0
        precision[:, sample.current :] = np.maximum(sd[:, :-1], HELD**-0.5) ** -2
    apart = np.outer(dated, ~dated) | (leading[:, None] != leading)
    exog = np.zeros(sample.current - sample.n_lagged, bool)
    held = np.array([sample.per_regressor(row, exog) for row in apart]) | (precision > 0.99 * HELD)
    return holding(found | {"coefs_mean": mean, "coefs_precision": precision}, held)


def line_precision(sd: np.ndarray, weights: list[np.ndarray], tight: float) -> np.ndarray:
    """Of constants and loadings that vary freely by `sd`, while each weighted sum stays put."""
    one = np.diag(sd**-2.0) + sum(np.outer(weight, weight) for weight in weights) / tight**2
    return np.einsum("ij,ab->iajb", one, np.eye(2))


def _link(settings: Settings, numbers: Numbers) -> Arrays:
    """A common chain of upturns and downturns, as frequent as one economy's. It moves the odds."""
    sd = np.array([numbers.enter_sd, numbers.leave_sd])
    moves, effect = np.ones((1, 1)), np.ones((1, 2))
    if settings.cycle == "linked" and len(settings.phases) > 1:
        rates = numbers.enter, numbers.leave
        down, up = (ladder.chance(rate, settings.periods_per_year) for rate in rates)
        moves = np.array([[1 - down, down], [up, 1 - up]])
        effect = np.exp(numbers.sway * sd * [[0, 1], [1, 0]])
    first = ladder.stationary(moves)
    # An economy is mostly in the link's own phase, so the rates of the two stay about the same.
    usual = np.sum(np.column_stack([first, first[::-1]]) * effect, axis=0)
    odds = np.stack(np.broadcast_arrays(np.log(effect / usual), sd), axis=2)
    return {"link_first": first, "link_transition": moves, "odds": odds}


def _leading(sample: Sample, settings: Settings, numbers: Numbers) -> Arrays:
    """The indicators' units and averaging, in the user's units, and the prior of the effects.

    Each has no effect, or acts through the average of its past with one of three half-lives: the
    spike and slab of Mitchell and Beauchamp (1988).
    """
    if not settings.leading:
        return {}
    values = np.column_stack([sample.series[i] for i in settings.leading])
    centre = np.nanmedian(values, axis=0)
    own = np.column_stack([centre, measures.spread(values - centre, numbers.trim)])
    keep = 0.5 ** (1 / settings.periods_per_year / (numbers.half_life * np.array([0.5, 1, 2])))
    return {
        "leading_units": own,
        "leading_keep": keep,
        "leading_limits": np.full(2, numbers.ceiling),
        "leading_spread": memories(values, own, keep, numbers.ceiling).std(axis=0),
        "leading_sd": numbers.sway * np.array([numbers.enter_sd, numbers.leave_sd]),
        "leading_chance": np.array(1 / (len(settings.leading) + 1)),
    }


def cycle_prior(found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
    """Add the sampler's `FactorPrior`, a factor for each chain of phases, and set the lags."""
    numbers, per_year, r = ladder.NUMBERS, settings.periods_per_year, sample.n_series
    given, phases, one = _measured(sample, settings), list(settings.phases), settings.has_one_chain
    # A column without a phase follows that of the column most like it.
    nearest = abs(measures.rank_correlations(measures.yearly(given.values, per_year)))[phases]
    nearest = nearest.argmax(axis=0)
    nearest[phases] = range(len(phases))
    chain = np.where(np.isin(range(r), settings.leading), -1, nearest * (not one))
    amended = _coefficients(found, sample, settings, units, given, np.take(phases, nearest))
    # From a lasting change of a series, in the user's units, to that of its offset.
    lags = amended["coefs_mean"][:, : sample.n_lagged].reshape(r, sample.lags, r)
    into = (1 - np.einsum("ili->i", lags) * (settings.prior.coefs == "own")) / units.scale

    moves, size, recession = ladder.ladder(numbers, per_year)
    beyond = np.where(size < 0, size + 1, size)  # the first rung
    has_shock, groups = one and settings.common_shock, given.groups
    line, sd = np.zeros((r, 2)), units.spread.copy()
    line[:, CONSTANT] = into * (np.nanmedian(given.values, axis=0) - units.centre) * (chain >= 0)
    weights, means, wilder, laws = [], [], [], []
    for members, index in zip(groups, given.indices, strict=True):
        line[members, LOADING] = into[members] * index.loading
        typical = np.sqrt(np.mean((index.loading / index.change) ** 2))
        sd[members] = typical * into[members] * index.change
        weights.append(np.bincount(members, index.weight / into[members], r))
        smooth = per_year / 2 / index.noise**2  # 1 where noise makes half of a year's variance
        gap = numbers.gap * smooth**numbers.smooth_gap / (1 + numbers.blur / per_year)
        means.append(gap * beyond - (size < 0) * max(gap, index.growth + numbers.fall))
        wilder.append(numbers.spread * gap * beyond / index.noise)
        pace = smooth**numbers.smooth_trend
        laws.append(
            [np.exp(-pace / numbers.memory / per_year), pace * numbers.drift / per_year**0.5]
        )
    factors = _link(settings, numbers) | {
        "chain": chain,
        "lead": np.array([members[0] for members in groups]),
        "scaled": chain >= 0 if has_shock else np.isin(range(r), phases),
        "line_mean": line,
        "line_precision": line_precision(sd, weights, numbers.tight),
        # From the median year's. An expansion does not shrink, whatever the economy mostly does.
        "growth": np.array([[max(-each.growth, 0), numbers.fall / 2] for each in given.indices]),
        "trend": np.array(laws),
        "mean": np.array(means),
        "own": np.hypot(1, (numbers.spill if has_shock else 1) * np.array(wilder)),
        "carry": np.where(size < 0, numbers.carry, 1.0),
        "shock": np.hypot(1, wilder[0]),
        "low": recession.astype(np.int64),
        "first": ladder.stationary(moves),
        "transition": moves,
        "level_sd": index.noise * numbers.ratio ** _LEVELS[: len(_LEVELS) * has_shock],
        "level_stay": 1 - ladder.chance(numbers.enter, per_year),
        "size": numbers.gap * size,
    }
    named = {f"factor_{name}": np.asarray(array) for name, array in factors.items()}
    return amended | named | _leading(sample, settings, numbers)
