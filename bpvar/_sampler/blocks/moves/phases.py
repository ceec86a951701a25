"""A phase drawn together with one series' regimes, by forward filtering and backward sampling.

A deep recession and a loud regime explain the same dates, so one given the other would stick. The
regimes range over the leading sticks; a row on a later stick keeps it, and uses the first lane.
"""

import math

from bpvar._jit import compiled, hot
from bpvar._sampler.blocks.moves.cycle_state import (
    DEEPEN,
    JOINT_STICKS,
    STATES,
    Cycle,
    CyclePrior,
    loading,
)
from bpvar._sampler.blocks.moves.paths import (
    FIRST_SPARE,
    OF_CYCLE,
    OF_VOLATILITY,
    PRECISION,
    SECOND_SPARE,
)
from bpvar._sampler.kernel.axes import LOG_WEIGHT
from bpvar._sampler.kernel.lanes import LOG2_E, clip, exp2, filled, lane_sum, load, store
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random

STICK_ROWS = 5
_MEAN, _CURVATURE, _HEIGHT, _WEIGHT, _FIRST_LANE = range(STICK_ROWS)
_LIMIT = 430.0


@hot
def _fit_equation(
    prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, i: int, m: int
) -> None:
    """What equation m says of series i's phase: its residuals if m is i, else its likelihood."""
    rows, work, phase = cycle.common.size, cycle.work, cycle.phase[i]
    drift, bare, weight, size = work[FIRST_SPARE], work[SECOND_SPARE], work[PRECISION], 0.0
    resid, labels = obs.resid[m * rows :], obs.labels[m * rows :]
    for t in range(rows):
        drift[t] = 0.0
    for j in range(m + 1):
        if prior.chain[j] == prior.chain[i]:
            share, trend = loading(cycle, obs, m, j), cycle.trend[j]
            size += share * cycle.size[j]
            for t in range(rows):
                drift[t] += share * trend[t]
    member = prior.chain[m] == prior.chain[i]
    for t in range(rows):
        bare[t] = resid[t] + (drift[t] if phase[t] == 0 else -size * prior.depth[phase[t]])
    for t in range(rows if m != i else 0):
        mean, variance = atom_of(sticks.atoms, labels[t], m)
        bare[t] -= mean
        weight[t] = cycle.parts[OF_VOLATILITY, m, t] / variance
        weight[t] *= 1.0 if member else cycle.parts[OF_CYCLE, m, t]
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
    labels, calm, heights = obs.labels[i * rows :], cycle.parts[OF_VOLATILITY, i], cycle.counts
    for k in range(JOINT_STICKS):
        table[_MEAN, k], variance = atom_of(sticks.atoms, k, i)
        table[_CURVATURE, k], table[_HEIGHT, k] = -0.5 / variance, -0.5 * math.log(variance)
        table[_WEIGHT, k] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
    table[_FIRST_LANE, 0], scale = 1.0, 1.0
    for state in range(STATES):
        heights[state] = 0.5 * math.log(prior.precision[state])
    for t in range(rows):
        label, now, common = labels[t], cycle.phase[i, t], cycle.common[t]
        mean, variance = atom_of(sticks.atoms, label, i)
        # Densities are relative to the current pair's, so that none overflows.
        reference = cycle.others[now, t] + heights[now]
        reference -= (
            0.5 * prior.precision[now] * calm[t] * (cycle.own[now, t] - mean) ** 2 / variance
        )
        if label < JOINT_STICKS:
            means, curvature = load(table, (_MEAN, 0)), load(table, (_CURVATURE, 0))
            height, weight = (
                load(table, (_HEIGHT, 0)) - table[_HEIGHT, label],
                load(table, (_WEIGHT, 0)),
            )
        else:
            means, curvature = filled(table, mean), filled(table, -0.5 / variance)
            height, weight = filled(table, 0.0), load(table, (_FIRST_LANE, 0))
        keep = obs.rho[i] if t > 0 and max(label, labels[t - 1]) < JOINT_STICKS else 0.0
        for before in range(STATES if t else 0):
            anew = weight * ((1 - keep) * cycle.mass[t - 1, before])
            store(mixed, (before, 0), (anew + load(forward, (t - 1, before, 0)) * keep) * scale)
        total = 0.0
        for state in range(STATES):
            chance = weight * (0.0 if t else prior.first[state])
            for before in range(STATES if t else 0):
                chance = chance + load(mixed, (before, 0)) * cycle.transition[common, before, state]
            gap = means - cycle.own[state, t]
            fit = curvature * (prior.precision[state] * calm[t]) * gap * gap + height
            fit = (fit + (cycle.others[state, t] + heights[state] - reference)) * LOG2_E
            chance = chance * exp2(clip(fit, -_LIMIT, _LIMIT))
            store(forward, (t, state, 0), chance)
            cycle.mass[t, state] = lane_sum(chance)
            total += cycle.mass[t, state]
        scale = 1 / total


@hot
def _sample_back(rng: Stream, cycle: Cycle, obs: Observations, i: int) -> None:
    rows, rho, forward, running = cycle.common.size, obs.rho[i], cycle.forward, cycle.counts
    labels, fresh, phase = obs.labels[i * rows :], obs.fresh[i * rows :], cycle.phase[i]
    for t in range(rows - 1, -1, -1):
        last = t == rows - 1
        # Between two rows on leading sticks, the later one's is either kept or drawn afresh.
        joined = not last and labels[t] < JOINT_STICKS and labels[t + 1] < JOINT_STICKS
        later = labels[t + 1] if joined else 0
        keep = rho if joined else 0.0
        anew = (1 - rho) * cycle.sticks[_WEIGHT, later] if joined else 1.0
        total = 0.0
        for state in range(STATES):
            chance = 1.0 if last else cycle.transition[cycle.common[t + 1], state, phase[t + 1]]
            total += chance * (keep * forward[t, state, later] + anew * cycle.mass[t, state])
            running[state] = total
        point, state = random(rng) * total, 0
        while state < STATES - 1 and running[state] <= point:
            state += 1
        stay, label = keep * forward[t, state, later], later
        point = random(rng) * (stay + anew * cycle.mass[t, state]) - stay
        if joined:
            fresh[t + 1] = point >= 0
        if point >= 0:
            label, point = 0, point / anew - forward[t, state, 0]
            while point >= 0 and label < JOINT_STICKS - 1:
                label += 1
                point -= forward[t, state, label]
        phase[t] = state
        if labels[t] < JOINT_STICKS:
            labels[t] = label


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
        for t in range(rows):
            cycle.others[before, t] = 0.0
    for m in range(chain, obs.rho.size):
        _fit_equation(prior, cycle, sticks, obs, i, m)
    _filter(prior, cycle, sticks, obs, i)
    _sample_back(rng, cycle, obs, i)
