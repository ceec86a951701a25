"""Forecast densities of the VAR with stochastic volatility, which a filter keeps up to date.

Each draw's log variance is filtered on a grid, so the joint density one step ahead needs no
simulation. Further on, the outcome is Gaussian given paths of variances, and those are drawn.
"""

import numpy as np
from scipy.special import gammaln

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.linear import propagate, reduced_form, responses
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._design.sample import Sample
from bpvar._evaluation.normals import score_normals
from bpvar._evaluation.sv_sampler import Posterior, log_student
from bpvar._evaluation.tasks import Scores

_GRID = np.linspace(-5, 7, 64)  # in stationary standard deviations of the log variance
_WARM_UP = 100  # rows of the fit that the filter passes over; earlier ones are forgotten by then
_PATHS_PER_DRAW = 8
_WILD = 10.0  # the reach of the log scales that are drawn beyond their due, to fill the tails


def _settled(posterior: Posterior) -> bool:
    """Whether every parameter has a split R-hat below 1.1, over the halves of the chain."""
    table = np.hstack([part.reshape(len(part), -1) for part in posterior])
    halves = table[: len(table) // 2 * 2].reshape(2, -1, table.shape[1])
    between, within = halves.mean(axis=1).var(axis=0, ddof=1), halves.var(axis=1).mean(axis=0)
    return bool(np.all(between <= (1.1**2 - 1) * within))


class VolatilityForecaster:
    """Filters through `values`, whose first rows are those of `sample`, the one fitted."""

    truncated = False

    def __init__(
        self, p: Posterior, sample: Sample, values: np.ndarray, exog: np.ndarray, skipped: int
    ) -> None:
        self._p, self._values, self._exog, self._lags = p, values.copy(), exog, sample.lags
        self._skipped, self._reached, self.converged = skipped, sample.lags, _settled(p)
        self._form, self._first = reduced_form(sample, p.slopes), len(sample.series[0]) - _WARM_UP
        self._h = p.level[..., None] + (p.step / np.sqrt(1 - p.memory**2))[..., None] * _GRID
        self._precision = np.exp(-self._h)
        gap = _GRID - p.memory[..., None, None] * _GRID[:, None]
        moves = np.exp(-np.minimum(gap**2 / (2 * (1 - p.memory**2))[..., None, None], 200))
        self._moves = moves / moves.sum(axis=-1, keepdims=True)
        start = np.exp(-0.5 * _GRID**2)
        self._predicted = np.broadcast_to(start / start.sum(), self._h.shape)

    def _recent(self, row: int) -> np.ndarray:
        return self._values[row - self._lags : row][::-1].ravel()

    def _resid(self, row: int, exog: np.ndarray, y: np.ndarray) -> np.ndarray:
        return y - self._p.const - self._p.slopes @ np.r_[self._recent(row), exog, y[:-1]]

    def _joint(self, resid: np.ndarray) -> np.ndarray:
        """p(shock, log variance) in the next row, as (draws, series, grid)."""
        square = resid[..., None] ** 2 * self._precision
        log_density = log_student(square, self._p.dof[..., None]) - self._h / 2
        return self._predicted * np.exp(np.maximum(log_density, -400))

    def _filter(self, rows: int) -> None:
        """Move on to `rows`. A gap is filled by its forecast; shocks that rest on it are unused."""
        for row in range(self._reached, rows):
            y, filtered = self._values[row], self._predicted
            unknown = np.cumsum(np.isnan(y)) > 0
            for i in np.flatnonzero(np.isnan(y)):
                y[i] = -self._resid(row, self._exog[row], np.nan_to_num(y))[:, i].mean()
            if row >= self._first:
                joint = self._joint(self._resid(row, self._exog[row], y))
                filtered = np.where(unknown[:, None], filtered, joint / joint.sum(2, keepdims=True))
                self._predicted = (filtered[:, :, None] @ self._moves)[:, :, 0]
        self._reached = rows

    def _variances(self, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Paths of the shocks' variances over (draws, paths, steps, series), and their weights.

        A month like April 2020 lies where no path drawn by its chance would reach. So some of the
        Student scales are drawn far out instead, and the weights undo that.
        """
        p = self._p
        level, memory, step = (part[:, None] for part in (p.level, p.memory, p.step))
        shape = (len(level), _PATHS_PER_DRAW, steps, level.shape[2])
        h = rng.standard_normal(shape) * step[:, None]
        node = choose(self._predicted[:, None], rng.random(h[:, :, 0].shape))
        h[:, :, 0] = np.take_along_axis(self._h[:, None], node[..., None], axis=3)[..., 0]
        for ahead in range(1, steps):
            h[:, :, ahead] += level + memory * (h[:, :, ahead - 1] - level)
        half, share, uniform = p.dof[:, None, None] / 2, 0.3 / h[0, 0].size, rng.random(shape)
        usual = np.log(half / rng.standard_gamma(half, shape))
        scale = np.where(uniform < share, _WILD * uniform / share, usual)
        log_density = half * (np.log(half) - scale - np.exp(-scale)) - gammaln(half)
        wild = (scale >= 0) & (scale < _WILD)
        excess = 1 - share + wild * share / _WILD * np.exp(np.minimum(-log_density, 100))
        return np.exp(h + scale), np.maximum(1 / excess.prod(axis=3).cumprod(axis=2), 1e-300)

    def recession(self, rows: int) -> None:
        """The model has no phases."""

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        self._filter(rows := rows - self._skipped)
        (draws, r), rng = self._p.const.shape, np.random.default_rng(seed)
        variance, weights = self._variances(len(exog), rng)
        lags = np.tile(self._recent(rows), (draws, 1))
        means = propagate(self._form, lags, exog, np.repeat(self._p.const[:, None], len(exog), 1))
        loads = responses(self._form.lagged, self._form.impact, len(exog)).transpose(0, 1, 3, 2)
        each = []
        for step in steps:
            effect = loads[:, step::-1].reshape(draws, 1, -1, r)
            scaled = variance[:, :, : step + 1].reshape(draws, _PATHS_PER_DRAW, -1, 1) * effect
            covariance = (effect.transpose(0, 1, 3, 2) @ scaled).reshape(-1, r, r)
            weight, y = weights[:, :, step].ravel(), outcomes[step]
            mean, exact = np.repeat(means[:, step], _PATHS_PER_DRAW, axis=0), None
            if step == 0:  # each series given those before it
                resid = self._resid(rows, exog[0], np.nan_to_num(y))
                exact = log_mean(np.log(self._joint(resid).sum(axis=2)).T)
            joint = None if exact is None else exact.sum()
            found = score_normals(weight / weight.sum(), mean, covariance, y, rng, joint)
            if exact is not None and not np.isnan(y[0]):
                found.log_score[0] = exact[0]
            each.append(found._replace(error=y - means[:, step].mean(axis=0)))
        return Scores(*map(np.array, zip(*each, strict=True)))
