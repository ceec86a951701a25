"""The gradient of the log posterior, with the head's sticks side by side in SIMD lanes.

It need only be close, and a function of the position alone. For the coordinates see `hamiltonian`.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.head import expect_draws
from bpvar._sampler.kernel.lanes import (
    LANES,
    LOG2_E,
    clip,
    exp2,
    filled,
    lane_product,
    lane_sum,
    load,
    store,
)
from bpvar._sampler.kernel.numerics import bounded_exps, log_gamma, plain
from bpvar._sampler.kernel.state import (
    AUX_SHARE,
    AUX_VARIANCE,
    CENTRE,
    CLOSED,
    CURVATURE,
    DRAWS,
    GRADIENT,
    LEAVES,
    LINKED,
    LIVE,
    LOCATION,
    MEAN,
    MULTIPLE,
    NUMBER,
    OCCUPANCY,
    PASSED,
    PEAK,
    POSITION,
    PRECISIONS,
    RATE,
    REFERENCE,
    RESIDUALS,
    RESPONSE,
    SHAPE,
    SHAPE_A,
    SHAPE_B,
    SPARE,
    SQUARED_RESIDUALS,
    SQUARES,
    STAYS,
    STOPPED,
    VARIANCE,
    WEIGHT,
    Context,
    SufficientStatistics,
    Windows,
)
from bpvar._sampler.kernel.weights import same_prior, set_shapes, shapes_at

SMALLEST_SHARE = 0.003  # added to a stick's share of the data before its log is taken


@compiled
def _digamma(x: float) -> float:
    """To three digits."""
    return math.log(x + 1.5 + 1 / (24 * x + 36)) - 1 / x - 1 / (x + 1)


@compiled
def first_coordinates(context: Context) -> tuple[int, int, int]:
    """Where the atoms, the concentrations and the persistences begin. The gates come first."""
    n_gates = len(context.table.slope)
    alphas = n_gates + 2 * (context.obs.rho.size if context.base.main else 1)
    return n_gates, alphas, alphas + len(context.alpha_prior)


@compiled
def place_scalars(context: Context, row: int) -> None:
    """Set the concentrations and the persistences from a row of `hmc.points`."""
    sticks, rho, points = context.sticks, context.obs.rho, context.hmc.points
    _, alphas, rhos = first_coordinates(context)
    for j in range(rhos - alphas):
        sticks.log_alpha[j] = points[row, alphas + j, 0]
    set_shapes(context.table, sticks.log_alpha, sticks.shapes)
    for i in range(points.shape[1] - rhos):
        rho[i] = min(max(1 / (1 + math.exp(-points[row, rhos + i, 0])), 1e-300), 1 - 1e-15)


@hot
def _place_sticks(context: Context, size: int) -> None:
    """Describe the sticks at the position, and start the gradient with their prior's."""
    table, hmc, shapes = context.table, context.hmc, context.sticks.shapes
    points, gates, sticks, n_gates = hmc.points, hmc.gates, hmc.sticks, len(table.slope)
    number = load(hmc.by_stick, (NUMBER, 0))
    for g in range(n_gates):
        z, b = load(points, (POSITION, g, 0)), shapes[g, SHAPE_B]
        scaled = bounded_exps(z)
        depth = clip(scaled * (1 / b), 1e-10, 200.0)
        closed = bounded_exps(0.0 - depth)
        response = depth * closed / (1.0 - closed)
        store(gates, (g, CLOSED, 0), closed)
        store(gates, (g, RESPONSE, 0), response)
        a = shapes[g, SHAPE_A] + table.slope[g, SHAPE_A] * number
        gradient = (
            (a - 1.0) * response + 1.0 - scaled * (1.0 + table.slope[g, SHAPE_B] / b * number)
        )
        store(points, (GRADIENT, g, 0), gradient)
        hmc.scaled_depth[g] = lane_sum(scaled * load(hmc.by_stick, (LIVE, 0)))
    part, main = context.base.parts[context.base.main], context.base.main
    for i in range(table.depth.size):
        left = filled(points, 0.0)
        for step in range(table.depth[i]):
            left = left + (1.0 - left) * load(gates, (table.path[i, step], CLOSED, 0))
        store(hmc.left, (i, 0), left)
        rest = 1.0
        for k in range(size):
            sticks[i, WEIGHT, k] = rest * (1 - hmc.left[i, k]) + 1e-12
            rest *= hmc.left[i, k]
        at = n_gates + 2 * main * i
        mean, log_variance = load(points, (POSITION, at, 0)), load(points, (POSITION, at + 1, 0))
        store(sticks, (i, LOCATION, 0), mean + load(hmc.other_part, (i, MEAN, 0)))
        whole = log_variance + load(hmc.other_part, (i, VARIANCE, 0))
        store(sticks, (i, CURVATURE, 0), -0.5 * bounded_exps(0.0 - whole))
        store(sticks, (i, PEAK, 0), -0.5 * whole)
        if main or i == 0:
            store(points, (GRADIENT, at, 0), (part.loc - mean) * (1 / part.var))
            term = context.sticks.var_scale[0] * bounded_exps(0.0 - log_variance)
            of_aux = (load(points, (AUX_VARIANCE, at + 1, 0)) - log_variance) * (
                1 / context.tuning.aux_sd**2
            )
            store(points, (GRADIENT, at + 1, 0), term + of_aux - part.shape)


