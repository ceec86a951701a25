"""The order of the cycle's moves, and the draws of each series' size and trend."""

import math

from bpvar._jit import compiled, entry, hot
from bpvar._sampler.blocks.moves.cycle_state import (
    FLOOR,
    LOC,
    SCALE,
    Cycle,
    CyclePrior,
    apply_cycle,
    describe_rows,
)
from bpvar._sampler.blocks.moves.durations import draw_common, draw_rates
from bpvar._sampler.blocks.moves.paths import (
    PATH,
    PERSISTENCE,
    PRECISION,
    PULL,
    SD,
    draw_path,
    factor_path,
)
from bpvar._sampler.blocks.moves.phases import draw_phase
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.effects import loading, reached
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import accept, draw_normal, uniform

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


@hot
def _draw_size_and_trend(
    rng: Stream, prior: CyclePrior, cycle: Cycle, obs: Observations, i: int
) -> None:
    """Given the phase both are Gaussian, and they act on different rows."""
    rows, work, phase = cycle.common.size, cycle.work, cycle.phase[i]
    for t in range(rows):
        work[PRECISION, t] = work[PULL, t] = 0.0
    ties, pulls, offset = work[PRECISION], work[PULL], cycle.effects.offsets[cycle.effects.own, i]
    for m in range(i, reached(cycle.effects, i)):
        load, centres, sharpness = (
            loading(cycle.effects, obs, m, i),
            cycle.centres[m],
            cycle.sharpness[m],
        )
        resid, given = obs.resid[m * rows :], obs.precision[m * rows :]
        for t in range(rows):
            weight = load * given[t] * sharpness[t]
            ties[t] += weight * load
            pulls[t] += weight * (resid[t] - centres[t] + load * offset[t])
    precision = prior.size[i, SCALE] ** -2
    pull = precision * prior.size[i, LOC]
    for t in range(rows):
        if phase[t] != 0:
            depth = prior.depth[phase[t]]
            precision += depth * depth * work[PRECISION, t]
            pull -= depth * work[PULL, t]
            work[PRECISION, t] = work[PULL, t] = 0.0
    if prior.chain[i] >= 0:
        mean, sd = pull / precision, 1 / math.sqrt(precision)
        cycle.size[i] = mean + sd * _draw_above(rng, (prior.size[i, FLOOR] - mean) / sd)
    factor_path(work, prior.trend[i, PERSISTENCE], prior.trend[i, SD])
    draw_path(rng, work, prior.trend[i, PERSISTENCE], prior.trend[i, SD])
    for t in range(rows):
        cycle.trend[i, t] = work[PATH, t]


@compiled
def _draw_phases(
    rng: Stream, prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, lead: int
) -> None:
    """Draw every phase and its rates. A shared one goes with the regimes of series `lead`."""
    for chain in range(obs.rho.size):
        if prior.chain[chain] != chain:
            continue
        drawn = lead if prior.chain[lead] == chain else chain
        draw_phase(rng, prior, cycle, sticks, obs, drawn)
        describe_rows(cycle, sticks, obs, drawn)
        for j in range(chain, obs.rho.size):
            if prior.chain[j] == chain:
                for t in range(cycle.common.size if j != drawn else 0):
                    cycle.phase[j, t] = cycle.phase[drawn, t]
                apply_cycle(prior, cycle, obs, j)
        draw_rates(rng, prior, cycle, chain)
    if prior.linked:
        draw_common(rng, prior, cycle)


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
            apply_cycle(prior, cycle, obs, i)
        describe_rows(cycle, sticks, obs, i)
    for number in range(ROUNDS * max(turn, 0), ROUNDS * (turn + 1)):
        _draw_phases(rng, prior, cycle, sticks, obs, number % obs.rho.size)
        for i in range(obs.rho.size):
            _draw_size_and_trend(rng, prior, cycle, obs, i)
            apply_cycle(prior, cycle, obs, i)
