"""A phase drawn together with one series' regimes, by forward filtering and backward sampling.

A deep recession and a loud regime explain the same dates, so one given the other would stick. The
regimes range over the leading sticks; a row on a later stick keeps it, and uses the first lane.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.blocks.moves.cycle_state import (
    DEEPEN,
    JOINT_STICKS,
    STATES,
    Cycle,
    CyclePrior,
)
from bpvar._sampler.blocks.moves.paths import (
    FIRST_SPARE,
    PRECISION,
    SECOND_SPARE,
)
from bpvar._sampler.kernel.axes import LOG_WEIGHT
from bpvar._sampler.kernel.effects import loading
from bpvar._sampler.kernel.lanes import LOG2_E, clip, exp2, lane_sum, load_half, store
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random

STICK_ROWS = 5
_MEAN, _CURVATURE, _HEIGHT, _WEIGHT, _FIRST_LANE = range(STICK_ROWS)
_EXPANDING, _FALLEN = range(2)
_LIMIT, _SMALLEST_SUM = 430.0, 1e-30


@hot
def _fit_equation(prior: CyclePrior, cycle: Cycle, obs: Observations, i: int, m: int) -> None:
    """What equation m says of series i's phase: its residuals if m is i, else its likelihood."""
    rows, work, size = cycle.common.size, cycle.work, 0.0
    drift, bare, weight = work[FIRST_SPARE], work[SECOND_SPARE], work[PRECISION]
    for t in range(rows):
        drift[t] = 0.0
    for j in range(m + 1):
        if prior.chain[j] == prior.chain[i]:
            share, trend = loading(cycle.effects, obs, m, j), cycle.trend[j]
            size += share * cycle.size[j]
            for t in range(rows):
                drift[t] += share * trend[t]
    member, resid = prior.chain[m] == prior.chain[i], obs.resid[m * rows :]
    expanding, fallen = cycle.shape[_EXPANDING], cycle.shape[_FALLEN]
    for t in range(rows):
        bare[t] = resid[t] + expanding[t] * drift[t] - size * fallen[t]
    centres, sharpness = cycle.centres[m], cycle.sharpness[m]
    given = cycle.given[m] if member else obs.precision[m * rows :]
    for t in range(rows if m != i else 0):
        bare[t] -= centres[t]
        weight[t] = given[t] * sharpness[t]
    for state in range(STATES):
        fall, share = size * prior.depth[state], 1.0 if state == 0 else 0.0
        if m == i:
            own = cycle.own[state]
            for t in range(rows):
                own[t] = bare[t] + fall - share * drift[t]
        else:
            others, precision = cycle.others[state], prior.precision[state] if member else 1.0
            height = 0.5 * math.log(precision)
            for t in range(rows):
                gap = bare[t] + fall - share * drift[t]
                others[t] += height - 0.5 * precision * weight[t] * gap * gap


