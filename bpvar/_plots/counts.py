"""The posterior of the number of regimes."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bpvar._plots import style


def plot_counts(every: pd.DataFrame, major: pd.DataFrame, fig: Any, ax: Any) -> Figure:
    """Draw bars from two tables of probabilities, count x series."""
    count = every.shape[1]
    fig, axes = style.panels(count, fig, ax, columns=style.small_columns(count), size=(4.0, 2.7))
    visible = [n for table in (every, major) for n in table.index[table.max(axis=1) >= 0.002]]
    for i, panel in enumerate(axes):
        bars = [
            panel.bar(table.index + shift, table.iloc[:, i], 0.4, color=colour)
            for table, shift, colour in ((every, -0.2, "#B4B4B4"), (major, 0.2, style.BLUE))
        ]
        panel.set_xlim(min(visible) - 0.7, max(visible) + 0.7)
        panel.set_ylim(0, 1.25 * max(every.max(axis=None), major.max(axis=None)))
        panel.set_yticks([tick for tick in panel.get_yticks()[:-1] if tick < 1.001])
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.set_xlabel("Number of regimes", fontsize="small")
        panel.set_ylabel("Posterior probability", fontsize="small")
        style.title(panel, f"{style.short(every.columns[i])}: how many regimes?")
        if i == 0:
            labels = ["All", "Without minor clusters"]
            style.legend(panel, bars, labels, loc="upper center", ncols=2, columnspacing=1)
    return fig
