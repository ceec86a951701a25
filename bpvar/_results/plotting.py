"""The plots that a VAR and a mixture share. Matplotlib is imported when one is called."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._analyses.regimes import matching
from bpvar._results.clustering import RegimeResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAP_ROWS = 500
_TRACED_SERIES = 4
_TRACED = ("n_regimes", "const", "log_volatility", "persistence")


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


def note_omitted(fig: "Figure", shown: int, total: int, argument: str = "series") -> "Figure":
    """Say so on a figure that by default shows only the first series."""
    if shown < total:
        text = f"The first {shown} of {total} series. Choose others with {argument}=."
        fig.supxlabel(text, fontsize="small")
    return fig


class RegimePlots(RegimeResults):
    """Figures of a fit's density, regimes and chains."""

    def _values(self, i: int) -> pd.Series:
        sample = self._data.sample
        return pd.Series(sample.values[sample.span(i)], self._data.index_of(i), name=self.names[i])

    def _coloured(
        self, which: list[int], method: str = "ls", alpha: float = 0.05
    ) -> dict[Hashable, pd.DataFrame]:
        """The chosen series' regime tables, with each regime's `colour`."""
        from bpvar._plots import colours

        def own(table: pd.DataFrame, matched: list[matching.Matched], i: int) -> pd.DataFrame:
            start = sum(series.size for series in matched[:i])
            return table.iloc[start : start + matched[i].size].droplevel(0)

        table, matched, found = self.regimes(method, alpha).table, self._matched(method), {}
        reference = table if method == "ls" else self.regimes().table
        for i in which:
            part = own(table, matched, i)
            inks = colours.regime_colours(own(reference, self._matched_ls, i))
            if method != "ls":
                shared = np.zeros((len(part), len(inks)))
                np.add.at(shared, (matched[i].partition, self._matched_ls[i].partition), 1)
                inks = colours.matching_colours(part, shared, inks)
            found[self.names[i]] = part.assign(colour=inks)
        return found

    def plot_predictive_density(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw each series' histogram, its `predictive_density` and the best normal.

        Parameters
        ----------
        series : name or list of names, optional
            By default all.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.
        ax : Axes or sequence of Axes, optional
            One for each panel, in place of `fig`.
        """
        from bpvar._plots.density import grid_for, plot_density

        which, observed, densities = chosen(self.names, series), [], []
        for i in which:
            observed.append(self._values(i))
            grid = grid_for(observed[-1], 400 if len(which) <= 4 else 150)
            densities.append(pd.Series(self._average_density(i, grid), grid))
        return plot_density(observed, densities, fig, ax)

    def plot_n_regimes(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw `n_regimes` beside `n_major_regimes`, a panel for each of `series`."""
        from bpvar._plots.counts import plot_counts

        which = chosen(self.names, series)
        every, major = self.n_regimes.iloc[:, which], self.n_major_regimes.iloc[:, which]
        return plot_counts(every, major, fig, ax)

    def plot_coclustering(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Map `coclustering` within each of `series` (by default the first two) and between them.

        Long samples are thinned to 500 evenly spaced rows. A mixture's observations are sorted
        by value. `ax` needs an Axes for each map: three for two series.
        """
        from bpvar._plots.coclustering import plot_coclustering

        which = chosen(self.names, self.names[:2] if series is None else series)
        labels, axis = {}, {}
        for i in which:
            values = self._values(i)
            order = np.arange(len(values)) if self._ordered else np.argsort(values.to_numpy())
            index = values.index if self._ordered else pd.RangeIndex(1, len(values) + 1)
            kept = np.linspace(0, len(values) - 1, min(len(values), _MAP_ROWS)).round().astype(int)
            labels[i] = self._labels(i)[:, order[kept]]
            axis[i] = index[kept].rename(str(self.names[i]))
        maps = [
            pd.DataFrame(matching.coclustering(labels[i], labels[j]), axis[i], axis[j])
            for i, j in [*zip(which, which, strict=True), *combinations(which, 2)]
        ]
        fig = plot_coclustering(maps, "" if self._ordered else ", by rank", fig, ax)
        return note_omitted(fig, len(which), self.neqs) if series is None else fig

    def plot_regimes(
        self,
        method: str = "ls",
        alpha: float = 0.05,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
    ) -> "Figure":
        """Draw the intercepts and volatilities of `regimes(method, alpha)` with their intervals.

        Minor clusters are grey and hollow.
        """
        from bpvar._plots.regimes import plot_regimes

        return plot_regimes(self._coloured(chosen(self.names, series), method, alpha), fig)

    def plot_trace(
        self,
        quantities: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the chains, a panel for each quantity.

        Parameters
        ----------
        quantities : str or list of str, optional
            Rows of `diagnostics()`. By default the concentrations and, for each of `series`,
            every row but the coefficients.
        series : name or list of names, optional
            By default the first four.
        fig, ax : optional
            An empty figure, or an Axes for each panel.
        """
        from bpvar._plots.trace import plot_trace

        rows, by_default = list(self._watched), quantities is None and series is None
        if quantities is None:
            which = chosen(self.names, self.names[:_TRACED_SERIES] if by_default else series)
            own = {f"{kind}[{self.names[i]}]" for kind in _TRACED for i in which}
            shared = {"var_scale", *(f"alpha[{j + 1}]" for j in range(max(2, len(which))))}
            quantities = [row for row in rows if row in own | shared]
        elif series is not None:
            raise ValueError("Give quantities or series, not both.")
        draws = {rows[k]: self._watched[rows[k]] for k in chosen(rows, quantities, "quantities")}
        fig = plot_trace(draws, self._mixing, fig, ax)
        return note_omitted(fig, _TRACED_SERIES, self.neqs) if by_default else fig
