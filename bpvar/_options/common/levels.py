"""The levels of the shock's volatility and their law, with the shock summed out.

Given a level, a date's errors are normal with a diagonal covariance plus one of rank one, whose
density follows from three sums over the series (Sherman and Morrison). The law and the scale of the
loadings move by Metropolis steps with the levels summed out too; the levels then come by forward
filtering and backward sampling (Chib, 1996).
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._options.common.state import (
    FADE,
    FIRST,
    INFORMATION,
    LAW_MOVE,
    LOG_HEIGHT,
    PRECISION,
    RISE,
    SCALE_MOVE,
    SCORE,
    SPILL,
    SQUARES,
    TAIL,
    VARIANCE,
    WIDTH,
    WORK,
    Shock,
    ShockPrior,
)
from bpvar._sampler.kernel.lanes import LOG2_E, clip, exp2, lane_sum, load_half, store
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import decide, draw_normal

_LIMIT, _SMALLEST_SUM = 430.0, 1e-30
_SCALE = SPILL + 1  # a fifth thing to move, after the four numbers of the law


@compiled
def describe_levels(prior: ShockPrior, shock: Shock) -> None:
    """Fill the table of levels and the transitions from the law."""
    law, table, levels = shock.law, shock.table, prior.sd.size
    for k in range(levels):
        log_factor = law[SPILL] * prior.exposure[k]
        table[VARIANCE, k], table[PRECISION, k] = prior.sd[k] ** 2, math.exp(-2 * log_factor)
        table[LOG_HEIGHT, k], table[FIRST, k] = -shock.loading.size * log_factor, prior.first[k]
        row, lasting = shock.transition[k], (1 - law[FADE]) * prior.lasting[k] if k else 1.0
        for lower in range(k):
            row[lower] = (1 - law[RISE]) * (1 - lasting) / k
        beyond = law[RISE]
        for higher in range(k + 1, levels):
            row[higher] = beyond * (1 - law[TAIL])
            beyond *= law[TAIL]
        row[k] = (1 - law[RISE]) * lasting + beyond


@hot
def _set_densities(shock: Shock, slot: int, inflation: np.ndarray, scale: float) -> float:
    """Each row's density at each level, with the loadings times `scale`.

    They are relative to that of the row's current level, so that none overflows. Returns the sum of
    the logs that this takes out. `inflation` is scratch.
    """
    table, sums, level = shock.table, shock.sums, shock.level
    density, taken_out = shock.density[slot], 0.0
    precision, height = load_half(table, (PRECISION, 0)), load_half(table, (LOG_HEIGHT, 0))
    ratio = load_half(table, (VARIANCE, 0)) * precision * (scale * scale)
    for t in range(level.size):
        widened = 1 + ratio * sums[INFORMATION, t]
        unexplained = sums[SQUARES, t] - ratio * (sums[SCORE, t] * sums[SCORE, t]) / widened
        store(density, (t * WIDTH,), height - 0.5 * precision * unexplained)
        store(inflation, (t * WIDTH,), widened)
    for t in range(level.size):
        reference = density[np.uint64(t * WIDTH + level[t])]
        exponent = (load_half(density, (t * WIDTH,)) - reference) * LOG2_E
        store(density, (t * WIDTH,), exp2(clip(exponent, -_LIMIT, _LIMIT)))
        taken_out += reference
    for at in range(density.size):
        density[at] /= math.sqrt(inflation[at])
    return taken_out


@hot
def _filter(shock: Shock, densities: int, slot: int) -> float:
    """Filter the levels into a slot, and return the log likelihood of those densities."""
    density, filtered, moves = shock.density[densities], shock.filtered[slot], shock.transition
    ahead, total, log_total = load_half(shock.table, (FIRST, 0)), 1.0, 0.0
    for t in range(shock.level.size):
        at = np.uint64(t * WIDTH)
        chance = ahead * load_half(density, (at,))
        store(filtered, (at,), chance)
        ahead = other = 0.0 * chance
        for k in range(0, WIDTH, 2):  # two sums, so that neither waits for the other
            ahead = ahead + filtered[at + np.uint64(k)] * load_half(moves, (k, 0))
            other = other + filtered[at + np.uint64(k + 1)] * load_half(moves, (k + 1, 0))
        ahead, total = ahead + other, lane_sum(chance)
        if not _SMALLEST_SUM < total < 1 / _SMALLEST_SUM:
            ahead, total, log_total = ahead * (1 / total), 1.0, log_total + math.log(total)
    return log_total + math.log(total)


@hot
def _sample_back(rng: Stream, shock: Shock, slot: int, levels: int) -> None:
    filtered, level, running = shock.filtered[slot], shock.level, shock.table[WORK]
    moves, later = shock.transition, np.uint64(0)
    for t in range(level.size - 1, -1, -1):
        total, last = 0.0, t == level.size - 1
        for k in range(WIDTH):
            total += filtered[np.uint64(t * WIDTH + k)] * (1.0 if last else moves[k, later])
            running[k] = total
        point, drawn = random(rng) * total, 0
        for k in range(WIDTH):
            drawn += running[k] <= point
        level[t] = min(drawn, levels - 1)
        later = np.uint64(level[t])


@compiled
def _propose_law(rng: Stream, prior: ShockPrior, law: np.ndarray, which: int, sd: float) -> float:
    """Step one number's logit, and return the change in its log prior."""
    old = law[which]
    odds = old / (1 - old) * math.exp(sd * draw_normal(rng))
    new = law[which] = odds / (1 + odds)
    a, b = prior.shapes[which, 0], prior.shapes[which, 1]
    return a * math.log(new / old) + b * math.log((1 - new) / (1 - old))


