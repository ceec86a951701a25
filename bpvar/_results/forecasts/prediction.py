"""Predictions and forecasts, labelled."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.mixture import Densities, OnePerDraw, kernels
from bpvar._analyses.prediction.sequential import Sequential
from bpvar._dates.calendar import format_date
from bpvar._design.panel import Panel
from bpvar._frames.alignment import read_like, rows_of
from bpvar._results.display.plotting import chosen
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods
from bpvar._results.forecasts.bands import Fan, WithDensities, WithMeans, dated_frame, listed
from bpvar._results.forecasts.conditions import Scenario, exog_for
from bpvar._results.forecasts.levels import LevelForecast
from bpvar._warnings import DataWarning, ExplosiveWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MONTHS = dict.fromkeys(("Q", "QE", "QS"), 3) | dict.fromkeys(("Y", "YE", "YS", "A"), 12)


@documented()
class Prediction(WithDensities):
    """One-step densities through the sample, each given the rows before it.

    {attributes_index_names}
    """

    def __init__(self, data: Panel, engine: Sequential) -> None:
        self._observed, self._engine = data.observed.iloc[engine.first : engine.last], engine
        self._data, self._marginal = data, engine.marginal
        super().__init__(self._observed.index, data.names)

    @cached_property
    def _mean(self) -> np.ndarray:  # type: ignore[override]
        return self._engine.mean()

    def logpdf(self) -> pd.DataFrame:
        """The log density of each outcome.

        Returns
        -------
        DataFrame
            Dates x series; NaN where the outcome is missing.
        """
        return self._logpdf(self._observed.to_numpy())

    def pit(self) -> pd.DataFrame:
        """The probability of a value below each outcome: uniform if the model is calibrated.

        Returns
        -------
        DataFrame
            Dates x series; NaN where the outcome is missing.
        """
        return self._pit(self._observed.to_numpy())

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

        {plot_of_series}
        """
        from bpvar._plots.forecasts import LEVELS, plot_prediction

        which, labels = chosen(self.names, series), periods.row_labels(self._data)
        shown = self._observed.iloc[:, which], self._quantiles(LEVELS)[:, which]
        return plot_prediction(*shown, [labels[i] for i in which], fig, ax)


class Edge(NamedTuple):
    """A forecast that ends within the sample, where some values are not out yet."""

    paths: np.ndarray
    probabilities: np.ndarray  # of recession, smoothed, over (dates, series)

    def recession(self, within: bool) -> np.ndarray:
        if within:
            raise ValueError(
                "This forecast ends within the sample, so no period is to come. Leave out within, "
                "or forecast beyond the sample."
            )
        return self.probabilities

    def mean(self) -> np.ndarray:
        return self.paths.mean(axis=0)

    def density(self, i: int) -> Densities:
        return OnePerDraw(*kernels(self.paths[..., i]))


class AggregateForecast(WithMeans, Fan):
    """A forecast by quarter or by year, from `Forecast.aggregate`.

    Attributes
    ----------
    index : PeriodIndex
        The quarters or years, from the first that is not yet complete.
    names : list
        The series.
    measures : dict
        For each series, what its values are, such as "Growth per quarter".
    """

    def __init__(self, rows: "Forecast", data: Panel, measure: periods.Measure) -> None:
        published, n = rows._published, len(data.endog)
        last = periods.whole_periods(data, rows.index, measure.months)
        self._weights = _weights_by_series(data, measure)
        self._kinds, self._measure, self._conditional = data.kinds, measure, rows._conditional
        reach, which = max(map(len, self._weights.values())), list(self._weights)
        open_ = _open_periods(last, periods.first_open_row(published), reach, measure, rows)
        super().__init__(open_.index, [data.names[i] for i in which])
        self._rows, self._ends = rows, open_.to_numpy()

        first = min(self._ends[0] + 1 - reach, n)
        joined = np.concatenate([data.by_draw(rows._gaps, first), rows._paths], axis=1)
        self._paths = self._combined(joined, self._ends - first)
        self._completed = past = data.completed(rows._gaps).to_numpy()
        if self._conditional:
            settled = np.ptp(self._paths, axis=0) <= 1e-4 * np.nanstd(past[:, which], axis=0)
            settled &= self._ends[:, None] > periods.last_published(published)[which]
            self._given = np.where(settled, self._paths[0], np.nan)

        # Periods before a series' start are left blank, not shown at their posterior mean.
        started = np.maximum.accumulate(data.endog.notna().to_numpy())
        done = last[last < min(self._ends[0], n)]
        before = self._combined(np.where(started, past, np.nan), done.to_numpy())
        self._past, self._gaps = dated_frame(done.index, self.names, before), None
        self._labels = [measure.label(data.kinds[i]) for i in which]
        self.measures = dict(zip(self.names, self._labels, strict=True))

    def _combined(self, values: np.ndarray, last: np.ndarray) -> np.ndarray:
        """From values over (..., rows, series), the periods that end in the rows `last`."""
        found = []
        for i, weights in self._weights.items():
            sums = values[..., i][..., (last[:, None] - np.arange(len(weights))).clip(0)] @ weights
            sums = np.where(last < len(weights) - 1, np.nan, sums)  # reaching before the first row
            found.append(self._measure.reported(sums, self._kinds[i]))
        return np.stack(found, -1)

    @cached_property
    def _mean(self) -> np.ndarray:  # type: ignore[override]
        mean = self._combined(np.vstack([self._completed, self._rows._mean]), self._ends)
        return np.where(np.isnan(self._given), mean, self._given)


