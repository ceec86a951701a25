"""A shock that every series loads on, with a volatility that switches between levels."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bpvar._design.sample import Sample
from bpvar._design.units import column_scales, robust_fit
from bpvar._draws.problem import Problem
from bpvar._options.common.crises import STICK_ROWS
from bpvar._options.common.state import (
    MOVES,
    ONES,
    SPILL,
    WIDTH,
    WORK,
    Shock,
    ShockPrior,
)
from bpvar._options.common.update import update_shock
from bpvar._options.cycle.state import SharedShock
from bpvar._options.cycle.with_shock import SHOCK_ARRAYS
from bpvar._sampler.blocks.binding import Arrays, Binding, Watched, bound, fields_of
from bpvar._sampler.kernel.effects import Effects
from bpvar._sampler.kernel.lanes import aligned

_STARTING_SIZES = (0.6, 0.2, 1.0, 0.4)
_MOST_CRISES, _EXTREME = 16, 3.0  # in robust standard deviations
_STATE = ("shock", "shock_regime", "shock_loading", "shock_size", "shock_law", "shock_transition")


def _surprises(sample: Sample) -> np.ndarray:
    """Each series' residuals on its own lags, in robust standard deviations: (rows, series)."""
    filled, columns = sample.filled(), []
    for i in range(sample.n_series):
        values = filled.values[sample.span(i)]
        own = filled.regressors[:, i : sample.n_lagged : sample.n_series][:, : len(values) // 2]
        columns.append(values - own @ robust_fit(values, own))
    resid = np.column_stack(columns)
    return (resid - np.median(resid, axis=0)) / column_scales(resid)


def _direction(surprises: np.ndarray) -> np.ndarray:
    """The first principal component of the ranks, which no order of the columns changes.

    Most series rise with it. Where as many fall, its larger moves are the falls.
    """
    ranks = pd.DataFrame(surprises).rank().to_numpy() - (len(surprises) + 1) / 2
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-12)
    direction = np.linalg.eigh(ranks.T @ ranks)[1][:, -1]
    upward = np.sign(direction).sum() or -np.sum((surprises @ direction) ** 3)
    return direction if upward >= 0 else -direction


class ShockBlock:
    """Draws the levels and the loadings with the shock summed out, and then the shock."""

    every = 1

    def __init__(self, problem: Problem) -> None:
        sample = problem.sample
        self.prior, self.scale = fields_of(ShockPrior, "shock", problem), problem.units.scale
        self.loads = np.flatnonzero(self.prior.unit > 0)
        self.surprises = _surprises(sample)[:, self.loads]
        self.direction, self.n_series = _direction(self.surprises), sample.n_series
        shared = np.sort(np.abs(self.surprises), axis=1)[:, -2:].mean(axis=1)
        largest = np.argsort(-shared, kind="stable")[:_MOST_CRISES]
        self.crises = np.sort(largest[shared[largest] > _EXTREME]).astype(np.int64)
        self.cost = 1e-9 * sample.n_rows * (100 + 20 * sample.n_series)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        prior, size = self.prior, _STARTING_SIZES[number % len(_STARTING_SIZES)]
        root = len(self.direction) ** 0.5
        loading = size * (root * self.direction + 0.1 * rng.standard_normal(len(self.direction)))
        path = self.surprises @ loading / (1 + loading @ loading)
        level = np.minimum(np.searchsorted(2 * prior.sd, np.abs(path)), len(prior.sd) - 1)
        loadings = np.zeros(self.n_series)
        loadings[self.loads] = loading * prior.unit[self.loads]
        values = (
            np.clip(path, -2 * prior.sd[-1], 2 * prior.sd[-1]),
            level.astype(np.int8),
            loadings,
            np.array([size]),
            rng.beta(*prior.shapes.T),
            np.zeros((WIDTH, WIDTH)),
        )
        return dict(zip(_STATE, values, strict=True))

    def check(self, state: Arrays) -> None:
        prior, level, law = self.prior, state["shock_regime"], state["shock_law"]
        levels = np.size(prior.sd)
        shapes = [*[(levels,)] * 4, (len(law), 2), (self.n_series,), ()]
        if not 0 < levels <= WIDTH or [np.asarray(each).shape for each in prior] != shapes:
            raise ValueError("the common shock's prior does not match the data")
        known = level.dtype == np.int8 and np.isin(level, range(levels)).all()
        if not (known and ((law > 0) & (law < 1)).all()):
            raise ValueError("a chain's common shock is out of range")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        rows, n_series = len(self.surprises), self.n_series
        scratch = [(n_series, rows), (n_series, rows), (3, rows), (WORK + 1, WIDTH)]
        scratch += [(2, rows * WIDTH), (2, rows * WIDTH), (ONES + 1, rows)]
        shock = Shock._make(
            (
                *(state[name] for name in _STATE),
                self.crises,
                chain.effects,
                chain.counters.add(*MOVES),
                *(aligned(*shape) for shape in scratch),
                aligned(n_series, STICK_ROWS, WIDTH),
            )
        )
        shock.work[ONES] = 1.0
        update = bound(update_shock, chain, (self.prior, shock, chain.context))
        update(-1)
        return update

    def kept(self, states: Arrays) -> Arrays:
        """A shock of 1 is of typical size: the geometric mean over the dates of its sd."""
        prior, level, loading = self.prior, states["shock_regime"], states["shock_loading"]
        levels = len(prior.sd)
        shares = np.column_stack([(level == k).mean(axis=1) for k in range(levels)])
        typical = np.exp(shares @ np.log(prior.sd))[:, None]
        along = loading[:, self.loads] / prior.unit[self.loads] @ self.direction
        unit = typical * np.where(along < 0, -1, 1)[:, None]
        return {
            "shock": np.divide(states["shock"], unit, dtype=np.float32),
            "shock_regime": level,
            "shock_loading": loading * unit * self.scale,
            "shock_sd": prior.sd / typical,
            "shock_factor": np.exp(states["shock_law"][:, SPILL, None] * prior.exposure),
            "shock_first": np.tile(prior.first, (len(level), 1)),
            "shock_transition": states["shock_transition"][:, :levels, :levels],
        }

    def watched(self, kept: Arrays) -> Watched:
        return {("loading", (int(i),)): kept["shock_loading"][:, i] for i in self.loads}


def shock_for_phases(
    effects: Effects, state: Arrays, sd: np.ndarray | None, chains: np.ndarray, states: int
) -> SharedShock:
    """The shock as the cycle's block needs it. `sd` is None in a model without one.

    A phase moves it if it acts on half of the series. The other series pin it for the rest.
    """
    if sd is None:
        nothing = np.zeros(0), np.zeros(0, np.int8), np.zeros(0), np.zeros(0), np.zeros((0, 0, 0))
        return SharedShock(np.zeros(len(chains), bool), effects, *nothing)
    members = np.bincount(chains[chains >= 0], minlength=len(chains))
    return SharedShock(
        2 * members >= members.sum(),
        effects,
        state["shock"],
        state["shock_regime"],
        state["shock_loading"],
        np.array(sd),
        aligned(SHOCK_ARRAYS, states, len(state["shock"])),
    )
