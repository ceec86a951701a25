"""What the rival VARs share: given a path of their hidden states, a forecast is Gaussian."""

from typing import Any

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from bpvar._analyses.prediction.mixture import log_normal
from bpvar._design.identification import check_identified, trim_start
from bpvar._design.panel import Panel
from bpvar._design.sample import Sample
from bpvar._evaluation.history import OPEN_PERIODS
from bpvar._evaluation.tasks import Forecaster, Scores, Window, ensemble_crps
from bpvar._frames.kinds import warn_if_levels

_OUTCOMES = 4096  # simulated for the CRPS


def window_sample(window: Window, lags: int, recursive: bool, flat: bool) -> tuple[Sample, int]:
    """The window's monthly series from where all have begun, and the number of rows before that."""
    frame, stop = trim_start(window.monthly, lags), len(window.data)
    skipped = stop - len(frame)
    exog = window.exog.iloc[skipped + lags : stop] if window.exog.shape[1] else None
    check_identified(panel := Panel(frame, exog, lags, recursive), flat=flat)
    warn_if_levels(frame)
    return panel.sample, skipped


class FilteredVAR(Forecaster):
    """A VAR whose states are filtered row by row. Its first `lags` rows are complete.

    A forecast starts from the last complete row, and is conditioned on the ragged edge after it.
    An earlier gap is filled by its own forecast.
    """

    def __init__(self, start: Any, exog: np.ndarray, lags: int, skipped: int) -> None:
        self._states = {lags: start}  # by the number of rows that they have seen
        self._exog, self._lags, self._settled, self.skipped = exog[skipped:], lags, lags, skipped
        self._values = np.empty((0, 0))

    def _step(self, row: int, state: Any) -> Any:
        """Fill the gaps of a row of `_values`, and return the state after it."""
        raise NotImplementedError

    def _recent(self, row: int) -> np.ndarray:
        return self._values[row - self._lags : row][::-1].ravel()

    def move(self, known: np.ndarray, settled: int) -> None:
        known, filled = known[self.skipped :], self._values[: self._settled]
        self._values = known.copy()
        self._values[: len(filled), : filled.shape[1]] = filled
        for row in range(self._settled, len(known)):
            self._states[row + 1] = self._step(row, self._states[row])
        self._settled = max(settled - self.skipped, self._lags)
        oldest = len(known) - OPEN_PERIODS - 1
        self._states = {rows: state for rows, state in self._states.items() if rows >= oldest}
        complete = len(known) - np.isnan(known[::-1]).any(axis=1).argmin()
        self._origin = max(complete, oldest + 1, self._lags)
        self._edge = known[self._origin :]

    def _cells(self, step: int, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mark the edge's values and the outcome `y` in the rows from `_origin` on; list both."""
        table = np.vstack([self._edge, np.full((step, len(y)), np.nan), y])
        cells = ~np.isnan(table)
        cells[-1] = True
        return cells, table[cells]


def effects(responses: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Of each row's shocks on the marked `cells`, as (..., row, shock, cell).

    `responses` runs over (..., periods since the shock, series, shock).
    """
    rows, series = np.nonzero(cells)
    since = rows - np.arange(len(cells))[:, None]
    found = responses[..., since.clip(0), series, :] * (since >= 0)[..., None]
    return found.swapaxes(-1, -2)


def log_densities(error: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Of each normal along the first axis, at its own `error` from the mean."""
    root = np.linalg.cholesky(covariance)
    white = np.linalg.solve(root, error[..., None])[..., 0]
    terms = log_normal(white, np.ones(1)) - np.log(np.diagonal(root, axis1=1, axis2=2))
    return terms.sum(axis=1)


def conditioned(
    log_weight: np.ndarray, mean: np.ndarray, covariance: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights, means and covariances of a mixture of normals, given its first values."""
    if k := len(seen):
        error, known, cross = seen - mean[:, :k], covariance[:, :k, :k], covariance[:, :k, k:]
        log_weight = log_weight + log_densities(error, known)
        gain = np.linalg.solve(known, cross).swapaxes(1, 2)
        mean = mean[:, k:] + (gain @ error[..., None])[..., 0]
        covariance = covariance[:, k:, k:] - gain @ cross
    return softmax(log_weight), mean, covariance


def score_normals(
    weight: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    y: np.ndarray,
    rng: np.random.Generator,
    joint: float | None = None,
) -> Scores:
    """Score the outcome `y`. The normals run along the first axis; `joint` is given if known."""
    error, sd = y - mean, np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    log_weight, log_density = np.log(np.maximum(weight, 1e-300)), log_normal(error, sd**2)
    if np.isnan(y).any():
        joint = np.nan
    elif joint is None:
        joint = logsumexp(log_densities(error, covariance) + log_weight)
    below = ndtr(error / sd)
    if len(weight) == 1:  # Gneiting and Raftery (2007)
        crps = (error * (2 * below - 1) + 2 * sd**2 * np.exp(log_density) - sd / np.sqrt(np.pi))[0]
    else:
        which = rng.choice(len(weight), _OUTCOMES, p=weight / weight.sum())
        crps = ensemble_crps(y, rng.normal(mean[which], sd[which]))
    log_score = logsumexp(log_density + log_weight[:, None], axis=0)
    return Scores(np.array([joint]), log_score, crps, np.clip(weight @ below, 0, 1), weight @ error)


def score_quarter(y: float, weight: Any, mean: Any, variance: Any, seed: list[int]) -> Scores:
    """Score one outcome, whose forecast is a normal or a mixture of them."""
    normals = np.ravel(weight), np.reshape(mean, (-1, 1)), np.reshape(variance, (-1, 1, 1))
    return score_normals(*normals, np.array([y]), np.random.default_rng(seed), np.nan)
