"""The rivals that learn from official dates: the past frequency of recession, and a probit.

The probit is that of Estrella and Mishkin (1998), with an equation for each horizon. Both learn
only from the turning points that had been announced by the end of the rows that they fit.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bpvar._dates.calendar import period_keys
from bpvar._dates.chronology import Chronology
from bpvar._evaluation.recessions.outcomes import outcomes

OFFICIAL_BASELINES = ("probit", "frequency")


class Training(NamedTuple):
    """What such a rival learns from. Without predictors, the probit is the past frequency."""

    chronology: Chronology
    predictors: list[Hashable] | pd.DataFrame  # columns of endog, or other series

    def design(self, endog: pd.DataFrame) -> np.ndarray:
        """The predictors on the rows of `endog`. A gap takes the latest value before it."""
        if isinstance(self.predictors, list):
            return endog[self.predictors].ffill().to_numpy()
        keyed = self.predictors.set_axis(period_keys(self.predictors.index, endog.index))
        return keyed.reindex(period_keys(endog.index, endog.index)).ffill().to_numpy()


def _probit(z: np.ndarray, x: np.ndarray, fitted: np.ndarray) -> tuple[np.ndarray, bool]:
    """The probability in every row from a probit on the rows `fitted`, and its convergence."""
    from statsmodels.discrete.discrete_model import Probit

    if not fitted.any():
        raise ValueError("No outcome had been announced yet. Start later, or forecast less far.")
    if not x.shape[1]:
        return np.full(len(x), z[fitted].mean()), True
    if np.ptp(z[fitted]) == 0 or np.ptp(x[fitted], axis=0).min() == 0:
        raise ValueError(
            "The probit needs an announced recession, and predictors that vary. Start later."
        )
    design = np.c_[np.ones(len(x)), (x - x[fitted].mean(axis=0)) / x[fitted].std(axis=0)]
    fit = Probit(z[fitted], design[fitted]).fit(disp=False, maxiter=50)
    return ndtr(design @ fit.params), bool(fit.mle_retvals["converged"])


class ProbitForecaster:
    """Fits the first `stop` rows, for the present and for each of `horizons`."""

    truncated = False

    def __init__(
        self,
        training: Training,
        horizons: tuple[int, ...],
        endog: pd.DataFrame,
        exog: pd.DataFrame,
        stop: int,
        seed: list[int],
    ) -> None:
        x, known = training.design(endog), np.full(len(endog), np.nan)
        known[:stop] = training.chronology.as_known(endog.index[:stop])
        self._chances = np.full((len(endog), 2, horizons[-1] + 1, 1), np.nan)
        self._n_series, self.converged = endog.shape[1], True
        for horizon, within in [(0, False), *((h, w) for h in horizons for w in (False, True))]:
            z = outcomes(known, horizon, within)
            chances, converged = _probit(z, x, ~np.isnan(z + x.sum(axis=1)))
            self._chances[:, int(within), horizon, 0] = chances
            self.converged &= converged

    def outlook(self, rows: int, steps: int) -> np.ndarray:
        return np.repeat(self._chances[rows - 1, :, : steps + 1], self._n_series, axis=2)

    def hindsight(self, periods: int) -> None:
        """It does not revise its past."""
