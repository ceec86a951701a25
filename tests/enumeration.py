"""The exact posterior of a small Beta-product mixture, by summing over every partition.

Nothing here comes from bpvar: the gates follow the paper's equations, so that agreement with the
sampler also checks the package's gate table.

A block is the tuple of its counts per group. If the blocks R have all passed the sticks before k,
the probability that each ends on a stick of its own is

    f_k(R) = E[(1-S_k)^N_R] f_{k+1}(R) + sum_c E[S_k^n_c (1-S_k)^(N_R - n_c)] f_{k+1}(R without c)
"""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
from scipy import linalg, sparse, special, stats

STICKS = 80  # with a discount: the sticks summed one by one before the asymptotic tail
NODES = {1: 24, 2: 20, 3: 10}  # quadrature nodes per concentration, by their number


def exact_posterior(
    groups, scheme, base, alpha=None, alpha_prior=None, discount=0.0, atoms="common"
):
    """Co-clustering, regime counts and mean concentrations given about seven observations.

    `base` is (mean_loc, mean_var, var_shape, var_scale). Give either fixed concentrations `alpha`
    or `alpha_prior`, a Gamma (shape, rate) for each. ``coclustering`` runs over the groups
    concatenated and ``n_regimes[g][j]`` is the probability that group g has j + 1 regimes.
    """
    if (alpha is None) == (alpha_prior is None):
        raise ValueError("Give either alpha or alpha_prior.")
    if atoms not in ("common", "independent"):
        raise ValueError(f"Atoms {atoms!r} cannot be enumerated.")
    y = np.concatenate(groups).astype(float)
    member = np.repeat(np.eye(len(groups), dtype=int), [len(group) for group in groups], axis=0)
    if alpha is None:
        nodes, weights = _product_rule(alpha_prior, discount)
    else:
        nodes, weights = np.array(alpha, float)[:, None], np.ones(1)

    @cache
    def evidence(block):
        if atoms == "common":
            return log_evidence(y[list(block)], base)
        parts = ([i for i in block if belongs[i]] for belongs in member.T)
        return sum(log_evidence(y[part], base) for part in parts if part)

    partitions = list(set_partitions(len(y)))
    patterns = [
        tuple(sorted(tuple(member[list(block)].sum(0).tolist()) for block in partition))
        for partition in partitions
    ]
    law = partition_law(set(patterns), scheme, nodes, discount)
    log_likelihood = np.array([sum(map(evidence, partition)) for partition in partitions])
    joint = np.array([law[pattern] for pattern in patterns]) * weights
    joint *= np.exp(log_likelihood - log_likelihood.max())[:, None]
    joint /= joint.sum()

    coclustering = np.zeros((len(y), len(y)))
    n_regimes = [np.zeros(len(group)) for group in groups]
    for partition, pattern, probability in zip(partitions, patterns, joint.sum(1), strict=True):
        for block in partition:
            coclustering[np.ix_(block, block)] += probability
        for counts, occupied in zip(n_regimes, np.count_nonzero(pattern, axis=0), strict=True):
            counts[occupied - 1] += probability
    return dict(coclustering=coclustering, n_regimes=n_regimes, alpha_mean=nodes @ joint.sum(0))


def set_partitions(n):
    """Every partition of range(n), as a tuple of blocks."""
    if n == 0:
        yield ()
        return
    for blocks in set_partitions(n - 1):
        yield (*blocks, (n - 1,))
        for i, block in enumerate(blocks):
            yield (*blocks[:i], (*block, n - 1), *blocks[i + 1 :])


def log_evidence(values, base):
    """Log density of values that share one atom: the mean in closed form, the variance summed."""
    mean_loc, mean_var, shape, scale = base
    step = 0.2 / np.sqrt(shape + 4)
    log_var = np.log(scale / shape) + np.arange(-15, 60, step)
    var, n = np.exp(log_var), len(values)
    total = var + n * mean_var
    squares = n * np.var(values) / var + n * (np.mean(values) - mean_loc) ** 2 / total
    normal = -0.5 * (n * np.log(2 * np.pi) + (n - 1) * log_var + np.log(total) + squares)
    prior = shape * (np.log(scale) - log_var) - scale / var - special.gammaln(shape)
    return special.logsumexp(normal + prior) + np.log(step)


def partition_law(patterns, scheme, alpha, discount):
    """Prior probability of one partition of each pattern (a sorted tuple of blocks).

    `alpha` is (concentrations, nodes); each probability is an array over the nodes.
    """
    n_groups = len(next(iter(patterns))[0])
    if scheme not in ("H1", "H2") or len(alpha) != (2 if scheme == "H1" else n_groups):
        raise ValueError(f"{len(alpha)} concentrations do not fit {scheme}, {n_groups} groups.")
    nobody = (0,) * n_groups
    events, states, pending = {}, {}, list(patterns)

    def event(stop, go):
        return events.setdefault(
            (stop, tuple(map(sum, zip(nobody, *go, strict=True)))), len(events)
        )

    while pending:
        state = pending.pop()
        if state and state not in states:
            exits = [
                (event(block, rest := state[:i] + state[i + 1 :]), rest)
                for i, block in enumerate(state)
            ]
            states[state] = event(nobody, state), exits
            pending.extend(rest for _, rest in exits)
    moments = _stick_moments(list(events), scheme, alpha, discount)

    if not discount:
        return _close(states, moments(1), 1.0)
    level = 1 + alpha.sum(0) + discount * STICKS
    far = level + 1e7
    limit = _close(states, moments(STICKS + 1 + 1e7 / discount), far / (far + discount))
    leading = {state: limit[state] * (far / level) ** _ties(state) for state in states}
    law = _close(states, moments(STICKS + 1), level / (level + discount), leading)
    for k in range(STICKS, 0, -1):
        moment = moments(k)
        law = {(): 1.0} | {
            state: moment[stay] * law[state] + sum(moment[e] * law[rest] for e, rest in exits)
            for state, (stay, exits) in states.items()
        }
    return law


