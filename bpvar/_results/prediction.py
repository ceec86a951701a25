"""Predictions and forecasts, labelled."""

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.linear import values_by_draw
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.sequential import Sequential
from bpvar._dates.calendar import period_keys
from bpvar._design.panel import Panel, flat_index, pair_index
from bpvar._frames.alignment import comparable, match_columns
from bpvar._frames.coercion import has_names, read_table
from bpvar._frames.transforms import cumulate, last_levels
from bpvar._results.plotting_bands import FanPlot, PredictionPlot

if TYPE_CHECKING:
    import xarray as xr


class Bands:
    """Quantiles by date and series.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    """

    def __init__(self, index: pd.Index, history: pd.DataFrame) -> None:
        self.index, self._history = index, history
        self.names: list[Hashable] = list(history.columns)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.names}, {len(self.index)} dates; see .summary_frame()>"
        )

    def _quantiles(self, levels: np.ndarray) -> np.ndarray:
        """As (dates, series, levels)."""
        raise NotImplementedError

    def _frame(
        self, values: np.ndarray, inner: Any = None, name: str | None = None
    ) -> pd.DataFrame:
        """Label (dates, series) values, or (dates, series, inner) ones with two column levels."""
        if inner is None:
            return pd.DataFrame(values, self.index, flat_index(self.names))
        pairs = [(series, label) for series in self.names for label in inner]
        columns = pair_index(pairs, ("series", name))
        return pd.DataFrame(values.reshape(len(self.index), -1), self.index, columns)

    def quantile(self, q: Any) -> pd.DataFrame:
        """The quantile `q` as dates x series; for a list of them, dates x (series, q)."""
        levels = np.array([_checks.probability("q", level) for level in np.ravel(q).tolist()])
        values = self._quantiles(levels)
        return self._frame(values, levels, "q") if np.ndim(q) else self._frame(values[..., 0])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed bands, with columns "lower US", ..., "upper US", ... as in statsmodels."""
        ends = self._quantiles(_checks.tails(alpha)).transpose(0, 2, 1)
        columns = [f"{end} {name}" for end in ("lower", "upper") for name in self.names]
        return pd.DataFrame(ends.reshape(len(self.index), -1), self.index, columns)

    def _label_paths(self, paths: np.ndarray) -> "xr.DataArray":
        import xarray as xr

        coords = {"date": self.index.rename("date"), "series": flat_index(self.names)}
        return xr.DataArray(paths.copy(), coords, ("draw", "date", "series"))


class Density(Bands):
    """A predictive distribution by date and series: a normal mixture, pooled over the draws."""

    _engine: Ahead | Sequential

    def _each(self, function: Any) -> np.ndarray:
        return np.stack([function(self._engine.marginal(i), i) for i in range(len(self.names))], 1)

    def _quantiles(self, levels: np.ndarray) -> np.ndarray:
        return self._each(lambda mixture, _: mixture.quantile(levels))

    @cached_property
    def _mean(self) -> np.ndarray:
        return self._engine.mean()

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, as dates x series."""
        return self._frame(self._mean.copy())

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Dates x (series, statistic): `mean`, `median`, `mean_ci_lower` and `mean_ci_upper`.

        As in statsmodels' forecasts, the interval is for the outcome, not for its mean.
        """
        quantiles = self._quantiles(np.r_[0.5, _checks.tails(alpha)])
        values = np.concatenate([self._mean[..., None], quantiles], axis=2)
        return self._frame(values, ["mean", "median", "mean_ci_lower", "mean_ci_upper"])

    def pdf(self, grid: Any) -> pd.DataFrame:
        """The densities, as dates x (series, grid value)."""
        points = _checks.grid(grid)
        return self._frame(self._each(lambda mixture, _: mixture.pdf(points)), points, "value")

    def _logpdf(self, y: np.ndarray) -> pd.DataFrame:
        return self._frame(self._each(lambda mixture, i: log_mean(mixture.logpdf_by_draw(y[:, i]))))

    def _pit(self, y: np.ndarray) -> pd.DataFrame:
        return self._frame(self._each(lambda mixture, i: mixture.cdf(y[:, i])))

    def _joint_logpdf(self, y: np.ndarray) -> pd.Series:
        return pd.Series(self._engine.joint_logpdf(y), self.index, name="joint_logpdf")


class Prediction(Density, PredictionPlot):
    """One-step densities through the sample, each given the rows before it."""

    def __init__(self, data: Panel, engine: Sequential) -> None:
        observed = data.observed.iloc[engine.first : engine.last]
        super().__init__(observed.index, observed)
        self._engine, self._outcomes = engine, observed.to_numpy()

    def logpdf(self) -> pd.DataFrame:
        """The log density of each outcome, as dates x series; NaN where it is missing."""
        return self._logpdf(self._outcomes)

    def pit(self) -> pd.DataFrame:
        """The probability of a value below each outcome: uniform if the model is calibrated."""
        return self._pit(self._outcomes)

    def joint_logpdf(self) -> pd.Series:
        """The log density of each whole row; NaN where a value is missing."""
        return self._joint_logpdf(self._outcomes)


class Forecast(Density, FanPlot):
    """Densities of the periods after the sample, with parameter uncertainty and new regimes.

    Attributes
    ----------
    explosive_share : float
        The share of draws whose VAR is not stable. They stay in the forecast.
    """

    _engine: Ahead

    def __init__(self, data: Panel, index: pd.Index, engine: Ahead, explosive_share: float) -> None:
        super().__init__(index, data.endog)
        self._engine, self.explosive_share = engine, explosive_share

    @property
    def paths(self) -> "xr.DataArray":
        """One joint path of all series per posterior draw, over (draw, date, series)."""
        return self._label_paths(self._engine.paths)

    def _aligned(self, outcomes: Any) -> np.ndarray:
        table = match_columns(
            read_table(outcomes, "outcomes"), self.names, has_names(outcomes), "outcomes"
        )
        labelled = isinstance(outcomes, pd.DataFrame | pd.Series)
        if labelled and (labels := comparable(table.index, self.index)) is not None:
            table.index = period_keys(labels, self.index)
            wanted = period_keys(self.index, self.index)
            if table.index.isin(wanted).any():
                return table.reindex(wanted).to_numpy()
        elif len(table) == len(self.index):
            return table.to_numpy()
        raise ValueError(
            f"outcomes must have the forecast's dates, or one undated row for each of its "
            f"{len(self.index)} steps."
        )

    def logpdf(self, outcomes: Any) -> pd.DataFrame:
        """The log density of what happened, as dates x series; NaN where `outcomes` has nothing."""
        return self._logpdf(self._aligned(outcomes))

    def pit(self, outcomes: Any) -> pd.DataFrame:
        """The probability of a value below what happened, as dates x series."""
        return self._pit(self._aligned(outcomes))

    def joint_logpdf(self, outcomes: Any) -> pd.Series:
        """The log density of all series together at each date, given the sample alone."""
        return self._joint_logpdf(self._aligned(outcomes))

    def to_levels(self, history: Any, periods: int = 1) -> "LevelForecast":
        """Turn forecast growth back into index levels.

        Parameters
        ----------
        history : DataFrame
            The levels that were passed to `bpvar.growth`.
        periods : int
            The `periods` that were passed to it.
        """
        periods, sample = _checks.integer("periods", periods, 1), self._engine.sample
        # Where the last levels are not out yet, each path builds on its own nowcasts.
        first = sample.n_rows
        while first > 0 and np.isin(sample.missing[:, 0], range(first - periods, first)).any():
            first -= 1
        draws, series = self._engine.draws, range(sample.n_series)
        recent = np.stack(
            [values_by_draw(sample, draws, i, first, sample.n_rows) for i in series], 2
        )
        index = self._history.index[sample.lags + first :]
        start = last_levels(
            history, index.append(self.index) if len(index) else self.index, self.names, periods
        )
        with np.errstate(over="ignore"):
            paths = cumulate(np.concatenate([recent, self._engine.paths], axis=1), start)
        known = self._history.iloc[: sample.lags + first]
        return LevelForecast(
            self.index, _levels_before(known, start, periods), paths[:, len(index) :]
        )


def _levels_before(growth: pd.DataFrame, last: np.ndarray, periods: int) -> pd.DataFrame:
    """The levels over the sample, run back from the last ones, for drawing beside the forecast."""
    backward = cumulate(-growth.to_numpy()[::-1], last[::-1])[::-1]
    return pd.DataFrame(np.concatenate([backward, last])[periods:], growth.index, growth.columns)


class LevelForecast(Bands, FanPlot):
    """A forecast of index levels, from the paths of growth.

    It has a median and no mean: the exponential of a heavy-tailed growth rate has none.
    """

    def __init__(self, index: pd.Index, history: pd.DataFrame, paths: np.ndarray) -> None:
        super().__init__(index, history)
        self._paths = paths

    def _quantiles(self, levels: np.ndarray) -> np.ndarray:
        return np.quantile(self._paths, levels, axis=0, method="inverted_cdf").transpose(1, 2, 0)

    @property
    def paths(self) -> "xr.DataArray":
        """The joint paths of the levels, over (draw, date, series)."""
        return self._label_paths(self._paths)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Dates x (series, statistic): `median`, `lower` and `upper`."""
        return self._frame(
            self._quantiles(np.r_[0.5, _checks.tails(alpha)]), ["median", "lower", "upper"]
        )
