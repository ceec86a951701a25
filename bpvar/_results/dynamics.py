"""How regimes move through time."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.regimes.matching import share_of_draws, transition_matrix
from bpvar._results.clustering import by_regime
from bpvar._results.fit import Fit
from bpvar._results.regimes import regime_index

if TYPE_CHECKING:
    pass


def _filtered(fit: Fit, i: int, holds: np.ndarray) -> np.ndarray:
    """The filtered average of values per (filter draw, component, column): (rows, columns)."""
    flat = holds.reshape(-1, holds.shape[2]) / len(holds)
    return np.array([filtered.ravel() @ flat for _, filtered in fit.sequential().steps(i)])


def filtered_marginal_probabilities(fit: Fit) -> pd.DataFrame:
    """P(regime | data up to the date)."""
    each = enumerate(fit.matched_ls)
    return by_regime(fit, [_filtered(fit, i, m.membership(fit.filter_draws)) for i, m in each])


def recession_probability(fit: Fit, threshold: float, filtered: bool) -> pd.DataFrame:
    """P(intercept < threshold)."""
    low = (fit.components.intercept < _checks.number("threshold", threshold)).astype(float)
    series = range(fit.n_series)
    if _checks.flag("filtered", filtered):
        found = [_filtered(fit, i, low[fit.filter_draws, i, :, None])[:, 0] for i in series]
    else:
        found = [share_of_draws(fit.labels(i), low[:, i]) for i in series]
    return fit.data.by_series(np.clip(found, 0, 1).tolist())


def regime_transition(fit: Fit) -> dict[Hashable, pd.DataFrame]:
    """A transition matrix per series."""
    found = {}
    for i, matched in enumerate(fit.matched_ls):
        matrix = transition_matrix(matched, fit.components.weight[:, i], fit.draws.rho[:, i])
        found[fit.names[i]] = pd.DataFrame(matrix).rename_axis(index="to", columns="from")
    return found


def expected_durations(fit: Fit) -> pd.Series:
    """The expected length of each regime's spells."""
    stay = np.concatenate([np.diag(matrix) for matrix in regime_transition(fit).values()])
    with np.errstate(divide="ignore"):
        durations = 1 / np.where(stay > 1 - 1e-12, 0, 1 - stay)
    return pd.Series(durations, regime_index(fit.data, fit.matched_ls), name="duration")
