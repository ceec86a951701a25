"""The figures of a backtest: running scores, nowcast errors, calibration and recessions."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from bpvar._dates.spells import runs
from bpvar._plots import style

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def _look(position: int) -> dict[str, Any]:
    """A model's line, which differs from its neighbours' without colour too."""
    colour, dashes = style.PALETTE[position % len(style.PALETTE)], _DASHES[position % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.4}


def plot_cumulative_score(
    gains: pd.DataFrame, models: Sequence[str], against: str, score: str, title: str, ax: Any
) -> Figure:
    """Draw the running totals of `gains`, dates x models. `models` fixes the lines' looks."""
    fig, (ax,) = style.panels(1, ax=ax, size=(8.0, 3.4))
    x, totals = style.time_axis(ax.xaxis, gains.index), gains.cumsum()
    marker = "o" if len(x) == 1 else None
    lines = [ax.plot(x, totals[m], marker=marker, **_look(models.index(m)))[0] for m in gains]
    lines.append(ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1))
    label, size = f"Cumulative gain in {score}", gains.abs().where(np.isfinite(gains))
    # How far the totals stray from zero without the dates that dwarf the others.
    ordinary = float(gains.where(size <= 10 * size.quantile(0.9)).cumsum().abs().max().max())
    if 0 < 4 * ordinary < totals.abs().max().max():
        limit = 10.0 ** round(float(np.log10(ordinary)))
        ax.set_yscale("symlog", linthresh=limit, linscale=2)
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value)))
        ax.autoscale_view()
        label += f"\n(logarithmic beyond ±{_tick(limit)})"
    ax.set_ylabel(label, fontsize="small")
    style.title(ax, title, 60)
    style.legend(ax, lines, [style.short(name, 28) for name in [*gains, against]], beside=True)
    return fig


def _tick(value: float) -> str:
    return f"{value:,g}".replace("-", "\N{MINUS SIGN}")


def plot_nowcast_error(table: pd.DataFrame, score: str, title: str, ax: Any) -> Figure:
    """Draw months x models, where month 1 is the quarter's first."""
    fig, (ax,) = style.panels(1, ax=ax, size=(6.5, 3.4))
    lines = [
        ax.plot(table.index, column, marker="o", markersize=4, **_look(position))[0]
        for position, (_, column) in enumerate(table.items())
    ]
    ax.axvspan(0.5, 3.5, color=style.SHADE, alpha=0.5, linewidth=0, zorder=0)
    ax.set_xticks(table.index, [_tick(month) for month in table.index])
    ax.set_xlabel("Last month with data (1 to 3: the quarter itself)", fontsize="small")
    ax.set_ylabel(score, fontsize="small")
    style.title(ax, title, 60)
    style.legend(ax, lines, [style.short(name, 28) for name in table], beside=True)
    return fig


def plot_calibration(
    pits: Mapping[Hashable, pd.DataFrame], when: str, overlap: int, fig: Any
) -> Figure:
    """Draw, for each series' dates x models, the PIT's distribution function less the uniform."""
    from scipy.stats import kstwo

    columns = style.small_columns(len(pits))
    fig, axes = style.small_panels(len(pits), fig, None)
    levels = np.linspace(0, 1, 201)
    for k, (ax, (name, table)) in enumerate(zip(axes, pits.items(), strict=True)):
        handles: list[Any] = []
        labels = [style.short(model, 28) for model in table]
        for position, model in enumerate(table):
            pit = np.sort(table[model].dropna())
            below = np.searchsorted(pit, levels, side="right") / (len(pit) or np.nan)
            handles += ax.plot(levels, below - levels, **_look(position))
        if overlap == 1 and len(table):
            reach = kstwo.ppf(0.95, len(table))
            handles.append(ax.axhspan(-reach, reach, color=style.SHADE, alpha=0.6, lw=0, zorder=0))
            labels.append("95% band")
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
        ax.set_xlim(0, 1)
        ax.set_xlabel(f"Level of the quantile, {when}", fontsize="small")
        if k % columns == 0:
            ax.set_ylabel("Share of outcomes below, less level", fontsize="small")
        style.title(ax, name)
        if k == min(columns, len(pits)) - 1:
            style.legend(ax, handles, labels, beside=True)
    return fig


def plot_recession_probability(
    table: pd.DataFrame, official: np.ndarray, chronology: str, title: str, ax: Any
) -> Figure:
    """Draw dates x models over the `official` recessions of a `chronology`."""
    fig, (ax,) = style.panels(1, ax=ax, size=(9.0, 3.2))
    x, handles = style.time_axis(ax.xaxis, table.index), []
    for position, (_, column) in enumerate(table.items()):
        known, look = column.notna().to_numpy(), _look(position)
        handles += ax.plot(x[known], column[known], marker="o" * int(known.sum() == 1), **look)
    borders = style.edges(x)
    shaded = [
        ax.axvspan(start, end, color=style.SHADE, linewidth=0, zorder=0)
        for start, end in borders[runs(official)]
    ][:1]
    ax.set(xlim=borders[[0, -1]], ylim=(-0.02, 1.02))
    ax.set_ylabel("Probability", fontsize="small")
    style.title(ax, title, 80)
    labels = [style.short(model, 28) for model in table]
    labels += [f"Recession ({chronology})"] * len(shaded)
    style.legend(ax, [*handles, *shaded], labels, beside=True)
    return fig
