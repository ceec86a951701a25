"""The label-free quantities that are watched for convergence, and the standard they must meet."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, special

from bpvar._draws.draws import Draws, date_average
from bpvar._draws.problem import Problem, excluded
from bpvar._priors.prior import Gamma, alpha_table
from bpvar._sampler.blocks import watched_by_options

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400

# A kind of quantity, and the positions that say which one: a series, a regressor, and so on.
Key = tuple[str, tuple[int, ...]]


def watched(problem: Problem, draws: Draws) -> dict[Key, np.ndarray]:
    """The draws of every quantity that does not depend on how regimes are numbered."""
    settings, sample = problem.settings, problem.sample
    per_series = {
        "n_regimes": (draws.occupancy > 0).sum(axis=2),
        "const": date_average(draws, draws.intercept),
        "log_volatility": date_average(draws, np.log(draws.volatility)),
    }
    if settings.persistent:
        per_series["persistence"] = draws.rho
    series = range(sample.n_series)
    found: dict[Key, np.ndarray] = {
        (kind, (i,)): values[:, i] for kind, values in per_series.items() for i in series
    }
    learned = alpha_table(settings.prior, settings.scheme, sample.n_series)[:, 0] > 0
    found |= {("alpha", (int(j),)): draws.alpha[:, j] for j in np.flatnonzero(learned)}
    if isinstance(settings.prior.var_scale, Gamma):
        found["var_scale", ()] = draws.var_scale
    for i, j in np.argwhere(~excluded(problem)).tolist():
        if j < sample.n_regressors[i]:
            found["coefs", (i, j)] = draws.coefs[:, i, j]
    return found | watched_by_options(problem, draws.extras)


def lagging(r_hats: np.ndarray, bulk_sizes: np.ndarray) -> np.ndarray:
    """Which quantities miss the thresholds."""
    return ~((r_hats <= LARGEST_R_HAT) & (bulk_sizes >= SMALLEST_ESS))


# R-hat and effective sample sizes, as Vehtari et al. (2021) define them and ArviZ reports them.
#
# ArviZ would take a panel's thousands of quantities one by one, for seconds at every check.


_BATCH = 1 << 17  # numbers at a time, so that they stay in the processor's cache


def _halves(values: np.ndarray) -> np.ndarray:
    """Each chain of (quantities, chains, draws) as two, without an odd middle draw."""
    half = values.shape[2] // 2
    return np.concatenate([values[..., :half], values[..., -half:]], axis=1)


@lru_cache(maxsize=2)
def _normal_quantiles(n: int) -> np.ndarray:
    """At the ranks 1, 1.5, ..., n."""
    return special.ndtri((np.arange(2 * n - 1) / 2 + 0.625) / (n + 0.25))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Each quantity's draws as the normal quantiles of their ranks. Ties share the mean rank."""
    flat = values.reshape(len(values), -1)
    n, order = flat.shape[1], flat.argsort(axis=1)
    order += n * np.arange(len(flat))[:, None]
    ordered, starts = flat.ravel()[order], np.ones(flat.shape, bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(starts)
    ties, scores = np.diff(first, append=flat.size), np.empty(flat.size)
    scores[order.ravel()] = np.repeat(_normal_quantiles(n)[2 * (first % n) + ties - 1], ties)
    return scores.reshape(values.shape)


def _r_hat(scores: np.ndarray) -> np.ndarray:
    between, within = scores.mean(axis=2).var(axis=1, ddof=1), scores.var(axis=2, ddof=1)
    return np.sqrt(between / within.mean(axis=1) + 1 - 1 / scores.shape[2])


def _size(scores: np.ndarray) -> np.ndarray:
    """By Geyer's rule: sum pairs of autocorrelations while they are positive, held from rising."""
    _, chains, n = scores.shape
    means, length = scores.mean(axis=2, keepdims=True), fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(scores - means, length)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :n] / n
    variance = covariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (covariance[:, :1] * n / (n - 1) - covariance) / variance
    correlation[:, 0], end = 1.0, 2 * max(1, (n - 1) // 2)
    even = correlation[:, :end:2]
    pairs = even + correlation[:, 1:end:2]
    falling = np.minimum.accumulate(pairs[:, :-1], axis=1).clip(0)
    last = np.arange(len(pairs)), np.count_nonzero(falling, axis=1)
    time = 2 * falling.sum(axis=1) - 1 + even[last] * ((even[last] > 0) | (pairs[last] >= 0))
    return chains * n / np.maximum(time, 1 / np.log10(chains * n))


def _of_batch(values: np.ndarray) -> np.ndarray:
    split = _halves(values)
    scores = _normal_scores(split)
    constant = np.ptp(split, axis=(1, 2)) == 0
    size = np.where(constant, split[0].size, _size(scores))
    if values.shape[1] == 1:  # a lone chain's halves stand in for two chains
        if values.shape[2] < 8:
            return np.array([size * np.nan, size])
        split = _halves(values[..., values.shape[2] % 2 :].reshape(len(values), 2, -1))
        scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    return np.array([np.where(constant, 1.0, np.fmax(_r_hat(scores), _r_hat(folded))), size])


def r_hat_and_size(
    quantities: Mapping[Any, np.ndarray], chains: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rank-normalised split R-hat and the bulk size of each; NaN with too few draws to tell."""
    columns = list(quantities.values())
    found, draws = np.full((2, len(columns)), np.nan), len(columns[0]) // chains
    step = max(1, _BATCH // len(columns[0]))
    for first in range(0, len(columns) if draws >= 4 else 0, step):
        values = np.array(columns[first : first + step], float).reshape(-1, chains, draws)
        with np.errstate(invalid="ignore", divide="ignore"):
            batch = _of_batch(values)
        found[:, first : first + step] = np.where(np.isnan(values).any(axis=(1, 2)), np.nan, batch)
    return found[0], found[1]


def tail_size(quantities: Mapping[Any, np.ndarray], chains: int) -> np.ndarray:
    """The effective sample size of each one's 5% and 95% quantiles, whichever is the smaller."""
    from arviz_stats.base import array_stats

    values = np.array(list(quantities.values()), float).reshape(len(quantities), chains, -1)
    if values.shape[2] < 4:
        return np.full(len(values), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return array_stats.ess(values, chain_axis=1, draw_axis=2, method="tail", prob=(0.05, 0.95))
