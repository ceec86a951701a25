"""The likelihood of the leading sticks, the head, with their labels summed out.

Overlapping regimes trade observations a few at a time when labels and parameters are drawn in
turn. Collapsing (Liu, 1994) the labels lets the parameters take large steps. The length of the head
is an auxiliary variable, and observations on later sticks keep their labels, so nothing is
truncated.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.lanes import LANES, Lanes, filled, lane_sum, load, load_half, store
from bpvar._sampler.kernel.numerics import bounded_exp, bounded_exps, sum_of_logs
from bpvar._sampler.kernel.state import (
    ATOMS,
    BINS,
    CENTRE,
    CURRENT,
    CURVATURE,
    DRAWS,
    GATES,
    GROUP_PADDING,
    LEAVES,
    LEFT,
    LOCATION,
    LOG_PASS,
    MULTIPLE,
    PEAK,
    PRECISIONS,
    REFERENCE,
    SIZE,
    SLOTS,
    SQUARES,
    STAYS,
    TAKEN,
    TRIAL,
    WEIGHT,
    Context,
    Head,
    Observations,
    Scratch,
    Sticks,
    SufficientStatistics,
    Trajectory,
)
from bpvar._sampler.kernel.weights import copy_rows


@compiled
def set_breaks(table: GateTable, head: Head, slot: int) -> None:
    """Compute S and 1 - S from the gates in a slot."""
    for i in range(table.depth.size):
        taken = 0.0
        for step in range(table.depth[i]):
            taken += head.gates[slot, table.path[i, step], LOG_PASS]
        passed = math.exp(taken)
        head.breaks[slot, i, TAKEN] = passed
        head.breaks[slot, i, LEFT] = 1 - passed if passed < 0.999 else -math.expm1(taken)


@hot
def set_kernel(head: Head, groups: SufficientStatistics, slot: int, i: int) -> None:
    """Compute the densities of series i's groups under the atom in a slot."""
    kernel, stats = groups.kernel[slot], groups.stats
    mean, variance = atom_of(head.atoms, slot, i)
    curvature, height = -0.5 / variance, -0.5 * math.log(variance)
    for c in range(np.uint64(groups.start[i]), np.uint64(groups.start[i + 1])):
        error = stats[CENTRE, c] - mean
        own = stats[SIZE, c] * height + curvature * (
            stats[PRECISIONS, c] * error * error + stats[SQUARES, c]
        )
        kernel[c] = bounded_exp(own - stats[REFERENCE, c])


@hot
def _mix(
    groups: SufficientStatistics, slots: np.ndarray, weights: np.ndarray, size: int, i: int
) -> None:
    """Put each of series i's groups' density in `groups.mixture`, and padding after them."""
    mixture, kernel = groups.mixture, groups.kernel
    for at in range(groups.start[i], groups.start[i + 1], LANES):
        total = filled(kernel, 0.0)
        for k in range(size):
            total = total + weights[k] * load(kernel, (slots[k], at))
        store(mixture, (at,), total)


@compiled
def log_likelihood(head: Head, groups: SufficientStatistics, size: int, i: int) -> float:
    """Series i's log likelihood under the trial order, up to a constant."""
    order, breaks, weights, left = head.order[TRIAL], head.breaks, head.lanes[WEIGHT], 1.0
    for k in range(size):
        slot, series = np.uint64(order[GATES, k]), np.uint64(i)
        weights[k], left = left * breaks[slot, series, TAKEN], left * breaks[slot, series, LEFT]
    _mix(groups, order[ATOMS], weights, size, i)
    draws, first, last = (
        head.tail_draws[i],
        np.uint64(groups.start[i]),
        np.uint64(groups.start[i + 1]),
    )
    tail = draws * math.log(left) if draws > 0 else 0.0
    return tail + sum_of_logs(groups.mixture, groups.stats[MULTIPLE], first, last)


@hot
def expect_draws(head: Head, groups: SufficientStatistics, hmc: Trajectory, size: int) -> None:
    """Fill `hmc.expected` for the weights in `hmc.sticks`, with the atoms where they are."""
    mixture, kernel, multiple = groups.mixture, groups.kernel, groups.stats[MULTIPLE]
    expected, slots = hmc.expected, head.order[CURRENT, ATOMS]
    for i in range(len(expected)):
        first, last, weights = groups.start[i], groups.start[i + 1], hmc.sticks[i, WEIGHT]
        _mix(groups, slots, weights, size, i)
        for at in range(first, last, GROUP_PADDING):
            store(mixture, (at,), load_half(multiple, (at,)) / load_half(mixture, (at,)))
        store(mixture, (last,), 0.0)
        for field in range(expected.shape[1]):
            store(expected, (i, field, 0), 0.0)
        for k in range(size):
            total, slot = filled(kernel, 0.0), slots[k]
            for at in range(first, last, LANES):
                total = total + load(mixture, (at,)) * load(kernel, (slot, at))
            expected[i, DRAWS, k] = weights[k] * lane_sum(total)


