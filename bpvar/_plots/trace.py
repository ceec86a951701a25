"""The chains' draws in order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from bpvar._plots import style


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
