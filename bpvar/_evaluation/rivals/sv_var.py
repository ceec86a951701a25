"""The forecasters' VAR: stochastic volatility, Student shocks and a Minnesota prior, by Gibbs.

Equation i is ``y = const + slopes @ (lags, exog, earlier series) + exp(h / 2) * t(dof)``, with
``h[t] = level + memory * (h[t-1] - level) + step * N(0, 1)``. All equations move at once.

Each draw's log variance is filtered on a grid, so the joint density one step ahead needs no
simulation. Further on, the outcome is Gaussian given paths of variances, and those are drawn.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import gammaln, softmax

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.linear import propagate, reduced_form, responses
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._design.sample import Sample
from bpvar._design.units import column_scales, residual_scale
from bpvar._evaluation.rivals.linear import (
    FilteredVAR,
    conditioned,
    effects,
    log_densities,
    score_normals,
    window_sample,
)
from bpvar._evaluation.tasks import Scores, Window

# Weights, means and variances of the normals that stand in for log(N(0, 1)^2), by Omori, Chib,
# Shephard and Nakajima (2007).
LOG_CHI2 = np.array(
    [
        [0.00609, 1.92677, 0.11265],
        [0.04775, 1.34744, 0.17788],
        [0.13057, 0.73504, 0.26768],
        [0.20674, 0.02266, 0.40611],
        [0.22715, -0.85173, 0.62699],
        [0.18842, -1.97278, 0.98583],
        [0.12047, -3.46788, 1.57469],
        [0.05591, -5.55246, 2.54498],
        [0.01575, -8.68384, 4.16591],
        [0.00115, -14.65, 7.33342],
    ]
).T
# The priors, for series in units of their residual scale.
_LEVEL_VAR = 4.0
_MEMORY_BETA = (20.0, 1.5)  # of (memory + 1) / 2
_STEP_VAR = 0.1  # step is half normal
_DOF_RATE = 0.1  # dof - 2 is exponential
_TIGHTNESS = np.geomspace(0.005, 2.0, 60)  # of own and of other lags, each log normal on this grid
_TIGHTNESS_MEDIAN = np.array([0.2, 0.1])
_LOOSE, _UNUSED = 1e-4, 1e20  # prior precisions
# The forecasts.
_GRID = np.linspace(-5, 7, 64)  # in stationary standard deviations of the log variance
_WARM_UP = 100  # rows of the fit that the filter passes over; earlier ones are forgotten by then
_PATHS_PER_DRAW = 8
_TAIL = 10.0  # the largest log scale of the defensive proposal, which fills the tails
_FEW, _ENOUGH = 5, 50  # effective paths: too few for a density, and enough to adapt the proposal
_ROUNDS, _LAST_ROUNDS = 8, 4


class Posterior(NamedTuple):
    """Arrays over (draws, series), in the data's units."""

    const: np.ndarray
    slopes: np.ndarray  # (draws, series, regressors)
    level: np.ndarray
    memory: np.ndarray
    step: np.ndarray
    dof: np.ndarray


