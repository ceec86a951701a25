"""The draws of a factor's states, trend and shock, and of the series' loadings on it.

Summing the shock out leaves two numbers for each date, so the cost is linear in the series.
"""

import math

import numpy as np

from bpvar._jit import compiled, entry, hot, reduction
from bpvar._options.cycle.odds import draw_link, draw_odds, fill_transitions, set_odds
from bpvar._options.cycle.state import (
    CONSTANT,
    LOADING,
    MEAN,
    SD,
    FactorPrior,
    FactorState,
    Indicators,
    Scratch,
)
from bpvar._sampler.gaussian import CANONICAL, PATH, PRECISION, draw_banded, draw_path, factor_path
from bpvar._sampler.hmm import drawn_afresh, filter_forward, sample_backward
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.effects import apply_offset, apply_precision, loading, other_precision
from bpvar._sampler.kernel.lanes import LANES, filled, load, root, store
from bpvar._sampler.kernel.numerics import bounded_exps, plain
from bpvar._sampler.kernel.state import LOG_WEIGHT, Observations, Sticks
from bpvar._sampler.kernel.variates import Stream, draw_gamma, draw_normal

JOINT_STICKS = 6  # a row on a later stick keeps it, under one more label
# What the equations say of the factor at each date, with the scaled ones' sums kept apart.
_INFORMATION, _SCORE, _SCALED_INFORMATION, _SCALED_SCORE, _SCALED_SQUARES = range(5)
# Rows of a table: by state, then by label, then for each pair of the two.
_MEAN, _CARRY, _OWN, _SHOCK, _HEIGHT = range(5)
_LEVEL, _CENTRE, _CURVE, _PEAK = range(5, 9)
_FIT, _SHRINK, PAIR_ROWS = range(9, 12)


@hot
def _describe(work: Scratch, sticks: Sticks, obs: Observations, i: int) -> None:
    """Look up the intercept and the precision of each of series i's values."""
    centre, sharpness, labels = work.centre[i], work.sharpness[i], obs.labels[obs.start[i] :]
    other_precision(work.effects, i, sharpness)
    last, mean, precision = -1, 0.0, 0.0
    for t in range(centre.size):
        if labels[t] != last:
            last, (mean, variance) = labels[t], atom_of(sticks.atoms, labels[t], i)
            precision = 1 / variance
        centre[t] = mean
        sharpness[t] *= precision


@hot
def _set_factor(prior: FactorPrior, state: FactorState, work: Scratch, f: int) -> None:
    """Put the factor in the trend's work."""
    x, phase, trend = work.path[PATH], state.phase[f], state.trend[f]
    for t in range(x.size):
        s = np.uint64(phase[t])
        x[t] = state.growth[f] + prior.mean[f, s] + prior.carry[s] * trend[t] + state.shock[t]


@hot
def _scale(prior: FactorPrior, state: FactorState, work: Scratch, f: int) -> None:
    """Write what the states do to the precisions of the factor's series."""
    phase, by_state = state.phase[f], work.pairs[_OWN]
    for s in range(prior.first.size):
        by_state[s] = prior.own[f, s] ** -2
    for i in range(prior.chain.size):
        if prior.chain[i] == f and prior.scaled[i]:
            precision = work.effects.precisions[work.effects.own, i]
            for t in range(phase.size):
                precision[t] = by_state[np.uint64(phase[t])]


@hot
def _apply(
    prior: FactorPrior, state: FactorState, work: Scratch, obs: Observations, f: int
) -> None:
    """Bring the kernel's offsets and precisions in line with the factor."""
    x = work.path[PATH]
    for i in range(prior.chain.size):
        if prior.chain[i] == f:
            offset = work.effects.offsets[work.effects.own, i]
            constant, slope = state.line[i, CONSTANT], state.line[i, LOADING]
            for t in range(x.size):
                offset[t] = constant + slope * x[t]
            apply_offset(work.effects, obs, i)
            apply_precision(work.effects, obs, i)


@hot
def _take_out(
    prior: FactorPrior, state: FactorState, work: Scratch, obs: Observations, f: int
) -> None:
    """Work out how the factor enters each equation, and the residuals without it."""
    _set_factor(prior, state, work, f)
    x = work.path[PATH]
    for m in range(prior.chain.size):
        constant = slope = 0.0
        for j in range(m + 1):
            share = loading(work.effects, obs, m, j) if prior.chain[j] == f else 0.0
            constant += share * state.line[j, CONSTANT]
            slope += share * state.line[j, LOADING]
        work.net[m, CONSTANT], work.net[m, LOADING] = constant, slope
        if slope != 0:
            bare, resid = work.bare[m], obs.resid[obs.start[m] :]
            for t in range(x.size):
                bare[t] = resid[t] + constant + slope * x[t]


