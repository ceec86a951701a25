"""The scores of a forecast that is a mixture of multivariate normals."""

import numpy as np
from scipy.special import logsumexp, ndtr

from bpvar._analyses.prediction.mixture import log_normal
from bpvar._evaluation.backtest.tasks import Scores, ensemble_crps

_OUTCOMES = 4096  # simulated for the CRPS


def log_densities(error: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Of each normal along the first axis, at its own `error` from the mean."""
    root = np.linalg.cholesky(covariance)
    white = np.linalg.solve(root, error[..., None])[..., 0]
    terms = log_normal(white, np.ones(1)) - np.log(np.diagonal(root, axis1=1, axis2=2))
    return terms.sum(axis=1)


def score_normals(
    weight: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    y: np.ndarray,
    rng: np.random.Generator,
    joint: float | None = None,
) -> Scores:
    """Score the outcome `y`. The normals run along the first axis; `joint` is given if known."""
    import scoringrules

    error, sd = y - mean, np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    if np.isnan(y).any():
        joint = np.nan
    elif joint is None:
        joint = logsumexp(log_densities(error, covariance) + np.log(weight))
    if len(weight) == 1:
        crps = scoringrules.crps_normal(y, mean[0], sd[0], backend="numpy")
    else:
        which = rng.choice(len(weight), _OUTCOMES, p=weight)
        crps = ensemble_crps(y, rng.normal(mean[which], sd[which]))
    log_score = logsumexp(log_normal(error, sd**2) + np.log(weight)[:, None], axis=0)
    pit = np.clip(weight @ ndtr(error / sd), 0, 1)
    return Scores(np.array([joint]), log_score, crps, pit, weight @ error)
