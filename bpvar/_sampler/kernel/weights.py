"""Gates and concentrations of the Beta-product process (Bassetti, Casarin and Leisen, 2014).

The gates are conjugate after data augmentation: a draw of which gate stopped each observation.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.atoms import draw_prior_atom
from bpvar._sampler.kernel.numerics import log_add, log_gamma, plain
from bpvar._sampler.kernel.state import (
    ALPHA_FROM_PRIOR,
    LABEL_SWAP,
    LOG_PASS,
    LOG_REST,
    LOG_STOP,
    LOG_WEIGHT,
    PASSED,
    RATE,
    ROOT,
    SHAPE,
    SHAPE_A,
    SHAPE_B,
    STICK_SWAP,
    STOPPED,
    SWAP_LABELS,
    SWAP_WITH_STICKS,
    Context,
    Observations,
    Sticks,
    Tallies,
)
from bpvar._sampler.kernel.variates import (
    Stream,
    decide,
    draw_binomial,
    draw_log_beta,
    draw_log_gamma,
    draw_normal,
    pick,
)

# Below this a concentration acts exactly like zero; its log is still sampled without a bound.
SMALLEST_ALPHA = 1e-300


@compiled
def set_shapes(table: GateTable, log_alpha: np.ndarray, shapes: np.ndarray) -> None:
    """Fill in the first stick's Beta shapes."""
    for g in range(len(shapes)):
        shapes[g, SHAPE_A], shapes[g, SHAPE_B] = table.base[g, SHAPE_A], table.base[g, SHAPE_B]
    for j in range(log_alpha.size):
        alpha = max(math.exp(log_alpha[j]), SMALLEST_ALPHA)
        for g in range(len(shapes)):
            shapes[g, SHAPE_A] += table.loading[g, SHAPE_A, j] * alpha
            shapes[g, SHAPE_B] += table.loading[g, SHAPE_B, j] * alpha


@compiled
def shapes_at(shapes: np.ndarray, slope: np.ndarray, k: int, g: int) -> tuple[float, float]:
    """The Beta shapes of gate g at stick k."""
    return shapes[g, SHAPE_A] + k * slope[g, SHAPE_A], shapes[g, SHAPE_B] + k * slope[g, SHAPE_B]


@compiled
def same_prior(shapes: np.ndarray, slope: np.ndarray, g: int) -> bool:
    """Whether gate g has the prior of the gate before it, as the series' own do under H1."""
    same = True
    for side in range(2):
        same &= shapes[g, side] == shapes[g - 1, side] and slope[g, side] == slope[g - 1, side]
    return same


@compiled
def draw_prior_gates(
    rng: Stream, shapes: np.ndarray, slope: np.ndarray, k: int, gates: np.ndarray
) -> None:
    """Draw the gates of stick k from their prior."""
    for g in range(len(gates)):
        a, b = shapes_at(shapes, slope, k, g)
        gates[g, LOG_PASS], gates[g, LOG_STOP] = draw_log_beta(rng, a, b)


@compiled
def tilt(slope: np.ndarray, gates: np.ndarray) -> float:
    """What moving these gates one stick later adds to their log prior, constants aside."""
    total = 0.0
    for g in range(len(gates)):
        total += slope[g, SHAPE_A] * gates[g, LOG_PASS] + slope[g, SHAPE_B] * gates[g, LOG_STOP]
    return total


@compiled
def log_break(table: GateTable, gates: np.ndarray, i: int) -> tuple[float, float]:
    """log S and log(1 - S) of series i."""
    taken, left = gates[ROOT, LOG_PASS], gates[ROOT, LOG_STOP]
    for step in range(1, table.depth[i]):
        g = table.path[i, step]
        left = log_add(left, taken + gates[g, LOG_STOP])
        taken += gates[g, LOG_PASS]
    return taken, left


@compiled
def set_weights(table: GateTable, gates: np.ndarray, weights: np.ndarray, k: int) -> None:
    """Compute stick k's weights from its gates and the stick before."""
    for i in range(table.depth.size):
        taken, left = log_break(table, gates[k], i)
        before = weights[k - 1, i, LOG_REST] if k > 0 else 0.0
        weights[k, i, LOG_WEIGHT], weights[k, i, LOG_REST] = before + taken, before + left


