"""The methods of results that take in new data."""

from typing import Any, Self

from bpvar._docstrings import documented
from bpvar._results.base import Results
from bpvar._results.forecasts import updating
from bpvar._results.forecasts.news import News, news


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
