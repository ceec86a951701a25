"""One equation with two Markov regimes, estimated by statsmodels from many starts."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bpvar._design.units import robust_scale

SPARE_ROWS = 6  # as many as Markov switching has parameters besides the slopes
_SEARCH_REPS = 20
_SMALLEST_VARIANCE = 1e-4  # of a regime, in units of the residual variance


class Equation(NamedTuple):
    """Estimates in the data's units. The regime with the lower intercept is the first."""

    intercept: np.ndarray
    variance: np.ndarray
    transition: np.ndarray  # (from, to)
    slopes: np.ndarray
    converged: bool

    def low_regime(self, y: np.ndarray, smoothed: bool) -> np.ndarray:
        """The probability of the first regime, for an equation of one variance and no slopes."""
        from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

        centre, scale = self.intercept.mean(), np.sqrt(self.variance[0])
        params = np.r_[self.transition[:, 0], (self.intercept - centre) / scale, 1.0]
        # Further out both densities would underflow, and the regime is certain anyway.
        model = MarkovRegression(np.clip((y - centre) / scale, params[2] - 30, params[3] + 30), 2)
        fit = model.smooth(params, cov_type="none")
        kind = "smoothed" if smoothed else "filtered"
        return np.clip(getattr(fit, f"{kind}_marginal_probabilities")[:, 0], 0, 1)


def least_squares(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and slopes, and the residuals, whatever the regressors' units."""
    from statsmodels.regression.linear_model import OLS

    centre, scale = x.mean(axis=0), x.std(axis=0)
    fit = OLS(y, np.column_stack([np.ones(len(y)), (x - centre) / scale])).fit()
    slopes = fit.params[1:] / scale
    return np.r_[fit.params[0] - centre @ slopes, slopes], fit.resid


def _maximise(model: Any, start: np.ndarray, **options: Any) -> Any:
    """One run of the optimiser; None if it raises or ends in a regime of no width."""
    with suppress(Exception):
        fit = model.fit(start, cov_type="none", warn_convergence=False, **options)
        variance = fit.params[model.parameters["variance"]]
        if np.isfinite(fit.llf) and variance.min() > _SMALLEST_VARIANCE:
            return fit
    return None


def _best_first(fits: list[Any]) -> list[Any]:
    return sorted((fit for fit in fits if fit is not None), key=lambda fit: -fit.llf)


def _split_starts(y: np.ndarray, x: np.ndarray, variances: int) -> list[np.ndarray]:
    """Starts at which the regimes, not the lags, explain the level: its low and its high values.

    Near least squares, regimes far apart look like a unit root, and no optimiser leaves that mode.
    """
    starts = []
    for cut in [np.quantile(y, [0.02, 0.98]).mean(), *np.quantile(y, [0.15, 0.5, 0.85])]:
        high = y > cut
        design = np.column_stack([~high, high, x])
        params = np.linalg.lstsq(design, y, rcond=None)[0]
        to_low = [
            (np.sum(~high[1:] & was) + 1) / (was.sum() + 2) for was in (~high[:-1], high[:-1])
        ]
        starts.append(np.r_[to_low, params, [np.var(y - design @ params)] * variances])
    return starts


def _search(model: Any, splits: list[np.ndarray], rng: np.random.Generator) -> Any:
    """The best of `fit()`, `fit(search_reps=20)` and a fit from the best of `splits`.

    A start that fails gives way to the next; None if all do. The search is spelt out because
    statsmodels 0.14 draws it from NumPy's global state.
    """
    usual = model.start_params
    moves = rng.uniform(-0.5, 0.5, (_SEARCH_REPS, len(usual)))
    random = [model.transform_params(model.untransform_params(usual) + move) for move in moves]
    fits = [_maximise(model, usual, maxiter=200)]
    # statsmodels' EM step puts the slopes back at least squares, so the splits go without it.
    for starts, em_iter in ((random, 5), (splits, 0)):
        # Nelder-Mead without iterations leaves only the EM steps, and costs no gradient.
        tried = [
            _maximise(model, start, method="nm", maxiter=0, em_iter=em_iter) for start in starts
        ]
        maxima = (
            _maximise(model, f.params, maxiter=200, em_iter=em_iter) for f in _best_first(tried)
        )
        fits.append(next((fit for fit in maxima if fit is not None), None))
    return next(iter(_best_first(fits)), None)


def fit_equation(
    y: np.ndarray, x: np.ndarray, rng: np.random.Generator, switching_variance: bool
) -> Equation:
    """Regress `y` on `x` with a switching intercept.

    The optimiser's starts and steps suit residuals of about 1, as of growth rates in percent, so
    the data are put in such units and the estimates are put back.
    """
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    scale, spread, k = robust_scale(least_squares(y, x)[1]), x.std(axis=0), x.shape[1]
    target, regressors = (y - y.mean()) / scale, (x - x.mean(axis=0)) / spread
    model = MarkovRegression(
        target,
        k_regimes=2,
        exog=regressors if k else None,
        switching_exog=False,
        switching_variance=switching_variance,
    )
    fit = _search(model, _split_starts(target, regressors, 1 + switching_variance), rng)
    if fit is None and switching_variance:  # one regime shrank to a few rows, which it fits exactly
        return fit_equation(y, x, rng, False)
    if fit is None:
        raise ValueError("No start of Markov switching led to two regimes of positive variance.")
    # The order is: two transition probabilities, two intercepts, the slopes, the variances.
    slopes, order = fit.params[4 : 4 + k] * scale / spread, np.argsort(fit.params[2:4])
    return Equation(
        y.mean() + scale * fit.params[2:4][order] - x.mean(axis=0) @ slopes,
        scale**2 * np.broadcast_to(fit.params[4 + k :], 2)[order],
        fit.regime_transition[:, :, 0].T[np.ix_(order, order)],
        slopes,
        bool(fit.mle_retvals["converged"]),
    )
