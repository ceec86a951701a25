"""The prior of a common shock that is not a cycle's own: a factor without a mean or a trend.

Its volatility is a level of ordinary times, which lasts, times the size of a crisis, which is brief
and also raises the series' own noise. The unit is the series' average surprise.
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units, robust_fit, standardised
from bpvar._options.cycle.ladder import stationary
from bpvar._options.cycle.measures import rank_correlations
from bpvar._options.cycle.prior import line_precision
from bpvar._options.protocol import Arrays
from bpvar._priors.settings import Settings

LEVELS, LEVEL_STAY = np.array([0.12, 0.3, 0.55, 0.9]), 0.98
CRISES = np.array([1.0, 3.0, 8.0, 22.0, 60.0])  # what each multiplies the shock by; first, none
BEGIN, RARER = 0.01, 0.5  # a period's chance of a crisis or a worse one, and the decay of its size
LASTING = 0.55  # the chance that a crisis goes on as it is
ODDS_SD = (1.0, 0.5)  # of the log odds that one begins and that it ends, which are learned
SPILL = 0.4  # the elasticity of own noise to the size of a crisis
LOADING_SD, TIGHT = 0.5, 0.01  # of a loading, and of their weighted sum, which sets the unit


def _direction(sample: Sample, loads: np.ndarray) -> np.ndarray:
    """The first principal component of the ranks of the surprises, in any order of the columns.

    Most series rise with it. Where as many fall, its larger moves are the falls.
    """
    filled, columns = sample.filled(), []
    for i in np.flatnonzero(loads).tolist():
        values = filled.values[sample.span(i)]
        own = filled.regressors[:, i : sample.n_lagged : sample.n_series][:, : len(values) // 2]
        columns.append(values - own @ robust_fit(values, own))
    surprises = standardised(np.column_stack(columns))
    found = np.linalg.eigh(rank_correlations(surprises))[1][:, -1]
    return found * np.copysign(1, np.sign(found).sum() or -np.sum((surprises @ found) ** 3))


def _crises(count: int) -> np.ndarray:
    step = np.arange(count) - np.arange(count)[:, None]
    table = np.where(step > 0, BEGIN * RARER**step, 0.0)
    table[1:] *= LASTING / BEGIN * RARER
    table[1:] += (step[1:] < 0) * (1 - LASTING) / np.arange(1, count)[:, None]
    return table + np.diag(1 - table.sum(axis=1))


def shock_prior(found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
    """Add the sampler's `FactorPrior`. Beside a cycle, a crash is the phases' to explain."""
    loads = ~np.isin(np.arange(sample.n_series), settings.leading)
    direction, sizes = np.zeros(sample.n_series), CRISES[: 1 if settings.cycle else None]
    direction[loads] = _direction(sample, loads) * np.sqrt(loads.sum())
    weight, moves = direction / units.spread / loads.sum(), _crises(len(sizes))
    precision = line_precision(LOADING_SD * units.spread, [weight], TIGHT)
    precision[:, 0, :, 0] = np.diag((TIGHT**2 * units.spread) ** -2)  # regimes have the intercepts
    factor = {
        "chain": loads - 1,
        "lead": np.flatnonzero(loads)[:1],
        "scaled": loads,
        "line_mean": np.column_stack([0 * direction, direction * units.spread]),
        "line_precision": precision,
        "growth": np.zeros((1, 2)),
        "trend": np.zeros((1, 2)),
        "mean": 0 * sizes[None],
        "own": sizes[None] ** SPILL,
        "carry": 0 * sizes,
        "shock": sizes,
        "low": (sizes > 1).astype(np.int64),
        "first": stationary(moves),
        "transition": moves,
        "odds": np.column_stack([np.zeros(2), ODDS_SD])[None],
        "link_first": np.ones(1),
        "link_transition": np.ones((1, 1)),
        "level_sd": LEVELS,
        "level_stay": LEVEL_STAY,
    }
    return found | {f"common_{name}": np.asarray(array) for name, array in factor.items()}
