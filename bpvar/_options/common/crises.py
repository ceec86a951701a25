"""The shock and its level at an extreme date, drawn with every series' regime summed out.

A crash is either one large common shock or an outlier in each series. Given the regimes the shock
cannot pass from one reading to the other, nor can they given the shock. This is an independence
Metropolis-Hastings step over the leading sticks; a series on a later stick keeps it.
"""

import math

from bpvar._jit import compiled
from bpvar._options.common.state import (
    CRISIS_MOVE,
    FIRST,
    LOG_HEIGHT,
    PRECISION,
    VARIANCE,
    WIDTH,
    Shock,
    ShockPrior,
)
from bpvar._sampler.kernel.axes import LOG_WEIGHT
from bpvar._sampler.kernel.lanes import LOG2_E, clip, exp2, lane_sum, load_half, store
from bpvar._sampler.kernel.numerics import log_add, plain
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import decide, draw_normal, pick

# For each series and stick: its atom and weight; at one date its prior chance over its standard
# deviation, the error and its precision; and the posterior chance.
STICK_ROWS = 7
_MEAN, _INVERSE, _WEIGHT, _HEIGHT, _ERROR, _PRECISION, _CHANCE = range(STICK_ROWS)


@compiled
def _describe_date(shock: Shock, obs: Observations, t: int) -> tuple[float, float]:
    """Fill in date t. Return its information and score, were each series on its heaviest stick."""
    effects, rows, information, score = shock.effects, shock.path.size, 0.0, 0.0
    for i in range(shock.loading.size):
        table, at, rho, heaviest = shock.sticks[i], i * rows + t, obs.rho[i], 0
        before = obs.labels[at - 1] if t > 0 else -1
        after = obs.labels[at + 1] if t + 1 < rows else -1
        resid = obs.resid[at] + effects.offsets[effects.own, i, t]
        given = obs.precision[at] / effects.precisions[effects.own, i, t]
        for k in range(WIDTH):
            drawn = (1 - rho) * table[_WEIGHT, k]
            chance = (drawn + rho * (k == before)) * (1 + rho / drawn if k == after else 1.0)
            table[_HEIGHT, k] = chance * table[_INVERSE, k]
            table[_ERROR, k] = resid - table[_MEAN, k]
            table[_PRECISION, k] = given * table[_INVERSE, k] ** 2
            if table[_WEIGHT, k] > table[_WEIGHT, heaviest]:
                heaviest = k
        if obs.labels[at] >= WIDTH:
            for k in range(WIDTH):
                table[_HEIGHT, k] = 1.0
                table[_ERROR, k], table[_PRECISION, k] = shock.error[i, t], shock.weight[i, t]
        information += table[_PRECISION, heaviest] * shock.loading[i] ** 2
        score += table[_PRECISION, heaviest] * shock.loading[i] * table[_ERROR, heaviest]
    return information, score


@compiled
def _log_posterior(shock: Shock, t: int, level: int, value: float) -> float:
    """Of a level and a shock at the date described. Leaves the sticks' chances given them."""
    table, moves, sticks = shock.table, shock.transition, shock.sticks
    chance = moves[shock.level[t - 1], level] if t > 0 else table[FIRST, level]
    if t + 1 < shock.level.size:
        chance *= moves[level, shock.level[t + 1]]
    total = table[LOG_HEIGHT, level] - 0.5 * value * value / table[VARIANCE, level]
    total += math.log(chance / math.sqrt(table[VARIANCE, level]))
    for i in range(shock.loading.size):
        own = load_half(sticks, (i, _ERROR, 0)) - shock.loading[i] * value
        squares = load_half(sticks, (i, _PRECISION, 0)) * table[PRECISION, level] * own * own
        store(sticks, (i, _CHANCE, 0), squares)
        least = sticks[i, _CHANCE, 0]
        for k in range(1, WIDTH):
            least = min(least, sticks[i, _CHANCE, k])
        kernel = exp2(clip((least - squares) * (0.5 * LOG2_E), -900.0, 0.0))
        chances = load_half(sticks, (i, _HEIGHT, 0)) * kernel
        store(sticks, (i, _CHANCE, 0), chances)
        total += math.log(lane_sum(chances)) - 0.5 * least
    return total


@compiled
def _proposal(shock: Shock, level: int, information: float, score: float) -> tuple[float, float]:
    """The mean and standard deviation of a shock that explains the date, a little widened."""
    precision = shock.table[PRECISION, level]
    variance = 1 / (1 / shock.table[VARIANCE, level] + precision * information)
    return variance * precision * score, 1.5 * math.sqrt(variance)


@compiled
def _log_proposal(
    shock: Shock, level: int, value: float, information: float, score: float
) -> float:
    """Half of the proposals explain the date, and half come from the level's prior."""
    mean, sd = _proposal(shock, level, information, score)
    variance = shock.table[VARIANCE, level]
    explained = -0.5 * ((value - mean) / sd) ** 2 - math.log(sd)
    return log_add(explained, -0.5 * (value * value / variance + math.log(variance)))


@compiled
def _draw_regimes(rng: Stream, shock: Shock, obs: Observations, t: int) -> None:
    """Draw each series' regime at date t, and whether it and the next are fresh draws."""
    rows, labels = shock.path.size, obs.labels
    for i in range(shock.loading.size):
        table, at, rho = shock.sticks[i], i * rows + t, obs.rho[i]
        if labels[at] >= WIDTH:
            continue
        point, label = random(rng) * lane_sum(load_half(table, (_CHANCE, 0))), 0
        for k in range(WIDTH - 1):
            point -= table[_CHANCE, k]
            label += point >= 0
        labels[at], drawn = label, (1 - rho) * table[_WEIGHT, label]
        for later in range(max(t, 1), min(t + 2, rows)):
            changed = labels[i * rows + later] != labels[i * rows + later - 1]
            obs.fresh[i * rows + later] = changed or random(rng) * (rho + drawn) >= rho


@compiled
def draw_crises(
    rng: Stream, prior: ShockPrior, shock: Shock, sticks: Sticks, obs: Observations
) -> None:
    """Draw the level, the shock and the regimes at each extreme date."""
    for i in range(shock.loading.size):
        table = shock.sticks[i]
        for k in range(WIDTH):
            table[_MEAN, k], variance = atom_of(sticks.atoms, k, i)
            table[_INVERSE, k] = 1 / math.sqrt(variance)
            table[_WEIGHT, k] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
    for t in shock.crises:
        information, score = _describe_date(shock, obs, t)
        level, value = plain(shock.level[t]), shock.path[t]
        fit = _log_posterior(shock, t, level, value)
        fit -= _log_proposal(shock, level, value, information, score)
        new_level = pick(rng, prior.sd.size)
        mean, sd = _proposal(shock, new_level, information, score)
        if random(rng) < 0.5:
            mean, sd = 0.0, prior.sd[new_level]
        new = mean + sd * draw_normal(rng)
        new_fit = _log_posterior(shock, t, new_level, new)
        new_fit -= _log_proposal(shock, new_level, new, information, score)
        if decide(rng, new_fit - fit, shock.counts[CRISIS_MOVE]):
            shock.level[t], shock.path[t] = new_level, new
            _draw_regimes(rng, shock, obs, t)
