"""Figures that check a fit: its data, its chains and its one-step errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri
from scipy.stats import binom

from bpvar._plots import outliers, style

_BINS = 10


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.{2 if value >= 0.1 else 3}f}"


def _scores(ax: Axes, pits: pd.Series) -> None:
    ax.axhspan(-1.96, 1.96, color=style.SHADE, lw=0)
    ax.plot(style.time_axis(ax.xaxis, pits.index, 6), ndtri(pits), color=style.BLUE, lw=0.6)
    ax.margins(x=0)
    ax.set_ylabel("Normal score of the PIT", fontsize="small")
    style.title(ax, f"{style.short(pits.name, 24)}: one-step errors", 44)


def _histogram(ax: Axes, pits: pd.Series, pvalue: float) -> None:
    ax.axhspan(*binom.interval(0.95, pits.count(), 1 / _BINS), color=style.SHADE, lw=0)
    ax.hist(pits.dropna(), _BINS, range=(0, 1), color=style.BLUE, alpha=0.7, rwidth=0.9)
    ax.set_xlim(0, 1)
    ax.set_xlabel("PIT", fontsize="small")
    ax.set_ylabel("Periods", fontsize="small")
    style.title(ax, f"Uniform: {_p(pvalue)}")


def _correlogram(ax: Axes, found: pd.DataFrame, tests: Mapping[str, float], count: int) -> None:
    band, inks = 1.96 / np.sqrt(count), {"errors": style.BLUE, "squares": style.ORANGE}
    ax.axhspan(-band, band, color=style.SHADE, lw=0)
    bars = [
        ax.bar(found.index + side, found[name], 0.4, color=ink)
        for side, (name, ink) in zip((-0.2, 0.2), inks.items(), strict=True)
    ]
    reach = max(band, found.abs().to_numpy().max())
    ax.set_ylim(-1.15 * reach, 2 * reach)  # with room for the legend
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.set_xlabel("Lag", fontsize="small")
    labels = [f"{name.capitalize()}: {_p(tests[name])}" for name in inks]
    style.legend(ax, bars, labels, loc="upper right", frameon=False, borderaxespad=0)
    style.title(ax, "Autocorrelation")


def plot_diagnostics(
    rows: Sequence[tuple[pd.Series, pd.DataFrame, Mapping[str, float]]], fig: Any, ax: Any
) -> Figure:
    """A row of panels from each series' PITs, autocorrelations and p-values. Grey is 95%."""
    fig, axes = style.panels(3 * len(rows), fig, ax, columns=3, size=(3.5, 2.4))
    for k, (pits, found, tests) in enumerate(rows):
        _scores(axes[3 * k], pits)
        _histogram(axes[3 * k + 1], pits, tests["uniform"])
        _correlogram(axes[3 * k + 2], found, tests, pits.count())
    return fig


def plot_trace(draws: Mapping[str, np.ndarray], mixing: pd.DataFrame, fig: Any, ax: Any) -> Figure:
    """Draw each quantity's (chain, draw) array, with its `r_hat` and `ess_bulk` from `mixing`."""
    columns = min(2 if len(draws) <= 6 else 3, len(draws))
    fig, axes = style.panels(len(draws), fig, ax, columns=columns, size=(3.7, 1.8))
    for k, (panel, (name, chains)) in enumerate(zip(axes, draws.items(), strict=True)):
        for c, chain in enumerate(chains):
            panel.plot(chain, color=style.PALETTE[c % len(style.PALETTE)], lw=0.4, alpha=0.7)
        panel.margins(x=0)
        if (chains == chains.round()).all():
            panel.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        r_hat, ess = mixing.loc[name, ["r_hat", "ess_bulk"]]
        figures = f"\nR-hat {r_hat:.3f}, ESS {ess:.0f}" if np.isfinite(r_hat + ess) else ""
        panel.set_title(style.short(name) + figures, fontsize="small", **style.PLAIN)
        if k % columns == 0:
            panel.set_ylabel("Sampled value", fontsize="small")
        if k >= len(axes) - columns:
            panel.set_xlabel("Draw", fontsize="small")
    if len(chains) <= len(style.PALETTE):
        handles = [Line2D([], [], color=colour) for colour in style.PALETTE[: len(chains)]]
        labels = [str(c) for c in range(len(chains))]
        style.legend(axes[columns - 1], handles, labels, beside=True, title="Chain")
    return fig


def plot_data(
    growth: pd.DataFrame, labels: list[str], levels: pd.DataFrame | None, fig: Any, ax: Any
) -> Figure:
    """Draw a panel for each column of `growth`, to the right of its `levels` if given.

    `labels` say what each column measures.
    """
    count = growth.shape[1]
    if levels is None:
        parts = [(growth, "")]
        columns = style.wide_columns(count)
        size = (8.0 if columns == 1 else 5.0, 2.2)
    else:
        parts = [(levels, ": level"), (growth, ": growth")]
        columns, size = 2 if count <= 6 else 4, (4.2, 2.3)
    fig, axes = style.panels(count * len(parts), fig, ax, columns=columns, size=size)
    for k, panel in enumerate(axes):
        frame, kind = parts[k % len(parts)]
        series = frame.iloc[:, k // len(parts)]
        if not (series.notna() & series.shift().notna()).any():  # quarterly among monthly rows
            series = series.dropna() if series.count() > 1 else series
        x = style.time_axis(panel.xaxis, series.index, 9 if columns == 1 else 7)
        panel.set_xlim(outliers.padded(x[0], x[-1], 0.01))
        span = outliers.bulk(series, 3.0 if frame is levels else 1.0)
        outliers.draw_series(panel, x, series, span)
        if span[0] < 0 < span[1]:
            panel.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
        panel.set_ylabel("Level" if frame is levels else labels[k // len(parts)], fontsize="small")
        style.title(panel, style.short(series.name, 70) + kind)
    return fig
