"""The data: levels and growth."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import outliers, style


def plot_data(
    growth: pd.DataFrame, labels: list[str], levels: pd.DataFrame | None, fig: Any, ax: Any
) -> Figure:
    """Draw a panel for each column of `growth`, to the right of its `levels` if given.

    `labels` say what each column measures.
    """
    count = growth.shape[1]
    if levels is None:
        parts = [(growth, "")]
        columns = style.wide_columns(count)
        size = (8.0 if columns == 1 else 5.0, 2.2)
    else:
        parts = [(levels, ": level"), (growth, ": growth")]
        columns, size = 2 if count <= 6 else 4, (4.2, 2.3)
    fig, axes = style.panels(count * len(parts), fig, ax, columns=columns, size=size)
    for k, panel in enumerate(axes):
        frame, kind = parts[k % len(parts)]
        series = frame.iloc[:, k // len(parts)]
        if not (series.notna() & series.shift().notna()).any():  # quarterly among monthly rows
            series = series.dropna() if series.count() > 1 else series
        x = style.time_axis(panel.xaxis, series.index, 9 if columns == 1 else 7)
        panel.set_xlim(outliers.padded(x[0], x[-1], 0.01))
        span = outliers.bulk(series, 3.0 if frame is levels else 1.0)
        outliers.draw_series(panel, x, series, span)
        if span[0] < 0 < span[1]:
            panel.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
        panel.set_ylabel("Level" if frame is levels else labels[k // len(parts)], fontsize="small")
        style.title(panel, style.short(series.name, 70) + kind)
    return fig
