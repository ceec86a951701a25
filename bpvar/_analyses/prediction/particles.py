"""The compiled filter: a mixture Kalman filter (Chen and Liu, 2000) for each posterior draw.

A particle holds the states of the chains, and nothing else that could be integrated out. Given
them it has a Gaussian belief about the *variables* (trends, common shocks and missing values), and
for each equation the probabilities of its regimes and a Gaussian belief about its log variance.

Each row starts by sharing the particles out among the chains' joint states, whose prior
probabilities are exact sums, so the whole row weighs every state that has a particle. After each
observed value, the mixture over its regimes is replaced by a Gaussian of the same moments (Boyen
and Koller, 1998). When the row is in, each equation learns its regime from all of it, through the
cavity of expectation propagation (Minka, 2001). Only a missing value's regime has to be drawn.
"""

import math

import numpy as np

from bpvar._analyses.prediction.fields import (
    CHAINS,
    FACTOR,
    LOG_SPREAD,
    LOG_VARIANCE,
    MISSING,
    OBSERVED,
    OFFSET,
    PARENT,
    REGIMES,
    SITE,
    SITE_MEAN,
    SKIPPED,
    TREND,
    VECTOR,
    WEIGHT,
    WORK,
    Job,
    Room,
    add,
    beliefs_at,
    copy,
    covariance_at,
    dot,
    fill,
    gather,
    mean_at,
    multiply,
    rescale,
)
from bpvar._jit import compiled, entry, hot
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.numerics import bounded_exp, plain
from bpvar._sampler.kernel.variates import draw_normal, random

_MEAN, _CARRIED, _SCALE, _NOISE, _TOTAL, _SCORE, _CURVE, _TERM, _ONES, _SPARE, _SUMS = range(
    WORK - 1
)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_NODE_WEIGHTS /= _NODE_WEIGHTS.sum()
_LOG_ROOT_TAU = 0.5 * math.log(2 * math.pi)
_LIGHTEST = 1e-60  # weight, which keeps all products within range
# Later values may call for a missing one's rare regime, so a row gives about this share of its
# particles to regimes picked evenly: a defensive mixture (Hesterberg, 1995).
_DEFENSIVE = 0.1
_RIVAL = 0.01  # the probability above which a state gets more than one particle
_FAR = 3.0  # between two particles' trends, in standard deviations
_GOLDEN = (math.sqrt(5) - 1) / 2  # any run of its multiples is spread evenly, modulo 1
_ODD = np.uint64(0x9E3779B97F4A7C15)


@hot
def _look_at(job: Job, t: int, chain: int, n: int) -> None:
    """Put the particles' states in a chain in the last index."""
    index, field = job.room.indices[2], job.room.store[job.plan.block[t + 1] + CHAINS + chain]
    for p in range(n):
        index[p] = np.int32(field[p])


@hot
def _prior(job: Job, d: int, t: int, stage: int, at: int, n: int) -> None:
    """The probabilities of a stage's joint states, after the particles whose fields are `at`."""
    plan, room, moves = job.plan, job.room, job.tables.moves[d, job.plan.table[t]]
    store, chain, joint, onward, prior = room.store, plan.chain, plan.joint, room.onward, room.prior
    first, last, low = plan.stage[stage, 1], plan.stage[stage + 1, 1], plan.stage[stage, 2]
    count, now = plan.stage[stage + 1, 2] - low, d * job.tables.moves.shape[1] + plan.table[t]
    given = chain[first, 1] if last > first else -1  # a parent that an earlier stage has moved
    prior[:count] = 0.0
    for p in range(n):
        origin = fixed = int(store[at + CHAINS + given, p]) if given >= 0 else 0
        for c in range(first, last):
            origin = origin * chain[c, 0] + int(store[at + CHAINS + c, p])
        origin += plan.stage[stage, 3]
        room.indices[0, p], row, weight = origin, onward[origin], store[at + WEIGHT, p]
        if room.stamp[origin] != now:
            room.stamp[origin] = now
            row[:count] = 1.0
            for c in range(first, last):
                size, parent, old = chain[c, 0], chain[c, 1], int(store[at + CHAINS + c, p])
                for j in range(count):
                    state = joint[low + j, parent] if parent >= first else fixed
                    row[j] *= moves[chain[c, 2] + (state * size + old) * size + joint[low + j, c]]
        for j in range(count):
            prior[j] += weight * row[j]


