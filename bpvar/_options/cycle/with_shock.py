"""The common shock, moved along with a phase.

A recession in many series and a run of negative common shocks explain the same dates, so one given
the other would stick for whole episodes. While the phase is drawn, what stays fixed is the shock
less a guess of its mean in each state. The guess depends on nothing that is being drawn, so this is
a Gibbs step in other coordinates, with a Jacobian of 1.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._options.cycle.state import JOINT_STICKS, Cycle, Effect
from bpvar._sampler.kernel.axes import LOG_WEIGHT
from bpvar._sampler.kernel.effects import apply_offset
from bpvar._sampler.kernel.regimes.atoms import atom_of
from bpvar._sampler.kernel.state import Observations, Sticks

# By state and row: the gradient and the curvature of the log density in the shock, and its move.
SHOCK_ARRAYS = 3
_SCORE, _INFORMATION, _STEP = range(SHOCK_ARRAYS)


@hot
def _add_equation(prior: Effect, cycle: Cycle, obs: Observations, m: int, member: bool) -> None:
    """Add what equation m says of the shock, in each state of a phase that it may follow."""
    rows, loading, by_state = cycle.link.size, cycle.shock.loading[m], cycle.shock.by_state
    resid, centres, sharpness = obs.resid[m * rows :], cycle.centres[m], cycle.sharpness[m]
    offset, trend = cycle.effects.offsets[cycle.effects.own, m], cycle.trend[m]
    given, moved = cycle.given[m] if member else obs.precision[m * rows :], 1.0 * member
    for state in range(by_state.shape[1]):
        score, information = by_state[_SCORE, state], by_state[_INFORMATION, state]
        shift, expanding = cycle.shift[m, state], 1.0 * (state == 0)
        factor = loading * prior.precision[m, state] if member else loading
        for t in range(rows):
            error = resid[t] - centres[t] + moved * (offset[t] - shift - expanding * trend[t])
            weight = factor * given[t] * sharpness[t]
            score[t] += weight * error
            information[t] += weight * loading


@compiled
def _usual_regime(sticks: Sticks, i: int) -> tuple[float, float]:
    """A mean and a precision for series i that do not depend on its labels."""
    mass = total = precision = 1e-100
    for k in range(JOINT_STICKS):
        weight = math.exp(sticks.weights[k, i, LOG_WEIGHT])
        mean, variance = atom_of(sticks.atoms, k, i)
        mass, total = mass + weight, total + weight * mean / variance
        precision += weight / variance
    return total / precision, precision / mass


@hot
def plan_shock(prior: Effect, cycle: Cycle, sticks: Sticks, obs: Observations, i: int) -> None:
    """Work out the shock's move in each state, and put it in `cycle.own` and `cycle.others`."""
    shock, rows, phase = cycle.shock, cycle.link.size, cycle.phase[i]
    scores, informations = shock.by_state[_SCORE], shock.by_state[_INFORMATION]
    steps, now = shock.by_state[_STEP], cycle.work[0]
    for t in range(rows):
        now[t] = 1 / shock.sd[np.uint64(shock.level[t])] ** 2
    for state in range(len(steps)):
        for t in range(rows):
            scores[state, t], informations[state, t] = -now[t] * shock.path[t], now[t]
    for m in range(obs.rho.size):
        if m != i:
            _add_equation(prior, cycle, obs, m, prior.chain[m] == prior.chain[i])
    (mean, precision), loading, given = _usual_regime(sticks, i), shock.loading[i], cycle.given[i]
    for state in range(len(steps)):
        factor = loading * precision * prior.precision[i, state]
        score, information, step, own = (
            scores[state],
            informations[state],
            steps[state],
            cycle.own[state],
        )
        for t in range(rows):
            weight = factor * given[t]
            step[t] = (score[t] + weight * (own[t] - mean)) / (information[t] + weight * loading)
    for t in range(rows):
        now[t] = steps[np.uint64(phase[t]), t]
    for state in range(len(steps)):
        score, information, step = scores[state], informations[state], steps[state]
        own, others = cycle.own[state], cycle.others[state]
        for t in range(rows):
            step[t] -= now[t]
            own[t] -= loading * step[t]
            others[t] += step[t] * (score[t] - 0.5 * step[t] * information[t])


@hot
def move_shock(cycle: Cycle, obs: Observations, i: int) -> None:
    """Move the shock as planned for the states that series i's phase has now."""
    shock, phase = cycle.shock, cycle.phase[i]
    path, steps, effects = shock.path, shock.by_state[_STEP], shock.effects
    for t in range(path.size):
        path[t] += steps[np.uint64(phase[t]), t]
    for m in range(obs.rho.size):
        offset, loading = effects.offsets[effects.own, m], shock.loading[m]
        for t in range(path.size):
            offset[t] = loading * path[t]
        apply_offset(effects, obs, m)