@compiled
def draw_levels(rng: Stream, prior: ShockPrior, shock: Shock, turn: int) -> None:
    """Move the law and the loadings' scale, then draw the levels. The shock must come next."""
    law, densities, slot, scale = shock.law, plain(0), plain(0), 1.0
    taken_out = _set_densities(shock, densities, shock.filtered[slot], scale)
    fit = taken_out + _filter(shock, densities, slot)
    for attempt in range(3):
        which = _SCALE if attempt == 0 else (2 * turn + attempt) % _SCALE
        moved, stride = min(which, SPILL), math.exp(-1.2 * random(rng))
        old, new_scale, new_densities, new_taken_out = law[moved], scale, densities, taken_out
        if which == _SCALE:
            step = 0.5 * stride * draw_normal(rng)
            new_scale, squared = scale * math.exp(step), shock.size[0] ** 2
            log_ratio = step - 0.5 * squared * (new_scale**2 - scale**2)
        else:
            spread = 3 / math.sqrt(shock.loading.size) if which == SPILL else 2.4
            log_ratio = _propose_law(rng, prior, law, which, stride * spread)
            describe_levels(prior, shock)
        if which >= SPILL:
            new_densities = 1 - densities
            scratch = shock.filtered[1 - slot]
            new_taken_out = _set_densities(shock, new_densities, scratch, new_scale)
        new_fit = new_taken_out + _filter(shock, new_densities, 1 - slot)
        counts = shock.counts[SCALE_MOVE if which == _SCALE else LAW_MOVE]
        if decide(rng, log_ratio + new_fit - fit, counts):
            fit, taken_out, scale = new_fit, new_taken_out, new_scale
            densities, slot = new_densities, 1 - slot
        elif which != _SCALE:
            law[moved] = old
            describe_levels(prior, shock)
    _sample_back(rng, shock, slot, prior.sd.size)
    shock.size[0] *= scale
    for i in range(shock.loading.size):
        shock.loading[i] *= scale
    for t in range(shock.level.size):
        shock.sums[INFORMATION, t] *= scale * scale
        shock.sums[SCORE, t] *= scale
