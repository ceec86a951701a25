"""Forecast densities of a VAR whose equations switch regime, at given parameters.

Given a path of regimes the outcome is Gaussian, so a forecast is a normal mixture over paths. The
Gaussian VAR is the case of one regime.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.mixture import log_normal
from bpvar._evaluation.backtest.tasks import Scores
from bpvar._evaluation.rivals.normals import score_normals

PATHS = 4096  # up to this many paths of regimes are enumerated; beyond, this many are drawn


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


class SwitchingForecaster:
    """Filters through `values`, whose first `lags` rows are complete."""

    truncated = False

    def __init__(
        self, parameters: Parameters, values: np.ndarray, exog: np.ndarray, lags: int, skipped: int
    ) -> None:
        self._p, self._values, self._exog, self._lags = parameters, values.copy(), exog, lags
        self._skipped, self._reached, self.converged = skipped, lags, parameters.converged
        self._filtered = self._predicted = _stationary(parameters.transition)
        self._history: list[np.ndarray] = []  # of the filtered probabilities
        self._impact = np.linalg.inv(np.eye(values.shape[1]) - parameters.current)

    def _recent(self, row: int) -> np.ndarray:
        return self._values[row - self._lags : row][::-1].ravel()

    def _log_joint(self, shift: np.ndarray, y: np.ndarray) -> np.ndarray:
        """log p(value, regime) of each equation in the next row: (series, regimes)."""
        resid = (y - shift - self._p.current @ y)[:, None] - self._p.intercept
        return np.log(self._predicted) + log_normal(resid, self._p.variance)

    def _filter(self, rows: int) -> None:
        """Move on to `rows`. A gap tells nothing of the regime, and is filled by its forecast."""
        p = self._p
        for row in range(self._reached, rows):
            y, shift = self._values[row], p.slopes @ np.r_[self._recent(row), self._exog[row]]
            gaps = np.flatnonzero(np.isnan(y))
            for i in gaps:
                y[i] = shift[i] + self._predicted[i] @ p.intercept[i] + p.current[i, :i] @ y[:i]
            joint = self._log_joint(shift, y)
            filtered = np.exp(joint - joint.max(axis=1, keepdims=True))
            filtered[gaps] = self._predicted[gaps]
            self._filtered = filtered / filtered.sum(axis=1, keepdims=True)
            self._history.append(self._filtered)
            self._predicted = np.einsum("ik,ikl->il", self._filtered, p.transition)
        self._reached = rows

    def _regime_paths(self, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Paths over (path, step, series), and their probabilities."""
        (r, regimes), transition = self._predicted.shape, self._p.transition
        series = np.arange(r)
        if regimes ** (steps * r) <= PATHS:
            paths = np.array(list(product(range(regimes), repeat=steps * r))).reshape(-1, steps, r)
            moves = transition[series, paths[:, :-1], paths[:, 1:]].prod(axis=(1, 2))
            return paths, self._predicted[series, paths[:, 0]].prod(axis=1) * moves
        paths, chance = np.empty((PATHS, steps, r), int), self._predicted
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

    def _normals(self, exog: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """The weights, means and covariances of the mixture `len(exog)` periods ahead."""
        p, recent, steps, r = self._p, self._recent(self._reached), len(exog), len(self._impact)
        paths, weight = self._regime_paths(steps, rng)
        impulses = p.intercept[np.arange(r), paths] + exog @ p.slopes[:, len(recent) :].T
        shocks = np.zeros((r, steps, r))
        shocks[:, 0] = np.eye(r)
        loads = self._propagate(0 * recent, shocks)[:, ::-1]  # (shock, its step, series)
        outer = np.einsum("jsa,jsb->sjab", loads, loads)
        covariance = np.tensordot(p.variance[np.arange(r), paths], outer, 2)
        return weight, self._propagate(recent, impulses)[:, -1], covariance

    def _score(self, exog: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> Scores:
        joint = None
        if len(exog) == 1:  # exact however many series there are
            shift = self._p.slopes @ np.r_[self._recent(self._reached), exog[0]]
            joint = logsumexp(self._log_joint(shift, y), axis=1).sum()
        weight, mean, covariance = self._normals(exog, rng)
        return score_normals(weight, mean, covariance, y, rng, joint)

    def outlook(self, rows: int, steps: int) -> np.ndarray | None:
        self._filter(rows - self._skipped)
        chances, moves = self._filtered, self._p.transition
        if chances.shape[1] == 1:
            return None
        found = np.tile(chances[:, 0], (2, steps + 1, 1))
        spared = self._predicted[:, 1]
        for step in range(1, steps + 1):
            chances = np.einsum("ik,ikl->il", chances, moves)
            found[:, step] = chances[:, 0], 1 - spared * moves[:, 1, 1] ** (step - 1)
        return found

    def hindsight(self, periods: int) -> np.ndarray | None:
        """By the smoother of Kim (1994)."""
        smoothed, moves, found = self._filtered, self._p.transition, []
        if smoothed.shape[1] == 1:
            return None
        for filtered in self._history[-2::-1][:periods]:
            joint = filtered[:, :, None] * moves
            ratio = smoothed / np.maximum(joint.sum(axis=1), 1e-300)
            smoothed = np.einsum("ikl,il->ik", joint, ratio)
            found.append(smoothed[:, 0])
        return np.array(found[::-1])

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        self._filter(rows - self._skipped)
        each = [
            self._score(exog[: step + 1], outcomes[step], np.random.default_rng([*seed, step]))
            for step in steps
        ]
        return Scores(*map(np.array, zip(*each, strict=True)))
