"""The one-step errors: through time, against the uniform, and their autocorrelations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri
from scipy.stats import binom

from bpvar._plots import style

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
