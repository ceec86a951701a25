"""The prior of the lags of a latent monthly series, which quarters say little about.

They tell whether a surprise is followed up or taken back, and no more. So the series' own lags
follow from one number, the first lag, which is uniform on a grid. A positive one makes an AR(1),
and a negative one the lags of an MA(1): noise in the level. The series' lags stay out of the other
equations, where its unseen swings within a quarter could stand in for any of their shocks.
"""

import numpy as np

from bpvar._design.sample import WEIGHTS, Sample
from bpvar._draws.problem import HELD

FIRST_LAGS = np.linspace(-0.9, 0.9, 91)
_HORIZON = 120  # months, by which a shock has died out


def _shock_scale(lags: np.ndarray) -> float:
    """The monthly shock under which quarters vary as much as with white noise of size 1.

    Regimes' volatilities are multiplied by it, so that they need not change with the lags.
    """
    response = np.r_[np.zeros(len(lags)), 1.0, np.zeros(_HORIZON)]
    for t in range(len(lags) + 1, len(response)):
        response[t] = lags[::-1] @ response[t - len(lags) : t]
    return float(np.linalg.norm(WEIGHTS) / np.linalg.norm(np.convolve(response, WEIGHTS)))


def with_quarterly_prior(given: dict[str, np.ndarray], sample: Sample) -> dict[str, np.ndarray]:
    """Add the grid, and take the latent series' lags out of the coefficients' usual prior."""
    lag = np.arange(1, sample.lags + 1)
    lags = np.array(
        [first * (lag == 1) if first > 0 else -((-first) ** lag) for first in FIRST_LAGS]
    )
    found = {name: np.array(values) for name, values in given.items()}
    for j in np.flatnonzero(sample.latent):
        columns = slice(j, sample.n_lagged, sample.n_series)
        found["coefs_mean"][:, columns], found["coefs_precision"][:, columns] = 0.0, HELD
        found["coefs_precision"][j, columns] = HELD / 2  # held, at a mean that the sampler moves
        if "tightness_kind" in found:
            found["tightness_kind"][:, columns] = -1
    return found | {"latent_lags": lags, "latent_scales": np.array(list(map(_shock_scale, lags)))}