@hot
def _filter(prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, i: int) -> None:
    """Filter the pairs of state and stick, a stick to a lane."""
    rows, forward, table, mixed = cycle.common.size, cycle.forward, cycle.sticks, cycle.mixed
    labels, calm, heights = obs.labels[i * rows :], cycle.given[i], cycle.counts
    phase, common, transitions, mass = cycle.phase[i], cycle.common, cycle.transition, cycle.mass
    centres, sharpness, own, others = cycle.centres[i], cycle.sharpness[i], cycle.own, cycle.others
    precision, first, rho = prior.precision, prior.first, obs.rho[i]
    for k in range(JOINT_STICKS):
        table[_MEAN, k], variance = atom_of(sticks.atoms, k, i)
        table[_CURVATURE, k], table[_HEIGHT, k] = -0.5 / variance, -0.5 * math.log(variance)
        table[_WEIGHT, k] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
    table[_FIRST_LANE, 0], scale, was_joint = 1.0, 1.0, False
    for state in range(STATES):
        heights[state] = 0.5 * math.log(precision[state])
    for row in range(rows):
        t, earlier = np.uint64(row), np.uint64(max(row - 1, 0))
        now, joint = np.uint64(phase[t]), labels[t] < JOINT_STICKS
        # Densities are relative to the current pair's, so that none overflows.
        squared = calm[t] * sharpness[t] * (own[now, t] - centres[t]) ** 2
        reference = others[now, t] + heights[now] - 0.5 * precision[now] * squared
        if joint:
            means, curvature = load_half(table, (_MEAN, 0)), load_half(table, (_CURVATURE, 0))
            height = load_half(table, (_HEIGHT, 0)) - table[_HEIGHT, np.uint64(labels[t])]
            weight = load_half(table, (_WEIGHT, 0))
        else:
            weight = load_half(table, (_FIRST_LANE, 0))
            height = 0.0 * weight
            means, curvature = height + centres[t], height - 0.5 * sharpness[t]
        keep, turn = rho if joint and was_joint else 0.0, np.uint64(common[t])
        for before in range(STATES):
            anew = weight * ((1 - keep) * mass[earlier, before])
            kept = load_half(forward, (earlier, before, 0)) * keep
            store(mixed, (before, 0), (anew + kept) * scale)
        total = 0.0
        for state in range(STATES):
            chance = load_half(mixed, (0, 0)) * transitions[turn, 0, state]
            for before in range(1, STATES):
                chance = chance + load_half(mixed, (before, 0)) * transitions[turn, before, state]
            if row == 0:
                chance = weight * first[state]
            gap = means - own[state, t]
            fit = curvature * (precision[state] * calm[t]) * gap * gap + height
            fit = (fit + (others[state, t] + heights[state] - reference)) * LOG2_E
            chance = chance * exp2(clip(fit, -_LIMIT, _LIMIT))
            store(forward, (t, state, 0), chance)
            mass[t, state] = whole = lane_sum(chance)
            total += whole
        scale, was_joint = 1.0, joint
        if not _SMALLEST_SUM < total < 1 / _SMALLEST_SUM:  # seldom, so that no row waits for it
            scale = 1 / total


@hot
def _sample_back(rng: Stream, cycle: Cycle, obs: Observations, i: int) -> None:
    rows, rho, forward, running = cycle.common.size, obs.rho[i], cycle.forward, cycle.counts
    labels, fresh, phase = obs.labels[i * rows :], obs.fresh[i * rows :], cycle.phase[i]
    common, transitions, mass, weights = cycle.common, cycle.transition, cycle.mass, cycle.sticks
    later, after, turn = np.uint64(JOINT_STICKS), np.uint64(0), np.uint64(0)
    for row in range(rows - 1, -1, -1):
        t, last = np.uint64(row), row == rows - 1
        # Between two rows on leading sticks, the later one's is either kept or drawn afresh.
        joined = labels[t] < JOINT_STICKS and later < np.uint64(JOINT_STICKS)
        later = later if joined else np.uint64(0)
        keep = rho if joined else 0.0
        anew = (1 - rho) * weights[_WEIGHT, later] if joined else 1.0
        total = 0.0
        for state in range(STATES):
            chance = 1.0 if last else transitions[turn, state, after]
            total += chance * (keep * forward[t, state, later] + anew * mass[t, state])
            running[state] = total
        point, state = random(rng) * total, 0
        while state < STATES - 1 and running[state] <= point:
            state += 1
        after, turn = np.uint64(state), np.uint64(common[t])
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
    rows, chain = cycle.common.size, prior.chain[i]
    for before in range(STATES):
        for common in range(2):
            rate = cycle.rates[chain, common, prior.rate_of[before]]
            for state in range(STATES):
                chance = prior.fixed[before, state] + prior.slope[before, state] * rate
                deeper, deepen = prior.deeper[before, state], cycle.rates[chain, common, DEEPEN]
                share = (deeper <= 0) + deeper * deepen
                cycle.transition[common, before, state] = chance * share
        others = cycle.others[before]
        for t in range(rows):
            others[t] = 0.0
    phase, shape, depth = cycle.phase[i], cycle.shape, prior.depth
    for t in range(rows):
        shape[_EXPANDING, t], shape[_FALLEN, t] = phase[t] == 0, depth[phase[t]]
    for m in range(chain, obs.rho.size):
        if cycle.effects.recursive or prior.chain[m] == chain:
            _fit_equation(prior, cycle, obs, i, m)
    _filter(prior, cycle, sticks, obs, i)
    _sample_back(rng, cycle, obs, i)
