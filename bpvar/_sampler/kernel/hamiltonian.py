"""Hamiltonian Monte Carlo (Duane, Kennedy, Pendleton and Roweth, 1987; Neal, 2011) on the head.

A trajectory moves the gates, the atoms, alpha and the persistences. Overlapping regimes lie along
a ridge, where a weight can grow only as the means and variances around it change. Steps in one
coordinate cannot follow it, and a trajectory can.

A Beta(a, b) gate has the coordinate log(-b log(1 - V)), whose prior hardly depends on b: a
non-centred parametrisation, in which the gates move with alpha. The others are the mean and log
variance of each atom's main part, log alpha, and the logit of rho. Small regimes need larger step
sizes, but the mass matrix may not depend on the position. It depends on auxiliary variables: noisy
copies of each stick's log share and log variance, drawn first and held fixed.

With persistence a step costs a pass of the filter. So there is a second trajectory, through the
gates and alpha alone and given the spells, whose steps need no new densities.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.gradient import (
    SMALLEST_SHARE,
    cut_windows,
    find_gradient,
    first_coordinates,
    place_scalars,
    tail_evidence,
)
from bpvar._sampler.kernel.head import (
    evaluate,
    filtered_likelihood,
    refit,
    set_breaks,
    total_log_lik,
)
from bpvar._sampler.kernel.lanes import clip, lane_sum, load, store
from bpvar._sampler.kernel.numerics import log_beta, log_complement, logs_from_logit, plain
from bpvar._sampler.kernel.state import (
    ATOMS,
    AUX_SHARE,
    AUX_VARIANCE,
    COMMON,
    CURRENT,
    GATE_HMC,
    GATES,
    GRADIENT,
    LEFT,
    LIVE,
    LOG_PASS,
    LOG_STOP,
    MEAN,
    MOMENTUM,
    NUMBER,
    OF_DATA,
    OF_PRIOR,
    POSITION,
    RATE,
    SHAPE,
    SHAPE_A,
    SHAPE_B,
    SPARE,
    START,
    STEP_SIZE,
    TAKEN,
    VARIANCE,
    WEIGHT,
    WHOLE_HMC,
    Context,
)
from bpvar._sampler.kernel.variates import Stream, decide, draw_normal, random
from bpvar._sampler.kernel.weights import draw_gates, draw_stops, same_prior, shapes_at


@compiled
def _log_depth(gate: np.ndarray) -> float:
    """log(-log(1 - V))."""
    return gate[LOG_PASS] if gate[LOG_PASS] < -35 else math.log(-gate[LOG_STOP])


@compiled
def _log_shares(context: Context, size: int) -> None:
    """Put the log of each stick's expected share of the data in the SPARE row."""
    head, shares = context.head, context.hmc.by_stick[SPARE]
    store(shares, (0,), SMALLEST_SHARE)
    for i in range(head.rows.size):
        left = head.rows[i] / context.obs.labels.size
        for k in range(size):
            shares[k] += left * head.breaks[head.order[CURRENT, GATES, k], i, TAKEN]
            left *= head.breaks[head.order[CURRENT, GATES, k], i, LEFT]
    for k in range(size):
        shares[k] = math.log(shares[k])


@compiled
def _read_start(context: Context, size: int) -> None:
    """Set the trajectory's START from the head, and note the parts of its atoms that stay put."""
    head, hmc, sticks, main = context.head, context.hmc, context.sticks, context.base.main
    start, (n_gates, alphas, rhos) = hmc.points[START], first_coordinates(context)
    for j in range(len(start)):
        store(start, (j, 0), 0.0)
    for g in range(n_gates):
        shift = math.log(sticks.shapes[g, SHAPE_B])
        for k in range(size):
            start[g, k] = shift + _log_depth(head.gates[head.order[CURRENT, GATES, k], g])
    for i in range(head.rows.size):
        store(hmc.sticks, (i, WEIGHT, 0), 0.0)
        for k in range(size):
            atom, at = head.atoms[head.order[CURRENT, ATOMS, k]], n_gates + 2 * main * i
            own, other = (i + 1, COMMON) if main else (COMMON, i + 1)
            if main or i == 0:
                start[at, k], start[at + 1, k] = atom[own, MEAN], math.log(atom[own, VARIANCE])
            hmc.other_part[i, MEAN, k] = atom[other, MEAN]
            hmc.other_part[i, VARIANCE, k] = math.log(atom[other, VARIANCE])
    for j in range(alphas, rhos):
        start[j, 0] = sticks.log_alpha[j - alphas]
    for j in range(rhos, len(start)):
        start[j, 0] = math.log(context.obs.rho[j - rhos] / (1 - context.obs.rho[j - rhos]))


