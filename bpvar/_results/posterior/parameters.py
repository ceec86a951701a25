"""Coefficients, fitted values and the path of volatility."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.regimes.dated import intercepts, volatilities
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.intervals import ENDS, WITH_MEDIAN, product_index, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def mean_intercept(fit: Fit, i: int) -> np.ndarray:
    """The posterior mean of equation i's intercept, by row."""
    parts = fit.data.sample, fit.draws, fit.components, i
    batches = linear.batches(fit.data.sample.n_rows, len(fit.draws))
    return np.concatenate([intercepts(*parts, rows).mean(axis=0) for rows in batches])


def _volatility_path(fit: Fit, i: int, alpha: float) -> np.ndarray:
    """The median and interval of the volatility of equation i's shock, as (3, rows)."""
    parts = fit.data.sample, fit.draws, fit.components, i
    batches = linear.batches(fit.data.sample.n_rows, len(fit.draws))
    return np.hstack([summarise(volatilities(*parts, rows), alpha) for rows in batches])


def _mean_regression(fit: Fit, i: int) -> np.ndarray:
    """The posterior mean of what equation i's regressors add, by row."""
    sample, total = fit.data.sample, np.zeros(fit.data.sample.n_rows)
    each = sample.n_rows * (1 if fit.growth_factor is None else sample.current)
    for batch in linear.batches(len(fit.draws), each):
        draws = fit.draws.take(batch)
        model = Equations(sample, draws)
        total += linear.regression(sample, draws, i, 0, sample.n_rows).sum(axis=0)
        if np.ndim(slopes := model.slopes(i, model.stored(slice(None), regimes=False))):
            total += np.sum(slopes * linear.regressors(sample, draws, 0, sample.n_rows), (0, 2))
    return total / len(fit.draws)


@documented()
class ParameterMethods(Results):
    """The parameters of any model."""

    @property
    def params(self) -> pd.DataFrame:
        """Posterior means, a column per equation.

        The rows are `const` (the sample average of the intercept), any exog, `L1.US` and so on,
        and with recursive shocks the current values `L0.US`, 0 in equations that lack them.
        """
        values, rows = self._fit.param_draws
        return pd.DataFrame(values.mean(axis=0), rows, self._fit.data.columns)

    @property
    def bse(self) -> pd.DataFrame:
        """Posterior standard deviations, shaped like `params`."""
        values, rows = self._fit.param_draws
        return pd.DataFrame(values.std(axis=0), rows, self._fit.data.columns)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Credible intervals of `params`.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            The rows of `params`, with columns (equation, "lower" or "upper").
        """
        values, rows = self._fit.param_draws
        ends = summarise(values, alpha, ENDS).transpose(1, 2, 0).reshape(len(rows), -1)
        columns = product_index(series=self.names, end=ENDS).set_names([None, None])
        return pd.DataFrame(ends, rows, columns)


@documented()
class EquationMethods(Results):
    """A VAR's equations."""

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
        fit = self._fit
        means = [mean_intercept(fit, i) + _mean_regression(fit, i) for i in range(fit.n_series)]
        return fit.data.by_series(means)

    @property
    def resid(self) -> pd.DataFrame:
        """The data less `fittedvalues`; NaN where a value is missing."""
        return self._fit.data.observed - self.fittedvalues

    def volatility(self, alpha: float = 0.05) -> pd.DataFrame:
        """The standard deviation of each equation's shock, by date.

        It is that of the date's regime, times any factor of the phase or of stochastic volatility.
        With recursive shocks it leaves out what the earlier series' current values explain,
        and with a common shock it is that of the series' own.

        {parameters_alpha}

        Returns
        -------
        DataFrame
            Dates x (series, "median" or "lower" or "upper").
        """
        paths = np.vstack([_volatility_path(self._fit, i, alpha) for i in range(self.neqs)])
        columns = product_index(series=self.names, end=WITH_MEDIAN).set_names(["series", None])
        return pd.DataFrame(paths.T, self._fit.panel.index, columns)

    def plot_volatility(
        self,
        alpha: float = 0.05,
        *,
        series: Any = None,
        fig: "Figure | None" = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw `volatility(alpha)` on a log scale.

        {plot_with_bands}
        """
        from bpvar._plots.regimes import plot_volatility

        fit, which = self._fit, chosen(self.names, series)
        paths = [_volatility_path(fit, i, alpha) for i in which]
        names = [fit.names[i] for i in which]
        return plot_volatility(names, fit.panel.index, paths, alpha, fig, ax)