@compiled
def count_draws(obs: Observations, counts: np.ndarray, size: int) -> None:
    """Count each series' fresh draws of each stick."""
    for i in range(obs.rho.size):
        for k in range(size):
            counts[k, i] = 0
        labels = obs.labels[obs.start[i] : obs.start[i + 1]]
        fresh = obs.fresh[obs.start[i] : obs.start[i + 1]]
        for t in range(labels.size):
            counts[labels[t], i] += fresh[t]


@compiled
def draw_stops(rng: Stream, table: GateTable, sticks: Sticks, tallies: Tallies, first: int) -> None:
    """Tally the draws that each gate passed and stopped, from stick `first` on."""
    size, tally = sticks.size[0], tallies.gates
    for k in range(first, size):
        for g in range(len(sticks.shapes)):
            tally[k, g, PASSED] = tally[k, g, STOPPED] = 0.0
    for i in range(table.depth.size):
        beyond = 0
        for k in range(size - 1, first - 1, -1):
            # From the last gate back: of those stopped at or before a gate, how many by it?
            waiting, passed = beyond, tallies.counts[k, i]
            for step in range(table.depth[i] - 1, -1, -1):
                g = table.path[i, step]
                stopped = waiting
                if step > 0 and waiting > 0:
                    taken, left = sticks.gates[k, ROOT, LOG_PASS], sticks.gates[k, ROOT, LOG_STOP]
                    for earlier in table.path[i, 1:step]:
                        left = log_add(left, taken + sticks.gates[k, earlier, LOG_STOP])
                        taken += sticks.gates[k, earlier, LOG_PASS]
                    odds = math.exp(left - taken - sticks.gates[k, g, LOG_STOP])
                    stopped = draw_binomial(rng, waiting, 1 / (1 + odds))
                tally[k, g, PASSED] += passed
                tally[k, g, STOPPED] += stopped
                waiting -= stopped
                passed += stopped
            beyond += tallies.counts[k, i]


@compiled
def _log_evidence(table: GateTable, sticks: Sticks, tally: np.ndarray, j: int) -> float:
    """The tallies' log probability, gates integrated out, as far as it involves alpha[j].

    Every stick up to the largest label counts, occupied or not.
    """
    set_shapes(table, sticks.log_alpha, sticks.shapes)
    total = constant = log_gamma_a = log_gamma_b = 0.0
    for g in range(len(sticks.shapes)):
        on_a, on_b = table.loading[g, SHAPE_A, j], table.loading[g, SHAPE_B, j]
        varies = table.slope[g, SHAPE_A] + table.slope[g, SHAPE_B] > 0
        if on_a + on_b == 0:
            continue
        for k in range(sticks.size[0]):
            passed, stopped = tally[k, g, PASSED], tally[k, g, STOPPED]
            a, b = shapes_at(sticks.shapes, table.slope, k, g)
            if k == 0 or varies:
                log_gamma_a, log_gamma_b, constant = log_gamma(a), log_gamma(b), log_gamma(a + b)
            if passed + stopped > 0:  # of the ratio of Beta functions, only what can change
                total += constant - log_gamma(a + b + passed + stopped)
                if on_a > 0 and passed > 0:
                    total += log_gamma(a + passed) - log_gamma_a
                if on_b > 0 and stopped > 0:
                    total += log_gamma(b + stopped) - log_gamma_b
    return total


@compiled
def _update_alpha(
    rng: Stream, table: GateTable, prior: np.ndarray, sticks: Sticks, tallies: Tallies, j: int
) -> None:
    shape, rate, log_alpha = prior[j, SHAPE], prior[j, RATE], sticks.log_alpha
    tally = tallies.gates
    current = _log_evidence(table, sticks, tally, j)
    for attempt in range(2):
        old = log_alpha[j]
        if attempt == 0:  # from the prior: a vague one spans hundreds of orders of magnitude
            new, log_ratio = draw_log_gamma(rng, shape) - math.log(rate), 0.0
        else:
            new = old + 2.4 / math.sqrt(shape + 3.0) * draw_normal(rng)
            log_ratio = shape * (new - old) - rate * (math.exp(new) - math.exp(old))
        log_alpha[j] = new
        proposed = _log_evidence(table, sticks, tally, j)
        if decide(rng, log_ratio + proposed - current, tallies.moves[ALPHA_FROM_PRIOR + attempt]):
            current = proposed
        else:
            log_alpha[j] = old


