"""Axes that stay readable with outliers, and the marks that keep the outliers in sight."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from bpvar._dates.calendar import format_date
from bpvar._plots import style

_MOST_LABELS = 4
_LABEL_INCHES = 1.0  # with its date, which is left out if it would run into another mark


def bulk(values: Any, reach: float = 1.0) -> tuple[float, float]:
    """The range of the values, without those far outside their central 90%.

    Far means by `reach` times its width and beyond a gap, or by twice that. Nothing is left out
    unless that shrinks the range a lot.
    """
    ordered = np.sort(np.asarray(values, float), axis=None)
    ordered = ordered[np.isfinite(ordered)]
    if not len(ordered):
        return 0.0, 0.0
    tail = min(int(np.ceil(0.05 * len(ordered))), (len(ordered) - 1) // 4)
    low, high = ordered[tail], ordered[-1 - tail]
    margin, distance = reach * (high - low), np.maximum(low - ordered, ordered - high)
    run = np.cumsum(np.diff(ordered, prepend=ordered[0]) > 0.45 * margin)
    kept = ordered[np.isin(run, run[distance <= margin]) & (distance <= 2 * margin)]
    if low == high or np.ptp(kept) > 0.6 * np.ptp(ordered):
        kept = ordered
    return float(kept[0]), float(kept[-1])


def padded(low: float, high: float, share: float = 0.06) -> tuple[float, float]:
    """A range with margins, of some width even if `low` equals `high`."""
    margin = share * ((high - low) or abs(low) or 1.0)
    return low - margin, high + margin


def draw_series(
    ax: Axes,
    x: np.ndarray,
    series: pd.Series,
    span: tuple[float, float],
    colours: Any = None,
    **line: Any,
) -> Line2D:
    """Draw a series over a y axis that covers `span`; mark and label the values off that scale."""
    y = series.to_numpy(float)
    (bottom, top), (lowest, highest) = padded(*span), padded(*span, 0.2)
    bottom = lowest if (y < bottom).any() else bottom
    top = highest if (y > top).any() else top
    if len(ax.get_shared_y_axes().get_siblings(ax)) > 1 and not ax.get_autoscaley_on():
        low, high = ax.get_ylim()  # another panel's, which must stay in sight
        bottom, top = min(bottom, low), max(top, high)
    ax.set_ylim(bottom, top)
    look: dict[str, Any] = {"color": style.INK, "linewidth": 0.9 if len(y) < 1500 else 0.2} | line
    known = np.r_[False, np.isfinite(y), False]
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        look |= {"marker": ".", "markersize": 3, "markevery": alone.tolist()}
    (drawn,) = ax.plot(x, y, **look)
    colours = np.full(len(y), style.INK) if colours is None else np.asarray(colours)
    for off, edge, marker in ((y < bottom, 0.025, "v"), (y > top, 0.975, "^")):
        if (rows := np.flatnonzero(off)).size:
            where: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "zorder": 5}
            heights = np.full(len(rows), edge)
            ax.scatter(
                x[rows], heights, 26, colours[rows], marker=marker, lw=0, clip_on=False, **where
            )
            _label(ax, x, series, rows[np.argsort(-abs(y[rows] - bottom), kind="stable")], edge)
    return drawn


def _label(ax: Axes, x: np.ndarray, series: pd.Series, rows: np.ndarray, edge: float) -> None:
    """Label the farthest of each group of neighbours. `rows` come farthest first."""
    left, right = ax.get_xlim()
    place = (x - left) / (right - left)
    marks, room = place[rows], _LABEL_INCHES * ax.figure.dpi / ax.bbox.width
    taken: list[float] = []
    for _ in range(_MOST_LABELS):
        if not len(rows):
            return
        row, near = rows[0], abs(place[rows] - place[rows[0]]) < 0.06
        group, rows = rows[near], rows[~near]
        for side in (-1, 1) if place[row] > 0.5 else (1, -1):
            anchor = group[np.argmax(side * place[group])]
            middle = place[anchor] + 0.14 * side
            if abs(middle - 0.5) < 0.42 and all(abs(middle - other) > 0.27 for other in taken):
                break
        else:
            continue
        taken.append(middle)
        ahead = side * (marks - place[anchor])
        date = "" if ((ahead > 0) & (ahead < room)).any() else f"{format_date(series.index, row)}: "
        ax.annotate(
            date + style.number(series.iloc[row]),
            (x[anchor], edge),
            (6 * side, 2.5 if edge < 0.5 else -2.5),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="x-small",
        )


def mark_sideways(
    ax: Axes, side: int, height: float, text: str, colour: str = style.INK, data: bool = False
) -> None:
    """Point off the left (-1) or right (1) edge, at a height in axes or `data` units."""
    transform = ax.get_yaxis_transform() if data else ax.transAxes
    edge = 0.5 + 0.48 * side
    marker = ">" if side > 0 else "<"
    ax.scatter([edge], [height], 26, colour, marker=marker, lw=0, transform=transform, zorder=5)
    ax.annotate(
        text,
        (edge, height),
        (-5 * side, 0),
        xycoords=transform,
        textcoords="offset points",
        ha="right" if side > 0 else "left",
        va="center",
        fontsize="x-small",
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
    )
