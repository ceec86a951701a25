"""The partitions that a user may ask for, found once and kept."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from bpvar import _checks
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.regimes import partition
from bpvar._analyses.regimes.dated import factor, net_offset
from bpvar._analyses.regimes.matching import Matched, match, minor_limit
from bpvar._draws.draws import Draws, spaced
from bpvar._sampler.run import Run

_DRAWS_WITH_STATES = 1000


class Partitions:
    """The partitions of each series' rows, by method and number of regimes."""

    def __init__(self, names: list[Hashable], run: Run, mixture: Components) -> None:
        self._names, self._mixture = names, mixture
        self._sample, self._draws = run.problem.sample, run.draws
        self._default = "vi" if run.problem.settings.persistent else "ls"
        self._labels = [run.draws.labels[:, self._sample.span(i)] for i in range(len(names))]
        self._found: dict[tuple[int, str, int | None], Matched] = {}

    @cached_property
    def _reported(self) -> tuple[np.ndarray, Draws]:
        """The draws behind the regimes' table: fewer with latent states, where each costs more."""
        draws = self._draws
        which = spaced(len(draws), _DRAWS_WITH_STATES if draws.extras else len(draws))
        return which, draws.thinned(len(which))

    def method(self, method: Any, n: Any = None) -> str:
        """The method that the arguments ask for."""
        if method is None:
            return self._default if n is None else "vi"
        if isinstance(method, int) and not isinstance(method, bool):
            raise ValueError(f"method must be 'ls' or 'vi'. For {method} regimes, pass n={method}.")
        return _checks.choice("method", method, ("ls", "vi"))

    def of(self, i: int, method: Any = None, n: Any = None) -> Matched:
        """Series i's partition."""
        key = i, self.method(method, n), None if n is None else _checks.integer("n", n, 1)
        if key not in self._found:
            own, (reported, draws) = self._mixture.of(i), self._reported
            self._found[key] = match(
                self._labels[i],
                self._search(*key),
                own.intercept,
                own.volatility,
                net_offset(self._sample, draws, i),
                factor(self._sample, draws, i),
                reported,
            )
        return self._found[key]

    def every(self, method: Any = None, n: Any = None) -> list[Matched]:
        """Every series' partition."""
        return [self.of(i, method, n) for i in range(len(self._names))]

    def _search(self, i: int, method: str, n: int | None) -> np.ndarray:
        labels = self._labels[i]
        if n is None:
            if method == "ls":
                return partition.least_squares(labels)
            return partition.variation_of_information(labels)
        if n > (most := partition.count_clusters(labels).max()):
            raise ValueError(
                f"No draw gives {self._names[i]!r} more than {most} regimes, so n cannot be {n}."
            )
        starts = [self.of(i, start).partition for start in ("vi", "ls")]
        found = partition.into(labels, n, starts, partition.LOSSES[method])
        # Where regimes overlap, VI fills the count with single dates; least squares splits them.
        if method == "vi" and np.bincount(found).min() <= minor_limit(len(found)):
            return self.of(i, "ls", n).partition
        return found
