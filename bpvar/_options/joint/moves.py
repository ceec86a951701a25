"""Splits and merges of the joint regimes (Richardson and Green, 1997), and the whole update.

A *blind* split cuts a regime's dates at random and leaves the coefficients alone. It finds outliers
and single breaks. Regimes that recur, or that the lags have taken for persistence, need a *guided*
one: it draws the dates from a small hidden-Markov model fitted to the merged state, as in Jain and
Neal (2004), and then all coefficients and atoms anew.
"""

import math

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._options.joint.chain import (
    BLIND,
    GUIDED,
    MOST_REGIMES,
    SPELLS,
    STAYS,
    Joint,
    copy,
    count_spells,
    hidden_labels,
    log_path_prior,
    redraw_path,
    walk_weights,
)
from bpvar._priors.base_measure import Part
from bpvar._sampler.gaussian import add_products, clear, draw_eliminated, eliminate
from bpvar._sampler.hmm import Hidden, filter_forward, sample_backward
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import prior_of
from bpvar._sampler.kernel.equations import set_resid
from bpvar._sampler.kernel.numerics import log_add, log_gamma_cdf, logs_from_logit, plain
from bpvar._sampler.kernel.state import COMMON, MEAN, VARIANCE, Context
from bpvar._sampler.kernel.variates import (
    Stream,
    decide,
    draw_log_beta,
    draw_normal,
    draw_variance,
    pick,
    random,
    uniform,
)

_CUTS = 1.5  # the expected number of cuts by which a blind split divides a regime's spells
_RUN_ENDS = 0.3  # the chance that a short run which is split off ends at each date
_ROUNDS = 5  # of fitting the guide and drawing from it
_PSEUDO_DATES = 8.0  # by which the guide's two variances are shrunk toward their common one


# The parameters, given the dates.


@compiled
def _log_mass(shape: float, scale: float, floor: float) -> float:
    """The log of the integral of v^(-shape - 1) exp(-scale / v) above the floor."""
    above = log_gamma_cdf(shape, scale / floor) if floor > 0 else 0.0
    return math.lgamma(shape) - shape * math.log(scale) + above


@hot
def _atom_weight(
    rng: Stream, joint: Joint, context: Context, k: int, trial: bool | np.bool_
) -> float:
    """The log of prior times likelihood over the proposal's density, for regime k's atom.

    The proposal is close to the atom's posterior. For the `trial` path it is drawn, into
    `trial_atoms`; otherwise the present atom is weighed.
    """
    obs, path, n_dates, total = context.obs, joint.trial if trial else joint.regime, 0, 0.0
    dates = joint.members
    for t in range(path.size):
        dates[n_dates] = t
        n_dates += path[t] == k
    part: Part = prior_of(context.base, context.sticks.var_scale[0], 1)
    usual = _log_mass(part.shape, part.scale, part.floor)
    for i in range(obs.rho.size):
        resid, precision = obs.resid[obs.start[i] :], obs.precision[obs.start[i] :]
        origin, whole, first, second = resid[dates[0]], 0.0, 0.0, 0.0
        for t in dates[:n_dates]:
            weighted = precision[t] * (resid[t] - origin)
            whole, first = whole + precision[t], first + weighted
            second += weighted * (resid[t] - origin)
        average, squares = origin + first / whole, max(second - first * first / whole, 0.0)
        shape, scale = part.shape + 0.5 * (n_dates - 1), part.scale + 0.5 * squares
        variance = context.sticks.atoms[k, i + 1, VARIANCE]
        if trial:
            variance = draw_variance(rng, shape, scale, part.floor)
            tight = 1 / part.var + whole / variance
            centre = (part.loc / part.var + average * whole / variance) / tight
            joint.trial_atoms[k, i + 1, MEAN] = centre + draw_normal(rng) / math.sqrt(tight)
            joint.trial_atoms[k, i + 1, VARIANCE] = variance
        spread = part.var + variance / whole
        total += _log_mass(shape, scale, part.floor) - usual
        total -= 0.5 * (math.log(whole * spread) + (average - part.loc) ** 2 / spread)
    return total


