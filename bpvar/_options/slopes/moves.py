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
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of, users_of
from bpvar._sampler.kernel.equations import set_resid
from bpvar._sampler.kernel.lanes import LANES, LOG2_E, clip, exp2, filled, lane_sum, load, store
from bpvar._sampler.kernel.numerics import log_beta, plain
from bpvar._sampler.kernel.state import (
    LOG_PASS,
    LOG_STOP,
    LOG_WEIGHT,
    MEAN,
    PASSED,
    RATE,
    SHAPE,
    STOPPED,
    Context,
    Design,
    Observations,
    Sticks,
)
from bpvar._sampler.kernel.variates import (
    Stream,
    decide,
    draw_gamma,
    draw_log_beta,
    draw_log_gamma,
    draw_normal,
    pick,
    random,
)
from bpvar._sampler.kernel.weights import extend_weighted, log_break, set_shapes

STICK_ROWS = 5
LOCATION, CURVATURE, HEIGHT, WEIGHT, FIRST_LANE = range(STICK_ROWS)  # of `Slopes.sticks`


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
    gates: np.ndarray  # (regimes - 1, gates, 2): log V and log(1 - V)
    log_alpha: np.ndarray  # (concentrations,)

    log_weight: np.ndarray  # (series, regimes)
    fresh: np.ndarray  # (series, regimes): how often each regime was drawn from the weights
    tally: np.ndarray  # (regimes - 1, gates, 2): the draws that each gate passed and stopped
    shapes: np.ndarray  # (gates, 2): the gates' Beta shapes
    regressors: np.ndarray  # (switching + 1, rows)
    response: np.ndarray  # (rows,): what the rest of the model leaves of one series
    precision: np.ndarray  # (rows,): of its shocks
    residuals: np.ndarray  # (regimes, rows): the response less each regime's deviation
    weight: np.ndarray  # (regimes,): of one series
    joint_sticks: int  # how many leading sticks are drawn with the regimes; at most the lanes
    sticks: np.ndarray  # (STICK_ROWS, lanes)
    forward: np.ndarray  # (rows, regimes, lanes): filtered probabilities, up to a factor
    mass: np.ndarray  # (rows, regimes + 1)
    on_stick: np.ndarray  # (regimes,): one lane of `forward`
    matrix: np.ndarray  # (switching + 1, switching + 1): a precision, stored as a band
    vector: np.ndarray  # (switching + 1,)
    counts: np.ndarray  # (2, 2): acceptances of the label swaps and the concentrations


# One series' slope regimes, drawn with its atoms by forward filtering and backward sampling.
#
# A change of slopes and a change of atom can explain the same dates, so one given the other would
# stick. Both chains move by a diagonal plus rank-one matrix, so a period costs one step per pair
# (Chib, 1996). The atoms range over the leading sticks, a stick to a lane; a row on a later stick
# keeps it, and uses the first lane. Likewise a row keeps a slope regime of negligible weight.


_NEGLIGIBLE = 0.05  # each update calls a weight negligible if it is below a uniform share of this
_LIMIT = 430.0  # of a density's base-2 logarithm, relative to the current pair's


@hot
def _set_tables(slopes: Slopes, sticks: Sticks, i: int) -> None:
    """Lay out the leading sticks and the regimes' weights, and each regime's residuals."""
    table = slopes.sticks
    for m in range(slopes.joint_sticks):
        table[LOCATION, m], variance = atom_of(sticks.atoms, m, i)
        table[CURVATURE, m], table[HEIGHT, m] = -0.5 / variance, -0.5 * math.log(variance)
        table[WEIGHT, m] = math.exp(sticks.weights[m, i, LOG_WEIGHT])
    table[FIRST_LANE, 0] = 1.0
    for k in range(slopes.weight.size):
        slopes.weight[k], residual = math.exp(slopes.log_weight[i, k]), slopes.residuals[k]
        for t in range(residual.size):
            residual[t] = slopes.response[t]
        for j in range(len(slopes.regressors)):
            slope, regressor = slopes.deviation[i, k, j], slopes.regressors[j]
            for t in range(residual.size):
                residual[t] -= slope * regressor[t]


@compiled
def _kept_atom(slopes: Slopes, obs: Observations, i: int, t: int) -> float:
    """The chance that row t keeps its atom, as far as the filter has that choice."""
    at = obs.start[i] + t
    free = t > 0 and max(obs.labels[at - 1], obs.labels[at]) < slopes.joint_sticks
    return obs.rho[i] if free else 0.0


