"""The compiled moves of slopes that switch: their paths, their deviations and their weights.

A regime's deviation has an entry for each switching regressor, and a last one for the intercept.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot, reduction
from bpvar._priors.base_measure import OWN, SHARED, Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.gaussian import draw_banded
from bpvar._sampler.hmm import Hidden, filter_forward, sample_backward
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of, users_of
from bpvar._sampler.kernel.equations import set_resid
from bpvar._sampler.kernel.lanes import LOG2_E, clip, exp2, load, store
from bpvar._sampler.kernel.numerics import bounded_exp, plain
from bpvar._sampler.kernel.state import (
    LABEL_SWAP,
    LOG_REST,
    LOG_WEIGHT,
    MEAN,
    Context,
    Design,
    Observations,
    Sticks,
    Tallies,
)
from bpvar._sampler.kernel.variates import (
    Stream,
    decide,
    draw_gamma,
    draw_normal,
    is_fresh,
    pick,
    random,
)
from bpvar._sampler.kernel.weights import draw_stops, extend_weighted, set_weights, update_weights

LOCATION, CURVATURE, HEIGHT = range(3)  # rows of `Slopes.atoms`
FREE, HELD = range(2)  # the filter's tables: both rows' atoms may move, or not


class SlopePrior(NamedTuple):
    """The hyperparameters. `prior.py` explains them."""

    columns: np.ndarray  # (switching,): positions among the regressors
    precision: np.ndarray  # (series, switching + 1, switching + 1): of a deviation, at scale 1
    scale: np.ndarray  # (2,): shape and scale of the squared scale's inverse gamma prior
    persistence: np.ndarray  # (2,): Beta shapes
    alpha: np.ndarray  # (2,): shape and rate of each concentration's Gamma prior


class Slopes(NamedTuple):
    """A chain's state, then scratch space."""

    regime: np.ndarray  # (series, rows)
    deviation: np.ndarray  # (series, regimes, switching + 1)
    scale: np.ndarray  # (series,)
    persistence: np.ndarray  # (series,)
    breaks: Sticks  # the gates and concentrations. The last regime takes the weight that is left.

    tallies: Tallies  # of those gates, and of each regime's fresh draws
    alpha_prior: np.ndarray  # (concentrations, 2)
    regressors: np.ndarray  # (switching + 1, rows)
    response: np.ndarray  # (rows,): what the rest of the model leaves of one series
    precision: np.ndarray  # (rows,): of its shocks
    residuals: np.ndarray  # (rows,): the response less one regime's deviation
    atoms: np.ndarray  # (3, lanes): of the leading sticks, which are drawn with the regimes
    movable: np.ndarray  # (regimes,): those of one series whose weight is not negligible
    drawn: np.ndarray  # (2, rows): sticks, and places among those regimes
    matrix: np.ndarray  # (switching + 1, switching + 1): a precision, stored as a band
    vector: np.ndarray  # (switching + 1,)


# One series' slope regimes, drawn with its atoms by forward filtering and backward sampling.
#
# A change of slopes and a change of atom can explain the same dates, so one given the other would
# stick. The atoms range over the leading sticks; a row on a later stick keeps it, and stands in the
# filter's first state. Likewise it keeps a slope regime of negligible weight, under a last label.


_NEGLIGIBLE = 0.05  # each update calls a weight negligible if it is below a uniform share of this
_LIMIT = 430.0  # of a density's base-2 logarithm, relative to the current pair's


@hot
def _describe_atoms(
    slopes: Slopes, room: Hidden, sticks: Sticks, obs: Observations, i: int
) -> None:
    """Lay out series i's leading sticks, and the chances of moving between them."""
    atoms, labels, leading = slopes.atoms, obs.labels[obs.start[i] :], room.n_states
    for m in range(leading):
        atoms[LOCATION, m], variance = atom_of(sticks.atoms, m, i)
        atoms[CURVATURE, m], atoms[HEIGHT, m] = -0.5 / variance, -0.5 * math.log(variance)
        room.first[m] = math.exp(sticks.weights[m, i, LOG_WEIGHT])
    for m in range(leading):
        store(room.transitions, (HELD, m, 0), load(room.first, (0,)))
        store(room.transitions, (FREE, m, 0), load(room.first, (0,)) * (1 - obs.rho[i]))
        room.transitions[FREE, m, m] += obs.rho[i]
    for t in range(1, room.table.size):
        room.table[t] = FREE if max(labels[t - 1], labels[t]) < leading else HELD


