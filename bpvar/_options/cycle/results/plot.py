"""The figures of the business cycle, and the paper's figure for a fit without one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter
from mpl_toolkits.axes_grid1 import make_axes_locatable

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._dates.chronology import is_turning_points
from bpvar._dates.spells import runs
from bpvar._options.cycle.results.dating import turning_rows
from bpvar._options.cycle.results.leading import entry_path
from bpvar._options.cycle.results.phases import Economy, by_series, completed, economies
from bpvar._plots import style
from bpvar._plots.regimes import MINOR, regime_colours, regime_legend
from bpvar._results.display.plotting import chosen
from bpvar._results.display.report import band
from bpvar._results.fit import Fit
from bpvar._results.regimes.table import Regimes
from bpvar.datasets import recession_indicator

_TURN_ALPHA = 0.05
_RECESSION = style.VERMILION
_LANES = (("v", 1.2), ("^", 1.1))  # the marks of peaks and troughs, above the probabilities
_DATE_INCHES = 0.5


class ByPhase(NamedTuple):
    """One series' part of the figure with a cycle."""

    growth: pd.Series
    state: str  # in words, for the heading
    probability: np.ndarray
    turns: np.ndarray  # rows, as (recession, peak or trough, median or lower or upper)
    official: np.ndarray | None


def _shown(fit: Fit, i: int) -> pd.Series:
    """Series i's values; for a quarterly one, the posterior mean of its months."""
    values = fit.values(i)
    if fit.data.sample.latent[i]:
        return values.fillna(pd.Series(completed(fit)[:, i], values.index))
    return values


def _official(fit: Fit, recessions: Any, rows: slice) -> dict[Any, np.ndarray]:
    """For each series that has a chronology, whether each row is in recession."""
    if recessions is None:
        return {}
    if not isinstance(recessions, Mapping):
        recessions = dict.fromkeys(fit.names, recessions)
    for name, frame in recessions.items():
        chosen(fit.names, [name], "recessions")
        if not is_turning_points(frame):
            raise ValueError(
                'recessions must be "NBER", "CEPR", a DataFrame with the columns peak and trough, '
                "or a dict of these by series."
            )
    index = fit.panel.index
    return {name: recession_indicator(index, f).to_numpy()[rows] for name, f in recessions.items()}


def _with_phase(fit: Fit, series: Any) -> dict[int, Economy]:
    """The economies of the chosen series, or of all that have a phase."""
    found = by_series(economies(fit))
    which = list(found) if series is None else chosen(fit.names, series)
    for i in set(which) - set(found):
        raise ValueError(
            f"{fit.names[i]!r} has no phase. Choose from {[fit.names[j] for j in found]}."
        )
    return {i: found[i] for i in which}


def plot_by_regime(
    fit: Fit,
    recessions: Any,
    rows: slice,
    method: Any,
    threshold: float,
    series: Any,
    fig: Any,
    ax: Any,
) -> Figure:
    """Draw each series coloured by regime, above the one-step probability of a low value."""
    which, official = chosen(fit.names, series), _official(fit, recessions, rows)
    below = fit.sequential(rows.start, rows.stop).below(_checks.number("threshold", threshold))
    found = Regimes(fit, method)
    fig, pairs = _panels(len(which), (3.4, 1.2), fig, ax)
    for i, (panel, strip) in zip(which, pairs, strict=True):
        name, x = fit.names[i], _dates(panel, strip, fit.panel.index[rows])
        table = found._table_of(i)
        table = table.assign(colour=regime_colours(table))
        _dots(panel, x, _shown(fit, i).iloc[rows], found.labels.to_numpy(int)[rows, i], table)
        strip.stairs(below[:, i], style.edges(x), fill=True, color="#444444", linewidth=0)
        strip.set(ylim=(0, 1), yticks=[0, 1])
        label = f"P(growth < {style.number(threshold)}),\none step ahead"
        strip.set_ylabel(label, fontsize="x-small")
        if keys := _official_key(_shade((panel, strip), x, official.get(name))):
            style.legend(strip, list(keys.values()), list(keys), beside=True)
    return fig