@hot
def _dissenter(job: Job, stage: int, at: int, leader: int, n: int) -> int:
    """Of the particles whose trends are far from the leader's, that with the largest flow, or -1.

    A long recession around a high trend can pass for an expansion around a low one. It may take
    years of data to tell, and a filter that had lost either could not find it again.
    """
    plan, store, flow, found = job.plan, job.room.store, job.room.flows[0], -1
    at += CHAINS + len(plan.chain) + len(plan.column) * plan.fields
    for v in range(job.tables.law.shape[1]):
        if job.tables.law[0, v, 0] and (not stage or plan.reaches[plan.stage[stage, 0], v]):
            mean, far = store[at + mean_at(v)], _FAR**2 * store[at + covariance_at(v, v), leader]
            for p in range(n):
                if (mean[p] - mean[leader]) ** 2 > far and flow[p] > flow[found] * (found >= 0):
                    found = p
    return found


@hot
def _one_ancestor(job: Job, at: int, j: int, n: int) -> int:
    """Draw a particle in proportion to its flow into state j."""
    room, weights, found = job.room, job.room.store[at + WEIGHT], np.uint64(0)
    left, into, origins = random(room.rng) * room.prior[j], room.onward[:, j], room.indices[0]
    for p in range(np.uint64(n)):
        flow = weights[p] * into[origins[p]]
        left, found = left - flow, p if flow > 0 else found  # type: ignore[assignment]
        if left < 0:
            break
    return np.int64(found)  # type: ignore[return-value]


@hot
def _choose_ancestors(
    job: Job, stage: int, at: int, j: int, slots: int, copies: float, n: int
) -> None:
    """Turn the flows into state j into `slots` offspring, with the same weight in all.

    An ancestor whose flow is above a threshold keeps it, and the others are resampled (Fearnhead
    and Clifford, 2003). So none is copied, but for that share of the slots.
    """
    room, weights, leader = job.room, job.room.store[at + WEIGHT], plain(0)
    flow, offspring, rest = room.flows[0], room.flows[1], room.prior[j]
    spread = copies * (slots - 1) / rest
    for p in range(n):
        flow[p] = weights[p] * room.onward[room.indices[0, p], j]
        offspring[p] = int(spread * flow[p])
        if offspring[p]:
            rest, slots = rest - flow[p], slots - int(offspring[p])
        leader = p if flow[p] > flow[leader] else leader
    other = _dissenter(job, stage, at, leader, n)
    if other >= 0 and not offspring[other]:
        offspring[other], rest, slots = 1, rest - flow[other], slots - 1
    before = 0
    while slots != before and slots > 1:
        before, threshold = slots, rest / slots
        for p in range(n):
            if flow[p] > threshold and not offspring[p] and slots > 1:
                offspring[p], rest, slots = 1, rest - flow[p], slots - 1
    step = rest / slots
    left = random(room.rng) * step
    for p in range(n if rest > 1e-9 * room.prior[j] else 0):
        if not offspring[p]:
            left -= flow[p]
            if left < 0 and slots:
                offspring[p], flow[p], left, slots = 1, step, left + step, slots - 1
    if slots:  # there are too few ancestors
        offspring[leader] += slots