@hot
def _set_densities(
    slopes: Slopes,
    room: Hidden,
    sticks: Sticks,
    obs: Observations,
    i: int,
    count: int,
    least: float,
) -> None:
    """Each row's density under each pair, over that under its current one."""
    atoms, path, chances, resid = slopes.atoms, slopes.regime[i], room.chances, slopes.residuals
    labels, given = obs.labels[obs.start[i] :], obs.precision[obs.start[i] :]
    current, weights = obs.resid[obs.start[i] :], slopes.breaks.weights
    for place in range(count + 1):
        for t in range(path.size):
            resid[t] = slopes.response[t] if place < count else current[t]
        for j in range(len(slopes.regressors) if place < count else 0):
            slope, regressor = slopes.deviation[i, slopes.movable[place], j], slopes.regressors[j]
            for t in range(path.size):
                resid[t] -= slope * regressor[t]
        for t in range(path.size):
            store(chances, (t, place, 0), 0.0)
            if (weights[path[t], i, LOG_WEIGHT] > least) != (place < count):
                continue
            mean, variance = atom_of(sticks.atoms, labels[t], i)
            curvature = -0.5 * given[t] / variance
            reference = curvature * (current[t] - mean) ** 2
            if labels[t] < room.n_states:
                error = resid[t] - load(atoms, (LOCATION, 0))
                power = load(atoms, (CURVATURE, 0)) * given[t] * error * error
                power = power + load(atoms, (HEIGHT, 0)) - (atoms[HEIGHT, labels[t]] + reference)
                store(chances, (t, place, 0), exp2(clip(power * LOG2_E, -_LIMIT, _LIMIT)))
            else:
                chances[t, place, 0] = bounded_exp(curvature * (resid[t] - mean) ** 2 - reference)


@hot
def draw_regimes(
    rng: Stream, slopes: Slopes, room: Hidden, sticks: Sticks, obs: Observations, i: int
) -> None:
    """Draw both paths of series i, and which of its atoms were fresh draws."""
    least, count = math.log(_NEGLIGIBLE * random(rng)), 0
    for k in range(slopes.movable.size):
        if slopes.breaks.weights[k, i, LOG_WEIGHT] > least:
            room.weights[count] = math.exp(slopes.breaks.weights[k, i, LOG_WEIGHT])
            slopes.movable[count], count = k, count + 1
    room.weights[count] = 1.0
    for place in range(count + 1):
        room.stay[place] = slopes.persistence[i]
    _describe_atoms(slopes, room, sticks, obs, i)
    _set_densities(slopes, room, sticks, obs, i, count, least)
    stay, weights, chances = room.stay[: count + 1], room.weights, room.chances
    hidden = by_reference(
        Hidden(
            room.n_states,
            room.first,
            room.transitions,
            room.table,
            stay,
            weights,
            chances,
            room.work,
        )
    )
    states, places = slopes.drawn[0], slopes.drawn[1]
    filter_forward(hidden)
    sample_backward(rng, hidden, states, places)
    labels, fresh, rho = obs.labels[obs.start[i] :], obs.fresh[obs.start[i] :], obs.rho[i]
    for t in range(states.size):
        if places[t] < count:
            slopes.regime[i, t] = slopes.movable[places[t]]
        if labels[t] < room.n_states:
            labels[t] = states[t]
        if t > 0 and room.table[t] == FREE:
            anew = (1 - rho) * room.first[labels[t]]
            fresh[t] = is_fresh(rng, labels[t] == labels[t - 1], rho, anew)


