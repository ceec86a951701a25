"""Shares of the forecast error variance with credible bands."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bpvar._plots import style
from bpvar._plots.bands import headed
from bpvar._plots.responses import draw_band

_MOST_SHOCKS = 6
_DASHES = ("-", "--", ":", "-.")


def plot_decomposition(
    responses: Sequence[Hashable],
    shocks: Sequence[Hashable],
    values: np.ndarray,
    heading: str,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw values given as (response, horizon, shock, mean or lower or upper)."""
    count, crowded = len(responses), len(shocks) > _MOST_SHOCKS
    columns = min(style.small_columns(count), count)
    fig, axes = style.panels(count, fig, ax, columns=columns, size=(4.4, 2.8))
    horizons = np.arange(1, values.shape[1] + 1)
    for i, (panel, own) in enumerate(zip(axes, values, strict=True)):
        shown = np.sort(np.argsort(-own[..., 0].mean(axis=0))[:_MOST_SHOCKS])
        lines = []
        for j in shown:
            turn, colour = divmod(j, len(style.PALETTE))
            dashes = _DASHES[turn % len(_DASHES)]
            lines.append(draw_band(panel, horizons, own[:, j], style.PALETTE[colour], dashes))
        panel.set_ylim(-0.02, 1.02)
        panel.set_xlabel("Periods ahead", fontsize="small")
        panel.set_ylabel("Share of variance", fontsize="small")
        style.title(panel, responses[i], 34)
        if crowded or i == columns - 1:
            labels = [style.short(shocks[j], 20) for j in shown]
            title = "Largest shocks" if crowded else "Shock"
            style.legend(panel, lines, labels, beside=True, title=title)
    return headed(fig, ax, heading)
