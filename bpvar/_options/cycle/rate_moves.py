"""The rates of moving between states, and the chain that links the phases by setting them."""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._options.cycle.state import MOVED, STAYED, Cycle, CyclePrior, Moves
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import draw_log_beta

LEAST_RATE = 1e-12


@compiled
def fill_table(prior: Moves, rates: np.ndarray, table: np.ndarray) -> None:
    """The transition matrix under each state of the parent."""
    for parent in range(len(rates)):
        for before in range(prior.first.size):
            for state in range(prior.first.size):
                chance = prior.weight[before, state]
                for k in range(rates.shape[1]):
                    use = prior.uses[k, before, state]
                    chance *= (use <= 0) + use * rates[parent, k]
                table[parent, before, state] = chance


@compiled
def draw_rates(
    rng: Stream,
    prior: Moves,
    path: np.ndarray,
    parents: np.ndarray,
    rates: np.ndarray,
    first: int,
    counts: np.ndarray,
) -> None:
    """Draw the rates from number `first` on, given how often the path made each move."""
    states = prior.first.size
    for parent in range(len(rates)):
        for before in range(states):
            for state in range(states):
                counts[parent, before, state] = 0.0
    for t in range(1, path.size):
        counts[min(parents[t], len(rates) - 1), path[t - 1], path[t]] += 1
    for k in range(first, rates.shape[1]):
        for own in range(len(rates)):
            if prior.pooled[own, k] != own:
                rates[own, k] = rates[prior.pooled[own, k], k]
                continue
            moved, stayed = prior.shapes[own, k, MOVED], prior.shapes[own, k, STAYED]
            for parent in range(len(rates)):
                if prior.pooled[parent, k] == own:
                    for before in range(states):
                        for state in range(states):
                            moved += counts[parent, before, state] * (
                                prior.uses[k, before, state] > 0
                            )
                            stayed += counts[parent, before, state] * (
                                prior.uses[k, before, state] < 0
                            )
            rate = math.exp(draw_log_beta(rng, moved, stayed)[0])
            rates[own, k] = min(max(rate, LEAST_RATE), 1 - LEAST_RATE)


@compiled
def tilt_scale(
    prior: CyclePrior, cycle: Cycle, chain: int, link: int, before: int, t: int
) -> float:
    """One over the sum of a row of transitions, once leading indicators have tilted it."""
    total = 1.0
    for k in range(prior.tilted):
        if prior.phase.uses[k, before, before] != 0:
            total += cycle.rates[chain, link, k] * (cycle.odds[chain, k, t] - 1)
    return 1 / total


@hot
def draw_link(rng: Stream, prior: CyclePrior, cycle: Cycle) -> None:
    """Draw the linking chain given the phases, by forward filtering and backward sampling."""
    link, chances, chains = cycle.link, cycle.mass, prior.effect.chain
    count, table = prior.link.first.size, cycle.tables[chains.size]
    fill_table(prior.link, cycle.link_rates, table)
    for state in range(count):
        chances[0, state] = prior.link.first[state]
    for t in range(1, link.size):
        total = 0.0
        for state in range(count):
            chance = 0.0
            for before in range(count):
                chance += chances[t - 1, before] * table[0, before, state]
            for i in range(chains.size):
                if chains[i] == i:
                    was, now = plain(cycle.phase[i, t - 1]), cycle.phase[i, t]
                    ratio = cycle.tables[i, state, was, now] / cycle.tables[i, link[t], was, now]
                    chance *= ratio * tilt_scale(prior, cycle, i, state, was, t)
            chances[t, state] = chance
            total += chance
        for state in range(count):
            chances[t, state] /= total
    for t in range(link.size - 1, -1, -1):
        total = 0.0
        for state in range(count):
            chances[t, state] *= table[0, state, link[t + 1]] if t + 1 < link.size else 1.0
            total += chances[t, state]
        point, link[t] = random(rng) * total, 0
        for state in range(count - 1):
            point -= chances[t, state]
            link[t] += point >= 0
    draw_rates(rng, prior.link, link, link, cycle.link_rates, plain(0), cycle.counts)