@hot
def draw_persistence(rng: Stream, prior: SlopePrior, slopes: Slopes, i: int) -> None:
    """Draw which of series i's slope regimes were fresh draws, count them, and draw its chance."""
    path, fresh, rho = slopes.regime[i], slopes.tallies.counts, slopes.persistence[i]
    anew, renewals = 0.0, 0
    for k in range(len(fresh)):
        fresh[k, i] = k == path[0]
    for t in range(1, path.size):
        if t == 1 or path[t] != path[t - 1]:
            anew = (1 - rho) * math.exp(slopes.breaks.weights[path[t], i, LOG_WEIGHT])
        if is_fresh(rng, path[t] == path[t - 1], rho, anew):
            fresh[path[t], i], renewals = fresh[path[t], i] + 1, renewals + 1
    kept = draw_gamma(rng, prior.persistence[0] + path.size - 1 - renewals)
    renewed = draw_gamma(rng, prior.persistence[1] + renewals)
    slopes.persistence[i] = min(kept / (kept + renewed), 1 - 1e-15)


# The regimes' deviations from the common slopes, and their scale.
#
# The data see only the sum of the two, so a draw of one given the other would crawl. The kernel
# draws the common part with the deviations fixed; here it is drawn again with the sums fixed. That
# is the interweaving of Yu and Meng (2011).


@reduction
def _weighted_sum(weight: np.ndarray, a: np.ndarray, b: np.ndarray, first: int, last: int) -> float:
    total = 0.0
    for t in range(np.uint64(first), np.uint64(last)):
        total += weight[t] * a[t] * b[t]
    return total


@compiled
def _start_from_prior(prior: SlopePrior, slopes: Slopes, i: int, copies: int) -> None:
    """Put that many times a deviation's prior precision in `matrix`, and clear `vector`."""
    band, factor = len(slopes.matrix) - 1, copies / slopes.scale[i] ** 2
    for j in range(band + 1):
        slopes.vector[j] = 0.0
        for m in range(j + 1):
            slopes.matrix[j, band - (j - m)] = factor * prior.precision[i, j, m]


@compiled
def _prior_gradient(prior: SlopePrior, slopes: Slopes, i: int, k: int, j: int) -> float:
    """Entry j of the prior precision times regime k's deviation."""
    total = 0.0
    for m in range(len(slopes.matrix)):
        total += prior.precision[i, j, m] * slopes.deviation[i, k, m]
    return total / slopes.scale[i] ** 2


@compiled
def _draw_deviation(rng: Stream, prior: SlopePrior, slopes: Slopes, i: int, k: int) -> None:
    """Draw regime k's deviation given its spells: from the prior, if it has none."""
    path, x, band, first = slopes.regime[i], slopes.regressors, len(slopes.matrix) - 1, 0
    weight, response = slopes.precision, slopes.response
    _start_from_prior(prior, slopes, i, plain(1))
    while slopes.tallies.counts[k, i] > 0 and first < path.size:
        last = first + 1
        while last < path.size and path[last] == path[first]:
            last += 1
        if path[first] == k:
            for j in range(band + 1):
                slopes.vector[j] += _weighted_sum(weight, x[j], response, first, last)
                for m in range(j + 1):
                    slopes.matrix[j, band - (j - m)] += _weighted_sum(
                        weight, x[j], x[m], first, last
                    )
        first = last
    draw_banded(rng, slopes.matrix, slopes.vector, band + 1, band)
    for j in range(band + 1):
        slopes.deviation[i, k, j] = slopes.vector[j]


