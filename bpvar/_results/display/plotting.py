"""Choosing the series and dates to show, and the plots of the chains and of the data."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bpvar._dates.calendar import locate
from bpvar._frames.cleaning import has_names, read_table
from bpvar._results.base import Results
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def chosen(names: Sequence[Hashable], wanted: Any, what: str = "series") -> list[int]:
    """The positions of one name or of a list of them; of all for None."""
    names = list(names)
    if wanted is None:
        return list(range(len(names)))
    one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    wanted = [wanted] if one or (isinstance(wanted, tuple) and wanted in names) else list(wanted)
    for name in wanted:
        if name not in names:
            raise ValueError(f"{what} has the unknown name {name!r}. Choose from {names}.")
    if not wanted:
        raise ValueError(f"{what} is empty. Choose from {names}.")
    return list(dict.fromkeys(map(names.index, wanted)))


def window(index: pd.Index, start: Any, end: Any) -> slice:
    """The rows from `start` through `end`."""
    first = 0 if start is None else locate(index, start)
    last = len(index) if end is None else locate(index, end, "right") + 1
    if first >= last:
        raise ValueError(f"start ({start}) is after end ({end}).")
    return slice(first, last)


def note_omitted(fig: "Figure", shown: int, total: int, argument: str = "series") -> "Figure":
    """Say so on a figure that by default shows only the first series."""
    if shown < total:
        text = f"The first {shown} of {total} series. Choose others with {argument}=."
        fig.supxlabel(text, fontsize="small")
    return fig


def observed_series(fit: Fit, series: Any = None) -> list[int]:
    """The chosen series; by default all but the quarterly ones, whose months are never seen."""
    latent, which = fit.data.sample.latent, chosen(fit.names, series)
    if series is not None and latent[which].any():
        raise ValueError(
            f"{fit.names[which[latent[which].argmax()]]!r} is quarterly, and has no monthly values "
            "to set against the model. Choose monthly series, or see nowcast() for its months."
        )
    return [i for i in which if not latent[i]]


@documented()
class DataPlotMethods(Results):
    """Plots of a VAR's data."""

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data, as statsmodels' VAR does.

        {plot_of_series}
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
