"""Proposal centres for the jump: a rough fit of a series at each mode, from the data alone."""

from typing import NamedTuple

import numpy as np

from bpvar._design.units import robust_fit, robust_scale
from bpvar._sampler.kernel.spec import Design

MOST_LEVELS = 4
_LEAST_LAG_SUM = 0.3  # below this, the lags leave nothing for levels to take over
_LEAST_SHIFT = 0.15  # of the lag sum; closer fits are one mode
_TOLERANCE = 10.0  # log points by which the levels may fit worse, and still be a mode


class ProposalCentre(NamedTuple):
    """A regression with a few intercepts and variances."""

    coefs: np.ndarray  # (regressors,)
    root: np.ndarray  # the upper Cholesky factor of their precision
    means: np.ndarray  # (levels, 1 + regressors): the means of the values and the regressors
    variances: np.ndarray  # (levels,)
    counts: np.ndarray  # (levels,)
    changes: int  # how often the level changes


def _improve(
    table: np.ndarray, labels: np.ndarray, prior: tuple[np.ndarray, np.ndarray]
) -> tuple[float, ProposalCentre]:
    """Fit and relabel in turn. Return the best fit, and its score with Markov labels."""
    found, weights = [], 1 / np.maximum(np.abs(table).max(axis=1) / 20, 1) ** 2
    for _ in range(4):
        _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        members = labels == np.arange(len(counts))[:, None]
        means = members * weights @ table / (members @ weights)[:, None]
        y, z = (table - means[labels])[:, 0], (table - means[labels])[:, 1:]
        precision = z.T * weights @ z + np.diag(prior[1] + 1e-6)
        coefs = np.linalg.solve(precision, z.T @ (weights * y) + prior[1] * prior[0])
        errors = y - z @ coefs
        variances = (members @ errors**2 + 4 * robust_scale(errors) ** 2) / (counts + 4) + 1e-12
        weights = 1 / variances[labels]
        pairs = np.zeros((len(counts), len(counts)))
        np.add.at(pairs, (labels[:-1], labels[1:]), 1)
        score = np.sum(pairs * np.log((pairs + 0.1) / (pairs + 0.1).sum(axis=1, keepdims=True)))
        score += 0.5 * np.sum(np.log(weights) - weights * errors**2) - 6 * len(counts)
        root, changes = np.linalg.cholesky(precision).T, int(pairs.sum() - np.trace(pairs))
        found.append((score, ProposalCentre(coefs, root, means, variances, counts, changes)))
        resid, intercepts = (rows[:, 0] - rows[:, 1:] @ coefs for rows in (table, means))
        fits = np.log(counts**2 / variances) - (resid[:, None] - intercepts) ** 2 / variances
        labels = fits.argmax(axis=1)
    return max(found, key=lambda pair: pair[0])


def _levels(values: np.ndarray, count: int) -> np.ndarray:
    """Labels by k-means."""
    means = np.linspace(np.quantile(values, 0.02), np.quantile(values, 0.98), count)
    for _ in range(8):
        labels = np.abs(values[:, None] - means).argmin(axis=1)
        sizes = np.bincount(labels, minlength=count)
        means = np.where(sizes, np.bincount(labels, values, count) / sizes.clip(1), means)
    return labels


def find_centres(
    values: np.ndarray, regressors: np.ndarray, design: Design, coefs: np.ndarray, i: int
) -> tuple[ProposalCentre, ...]:
    """Series i as lags with outliers, and as levels; or nothing if the levels do not compete."""
    q, n_lagged = design.n_regressors[i], design.lags * len(design.n_regressors)
    own = slice(i, n_lagged, len(design.n_regressors))
    if coefs[own].sum() < _LEAST_LAG_SUM or len(values) < 2 * q + 20:
        return ()
    table, exog = np.column_stack([values, regressors[:q].T]), regressors[n_lagged : design.current]
    prior = design.prior_mean[i, :q], design.prior_precision[i, :q]
    resid = values - coefs @ regressors
    resid -= np.median(resid)
    plain = values - robust_fit(values, exog.T) @ exog
    try:
        to_beat, lags = _improve(
            table, np.sign(resid) * (abs(resid) > 3 * robust_scale(resid)), prior
        )
        fits = [_improve(table, _levels(plain, n), prior) for n in range(2, MOST_LEVELS + 1)]
    except np.linalg.LinAlgError:  # regressors so unlike in size that the fit is singular
        return ()
    apart = [
        (score, levels)
        for score, levels in fits
        if score > to_beat - _TOLERANCE and (lags.coefs - levels.coefs)[own].sum() > _LEAST_SHIFT
    ]
    return (lags, max(apart, key=lambda pair: pair[0])[1]) if apart else ()
