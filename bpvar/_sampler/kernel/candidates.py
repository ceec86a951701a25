"""Each series' persistence and own gates, drawn among candidates with the labels summed out.

A series may be read as lasting spells of calm and storm, or as outliers that come at random. The
readings in between fit worse than either, so small steps seldom get across. Here the current values
join candidates that do not depend on them, and one is chosen by its importance weight, which is a
Gibbs step (Tjelmeland, 2004). The forward filter runs for all at once, one in each lane.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.head import LARGEST_SUM, set_kernel
from bpvar._sampler.kernel.lanes import LANES, filled, lane_sum, load, store
from bpvar._sampler.kernel.numerics import log_complement, logs_from_logit
from bpvar._sampler.kernel.state import (
    ATOMS,
    CURRENT,
    GATES,
    LEAVES,
    LOG_PASS,
    LOG_STOP,
    MULTIPLE,
    STAYS,
    Context,
)
from bpvar._sampler.kernel.variates import Stream, draw_log_beta, draw_normal, uniform
from bpvar._sampler.kernel.weights import shapes_at

_RHO, _FIT, _LEFT, _PRODUCT = range(4)  # of each candidate; the fit is its log importance weight
_CENTRE, _SD = 1.0, 3.0  # of the candidates' logit of rho


@compiled
def _propose(rng: Stream, context: Context, size: int, i: int) -> None:
    """Lane 0 holds the current values. A gate that no other series passes comes from its prior."""
    table, head, own = context.table, context.head, context.candidates
    last, scalars = table.depth[i] - 1, own.scalars
    g = table.path[i, last]
    is_own = i == 0 or table.path[0, last] != g
    store(scalars, (_LEFT, 0), 1.0)
    for k in range(size):
        gates, log_shared = head.gates[head.order[CURRENT, GATES, k]], 0.0
        for step in range(last):
            log_shared += gates[table.path[i, step], LOG_PASS]
        shared, missed, log_stop = math.exp(log_shared), -math.expm1(log_shared), gates[g, LOG_STOP]
        a, b = shapes_at(context.sticks.shapes, table.slope, k, g)
        for lane in range(LANES):
            if is_own and lane > 0:
                log_stop = math.log(uniform(rng)) / b if a == 1 else draw_log_beta(rng, a, b)[1]
            own.log_stops[k, lane], stop = log_stop, math.exp(log_stop)
            own.weights[k, lane] = scalars[_LEFT, lane] * shared * (1 - stop)
            scalars[_LEFT, lane] *= missed + shared * stop
    rho, options = context.obs.rho[i], context.options
    stays, leaves = options.rho_a + head.known[STAYS, i], options.rho_b + head.known[LEAVES, i]
    for lane in range(LANES):
        logit = _CENTRE + _SD * draw_normal(rng) if lane > 0 else math.log(rho / (1 - rho))
        log_rho, log_leave = logs_from_logit(logit)
        fit = stays * log_rho + leaves * log_leave + 0.5 * ((logit - _CENTRE) / _SD) ** 2
        if head.tail_draws[i] > 0:
            fit += head.tail_draws[i] * math.log(scalars[_LEFT, lane])
        scalars[_RHO, lane], scalars[_FIT, lane] = min(math.exp(log_rho), 1 - 1e-15), fit


@hot
def _add_likelihoods(context: Context, size: int, i: int) -> None:
    """Filter, given the spells past the head. `ratios` are probabilities over the weights."""
    own, fine, start = context.candidates, context.fine, context.obs.start
    scalars, weights, ratios = own.scalars, own.weights, own.ratios
    slots, kernel, counted = context.head.order[CURRENT, ATOMS], fine.kernel, fine.stats[MULTIPLE]
    rho, one, zero = load(scalars, (_RHO, 0)), filled(scalars, 1.0), filled(scalars, 0.0)
    keep, leave, product, inverse = zero, one, one, one
    for k in range(size):
        store(ratios, (k, 0), 0.0)
    last = np.uint64(start[i + 1] - 1)
    for t in range(np.uint64(start[i]), np.uint64(start[i + 1])):
        if counted[t] == 0:
            keep, leave = zero, one
        else:
            total = filled(scalars, 1e-150)
            for k in range(size):
                ratio = (leave + keep * load(ratios, (k, 0))) * kernel[np.uint64(slots[k]), t]
                store(ratios, (k, 0), ratio)
                total = total + ratio * load(weights, (k, 0))
            share = 1.0 / total
            keep, leave, product, inverse = rho * share, 1.0 - rho, product * total, inverse * share
        if t == last or not lane_sum(product + inverse) < LARGEST_SUM:
            store(scalars, (_PRODUCT, 0), product)
            for lane in range(LANES):
                scalars[_FIT, lane] += math.log(scalars[_PRODUCT, lane])
            product = inverse = one


@compiled
def choose_candidates(rng: Stream, context: Context, size: int) -> None:
    """Update every series. The head's labels must be drawn next."""
    table, head, own = context.table, context.head, context.candidates
    for i in range(table.depth.size):
        for k in range(size):
            set_kernel(head, context.fine, head.order[CURRENT, ATOMS, k], i)
        for _ in range(context.tuning.candidates):
            _propose(rng, context, size, i)
            _add_likelihoods(context, size, i)
            chosen, best = 0, -np.inf
            for lane in range(LANES):
                fit = own.scalars[_FIT, lane] - math.log(-math.log(uniform(rng)))
                if fit > best:
                    chosen, best = lane, fit
            context.obs.rho[i], g = own.scalars[_RHO, chosen], table.path[i, table.depth[i] - 1]
            for k in range(size):
                gate = head.gates[head.order[CURRENT, GATES, k], g]
                if own.log_stops[k, chosen] != gate[LOG_STOP]:
                    gate[LOG_STOP] = min(own.log_stops[k, chosen], -1e-300)
                    gate[LOG_PASS] = log_complement(gate[LOG_STOP])
