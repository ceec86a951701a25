"""What all figures share: colours, panels, text, date axes, and scales that survive outliers."""

import datetime
import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from bpvar._dates.calendar import format_date
from bpvar._dates.spacing import is_dated, to_timestamps

# From the colour-blind-safe schemes of Okabe and Ito, and of Tol.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, INDIGO, WINE, SAND = "#CC79A7", "#56B4E9", "#332288", "#882255", "#DDCC77"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, INDIGO, WINE)
INK, GREY, SHADE = "#222222", "#8C8C8C", "#DEDEDE"

# Text properties under which the user's names are neither mathtext nor LaTeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_LABELS = 4
_LABEL_INCHES = 1.0  # with its date, which is left out if it would run into another mark


def figure(fig: Any, size: tuple[float, float]) -> Figure:
    """Return the user's figure, or a new one of `size` inches."""
    if fig is None:
        import matplotlib.pyplot as plt

        fig = plt.figure(figsize=size, layout="constrained")
        if "inline" in mpl.get_backend():
            fig._repr_mimebundle_ = partial(_close_on_display, fig)
    elif not isinstance(fig, FigureBase):
        raise TypeError(f"fig must be a matplotlib Figure, not {type(fig).__name__}.")
    elif isinstance(fig, Figure) and not fig.axes and fig.get_layout_engine() is None:
        fig.set_layout_engine("constrained")
    return fig


def _close_on_display(fig: Figure, **_: Any) -> dict:
    """A notebook shows a cell's value and then every open figure, which would make two."""
    import matplotlib.pyplot as plt

    plt.close(fig)
    return {}


def panels(
    count: int,
    fig: Any = None,
    ax: Any = None,
    *,
    columns: int = 1,
    size: tuple[float, float] = (8.0, 2.4),
) -> tuple[Figure, list[Axes]]:
    """Return a figure and `count` axes: the user's, or a grid of panels of `size` inches."""
    if ax is not None:
        axes = list(np.ravel(np.array(ax, dtype=object)))
        if not all(isinstance(one, Axes) for one in axes):
            raise TypeError(f"ax must be a matplotlib Axes or a sequence of them, not {ax!r}.")
        if len(axes) != count:
            raise ValueError(
                f"This plot has {count} panel(s), but ax has {len(axes)}. Give one Axes for each, "
                "or choose what to draw with series."
            )
        if fig is not None and any(fig not in (one.figure, one.figure.figure) for one in axes):
            raise ValueError("ax does not belong to fig. Give only one of the two.")
        return axes[0].figure.figure, axes  # type: ignore[return-value]
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    fig = figure(fig, (max(size[0] * columns, 5.0), size[1] * rows + 0.3))
    grid = fig.add_gridspec(rows, columns)
    return fig, [tidy(fig.add_subplot(grid[divmod(k, columns)])) for k in range(count)]


