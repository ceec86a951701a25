"""The label-free quantities that are watched for convergence, and their diagnostics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bpvar._draws.draws import Draws, date_average
from bpvar._draws.problem import Problem
from bpvar._priors.prior import Gamma, alpha_table
from bpvar._sampler.blocks import blocks_for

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
    for i in series:
        found |= {("coefs", (i, j)): draws.coefs[:, i, j] for j in range(sample.n_regressors[i])}
    for block in blocks_for(problem):
        found |= block.watched(draws.extras)
    return found


def _by_quantity(quantities: Mapping[Any, np.ndarray], chains: int) -> np.ndarray:
    return np.array(list(quantities.values()), float).reshape(len(quantities), chains, -1)


def effective_size(quantities: Mapping[Any, np.ndarray], chains: int, method: str) -> np.ndarray:
    """The bulk or tail effective sample size of each; NaN with too few draws to tell."""
    from arviz_stats.base import array_stats

    values = _by_quantity(quantities, chains)
    if values.shape[2] < 4:
        return np.full(len(values), np.nan)
    tails = {"prob": (0.05, 0.95)} if method == "tail" else {}
    with np.errstate(invalid="ignore", divide="ignore"):
        return array_stats.ess(values, chain_axis=1, draw_axis=2, method=method, **tails)


def r_hat(quantities: Mapping[Any, np.ndarray], chains: int) -> np.ndarray:
    """The rank-normalised split R-hat of each. A lone chain is compared with its own halves."""
    from arviz_stats.base import array_stats

    values = _by_quantity(quantities, chains)
    if chains == 1:
        values = values[..., values.shape[2] % 2 :].reshape(len(values), 2, -1)
    if values.shape[2] < 4:
        return np.full(len(values), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = array_stats.rhat(values, chain_axis=1, draw_axis=2)
    return np.where(np.ptp(values, axis=(1, 2)) == 0, 1.0, found)


def lagging(r_hats: np.ndarray, bulk_sizes: np.ndarray) -> np.ndarray:
    """Which quantities miss the thresholds."""
    return ~((r_hats <= LARGEST_R_HAT) & (bulk_sizes >= SMALLEST_ESS))