@hot
def _add_up(prior: FactorPrior, work: Scratch, apart: int, skipped: int) -> None:
    """Sum over the equations but one. Those that factor `apart` scales get sums of their own."""
    sums = work.sums
    for row in range(len(sums)):
        for t in range(sums.shape[1]):
            sums[row, t] = 0.0
    for m in range(prior.chain.size):
        constant, slope = work.net[m, CONSTANT], work.net[m, LOADING]
        if slope == 0 or m == skipped:
            continue
        bare, centre, sharpness = work.bare[m], work.centre[m], work.sharpness[m]
        if prior.chain[m] == apart and prior.scaled[m]:
            information, score = sums[_SCALED_INFORMATION], sums[_SCALED_SCORE]
            squares = sums[_SCALED_SQUARES]
            for t in range(bare.size):
                error = bare[t] - centre[t] - constant
                information[t] += slope * slope * sharpness[t]
                score[t] += slope * sharpness[t] * error
                squares[t] += sharpness[t] * error * error
        else:
            information, score = sums[_INFORMATION], sums[_SCORE]
            own = work.effects.precisions[work.effects.own, m]
            for t in range(bare.size):
                weight = slope * sharpness[t] * own[t]
                information[t] += slope * weight
                score[t] += weight * (bare[t] - centre[t] - constant)


@compiled
def _fill_pairs(
    prior: FactorPrior, state: FactorState, work: Scratch, sticks: Sticks, f: int, rho: float
) -> None:
    """Tabulate the states, and the labels: the shock's levels, or else the lead's regimes."""
    pairs, hidden, lead, scaled = work.pairs, work.hidden, prior.lead[f], 0
    for i in range(prior.chain.size):
        scaled += prior.chain[i] == f and prior.scaled[i]
    for s in range(prior.first.size):
        pairs[_MEAN, s], pairs[_CARRY, s] = state.growth[f] + prior.mean[f, s], prior.carry[s]
        pairs[_OWN, s], pairs[_SHOCK, s] = prior.own[f, s] ** -2, prior.shock[s] ** 2
        pairs[_HEIGHT, s] = -scaled * math.log(prior.own[f, s])
    for k in range(hidden.stay.size):
        centre, variance = 0.0, 1.0
        if prior.level_sd.size:
            hidden.stay[k], hidden.weights[k] = prior.level_stay, state.level_weight[k]
            pairs[_LEVEL, k] = prior.level_sd[k] ** 2
        elif k < JOINT_STICKS:
            hidden.stay[k], hidden.weights[k] = rho, math.exp(sticks.weights[k, lead, LOG_WEIGHT])
            centre, variance = atom_of(sticks.atoms, k, lead)
        else:
            hidden.stay[k], hidden.weights[k] = 0.0, 1.0
        pairs[_CENTRE, k], pairs[_CURVE, k] = centre, 0.5 / variance
        pairs[_PEAK, k] = -0.5 * math.log(variance)


@hot
def _fill_likelihoods(state: FactorState, work: Scratch, f: int, lead: int) -> None:
    """Of each pair at each date, relative to the current pair's so that none overflows.

    The states lie side by side in lanes. Those past the last are never entered.
    """
    pairs, sums, labels, phase = work.pairs, work.sums, work.labels, state.phase[f]
    chances, count = work.hidden.chances, work.hidden.stay.size
    for t in range(phase.size):
        own = load(pairs, (_OWN, 0))
        x = load(pairs, (_MEAN, 0)) + load(pairs, (_CARRY, 0)) * state.trend[f, t]
        known = sums[_INFORMATION, t] + own * sums[_SCALED_INFORMATION, t]
        said = sums[_SCORE, t] + own * sums[_SCALED_SCORE, t]
        left = said - known * x
        fit = load(pairs, (_HEIGHT, 0)) + 0.5 * (x * (said + left) - own * sums[_SCALED_SQUARES, t])
        first, last = 0, count
        if lead < 0:
            for k in range(count):
                variance = load(pairs, (_SHOCK, 0)) * pairs[_LEVEL, k]
                kept = 1.0 / (1.0 + variance * known)
                store(pairs, (_FIT, k * LANES), fit + 0.5 * variance * kept * left * left)
                store(pairs, (_SHRINK, k * LANES), kept)
        else:
            late = labels[t] == JOINT_STICKS
            first, last = (JOINT_STICKS, count) if late else (0, JOINT_STICKS)
            error = work.bare[lead, t] - work.net[lead, CONSTANT] - late * work.centre[lead, t]
            errors = error - work.net[lead, LOADING] * x
            weight = own * (work.sharpness[lead, t] if late else work.path[PRECISION, t])
            for k in range(first, last):
                away = errors - pairs[_CENTRE, k]
                alone = pairs[_PEAK, k] - pairs[_CURVE, k] * weight * away * away
                store(pairs, (_FIT, k * LANES), fit + alone)
        reference = pairs[_FIT, labels[t] * LANES + phase[t]]
        for k in range(count):
            chance = filled(pairs, 0.0)
            if first <= k < last:
                chance = bounded_exps(load(pairs, (_FIT, k * LANES)) - reference)
            if lead < 0:
                chance = chance * root(load(pairs, (_SHRINK, k * LANES)))
            store(chances, (t, k, 0), chance)


