"""The plots of predictions, forecasts, impulse responses and variance decompositions."""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._results.plotting import chosen, note_omitted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID_SERIES = 5


class _ByDate:
    if TYPE_CHECKING:
        names: list[Hashable]
        index: pd.Index
        _history: pd.DataFrame

        def _quantiles(self, levels: np.ndarray) -> np.ndarray: ...


class PredictionPlot(_ByDate):
    """The figure of one-step densities."""

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data over the 50, 80 and 95% bands, a panel for each of `series`."""
        from bpvar._plots.bands import LEVELS, plot_prediction

        which = chosen(self.names, series)
        quantiles = self._quantiles(LEVELS)[:, which]
        return plot_prediction(self._history.iloc[:, which], quantiles, fig, ax)


class FanPlot(_ByDate):
    """The figure of a forecast."""

    def plot(
        self,
        *,
        history: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw a fan chart: the recent data, then the median and the 50, 80 and 95% bands.

        Parameters
        ----------
        history : int, optional
            How many rows of data to show. By default three times the horizon, and at least 24.
        series : name or list of names, optional
            By default all.
        fig, ax : optional
            An empty figure, or an Axes for each series.
        """
        from bpvar._plots.bands import LEVELS, plot_fan

        which, rows = chosen(self.names, series), max(24, 3 * len(self.index))
        rows = rows if history is None else _checks.integer("history", history, 1)
        quantiles = self._quantiles(LEVELS)[:, which]
        return plot_fan(self._history.iloc[-rows:, which], self.index, quantiles, fig, ax)


class _ByImpulse:
    names: list[Hashable]
    summary_frame: Callable[..., pd.DataFrame]

    def _ends(self, alpha: float, **kind: bool) -> np.ndarray:
        """As (response, period, impulse, centre or lower or upper)."""
        count = len(self.names)
        return self.summary_frame(alpha, **kind).to_numpy().reshape(count, -1, count, 3)


class ResponsePlot(_ByImpulse):
    """The figure of impulse responses."""

    def plot(
        self,
        orth: bool = False,
        *,
        cumulative: bool = False,
        impulse: Any = None,
        response: Any = None,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw median responses with credible bands: a row per response, a column per impulse.

        Parameters
        ----------
        orth, cumulative, alpha
            As in `conf_int`.
        impulse, response : name or list of names, optional
            By default `series`.
        series : name or list of names, optional
            By default all; with no choice at all, the first five.
        fig, ax : optional
            An empty figure, or an Axes for each panel.
        """
        from bpvar._plots.responses import plot_responses

        names, by_default = self.names, impulse is None and response is None and series is None
        both = chosen(names, names[:_GRID_SERIES] if by_default else series)
        rows = both if response is None else chosen(names, response, "response")
        columns = both if impulse is None else chosen(names, impulse, "impulse")
        values = self._ends(alpha, orth=orth, cumulative=cumulative)[rows][:, :, columns]
        fig = plot_responses([names[i] for i in rows], [names[j] for j in columns], values, fig, ax)
        if ax is not None:
            return fig
        kind = "Cumulative responses" if cumulative else "Responses"
        shock = "a shock of one sd" if orth else "a unit shock"
        fig.suptitle(f"{kind} to {shock}, {100 * (1 - alpha):g}% bands", fontsize="medium")
        return note_omitted(fig, len(both), len(names)) if by_default else fig


class DecompositionPlot(_ByImpulse):
    """The figure of a variance decomposition."""

    def plot(
        self,
        *,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each shock's share, with a band that covers ``1 - alpha``, for each of `series`.

        Of more than six shocks, a panel shows its six largest.
        """
        from bpvar._plots.decomposition import plot_decomposition

        which = chosen(self.names, series)
        responses = [self.names[i] for i in which]
        return plot_decomposition(responses, self.names, self._ends(alpha)[which], fig, ax)
