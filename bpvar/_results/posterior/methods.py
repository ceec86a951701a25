"""The methods of results that report parameters and check the fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._analyses.prediction import linear
from bpvar._docstrings import documented
from bpvar._results.base import Results
from bpvar._results.display import plotting_var
from bpvar._results.posterior import checking, parameters
from bpvar._results.regimes import dependence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@documented()
class ParameterMethods(Results):
    """The parameters of any model."""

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
        """Credible intervals of `params`.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            The rows of `params`, with columns (equation, "lower" or "upper").
        """
        return parameters.conf_int(self._fit, alpha)


@documented()
class EquationMethods(Results):
    """A VAR's equations, and how well they fit."""

    @property
    def k_ar(self) -> int:
        """The number of lags."""
        return self._fit.panel.lags

    @property
    def coefs(self) -> np.ndarray:
        """The posterior mean lag matrices, as (lag, equation, series), in reduced form."""
        lagged = self._fit.lagged.mean(axis=0)
        return lagged.reshape(self.neqs, self.k_ar, self.neqs).transpose(1, 0, 2)

    def is_stable(self) -> bool:
        """Whether the VAR with `coefs` is stable. `explosive_share` speaks for all the draws.

        Where slopes switch, stable means that in most draws disturbances die out along the sample's
        path of regimes, though a single regime may be explosive: see `slope_regimes().table`.

        Returns
        -------
        bool
            With constant slopes, True if every eigenvalue of the companion matrix lies inside the
            unit circle.
        """
        if self._fit.growth_factor is not None:
            return self._fit.explosive_share < 0.5
        return bool(linear.largest_root(self._fit.lagged.mean(axis=0, keepdims=True))[0] < 1)

    @property
    def explosive_share(self) -> float:
        """The posterior probability that the VAR is not stable."""
        return self._fit.explosive_share

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The posterior mean of each date's intercept (cycle included) plus regression.

        Switching slopes enter with each date's own values. A common shock is left in `resid`.
        """
        return parameters.fittedvalues(self._fit)

    @property
    def resid(self) -> pd.DataFrame:
        """The data less `fittedvalues`; NaN where a value is missing."""
        return self._fit.data.observed - self.fittedvalues

    def volatility(self, alpha: float = 0.05) -> pd.DataFrame:
        """The standard deviation of each equation's shock, by date.

        It is that of the date's regime, times any factor of the phase or of stochastic volatility.
        With recursive shocks it leaves out what the earlier series' current values explain,
        and with a common shock it is that of the series' own.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            Dates x (series, "median" or "lower" or "upper").
        """
        return parameters.volatility(self._fit, alpha)

    def comovement(self, alpha: float = 0.05, *, rank: bool = False) -> pd.DataFrame:
        """The correlation of each two series, in the data and in samples from the model.

        This is a posterior predictive check. Data outside the model's interval move together in a
        way that the model misses, most often in a common crisis.

        Parameters
        ----------
        {alpha}
        rank : bool
            Use Spearman's correlation, which a few extreme dates cannot move.

        Returns
        -------
        DataFrame
            A row per pair: the correlation in the `data`, and its `median`, `lower` and `upper`
            over simulated samples as long as the data.
        """
        return dependence.comovement(self._fit, alpha, rank)

    def test_whiteness(self, nlags: int | None = None) -> pd.DataFrame:
        """Test the probability integral transforms (PITs) of the one-step predictions.

        Parameters
        ----------
        nlags : int, optional
            The autocorrelations to test; by default eight more than the model has lags.

        Returns
        -------
        DataFrame
            P-values, a row per series; small ones reject. `errors` is the Ljung-Box test of the
            PITs' normal scores, and rejects when the lags miss something. `squares` is the same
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

    def plot_volatility(
        self,
        alpha: float = 0.05,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw `volatility(alpha)` on a log scale.

        Parameters
        ----------
        {alpha, series, fig, ax}

        {returns_figure}
        """
        return plotting_var.plot_volatility(self._fit, alpha, series, fig, ax)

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

        {returns_figure}
        """
        return checking.plot_diagnostics(self._fit, nlags, series, fig, ax)