@hot
def _draw_states(
    rng: Stream,
    prior: FactorPrior,
    state: FactorState,
    work: Scratch,
    sticks: Sticks,
    obs: Observations,
    f: int,
) -> None:
    """Draw the states with the levels of the shock, or without one with the lead's regimes.

    A deep recession and a high variance explain the same dates, so one given the other would stick.
    """
    hidden, labels, rows = work.hidden, work.labels, work.labels.size
    lead = -1 if prior.level_sd.size else prior.lead[f]
    regimes, fresh = obs.labels[obs.start[max(lead, 0)] :], obs.fresh[obs.start[max(lead, 0)] :]
    for t in range(rows):
        labels[t] = state.level[t] if lead < 0 else min(regimes[t], JOINT_STICKS)
    if lead >= 0:
        other_precision(work.effects, lead, work.path[PRECISION])
    _add_up(prior, work, f, lead)
    _fill_pairs(prior, state, work, sticks, f, obs.rho[max(lead, 0)])
    _fill_likelihoods(state, work, f, lead)
    fill_transitions(prior, state, work, f)
    filter_forward(hidden)
    sample_backward(rng, hidden, state.phase[f], labels)
    counts = work.pairs[_FIT]
    for k in range(hidden.stay.size):
        counts[k] = 0.0
    for t in range(rows):
        anew = t == 0 or drawn_afresh(rng, hidden, labels[t - 1], labels[t])
        counts[labels[t]] += anew
        if lead < 0:
            state.level[t] = labels[t]
        elif labels[t] < JOINT_STICKS:
            regimes[t], fresh[t] = labels[t], anew
    total = 0.0
    for k in range(prior.level_sd.size):
        state.level_weight[k] = draw_gamma(rng, 1 + counts[k])
        total += state.level_weight[k]
    for k in range(prior.level_sd.size):
        state.level_weight[k] /= total
    if lead >= 0:
        _describe(work, sticks, obs, lead)
    _scale(prior, state, work, f)


@compiled
def _shock_variance(prior: FactorPrior, state: FactorState, s: int | np.int64, t: int) -> float:
    return (prior.level_sd[state.level[t]] * prior.shock[s]) ** 2 if prior.level_sd.size else 0.0


@hot
def _fit_growth(
    prior: FactorPrior, state: FactorState, work: Scratch, f: int, growth: float
) -> float:
    """The log posterior of that growth, with the trend and the shock summed out."""
    total = -0.5 * ((growth - prior.growth[f, MEAN]) / prior.growth[f, SD]) ** 2
    path, sums, phase = work.path, work.sums, state.phase[f]
    for t in range(phase.size):
        s = np.int64(phase[t])
        kept = 1 / (1 + _shock_variance(prior, state, s, t) * sums[_INFORMATION, t])
        known, said, x = kept * sums[_INFORMATION, t], kept * sums[_SCORE, t], prior.mean[f, s]
        total += growth * (said - known * (x + 0.5 * growth))
        path[PRECISION, t] = prior.carry[s] ** 2 * known
        path[CANONICAL, t] = prior.carry[s] * (said - known * (x + growth))
    return total + factor_path(path, prior.trend[f, 0], prior.trend[f, SD])


