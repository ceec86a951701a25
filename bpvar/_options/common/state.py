"""The common shock as its moves see it, and its effect on the observations."""

from typing import NamedTuple

import numpy as np

from bpvar._jit import hot
from bpvar._sampler.kernel.effects import Effects, apply_offset, apply_precision, other_precision
from bpvar._sampler.kernel.lanes import LANES
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks

WIDTH = LANES // 2  # the most levels, and the leading sticks that are summed out in a crisis
RISE, FADE, TAIL, SPILL = range(4)  # the levels' law
# Sums over the series at each date, of weight times loading^2, loading * error and error^2.
INFORMATION, SCORE, SQUARES = range(3)
VARIANCE, PRECISION, LOG_HEIGHT, FIRST, WORK = range(5)  # rows of the table of levels
ONES = 5  # the last row of the work array
MOVES = (
    "common shock: law of its volatility",
    "common shock: scale",
    "common shock: loading",
    "common shock: sign of a loading",
    "common shock: a regime's variance",
    "common shock: crisis",
)
LAW_MOVE, SCALE_MOVE, LOADING_MOVE, SIGN_MOVE, VARIANCE_MOVE, CRISIS_MOVE = range(len(MOVES))


class ShockPrior(NamedTuple):
    """See `bpvar._options.common.prior`."""

    sd: np.ndarray  # (levels,)
    exposure: np.ndarray  # (levels,): the log of the own shocks' factor, for a spill of 1
    lasting: np.ndarray  # (levels,)
    first: np.ndarray  # (levels,)
    shapes: np.ndarray  # (4, 2): the Beta priors of the law
    unit: np.ndarray  # (series,): of each loading; 0 holds it at 0
    breadth: float


class Shock(NamedTuple):
    """A chain's common shock, and its scratch space."""

    path: np.ndarray  # (rows,)
    level: np.ndarray  # (rows,)
    loading: np.ndarray  # (series,)
    size: np.ndarray  # (1,): the prior standard deviation of the loadings, in their units
    law: np.ndarray  # (4,)
    transition: np.ndarray  # (WIDTH, WIDTH)
    crises: np.ndarray  # the rows that are drawn with all the series' regimes summed out
    effects: Effects
    counts: np.ndarray  # (moves, 2)
    error: np.ndarray  # (series, rows): the common and the own shock together
    weight: np.ndarray  # (series, rows): the own shock's precision, the level's factor aside
    sums: np.ndarray  # (3, rows)
    table: np.ndarray  # (5, WIDTH)
    density: np.ndarray  # (2, rows * WIDTH): current or trial; of each row at each level
    filtered: np.ndarray  # (2, rows * WIDTH)
    work: np.ndarray  # (ONES + 1, rows)
    sticks: np.ndarray  # (series, 7, WIDTH)


@hot
def describe_rows(shock: Shock, sticks: Sticks, obs: Observations) -> None:
    """Take the common shock out of the offsets, and sum what the series say of it."""
    rows, sums, path = shock.path.size, shock.sums, shock.path
    information, score, squares = sums[INFORMATION], sums[SCORE], sums[SQUARES]
    for t in range(rows):
        information[t] = score[t] = squares[t] = 0.0
    for i in range(shock.loading.size):
        error, weight, loading = shock.error[i], shock.weight[i], shock.loading[i]
        labels, resid, atoms = obs.labels[i * rows :], obs.resid[i * rows :], sticks.atoms
        other_precision(shock.effects, i, weight)
        for t in range(rows):
            mean, variance = atom_of(atoms, labels[t], i)
            error[t] = resid[t] + loading * path[t] - mean
            weight[t] /= variance
        for t in range(rows):
            information[t] += weight[t] * loading * loading
            score[t] += weight[t] * loading * error[t]
            squares[t] += weight[t] * error[t] * error[t]


@hot
def apply_shock(shock: Shock, obs: Observations) -> None:
    """Bring the offsets, precisions and residuals in line with the shock and its levels."""
    effects, path, level, precisions = (
        shock.effects,
        shock.path,
        shock.level,
        shock.table[PRECISION],
    )
    for i in range(shock.loading.size):
        offset, precision = effects.offsets[effects.own, i], effects.precisions[effects.own, i]
        loading = shock.loading[i]
        for t in range(path.size):
            offset[t], precision[t] = loading * path[t], precisions[np.uint64(level[t])]
        apply_offset(effects, obs, i)
        apply_precision(effects, obs, i)