@hot
def _share_out(job: Job, t: int, stage: int, at: int, n: int) -> int:
    """Give each new particle an ancestor, a joint state and a weight. Return how many there are.

    A state gets one particle, or if it is rare a chance of one, by systematic resampling (Kitagawa,
    1996). `size` more go by the roots of the probabilities, so that a rival state keeps several.
    """
    plan, room, rare, size = job.plan, job.room, job.plan.rare[t], job.plan.size[t]
    prior, flow, offspring = room.prior, room.flows[0], room.flows[1]
    count, sure, roots, made = plan.stage[stage + 1, 2] - plan.stage[stage, 2], 0.0, 0.0, 0
    rival = min(_RIVAL, 0.5 / count)
    for j in range(count):
        sure += min(prior[j] / rare, 1.0)
        roots += math.sqrt(prior[j]) if prior[j] > rival else 0.0
    most = 1 + (size > 1) * (VECTOR * int((sure + size + VECTOR - 2) / VECTOR) - 1)
    due, shared = random(room.rng), max(most - sure, 0.0) * (1 + 1e-9) / roots
    copies = 0.0  # only a missing value's draws make copies differ
    for role in plan.role[t]:
        copies = 0.5 if role == MISSING else copies
    for j in range(count):
        expected = min(prior[j] / rare, 1.0)
        expected += shared * math.sqrt(prior[j]) if prior[j] > rival else 0.0
        due += expected
        number = min(int(due), most) - made
        if number <= 0:
            continue
        if number == 1:  # as for most states
            room.indices[1, made], room.indices[2, made] = _one_ancestor(job, at, j, n), j
            room.work[_TOTAL, made], made = prior[j] / min(expected, 1.0), made + 1
            continue
        _choose_ancestors(job, stage, at, j, number, copies, n)
        for p in range(n):
            for _ in range(int(offspring[p])):
                room.indices[1, made], room.indices[2, made] = p, j
                room.work[_TOTAL, made] = flow[p] / (offspring[p] * min(expected, 1.0))
                made += 1
    return made


@hot
def _inherit(room: Room, new: int, old: int, n: int) -> None:
    """Fill a field of the new particles from one of their ancestors."""
    source = room.store[old]
    if new == old:
        source = room.work[_SPARE]
        copy(source, room.store[old], source.size)
    gather(room.store[new], source, room.indices[1], n)


@hot
def _resample(job: Job, d: int, t: int, stage: int, known: int, n: int) -> int:
    """Move a stage's chains. The first stage carries `known` variables over from the row before."""
    plan, store, to = job.plan, job.room.store, job.plan.block[t + 1]
    at, head = to if stage else plan.block[t], beliefs_at(job, t, len(plan.column)) - to
    _prior(job, d, t, stage, at, n)
    n = _share_out(job, t, stage, at, n)
    ancestors, source = job.room.indices[1], plan.source[plan.live_from[t + 1] :]
    for field in range(PARENT, CHAINS + len(plan.chain)):
        _inherit(job.room, to + field, at + field, n)
    first = SITE if stage else LOG_VARIANCE if job.tables.volatility_law.shape[1] else REGIMES
    for e in range(len(plan.column)):
        own = beliefs_at(job, t, e) - to
        for k in range(first, plan.fields):
            if k < REGIMES or job.tables.atoms[d, e, 0, k - REGIMES] > 0:
                _inherit(job.room, to + own + k, at + own + k, n)
    for a in range(known):
        was = a if stage else source[a]
        _inherit(job.room, to + head + mean_at(a), at + head + mean_at(was), n)
        for b in range(a + 1):
            old = covariance_at(was, b if stage else source[b])
            _inherit(job.room, to + head + covariance_at(a, b), at + head + old, n)
    for p in range(n):
        store[to + PARENT, p] = store[to + PARENT, p] if stage else ancestors[p]
        for c in range(plan.stage[stage, 1], plan.stage[stage + 1, 1]):
            store[to + CHAINS + c, p] = plan.joint[plan.stage[stage, 2] + job.room.indices[2, p], c]
    fill(store[to + WEIGHT], 1.0, n)
    _reweigh(job, t, n)
    return n


@hot
def _reweigh(job: Job, t: int, n: int) -> float:
    """Multiply the weights by the densities in _TOTAL. Return the log of their average."""
    weights, density = job.room.store[job.plan.block[t + 1] + WEIGHT], job.room.work[_TOTAL]
    total = dot(weights, density, n)
    inverse = 1 / total
    for p in range(n):
        weight = weights[p] * density[p] * inverse
        weights[p] = weight if weight > _LIGHTEST else 1 / n if math.isnan(weight) else _LIGHTEST
    return math.log(total)


