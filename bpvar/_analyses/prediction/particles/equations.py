"""The model as the filter sees it: each draw's parameters, arranged by series."""

from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.extras import FIRST_COMMON, FIRST_PHASE

PATHS = ("phase", "trend", "log_variance")  # the extras over (series, rows) that particles carry


def has_paths(draws: Draws) -> bool:
    """Whether the model has a cycle or stochastic volatility."""
    return any(name in draws.extras for name in PATHS)


def atoms_of(own: Components) -> np.ndarray:
    """One series' components as the compiled loops take them: (draws, 3, components)."""
    return np.ascontiguousarray(np.stack(own, axis=1), float)


def first_downturn(draws: Draws) -> np.ndarray:
    """The chance that the common chain starts in a downturn: none without a link."""
    return FIRST_COMMON[1] * (draws.extras["common_transition"][:, 0, 1] > 0)


class Equations:
    """The parameters and the data. A model without a cycle has one phase, with no effect."""

    def __init__(self, sample: Sample, draws: Draws, mixture: Components) -> None:
        self.sample, self.draws, self.mixture = sample, draws, mixture
        extras, r = draws.extras, sample.n_series
        self.cycle = "phase" in extras
        self.chain = extras["phase_chain"][0] if self.cycle else np.full(r, -1)
        self.shift = extras.get("phase_shift", np.zeros((len(draws), r, 1)))
        self.factor = extras.get("phase_factor", np.ones((len(draws), r, 1)))
        self.laws = {name: extras[f"{name}_law"] for name in PATHS[1:] if name in extras}
        self.own = [Components(*map(np.ascontiguousarray, mixture.of(i))) for i in range(r)]
        self.atoms = [atoms_of(own) for own in self.own]
        self.rho = np.array(draws.rho.T, float, order="C")
        # [draw, equation, earlier series]
        self.current = np.zeros((len(draws), r, r))
        if sample.recursive:
            self.current[:, :, : r - 1] = np.tril(draws.coefs[:, :, sample.current :], -1)
        self.values = sample.values.reshape(r, -1).T
        self.missing = np.isnan(self.values)

    @cached_property
    def groups(self) -> list[range]:
        """Runs of series that are taken in together, because they follow one chain of phases."""
        found, first = [], 0
        while first < len(self.chain):
            same = np.flatnonzero(self.chain == self.chain[first])
            found.append(range(first, (first if self.chain[first] < 0 else same[-1]) + 1))
            first = found[-1].stop
        return found

    def phases(self, group: range) -> int:
        """How many phases a group has."""
        return self.shift.shape[2] if self.chain[group[0]] >= 0 else 1

    @cached_property
    def _transitions(self) -> np.ndarray:
        return np.array(self.draws.extras["phase_transition"].swapaxes(0, 1), float, order="C")

    def transition(self, i: int, row: int) -> np.ndarray:
        """Into that row: (draws, common state, phase before, phase)."""
        usual = self._transitions[i]
        return usual if row else np.zeros(usual.shape) + FIRST_PHASE

    def known_regression(self, row: int) -> np.ndarray:
        """What the exog and the lags that are not missing explain: (series, draws)."""
        columns = slice(self.sample.current)
        known = self.sample.regressors[row, columns]
        return (self.draws.coefs[:, :, columns] @ np.where(np.isnan(known), 0.0, known)).T

    def missing_lags(self, row: int) -> list[tuple[int, int]]:
        """The (row, series) of the gaps among a row's lags."""
        first = max(row - self.sample.lags, 0)
        return [(first + t, i) for t, i in zip(*np.nonzero(self.missing[first:row]), strict=True)]