def _weights_by_series(data: Panel, measure: periods.Measure) -> dict[int, np.ndarray]:
    """The weights of the series that have any. One that has none does not block the others."""
    found, refusals, per_row = {}, {}, periods.months_per_row(data.endog.index)
    for i, name in enumerate(data.names):
        try:
            found[i] = measure.weights(per_row, data.kinds[i], name)
        except ValueError as error:
            refusals[name] = error
    for first in list(refusals.values())[:1]:
        if not found:
            raise first
        warn(f"The aggregates leave out {listed(list(refusals))}. {first}", DataWarning)
    return found


def _open_periods(
    last: pd.Series, open_row: int, reach: int, measure: periods.Measure, rows: "Forecast"
) -> pd.Series:
    """The `last` rows of the periods that are not complete, and can be worked out."""
    period, ends = periods.PERIOD_NAMES[measure.months], last[last >= open_row]
    if ends.empty:
        raise ValueError(
            f"The forecast ends at {format_date(rows.index, -1)}, before the {period} does. Ask "
            f"get_forecast for more steps, or give it the last {period}, such as "
            f"'{periods.periods_of(rows._data, rows.index, measure.months)[-1]}'."
        )
    if (early := ends < reach - 1).any():
        why = (
            f"{ends.index[0]} has no answer: its growth is over the {period} before it, and the "
            "sample starts too late to hold all of that."
        )
        if early.all():
            raise ValueError(f"{why} Give earlier data, or forecast a later {period}.")
        warn(f"{why} It is left out.", DataWarning)
    return ends[~early]


