"""The block that draws the months behind quarterly series."""

from collections.abc import Callable

import numpy as np

from bpvar._design.aggregation import FIRST_MONTH, WEIGHTS
from bpvar._draws.problem import Problem
from bpvar._sampler.blocks.binding import Arrays, Binding, Watched, bound
from bpvar._sampler.blocks.quarterly.months import SPAN, Months, update_months
from bpvar._sampler.kernel.lanes import LANES, aligned


def free_directions(published: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis of the changes to the months that leave the quarters ending in `published` alone.

    A quarter's first month enters no other quarter, so it can offset a change in any other month.
    Returns the first month that each direction touches, and its weights from there on.
    """
    n = len(published)
    free = np.setdiff1d(np.arange(n), np.flatnonzero(published) - FIRST_MONTH)
    first, shape = np.zeros(len(free), np.int64), np.zeros((len(free), SPAN))
    for a, month in enumerate(free):
        change = {month: 1.0}
        for lag in np.flatnonzero(published[month : month + len(WEIGHTS)]):
            change[month + lag - FIRST_MONTH] = -WEIGHTS[lag] / WEIGHTS[FIRST_MONTH]
        first[a] = min(*change, n - SPAN)
        shape[a, np.array(list(change)) - first[a]] = list(change.values())
    return first, shape


class QuarterlyBlock:
    """Draws each latent series in turn, with the coefficients of its equation."""

    every, reweights = 2, False

    def __init__(self, problem: Problem) -> None:
        self.sample = problem.sample
        self.latent = np.flatnonzero(self.sample.latent)
        each = 250 + 20 * self.sample.n_series + 15 * self.sample.n_regressors[-1]
        self.cost = 1e-9 * each * self.sample.n_rows * len(self.latent)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        return {"latent_months": np.zeros((len(self.latent), self.sample.n_rows))}

    def check(self, state: Arrays) -> None:
        """The state is only a copy of the chain's values, and is never read."""

    def _months(self, j: int, values: np.ndarray) -> Months:
        sample, n = self.sample, self.sample.n_rows
        assert sample.aggregates is not None
        first, shape = free_directions(~np.isnan(sample.aggregates[:, j]))
        reach = np.searchsorted(first, first + SPAN + sample.lags) - np.arange(len(first))
        own_lags = np.arange(j, sample.n_lagged, sample.n_series)
        columns = np.setdiff1d(np.arange(sample.n_regressors[j]), own_lags).astype(np.int64)
        width = -(-(len(columns) + 4) // LANES) * LANES
        return Months(
            j,
            first,
            shape,
            columns,
            values,
            np.zeros(sample.lags + 1),
            np.zeros(n + len(first)),
            np.zeros((sample.lags + 1, n)),
            np.zeros(n),
            np.zeros((len(first), reach.max())),
            aligned(n + len(first), width),
            aligned(width + 1, width),
            np.zeros(n),
            np.zeros(len(columns) + len(first)),
        )

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        others = chain.context.design, chain.sticks, chain.obs
        updates = [
            bound(update_months, chain, (self._months(int(j), values), *others))
            for j, values in zip(self.latent, state["latent_months"], strict=True)
        ]

        def update(turn: int) -> None:
            for each in updates:
                each(turn)

        update(-1)
        return update

    def kept(self, states: Arrays) -> Arrays:
        """In the sampler's units and in time order, as they join the other gaps."""
        return {"latent_months": states["latent_months"].transpose(0, 2, 1)}

    def watched(self, kept: Arrays) -> Watched:
        return {}
