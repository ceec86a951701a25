"""The odds of entering and leaving recession: a logistic regression on the link and the indicators.

The indicators enter as in Filardo (1994). Their factor is divided by its mean over the sample, so
they say when recessions come and not how often.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._options.cycle.state import MEAN, SD, FactorPrior, FactorState, Indicators, Scratch
from bpvar._sampler.hmm import filter_forward, sample_backward
from bpvar._sampler.kernel.numerics import bounded_exp
from bpvar._sampler.kernel.variates import Stream, decide, draw_normal, pick, random

MOVES = ("odds of a turn", "leading indicator, in or out", "leading indicator, random walk")
_ODDS, _IN_OR_OUT, _WALK = range(3)


@hot
def _fill_tilt(given: Indicators, state: FactorState, work: Scratch, f: int, place: int) -> None:
    """Put factor f's tilt at that place."""
    for side in range(2):
        tilt, total = work.tilt[place, side], 0.0
        for t in range(tilt.size):
            tilt[t] = 0.0
        for j in range(len(given.memory)):
            effect, memory = state.effect[f, side, j], given.memory[j, max(state.delay[f, j], 0)]
            for t in range(tilt.size):
                tilt[t] += effect * memory[t]
        ceiling = given.ceiling
        for t in range(tilt.size):
            tilt[t] = bounded_exp(ceiling * (1 - 2 / (1 + bounded_exp(2 * tilt[t] / ceiling))))
        for t in range(tilt.size):
            total += tilt[t]
        state.tilt_scale[f, side] = scale = tilt.size / total
        for t in range(tilt.size):
            tilt[t] *= scale


@compiled
def set_odds(given: Indicators, state: FactorState, work: Scratch, f: int) -> None:
    """Work out what follows from factor f's log odds and effects."""
    _fill_tilt(given, state, work, f, f)
    for link in range(state.log_odds.shape[1]):
        for side in range(2):
            work.odds[f, link, side] = math.exp(state.log_odds[f, link, side])


@hot
def fill_transitions(prior: FactorPrior, state: FactorState, work: Scratch, f: int) -> None:
    """A table for each state of the link, or with indicators for each date."""
    hidden, dated, low = work.hidden, state.delay.shape[1] > 0, prior.low
    for t in range(state.link.size):
        hidden.table[t] = t if dated else state.link[t]
    for n in range(len(hidden.transitions)):
        link, t = (np.int64(state.link[n]), n) if dated else (n, 0)
        for s in range(low.size):
            odds = work.odds[f, link, low[s]] * work.tilt[f, low[s], t]
            stays = 1 / (1 + work.crossing[s] * (odds - 1))
            usual, row = prior.transition[s], hidden.transitions[n, s]
            for later in range(low.size):
                row[later] = usual[later] * (stays if low[later] == low[s] else stays * odds)


@compiled
def _chance(
    prior: FactorPrior,
    state: FactorState,
    work: Scratch,
    f: int,
    t: int,
    link: int | np.int64,
    place: int,
) -> float:
    """Of factor f's move into row t, relative to its chance at the usual odds."""
    before = state.phase[f, t - 1]
    side = prior.low[before]
    odds = work.odds[f, link, side] * work.tilt[place, side, t]
    crossed = prior.low[state.phase[f, t]] != side
    return (odds if crossed else 1.0) / (1 + work.crossing[before] * (odds - 1))


@hot
def _log_likelihood(
    prior: FactorPrior, state: FactorState, work: Scratch, f: int, place: int
) -> float:
    total, product = 0.0, 1.0
    for t in range(1, state.link.size):
        product *= _chance(prior, state, work, f, t, np.int64(state.link[t]), place)
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@compiled
def _move_effect(
    rng: Stream,
    prior: FactorPrior,
    given: Indicators,
    state: FactorState,
    work: Scratch,
    place: tuple[int, int, int],
    fit: float,
) -> float:
    """Propose new effects and a half-life for one indicator. Return the log likelihood after."""
    f, j, move = place
    effect, delays, spare = state.effect[f], given.memory.shape[1], len(work.tilt) - 1
    delay, entering, leaving, log_ratio = state.delay[f, j], effect[0, j], effect[1, j], 0.0
    if move == _IN_OR_OUT:
        state.delay[f, j] = pick(rng, delays) if delay < 0 else -1
        log_ratio = math.log(given.chance / (1 - given.chance)) * (1 if delay < 0 else -1)
        for side in range(2):
            effect[side, j] = given.sd[side] * draw_normal(rng) * (delay < 0)
    elif delay < 0:
        return fit
    else:
        state.delay[f, j] = pick(rng, delays) if random(rng) < 0.4 else delay
        for side in range(2):
            old = effect[side, j]
            effect[side, j] += 0.7 * given.sd[side] * draw_normal(rng)
            log_ratio += 0.5 * (old**2 - effect[side, j] ** 2) / given.sd[side] ** 2
    scales = state.tilt_scale[f, 0], state.tilt_scale[f, 1]
    _fill_tilt(given, state, work, f, spare)
    new_fit = _log_likelihood(prior, state, work, f, spare)
    if decide(rng, log_ratio + new_fit - fit, work.counts[move]):
        _fill_tilt(given, state, work, f, f)
        return new_fit
    state.delay[f, j], effect[0, j], effect[1, j] = delay, entering, leaving
    state.tilt_scale[f, 0], state.tilt_scale[f, 1] = scales
    return fit


@compiled
def draw_odds(
    rng: Stream, prior: FactorPrior, given: Indicators, state: FactorState, work: Scratch, f: int
) -> None:
    """Metropolis-Hastings moves of factor f's log odds and effects, given its states."""
    fit = _log_likelihood(prior, state, work, f, f)
    for link in range(len(prior.odds)):
        for side in range(2):
            mean, sd = prior.odds[link, side, MEAN], prior.odds[link, side, SD]
            old = state.log_odds[f, link, side]
            new = old + 1.5 * sd * draw_normal(rng)
            work.odds[f, link, side] = math.exp(new)
            new_fit = _log_likelihood(prior, state, work, f, f)
            log_prior = 0.5 * ((old - mean) ** 2 - (new - mean) ** 2) / sd**2
            if decide(rng, log_prior + new_fit - fit, work.counts[_ODDS]):
                state.log_odds[f, link, side], fit = new, new_fit
            work.odds[f, link, side] = math.exp(state.log_odds[f, link, side])
    for j in range(len(given.memory)):
        for step in range(3):
            fit = _move_effect(rng, prior, given, state, work, (f, j, min(1 + step, _WALK)), fit)


@hot
def draw_link(rng: Stream, prior: FactorPrior, state: FactorState, work: Scratch) -> None:
    """Draw the chain that links the factors, given their states."""
    chances = work.links.chances
    for t in range(state.link.size):
        for link in range(prior.link_first.size):
            chances[t, 0, link] = 1.0
            for f in range(prior.lead.size if t else 0):
                chances[t, 0, link] *= _chance(prior, state, work, f, t, link, f)
        work.labels[t] = 0
    filter_forward(work.links)
    sample_backward(rng, work.links, state.link, work.labels)