@compiled
def _draw_common_slopes(
    rng: Stream, prior: SlopePrior, slopes: Slopes, design: Design, obs: Observations, i: int
) -> None:
    """Add a step to the common slopes, and take it from every occupied regime's deviation."""
    band, step, occupied = len(slopes.matrix) - 1, slopes.vector, 0
    for k in range(slopes.movable.size):
        occupied += slopes.tallies.counts[k, i] > 0
    _start_from_prior(prior, slopes, i, occupied)
    for j in range(band):
        column = prior.columns[j]
        precision = design.prior_precision[i, column]
        slopes.matrix[j, band] += precision
        step[j] = precision * (design.prior_mean[i, column] - obs.coefs[i, column])
        for k in range(slopes.movable.size):
            if slopes.tallies.counts[k, i] > 0:
                step[j] += _prior_gradient(prior, slopes, i, k, j)
    draw_banded(rng, slopes.matrix, step, band, band)
    for j in range(band):
        obs.coefs[i, prior.columns[j]] += step[j]
        for k in range(slopes.movable.size):
            slopes.deviation[i, k, j] -= step[j]  # the empty regimes are drawn anew next


@compiled
def _draw_scale(rng: Stream, prior: SlopePrior, slopes: Slopes, i: int) -> None:
    """Draw the scale given the occupied regimes alone."""
    shape, squares = prior.scale[0], 0.0
    for k in range(slopes.movable.size):
        if slopes.tallies.counts[k, i] > 0:
            shape += 0.5 * len(slopes.matrix)
            for j in range(len(slopes.matrix)):
                squares += slopes.deviation[i, k, j] * _prior_gradient(prior, slopes, i, k, j)
    rate = prior.scale[1] + 0.5 * squares * slopes.scale[i] ** 2
    slopes.scale[i] = math.sqrt(rate / draw_gamma(rng, shape))


@compiled
def draw_deviations(
    rng: Stream, prior: SlopePrior, slopes: Slopes, design: Design, obs: Observations, i: int
) -> None:
    """Draw series i's occupied regimes, its common slopes, its scale, and its empty regimes."""
    for k in range(slopes.movable.size):
        if slopes.tallies.counts[k, i] > 0:
            _draw_deviation(rng, prior, slopes, i, k)
    _draw_common_slopes(rng, prior, slopes, design, obs, i)
    _draw_scale(rng, prior, slopes, i)
    for k in range(slopes.movable.size):
        if slopes.tallies.counts[k, i] == 0:
            _draw_deviation(rng, prior, slopes, i, k)


@compiled
def draw_common_intercept(
    rng: Stream, prior: SlopePrior, slopes: Slopes, base: Base, sticks: Sticks, column: int
) -> None:
    """Add a step to one part of every atom's mean, and take it from the occupied regimes."""
    part, last_entry = base.parts[OWN if column > 0 else SHARED], len(slopes.matrix) - 1
    if not part.active:
        return
    precision, linear = sticks.size[0] / part.var, 0.0
    for k in range(sticks.size[0]):
        linear += (part.loc - sticks.atoms[k, column, MEAN]) / part.var
    first, last = users_of(column, len(slopes.regime))
    for i in range(first, last):
        for k in range(slopes.movable.size):
            if slopes.tallies.counts[k, i] > 0:
                precision += prior.precision[i, last_entry, last_entry] / slopes.scale[i] ** 2
                linear += _prior_gradient(prior, slopes, i, k, last_entry)
    step = (linear + math.sqrt(precision) * draw_normal(rng)) / precision
    for k in range(sticks.size[0]):
        sticks.atoms[k, column, MEAN] += step
    for i in range(first, last):
        for k in range(slopes.movable.size):
            if slopes.tallies.counts[k, i] > 0:
                slopes.deviation[i, k, last_entry] -= step


@compiled
def swap_regimes(rng: Stream, slopes: Slopes, i: int) -> None:
    """Propose that two neighbouring regimes of series i trade their dates and deviations."""
    a, fresh, weights = (
        pick(rng, slopes.movable.size - 1),
        slopes.tallies.counts,
        slopes.breaks.weights,
    )
    b, path, deviation = a + 1, slopes.regime[i], slopes.deviation[i]
    if fresh[a, i] + fresh[b, i] == 0:
        return
    log_odds = weights[a, i, LOG_WEIGHT] - weights[b, i, LOG_WEIGHT]
    if decide(rng, (fresh[b, i] - fresh[a, i]) * log_odds, slopes.tallies.moves[LABEL_SWAP]):
        fresh[a, i], fresh[b, i] = fresh[b, i], fresh[a, i]
        for j in range(deviation.shape[1]):
            deviation[a, j], deviation[b, j] = deviation[b, j], deviation[a, j]
        for t in range(path.size):
            if a <= path[t] <= b:
                path[t] = a + b - path[t]