@compiled
def refit(head: Head, groups: SufficientStatistics, size: int) -> float:
    """The log likelihood of all series, after a change of the gates alone."""
    for i in range(head.log_lik.size):
        head.log_lik[i] = log_likelihood(head, groups, size, i)
    return total_log_lik(head)


@compiled
def evaluate(head: Head, groups: SufficientStatistics, size: int) -> float:
    """Compute every kernel of the head, and return the log likelihood of all series."""
    for i in range(groups.start.size - 1):
        for k in range(size):
            set_kernel(head, groups, head.order[CURRENT, ATOMS, k], i)
    return refit(head, groups, size)


@compiled
def total_log_lik(head: Head) -> float:
    """The log likelihood of all series, as last computed."""
    total = 0.0
    for i in range(head.log_lik.size):
        total += head.log_lik[i]
    return total


@compiled
def open_head(
    table: GateTable, sticks: Sticks, obs: Observations, counts: np.ndarray, head: Head, size: int
) -> None:
    """Copy the first `size` sticks into the slots."""
    for slot in range(SLOTS):
        head.order[CURRENT, GATES, slot] = head.order[CURRENT, ATOMS, slot] = slot
        head.order[TRIAL, GATES, slot] = head.order[TRIAL, ATOMS, slot] = slot
    for k in range(size):
        copy_rows(sticks.gates, k, head.gates, k)
        copy_rows(sticks.atoms, k, head.atoms, k)
        set_breaks(table, head, k)
    for i in range(obs.rho.size):
        head.tail_draws[i], head.rows[i] = 0.0, obs.start[i + 1] - obs.start[i]
        for k in range(size, sticks.size[0]):
            head.tail_draws[i] += counts[k, i]


@hot
def close_head(sticks: Sticks, labels: np.ndarray, head: Head, old: int, size: int) -> None:
    """Write the head back, moving the tail if its length went from `old` to `size`.

    Labels on the head mean nothing from here until they are drawn again.
    """
    shift, total = size - old, sticks.size[0]
    if shift != 0:
        for step in range(total - old):
            k = total - 1 - step if shift > 0 else old + step
            copy_rows(sticks.gates, k, sticks.gates, k + shift)
            copy_rows(sticks.atoms, k, sticks.atoms, k + shift)
    for t in range(labels.size):
        labels[t] = labels[t] + shift if labels[t] >= old else 0
    sticks.size[0] = total + shift
    for k in range(size):
        copy_rows(head.gates, head.order[CURRENT, GATES, k], sticks.gates, k)
        copy_rows(head.atoms, head.order[CURRENT, ATOMS, k], sticks.atoms, k)


# Sufficient statistics of groups of residuals, so that the head's likelihood has few terms.
#
# Persistent regimes make a group of each spell, which is exact. Otherwise close residuals share a
# bin; that only approximates the likelihood, and the sweep corrects for it. A residual whose
# precision a block has changed stays alone.


@compiled
def fill_fine(
    sticks: Sticks, obs: Observations, fine: SufficientStatistics, rows: np.ndarray, size: int
) -> None:
    """A group for each observation, with its own kernel for reference. The tail counts 0 times."""
    stats, labels, resids = fine.stats, obs.labels, obs.resid
    for i in range(obs.rho.size):
        for k in range(sticks.size[0]):
            rows[k, LOCATION], variance = atom_of(sticks.atoms, k, i)
            rows[k, CURVATURE], rows[k, PEAK] = -0.5 / variance, -0.5 * math.log(variance)
        for t in range(np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])):
            own = np.uint64(labels[t])
            resid = resids[t] - rows[own, LOCATION]
            stats[SIZE, t], stats[CENTRE, t], stats[MULTIPLE, t] = 1.0, resids[t], labels[t] < size
            precision = stats[PRECISIONS, t] = obs.precision[t]
            stats[REFERENCE, t] = precision * rows[own, CURVATURE] * resid * resid + rows[own, PEAK]


