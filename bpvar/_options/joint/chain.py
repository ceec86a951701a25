"""The joint chain, which holds only the regimes that occur in the sample, and its plain moves.

With K regimes, discount d and concentration c, the path z, the weights w and the weight w0 that is
left for unseen regimes have the density

    prod(c + k d, k < K) Gamma(c) / Gamma(c + K d) / Gamma(1 - d)^K
    * w0^(c + K d - 1) * prod(w^(-1 - d)) * w[z[0]] * prod(rho (z[t] == z[t-1]) + (1 - rho) w[z[t]])

by the size-biased representation of the Pitman-Yor process (Pitman, 1996). The moves here keep K.
"""

import math
from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.hmm import Hidden, filter_forward, sample_backward
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.numerics import logs_from_logit
from bpvar._sampler.kernel.state import Context
from bpvar._sampler.kernel.variates import Stream, decide, draw_normal, pick, random

MOST_REGIMES = 32  # the prior is cut off here
SPELLS, STAYS = 0, 1  # the columns of `counts`
WALK, PATH, BLIND, GUIDED = range(4)  # the rows of `moves`
_WALKS = 40  # in one update


class Joint(NamedTuple):
    """The state, its tuning and scratch space. The number of regimes is the count of sticks."""

    regime: np.ndarray  # (rows,)
    log_weight: np.ndarray  # (1 + most regimes,): that of unseen regimes, then each one's
    log_odds: np.ndarray  # (1,): of keeping last period's regime
    blind_tries: int  # of a split or a merge, in one update
    guided_every: int  # updates
    counts: np.ndarray  # (most regimes, 2)
    trial: np.ndarray  # a proposed path
    trial_log_weight: np.ndarray
    trial_atoms: np.ndarray  # shaped like the kernel's
    dates: np.ndarray  # those of the regimes that are split or merged
    members: np.ndarray  # the dates of one regime
    side: np.ndarray  # on which side of a split each of them falls
    signal: np.ndarray  # (series, rows): what guides a split
    old_coefs: np.ndarray  # (series, regressors)
    rows: np.ndarray  # (rows + most regimes, free regressors and a residual): of a regression
    row_weights: np.ndarray
    products: np.ndarray  # of those rows
    step: np.ndarray  # of an equation's free coefficients
    anchors: np.ndarray  # (most regimes,): a date of each
    states: np.ndarray  # (rows,): of the hidden-Markov routine's other chain, which has but one
    log_lik: np.ndarray  # (most regimes, rows)
    moves: np.ndarray  # proposed and accepted


@compiled
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for j in range(source.size):
        target[j] = source[j]


@hot
def count_spells(path: np.ndarray, counts: np.ndarray) -> None:
    """Count each regime's spells, and the dates on which it goes on."""
    for k in range(len(counts)):
        counts[k, SPELLS] = counts[k, STAYS] = 0.0
    counts[path[0], SPELLS] = 1.0
    for t in range(1, path.size):
        counts[path[t], STAYS if path[t] == path[t - 1] else SPELLS] += 1.0


@compiled
def log_path_prior(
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
def walk_weights(rng: Stream, joint: Joint, context: Context) -> None:
    """Random walks of any step size: of one weight with the persistence, or of one alpha."""
    size, log_alpha = context.sticks.size[0], context.sticks.log_alpha
    trial = joint.trial_log_weight
    count_spells(joint.regime, joint.counts)
    current = log_path_prior(context, joint.counts, size, joint.log_weight, joint.log_odds[0])
    for _ in range(_WALKS):
        scale, log_odds = 6.0 * 0.02 ** (random(rng) ** 2), joint.log_odds[0]
        step, j = scale * draw_normal(rng), pick(rng, log_alpha.size)
        before = log_alpha[j]
        copy(joint.log_weight, trial)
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
        proposed = log_path_prior(context, joint.counts, size, trial, log_odds)
        if decide(rng, proposed - current, joint.moves[WALK]):
            copy(trial, joint.log_weight)
            joint.log_odds[0], current = log_odds, proposed
        else:
            log_alpha[j] = before


@hot
def hidden_labels(joint: Joint, room: Hidden, size: int, n_dates: int) -> Hidden:
    """A model of `size` labels, whose likelihoods are `log_lik` less each date's best."""
    log_lik, chances = joint.log_lik, room.chances[:n_dates]
    for t in range(n_dates):
        best = -np.inf
        for k in range(size):
            best = max(best, log_lik[k, t])
        for k in range(size):
            log_lik[k, t] -= best
            chances[t, k, 0] = math.exp(log_lik[k, t])
    stay, weights = room.stay[:size], room.weights[:size]
    return Hidden(1, room.first, room.transitions, room.table, stay, weights, chances, room.work)


@hot
def _weigh_dates(joint: Joint, context: Context) -> None:
    """Each date's log likelihood in each regime."""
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


@compiled
def _log_sizes(joint: Joint, path: np.ndarray, size: int) -> float:
    count_spells(path, joint.counts)
    total = 0.0
    for k in range(size):
        total += math.log(joint.counts[k, SPELLS] + joint.counts[k, STAYS])
    return total


@compiled
def redraw_path(rng: Stream, joint: Joint, room: Hidden, context: Context) -> None:
    """Draw the whole path, but for one random date of each regime, so that none is emptied."""
    size, keep = context.sticks.size[0], math.exp(logs_from_logit(joint.log_odds[0])[0])
    _weigh_dates(joint, context)
    hidden = hidden_labels(joint, room, size, joint.regime.size)
    before = _log_sizes(joint, joint.regime, size)
    for k in range(size):
        room.stay[k], room.weights[k] = keep, math.exp(joint.log_weight[1 + k])
        joint.anchors[k] = pick(rng, int(joint.counts[k, SPELLS] + joint.counts[k, STAYS]))
    for t, own in enumerate(joint.regime):
        joint.anchors[own] -= 1
        if joint.anchors[own] == -1:
            for k in range(size):
                hidden.chances[t, k, 0] = k == own
    filter_forward(hidden)
    sample_backward(rng, hidden, joint.states, joint.trial)
    if decide(rng, before - _log_sizes(joint, joint.trial, size), joint.moves[PATH]):
        copy(joint.trial, joint.regime)
