"""The business cycle: each series' phase, the size of its recessions, and its trend."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bpvar._draws import extras
from bpvar._draws.problem import Problem
from bpvar._sampler.blocks.binding import Arrays, Binding, Watched, bound, fields_of
from bpvar._sampler.blocks.moves.cycle import ROUNDS, update_cycle
from bpvar._sampler.blocks.moves.cycle_state import (
    DEEPEN,
    FLOOR,
    JOINT_STICKS,
    LOC,
    MOVED,
    SCALE,
    STATES,
    Cycle,
    CyclePrior,
)
from bpvar._sampler.blocks.moves.paths import SD, WORK_ROWS
from bpvar._sampler.blocks.moves.phases import STICK_ROWS
from bpvar._sampler.kernel.lanes import aligned

_STARTING_SHARES = (0.12, 0.0, 0.25, 0.06)  # of the rows that start in recession


class CycleBlock:
    """Draws the phases with the regimes, then the rates, the common chain, sizes and trends."""

    every, reweights = ROUNDS, True

    def __init__(self, problem: Problem) -> None:
        self.prior, self.scale = fields_of(CyclePrior, "cycle", problem), problem.units.scale
        self.sample = problem.sample
        self.trend_type = np.float32 if np.abs(np.log10(self.scale)).max() < 30 else np.float64
        self.window = max(1, round(problem.settings.periods_per_year / 2))
        chains = len(set(self.prior.chain) - {-1})
        each = 100 * chains + 50 * self.sample.n_series
        self.cost = 1e-9 * ROUNDS * self.sample.n_rows * each

    def _weakest_rows(self, chain: int, share: float) -> np.ndarray:
        members = np.flatnonzero(self.prior.chain == chain)
        values = self.sample.filled().values.reshape(self.sample.n_series, -1)[members]
        ranks = values.argsort(axis=1, kind="stable").argsort(axis=1).mean(axis=0)
        padded = np.pad(ranks, (self.window // 2, (self.window - 1) // 2), mode="edge")
        smooth = np.convolve(padded, np.ones(self.window), "valid")
        return smooth < np.quantile(smooth, share)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        prior, shape = self.prior, (self.sample.n_series, self.sample.n_rows)
        phase, share = np.zeros(shape, np.int8), _STARTING_SHARES[number % len(_STARTING_SHARES)]
        for chain in set(prior.chain) - {-1}:
            phase[prior.chain == chain] = extras.MILD * self._weakest_rows(chain, share)
        size = prior.size[:, LOC] + prior.size[:, SCALE] * rng.uniform(-1, 1, shape[0])
        return {
            "phase": phase,
            "common": (prior.linked & (phase[prior.chain >= 0].mean(axis=0) >= 0.5)).astype(
                np.int8
            ),
            "trend": np.zeros(shape),
            "phase_size": np.maximum(size, prior.size[:, FLOOR]) * (prior.chain >= 0),
            "phase_rates": np.tile(
                prior.rates[..., MOVED] / prior.rates.sum(axis=2), (shape[0], 1, 1)
            ),
            "common_rates": prior.common_rates[:, MOVED] / prior.common_rates.sum(axis=1),
        }

    def check(self, state: Arrays) -> None:
        for name, count in (("phase", STATES), ("common", 2)):
            if state[name].dtype != np.int8 or not np.isin(state[name], range(count)).all():
                raise ValueError("a chain's cycle has a state that does not exist")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        rows, n_series = self.sample.n_rows, self.sample.n_series
        names = ("phase", "common", "trend", "phase_size", "phase_rates", "common_rates")
        scratch: list[tuple[int, ...]] = [(WORK_ROWS, rows)] + 3 * [(n_series, rows)]
        scratch += [(2, rows), (STATES, rows), (STATES, rows), (2, STATES, STATES)]
        scratch += [(STICK_ROWS, JOINT_STICKS), (rows, STATES, JOINT_STICKS), (rows, STATES)]
        scratch += [(STATES, JOINT_STICKS), (8,)]
        arrays: Any = (*(state[name] for name in names), *(aligned(*shape) for shape in scratch))
        cycle = Cycle(chain.effects, *arrays)
        update = bound(update_cycle, chain, (self.prior, cycle, chain.sticks, chain.obs))
        update(-1)
        return update

    def kept(self, states: Arrays) -> Arrays:
        prior, phased = self.prior, self.prior.chain >= 0
        rates = states["phase_rates"][:, prior.chain]
        transition = prior.fixed + prior.slope * rates[..., prior.rate_of, None]
        transition *= (prior.deeper <= 0) + prior.deeper * rates[..., DEEPEN, None, None]
        transition[:, ~phased] = np.eye(STATES)
        moves = (states["common_rates"] * prior.linked)[..., None]
        law = prior.trend.copy()
        law[:, SD] *= self.scale
        fixed = {
            "phase_chain": prior.chain.astype(np.int8),
            "phase_factor": prior.precision ** (-0.5 * phased[:, None]),
            "trend_law": law,
            "phase_first": prior.first,
            "phase_trend": np.eye(STATES)[extras.EXPANSION],
            "common_first": np.array([1.0, 0.0]) + prior.linked * prior.first_common * np.r_[-1, 1],
        }
        return {name: np.repeat(each[None], len(rates), axis=0) for name, each in fixed.items()} | {
            "phase": states["phase"],
            "phase_shift": -(states["phase_size"] * self.scale)[..., None] * prior.depth,
            "phase_transition": transition,
            "common": states["common"],
            "common_transition": np.where(np.eye(2), 1 - moves, moves),
            "trend": states["trend"] * self.scale[:, None].astype(self.trend_type),
        }

    def watched(self, kept: Arrays) -> Watched:
        found: Watched = {}
        for i in map(int, np.flatnonzero(self.prior.chain >= 0)):
            if self.prior.chain[i] == i:
                found["recession_share", (i,)] = extras.IN_RECESSION[kept["phase"][:, i]].mean(
                    axis=1
                )
            found["phase_size", (i,)] = -kept["phase_shift"][:, i, extras.MILD]
        return found
