"""The cycle as the moves see it, and its effect on the observations."""

from typing import NamedTuple

import numpy as np

from bpvar._jit import hot
from bpvar._sampler.kernel.effects import Effects, apply_offset, apply_precision, other_precision
from bpvar._sampler.kernel.lanes import LANES
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks

STATES = 6  # the first is expansion
JOINT_STICKS = LANES // 2  # the regimes that are drawn together with the phase
ENTER, LEAVE, DEEPEN = range(3)  # a recession, or the common downturn; a mild recession
MOVED, STAYED = range(2)  # the shapes of a rate's Beta prior
LOC, SCALE, FLOOR = range(3)  # of the prior of a size


class CyclePrior(NamedTuple):
    """A transition's chance is `fixed + slope * rate`, for the rate of the state that it leaves.

    Where `deeper` is 1 that is multiplied by the chance of deepening, and where -1 by the rest.
    """

    chain: np.ndarray  # (series,): the first series with the same phase, or -1 for none
    linked: bool
    depth: np.ndarray  # (states,): the fall, in units of a series' size
    precision: np.ndarray  # (states,)
    fixed: np.ndarray  # (states, states)
    slope: np.ndarray  # (states, states)
    deeper: np.ndarray  # (states, states)
    rate_of: np.ndarray  # (states,): ENTER or LEAVE
    first: np.ndarray  # (states,): the chances of the first row
    first_common: float
    rates: np.ndarray  # (2, 3, 2): by common state; kind; Beta shapes
    common_rates: np.ndarray  # (2, 2)
    size: np.ndarray  # (series, 3): a normal cut off below
    trend: np.ndarray  # (series, 2): the law of the path


class Cycle(NamedTuple):
    """A chain's cycle, and its scratch space."""

    effects: Effects
    phase: np.ndarray  # (series, rows)
    common: np.ndarray  # (rows,)
    trend: np.ndarray  # (series, rows)
    size: np.ndarray  # (series,)
    rates: np.ndarray  # (series, 2, 3)
    common_rates: np.ndarray  # (2,)
    work: np.ndarray  # (WORK_ROWS, rows)
    centres: np.ndarray  # (series, rows): the mean of each row's regime
    sharpness: np.ndarray  # (series, rows): one over its variance
    given: np.ndarray  # (series, rows): the other blocks' part of the precision
    shape: np.ndarray  # (2, rows): of the phase being drawn: 1 in expansion, and the depth
    others: np.ndarray  # (states, rows): the log likelihood of the other equations
    own: np.ndarray  # (states, rows): one equation's residuals
    transition: np.ndarray  # (2, states, states)
    sticks: np.ndarray  # (STICK_ROWS, joint sticks)
    forward: (
        np.ndarray
    )  # (rows, states, joint sticks): filtered chances, up to a factor for each row
    mass: np.ndarray  # (rows, states): their sums
    mixed: np.ndarray  # (states, joint sticks)
    counts: np.ndarray  # (8,)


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
def apply_cycle(prior: CyclePrior, cycle: Cycle, obs: Observations, j: int) -> None:
    """Bring offsets, precisions and residuals in line with series j's phase, size and trend."""
    effects = cycle.effects
    offset, precision = effects.offsets[effects.own, j], effects.precisions[effects.own, j]
    phase, trend, size = cycle.phase[j], cycle.trend[j], cycle.size[j]
    depths, precisions = prior.depth, prior.precision
    for t in range(phase.size):
        state = np.uint64(phase[t])
        offset[t] = trend[t] if state == 0 else -size * depths[state]
        precision[t] = precisions[state]
    apply_offset(effects, obs, j)
    apply_precision(effects, obs, j)
