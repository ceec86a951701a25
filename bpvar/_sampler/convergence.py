"""The label-free quantities that are watched for convergence, and the standard they must meet."""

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


def lagging(r_hats: np.ndarray, bulk_sizes: np.ndarray) -> np.ndarray:
    """Which quantities miss the thresholds."""
    return ~((r_hats <= LARGEST_R_HAT) & (bulk_sizes >= SMALLEST_ESS))
