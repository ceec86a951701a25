"""A phase drawn together with one series' regimes.

The method is forward filtering and backward sampling (Chib, 1996). A deep recession and a regime
of high variance explain the same dates, so one given the other would stick. The regimes range over
the leading sticks; a row on a later stick keeps it, and uses the first lane.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._options.cycle.rate_moves import tilt_scale
from bpvar._options.cycle.state import (
    JOINT_STICKS,
    Cycle,
    CyclePrior,
    Effect,
)
from bpvar._options.cycle.with_shock import move_shock, plan_shock
from bpvar._sampler.kernel.axes import LOG_WEIGHT
from bpvar._sampler.kernel.effects import loading
from bpvar._sampler.kernel.lanes import LOG2_E, clip, exp2, lane_sum, load_half, store
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.paths import (
    FIRST_SPARE,
    PRECISION,
    SECOND_SPARE,
)

STICK_ROWS = 5
_MEAN, _CURVATURE, _HEIGHT, _WEIGHT, _FIRST_LANE = range(STICK_ROWS)
_LIMIT, _SMALLEST_SUM = 430.0, 1e-30


@hot
def _fit_equation(prior: Effect, cycle: Cycle, obs: Observations, i: int, m: int) -> None:
    """What equation m says of series i's phase: its residuals if m is i, else its likelihood."""
    rows, work, effects, shift = cycle.link.size, cycle.work, cycle.effects, cycle.by_state[0]
    drift, bare, weight = work[FIRST_SPARE], work[SECOND_SPARE], work[PRECISION]
    resid = obs.resid[m * rows :]
    for t in range(rows):
        drift[t], bare[t] = 0.0, resid[t]
    for state in range(shift.size):
        shift[state] = 0.0
    for j in range(0 if effects.recursive else m, m + 1):
        if prior.chain[j] == prior.chain[i]:
            share, trend = loading(effects, obs, m, j), cycle.trend[j]
            offset = effects.offsets[effects.own, j]
            for state in range(shift.size):
                shift[state] += share * cycle.shift[j, state]
            for t in range(rows):
                drift[t] += share * trend[t]
                bare[t] += share * offset[t]
    member, centres, sharpness = (
        prior.chain[m] == prior.chain[i],
        cycle.centres[m],
        cycle.sharpness[m],
    )
    given = cycle.given[m] if member else obs.precision[m * rows :]
    if m != i:
        for t in range(rows):
            bare[t] -= centres[t]
            weight[t] = given[t] * sharpness[t]
    for state in range(shift.size):
        mean, share = shift[state], 1.0 if state == 0 else 0.0
        if m == i:
            own = cycle.own[state]
            for t in range(rows):
                own[t] = bare[t] - mean - share * drift[t]
        else:
            others, precision = cycle.others[state], prior.precision[m, state] if member else 1.0
            height = 0.5 * math.log(precision)
            for t in range(rows):
                error = bare[t] - mean - share * drift[t]
                others[t] += height - 0.5 * precision * weight[t] * error * error


@hot
def _tilt(prior: CyclePrior, cycle: Cycle, chain: int) -> None:
    """Work out each row's transitions, at the odds that the leading indicators set."""
    sources, uses = cycle.sources, prior.phase.uses
    scale = cycle.by_state[0]
    for t in range(len(cycle.dated)):
        link = plain(cycle.link[t])
        usual, dated = cycle.tables[chain, link], cycle.dated[t]
        for before in range(scale.size):
            scale[before] = tilt_scale(prior, cycle, chain, link, before, t)
        for state in range(scale.size):
            for n in range(sources[state, 0]):
                before = sources[state, 1 + n]
                chance = usual[before, state] * scale[before]
                for k in range(prior.tilted):
                    chance *= cycle.odds[chain, k, t] if uses[k, before, state] > 0 else 1.0
                dated[before, state] = chance


