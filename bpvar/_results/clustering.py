"""The results' answers about regimes."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import at
from bpvar._analyses.regimes import matching, partition
from bpvar._analyses.regimes.matching import Matched
from bpvar._design.panel import pair_index
from bpvar._results.base import PosteriorResults
from bpvar._results.regimes import Regimes, label_regimes, regime_index

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class RegimeResults(PosteriorResults):
    """A fit's regime counts, partitions and probabilities."""

    _ordered = False

    def _fitted_labels(self, i: int) -> np.ndarray:
        return self._run.draws.labels[:, self._run.problem.sample.span(i)]

    def _match(self, i: int, clusters: np.ndarray) -> Matched:
        own = self._components.of(i)
        return matching.match(self._fitted_labels(i), clusters, own.intercept, own.volatility)

    @cached_property
    def _matched_ls(self) -> list[Matched]:
        series = range(self.neqs)
        return [self._match(i, partition.least_squares(self._fitted_labels(i))) for i in series]

    @cached_property
    def _matched_vi(self) -> list[Matched]:
        return [
            self._match(i, partition.variation_of_information(self._fitted_labels(i), ls.partition))
            for i, ls in enumerate(self._matched_ls)
        ]

    def _matched(self, method: str) -> list[Matched]:
        return getattr(self, f"_matched_{_checks.choice('method', method, ('ls', 'vi'))}")

    def _count_table(self, counts: np.ndarray) -> pd.DataFrame:
        table = [np.bincount(own, minlength=counts.max() + 1) / len(own) for own in counts.T]
        frame = pd.DataFrame(np.column_stack(table), columns=self._data.columns)
        return frame.rename_axis("n_regimes").iloc[min(1, counts.min()) :]

    @property
    def n_regimes(self) -> pd.DataFrame:
        """The probability of each number of occupied regimes, a column per series."""
        return self._count_table((self._run.draws.occupancy > 0).sum(axis=2))

    @property
    def n_major_regimes(self) -> pd.DataFrame:
        """Like `n_regimes`, without the clusters of one or two dates or of under 1% of them."""
        limits = [matching.minor_limit(rows) for rows in np.diff(self._run.problem.sample.start)]
        return self._count_table((self._run.draws.occupancy > np.c_[limits]).sum(axis=2))

    def coclustering(self, a: Any, b: Any = None) -> pd.DataFrame:
        """P(same regime) for each two dates: within series `a`, or of `a` (rows) and `b` (columns).

        Across series, "the same" is the same stick, whose atom they share only with common atoms.
        """
        i = self._data.position(a)
        j = i if b is None else self._data.position(b)
        together = matching.coclustering(self._labels(i), self._labels(j))
        return pd.DataFrame(together, self._data.index_of(i), self._data.index_of(j))

    def regimes(self, method: str = "ls", alpha: float = 0.05) -> Regimes:
        """Partition each series' dates into regimes.

        Parameters
        ----------
        method : {"ls", "vi"}
            "ls" is Dahl's least-squares partition, as in the paper: the draw nearest to the
            co-clustering matrix. "vi" minimises the expected variation of information, and keeps
            only the regimes that the data tell apart date by date.
        alpha : float
            The table's intervals cover ``1 - alpha``.
        """
        matched, partitions = self._matched(method), []
        for i, series in enumerate(matched):
            appended = self._labels(i)[:, len(series.partition) :]
            likeliest = (
                matching.regime_probabilities(appended, series).argmax(axis=1)
                if appended.size
                else []
            )
            partitions.append(np.r_[series.partition, likeliest].astype(np.int64))
        alpha = _checks.probability("alpha", alpha)
        return label_regimes(self._data, matched, partitions, method, alpha, self._ordered)

    def _by_regime(self, probabilities: list[np.ndarray]) -> pd.DataFrame:
        columns = [column for series in probabilities for column in series.T]
        owners = [i for i, series in enumerate(probabilities) for _ in series.T]
        return self._data.table(columns, owners, regime_index(self._data, self._matched_ls))

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime), for the regimes of `regimes()`."""
        each = enumerate(self._matched_ls)
        return self._by_regime([matching.regime_probabilities(self._labels(i), m) for i, m in each])

    def atoms_at(self, date: Any) -> pd.DataFrame:
        """Draws of the intercept and volatility at a date: draws x (series, quantity).

        For a mixture, `date` is an index label, and only the groups that have it appear.
        """
        found = {}
        for i, name in enumerate(self.names):
            if (row := self._data.row_of(i, date)) is not None:
                for quantity in ("intercept", "volatility"):
                    values = getattr(self._components, quantity)[:, i]
                    found[name, quantity] = at(values, self._labels(i)[:, row])
        if not found:
            raise ValueError(f"No group has an observation labelled {date!r}.")
        columns = pair_index(list(found), ("series", None))
        return pd.DataFrame(np.column_stack(list(found.values())), columns=columns).rename_axis(
            "draw"
        )

    def _average_density(self, i: int, grid: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def predictive_density(self, grid: Any = None) -> pd.DataFrame:
        """The density of a new observation, as grid x series.

        For a VAR it is the one-step density averaged over the sample's dates, and so comparable
        with a histogram of the series. The default grid spans the data, finest in their bulk.
        """
        points = _default_grid(self._data.sample) if grid is None else _checks.grid(grid)
        density = [self._average_density(i, points) for i in range(self.neqs)]
        return pd.DataFrame(
            np.column_stack(density), pd.Index(points, name="value"), self._data.columns
        )

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Model, regimes, coefficients, concentrations, dependence and convergence.

        Returns a statsmodels `Summary`, with intervals that cover ``1 - alpha``.
        """
        from bpvar._results.summary import summarise

        return summarise(self, _checks.probability("alpha", alpha))


def _default_grid(sample: Any) -> np.ndarray:
    """Even points over everything, and more around each series' own values."""
    points = []
    for i in range(sample.n_series):
        values = sample.values[sample.span(i)]
        low, high = np.nanquantile(values, [0.02, 0.98])
        margin = 0.5 * (high - low)
        points.append(np.linspace(low - margin, high + margin, max(50, 300 // sample.n_series)))
    low, high = np.nanmin(sample.values), np.nanmax(sample.values)
    margin = 0.25 * (high - low) or 1.0
    return np.unique(np.concatenate([*points, np.linspace(low - margin, high + margin, 200)]))