def plot_entry(
    fit: Fit, recessions: Any, rows: slice, alpha: float, series: Any, fig: Any, ax: Any
) -> Figure:
    """Draw the chance of entering recession, once for each economy unless series are named."""
    found, official = _with_phase(fit, series), _official(fit, recessions, rows)
    if series is None:
        found = {one.series[0]: one for one in found.values()}
    paths = {i: entry_path(one, alpha)[:, rows] for i, one in found.items()}
    fig, axes = style.panels(len(paths), fig, ax, columns=style.wide_columns(len(paths)))
    for panel, (i, (mean, lower, upper)) in zip(axes, paths.items(), strict=True):
        x = style.time_axis(panel.xaxis, fit.panel.index[rows])
        area = panel.fill_between(x, lower, upper, color=_RECESSION, alpha=0.25, linewidth=0)
        keys = {"Mean": panel.plot(x, mean, color=_RECESSION, linewidth=1)[0], band(alpha): area}
        keys |= _official_key(_shade([panel], x, official.get(fit.names[i])))
        panel.margins(x=0.01)
        panel.set_ylim(0, 1.25 * upper.max())
        panel.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        panel.set_ylabel("Chance per period", fontsize="small")
        name = "The economy" if series is None and len(found[i].series) > 1 else fit.names[i]
        style.title(panel, f"{style.short(name)}: entering recession from an expansion", 80)
        if panel is axes[0]:
            style.legend(panel, list(keys.values()), list(keys), ncols=3, loc="upper right")
    return fig


def plot_phases(fit: Fit, recessions: Any, rows: slice, series: Any, fig: Any, ax: Any) -> Figure:
    """Draw a fit's growth by phase, above the probability of recession and the turning points."""
    length, official, parts = len(fit.panel.index), _official(fit, recessions, rows), []
    for i, economy in _with_phase(fit, series).items():
        found = [turning_rows(one, length, _TURN_ALPHA) for one in economy.episodes]
        turns = np.array(found, int).reshape(-1, 2, 3)
        turns = turns[(turns[:, 0, 0] < rows.stop) & (turns[:, 1, 0] >= rows.start)] - rows.start
        state = economy.in_words() if rows.stop == length else "expansions and recessions"
        growth, probability = _shown(fit, i).iloc[rows], economy.probability[rows]
        parts.append(ByPhase(growth, state, probability, turns, official.get(fit.names[i])))
    stacked = fit.settings.cycle == "shared" and len(parts) > 1 and ax is None
    return plot_by_phase(parts, stacked, fig, ax)


def plot_by_phase(parts: Sequence[ByPhase], stacked: bool, fig: Any, ax: Any) -> Figure:
    """Draw each series above its probability of recession; `stacked` ones below a single one."""
    if stacked:
        fig, heights = style.figure(fig, (9.0, 3.0 + 1.05 * len(parts))), [2.9] + [1] * len(parts)
        strip, *panels = fig.subplots(len(heights), sharex=True, height_ratios=heights)
        pairs = [(style.tidy(panel), style.tidy(strip)) for panel in panels]
    else:
        fig, pairs = _panels(len(parts), (1, 1), fig, ax)
    shaded = False
    for k, (part, (panel, strip)) in enumerate(zip(parts, pairs, strict=True)):
        x, fresh = _dates(panel, strip, part.growth.index), k == 0 or not stacked
        _bars(panel, x, part)
        state = "" if stacked else f": {part.state}"
        _heading(panel, style.short(part.growth.name) + state, "small" if stacked else "medium")
        if fresh:
            _probability(strip, x, part)
        shaded |= _shade((panel, strip) if fresh else (panel,), x, part.official)
    if stacked:
        _heading(strip, f"The economy: {part.state}", "medium")
        for dated in (strip, panel):
            dated.tick_params(labelbottom=True)
    keys: dict[str, Any] = {"Model's recession": Patch(color=_RECESSION, alpha=0.75)}
    for turn, (marker, _) in zip(("Peak", "Trough"), _LANES, strict=True):
        mark = Line2D([], [], color=style.INK, marker=marker, ms=5, lw=0.8)
        keys[f"{turn}, {band(_TURN_ALPHA)}"] = mark
    keys |= _official_key(shaded)
    handles, labels = list(keys.values()), list(keys)
    if ax is None:
        fig.align_ylabels([one for pair in pairs for one in pair])
        outside = "outside " * isinstance(fig.figure.get_layout_engine(), ConstrainedLayoutEngine)
        place: Any = f"{outside}lower center"
        fig.legend(handles, labels, loc=place, ncols=4, frameon=False, fontsize="small")
    else:
        style.legend(pairs[0][0], handles, labels, fontsize="x-small", ncols=2)
    return fig


