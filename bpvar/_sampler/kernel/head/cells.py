"""Residuals gathered into cells, so that the head's likelihood has few terms.

Persistent regimes make a cell of each spell, which is exact. Otherwise close residuals share a
bin; that only approximates the likelihood, and the sweep corrects for it.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import (
    CENTRE,
    CURVATURE,
    LOCATION,
    MASS,
    MULTIPLE,
    PEAK,
    REFERENCE,
    SIZE,
    SQUARES,
)
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import BINS, CELL_PADDING, Cells, Observations, Scratch, Sticks


@compiled
def fill_fine(sticks: Sticks, obs: Observations, fine: Cells, rows: np.ndarray, size: int) -> None:
    """A cell for each observation, with its own kernel for reference. The tail counts 0 times."""
    stats, labels, resid = fine.stats, obs.labels, obs.resid
    for i in range(obs.rho.size):
        for k in range(sticks.size[0]):
            rows[k, LOCATION], variance = atom_of(sticks.atoms, k, i)
            rows[k, CURVATURE], rows[k, PEAK] = -0.5 / variance, -0.5 * math.log(variance)
        for t in range(np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])):
            own = np.uint64(labels[t])
            gap = resid[t] - rows[own, LOCATION]
            stats[SIZE, t], stats[CENTRE, t], stats[MULTIPLE, t] = 1.0, resid[t], labels[t] < size
            mass = stats[MASS, t] = obs.precision[t]
            stats[REFERENCE, t] = mass * rows[own, CURVATURE] * gap * gap + rows[own, PEAK]


@compiled
def fill_coarse(
    obs: Observations,
    fine: Cells,
    coarse: Cells,
    scratch: Scratch,
    width: np.ndarray,
    persistent: bool,
) -> None:
    """A cell for each spell, or for each bin, of the head's observations."""
    stats, source, cell_of, fresh = coarse.stats, fine.stats, scratch.bins, obs.fresh
    anchors, end = coarse.mixture, 0
    for i in range(obs.rho.size):
        first, last = np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])
        centre, cell, per_width = 0.0, -1, 1 / width[i] if width[i] > 0 else 0.0
        for t in range(first, last):
            centre += source[CENTRE, t]
        centre /= last - first
        for b in range(BINS):
            cell_of[b] = -1
        for t in range(first, last):
            if source[MULTIPLE, t] == 0:
                continue
            value = source[CENTRE, t]
            place = (value - centre) * per_width + BINS / 2
            if persistent:
                cell = end if fresh[t] else cell
            elif per_width > 0 and 0 <= place < BINS:
                if cell_of[np.uint64(place)] < 0:
                    cell_of[np.uint64(place)] = end
                cell = cell_of[np.uint64(place)]
            else:
                cell = end
            c = np.uint64(cell)
            if cell == end:
                anchors[c], end = value, end + 1
                for row in range(len(stats)):
                    stats[row, c] = 0.0
            gap, mass = value - anchors[c], source[MASS, t]
            stats[SIZE, c] += 1.0
            stats[MASS, c] += mass
            stats[CENTRE, c] += mass * gap
            stats[SQUARES, c] += mass * gap * gap
            stats[REFERENCE, c] += source[REFERENCE, t]
        for j in range(coarse.start[i], end):
            n, mass, total = stats[SIZE, j], stats[MASS, j], stats[CENTRE, j]
            repeats = 1.0 if persistent else n  # a bin stands for n like observations
            stats[SIZE, j], stats[MASS, j], stats[MULTIPLE, j] = (
                n / repeats,
                mass / repeats,
                repeats,
            )
            stats[CENTRE, j] = anchors[j] + total / mass
            stats[SQUARES, j] = (stats[SQUARES, j] - total * total / mass) / repeats
            stats[REFERENCE, j] /= repeats
        while end % CELL_PADDING:
            for row in range(len(stats)):
                stats[row, end] = 0.0
            end += 1
        coarse.start[i + 1] = end
