"""What all figures share: colours, panels, titles, legends and date axes."""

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

from bpvar._dates.spacing import is_dated, to_timestamps

# From the colour-blind-safe schemes of Okabe and Ito, and of Tol.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, INDIGO, WINE, SAND = "#CC79A7", "#56B4E9", "#332288", "#882255", "#DDCC77"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, INDIGO, WINE)
INK, GREY, SHADE = "#222222", "#8C8C8C", "#DEDEDE"

# Text properties under which the user's names are neither mathtext nor LaTeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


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
        axes = given_axes(count, fig, ax)
        return axes[0].figure.figure, axes  # type: ignore[return-value]
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    fig = figure(fig, (max(size[0] * columns, 5.0), size[1] * rows + 0.3))
    grid = fig.add_gridspec(rows, columns)
    return fig, [tidy(fig.add_subplot(grid[divmod(k, columns)])) for k in range(count)]


def given_axes(count: int, fig: Any, ax: Any) -> list[Axes]:
    """Check the user's `ax`: one Axes, or a sequence of them."""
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
    return axes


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
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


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
