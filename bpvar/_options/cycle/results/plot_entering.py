"""The chance of entering recession over time."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from bpvar._options.cycle.results.plot import shade
from bpvar._plots import style


def plot_entry(
    parts: Sequence[tuple[Hashable, np.ndarray, np.ndarray | None]],
    index: pd.Index,
    alpha: float,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw each (name, mean and interval by row, official recessions or None)."""
    fig, axes = style.panels(len(parts), fig, ax, columns=style.wide_columns(len(parts)))
    for panel, (name, (mean, lower, upper), official) in zip(axes, parts, strict=True):
        x = style.time_axis(panel.xaxis, index)
        band = panel.fill_between(x, lower, upper, color=style.VERMILION, alpha=0.25, linewidth=0)
        handles: list[Any] = [*panel.plot(x, mean, color=style.VERMILION, linewidth=1), band]
        labels = ["Mean", f"{100 * (1 - alpha):g}% interval"]
        if shade([panel], x, official):
            handles.append(Patch(color=style.SHADE))
            labels.append("Official recession")
        panel.margins(x=0.01)
        panel.set_ylim(0, 1.25 * upper.max())
        panel.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        panel.set_ylabel("Chance per period", fontsize="small")
        style.title(panel, f"{style.short(name)}: entering recession from an expansion", 80)
        if panel is axes[0]:
            style.legend(panel, handles, labels, ncols=3, loc="upper right")
    return fig
