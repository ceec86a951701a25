"""The methods of results that trace shocks."""

from typing import TYPE_CHECKING, Any

from bpvar import _checks
from bpvar._docstrings import documented
from bpvar._results.base import Results
from bpvar._results.forecasts import forecasting
from bpvar._results.shocks.causality import Causality, granger
from bpvar._results.shocks.historical import HistoricalDecomposition
from bpvar._results.shocks.impulse import ImpulseResponses, VarianceDecomposition

if TYPE_CHECKING:
    pass


@documented()
class ShockMethods(Results):
    """Causality, responses and decompositions."""

    def test_causality(
        self, caused: Any, causing: Any = None, kind: str = "wald", signif: float = 0.05
    ) -> Causality:
        """Whether the lags of `causing` (by default all other series) help to predict `caused`.

        Both are names or lists of them. The answer comes from the posterior of the lag
        coefficients, whichever of statsmodels' `kind` is asked for. A link between phases is not
        part of it: see `business_cycle().lead`.
        """
        _checks.choice("kind", kind, ("wald", "f"))
        return granger(self._fit, caused, causing, signif)

    def irf(self, periods: int = 10, *, switching: bool = False) -> ImpulseResponses:
        """Impulse responses up to `periods` after a shock, with credible bands.

        Regimes and phases are held fixed. With `switching`, the responses are to the average
        surprise, part of which is a change of regime or phase that lasts.
        """
        return forecasting.irf(self._fit, periods, switching)

    def fevd(self, periods: int = 10) -> VarianceDecomposition:
        """The forecast error variance decomposition up to `periods` ahead, with credible bands."""
        return forecasting.fevd(self._fit, periods)

    def historical_decomposition(self) -> HistoricalDecomposition:
        """Split each value into what the regimes, the cycle and each shock have contributed."""
        return forecasting.historical_decomposition(self._fit)
