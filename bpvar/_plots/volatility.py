"""The path of volatility."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import style


def plot_volatility(
    names: Sequence[Hashable],
    index: pd.Index,
    paths: Sequence[np.ndarray],
    alpha: float,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw each series' median, lower and upper end, given as (3, dates)."""
    columns = style.wide_columns(len(names))
    size = (8.0 if columns == 1 else 5.0, 2.4)
    fig, axes = style.panels(len(names), fig, ax, columns=columns, size=size)
    for panel, name, (median, lower, upper) in zip(axes, names, paths, strict=True):
        x = style.time_axis(panel.xaxis, index, 9 if columns == 1 else 7)
        band = panel.fill_between(x, lower, upper, color=style.BLUE, alpha=0.22, linewidth=0)
        (line,) = panel.plot(x, median, color=style.BLUE, linewidth=1.1)
        panel.margins(x=0.01)
        style.log_axis(panel, lower.min() / 1.1, upper.max() * 1.1, "y")
        panel.set_ylabel("Sd of the shock (log scale)", fontsize="small")
        style.title(panel, f"{style.short(name)}: volatility", 60)
        if panel is axes[0]:
            style.legend(panel, [line, band], ["Median", f"{100 * (1 - alpha):g}% band"], ncols=2)
    return fig
