"""Markov switching as a rival: statsmodels' estimates from many starts, and their forecasts.

Given a path of regimes the outcome is Gaussian, so a forecast is a normal mixture over paths. The
Gaussian VAR is the case of one regime.
"""

from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.mixture import log_normal
from bpvar._design.sample import Sample
from bpvar._design.units import robust_scale
from bpvar._evaluation.rivals.linear import (
    FilteredVAR,
    conditioned,
    effects,
    score_normals,
    window_sample,
)
from bpvar._evaluation.tasks import Scores, Window

SPARE_ROWS = 6  # as many as Markov switching has parameters besides the slopes
_SEARCH_REPS = 20
_SMALLEST_VARIANCE = 1e-4  # of a regime, in units of the residual variance
PATHS = 4096  # up to this many paths of regimes are enumerated; beyond, this many are drawn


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


class Parameters(NamedTuple):
    """y = intercept[regime] + slopes @ (lags, exog) + current @ y + noise of variance[regime]."""

    intercept: np.ndarray  # (series, regimes), the lowest first
    variance: np.ndarray  # (series, regimes)
    transition: np.ndarray  # (series, from, to)
    slopes: np.ndarray  # (series, regressors)
    current: np.ndarray  # (series, series), strictly lower triangular
    converged: bool = True


def _stationary(transition: np.ndarray) -> np.ndarray:
    """Of one or two regimes: each in proportion to the chance of leaving the other."""
    leaving = np.maximum(1 - np.diagonal(transition, axis1=1, axis2=2), 1e-300)[:, ::-1]
    return leaving / leaving.sum(axis=1, keepdims=True)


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


class SwitchingForecaster(FilteredVAR):
    """Its state is the filtered probability of each (series, regime)."""

    def __init__(self, parameters: Parameters, exog: np.ndarray, lags: int, skipped: int) -> None:
        super().__init__(_stationary(parameters.transition), exog, lags, skipped)
        self._p, self.converged = parameters, parameters.converged
        self._impact = np.linalg.inv(np.eye(len(parameters.current)) - parameters.current)

    def _next(self, chances: np.ndarray) -> np.ndarray:
        return np.einsum("ik,ikl->il", chances, self._p.transition)

    def _shift(self, row: int) -> np.ndarray:
        return self._p.slopes @ np.concatenate([self._recent(row), self._exog[row]])

    def _log_joint(self, predicted: np.ndarray, shift: np.ndarray, y: np.ndarray) -> np.ndarray:
        """log p(value, regime) of each equation in the next row: (series, regimes)."""
        resid = (y - shift - self._p.current @ y)[:, None] - self._p.intercept
        return np.log(predicted) + log_normal(resid, self._p.variance)

    def _step(self, row: int, state: np.ndarray) -> np.ndarray:
        p, y, shift, predicted = self._p, self._values[row], self._shift(row), self._next(state)
        for i in (gaps := np.flatnonzero(np.isnan(y))):
            y[i] = shift[i] + predicted[i] @ p.intercept[i] + p.current[i, :i] @ y[:i]
        joint = self._log_joint(predicted, shift, y)
        filtered = np.exp(joint - joint.max(axis=1, keepdims=True))
        filtered[gaps] = predicted[gaps]  # a gap tells nothing of the regime
        return filtered / filtered.sum(axis=1, keepdims=True)

    def _regime_paths(self, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Paths over (path, step, series), and their probabilities."""
        chance, transition = self._next(self._states[self._origin]), self._p.transition
        r, regimes = chance.shape
        series = np.arange(r)
        if regimes ** (steps * r) <= PATHS:
            paths = np.array(list(product(range(regimes), repeat=steps * r))).reshape(-1, steps, r)
            moves = transition[series, paths[:, :-1], paths[:, 1:]].prod(axis=(1, 2))
            return paths, chance[series, paths[:, 0]].prod(axis=1) * moves
        paths = np.empty((PATHS, steps, r), int)
        for step in range(steps):
            paths[:, step] = choose(chance, rng.random((PATHS, r)))
            chance = transition[series, paths[:, step]]
        return paths, np.full(PATHS, 1 / PATHS)

    def _propagate(self, recent: np.ndarray, impulses: np.ndarray) -> np.ndarray:
        """Run the VAR on from `recent`, with impulses over (path, step, series)."""
        lagged, found = self._p.slopes[:, : len(recent)], np.empty(impulses.shape)
        state = np.tile(recent, (len(impulses), 1))
        for step in range(impulses.shape[1]):
            found[:, step] = (impulses[:, step] + state @ lagged.T) @ self._impact.T
            state = np.hstack([found[:, step], state])[:, : len(recent)]
        return found

    def _score(self, step: int, y: np.ndarray, rng: np.random.Generator) -> Scores:
        p, row, r, joint = self._p, self._origin, len(y), None
        (cells, values), recent = self._cells(step, y), self._recent(row)
        if len(cells) == 1:  # exact however many series there are
            terms = self._log_joint(self._next(self._states[row]), self._shift(row), y)
            joint = logsumexp(terms, axis=1).sum()
        paths, weight = self._regime_paths(len(cells), rng)
        known = self._exog[row : row + len(cells)] @ p.slopes[:, len(recent) :].T
        mean = self._propagate(recent, p.intercept[np.arange(r), paths] + known)[:, cells]
        shocks = np.zeros((r, len(cells), r))
        shocks[:, 0] = np.eye(r)
        loads = effects(self._propagate(0 * recent, shocks).transpose(1, 2, 0), cells)
        outer = np.einsum("sja,sjb->sjab", loads, loads)
        covariance = np.tensordot(p.variance[np.arange(r), paths], outer, 2)
        normals = conditioned(np.log(weight), mean, covariance, values[:-r])
        return score_normals(*normals, y, rng, joint)

    def scores(self, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]) -> Scores:
        each = [
            self._score(step, y, np.random.default_rng([*seed, step]))
            for step, y in zip(steps, outcomes, strict=True)
        ]
        return Scores(*map(np.array, zip(*each, strict=True)))

    def outlook(self, steps: int) -> np.ndarray | None:
        if (chances := self._states[len(self._values)]).shape[1] == 1:
            return None
        found, spared = np.tile(chances[:, 0], (2, steps + 1, 1)), self._next(chances)[:, 1]
        for step in range(1, steps + 1):
            chances = self._next(chances)
            found[:, step] = chances[:, 0], 1 - spared * self._p.transition[:, 1, 1] ** (step - 1)
        return found

    def hindsight(self, periods: int) -> np.ndarray | None:
        """By the smoother of Kim (1994)."""
        rows, found = len(self._values), []
        if (smoothed := self._states[rows]).shape[1] == 1:
            return None
        for seen in range(rows - 1, max(rows - 1 - periods, self._lags), -1):
            joint = self._states[seen][:, :, None] * self._p.transition
            ratio = smoothed / np.maximum(joint.sum(axis=1), 1e-300)
            smoothed = np.einsum("ikl,il->ik", joint, ratio)
            found.append(smoothed[:, 0])
        return np.array(found[::-1])


def fit_switching(name: str, lags: int, window: Window) -> SwitchingForecaster:
    """Fit "gaussian_var" or one of the Markov baselines."""
    sample, skipped = window_sample(window, lags, name == "markov_recursive", flat=True)
    if name == "gaussian_var":
        parameters = fit_gaussian_var(sample)
    else:
        parameters = fit_markov(sample, np.random.default_rng(window.seed), name == "markov_plain")
    return SwitchingForecaster(parameters, window.exog.to_numpy(), lags, skipped)
