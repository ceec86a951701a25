"""Distributions by date and series, as labelled tables and as fan charts."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.mixture import Densities, log_mean
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index, pair_index
from bpvar._docstrings import documented
from bpvar._results.display.plotting import chosen

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_ROWS_SHOWN = {"Q": 12, "Y": 6}


def _span(index: pd.Index) -> str:
    return " to ".join(dict.fromkeys(format_date(index, row) for row in (0, -1)))


def describe(thing: object, names: list[Hashable], index: pd.Index) -> str:
    """The repr of an object over dates and series."""
    return f"<{type(thing).__name__}: {listed(names)}, {_span(index)}; see .summary_frame()>"


def listed(names: list[Hashable]) -> str:
    """The names of a few series, or the number of many."""
    return str(names) if len(str(names)) <= 50 else f"{len(names)} series"


class Bands:
    """Quantiles by date and series. `given` holds the values that a scenario fixes, or NaN."""

    def __init__(self, index: pd.Index, names: list[Hashable], conditional: bool = False) -> None:
        self.index, self.names, self.conditional = index, list(names), conditional
        self.given = np.full((len(index), len(names)), np.nan)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """As (dates, series, levels)."""
        raise NotImplementedError

    def frame(self, values: np.ndarray, inner: Any = None, name: str | None = None) -> pd.DataFrame:
        """Label (dates, series) values, or (dates, series, inner) ones with two column levels."""
        if inner is None:
            return pd.DataFrame(values, self.index, flat_index(self.names))
        pairs = [(series, label) for series in self.names for label in inner]
        columns = pair_index(pairs, ("series", name))
        return pd.DataFrame(values.reshape(len(self.index), -1), self.index, columns)

    def quantile(self, q: Any) -> pd.DataFrame:
        """Label one quantile, or a list of them."""
        count = _limits.count("The length of q", np.size(q), 1, _limits.MAX_GRID)
        axes = {"quantiles": count, "dates": len(self.index), "series": len(self.names)}
        _limits.size("This q", axes, "Ask for fewer.", _limits.MAX_DENSITY_VALUES)
        levels = np.array([_checks.probability("q", level) for level in np.ravel(q).tolist()])
        values = self.quantiles(levels)
        return self.frame(values, levels, "q") if np.ndim(q) else self.frame(values[..., 0])

    def conf_int(self, alpha: float) -> pd.DataFrame:
        """Label equal-tailed bands as statsmodels does."""
        ends = self.quantiles(_checks.tails(alpha)).transpose(0, 2, 1)
        columns = [f"{end} {name}" for end in ("lower", "upper") for name in self.names]
        return pd.DataFrame(ends.reshape(len(self.index), -1), self.index, columns)

    def label_paths(self, paths: np.ndarray) -> "xr.DataArray":
        """Label (draws, dates, series) values."""
        import xarray as xr

        coords = {"date": self.index.rename("date"), "series": flat_index(self.names)}
        return xr.DataArray(paths.copy(), coords, ("draw", "date", "series"))


class PathBands(Bands):
    """The quantiles of simulated paths."""

    def __init__(
        self, index: pd.Index, names: list[Hashable], paths: np.ndarray, conditional: bool
    ) -> None:
        super().__init__(index, names, conditional)
        self.paths = paths

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return np.quantile(self.paths, levels, axis=0, method="inverted_cdf").transpose(1, 2, 0)


class DensityBands(Bands):
    """Normal mixtures, pooled over the draws. A cell that `given` fixes has no density."""

    def __init__(
        self,
        index: pd.Index,
        names: list[Hashable],
        marginal: Callable[[int], Densities],
        mean: Callable[[], np.ndarray],
        given: np.ndarray | None = None,
    ) -> None:
        super().__init__(index, names, given is not None and not np.isnan(given).all())
        self._marginal, self._mean = marginal, mean
        if given is not None:
            self.given = given

    def _each(self, function: Callable[[Densities, int], Any], fixed: Any = np.nan) -> np.ndarray:
        found = np.stack([function(self._marginal(i), i) for i in range(len(self.names))], 1)
        free = np.isnan(self.given)
        return np.where(free if found.ndim == 2 else free[..., None], found, fixed)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return self._each(lambda density, _: density.quantile(levels), self.given[..., None])

    @cached_property
    def mean(self) -> np.ndarray:
        """As (dates, series)."""
        return np.where(np.isnan(self.given), self._mean(), self.given)

    def pdf(self, grid: Any) -> pd.DataFrame:
        """The densities on a user's grid."""
        points = _limits.grid(grid, self.given.size)
        return self.frame(self._each(lambda density, _: density.pdf(points)), points, "value")

    def logpdf(self, y: np.ndarray) -> pd.DataFrame:
        """The log density of each outcome."""
        return self.frame(self._each(lambda density, i: log_mean(density.logpdf_by_draw(y[:, i]))))

    def pit(self, y: np.ndarray) -> pd.DataFrame:
        """The probability below each outcome."""
        return self.frame(self._each(lambda density, i: density.cdf(y[:, i])))


