"""The leading indicators' part of the cycle's block."""

from collections.abc import Callable

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._options.cycle.leading_moves import MOVES, Leading, update_leading
from bpvar._options.cycle.memory import memories
from bpvar._options.cycle.state import Moves
from bpvar._sampler.blocks.binding import Arrays, Binding, Watched, bound, for_each_draw


class LeadingIndicators:
    """Draws the effects, and the rates of entering and leaving, which are conjugate no longer."""

    def __init__(self, problem: Problem, chain: np.ndarray, moves: Moves) -> None:
        self.prior, self.sample = problem.hyperparameters, problem.sample
        self.columns, self.chain, self.moves = list(problem.settings.leading), chain, moves

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        shape = self.sample.n_series, len(self.columns)
        delay = np.full(shape, number % (len(self.prior["leading_keep"]) + 1) - 1)
        effect = 0.3 * rng.standard_normal((shape[0], 2, shape[1])) * (delay[:, None] >= 0)
        return {"leading_size": effect, "leading_delay": delay}

    def check(self, state: Arrays) -> None:
        count, delays = len(self.columns), len(self.prior["leading_keep"])
        shapes = [self.prior[f"leading_{name}"].shape for name in ("spread", "sd")]
        known = np.isin(state["leading_delay"], range(-1, delays)).all()
        if not known or shapes != [(count, delays), (2,)] or len(self.moves.uses) < 2:
            raise ValueError("a chain's leading indicators do not match their prior")

    def bind(self, chain: Binding, state: Arrays, odds: np.ndarray) -> Callable[[int], None]:
        """Like a block's, with the `odds` that the cycle's moves read."""
        prior, sample, rows = self.prior, self.sample, self.sample.n_rows
        limit, ceiling = prior["leading_limits"].tolist()
        values = np.column_stack([sample.series[i] for i in self.columns])
        memory = memories(values, prior["leading_units"], prior["leading_keep"], limit)
        leading = Leading(
            self.chain,
            np.array(
                (memory[sample.lags : -1] / prior["leading_spread"]).transpose(1, 2, 0), order="C"
            ),
            np.array(prior["leading_sd"]),
            float(prior["leading_chance"]),
            ceiling,
            self.moves.uses,
            self.moves.shapes,
            self.moves.pooled,
            state["phase"],
            state["common"],
            state["phase_rates"],
            state["leading_size"],
            state["leading_delay"],
            odds,
            np.full(rows, -1),
            np.ones((2, rows)),
            np.zeros((3, len(self.moves.pooled), 2)),
            np.ones((2, 2)),
            chain.counters.add(*MOVES),
        )
        return bound(update_leading, chain, (leading,))

    def kept(self, states: Arrays) -> Arrays:
        phased, prior = self.chain >= 0, self.prior
        size = states["leading_size"][:, self.chain] * phased[:, None, None]
        chosen = states["leading_delay"][:, self.chain, :, None] == np.arange(
            len(prior["leading_keep"])
        )
        fixed = {
            f"leading_{name}": prior[f"leading_{name}"] for name in ("units", "keep", "limits")
        }
        fixed["leading_columns"] = np.array(self.columns)
        fixed["leading_tilt"] = (self.moves.uses[:2] > 0).astype(np.int8)
        effect = size[..., None] * (chosen / prior["leading_spread"])[:, :, None]
        return for_each_draw(fixed, len(size)) | {"leading_size": size, "leading_effect": effect}

    def watched(self, kept: Arrays) -> Watched:
        """Each phase's largest effect on entering, which is steady where a useless one's is not."""
        sizes = np.abs(kept["leading_size"][:, :, 0]).max(axis=2)
        return {("leading_effect", (int(i),)): sizes[:, i] for i in set(self.chain) - {-1}}
