"""The common shock, labelled."""

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._analyses.regimes.dated import volatilities
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index
from bpvar._draws.draws import date_average, spaced
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen, window
from bpvar._results.display.report import Part, listed
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.forecasts.bands import describe
from bpvar._results.intervals import WITH_MEAN, interval_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHARE_DRAWS = 500
_SLIGHT = 0.01  # a shock is clear if it surely makes this share of two series' variance
_LINEAR, _DWARFING = 3.0, 12.0  # the plot's scale, in typical sizes of the shock


def shock_sd(extras: dict[str, np.ndarray]) -> np.ndarray:
    """The shock's standard deviation, as (draws, rows): its level's, times its phase's factor."""

    def along(table: np.ndarray, states: np.ndarray) -> np.ndarray:
        return np.take_along_axis(table.astype(np.float32), states.astype(np.intp), axis=1)

    sd = along(extras["shock_sd"], extras["shock_regime"])
    if "phase_shock" in extras:
        sd *= along(extras["phase_shock"], extras["phase"][:, 0])
    return sd


@documented()
class CommonShock:
    """The shock that all series share, and how much it moves each.

    `BPDDPVARResults.common_shock` returns it. A shock of 1 is of typical size: the geometric mean
    over the sample of its standard deviation. Its sign is such that most series rise with it, or,
    where as many fall, that its largest values are negative.

    {attributes_index_names}
    """

    def __init__(self, fit: Fit) -> None:
        self.index: pd.Index = fit.panel.index
        self.names: list[Hashable] = list(fit.names)
        self._fit, self._extras = fit, fit.draws.extras

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    @cached_property
    def _sd(self) -> np.ndarray:
        return shock_sd(self._extras)

    @cached_property
    def _shares(self) -> np.ndarray:
        """Of the whole sample and of the median date: (2, draws, series)."""
        fit, which = self._fit, spaced(len(self._sd), _SHARE_DRAWS)
        draws, mixture = fit.draws.take(which), fit.components.take(which)
        centred = draws.intercept - date_average(draws, draws.intercept)[..., None]
        switching = (1 - draws.rho**2) * date_average(draws, centred**2)
        found = np.zeros((2, *switching.shape))
        for i, loading in enumerate(draws.extras["shock_loading"].T):
            common = (loading[:, None] * self._sd[which]) ** 2
            own = volatilities(fit.panel.sample, draws, mixture, i, slice(None)) ** 2
            whole = common + own + switching[:, i, None]
            found[0, :, i] = common.sum(axis=1) / whole.sum(axis=1)
            found[1, :, i] = np.median(common / whole, axis=1)
        return found

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The shock at each date, given the whole sample.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            By date: the shock's `mean`, `lower` and `upper`, and its `volatility`, the geometric
            mean over the posterior of its standard deviation.
        """
        volatility = np.exp(np.log(self._sd).mean(axis=0, dtype=float))
        table = interval_frame(self._extras["shock"], self.index, alpha, WITH_MEAN)
        return table.assign(volatility=volatility)

    def loadings(self, alpha: float = 0.05) -> pd.DataFrame:
        """How far a shock of 1 moves each series at once, in the series' units.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            By series: `mean`, `lower` and `upper`.
        """
        loadings = self._extras["shock_loading"]
        return interval_frame(loadings, flat_index(self.names), alpha, WITH_MEAN)

    def variance_shares(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of each series' one-step surprises that is common, any cycle aside.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            By series: the `mean`, `lower` and `upper` share of the variance over the whole sample,
            which one crash can dominate, and the `typical` share, that of the median date.
        """
        whole, typical = self._shares
        table = interval_frame(whole, flat_index(self.names), alpha, WITH_MEAN)
        return table.assign(typical=typical.mean(axis=0))

    def plot(
        self,
        start: Any = None,
        end: Any = None,
        *,
        alpha: float = 0.05,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the shock with its band, and below it each series' share of variance that is common.

        Where a crisis would flatten all other dates, the shock's scale is compressed beyond 3.

        Parameters
        ----------
        start, end : date, optional
            The first and last date of the upper panel.
        {alpha, series, fig, ax}

        {returns_figure}
        """
        from bpvar._plots import style

        which = chosen(self.names, series)
        path = self.summary_frame(alpha).iloc[window(self.index, start, end)]
        shares = self.variance_shares(alpha).assign(falls=self.loadings(alpha)["upper"] < 0)
        heights = 2.8, min(0.6 + 0.2 * len(which), 20.0)
        fig, axes = style.panels(2, fig, ax, size=(8.5, sum(heights) / 2 + 0.4))
        if ax is None:
            axes[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
        _draw_path(axes[0], path, alpha)
        _draw_shares(axes[1], shares.iloc[which], alpha)
        return fig


def _draw_path(ax: "Axes", path: pd.DataFrame, alpha: float) -> None:
    from matplotlib import ticker

    from bpvar._plots import style

    x = style.time_axis(ax.xaxis, path.index)
    lower, upper = path["lower"], path["upper"]
    band = ax.fill_between(x, lower, upper, color=style.BLUE, alpha=0.22, linewidth=0)
    (line,) = ax.plot(x, path["mean"], color=style.BLUE, linewidth=0.9)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    ax.margins(x=0.01)
    label = "Times its typical size"
    if path["mean"].abs().max() > _DWARFING:
        ax.set_yscale("symlog", linthresh=_LINEAR)
        steps = np.array([3, 10, 30, 100, 300, 1000])
        ax.yaxis.set_major_locator(ticker.FixedLocator([*-steps[::-1], 0, *steps]))
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: style.number(value)))
        ax.yaxis.set_minor_locator(ticker.NullLocator())
        label += f"\n(log scale beyond {_LINEAR:g})"
    ax.set_ylabel(label, fontsize="small")
    style.title(ax, "The common shock")
    style.legend(ax, [line, band], ["Mean", f"{100 * (1 - alpha):g}% band"], beside=True)


def _draw_shares(ax: "Axes", shares: pd.DataFrame, alpha: float) -> None:
    from matplotlib import ticker

    from bpvar._plots import style

    y = np.arange(len(shares))
    bars = ax.barh(y, shares["mean"], 0.6, color=style.SKY)
    ends = ax.hlines(y, shares["lower"], shares["upper"], color=style.INK, linewidth=1)
    (dots,) = ax.plot(shares["typical"], y, "o", color=style.VERMILION, markersize=5)
    falling = shares["falls"].items()
    names = [style.short(name, 24) + " (opposite)" * falls for name, falls in falling]
    ax.set_yticks(y, names, **style.PLAIN)
    ax.set(xlim=(0, 1), ylim=(len(y) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    style.title(ax, "Its share of the one-step variance")
    labels = ["Whole sample", f"{100 * (1 - alpha):g}% interval", "Typical date"]
    style.legend(ax, [bars, ends, dots], labels, beside=True)


@documented()
class CommonShockMethods(Results):
    """The shock that all series share."""

    def common_shock(self) -> CommonShock:
        """The common shock by date, its loadings, and the shares of variance that it explains.

        The model must have ``shocks="common"``, which a shared cycle has by default.

        Returns
        -------
        CommonShock
            With `summary_frame`, `loadings`, `variance_shares` and `plot`.

        Examples
        --------
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_ipi()).loc["2000":]
        >>> res = bpvar.BPDDPVAR(y, lags=2, shocks="common").fit(rng=0)
        >>> shock = res.common_shock()
        >>> spring = shock.summary_frame().loc["2020-03":"2020-05"]
        >>> shares = shock.variance_shares()
        """
        if "shock" not in self._fit.run.draws.extras:
            raise ValueError('This model has no common shock. Fit it with shocks="common".')
        return CommonShock(self._fit)


def part(fit: Fit, alpha: float) -> Part:
    """The common shock's part of the summary."""
    shock, facts = CommonShock(fit), {"Shocks:": "own and common"}
    shares, path = shock.variance_shares(alpha), fit.draws.extras["shock"].mean(axis=0)
    if (shares["lower"] > _SLIGHT).sum() < 2:
        return Part(["The series show no clear common shock; see common_shock()."], facts=facts)

    def span(column: str) -> str:
        ends = (f"{value:.0%}" for value in shares[column].agg(["min", "max"]))
        return " to ".join(dict.fromkeys(ends))

    line = (
        f"{'Beside the cycle, the' if fit.settings.cycle else 'The'} common shock makes "
        f"{span('typical')} of a series' one-step variance at a typical date, and {span('mean')} "
        "over the whole sample."
    )
    if not fit.settings.cycle:  # which takes the great falls, and leaves it the rounding of them
        date = format_date(shock.index, int(path.argmin()))
        line += f" It was lowest in {date}, at {path.min():+.1f} times its typical size."
    upper = shock.loadings(alpha)["upper"]
    if (upper < 0).any():
        line += f" Moving against it: {listed(upper.index[upper < 0])}."
    return Part([f"{line} See common_shock()."], facts=facts)