@compiled
def _place_head(context: Context, size: int, row: int) -> None:
    """Put the head at that row of `hmc.points`."""
    place_scalars(context, row)
    head, point, main = context.head, context.hmc.points[row], context.base.main
    n_gates, alphas, _ = first_coordinates(context)
    for g in range(n_gates):
        shift = math.log(context.sticks.shapes[g, SHAPE_B])
        for k in range(size):
            gate, log_depth = head.gates[head.order[CURRENT, GATES, k], g], point[g, k] - shift
            depth = math.exp(log_depth)
            gate[LOG_PASS] = log_depth if log_depth < -35 else log_complement(-depth)
            gate[LOG_STOP] = -depth
    for k in range(size):
        set_breaks(context.table, head, head.order[CURRENT, GATES, k])
        for at in range(n_gates, alphas, 2):
            part = head.atoms[head.order[CURRENT, ATOMS, k], main + (at - n_gates) // 2]
            part[MEAN], part[VARIANCE] = point[at, k], math.exp(point[at + 1, k])


@compiled
def _log_prior(context: Context, opened: int, size: int, row: int) -> float:
    """The exact log density of coordinates and auxiliary variables, with the head at that row."""
    table, sticks, head, hmc = context.table, context.sticks, context.head, context.hmc
    point, (n_gates, alphas, rhos) = hmc.points[row], first_coordinates(context)
    total, constant = tail_evidence(context, opened, size), 0.0
    part = context.base.parts[context.base.main]
    for g in range(n_gates):
        varies = table.slope[g, SHAPE_A] + table.slope[g, SHAPE_B] > 0
        total -= size * math.log(sticks.shapes[g, SHAPE_B])
        for k in range(size):
            a, b = shapes_at(sticks.shapes, table.slope, k, g)
            if varies or (k == 0 and (g == 0 or not same_prior(sticks.shapes, table.slope, g))):
                constant = log_beta(a, b)
            gate = head.gates[head.order[CURRENT, GATES, k], g]
            total += point[g, k] + (a - 1) * gate[LOG_PASS] + b * gate[LOG_STOP] - constant
    _log_shares(context, size)
    aux_sd = context.tuning.aux_sd
    for k in range(size):
        total -= 0.5 * ((hmc.by_stick[AUX_SHARE, k] - hmc.by_stick[SPARE, k]) / aux_sd) ** 2
        for at in range(n_gates, alphas, 2):
            variance = math.exp(point[at + 1, k])
            total -= 0.5 * (point[at, k] - part.loc) ** 2 / part.var
            total -= part.shape * point[at + 1, k] + sticks.var_scale[0] / variance
            total -= 0.5 * ((hmc.points[AUX_VARIANCE, at + 1, k] - point[at + 1, k]) / aux_sd) ** 2
            if variance < part.floor:
                total = -np.inf
    for j in range(alphas, rhos):
        prior = context.alpha_prior[j - alphas]
        total += prior[SHAPE] * point[j, 0] - prior[RATE] * math.exp(point[j, 0])
    for j in range(rhos, len(point)):
        log_rho, log_leave = logs_from_logit(point[j, 0])
        total += context.options.rho_a * log_rho + context.options.rho_b * log_leave
    return total


@compiled
def _draw_step_sizes(rng: Stream, context: Context, size: int, whole: np.bool_) -> None:
    """Draw the auxiliary variables, then each coordinate's step size and momentum."""
    tuning, points, by_stick = context.tuning, context.hmc.points, context.hmc.by_stick
    jitter = (0.4 + 0.9 * random(rng)) * (1.0 if whole else tuning.gate_step_size)
    n_gates, alphas, rhos = first_coordinates(context)
    _log_shares(context, size)
    store(by_stick, (LIVE, 0), 0.0)
    for k in range(size):
        by_stick[LIVE, k], by_stick[NUMBER, k] = 1.0, k
        by_stick[AUX_SHARE, k] = by_stick[SPARE, k] + tuning.aux_sd * draw_normal(rng)
        by_stick[SPARE, k] = min(1.0, tuning.share_margin * math.exp(by_stick[AUX_SHARE, k]))
    for j in range(points.shape[1]):
        store(points, (POSITION, j, 0), load(points, (START, j, 0)))
        store(points, (STEP_SIZE, j, 0), 0.0)
        store(points, (MOMENTUM, j, 0), 0.0)
        if not (whole or j < n_gates or alphas <= j < rhos):
            continue
        for k in range(size if j < alphas else 1):
            share = by_stick[SPARE, k] if j < alphas else 1.0
            if n_gates <= j < alphas and (j - n_gates) % 2 == MEAN:
                noisy = points[START, j + 1, k] + tuning.aux_sd * draw_normal(rng)
                points[AUX_VARIANCE, j + 1, k] = noisy
                share *= math.exp(-noisy)
            mass = tuning.mass_matrix[j, OF_DATA] * share + tuning.mass_matrix[j, OF_PRIOR]
            points[STEP_SIZE, j, k] = jitter / math.sqrt(mass)
            points[MOMENTUM, j, k] = draw_normal(rng)


@compiled
def _kinetic_energy(points: np.ndarray) -> float:
    total = 0.0
    for j in range(points.shape[1]):
        total += 0.5 * lane_sum(load(points, (MOMENTUM, j, 0)) * load(points, (MOMENTUM, j, 0)))
    return total


@compiled
def _log_likelihood(context: Context, size: int, whole: np.bool_) -> float:
    if not whole:
        return refit(context.head, context.coarse, size)
    if context.options.persistent:
        return filtered_likelihood(context, size)
    return evaluate(context.head, context.coarse, size)


@compiled
def follow_trajectory(
    rng: Stream, context: Context, opened: int, size: int, whole: np.bool_
) -> None:
    """Take leapfrog steps, and accept or undo them. Unless filtered, groups are left current."""
    head, points, tuning = context.head, context.hmc.points, context.tuning
    table, sticks, tallies = context.table, context.sticks, context.tallies
    filtered = whole and context.options.persistent
    steps = tuning.steps if whole else tuning.gate_steps
    if whole:
        cut_windows(context, context.fine if filtered else context.coarse)
    draw_stops(rng, table, sticks, tallies, opened)
    _read_start(context, size)
    _draw_step_sizes(rng, context, size, whole)
    log_ratio = _kinetic_energy(points) - _log_prior(context, opened, size, plain(START))
    log_ratio -= filtered_likelihood(context, size) if filtered else total_log_lik(head)
    for step in range(steps + 1):
        find_gradient(context, opened, size, whole)
        last = step == steps
        kick, drift = 0.5 if step == 0 or last else 1.0, 0.0 if last else 1.0
        for j in range(points.shape[1]):
            step_size = load(points, (STEP_SIZE, j, 0))
            gradient = clip(load(points, (GRADIENT, j, 0)), -1e30, 1e30)
            momentum = load(points, (MOMENTUM, j, 0)) + kick * step_size * gradient
            store(points, (MOMENTUM, j, 0), momentum)
            store(
                points,
                (POSITION, j, 0),
                load(points, (POSITION, j, 0)) + drift * step_size * momentum,
            )
    _place_head(context, size, plain(POSITION))
    log_ratio += _log_prior(context, opened, size, plain(POSITION)) - _kinetic_energy(points)
    counts = tallies.moves[WHOLE_HMC if whole else GATE_HMC]
    if decide(rng, log_ratio + _log_likelihood(context, size, whole), counts):
        draw_gates(rng, table, sticks, tallies.gates, opened, size - opened)
    else:
        _place_head(context, size, plain(START))
        if not filtered:
            _log_likelihood(context, size, whole)
