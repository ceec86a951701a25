"""The prior of slopes that switch.

A regime's deviation from the common slopes and intercept has a prior like Zellner's g-prior: what
it adds to the equation has a root mean square of `scale` residual standard deviations over the
sample, however many regressors switch and whatever their units. The scale is learned.
"""

import numpy as np

from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.settings import Settings

REGIMES = 8  # the most that a series can have
# The squared scale is inverse gamma. That keeps it off 0, where regimes could not be counted.
SCALE = (1.0, 0.25)
PERSISTENCE = (40.0, 1.0)  # Beta: the chance of keeping last period's regime
ALPHA = (1.0, 4.0)  # Gamma, for each concentration
RIDGE = 0.1  # the regressors' correlations are shrunk toward 0 by this share
OTHER_SERIES = 0.5  # the lags of other series deviate that much, relative to a series' own
OUTLIER = 0.01  # each regressor is winsorised at this quantile, so that no crash sets its spread


def _precision(regressors: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """The precision of a deviation whose slopes have those relative sizes, the intercept last."""
    centre, spread = regressors.mean(axis=0), regressors.std(axis=0)
    scores, size = (regressors - centre) / spread, len(centre)
    correlation = np.eye(size + 1)
    correlation[:size, :size] = scores.T @ scores / len(scores)
    relative = np.append(relative, 1.0)
    precision = ((1 - RIDGE) * correlation + RIDGE * np.eye(size + 1)) / np.outer(
        relative, relative
    )
    precision *= np.trace(np.linalg.solve(precision, correlation))
    to_scores = np.diag(np.append(spread, 1.0))
    to_scores[size, :size] = centre
    return to_scores.T @ precision @ to_scores


def slope_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The switching regressors, each equation's precision at a scale of 1, and the above."""
    columns, r = np.array(settings.switching, np.int64), sample.n_series
    whole = (sample.filled().regressors - units.regressor_centre) / units.regressor_scale
    regressors = whole[:, columns]
    clipped = np.clip(regressors, *np.quantile(regressors, [OUTLIER, 1 - OUTLIER], axis=0))
    regressors = np.where(np.ptp(clipped, axis=0) > 0, clipped, regressors)  # a dummy stays
    lagged, precision = columns < sample.n_lagged, []
    for i in range(r):
        by_lag = np.where(columns % r == i, 1.0, OTHER_SERIES) / (1 + columns // r)
        precision.append(_precision(regressors, np.where(lagged, by_lag, 1.0)))
    return {
        "slope_columns": columns,
        "slope_precision": np.array(precision) / units.spread[:, None, None] ** 2,
        "slope_regimes": np.array(REGIMES),
        "slope_scale": np.array(SCALE),
        "slope_persistence": np.array(PERSISTENCE),
        "slope_alpha": np.array(ALPHA),
    }
