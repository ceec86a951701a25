"""What a component may add to the model. Arrays have the draws first, and the user's units.

A latent path is kept in `Draws.extras` under the term's `path`, as (draws, numbers, rows) or, if
there is only ever one of its kind, as (draws, rows).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from bpvar._design.sample import Sample

Key = tuple[str, int]  # a path's name and its number, or NO_SERIES
# Values as (draws, n), for n rows or particles. A discrete state is either integers of that shape
# or probabilities as (states, draws, n).
States = dict[Key, np.ndarray]
NO_SERIES = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Chain:
    """A Markov chain whose state sets tables of (draws, members, states) for its members."""

    path: str
    number: int = NO_SERIES  # among the paths of that name
    members: tuple[int, ...] = ()  # the series that it acts on, ascending
    transition: np.ndarray  # (draws, the parent's states or 1, from, to)
    first: np.ndarray  # (draws, states): the probabilities in the first row
    parent: "Chain | None" = None  # has no members or parent; its new state picks the transition
    offset: np.ndarray | None = None  # added to the series, outside the recursive ordering
    intercept: np.ndarray | None = None  # added inside the equation
    factor: np.ndarray | None = None  # multiplies the volatility
    slopes: np.ndarray | None = None  # added to the coefficients of the lags and exog, a last axis
    loadings: Mapping[str, np.ndarray] = field(default_factory=dict)  # on autoregressions, by path
    recession: np.ndarray | None = None  # (states,): which of them are a recession
    source: str = ""  # its name in decompositions

    @property
    def key(self) -> Key:
        return self.path, self.number

    @property
    def size(self) -> int:
        return self.transition.shape[-1]

    @cached_property
    def idle(self) -> bool:
        """Whether it stays in state 0 for good, in every draw."""
        return bool((self.first[:, 0] == 1).all() and (self.transition[..., 0, 0] == 1).all())


@dataclass(frozen=True, eq=False, kw_only=True)
class Autoregression:
    """Gaussian AR(1) paths with mean 0, which start from their stationary laws.

    With a `loading` they add to the offsets. Without one, each is a series' log variance.
    """

    path: str
    law: np.ndarray  # (draws, paths, 2): the persistence and the innovations' standard deviation
    loading: np.ndarray | None = None  # (draws, paths, series)

    @property
    def keys(self) -> list[Key]:
        return [(self.path, k) for k in range(self.law.shape[1])]

    @cached_property
    def reaching(self) -> list[list[int]]:
        """For each series, the paths that move its offset in some draw."""
        if self.loading is None:
            return []
        moves = self.loading.any(axis=0) & self.law[..., 1:].any(axis=0)
        return [np.flatnonzero(each).tolist() for each in np.transpose(moves)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Shock:
    """A Gaussian shock that is added to the series, like an offset. A chain sets its volatility."""

    path: str
    chain: Chain
    sd: np.ndarray  # (draws, the chain's states)
    loading: np.ndarray  # (draws, series)
    source: str
    # By another chain's key, (draws, its states): what multiplies the standard deviation.
    scales: Mapping[Key, np.ndarray] = field(default_factory=dict)

    @property
    def key(self) -> Key:
        return self.path, NO_SERIES


class Driver(Protocol):
    """Makes the transitions of the chains of one path depend on some series' past values.

    It sums that past up in a memory, a last axis of numbers. Nothing that it drives may reach
    those series.
    """

    @property
    def path(self) -> str: ...

    @property
    def columns(self) -> np.ndarray: ...

    def memories(self, sample: Sample) -> np.ndarray:
        """The memory before each row, and after the last: (rows + 1, memory)."""

    def updated(self, memory: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The memory after a row with these `values` (..., columns)."""

    def tilt(self, chain: Chain, memory: np.ndarray, draws: slice | np.ndarray) -> np.ndarray:
        """What multiplies a transition before it is normalised: (draws, n, from, to)."""


Term = Chain | Autoregression | Shock | Driver