@hot
def _effects(job: Job, d: int, t: int, e: int, sign: float, n: int) -> None:
    """Add `sign` times equation e's offset to the mean and loads. Put its factor in _SCALE."""
    plan, work, loading = job.plan, job.room.work, job.tables.loading[d, 1]
    mean, multiplier, factor = work[_MEAN], work[_SPARE], work[_SCALE]
    fill(multiplier, 1.0, n)
    fill(factor, 1.0, n)
    for k in range(plan.effect_from[e], plan.effect_from[e + 1]):
        table, states = job.tables.effects[d, k], job.room.indices[2]
        _look_at(job, t, plan.effect[k], n)
        for p in range(np.uint64(n)):
            mean[p] += sign * table[OFFSET, states[p]]
            multiplier[p] *= table[TREND, states[p]]
            factor[p] *= table[FACTOR, states[p]]
    for v in range(len(loading) if e < len(plan.column) else 0):
        if loading[v, e]:
            add(job.room.load[v], sign * loading[v, e], multiplier, work[_ONES], n)


@hot
def _predict(job: Job, d: int, t: int, known: int, n: int) -> None:
    """Move the trends, shocks, regimes and log variances on by a row."""
    plan, tables, store, work = job.plan, job.tables, job.room.store, job.room.work
    count = len(plan.column)
    at = beliefs_at(job, t, count)
    for v in range(tables.law.shape[1]):
        kept, own = tables.law[d, v, 0], store[at + covariance_at(v, v)]
        rescale(store[at + mean_at(v)], kept, store[at + mean_at(v)], 0.0, n)
        for b in range(known):
            across = store[at + covariance_at(v, b)]
            rescale(across, kept * kept if b == v else kept, across, 0.0, n)
        _effects(job, d, t, count + v, 0.0, n)
        add(own, tables.law[d, v, 1] ** 2, work[_SCALE], work[_SCALE], n)
    for e in range(count if plan.fields else 0):
        at, rho, weight = beliefs_at(job, t, e), tables.rho[d, e], tables.atoms[d, e, 0]
        for k in range(weight.size):
            if weight[k] > 0:
                rescale(
                    store[at + REGIMES + k], rho, store[at + REGIMES + k], (1 - rho) * weight[k], n
                )
        if tables.volatility_law.shape[1]:
            kept, sd = tables.volatility_law[d, e, 0], tables.volatility_law[d, e, 1]
            rescale(store[at + LOG_VARIANCE], kept, store[at + LOG_VARIANCE], 0.0, n)
            rescale(store[at + LOG_SPREAD], kept * kept, store[at + LOG_SPREAD], sd * sd, n)


@hot
def _project(job: Job, t: int, loads: int, known: int, n: int) -> None:
    """Add the loaded variables' part to the mean. Find its variance, and its covariances."""
    room, store, at = job.room, job.room.store, beliefs_at(job, t, len(job.plan.column))
    fill(room.work[_CARRIED], 0.0, n)
    for a in range(known):
        fill(room.across[a], 0.0, n)
        for k in range(loads):
            v = room.loaded[k]
            add(room.across[a], 1.0, room.load[v], store[at + covariance_at(a, v)], n)
    for k in range(loads):
        v = room.loaded[k]
        add(room.work[_MEAN], 1.0, room.load[v], store[at + mean_at(v)], n)
        add(room.work[_CARRIED], 1.0, room.load[v], room.across[v], n)


