"""The plots that a VAR and a mixture share. Matplotlib is imported when one is called."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._analyses.regimes import matching
from bpvar._dates.calendar import locate
from bpvar._results.fit import Fit
from bpvar._results.regimes import clustering
from bpvar._results.regimes.table import regime_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAP_ROWS = 500
_TRACED_SERIES = 4
_TRACED: tuple[str, ...] = ("n_regimes", "const", "log_volatility", "persistence")
_TRACED += ("recession_share", "log_variance_sd")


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


def coloured(
    fit: Fit, which: list[int], method: Any = None, alpha: float = 0.05, n: Any = None
) -> dict[Hashable, pd.DataFrame]:
    """The chosen series' regime tables, with each regime's `colour`."""
    from bpvar._plots import colours

    found = {}
    for i in which:
        matched, usual = fit.partitions.of(i, method, n), fit.partitions.of(i)
        table = regime_table(fit, i, matched, alpha)
        inks = colours.regime_colours(regime_table(fit, i, usual))
        if matched is not usual:
            shared = np.zeros((matched.size, usual.size))
            np.add.at(shared, (matched.partition, usual.partition), 1)
            inks = colours.matching_colours(table, shared, inks)
        found[fit.names[i]] = table.assign(colour=inks)
    return found


def observed_series(fit: Fit, series: Any = None) -> list[int]:
    """The chosen series; by default all but the quarterly ones, whose months are never seen."""
    latent, which = fit.data.sample.latent, chosen(fit.names, series)
    if series is not None and latent[which].any():
        raise ValueError(
            f"{fit.names[which[latent[which].argmax()]]!r} is quarterly, and has no monthly values "
            "to set against the model. Choose monthly series, or see nowcast() for its months."
        )
    return [i for i in which if not latent[i]]


def plot_predictive_density(fit: Fit, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """Histograms under the predictive density."""
    from bpvar._plots.density import grid_for, plot_density

    which, observed, densities = observed_series(fit, series), [], []
    for i in which:
        observed.append(fit.values(i))
        grid = grid_for(observed[-1], 400 if len(which) <= 4 else 150)
        densities.append(pd.Series(clustering.average_density(fit, i, grid), grid))
    return plot_density(observed, densities, fig, ax)


def plot_n_regimes(fit: Fit, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """Bars for the number of regimes."""
    from bpvar._plots.counts import plot_counts

    which = chosen(fit.names, series)
    every, major = (
        clustering.n_regimes(fit).iloc[:, which],
        clustering.n_major_regimes(fit).iloc[:, which],
    )
    return plot_counts(every, major, fig, ax)


def plot_coclustering(fit: Fit, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """Maps of P(same regime)."""
    from bpvar._plots.coclustering import plot_coclustering

    which = chosen(fit.names, fit.names[:2] if series is None else series)
    labels, axis = {}, {}
    for i in which:
        values = fit.values(i)
        order = np.arange(len(values)) if fit.ordered else np.argsort(values.to_numpy())
        index = values.index if fit.ordered else pd.RangeIndex(1, len(values) + 1)
        kept = np.linspace(0, len(values) - 1, min(len(values), _MAP_ROWS)).round().astype(int)
        labels[i] = fit.labels(i)[:, order[kept]]
        axis[i] = index[kept].rename(str(fit.names[i]))
    maps = [
        pd.DataFrame(matching.coclustering(labels[i], labels[j]), axis[i], axis[j])
        for i, j in [*zip(which, which, strict=True), *combinations(which, 2)]
    ]
    fig = plot_coclustering(maps, "" if fit.ordered else ", by rank", fig, ax)
    return note_omitted(fig, len(which), fit.n_series) if series is None else fig


def plot_regimes(
    fit: Fit, method: Any, alpha: float, n: Any, series: Any, fig: "Figure | None"
) -> "Figure":
    """The regime table as points with intervals."""
    from bpvar._plots.regimes import plot_regimes

    return plot_regimes(coloured(fit, chosen(fit.names, series), method, alpha, n), alpha, fig)


def plot_trace(fit: Fit, quantities: Any, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """The chains."""
    from bpvar._plots.trace import plot_trace

    rows, by_default = list(fit.watched), quantities is None and series is None
    if quantities is None:
        which = chosen(fit.names, fit.names[:_TRACED_SERIES] if by_default else series)
        own = {f"{kind}[{fit.names[i]}]" for kind in _TRACED for i in which}
        shared = {"var_scale", *(f"alpha[{j + 1}]" for j in range(max(2, len(which))))}
        quantities = [row for row in rows if row in own | shared]
    elif series is not None:
        raise ValueError("Give quantities or series, not both.")
    draws = {rows[k]: fit.watched[rows[k]] for k in chosen(rows, quantities, "quantities")}
    fig = plot_trace(draws, fit.mixing, fig, ax)
    return note_omitted(fig, _TRACED_SERIES, fit.n_series) if by_default else fig
