"""The chances of entering and leaving a recession, and the common chain that sets them."""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.blocks.moves.cycle_state import (
    DEEPEN,
    ENTER,
    LEAVE,
    MOVED,
    STAYED,
    Cycle,
    CyclePrior,
)
from bpvar._sampler.blocks.moves.paths import FIRST_SPARE
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import draw_log_beta


@compiled
def _draw_rate(rng: Stream, shapes: np.ndarray, moved: int, stayed: int) -> float:
    log_rate = draw_log_beta(rng, shapes[MOVED] + moved, shapes[STAYED] + stayed)[0]
    return min(max(math.exp(log_rate), 1e-12), 1 - 1e-12)


@hot
def draw_rates(rng: Stream, prior: CyclePrior, cycle: Cycle, chain: int) -> None:
    """Draw a chain's rates from their Beta laws, given how often it moved and stayed."""
    phase, counts, deepened, lasted = cycle.phase[chain], cycle.counts, 0, 0
    for cell in range(8):
        counts[cell] = 0.0
    for t in range(1, phase.size):
        slope = prior.slope[phase[t - 1], phase[t]]
        cell = 4 * cycle.common[t] + 2 * prior.rate_of[phase[t - 1]]
        counts[cell + (STAYED if slope < 0 else MOVED)] += slope != 0
        deeper = prior.deeper[phase[t - 1], phase[t]]
        deepened, lasted = deepened + (deeper > 0), lasted + (deeper < 0)
    deepen = _draw_rate(rng, prior.rates[0, DEEPEN], deepened, lasted)
    cycle.rates[chain, 0, DEEPEN] = cycle.rates[chain, 1, DEEPEN] = deepen
    for common in range(2 if prior.linked else 1):
        for kind in range(2):
            cell, shapes = 4 * common + 2 * kind, prior.rates[common, kind]
            rate = _draw_rate(rng, shapes, int(counts[cell + MOVED]), int(counts[cell + STAYED]))
            cycle.rates[chain, common, kind] = cycle.rates[chain, 1, kind] = rate


@hot
def draw_common(rng: Stream, prior: CyclePrior, cycle: Cycle) -> None:
    """Draw the common chain given the phases, by filtering and sampling back, then its rates."""
    common, downturn = cycle.common, cycle.work[FIRST_SPARE]
    enter, leave = cycle.common_rates[ENTER], cycle.common_rates[LEAVE]
    downturn[0] = prior.first_common
    for t in range(1, common.size):
        bad = downturn[t - 1] * (1 - leave) + (1 - downturn[t - 1]) * enter
        odds = bad / (1 - bad)
        for i in range(prior.chain.size):
            before = cycle.phase[i, t - 1]
            slope = prior.slope[before, cycle.phase[i, t]]
            if prior.chain[i] == i and slope != 0:
                kind = prior.rate_of[before]
                calm, low = cycle.rates[i, 0, kind], cycle.rates[i, 1, kind]
                odds *= low / calm if slope > 0 else (1 - low) / (1 - calm)
        downturn[t] = 1 - 1 / (1 + odds)
    entered = left = calm_rows = low_rows = 0
    for t in range(common.size - 1, -1, -1):
        bad, good, last = downturn[t], 1 - downturn[t], t == common.size - 1
        if not last:
            bad *= 1 - leave if common[t + 1] else leave
            good *= enter if common[t + 1] else 1 - enter
        common[t] = random(rng) * (bad + good) < bad
        if not last and common[t]:
            low_rows, left = low_rows + 1, left + (common[t + 1] == 0)
        elif not last:
            calm_rows, entered = calm_rows + 1, entered + (common[t + 1] == 1)
    shapes = prior.common_rates
    cycle.common_rates[ENTER] = _draw_rate(rng, shapes[ENTER], entered, calm_rows - entered)
    cycle.common_rates[LEAVE] = _draw_rate(rng, shapes[LEAVE], left, low_rows - left)