@hot
def _filter(slopes: Slopes, sticks: Sticks, obs: Observations, i: int, least: float) -> None:
    """Filter the pairs. `mass` sums them over the sticks, and has their total in its last place."""
    table, forward, mass, weight = slopes.sticks, slopes.forward, slopes.mass, slopes.weight
    path, residuals, regimes = slopes.regime[i], slopes.residuals, slopes.weight.size
    labels, precisions = obs.labels[obs.start[i] :], obs.precision[obs.start[i] :]
    by_stick, scale, persistence = filled(table, 0.0), 0.0, slopes.persistence[i]
    for t in range(path.size):
        mean, variance = atom_of(sticks.atoms, labels[t], i)
        now, precision, earlier = path[t], precisions[t], max(t - 1, 0)
        reference = -0.5 * precision * (residuals[now, t] - mean) ** 2 / variance
        if labels[t] < slopes.joint_sticks:
            means, curvature = load(table, (LOCATION, 0)), load(table, (CURVATURE, 0)) * precision
            height = load(table, (HEIGHT, 0)) - (table[HEIGHT, labels[t]] + reference)
            anew = load(table, (WEIGHT, 0))
        else:
            means, curvature = filled(table, mean), filled(table, -0.5 * precision / variance)
            height, anew = filled(table, -reference), load(table, (FIRST_LANE, 0))
        keep, rho = _kept_atom(slopes, obs, i, t), persistence if t > 0 else 0.0
        summed, total = filled(table, 0.0), 0.0
        for k in range(regimes):
            if k != now and min(weight[k], weight[now]) <= least:
                mass[t, k] = 0.0
                continue
            drawn, stay = (1 - rho) * weight[k], rho * scale * mass[earlier, k]
            chance = anew * ((1 - keep) * (stay + drawn)) + by_stick * (keep * drawn)
            if stay > 0:
                chance = chance + load(forward, (earlier, k, 0)) * (keep * rho * scale)
            error = residuals[k, t] - means
            power = clip((height + curvature * error * error) * LOG2_E, -_LIMIT, _LIMIT)
            pairs = chance * exp2(power)
            store(forward, (t, k, 0), pairs)
            mass[t, k], summed = lane_sum(pairs), summed + pairs
            total += mass[t, k]
        mass[t, regimes], scale = total, 1 / total
        by_stick = summed * scale


@compiled
def _choose(rng: Stream, chances: np.ndarray, size: int, total: float) -> int:
    left, last = random(rng) * total, 0
    for k in range(size):
        if chances[k] > 0:
            left, last = left - chances[k], k
            if left < 0:
                break
    return last


