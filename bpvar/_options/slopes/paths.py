"""One series' slope regimes, drawn with its atoms by forward filtering and backward sampling.

A change of slopes and a change of atom can explain the same dates, so one given the other would
stick. Both chains move by a diagonal plus rank-one matrix, so a period costs one step per pair
(Chib, 1996). The atoms range over the leading sticks, a stick to a lane; a row on a later stick
keeps it, and uses the first lane. Likewise a row keeps a slope regime of negligible weight.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._options.slopes.state import (
    CURVATURE,
    FIRST_LANE,
    HEIGHT,
    MEAN,
    WEIGHT,
    SlopePrior,
    Slopes,
)
from bpvar._sampler.kernel.axes import LOG_WEIGHT
from bpvar._sampler.kernel.lanes import LANES, LOG2_E, clip, exp2, filled, lane_sum, load, store
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks
from bpvar._sampler.kernel.stream import Stream, random
from bpvar._sampler.kernel.variates import draw_gamma

_NEGLIGIBLE = 0.05  # each update calls a weight negligible if it is below a uniform share of this
_LIMIT = 430.0  # of a density's base-2 logarithm, relative to the current pair's


@hot
def _set_tables(slopes: Slopes, sticks: Sticks, i: int) -> None:
    """Lay out the leading sticks and the regimes' weights, and each regime's residuals."""
    table = slopes.sticks
    for m in range(slopes.joint_sticks):
        table[MEAN, m], variance = atom_of(sticks.atoms, m, i)
        table[CURVATURE, m], table[HEIGHT, m] = -0.5 / variance, -0.5 * math.log(variance)
        table[WEIGHT, m] = math.exp(sticks.weights[m, i, LOG_WEIGHT])
    table[FIRST_LANE, 0] = 1.0
    for k in range(slopes.weight.size):
        slopes.weight[k], residual = math.exp(slopes.log_weight[i, k]), slopes.residuals[k]
        for t in range(residual.size):
            residual[t] = slopes.response[t]
        for j in range(len(slopes.regressors)):
            slope, regressor = slopes.deviation[i, k, j], slopes.regressors[j]
            for t in range(residual.size):
                residual[t] -= slope * regressor[t]


@compiled
def _kept_atom(slopes: Slopes, obs: Observations, i: int, t: int) -> float:
    """The chance that row t keeps its atom, as far as the filter has that choice."""
    at = obs.start[i] + t
    free = t > 0 and max(obs.labels[at - 1], obs.labels[at]) < slopes.joint_sticks
    return obs.rho[i] if free else 0.0


@hot
def _filter(slopes: Slopes, sticks: Sticks, obs: Observations, i: int, least: float) -> None:
    """Filter the pairs. `mass` sums them over the sticks, and has their total in its last place."""
    table, forward, mass, weight = slopes.sticks, slopes.forward, slopes.mass, slopes.weight
    path, residuals, regimes = slopes.regime[i], slopes.residuals, slopes.weight.size
    labels, precisions = obs.labels[obs.start[i] :], obs.precision[obs.start[i] :]
    by_stick, scale, persistence = filled(table, 0.0), 0.0, slopes.persistence[i]
    for t in range(path.size):
        mean, variance = atom_of(sticks.atoms, labels[t], i)
        now, precision, earlier = path[t], precisions[t], max(t - 1, 0)
        reference = -0.5 * precision * (residuals[now, t] - mean) ** 2 / variance
        if labels[t] < slopes.joint_sticks:
            means, curvature = load(table, (MEAN, 0)), load(table, (CURVATURE, 0)) * precision
            height = load(table, (HEIGHT, 0)) - (table[HEIGHT, labels[t]] + reference)
            anew = load(table, (WEIGHT, 0))
        else:
            means, curvature = filled(table, mean), filled(table, -0.5 * precision / variance)
            height, anew = filled(table, -reference), load(table, (FIRST_LANE, 0))
        keep, rho = _kept_atom(slopes, obs, i, t), persistence if t > 0 else 0.0
        summed, total = filled(table, 0.0), 0.0
        for k in range(regimes):
            if k != now and min(weight[k], weight[now]) <= least:
                mass[t, k] = 0.0
                continue
            drawn, stay = (1 - rho) * weight[k], rho * scale * mass[earlier, k]
            chance = anew * ((1 - keep) * (stay + drawn)) + by_stick * (keep * drawn)
            if stay > 0:
                chance = chance + load(forward, (earlier, k, 0)) * (keep * rho * scale)
            error = residuals[k, t] - means
            power = clip((height + curvature * error * error) * LOG2_E, -_LIMIT, _LIMIT)
            pairs = chance * exp2(power)
            store(forward, (t, k, 0), pairs)
            mass[t, k], summed = lane_sum(pairs), summed + pairs
            total += mass[t, k]
        mass[t, regimes], scale = total, 1 / total
        by_stick = summed * scale


@compiled
def _choose(rng: Stream, chances: np.ndarray, size: int, total: float) -> int:
    left, last = random(rng) * total, 0
    for k in range(size):
        if chances[k] > 0:
            left, last = left - chances[k], k
            if left < 0:
                break
    return last


@compiled
def draw_regimes(
    rng: Stream, prior: SlopePrior, slopes: Slopes, sticks: Sticks, obs: Observations, i: int
) -> None:
    """Draw both paths of series i with their fresh draws, then the slopes' persistence."""
    _set_tables(slopes, sticks, i)
    _filter(slopes, sticks, obs, i, _NEGLIGIBLE * random(rng))
    forward, mass, path, fresh = slopes.forward, slopes.mass, slopes.regime[i], slopes.fresh[i]
    rho, rows, regimes, on_stick = slopes.persistence[i], path.size, fresh.size, slopes.on_stick
    labels, fresh_atom = obs.labels[obs.start[i] :], obs.fresh[obs.start[i] :]
    for k in range(regimes):
        fresh[k] = 0
    k = _choose(rng, mass[rows - 1], regimes, mass[rows - 1, regimes])
    m, renewals = _choose(rng, forward[rows - 1, k], LANES, mass[rows - 1, k]), 0
    for t in range(rows - 1, -1, -1):
        keep, path[t] = _kept_atom(slopes, obs, i, t), k
        both_held = t > 0 and min(labels[t - 1], labels[t]) >= slopes.joint_sticks
        if labels[t] < slopes.joint_sticks:
            labels[t] = m
        if t == 0:
            break
        total, same_stick = mass[t - 1, regimes], 0.0
        for before in range(regimes):
            on_stick[before] = forward[t - 1, before, m] if mass[t - 1, before] > 0 else 0.0
            same_stick += on_stick[before]
        drawn, anew = (1 - rho) * slopes.weight[k], 1.0
        if keep > 0:
            anew = (1 - keep) * slopes.sticks[WEIGHT, m]
        with_atom = keep * (rho * on_stick[k] + drawn * same_stick)
        without = anew * (rho * mass[t - 1, k] + drawn * total)
        is_new = random(rng) * (with_atom + without) >= with_atom
        if not both_held:
            fresh_atom[t] = is_new
        chances, total = (mass[t - 1], total) if is_new else (on_stick, same_stick)
        if random(rng) * (rho * chances[k] + drawn * total) < drawn * total:
            fresh[k], renewals = fresh[k] + 1, renewals + 1
            k = _choose(rng, chances, regimes, total)
        if is_new:
            m = _choose(rng, forward[t - 1, k], LANES, mass[t - 1, k])
    fresh[k] += 1
    kept = draw_gamma(rng, prior.persistence[0] + rows - 1 - renewals)
    renewed = draw_gamma(rng, prior.persistence[1] + renewals)
    slopes.persistence[i] = min(kept / (kept + renewed), 1 - 1e-15)
