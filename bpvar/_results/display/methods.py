"""The methods of results that show the whole fit, and its data."""

from typing import TYPE_CHECKING, Any

from bpvar._docstrings import documented
from bpvar._frames.coercion import has_names, read_table
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen
from bpvar._results.forecasts import periods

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
        from bpvar._plots.diagnostics import plot_data

        fit, which = self._fit, chosen(self._fit.names, series)
        growth, every = fit.panel.endog.iloc[:, which], periods.row_labels(fit.panel)
        every[fit.panel.n_monthly :] = ["Growth per quarter"] * fit.panel.n_quarterly
        labels = [every[i] for i in which]
        if levels is None:
            return plot_data(growth, labels, None, fig, ax)
        table = read_table(levels, "levels")
        if not has_names(levels) and table.shape[1] == fit.n_series:
            table.columns = fit.panel.columns
        given = list(table.columns)
        for name in growth.columns:
            if name not in given:
                raise ValueError(f"levels has no column {name!r}. Its columns are {given}.")
        table = table.iloc[:, list(map(given.index, growth.columns))]
        return plot_data(growth, labels, table, fig, ax)