def _panels(
    count: int, heights: tuple[float, float], fig: Any, ax: Any
) -> tuple[Figure, list[tuple[Axes, Axes]]]:
    if ax is not None:
        fig, axes = style.panels(count, fig, ax)
        return fig, [(one, _split_off_strip(one, heights)) for one in axes]
    columns = style.wide_columns(count)
    rows = math.ceil(count / columns)
    fig = style.figure(fig, (9.0 if columns == 1 else 7.0 * columns, 3.2 * rows + 0.4))
    grid, pairs = fig.add_gridspec(2 * rows, columns, height_ratios=heights * rows), []
    for k in range(count):
        row, column = divmod(k, columns)
        panel = style.tidy(fig.add_subplot(grid[2 * row, column]))
        pairs.append((panel, style.tidy(fig.add_subplot(grid[2 * row + 1, column], sharex=panel))))
    return fig, pairs


def _split_off_strip(ax: Axes, heights: tuple[float, float]) -> Axes:
    if (place := ax.get_subplotspec()) is None:
        size = f"{100 * heights[1] / heights[0]:.0f}%"
        return make_axes_locatable(ax).append_axes("bottom", size, pad=0.1, sharex=ax)
    grid = place.subgridspec(2, 1, height_ratios=heights)
    ax.set_subplotspec(grid[0])
    return ax.figure.add_subplot(grid[1], sharex=ax)


def _dates(panel: Axes, strip: Axes, index: pd.Index) -> np.ndarray:
    x = style.time_axis(strip.xaxis, index)
    edges = style.edges(x)
    strip.set_xlim(style.padded(edges[0], edges[-1], 0.01))
    panel.tick_params(labelbottom=False)
    panel.xaxis.get_offset_text().set_visible(False)
    panel.set_ylabel("Growth", fontsize="small")
    return x


def _heading(ax: Axes, text: str, size: str) -> None:
    ax.set_title(text, fontsize=size, loc="left", fontweight="bold", **style.PLAIN)


def _shade(axes: Sequence[Axes], x: np.ndarray, official: np.ndarray | None) -> bool:
    """Shade the official recessions, and say whether there were any."""
    spans = [] if official is None else style.edges(x)[runs(official)]
    for start, end in spans:
        for ax in axes:
            ax.axvspan(start, end, color=style.SHADE, linewidth=0, zorder=0)
    return len(spans) > 0


def _official_key(shaded: bool) -> dict[str, Any]:
    return {"Official recession": Patch(color=style.SHADE)} if shaded else {}


def _bars(ax: Axes, x: np.ndarray, part: ByPhase) -> None:
    """Growth as columns, in the colour of recession from after each peak through its trough."""
    rows, y = np.arange(len(x))[:, None], part.growth.to_numpy()
    down = ((rows > part.turns[:, 0, 0]) & (rows <= part.turns[:, 1, 0])).any(axis=1)
    low, high = style.bulk(y)
    inks = np.where(down, _RECESSION, style.BLUE)
    line = style.draw_series(ax, x, part.growth, (min(low, 0), max(high, 0)), inks)
    line.set_visible(False)
    for colour, own in ((style.BLUE, ~down), (_RECESSION, down)):
        heights = np.where(own, np.nan_to_num(y), 0)
        ax.stairs(heights, style.edges(x), fill=True, color=colour, alpha=0.85, linewidth=0)
    ax.axhline(0, color=style.INK, linewidth=0.5)


