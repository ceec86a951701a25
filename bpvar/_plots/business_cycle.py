"""Growth coloured by regime, above the probability of recession."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.axes_grid1 import make_axes_locatable

from bpvar._plots import colours, outliers, style

_HEIGHTS = (3.4, 1.0)


class Cycle(NamedTuple):
    """One series' part of the figure."""

    growth: pd.Series
    labels: np.ndarray
    table: pd.DataFrame  # the regimes, with a `colour` column
    probability: np.ndarray
    official: np.ndarray | None  # True in recessions


def plot_business_cycle(cycles: Sequence[Cycle], threshold: float, fig: Any, ax: Any) -> Figure:
    """Draw each series in a panel, with a strip for the probability under it."""
    fig, pairs = _panels(len(cycles), fig, ax)
    for cycle, (panel, strip) in zip(cycles, pairs, strict=True):
        x = style.time_axis(strip.xaxis, cycle.growth.index)
        strip.set_xlim(outliers.padded(x[0], x[-1], 0.01))
        panel.tick_params(labelbottom=False)
        panel.xaxis.get_offset_text().set_visible(False)
        _growth(panel, x, cycle)
        strip.stairs(cycle.probability, style.edges(x), fill=True, color="#444444", linewidth=0)
        strip.set(ylim=(0, 1), yticks=[0, 1])
        label = f"P(intercept\n< {style.number(threshold)})" if threshold else "P(recession)"
        strip.set_ylabel(label, fontsize="x-small")
        if cycle.official is not None:
            changes = np.flatnonzero(np.diff(np.r_[False, cycle.official, False]))
            for start, end in style.edges(x)[changes].reshape(-1, 2):
                for part in (panel, strip):
                    part.axvspan(start, end, color=style.SHADE, linewidth=0, zorder=0)
            if len(changes):
                shade = [Patch(color=style.SHADE)]
                style.legend(strip, shade, ["Official recession"], beside=True)
    return fig


def _panels(count: int, fig: Any, ax: Any) -> tuple[Figure, list[tuple[Axes, Axes]]]:
    if ax is not None:
        fig, axes = style.panels(count, fig, ax)
        return fig, [(one, _split_off_strip(one)) for one in axes]
    columns = style.wide_columns(count)
    rows = math.ceil(count / columns)
    fig = style.figure(fig, (9.0 if columns == 1 else 7.0 * columns, 3.3 * rows + 0.1))
    grid, pairs = fig.add_gridspec(2 * rows, columns, height_ratios=_HEIGHTS * rows), []
    for k in range(count):
        row, column = divmod(k, columns)
        panel = style.tidy(fig.add_subplot(grid[2 * row, column]))
        pairs.append((panel, style.tidy(fig.add_subplot(grid[2 * row + 1, column], sharex=panel))))
    return fig, pairs


def _split_off_strip(ax: Axes) -> Axes:
    if (place := ax.get_subplotspec()) is None:
        return make_axes_locatable(ax).append_axes("bottom", "28%", pad=0.1, sharex=ax)
    grid = place.subgridspec(2, 1, height_ratios=_HEIGHTS)
    ax.set_subplotspec(grid[0])
    return ax.figure.add_subplot(grid[1], sharex=ax)


def _growth(ax: Axes, x: np.ndarray, cycle: Cycle) -> None:
    inks = np.array(cycle.table["colour"].tolist())[cycle.labels]
    span = outliers.bulk(cycle.growth)
    outliers.draw_series(ax, x, cycle.growth, span, inks, color="#777777", linewidth=0.5)
    if span[0] < 0 < span[1]:
        ax.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
    size, y = float(np.clip(4000 / len(x), 2, 16)), cycle.growth.to_numpy()
    known = np.isfinite(y)
    inks, minor = inks[known], inks[known] == colours.MINOR
    ax.scatter(
        x[known],
        y[known],
        size,
        np.where(minor, "#FFFFFF", inks),
        edgecolors=np.where(minor, inks, "#444444").tolist(),
        linewidths=np.where(minor, 0.8, 0.25 * (size > 10)).tolist(),
        zorder=3,
    )
    style.title(ax, cycle.growth.name, 60)
    shown, labels = colours.regime_legend(cycle.table)
    handles = [
        Line2D([], [], ls="", marker="o", ms=5, color=c, mfc="white" if c == colours.MINOR else c)
        for c in shown
    ]
    columns = math.ceil(len(labels) / 9)
    style.legend(ax, handles, labels, beside=True, title=colours.LEGEND_TITLE, ncols=columns)