@hot
def _draw_factor(
    rng: Stream, prior: FactorPrior, state: FactorState, work: Scratch, f: int
) -> None:
    """Draw the growth, the trend and the shock together."""
    sums, trend = work.sums, state.trend[f]
    _add_up(prior, work, plain(-2), plain(-1))
    if prior.trend[f, SD] > 0:
        # The log posterior is a parabola, so three points give it exactly.
        middle, step = prior.growth[f, MEAN], prior.growth[f, SD]
        below = _fit_growth(prior, state, work, f, middle - step)
        above = _fit_growth(prior, state, work, f, middle + step)
        precision = 2 * _fit_growth(prior, state, work, f, middle) - below - above
        away = 0.5 * (above - below) / precision + draw_normal(rng) / math.sqrt(precision)
        state.growth[f] = middle + step * away
        _fit_growth(prior, state, work, f, state.growth[f])
        draw_path(rng, work.path, prior.trend[f, 0], prior.trend[f, SD])
        for t in range(trend.size):
            trend[t] = work.path[PATH, t]
    for t in range(trend.size if prior.level_sd.size else 0):
        s = np.int64(state.phase[f, t])
        x = state.growth[f] + prior.mean[f, s] + prior.carry[s] * trend[t]
        variance = 1 / (1 / _shock_variance(prior, state, s, t) + sums[_INFORMATION, t])
        mean = variance * (sums[_SCORE, t] - sums[_INFORMATION, t] * x)
        state.shock[t] = mean + math.sqrt(variance) * draw_normal(rng)
    _set_factor(prior, state, work, f)


@reduction
def _moments(work: Scratch, m: int) -> tuple[float, float, float, float, float]:
    """Equation m's weighted sums of 1, x and x squared, and of its errors times 1 and x."""
    x, bare, centre, sharpness = work.path[PATH], work.bare[m], work.centre[m], work.sharpness[m]
    own = work.effects.precisions[work.effects.own, m]
    total = first = second = errors = products = 0.0
    for t in range(x.size):
        weight, error = sharpness[t] * own[t], bare[t] - centre[t]
        total, first, second = total + weight, first + weight * x[t], second + weight * x[t] * x[t]
        errors, products = errors + weight * error, products + weight * error * x[t]
    return total, first, second, errors, products


@compiled
def _draw_lines(
    rng: Stream, prior: FactorPrior, state: FactorState, work: Scratch, obs: Observations, f: int
) -> None:
    """Draw the constants and the loadings of all the factor's series together."""
    members, system, n = work.members, work.system, 0
    for i in range(prior.chain.size):
        members[n] = i
        n += prior.chain[i] == f
    size, band = 2 * n, 2 * n - 1  # entry (a, b) of the precision is at system[a, band - a + b]
    for a in range(size):
        system[size, a] = 0.0
        for b in range(size):
            precision = prior.line_precision[members[a // 2], a % 2, members[b // 2], b % 2]
            system[size, a] += precision * prior.line_mean[members[b // 2], b % 2]
            if b <= a:
                system[a, band - a + b] = precision
    for m in range(prior.chain.size):
        if work.net[m, LOADING] == 0:
            continue
        sums = _moments(work, m)
        for a in range(size):
            share = loading(work.effects, obs, m, members[a // 2]) if members[a // 2] <= m else 0.0
            system[size, a] += share * sums[3 + a % 2]
            for b in range(a + 1 if share != 0 else 0):
                other = loading(work.effects, obs, m, members[b // 2])
                system[a, band - a + b] += share * other * sums[a % 2 + b % 2]
    draw_banded(rng, system, system[size], size, band)
    for a in range(size):
        state.line[members[a // 2], a % 2] = system[size, a]


@entry
def update_factors(
    rng: Stream,
    parts: tuple[FactorPrior, Indicators, FactorState, Scratch, Sticks, Observations],
    turn: int,
) -> None:
    """Update every factor, and then their link. A `turn` of -1 only applies the state."""
    prior, indicators = by_reference(parts[0]), by_reference(parts[1])
    state, work = by_reference(parts[2]), by_reference(parts[3])
    sticks, obs = by_reference(parts[4]), by_reference(parts[5])
    for i in range(prior.chain.size if turn >= 0 else 0):
        _describe(work, sticks, obs, i)
    for f in range(prior.lead.size):
        if turn < 0:
            set_odds(indicators, state, work, f)
            _scale(prior, state, work, f)
            _set_factor(prior, state, work, f)
        else:
            _take_out(prior, state, work, obs, f)
            _draw_states(rng, prior, state, work, sticks, obs, f)
            _draw_factor(rng, prior, state, work, f)
            _draw_lines(rng, prior, state, work, obs, f)
            draw_odds(rng, prior, indicators, state, work, f)
        _apply(prior, state, work, obs, f)
    if turn >= 0 and prior.link_first.size > 1:
        draw_link(rng, prior, state, work)