@compiled
def draw_gates(
    rng: Stream, table: GateTable, sticks: Sticks, tally: np.ndarray, first: int, shift: int
) -> None:
    """Draw the gates from `first` on given their tallies, as if they stood `shift` places later."""
    for k in range(first, sticks.size[0]):
        for g in range(len(sticks.shapes)):
            a, b = shapes_at(sticks.shapes, table.slope, k + shift, g)
            sticks.gates[k, g, LOG_PASS], sticks.gates[k, g, LOG_STOP] = draw_log_beta(
                rng, a + tally[k, g, PASSED], b + tally[k, g, STOPPED]
            )


@compiled
def update_weights(
    rng: Stream, table: GateTable, prior: np.ndarray, sticks: Sticks, tallies: Tallies
) -> None:
    """After `draw_stops`, draw the concentrations with the gates integrated out, then the gates."""
    for j in range(len(prior)):
        if prior[j, SHAPE] > 0:
            _update_alpha(rng, table, prior, sticks, tallies, j)
    set_shapes(table, sticks.log_alpha, sticks.shapes)
    draw_gates(rng, table, sticks, tallies.gates, plain(0), plain(0))


@compiled
def _slide_log_density(
    shapes: np.ndarray, slope: np.ndarray, k: int, g: int, depth: float
) -> float:
    """The prior of gate g, as a density of depth = -log V."""
    a, b = shapes_at(shapes, slope, k, g)
    return (b - 1) * math.log(-math.expm1(-depth)) - a * depth


@compiled
def slide_gates(rng: Stream, table: GateTable, sticks: Sticks, counts: np.ndarray) -> None:
    """Under H1, trade the shared gate against the series' own, keeping every weight as it is.

    The data see only the products, and along this ridge the conjugate draws take tiny steps.
    In depths -log V, the shared gate and the widest own gate divide their sum anew.
    """
    shapes = sticks.shapes
    for k in range(sticks.size[0]):
        gates, own = sticks.gates[k], np.inf
        for g in range(1, len(gates)):
            own = min(own, -gates[g, LOG_PASS])
        shared = -gates[ROOT, LOG_PASS]
        a, b = shapes[1, SHAPE_B], shapes_at(shapes, table.slope, k, 0)[1]
        log_own, log_shared = draw_log_beta(rng, a, b)
        new_own, new_shared = (
            (own + shared) * math.exp(log_own),
            (own + shared) * math.exp(log_shared),
        )
        if min(own, shared, new_own, new_shared) < 1e-280:
            continue
        log_ratio = (a - 1) * math.log(own / new_own) + (b - 1) * math.log(shared / new_shared)
        for g in range(len(gates)):
            depth = (-gates[g, LOG_PASS] - own) + new_own if g > 0 else new_shared
            log_ratio += _slide_log_density(shapes, table.slope, k, g, depth)
            log_ratio -= _slide_log_density(shapes, table.slope, k, g, -gates[g, LOG_PASS])
        if decide(rng, log_ratio, counts):
            for g in range(len(gates)):
                depth = (-gates[g, LOG_PASS] - own) + new_own if g > 0 else new_shared
                gates[g, LOG_PASS], gates[g, LOG_STOP] = -depth, math.log(-math.expm1(-depth))


# Pairs come from this many leading sticks, whatever the state, so the proposal is symmetric.
SWAP_RANGE = 10


@compiled
def copy_rows(source: np.ndarray, k: int, target: np.ndarray, m: int) -> None:
    """target[m] = source[k], for gates or atoms."""
    for row in range(source.shape[1]):
        for side in range(2):
            target[m, row, side] = source[k, row, side]


