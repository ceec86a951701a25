"""Coefficients by date, above the probabilities of their regimes."""

from itertools import cycle, islice
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bpvar._options.slopes.results import SlopeRegimes
from bpvar._plots import style
from bpvar._plots.regimes import stack_probabilities


def plot_slopes(
    found: SlopeRegimes, which: list[int], kept: list[int], alpha: float, fig: Any, ax: Any
) -> Figure:
    """Draw the `kept` regressors' paths, in a column for each of some series."""
    names, regressors = [found.names[i] for i in which], [found.regressors[j] for j in kept]
    paths, index, columns = found._bands(which, kept, alpha), found._fit.panel.index, len(which)
    probabilities = [found._paths[i].probabilities for i in which]
    size = (8.0 if columns == 1 else 5.0, 1.9)
    fig, axes = style.panels((len(regressors) + 1) * columns, fig, ax, columns=columns, size=size)
    for k, panel in enumerate(axes):
        j, i = divmod(k, columns)
        x, name = style.time_axis(panel.xaxis, index, 9 if columns == 1 else 7), names[i]
        if j == len(regressors):
            inks = list(islice(cycle(style.PALETTE), probabilities[i].shape[1]))
            stack_probabilities(panel, index, probabilities[i], inks)
            style.label(panel, y="Probability")
            handles, labels = [Patch(color=ink) for ink in inks], [*map(str, range(len(inks)))]
            style.legend(panel, handles, labels, beside=True, title="Regime")
            style.title(panel, f"{style.short(name, 26)}: regimes of the slopes", 50)
            continue
        style.draw_band(panel, x, paths[i, j], style.INK)
        if paths[i, j].min() < 0 < paths[i, j].max():
            panel.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
        panel.set_xlim(*style.edges(x)[[0, -1]])
        style.label(panel, y="Coefficient")
        style.title(panel, f"{style.short(regressors[j], 26)} → {style.short(name, 26)}", 50)
    return style.headed(fig, ax, f"Coefficients by date: medians and {100 * (1 - alpha):g}% bands")
