"""Impulse responses, and the shocks' shares of the variance and of each date's value."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bpvar._plots import style

_MOST_SHOCKS = 6
_DASHES = ("-", "--", ":", "-.")
_NAMED = {"exog": style.SAND, "regimes": style.ORANGE, "cycle": style.WINE, "trend": style.PINK}
_EXOG = (style.SAND, "#999933", "#661100")
_SHOCKS = (style.BLUE, style.GREEN, style.SKY, style.INDIGO)

Layer = tuple[str, str, np.ndarray]  # label, colour and values


def plot_responses(
    responses: Sequence[Hashable],
    impulses: Sequence[Hashable],
    values: np.ndarray,
    label: str,
    heading: str,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw values given as (response, period, impulse, median or lower or upper)."""
    count = len(responses) * len(impulses)
    is_grid = min(len(responses), len(impulses)) > 1
    columns = len(impulses) if is_grid else style.small_columns(count)
    size = (3.8, 2.4) if columns <= 2 else (2.9, 2.0)
    fig, axes = style.panels(count, fig, ax, columns=columns, size=size)
    for k, panel in enumerate(axes):
        i, j = divmod(k, len(impulses))
        style.whole_ticks(panel.xaxis)
        style.draw_band(panel, np.arange(values.shape[1]), values[i, :, j], style.BLUE)
        panel.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
        style.title(panel, f"{style.short(impulses[j], 26)} → {style.short(responses[i], 26)}", 29)
        last_row, first_column = k >= count - columns, k % columns == 0
        style.label(panel, "Periods after the shock" * last_row, label * first_column)
    return style.headed(fig, ax, heading)


def plot_decomposition(
    responses: Sequence[Hashable],
    shocks: Sequence[Hashable],
    values: np.ndarray,
    heading: str,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw values given as (response, horizon, shock, mean or lower or upper)."""
    count, crowded = len(responses), len(shocks) > _MOST_SHOCKS
    fig, axes = style.small_panels(count, fig, ax, (4.4, 2.8))
    horizons = np.arange(1, values.shape[1] + 1)
    for i, (panel, own) in enumerate(zip(axes, values, strict=True)):
        shown = np.sort(np.argsort(-own[..., 0].mean(axis=0))[:_MOST_SHOCKS])
        lines = []
        for j in shown:
            turn, colour = divmod(j, len(style.PALETTE))
            look = style.PALETTE[colour], _DASHES[turn % len(_DASHES)]
            lines.append(style.draw_band(panel, horizons, own[:, j], *look))
        style.whole_ticks(panel.xaxis)
        panel.set_ylim(-0.02, 1.02)
        style.label(panel, "Periods ahead", "Share of variance")
        style.title(panel, responses[i], 34)
        if crowded or panel is style.corner(axes, style.small_columns(count)):
            labels = [style.short(shocks[j], 20) for j in shown]
            title = "Largest shocks" if crowded else "Shock"
            style.legend(panel, lines, labels, beside=True, title=title)
    return style.headed(fig, ax, heading)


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
    fig, axes = style.wide_panels(departures.shape[1], fig, ax)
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
        span = style.bulk(np.r_[above, below], 2.0) if clip else (below.min(), above.max())
        line = style.draw_series(panel, x, series, span)
        style.title(panel, series.name, 50)
        style.label(panel, y="Departure from baseline")
        if len(layers) < len(sources) or panel is style.corner(axes):
            labels = ["Data", *(layer[0] for layer in layers)]
            style.legend(panel, [line, *handles], labels, beside=True)
    return style.headed(fig, ax, "Historical decomposition")