@hot
def _equation(job: Job, d: int, t: int, e: int, known: int, n: int) -> int:
    """The moments of equation e before its regime's shock. Return how many variables it has."""
    plan, room, coefs, loads = job.plan, job.room, job.tables.coefs[d], plain(0)
    values, row = job.tables.values[d % len(job.tables.values)], plan.first_cell + t * plan.width
    for v in range(plan.reaches.shape[1]):
        if plan.reaches[e, v]:
            fill(room.load[v], job.tables.loading[d, 0, v, e], n)
            room.loaded[loads], loads = v, loads + 1
    states, by_state, switches = room.indices[2], room.prior, plan.switch[e] >= 0
    if switches:
        _look_at(job, t, plan.switch[e], n)
    by_state[: coefs.shape[1]] = 0.0
    for k in range(plan.term_from[e], plan.term_from[e + 1]):
        v = room.place[row + plan.term[k]]
        if v >= 0:
            if switches:
                gather(room.load[v], coefs[k], states, n)
            else:
                fill(room.load[v], coefs[k, 0], n)
            room.loaded[loads], loads = v, loads + 1
        else:
            for state in range(coefs.shape[1]):
                by_state[state] += coefs[k, state] * values[row + plan.term[k]]
    if switches:
        gather(room.work[_MEAN], by_state, states, n)
    else:
        fill(room.work[_MEAN], by_state[0], n)
    for k in range(plan.term_from[e], plan.term_from[e + 1]):
        if plan.earlier[k] >= 0:
            _effects(job, d, t, plan.earlier[k], -coefs[k, 0], n)
    _effects(job, d, t, e, 1.0, n)
    _project(job, t, loads, known, n)
    return loads


@hot
def _add_normal(
    work: np.ndarray, value: float, variance: float, weight: float, chance: np.ndarray, n: int
) -> None:
    """Put one regime's share of a value's density in _TERM, and add its derivatives to theirs."""
    mean, carried, noise, term = work[_MEAN], work[_CARRIED], work[_NOISE], work[_TERM]
    total, score, curve = work[_TOTAL], work[_SCORE], work[_CURVE]
    for p in range(n):
        precision, error = 1 / (abs(carried[p]) + variance * noise[p]), value - mean[p]
        slope = error * precision
        term[p] = weight * chance[p] * math.sqrt(precision) * bounded_exp(-0.5 * error * slope)
        total[p] += term[p]
        score[p] += term[p] * slope
        curve[p] += term[p] * (precision - slope * slope)


@hot
def _weigh(job: Job, d: int, t: int, e: int, value: float, learn: bool, n: int) -> None:
    """A value's density, and the sums that give its derivatives. If `learn`, revise the beliefs."""
    store, work, posterior = job.room.store, job.room.work, job.room.posterior
    atoms, at, ones = job.tables.atoms[d, e], beliefs_at(job, t, e), job.room.work[_ONES]
    kept, varies = (
        job.plan.fields and e < len(job.plan.column),
        e < job.tables.volatility_law.shape[1],
    )
    noise, scale, shift, total = work[_NOISE], work[_SCALE], work[_SPARE], work[_TOTAL]
    for field in (_TOTAL, _SCORE, _CURVE, _SUMS, _SUMS + 1):
        fill(work[field], 0.0, n)
    for node in range(_NODES.size if varies else 1):
        multiply(noise, 1.0, scale, scale, n)
        for p in range(n if varies else 0):
            shift[p] = _NODES[node] * math.sqrt(store[at + LOG_SPREAD, p])
            noise[p] *= bounded_exp(store[at + LOG_VARIANCE, p] + shift[p])
        share = _NODE_WEIGHTS[node] if varies else 1.0
        for k in range(atoms.shape[1]):
            if atoms[0, k] > 0:
                weight, chance = (share, store[at + REGIMES + k]) if kept else (atoms[0, k], ones)
                _add_normal(work, value - atoms[1, k], atoms[2, k] ** 2, weight, chance, n)
                if learn and not node:
                    copy(posterior[k], work[_TERM], n)
                elif learn:
                    add(posterior[k], 1.0, work[_TERM], ones, n)
                if learn and varies:
                    add(work[_SUMS], _NODES[node], work[_TERM], ones, n)
                    add(work[_SUMS + 1], _NODES[node] ** 2, work[_TERM], ones, n)
    if not learn:
        return
    for p in range(n):
        shift[p] = 1 / total[p]
    for k in range(atoms.shape[1]):
        if atoms[0, k] > 0:
            multiply(store[at + REGIMES + k], 1.0, posterior[k], shift, n)
    for p in range(n if varies else 0):
        first, second = work[_SUMS, p] * shift[p], work[_SUMS + 1, p] * shift[p]
        store[at + LOG_VARIANCE, p] += first * math.sqrt(store[at + LOG_SPREAD, p])
        store[at + LOG_SPREAD, p] *= abs(second - first * first)


