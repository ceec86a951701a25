"""The order of the cycle's moves, and the draws of each series' sizes and trend."""

import math

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._options.cycle.phase_moves import draw_phase
from bpvar._options.cycle.rate_moves import draw_link, draw_rates, fill_table
from bpvar._options.cycle.state import (
    FLOOR,
    LOC,
    SCALE,
    Cycle,
    CyclePrior,
    Effect,
    apply_cycle,
    describe_rows,
)
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.effects import loading, reached
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import accept, draw_normal, uniform
from bpvar._sampler.paths import (
    PATH,
    PERSISTENCE,
    PRECISION,
    PULL,
    SD,
    draw_path,
    factor_path,
)

# One for each sweep, but made in pairs, as threads wait for one another at every return to Python.
ROUNDS = 2


@compiled
def _draw_above(rng: Stream, floor: float) -> float:
    """A standard normal draw above `floor`. Both tests are so put that a NaN ends the loop."""
    while not floor > 0.3:
        value = draw_normal(rng)
        if not value < floor:
            return value
    rate = 0.5 * (floor + math.sqrt(floor * floor + 4))
    while True:
        value = floor - math.log(uniform(rng)) / rate
        if not value < 1e300 or accept(rng, -0.5 * (value - rate) ** 2):
            return value


@compiled
def _draw_size(rng: Stream, prior: np.ndarray, precision: float, canonical: float) -> float:
    """A size, given the precision and the canonical mean that the data add to its prior's."""
    precision += prior[SCALE] ** -2
    mean, sd = (canonical + prior[LOC] / prior[SCALE] ** 2) / precision, precision**-0.5
    return mean + sd * _draw_above(rng, (prior[FLOOR] - mean) / sd)


@hot
def _weigh_offsets(cycle: Cycle, obs: Observations, i: int) -> None:
    """What the equations say of a step in each of series i's offsets, in canonical form."""
    rows, effects = cycle.link.size, cycle.effects
    precision, canonical = cycle.work[PRECISION], cycle.work[PULL]
    for t in range(rows):
        precision[t] = canonical[t] = 0.0
    for m in range(i, reached(effects, i)):
        load, centres, sharpness = loading(effects, obs, m, i), cycle.centres[m], cycle.sharpness[m]
        resid, given = obs.resid[m * rows :], obs.precision[m * rows :]
        for t in range(rows):
            weight = load * given[t] * sharpness[t]
            precision[t] += weight * load
            canonical[t] += weight * (resid[t] - centres[t])


@hot
def _draw_sizes_and_trend(rng: Stream, prior: Effect, cycle: Cycle, i: int) -> None:
    """Given the phase all are Gaussian. The sizes are drawn one by one, and then the trend."""
    work, phase, trend, sizes = cycle.work, cycle.phase[i], cycle.trend[i], cycle.size[i]
    precision, canonical = cycle.by_state[0], cycle.by_state[1]
    for state in range(precision.size):
        precision[state] = canonical[state] = 0.0
    for t in range(phase.size):
        precision[np.uint64(phase[t])] += work[PRECISION, t]
        canonical[np.uint64(phase[t])] += work[PULL, t]
    risen = 0.0  # the step in the shift of expansions
    for k in range(sizes.size):
        depth, total, line = prior.depth[i, k], 0.0, 0.0
        for state in range(depth.size):
            total += depth[state] ** 2 * precision[state]
            line += depth[state] * canonical[state]
        step = _draw_size(rng, prior.size[i, k], total, line + total * sizes[k]) - sizes[k]
        sizes[k], risen = sizes[k] + step, risen + step * depth[0]
        for state in range(depth.size):
            canonical[state] -= step * depth[state] * precision[state]
    for t in range(phase.size):
        expanding = phase[t] == 0
        work[PULL, t] = expanding * (work[PULL, t] + work[PRECISION, t] * (trend[t] - risen))
        work[PRECISION, t] *= expanding
    factor_path(work, prior.trend[i, PERSISTENCE], prior.trend[i, SD])
    draw_path(rng, work, prior.trend[i, PERSISTENCE], prior.trend[i, SD])
    for t in range(phase.size):
        trend[t] = work[PATH, t]


@hot
def _recentre_trend(rng: Stream, prior: Effect, cycle: Cycle, i: int) -> None:
    """Draw the trend's mean with their sum held: the interweaving of Yu and Meng (2011)."""
    trend, persistence, k = cycle.trend[i], prior.trend[i, PERSISTENCE], prior.level[i]
    weight, sign = (1 - persistence) / prior.trend[i, SD] ** 2, prior.depth[i, k, 0]
    total = trend[0] + trend[trend.size - 1]
    for t in range(1, trend.size - 1):
        total += (1 - persistence) * trend[t]
    precision, old = weight * (2 + (trend.size - 2) * (1 - persistence)), cycle.size[i, k]
    canonical = sign * weight * total + precision * old
    cycle.size[i, k] = _draw_size(rng, prior.size[i, k], precision, canonical)
    for t in range(trend.size):
        trend[t] -= sign * (cycle.size[i, k] - old)


@compiled
def _draw_phases(
    rng: Stream, prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, lead: int
) -> None:
    """Draw every phase and its rates. A shared one goes with the regimes of series `lead`."""
    chains, link = prior.effect.chain, cycle.link
    for chain in range(chains.size):
        if chains[chain] != chain:
            continue
        drawn, rates = lead if chains[lead] == chain else chain, cycle.rates[chain]
        draw_rates(rng, prior.phase, cycle.phase[chain], link, rates, prior.tilted, cycle.counts)
        fill_table(prior.phase, rates, cycle.tables[chain])
        draw_phase(rng, prior, cycle, sticks, obs, drawn)
        describe_rows(cycle, sticks, obs, drawn)
        for j in range(chain, chains.size):
            if chains[j] == chain:
                for t in range(link.size):
                    cycle.phase[j, t] = cycle.phase[drawn, t]
                apply_cycle(prior.effect, cycle, obs, j)
    if prior.link.first[0] < 1:
        draw_link(rng, prior, cycle)


@entry
def update_cycle(
    rng: Stream,
    parts: tuple[CyclePrior, Cycle, Sticks, Observations],
    turn: int,
) -> None:
    """Update the whole cycle, in some rounds. A `turn` of -1 only applies it."""
    prior, cycle = by_reference(parts[0]), by_reference(parts[1])
    sticks, obs = by_reference(parts[2]), by_reference(parts[3])
    for i in range(obs.rho.size):
        if turn < 0:
            apply_cycle(prior.effect, cycle, obs, i)
        describe_rows(cycle, sticks, obs, i)
    for number in range(ROUNDS * max(turn, 0), ROUNDS * (turn + 1)):
        _draw_phases(rng, prior, cycle, sticks, obs, number % obs.rho.size)
        for i in range(obs.rho.size):
            _weigh_offsets(cycle, obs, i)
            _draw_sizes_and_trend(rng, prior.effect, cycle, i)
            if prior.effect.level[i] >= 0:
                _recentre_trend(rng, prior.effect, cycle, i)
            apply_cycle(prior.effect, cycle, obs, i)