@hot
def _regress(joint: Joint, context: Context, i: int, size: int, trial: bool | np.bool_) -> None:
    """Factor the normal law of a step in equation i's coefficients, with intercepts integrated out.

    The dates are grouped by the `trial` path or the present one, and have the other's variances.
    """
    obs, design, rows, weights = context.obs, context.design, joint.rows, joint.row_weights
    path, other = (joint.trial, joint.regime) if trial else (joint.regime, joint.trial)
    atoms = context.sticks.atoms if trial else joint.trial_atoms
    free, q, n, products = design.free[i], design.n_free[i], path.size, joint.products
    part: Part = prior_of(context.base, context.sticks.var_scale[0], 1)
    clear(products, plain(0), q + 4, q + 1)
    clear(rows, n, n + size, q + 1)
    for j in range(q):
        products[j, j] = design.prior_precision[i, free[j]]
        products[j, q] = products[j, j] * (design.prior_mean[i, free[j]] - obs.coefs[i, free[j]])
        for t in range(n):
            rows[t, j] = obs.regressors[free[j], t]
    for k in range(n, n + size):
        weights[k] = 1 / part.var
    for t in range(n):
        at, sums, row = obs.start[i] + t, rows[n + path[t]], rows[t]
        row[q] = obs.resid[at] - part.loc
        weights[t] = weight = obs.precision[at] / atoms[other[t], i + 1, VARIANCE]
        weights[n + path[t]] += weight
        for j in range(q + 1):
            sums[j] += weight * row[j]
    for k in range(n, n + size):
        weights[k] = -1 / weights[k]
    add_products(products, q + 1, rows, weights, plain(0), n + size)
    eliminate(products, q, q + 1)


@compiled
def _coefs_weight(
    rng: Stream, joint: Joint, context: Context, size: int, trial: bool | np.bool_
) -> float:
    """The log of the coefficients' prior over their proposal's density.

    For the `trial` path they are drawn, in place; otherwise `old_coefs` are weighed.
    """
    obs, design, products, step = context.obs, context.design, joint.products, joint.step
    total = 0.0
    for i in range(obs.rho.size):
        free, q = design.free[i], design.n_free[i]
        if q == 0:
            continue
        _regress(joint, context, i, size, trial)
        for j in range(q):
            step[j] = joint.old_coefs[i, free[j]] - obs.coefs[i, free[j]]
        if trial:
            draw_eliminated(rng, products, step, q)
        for j in range(q):
            off, coef = -products[j, q], obs.coefs[i, free[j]] + step[j]
            for m in range(j, q):
                off += products[j, m] * step[m]
            total += 0.5 * (off * off / products[j, j] - math.log(products[j, j]))
            total -= (
                0.5
                * design.prior_precision[i, free[j]]
                * (coef - design.prior_mean[i, free[j]]) ** 2
            )
            if trial:
                obs.coefs[i, free[j]] = coef
        if trial:
            set_resid(design, obs, i)
    return total


@compiled
def _redraw_all(rng: Stream, joint: Joint, context: Context, size: int, new_size: int) -> float:
    """Draw the coefficients and every atom for the trial path. Return their part of the ratio."""
    total = 0.0
    for i in range(len(joint.old_coefs)):
        copy(context.obs.coefs[i], joint.old_coefs[i])
    for k in range(size):
        total -= _atom_weight(rng, joint, context, k, np.bool_(False))
    total += _coefs_weight(rng, joint, context, new_size, np.bool_(True))
    for k in range(new_size):
        total += _atom_weight(rng, joint, context, k, np.bool_(True))
    return total - _coefs_weight(rng, joint, context, size, np.bool_(False))


# The dates of a split, as the `side` of each of the first `n_dates` among `dates`.


