"""The methods of results that trace shocks."""

from typing import Any

import numpy as np

from bpvar import _checks
from bpvar._docstrings import documented
from bpvar._draws.draws import Draws
from bpvar._results.base import Results
from bpvar._results.shocks.causality import Causality, granger, held_effects, why_held
from bpvar._results.shocks.historical import HistoricalDecomposition
from bpvar._results.shocks.impulse import (
    DynamicMultipliers,
    ImpulseResponses,
    VarianceDecomposition,
)
from bpvar._warnings import warn

_WHEN = """
    regime : int or dict, optional
        Where slopes switch, take those of this regime of `slope_regimes()`, held for good. A
        number is for every series that has several regimes; ``{name: number}`` chooses by series.
        Without `regime` or `date`, slopes are at their averages over the sample.
    date : date, optional
        Likewise, take the slopes of this date."""
_LUETKEPOHL = """
    Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis. Springer."""


@documented(when=_WHEN, luetkepohl=_LUETKEPOHL)
class ShockMethods(Results):
    """Causality, responses and decompositions."""

    def _warn_if_held(self) -> None:
        if len(held := np.argwhere(held_effects(self._fit))):
            names = [self._fit.names[j] for j in np.unique(held[:, 1])]
            why = why_held(self._fit, *held[0])
            warn(f"Some direct effects of {names} are 0 by construction. {why}", UserWarning)

    def _traced(self, regime: Any, date: Any) -> Draws:
        self._warn_if_held()
        return self._fit.draws_under(regime, date)

    def test_causality(
        self, caused: Any, causing: Any = None, kind: str = "wald", signif: float = 0.05
    ) -> Causality:
        """Whether the lags of some series help to predict others (Granger causality).

        The answer comes from the posterior of the lag coefficients; where they switch, of their
        averages over the sample. A prior that shrinks them makes effects harder to find, and
        ``Prior(coefs="learned")`` so much harder that it is refused. A link between phases is
        not part of the test: see `business_cycle().lead`.

        Parameters
        ----------
        caused : name or list of names
            The series to be predicted.
        causing : name or list of names, optional
            The series whose lags are tested. By default all the others.
        kind : {"wald", "f"}
            Accepted as in statsmodels. Both give the same answer.
        signif : float
            The level of the test.

        Returns
        -------
        Causality
            The tail probability, the conclusion and the size of each effect.

        References
        ----------
        Granger, C. W. J. (1969). "Investigating Causal Relations by Econometric Models and
        Cross-spectral Methods." Econometrica 37, 424-438.

        Examples
        --------
        {example_fit}
        >>> report = res.test_causality("EU", "US").summary()
        """
        _checks.choice("kind", kind, ("wald", "f"))
        return granger(self._fit, caused, causing, signif)

    def irf(
        self, periods: int = 10, *, switching: bool = False, regime: Any = None, date: Any = None
    ) -> ImpulseResponses:
        """Impulse responses, with credible bands.

        For the responses to `exog`, see `dynamic_multipliers`.

        Parameters
        ----------
        periods : int
            The last period after the shock.
        switching : bool
            By default regimes and phases are held fixed. If True, the responses are to the average
            surprise, part of which is a lasting change of intercept or phase.
        {when}

        Returns
        -------
        ImpulseResponses
            The responses as arrays, a table and a plot.

        References
        ----------
        {luetkepohl}

        Examples
        --------
        {example_fit}
        >>> responses = res.irf(12)
        >>> responses.irfs.shape
        (13, 2, 2)
        """
        return ImpulseResponses(self._fit.panel, self._traced(regime, date), periods, switching)

    def dynamic_multipliers(
        self, periods: int = 10, *, regime: Any = None, date: Any = None
    ) -> DynamicMultipliers:
        """The responses to a change in each column of `exog`, with credible bands.

        Regimes and phases are held fixed.

        Parameters
        ----------
        periods : int
            The last period after the change.
        {when}

        Returns
        -------
        DynamicMultipliers
            With the attributes and methods of `irf()`. Its `cum_effects` are the responses to a
            change that stays.

        References
        ----------
        {luetkepohl}

        Examples
        --------
        >>> import bpvar
        >>> data = bpvar.datasets.load_taylor().dropna()
        >>> res = bpvar.BPDDPVAR(data["fedfunds"], 1, exog=data[["ogap", "inf"]]).fit(rng=0)
        >>> table = res.dynamic_multipliers(20).summary_frame(cumulative=True)
        """
        return DynamicMultipliers(self._fit.panel, self._traced(regime, date), periods)

    def fevd(
        self, periods: int = 10, *, regime: Any = None, date: Any = None
    ) -> VarianceDecomposition:
        """The forecast error variance decomposition, with credible bands.

        Parameters
        ----------
        periods : int
            The last horizon.
        {when}

        Returns
        -------
        VarianceDecomposition
            Each shock's share as an array, a table and a plot.

        References
        ----------
        {luetkepohl}

        Examples
        --------
        {example_fit}
        >>> table = res.fevd(12).summary_frame()
        """
        return VarianceDecomposition(self._fit.panel, self._traced(regime, date), periods)

    def historical_decomposition(self, *, each_exog: bool = False) -> HistoricalDecomposition:
        """Split each value into what the exog, the regimes, the cycle and each shock contributed.

        Parameters
        ----------
        each_exog : bool
            Whether each column of `exog` is a source of its own. By default they are summed.

        Returns
        -------
        HistoricalDecomposition
            The contributions as tables and a plot.

        Examples
        --------
        {example_fit}
        >>> figure = res.historical_decomposition().plot("2007", "2010")
        """
        self._warn_if_held()
        return HistoricalDecomposition(self._fit, _checks.flag("each_exog", each_exog))
