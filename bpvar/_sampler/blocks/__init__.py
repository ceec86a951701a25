"""The optional blocks of a sweep. Each is compiled on its own, when a model first uses it."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._sampler.blocks.binding import Arrays as Arrays
from bpvar._sampler.blocks.binding import Binding
from bpvar._sampler.blocks.binding import Watched as Watched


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
    options = [option for option in problem.options if option.name not in problem.retired]
    return [block for option in options for block in option.blocks(problem)]


def watched_by_options(problem: Problem, extras: Arrays) -> Watched:
    """The options' draws that convergence is judged on."""
    parts = [block.watched(extras) for block in blocks_for(problem)]
    retired = [option for option in problem.options if option.name in problem.retired]
    parts += [option.watched_when_retired(problem.settings, extras) for option in retired]
    return {key: values for part in parts for key, values in part.items()}
