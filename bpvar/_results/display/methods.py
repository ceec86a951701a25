"""The methods of results that show the whole fit, and its data."""

from typing import TYPE_CHECKING, Any

from bpvar._docstrings import documented
from bpvar._results.base import Results
from bpvar._results.display import plotting_var

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


@documented()
class SummaryMethods(Results):
    """The summary of any model."""

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The state of each economy, the regimes, the coefficients and convergence.

        Returns a statsmodels `Summary`, with intervals that cover ``1 - alpha``.
        """
        from bpvar._results.display.summary import summarise

        return summarise(self._fit, alpha)


@documented()
class DataPlotMethods(Results):
    """Plots of a VAR's data."""

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data, as statsmodels' VAR does."""
        return self.plot_data(series=series, fig=fig, ax=ax)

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
        return plotting_var.plot_data(self._fit, levels, series, fig, ax)