def summary_table(bands: Bands, mean: np.ndarray, alpha: float) -> pd.DataFrame:
    """The mean, the median and a band, under statsmodels' names."""
    values = np.concatenate([mean[..., None], bands.quantiles(np.r_[0.5, _checks.tails(alpha)])], 2)
    return bands.frame(values, ["mean", "median", "mean_ci_lower", "mean_ci_upper"])


class History(NamedTuple):
    """What a fan chart shows before the fan."""

    past: pd.DataFrame
    gaps: np.ndarray | None  # (draws, the NaN of `past` in time order)
    labels: list[str]  # of each series' axis


@documented()
class Distributions:
    """A distribution for each date and series."""

    def __init__(self, bands: Bands) -> None:
        self.index: pd.Index = bands.index
        self.names: list[Hashable] = bands.names
        self._bands = bands

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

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
        return self._bands.quantile(q)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for the outcomes.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            A row per date, and columns "lower US", ..., "upper US", ... as in statsmodels.
        """
        return self._bands.conf_int(alpha)


@documented()
class Fan(Distributions):
    """Distributions that follow a history, with joint paths."""

    def _paths(self) -> np.ndarray:
        return cast(PathBands, self._bands).paths

    def _past(self) -> History:
        raise NotImplementedError

    @property
    def paths(self) -> "xr.DataArray":
        """One joint path of all series per posterior draw, over (draw, date, series)."""
        return self._bands.label_paths(self._paths())

    def _medians(self, baseline: Any) -> np.ndarray:
        """The medians of a forecast to compare with, on these dates."""
        alike = type(baseline) is type(self) and baseline.names == self.names
        if not alike or baseline._past().labels != self._past().labels:
            raise ValueError(
                f"baseline must be another {type(self).__name__} of the same series, aggregated "
                "alike: the same calls, but without conditions."
            )
        found = baseline.quantile(0.5).reindex(self.index)
        if found.isna().all(axis=None):
            raise ValueError(f"baseline has no date of this forecast, {_span(self.index)}.")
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
            series is a growth rate or a level, as judged from the data.

        {returns_figure}
        """
        from bpvar._plots.bands import LEVELS, FanChart, plot_fan

        (past, gaps, labels), bands = self._past(), self._bands
        which = chosen(self.names, series)
        if history is None:
            by_period = gaps is None and isinstance(self.index, pd.PeriodIndex)
            history = max(
                _ROWS_SHOWN[self.index.freqstr[0]] if by_period else 24, 3 * len(self.index)
            )
        shown = slice(-_checks.integer("history", history, 1), None)
        nowcast, missing = np.full((*past.shape, len(LEVELS)), np.nan), past.isna().to_numpy()
        if gaps is not None and (count := missing[shown].sum()):
            nowcast[shown][missing[shown]] = np.quantile(gaps[:, -count:], LEVELS, axis=0).T
        if not isinstance(ylabel, Mapping):
            ylabel = {} if ylabel is None else dict.fromkeys(self.names, ylabel)
        chart = FanChart(
            past.iloc[shown, which],
            nowcast[shown, which],
            pd.DataFrame(bands.given[:, which], bands.index),
            bands.quantiles(LEVELS)[:, which],
            None if baseline is None else self._medians(baseline)[:, which],
            [str(ylabel.get(self.names[i], labels[i])) for i in which],
        )
        kind = "Conditional forecast" if bands.conditional else "Forecast"
        return plot_fan(chart, f"{kind} for {_span(bands.index)}", fig, ax)
