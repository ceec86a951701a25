"""The common shock, and how much of each series it explains."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpvar._plots import style

_LINEAR, _DWARFING = 3.0, 12.0  # in typical sizes


def _draw_path(ax: Axes, path: pd.DataFrame, alpha: float) -> None:
    x = style.time_axis(ax.xaxis, path.index)
    band = ax.fill_between(
        x, path["lower"], path["upper"], color=style.BLUE, alpha=0.22, linewidth=0
    )
    (line,) = ax.plot(x, path["mean"], color=style.BLUE, linewidth=0.9)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    ax.margins(x=0.01)
    label = "Times its typical size"
    if path["mean"].abs().max() > _DWARFING:
        ax.set_yscale("symlog", linthresh=_LINEAR)
        steps = np.array([3, 10, 30, 100, 300, 1000])
        ax.yaxis.set_major_locator(ticker.FixedLocator([*-steps[::-1], 0, *steps]))
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: style.number(value)))
        ax.yaxis.set_minor_locator(ticker.NullLocator())
        label += f"\n(log scale beyond {_LINEAR:g})"
    ax.set_ylabel(label, fontsize="small")
    style.title(ax, "The common shock")
    style.legend(ax, [line, band], ["Mean", f"{100 * (1 - alpha):g}% band"], beside=True)


def _draw_shares(ax: Axes, shares: pd.DataFrame, alpha: float) -> None:
    y = np.arange(len(shares))
    bars = ax.barh(y, shares["mean"], 0.6, color=style.SKY)
    ends = ax.hlines(y, shares["lower"], shares["upper"], color=style.INK, linewidth=1)
    (dots,) = ax.plot(shares["typical"], y, "o", color=style.VERMILION, markersize=5)
    names = [
        style.short(name, 24) + " (opposite)" * falls for name, falls in shares["falls"].items()
    ]
    ax.set_yticks(y, names, **style.PLAIN)
    ax.set(xlim=(0, 1), ylim=(len(y) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.title(ax, "Its share of the one-step variance")
    labels = ["Whole sample", f"{100 * (1 - alpha):g}% interval", "Typical date"]
    style.legend(ax, [bars, ends, dots], labels, beside=True)


def plot_common_shock(
    path: pd.DataFrame, shares: pd.DataFrame, alpha: float, fig: Any, ax: Any
) -> Figure:
    """Draw the shock's `summary_frame` above its `variance_shares`, which say if each `falls`."""
    heights = 2.8, min(0.6 + 0.2 * len(shares), 20.0)
    fig, axes = style.panels(2, fig, ax, size=(8.5, sum(heights) / 2 + 0.4))
    if ax is None:
        axes[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
    _draw_path(axes[0], path, alpha)
    _draw_shares(axes[1], shares, alpha)
    return fig
