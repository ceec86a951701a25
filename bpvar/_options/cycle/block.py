"""The business cycle: each series' phase, the size of its recessions, and its trend."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bpvar._design.units import standardised
from bpvar._draws import extras
from bpvar._draws.problem import Problem
from bpvar._options.common.block import shock_for_phases
from bpvar._options.cycle.defaults import CRASH, CRISIS, DEEP, EXPANSION, MILD
from bpvar._options.cycle.leading_block import LeadingIndicators
from bpvar._options.cycle.moves import ROUNDS, update_cycle
from bpvar._options.cycle.phase_moves import STICK_ROWS
from bpvar._options.cycle.state import (
    FLOOR,
    JOINT_STICKS,
    LOC,
    MOVED,
    SCALE,
    Cycle,
    CyclePrior,
    Effect,
    Moves,
)
from bpvar._sampler.blocks.binding import (
    Arrays,
    Binding,
    Watched,
    bound,
    fields_of,
    for_each_draw,
    in_turn,
)
from bpvar._sampler.kernel.lanes import aligned
from bpvar._sampler.paths import SD, WORK_ROWS

_COLLAPSE = 4.0  # in robust standard deviations
_STARTING_SHARES = (0.12, 0.0, 0.25, 0.06)  # of the rows that start in recession


def _mean_rates(prior: Moves) -> np.ndarray:
    return prior.shapes[..., MOVED] / prior.shapes.sum(axis=2)


def _transitions(prior: Moves, rates: np.ndarray) -> np.ndarray:
    """The transition matrices at rates that lie along a last axis."""
    found = np.tile(prior.weight, (*rates.shape[:-1], 1, 1))
    for k, uses in enumerate(prior.uses):
        found *= (uses <= 0) + uses * rates[..., k, None, None]
    return found


def _sources(prior: Moves) -> np.ndarray:
    """For each state, how many states lead to it, and then those."""
    possible = prior.weight.T > 0
    return np.column_stack([possible.sum(axis=1), np.argsort(~possible, axis=1, kind="stable")])


def _is_sound(prior: Moves, parents: int) -> bool:
    states, rates = len(prior.first), len(prior.uses)
    shapes = prior.weight.shape, prior.uses.shape[1:], prior.shapes.shape, prior.pooled.shape
    expected = (states, states), (states, states), (parents, rates, 2), (parents, rates)
    return shapes == expected and bool(np.isin(prior.pooled, range(parents)).all())


class CycleBlock:
    """Draws the rates, the phases with the regimes, the linking chain, the sizes and the trends."""

    every = ROUNDS

    def __init__(self, problem: Problem, shock_place: int = 0) -> None:
        """`shock_place` is that of the common shock's block among the blocks, if there is one."""
        self.shock_place, self.shock_sd = shock_place, problem.hyperparameters.get("shock_sd")
        self.prior = CyclePrior(
            fields_of(Effect, "cycle", problem),
            fields_of(Moves, "phase", problem),
            fields_of(Moves, "link", problem),
            2 * bool(problem.settings.leading),
        )
        self.sample, self.scale = problem.sample, problem.units.scale
        self.phases, self.chain = problem.settings.phases, self.prior.effect.chain
        self.leading = None
        if self.prior.tilted:
            self.leading = LeadingIndicators(problem, self.chain, self.prior.phase)
        self.trend_type = np.float32 if np.abs(np.log10(self.scale)).max() < 30 else np.float64
        self.window = max(1, round(problem.settings.periods_per_year / 2))
        each = 100 * len(set(self.chain) - {-1}) + 50 * self.sample.n_series
        self.cost = 1e-9 * ROUNDS * self.sample.n_rows * each

    def _shifts(self, sizes: np.ndarray) -> np.ndarray:
        effect = self.prior.effect
        return effect.base + np.einsum("...ik,iks->...is", sizes, effect.depth)

    def _activity(self) -> np.ndarray:
        """The values as (series, rows), turned so that each falls in a recession."""
        usual = self._shifts(self.prior.effect.size[..., LOC])
        way = np.sign(usual[:, [EXPANSION]] - usual[:, [DEEP]])
        return way * self.sample.filled().values.reshape(self.sample.n_series, -1)

    def _shared_crashes(self) -> np.ndarray:
        """Where a series' phase collapses together with a third of the others: (series, rows).

        Given the phases the link cannot enter a crisis, nor can they all crash without it. So a
        chain that first read such a date as an outlier in each series would keep to that.
        """
        fell, phases = standardised(self._activity().T).T < -_COLLAPSE, list(self.phases)
        crashed = np.zeros(fell.shape, bool)
        crashed[self.chain[phases]] = fell[phases] & (
            fell[phases].sum(axis=0) >= max(2, len(phases) / 3)
        )
        return crashed[self.chain] & (self.chain >= 0)[:, None]

    def _weakest_rows(self, chain: int, share: float) -> np.ndarray:
        values = self._activity()[[i for i in self.phases if self.chain[i] == chain]]
        ranks = values.argsort(axis=1, kind="stable").argsort(axis=1).mean(axis=0)
        padded = np.pad(ranks, (self.window // 2, (self.window - 1) // 2), mode="edge")
        smooth = np.convolve(padded, np.ones(self.window), "valid")
        return smooth < np.quantile(smooth, share)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        prior, shape = self.prior, (self.sample.n_series, self.sample.n_rows)
        phase, share = np.zeros(shape, np.int8), _STARTING_SHARES[number % len(_STARTING_SHARES)]
        for chain in set(self.chain) - {-1}:
            phase[self.chain == chain] = MILD * self._weakest_rows(chain, share)
        downturn = (prior.link.first[0] < 1) & (phase[list(self.phases)].mean(axis=0) >= 0.5)
        link = downturn.astype(np.int8)
        if prior.link.first[0] < 1 and len(prior.link.first) > CRISIS:
            crashed = self._shared_crashes()
            phase[crashed], link[crashed.any(axis=0)] = CRASH, CRISIS
        size = prior.effect.size
        spread = np.minimum(size[..., SCALE], 0.2) * rng.uniform(-1, 1, size.shape[:2])
        return {
            "phase": phase,
            "common": link,
            "trend": np.zeros(shape),
            "phase_size": np.maximum(size[..., LOC] + spread, size[..., FLOOR]),
            "phase_rates": np.tile(_mean_rates(prior.phase), (shape[0], 1, 1)),
            "common_rates": _mean_rates(prior.link)[0],
        } | (self.leading.start(rng, number) if self.leading else {})

    def check(self, state: Arrays) -> None:
        effect, phase, link, _ = self.prior
        r, states, sizes = self.sample.n_series, len(phase.first), effect.size.shape[1]
        shapes = [(r,), (r, states), (r, sizes, states), (r, sizes, 3), (r,), (r, states), (r, 2)]
        if not (
            list(map(np.shape, effect)) == shapes
            and np.isin(effect.chain, range(-1, r)).all()
            and (effect.level < sizes).all()
            and len(link.first) <= states
            and _is_sound(phase, len(link.first))
            and _is_sound(link, 1)
        ):
            raise ValueError("the cycle's prior does not match the data")
        for name, count in (("phase", states), ("common", len(link.first))):
            if state[name].dtype != np.int8 or not np.isin(state[name], range(count)).all():
                raise ValueError("a chain's cycle has a state that does not exist")
        if self.leading:
            self.leading.check(state)

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        rows, r, prior = self.sample.n_rows, self.sample.n_series, self.prior
        states, links = len(prior.phase.first), len(prior.link.first)
        scratch: list[tuple[int, ...]] = [(WORK_ROWS, rows), *3 * [(r, rows)], (r, states)]
        scratch += [(states, rows), (states, rows), (1 + r, links, states, states)]
        scratch += [(rows * bool(prior.tilted), states, states), (STICK_ROWS, JOINT_STICKS)]
        scratch += [(rows, states, JOINT_STICKS), (rows, states), (states, JOINT_STICKS)]
        scratch += [(links, states, states), (2, states)]
        arrays: Any = (
            *(state[name] for name in ("phase", "common", "trend", "phase_size", "phase_rates")),
            state["common_rates"][None],
            np.ones((r, 2, rows)),
            np.ascontiguousarray(_sources(prior.phase)),
            *(aligned(*shape) for shape in scratch),
        )
        shock = shock_for_phases(
            chain.effects._replace(own=self.shock_place), state, self.shock_sd, self.chain, states
        )
        cycle = Cycle(chain.effects, shock, *arrays)
        updates = [bound(update_cycle, chain, (prior, cycle, chain.sticks, chain.obs))]
        if self.leading:
            updates.append(self.leading.bind(chain, state, cycle.odds))
        return in_turn(updates)

    def kept(self, states: Arrays) -> Arrays:
        effect, phase, link, _ = self.prior
        transition = _transitions(phase, states["phase_rates"][:, self.chain])
        transition[:, self.chain < 0] = np.eye(len(phase.first))
        law = effect.trend.copy()
        law[:, SD] *= self.scale
        fixed = {
            "phase_chain": self.chain.astype(np.int8 if len(self.chain) < 128 else np.int16),
            "phase_factor": effect.precision**-0.5,
            "trend_law": law,
            "phase_first": phase.first,
            "phase_trend": np.eye(len(phase.first))[EXPANSION],
            "phase_recession": extras.IN_RECESSION[: len(phase.first)],
            "trend_loading": np.eye(len(self.chain)),
            "common_first": link.first,
        }
        leading = self.leading.kept(states) if self.leading else {}
        return (
            for_each_draw(fixed, len(transition))
            | leading
            | {
                "phase": states["phase"],
                "phase_shift": self._shifts(states["phase_size"]) * self.scale[:, None],
                "phase_transition": transition,
                "common": states["common"],
                "common_transition": _transitions(link, states["common_rates"]),
                "trend": states["trend"] * self.scale[:, None].astype(self.trend_type),
            }
        )

    def watched(self, kept: Arrays) -> Watched:
        found: Watched = self.leading.watched(kept) if self.leading else {}
        for i in self.phases:
            if self.chain[i] not in self.chain[[j for j in self.phases if j < i]]:
                recession = extras.IN_RECESSION[kept["phase"][:, i]]
                found["recession_share", (i,)] = recession.mean(axis=1)
            found["phase_size", (i,)] = -kept["phase_shift"][:, i, MILD]
        return found
