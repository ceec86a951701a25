"""The moves of the joint chain, which holds only the regimes that occur in the sample.

With K regimes, discount d and concentration c, the path z, the weights w and the weight w0 that is
left for unseen regimes have the density

    prod(c + k d, k < K) Gamma(c) / Gamma(c + K d) / Gamma(1 - d)^K
    * w0^(c + K d - 1) * prod(w^(-1 - d)) * w[z[0]] * prod(rho (z[t] == z[t-1]) + (1 - rho) w[z[t]])

by the size-biased representation of the Pitman-Yor process (Pitman, 1996). Splits and merges
change K (Richardson and Green, 1997), and forward filtering moves the dates between the regimes.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, entry, hot
from bpvar._priors.base_measure import Part
from bpvar._sampler.hmm import Hidden, filter_forward, sample_backward
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of, prior_of
from bpvar._sampler.kernel.numerics import log_add, log_gamma_cdf, logs_from_logit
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

MOST_REGIMES = 32  # the prior is cut off here
SPELLS, STAYS = 0, 1  # the columns of `counts`
WALK, SPLIT_MERGE, PATH = range(3)  # the rows of `moves`
_WALKS, _SPLITS = 40, 8  # in one update
_CUTS = 1.5  # the expected number of cuts by which a split divides a regime's spells
_RUN_ENDS = 0.3  # the chance that a short run which is split off ends at each date


class Joint(NamedTuple):
    """The state, and then scratch space. The number of regimes is the kernel's count of sticks."""

    regime: np.ndarray  # (rows,)
    log_weight: np.ndarray  # (1 + most regimes,): that of unseen regimes, then each one's
    log_odds: np.ndarray  # (1,): of keeping last period's regime
    counts: np.ndarray  # (most regimes, 2)
    trial: np.ndarray  # a proposed path
    trial_log_weight: np.ndarray
    trial_atoms: np.ndarray  # (2, series, 2)
    dates: np.ndarray  # those of the regimes that are split or merged
    anchors: np.ndarray  # (most regimes,): a date of each
    states: np.ndarray  # (rows,): of the hidden-Markov routine's other chain, which has but one
    log_lik: np.ndarray  # (most regimes, rows)
    moves: np.ndarray  # proposed and accepted


@compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(source.size):
        target[j] = source[j]


@hot
def _count(path: np.ndarray, counts: np.ndarray) -> None:
    """Count each regime's spells, and the dates on which it goes on."""
    for k in range(len(counts)):
        counts[k, SPELLS] = counts[k, STAYS] = 0.0
    counts[path[0], SPELLS] = 1.0
    for t in range(1, path.size):
        counts[path[t], STAYS if path[t] == path[t - 1] else SPELLS] += 1.0


@compiled
def _log_prior(
    context: Context, counts: np.ndarray, size: int, log_weight: np.ndarray, log_odds: float
) -> float:
    """The density above with its hyperpriors, for the weights' log ratios, log odds and alphas."""
    d, concentration, total = context.options.discount, 0.0, 0.0
    for j, log_alpha in enumerate(context.sticks.log_alpha):
        concentration += math.exp(log_alpha)
        shape, rate = context.alpha_prior[j, 0], context.alpha_prior[j, 1]
        total += shape * log_alpha - rate * math.exp(log_alpha)
    log_keep, log_leave = logs_from_logit(log_odds)
    keep, leave, unseen = math.exp(log_keep), math.exp(log_leave), concentration + size * d
    total += context.options.rho_a * log_keep + (context.options.rho_b - 1) * log_leave
    total += unseen * log_weight[0] + math.lgamma(concentration) - math.lgamma(unseen)
    for k in range(size):
        own = log_weight[1 + k]
        total += math.log(concentration + k * d) - d * own
        total += counts[k, SPELLS] * (own + log_leave)
        total += counts[k, STAYS] * math.log(keep + leave * math.exp(own))
    return total - size * math.lgamma(1 - d)


