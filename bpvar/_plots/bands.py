"""Predictive bands: under the data through the sample, and as a fan after it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpvar._plots import outliers, style

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
_BANDS = {"95%": "#D3E6F3", "80%": "#A3CBE6", "50%": "#66AAD4"}
_MEDIAN = "#003F66"


def headed(fig: Figure, ax: Any, text: str) -> Figure:
    """Give a figure its title, unless it is the user's own layout of axes."""
    if ax is None:
        fig.suptitle(text, fontsize="medium", **style.PLAIN)
    return fig


def wide_panels(count: int, fig: Any, ax: Any) -> tuple[Figure, list[Axes], int]:
    """A figure, panels for that many series, and which of them has the legend beside it."""
    columns = style.wide_columns(count)
    size = (8.0 if columns == 1 else 5.0, 2.5)
    return *style.panels(count, fig, ax, columns=columns, size=size), min(columns, count) - 1


def _fill(ax: Axes, x: np.ndarray, quantiles: np.ndarray) -> list[Any]:
    """Fill the bands from quantiles given as (dates, levels); return them narrowest first."""
    return [
        ax.fill_between(x, quantiles[:, k], quantiles[:, -1 - k], color=colour, linewidth=0)
        for k, colour in enumerate(_BANDS.values())
    ][::-1]


def _legend(ax: Axes, lines: dict[str, Any], bands: list[Any]) -> None:
    style.legend(ax, [*lines.values(), *bands], [*lines, *reversed(_BANDS)], beside=True)


def plot_prediction(observed: pd.DataFrame, quantiles: np.ndarray, fig: Any, ax: Any) -> Figure:
    """Draw the data over their quantiles, given as (dates, series, LEVELS)."""
    fig, axes, legend_panel = wide_panels(observed.shape[1], fig, ax)
    for i, panel in enumerate(axes):
        series, own = observed.iloc[:, i], quantiles[:, i]
        x = style.time_axis(panel.xaxis, observed.index)
        if len(x) == 1:
            bands = _fill(panel, style.edges(x), own[[0, 0]])
            panel.set_xticks(x, [str(observed.index.astype(str)[0])])
        else:
            bands = _fill(panel, x, own)
            panel.set_xlim(outliers.padded(x[0], x[-1], 0.01))
        usual = np.r_[np.quantile(own[:, 0], 0.1), np.quantile(own[:, -1], 0.9)]
        ends = np.r_[usual, outliers.bulk(series) if series.notna().any() else usual]
        line = outliers.draw_series(panel, x, series, (ends.min(), ends.max()))
        style.title(panel, series.name, 50)
        panel.set_ylabel("Value", fontsize="small")
        if i == legend_panel:
            _legend(panel, {"Data": line}, bands)
    return headed(fig, ax, "The data and their predictions one period ahead")


def _draw_nowcast(ax: Axes, x: np.ndarray, quantiles: np.ndarray, width: float) -> Any:
    """Draw a bar of bands for each date, from quantiles given as (dates, LEVELS)."""
    for k, colour in enumerate(_BANDS.values()):
        ax.vlines(x, quantiles[:, k], quantiles[:, -1 - k], colour, linewidth=width, zorder=1.5)
    median = quantiles[:, len(LEVELS) // 2]
    return ax.scatter(x, median, 16, "white", edgecolors=_MEDIAN, linewidth=1, zorder=4)


def plot_fan(
    history: pd.DataFrame,
    nowcast: np.ndarray,
    conditions: pd.DataFrame,
    quantiles: np.ndarray,
    label: str,
    heading: str,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw the history and then the fan, on the dates of `conditions`, which are NaN if free.

    The quantiles of the fan, and of the history's gaps, are given as (dates, series, LEVELS).
    """
    fig, axes, legend_panel = wide_panels(history.shape[1], fig, ax)
    marks = {}
    for i, panel in enumerate(axes):
        series, own, given = history.iloc[:, i], quantiles[:, i], conditions.iloc[:, i].to_numpy()
        x = style.time_axis(panel.xaxis, history.index.append(conditions.index))
        past, ahead = x[: len(series)], x[len(series) :]
        # The fan opens from the last value only if there is one: it never bridges a gap.
        if np.isfinite(last := series.iloc[-1]):
            ahead, own = np.r_[past[-1], ahead], np.vstack([np.full(len(LEVELS), last), own])
        elif len(ahead) == 1:
            ahead, own = ahead + np.array([-0.3, 0.3]) * (x[-1] - x[-2]), own[[0, 0]]
        bands = _fill(panel, ahead, own)
        (median,) = panel.plot(ahead, own[:, len(LEVELS) // 2], color=_MEDIAN, linewidth=1.3)
        if (gaps := np.isfinite(nowcast[:, i, 0])).any():
            width = float(np.clip(200 / len(x), 1.5, 7))
            marks["Nowcast"] = _draw_nowcast(panel, past[gaps], nowcast[gaps, i], width)
        if (fixed := np.isfinite(given)).any():
            where = x[len(series) :][fixed], given[fixed]
            marks["Condition"] = panel.scatter(*where, 16, style.VERMILION, marker="D", zorder=4)
        panel.axvline(past[-1], color=style.GREY, linewidth=0.6, linestyle=":")
        panel.set_xlim(outliers.padded(x[0], ahead[-1], 0.01))
        bulk = outliers.bulk(series, 3.0) if series.notna().any() else np.nan
        ends = np.r_[own.ravel(), nowcast[:, i].ravel(), bulk]
        ends = ends[np.isfinite(ends)]
        line = outliers.draw_series(panel, past, series, (ends.min(), ends.max()))
        style.title(panel, series.name, 50)
        panel.set_ylabel(label, fontsize="small")
    _legend(axes[legend_panel], {"Data": line, "Median": median} | marks, bands)
    return headed(fig, ax, heading)
