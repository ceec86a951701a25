"""The rivals with one target: two nowcasters of quarters, and a probit for recessions."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from bpvar._dates.calendar import period_keys
from bpvar._dates.chronology import Chronology
from bpvar._design.sample import WEIGHTS
from bpvar._evaluation.rivals.linear import score_quarter
from bpvar._evaluation.scorecard import outcomes
from bpvar._evaluation.tasks import Forecaster, Scores, Window

_FACTOR_MONTHS = 120  # that the factor is smoothed over; earlier ones no longer move a nowcast
_FILL_LAGS = 3  # of the autoregressions that give a bridge equation its missing months
_BRIDGE_MONTHS = 18  # the known months from which those start


class _Nowcaster(Forecaster):
    """Works on the series less their means in the window, over their standard deviations."""

    def __init__(self, window: Window) -> None:
        data, self._r = window.data, window.n_monthly
        for name in data.columns[~(data.std() > 0)][:1]:
            raise ValueError(f"{name!r} is constant or empty. Start later, or drop it.")
        self._centre, self._scale = data.mean().to_numpy(), data.std().to_numpy()
        self._fitted = (data.to_numpy() - self._centre) / self._scale

    def _normal(self, values: np.ndarray, row: int, column: int) -> tuple[float, float]:
        """The mean and variance of a cell, given `values`, which have empty rows up to it."""
        raise NotImplementedError

    def nowcasts(self, cells: np.ndarray, outcomes: np.ndarray, seed: list[int]) -> list[Scores]:
        found = []
        for (row, j), y in zip(cells.tolist(), outcomes, strict=True):
            empty = np.full((max(row + 1 - len(self.known), 0), len(self._scale)), np.nan)
            values = (np.vstack([self.known, empty]) - self._centre) / self._scale
            (mean, variance), scale = self._normal(values, row, j), self._scale[j]
            mean = self._centre[j] + scale * mean
            found.append(score_quarter(y, 1, mean, scale**2 * variance, seed))
        return found


class DynamicFactor(_Nowcaster):
    """`DynamicFactorMQ` with one factor of two lags and AR(1) errors (Mariano and Murasawa)."""

    def __init__(self, window: Window) -> None:
        from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

        super().__init__(window)
        model = DynamicFactorMQ(self._fitted, self._r, factor_orders=2, standardize=False)
        fit = model.fit(disp=False, tolerance=1e-5, em_initialization=False)
        model.update(fit.params)
        self._system = model.ssm
        self.converged = fit.mle_retvals["iter"] < fit.mle_settings["maxiter"]

    def _normal(self, values: np.ndarray, row: int, column: int) -> tuple[float, float]:
        system = self._system.clone(np.ascontiguousarray(values[-_FACTOR_MONTHS:]))
        smoothed, loads, row = system.smooth(), system["design"][column], row - len(values)
        variance = loads @ smoothed.smoothed_state_cov[..., row] @ loads
        return loads @ smoothed.smoothed_state[:, row], variance


def _regress(y: np.ndarray, x: np.ndarray, what: str) -> tuple[np.ndarray, np.ndarray]:
    """Least squares on the complete rows, and which those are."""
    complete = ~np.isnan(y + x.sum(axis=1))
    if complete.sum() <= x.shape[1] + 1:
        raise ValueError(
            f"The bridge equation has {complete.sum()} complete {what} for {x.shape[1]} "
            "coefficients. Start later, or give fewer series."
        )
    return np.linalg.lstsq(x[complete], y[complete], rcond=None)[0], complete


class Bridge(_Nowcaster):
    """A quarter on the last published one and on the indicators' growth in it.

    Each indicator's missing months come from its own autoregression. The variance is that of the
    errors in the fitted quarters, with the same months missing.
    """

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        spans = sliding_window_view(self._fitted[:, : self._r], _FILL_LAGS + 1, axis=0)
        each = [np.c_[np.ones(len(spans)), spans[:, i]] for i in range(self._r)]
        self._fills = np.array([_regress(x[:, -1], x[:, :-1], "months")[0] for x in each])

    def _filled(self, spans: np.ndarray) -> np.ndarray:
        """The spans, as (span, series, month), with each gap at its forecast."""
        spans = spans.copy()
        for t in range(_FILL_LAGS, spans.shape[2]):
            lagged = np.nan_to_num(spans[..., t - _FILL_LAGS : t]) * self._fills[:, 1:]
            forecast = self._fills[:, 0] + lagged.sum(axis=2)
            np.copyto(spans[..., t], forecast, where=np.isnan(spans[..., t]))
        return spans

    def _normal(self, values: np.ndarray, row: int, column: int) -> tuple[float, float]:
        since = row - np.flatnonzero(~np.isnan(values[:row, column]))[-1]
        length = max(row - len(self.known), 0) + _BRIDGE_MONTHS
        above = np.full((max(length, since), len(self._scale)), np.nan)
        past, now = np.vstack([above, self._fitted]), np.vstack([above, values[: row + 1]])
        ends = np.flatnonzero(~np.isnan(past[:, column]))
        spans = sliding_window_view(past[:, : self._r], length, axis=0)[ends + 1 - length]
        y, last, edge = past[ends, column], past[ends - since, column], now[-length:, : self._r].T

        def design(spans: np.ndarray, last: np.ndarray) -> np.ndarray:
            return np.c_[np.ones(len(last)), last, spans[..., -len(WEIGHTS) :] @ WEIGHTS]

        coefs, used = _regress(y, design(spans, last), "quarters")
        errors = y - design(self._filled(np.where(np.isnan(edge), np.nan, spans)), last) @ coefs
        mean = design(self._filled(edge[None]), now[[-1 - since], column]) @ coefs
        n, k = used.sum(), len(coefs)
        return mean.item(), np.sum(errors[used] ** 2) / (n - k) * (1 + k / n)


class Probit(Forecaster):
    """The probit of Estrella and Mishkin (1998), with an equation for each horizon.

    It learns only from the turning points that had been announced by the end of its window.
    Without predictors it is the past frequency of recession.
    """

    def __init__(
        self,
        official: Chronology,
        predictors: list[int] | pd.DataFrame,
        horizons: tuple[int, ...],
        window: Window,
    ) -> None:
        dates, self._predictors = window.exog.index, predictors
        if isinstance(predictors, pd.DataFrame):
            keyed = predictors.set_axis(period_keys(predictors.index, dates))
            self._predictors = keyed.reindex(period_keys(dates, dates))
        x, known = self._design(window.data.to_numpy()), official.as_known(window.data.index)
        self._equations = {}
        for horizon, within in [(0, False), *((h, w) for h in horizons for w in (False, True))]:
            z = outcomes(known, horizon, within)
            complete = ~np.isnan(z + x.sum(axis=1))
            self._equations[int(within), horizon] = self._fit(z[complete], x[complete])

    def _design(self, known: np.ndarray) -> np.ndarray:
        """The predictors in the known rows. A gap takes the latest value before it."""
        if isinstance(self._predictors, list):
            return pd.DataFrame(known[:, self._predictors]).ffill().to_numpy()
        return self._predictors.iloc[: len(known)].ffill().to_numpy()

    def _fit(self, z: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The constant and the slopes."""
        from statsmodels.discrete import discrete_model

        if not len(z):
            raise ValueError(
                "No outcome had been announced yet. Start later, or forecast less far."
            )
        if not x.shape[1]:
            return ndtri([z.mean()])
        if np.ptp(z) == 0 or np.ptp(x, axis=0).min() == 0:
            raise ValueError(
                "The probit needs an announced recession, and predictors that vary. Start later."
            )
        centre, scale = x.mean(axis=0), x.std(axis=0)
        design = np.c_[np.ones(len(x)), (x - centre) / scale]
        fit = discrete_model.Probit(z, design).fit(disp=False, maxiter=50)
        self.converged &= bool(fit.mle_retvals["converged"])
        return np.r_[fit.params[0] - centre / scale @ fit.params[1:], fit.params[1:] / scale]

    def outlook(self, steps: int) -> np.ndarray:
        x, found = np.r_[1, self._design(self.known)[-1]], np.full((2, steps + 1, 1), np.nan)
        for place, coefs in self._equations.items():
            found[place] = ndtr(x @ coefs)
        return found
