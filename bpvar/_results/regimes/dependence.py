"""How two series are related: by their kinds of regime, and by moving together."""

from itertools import combinations

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.regimes.merging import concentration_draws
from bpvar._design.panel import pair_index
from bpvar._priors.prior import alpha_table
from bpvar._results.fit import Fit
from bpvar._results.forecasts import forecasting
from bpvar._results.intervals import WITH_MEAN, interval_frame

_PRIOR_DRAWS = 4000
_REPLICAS = 400
_SIMULATED_VALUES = 2_000_000


def _pairs(fit: Fit) -> pd.Index | None:
    pairs = list(combinations(fit.names, 2))
    return pair_index(pairs, ("series", "other")) if pairs else None


def regime_similarity(fit: Fit, alpha: float) -> pd.DataFrame:
    """The posterior of the paper's C[i, j], and its prior mean."""
    if fit.shared_regimes:
        raise ValueError(
            "These series share one chain of regimes, so there are no kinds of regime to compare. "
            "See regimes() for each series' values in them, or comovement()."
        )
    values = fit.correlation_draws[0]
    priors = alpha_table(fit.settings.prior, fit.settings.scheme, fit.n_series)
    prior = fit.similarity(concentration_draws(priors)[:_PRIOR_DRAWS]).mean(axis=0)
    return interval_frame(values, _pairs(fit), alpha, WITH_MEAN).assign(prior=prior)


def _correlations(values: np.ndarray, rank: bool) -> np.ndarray:
    """Each pair's correlation over the rows that both have."""
    frame = pd.DataFrame(values).rank() if rank else pd.DataFrame(values)
    return frame.corr().to_numpy()[np.triu_indices(values.shape[1], 1)]


def comovement(fit: Fit, alpha: float, rank: bool = False) -> pd.DataFrame:
    """The correlation of each two series, in the data and in replicas with the same gaps."""
    levels, rank = np.r_[0.5, _checks.tails(alpha)], _checks.flag("rank", rank)
    observed = fit.data.observed.to_numpy()
    count = int(np.clip(_SIMULATED_VALUES // observed.size, 40, _REPLICAS))
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive draw may overflow
        replicas = forecasting.simulate(fit, None, count, None, fit.run.seed).to_numpy()
    each = replicas.reshape(*observed.shape, count).transpose(2, 0, 1)
    each = np.where(np.isnan(observed), np.nan, each)
    ends = pd.DataFrame([_correlations(one, rank) for one in each]).quantile(levels).to_numpy()
    model = dict(zip(("median", "lower", "upper"), ends, strict=True))
    return pd.DataFrame({"data": _correlations(observed, rank)} | model, _pairs(fit))
