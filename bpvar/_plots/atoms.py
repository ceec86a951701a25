"""The posterior of the intercept and volatility at chosen dates."""

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bpvar._plots import outliers, style

_NEIGHBOURHOOD = 13


def telling_rows(observed: np.ndarray, intercept: np.ndarray) -> tuple[int, int]:
    """A row of ordinary growth and one of weak growth, from two (rows, series) arrays.

    The weak one has the lowest intercept of the tenth of rows with the weakest growth. The
    ordinary one has the median intercept of the half that are strongest with their neighbours,
    so that it lies at no turning point. Outliers and gaps are passed over.
    """
    low, high = np.array([outliers.bulk(column) for column in observed.T]).T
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
        bins = np.linspace(*outliers.padded(ends.min(), ends.max()), 71)
        x = np.exp(bins) if is_volatility else bins
        for values, colour in zip(by_date, colours, strict=True):
            counts = np.histogram(values, bins)[0]
            panel.stairs(counts / counts.max(), x, fill=True, color=colour, alpha=0.3, linewidth=0)
            panel.stairs(counts / counts.max(), x, color=colour, linewidth=1.0)
        if is_volatility:
            style.log_axis(panel, x[0], x[-1])
        panel.set(xlim=(x[0], x[-1]), ylim=(0, 1.05), yticks=[])
        panel.set_ylabel("Density / peak", fontsize="small")
        quantity = "volatility (log scale)" if is_volatility else "intercept"
        panel.set_xlabel(quantity.capitalize(), fontsize="small")
        style.title(panel, f"{style.short(names[i])}: posterior of the {quantity.split()[0]}", 46)
    handles = [Patch(facecolor=(colour, 0.3), edgecolor=colour) for colour in colours]
    style.legend(axes[min(columns, len(axes)) - 1], handles, labels, beside=True)
    return fig
