"""Slopes that switch, on a chain apart from that of the volatilities (Sims and Zha, 2006).

Each series keeps its slope regime with a learned chance, or else draws one afresh from weights that
a Beta-product process ties to those of the other series. In a regime, the switching slopes and the
intercept deviate from the common ones by a normal amount of learned scale.
"""

from collections.abc import Callable

import numpy as np

from bpvar._draws.problem import Problem
from bpvar._options.slopes.moves import SlopePrior, Slopes, update_slopes
from bpvar._priors.gates import gate_table
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound, fields_of
from bpvar._sampler.buffers import empty_tallies
from bpvar._sampler.hmm import empty_hidden
from bpvar._sampler.kernel.lanes import LANES, aligned
from bpvar._sampler.kernel.state import LOG_PASS, Sticks

_STARTING_REGIMES = (3, 1, 5, 2)  # as spells of equal length
_MOVES = (
    "slope concentration, from the prior",
    "slope concentration, random walk",
    "slope regime swap",
)


class SlopeBlock:
    """Draws each series' path of slope regimes, their deviations, and their weights."""

    every, varies_slopes = 1, True
    joint_sticks = 8  # the leading sticks, which are drawn with the regimes

    def __init__(self, problem: Problem) -> None:
        self.sample, self.units = problem.sample, problem.units
        self.prior = fields_of(SlopePrior, "slope", problem)
        self.regimes = int(problem.hyperparameters["slope_regimes"])
        self.table = gate_table(problem.settings.scheme, self.sample.n_series, 0.0)
        self.size = size = self.prior.columns.size + 1
        each = self.sample.n_rows * (150 + 6 * size + 0.1 * size**2) + 4000 + size**3
        self.cost = 1e-9 * (10_000 + self.sample.n_series * each)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        r, rows = self.sample.n_series, self.sample.n_rows
        spells = min(_STARTING_REGIMES[number % len(_STARTING_REGIMES)], self.regimes)
        gates = np.tile([0.7, 0.3], (self.regimes - 1, len(self.table.base), 1))
        return {
            "slope_regime": np.tile(np.arange(rows) * spells // rows, (r, 1)).astype(np.int8),
            "slope_deviation": np.zeros((r, self.regimes, self.size)),
            "slope_scale": np.full(r, 0.2 * spells),
            "slope_persistence": np.full(r, 1 - spells / (rows + spells)),
            "slope_gates": np.log(gates),
            "slope_log_alpha": np.full(self.table.loading.shape[2], np.log(0.2 * spells)),
        }

    def check(self, state: Arrays) -> None:
        prior, regime, rho = self.prior, state["slope_regime"], state["slope_persistence"]
        shapes = (prior.columns.ndim, prior.precision.shape, *(each.shape for each in prior[2:]))
        if (
            shapes != (1, (len(regime), self.size, self.size), (2,), (2,), (2,))
            or not np.isin(prior.columns, range(self.sample.current)).all()
            or not all((each > 0).all() for each in prior[2:])
        ):
            raise ValueError("the prior of the switching slopes does not match the model")
        if regime.dtype != np.int8 or not np.isin(regime, range(self.regimes)).all():
            raise ValueError("a chain's slopes are in a regime that does not exist")
        if not ((state["slope_scale"] > 0) & (rho >= 0) & (rho < 1)).all():
            raise ValueError("a chain's slope regimes have a scale or persistence out of range")

    def bind(self, chain: Binding, state: Arrays) -> Callable[[int], None]:
        r, rows, regimes, size = self.sample.n_series, self.sample.n_rows, self.regimes, self.size
        gates, log_alpha, atoms = (
            state["slope_gates"],
            state["slope_log_alpha"],
            np.zeros((0, 0, 0)),
        )
        weights, shapes = np.zeros((regimes, r, 2)), np.zeros(self.table.base.shape)
        tallies = empty_tallies(regimes, r, len(shapes))
        slopes = Slopes(
            state["slope_regime"],
            state["slope_deviation"],
            state["slope_scale"],
            state["slope_persistence"],
            Sticks(np.zeros(1, np.int64), gates, atoms, weights, log_alpha, shapes, np.ones(1)),
            tallies._replace(moves=chain.counters.add(*_MOVES)),
            alpha_prior=np.tile(self.prior.alpha, (log_alpha.size, 1)),
            regressors=np.ones((size, rows)),
            response=np.zeros(rows),
            precision=np.zeros(rows),
            residuals=np.zeros(rows),
            atoms=aligned(3, LANES),
            movable=np.zeros(regimes, np.int64),
            drawn=np.zeros((2, rows), np.int64),
            matrix=np.zeros((size, size)),
            vector=np.zeros(size),
        )
        room = empty_hidden(rows, self.joint_sticks, regimes + 1, tables=2)
        update = bound(update_slopes, chain, (self.prior, slopes, self.table, chain.context, room))
        update(-1)
        return update

    def weights(self, gates: np.ndarray) -> np.ndarray:
        """From gates with the draws first, the weights as (draws, series, regimes)."""
        on_path = np.arange(self.table.path.shape[1]) < self.table.depth[:, None]
        logs = np.sum(gates[:, :, self.table.path, LOG_PASS] * on_path, axis=3).transpose(0, 2, 1)
        ones = np.ones((*logs.shape[:2], 1))
        reached = np.concatenate([ones, np.cumprod(-np.expm1(logs), axis=2)], axis=2)
        return reached * np.concatenate([np.exp(logs), ones], axis=2)

    def kept(self, states: Arrays) -> Arrays:
        """The deviations' averages over the dates are moved into the draws' own coefficients."""
        regime, deviation, units = states["slope_regime"], states["slope_deviation"], self.units
        share = np.stack([np.mean(regime == k, axis=2) for k in range(self.regimes)], axis=2)
        average = share[:, :, None] @ deviation
        both = np.concatenate([deviation - average, average], axis=2) * units.scale[:, None, None]
        slopes, columns = (
            np.zeros((*both.shape[:3], units.regressor_scale.size)),
            self.prior.columns,
        )
        slopes[..., columns] = both[..., :-1] / units.regressor_scale[columns]
        return {
            "slope_regime": regime,
            "slope_shift": slopes[:, :, :-1, : self.sample.current].copy(),
            "slope_intercept": (both[..., -1] - slopes @ units.regressor_centre)[:, :, :-1],
            "slope_weight": self.weights(states["slope_gates"]),
            "slope_persistence": states["slope_persistence"],
            "slope_scale": states["slope_scale"],
            "moved_coefs": slopes[:, :, -1].copy(),
            "moved_intercept": both[:, :, -1, -1].copy(),
        }

    def watched(self, kept: Arrays) -> Watched:
        regime = kept["slope_regime"]
        sizes = np.stack([np.count_nonzero(regime == k, axis=2) for k in range(self.regimes)], 2)
        by_kind = {
            "n_slope_regimes": np.count_nonzero(sizes, axis=2),
            "largest_slope_regime": sizes.max(axis=2) / regime.shape[2],
            "slope_persistence": kept["slope_persistence"],
            "slope_scale": kept["slope_scale"],
        }
        series = range(self.sample.n_series)
        return {(kind, (i,)): values[:, i] for kind, values in by_kind.items() for i in series}
