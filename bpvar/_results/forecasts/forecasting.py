"""The methods of results that nowcast, predict, forecast and simulate."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.model.equations import REGIME, Equations, parameters_only
from bpvar._analyses.prediction.simulation import Simulation
from bpvar._dates.calendar import following
from bpvar._design.panel import Panel, pair_index
from bpvar._draws.draws import Draws
from bpvar._results import compatibility
from bpvar._results.base import Results
from bpvar._results.display.plotting import window
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.forecasts.conditions import Scenario, exog_for
from bpvar._results.forecasts.prediction import Forecast, Prediction
from bpvar._results.intervals import WITH_MEDIAN, interval_frame
from bpvar._warnings import ExplosiveWarning, convergence_warning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TOLERATED_EXPLOSIVE_SHARE = 0.05
_FEWEST_EFFECTIVE = 100


def simulate(
    fit: Fit, nobs: int | None, repetitions: int | None, exog: Any, rng: Any
) -> pd.DataFrame:
    """New samples, each from one draw."""
    generator, draws = _checks.generator(rng), fit.run.draws
    count = 1
    if repetitions is not None:
        count = _limits.count("repetitions", repetitions, 1, _limits.MAX_REPETITIONS)
    nobs = checked_rows(fit.panel, nobs, count)
    which = generator.integers(len(draws), size=count)
    some, mixture = parameters_only(draws).take(which), fit.run_components.take(which)
    given = some.coefs, mixture, some.rho, nobs, exog, repetitions, some.extras
    return simulated_frame(generator, fit.panel, *given)[0]


def checked_rows(data: Panel, nobs: Any, repetitions: int = 1) -> int:
    """The number of rows to simulate."""
    rows = len(data.index) if nobs is None else _limits.count("nobs", nobs, 1, _limits.MAX_ROWS)
    axes = {"rows": rows, "series": len(data.names), "repetitions": repetitions}
    _limits.size("This simulation", axes, "Simulate it in parts.", _limits.MAX_NUMBERS // 2)
    return rows


def simulated_frame(
    rng: np.random.Generator,
    data: Panel,
    coefs: np.ndarray,
    mixture: Components,
    rho: np.ndarray,
    nobs: int | None,
    exog: Any,
    repetitions: int | None,
    extras: dict[str, np.ndarray] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Values and regimes by set of parameters, on the sample's dates and from its first lags.

    `extras` holds the parameters of any optional components, set by set.
    """
    index, sample = data.index, data.sample
    nobs = checked_rows(data, nobs)
    if nobs > len(index):
        index = index.append(following(data.endog.index, nobs - len(index)))
    index = index[:nobs]
    known = exog_for(data, data.exog if exog is None else exog, index)
    lags = np.tile(sample.regressors[0, : sample.n_lagged], (len(coefs), 1))
    none = np.zeros((len(coefs), 0))
    draws = Draws(none, *mixture, none, coefs, none, rho, none, none, none, extras or {})
    streams = [rng, rng, *rng.spawn(1)]
    simulation = Simulation(streams, Equations(sample, draws), 0, None, lags, known)
    regimes = np.stack([simulation.path.states[REGIME, i].T for i in range(sample.n_series)], 1)
    columns = data.columns
    if repetitions is not None:
        pairs = [(name, number) for name in data.names for number in range(repetitions)]
        columns = pair_index(pairs, ("series", "repetition"))
    values = simulation.values().transpose(1, 2, 0)
    return (
        pd.DataFrame(values.reshape(nobs, -1), index, columns),
        pd.DataFrame(regimes.reshape(nobs, -1).astype(np.int64), index, columns),
    )


@documented(
    parameters_dates="""
    Parameters
    ----------
    start, end : date, optional
        The first and last dates, within the sample; by default all of it. On a dated index an
        integer is a position among the `nobs` rows.""",
    parameters_steps="""
    Parameters
    ----------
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

        {parameters_alpha}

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
        data = self._fit.panel
        pairs = [(data.index[row], data.names[i]) for row, i in data.sample.missing]
        index = pair_index(pairs, ("date", "series")) if pairs else None
        return interval_frame(self._fit.draws.gaps, index, alpha, ("mean", *WITH_MEDIAN))

    def get_prediction(self, start: Any = None, end: Any = None) -> Prediction:
        """The one-step densities through the sample, with parameters from the whole fit.

        For later dates use `get_forecast`.

        {parameters_dates}

        Returns
        -------
        Prediction
            Means, quantiles, densities, scores and a plot.

        {examples_with_fit}
        >>> scores = res.get_prediction("2015", "2019").logpdf()
        """
        rows = window(self._fit.panel.index, start, end)
        return Prediction(self._fit.panel, self._fit.sequential(rows.start, rows.stop))

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The means of `get_prediction`. For later dates use `forecast`.

        {parameters_dates}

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

        {parameters_steps}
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
            Conditions that look like a column's levels are refused unless its kind is given here.

        Returns
        -------
        Forecast
            Means, quantiles, densities, paths and a fan chart.

        {examples_with_fit}
        >>> baseline = res.get_forecast(12)
        >>> table = baseline.summary_frame()
        >>> scenario = res.get_forecast(12, conditions={"US": {"2020-01": -1.0}})
        >>> figure = scenario.plot(baseline=baseline)
        """
        fit = self._fit
        generator = _checks.generator(fit.run.seed if rng is None else rng)
        scenario = Scenario(fit.panel, steps, conditions, kinds, len(fit.run.draws))
        found = Forecast(fit, scenario, exog, generator)
        if isinstance(paths := found._engine, Conditional) and paths.effective < _FEWEST_EFFECTIVE:
            warn(
                f"The scenario's paths are worth only about {paths.effective:.0f} independent "
                "ones, so its bands and probabilities are rough. Give fewer or likelier "
                "conditions, check their units, or fit more draws.",
                convergence_warning(),
            )
        if found.explosive_share > _TOLERATED_EXPLOSIVE_SHARE:
            warn(
                f"{found.explosive_share:.0%} of the draws have an explosive root. They stay in "
                "the forecast and widen it; at long horizons trust the median, not the mean. "
                "Differencing the data, or a Minnesota prior, usually removes them.",
                ExplosiveWarning,
            )
        return found

    @compatibility.also_as_in_var
    def forecast(self, steps: Any = 1, exog: Any = None) -> pd.DataFrame:
        """The means of `get_forecast`.

        {parameters_steps}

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

        {examples_with_fit}
        >>> res.simulate(120, repetitions=3, rng=0).shape
        (120, 6)
        """
        return simulate(self._fit, nobs, repetitions, exog, rng)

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

        {parameters_dates}
        {series, fig, ax}

        {returns_figure}
        """
        return self.get_prediction(start, end).plot(series=series, fig=fig, ax=ax)
