"""The block that draws the months behind quarterly series."""

from collections.abc import Callable
from typing import cast

import numpy as np

from bpvar._design.sample import FIRST_MONTH, WEIGHTS
from bpvar._draws.problem import Problem
from bpvar._options.quarterly.months import SPAN, Conditional, Months, update_months
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound, in_turn
from bpvar._sampler.kernel.lanes import LANES, aligned
from bpvar._sampler.kernel.state import SERIES, Design

_STARTS = (0.5, 0.2, 0.7, 0.35)  # on the grid of own lags, as a share of its length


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

    every = 1

    def __init__(self, problem: Problem) -> None:
        self.sample, given = problem.sample, problem.hyperparameters
        self.latent = np.flatnonzero(self.sample.latent)
        self.lags, self.scales = given["latent_lags"], given["latent_scales"]
        each = 500 + 35 * self.sample.n_regressors[-1]
        self.cost = 1e-9 * each * self.sample.n_rows * len(self.latent)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        place = int(_STARTS[number % len(_STARTS)] * len(self.scales))
        return {
            "latent_months": np.zeros((len(self.latent), self.sample.n_rows)),  # never read
            "latent_place": np.full((len(self.latent), 1), place, np.int64),
        }

    def check(self, state: Arrays) -> None:
        places, shape = state["latent_place"], (self.scales.size, self.sample.lags)
        on_grid = places.dtype == np.int64 and np.isin(places, range(self.scales.size)).all()
        if not on_grid or self.scales.ndim != 1 or self.lags.shape != shape:
            raise ValueError("a chain's latent series has lags that do not exist")

    def _parts(self, k: int, design: Design, state: Arrays, counts: np.ndarray) -> tuple:
        """The k-th latent series, and two conditionals for it: at its lags and at proposed ones."""
        sample, n, j = self.sample, self.sample.n_rows, int(self.latent[k])
        published = ~np.isnan(cast(np.ndarray, sample.aggregates)[:, j])
        first, shape = free_directions(published)
        reach = np.searchsorted(first, first + SPAN + sample.lags) - np.arange(len(first))
        free = [columns[:q] for columns, q in zip(design.free, design.n_free, strict=True)]
        holds = [i == j or j in design.source[free[i], SERIES] for i in range(len(free))]
        columns = free[j][design.source[free[j], SERIES] != j]
        width = -(-(len(columns) + 4) // LANES) * LANES
        months = Months(
            j,
            first,
            shape,
            np.flatnonzero(holds)[::-1].copy(),
            columns,
            np.array(self.lags, float, order="C"),
            np.array(self.scales, float),
            # The first lag's standard error is about 1.5 / sqrt(quarters), and its range about 2.
            len(self.scales) * min(2 / published.sum() ** 0.5, 0.5) * bool(sample.lags),
            counts,
            state["latent_place"][k],
            state["latent_months"][k],
            np.zeros(sample.lags + 1),
            np.zeros((len(first), SPAN + sample.lags)),
            np.zeros(n + len(first)),
            np.zeros(len(columns) + len(first)),
        )
        sizes = (len(first), reach.max()), (n + len(first), width), (width + 1, width)
        return months, *(Conditional(*(aligned(*size) for size in sizes)) for _ in range(2))

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        others = chain.context.design, chain.sticks, chain.obs, chain.effects
        (counts,) = chain.counters.add("own lags of a quarterly series")
        updates = [
            bound(
                update_months,
                chain,
                (*self._parts(k, chain.context.design, state, counts), *others),
            )
            for k in range(len(self.latent))
        ]
        return in_turn(updates)

    def kept(self, states: Arrays) -> Arrays:
        """The months join the other gaps, so they stay in the sampler's units, in time order."""
        scale = np.ones((len(states["latent_place"]), self.sample.n_series))
        scale[:, self.latent] = self.scales[states["latent_place"][..., 0]]
        return {"latent_months": states["latent_months"].transpose(0, 2, 1), "latent_scale": scale}

    def watched(self, kept: Arrays) -> Watched:
        return {}