@documented(
    parameters_outcomes="""
    Parameters
    ----------
    outcomes : DataFrame or array
        What happened, a column per series: on the forecast's dates, or one undated row a step."""
)
class Forecast(WithDensities, Fan):
    """Densities of the periods after the sample, with parameter uncertainty and new regimes.

    A value that a scenario fixes is its own mean and quantiles, and its density is NaN.

    {attributes_index_names}
    explosive_share : float
        The share of draws whose VAR is not stable. They stay in the forecast.
    """

    _gaps: np.ndarray

    def __init__(self, fit: Fit, scenario: Scenario, exog: Any, rng: np.random.Generator) -> None:
        self._published, data, stop = scenario.published, scenario.data, scenario.stop
        self._conditional = data is not self._published or not scenario.is_empty
        fit = fit if data is self._published else Fit(fit.model, fit.run, data)
        self._phases = sorted(i for group in fit.recession_groups for i in group)
        self._engine: Ahead | Conditional | Edge
        if stop is None:
            parts = data.sample, fit.draws, fit.components, exog_for(data, exog, scenario.future)
            if scenario.is_empty:
                self._engine = Ahead(*parts, rng)
            else:
                self._engine = Conditional(*parts, scenario.values, rng, scenario.aggregates)
            index, given, self._gaps = scenario.future, scenario.values, self._engine.draws.gaps
        else:
            first = periods.first_open_row(self._published)
            index, given = data.endog.index[first:stop], data.modelled.to_numpy()[first:stop]
            recession = np.full((len(data.endog), fit.n_series), np.nan)
            for i in self._phases:
                recession[data.lags :, i] = fit.recession_probability(i)
            paths = data.by_draw(fit.draws.gaps, first)[:, : stop - first]
            self._engine, data = Edge(paths, recession[first:stop]), data.before(first)
            self._gaps = fit.draws.gaps[:, : len(data.sample.missing)]
        super().__init__(index, data.names)
        self._data, self._given, self._marginal = data, given, self._engine.density
        self._past, self._labels = data.modelled, periods.row_labels(data)
        self.explosive_share = fit.explosive_share if stop is None else 0.0

    @property
    def _paths(self) -> np.ndarray:  # type: ignore[override]
        return self._engine.paths

    @cached_property
    def _mean(self) -> np.ndarray:  # type: ignore[override]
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
        return np.where(np.isnan(self._given), mean, self._given)

    def aggregate(
        self, freq: str = "Q", *, yoy: bool = False, annualize: bool = False, kinds: Any = None
    ) -> AggregateForecast:
        """The forecast by quarter or by year, published months included.

        A growth rate becomes the growth of the period's average level over the period before, and
        a change likewise. A level, such as an interest rate, becomes its average. A column whose
        kind the model does not know is left out, with a warning. The periods run from the first
        that is not yet complete to the last that the forecast covers whole. They are fiscal if the
        data's quarters are.

        Parameters
        ----------
        freq : {"Q", "Y"}
            Quarters or years.
        yoy : bool
            Give growth over four quarters; by year, from fourth quarter to fourth quarter.
        annualize : bool
            Give a quarter's growth g as ``100 * (exp(4 * g / 100) - 1)``, the compounded annual
            rate that US statistics report. The mean is that rate for the mean of g. A change is
            multiplied by four.
        kinds : dict or str, optional
            What some columns measure, as in `BPDDPVAR`, in place of the model's `kinds`.

        Returns
        -------
        AggregateForecast
            Means, quantiles, paths and a fan chart, on a PeriodIndex.

        Notes
        -----
        Unless annualized, growth stays in the data's units: for `bpvar.growth`, 100 times a change
        in logarithms. Its levels are averaged in logarithms too (Mariano and Murasawa, 2003).

        {examples_with_fit}
        >>> quarters = res.get_forecast("2020").aggregate("Q", annualize=True)
        >>> table = quarters.summary_frame()
        >>> [str(quarter) for quarter in quarters.index]
        ['2020Q1', '2020Q2', '2020Q3', '2020Q4']
        """
        if not isinstance(freq, str) or freq.upper() not in _MONTHS:
            raise ValueError(f"freq must be 'Q' for quarters or 'Y' for years, not {freq!r}.")
        flags = _checks.flag("yoy", yoy), _checks.flag("annualize", annualize)
        measure = periods.Measure(_MONTHS[freq.upper()], *flags)
        return AggregateForecast(self, self._data.with_kinds(kinds), measure)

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
        return self._frame(self._engine.recession(within)).iloc[:, self._phases]

    def _aligned(self, outcomes: Any) -> np.ndarray:
        table = read_like(outcomes, "outcomes", self.names, self.index)
        rows = rows_of(table, outcomes, self.index, "outcomes")
        if rows is None and len(table) == len(self.index):
            return table.to_numpy()
        if rows is not None and (rows >= 0).any():
            return np.where(rows[:, None] < 0, np.nan, table.to_numpy()[rows])
        raise ValueError(
            f"outcomes must have the forecast's dates, or one undated row for each of its "
            f"{len(self.index)} steps."
        )

    def logpdf(self, outcomes: Any) -> pd.DataFrame:
        """The log density of what happened.

        {parameters_outcomes}

        Returns
        -------
        DataFrame
            Dates x series; NaN where `outcomes` has nothing.
        """
        return self._logpdf(self._aligned(outcomes))

    def pit(self, outcomes: Any) -> pd.DataFrame:
        """The probability of a value below what happened.

        {parameters_outcomes}

        Returns
        -------
        DataFrame
            Dates x series; NaN where `outcomes` has nothing.
        """
        return self._pit(self._aligned(outcomes))

    def joint_logpdf(self, outcomes: Any) -> pd.Series:
        """The log density of all series together at each date, given the sample alone.

        {parameters_outcomes}

        Returns
        -------
        Series
            By date; NaN where an outcome is missing.
        """
        if not isinstance(self._engine, Ahead):
            raise ValueError(
                "This forecast has no joint density, as some of its values are given. Use logpdf "
                "for the free ones, or forecast beyond the sample without conditions."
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
        return LevelForecast(self, history, periods)