@hot
def _filter(prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, i: int) -> None:
    """Filter the pairs of state and stick, a stick to a lane."""
    rows, forward, table, mixed = cycle.link.size, cycle.forward, cycle.sticks, cycle.mixed
    labels, given, heights = obs.labels[i * rows :], cycle.given[i], cycle.by_state[0]
    phase, chain, sources, mass = cycle.phase[i], prior.effect.chain[i], cycle.sources, cycle.mass
    centres, sharpness, own, others = cycle.centres[i], cycle.sharpness[i], cycle.own, cycle.others
    precision, first, rho = prior.effect.precision[i], prior.phase.first, obs.rho[i]
    states, link, dated = np.uint64(first.size), cycle.link, len(cycle.dated) > 0
    moves = cycle.dated if dated else cycle.tables[chain]
    for k in range(JOINT_STICKS):
        table[_MEAN, k], variance = atom_of(sticks.atoms, k, i)
        table[_CURVATURE, k], table[_HEIGHT, k] = -0.5 / variance, -0.5 * math.log(variance)
        table[_WEIGHT, k] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
    table[_FIRST_LANE, 0], scale, was_joint = 1.0, 1.0, False
    for state in range(states):
        heights[state] = 0.5 * math.log(precision[state])
    for row in range(rows):
        t, earlier = np.uint64(row), np.uint64(max(row - 1, 0))
        now, joint = np.uint64(phase[t]), labels[t] < JOINT_STICKS
        # Densities are relative to the current pair's, so that none overflows.
        squared = given[t] * sharpness[t] * (own[now, t] - centres[t]) ** 2
        reference = others[now, t] + heights[now] - 0.5 * precision[now] * squared
        if joint:
            means, curvature = load_half(table, (_MEAN, 0)), load_half(table, (_CURVATURE, 0))
            height = load_half(table, (_HEIGHT, 0)) - table[_HEIGHT, np.uint64(labels[t])]
            weight = load_half(table, (_WEIGHT, 0))
        else:
            weight = load_half(table, (_FIRST_LANE, 0))
            height = 0.0 * weight
            means, curvature = height + centres[t], height - 0.5 * sharpness[t]
        keep, turn = rho if joint and was_joint else 0.0, t if dated else np.uint64(link[t])
        for before in range(states):
            anew = weight * ((1 - keep) * mass[earlier, before])
            kept = load_half(forward, (earlier, before, 0)) * keep
            store(mixed, (before, 0), (anew + kept) * scale)
        total = 0.0
        for state in range(states):
            chance = 0.0 * weight
            for n in range(sources[state, 0]):
                source = np.uint64(sources[state, 1 + n])
                chance = chance + load_half(mixed, (source, 0)) * moves[turn, source, state]
            if row == 0:
                chance = weight * first[state]
            error = means - own[state, t]
            fit = curvature * (precision[state] * given[t]) * error * error + height
            fit = (fit + (others[state, t] + heights[state] - reference)) * LOG2_E
            chance = chance * exp2(clip(fit, -_LIMIT, _LIMIT))
            store(forward, (t, state, 0), chance)
            mass[t, state] = whole = lane_sum(chance)
            total += whole
        scale, was_joint = 1.0, joint
        if not _SMALLEST_SUM < total < 1 / _SMALLEST_SUM:  # seldom, so that no row waits for it
            scale = 1 / total


@hot
def _sample_back(rng: Stream, cycle: Cycle, obs: Observations, chain: int, i: int) -> None:
    rows, rho, forward, running = cycle.link.size, obs.rho[i], cycle.forward, cycle.by_state[0]
    labels, fresh, phase = obs.labels[i * rows :], obs.fresh[i * rows :], cycle.phase[i]
    link, dated, mass, weights = cycle.link, len(cycle.dated) > 0, cycle.mass, cycle.sticks
    moves = cycle.dated if dated else cycle.tables[chain]
    later, after, turn = np.uint64(JOINT_STICKS), np.uint64(0), np.uint64(0)
    for row in range(rows - 1, -1, -1):
        t, last = np.uint64(row), row == rows - 1
        # Between two rows on leading sticks, the later one's is either kept or drawn afresh.
        joined = labels[t] < JOINT_STICKS and later < np.uint64(JOINT_STICKS)
        later = later if joined else np.uint64(0)
        keep = rho if joined else 0.0
        anew = (1 - rho) * weights[_WEIGHT, later] if joined else 1.0
        total = 0.0
        for state in range(running.size):
            chance = 1.0 if last else moves[turn, state, after]
            total += chance * (keep * forward[t, state, later] + anew * mass[t, state])
            running[state] = total
        point, state = random(rng) * total, 0
        while state < running.size - 1 and running[state] <= point:
            state += 1
        after, turn = np.uint64(state), t if dated else np.uint64(link[t])
        stay, label = keep * forward[t, after, later], np.int64(later)
        point = random(rng) * (stay + anew * mass[t, after]) - stay
        if joined:
            fresh[row + 1] = point >= 0
        if point >= 0:
            label, point = np.int64(0), point / anew
            for k in range(JOINT_STICKS - 1):
                point -= forward[t, after, k]
                label += point >= 0
        phase[t] = state
        if labels[t] < JOINT_STICKS:
            labels[t] = label
        later = np.uint64(labels[t])


@compiled
def draw_phase(
    rng: Stream, prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, i: int
) -> None:
    """Draw series i's phase and regimes. The other series on its chain are left to follow."""
    chain = prior.effect.chain[i]
    for state in range(len(cycle.others)):
        others = cycle.others[state]
        for t in range(others.size):
            others[t] = 0.0
    for m in range(chain, obs.rho.size):
        if cycle.effects.recursive or prior.effect.chain[m] == chain:
            _fit_equation(prior.effect, cycle, obs, i, m)
    if cycle.shock.broad[chain]:
        plan_shock(prior.effect, cycle, sticks, obs, i)
    _tilt(prior, cycle, chain)
    _filter(prior, cycle, sticks, obs, i)
    _sample_back(rng, cycle, obs, chain, i)
    if cycle.shock.broad[chain]:
        move_shock(cycle, obs, i)
