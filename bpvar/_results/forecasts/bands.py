"""Distributions by date and series, as labelled tables and as fan charts."""

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.mixture import Densities, log_mean
from bpvar._dates.calendar import format_span
from bpvar._design.panel import flat_index, pair_index
from bpvar._results.display.plotting import chosen
from bpvar._results.docstrings import documented
from bpvar._results.intervals import ENDS, levels_of

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_ROWS_SHOWN = {"Q": 12, "Y": 6}


def describe(thing: object, names: list[Hashable], index: pd.Index) -> str:
    """The repr of an object over dates and series."""
    return f"<{type(thing).__name__}: {listed(names)}, {format_span(index)}; see .summary_frame()>"


def listed(names: list[Hashable]) -> str:
    """The names of a few series, or the number of many."""
    return str(names) if len(str(names)) <= 50 else f"{len(names)} series"


def dated_frame(
    index: pd.Index, names: list[Hashable], values: np.ndarray, inner: Any = None, name: Any = None
) -> pd.DataFrame:
    """Label (dates, series) values, or (dates, series, inner) ones with two column levels."""
    if inner is None:
        return pd.DataFrame(values, index, flat_index(names))
    columns = pair_index([(each, label) for each in names for label in inner], ("series", name))
    return pd.DataFrame(values.reshape(len(index), -1), index, columns)


@documented()
class Distributions:
    """A distribution for each date and series, with its quantiles and intervals."""

    def __init__(self, index: pd.Index, names: list[Hashable]) -> None:
        self.index: pd.Index = index
        self.names: list[Hashable] = list(names)
        self._given = np.full((len(index), len(names)), np.nan)  # the values that are certain

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    def _quantiles(self, levels: np.ndarray) -> np.ndarray:
        """As (dates, series, levels)."""
        raise NotImplementedError

    def _frame(self, values: np.ndarray, inner: Any = None, name: Any = None) -> pd.DataFrame:
        return dated_frame(self.index, self.names, values, inner, name)

    def quantile(self, q: Any) -> pd.DataFrame:
        """Quantiles of each date's distribution.

        Parameters
        ----------
        q : float or list of floats
            Probabilities between 0 and 1.

        Returns
        -------
        DataFrame
            Dates x series; for a list, dates x (series, q).
        """
        count = _limits.count("The length of q", np.size(q), 1, _limits.MAX_GRID)
        axes = {"quantiles": count, "dates": len(self.index), "series": len(self.names)}
        _limits.size("This q", axes, "Ask for fewer.", _limits.MAX_DENSITY_VALUES)
        levels = np.array([_checks.probability("q", level) for level in np.ravel(q).tolist()])
        values = self._quantiles(levels)
        return self._frame(values, levels, "q") if np.ndim(q) else self._frame(values[..., 0])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for the outcomes.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            A row per date, and columns "lower US", ..., "upper US", ... as in statsmodels.
        """
        ends = self._quantiles(_checks.tails(alpha)).transpose(0, 2, 1)
        columns = [f"{end} {name}" for end in ENDS for name in self.names]
        return pd.DataFrame(ends.reshape(len(self.index), -1), self.index, columns)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, the median and an interval for each date.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            Dates x (series, statistic): `mean`, `median`, `mean_ci_lower` and `mean_ci_upper`. As
            in statsmodels' forecasts, the interval is for the outcome, not for its mean. A forecast
            of levels has no mean, and its columns are `median`, `lower` and `upper`.
        """
        levels = levels_of(alpha)
        values = self._quantiles(np.array(list(levels.values())))
        if not isinstance(self, WithMeans):
            return self._frame(values, list(levels))
        values = np.concatenate([self._mean[..., None], values], axis=2)
        return self._frame(values, ["mean", "median", "mean_ci_lower", "mean_ci_upper"])


