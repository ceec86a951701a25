"""The rivals, estimated by statsmodels: the Gaussian VAR and Markov switching."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bpvar._design.identification import check_identified
from bpvar._design.panel import Panel
from bpvar._design.sample import Sample
from bpvar._design.units import robust_scale
from bpvar._evaluation.switching import Parameters, SwitchingForecaster
from bpvar._frames.cleaning import trim_start

BASELINES = ("gaussian_var", "markov", "markov_recursive")
SPARE_ROWS = 6  # as many as Markov switching has parameters besides the slopes
_SEARCH_REPS = 20
_SMALLEST_VARIANCE = 1e-4  # of a regime, in units of the residual variance


def _complete_rows(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The values and the regressors of the rows that have all of both."""
    y, x = sample.values.reshape(sample.n_series, -1).T, sample.regressors
    keep = ~np.isnan(np.hstack([y, x])).any(axis=1)
    if keep.sum() < (needed := x.shape[1] + SPARE_ROWS):
        raise ValueError(
            f"Only {keep.sum()} rows are complete with their lags, of {needed} needed."
        )
    return y[keep], x[keep]


def _least_squares(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and slopes, and the residuals, whatever the regressors' units."""
    from statsmodels.regression.linear_model import OLS

    centre, scale = x.mean(axis=0), x.std(axis=0)
    fit = OLS(y, np.column_stack([np.ones(len(y)), (x - centre) / scale])).fit()
    slopes = fit.params[1:] / scale
    return np.r_[fit.params[0] - centre @ slopes, slopes], fit.resid


def fit_gaussian_var(sample: Sample) -> Parameters:
    """The estimates of statsmodels' `VAR`, by its `OLS`, which also takes one series and gaps."""
    y, x = _complete_rows(sample)
    params, resid = map(np.array, zip(*(_least_squares(v, x) for v in y.T), strict=True))
    root = np.linalg.cholesky(resid @ resid.T / (len(y) - params.shape[1]))
    unmix = np.linalg.inv(root / np.diag(root))
    params, variance = unmix @ params, np.diag(root)[:, None] ** 2
    stay = np.ones((sample.n_series, 1, 1))
    return Parameters(params[:, :1], variance, stay, params[:, 1:], -np.tril(unmix, -1))


def _climb(model: Any, start: np.ndarray, **options: Any) -> Any:
    """One run of the optimiser; None if it raises or ends in a regime of no width."""
    with suppress(Exception):
        fit = model.fit(start, cov_type="none", warn_convergence=False, **options)
        if np.isfinite(fit.llf) and fit.params[-2:].min() > _SMALLEST_VARIANCE:
            return fit
    return None


def _best_first(fits: list[Any]) -> list[Any]:
    return sorted((fit for fit in fits if fit is not None), key=lambda fit: -fit.llf)


def _search(model: Any, rng: np.random.Generator) -> Any:
    """The better of `fit()` and `fit(search_reps=20)`; a start that fails gives way to the next.

    The search is spelt out because statsmodels 0.14 draws it from NumPy's global state.
    """
    usual = model.start_params
    moves = rng.uniform(-0.5, 0.5, (_SEARCH_REPS, len(usual)))
    starts = [model.transform_params(model.untransform_params(usual) + move) for move in moves]
    # Nelder-Mead without iterations leaves only the EM steps, and costs no gradient.
    tried = _best_first([_climb(model, start, method="nm", maxiter=0) for start in starts])
    climbs = (_climb(model, fit.params, maxiter=200) for fit in tried)
    searched = next((fit for fit in climbs if fit is not None), None)
    if not (fits := _best_first([searched, _climb(model, usual, maxiter=200)])):
        raise ValueError("No start of Markov switching led to two regimes of positive variance.")
    return fits[0]


def fit_markov(sample: Sample, rng: np.random.Generator) -> Parameters:
    """Two regimes of intercept and variance per equation.

    The optimiser's starts and steps suit residuals of about 1, as of growth rates in percent, so
    the data are put in such units and the estimates are put back.
    """
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    values, regressors = _complete_rows(sample)
    r, converged = sample.n_series, True
    intercept, variance, transition = np.empty((r, 2)), np.empty((r, 2)), np.empty((r, 2, 2))
    slopes = np.zeros((r, sample.current + r))
    for i, k in enumerate(sample.n_regressors):
        y, x = values[:, i], regressors[:, :k]
        scale, spread = robust_scale(_least_squares(y, x)[1]), x.std(axis=0)
        model = MarkovRegression(
            (y - y.mean()) / scale,
            k_regimes=2,
            exog=(x - x.mean(axis=0)) / spread if k else None,
            switching_exog=False,
            switching_variance=True,
        )
        fit = _search(model, rng)
        # The order is: two transition probabilities, two intercepts, slopes, two variances.
        slopes[i, :k] = fit.params[4:-2] * scale / spread
        intercept[i] = y.mean() + scale * fit.params[2:4] - x.mean(axis=0) @ slopes[i, :k]
        variance[i] = scale**2 * fit.params[-2:]
        transition[i] = fit.regime_transition[:, :, 0].T
        converged &= bool(fit.mle_retvals["converged"])
    lagged, current = np.hsplit(slopes, [sample.current])
    return Parameters(intercept, variance, transition, lagged, current, converged)


def fit_baseline(
    name: str, lags: int, endog: pd.DataFrame, exog: pd.DataFrame, stop: int, seed: list[int]
) -> SwitchingForecaster:
    """Fit one of `BASELINES` to the first `stop` rows."""
    frame = trim_start(endog.iloc[:stop], lags)
    first = stop - len(frame)
    known = exog.iloc[first + lags : stop] if exog.shape[1] else None
    data = Panel(frame, known, lags, recursive=name == "markov_recursive")
    check_identified(data, flat=True)
    if name == "gaussian_var":
        parameters = fit_gaussian_var(data.sample)
    else:
        parameters = fit_markov(data.sample, np.random.default_rng(seed))
    return SwitchingForecaster(
        parameters, endog.to_numpy()[first:], exog.to_numpy()[first:], lags, first
    )
