"""The gradient of the log posterior, with the head's sticks side by side in SIMD lanes.

It need only be close, and a function of the position alone. For the coordinates see `hamiltonian`.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.axes import (
    AUX_SHARE,
    AUX_VARIANCE,
    CLOSED,
    CURVATURE,
    DRAWS,
    GRADIENT,
    LEAVES,
    LIVE,
    LOCATION,
    MEAN,
    NUMBER,
    OCCUPANCY,
    PEAK,
    POSITION,
    RATE,
    RESIDUALS,
    RESPONSE,
    SHAPE,
    SHAPE_A,
    SHAPE_B,
    SPARE,
    SQUARED_RESIDUALS,
    STAYS,
    VARIANCE,
    WEIGHT,
)
from bpvar._sampler.kernel.head.likelihood import expect_draws
from bpvar._sampler.kernel.head.tail import tail_slopes
from bpvar._sampler.kernel.head.windows import expect
from bpvar._sampler.kernel.lanes import (
    LOG2_E,
    Lanes,
    clip,
    exp2,
    filled,
    lane_product,
    lane_sum,
    load,
    store,
)
from bpvar._sampler.kernel.numerics import plain
from bpvar._sampler.kernel.regimes.weights import same_prior, set_shapes, shapes_at
from bpvar._sampler.kernel.state import Context

SMALLEST_SHARE = 0.003  # added to a stick's share of the data before its log is taken


@compiled
def _exp(x: Lanes) -> Lanes:
    return exp2(clip(x * LOG2_E, -400.0, 400.0))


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
        scaled = _exp(z)
        depth = clip(scaled * (1 / b), 1e-10, 200.0)
        closed = _exp(0.0 - depth)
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
        store(sticks, (i, CURVATURE, 0), -0.5 * _exp(0.0 - whole))
        store(sticks, (i, PEAK, 0), -0.5 * whole)
        if main or i == 0:
            store(points, (GRADIENT, at, 0), (part.loc - mean) * (1 / part.var))
            term = context.sticks.var_scale[0] * _exp(0.0 - log_variance)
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
