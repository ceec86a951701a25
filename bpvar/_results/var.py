"""The results of a VAR: all that they offer, as thin fronts to functions of a `Fit`."""

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction import linear
from bpvar._design.panel import Labelled
from bpvar._draws.draws import Draws
from bpvar._results import base, compatibility
from bpvar._results.cycle import dating
from bpvar._results.cycle.dating import BusinessCycle
from bpvar._results.display import plotting, plotting_var
from bpvar._results.fit import Fit
from bpvar._results.forecasts import forecasting, updating
from bpvar._results.forecasts.prediction import Forecast, Prediction
from bpvar._results.posterior import checking, parameters
from bpvar._results.regimes import clustering, dependence
from bpvar._results.regimes.table import Regimes, regimes
from bpvar._results.shocks.causality import Causality, granger
from bpvar._results.shocks.historical import HistoricalDecomposition
from bpvar._results.shocks.impulse import ImpulseResponses, VarianceDecomposition
from bpvar._sampler.run import MAX_MEMORY, Run

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class BPDDPVARResults:
    """The posterior of a `BPDDPVAR`, labelled with the data's names and dates.

    Start with `summary()`. Every `plot_*` method returns a matplotlib Figure, and takes `series`
    (a name or a list of names), and `fig` (an empty figure) or `ax` (an Axes for each panel).
    """

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None:
        self.model = model
        self._fit = Fit(model, run, data)

    def __reduce__(self) -> tuple:
        return type(self), (self.model, self._fit.run, self._fit.data)

    def __repr__(self) -> str:
        return self._fit.describe(type(self).__name__)

    if not TYPE_CHECKING:  # a type checker would take every misspelt name for an attribute
        __getattr__ = compatibility.missing

    def _finished(self) -> Self:
        base.finish(self)
        return self

    @property
    def _draws(self) -> Draws:
        return self._fit.draws

    @property
    def _run(self) -> Run:
        return self._fit.run

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The state of each economy, the regimes, the coefficients and convergence.

        Returns a statsmodels `Summary`, with intervals that cover ``1 - alpha``.
        """
        from bpvar._results.display.summary import summarise

        return summarise(self._fit, alpha)

    @property
    def names(self) -> list[Hashable]:
        """The names of the series."""
        return list(self._fit.names)

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._fit.n_series

    @property
    def nobs(self) -> int:
        """The number of rows after the first `lags`."""
        return self._fit.data.sample.n_rows

    @property
    def k_ar(self) -> int:
        """The number of lags."""
        return self._fit.panel.lags

    # Parameters

    @property
    def params(self) -> pd.DataFrame:
        """Posterior means, a column per equation.

        The rows are `const` (the sample average of the intercept), any exog, `L1.US` and so on,
        and with recursive shocks the current values `L0.US`, 0 in equations that lack them.
        """
        return parameters.like_params(self._fit, self._fit.param_draws[0].mean(axis=0))

    @property
    def bse(self) -> pd.DataFrame:
        """Posterior standard deviations, shaped like `params`."""
        return parameters.like_params(self._fit, self._fit.param_draws[0].std(axis=0))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed credible intervals of `params`, with columns (equation, lower or upper)."""
        return parameters.conf_int(self._fit, alpha)

    def comovement(self, alpha: float = 0.05, *, rank: bool = False) -> pd.DataFrame:
        """The correlation of each two series: in the `data`, and in samples from the model.

        `median`, `lower` and `upper` describe simulated samples as long as the data. Data outside
        that range move together in a way that the model misses, most often in a common crisis.
        With `rank` it is Spearman's correlation, which a few extreme dates cannot move.
        """
        return dependence.comovement(self._fit, alpha, rank)

    def regime_similarity(self, alpha: float = 0.05) -> pd.DataFrame:
        """How alike two series' kinds of regime and their frequencies are, from 0 to 1.

        This is the paper's correlation C[i, j]. It says nothing of moving together: unrelated
        noises score about 0.85. Read `mean`, `lower` and `upper` against the `prior` mean, and see
        `comovement`. ANOVA atoms halve it, and independent atoms make it 0.
        """
        return dependence.regime_similarity(self._fit, alpha)

    def correlation(self, alpha: float = 0.05) -> pd.DataFrame:
        """The paper's name for `regime_similarity`. It is not the correlation of the data."""
        return self.regime_similarity(alpha).drop(columns="prior")

    @property
    def coefs(self) -> np.ndarray:
        """The posterior mean lag matrices, as (lag, equation, series), in reduced form."""
        lagged = self._fit.lagged.mean(axis=0)
        return lagged.reshape(self.neqs, self.k_ar, self.neqs).transpose(1, 0, 2)

    def is_stable(self) -> bool:
        """Whether the VAR with `coefs` is stable. `explosive_share` speaks for all the draws."""
        return bool(linear.largest_root(self._fit.lagged.mean(axis=0, keepdims=True))[0] < 1)

    @property
    def explosive_share(self) -> float:
        """The posterior probability that the VAR is not stable."""
        return self._fit.explosive_share

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The posterior mean of each date's intercept (cycle included) plus regression."""
        return parameters.fittedvalues(self._fit)

    @property
    def resid(self) -> pd.DataFrame:
        """The data less `fittedvalues`; NaN where a value is missing."""
        return self._fit.data.observed - self.fittedvalues

    def volatility(self, alpha: float = 0.05) -> pd.DataFrame:
        """The sd of each equation's shock, as dates x (series, `median` or `lower` or `upper`).

        It is that of the date's regime, times any factor of the phase or of stochastic volatility.
        With recursive shocks it leaves out what the earlier series' current values explain.
        """
        return parameters.volatility(self._fit, alpha)

    def test_causality(
        self, caused: Any, causing: Any = None, kind: str = "wald", signif: float = 0.05
    ) -> Causality:
        """Whether the lags of `causing` (by default all other series) help to predict `caused`.

        Both are names or lists of them. The answer comes from the posterior of the lag
        coefficients, whichever of statsmodels' `kind` is asked for. A link between phases is not
        part of it: see `business_cycle().lead`.
        """
        _checks.choice("kind", kind, ("wald", "f"))
        return granger(self._fit, caused, causing, signif)

    # The business cycle

    def recession_probability(
        self, threshold: float = 0.0, *, filtered: bool = False
    ) -> pd.DataFrame:
        """The probability of recession, as dates x the series that have a phase.

        It uses the whole sample, or with `filtered` the data up to each date. A fit without
        ``cycle=True`` warns, and gives P(intercept < `threshold`), with the other series and the
        exog at their means.
        """
        return dating.recession_probability(self._fit, threshold, filtered)

    def business_cycle(self, alpha: float = 0.05, *, threshold: float = 0.5) -> BusinessCycle:
        """Peaks and troughs, the current phase, and the concordance and lead between series.

        It needs ``cycle=True``. A recession is listed if its probability passes `threshold` at
        some date. Intervals cover ``1 - alpha``.
        """
        return dating.business_cycle(self._fit, alpha, threshold)

    # Regimes

    def regimes(
        self, method: str | None = None, alpha: float = 0.05, *, n: int | None = None
    ) -> Regimes:
        """Partition each series' dates into regimes.

        Parameters
        ----------
        method : {"vi", "ls"}, optional
            "vi", the default with persistent regimes or `n`, minimises the expected variation of
            information: it keeps only the regimes that the data tell apart date by date. "ls", the
            default otherwise, is the paper's: the draw nearest to the co-clustering matrix (Dahl).
        alpha : float
            The table's intervals cover ``1 - alpha``.
        n : int, optional
            The best partition into exactly this many regimes. Where "vi" would make up the number
            with minor clusters, least squares is used.
        """
        return regimes(self._fit, method, alpha, n)

    @property
    def n_regimes(self) -> pd.DataFrame:
        """The probability of each number of occupied regimes, a column per series.

        It counts near-copies of a regime too, and so runs high. `regimes("vi")` merges them.
        """
        return clustering.n_regimes(self._fit)

    @property
    def n_major_regimes(self) -> pd.DataFrame:
        """Like `n_regimes`, without the clusters of one or two dates or of under 1% of them."""
        return clustering.n_major_regimes(self._fit)

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime), for the regimes of `regimes()`."""
        return self.regimes().smoothed_marginal_probabilities

    def coclustering(self, a: Any, b: Any = None) -> pd.DataFrame:
        """P(same regime) for each two dates: within series `a`, or of `a` (rows) and `b` (columns).

        Across series, "the same" is the same stick, whose atom they share only with common atoms.
        """
        return clustering.coclustering(self._fit, a, b)

    def atoms_at(self, date: Any) -> pd.DataFrame:
        """Draws of the intercept and volatility at a date: draws x (series, quantity).

        For a mixture, `date` is an index label, and only the groups that have it appear.
        """
        return clustering.atoms_at(self._fit, date)

    def predictive_density(self, grid: Any = None) -> pd.DataFrame:
        """The density of a new observation, as grid x series.

        For a VAR it is the one-step density averaged over the sample's dates, and so comparable
        with a histogram of the series. The default grid spans the data, finest in their bulk.
        """
        return clustering.predictive_density(self._fit, grid)

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), shaped like `smoothed_marginal_probabilities`.

        The parameters come from the whole fit; use `append` for dates that they have not seen.
        """
        return self.regimes().filtered_marginal_probabilities

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one) for the regimes of `regimes()`.

        As in statsmodels, columns are this period's regime and rows the next, so columns sum to 1.
        """
        return self.regimes().regime_transition

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime), in periods."""
        return self.regimes().expected_durations

    # Predictions and forecasts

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

    def append(
        self, endog: Any, exog: Any = None, refit: bool = False, **fit: Any
    ) -> "BPDDPVARResults":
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

    def apply(self, endog: Any, exog: Any = None) -> "BPDDPVARResults":
        """Return results over other data, such as a revised vintage, with the parameters as fitted.

        Parameters
        ----------
        endog : DataFrame
            A whole sample, first lags included, of the same series in the same units.
        exog : DataFrame or array, optional
            By default the model's own, if they cover the dates.
        """
        return updating.apply(self._fit, endog, exog)

    def irf(self, periods: int = 10, *, switching: bool = False) -> ImpulseResponses:
        """Impulse responses up to `periods` after a shock, with credible bands.

        Regimes and phases are held fixed. With `switching`, the responses are to the average
        surprise, part of which is a change of regime or phase that lasts.
        """
        return forecasting.irf(self._fit, periods, switching)

    def fevd(self, periods: int = 10) -> VarianceDecomposition:
        """The forecast error variance decomposition up to `periods` ahead, with credible bands."""
        return forecasting.fevd(self._fit, periods)

    def historical_decomposition(self) -> HistoricalDecomposition:
        """Split each value into what the regimes, the cycle and each shock have contributed."""
        return forecasting.historical_decomposition(self._fit)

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

    # The run

    def test_whiteness(self, nlags: int | None = None) -> pd.DataFrame:
        """P-values of three tests of the one-step PITs, a row per series. Small ones reject.

        `errors` is the Ljung-Box test of their normal scores, over `nlags` lags (by default eight
        more than the model has): it rejects when the lags miss something. `squares` is the same
        for the squared scores, and rejects when the volatility does. `uniform` is the
        Kolmogorov-Smirnov test, which is lenient, as the parameters were fitted to these rows.
        """
        return checking.test_whiteness(self._fit, nlags)

    def log_likelihood(self, start: Any = None) -> Any:
        """The pointwise log likelihood, in the form that `arviz.loo` and `arviz.compare` take.

        A point is a row's density given the rows before it, with regimes, phases, volatility and
        gaps summed out, for up to 2,000 draws. Leaving a point out takes that term from the
        likelihood, but later rows still inform the parameters and have the row as a lag. So it
        flatters a model beside `backtest`, which uses the past alone.

        Parameters
        ----------
        start : date, optional
            The first row to score. Give models with different lags the same one.

        Returns
        -------
        InferenceData or DataTree
            The first if an ArviZ older than version 1 is installed.
        """
        return checking.log_likelihood(self._fit, start)

    @property
    def converged(self) -> bool:
        """Whether every row of `diagnostics()` has R-hat <= 1.01 and bulk ESS >= 400."""
        return self._fit.run.converged

    def diagnostics(self) -> pd.DataFrame:
        """R-hat, bulk and tail effective sample size of every quantity that is free of labels."""
        return base.diagnostics(self._fit)

    @property
    def truncated_mass(self) -> float:
        """The average weight that the cap on sticks cut off; 0 when the sampler was exact."""
        return float(self._fit.run.draws.cut.mean())

    @property
    def posterior(self) -> "xr.Dataset":
        """All draws as an `xarray.Dataset` over (chain, draw, ...), which ArviZ reads as it is."""
        return self._fit.posterior.copy(deep=False)  # ArviZ writes to the attributes

    def sample_more(
        self,
        draws: int = 1000,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
        max_memory: float = MAX_MEMORY,
    ) -> Self:
        """Return new results with `draws` more draws in every chain, as if it had never stopped.

        The other arguments are those of `fit`.
        """
        longer = base.longer_run(self._fit, draws, n_jobs, progress, max_memory)
        return type(self)(self.model, longer, self._fit.data)._finished()

    def save(self, path: str | os.PathLike) -> None:
        """Write the data, model, draws and chains to one NetCDF file, for `bpvar.load`.

        A file already at `path` is replaced only once the new one is complete.
        """
        base.save(self._fit, path)

    # Plots

    def plot_business_cycle(
        self,
        recessions: Any = None,
        *,
        start: Any = None,
        end: Any = None,
        method: str | None = None,
        threshold: float = 0.0,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw each series above its probability of recession and the model's turning points.

        Without a cycle it is coloured by regime, above the one-step chance of negative growth.

        Parameters
        ----------
        recessions : DataFrame or dict, optional
            Official recessions to shade: columns `peak` and `trough`, as from
            `datasets.load_nber`, or such a frame for each of some series.
        start, end : date, optional
            The first and last dates to show.
        method, threshold : optional
            Without a cycle: the partition, as in `regimes`, and what counts as negative growth.
        series : name or list of names, optional
            By default all; with a cycle, those that have a phase.
        fig, ax : optional
            An empty figure, or an Axes for each series.
        """
        fit, rows = self._fit, plotting_var.window(self._fit.panel.index, start, end)
        if not fit.settings.cycle:
            return plotting_var.plot_by_regime(
                fit, recessions, rows, method, threshold, series, fig, ax
            )
        if method is not None or threshold:
            raise ValueError(
                "With a cycle the figure shows phases: leave out method and threshold."
            )
        return plotting_var.plot_by_phase(fit, recessions, rows, series, fig, ax)

    def plot_volatility(
        self,
        alpha: float = 0.05,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw `volatility(alpha)` on a log scale."""
        return plotting_var.plot_volatility(self._fit, alpha, series, fig, ax)

    def plot(self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None) -> "Figure":
        """Draw the data, as statsmodels' VAR does."""
        return self.plot_data(series=series, fig=fig, ax=ax)

    def plot_data(
        self, levels: Any = None, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw the model's data.

        Parameters
        ----------
        levels : DataFrame, optional
            The levels that were passed to `bpvar.growth`, to draw beside the growth rates.
        series : name or list of names, optional
            By default all.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.
        ax : Axes or sequence of Axes, optional
            One for each panel, in place of `fig`.
        """
        return plotting_var.plot_data(self._fit, levels, series, fig, ax)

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

    def plot_regime_probabilities(
        self,
        *,
        filtered: bool = False,
        method: str | None = None,
        n: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Stack smoothed (or `filtered`) probabilities of `regimes(method, n=n)`."""
        return plotting_var.plot_regime_probabilities(
            self._fit, filtered, method, n, series, fig, ax
        )

    def plot_atoms(
        self, dates: Any = None, *, series: Any = None, fig: "Figure | None" = None
    ) -> "Figure":
        """Draw the posterior of the intercept and volatility at some dates, scaled to its peak.

        Parameters
        ----------
        dates : date or list of dates, optional
            By default a date of ordinary growth, and the date of weak growth with the lowest
            intercept. Outliers, such as April 2020, are passed over.
        series : name or list of names, optional
            By default all.
        fig : Figure, optional
            An empty figure to draw in.
        """
        return plotting_var.plot_atoms(self._fit, dates, series, fig)

    def plot_predictive_density(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw each series' histogram, its `predictive_density` and the best normal.

        Parameters
        ----------
        series : name or list of names, optional
            By default all.
        fig : Figure, optional
            An empty figure to draw in. By default a new one is made.
        ax : Axes or sequence of Axes, optional
            One for each panel, in place of `fig`.
        """
        return plotting.plot_predictive_density(self._fit, series, fig, ax)

    def plot_n_regimes(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Draw `n_regimes` beside `n_major_regimes`, a panel for each of `series`."""
        return plotting.plot_n_regimes(self._fit, series, fig, ax)

    def plot_coclustering(
        self, *, series: Any = None, fig: "Figure | None" = None, ax: Any = None
    ) -> "Figure":
        """Map `coclustering` within each of `series` (by default the first two) and between them.

        Long samples are thinned to 500 evenly spaced rows. A mixture's observations are sorted
        by value. `ax` needs an Axes for each map: three for two series.
        """
        return plotting.plot_coclustering(self._fit, series, fig, ax)

    def plot_regimes(
        self,
        method: str | None = None,
        alpha: float = 0.05,
        *,
        n: int | None = None,
        series: Any = None,
        fig: "Figure | None" = None,
    ) -> "Figure":
        """Draw the intercepts and volatilities of `regimes(method, alpha, n=n)`, with intervals.

        Minor clusters are grey and hollow.
        """
        return plotting.plot_regimes(self._fit, method, alpha, n, series, fig)

    def plot_diagnostics(
        self,
        nlags: int | None = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the one-step errors, the histogram of their PITs, and their autocorrelations.

        Grey bands hold 95% if the model is right. The p-values are those of `test_whiteness`.

        Parameters
        ----------
        nlags : int, optional
            By default eight more than the model has.
        series : name or list of names, optional
            By default the first four.
        fig, ax : optional
            An empty figure, or three Axes for each series.
        """
        return checking.plot_diagnostics(self._fit, nlags, series, fig, ax)

    def plot_trace(
        self,
        quantities: Any = None,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the chains, a panel for each quantity.

        Parameters
        ----------
        quantities : str or list of str, optional
            Rows of `diagnostics()`. By default the concentrations and, for each of `series`,
            every row but the coefficients.
        series : name or list of names, optional
            By default the first four.
        fig, ax : optional
            An empty figure, or an Axes for each panel.
        """
        return plotting.plot_trace(self._fit, quantities, series, fig, ax)
