"""The contributions to each date's value, stacked."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import outliers, style
from bpvar._plots.bands import headed, wide_panels

_NAMED = {"exog": style.SAND, "regimes": style.ORANGE, "cycle": style.WINE, "trend": style.PINK}
_EXOG = (style.SAND, "#999933", "#661100")
_SHOCKS = (style.BLUE, style.GREEN, style.SKY, style.INDIGO)

Layer = tuple[str, str, np.ndarray]  # label, colour and values


def _largest(
    parts: np.ndarray, sources: list[str], group: list[int], colours: tuple[str, ...], rest: str
) -> list[Layer]:
    """A layer for each source of a group. If colours run out, the last takes the smallest."""
    room = len(colours) - (len(group) > len(colours))
    order = sorted(group, key=lambda k: -abs(parts[:, k]).mean())
    shown = zip(sorted(order[:room]), colours, strict=False)
    layers = [(style.short(sources[k], 26), colour, parts[:, k]) for k, colour in shown]
    if order[room:]:
        colour = style.GREY if colours is _SHOCKS else colours[-1]
        layers.append((rest, colour, parts[:, order[room:]].sum(axis=1)))
    return layers


def _layers(parts: np.ndarray, sources: list[str], own: range) -> list[Layer]:
    """The layers of parts (dates, sources). Any source after the `own` shocks is a common one."""
    named = [k for k in range(own.start) if sources[k] in _NAMED]
    exog = [k for k in range(own.start) if k not in named]
    common = range(own.stop, len(sources))
    return [
        *_largest(parts, sources, exog, _EXOG, "Other exog"),
        *((sources[k].capitalize(), _NAMED[sources[k]], parts[:, k]) for k in named),
        *((sources[k].capitalize(), style.VERMILION, parts[:, k]) for k in common),
        *_largest(parts, sources, list(own), _SHOCKS, "Other shocks"),
    ]


def plot_history(
    departures: pd.DataFrame,
    parts: np.ndarray,
    sources: list[str],
    own: range,
    clip: bool,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw the data less the baseline over parts (dates, series, sources).

    `own` are the places of the series' own shocks. With `clip`, outliers do not set the scale.
    """
    fig, axes, legend_panel = wide_panels(departures.shape[1], fig, ax)
    for i, panel in enumerate(axes):
        series, x = departures.iloc[:, i], style.time_axis(panel.xaxis, departures.index)
        edges, layers = style.edges(x), _layers(parts[:, i], sources, own)
        above, below, handles = np.zeros(len(x)), np.zeros(len(x)), []
        for _, colour, values in layers:
            base = np.where(values > 0, above, below)
            handles.append(
                panel.stairs(base + values, edges, baseline=base, fill=True, color=colour, lw=0)
            )
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
        panel.set_xlim(edges[0], edges[-1])
        span = outliers.bulk(np.r_[above, below], 2.0) if clip else (below.min(), above.max())
        line = outliers.draw_series(panel, x, series, span)
        style.title(panel, series.name, 50)
        panel.set_ylabel("Departure from baseline", fontsize="small")
        if len(layers) < len(sources) or i == legend_panel:
            labels = ["Data", *(layer[0] for layer in layers)]
            style.legend(panel, [line, *handles], labels, beside=True)
    return headed(fig, ax, "Historical decomposition")
