"""Forecast densities of the VAR with stochastic volatility, which a filter keeps up to date.

Each draw's log variance is filtered on a grid, so the joint density one step ahead needs no
simulation. Further on, the outcome is Gaussian given paths of variances, and those are drawn.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.linear import propagate, reduced_form, responses
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._design.sample import Sample
from bpvar._evaluation.backtest.tasks import Scores
from bpvar._evaluation.rivals.normals import log_densities, score_normals
from bpvar._evaluation.rivals.sv_sampler import Posterior, log_student

_GRID = np.linspace(-5, 7, 64)  # in stationary standard deviations of the log variance
_WARM_UP = 100  # rows of the fit that the filter passes over; earlier ones are forgotten by then
_PATHS_PER_DRAW = 8
_TAIL = 10.0  # the largest log scale of the defensive proposal, which fills the tails
_FEW, _ENOUGH = 5, 50  # effective paths: too few for a density, and enough to adapt the proposal
_ROUNDS, _LAST_ROUNDS = 8, 4


class _Paths(NamedTuple):
    """Arrays over (draws, paths, steps, series)."""

    variance: np.ndarray
    log_weight: np.ndarray  # of each step given the earlier ones, so without the series' axis
    moves: np.ndarray  # of the log variance, standardised
    scale: np.ndarray  # the log of the Student scale


def _effective(log_weight: np.ndarray) -> float:
    return float(1 / np.sum(softmax(log_weight) ** 2))


def _covariance(effect: np.ndarray, paths: _Paths) -> np.ndarray:
    """Of the outcome along each path, from the effects (draws, steps, shock, series) on it."""
    draws, steps, r, _ = effect.shape
    effect = effect.reshape(draws, 1, -1, r)
    scaled = paths.variance[:, :, :steps].reshape(draws, -1, steps * r, 1) * effect
    return (effect.transpose(0, 1, 3, 2) @ scaled).reshape(-1, r, r)


def _converged(posterior: Posterior) -> bool:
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
        self._skipped, self._reached, self.converged = skipped, sample.lags, _converged(p)
        self._form, self._first = reduced_form(sample, p.slopes), len(sample.series[0]) - _WARM_UP
        self._h = p.level[..., None] + (p.step / np.sqrt(1 - p.memory**2))[..., None] * _GRID
        self._precision = np.exp(-self._h)
        change = _GRID - p.memory[..., None, None] * _GRID[:, None]
        moves = np.exp(-np.minimum(change**2 / (2 * (1 - p.memory**2))[..., None, None], 200))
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
        node = choose(self._predicted[:, None], rng.random(h[:, :, 0].shape))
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

    def _joint_ahead(
        self,
        rng: np.random.Generator,
        paths: _Paths,
        effect: np.ndarray,
        error: np.ndarray,
        terms: np.ndarray,
    ) -> float:
        """The joint log density from its `terms` by path, or by adaptive importance sampling."""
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

    def outlook(self, rows: int, steps: int) -> None:
        """The model has no phases."""

    def hindsight(self, periods: int) -> None:
        """The model has no phases."""

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        self._filter(rows := rows - self._skipped)
        (draws, r), rng = self._p.const.shape, np.random.default_rng(seed)
        paths = self._paths(rng, *np.zeros((2, len(exog), r)))
        lags = np.tile(self._recent(rows), (draws, 1))
        means = propagate(self._form, lags, exog, np.repeat(self._p.const[:, None], len(exog), 1))
        loads = responses(self._form.lagged, self._form.impact, len(exog)).transpose(0, 1, 3, 2)
        each = []
        for step in steps:
            effect, y, exact, joint = loads[:, step::-1], outcomes[step], None, None
            mean = np.repeat(means[:, step], _PATHS_PER_DRAW, axis=0)
            covariance = _covariance(effect, paths)
            log_weight = paths.log_weight[:, :, : step + 1].sum(axis=2).ravel()
            if step == 0:  # each series given those before it
                resid = self._resid(rows, exog[0], np.nan_to_num(y))
                exact = log_mean(np.log(self._joint(resid).sum(axis=2)).T)
                joint = exact.sum()
            elif not np.isnan(y).any():
                terms = log_densities(y - mean, covariance) + log_weight
                joint = self._joint_ahead(rng.spawn(1)[0], paths, effect, y - mean, terms)
            weight = np.maximum(softmax(log_weight), 1e-300)
            found = score_normals(weight, mean, covariance, y, rng, joint)
            if exact is not None and not np.isnan(y[0]):
                found.log_score[0] = exact[0]
            each.append(found._replace(error=y - means[:, step].mean(axis=0)))
        return Scores(*map(np.array, zip(*each, strict=True)))
