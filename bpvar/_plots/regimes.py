"""Figures of regimes: over the data, and their probabilities, number, atoms and volatility."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import ndtri

from bpvar._dates.calendar import format_date
from bpvar._plots import style

MINOR = style.GREY
_NEIGHBOURHOOD = 13
_MARGIN = 0.025  # the width of a regime's bands beside the data, as a share of the data's
_NAMED_BREAKS = 8  # with more, their dates are not written out


class SeriesRegimes(NamedTuple):
    """One series' part of `plot_regimes`."""

    values: pd.Series
    table: pd.DataFrame
    labels: np.ndarray  # (rows,)
    probabilities: np.ndarray  # (rows, regimes)
    breaks: Sequence[tuple] | None  # each one's row, and its interval; None unless regimes last
    effect: np.ndarray  # what the exog add to the mean, by row


def regime_colours(table: pd.DataFrame) -> list[str]:
    """The palette's colours in turn for one series' major regimes, and grey for the minor ones."""
    inks = cycle(style.PALETTE)
    return [MINOR if minor else next(inks) for minor in table["minor"]]


def regime_legend(ax: Axes, table: pd.DataFrame, more: Mapping[str, Any] | None = None) -> None:
    """List the major regimes, highest first, then the minor ones as one entry, then `more`."""
    entries = {}
    for row, ink in reversed(list(zip(table.itertuples(), regime_colours(table), strict=True))):
        mean = "none" if np.isnan(row.mean) else style.number(row.mean)
        if not row.minor:
            entries[f"{row.Index}: {mean} ± {style.number(row.volatility)}"] = Patch(color=ink)
    if minor := int(table["minor"].sum()):
        entries[f"{minor} minor regime{'s' * (minor > 1)}"] = Patch(color=MINOR)
    entries |= more or {}
    look = {"title": "Regime: mean ± volatility", "ncols": math.ceil(len(entries) / 9)}
    style.legend(ax, list(entries.values()), list(entries), beside=True, **look)


def _draw_means(ax: Axes, edges: np.ndarray, part: SeriesRegimes, alpha: float) -> None:
    """Each regime's mean and bands: over its spells if regimes last, and otherwise in a margin."""
    y, inks = part.values.to_numpy() - part.effect, regime_colours(part.table)
    right, step = edges[-1], _MARGIN * np.ptp(edges)
    for k, row in enumerate(part.table.itertuples()):
        weights = np.where(np.isnan(y), 0, part.probabilities[:, k])
        held = np.full(len(y), not row.minor) if part.breaks is None else part.labels == k
        if np.isnan(row.mean) or not held.any() or not weights.any():
            continue
        spread = np.sqrt(np.average(np.nan_to_num(y - row.mean) ** 2, weights=weights))
        x, base = np.repeat(edges, 2)[1:-1], np.repeat(np.where(held, part.effect, np.nan), 2)
        ax.plot(x, base + row.mean, color=inks[k], linewidth=1.3, solid_capstyle="butt")
        if part.breaks is None:
            x, base, right = right + step * np.array([0.3, 1]), base[-2:], right + step
            ax.hlines(base[0] + row.mean, *x, color=inks[k], linewidth=1.3)
        ranges = {0.13: row.mean + spread * ndtri([alpha / 2, 1 - alpha / 2])}
        for shade, (low, high) in (ranges | {0.35: (row.mean_lower, row.mean_upper)}).items():
            ax.fill_between(x, base + low, base + high, color=inks[k], alpha=shade, linewidth=0)
    ax.set_xlim(edges[0], right)


def _draw_breaks(ax: Axes, edges: np.ndarray, breaks: Sequence[tuple], index: pd.Index) -> None:
    place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": style.INK}
    for k, (row, lower, upper) in enumerate(breaks):
        height = 0.015 + 0.02 * (k % 3)  # so that neighbours' intervals stay apart
        ax.plot(edges[[lower, upper]], [height] * 2, linewidth=2, solid_capstyle="butt", **place)
        ax.axvline(edges[row], color=style.INK, lw=0.7, linestyle=(0, (4, 3)), alpha=0.6)
        if len(breaks) <= _NAMED_BREAKS:
            date = format_date(index, row)
            ax.text(
                edges[row], 0.99, date, size="small", rotation=90, ha="right", va="top", **place
            )


