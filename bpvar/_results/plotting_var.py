"""The plots of a VAR, which run over time."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import at
from bpvar._analyses.regimes.matching import share_of_draws
from bpvar._dates.calendar import format_date, locate
from bpvar._frames.coercion import has_names, read_table
from bpvar._results.dynamics import DynamicResults
from bpvar._results.plotting import RegimePlots, chosen
from bpvar.datasets import recession_indicator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bpvar._results.prediction import Prediction


class VARPlots(DynamicResults, RegimePlots):
    """Figures of a VAR's data, predictions and regimes by date."""

    if TYPE_CHECKING:

        def get_prediction(self, start: Any = None, end: Any = None) -> "Prediction": ...

    def plot_data(
        self, levels: Any = None, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw the model's data.

        Parameters
        ----------
        levels : DataFrame, optional
            The levels that were passed to `bpvar.growth`, to draw beside the growth rates.
        series : name or list of names, optional
            By default all.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.
        ax : Axes or sequence of Axes, optional
            One for each panel, in place of `fig`.
        """
        from bpvar._plots.data import plot_data

        which = chosen(self.names, series)
        growth = self._data.endog.iloc[:, which]
        if levels is None:
            return plot_data(growth, None, fig, ax)
        table = read_table(levels, "levels")
        if not has_names(levels) and table.shape[1] == self.neqs:
            table.columns = self._data.columns
        given = list(table.columns)
        for name in growth.columns:
            if name not in given:
                raise ValueError(f"levels has no column {name!r}. Its columns are {given}.")
        return plot_data(growth, table.iloc[:, list(map(given.index, growth.columns))], fig, ax)

    def plot_prediction(
        self,
        start: Any = None,
        end: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the data over the 50, 80 and 95% bands of `get_prediction(start, end)`."""
        return self.get_prediction(start, end).plot(series=series, fig=fig, ax=ax)

    def plot_atoms(
        self, dates: Any = None, *, series: Any = None, fig: "Figure | None" = None
    ) -> "Figure":
        """Draw the posterior of the intercept and volatility at some dates, scaled to its peak.

        Parameters
        ----------
        dates : date or list of dates, optional
            By default an ordinary date of expansion, and the date of weak growth with the lowest
            intercept. Outliers, such as April 2020, are passed over.
        series : name or list of names, optional
            By default all.
        fig : Figure, optional
            An empty figure to draw in.
        """
        from bpvar._plots.atoms import plot_atoms, telling_rows

        which, index, mixture = chosen(self.names, series), self._data.index, self._components
        if dates is None:
            means = [share_of_draws(self._labels(i), mixture.intercept[:, i]) for i in which]
            rows = list(telling_rows(self._data.observed.to_numpy()[:, which], np.transpose(means)))
            kinds = ["Expansion, ", "Recession, "]
        else:
            several = isinstance(dates, Iterable) and not isinstance(dates, str)
            rows = [locate(index, date) for date in (dates if several else [dates])]
            kinds = [""] * len(rows)
        if not rows:
            raise ValueError("dates is empty. Give at least one date, or None.")
        labels = [kind + format_date(index, row) for kind, row in zip(kinds, rows, strict=True)]
        draws = [
            [
                [at(values[:, i], self._labels(i)[:, row]) for row in rows]
                for values in (mixture.intercept, mixture.volatility)
            ]
            for i in which
        ]
        return plot_atoms([self.names[i] for i in which], labels, np.array(draws), fig)

    def plot_business_cycle(
        self,
        recessions: Any = None,
        *,
        method: str = "ls",
        threshold: float = 0.0,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each series coloured by regime, above its probability of recession.

        Parameters
        ----------
        recessions : DataFrame or dict, optional
            Official recessions to shade: columns `peak` and `trough`, as from
            `datasets.load_nber`, or such a frame for each of some series.
        method : {"ls", "vi"}
            The partition, as in `regimes`.
        threshold : float
            As in `recession_probability`.
        series : name or list of names, optional
            By default all.
        fig, ax : optional
            An empty figure, or an Axes for each series.
        """
        from bpvar._plots.business_cycle import Cycle, plot_business_cycle

        which, official = chosen(self.names, series), self._official(recessions)
        tables, labels = self._coloured(which, method), self.regimes(method).labels.to_numpy()
        probability = self.recession_probability(threshold).to_numpy()
        cycles = [
            Cycle(self._values(i), labels[:, i], table, probability[:, i], official.get(name))
            for i, (name, table) in zip(which, tables.items(), strict=True)
        ]
        return plot_business_cycle(cycles, threshold, fig, ax)

    def _official(self, recessions: Any) -> dict[Any, np.ndarray]:
        if recessions is None:
            return {}
        if not isinstance(recessions, Mapping):
            recessions = dict.fromkeys(self.names, recessions)
        for name, frame in recessions.items():
            chosen(self.names, [name], "recessions")
            if not isinstance(frame, pd.DataFrame) or not {"peak", "trough"} <= set(frame.columns):
                raise ValueError(
                    "recessions must be a DataFrame with the columns peak and trough, as from "
                    "bpvar.datasets.load_nber(), or a dict of such frames by series."
                )
        index = self._data.index
        return {name: recession_indicator(index, f).to_numpy() for name, f in recessions.items()}

    def plot_regime_probabilities(
        self,
        *,
        filtered: bool = False,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Stack smoothed (or `filtered`) regime probabilities, from the lowest intercept up."""
        from bpvar._plots.probabilities import plot_probabilities

        which = chosen(self.names, series)
        if _checks.flag("filtered", filtered):
            frame = self.filtered_marginal_probabilities
        else:
            frame = self.smoothed_marginal_probabilities
        starts = np.cumsum([0, *(matched.size for matched in self._matched_ls)])
        shares = [frame.iloc[:, starts[i] : starts[i + 1]] for i in which]
        return plot_probabilities(self._coloured(which), shares, fig, ax)
