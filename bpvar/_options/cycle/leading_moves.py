"""The indicators' effects, and the rates that they move, given the phases.

The chances are logistic in the indicators' past, as in Filardo (1994). All moves are Metropolis-
Hastings. A change of the effects shifts the rates so that the expected number of moves stays put.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import decide, draw_normal, pick

MOVES = (
    "leading indicator, from the prior",
    "leading indicator, random walk",
    "rate beside leading indicators",
)
_FROM_PRIOR, _WALK, _RATE = range(3)
_LARGEST_LOGIT = 27.0


class Leading(NamedTuple):
    """The prior, a chain's state, and scratch space. The two kinds are entering and leaving."""

    chain: np.ndarray  # (series,): the first series with the same phase, or -1
    memory: np.ndarray  # (indicators, half-lives, rows): standardised, for the move into a row
    sd: np.ndarray  # (2,): of an effect that is not 0
    chance: float  # that an indicator has an effect
    ceiling: float
    uses: np.ndarray  # (rates, states, states), like the next two as in the cycle's `Moves`
    shapes: np.ndarray
    pooled: np.ndarray
    phase: np.ndarray  # (series, rows)
    link: np.ndarray  # (rows,)
    rates: np.ndarray  # (series, link states, rates)
    effect: np.ndarray  # (series, 2, indicators)
    delay: np.ndarray  # (series, indicators): which half-life, or -1 for no effect
    odds: np.ndarray  # (series, 2, rows): what multiplies the odds of a move
    kind: np.ndarray  # (rows,): which move is possible into a row, or -1
    work: np.ndarray  # (2, rows): the odds of that move, as they stand and as proposed
    logits: np.ndarray  # (3, link states, 2): the rates likewise, and their exponentials
    totals: np.ndarray  # (2, 2): likewise, the sums of the odds by kind
    counts: np.ndarray


@compiled
def _odds(given: Leading, i: int, kind: int, t: int) -> float:
    index = 0.0
    for j in range(len(given.memory)):
        index += given.effect[i, kind, j] * given.memory[j, max(given.delay[i, j], 0), t]
    return math.exp(given.ceiling * (1 - 2 / (1 + math.exp(2 * index / given.ceiling))))


@hot
def _set_odds(given: Leading, i: int, side: int) -> None:
    given.totals[side, 0] = given.totals[side, 1] = 1.0
    for t in range(1, given.link.size):
        if given.kind[t] >= 0:
            given.work[side, t] = _odds(given, i, given.kind[t], t)
            given.totals[side, given.kind[t]] += given.work[side, t]


@hot
def _log_density(given: Leading, i: int, side: int, of_odds: int) -> float:
    """Of the phases and of the rates' logits, which are on `side`, at the odds on `of_odds`."""
    total, product, phase, scaled = 0.0, 1.0, given.phase[i], given.logits[2]
    for link in range(len(scaled)):
        for kind in range(2):
            logit = given.logits[side, given.pooled[link, kind], kind]
            if abs(logit) > _LARGEST_LOGIT:
                return -np.inf
            scaled[link, kind] = math.exp(logit)
            if given.pooled[link, kind] == link:
                moved, stayed = given.shapes[link, kind, 0], given.shapes[link, kind, 1]
                total += moved * logit - (moved + stayed) * math.log(1 + scaled[link, kind])
    for t in range(1, phase.size):
        kind = given.kind[t]
        if kind >= 0:
            odds = scaled[given.link[t], kind] * given.work[of_odds, t]
            product *= (odds if given.uses[kind, phase[t - 1], phase[t]] > 0 else 1.0) / (1 + odds)
            if product < 1e-200:
                total, product = total + math.log(product), 1.0
    return total + math.log(product)


@compiled
def _copy_logits(given: Leading, source: int, target: int) -> None:
    for link in range(given.logits.shape[1]):
        for kind in range(2):
            given.logits[target, link, kind] = given.logits[source, link, kind]


@compiled
def _move_effect(rng: Stream, given: Leading, i: int, j: int, move: int, fit: float) -> float:
    """Propose new effects and a new half-life for indicator j. Return the log density after."""
    effect, delays = given.effect[i], given.memory.shape[1]
    delay, entering, leaving, log_ratio = given.delay[i, j], effect[0, j], effect[1, j], 0.0
    if move == _FROM_PRIOR:  # into the model or out of it
        given.delay[i, j] = pick(rng, delays) if delay < 0 else -1
        log_ratio = math.log(given.chance / (1 - given.chance)) * (1 if delay < 0 else -1)
        for kind in range(2):
            effect[kind, j] = given.sd[kind] * draw_normal(rng) * (delay < 0)
    elif delay < 0:
        return fit
    else:
        given.delay[i, j] = pick(rng, delays) if random(rng) < 0.4 else delay
        for kind in range(2):
            old = effect[kind, j]
            effect[kind, j] += 0.7 * given.sd[kind] * draw_normal(rng)
            log_ratio += 0.5 * (old**2 - effect[kind, j] ** 2) / given.sd[kind] ** 2
    _set_odds(given, i, plain(1))
    for link in range(given.logits.shape[1]):
        for kind in range(2):
            shift = math.log(given.totals[0, kind] / given.totals[1, kind])
            given.logits[1, link, kind] = given.logits[0, link, kind] + shift
    new_fit = _log_density(given, i, plain(1), plain(1))
    if not decide(rng, log_ratio + new_fit - fit, given.counts[move]):
        given.delay[i, j], effect[0, j], effect[1, j] = delay, entering, leaving
        return fit
    _copy_logits(given, plain(1), plain(0))
    for t in range(given.link.size):
        given.work[0, t] = given.work[1, t]
    given.totals[0, 0], given.totals[0, 1] = given.totals[1, 0], given.totals[1, 1]
    return new_fit


@compiled
def _update_chain(rng: Stream, given: Leading, i: int) -> None:
    phase, rates, now, trial = given.phase[i], given.rates[i], plain(0), plain(1)
    for t in range(1, phase.size):
        given.kind[t] = -1
        for kind in range(2):
            if given.uses[kind, phase[t - 1], phase[t]] != 0:
                given.kind[t] = kind
    for link in range(len(rates)):
        for kind in range(2):
            given.logits[now, link, kind] = math.log(rates[link, kind] / (1 - rates[link, kind]))
    _set_odds(given, i, now)
    fit = _log_density(given, i, now, now)
    for j in range(len(given.memory)):
        for move in range(3):
            fit = _move_effect(rng, given, i, j, min(move, _WALK), fit)
    for _ in range(3):
        for link in range(len(rates)):
            for kind in range(2):
                if given.pooled[link, kind] == link:
                    _copy_logits(given, now, trial)
                    given.logits[trial, link, kind] += 0.8 * draw_normal(rng)
                    new_fit = _log_density(given, i, trial, now)
                    if decide(rng, new_fit - fit, given.counts[_RATE]):
                        _copy_logits(given, trial, now)
                        fit = new_fit
    for link in range(len(rates)):
        for kind in range(2):
            logit = given.logits[now, given.pooled[link, kind], kind]
            rates[link, kind] = 1 / (1 + math.exp(-logit))


@entry
def update_leading(rng: Stream, parts: tuple[Leading], turn: int) -> None:
    """Update each phase's effects and rates, and set the odds. A `turn` of -1 only sets them."""
    given = by_reference(parts[0])
    for i in range(given.chain.size):
        if given.chain[i] == i:
            if turn >= 0:
                _update_chain(rng, given, i)
            for kind in range(2):
                for t in range(given.link.size):
                    given.odds[i, kind, t] = _odds(given, i, kind, t)
