"""The methods of results that predict, forecast and take in new data."""

from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from bpvar._docstrings import documented
from bpvar._results import compatibility
from bpvar._results.base import Results
from bpvar._results.forecasts import forecasting, updating
from bpvar._results.forecasts.prediction import Forecast, Prediction
from bpvar._results.posterior import parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented()
class ForecastMethods(Results):
    """Nowcasts, predictions, forecasts and simulations."""

    def nowcast(self, alpha: float = 0.05) -> pd.DataFrame:
        """The missing values: `mean`, `median`, `lower` and `upper` for each (date, series)."""
        return parameters.nowcast(self._fit, alpha)

    def get_prediction(self, start: Any = None, end: Any = None) -> Prediction:
        """The one-step densities from `start` through `end`, with parameters from the whole fit.

        Both are dates within the sample; on a dated index an integer is a position among the
        `nobs` rows. For later dates use `get_forecast`.
        """
        return updating.get_prediction(self._fit, start, end)

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The means of `get_prediction`, as dates x series. For later dates use `forecast`."""
        return self.get_prediction(start, end).predicted_mean

    @compatibility.also_as_in_var
    def get_forecast(
        self, steps: Any = 1, exog: Any = None, *, conditions: Any = None, rng: Any = None
    ) -> Forecast:
        """Forecast from the end of the sample, starting from today's regimes.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : DataFrame or array, optional
            The values of every exog column over those periods.
        conditions : DataFrame, optional
            A scenario: future values by date and series, with NaN or absence for free ones. They
            inform the other values, the regimes and the phase. Undated rows are the first steps.
        rng : int or Generator, optional
            For the simulated paths. By default the same results always give the same forecast.
        """
        return forecasting.get_forecast(self._fit, steps, exog, conditions, rng)

    @compatibility.also_as_in_var
    def forecast(self, steps: Any = 1, exog: Any = None) -> pd.DataFrame:
        """The means of `get_forecast`, as dates x series."""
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
            With it, the columns are (series, repetition).
        exog : DataFrame or array, optional
            By default the sample's own.
        rng : int or Generator, optional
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
        """Draw the data over the 50, 80 and 95% bands of `get_prediction(start, end)`."""
        return self.get_prediction(start, end).plot(series=series, fig=fig, ax=ax)


@documented()
class UpdatingMethods(Results):
    """The same fit over more data, or revised data."""

    def append(self, endog: Any, exog: Any = None, refit: bool = False, **fit: Any) -> Self:
        """Return results over the old rows and the new ones.

        Parameters
        ----------
        endog : DataFrame
            Rows that continue the sample. They may start at a last row that had a gap, to fill it.
        exog : DataFrame or array, optional
            The exog of the new rows.
        refit : bool
            Whether to sample again. Otherwise parameters, scaling and the regimes' definitions
            stay as they are. Predictions and filtered probabilities for a date use nothing after
            it; smoothed probabilities and nowcasts use all rows, also for the last old dates.
        **fit
            Arguments of `fit`, with `refit`.
        """
        return updating.append(self._fit, endog, exog, refit, fit)

    def apply(self, endog: Any, exog: Any = None) -> Self:
        """Return results over other data, such as a revised vintage, with the parameters as fitted.

        Parameters
        ----------
        endog : DataFrame
            A whole sample, first lags included, of the same series in the same units.
        exog : DataFrame or array, optional
            By default the model's own, if they cover the dates.
        """
        return updating.apply(self._fit, endog, exog)
