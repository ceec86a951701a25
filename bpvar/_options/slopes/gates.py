"""The Beta-product weights of the slope regimes. The last regime takes the weight that is left.

As in the kernel, the gates are conjugate once we draw which of them stopped each fresh draw, and
the concentrations are drawn with the gates integrated out.
"""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._options.slopes.state import SlopePrior, Slopes
from bpvar._priors.gates import GateTable
from bpvar._sampler.kernel.axes import LOG_PASS, LOG_STOP, PASSED, RATE, SHAPE, STOPPED
from bpvar._sampler.kernel.numerics import log_beta
from bpvar._sampler.kernel.regimes.weights import log_break, set_shapes
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import decide, draw_log_beta, draw_log_gamma, pick

SWAPS, CONCENTRATIONS = range(2)  # rows of `Slopes.counts`


@compiled
def set_log_weights(table: GateTable, slopes: Slopes) -> None:
    """Compute every series' weights from the gates."""
    for i in range(len(slopes.regime)):
        rest = 0.0
        for k in range(len(slopes.gates)):
            taken, left = log_break(table, slopes.gates[k], i)
            slopes.log_weight[i, k], rest = rest + taken, rest + left
        slopes.log_weight[i, len(slopes.gates)] = rest


@compiled
def swap_regimes(rng: Stream, slopes: Slopes, i: int) -> None:
    """Propose that two neighbouring regimes of series i trade their dates and deviations."""
    a, fresh, log_weight = pick(rng, len(slopes.gates)), slopes.fresh[i], slopes.log_weight[i]
    b, path, deviation = a + 1, slopes.regime[i], slopes.deviation[i]
    if fresh[a] + fresh[b] == 0:
        return
    if decide(rng, (fresh[b] - fresh[a]) * (log_weight[a] - log_weight[b]), slopes.counts[SWAPS]):
        fresh[a], fresh[b] = fresh[b], fresh[a]
        for j in range(deviation.shape[1]):
            deviation[a, j], deviation[b, j] = deviation[b, j], deviation[a, j]
        for t in range(path.size):
            if a <= path[t] <= b:
                path[t] = a + b - path[t]


@compiled
def _tally_series(rng: Stream, table: GateTable, slopes: Slopes, i: int) -> None:
    """Add what each gate did to series i's fresh draws."""
    tally, depth, beyond = slopes.tally, table.depth[i], 0
    for k in range(len(tally) - 1, -1, -1):
        beyond += slopes.fresh[i, k + 1]
        gates = slopes.gates[k]
        for step in range(depth):
            tally[k, table.path[i, step], PASSED] += slopes.fresh[i, k]
        for _ in range(beyond):
            reached, left = -log_break(table, gates, i)[1], random(rng)
            for step in range(depth):
                g = table.path[i, step]
                left -= math.exp(reached + gates[g, LOG_STOP])
                if left < 0 or step == depth - 1:
                    tally[k, g, STOPPED] += 1
                    break
                tally[k, g, PASSED] += 1
                reached += gates[g, LOG_PASS]


@compiled
def _log_evidence(table: GateTable, slopes: Slopes) -> float:
    """The tallies' log probability with the gates integrated out."""
    set_shapes(table, slopes.log_alpha, slopes.shapes)
    total = 0.0
    for k in range(len(slopes.tally)):
        for g in range(len(slopes.shapes)):
            a, b = slopes.shapes[g, 0], slopes.shapes[g, 1]
            passed, stopped = slopes.tally[k, g, PASSED], slopes.tally[k, g, STOPPED]
            if passed + stopped > 0:
                total += log_beta(a + passed, b + stopped) - log_beta(a, b)
    return total


@compiled
def draw_weights(rng: Stream, prior: SlopePrior, table: GateTable, slopes: Slopes) -> None:
    """Draw the tallies, then each concentration by a proposal from its prior, then the gates."""
    tally, log_alpha, shapes = slopes.tally, slopes.log_alpha, slopes.shapes
    for k in range(len(tally)):
        for g in range(len(shapes)):
            tally[k, g, PASSED] = tally[k, g, STOPPED] = 0.0
    for i in range(len(slopes.regime)):
        _tally_series(rng, table, slopes, i)
    current = _log_evidence(table, slopes)
    for j in range(log_alpha.size):
        old = log_alpha[j]
        log_alpha[j] = draw_log_gamma(rng, prior.alpha[SHAPE]) - np.log(prior.alpha[RATE])
        proposed = _log_evidence(table, slopes)
        if decide(rng, proposed - current, slopes.counts[CONCENTRATIONS]):
            current = proposed
        else:
            log_alpha[j] = old
    set_shapes(table, log_alpha, shapes)
    for k in range(len(tally)):
        for g in range(len(shapes)):
            slopes.gates[k, g, LOG_PASS], slopes.gates[k, g, LOG_STOP] = draw_log_beta(
                rng, shapes[g, 0] + tally[k, g, PASSED], shapes[g, 1] + tally[k, g, STOPPED]
            )
    set_log_weights(table, slopes)
