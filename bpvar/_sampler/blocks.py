"""The optional blocks of a sweep, how they tie themselves to a chain, and their counts of moves.

Each block is compiled on its own, when a model first uses it.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol, TypeVar

import numba
import numpy as np

from bpvar._draws.problem import Problem
from bpvar._sampler.kernel.effects import Effects
from bpvar._sampler.kernel.state import Context, Observations, Sticks
from bpvar._sampler.kernel.variates import Stream

# By the move's name: how many were proposed, and how many accepted.
Acceptances = dict[str, tuple[int, int]]

# In the order that `kernel.state` numbers them.
KERNEL_MOVES = (
    "concentration, from the prior",
    "concentration, random walk",
    "swap of labels",
    "swap of neighbouring sticks",
    "variance scale, random walk",
    "shared gate against own gates",
    "gate, random walk",
    "birth-death",
    "split-merge",
    "reordering of neighbours",
    "shift of a stick",
    "Hamiltonian, all parameters",
    "Hamiltonian, gates and concentrations",
    "correction for binning",
    "jump between modes",
)


class Counters:
    """One chain's counts: the kernel's, and those that its blocks add."""

    def __init__(self, of_kernel: np.ndarray) -> None:
        self._rows = list(zip(KERNEL_MOVES, of_kernel, strict=True))

    def add(self, *names: str) -> np.ndarray:
        """A row for each of these moves, for `variates.decide` to count in."""
        counts = np.zeros((len(names), 2), np.int64)
        self._rows += zip(names, counts, strict=True)
        return counts

    def totals(self) -> Acceptances:
        """The counts so far. Moves of the same name add up."""
        return pooled(*({name: (int(row[0]), int(row[1]))} for name, row in self._rows))


def pooled(*parts: Acceptances) -> Acceptances:
    """The sums, for the moves that were proposed at least once."""
    totals: Acceptances = {}
    for part in parts:
        for name, (proposed, accepted) in part.items():
            before = totals.get(name, (0, 0))
            totals[name] = before[0] + proposed, before[1] + accepted
    return {name: counts for name, counts in totals.items() if counts[0]}


Arrays = dict[str, np.ndarray]
Watched = dict[tuple[str, tuple[int, ...]], np.ndarray]
T = TypeVar("T")


class Binding(NamedTuple):
    """What a block gets of its chain. docs/architecture.md says what it may write."""

    rng: Stream
    context: Context
    effects: Effects
    counters: Counters

    @property
    def sticks(self) -> Sticks:
        return self.context.sticks

    @property
    def obs(self) -> Observations:
        return self.context.obs


class Block(Protocol):
    """A model option: its part of a chain's state, and the moves that update it.

    It may also set `paths`, the names of arrays in its state that are kept in single precision;
    `head_every`, the sweeps between updates of the head; and `varies_slopes`.
    """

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


def fields_of(kind: type[T], prefix: str, problem: Problem) -> T:
    """A named tuple of the hyperparameters `prefix_field`, with single numbers as scalars."""
    arrays = (problem.hyperparameters[f"{prefix}_{name}"] for name in kind._fields)  # type: ignore[attr-defined]
    return kind(*(np.array(array, order="C") if array.ndim else array.item() for array in arrays))


def bound(entry: Any, chain: Binding, parts: tuple) -> Callable[[int], None]:
    """A compiled update of one whole number, which spares numba's look-up of types at each call."""
    fast, rng = entry.compile(tuple(map(numba.typeof, (chain.rng, parts, 0)))), chain.rng
    return lambda turn: fast(rng, parts, turn)


def in_turn(updates: list[Callable[[int], None]]) -> Callable[[int], None]:
    """Several updates as one. Each first applies its state to the chain, at a turn of -1."""

    def update(turn: int) -> None:
        for each in updates:
            each(turn)

    update(-1)
    return update


def for_each_draw(constants: Arrays, draws: int) -> Arrays:
    """Constants repeated along a first axis, as `Draws.extras` holds them."""
    return {name: np.repeat(values[None], draws, axis=0) for name, values in constants.items()}


def room_for(blocks: Iterable[Block], state: Arrays, draws: int) -> Arrays:
    """Room for that many copies of a state. Paths take most of it, and need few digits."""
    paths = [name for block in blocks for name in getattr(block, "paths", ())]
    return {
        name: np.zeros((draws, *array.shape), np.float32 if name in paths else array.dtype)
        for name, array in state.items()
    }
