"""The methods of results that date the business cycle."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from bpvar._docstrings import documented
from bpvar._results.base import Results
from bpvar._results.cycle import dating
from bpvar._results.cycle.dating import BusinessCycle
from bpvar._results.display import plotting_var

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented()
class CycleMethods(Results):
    """Recessions and expansions."""

    def recession_probability(
        self, threshold: float = 0.0, *, filtered: bool = False
    ) -> pd.DataFrame:
        """The probability of recession, as dates x the series that have a phase.

        It uses the whole sample, or with `filtered` the data up to each date. A fit without
        ``cycle=True`` warns, and gives P(intercept < `threshold`), with the other series and the
        exog at their means.
        """
        return dating.recession_probability(self._fit, threshold, filtered)

    def business_cycle(self, alpha: float = 0.05, *, threshold: float = 0.5) -> BusinessCycle:
        """Peaks and troughs, the current phase, and the concordance and lead between series.

        It needs ``cycle=True``. A recession is listed if its probability passes `threshold` at
        some date. Intervals cover ``1 - alpha``.
        """
        return dating.business_cycle(self._fit, alpha, threshold)

    def plot_business_cycle(
        self,
        recessions: Any = None,
        *,
        start: Any = None,
        end: Any = None,
        method: str | None = None,
        threshold: float = 0.0,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each series above its probability of recession and the model's turning points.

        Without a cycle it is coloured by regime, above the one-step chance of negative growth.

        Parameters
        ----------
        recessions : DataFrame or dict, optional
            Official recessions to shade: columns `peak` and `trough`, as from
            `datasets.load_nber`, or such a frame for each of some series.
        start, end : date, optional
            The first and last dates to show.
        method, threshold : optional
            Without a cycle: the partition, as in `regimes`, and what counts as negative growth.
        series : name or list of names, optional
            By default all; with a cycle, those that have a phase.
        fig, ax : optional
            An empty figure, or an Axes for each series.
        """
        fit, rows = self._fit, plotting_var.window(self._fit.panel.index, start, end)
        if not fit.settings.cycle:
            return plotting_var.plot_by_regime(
                fit, recessions, rows, method, threshold, series, fig, ax
            )
        if method is not None or threshold:
            raise ValueError(
                "With a cycle the figure shows phases: leave out method and threshold."
            )
        return plotting_var.plot_by_phase(fit, recessions, rows, series, fig, ax)
