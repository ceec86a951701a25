"""Impulse responses and variance decompositions, labelled."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.impulse import impulse_responses, variance_shares
from bpvar._design.panel import Labelled
from bpvar._draws.draws import Draws
from bpvar._results.plotting_bands import DecompositionPlot, ResponsePlot


def _ends(values: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.quantile(values, _checks.tails(alpha), axis=0)
    return lower, upper


class _ByShock:
    def __init__(self, data: Labelled, draws: Draws, periods: int) -> None:
        self.periods = periods
        self.names: list[Hashable] = list(data.names)
        self._sample, self._draws = data.sample, draws

    def _table(self, centre: str, values: tuple[np.ndarray, ...], first: int) -> pd.DataFrame:
        """Label a centre and two ends, each (response, step, shock)."""
        shape = values[0].shape
        names = pd.Index(self.names, tupleize_cols=False)
        index = pd.MultiIndex(
            [names, np.arange(shape[1]) + first, names],
            np.indices(shape).reshape(3, -1),
            names=["response", "period", "impulse"],
        )
        return pd.DataFrame(np.reshape(values, (3, -1)).T, index, [centre, "lower", "upper"])


class ImpulseResponses(_ByShock, ResponsePlot):
    """Responses to a shock, as arrays over (period 0 to `periods`, response, impulse).

    The arrays are posterior medians. Regimes are held fixed: a shock does not change them.
    """

    def _drawn(self, orth: bool, cumulative: bool) -> np.ndarray:
        found = impulse_responses(
            self._sample, self._draws, self.periods + 1, _checks.flag("orth", orth)
        )
        return found.cumsum(axis=1) if _checks.flag("cumulative", cumulative) else found

    @property
    def irfs(self) -> np.ndarray:
        """The responses to a surprise of 1 in one series, and none in the others."""
        return np.median(self._drawn(False, False), axis=0)

    @property
    def orth_irfs(self) -> np.ndarray:
        """The responses to a shock of one standard deviation in one equation.

        With recursive shocks it moves the later series at once, as in a Cholesky ordering.
        """
        return np.median(self._drawn(True, False), axis=0)

    @property
    def cum_effects(self) -> np.ndarray:
        """The responses of `irfs`, summed over periods."""
        return np.median(self._drawn(False, True), axis=0)

    @property
    def orth_cum_effects(self) -> np.ndarray:
        """The responses of `orth_irfs`, summed over periods."""
        return np.median(self._drawn(True, True), axis=0)

    def conf_int(
        self, alpha: float = 0.05, *, orth: bool = False, cumulative: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper credible bands, each shaped like `irfs`."""
        return _ends(self._drawn(orth, cumulative), alpha)

    def summary_frame(
        self, alpha: float = 0.05, *, orth: bool = False, cumulative: bool = False
    ) -> pd.DataFrame:
        """`median`, `lower` and `upper` by (response, period, impulse)."""
        drawn = self._drawn(orth, cumulative).transpose(0, 2, 1, 3)
        return self._table("median", (np.median(drawn, axis=0), *_ends(drawn, alpha)), 0)


class VarianceDecomposition(_ByShock, DecompositionPlot):
    """Each shock's share of the forecast error variance, over (series, horizon, shock)."""

    def _drawn(self) -> np.ndarray:
        return variance_shares(self._sample, self._draws, self.periods)

    @property
    def decomp(self) -> np.ndarray:
        """The posterior mean shares for horizons 1 to `periods`. They sum to 1 over shocks."""
        return self._drawn().mean(axis=0)

    def conf_int(self, alpha: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper credible bands, each shaped like `decomp`."""
        return _ends(self._drawn(), alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean`, `lower` and `upper` by (response, period, impulse)."""
        drawn = self._drawn()
        return self._table("mean", (drawn.mean(axis=0), *_ends(drawn, alpha)), 1)
