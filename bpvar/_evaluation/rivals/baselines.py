"""The rivals: the Gaussian VAR, Markov switching, and the VAR with stochastic volatility."""

import numpy as np
import pandas as pd

from bpvar._design.identification import check_identified
from bpvar._design.panel import Panel
from bpvar._design.sample import Sample
from bpvar._evaluation.backtest.tasks import Forecaster
from bpvar._evaluation.rivals.markov import SPARE_ROWS, fit_equation, least_squares
from bpvar._evaluation.rivals.sv_forecast import VolatilityForecaster
from bpvar._evaluation.rivals.sv_sampler import sample_posterior
from bpvar._evaluation.rivals.switching import Parameters, SwitchingForecaster
from bpvar._frames.cleaning import trim_start

BASELINES = ("gaussian_var", "markov", "markov_recursive", "markov_plain", "sv_var")
_RECURSIVE = ("markov_recursive", "sv_var")


def _complete_rows(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The values and the regressors of the rows that have all of both."""
    y, x = sample.values.reshape(sample.n_series, -1).T, sample.regressors
    keep = ~np.isnan(np.hstack([y, x])).any(axis=1)
    if keep.sum() < (needed := x.shape[1] + SPARE_ROWS):
        raise ValueError(
            f"Only {keep.sum()} rows are complete with their lags, of {needed} needed."
        )
    return y[keep], x[keep]


def fit_gaussian_var(sample: Sample) -> Parameters:
    """The estimates of statsmodels' `VAR`, by its `OLS`, which also takes one series and gaps."""
    y, x = _complete_rows(sample)
    params, resid = map(np.array, zip(*(least_squares(v, x) for v in y.T), strict=True))
    root = np.linalg.cholesky(resid @ resid.T / (len(y) - params.shape[1]))
    unmix = np.linalg.inv(root / np.diag(root))
    params, variance = unmix @ params, np.diag(root)[:, None] ** 2
    stay = np.ones((sample.n_series, 1, 1))
    return Parameters(params[:, :1], variance, stay, params[:, 1:], -np.tril(unmix, -1))


def fit_markov(sample: Sample, rng: np.random.Generator, plain: bool = False) -> Parameters:
    """Two regimes per equation: of intercept and variance, or if `plain` of the intercept alone."""
    values, regressors = _complete_rows(sample)
    fits = [
        fit_equation(values[:, i], regressors[:, :k], rng, switching_variance=not plain)
        for i, k in enumerate(sample.n_regressors)
    ]
    slopes = np.zeros((sample.n_series, sample.current + sample.n_series))
    for row, fit in zip(slopes, fits, strict=True):
        row[: len(fit.slopes)] = fit.slopes
    intercept, variance, transition = (np.array([fit[k] for fit in fits]) for k in range(3))
    lagged, current = np.hsplit(slopes, [sample.current])
    converged = all(fit.converged for fit in fits)
    return Parameters(intercept, variance, transition, lagged, current, converged)


def rows_needed(name: str, lags: int, n_series: int, n_exog: int) -> int:
    """The fewest rows that one of `BASELINES` can be fitted to."""
    if name == "markov_plain":
        return SPARE_ROWS
    free = 0 if name == "sv_var" else n_series * lags + (n_series - 1) * (name in _RECURSIVE)
    return lags + free + n_exog + SPARE_ROWS


def fit_baseline(
    name: str, lags: int, endog: pd.DataFrame, exog: pd.DataFrame, stop: int, seed: list[int]
) -> Forecaster:
    """Fit one of `BASELINES` to the first `stop` rows."""
    frame = trim_start(endog.iloc[:stop], lags)
    first, rng = stop - len(frame), np.random.default_rng(seed)
    known = exog.iloc[first + lags : stop] if exog.shape[1] else None
    data = Panel(frame, known, lags, recursive=name in _RECURSIVE)
    check_identified(data, flat=name != "sv_var")
    later = endog.to_numpy()[first:], exog.to_numpy()[first:]
    if name == "sv_var":
        return VolatilityForecaster(sample_posterior(data.sample, rng), data.sample, *later, first)
    if name == "gaussian_var":
        parameters = fit_gaussian_var(data.sample)
    else:
        parameters = fit_markov(data.sample, rng, plain=name == "markov_plain")
    return SwitchingForecaster(parameters, *later, lags, first)
