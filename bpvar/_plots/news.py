"""The steps from a previous figure to an updated one, as a waterfall chart."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from bpvar._plots import outliers, style
from bpvar._plots.bands import headed

_MOST_PANELS = 24


def plot_news(table: pd.DataFrame, labels: list[str], fig: Any, ax: Any) -> Figure:
    """Draw each column: its first and last rows as dots, and the rows between as bars."""
    count, rows = table.shape[1], np.arange(len(table))
    if count > _MOST_PANELS:
        raise ValueError(
            f"This plot would have {count} panels, and the limit is {_MOST_PANELS}. Give news "
            "fewer of impact_date or impacted_variable."
        )
    columns, size = style.small_columns(count), (4.2, 1.0 + 0.24 * len(rows))
    fig, axes = style.panels(count, fig, ax, columns=columns, size=size)
    for k, (panel, (name, date)) in enumerate(zip(axes, table.columns, strict=True)):
        values = table.iloc[:, k].to_numpy()
        steps, reached = values[1:-1], values[:-1].cumsum()
        colours = np.where(steps < 0, style.VERMILION, style.BLUE)
        colours[-1] = style.GREY
        panel.barh(rows[1:-1], steps, 0.6, reached[:-1], color=colours)
        panel.vlines(reached, rows[:-1], rows[1:], style.GREY, linewidth=0.6, zorder=0.5)
        panel.scatter(values[[0, -1]], rows[[0, -1]], 24, style.INK, zorder=3)
        low, high = outliers.padded(reached.min(), reached.max(), 0.08)
        digits = int(np.clip(2 - np.floor(np.log10(high - low)), 0, 6))
        ends = np.r_[values[0], np.maximum(reached[:-1], reached[1:]), values[-1]]
        for row, end, value in zip(rows, ends, values, strict=True):
            text = f"{value:{'+' if 0 < row < rows[-1] else ''}z.{digits}f}"
            panel.annotate(
                text.replace("-", "\N{MINUS SIGN}"),
                (end, row),
                (5, 0),
                textcoords="offset points",
                va="center",
                fontsize="x-small",
            )
        named = ax is not None or k % columns == 0
        panel.set_yticks(rows, [style.short(row, 30) * named for row in table.index], **style.PLAIN)
        panel.set(xlim=(low, high + 0.2 * (high - low)), ylim=(len(rows) - 0.5, -0.5))
        panel.xaxis.set_major_locator(ticker.MaxNLocator(4))
        panel.ticklabel_format(axis="x", useOffset=False)
        panel.set_xlabel(labels[k], fontsize="small")
        style.title(panel, f"{name}, {date}")
    return headed(fig, ax, "What the new data changed")
