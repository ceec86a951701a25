"""The contributions to each date's value, stacked."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import outliers, style
from bpvar._plots.bands import headed, wide_panels

_COMMON = {"exog": style.SAND, "regimes": style.ORANGE, "cycle": style.WINE, "trend": style.PINK}
_SHOCKS = (style.BLUE, style.GREEN, style.SKY, style.INDIGO)


def _layers(parts: np.ndarray, sources: list[str], shocks: int) -> list[tuple[str, str, Any]]:
    """The label, colour and values of each layer, the smallest of many shocks taken together."""
    common = len(sources) - shocks
    layers = [(s.capitalize(), _COMMON[s], parts[:, k]) for k, s in enumerate(sources[:common])]
    order = common + np.argsort(-abs(parts[:, common:]).mean(axis=0))
    shown, rest = np.split(order, [shocks if shocks <= len(_SHOCKS) else len(_SHOCKS) - 1])
    for k, colour in zip(np.sort(shown), _SHOCKS, strict=False):
        layers.append((style.short(sources[k], 26), colour, parts[:, k]))
    return layers + [("Other shocks", style.GREY, parts[:, rest].sum(axis=1))] * bool(len(rest))


def plot_history(
    departures: pd.DataFrame, parts: np.ndarray, sources: list[str], shocks: int, fig: Any, ax: Any
) -> Figure:
    """Draw the data less the baseline over parts (dates, series, sources) that end with shocks."""
    fig, axes, legend_panel = wide_panels(departures.shape[1], fig, ax)
    for i, panel in enumerate(axes):
        series, x = departures.iloc[:, i], style.time_axis(panel.xaxis, departures.index)
        edges, layers = style.edges(x), _layers(parts[:, i], sources, shocks)
        above, below, handles = np.zeros(len(x)), np.zeros(len(x)), []
        for _, colour, values in layers:
            base = np.where(values > 0, above, below)
            handles.append(
                panel.stairs(base + values, edges, baseline=base, fill=True, color=colour, lw=0)
            )
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        panel.set_xlim(edges[0], edges[-1])
        line = outliers.draw_series(panel, x, series, outliers.bulk(np.r_[above, below], 2.0))
        style.title(panel, series.name, 50)
        panel.set_ylabel("Departure from baseline", fontsize="small")
        if shocks > len(_SHOCKS) or i == legend_panel:
            labels = ["Data", *(layer[0] for layer in layers)]
            style.legend(panel, [line, *handles], labels, beside=True)
    return headed(fig, ax, "Historical decomposition")
