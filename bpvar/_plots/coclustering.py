"""Maps of the probability that two observations share a regime."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import style


def plot_coclustering(maps: Sequence[pd.DataFrame], unit: str, fig: Any, ax: Any) -> Figure:
    """Draw each frame, whose two axes are named for their series and count in `unit`."""
    size = (3.65, 3.0) if len(maps) > 1 else (5.0, 3.9)
    fig, axes = style.panels(len(maps), fig, ax, columns=3, size=size)
    for panel, frame in zip(axes, maps, strict=True):
        x = style.edges(style.time_axis(panel.xaxis, frame.columns, 6))
        y = style.edges(style.time_axis(panel.yaxis, frame.index, 6))
        mesh = panel.pcolormesh(
            x, y, frame.to_numpy(), cmap="cividis", vmin=0, vmax=1, rasterized=True
        )
        rows, columns = (style.short(axis.name, 26) for axis in frame.axes)
        panel.set_xlabel(columns + unit, fontsize="small", **style.PLAIN)
        panel.set_ylabel(rows + unit, fontsize="small", **style.PLAIN)
        same = frame.index.name == frame.columns.name
        style.title(panel, f"Within {rows}" if same else f"{rows} and {columns}", 32)
    bar = fig.colorbar(mesh, ax=axes, shrink=0.85, pad=0.02, aspect=25)
    bar.set_label("P(same regime)", fontsize="small")
    bar.ax.tick_params(labelsize="small")
    return fig
