"""The numbers of the cycle's prior, and the ladder of phases that follows from them.

docs/cycle.md explains them, and benchmarks/tune_cycle.py sets those that are tuned.
"""

from typing import NamedTuple

import numpy as np


class Numbers(NamedTuple):
    """Sizes are in units of the spread of a year's growth, and rates are by the year."""

    rungs: int = 5  # the depths of recession
    gap: float = 2.8  # from growth in expansions down to the first rung
    fall: float = 0.83  # the least fall on the first rung
    blur: float = 0.53  # how much a period of a year, which mixes the phases, dilutes the gap
    smooth_gap: float = 0.17  # the elasticity of the gap to how smooth the series is
    ratio: float = 2.4  # of each rung to the last
    spread: float = 0.58  # the factor's extra noise on a rung, as a share of its extra depth
    spill: float = 0.25  # the share of that which each of several indicators has on its own
    enter: float = 0.24  # the rate of entering recession
    leave: float = 0.78  # of leaving the first rung
    move: float = 0.46  # of moving from it to another
    rarer: float = 0.15  # how much rarer each rung is than the last
    sooner: float = 0.59  # the elasticity of the rates to the depth: a crash is brief
    bounce: float = 0.12  # the odds of a rebound, for each unit of depth
    blip: float = 0.081  # the rate of a burst of growth, and of a fall that is taken back
    enter_sd: float = 1.0  # of the log odds of entering, which each economy learns
    leave_sd: float = 0.35  # likewise, of leaving
    sway: float = 3.0  # by how many of those a common downturn or a leading indicator moves them
    drift: float = 0.12  # the standard deviation of a year's change in trend growth
    memory: float = 9.2  # of the trend, in years
    smooth_trend: float = 0.73  # the elasticity of both to how smooth the series is
    carry: float = 0.58  # the share of the trend that acts in a recession too
    var_shape: float = 9.3  # of the regimes' variances
    intercept_sd: float = 0.01  # of the regimes' intercepts, in units of a series' noise
    echo: float = 1.4  # the multiple of the measured noise in the level that the lags undo
    copy: float = 0.6  # the rank correlation from which two indicators' own noises may be tied
    trim: float = 0.05  # the share at each end that is held in when the data set the units
    tight: float = 0.01  # the prior sd of what the data are not to move: the depths and the lags
    half_life: float = 1 / 3  # of a leading indicator's average: half of this, this or twice it
    ceiling: float = 3.0  # on their values in standard deviations, and on the log odds


NUMBERS = Numbers()


class Ladder(NamedTuple):
    """The states: expansion, the rungs of recession, the rebounds, and the dips."""

    transition: np.ndarray
    size: np.ndarray  # in first rungs: negative for a fall, and 0 in expansion
    recession: np.ndarray


def chance(rate: float, per_year: float) -> float:
    """Of a move within one period."""
    return -np.expm1(-rate / per_year)


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()


def ladder(numbers: Numbers, per_year: float) -> Ladder:
    """The phases, for data with that many periods in a year.

    Each rung but the first has a rebound, which mirrors it, and a dip: a fall such as a strike's,
    which the next period takes back and which is no recession.
    """
    n, rungs = numbers.rungs, np.arange(numbers.rungs)
    falls, rebounds, dips = 1 + rungs, n + rungs[1:], 2 * n - 1 + rungs[1:]
    size, common = numbers.ratio**rungs, _shares(numbers.rarer**rungs)
    table = np.zeros((3 * n - 1, 3 * n - 1))
    table[0, falls] = chance(numbers.enter, per_year) * common
    table[0, rebounds] = chance(numbers.blip, per_year) * common[:-1]
    # Longer periods dilute a month's stoppage so much that only a far rarer one shows in them.
    table[0, dips] = table[0, rebounds] * (per_year / 12) ** 4
    table[dips, rebounds] = 1
    rate = numbers.leave + numbers.move
    for k in rungs:
        moved, near = chance(rate * size[k] ** numbers.sooner, per_year), 1 / size[abs(rungs - k)]
        other = _shares(near * np.sqrt(common) * (rungs != k))
        back = np.where(rungs > 0, numbers.bounce * size[k], 1) * near ** np.where(rungs > k, 2, 1)
        table[falls[k], falls] = moved * numbers.move / rate * other
        table[falls[k], np.r_[0, rebounds]] = moved * numbers.leave / rate * _shares(back)
        if k:
            calmer = np.r_[0, rebounds[: k - 1]]
            table[rebounds[k - 1], calmer] = moved * (1 - numbers.rarer) * _shares(1 / size[:k])
            table[rebounds[k - 1], falls] = moved * numbers.rarer * other
    table += np.diag(1 - table.sum(axis=1))
    recession = np.isin(np.arange(len(table)), falls)
    return Ladder(table.clip(0), np.r_[0, -size, size[1:] - 1, -size[1:]], recession)


def stationary(transition: np.ndarray) -> np.ndarray:
    """The long-run shares of a chain's states."""
    ones = np.ones(len(transition))
    return _shares(np.linalg.solve(np.eye(len(ones)) - transition.T + 1, ones).clip(0))
