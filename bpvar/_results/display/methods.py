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
        """Summarise the fit: the answer on the first screen, and the model's workings after it.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or export it with `as_text`, `as_html`, `as_latex` or `as_csv`.

        Examples
        --------
        {example_fit}
        >>> text = res.summary().as_text()
        """
        from bpvar._results.display.summary import summarise

        return summarise(self._fit, alpha)


@documented()
class DataPlotMethods(Results):
    """Plots of a VAR's data."""

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data, as statsmodels' VAR does.

        Parameters
        ----------
        {series, fig, ax}

        {returns_figure}
        """
        return self.plot_data(series=series, fig=fig, ax=ax)

    def plot_data(
        self, levels: Any = None, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw the model's data.

        Parameters
        ----------
        levels : DataFrame, optional
            The levels that were passed to `bpvar.growth`, to draw beside the growth rates.
        {series, fig, ax}

        {returns_figure}
        """
        return plotting_var.plot_data(self._fit, levels, series, fig, ax)