@hot
def _condition(job: Job, t: int, known: int, n: int) -> None:
    """Give the variables their moments after the value that was just weighed."""
    store, work, across = job.room.store, job.room.work, job.room.across
    total, score, curve, gain = work[_TOTAL], work[_SCORE], work[_CURVE], work[_SPARE]
    at, carried = beliefs_at(job, t, len(job.plan.column)), work[_CARRIED]
    for p in range(n):
        score[p] /= total[p]
        # A trace of noise keeps rounding errors out of the values that an aggregate settles.
        curve[p] = min(curve[p] / total[p] + score[p] ** 2, (1 - 1e-12) / abs(carried[p]))
    for a in range(known):
        add(store[at + mean_at(a)], 1.0, across[a], score, n)
        multiply(gain, -1.0, across[a], curve, n)
        for b in range(a + 1):
            add(store[at + mean_at(a) + 1 + b], 1.0, gain, across[b], n)


@hot
def _site(job: Job, t: int, e: int, remove: bool, n: int) -> None:
    """Note what a value did to its equation's moments, as a Gaussian likelihood; or undo that."""
    store, work, at = job.room.store, job.room.work, beliefs_at(job, t, e)
    mean, carried, score, curve = work[_MEAN], work[_CARRIED], work[_SCORE], work[_CURVE]
    precision, canonical = store[at + SITE], store[at + SITE_MEAN]
    for p in range(n):
        if remove:
            left = 1 - precision[p] * carried[p]
            if left > 1e-9:  # other values may have widened the belief so that none is left
                mean[p], carried[p] = (
                    (mean[p] - carried[p] * canonical[p]) / left,
                    carried[p] / left,
                )
        else:
            inverse = 1 / (1 - carried[p] * curve[p])
            precision[p], canonical[p] = (
                curve[p] * inverse,
                (score[p] + curve[p] * mean[p]) * inverse,
            )


@hot
def _add_missing(job: Job, d: int, t: int, e: int, new: int, evenly: float, n: int) -> None:
    """Draw a missing value's regime and log variance, and make the value variable `new`."""
    room, store, work, atoms = job.room, job.room.store, job.room.work, job.tables.atoms[d, e]
    at, own = beliefs_at(job, t, e), beliefs_at(job, t, len(job.plan.column)) + mean_at(new)
    exist, uniform, kept = 0, random(room.rng), job.plan.fields
    for k in range(atoms.shape[1]):
        exist += atoms[0, k] > 0
    for p in range(n):
        uniform += _GOLDEN
        left, label, ratio = uniform - math.floor(uniform), 0, 1.0
        for k in range(atoms.shape[1]):
            if atoms[0, k] > 0:
                chance = store[at + REGIMES + k, p] if kept else atoms[0, k]
                if left >= 0:
                    proposal = (1 - evenly) * chance + evenly / exist
                    left, label, ratio = left - proposal, k, chance / proposal
                if kept:
                    store[at + REGIMES + k, p] = 0.0
        variance, work[_TOTAL, p] = (atoms[2, label] * work[_SCALE, p]) ** 2, ratio
        if kept:
            store[at + REGIMES + label, p] = 1.0
        if job.tables.volatility_law.shape[1]:
            store[at + LOG_VARIANCE, p] += math.sqrt(store[at + LOG_SPREAD, p]) * draw_normal(
                room.rng
            )
            store[at + LOG_SPREAD, p] = 0.0
            variance *= bounded_exp(store[at + LOG_VARIANCE, p])
        store[own, p] = work[_MEAN, p] + atoms[1, label]
        store[own + 1 + new, p] = abs(work[_CARRIED, p]) + variance
    for b in range(new):
        copy(store[own + 1 + b], room.across[b], n)


