"""Figures of predictions: bands through the sample, a fan after it, and what news changed."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpvar._dates.calendar import format_date
from bpvar._dates.spacing import is_dated, month_numbers, months_in, step_of, to_timestamps
from bpvar._plots import style

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
_BANDS = {"95%": "#D3E6F3", "80%": "#A3CBE6", "50%": "#66AAD4"}
_MEDIAN = "#003F66"
_MOST_PANELS = 24


def _fill(ax: Axes, x: np.ndarray, quantiles: np.ndarray) -> list[Any]:
    """Fill the bands from quantiles given as (dates, levels); return them narrowest first."""
    return [
        ax.fill_between(x, quantiles[:, k], quantiles[:, -1 - k], color=colour, linewidth=0)
        for k, colour in enumerate(_BANDS.values())
    ][::-1]


def _legend(ax: Axes, lines: dict[str, Any], bands: list[Any]) -> None:
    style.legend(ax, [*lines.values(), *bands], [*lines, *reversed(_BANDS)], beside=True)


def plot_prediction(
    observed: pd.DataFrame, quantiles: np.ndarray, labels: list[str], fig: Any, ax: Any
) -> Figure:
    """Draw the data over their quantiles, given as (dates, series, LEVELS)."""
    fig, axes = style.wide_panels(observed.shape[1], fig, ax)
    for i, panel in enumerate(axes):
        series, own = observed.iloc[:, i], quantiles[:, i]
        x = style.time_axis(panel.xaxis, observed.index)
        if len(x) == 1:
            bands = _fill(panel, style.edges(x), own[[0, 0]])
            panel.set_xticks(x, [str(observed.index.astype(str)[0])])
        else:
            bands = _fill(panel, x, own)
            panel.set_xlim(style.padded(x[0], x[-1], 0.01))
        usual = np.r_[np.quantile(own[:, 0], 0.1), np.quantile(own[:, -1], 0.9)]
        ends = np.r_[usual, style.bulk(series) if series.notna().any() else usual]
        line = style.draw_series(panel, x, series, (ends.min(), ends.max()))
        style.title(panel, series.name, 50)
        _label_values(panel, labels[i])
        if panel is style.corner(axes):
            _legend(panel, {"Data": line}, bands)
    return style.headed(fig, ax, "The data and their predictions one period ahead")


class FanChart(NamedTuple):
    """A history and a forecast. Quantiles are given as (dates, series, LEVELS)."""

    history: pd.DataFrame
    nowcast: np.ndarray  # quantiles of the history's gaps
    conditions: pd.DataFrame  # on the forecast's dates; NaN for a free value
    quantiles: np.ndarray
    baseline: np.ndarray | None  # (dates, series): another forecast's medians
    labels: list[str]
    fixed: str  # what the values in `conditions` are


def _date_ticks(ax: Axes, x: np.ndarray, index: pd.Index) -> None:
    """Label months, quarters or years as the tables do, as many as the panel has room for."""
    per_row = months_in(step_of(index)) if is_dated(index) else 0
    if not per_row:
        return
    months = month_numbers(to_timestamps(index)) // per_row * per_row
    most = int(np.clip(ax.bbox.width / ax.figure.dpi / 0.85, 3, 8))  # with a legend beside it
    steps = (1, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 12_000, 120_000)
    step = next((s for s in steps if s >= per_row and np.sum(months % s == 0) <= most), steps[-1])
    rows = np.flatnonzero(months % step == 0).tolist()
    if len(rows) >= min(2, len(x)):
        texts = [str(index[t].year) if step >= 12 else format_date(index, t) for t in rows]
        ax.set_xticks(x[rows], texts)


def _label_values(ax: Axes, label: str) -> None:
    """Name the vertical axis, and write large numbers out in full."""
    style.label(ax, y=textwrap.fill(style.short(label, 60), 26))
    if 1e4 <= max(map(abs, ax.get_ylim())) < 1e12 and np.ptp(ax.get_ylim()) > 10:
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))


def _draw_fan(panel: Axes, chart: FanChart, i: int) -> tuple[dict[str, Any], list[Any]]:
    """Draw series i, and return its lines and marks by name, and its bands."""
    series, own = chart.history.iloc[:, i], chart.quantiles[:, i]
    index, nowcast = chart.history.index.append(chart.conditions.index), chart.nowcast[:, i]
    x = style.time_axis(panel.xaxis, index)
    past, ahead = x[: len(series)], x[len(series) :]
    if chart.baseline is not None:
        own = np.column_stack([own, chart.baseline[:, i]])
    # The fan opens from the last value only if there is one: it never bridges a gap.
    if series.iloc[-1:].notna().any():
        ahead = np.r_[past[-1], ahead]
        own = np.vstack([np.full(own.shape[1], series.iloc[-1]), own])
    elif len(ahead) == 1:
        ahead, own = ahead + np.array([-0.3, 0.3]) * (np.ptp(x[-2:]) or 1.0), own[[0, 0]]
    bands = _fill(panel, ahead, own[:, : len(LEVELS)])
    marks: dict[str, Any] = {}
    (marks["Median"],) = panel.plot(ahead, own[:, len(LEVELS) // 2], color=_MEDIAN, linewidth=1.3)
    if chart.baseline is not None:
        (marks["Baseline"],) = panel.plot(ahead, own[:, -1], "--", color=style.WINE, linewidth=1.3)
    if (gaps := np.isfinite(nowcast[:, 0])).any():
        at, known, width = past[gaps], nowcast[gaps], float(np.clip(200 / len(x), 1.5, 7))
        for k, colour in enumerate(_BANDS.values()):
            panel.vlines(at, known[:, k], known[:, -1 - k], colour, linewidth=width, zorder=1.5)
        look: dict[str, Any] = {"edgecolors": _MEDIAN, "linewidth": 1, "zorder": 4}
        marks["Nowcast"] = panel.scatter(at, known[:, len(LEVELS) // 2], 16, "white", **look)
    if (fixed := np.isfinite(given := chart.conditions.iloc[:, i].to_numpy())).any():
        where = x[len(series) :][fixed], given[fixed]
        marks[chart.fixed] = panel.scatter(*where, 16, style.VERMILION, marker="D", zorder=4)
    for last in past[-1:]:
        panel.axvline(last, color=style.GREY, linewidth=0.6, linestyle=":")
    _date_ticks(panel, x, index)
    panel.set_xlim(style.padded(min(x[0], ahead[0]), ahead[-1], 0.01))
    bulk = style.bulk(series, 3.0) if series.notna().any() else np.nan
    ends = np.r_[own.ravel(), nowcast.ravel(), bulk]
    ends = ends[np.isfinite(ends)]
    line = style.draw_series(panel, past, series, (ends.min(), ends.max()))
    style.title(panel, series.name, 50)
    _label_values(panel, chart.labels[i])
    return {"Data": line} | marks, bands


def plot_fan(chart: FanChart, heading: str, fig: Any, ax: Any) -> Figure:
    """Draw the history and then the fan, a panel for each series."""
    fig, axes = style.wide_panels(chart.history.shape[1], fig, ax)
    marks: dict[str, Any] = {}
    for i, panel in enumerate(axes):
        own, bands = _draw_fan(panel, chart, i)
        marks |= own
    _legend(style.corner(axes), marks, bands)
    return style.headed(fig, ax, heading)


def plot_news(table: pd.DataFrame, labels: list[str], fig: Any, ax: Any) -> Figure:
    """Draw a waterfall for each column: its first and last rows as dots, and the others as bars."""
    count, rows = table.shape[1], np.arange(len(table))
    if count > _MOST_PANELS:
        raise ValueError(
            f"This plot would have {count} panels, and the limit is {_MOST_PANELS}. Give news "
            "fewer of impact_date or impacted_variable."
        )
    columns, size = style.small_columns(count), (4.2, 1.0 + 0.24 * len(rows))
    fig, axes = style.panels(count, fig, ax, columns=columns, size=size)
    for k, (panel, (name, date)) in enumerate(zip(axes, table.columns, strict=True)):
        values = table.iloc[:, k].to_numpy()
        steps, reached = values[1:-1], values[:-1].cumsum()
        colours = np.where(steps < 0, style.VERMILION, style.BLUE)
        colours[table.index[1:-1] == "re-estimation"] = style.GREY
        panel.barh(rows[1:-1], steps, 0.6, reached[:-1], color=colours)
        panel.vlines(reached, rows[:-1], rows[1:], style.GREY, linewidth=0.6, zorder=0.5)
        panel.scatter(values[[0, -1]], rows[[0, -1]], 24, style.INK, zorder=3)
        low, high = style.padded(reached.min(), reached.max(), 0.08)
        digits = int(np.clip(2 - np.floor(np.log10(high - low)), 0, 6))
        ends = np.r_[values[0], np.maximum(reached[:-1], reached[1:]), values[-1]]
        for row, end, value in zip(rows, ends, values, strict=True):
            text = f"{value:{'+' if 0 < row < rows[-1] else ''}z.{digits}f}"
            panel.annotate(
                text.replace("-", "\N{MINUS SIGN}"),
                (end, row),
                (5, 0),
                textcoords="offset points",
                va="center",
                fontsize="x-small",
            )
        named = ax is not None or k % columns == 0
        panel.set_yticks(rows, [style.short(row, 30) * named for row in table.index], **style.PLAIN)
        panel.set(xlim=(low, high + 0.2 * (high - low)), ylim=(len(rows) - 0.5, -0.5))
        panel.xaxis.set_major_locator(ticker.MaxNLocator(4))
        panel.ticklabel_format(axis="x", useOffset=False)
        style.label(panel, x=labels[k])
        style.title(panel, f"{name}, {date}")
    return style.headed(fig, ax, "What the new data changed")
