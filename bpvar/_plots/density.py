"""Histograms with the predictive density and the best normal."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import outliers, style


def grid_for(values: pd.Series, points: int) -> np.ndarray:
    """The points at which to draw a series' density."""
    return np.linspace(*outliers.padded(*outliers.bulk(values), 0.15), points)


def plot_density(
    observed: Sequence[pd.Series], densities: Sequence[pd.Series], fig: Any, ax: Any
) -> Figure:
    """Draw each series' histogram under its density, which is indexed by its grid."""
    count = len(observed)
    fig, axes = style.panels(count, fig, ax, columns=style.small_columns(count), size=(4.0, 2.9))
    for panel, series, density in zip(axes, observed, densities, strict=True):
        values, grid = series.dropna().to_numpy(), density.index.to_numpy()
        bins = np.linspace(grid[0], grid[-1], int(np.clip(3 * np.sqrt(len(values)), 35, 80)) + 1)
        heights = np.histogram(values, bins)[0] / (len(values) * np.diff(bins))
        handles = [
            panel.stairs(heights, bins, fill=True, color="#C8C8C8", linewidth=0),
            *panel.plot(grid, density.to_numpy(), color=style.BLUE, linewidth=1.6),
        ]
        if (sd := values.std()) > 0:
            normal = np.exp(-0.5 * ((grid - values.mean()) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
            handles += panel.plot(grid, normal, "--", color=style.INK, linewidth=1.0)
        panel.set_xlim(grid[0], grid[-1])
        panel.set_ylim(0, 1.25 * max(heights.max(), density.max()))
        for side, off in ((-1, values[values < grid[0]]), (1, values[values > grid[-1]])):
            if len(off):
                farthest = style.number(side * (side * off).max())
                text = f"{len(off)} values,\nto {farthest}" if len(off) > 1 else farthest
                outliers.mark_sideways(panel, side, 0.16, text)
        panel.set_ylabel("Density", fontsize="small")
        panel.set_xlabel(style.short(series.name), fontsize="small", **style.PLAIN)
        style.title(panel, f"{style.short(series.name)}: data and predictive density", 44)
        if panel is axes[0]:
            labels = ["Data", "Predictive", "Best normal"][: len(handles)]
            style.legend(panel, handles, labels, loc="upper center", ncols=3, columnspacing=1)
    return fig