@compiled
def _add_data(context: Context, size: int) -> None:
    """Add the likelihood's gradient on gates and atoms, and that of the auxiliary shares."""
    table, hmc, head = context.table, context.hmc, context.head
    points, sticks, expected, by_stick = hmc.points, hmc.sticks, hmc.expected, hmc.by_stick
    share, n = filled(points, SMALLEST_SHARE), context.obs.labels.size
    for i in range(table.depth.size):
        share = share + head.rows[i] / n * load(sticks, (i, WEIGHT, 0))
    store(by_stick, (SPARE, 0), share)
    for k in range(size):
        by_stick[SPARE, k] = by_stick[AUX_SHARE, k] - math.log(by_stick[SPARE, k])
    live = load(by_stick, (LIVE, 0))
    of_aux = live * load(by_stick, (SPARE, 0)) / (share * (n * context.tuning.aux_sd**2))
    for i in range(table.depth.size):
        draws = load(expected, (i, DRAWS, 0)) + of_aux * head.rows[i] * load(sticks, (i, WEIGHT, 0))
        store(by_stick, (SPARE, 0), draws)
        beyond = head.tail_draws[i]
        for k in range(size - 1, -1, -1):
            by_stick[SPARE, k], beyond = beyond, beyond + by_stick[SPARE, k]
        left = load(hmc.left, (i, 0))
        term = draws - load(by_stick, (SPARE, 0)) * (1.0 - left) / left
        for step in range(table.depth[i]):
            g = table.path[i, step]
            gradient = load(points, (GRADIENT, g, 0)) + term * load(hmc.gates, (g, RESPONSE, 0))
            store(points, (GRADIENT, g, 0), gradient)
        at, curvature = (
            len(table.slope) + 2 * context.base.main * i,
            load(sticks, (i, CURVATURE, 0)),
        )
        on_mean = 2.0 * curvature * load(expected, (i, RESIDUALS, 0))
        on_variance = curvature * load(expected, (i, SQUARED_RESIDUALS, 0))
        on_variance = on_variance + 0.5 * load(expected, (i, OCCUPANCY, 0))
        store(points, (GRADIENT, at, 0), load(points, (GRADIENT, at, 0)) - on_mean)
        store(points, (GRADIENT, at + 1, 0), load(points, (GRADIENT, at + 1, 0)) - on_variance)


