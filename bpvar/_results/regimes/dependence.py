"""How two series are related: by their kinds of regime, and by moving together."""

from itertools import combinations

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._design.panel import pair_index
from bpvar._priors.prior import alpha_table
from bpvar._results.fit import Fit
from bpvar._results.forecasts import forecasting

_PRIOR_DRAWS = 4000
_REPLICAS = 400
_SIMULATED_VALUES = 2_000_000


def _by_pair(fit: Fit, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    pairs = list(combinations(fit.names, 2))
    return pd.DataFrame(columns, pair_index(pairs, ("series", "other")) if pairs else None)


def regime_similarity(fit: Fit, alpha: float) -> pd.DataFrame:
    """The posterior of the paper's C[i, j], and its prior mean."""
    values = fit.correlation_draws[0]
    lower, upper = np.quantile(values, _checks.tails(alpha), axis=0)
    rng = np.random.default_rng(0)
    concentrations = [
        rng.gamma(shape, 1 / rate, _PRIOR_DRAWS) if shape else np.full(_PRIOR_DRAWS, rate)
        for shape, rate in alpha_table(fit.settings.prior, fit.settings.scheme, fit.n_series)
    ]
    prior = fit.similarity(np.transpose(concentrations)).mean(axis=0)
    return _by_pair(
        fit, {"mean": values.mean(axis=0), "lower": lower, "upper": upper, "prior": prior}
    )


def comovement(fit: Fit, alpha: float, rank: bool = False) -> pd.DataFrame:
    """The correlation of each two series, in the data and in replicas with the same gaps."""
    levels, rank = np.r_[0.5, _checks.tails(alpha)], _checks.flag("rank", rank)
    observed, upper = fit.data.observed.to_numpy(), np.triu_indices(fit.n_series, 1)

    def correlations(values: np.ndarray) -> np.ndarray:
        frame = pd.DataFrame(np.where(np.isnan(observed), np.nan, values))
        return (frame.rank() if rank else frame).corr().to_numpy()[upper]

    count = int(np.clip(_SIMULATED_VALUES // observed.size, 40, _REPLICAS))
    with np.errstate(over="ignore", invalid="ignore"):  # an explosive draw may overflow
        replicas = forecasting.simulate(fit, None, count, None, fit.run.seed).to_numpy()
    each = replicas.reshape(*observed.shape, count).transpose(2, 0, 1)
    ends = pd.DataFrame(map(correlations, each)).quantile(levels).to_numpy()
    model = dict(zip(("median", "lower", "upper"), ends, strict=True))
    return _by_pair(fit, {"data": correlations(observed)} | model)
