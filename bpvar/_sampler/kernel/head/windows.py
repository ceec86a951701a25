"""Each stick's expected sufficient statistics, by an approximate forward-backward algorithm.

A series is cut into overlapping windows that are filtered side by side in single precision. Within
the overlap the filter forgets its start. The result gives only the gradient of a trajectory, so
its errors can cost an acceptance, never exactness.
"""

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.axes import (
    CENTRE,
    CURVATURE,
    DRAWS,
    LINKED,
    LOCATION,
    MULTIPLE,
    OCCUPANCY,
    PEAK,
    PRECISIONS,
    REFERENCE,
    RESIDUALS,
    SQUARED_RESIDUALS,
    SQUARES,
    WEIGHT,
)
from bpvar._sampler.kernel.lanes import LANES, LOG2_E, clip, exp2, filled, lane_sum, load, store
from bpvar._sampler.kernel.state import Context, SufficientStatistics, Windows

_LIMIT = 36.0  # powers of 2: what keeps a step of the filter inside single precision


@compiled
def cut_windows(context: Context, groups: SufficientStatistics) -> None:
    """Copy each window into its lane. A group past the head, like padding, counts 0 times."""
    windows, tuning, stats = context.windows, context.tuning, groups.stats
    packed, per_series, length = windows.stats, tuning.windows, 0
    for i in range(groups.start.size - 1):
        length = max(length, (groups.start[i + 1] - groups.start[i] + per_series - 1) // per_series)
    windows.length[0] = length + 2 * tuning.overlap
    for batch in range(len(packed)):
        for t in range(windows.length[0]):
            for field in range(packed.shape[2]):
                store(packed, (batch, t, field, 0), 0.0)
    for window in range(per_series * (groups.start.size - 1)):
        i, own, lane = window // per_series, packed[window // LANES], np.uint64(window % LANES)
        first = groups.start[i] + window % per_series * length
        last, linked = min(first + length, groups.start[i + 1]), False
        low = max(first - tuning.overlap, groups.start[i])
        for at in range(low, min(last + tuning.overlap, groups.start[i + 1])):
            c, step = np.uint64(at), np.uint64(at - low)
            own[step, CENTRE, lane], own[step, PRECISIONS, lane] = (
                stats[CENTRE, c],
                stats[PRECISIONS, c],
            )
            own[step, SQUARES, lane] = stats[SQUARES, c]
            own[step, REFERENCE, lane] = stats[REFERENCE, c] * LOG2_E
            own[step, MULTIPLE, lane] = stats[MULTIPLE, c] * (first <= at < last)
            own[step, LINKED, lane] = linked & (stats[MULTIPLE, c] > 0)
            linked = stats[MULTIPLE, c] > 0


@compiled
def _filter(windows: Windows, batch: int, size: int) -> None:
    stats, sticks, probs, kernel = (
        windows.stats[batch],
        windows.sticks,
        windows.probs,
        windows.kernel,
    )
    rho, inverse = load(windows.rho, (0,)), filled(stats, 0.0)
    for t in range(windows.length[0]):
        centre, precision = load(stats, (t, CENTRE, 0)), load(stats, (t, PRECISIONS, 0))
        squares, reference = load(stats, (t, SQUARES, 0)), load(stats, (t, REFERENCE, 0))
        stay = rho * load(stats, (t, LINKED, 0))
        keep, leave, total = stay * inverse, 1.0 - stay, filled(stats, 1e-30)
        for k in range(size):
            resid = centre - load(sticks, (k, LOCATION, 0))
            exponent = (
                load(sticks, (k, CURVATURE, 0)) * (precision * resid * resid + squares) - reference
            )
            density = exp2(clip(exponent + load(sticks, (k, PEAK, 0)), -_LIMIT, _LIMIT))
            chance = keep * load(probs, (t, k, 0)) + leave * load(sticks, (k, WEIGHT, 0))
            store(kernel, (t, k, 0), density)
            store(probs, (t + 1, k, 0), chance * density)
            total = total + chance * density
        inverse = 1.0 / total
        store(windows.inverse, (t, 0), inverse)


@compiled
def _smooth(windows: Windows, batch: int, size: int) -> None:
    """Sum over each window, backward. Leaves the gradient on the logit of rho in `windows.rho`."""
    stats, sticks, probs, kernel = (
        windows.stats[batch],
        windows.sticks,
        windows.probs,
        windows.kernel,
    )
    sums, rho, later = windows.sums, load(windows.rho, (0,)), windows.later
    for k in range(size):
        store(later, (k, 0), 0.0)
        for field in range(sums.shape[1]):
            store(sums, (k, field, 0), 0.0)
    stay, fresh, gradient = filled(stats, 0.0), filled(stats, 1.0), filled(stats, 0.0)
    for t in range(windows.length[0] - 1, -1, -1):
        centre, precision = load(stats, (t, CENTRE, 0)), load(stats, (t, PRECISIONS, 0))
        squares, multiple = load(stats, (t, SQUARES, 0)), load(stats, (t, MULTIPLE, 0))
        linked, inverse = load(stats, (t, LINKED, 0)), load(windows.inverse, (t, 0))
        keep, renew = stay * inverse, fresh * inverse
        stay, fresh = rho * linked, filled(stats, 0.0)
        counted = multiple * (1.0 - stay)
        for k in range(size):
            future = keep * load(later, (k, 0)) + renew
            ahead = future * load(kernel, (t, k, 0))
            store(later, (k, 0), ahead)
            drawn = ahead * load(sticks, (k, WEIGHT, 0))
            fresh = fresh + drawn
            occupancy = multiple * future * load(probs, (t + 1, k, 0))
            resid = centre - load(sticks, (k, LOCATION, 0))
            weighted = precision * resid
            store(sums, (k, DRAWS, 0), load(sums, (k, DRAWS, 0)) + counted * drawn)
            store(sums, (k, OCCUPANCY, 0), load(sums, (k, OCCUPANCY, 0)) + occupancy)
            store(sums, (k, RESIDUALS, 0), load(sums, (k, RESIDUALS, 0)) + occupancy * weighted)
            spread = occupancy * (weighted * resid + squares)
            store(sums, (k, SQUARED_RESIDUALS, 0), load(sums, (k, SQUARED_RESIDUALS, 0)) + spread)
        fresh = fresh * (1.0 - stay)
        gradient = gradient + multiple * linked * (1.0 - fresh - rho)
    store(windows.rho, (0,), gradient)


@compiled
def expect(context: Context, size: int) -> None:
    """From the sticks in `hmc.sticks`, fill `hmc.expected` and `hmc.rho_gradient`."""
    windows, hmc, rho = context.windows, context.hmc, context.obs.rho
    given, expected, per_series = hmc.sticks, hmc.expected, context.tuning.windows
    sticks, sums = windows.sticks, windows.sums
    for i in range(rho.size):
        hmc.rho_gradient[i] = 0.0
        for field in range(expected.shape[1]):
            store(expected, (i, field, 0), 0.0)
    for batch in range(len(windows.stats)):
        origin = batch * LANES
        first, last = origin // per_series, min((origin + LANES - 1) // per_series + 1, rho.size)
        for i in range(first, last):
            store(windows.rho, (max(i * per_series - origin, 0),), rho[i])
        for k in range(size):  # each store also writes lanes that the next ones overwrite
            for field in range(WEIGHT, PEAK + 1):
                factor = LOG2_E if field >= CURVATURE else 1.0
                for i in range(first, last):
                    lane = max(i * per_series - origin, 0)
                    store(sticks, (k, field, lane), factor * given[np.uint64(i), field, k])
        _filter(windows, batch, size)
        _smooth(windows, batch, size)
        for i in range(np.uint64(first), np.uint64(last)):
            own = load(windows.members, (batch, np.int64(i) - first, 0))
            hmc.rho_gradient[i] += lane_sum(own * load(windows.rho, (0,)))
            for field in range(expected.shape[1]):
                for k in range(size):
                    expected[i, field, k] += lane_sum(own * load(sums, (k, field, 0)))
