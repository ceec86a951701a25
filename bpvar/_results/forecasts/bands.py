"""Distributions by date and series, as labelled tables and as fan charts."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.mixture import Densities, log_mean
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index, pair_index
from bpvar._results.display.plotting import chosen

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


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

    def summary_frame(self, alpha: float) -> pd.DataFrame:
        """The mean, the median and a band, under statsmodels' names."""
        quantiles = self.quantiles(np.r_[0.5, _checks.tails(alpha)])
        values = np.concatenate([self.mean[..., None], quantiles], axis=2)
        return self.frame(values, ["mean", "median", "mean_ci_lower", "mean_ci_upper"])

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


def fan_chart(
    bands: Bands,
    past: pd.DataFrame,
    gaps: np.ndarray,
    label: str,
    rows: int | None,
    series: Any,
    fig: Any,
    ax: Any,
) -> "Figure":
    """Draw the last `rows` of `past`, whose `gaps` are (draws, gaps in time order), and the fan."""
    from bpvar._plots.bands import LEVELS, plot_fan

    which = chosen(bands.names, series)
    rows = max(24, 3 * len(bands.index)) if rows is None else _checks.integer("history", rows, 1)
    nowcast = np.full((*past.shape, len(LEVELS)), np.nan)
    nowcast[past.isna().to_numpy()] = np.quantile(gaps, LEVELS, axis=0).T
    kind = "Conditional forecast" if bands.conditional else "Forecast"
    return plot_fan(
        past.iloc[-rows:, which],
        nowcast[-rows:, which],
        pd.DataFrame(bands.given[:, which], bands.index),
        bands.quantiles(LEVELS)[:, which],
        label,
        f"{kind} for {_span(bands.index)}",
        fig,
        ax,
    )