@hot
def _aggregate(job: Job, d: int, t: int, k: int, known: int, n: int) -> float:
    """Take in aggregate k, and return its log density."""
    plan, room, values = job.plan, job.room, job.tables.values[d % len(job.tables.values)]
    left, loads = plan.sum_value[k], plain(0)
    for back in range(plan.sum_weights.shape[1]):
        weight, cell = plan.sum_weights[k, back], plan.sum_cell[k] - back * plan.width
        if weight and room.place[cell] >= 0:
            fill(room.load[room.place[cell]], weight, n)
            room.loaded[loads], loads = room.place[cell], loads + 1
        elif weight:
            left -= weight * values[cell]
    fill(room.work[_MEAN], 0.0, n)
    fill(room.work[_SCALE], 0.0, n)
    _project(job, t, loads, known, n)
    _weigh(job, d, t, len(plan.column), left, loads < 0, n)
    _condition(job, t, known, n)
    return _reweigh(job, t, n) - _LOG_ROOT_TAU


@hot
def _row(job: Job, d: int, t: int, n: int) -> int:
    """Move the particles through row t, and return how many they now are."""
    plan, room, values = job.plan, job.room, job.tables.values[d % len(job.tables.values)]
    first, known, missing, stage, log_density = plan.live_from[t + 1], plain(0), 0, plain(0), 0.0
    for v in range(plan.live_from[t + 2] - first):
        room.place[plan.live[first + v]] = v
        known, missing = (
            known + (plan.source[first + v] >= 0),
            missing + (plan.source[first + v] < 0),
        )
    count, row = len(plan.column), plan.first_cell + t * plan.width
    for e in range(count):
        if plan.stage[stage, 0] == e:
            n, stage = _resample(job, d, t, stage, known, n), stage + 1
        if not e:
            _predict(job, d, t, known, n)
        if plan.role[t, e] == SKIPPED:
            continue
        loads = _equation(job, d, t, e, known, n)
        if plan.role[t, e] == MISSING:
            _add_missing(job, d, t, e, known, _DEFENSIVE / max(missing, 2), n)
            known, log_density = known + 1, log_density + _reweigh(job, t, n)
            continue
        _weigh(job, d, t, e, values[row + plan.column[e]], plan.fields > 0 and not loads, n)
        log_density += _reweigh(job, t, n) - _LOG_ROOT_TAU
        if loads:
            _condition(job, t, known, n)
            if plan.fields:
                _site(job, t, e, loads < 0, n)
    for k in range(plan.sum_from[t], plan.sum_from[t + 1]):
        log_density += _aggregate(job, d, t, k, known, n)
    for e in range(count if plan.fields and known else 0):
        loads = _equation(job, d, t, e, known, n) if plan.role[t, e] == OBSERVED else 0
        if loads:
            _site(job, t, e, loads > 0, n)
            _weigh(job, d, t, e, values[row + plan.column[e]], loads > 0, n)
    job.out.log_density[d, t] = log_density
    return n


@compiled
def _observe(
    dense: np.ndarray, count: int, v: int, kept: float, noise: float, value: float
) -> None:
    """Condition one particle's variables on `kept` times variable v plus such noise."""
    mean, across, before = dense.shape[1] - 3, dense.shape[1] - 2, dense.shape[1] - 1
    variance, error = kept * kept * dense[v, v] + noise, value - kept * dense[v, mean]
    if not variance > 1e-10 * kept * kept * dense[v, before]:  # the others have settled it
        return
    for a in range(count):
        dense[a, across] = kept * dense[a, v]
    for a in range(count):
        gain = dense[a, across] / variance
        dense[a, mean] += gain * error
        for b in range(count):
            dense[a, b] -= gain * dense[b, across]


