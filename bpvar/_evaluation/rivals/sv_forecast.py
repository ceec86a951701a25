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
from bpvar._evaluation.rivals.linear import (
    FilteredVAR,
    conditioned,
    effects,
    log_densities,
    score_normals,
    window_sample,
)
from bpvar._evaluation.rivals.sv_sampler import Posterior, log_student, sample_posterior
from bpvar._evaluation.tasks import Scores, Window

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
