"""The historical decomposition, labelled."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.historical import contributions
from bpvar._analyses.prediction.impulse import sources
from bpvar._analyses.prediction.linear import batches
from bpvar._docstrings import documented
from bpvar._draws.draws import spaced
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit
from bpvar._results.forecasts.bands import dated_frame, describe, rows_between
from bpvar._results.intervals import WITH_MEAN, interval_frame, product_index

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_NUMBERS = 10_000_000  # the draws are thinned to about this many contributions
_FEWEST_DRAWS, _MOST_DRAWS = 50, 1000


@documented()
class HistoricalDecomposition:
    """Each value of the sample, split into what each source has contributed to it.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    sources : list
        "baseline", the path from the first lags with average intercepts and no shocks; "exog", or
        one for each, as "exog: oil"; "regimes", the intercepts' departures from their averages;
        "cycle" and "trend"; the series' own shocks, as "US shock"; and "common shock". A model has
        only the sources that apply to it. Where slopes switch, each date's own slopes carry the
        sources forward.
    """

    def __init__(self, fit: Fit, each_exog: bool) -> None:
        data, n_draws = fit.panel, len(fit.run.draws)
        self.index: pd.Index = data.index
        self.names: list[Hashable] = list(data.names)
        exog = [] if data.exog is None else [f"exog: {name}" for name in data.exog.columns]
        axes = {"dates": len(self.index), "series": len(self.names)}
        axes["sources"] = len(self.names) + 4 + len(exog)
        cure = "Fit fewer series or dates, or use fevd(), which has no axis of dates."
        _limits.size("This decomposition", axes | {"draws": min(n_draws, _FEWEST_DRAWS)}, cure)
        each = math.prod(axes.values())
        which = spaced(n_draws, int(np.clip(_USUAL_NUMBERS // each, _FEWEST_DRAWS, _MOST_DRAWS)))
        for batch in batches(len(which), each):
            mixture = Components(*(array[which[batch]] for array in fit.components))
            others, drawn = contributions(
                data.sample, fit.draws.take(which[batch]), mixture, exog if each_exog else None
            )
            if batch.start == 0:
                self._drawn = np.empty((len(which), *drawn.shape[1:]))
            self._drawn[batch] = drawn
        own = [f"{name} shock" for name in self.names]
        common = [f"{name} shock" for name in sources(data.sample, fit.run.draws)[0]]
        self.sources = others + own + [f"the {name}" if name in own else name for name in common]
        self._own = range(len(others) - 1, len(others) - 1 + len(own))  # the baseline left out
        self._observed = data.observed

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    @property
    def contributions(self) -> pd.DataFrame:
        """The posterior means, as dates x (series, source).

        Over the sources they add up to the data, and in a gap to its nowcast.
        """
        return dated_frame(self.index, self.names, self._drawn.mean(axis=0), self.sources, "source")

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The contributions as a table, with credible intervals.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            `mean`, `lower` and `upper` by (series, date, source).
        """
        index = product_index(series=self.names, date=self.index, source=self.sources)
        return interval_frame(self._drawn.transpose(0, 2, 1, 3), index, alpha, WITH_MEAN)

    def plot(
        self,
        start: Any = None,
        end: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Stack the contributions under the data less the baseline.

        Of more than four series, a panel shows its three largest shocks and the sum of the rest;
        likewise of more than three exog.

        Parameters
        ----------
        start, end : date, optional
            The first and last date. With either, the scale covers every bar. Over the whole
            sample, a few extreme dates such as April 2020 run off the scale and are marked.
        {series, fig, ax}

        {returns_figure}
        """
        from bpvar._plots.shocks import plot_history

        which = chosen(self.names, series)
        first, last = rows_between(self.index, start, end)
        parts = self._drawn[:, first:last].mean(axis=0)[:, which]
        departures = self._observed.iloc[first:last, which] - parts[..., 0]
        whole = start is None and end is None
        return plot_history(departures, parts[..., 1:], self.sources[1:], self._own, whole, fig, ax)
