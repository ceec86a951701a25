"""The intercept and volatility of each regime of a partition."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpvar._plots import outliers, style


def plot_regimes(tables: Mapping[Hashable, pd.DataFrame], alpha: float, fig: Any) -> Figure:
    """Draw each series' regime table, with its `colour` column, as points with intervals."""
    band = f"{100 * (1 - alpha):g}% interval"
    height = 1.1 + 0.22 * max(4, *map(len, tables.values()))
    columns = 2 if len(tables) <= 6 else 4
    fig, axes = style.panels(2 * len(tables), fig, columns=columns, size=(4.0, height))
    for (name, table), left, right in zip(tables.items(), axes[::2], axes[1::2], strict=True):
        _intervals(left, table, "intercept")
        _intervals(right, table, "volatility")
        left.set_yticks(table.index, [f"{k} (n = {n})" for k, n in table["nobs"].items()])
        right.set_yticks(table.index)
        left.set_ylabel("Regime", fontsize="small")
        left.set_xlabel(f"Intercept, {band}", fontsize="small")
        right.set_xlabel(f"Volatility, {band} (log scale)", fontsize="small")
        style.title(left, f"{style.short(name)}: intercept by regime", 40)
        style.title(right, f"{style.short(name)}: volatility by regime", 40)
    return fig


def _intervals(ax: Axes, table: pd.DataFrame, quantity: str) -> None:
    values = table[[f"{quantity}_lower", quantity, f"{quantity}_upper"]].to_numpy()
    if quantity == "volatility":
        low, high = np.exp(outliers.padded(*np.log([values.min(), values.max()])))
        style.log_axis(ax, low, high)
    else:
        low, high = outliers.padded(*_span(values, table["minor"].to_numpy()))
        ax.set_xlim(low, high)
        if low < 0 < high:
            ax.axvline(0, color=style.GREY, linewidth=0.5)
    for k, (lower, centre, upper) in enumerate(values):
        colour, minor = table["colour"].iloc[k], table["minor"].iloc[k]
        ax.plot([lower, upper], [k, k], color=colour, linewidth=0.8 if minor else 2.0)
        face = "white" if minor else colour
        ax.plot(centre, k, "o", color=colour, markerfacecolor=face, markersize=4 if minor else 6)
        if not low <= centre <= high:
            side = 1 if centre > high else -1
            outliers.mark_sideways(ax, side, k, style.number(centre), colour, data=True)
    ax.set_ylim(-0.6, len(table) - 0.4)


def _span(values: np.ndarray, minor: np.ndarray) -> tuple[float, float]:
    """The major regimes' intervals, and whatever of the minor ones lies near them."""
    major = values if minor.all() else values[~minor]
    low, high = outliers.padded(major.min(), major.max(), 2.0)
    near = values[(values >= low) & (values <= high)]
    return near.min(), near.max()
