"""The methods of results that predict, forecast and take in new data."""

from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from bpvar._docstrings import documented
from bpvar._results import compatibility
from bpvar._results.base import Results
from bpvar._results.forecasts import forecasting, updating
from bpvar._results.forecasts.bands import rows_between
from bpvar._results.forecasts.news import News, news
from bpvar._results.forecasts.prediction import Forecast, Prediction
from bpvar._results.posterior import parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented(
    start="""
    start, end : date, optional
        The first and last dates, within the sample; by default all of it. On a dated index an
        integer is a position among the `nobs` rows.""",
    steps="""
    steps : int or date
        How many periods, or the last one. A longer period, such as "2027", means through its end.
        A date within the sample will do if a series is not out for it: the forecast then covers
        the sample's last, incomplete rows.
    exog : DataFrame or array, optional
        The values of every exog column over those periods. With a cycle, exog move the series but
        not the probability of recession. For an indicator that should, make it a column, name it
        in the model's `leading`, and set it with `conditions`.""",
)
class ForecastMethods(Results):
    """Nowcasts, predictions, forecasts and simulations."""

    def nowcast(self, alpha: float = 0.05) -> pd.DataFrame:
        """The values that are missing or not yet out, and the months behind a quarterly series.

        For the growth of a quarter that is not yet out, see `Forecast.aggregate`.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            The `mean`, `median`, `lower` and `upper` of each (date, series).

        Examples
        --------
        >>> import bpvar
        >>> y = bpvar.growth(bpvar.datasets.load_coincident()).loc["2000":"2019"]
        >>> gdp = bpvar.growth(bpvar.datasets.load_gdp()).loc["2000":"2019"]
        >>> res = bpvar.BPDDPVAR(y, lags=1, endog_quarterly=gdp).fit(rng=0)
        >>> monthly_gdp = res.nowcast().xs("GDP", level="series")
        """
        return parameters.nowcast(self._fit, alpha)

    def get_prediction(self, start: Any = None, end: Any = None) -> Prediction:
        """The one-step densities through the sample, with parameters from the whole fit.

        For later dates use `get_forecast`.

        Parameters
        ----------
        {start}

        Returns
        -------
        Prediction
            Means, quantiles, densities, scores and a plot.

        Examples
        --------
        {example_fit}
        >>> scores = res.get_prediction("2015", "2019").logpdf()
        """
        first, last = rows_between(self._fit.panel.index, start, end)
        return Prediction(self._fit.panel, self._fit.sequential(first, last))

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The means of `get_prediction`. For later dates use `forecast`.

        Parameters
        ----------
        {start}

        Returns
        -------
        DataFrame
            Dates x series.
        """
        return self.get_prediction(start, end).predicted_mean

    @compatibility.also_as_in_var
    def get_forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        conditions: Any = None,
        rng: Any = None,
        kinds: Any = None,
    ) -> Forecast:
        """Forecast from the end of the sample, starting from today's regimes.

        Parameters
        ----------
        {steps}
        conditions : DataFrame or dict, optional
            A scenario: future values by date and series, with NaN or absence for free ones. They
            inform the other values, the regimes and the phase. Undated rows are the first steps.
            A quarter or a year, such as "2026Q4" in a monthly model, fixes what
            `Forecast.aggregate` gives for it: the growth of the period's average, not at an
            annual rate, or the average of a column in levels. A condition on a value that the
            sample lacks counts as its release.
        rng : int or Generator, optional
            For the simulated paths. By default the same results always give the same forecast.
        kinds : dict or str, optional
            What some columns measure, as in `BPDDPVAR`, in place of the model's `kinds`.

        Returns
        -------
        Forecast
            Means, quantiles, densities, paths and a fan chart.

        Examples
        --------
        {example_fit}
        >>> baseline = res.get_forecast(12)
        >>> table = baseline.summary_frame()
        >>> scenario = res.get_forecast(12, conditions={"US": {"2020-01": -1.0}})
        >>> figure = scenario.plot(baseline=baseline)
        """
        return forecasting.get_forecast(self._fit, steps, exog, conditions, rng, kinds)

    @compatibility.also_as_in_var
    def forecast(self, steps: Any = 1, exog: Any = None) -> pd.DataFrame:
        """The means of `get_forecast`.

        Parameters
        ----------
        {steps}

        Returns
        -------
        DataFrame
            Dates x series.
        """
        return self.get_forecast(steps, exog).predicted_mean

    def simulate(
        self,
        nobs: int | None = None,
        *,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Simulate new samples from the posterior, each from one draw and the data's first lags.

        Parameters
        ----------
        nobs : int, optional
            The number of rows; by default as in the sample.
        repetitions : int, optional
            The number of samples; by default one.
        exog : DataFrame or array, optional
            By default the sample's own.
        {rng}

        Returns
        -------
        DataFrame
            Dates x series; with `repetitions`, dates x (series, repetition). A quarterly series
            comes as its months.

        Examples
        --------
        {example_fit}
        >>> res.simulate(120, repetitions=3, rng=0).shape
        (120, 6)
        """
        return forecasting.simulate(self._fit, nobs, repetitions, exog, rng)

    def plot_prediction(
        self,
        start: Any = None,
        end: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the data over the 50, 80 and 95% bands of `get_prediction(start, end)`.

        Parameters
        ----------
        {start}
        {series, fig, ax}

        {returns_figure}
        """
        return self.get_prediction(start, end).plot(series=series, fig=fig, ax=ax)


@documented()
class UpdatingMethods(Results):
    """The same fit over more data, or revised data."""

    def append(
        self,
        endog: Any = None,
        exog: Any = None,
        refit: bool = False,
        *,
        endog_quarterly: Any = None,
        **fit: Any,
    ) -> Self:
        """Take in new rows, or values that have come out since.

        Parameters
        ----------
        endog : DataFrame, optional
            Rows that continue the sample. They may start at a last row that had a gap, to fill it.
        exog : DataFrame or array, optional
            The exog of the new rows.
        refit : bool
            Whether to sample again. Otherwise parameters, scaling and the regimes' definitions
            stay as they are. Predictions and filtered probabilities for a date use nothing after
            it; smoothed probabilities and nowcasts use all rows, also for the last old dates.
        endog_quarterly : DataFrame or Series, optional
            New quarters of the model's quarterly series.
        **fit
            Arguments of `fit`, with `refit`.

        Returns
        -------
        BPDDPVARResults
            Results over the old rows and the new ones.

        Examples
        --------
        {example_fit}
        >>> later = res.append(bpvar.growth(bpvar.datasets.load_ipi()).loc["2020-01":"2020-02"])
        >>> later.nobs - res.nobs
        2
        """
        return updating.append(self._fit, endog, endog_quarterly, exog, refit, fit)

    def apply(self, endog: Any, exog: Any = None, *, endog_quarterly: Any = None) -> Self:
        """Use the parameters as fitted on other data, such as a revised vintage.

        Parameters
        ----------
        endog : DataFrame
            A whole sample, first lags included, of the same series in the same units.
        exog : DataFrame or array, optional
            By default the model's own, if they cover the dates.
        endog_quarterly : DataFrame or Series, optional
            The whole sample of the quarterly series, if the model has any.

        Returns
        -------
        BPDDPVARResults
            Results over those data.

        Examples
        --------
        {example_fit}
        >>> revised = y.copy()
        >>> revised.iloc[-1, 0] -= 0.5
        >>> forecast = res.apply(revised).forecast(3)
        """
        return updating.apply(self._fit, endog, endog_quarterly, exog)

    def news(
        self,
        comparison: Any,
        impact_date: Any = None,
        impacted_variable: Any = None,
        *,
        exog: Any = None,
        annualize: bool = False,
    ) -> News:
        """How much each release, and the revisions, moved the forecasts and the recession risk.

        A release's impact is the change in the posterior mean as it is added to the data, under
        the earlier results' parameters. The model is not linear, so that depends on what is known
        already: the impact is the average of adding the releases in their order and in reverse.

        Parameters
        ----------
        comparison : BPDDPVARResults
            The earlier results. These ones may come from its `append` or `apply`, or a new fit.
        impact_date : date or list of dates, optional
            The months, quarters or years to explain, such as "2026-09", "2026Q3" or "2026", as in
            `Forecast.aggregate`. By default the next period; for a quarterly series the first
            quarter that is not out, and for the probability of recession the last row.
        impacted_variable : name or list of names, optional
            The series to explain; by default all. A cycle's probability of recession is added.
        exog : DataFrame or array, optional
            The values of every exog column after the sample, up to the last impact date.
        annualize : bool
            Multiply a quarter's growth by four.

        Returns
        -------
        News
            A table that leads from the previous figures to the updated ones, and a plot.

        References
        ----------
        Banbura, M. and Modugno, M. (2014). "Maximum Likelihood Estimation of Factor Models on
        Datasets with Arbitrary Pattern of Missing Data." Journal of Applied Econometrics 29.

        Examples
        --------
        {example_fit}
        >>> later = res.append(bpvar.growth(bpvar.datasets.load_ipi()).loc["2020-01":"2020-01"])
        >>> list(later.news(res, "2020Q1").summary_frame().index)
        ['previous', 'revisions', 'US 2020-01', 'EU 2020-01', 'simulation noise', 'updated']
        """
        if not isinstance(comparison, UpdatingMethods):
            raise TypeError(
                "comparison must be the earlier results of this model, not "
                f"{type(comparison).__name__}. For new data, use old.append(data).news(old)."
            )
        return news(self._fit, comparison._fit, impact_date, impacted_variable, exog, annualize)
