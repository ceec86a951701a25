"""Stochastic volatility: each series' path of log variance, with its persistence and spread.

The log of a squared shock is close to a mixture of ten normals (Omori, Chib, Shephard and
Nakajima, 2007). Given each row's component the path sums out, so its law moves freely. That
run of moves is reversible for the approximate likelihood, and accepting it whole by the change
in (exact - approximate) log likelihood makes it exact (the surrogate transition method).
The sampler is that of Kim, Shephard and Chib (1998).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._jit import compiled, entry, hot, reduction
from bpvar._priors.base_measure import Base
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound
from bpvar._sampler.gaussian import (
    CANONICAL,
    FIRST_SPARE,
    PATH,
    PERSISTENCE,
    PRECISION,
    SD,
    SECOND_SPARE,
    WORK_ROWS,
    draw_path,
    factor_path,
)
from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.atoms import atom_of
from bpvar._sampler.kernel.effects import Effects, apply_precision, other_precision
from bpvar._sampler.kernel.numerics import bounded_exp, log_gamma_cdf, sum_of_logs
from bpvar._sampler.kernel.state import VARIANCE, Observations, Sticks
from bpvar._sampler.kernel.variates import Stream, count, decide, draw_normal, random

WEIGHT, MEAN, SPREAD = range(3)
MIXTURE = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65, 7.33342),
    ]
)
LAW_WALK, PATH_DRAW, LEVEL_TRADE = range(3)
ROUNDS, WALK_STEPS = 2, 5  # the law mixes slowest of all, as the components hold it in place
SQUARE, LOG_SQUARE = FIRST_SPARE, SECOND_SPARE  # of each row's shock at a log variance of 0


class Volatility(NamedTuple):
    """The prior, a chain's paths, and scratch space."""

    shape_a: float  # the persistence is Beta(a, b)
    shape_b: float
    scale: float  # the path's stationary standard deviation is half-normal, above `least`
    least: float
    mixture: np.ndarray  # (components, 3)
    path: np.ndarray  # (series, rows)
    law: np.ndarray  # (series, 2)
    effects: Effects
    work: np.ndarray  # (WORK_ROWS, rows)
    running: np.ndarray  # (1 + components, rows): from 0, the mixture's density summed so far
    ones: np.ndarray  # (rows,)
    counts: np.ndarray  # (moves, 2)


@reduction
def _excess(sv: Volatility, path: np.ndarray) -> float:
    """The exact less the approximate log likelihood of a path. Fills `sv.running`."""
    squares, logs, total = sv.work[SQUARE], sv.work[LOG_SQUARE], 0.0
    for c in range(len(sv.mixture)):
        before, after, mean = sv.running[c], sv.running[c + 1], sv.mixture[c, MEAN]
        height = sv.mixture[c, WEIGHT] / math.sqrt(sv.mixture[c, SPREAD])
        curvature = -0.5 / sv.mixture[c, SPREAD]
        for t in range(path.size):
            resid = logs[t] - path[t] - mean
            after[t] = before[t] + height * bounded_exp(curvature * resid * resid)
    for t in range(path.size):
        total -= 0.5 * (path[t] + squares[t] * bounded_exp(-path[t]))
    whole = sv.running[len(sv.mixture)]
    return total - sum_of_logs(whole, sv.ones, np.uint64(0), np.uint64(path.size))


@compiled
def _log_prior(sv: Volatility, persistence: float, spread: float) -> float:
    """As a density of the logit of the persistence and the log of the stationary spread."""
    beta = sv.shape_a * math.log(persistence) + sv.shape_b * math.log(1 - persistence)
    return beta + math.log(spread) - 0.5 * (spread / sv.scale) ** 2


@hot
def _draw_log_variance(
    rng: Stream, sv: Volatility, sticks: Sticks, obs: Observations, i: int
) -> None:
    path, work, rows, last = sv.path[i], sv.work, sv.ones.size, len(sv.mixture)
    other_precision(sv.effects, i, work[SQUARE])
    for t in range(rows):
        mean, variance = atom_of(sticks.atoms, obs.labels[i * rows + t], i)
        square = (obs.resid[i * rows + t] - mean) ** 2 * work[SQUARE, t] / variance
        work[SQUARE, t], work[LOG_SQUARE, t] = square, math.log(square + 1e-12)
    before = _excess(sv, path)
    for t in range(rows):
        point, c = random(rng) * sv.running[last, t], 0
        for passed in range(1, last):
            c += sv.running[passed, t] <= point
        work[PRECISION, t] = 1 / sv.mixture[c, SPREAD]
        work[CANONICAL, t] = (work[LOG_SQUARE, t] - sv.mixture[c, MEAN]) * work[PRECISION, t]

    persistence, sd = sv.law[i, PERSISTENCE], sv.law[i, SD]
    spread = sd / math.sqrt(1 - persistence**2)
    current, factored = (
        factor_path(work, persistence, sd) + _log_prior(sv, persistence, spread),
        True,
    )
    for _ in range(WALK_STEPS):
        step_size = math.exp(0.7 - 1.8 * random(rng))
        odds = persistence / (1 - persistence) * math.exp(1.2 * step_size * draw_normal(rng))
        new, new_spread = odds / (1 + odds), spread * math.exp(0.6 * step_size * draw_normal(rng))
        if new_spread > sv.least and new < 1 - 1e-9:
            new_sd = new_spread * math.sqrt(1 - new**2)
            proposed = factor_path(work, new, new_sd) + _log_prior(sv, new, new_spread)
            factored = decide(rng, proposed - current, sv.counts[LAW_WALK])
            if factored:
                persistence, spread, sd, current = new, new_spread, new_sd, proposed
    if not factored:
        factor_path(work, persistence, sd)
    draw_path(rng, work, persistence, sd)
    if decide(rng, _excess(sv, work[PATH]) - before, sv.counts[PATH_DRAW]):
        sv.law[i, PERSISTENCE], sv.law[i, SD] = persistence, sd
        for t in range(rows):
            path[t] = work[PATH, t]