@compiled
def _walk(rng: Stream, joint: Joint, context: Context) -> None:
    """Random walks of any step size: of one weight with the persistence, or of one alpha."""
    size, log_alpha = context.sticks.size[0], context.sticks.log_alpha
    trial = joint.trial_log_weight
    _count(joint.regime, joint.counts)
    current = _log_prior(context, joint.counts, size, joint.log_weight, joint.log_odds[0])
    for _ in range(_WALKS):
        scale, log_odds = 6.0 * 0.02 ** (random(rng) ** 2), joint.log_odds[0]
        step, j = scale * draw_normal(rng), pick(rng, log_alpha.size)
        before = log_alpha[j]
        _copy(joint.log_weight, trial)
        if random(rng) < 0.25:
            log_alpha[j] += 0.3 * step * (context.alpha_prior[j, 0] > 0)
        else:
            log_odds += scale * draw_normal(rng) * (random(rng) < 0.6)
            trial[pick(rng, 1 + size)] += step
            whole = 0.0
            for k in range(1 + size):
                whole += math.exp(trial[k])
            for k in range(1 + size):
                trial[k] -= math.log(whole)
        proposed = _log_prior(context, joint.counts, size, trial, log_odds)
        if decide(rng, proposed - current, joint.moves[WALK]):
            _copy(trial, joint.log_weight)
            joint.log_odds[0], current = log_odds, proposed
        else:
            log_alpha[j] = before


@compiled
def _log_mass(shape: float, scale: float, floor: float) -> float:
    """The log of the integral of v^(-shape - 1) exp(-scale / v) above the floor."""
    above = log_gamma_cdf(shape, scale / floor) if floor > 0 else 0.0
    return math.lgamma(shape) - shape * math.log(scale) + above


@hot
def _atom_weight(
    rng: Stream, joint: Joint, context: Context, path: np.ndarray, k: int, n_dates: int, slot: int
) -> float:
    """The log of prior times likelihood over the proposal's density, for regime k's atom.

    The proposal is close to the atom's posterior given those of `dates` that `path` puts in k. With
    a `slot` it is drawn into that place of `trial_atoms`; with -1 the present atom is weighed.
    """
    obs, atoms, total = context.obs, context.sticks.atoms, 0.0
    part: Part = prior_of(context.base, context.sticks.var_scale[0], 1)
    usual = _log_mass(part.shape, part.scale, part.floor)
    for i in range(obs.rho.size):
        resid, precision = obs.resid[obs.start[i] :], obs.precision[obs.start[i] :]
        origin, n, whole, first, second = resid[joint.dates[0]], 0.0, 0.0, 0.0, 0.0
        for t in joint.dates[:n_dates]:
            if path[t] == k:
                error = resid[t] - origin
                n, whole = n + 1, whole + precision[t]
                first, second = first + precision[t] * error, second + precision[t] * error * error
        average, squares = origin + first / whole, max(second - first * first / whole, 0.0)
        shape, scale = part.shape + 0.5 * (n - 1), part.scale + 0.5 * squares
        if slot < 0:
            variance = atoms[k, i + 1, VARIANCE]
        else:
            variance = draw_variance(rng, shape, scale, part.floor)
            tight = 1 / part.var + whole / variance
            centre = (part.loc / part.var + average * whole / variance) / tight
            joint.trial_atoms[slot, i, MEAN] = centre + draw_normal(rng) / math.sqrt(tight)
            joint.trial_atoms[slot, i, VARIANCE] = variance
        spread = part.var + variance / whole
        total += _log_mass(shape, scale, part.floor) - usual
        total -= 0.5 * (math.log(whole * spread) + (average - part.loc) ** 2 / spread)
    return total


@compiled
def _cut_chance(dates: np.ndarray, j: int, n_dates: int) -> float:
    """That a split cuts before the j-th date: even between spells, and small within one."""
    return 0.5 if dates[j] > dates[j - 1] + 1 else min(0.5, _CUTS / n_dates)


@compiled
def _divide(rng: Stream, joint: Joint, n_dates: int, new: int) -> bool:
    """Move some of `dates`, never the first, to a new regime in `trial`. False if none moved."""
    if random(rng) < 0.5:
        first = 1 + pick(rng, n_dates - 1)
        last = first + int(math.log(uniform(rng)) / math.log(1 - _RUN_ENDS))
        for j in range(first, min(last + 1, n_dates)):
            joint.trial[joint.dates[j]] = new
        return last < n_dates
    moving, moved = False, False
    for j in range(1, n_dates):
        moving = moving != (random(rng) < _cut_chance(joint.dates, j, n_dates))
        if moving:
            joint.trial[joint.dates[j]], moved = new, True
    return moved


