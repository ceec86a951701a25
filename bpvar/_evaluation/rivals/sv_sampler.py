"""The forecasters' VAR: stochastic volatility, Student shocks and a Minnesota prior, by Gibbs.

Equation i is ``y = const + slopes @ (lags, exog, earlier series) + exp(h / 2) * t(dof)``, with
``h[t] = level + memory * (h[t-1] - level) + step * N(0, 1)``. All equations move at once.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import gammaln

from bpvar._design.sample import Sample
from bpvar._design.units import column_scales, residual_scale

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