def plot_regimes(parts: Sequence[SeriesRegimes], alpha: float, fig: Any, ax: Any) -> Figure:
    """Draw each series' values in the colours of their regimes, over the regimes' means."""
    fig, axes = style.wide_panels(len(parts), fig, ax, 3.0, legends=1.5)
    for panel, part in zip(axes, parts, strict=True):
        x, cover = style.time_axis(panel.xaxis, part.values.index), f"{100 * (1 - alpha):g}%"
        edges, inks = style.edges(x), np.array(regime_colours(part.table))[part.labels]
        _draw_means(panel, edges, part, alpha)
        if part.values.notna().any():
            span = style.padded(*style.bulk(part.values), 0.08)
            width = 0.0 if part.breaks is None else 0.4
            style.draw_series(panel, x, part.values, span, inks, color=style.GREY, linewidth=width)
            panel.scatter(x, part.values, 9 if len(x) < 1500 else 2, inks, linewidths=0, zorder=3)
        _draw_breaks(panel, edges, part.breaks or (), part.values.index)
        more: dict[str, Any] = {
            f"{cover} interval of the mean": Patch(color=style.INK, alpha=0.35, linewidth=0),
            f"{cover} of the values": Patch(color=style.INK, alpha=0.13, linewidth=0),
        }
        if part.breaks:
            more[f"{cover} interval of a break"] = Line2D([], [], color=style.INK, linewidth=2)
        regime_legend(panel, part.table, more)
        style.title(panel, f"{style.short(part.values.name)}: the data and their regimes", 70)
    return fig


def stack_probabilities(ax: Axes, index: pd.Index, shares: np.ndarray, inks: Sequence[str]) -> None:
    """Stack the probabilities of (dates, regimes)."""
    x, stack = style.edges(style.time_axis(ax.xaxis, index)), np.vstack([shares, shares[-1]]).T
    ax.stackplot(x, stack, colors=inks, step="post", linewidth=0)
    ax.set(xlim=(x[0], x[-1]), ylim=(0, 1), yticks=[0, 0.5, 1])


def plot_probabilities(
    tables: Mapping[Hashable, pd.DataFrame],
    shares: Sequence[np.ndarray],
    index: pd.Index,
    filtered: bool,
    fig: Any,
    ax: Any,
) -> Figure:
    """Stack each series' `shares` in the colours of its table of regimes."""
    fig, axes = style.wide_panels(len(tables), fig, ax, legends=1.5)
    for panel, (name, table), own in zip(axes, tables.items(), shares, strict=True):
        stack_probabilities(panel, index, own, regime_colours(table))
        style.label(panel, y=f"{'Filtered' if filtered else 'Smoothed'} probability")
        style.title(panel, f"{style.short(name)}: probability of each regime", 70)
        regime_legend(panel, table)
    return fig


def plot_counts(every: pd.DataFrame, major: pd.DataFrame, fig: Any, ax: Any) -> Figure:
    """Draw bars from two tables of probabilities, count x series."""
    fig, axes = style.small_panels(every.shape[1], fig, ax)
    visible = [n for table in (every, major) for n in table.index[table.max(axis=1) >= 0.002]]
    for i, panel in enumerate(axes):
        bars = [
            panel.bar(table.index + shift, table.iloc[:, i], 0.4, color=colour)
            for table, shift, colour in ((every, -0.2, "#B4B4B4"), (major, 0.2, style.BLUE))
        ]
        panel.set_xlim(min(visible) - 0.7, max(visible) + 0.7)
        panel.set_ylim(0, 1.25 * max(every.max(axis=None), major.max(axis=None)))
        panel.set_yticks([tick for tick in panel.get_yticks()[:-1] if tick < 1.001])
        style.whole_ticks(panel.xaxis, 10)
        style.label(panel, "Number of regimes", "Posterior probability")
        style.title(panel, f"{style.short(every.columns[i])}: how many regimes?")
        if i == 0:
            labels = ["All", "Without minor regimes"]
            style.legend(panel, bars, labels, loc="upper center", ncols=2, columnspacing=1)
    return fig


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
        style.label(panel, columns + unit, rows + unit)
        same = frame.index.name == frame.columns.name
        style.title(panel, f"Within {rows}" if same else f"{rows} and {columns}", 32)
    bar = fig.colorbar(mesh, ax=axes, shrink=0.85, pad=0.02, aspect=25)
    bar.set_label("P(same regime)", fontsize="small")
    bar.ax.tick_params(labelsize="small")
    return fig