@compiled
def _log_division(joint: Joint, path: np.ndarray, n_dates: int) -> float:
    """The log chance that `_divide` parts `dates` as this path does."""
    dates, by_cuts, runs, moved = joint.dates, 0.0, 0, 0
    within = min(0.5, _CUTS / n_dates)
    log_cut, log_uncut = math.log(within), math.log(1 - within)
    for j in range(1, n_dates):
        cut, away = path[dates[j]] != path[dates[j - 1]], path[dates[j]] != path[dates[0]]
        if _cut_chance(dates, j, n_dates) == 0.5:
            by_cuts += math.log(0.5)
        else:
            by_cuts += log_cut if cut else log_uncut
        runs, moved = runs + (cut and away), moved + away
    if runs > 1:
        return math.log(0.5) + by_cuts
    as_run = math.log(_RUN_ENDS / (n_dates - 1)) + (moved - 1) * math.log(1 - _RUN_ENDS)
    return math.log(0.5) + log_add(by_cuts, as_run)


@compiled
def _share_shapes(joint: Joint, a: int, b: int) -> tuple[float, float]:
    """The Beta shapes by which a split shares a weight: about each part's fresh draws."""
    leave, counts = 1 / (1 + math.exp(joint.log_odds[0])), joint.counts
    first = counts[a, SPELLS] + leave * counts[a, STAYS]
    return first, counts[b, SPELLS] + leave * counts[b, STAYS]


@compiled
def _apart(
    joint: Joint,
    context: Context,
    path: np.ndarray,
    log_weight: np.ndarray,
    size: int,
    pair: tuple[int, int],
    n_dates: int,
) -> float:
    """For a state with that pair apart, its log prior over the chance of the split that makes it.

    The chance of choosing that pair for a merge, and the Jacobian, are included.
    """
    a, b = pair
    first, second = _share_shapes(joint, a, b)
    both = log_add(log_weight[1 + a], log_weight[1 + b])
    share = first * (log_weight[1 + a] - both) + second * (log_weight[1 + b] - both)
    share += math.lgamma(first + second) - math.lgamma(first) - math.lgamma(second)
    prior = _log_prior(context, joint.counts, size, log_weight, joint.log_odds[0])
    return prior - share - _log_division(joint, path, n_dates) + math.log(2 / size)


@compiled
def _gather(joint: Joint, a: int, b: int) -> int:
    """List the dates of two regimes, and start the proposal from the present state."""
    n_dates = 0
    for t in range(joint.regime.size):
        joint.trial[t], joint.dates[n_dates] = joint.regime[t], t
        n_dates += joint.regime[t] == a or joint.regime[t] == b
    _copy(joint.log_weight, joint.trial_log_weight)
    return n_dates


@compiled
def _set_atom(atoms: np.ndarray, k: int, values: np.ndarray) -> None:
    atoms[k, COMMON, MEAN], atoms[k, COMMON, VARIANCE] = 0.0, 1.0
    for i in range(len(values)):
        atoms[k, i + 1, MEAN], atoms[k, i + 1, VARIANCE] = values[i, MEAN], values[i, VARIANCE]


@compiled
def _split(rng: Stream, joint: Joint, context: Context) -> None:
    """Propose to give some dates of one regime to a new one."""
    sticks, trial, log_weight = context.sticks, joint.trial, joint.trial_log_weight
    a, b = pick(rng, sticks.size[0]), sticks.size[0]
    n_dates = _gather(joint, a, a)
    if b == MOST_REGIMES or n_dates == 1 or not _divide(rng, joint, n_dates, b):
        return
    _count(joint.regime, joint.counts)
    together = _log_prior(context, joint.counts, b, joint.log_weight, joint.log_odds[0])
    together += _atom_weight(rng, joint, context, joint.regime, a, n_dates, -1)
    _count(trial, joint.counts)
    first, second = _share_shapes(joint, a, b)
    kept, given = draw_log_beta(rng, first, second)
    log_weight[1 + a], log_weight[1 + b] = log_weight[1 + a] + kept, log_weight[1 + a] + given
    apart = _apart(joint, context, trial, log_weight, b + 1, (a, b), n_dates)
    for slot, k in enumerate((a, b)):
        apart += _atom_weight(rng, joint, context, trial, k, n_dates, slot)
    if decide(rng, apart - together, joint.moves[SPLIT_MERGE]):
        _copy(trial, joint.regime)
        _copy(log_weight, joint.log_weight)
        _set_atom(sticks.atoms, a, joint.trial_atoms[0])
        _set_atom(sticks.atoms, b, joint.trial_atoms[1])
        sticks.size[0] += 1


