"""The probability of each regime over time."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bpvar._plots import colours, style


def plot_probabilities(
    tables: Mapping[Hashable, pd.DataFrame],
    shares: Sequence[pd.DataFrame],
    filtered: bool,
    fig: Any,
    ax: Any,
) -> Figure:
    """Stack each series' `shares` (dates x regimes) in the colours of its regime table."""
    columns = style.wide_columns(len(tables))
    size = (9.0 if columns == 1 else 6.5, 2.5)
    fig, axes = style.panels(len(tables), fig, ax, columns=columns, size=size)
    for panel, (name, table), frame in zip(axes, tables.items(), shares, strict=True):
        x = style.edges(style.time_axis(panel.xaxis, frame.index))
        values = frame.to_numpy()
        stack = np.vstack([values, values[-1]]).T
        panel.stackplot(x, stack, colors=table["colour"].tolist(), step="post", linewidth=0)
        panel.set(xlim=(x[0], x[-1]), ylim=(0, 1), yticks=[0, 0.5, 1])
        panel.set_ylabel(f"{'Filtered' if filtered else 'Smoothed'} probability", fontsize="small")
        style.title(panel, f"{style.short(name)}: probability of each regime", 70)
        shown, labels = colours.regime_legend(table)
        handles, ncols = [Patch(color=colour) for colour in shown], math.ceil(len(labels) / 9)
        style.legend(panel, handles, labels, beside=True, title=colours.LEGEND_TITLE, ncols=ncols)
    return fig