@compiled
def _scalar_gradients(context: Context, opened: int, size: int) -> None:
    """The gradient on the concentrations, whose gates move with them, and on the persistences."""
    table, hmc, sticks, prior = context.table, context.hmc, context.sticks, context.alpha_prior
    points, live = hmc.points, load(hmc.by_stick, (LIVE, 0))
    _, alphas, rhos = first_coordinates(context)
    for j in range(len(prior)):
        points[GRADIENT, alphas + j, 0] = -prior[j, RATE]
    on_a = on_b = 0.0
    for g in range(len(table.slope)):
        if g == 0 or not same_prior(sticks.shapes, table.slope, g):
            on_a = on_b = 0.0
            varies = table.slope[g, SHAPE_A] + table.slope[g, SHAPE_B] > 0
            for k in range(size if varies else 1):
                a, b = shapes_at(sticks.shapes, table.slope, k, g)
                both, times = _digamma(a + b), 1 if varies else size
                on_a, on_b = (
                    on_a + times * (both - _digamma(a)),
                    on_b + times * (both - _digamma(b)),
                )
        through_gates = hmc.scaled_depth[g] + lane_sum(live * load(points, (GRADIENT, g, 0)))
        tail_a, tail_b = tail_slopes(context, opened, size, g)
        by_b = on_b + tail_b - through_gates / sticks.shapes[g, SHAPE_B]
        passed = lane_product(1.0 - live * load(hmc.gates, (g, CLOSED, 0)))
        by_a = on_a + tail_a + math.log(passed)
        for j in range(len(prior)):
            gradient = table.loading[g, SHAPE_A, j] * by_a + table.loading[g, SHAPE_B, j] * by_b
            points[GRADIENT, alphas + j, 0] += gradient
    for j in range(len(prior)):
        gradient = points[GRADIENT, alphas + j, 0] * math.exp(sticks.log_alpha[j])
        points[GRADIENT, alphas + j, 0] = prior[j, SHAPE] + gradient
    options, known = context.options, context.head.known
    for i in range(points.shape[1] - rhos):
        stays, leaves = options.rho_a + known[STAYS, i], options.rho_b + known[LEAVES, i]
        points[GRADIENT, rhos + i, 0] = (
            hmc.rho_gradient[i] + stays - (stays + leaves) * context.obs.rho[i]
        )


@compiled
def find_gradient(context: Context, opened: int, size: int, whole: np.bool_) -> None:
    """Fill the GRADIENT from the POSITION: the whole, or that on the gates and alpha."""
    place_scalars(context, plain(POSITION))
    _place_sticks(context, size)
    if whole:
        expect(context, size)
    else:
        expect_draws(context.head, context.coarse, context.hmc, size)
    _add_data(context, size)
    _scalar_gradients(context, opened, size)


# What the sticks past the head say of the concentrations, with their gates integrated out.
#
# Held fixed, the gates of even an empty stick would pin the concentrations, and a trajectory could
# hardly move them. The tail's tallies say far less. Its first stick is number `opened`, and stands
# at place `size` while the head has that length.


@compiled
def _log_rising(x: float, n: float) -> float:
    """log Gamma(x + n) / Gamma(x), for a whole n."""
    if n > 4 or x > 1e50:  # a trajectory that diverges gets there, and the product would overflow
        return log_gamma(x + n) - log_gamma(x)
    product = 1.0
    for j in range(int(n)):
        product *= x + j
    return math.log(product)


@compiled
def tail_evidence(context: Context, opened: int, size: int) -> float:
    """The log probability of the tail's tallies."""
    sticks, tally, total = context.sticks, context.tallies.gates, 0.0
    for k in range(opened, sticks.size[0]):
        for g in range(len(sticks.shapes)):
            passed, stopped = tally[k, g, PASSED], tally[k, g, STOPPED]
            if passed + stopped > 0:
                a, b = shapes_at(sticks.shapes, context.table.slope, k + size - opened, g)
                total += _log_rising(a, passed) + _log_rising(b, stopped)
                total -= _log_rising(a + b, passed + stopped)
    return total


@compiled
def _rising_slope(x: float, n: float) -> float:
    """The slope of `_log_rising` in x, to a digit or two."""
    if n > 4:
        return 1 / x + math.log((x + n - 0.45) / (x + 0.55))
    return 1 / x + (n - 1) / (x + 0.4 * n + 0.2) if n > 0 else 0.0


@compiled
def tail_slopes(context: Context, opened: int, size: int, g: int) -> tuple[float, float]:
    """Roughly the slopes of the evidence in the two shapes of gate g."""
    sticks, tally, on_a, on_b = context.sticks, context.tallies.gates, 0.0, 0.0
    for k in range(opened, sticks.size[0]):
        passed, stopped = tally[k, g, PASSED], tally[k, g, STOPPED]
        if passed + stopped > 0:
            a, b = shapes_at(sticks.shapes, context.table.slope, k + size - opened, g)
            both = _rising_slope(a + b, passed + stopped)
            on_a, on_b = (
                on_a + _rising_slope(a, passed) - both,
                on_b + _rising_slope(b, stopped) - both,
            )
    return on_a, on_b


# Each stick's expected sufficient statistics, by an approximate forward-backward algorithm.
#
# A series is cut into overlapping windows that are filtered side by side in single precision.
# Within the overlap the filter forgets its start. The result gives only the gradient of a
# trajectory, so its errors can cost an acceptance, never exactness.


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
