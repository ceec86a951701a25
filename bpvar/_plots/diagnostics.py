"""Figures that check a model: its data, prior, chains, density and one-step errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import ndtri
from scipy.stats import binom

from bpvar._docstrings import documented
from bpvar._plots import style
from bpvar._priors import gates, moments

_BINS = 10


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.{2 if value >= 0.1 else 3}f}"


def _scores(ax: Axes, pits: pd.Series) -> None:
    ax.axhspan(-1.96, 1.96, color=style.SHADE, lw=0)
    ax.plot(style.time_axis(ax.xaxis, pits.index, 6), ndtri(pits), color=style.BLUE, lw=0.6)
    ax.margins(x=0)
    style.label(ax, y="Normal score of the PIT")
    style.title(ax, f"{style.short(pits.name, 24)}: one-step errors", 44)


def _histogram(ax: Axes, pits: pd.Series, pvalue: float) -> None:
    ax.axhspan(*binom.interval(0.95, pits.count(), 1 / _BINS), color=style.SHADE, lw=0)
    ax.hist(pits.dropna(), _BINS, range=(0, 1), color=style.BLUE, alpha=0.7, rwidth=0.9)
    ax.set_xlim(0, 1)
    style.label(ax, "PIT", "Periods")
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
    style.whole_ticks(ax.xaxis)
    style.label(ax, x="Lag")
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
            style.whole_ticks(panel.yaxis, 4)
        r_hat, ess = mixing.loc[name, ["r_hat", "ess_bulk"]]
        figures = f"\nR-hat {r_hat:.3f}, ESS {ess:.0f}" if np.isfinite(r_hat + ess) else ""
        panel.set_title(style.short(name) + figures, fontsize="small", **style.PLAIN)
        style.label(panel, "Draw" * (k >= len(axes) - columns), "Value" * (k % columns == 0))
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
        parts, (fig, axes) = [(growth, "")], style.wide_panels(count, fig, ax, 2.2)
    else:
        parts = [(levels, ": level"), (growth, ": growth")]
        fig, axes = style.panels(2 * count, fig, ax, columns=4 if count > 6 else 2, size=(4.2, 2.3))
    for k, panel in enumerate(axes):
        frame, kind = parts[k % len(parts)]
        series = frame.iloc[:, k // len(parts)]
        if not (series.notna() & series.shift().notna()).any():  # quarterly among monthly rows
            series = series.dropna() if series.count() > 1 else series
        x = style.time_axis(panel.xaxis, series.index)
        panel.set_xlim(style.padded(x[0], x[-1], 0.01))
        span = style.bulk(series, 3.0 if frame is levels else 1.0)
        style.draw_series(panel, x, series, span)
        if span[0] < 0 < span[1]:
            panel.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
        style.label(panel, y="Level" if frame is levels else labels[k // len(parts)])
        style.title(panel, style.short(series.name, 70) + kind)
    return fig


def grid_for(values: pd.Series, points: int) -> np.ndarray:
    """The points at which to draw a series' density."""
    return np.linspace(*style.padded(*style.bulk(values), 0.15), points)


def _mark_sideways(ax: Axes, side: int, text: str) -> None:
    """Point off the left (-1) or right (1) edge."""
    edge = 0.5 + 0.48 * side
    place: dict[str, Any] = {"transform": ax.transAxes, "color": style.INK}
    ax.scatter([edge], [0.16], 26, marker=">" if side > 0 else "<", lw=0, zorder=5, **place)
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    place |= {"ha": "right" if side > 0 else "left", "va": "center", "size": "x-small", "bbox": box}
    ax.text(edge - 0.025 * side, 0.16, text, **place)


def plot_density(
    observed: Sequence[pd.Series], densities: Sequence[pd.Series], fig: Any, ax: Any
) -> Figure:
    """Draw each series' histogram under its density, which is indexed by its grid."""
    fig, axes = style.small_panels(len(observed), fig, ax)
    for panel, series, density in zip(axes, observed, densities, strict=True):
        values, grid = series.dropna().to_numpy(), density.index.to_numpy()
        bins = np.linspace(grid[0], grid[-1], int(np.clip(3 * np.sqrt(len(values)), 35, 80)) + 1)
        heights = np.histogram(values, bins)[0] / (len(values) * np.diff(bins))
        handles = [
            panel.stairs(heights, bins, fill=True, color="#C8C8C8", linewidth=0),
            *panel.plot(grid, density.to_numpy(), color=style.BLUE, linewidth=1.6),
        ]
        if (sd := values.std()) > 0:
            normal = np.exp(-0.5 * ((grid - values.mean()) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
            handles += panel.plot(grid, normal, "--", color=style.INK, linewidth=1.0)
        panel.set_xlim(grid[0], grid[-1])
        panel.set_ylim(0, 1.25 * max(heights.max(), density.max()))
        for side, off in ((-1, values[values < grid[0]]), (1, values[values > grid[-1]])):
            if len(off):
                farthest = style.number(side * (side * off).max())
                text = f"{len(off)} values,\nto {farthest}" if len(off) > 1 else farthest
                _mark_sideways(panel, side, text)
        style.label(panel, style.short(series.name), "Density")
        style.title(panel, f"{style.short(series.name)}: data and predictive density", 44)
        if panel is axes[0]:
            labels = ["Data", "Predictive", "Best normal"][: len(handles)]
            style.legend(panel, handles, labels, loc="upper center", ncols=3, columnspacing=1)
    return fig


@documented()
def plot_correlation_maps(*, discount: float = 0.0, fig: Figure | None = None) -> Figure:
    """Map the correlation of two series' sticks (left) and measures (right) under H1 and H2.

    Parameters
    ----------
    discount : float
        The Pitman-Yor discount, in [0, 1). With a discount the left column shows the first stick.
    {fig}

    {returns_figure}

    References
    ----------
    {paper}

    Examples
    --------
    >>> import bpvar
    >>> fig = bpvar.plot_correlation_maps()
    """
    discount = gates.check_discount(discount)
    fig = style.figure(fig, (7.0, 6.2))

    grid, levels = np.geomspace(0.01, 100, 81), np.linspace(0, 1, 11)
    alpha = np.stack(np.meshgrid(grid, grid), axis=-1)
    ticks = [0.01, 0.1, 1, 10, 100]
    columns = {
        "first sticks" if discount else "sticks": moments.stick_correlation,
        "measures": moments.measure_correlation,
    }
    axes = fig.subplots(2, 2, sharex=True, sharey=True, squeeze=False)
    for scheme, row in zip(gates.SCHEMES, axes, strict=True):
        for (name, formula), ax in zip(columns.items(), row, strict=True):
            values = formula(scheme, 2, discount, alpha)[..., 0, 1]
            ax.set(xscale="log", yscale="log", xlabel=r"$\alpha_1$", ylabel=r"$\alpha_2$")
            ax.set_title(f"{scheme}: {name}" + (f", discount {discount:g}" if discount else ""))
            filled = ax.contourf(grid, grid, values, levels, cmap="cividis")
            inks = ["white" if level < 0.55 else "black" for level in levels[1:-1]]
            lines = ax.contour(grid, grid, values, levels[1:-1], colors=inks, linewidths=0.6)
            ax.clabel(lines, fmt="%.1f", fontsize="small")
            for axis in ax.xaxis, ax.yaxis:
                axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.label_outer()
    fig.colorbar(filled, ax=axes, label="Prior correlation", ticks=levels[::2], aspect=35)
    return fig