@compiled
def _cut_blindly(rng: Stream, joint: Joint, n_dates: int) -> bool:
    """Draw one short run, or cuts: even between spells, and rare within. False if it overruns."""
    dates, side = joint.dates, joint.side
    side[0] = 0
    if random(rng) < 0.5:
        first = 1 + pick(rng, n_dates - 1)
        last = first + int(math.log(uniform(rng)) / math.log(1 - _RUN_ENDS))
        for j in range(n_dates):
            side[j] = first <= j <= last
        return last < n_dates
    for j in range(1, n_dates):
        chance = 0.5 if dates[j] > dates[j - 1] + 1 else min(0.5, _CUTS / n_dates)
        side[j] = side[j - 1] != (random(rng) < chance)
    return True


@compiled
def _log_blind(joint: Joint, n_dates: int) -> float:
    """The log chance that `_cut_blindly` parts the dates in that way."""
    dates, side, by_cuts, runs, moved = joint.dates, joint.side, 0.0, 0, 0
    within = min(0.5, _CUTS / n_dates)
    log_cut, log_uncut = math.log(within), math.log(1 - within)
    for j in range(1, n_dates):
        cut, away = side[j] != side[j - 1], side[j] != side[0]
        if dates[j] > dates[j - 1] + 1:
            by_cuts += math.log(0.5)
        else:
            by_cuts += log_cut if cut else log_uncut
        runs, moved = runs + (cut and away), moved + away
    if runs > 1:
        return math.log(0.5) + by_cuts
    as_run = math.log(_RUN_ENDS / (n_dates - 1)) + (moved - 1) * math.log(1 - _RUN_ENDS)
    return math.log(0.5) + log_add(by_cuts, as_run)


@hot
def _standardise(joint: Joint, context: Context, n_dates: int, share: float) -> None:
    """The signal is the data less a share of their regression, which may hide the regimes."""
    obs = context.obs
    for i in range(obs.rho.size):
        signal, mean, squares = joint.signal[i, :n_dates], 0.0, 1e-100
        for j in range(n_dates):
            at = obs.start[i] + joint.dates[j]
            signal[j] = share * obs.resid[at] + (1 - share) * (obs.values[at] - obs.offset[at])
            mean += signal[j] / n_dates
        for j in range(n_dates):
            squares += (signal[j] - mean) ** 2
        for j in range(n_dates):
            signal[j] = (signal[j] - mean) * math.sqrt(n_dates / squares)


@hot
def _fit_sides(joint: Joint, room: Hidden, n_dates: int) -> Hidden:
    """A model of two labels, with the means, variances and persistence that the sides show."""
    side, changes = joint.side, 1.0
    for j in range(1, n_dates):
        changes += side[j] != side[j - 1]
    for k in range(2):
        room.stay[k], room.weights[k] = max(1 - 2 * changes / n_dates, 0.0), 0.5
        log_lik = joint.log_lik[k]
        for j in range(n_dates):
            log_lik[j] = 0.0
        for i in range(len(joint.signal)):
            signal, n, first, second = joint.signal[i], 0.0, 0.0, 0.0
            for j in range(n_dates):
                value = signal[j] * (side[j] == k)
                n, first, second = n + (side[j] == k), first + value, second + value * value
            mean = first / (n + 1)
            precision = (n + _PSEUDO_DATES) / (second - first * mean + _PSEUDO_DATES)
            height = 0.5 * math.log(precision)
            for j in range(n_dates):
                log_lik[j] += height - 0.5 * precision * (signal[j] - mean) ** 2
    return hidden_labels(joint, room, plain(2), n_dates)


@compiled
def _guide(rng: Stream, joint: Joint, room: Hidden, context: Context, n_dates: int) -> float:
    """Fit the guide by stochastic EM from random sides. Return its log likelihood."""
    side, change, log_likelihood = joint.side, 0.2 * 0.05 ** random(rng), 0.0
    _standardise(joint, context, n_dates, random(rng) ** 2)
    for j in range(n_dates):
        side[j] = j > 0 and side[j - 1] != (random(rng) < change)
    for _ in range(_ROUNDS):
        hidden = _fit_sides(joint, room, n_dates)
        log_likelihood = filter_forward(hidden)
        sample_backward(rng, hidden, joint.states, side)
    return log_likelihood