def _ties(state):
    """Observations minus blocks."""
    return sum(map(sum, state)) - len(state)


def _close(states, moment, ratio, leading=None):
    """Solve the recursion at one stick by writing f_{k+1} in terms of f_k.

    Far out f_k = x^-ties (A + B / x) with x = 1 + alpha + discount k. `ratio` is x_k / x_{k+1} and
    `leading` the term in A; without it B is taken as zero. A ratio of 1 is the exact solution for
    sticks that all have one law.
    """
    law, following = {(): 1.0}, {(): 1.0}
    for state in sorted(states, key=len):
        stay, exits = states[state]
        slope, offset = ratio ** _ties(state), 0.0
        if leading:
            slope, offset = slope * ratio, slope * (1 - ratio) * leading[state]
        placed = sum(moment[leave] * following[rest] for leave, rest in exits)
        law[state] = (placed + moment[stay] * offset) / (1 - moment[stay] * slope)
        following[state] = slope * law[state] + offset
    return law


def _gate_shapes(scheme, n_groups, alpha, discount, k):
    """The Beta shapes of V_0k, V_1k, ... as the paper gives them, with sticks counted from 1."""
    if scheme == "H1":
        shared = (1 - discount + alpha[0], alpha[1] + discount * k)
        return [shared] + [(1 - discount, alpha[0])] * n_groups
    later = [(1 + alpha[:g].sum(0) + discount * (k - 1), alpha[g]) for g in range(1, n_groups)]
    return [(1 - discount, alpha[0] + discount * k), *later]


@cache
def _expand(stop, go, scheme):
    """prod_i S_i^stop_i (1-S_i)^go_i as {powers of (V_0, 1-V_0, V_1, ...): coefficient}.

    Writing 1 - V W as (1-V) + V (1-W) keeps every term positive, so nothing cancels.
    """
    n_groups = len(stop)
    polynomial = Counter({(0,) * 2 * (n_groups + (scheme == "H1")): 1})
    for i in range(n_groups):
        gates = (0, i + 1) if scheme == "H1" else range(n_groups - i)
        opened = [2 * gate for gate in gates]
        refusals = [[*opened[:j], opened[j] + 1] for j in range(len(opened))]
        for factor in [[opened]] * stop[i] + [refusals] * go[i]:
            previous, polynomial = polynomial, Counter()
            for (powers, coefficient), raised in product(previous.items(), factor):
                polynomial[tuple(p + (j in raised) for j, p in enumerate(powers))] += coefficient
    return polynomial


def _stick_moments(events, scheme, alpha, discount):
    """A function of k that gives E[prod_i S_ik^stop_i (1-S_ik)^go_i] as (events, nodes)."""
    monomials = {}
    row, column, value = np.transpose(
        [
            (row, monomials.setdefault(powers, len(monomials)), coefficient)
            for row, event in enumerate(events)
            for powers, coefficient in _expand(*event, scheme).items()
        ]
    )
    coefficients = sparse.csr_array((value.astype(float), (row, column)))
    powers = np.array(list(monomials))
    order = np.arange(powers.max() + 1)

    def rising(x, length):
        factors = x + np.arange(length - 1)[:, None] + np.zeros(alpha.shape[1])
        return np.vstack([np.ones(alpha.shape[1]), np.cumprod(factors, axis=0)])

    def moments(k):
        terms = 1.0
        for g, (a, b) in enumerate(_gate_shapes(scheme, len(events[0][0]), alpha, discount, k)):
            table = rising(a, len(order))[:, None] * rising(b, len(order))
            table /= rising(a + b, 2 * len(order))[order[:, None] + order]
            terms *= table[powers[:, 2 * g], powers[:, 2 * g + 1]]
        return coefficients @ terms

    return moments


def gamma_rule(shape, rate, size, unit=1.0):
    """Nodes and weights for a Gamma law: Gauss's rule in log(1 + alpha / unit).

    Partition probabilities are rational in alpha with poles from -unit down, hence smooth in that
    variable, however tight or vague the prior is.
    """
    prior = stats.gamma(shape, scale=1 / rate)
    edges = np.geomspace(max(prior.ppf(1e-13), 1e-10), prior.isf(1e-13), 20_001)
    points = np.log1p(np.sqrt(edges[1:] * edges[:-1]) / unit)
    basis = [np.sqrt(np.diff(prior.cdf(edges[1:]), prepend=0).clip(0))]
    for _ in range(size - 1):
        vector, known = points * basis[-1], np.array(basis)
        for _ in range(2):
            vector -= (known @ vector) @ known
        basis.append(vector / np.linalg.norm(vector))
    nodes, vectors = linalg.eigh((basis * points) @ np.transpose(basis))
    return unit * np.expm1(nodes), vectors[0] ** 2


def _product_rule(priors, discount):
    """Nodes (concentrations, n) and weights (n,) for independent Gamma priors."""
    rules = [gamma_rule(*prior, NODES[len(priors)], 1 - discount) for prior in priors]
    nodes, weights = (np.array(list(product(*axes))) for axes in zip(*rules, strict=True))
    return nodes.T, weights.prod(1)