def telling_rows(observed: np.ndarray, intercept: np.ndarray) -> tuple[int, int]:
    """A row of ordinary growth and one of weak growth, from two (rows, series) arrays.

    The weak one has the lowest intercept of the tenth of rows with the weakest growth. The
    ordinary one has the median intercept of the half that are strongest with their neighbours,
    so that it lies at no turning point. Outliers and gaps are passed over.
    """
    low, high = np.array([style.bulk(column) for column in observed.T]).T
    width = np.where(high > low, high - low, 1.0)
    usual = ((observed >= low) & (observed <= high)).sum(axis=1)
    rows = np.flatnonzero(usual == usual.max())
    growth = pd.Series(np.nansum((observed - low) / width, axis=1))
    around = growth.rolling(_NEIGHBOURHOOD, center=True, min_periods=1).min().to_numpy()
    weak = rows[np.argsort(growth.to_numpy()[rows], kind="stable")][: 1 + len(rows) // 10]
    strong = rows[np.argsort(around[rows], kind="stable")][len(rows) // 2 :]
    score = (intercept / width).sum(axis=1)
    ordinary = strong[np.argsort(score[strong])[len(strong) // 2]]
    return int(ordinary), int(weak[score[weak].argmin()])


def plot_atoms(
    names: Sequence[Hashable], labels: Sequence[str], draws: np.ndarray, fig: Any
) -> Figure:
    """Draw histograms of draws given as (series, intercept or volatility, date, draw)."""
    columns = 2 if len(names) <= 6 else 4
    fig, axes = style.panels(2 * len(names), fig, columns=columns, size=(4.2, 2.2))
    colours = [colour for colour, _ in zip(cycle(style.PALETTE), labels, strict=False)]
    for k, panel in enumerate(axes):
        i, is_volatility = divmod(k, 2)
        by_date = np.log(draws[i, 1]) if is_volatility else draws[i, 0]
        ends = np.quantile(by_date, [0.01, 0.99], axis=1)
        bins = np.linspace(*style.padded(ends.min(), ends.max()), 71)
        x = np.exp(bins) if is_volatility else bins
        for values, colour in zip(by_date, colours, strict=True):
            counts = np.histogram(values, bins)[0]
            panel.stairs(counts / counts.max(), x, fill=True, color=colour, alpha=0.3, linewidth=0)
            panel.stairs(counts / counts.max(), x, color=colour, linewidth=1.0)
        if is_volatility:
            style.log_axis(panel, x[0], x[-1])
        panel.set(xlim=(x[0], x[-1]), ylim=(0, 1.05), yticks=[])
        quantity = "volatility (log scale)" if is_volatility else "intercept"
        style.label(panel, quantity.capitalize(), "Density / peak")
        style.title(panel, f"{style.short(names[i])}: posterior of the {quantity.split()[0]}", 46)
    handles = [Patch(facecolor=(colour, 0.3), edgecolor=colour) for colour in colours]
    style.legend(style.corner(axes, columns), handles, labels, beside=True)
    return fig


def plot_volatility(
    names: Sequence[Hashable],
    index: pd.Index,
    paths: Sequence[np.ndarray],
    alpha: float,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw each series' median, lower and upper end, given as (3, dates)."""
    fig, axes = style.wide_panels(len(names), fig, ax)
    for panel, name, path in zip(axes, names, paths, strict=True):
        line = style.draw_band(panel, style.time_axis(panel.xaxis, index), path.T, style.BLUE)
        style.log_axis(panel, path.min() / 1.1, path.max() * 1.1, "y")
        style.label(panel, y="Sd of the shock (log scale)")
        style.title(panel, f"{style.short(name)}: volatility", 60)
        if panel is axes[0]:
            labels = ["Median", f"{100 * (1 - alpha):g}% band"]
            style.legend(panel, [line, panel.collections[-1]], labels, ncols=2)
    return fig