@compiled
def _log_guided(joint: Joint, room: Hidden, n_dates: int) -> float:
    """The guide's joint log density of the signal and the sides, named either way."""
    side, change = joint.side, 0.5 * (1 - room.stay[0])
    log_change, log_stay = math.log(change), math.log(1 - change)
    total, one_way, other_way = math.log(0.5), 0.0, 0.0
    for j in range(n_dates):
        one_way += joint.log_lik[side[j], j]
        other_way += joint.log_lik[1 - side[j], j]
    for j in range(1, n_dates):
        total += log_change if side[j] != side[j - 1] else log_stay
    return total + log_add(one_way, other_way)


# The two moves.


@compiled
def _share_shapes(joint: Joint, a: int, b: int) -> tuple[float, float]:
    """The Beta shapes by which a split shares a weight: about each part's fresh draws."""
    leave, counts = 1 / (1 + math.exp(joint.log_odds[0])), joint.counts
    first = counts[a, SPELLS] + leave * counts[a, STAYS]
    return first, counts[b, SPELLS] + leave * counts[b, STAYS]


@compiled
def _apart(
    joint: Joint, context: Context, log_weight: np.ndarray, size: int, a: int, b: int
) -> float:
    """For the counted state with a and b apart, its log prior over the density of their shares.

    The chance of choosing that pair for a merge, and the Jacobian, are included.
    """
    first, second = _share_shapes(joint, a, b)
    both = log_add(log_weight[1 + a], log_weight[1 + b])
    share = first * (log_weight[1 + a] - both) + second * (log_weight[1 + b] - both)
    share += math.lgamma(first + second) - math.lgamma(first) - math.lgamma(second)
    prior = log_path_prior(context, joint.counts, size, log_weight, joint.log_odds[0])
    return prior - share + math.log(2 / size)


@compiled
def _gather(joint: Joint, a: int, b: int) -> int:
    """List the dates of two regimes, and start the proposal from the present state."""
    n_dates = 0
    for t in range(joint.regime.size):
        joint.trial[t], joint.dates[n_dates] = joint.regime[t], t
        n_dates += joint.regime[t] == a or joint.regime[t] == b
    copy(joint.log_weight, joint.trial_log_weight)
    count_spells(joint.regime, joint.counts)
    return n_dates


@compiled
def _copy_atom(source: np.ndarray, target: np.ndarray) -> None:
    target[COMMON, MEAN], target[COMMON, VARIANCE] = 0.0, 1.0
    for i in range(1, len(source)):
        target[i, MEAN], target[i, VARIANCE] = source[i, MEAN], source[i, VARIANCE]


@compiled
def _settle(
    rng: Stream, joint: Joint, context: Context, log_ratio: float, size: int, guided: bool
) -> None:
    """Take the trial state, of that many regimes, or go back to the present one."""
    if decide(rng, log_ratio, joint.moves[GUIDED if guided else BLIND]):
        copy(joint.trial, joint.regime)
        copy(joint.trial_log_weight, joint.log_weight)
        context.sticks.size[0] = size
        for k in range(size):
            _copy_atom(joint.trial_atoms[k], context.sticks.atoms[k])
    elif guided:
        for i in range(len(joint.old_coefs)):
            copy(joint.old_coefs[i], context.obs.coefs[i])
            set_resid(context.design, context.obs, i)


