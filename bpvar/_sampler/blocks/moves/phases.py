"""A phase drawn together with one series' regimes, by forward filtering and backward sampling.

A deep recession and a loud regime explain the same dates, so one given the other would stick. The
regimes range over the leading sticks; a row on a later stick keeps it, and uses the first place.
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
from bpvar._sampler.kernel.numerics import bounded_exp
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random

PAIRS = STATES * JOINT_STICKS
_WEIGHTS, _MIXED, _CHANCES = range(3)  # the rows of `cycle.small`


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
            load, trend = loading(cycle, obs, m, j), cycle.trend[j]
            size += load * cycle.size[j]
            for t in range(rows):
                drift[t] += load * trend[t]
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
def _set_densities(
    prior: CyclePrior, cycle: Cycle, sticks: Sticks, obs: Observations, i: int
) -> None:
    """The likelihood of each row under each state and stick, over that of its current pair."""
    rows, density, calm = cycle.common.size, cycle.density, cycle.parts[OF_VOLATILITY, i]
    labels, reference, heights = (
        obs.labels[i * rows :],
        cycle.work[FIRST_SPARE],
        cycle.small[_MIXED],
    )
    for state in range(STATES):
        for k in range(JOINT_STICKS):
            precision = prior.precision[state] / atom_of(sticks.atoms, k, i)[1]
            heights[state * JOINT_STICKS + k] = 0.5 * math.log(precision)
    for t in range(rows):
        state, label = cycle.phase[i, t], labels[t]
        mean, variance = atom_of(sticks.atoms, label, i)
        gap, precision = cycle.own[state, t] - mean, prior.precision[state] / variance
        reference[t] = cycle.others[state, t] - 0.5 * precision * calm[t] * gap * gap
        if label < JOINT_STICKS:
            reference[t] += heights[state * JOINT_STICKS + label]
    for state in range(STATES):
        own, others = cycle.own[state], cycle.others[state]
        for k in range(JOINT_STICKS):
            mean, variance = atom_of(sticks.atoms, k, i)
            curvature, pair = -0.5 * prior.precision[state] / variance, state * JOINT_STICKS + k
            out, height = density[pair], heights[pair]
            for t in range(rows):
                gap = own[t] - mean
                fit = height + curvature * calm[t] * gap * gap
                out[t] = bounded_exp(others[t] + fit - reference[t])
    for t in range(rows):
        if labels[t] >= JOINT_STICKS:
            mean, variance = atom_of(sticks.atoms, labels[t], i)
            for pair in range(PAIRS):
                state = pair // JOINT_STICKS
                gap, precision = cycle.own[state, t] - mean, prior.precision[state]
                fit = 0.5 * (math.log(precision) - precision * calm[t] * gap * gap / variance)
                fit = bounded_exp(cycle.others[state, t] + fit - reference[t])
                density[pair, t] = fit if pair % JOINT_STICKS == 0 else 0.0


@hot
def _filter(prior: CyclePrior, cycle: Cycle, labels: np.ndarray, rho: float) -> None:
    forward, density, transition, small = (
        cycle.forward,
        cycle.density,
        cycle.transition,
        cycle.small,
    )
    for t in range(cycle.common.size):
        free, common = labels[t] < JOINT_STICKS, np.uint64(cycle.common[t])
        keep = rho if t > 0 and free and labels[t - 1] < JOINT_STICKS else 0.0
        for before in range(STATES):
            at, total = np.uint64(before * JOINT_STICKS), 0.0
            if t == 0:
                total = prior.first[before]
            for k in range(np.uint64(JOINT_STICKS if t > 0 else 0)):
                total += forward[t - 1, at + k]
            for k in range(np.uint64(JOINT_STICKS)):
                anew = (1 - keep) * small[_WEIGHTS, k] if free else 1.0
                small[_MIXED, at + k] = total * anew + (keep * forward[t - 1, at + k] if t else 0.0)
        total = 0.0
        for state in range(STATES):
            for k in range(JOINT_STICKS):
                pair, chance = state * JOINT_STICKS + k, 0.0
                for before in range(STATES):
                    chance += (
                        transition[common, before, state] * small[_MIXED, before * JOINT_STICKS + k]
                    )
                chance = (chance if t else small[_MIXED, pair]) * density[pair, t]
                forward[t, pair] = chance
            for k in range(JOINT_STICKS):
                total += forward[t, state * JOINT_STICKS + k]
        scale = 1 / total
        for pair in range(PAIRS):
            forward[t, pair] *= scale


@hot
def _sample_back(rng: Stream, cycle: Cycle, obs: Observations, i: int) -> None:
    rows, rho, forward, small = cycle.common.size, obs.rho[i], cycle.forward, cycle.small
    labels, fresh, phase = obs.labels[i * rows :], obs.fresh[i * rows :], cycle.phase[i]
    for t in range(rows - 1, -1, -1):
        last = t == rows - 1
        # After a free row, the next one's stick is either kept or drawn afresh.
        joined = not last and labels[t] < JOINT_STICKS and labels[t + 1] < JOINT_STICKS
        later = labels[t + 1] if joined else 0
        keep = rho if joined else 0.0
        anew = (1 - rho) * small[_WEIGHTS, later] if joined else 1.0
        total = 0.0
        for state in range(STATES):
            chance = 1.0 if last else cycle.transition[cycle.common[t + 1], state, phase[t + 1]]
            mass = 0.0
            for k in range(JOINT_STICKS):
                mass += forward[t, state * JOINT_STICKS + k]
            small[_MIXED, state] = mass
            chance *= keep * forward[t, state * JOINT_STICKS + later] + anew * mass
            small[_CHANCES, state] = total = total + chance
        point, state = random(rng) * total, 0
        while state < STATES - 1 and small[_CHANCES, state] <= point:
            state += 1
        at, mass = state * JOINT_STICKS, small[_MIXED, state]
        stay, label = keep * forward[t, at + later], later
        point = random(rng) * (stay + anew * mass) - stay
        if joined:
            fresh[t + 1] = point >= 0
        if point >= 0:
            label, point = 0, point / anew - forward[t, at]
            while point >= 0 and label < JOINT_STICKS - 1:
                label += 1
                point -= forward[t, at + label]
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
    _set_densities(prior, cycle, sticks, obs, i)
    for k in range(JOINT_STICKS):
        cycle.small[_WEIGHTS, k] = math.exp(sticks.weights[k, i, LOG_WEIGHT])
    _filter(prior, cycle, obs.labels[i * rows :], obs.rho[i])
    _sample_back(rng, cycle, obs, i)
