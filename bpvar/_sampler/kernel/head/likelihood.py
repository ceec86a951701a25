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
from bpvar._sampler.kernel.axes import (
    ATOMS,
    CENTRE,
    CURRENT,
    DRAWS,
    GATES,
    LEFT,
    LOG_PASS,
    MULTIPLE,
    PRECISIONS,
    REFERENCE,
    SIZE,
    SQUARES,
    TAKEN,
    TRIAL,
    WEIGHT,
)
from bpvar._sampler.kernel.lanes import LANES, filled, lane_sum, load, load_half, store
from bpvar._sampler.kernel.numerics import bounded_exp, sum_of_logs
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.regimes.sticks import copy_rows
from bpvar._sampler.kernel.state import (
    GROUP_PADDING,
    SLOTS,
    Head,
    Observations,
    Sticks,
    SufficientStatistics,
    Trajectory,
)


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