@compiled
def draw_regimes(
    rng: Stream, prior: SlopePrior, slopes: Slopes, sticks: Sticks, obs: Observations, i: int
) -> None:
    """Draw both paths of series i with their fresh draws, then the slopes' persistence."""
    _set_tables(slopes, sticks, i)
    _filter(slopes, sticks, obs, i, _NEGLIGIBLE * random(rng))
    forward, mass, path, fresh = slopes.forward, slopes.mass, slopes.regime[i], slopes.fresh[i]
    rho, rows, regimes, on_stick = slopes.persistence[i], path.size, fresh.size, slopes.on_stick
    labels, fresh_atom = obs.labels[obs.start[i] :], obs.fresh[obs.start[i] :]
    for k in range(regimes):
        fresh[k] = 0
    k = _choose(rng, mass[rows - 1], regimes, mass[rows - 1, regimes])
    m, renewals = _choose(rng, forward[rows - 1, k], LANES, mass[rows - 1, k]), 0
    for t in range(rows - 1, -1, -1):
        keep, path[t] = _kept_atom(slopes, obs, i, t), k
        both_held = t > 0 and min(labels[t - 1], labels[t]) >= slopes.joint_sticks
        if labels[t] < slopes.joint_sticks:
            labels[t] = m
        if t == 0:
            break
        total, same_stick = mass[t - 1, regimes], 0.0
        for before in range(regimes):
            on_stick[before] = forward[t - 1, before, m] if mass[t - 1, before] > 0 else 0.0
            same_stick += on_stick[before]
        drawn, anew = (1 - rho) * slopes.weight[k], 1.0
        if keep > 0:
            anew = (1 - keep) * slopes.sticks[WEIGHT, m]
        with_atom = keep * (rho * on_stick[k] + drawn * same_stick)
        without = anew * (rho * mass[t - 1, k] + drawn * total)
        is_new = random(rng) * (with_atom + without) >= with_atom
        if not both_held:
            fresh_atom[t] = is_new
        chances, total = (mass[t - 1], total) if is_new else (on_stick, same_stick)
        if random(rng) * (rho * chances[k] + drawn * total) < drawn * total:
            fresh[k], renewals = fresh[k] + 1, renewals + 1
            k = _choose(rng, chances, regimes, total)
        if is_new:
            m = _choose(rng, forward[t - 1, k], LANES, mass[t - 1, k])
    fresh[k] += 1
    kept = draw_gamma(rng, prior.persistence[0] + rows - 1 - renewals)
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
    while slopes.fresh[i, k] > 0 and first < path.size:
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
    for k in range(slopes.weight.size):
        occupied += slopes.fresh[i, k] > 0
    _start_from_prior(prior, slopes, i, occupied)
    for j in range(band):
        column = prior.columns[j]
        precision = design.prior_precision[i, column]
        slopes.matrix[j, band] += precision
        step[j] = precision * (design.prior_mean[i, column] - obs.coefs[i, column])
        for k in range(slopes.weight.size):
            if slopes.fresh[i, k] > 0:
                step[j] += _prior_gradient(prior, slopes, i, k, j)
    draw_banded(rng, slopes.matrix, step, band, band)
    for j in range(band):
        obs.coefs[i, prior.columns[j]] += step[j]
        for k in range(slopes.weight.size):
            slopes.deviation[i, k, j] -= step[j]  # the empty regimes are drawn anew next


@compiled
def _draw_scale(rng: Stream, prior: SlopePrior, slopes: Slopes, i: int) -> None:
    """Draw the scale given the occupied regimes alone."""
    shape, squares = prior.scale[0], 0.0
    for k in range(slopes.weight.size):
        if slopes.fresh[i, k] > 0:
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
    for k in range(slopes.weight.size):
        if slopes.fresh[i, k] > 0:
            _draw_deviation(rng, prior, slopes, i, k)
    _draw_common_slopes(rng, prior, slopes, design, obs, i)
    _draw_scale(rng, prior, slopes, i)
    for k in range(slopes.weight.size):
        if slopes.fresh[i, k] == 0:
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
        for k in range(slopes.weight.size):
            if slopes.fresh[i, k] > 0:
                precision += prior.precision[i, last_entry, last_entry] / slopes.scale[i] ** 2
                linear += _prior_gradient(prior, slopes, i, k, last_entry)
    step = (linear + math.sqrt(precision) * draw_normal(rng)) / precision
    for k in range(sticks.size[0]):
        sticks.atoms[k, column, MEAN] += step
    for i in range(first, last):
        for k in range(slopes.weight.size):
            if slopes.fresh[i, k] > 0:
                slopes.deviation[i, k, last_entry] -= step


# The Beta-product weights of the slope regimes. The last regime takes the weight that is left.
#
# As in the kernel, the gates are conjugate once we draw which of them stopped each fresh draw, and
# the concentrations are drawn with the gates integrated out.


SWAPS, CONCENTRATIONS = range(2)  # rows of `Slopes.counts`


@compiled
def set_log_weights(table: GateTable, slopes: Slopes) -> None:
    """Compute every series' weights from the gates."""
    for i in range(len(slopes.regime)):
        rest = 0.0
        for k in range(len(slopes.gates)):
            taken, left = log_break(table, slopes.gates[k], i)
            slopes.log_weight[i, k], rest = rest + taken, rest + left
        slopes.log_weight[i, len(slopes.gates)] = rest


@compiled
def swap_regimes(rng: Stream, slopes: Slopes, i: int) -> None:
    """Propose that two neighbouring regimes of series i trade their dates and deviations."""
    a, fresh, log_weight = pick(rng, len(slopes.gates)), slopes.fresh[i], slopes.log_weight[i]
    b, path, deviation = a + 1, slopes.regime[i], slopes.deviation[i]
    if fresh[a] + fresh[b] == 0:
        return
    if decide(rng, (fresh[b] - fresh[a]) * (log_weight[a] - log_weight[b]), slopes.counts[SWAPS]):
        fresh[a], fresh[b] = fresh[b], fresh[a]
        for j in range(deviation.shape[1]):
            deviation[a, j], deviation[b, j] = deviation[b, j], deviation[a, j]
        for t in range(path.size):
            if a <= path[t] <= b:
                path[t] = a + b - path[t]