@compiled
def _swap_rows(rows: np.ndarray, a: int, b: int) -> None:
    for row in range(rows.shape[1]):
        for side in range(2):
            rows[a, row, side], rows[b, row, side] = rows[b, row, side], rows[a, row, side]


@compiled
def extend(rng: Stream, table: GateTable, base: Base, sticks: Sticks, size: int) -> None:
    """Draw sticks from the prior until there are at least `size`."""
    for k in range(sticks.size[0], size):
        draw_prior_gates(rng, sticks.shapes, table.slope, k, sticks.gates[k])
        draw_prior_atom(rng, base, sticks.var_scale[0], sticks.atoms[k])
        sticks.size[0] = k + 1


@compiled
def extend_weighted(rng: Stream, table: GateTable, base: Base, sticks: Sticks, size: int) -> None:
    """Like `extend`, and set the new sticks' weights from those before them."""
    for k in range(sticks.size[0], size):
        extend(rng, table, base, sticks, k + 1)
        set_weights(table, sticks.gates, sticks.weights, k)


@hot
def trim(sticks: Sticks, labels: np.ndarray) -> None:
    """Forget the sticks past the largest label."""
    largest = 0
    for t in range(labels.size):
        largest = max(largest, labels[t])
    sticks.size[0] = largest + 1


@compiled
def _swap_occupants(sticks: Sticks, tallies: Tallies, a: int, b: int) -> None:
    _swap_rows(sticks.atoms, a, b)
    counts, held = tallies.counts, tallies.held
    held[a], held[b] = held[b], held[a]
    for i in range(counts.shape[1]):
        counts[a, i], counts[b, i] = counts[b, i], counts[a, i]


@compiled
def swap_labels(rng: Stream, context: Context) -> None:
    """The label-switching moves of Papaspiliopoulos and Roberts (2008).

    Neighbours swap together with their gates, then any two labels without them.
    """
    table, sticks, tallies = context.table, context.sticks, context.tallies
    labels, moves = context.obs.labels, context.tuning.moves
    trim(sticks, labels)
    extend(rng, table, context.base, sticks, plain(SWAP_RANGE))
    count_draws(context.obs, tallies.counts, sticks.size[0])
    counts, gates, weights = tallies.counts, sticks.gates, sticks.weights
    held, moved_to = tallies.held, tallies.moved_to
    for k in range(SWAP_RANGE):
        held[k] = k
    if moves & SWAP_WITH_STICKS:
        for _ in range(SWAP_RANGE):
            a = pick(rng, SWAP_RANGE - 1)
            log_ratio = tilt(table.slope, gates[a]) - tilt(table.slope, gates[a + 1])
            for i in range(counts.shape[1]):
                if counts[a, i] > 0:
                    log_ratio += counts[a, i] * log_break(table, gates[a + 1], i)[1]
                if counts[a + 1, i] > 0:
                    log_ratio -= counts[a + 1, i] * log_break(table, gates[a], i)[1]
            if decide(rng, log_ratio, tallies.moves[STICK_SWAP]):
                _swap_rows(gates, a, a + 1)
                _swap_occupants(sticks, tallies, a, a + 1)
    for k in range(SWAP_RANGE):
        set_weights(table, gates, weights, k)
    if moves & SWAP_LABELS:
        for _ in range(2 * SWAP_RANGE):
            a, b, log_ratio = pick(rng, plain(SWAP_RANGE)), pick(rng, plain(SWAP_RANGE)), 0.0
            for i in range(counts.shape[1]):
                log_odds = weights[a, i, LOG_WEIGHT] - weights[b, i, LOG_WEIGHT]
                log_ratio += (counts[b, i] - counts[a, i]) * log_odds
            if decide(rng, log_ratio, tallies.moves[LABEL_SWAP]):
                _swap_occupants(sticks, tallies, a, b)
    for k in range(SWAP_RANGE):
        moved_to[held[k]] = k
    for t in range(labels.size):
        if labels[t] < SWAP_RANGE:
            labels[t] = moved_to[labels[t]]
