"""Impulse responses with credible bands."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bpvar._plots import style
from bpvar._plots.bands import headed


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
    columns = (
        len(impulses) if min(len(responses), len(impulses)) > 1 else style.small_columns(count)
    )
    size = (3.8, 2.4) if columns <= 2 else (2.9, 2.0)
    fig, axes = style.panels(count, fig, ax, columns=columns, size=size)
    for k, panel in enumerate(axes):
        i, j = divmod(k, len(impulses))
        draw_band(panel, np.arange(values.shape[1]), values[i, :, j], style.BLUE)
        panel.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
        style.title(panel, f"{style.short(impulses[j], 26)} → {style.short(responses[i], 26)}", 29)
        if k >= count - columns:
            panel.set_xlabel("Periods after the shock", fontsize="small")
        if k % columns == 0:
            panel.set_ylabel(label, fontsize="small")
    return headed(fig, ax, heading)


def draw_band(ax: Any, x: np.ndarray, values: np.ndarray, colour: str, dashes: str = "-") -> Any:
    """Draw the columns centre, lower and upper over whole periods; return the centre's line."""
    centre, lower, upper = values.T
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    if len(x) == 1:
        ax.vlines(x, lower, upper, color=colour, alpha=0.25, linewidth=8)
        return ax.plot(x, centre, "o", color=colour)[0]
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    ax.set_xlim(x[0], x[-1])
    return ax.plot(x, centre, dashes, color=colour, linewidth=1.4)[0]
