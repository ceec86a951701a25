"""The results' answers about how regimes move through time."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.extension import extend
from bpvar._analyses.prediction.sequential import Sequential, draws_for_filter
from bpvar._analyses.regimes.matching import share_of_draws, transition_matrix
from bpvar._design.panel import Panel
from bpvar._draws.draws import Draws
from bpvar._results.clustering import RegimeResults
from bpvar._results.regimes import regime_index


class DynamicResults(RegimeResults):
    """A fit's regimes as a process in time."""

    _ordered = True
    _data: Panel

    @cached_property
    def _draws(self) -> Draws:  # type: ignore[override]
        run = self._run
        if self._data is self.model._data:
            return run.draws
        return extend(run.problem.sample, self._data.sample, run.draws, self._components, run.seed)

    @cached_property
    def _filter_draws(self) -> np.ndarray:
        return draws_for_filter(len(self._run.draws), self._run.problem.sample.n_rows)

    def _sequential(self, first: int = 0, last: int | None = None) -> Sequential:
        which, sample = self._filter_draws, self._data.sample
        mixture = Components(*(array[which] for array in self._components))
        last = sample.n_rows if last is None else last
        return Sequential(sample, self._draws.take(which), mixture, first, last, self._run.seed)

    def _filtered(self, i: int, holds: np.ndarray) -> np.ndarray:
        """The filtered average of values per (filter draw, component, column): (rows, columns)."""
        flat = holds.reshape(-1, holds.shape[2]) / len(holds)
        return np.array([filtered.ravel() @ flat for _, filtered in self._sequential().steps(i)])

    def _average_density(self, i: int, grid: np.ndarray) -> np.ndarray:
        return self._sequential().marginal(i).average_pdf(grid)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), shaped like `smoothed_marginal_probabilities`.

        The parameters come from the whole fit; use `append` for dates that they have not seen.
        """
        each = enumerate(self._matched_ls)
        return self._by_regime(
            [self._filtered(i, m.membership(self._filter_draws)) for i, m in each]
        )

    def recession_probability(
        self, threshold: float = 0.0, *, filtered: bool = False
    ) -> pd.DataFrame:
        """P(intercept < `threshold`), as dates x series. It needs no regime labels.

        It uses the whole sample, or with `filtered` the data up to each date. With
        ``persistent=True`` it dates recessions; without, it flags single bad periods.
        """
        low = (self._components.intercept < _checks.number("threshold", threshold)).astype(float)
        series = range(self.neqs)
        if _checks.flag("filtered", filtered):
            found = [self._filtered(i, low[self._filter_draws, i, :, None])[:, 0] for i in series]
        else:
            found = [share_of_draws(self._labels(i), low[:, i]) for i in series]
        return self._data.by_series(np.clip(found, 0, 1).tolist())

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one) for the regimes of `regimes()`.

        As in statsmodels, columns are this period's regime and rows the next, so columns sum to 1.
        """
        found = {}
        for i, matched in enumerate(self._matched_ls):
            matrix = transition_matrix(
                matched, self._components.weight[:, i], self._draws.rho[:, i]
            )
            found[self.names[i]] = pd.DataFrame(matrix).rename_axis(index="to", columns="from")
        return found

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime), in periods."""
        stay = np.concatenate([np.diag(matrix) for matrix in self.regime_transition.values()])
        with np.errstate(divide="ignore"):
            durations = 1 / np.where(stay > 1 - 1e-12, 0, 1 - stay)
        return pd.Series(durations, regime_index(self._data, self._matched_ls), name="duration")
