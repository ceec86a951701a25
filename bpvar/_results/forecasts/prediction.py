"""Predictions and forecasts, labelled."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.sequential import Sequential
from bpvar._dates.calendar import format_date, period_keys
from bpvar._design.panel import Panel
from bpvar._docstrings import documented
from bpvar._frames.alignment import comparable, match_columns
from bpvar._frames.coercion import has_names, read_table
from bpvar._results.display.plotting import chosen
from bpvar._results.forecasts.aggregate import AggregateForecast, aggregated, checked_measure
from bpvar._results.forecasts.bands import DensityBands, Distributions, Fan, History, summary_table
from bpvar._results.forecasts.levels import LevelForecast, in_levels
from bpvar._results.forecasts.periods import row_labels
from bpvar._warnings import ExplosiveWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["AggregateForecast", "Forecast", "LevelForecast", "Prediction"]


@documented()
class _WithDensities(Distributions):
    """Distributions that are mixtures of normals."""

    _bands: DensityBands

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, as dates x series."""
        return self._bands.frame(self._bands.mean.copy())

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, the median and an interval for each date.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            Dates x (series, statistic): `mean`, `median`, `mean_ci_lower` and `mean_ci_upper`. As
            in statsmodels' forecasts, the interval is for the outcome, not for its mean.
        """
        return summary_table(self._bands, self._bands.mean, alpha)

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
        return self._bands.pdf(grid)


@documented()
class Prediction(_WithDensities):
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
        self._data, index = data, self._observed.index
        super().__init__(DensityBands(index, data.names, engine.marginal, engine.mean))

    def logpdf(self) -> pd.DataFrame:
        """The log density of each outcome.

        Returns
        -------
        DataFrame
            Dates x series; NaN where the outcome is missing.
        """
        return self._bands.logpdf(self._observed.to_numpy())

    def pit(self) -> pd.DataFrame:
        """The probability of a value below each outcome: uniform if the model is calibrated.

        Returns
        -------
        DataFrame
            Dates x series; NaN where the outcome is missing.
        """
        return self._bands.pit(self._observed.to_numpy())

    def joint_logpdf(self) -> pd.Series:
        """The log density of each whole row.

        Returns
        -------
        Series
            By date; NaN where a value is missing.
        """
        found = self._engine.joint_logpdf(self._observed.to_numpy())
        return pd.Series(found, self.index, name="joint_logpdf")

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data over the 50, 80 and 95% bands, a panel for each series.

        Parameters
        ----------
        {series, fig, ax}

        {returns_figure}
        """
        from bpvar._plots.bands import LEVELS, plot_prediction

        which, labels = chosen(self.names, series), row_labels(self._data)
        shown = self._observed.iloc[:, which], self._bands.quantiles(LEVELS)[:, which]
        return plot_prediction(*shown, [labels[i] for i in which], fig, ax)


@documented(
    outcomes="""
    outcomes : DataFrame or array
        What happened, a column per series: on the forecast's dates, or one undated row a step."""
)
class Forecast(_WithDensities, Fan):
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
        conditions: np.ndarray | None,
        phases: Sequence[int],
    ) -> None:
        self._phases = list(phases)
        self._data, self._engine, self.explosive_share = data, engine, explosive_share
        bands = DensityBands(index, data.names, engine.density, self._checked_mean, conditions)
        bands.conditional = isinstance(engine, Conditional)
        super().__init__(bands)

    def _paths(self) -> np.ndarray:
        return self._engine.paths

    def _past(self) -> History:
        return History(self._data.modelled, self._engine.draws.gaps, row_labels(self._data))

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

    def aggregate(
        self, freq: str = "Q", *, yoy: bool = False, annualize: bool = False, kinds: Any = None
    ) -> AggregateForecast:
        """The forecast by quarter or by year, published months included.

        A growth rate becomes the growth of the period's average level over the period before,
        which is how GDP is reported. A column in levels, such as an interest rate, becomes its
        average. The periods run from the first that is not yet complete to the last that the
        forecast covers whole.

        Parameters
        ----------
        freq : {"Q", "Y"}
            Quarters or years.
        yoy : bool
            Give growth over four quarters; by year, from fourth quarter to fourth quarter.
        annualize : bool
            Multiply a quarter's growth by four.
        kinds : dict, optional
            What some columns are: "growth" over one period, "level", or the number of periods
            over which they measure growth. By default each is judged by its persistence, and the
            result's `measures` tell how.

        Returns
        -------
        AggregateForecast
            Means, quantiles, paths and a fan chart, on a PeriodIndex.

        Notes
        -----
        Growth stays in the data's units, which for `bpvar.growth` are 100 times a change in
        logarithms. Levels are averaged in logarithms too, as in Mariano and Murasawa (2003).

        Examples
        --------
        {example_fit}
        >>> quarters = res.get_forecast("2020").aggregate("Q", annualize=True)
        >>> table = quarters.summary_frame()
        >>> [str(quarter) for quarter in quarters.index]
        ['2020Q1', '2020Q2', '2020Q3', '2020Q4']
        """
        measure, bands, engine = checked_measure(freq, yoy, annualize), self._bands, self._engine
        parts = self._data, engine.draws, bands, engine.paths
        return aggregated(*parts, lambda: bands.mean, measure, kinds)

    def recession_probability(self, within: bool = False) -> pd.DataFrame:
        """The chance of recession at each date. It needs a model with ``cycle=``.

        With a cycle, exog move the series but not the probability of recession. For an indicator
        that should, make it a column, name it in the model's `leading`, and set it with
        `conditions`.

        Parameters
        ----------
        within : bool
            Give the chance of recession in any period of the forecast up to each date, one that
            is already under way included.

        Returns
        -------
        DataFrame
            Dates x the series that have a phase.
        """
        within = _checks.flag("within", within)
        if not self._phases:
            raise ValueError(
                "Only a model with a cycle forecasts recessions: build it with cycle=True. For the "
                "chance of negative growth, use (forecast.paths < 0).mean('draw')."
            )
        return self._bands.frame(self._engine.recession(within)).iloc[:, self._phases]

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
        """The log density of what happened.

        Parameters
        ----------
        {outcomes}

        Returns
        -------
        DataFrame
            Dates x series; NaN where `outcomes` has nothing.
        """
        return self._bands.logpdf(self._aligned(outcomes))

    def pit(self, outcomes: Any) -> pd.DataFrame:
        """The probability of a value below what happened.

        Parameters
        ----------
        {outcomes}

        Returns
        -------
        DataFrame
            Dates x series; NaN where `outcomes` has nothing.
        """
        return self._bands.pit(self._aligned(outcomes))

    def joint_logpdf(self, outcomes: Any) -> pd.Series:
        """The log density of all series together at each date, given the sample alone.

        Parameters
        ----------
        {outcomes}

        Returns
        -------
        Series
            By date; NaN where an outcome is missing.
        """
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

        Returns
        -------
        LevelForecast
            Quantiles, paths and a fan chart of the levels. The series of `endog_quarterly` are
            left out; see `aggregate`.
        """
        if periods is not None:
            cure = "It is the number of rows over which the fitted data measure growth."
            periods = _limits.count("periods", periods, 1, _limits.MAX_STEPS, cure)
        gaps, paths = self._engine.draws.gaps, self._engine.paths
        return in_levels(history, periods, self._data, gaps, self._bands, paths)