def log_student(square: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """The log density of Student's t at a point whose square is given."""
    height = gammaln((dof + 1) / 2) - gammaln(dof / 2) - np.log(np.pi * dof) / 2
    return height - (dof + 1) / 2 * np.log1p(square / dof)


def _persistence(values: np.ndarray) -> float:
    """The prior mean of a series' own first lag: the autocorrelation of its ranks, if positive."""
    ranks = values[~np.isnan(values)].argsort().argsort()
    return max(float(np.corrcoef(ranks[1:], ranks[:-1])[0, 1]), 0.0)


class _Regression:
    """The equations in the prior's units, with the prior's mean taken out of both sides."""

    def __init__(self, sample: Sample) -> None:
        r, lagged, current = sample.n_series, sample.n_lagged, sample.current
        y, x = sample.values.reshape(r, -1), sample.regressors
        self.scale = np.array([residual_scale(sample, i) for i in range(r)])
        # What the prior expects of the own first lag comes off a value, wherever that appears.
        self.walk = np.zeros((r, x.shape[1]))
        if sample.lags:
            self.walk[:, :r] = np.diag([_persistence(values) for values in sample.series])
        self.basis = np.eye(x.shape[1])
        self.basis[current:] -= self.walk[:-1]
        exog_scale = column_scales(x[:, lagged:current]) if current > lagged else np.zeros(0)
        self.basis /= sample.per_regressor(self.scale, exog_scale)[:, None]
        used = np.arange(x.shape[1]) < sample.n_regressors[:, None]
        self.known = ~np.isnan(y) & ~(used @ np.isnan(x).T)
        x = sample.filled().regressors
        y, x = np.nan_to_num(y) - self.walk @ x.T, x @ self.basis.T
        self.y_centre = np.array([np.median(v[k]) for v, k in zip(y, self.known, strict=True)])
        self.x_centre = np.median(x, axis=0)
        self.y = (y - self.y_centre[:, None]) / self.scale[:, None] * self.known
        self.x = np.column_stack([x - self.x_centre, np.ones(len(x))])
        self.precision = np.full((r, x.shape[1] + 1), _LOOSE)
        self.precision[:, current:-1] = np.where(used[:, current:], 1.0, _UNUSED)
        self.own = np.arange(lagged) % r == np.arange(r)[:, None]
        self.decay = (1.0 + np.arange(lagged) // r) ** 2

    def draw(self, rng: np.random.Generator, weight: np.ndarray, tight: np.ndarray) -> np.ndarray:
        """The coefficients, given each row's precision and the tightness of own and other lags."""
        self.precision[:, : len(self.decay)] = self.decay / np.where(self.own, *tight) ** 2
        weighted = self.x.T * weight[:, None]
        gram = weighted @ self.x + self.precision[:, None] * np.eye(self.x.shape[1])
        noise = np.linalg.cholesky(gram) @ rng.standard_normal((*self.precision.shape, 1))
        return np.linalg.solve(gram, weighted @ self.y[..., None] + noise)[..., 0]

    def draw_tightness(self, rng: np.random.Generator, coefs: np.ndarray) -> np.ndarray:
        squares, grid = coefs[:, : len(self.decay)] ** 2 * self.decay, np.log(_TIGHTNESS)
        log_p = -0.5 * (grid - np.log(_TIGHTNESS_MEDIAN)[:, None]) ** 2
        for row, which in zip(log_p, (self.own, ~self.own), strict=True):
            row -= which.sum() * grid + squares[which].sum() / (2 * _TIGHTNESS**2)
        return _TIGHTNESS[np.argmax(log_p + rng.gumbel(size=log_p.shape), axis=1)]

    def in_data_units(self, coefs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The constants and slopes of draws over (draws, series, regressors)."""
        coefs = coefs * self.scale[:, None] * (self.precision < _UNUSED)
        const = self.y_centre + coefs[..., -1] - coefs[..., :-1] @ self.x_centre
        return const, coefs[..., :-1] @ self.basis + self.walk


class _Volatility:
    """The log variances and the tails of all equations. Parameters are columns over the series."""

    def __init__(self, known: np.ndarray) -> None:
        self.known, self.h = known, np.zeros(known.shape)
        self.level, self.memory, self.step, self.dof = (
            np.full((len(known), 1), start) for start in (0.0, 0.9, 0.2, 8.0)
        )

    def draw_tails(self, rng: np.random.Generator, resid: np.ndarray) -> np.ndarray:
        """Move dof with the scales summed out, and return the scales that make shocks normal."""
        square = resid**2 * np.exp(-self.h)
        both = np.array([self.dof, 2 + (self.dof - 2) * rng.lognormal(0, 0.7, self.dof.shape)])
        log_p = (log_student(square, both) * self.known).sum(axis=2, keepdims=True)
        log_p += np.log(both - 2) - _DOF_RATE * both
        self.dof = _metropolis(rng, self.dof, both[1], log_p[1] - log_p[0])
        return (self.dof + square) / rng.chisquare(self.dof + 1, square.shape)

    def draw(self, rng: np.random.Generator, square: np.ndarray) -> None:
        """Move the paths and their parameters, given the squares of normal shocks."""
        observed, (weight, mean, variance) = np.log(square + 1e-6), LOG_CHI2[..., None, None]
        chance = np.exp((observed - self.h - mean) ** 2 * (-0.5 / variance))
        running = (chance * (weight / np.sqrt(variance))).cumsum(axis=0)
        which = (running < running[-1] * rng.random(square.shape)).sum(axis=0)
        observed, precision = observed - LOG_CHI2[1, which], self.known / LOG_CHI2[2, which]
        # A collapsed Metropolis step: given the path, memory and step could hardly move.
        log_p = self._collapsed(self.memory, self.step, observed, precision)[0]
        for step_size in (0.4, 0.2, 0.1):  # large steps suit short samples, and small ones long
            move = rng.normal(0, step_size, (2, len(square), 1))
            memory = np.tanh(np.arctanh(self.memory) + move[0])
            step = self.step * np.exp(move[1] - 0.6 * move[0])
            proposed = self._collapsed(memory, step, observed, precision)[0]
            new, old = np.array([memory, step, proposed]), np.array([self.memory, self.step, log_p])
            self.memory, self.step, log_p = _metropolis(rng, old, new, proposed - log_p)
        _, d, e, canonical, total = self._collapsed(self.memory, self.step, observed, precision)
        self.level = rng.normal(canonical / total, total**-0.5)
        noise = np.sqrt(d) * rng.standard_normal(square.size)
        noise[1:] += e * noise[:-1]
        path = lapack.dpttrs(d, e, (precision * (observed - self.level)).ravel() + noise)[0]
        self.h = self.level + path.reshape(square.shape)

    @staticmethod
    def _collapsed(
        memory: np.ndarray, step: np.ndarray, y: np.ndarray, weight: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The log posterior of (arctanh memory, log step), given y ~ N(h, 1 / weight).

        Also the factors of the paths' precision, one tridiagonal matrix for all the equations,
        and the level's precision times its mean, and its precision.
        """
        diagonal, beside = weight + step**-2, np.zeros(y.shape)
        diagonal[:, 1:-1] += (memory / step) ** 2
        beside[:, :-1] = -memory / step**2
        d, e, _ = lapack.dpttrf(diagonal.ravel(), beside.ravel()[:-1])
        sides = np.array([weight * y, weight])
        u, v = lapack.dpttrs(d, e, sides.reshape(2, -1).T)[0].T.reshape(sides.shape)
        terms = [weight * (y - u), weight * (1 - v), sides[0] * u - np.log(d).reshape(y.shape)]
        canonical, total, fit = np.sum(terms, axis=2, keepdims=True)
        total += 1 / _LEVEL_VAR
        log_p = (fit + canonical**2 / total - np.log(total) - step**2 / _STEP_VAR) / 2
        log_p += (_MEMORY_BETA[0] + 0.5) * np.log1p(memory) - (y.shape[1] - 1) * np.log(step)
        return log_p + (_MEMORY_BETA[1] + 0.5) * np.log1p(-memory), d, e, canonical, total


def _metropolis(
    rng: np.random.Generator, old: np.ndarray, new: np.ndarray, log_ratio: np.ndarray
) -> np.ndarray:
    return np.where(-rng.standard_exponential(log_ratio.shape) < log_ratio, new, old)


def sample_posterior(
    sample: Sample, rng: np.random.Generator, draws: int = 250, burn: int = 200, thin: int = 8
) -> Posterior:
    """One chain. A row with a gap among its value or regressors tells an equation nothing."""
    regression = _Regression(sample)
    volatility, known = _Volatility(regression.known), regression.known
    weight, tightness, kept = known * 1.0, np.ones(2), []
    for sweep in range(-burn, draws * thin):
        coefs = regression.draw(rng, weight, tightness)
        tightness = regression.draw_tightness(rng, coefs)
        resid = (regression.y - coefs @ regression.x.T) * known
        scales = volatility.draw_tails(rng, resid)
        volatility.draw(rng, resid**2 / scales)
        weight = known * np.exp(-volatility.h) / scales
        if sweep >= 0 and sweep % thin == 0:
            rest = [volatility.level, volatility.memory, volatility.step, volatility.dof]
            kept.append(np.hstack([coefs, *rest]))
    found = np.array(kept)
    level, memory, step, dof = np.moveaxis(found[..., -4:], 2, 0)
    const, slopes = regression.in_data_units(found[..., :-4])
    return Posterior(const, slopes, level + 2 * np.log(regression.scale), memory, step, dof)


class _Paths(NamedTuple):
    """Arrays over (draws, paths, steps, series)."""

    variance: np.ndarray
    log_weight: np.ndarray  # of each step given the earlier ones, so without the series' axis
    moves: np.ndarray  # of the log variance, standardised
    scale: np.ndarray  # the log of the Student scale


def _effective(log_weight: np.ndarray) -> float:
    return float(1 / np.sum(softmax(log_weight) ** 2))


def _covariance(effect: np.ndarray, paths: _Paths) -> np.ndarray:
    """Of the cells along each path, from the effects (draws, steps, shock, cell) on them."""
    draws, steps, r, n = effect.shape
    effect = effect.reshape(draws, 1, -1, n)
    scaled = paths.variance[:, :, :steps].reshape(draws, -1, steps * r, 1) * effect
    return (effect.transpose(0, 1, 3, 2) @ scaled).reshape(-1, n, n)


def _converged(posterior: Posterior) -> bool:
    """Whether every parameter has a split R-hat below 1.1, over the halves of the chain."""
    table = np.hstack([part.reshape(len(part), -1) for part in posterior])
    halves = table[: len(table) // 2 * 2].reshape(2, -1, table.shape[1])
    between, within = halves.mean(axis=1).var(axis=0, ddof=1), halves.var(axis=1).mean(axis=0)
    return bool(np.all(between <= (1.1**2 - 1) * within))


class VolatilityForecaster(FilteredVAR):
    """Its state is the chance of each (draw, series, log variance) in the next row."""

    def __init__(self, p: Posterior, sample: Sample, exog: np.ndarray, skipped: int) -> None:
        self._p, self.converged = p, _converged(p)
        self._form, self._first = reduced_form(sample, p.slopes), len(sample.series[0]) - _WARM_UP
        self._h = p.level[..., None] + (p.step / np.sqrt(1 - p.memory**2))[..., None] * _GRID
        self._precision = np.exp(-self._h)
        change = _GRID - p.memory[..., None, None] * _GRID[:, None]
        moves = np.exp(-np.minimum(change**2 / (2 * (1 - p.memory**2))[..., None, None], 200))
        self._moves = moves / moves.sum(axis=-1, keepdims=True)
        start = np.broadcast_to(softmax(-0.5 * _GRID**2), self._h.shape)
        super().__init__(start, exog, sample.lags, skipped)

    def _resid(self, row: int, y: np.ndarray) -> np.ndarray:
        return (
            y - self._p.const - self._p.slopes @ np.r_[self._recent(row), self._exog[row], y[:-1]]
        )

    def _joint(self, predicted: np.ndarray, resid: np.ndarray) -> np.ndarray:
        """p(shock, log variance) in the next row, as (draws, series, grid)."""
        square = resid[..., None] ** 2 * self._precision
        log_density = log_student(square, self._p.dof[..., None]) - self._h / 2
        return predicted * np.exp(np.maximum(log_density, -400))

    def _step(self, row: int, state: np.ndarray) -> np.ndarray:
        y = self._values[row]
        unknown = np.cumsum(np.isnan(y)) > 0  # shocks that rest on a gap are unused
        for i in np.flatnonzero(np.isnan(y)):
            y[i] = -self._resid(row, np.nan_to_num(y))[:, i].mean()
        if row < self._first:
            return state
        joint = self._joint(state, self._resid(row, y))
        filtered = np.where(unknown[:, None], state, joint / joint.sum(2, keepdims=True))
        return (filtered[:, :, None] @ self._moves)[:, :, 0]

    def _paths(self, rng: np.random.Generator, drift: np.ndarray, tail_share: np.ndarray) -> _Paths:
        """Draw the shocks' variances by importance sampling. The arguments are (steps, series).

        A month like April 2020 lies where no path from the prior would reach. So the proposal adds
        a `drift` to the log variances, and draws a `tail_share` of the Student scales far out.
        """
        p, share = self._p, np.clip(tail_share, 0.3 / tail_share.size, 0.9)
        level, memory, step = (part[:, None] for part in (p.level, p.memory, p.step))
        shape = (len(level), _PATHS_PER_DRAW, *drift.shape)
        moves = rng.standard_normal(shape) + drift
        moves[:, :, 0] = 0  # the filter has taken the first
        h = moves * step[:, None]
        node = choose(self._states[self._origin][:, None], rng.random(h[:, :, 0].shape))
        h[:, :, 0] = np.take_along_axis(self._h[:, None], node[..., None], axis=3)[..., 0]
        for ahead in range(1, len(drift)):
            h[:, :, ahead] += level + memory * (h[:, :, ahead - 1] - level)
        half, uniform = p.dof[:, None, None] / 2, rng.random(shape)
        usual = np.log(half / rng.standard_gamma(half, shape))
        scale = np.where(uniform < share, _TAIL * uniform / share, usual)
        log_density = half * (np.log(half) - scale - np.exp(-scale)) - gammaln(half)
        in_tail = (scale >= 0) & (scale < _TAIL)
        excess = 1 - share + in_tail * share / _TAIL * np.exp(np.minimum(-log_density, 300))
        log_weight = drift * (drift / 2 - moves) - np.log(excess)
        return _Paths(np.exp(h + scale), log_weight.sum(axis=3), moves, scale)

    def _log_density(
        self, rng: np.random.Generator, paths: _Paths, effect: np.ndarray, error: np.ndarray
    ) -> float:
        """Of the cells with that `error`: along the `paths`, or by adaptive importance sampling."""
        log_weight = paths.log_weight[:, :, : effect.shape[1]].sum(axis=2).ravel()
        terms = log_densities(error, _covariance(effect, paths)) + log_weight
        if not np.isfinite(terms).all() or _effective(terms) >= _FEW:
            return float(log_mean(terms))
        steps, kept = effect.shape[1], []
        for turn in range(_ROUNDS + _LAST_ROUNDS):
            if turn <= _ROUNDS:
                while _effective(terms) < min(_ENOUGH, len(terms) / 2):
                    terms = 0.7 * terms
                weight = softmax(terms).reshape(paths.moves.shape[:2])
                drift = np.tensordot(weight, paths.moves[:, :, :steps], 2)
                tail_share = np.tensordot(weight, paths.scale[:, :, :steps] > 2, 2)
            paths = self._paths(rng, drift, tail_share)
            terms = (
                log_densities(error, _covariance(effect, paths)) + paths.log_weight.sum(2).ravel()
            )
            kept.append(terms)
        return float(log_mean(np.concatenate(kept[_ROUNDS:])))

    def scores(self, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]) -> Scores:
        (draws, r), rng, row = self._p.const.shape, np.random.default_rng(seed), self._origin
        exog = self._exog[row : len(self._values) + steps[-1] + 1]
        paths = self._paths(rng, *np.zeros((2, len(exog), r)))
        lags = np.tile(self._recent(row), (draws, 1))
        means = propagate(self._form, lags, exog, np.repeat(self._p.const[:, None], len(exog), 1))
        loads, each = responses(self._form.lagged, self._form.impact, len(exog)), []
        for step, y in zip(steps, outcomes, strict=True):
            cells, values = self._cells(step, y)
            effect, k, exact, joint = effects(loads, cells), len(values) - r, None, None
            mean = np.repeat(means[:, : len(cells)][:, cells], _PATHS_PER_DRAW, axis=0)
            if len(cells) == 1:  # each series given those before it
                terms = self._joint(self._states[row], self._resid(row, np.nan_to_num(y)))
                exact = log_mean(np.log(terms.sum(axis=2)).T)
                joint = exact.sum()
            elif not np.isnan(y).any():
                own, error = rng.spawn(1)[0], values - mean
                joint = self._log_density(own, paths, effect, error)
                joint -= self._log_density(own, paths, effect[..., :k], error[:, :k]) if k else 0
            log_weight = paths.log_weight[:, :, : len(cells)].sum(axis=2).ravel()
            normals = conditioned(log_weight, mean, _covariance(effect, paths), values[:k])
            found = score_normals(*normals, y, rng, joint)
            if exact is not None and not np.isnan(y[0]):
                found.log_score[0] = exact[0]
            each.append(found if k else found._replace(error=y - mean.mean(axis=0)))
        return Scores(*map(np.array, zip(*each, strict=True)))


def fit_sv_var(lags: int, window: Window) -> VolatilityForecaster:
    """Fit the baseline "sv_var"."""
    sample, skipped = window_sample(window, lags, recursive=True, flat=False)
    posterior = sample_posterior(sample, np.random.default_rng(window.seed))
    return VolatilityForecaster(posterior, sample, window.exog.to_numpy(), skipped)