@compiled
def fill_coarse(
    obs: Observations,
    fine: SufficientStatistics,
    coarse: SufficientStatistics,
    scratch: Scratch,
    width: np.ndarray,
    persistent: bool,
) -> None:
    """A group for each spell, or for each bin, of the head's observations."""
    stats, source, group_of, fresh = coarse.stats, fine.stats, scratch.bins, obs.fresh
    origins, end = coarse.mixture, 0
    for i in range(obs.rho.size):
        first, last = np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])
        centre, group, per_width = 0.0, -1, 1 / width[i] if width[i] > 0 else 0.0
        for t in range(first, last):
            centre += source[CENTRE, t]
        centre /= last - first
        for b in range(BINS):
            group_of[b] = -1
        for t in range(first, last):
            if source[MULTIPLE, t] == 0:
                continue
            value = source[CENTRE, t]
            place = (value - centre) * per_width + BINS / 2
            if persistent:
                group = end if fresh[t] else group
            elif per_width > 0 and 0 <= place < BINS and source[PRECISIONS, t] == 1:
                if group_of[np.uint64(place)] < 0:
                    group_of[np.uint64(place)] = end
                group = group_of[np.uint64(place)]
            else:
                group = end
            c = np.uint64(group)
            if group == end:
                origins[c], end = value, end + 1
                for row in range(len(stats)):
                    stats[row, c] = 0.0
            resid, precision = value - origins[c], source[PRECISIONS, t]
            stats[SIZE, c] += 1.0
            stats[PRECISIONS, c] += precision
            stats[CENTRE, c] += precision * resid
            stats[SQUARES, c] += precision * resid * resid
            stats[REFERENCE, c] += source[REFERENCE, t]
        for j in range(coarse.start[i], end):
            n, precision, total = stats[SIZE, j], stats[PRECISIONS, j], stats[CENTRE, j]
            repeats = 1.0 if persistent else n  # a bin stands for n like observations
            stats[SIZE, j], stats[PRECISIONS, j], stats[MULTIPLE, j] = (
                n / repeats,
                precision / repeats,
                repeats,
            )
            stats[CENTRE, j] = origins[j] + total / precision
            stats[SQUARES, j] = (stats[SQUARES, j] - total * total / precision) / repeats
            stats[REFERENCE, j] /= repeats
        while end % GROUP_PADDING:
            for row in range(len(stats)):
                stats[row, end] = 0.0
            end += 1
        coarse.start[i + 1] = end


# The head's exact likelihood under persistence, by the forward filter (Hamilton, 1989).
#
# Labels and fresh draws are both summed out.


# Filtered probabilities are rescaled only when their sum leaves this range, which no one step
# can carry past the float range.
SMALLEST_SUM, LARGEST_SUM = 1e-100, 1e100


@compiled
def _describe_head(head: Head, size: int, i: int) -> float:
    """Lay series i's sticks side by side in `head.lanes`, and return the weight that they leave."""
    lanes, left = head.lanes, 1.0
    for field in range(len(lanes)):
        store(lanes, (field, 0), 0.0)
    for k in range(size):
        gates = head.order[CURRENT, GATES, k]
        lanes[LOCATION, k], variance = atom_of(head.atoms, head.order[CURRENT, ATOMS, k], i)
        lanes[CURVATURE, k], lanes[PEAK, k] = -0.5 / variance, -0.5 * math.log(variance)
        lanes[WEIGHT, k] = left * head.breaks[gates, i, TAKEN]
        left *= head.breaks[gates, i, LEFT]
    return left


@compiled
def kernels(lanes: np.ndarray, resid: float, precision: float, reference: float) -> Lanes:
    """An observation's density under each of the head's sticks, over its reference."""
    error = resid - load(lanes, (LOCATION, 0))
    exponent = load(lanes, (CURVATURE, 0)) * precision * error * error + load(lanes, (PEAK, 0))
    return bounded_exps(exponent - reference)


@hot
def filtered_likelihood(context: Context, size: int) -> float:
    """The log likelihood of all series, up to a constant, given the spells past the head."""
    head, obs, stats, total = context.head, context.obs, context.fine.stats, 0.0
    lanes = head.lanes
    for i in range(obs.rho.size):
        left, rho = _describe_head(head, size, i), obs.rho[i]
        if head.tail_draws[i] > 0:
            total += head.tail_draws[i] * math.log(left)
        total += head.known[STAYS, i] * math.log(rho) + head.known[LEAVES, i] * math.log1p(-rho)
        weights, probs, leave, mass = load(lanes, (WEIGHT, 0)), filled(lanes, 0.0), 1.0, 1.0
        for t in range(np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])):
            if stats[MULTIPLE, t] == 0:
                total += math.log(mass)
                probs, leave, mass = filled(lanes, 0.0), 1.0, 1.0
                continue
            kernel = kernels(lanes, stats[CENTRE, t], stats[PRECISIONS, t], stats[REFERENCE, t])
            probs = mass * (leave * weights * kernel) + (rho * kernel) * probs
            leave, mass = 1 - rho, lane_sum(probs)
            if not SMALLEST_SUM < mass < LARGEST_SUM:
                total += math.log(mass)
                probs, mass = probs / mass, 1.0
        total += math.log(mass)
    return total


@hot
def count_known(obs: Observations, head: Head, size: int) -> None:
    """Count the stays and the fresh draws that are known from the spells past the head."""
    for i in range(obs.rho.size):
        span, stays, leaves = slice(obs.start[i], obs.start[i + 1]), 0, 0
        labels, fresh = obs.labels[span], obs.fresh[span]
        for t in range(1, labels.size):
            known = (labels[t] >= size) | (labels[t - 1] >= size)
            stays, leaves = stays + (known & ~fresh[t]), leaves + (known & fresh[t])
        head.known[STAYS, i], head.known[LEAVES, i] = stays, leaves