def wide_panels(
    count: int, fig: Any, ax: Any, height: float = 2.5, legends: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """Panels for time series, each with so many more inches if `legends` stand beside them all."""
    columns = wide_columns(count)
    width = (8.0 if columns == 1 else 5.0) + legends
    return panels(count, fig, ax, columns=columns, size=(width, height))


def small_panels(
    count: int, fig: Any, ax: Any, size: tuple[float, float] = (4.0, 2.9)
) -> tuple[Figure, list[Axes]]:
    """Panels for anything but time series."""
    return panels(count, fig, ax, columns=small_columns(count), size=size)


def corner(axes: Sequence[Axes], columns: int | None = None) -> Axes:
    """The panel at the top right, beside which a common legend goes; by default of wide panels."""
    return axes[min(columns or wide_columns(len(axes)), len(axes)) - 1]


def wide_columns(count: int) -> int:
    """The number of columns in which to set `count` time-series panels."""
    return 1 if count <= 4 else 2 if count <= 12 else 3


def small_columns(count: int) -> int:
    """The number of columns in which to set `count` small panels."""
    return 2 if count in (2, 4) else 3 if count <= 9 else 4


class _Numbers(ticker.ScalarFormatter):
    """Ticks written in full, such as 1,200,000, with no offset or power of ten in the corner."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_powerlimits((-7, 15))

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        largest = np.abs(self.axis.get_view_interval()).max()  # type: ignore[union-attr]
        grouped = largest >= 1e4 and not self.get_offset()
        return self.fix_minus(f"{x:,.0f}") if grouped and "." not in text else text


class _Dates(dates.AutoDateLocator):
    """At most `most` ticks, and fewer where the axis has no room for their labels."""

    def __init__(self, most: int) -> None:
        super().__init__(datetime.UTC, minticks=2, maxticks=most)
        self.intervald[dates.YEARLY] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
        self.intervald[dates.MONTHLY] = [1, 2, 3, 6, 12]
        self.intervald[dates.DAILY] = [1, 2, 4, 7, 14, 31]
        self._most = most

    def get_locator(self, dmin: Any, dmax: Any) -> Any:
        room = int(0.75 * self.axis.get_tick_space())  # type: ignore[union-attr]
        self.maxticks = dict.fromkeys(self.maxticks, min(self._most, max(room, 4)))
        return super().get_locator(dmin, dmax)


def tidy(ax: Axes) -> Axes:
    """Drop the top and right frame lines and shrink the tick labels."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_formatter(_Numbers())
        axis.get_offset_text().set_fontsize("small")
    return ax


def short(name: Any, width: int = 40) -> str:
    """A name on one line, cut in the middle if long, since names often differ at their ends."""
    text = " ".join(str(name).splitlines())
    return text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"


def title(ax: Axes, text: Any, width: int = 40) -> None:
    """Set a title as plain text, on lines of at most `width` characters."""
    lines = textwrap.fill(short(text, 2 * width - 4), width)
    ax.set_title(lines, fontsize="medium", **PLAIN)


def label(ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """Name the axes, as plain text."""
    for axis, text in (ax.xaxis, x), (ax.yaxis, y):
        if text is not None:
            axis.set_label_text(text, fontsize="small", **PLAIN)


def headed(fig: Figure, ax: Any, text: str) -> Figure:
    """Give a figure its title, unless it is the user's own layout of axes."""
    if ax is None:
        fig.suptitle(text, fontsize="medium", **PLAIN)
    return fig


def draw_band(ax: Axes, x: np.ndarray, values: np.ndarray, colour: str, dashes: str = "-") -> Any:
    """Draw the columns centre, lower and upper; return the centre's line."""
    centre, lower, upper = values.T
    if len(x) == 1:
        ax.vlines(x, lower, upper, color=colour, alpha=0.25, linewidth=8)
        return ax.plot(x, centre, "o", color=colour)[0]
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    ax.set_xlim(x[0], x[-1])
    return ax.plot(x, centre, dashes, color=colour, linewidth=1.3)[0]


def whole_ticks(axis: Any, most: int = 6) -> None:
    """Put an axis' ticks on whole numbers."""
    axis.set_major_locator(ticker.MaxNLocator(most, integer=True, min_n_ticks=1))


def legend(
    ax: Axes, handles: Sequence[Any], labels: Sequence[str], *, beside: bool = False, **options: Any
) -> None:
    """Add a legend of plain text; `beside` the panel if the figure's layout will make room."""
    if beside and ax.figure.figure.get_layout_engine() is not None:  # type: ignore[union-attr]
        options |= {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
    look: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "handlelength": 1.4}
    look |= {"edgecolor": "none", "alignment": "left", "labelspacing": 0.3, "loc": "best"}
    # The labels go in afterwards: matplotlib drops those that start with an underscore.
    drawn = ax.legend(handles, ["label"] * len(handles), **(look | options))
    for text, words in zip(drawn.get_texts(), labels, strict=True):
        text.set(text=words, **PLAIN)


def number(value: float) -> str:
    """Three significant digits, with a proper minus sign."""
    text = f"{float(f'{value:.3g}'):,.0f}" if 999.5 <= abs(value) < 1e15 else f"{value:.3g}"
    return text.replace("-", "\N{MINUS SIGN}")


def time_axis(axis: Any, index: pd.Index, ticks: int = 9) -> np.ndarray:
    """Give an x or y axis date ticks, or whole-number ones, and return the positions of `index`."""
    if not is_dated(index):
        axis.set_major_locator(ticker.MaxNLocator(ticks - 1, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:.0f}"))
        return index.to_numpy(float)
    axis.axis_date(datetime.UTC)
    locator = _Dates(ticks)
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, datetime.UTC))
    return dates.date2num(to_timestamps(index).to_numpy())


def edges(x: np.ndarray) -> np.ndarray:
    """The borders of the cells around increasing positions."""
    half = np.diff(x) / 2 if len(x) > 1 else np.array([0.5])
    return np.r_[x[0] - half[0], x[:-1] + half[: len(x) - 1], x[-1] + half[-1]]


def log_axis(ax: Axes, low: float, high: float, which: str = "x") -> None:
    """Make an axis logarithmic, with a few ticks written as ordinary numbers."""
    ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (low, high)})
    axis = ax.xaxis if which == "x" else ax.yaxis
    if high / low < 4:
        axis.set_major_locator(ticker.MaxNLocator(4))
    else:
        subs = (1, 2, 5) if high / low < 100 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=6))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_locator(ticker.NullLocator())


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
    look: dict[str, Any] = {"color": INK, "linewidth": 0.9 if len(y) < 1500 else 0.2} | line
    known = np.r_[False, np.isfinite(y), False]
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        look |= {"marker": ".", "markersize": 3, "markevery": alone.tolist()}
    (drawn,) = ax.plot(x, y, **look)
    colours = np.full(len(y), INK) if colours is None else np.asarray(colours)
    for off, edge, marker in ((y < bottom, 0.025, "v"), (y > top, 0.975, "^")):
        if (rows := np.flatnonzero(off)).size:
            where: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "zorder": 5}
            heights = np.full(len(rows), edge)
            ax.scatter(
                x[rows], heights, 26, colours[rows], marker=marker, lw=0, clip_on=False, **where
            )
            farthest = rows[np.argsort(-abs(y[rows] - bottom), kind="stable")]
            _label_far(ax, x, series, farthest, edge)
    return drawn


def _label_far(ax: Axes, x: np.ndarray, series: pd.Series, rows: np.ndarray, edge: float) -> None:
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
            date + number(series.iloc[row]),
            (x[anchor], edge),
            (6 * side, 2.5 if edge < 0.5 else -2.5),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="x-small",
        )