@compiled
def _split(rng: Stream, joint: Joint, room: Hidden, context: Context, guided: bool) -> None:
    """Propose to give some dates of one regime to a new one."""
    sticks, log_weight = context.sticks, joint.trial_log_weight
    a, b, moved = pick(rng, sticks.size[0]), sticks.size[0], 0
    n_dates = _gather(joint, a, a)
    if b == MOST_REGIMES or n_dates == 1:
        return
    if guided:
        ratio = _guide(rng, joint, room, context, n_dates) - _log_guided(joint, room, n_dates)
    elif _cut_blindly(rng, joint, n_dates):
        ratio = 0.0
    else:
        return
    for j in range(n_dates):
        joint.trial[joint.dates[j]], moved = b if joint.side[j] else a, moved + joint.side[j]
    if moved == 0 or moved == n_dates:
        return
    ratio -= log_path_prior(context, joint.counts, b, joint.log_weight, joint.log_odds[0])
    count_spells(joint.trial, joint.counts)
    first, second = _share_shapes(joint, a, b)
    kept, given = draw_log_beta(rng, first, second)
    log_weight[1 + a], log_weight[1 + b] = log_weight[1 + a] + kept, log_weight[1 + a] + given
    ratio += _apart(joint, context, log_weight, b + 1, a, b)
    if guided:
        ratio += _redraw_all(rng, joint, context, b, b + 1)
    else:
        ratio -= _log_blind(joint, n_dates) + _atom_weight(rng, joint, context, a, np.bool_(False))
        for k in range(b):
            _copy_atom(sticks.atoms[k], joint.trial_atoms[k])
        for k in (a, b):
            ratio += _atom_weight(rng, joint, context, k, np.bool_(True))
    _settle(rng, joint, context, ratio, b + 1, guided)


@compiled
def _merge(rng: Stream, joint: Joint, room: Hidden, context: Context, guided: bool) -> None:
    """Propose to make two regimes one. The last regime takes the number that is freed."""
    sticks, trial, log_weight = context.sticks, joint.trial, joint.trial_log_weight
    last = sticks.size[0] - 1
    if last == 0:
        return
    one = pick(rng, last + 1)
    other = (one + 1 + pick(rng, last)) % (last + 1)
    a, b = min(one, other), max(one, other)
    n_dates = _gather(joint, a, b)
    ratio = -_apart(joint, context, joint.log_weight, last + 1, a, b)
    for t in range(trial.size):
        trial[t] = a if trial[t] == b else b if trial[t] == last else trial[t]
    log_weight[1 + a] = log_add(log_weight[1 + a], log_weight[1 + b])
    log_weight[1 + b] = log_weight[1 + last]
    log_weight[1 + last] = -np.inf
    count_spells(trial, joint.counts)
    ratio += log_path_prior(context, joint.counts, last, log_weight, joint.log_odds[0])
    if guided:  # the guide is that of the merged state, so it comes after the new coefficients
        ratio += _redraw_all(rng, joint, context, last + 1, last)
        ratio -= _guide(rng, joint, room, context, n_dates)
    else:
        for k in range(last):
            _copy_atom(sticks.atoms[last if k == b else k], joint.trial_atoms[k])
        for k in (a, b):
            ratio -= _atom_weight(rng, joint, context, k, np.bool_(False))
        ratio += _atom_weight(rng, joint, context, a, np.bool_(True))
    for j in range(n_dates):
        joint.side[j] = joint.regime[joint.dates[j]] == b
    ratio += _log_guided(joint, room, n_dates) if guided else _log_blind(joint, n_dates)
    _settle(rng, joint, context, ratio, last, guided)


@entry
def update_joint(rng: Stream, parts: tuple[Joint, Hidden, Context], turn: int) -> None:
    """Update the whole state, and make it every series' own. A `turn` of -1 only applies it."""
    joint, room, context = by_reference(parts[0]), parts[1], by_reference(parts[2])
    if turn >= 0:
        walk_weights(rng, joint, context)
        for attempt in range(joint.blind_tries + (turn % joint.guided_every == 0)):
            if random(rng) < 0.5:
                _split(rng, joint, room, context, attempt == joint.blind_tries)
            else:
                _merge(rng, joint, room, context, attempt == joint.blind_tries)
        if context.sticks.size[0] > 1:
            redraw_path(rng, joint, room, context)
    obs = context.obs
    for i in range(obs.rho.size):
        obs.rho[i] = math.exp(logs_from_logit(joint.log_odds[0])[0])
        for t in range(joint.regime.size):
            obs.labels[obs.start[i] + t], obs.fresh[obs.start[i] + t] = joint.regime[t], True
