"""Predictions and forecasts, labelled."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.sequential import Sequential
from bpvar._dates.calendar import format_date, period_keys
from bpvar._design.panel import Panel
from bpvar._frames.alignment import comparable, match_columns
from bpvar._frames.coercion import has_names, read_table
from bpvar._results.display.plotting import chosen
from bpvar._results.forecasts.bands import DensityBands, describe, fan_chart
from bpvar._results.forecasts.levels import LevelForecast, in_levels
from bpvar._warnings import ExplosiveWarning, warn

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

__all__ = ["Forecast", "LevelForecast", "Prediction"]


class Prediction:
    """One-step densities through the sample, each given the rows before it.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    """

    def __init__(self, data: Panel, engine: Sequential) -> None:
        self._observed, self._engine = data.observed.iloc[engine.first : engine.last], engine
        self.index: pd.Index = self._observed.index
        self.names: list[Hashable] = list(data.names)
        self._bands = DensityBands(self.index, self.names, engine.marginal, engine.mean)

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, as dates x series."""
        return self._bands.frame(self._bands.mean.copy())

    def quantile(self, q: Any) -> pd.DataFrame:
        """The quantile `q` as dates x series; for a list of them, dates x (series, q)."""
        return self._bands.quantile(q)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed bands, with columns "lower US", ..., "upper US", ... as in statsmodels."""
        return self._bands.conf_int(alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Dates x (series, statistic), as in `Forecast.summary_frame`."""
        return self._bands.summary_frame(alpha)

    def pdf(self, grid: Any) -> pd.DataFrame:
        """The densities, as dates x (series, grid value)."""
        return self._bands.pdf(grid)

    def logpdf(self) -> pd.DataFrame:
        """The log density of each outcome, as dates x series; NaN where it is missing."""
        return self._bands.logpdf(self._observed.to_numpy())

    def pit(self) -> pd.DataFrame:
        """The probability of a value below each outcome: uniform if the model is calibrated."""
        return self._bands.pit(self._observed.to_numpy())

    def joint_logpdf(self) -> pd.Series:
        """The log density of each whole row; NaN where a value is missing."""
        found = self._engine.joint_logpdf(self._observed.to_numpy())
        return pd.Series(found, self.index, name="joint_logpdf")

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data over the 50, 80 and 95% bands, a panel for each of `series`."""
        from bpvar._plots.bands import LEVELS, plot_prediction

        which = chosen(self.names, series)
        quantiles = self._bands.quantiles(LEVELS)[:, which]
        return plot_prediction(self._observed.iloc[:, which], quantiles, fig, ax)


class Forecast:
    """Densities of the periods after the sample, with parameter uncertainty and new regimes.

    A value that a scenario fixes is its own mean and quantiles, and its density is NaN.

    Attributes
    ----------
    index : Index
        The dates.
    names : list
        The series.
    explosive_share : float
        The share of draws whose VAR is not stable. They stay in the forecast.
    """

    def __init__(
        self,
        data: Panel,
        index: pd.Index,
        engine: Ahead | Conditional,
        explosive_share: float,
        conditions: np.ndarray | None = None,
    ) -> None:
        self.index, self.explosive_share = index, explosive_share
        self.names: list[Hashable] = list(data.names)
        self._history, self._engine, self._gaps = data.endog, engine, engine.draws.gaps
        self._bands = DensityBands(
            index, self.names, engine.density, self._checked_mean, conditions
        )

    def __repr__(self) -> str:
        return describe(self, self.names, self.index)

    def _checked_mean(self) -> np.ndarray:
        """However few the explosive draws, far enough ahead they outweigh all the others."""
        mean = self._engine.mean()
        if self.explosive_share:
            low, high = np.quantile(self._engine.paths[:, -1], [0.1, 0.9], axis=0)
            slack = 1e-6 * (abs(low) + abs(high))
            for i in np.flatnonzero((mean[-1] < low - slack) | (mean[-1] > high + slack))[:1]:
                warn(
                    f"By {format_date(self.index, -1)} a few explosive draws have carried the mean "
                    f"of {self.names[i]!r} out of its 80% band. Use the median, quantile(0.5).",
                    ExplosiveWarning,
                )
        return mean

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, as dates x series."""
        return self._bands.frame(self._bands.mean.copy())

    @property
    def paths(self) -> "xr.DataArray":
        """One joint path of all series per posterior draw, over (draw, date, series)."""
        return self._bands.label_paths(self._engine.paths)

    def quantile(self, q: Any) -> pd.DataFrame:
        """The quantile `q` as dates x series; for a list of them, dates x (series, q)."""
        return self._bands.quantile(q)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed bands, with columns "lower US", ..., "upper US", ... as in statsmodels."""
        return self._bands.conf_int(alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Dates x (series, statistic): `mean`, `median`, `mean_ci_lower` and `mean_ci_upper`.

        As in statsmodels' forecasts, the interval is for the outcome, not for its mean.
        """
        return self._bands.summary_frame(alpha)

    def pdf(self, grid: Any) -> pd.DataFrame:
        """The densities, as dates x (series, grid value)."""
        return self._bands.pdf(grid)

    def recession_probability(self, within: bool = False) -> pd.DataFrame:
        """The chance of recession at each date, as dates x the series that have a phase.

        With `within`, the chance of recession in any period of the forecast up to that date,
        one that is already under way included. It needs a model with ``cycle=``.
        """
        within, extras = _checks.flag("within", within), self._engine.draws.extras
        if "phase" not in extras:
            raise ValueError(
                "Only a model with a cycle forecasts recessions: build it with cycle=True. For the "
                "chance of negative growth, use (forecast.paths < 0).mean('draw')."
            )
        table = self._bands.frame(self._engine.recession(within))
        return table.loc[:, extras["phase_chain"][0] >= 0]

    def _aligned(self, outcomes: Any) -> np.ndarray:
        table = match_columns(
            read_table(outcomes, "outcomes", like=self.index),
            self.names,
            has_names(outcomes),
            "outcomes",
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
        return self._bands.logpdf(self._aligned(outcomes))

    def pit(self, outcomes: Any) -> pd.DataFrame:
        """The probability of a value below what happened, as dates x series."""
        return self._bands.pit(self._aligned(outcomes))

    def joint_logpdf(self, outcomes: Any) -> pd.Series:
        """The log density of all series together at each date, given the sample alone."""
        if isinstance(self._engine, Conditional):
            raise ValueError(
                "A scenario has no joint density, as it fixes some values. Use logpdf for the free "
                "ones, or a forecast without conditions."
            )
        found = self._engine.joint_logpdf(self._aligned(outcomes))
        return pd.Series(found, self.index, name="joint_logpdf")

    def to_levels(self, history: Any, periods: int | None = None) -> LevelForecast:
        """Turn the forecast back into levels.

        How each column was made is worked out by comparing `history` with the fitted data: a log
        or percent growth rate or a difference, over any number of periods and at an annual rate or
        not; its own difference; a logarithm; or the level itself. Anything else is refused.

        Parameters
        ----------
        history : DataFrame
            The levels from which the fitted data were made.
        periods : int, optional
            The `periods` of `bpvar.growth`. Needed only if `history` is too short to tell.
        """
        periods = None if periods is None else _checks.integer("periods", periods, 1)
        paths = self._engine.paths
        return in_levels(history, periods, self._history, self._gaps, self._bands, paths)

    def plot(
        self,
        *,
        history: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw a fan chart: the recent data, then the median and the 50, 80 and 95% bands.

        Values that are not out yet show as their nowcast, and conditions as diamonds.

        Parameters
        ----------
        history : int, optional
            How many rows of data to show. By default three times the horizon, and at least 24.
        series : name or list of names, optional
            By default all.
        fig, ax : optional
            An empty figure, or an Axes for each series.
        """
        shown = self._bands, self._history, self._gaps, "Value"
        return fan_chart(*shown, history, series, fig, ax)