@hot
def _sample_row(job: Job, d: int, m: int, t: int, p: int, later: bool) -> None:
    """Draw row t of sample m from particle p, given the sample's next row if there is a `later`."""
    plan, tables, out, store, dense = job.plan, job.tables, job.out, job.room.store, job.room.dense
    at, latent, mean = beliefs_at(job, t, len(plan.column)), out.latent[d, m], dense.shape[1] - 3
    first, after = plan.live_from[t + 1], plan.live_from[t + 2]
    count = after - first
    for c in range(len(plan.chain)):
        out.states[d, m, t, c] = store[plan.block[t + 1] + CHAINS + c, p]
    for a in range(count):
        for b in range(a + 1):
            dense[a, b] = dense[b, a] = store[at + mean_at(a) + 1 + b, p]
        dense[a, mean], dense[a, mean + 2] = store[at + mean_at(a), p], dense[a, a]
    for k in range(after, plan.live_from[t + 3] if later else after):
        v = plan.source[k]
        if v >= 0:
            moves = v < tables.law.shape[1]
            kept, sd = (tables.law[d, v, 0], tables.law[d, v, 1]) if moves else (1.0, 0.0)
            if kept:
                _observe(dense, count, v, kept, sd * sd, latent[k])
    for v in range(count):
        latent[first + v] = dense[v, mean]
        if out.noise and dense[v, v] > 1e-10 * dense[v, mean + 2]:
            latent[first + v] += math.sqrt(abs(dense[v, v])) * draw_normal(job.room.rng)
            _observe(dense, count, v, 1.0, 0.0, latent[first + v])
    for e in range(tables.volatility_law.shape[1]):
        at, kept = beliefs_at(job, t, e), tables.volatility_law[d, e, 0]
        level, spread = store[at + LOG_VARIANCE, p], store[at + LOG_SPREAD, p]
        if later and spread > 0:
            gain = kept * spread / (kept * kept * spread + tables.volatility_law[d, e, 1] ** 2)
            level += gain * (out.log_variance[d, m, t + 1, e] - kept * level)
            spread *= 1 - gain * kept
        out.log_variance[d, m, t, e] = level + math.sqrt(abs(spread)) * draw_normal(job.room.rng)


@hot
def _record(job: Job, d: int, t: int, n: int) -> None:
    """Note the probabilities after row t, and draw the samples that are due."""
    plan, out, store = job.plan, job.out, job.room.store
    at, each = plan.block[t + 1], out.states.shape[1]
    weights = store[at + WEIGHT]
    for c in range(len(plan.chain)):
        for p in range(n):
            out.chances[t, c, int(store[at + CHAINS + c, p])] += weights[p]
    for e in range(len(plan.column) if len(out.regimes) else 0):
        for k in range(out.regimes.shape[3]):
            if job.tables.atoms[d, e, 0, k] > 0:
                out.regimes[d, t, e, k] = dot(
                    weights, store[beliefs_at(job, t, e) + REGIMES + k], n
                )
    if out.smooth and t < len(plan.role) - 1:
        return
    # Particles are in the order of their states, so evenly spread starts stratify all the draws.
    start = _GOLDEN * d + math.sqrt(2) * (plan.first_row + t) + job.tables.seed[0] * 2.0**-63
    for m in range(each):
        p, left = plain(0), (start + m / each) % 1 - weights[0]
        while left >= 0 and p < n - 1:
            p += 1
            left -= weights[p]
        for row in range(t, -1 if out.smooth else t - 1, -1):
            _sample_row(job, d, m, row, p, row < t)
            p = int(store[plan.block[row + 1] + PARENT, p])


@entry
def run(whole: Job) -> None:
    """Filter each draw through the rows. A row's random numbers depend on no other row's."""
    job = by_reference(whole)
    plan, store, rng, begin, end = (
        job.plan,
        job.room.store,
        job.room.rng,
        job.tables.begin,
        job.out.end,
    )
    fill(job.room.work[_ONES], 1.0, store.shape[1])
    for d in range(len(begin)):
        n = plain(0)
        while n < begin.shape[2] and begin[d, WEIGHT, n] > 0:
            n += 1
        for field in range(begin.shape[1]):
            for p in range(n):
                store[field, p] = begin[d, field, p]
        for t in range(len(plan.role)):
            rng[0] = (job.tables.seed[d] + np.uint64(plan.first_row + t)) * _ODD
            rng[1], rng[2] = job.tables.seed[d], _ODD
            n = _row(job, d, t, n)
            _record(job, d, t, n)
        for field in range(end.shape[1] if len(end) else 0):
            for p in range(n):
                end[d, field, p] = store[plan.block[-1] + field, p]