class WithMeans(Distributions):
    """Distributions that have means."""

    _mean: np.ndarray

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, as dates x series."""
        return self._frame(self._mean.copy())


@documented()
class WithDensities(WithMeans):
    """Distributions that are mixtures of normals. A value that is certain has no density."""

    _marginal: Callable[[int], Densities]

    def _each(self, function: Callable[[Densities, int], Any], fixed: Any = np.nan) -> np.ndarray:
        found = np.stack([function(self._marginal(i), i) for i in range(len(self.names))], 1)
        free = np.isnan(self._given)
        return np.where(free if found.ndim == 2 else free[..., None], found, fixed)

    def _quantiles(self, levels: np.ndarray) -> np.ndarray:
        return self._each(lambda density, _: density.quantile(levels), self._given[..., None])

    def _logpdf(self, y: np.ndarray) -> pd.DataFrame:
        return self._frame(self._each(lambda density, i: log_mean(density.logpdf_by_draw(y[:, i]))))

    def _pit(self, y: np.ndarray) -> pd.DataFrame:
        return self._frame(self._each(lambda density, i: density.cdf(y[:, i])))

    def pdf(self, grid: Any) -> pd.DataFrame:
        """The densities at some values.

        Parameters
        ----------
        grid : array_like
            The values, in the data's units.

        Returns
        -------
        DataFrame
            Dates x (series, grid value).
        """
        points = _limits.grid(grid, self._given.size)
        return self._frame(self._each(lambda density, _: density.pdf(points)), points, "value")


@documented()
class Fan(Distributions):
    """Distributions that follow a history, with joint paths."""

    _conditional: bool
    _past: pd.DataFrame
    _gaps: np.ndarray | None  # (draws, the NaN of `_past` in time order)
    _labels: list[str]  # of each series' axis
    _paths: np.ndarray  # (draws, dates, series)

    def _quantiles(self, levels: np.ndarray) -> np.ndarray:
        return np.quantile(self._paths, levels, axis=0, method="inverted_cdf").transpose(1, 2, 0)

    @property
    def paths(self) -> "xr.DataArray":
        """One joint path of all series per posterior draw, over (draw, date, series)."""
        import xarray as xr

        coords = {"date": self.index.rename("date"), "series": flat_index(self.names)}
        return xr.DataArray(self._paths.copy(), coords, ("draw", "date", "series"))

    def _medians(self, baseline: Any) -> np.ndarray:
        """The medians of a forecast to compare with, on these dates."""
        alike = type(baseline) is type(self) and baseline.names == self.names
        if not alike or baseline._labels != self._labels:
            raise ValueError(
                f"baseline must be another {type(self).__name__} of the same series, aggregated "
                "alike: the same calls, but without conditions."
            )
        found = baseline.quantile(0.5).reindex(self.index)
        if found.isna().all(axis=None):
            raise ValueError(f"baseline has no date of this forecast, {format_span(self.index)}.")
        return found.to_numpy()

    def plot(
        self,
        *,
        history: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
        baseline: Any = None,
        ylabel: Any = None,
    ) -> "Figure":
        """Draw a fan chart: the recent data, then the median and the 50, 80 and 95% bands.

        Values that are not out yet show as their nowcast, and conditions as diamonds.

        Parameters
        ----------
        history : int, optional
            How many periods of data to show. By default three times the horizon, and at least 24
            (by quarter 12, by year 6).
        {series, fig, ax}
        baseline : forecast, optional
            One of the same kind, usually without conditions, whose median is drawn for comparison.
        ylabel : str or dict, optional
            The label of every vertical axis, or of some series'. By default it says whether a
            series is a growth rate or a level, if the model knows.

        {returns_figure}
        """
        from bpvar._plots.forecasts import LEVELS, FanChart, plot_fan

        past, gaps, which = self._past, self._gaps, chosen(self.names, series)
        if history is None:
            by_period = gaps is None and isinstance(self.index, pd.PeriodIndex)
            least = _ROWS_SHOWN[self.index.freqstr[0]] if by_period else 24
            history = max(least, 3 * len(self.index))
        shown = slice(-_checks.integer("history", history, 1), None)
        nowcast, missing = np.full((*past.shape, len(LEVELS)), np.nan), past.isna().to_numpy()
        if gaps is not None and (count := missing[shown].sum()):
            nowcast[shown][missing[shown]] = np.quantile(gaps[:, -count:], LEVELS, axis=0).T
        if not isinstance(ylabel, Mapping):
            ylabel = {} if ylabel is None else dict.fromkeys(self.names, ylabel)
        chart = FanChart(
            past.iloc[shown, which],
            nowcast[shown, which],
            pd.DataFrame(self._given[:, which], self.index),
            self._quantiles(LEVELS)[:, which],
            None if baseline is None else self._medians(baseline)[:, which],
            [str(ylabel.get(self.names[i], self._labels[i])) for i in which],
            "Condition" if self._conditional else "Published",
        )
        kind = "Conditional forecast" if self._conditional else "Forecast"
        return plot_fan(chart, f"{kind} for {format_span(self.index)}", fig, ax)