@hot
def _trade_level(rng: Stream, sv: Volatility, base: Base, sticks: Sticks) -> None:
    """Raise every path and lower every atom's variance alike, which the data cannot tell."""
    precision = canonical = 0.0
    for i in range(len(sv.path)):
        path, persistence = sv.path[i], sv.law[i, PERSISTENCE]
        total, weight = path[0] + path[path.size - 1], (1 - persistence) / sv.law[i, SD] ** 2
        for t in range(1, path.size - 1):
            total += (1 - persistence) * path[t]
        precision += weight * (2 + (path.size - 2) * (1 - persistence))
        canonical -= weight * total
    step = (
        canonical + math.sqrt(precision) * draw_normal(rng)
    ) / precision  # from the paths' prior
    part, shrink, scale = base.parts[base.main], math.exp(-step), sticks.var_scale[0]
    new_scale, log_ratio = scale, 0.0
    if base.scale_shape > 0:
        new_scale = scale * shrink
        log_ratio = -base.scale_shape * step - base.scale_rate * (new_scale - scale)
    each = part.shape * (step + math.log(new_scale / scale))
    if part.floor > 0:
        each -= log_gamma_cdf(part.shape, new_scale / part.floor)
        each += log_gamma_cdf(part.shape, scale / part.floor)
    for k in range(sticks.size[0]):
        for column in range(base.main, 1 + base.main * len(sv.path)):
            variance = sticks.atoms[k, column, VARIANCE]
            log_ratio += each - (new_scale / shrink - scale) / variance
            if variance * shrink < part.floor:
                count(sv.counts[LEVEL_TRADE], np.bool_(False))
                return
    if decide(rng, log_ratio, sv.counts[LEVEL_TRADE]):
        sticks.var_scale[0] = new_scale
        for k in range(sticks.size[0]):
            for column in range(base.main, 1 + base.main * len(sv.path)):
                sticks.atoms[k, column, VARIANCE] *= shrink
        for i in range(len(sv.path)):
            for t in range(sv.ones.size):
                sv.path[i, t] += step


@hot
def _apply(sv: Volatility, obs: Observations, i: int) -> None:
    path, precision = sv.path[i], sv.effects.precisions[sv.effects.own, i]
    for t in range(path.size):
        precision[t] = bounded_exp(-path[t])
    apply_precision(sv.effects, obs, i)


@entry
def update_volatility(
    rng: Stream, parts: tuple[Volatility, Base, Sticks, Observations], turn: int
) -> None:
    """Update every series' path and its law. A `turn` of -1 only applies them."""
    sv, base = by_reference(parts[0]), by_reference(parts[1])
    sticks, obs = by_reference(parts[2]), by_reference(parts[3])
    if turn >= 0:
        for draw in range(ROUNDS * obs.rho.size):
            _draw_log_variance(rng, sv, sticks, obs, draw // ROUNDS)
        _trade_level(rng, sv, base, sticks)
    for i in range(obs.rho.size):
        _apply(sv, obs, i)


_STARTS = ((0.95, 0.5), (0.8, 0.1), (0.98, 1.0), (0.9, 0.3))  # persistence and spread
_MOVES = ("volatility's law, random walk", "volatility path", "volatility against the regimes")


class VolatilityBlock:
    """Draws each path together with its persistence and spread."""

    every, paths = 1, ("log_variance",)
    head_every = 2  # the paths mix slower than the head, which may then skip sweeps

    def __init__(self, problem: Problem) -> None:
        self.shape = problem.sample.n_series, problem.sample.n_rows
        self.prior: tuple[float, float, float, float] = problem.hyperparameters[
            "volatility"
        ].tolist()
        self.mixture = MIXTURE
        self.cost = 1e-7 * len(problem.sample.values)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        persistence, spread = _STARTS[number % len(_STARTS)]
        law = [persistence, spread * np.sqrt(1 - persistence**2)]
        return {
            "log_variance": np.zeros(self.shape),
            "log_variance_law": np.tile(law, (self.shape[0], 1)),
        }

    def check(self, state: Arrays) -> None:
        if not (np.isfinite(state["log_variance"]).all() and (state["log_variance_law"] > 0).all()):
            raise ValueError("a chain's volatility is out of range")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        rows = self.shape[1]
        volatility = Volatility(
            *self.prior,
            self.mixture,
            state["log_variance"],
            state["log_variance_law"],
            chain.effects,
            np.zeros((WORK_ROWS, rows)),
            np.zeros((1 + len(self.mixture), rows)),
            np.ones(rows),
            chain.counters.add(*_MOVES),
        )
        update = bound(
            update_volatility, chain, (volatility, chain.context.base, chain.sticks, chain.obs)
        )
        update(-1)
        return update

    def kept(self, states: Arrays) -> Arrays:
        return {name: states[name] for name in ("log_variance", "log_variance_law")}

    def watched(self, kept: Arrays) -> Watched:
        law = kept["log_variance_law"]
        spread = law[..., SD] / np.sqrt(1 - law[..., PERSISTENCE] ** 2)
        return {("log_variance_sd", (i,)): values for i, values in enumerate(spread.T)}