@compiled
def _merge(rng: Stream, joint: Joint, context: Context) -> None:
    """Propose to make two regimes one. The last regime takes the number that is freed."""
    sticks, trial, log_weight = context.sticks, joint.trial, joint.trial_log_weight
    last = sticks.size[0] - 1
    if last == 0:
        return
    one = pick(rng, last + 1)
    other = (one + 1 + pick(rng, last)) % (last + 1)
    a, b = min(one, other), max(one, other)
    n_dates = _gather(joint, a, b)
    _count(joint.regime, joint.counts)
    apart = _apart(joint, context, joint.regime, joint.log_weight, last + 1, (a, b), n_dates)
    for k in (a, b):
        apart += _atom_weight(rng, joint, context, joint.regime, k, n_dates, -1)
    for t in range(trial.size):
        trial[t] = a if trial[t] == b else b if trial[t] == last else trial[t]
    log_weight[1 + a] = log_add(log_weight[1 + a], log_weight[1 + b])
    log_weight[1 + b] = log_weight[1 + last]
    log_weight[1 + last] = -np.inf
    _count(trial, joint.counts)
    together = _log_prior(context, joint.counts, last, log_weight, joint.log_odds[0])
    together += _atom_weight(rng, joint, context, trial, a, n_dates, 0)
    if decide(rng, together - apart, joint.moves[SPLIT_MERGE]):
        _copy(trial, joint.regime)
        _copy(log_weight, joint.log_weight)
        _set_atom(sticks.atoms, b, sticks.atoms[last, 1:])
        _set_atom(sticks.atoms, a, joint.trial_atoms[0])
        sticks.size[0] = last


@hot
def _weigh_dates(joint: Joint, context: Context, chances: np.ndarray) -> None:
    """Each date's likelihood in each regime, over that in its best one."""
    obs, size, log_lik = context.obs, context.sticks.size[0], joint.log_lik
    for k in range(size):
        own = log_lik[k]
        for t in range(own.size):
            own[t] = 0.0
        for i in range(obs.rho.size):
            mean, variance = atom_of(context.sticks.atoms, k, i)
            resid, precision = obs.resid[obs.start[i] :], obs.precision[obs.start[i] :]
            height, curvature = -0.5 * math.log(variance), 0.5 / variance
            for t in range(own.size):
                own[t] += height - curvature * precision[t] * (resid[t] - mean) ** 2
    for t in range(len(chances)):
        best = -np.inf
        for k in range(size):
            best = max(best, log_lik[k, t])
        for k in range(size):
            chances[t, k, 0] = math.exp(log_lik[k, t] - best)


@compiled
def _log_sizes(joint: Joint, path: np.ndarray, size: int) -> float:
    _count(path, joint.counts)
    total = 0.0
    for k in range(size):
        total += math.log(joint.counts[k, SPELLS] + joint.counts[k, STAYS])
    return total


@compiled
def _draw_path(rng: Stream, joint: Joint, room: Hidden, context: Context) -> None:
    """Draw the whole path, but for one random date of each regime, so that none is emptied."""
    size, chances = context.sticks.size[0], room.chances
    keep = math.exp(logs_from_logit(joint.log_odds[0])[0])
    _weigh_dates(joint, context, chances)
    before = _log_sizes(joint, joint.regime, size)
    for k in range(size):
        room.stay[k], room.weights[k] = keep, math.exp(joint.log_weight[1 + k])
        joint.anchors[k] = pick(rng, int(joint.counts[k, SPELLS] + joint.counts[k, STAYS]))
    for t, own in enumerate(joint.regime):
        joint.anchors[own] -= 1
        if joint.anchors[own] == -1:
            for k in range(size):
                chances[t, k, 0] = k == own
    hidden = Hidden(
        1,
        room.first,
        room.transitions,
        room.table,
        room.stay[:size],
        room.weights[:size],
        chances,
        room.work,
    )
    filter_forward(hidden)
    sample_backward(rng, hidden, joint.states, joint.trial)
    if decide(rng, before - _log_sizes(joint, joint.trial, size), joint.moves[PATH]):
        _copy(joint.trial, joint.regime)


@entry
def update_joint(rng: Stream, parts: tuple[Joint, Hidden, Context], turn: int) -> None:
    """Update the whole state, and make it every series' own. A `turn` of -1 only applies it."""
    joint, context = by_reference(parts[0]), by_reference(parts[2])
    if turn >= 0:
        _walk(rng, joint, context)
        for _ in range(_SPLITS):
            if random(rng) < 0.5:
                _split(rng, joint, context)
            else:
                _merge(rng, joint, context)
        if context.sticks.size[0] > 1:
            _draw_path(rng, joint, parts[1], context)
    obs = context.obs
    for i in range(obs.rho.size):
        obs.rho[i] = math.exp(logs_from_logit(joint.log_odds[0])[0])
        for t in range(joint.regime.size):
            obs.labels[obs.start[i] + t], obs.fresh[obs.start[i] + t] = joint.regime[t], True
