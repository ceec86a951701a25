"""The optional blocks of a sweep. Each is compiled on its own, when a model first uses it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._options.common.block import ShockBlock
from bpvar._options.cycle.block import CycleBlock
from bpvar._options.quarterly.block import QuarterlyBlock
from bpvar._options.shrinkage.block import ShrinkageBlock
from bpvar._options.slopes.block import SlopeBlock
from bpvar._options.volatility.block import VolatilityBlock
from bpvar._sampler.blocks.binding import Arrays as Arrays
from bpvar._sampler.blocks.binding import Binding, Watched


class Block(Protocol):
    """A model option: its part of a chain's state, and the moves that update it."""

    cost: float  # roughly the seconds that one update takes
    every: int  # the sweeps between updates

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        """The state in which chain `number` starts. No two blocks use the same name."""

    def check(self, state: Arrays) -> None:
        """Refuse a state from outside that would make compiled code read past an array's end."""

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        """Put the state's effects on the chain, and return the update, given its turn.

        The update draws from the chain's generator and changes the state's arrays in place.
        """

    def kept(self, states: Arrays) -> Arrays:
        """Its part of `Draws.extras`, in the user's units, from states along a first axis."""

    def watched(self, kept: Arrays, /) -> Watched:
        """The draws that convergence is judged on, by kind and, if it has one, series."""


def blocks_for(problem: Problem) -> list[Block]:
    """The blocks that a problem's options ask for, in the order in which they run."""
    settings, blocks = problem.settings, list[Block]()
    if settings.prior.coefs == "learned":
        blocks.append(ShrinkageBlock(problem))
    if settings.common_shock:
        blocks.append(ShockBlock(problem))
    if settings.cycle:
        blocks.append(CycleBlock(problem, shock_place=max(len(blocks) - 1, 0)))
    if settings.switching:
        blocks.append(SlopeBlock(problem))
    if settings.volatility == "stochastic":
        blocks.append(VolatilityBlock(problem))
    if problem.sample.latent.any():
        blocks.append(QuarterlyBlock(problem))
    return blocks
