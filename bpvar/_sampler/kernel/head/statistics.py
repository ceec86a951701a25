"""Sufficient statistics of groups of residuals, so that the head's likelihood has few terms.

Persistent regimes make a group of each spell, which is exact. Otherwise close residuals share a
bin; that only approximates the likelihood, and the sweep corrects for it. A residual whose
precision a block has changed stays alone.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import (
    CENTRE,
    CURVATURE,
    LOCATION,
    MULTIPLE,
    PEAK,
    PRECISIONS,
    REFERENCE,
    SIZE,
    SQUARES,
)
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import (
    BINS,
    GROUP_PADDING,
    Observations,
    Scratch,
    Sticks,
    SufficientStatistics,
)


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