@compiled
def _update_breaks(rng: Stream, table: GateTable, slopes: Slopes, draw: bool) -> None:
    """As in the kernel, but that the last regime has no gates: it only counts as passing all."""
    breaks, last = slopes.breaks, len(slopes.breaks.gates)
    if draw:
        breaks.size[0] = last + 1
        draw_stops(rng, table, breaks, slopes.tallies, plain(0))
        breaks.size[0] = last
        update_weights(rng, table, slopes.alpha_prior, breaks, slopes.tallies)
    for k in range(last):
        set_weights(table, breaks.gates, breaks.weights, k)
    for i in range(len(slopes.regime)):
        breaks.weights[last, i, LOG_WEIGHT] = breaks.weights[last - 1, i, LOG_REST]


@hot
def _load_equation(prior: SlopePrior, slopes: Slopes, obs: Observations, i: int) -> None:
    """Set the switching regressors, and series i's residuals with the deviations put back."""
    response, path, deviation = slopes.response, slopes.regime[i], slopes.deviation[i]
    for t in range(path.size):
        response[t] = obs.resid[obs.start[i] + t]
    for j in range(prior.columns.size):  # gaps change the lags from sweep to sweep
        for t in range(path.size):
            slopes.regressors[j, t] = obs.regressors[prior.columns[j], t]
    for j in range(len(slopes.regressors)):
        for t in range(path.size):
            response[t] += deviation[path[t], j] * slopes.regressors[j, t]


@hot
def _take_out_atoms(slopes: Slopes, sticks: Sticks, obs: Observations, i: int) -> None:
    """Leave the weighted regression that the deviations must explain."""
    for t in range(slopes.response.size):
        mean, variance = atom_of(sticks.atoms, obs.labels[obs.start[i] + t], i)
        slopes.response[t] -= mean
        slopes.precision[t] = obs.precision[obs.start[i] + t] / variance


@hot
def _apply(prior: SlopePrior, slopes: Slopes, design: Design, obs: Observations, i: int) -> None:
    """Tell the kernel series i's deviations by date."""
    path, deviation = slopes.regime[i], slopes.deviation[i]
    for j in range(len(slopes.regressors)):
        varying = obs.varying[prior.columns[j] if j < prior.columns.size else design.current]
        for t in range(path.size):
            varying[obs.start[i] + t] = deviation[path[t], j]
    set_resid(design, obs, i)


@entry
def update_slopes(
    rng: Stream, parts: tuple[SlopePrior, Slopes, GateTable, Context, Hidden], turn: int
) -> None:
    """Update the whole state. A `turn` of -1 only applies it."""
    prior, slopes, table = by_reference(parts[0]), by_reference(parts[1]), by_reference(parts[2])
    context, room, n_series = by_reference(parts[3]), by_reference(parts[4]), len(slopes.regime)
    design, base, sticks, obs = context.design, context.base, context.sticks, context.obs
    if turn >= 0:
        extend_weighted(rng, context.table, base, sticks, room.n_states)
        for i in range(n_series):
            _load_equation(prior, slopes, obs, i)
            draw_regimes(rng, slopes, room, sticks, obs, i)
            draw_persistence(rng, prior, slopes, i)
            _take_out_atoms(slopes, sticks, obs, i)
            draw_deviations(rng, prior, slopes, design, obs, i)
            for _ in range(len(slopes.breaks.gates)):
                swap_regimes(rng, slopes, i)
        for column in range(1 + n_series):
            draw_common_intercept(rng, prior, slopes, base, sticks, column)
    _update_breaks(rng, table, slopes, turn >= 0)
    for i in range(n_series):
        _apply(prior, slopes, design, obs, i)
