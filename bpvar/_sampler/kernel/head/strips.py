"""What the data expect of each stick, fast and roughly: in single precision, and in strips.

A series is cut into strips that are filtered side by side, each with a margin on either side in
which the filter forgets its start. The result only steers a trajectory, so its errors can cost
an acceptance, never exactness.
"""

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import (
    CENTRE,
    CURVATURE,
    DRAWS,
    GAPS,
    LINKED,
    LOCATION,
    MASS,
    MULTIPLE,
    OWNED,
    PEAK,
    REFERENCE,
    SQUARED_GAPS,
    SQUARES,
    WEIGHT,
)
from bpvar._sampler.kernel.lanes import LANES, LOG2_E, clip, exp2, filled, lane_sum, load, store
from bpvar._sampler.kernel.state import Cells, Context, Strips

_LIMIT = 36.0  # powers of 2: what keeps a step of the filter inside single precision


@compiled
def cut_strips(context: Context, cells: Cells) -> None:
    """Deal the cells out to the lanes. A cell past the head, like padding, counts 0 times."""
    strips, tuning, stats = context.strips, context.tuning, cells.stats
    packed, per_series, length = strips.cells, tuning.strips, 0
    for i in range(cells.start.size - 1):
        length = max(length, (cells.start[i + 1] - cells.start[i] + per_series - 1) // per_series)
    strips.length[0] = length + 2 * tuning.margin
    for group in range(len(packed)):
        for t in range(strips.length[0]):
            for field in range(packed.shape[2]):
                store(packed, (group, t, field, 0), 0.0)
    for strip in range(per_series * (cells.start.size - 1)):
        i, own, lane = strip // per_series, packed[strip // LANES], np.uint64(strip % LANES)
        first = cells.start[i] + strip % per_series * length
        last, linked = min(first + length, cells.start[i + 1]), False
        low = max(first - tuning.margin, cells.start[i])
        for at in range(low, min(last + tuning.margin, cells.start[i + 1])):
            c, step = np.uint64(at), np.uint64(at - low)
            own[step, CENTRE, lane], own[step, MASS, lane] = stats[CENTRE, c], stats[MASS, c]
            own[step, SQUARES, lane] = stats[SQUARES, c]
            own[step, REFERENCE, lane] = stats[REFERENCE, c] * LOG2_E
            own[step, MULTIPLE, lane] = stats[MULTIPLE, c] * (first <= at < last)
            own[step, LINKED, lane] = linked & (stats[MULTIPLE, c] > 0)
            linked = stats[MULTIPLE, c] > 0


@compiled
def _filter(strips: Strips, group: int, size: int) -> None:
    cells, sticks, chances, kernel = (
        strips.cells[group],
        strips.sticks,
        strips.chances,
        strips.kernel,
    )
    rho, inverse = load(strips.rho, (0,)), filled(cells, 0.0)
    for t in range(strips.length[0]):
        centre, mass = load(cells, (t, CENTRE, 0)), load(cells, (t, MASS, 0))
        squares, reference = load(cells, (t, SQUARES, 0)), load(cells, (t, REFERENCE, 0))
        stay = rho * load(cells, (t, LINKED, 0))
        keep, leave, total = stay * inverse, 1.0 - stay, filled(cells, 1e-30)
        for k in range(size):
            gap = centre - load(sticks, (k, LOCATION, 0))
            exponent = load(sticks, (k, CURVATURE, 0)) * (mass * gap * gap + squares) - reference
            density = exp2(clip(exponent + load(sticks, (k, PEAK, 0)), -_LIMIT, _LIMIT))
            chance = keep * load(chances, (t, k, 0)) + leave * load(sticks, (k, WEIGHT, 0))
            store(kernel, (t, k, 0), density)
            store(chances, (t + 1, k, 0), chance * density)
            total = total + chance * density
        inverse = 1.0 / total
        store(strips.inverse, (t, 0), inverse)


@compiled
def _smooth(strips: Strips, group: int, size: int) -> None:
    """Sum over each strip, backward. Leaves the force on the logit of rho in `strips.rho`."""
    cells, sticks, chances, kernel = (
        strips.cells[group],
        strips.sticks,
        strips.chances,
        strips.kernel,
    )
    sums, rho, later = strips.sums, load(strips.rho, (0,)), strips.later
    for k in range(size):
        store(later, (k, 0), 0.0)
        for field in range(sums.shape[1]):
            store(sums, (k, field, 0), 0.0)
    stay, fresh, force = filled(cells, 0.0), filled(cells, 1.0), filled(cells, 0.0)
    for t in range(strips.length[0] - 1, -1, -1):
        centre, mass = load(cells, (t, CENTRE, 0)), load(cells, (t, MASS, 0))
        squares, multiple = load(cells, (t, SQUARES, 0)), load(cells, (t, MULTIPLE, 0))
        linked, inverse = load(cells, (t, LINKED, 0)), load(strips.inverse, (t, 0))
        keep, renew = stay * inverse, fresh * inverse
        stay, fresh = rho * linked, filled(cells, 0.0)
        counted = multiple * (1.0 - stay)
        for k in range(size):
            future = keep * load(later, (k, 0)) + renew
            ahead = future * load(kernel, (t, k, 0))
            store(later, (k, 0), ahead)
            drawn = ahead * load(sticks, (k, WEIGHT, 0))
            fresh = fresh + drawn
            owned = multiple * future * load(chances, (t + 1, k, 0))
            gap = centre - load(sticks, (k, LOCATION, 0))
            pull = mass * gap
            store(sums, (k, DRAWS, 0), load(sums, (k, DRAWS, 0)) + counted * drawn)
            store(sums, (k, OWNED, 0), load(sums, (k, OWNED, 0)) + owned)
            store(sums, (k, GAPS, 0), load(sums, (k, GAPS, 0)) + owned * pull)
            spread = owned * (pull * gap + squares)
            store(sums, (k, SQUARED_GAPS, 0), load(sums, (k, SQUARED_GAPS, 0)) + spread)
        fresh = fresh * (1.0 - stay)
        force = force + multiple * linked * (1.0 - fresh - rho)
    store(strips.rho, (0,), force)


@compiled
def expect(context: Context, size: int) -> None:
    """From the sticks in `path.sticks`, fill `path.expected` and `path.rho_force`."""
    strips, path, rho = context.strips, context.path, context.obs.rho
    given, expected, per_series = path.sticks, path.expected, context.tuning.strips
    sticks, sums = strips.sticks, strips.sums
    for i in range(rho.size):
        path.rho_force[i] = 0.0
        for field in range(expected.shape[1]):
            store(expected, (i, field, 0), 0.0)
    for group in range(len(strips.cells)):
        origin = group * LANES
        first, last = origin // per_series, min((origin + LANES - 1) // per_series + 1, rho.size)
        for i in range(first, last):
            store(strips.rho, (max(i * per_series - origin, 0),), rho[i])
        for k in range(size):  # each store runs over into what the next ones fill
            for field in range(WEIGHT, PEAK + 1):
                factor = LOG2_E if field >= CURVATURE else 1.0
                for i in range(first, last):
                    lane = max(i * per_series - origin, 0)
                    store(sticks, (k, field, lane), factor * given[np.uint64(i), field, k])
        _filter(strips, group, size)
        _smooth(strips, group, size)
        for i in range(np.uint64(first), np.uint64(last)):
            own = load(strips.members, (group, np.int64(i) - first, 0))
            path.rho_force[i] += lane_sum(own * load(strips.rho, (0,)))
            for field in range(expected.shape[1]):
                for k in range(size):
                    expected[i, field, k] += lane_sum(own * load(sums, (k, field, 0)))
