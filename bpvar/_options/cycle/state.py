"""The cycle as the moves see it, and its effect on the observations."""

from typing import NamedTuple

import numpy as np

from bpvar._jit import hot
from bpvar._sampler.kernel.effects import Effects, apply_offset, apply_precision, other_precision
from bpvar._sampler.kernel.lanes import LANES
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks

JOINT_STICKS = LANES // 2  # the regimes that are drawn together with the phase
ENTER, LEAVE = range(2)  # a recession: the first rates, which leading indicators move
MOVED, STAYED = range(2)  # the shapes of a rate's Beta prior
LOC, SCALE, FLOOR = range(3)  # of the prior of a size


class Moves(NamedTuple):
    """The prior of a Markov chain whose transitions may depend on the state of a parent.

    A move's chance is its weight, times each rate that it `uses` as 1, times one less each rate
    that it uses as -1. So the rates' Beta priors are conjugate.
    """

    first: np.ndarray  # (states,): the chances of the first row
    weight: np.ndarray  # (states, states)
    uses: np.ndarray  # (rates, states, states)
    shapes: np.ndarray  # (parent's states, rates, 2)
    pooled: np.ndarray  # (parent's states, rates): the first parent state with the same rate


class Effect(NamedTuple):
    """The prior of what the states do. A series' shift is `base + sizes @ depth`."""

    chain: np.ndarray  # (series,): the first series with the same phase, or -1 for none
    base: np.ndarray  # (series, states)
    depth: np.ndarray  # (series, sizes, states)
    size: np.ndarray  # (series, sizes, 3): a normal cut off below
    level: np.ndarray  # (series,): the size that acts in expansion alone, the trend's mean; or -1
    precision: np.ndarray  # (series, states)
    trend: np.ndarray  # (series, 2): the law of the path, which acts in expansion, state 0


class CyclePrior(NamedTuple):
    """The whole prior."""

    effect: Effect
    phase: Moves
    link: Moves  # the parent of every phase
    tilted: int  # how many of the first rates leading indicators move


class SharedShock(NamedTuple):
    """The common shock, as far as the phases move it. Without one, no chain is `broad`."""

    broad: np.ndarray  # (series,): whether that chain of phases moves the shock
    effects: Effects
    path: np.ndarray  # (rows,)
    level: np.ndarray  # (rows,)
    loading: np.ndarray  # (series,)
    sd: np.ndarray  # (levels,)
    by_state: np.ndarray  # (SHOCK_ARRAYS, states, rows)


class Cycle(NamedTuple):
    """A chain's cycle, and its scratch space."""

    effects: Effects
    shock: SharedShock
    phase: np.ndarray  # (series, rows)
    link: np.ndarray  # (rows,)
    trend: np.ndarray  # (series, rows)
    size: np.ndarray  # (series, sizes)
    rates: np.ndarray  # (series, link states, rates)
    link_rates: np.ndarray  # (1, rates)
    odds: np.ndarray  # (series, 2, rows): what multiplies the odds of entering and of leaving
    sources: np.ndarray  # (states, 1 + states): how many states lead to each, and which
    work: np.ndarray  # (WORK_ROWS, rows)
    centres: np.ndarray  # (series, rows): the mean of each row's regime
    sharpness: np.ndarray  # (series, rows): one over its variance
    given: np.ndarray  # (series, rows): the other blocks' part of the precision
    shift: np.ndarray  # (series, states)
    others: np.ndarray  # (states, rows): the log likelihood of the other equations
    own: np.ndarray  # (states, rows): one equation's residuals
    tables: np.ndarray  # (1 + series, link states, states, states): each chain's, then the link's
    dated: np.ndarray  # (rows or 0, states, states): one chain's transitions, if they are tilted
    sticks: np.ndarray  # (STICK_ROWS, joint sticks)
    forward: np.ndarray  # (rows, states, joint sticks): filtered chances, up to a factor by row
    mass: np.ndarray  # (rows, states): their sums
    mixed: np.ndarray  # (states, joint sticks)
    counts: np.ndarray  # (link states, states, states)
    by_state: np.ndarray  # (2, states)


@hot
def describe_rows(cycle: Cycle, sticks: Sticks, obs: Observations, i: int) -> None:
    """Look up the regime of each of series i's rows, which the moves of every series read."""
    centres, sharpness, atoms = cycle.centres[i], cycle.sharpness[i], sticks.atoms
    labels = obs.labels[i * centres.size :]
    for t in range(centres.size):
        centres[t], variance = atom_of(atoms, labels[t], i)
        sharpness[t] = 1 / variance
    other_precision(cycle.effects, i, cycle.given[i])


@hot
def apply_cycle(prior: Effect, cycle: Cycle, obs: Observations, j: int) -> None:
    """Bring offsets, precisions and residuals in line with series j's phase, sizes and trend."""
    effects, shift, precisions = cycle.effects, cycle.shift[j], prior.precision[j]
    for state in range(shift.size):
        shift[state] = prior.base[j, state]
        for k in range(cycle.size.shape[1]):
            shift[state] += cycle.size[j, k] * prior.depth[j, k, state]
    offset, precision = effects.offsets[effects.own, j], effects.precisions[effects.own, j]
    phase, trend = cycle.phase[j], cycle.trend[j]
    for t in range(phase.size):
        now = np.uint64(phase[t])
        offset[t], precision[t] = shift[now] + (now == 0) * trend[t], precisions[now]
    apply_offset(effects, obs, j)
    apply_precision(effects, obs, j)