def _probability(ax: Axes, x: np.ndarray, part: ByPhase) -> None:
    """The probability, under the turning points with their intervals."""
    edges, rows = style.edges(x), len(x)
    ax.stairs(part.probability, edges, fill=True, color=_RECESSION, alpha=0.75, linewidth=0)
    ax.axhline(0.5, color=style.GREY, linewidth=0.5, linestyle=(0, (4, 4)), zorder=0.5)
    places = edges[np.clip(part.turns + 1, 0, rows)]  # a turn lies between its period and the next
    for recession, own in zip(part.turns, places, strict=True):
        for row, (at, *ends), (marker, height) in zip(recession[:, 0], own, _LANES, strict=True):
            if 0 <= row < rows:
                ax.plot(ends, [height, height], color=style.INK, linewidth=0.8)
                ax.plot(at, height, marker, color=style.INK, markersize=4)
    _date_turns(ax, places[..., 0].mean(axis=1), part)
    top = 1.85 if ax.texts else 1.3
    ax.set(ylim=(0, top), yticks=[0, 0.5, 1], yticklabels=["0", "50%", "100%"])
    ax.spines["left"].set_bounds(0, 1)
    ax.set_ylabel("Probability\nof recession", fontsize="small", y=0.5 / ax.get_ylim()[1])


def _date_turns(ax: Axes, middles: np.ndarray, part: ByPhase) -> None:
    """Write each peak above its trough, if all of them fit side by side, and point at them."""
    (left, right), index = ax.get_xlim(), part.growth.index
    width = _DATE_INCHES * ax.figure.dpi / ax.bbox.width
    if len(middles) * width > 0.85:
        return
    homes, where = (middles - left) / (right - left), ax.get_yaxis_transform()
    for home, place, rows in zip(homes, _apart(homes, width), part.turns[..., 0], strict=True):
        text = "\n".join(format_date(index, row) if 0 <= row < len(index) else "…" for row in rows)
        ax.text(place, 1.45, text, transform=where, ha="center", va="bottom", fontsize="x-small")
        ax.add_artist(
            Line2D([place, home], [1.43, 1.27], transform=where, color=style.INK, linewidth=0.5)
        )


def _apart(places: np.ndarray, width: float) -> np.ndarray:
    """Move increasing places in (0, 1) as little as keeps them `width` apart and inside."""
    steps = width * np.arange(len(places))
    packed = places - steps
    even = np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]
    return np.clip(even / 2, width / 2, 1 - width * (len(places) - 0.5)) + steps


def _dots(
    ax: Axes, x: np.ndarray, growth: pd.Series, numbers: np.ndarray, table: pd.DataFrame
) -> None:
    inks = np.array(table["colour"].tolist())[numbers]
    span = style.bulk(growth)
    style.draw_series(ax, x, growth, span, inks, color="#777777", linewidth=0.5)
    if span[0] < 0 < span[1]:
        ax.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
    size, y = float(np.clip(4000 / len(x), 2, 16)), growth.to_numpy()
    known = np.isfinite(y)
    inks, minor = inks[known], inks[known] == MINOR
    ax.scatter(
        x[known],
        y[known],
        size,
        np.where(minor, "#FFFFFF", inks),
        edgecolors=np.where(minor, inks, "#444444").tolist(),
        linewidths=np.where(minor, 0.8, 0.25 * (size > 10)).tolist(),
        zorder=3,
    )
    style.title(ax, f"{style.short(growth.name)}: growth by regime", 60)
    regime_legend(ax, table)