@compiled
def _tally_series(rng: Stream, table: GateTable, slopes: Slopes, i: int) -> None:
    """Add what each gate did to series i's fresh draws."""
    tally, depth, beyond = slopes.tally, table.depth[i], 0
    for k in range(len(tally) - 1, -1, -1):
        beyond += slopes.fresh[i, k + 1]
        gates = slopes.gates[k]
        for step in range(depth):
            tally[k, table.path[i, step], PASSED] += slopes.fresh[i, k]
        for _ in range(beyond):
            reached, left = -log_break(table, gates, i)[1], random(rng)
            for step in range(depth):
                g = table.path[i, step]
                left -= math.exp(reached + gates[g, LOG_STOP])
                if left < 0 or step == depth - 1:
                    tally[k, g, STOPPED] += 1
                    break
                tally[k, g, PASSED] += 1
                reached += gates[g, LOG_PASS]


@compiled
def _log_evidence(table: GateTable, slopes: Slopes) -> float:
    """The tallies' log probability with the gates integrated out."""
    set_shapes(table, slopes.log_alpha, slopes.shapes)
    total = 0.0
    for k in range(len(slopes.tally)):
        for g in range(len(slopes.shapes)):
            a, b = slopes.shapes[g, 0], slopes.shapes[g, 1]
            passed, stopped = slopes.tally[k, g, PASSED], slopes.tally[k, g, STOPPED]
            if passed + stopped > 0:
                total += log_beta(a + passed, b + stopped) - log_beta(a, b)
    return total


@compiled
def draw_weights(rng: Stream, prior: SlopePrior, table: GateTable, slopes: Slopes) -> None:
    """Draw the tallies, then each concentration by a proposal from its prior, then the gates."""
    tally, log_alpha, shapes = slopes.tally, slopes.log_alpha, slopes.shapes
    for k in range(len(tally)):
        for g in range(len(shapes)):
            tally[k, g, PASSED] = tally[k, g, STOPPED] = 0.0
    for i in range(len(slopes.regime)):
        _tally_series(rng, table, slopes, i)
    current = _log_evidence(table, slopes)
    for j in range(log_alpha.size):
        old = log_alpha[j]
        log_alpha[j] = draw_log_gamma(rng, prior.alpha[SHAPE]) - np.log(prior.alpha[RATE])
        proposed = _log_evidence(table, slopes)
        if decide(rng, proposed - current, slopes.counts[CONCENTRATIONS]):
            current = proposed
        else:
            log_alpha[j] = old
    set_shapes(table, log_alpha, shapes)
    for k in range(len(tally)):
        for g in range(len(shapes)):
            slopes.gates[k, g, LOG_PASS], slopes.gates[k, g, LOG_STOP] = draw_log_beta(
                rng, shapes[g, 0] + tally[k, g, PASSED], shapes[g, 1] + tally[k, g, STOPPED]
            )
    set_log_weights(table, slopes)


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
    rng: Stream, parts: tuple[SlopePrior, Slopes, GateTable, Context], turn: int
) -> None:
    """Update the whole state. A `turn` of -1 only applies it."""
    prior, slopes, table = by_reference(parts[0]), by_reference(parts[1]), by_reference(parts[2])
    context, n_series = by_reference(parts[3]), len(slopes.regime)
    design, base, sticks, obs = context.design, context.base, context.sticks, context.obs
    if turn >= 0:
        extend_weighted(rng, context.table, base, sticks, slopes.joint_sticks)
        for i in range(n_series):
            _load_equation(prior, slopes, obs, i)
            draw_regimes(rng, prior, slopes, sticks, obs, i)
            _take_out_atoms(slopes, sticks, obs, i)
            draw_deviations(rng, prior, slopes, design, obs, i)
            for _ in range(len(slopes.gates)):
                swap_regimes(rng, slopes, i)
        for column in range(1 + n_series):
            draw_common_intercept(rng, prior, slopes, base, sticks, column)
        draw_weights(rng, prior, table, slopes)
    else:
        set_log_weights(table, slopes)
    for i in range(n_series):
        _apply(prior, slopes, design, obs, i)
