"""The methods of results that trace shocks and test causality (Granger, 1969)."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._draws.draws import Draws
from bpvar._draws.problem import excluded
from bpvar._results.base import Results
from bpvar._results.display.plotting import chosen
from bpvar._results.docstrings import documented
from bpvar._results.fit import Fit
from bpvar._results.intervals import WITH_MEAN, interval_frame, product_index
from bpvar._results.responses import (
    DynamicMultipliers,
    HistoricalDecomposition,
    ImpulseResponses,
    VarianceDecomposition,
)
from bpvar._warnings import warn

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

_DRAWS_PER_COEFFICIENT = 10
_WHEN = """
    regime : int or dict, optional
        Where slopes switch, take those of this regime of `slope_regimes()`, held for good. A
        number is for every series that has several regimes; ``{name: number}`` chooses by series.
        Without `regime` or `date`, slopes are at their averages over the sample.
    date : date, optional
        Likewise, take the slopes of this date."""
_LUETKEPOHL = """
    References
    ----------
    Lütkepohl, H. (2005). New Introduction to Multiple Time Series Analysis. Springer."""


@dataclass(frozen=True, eq=False)
class Causality:
    """Whether the lags of some series help to predict others.

    Attributes
    ----------
    caused, causing : list
        The names of the series.
    tail_probability : float
        The share of the draws of those coefficients that lie farther from their mean than "all
        zero" does. A small one speaks for causality; it is not the probability that there is none.
    signif : float
        The level below which `conclusion` is "reject".
    effects : DataFrame
        By (caused, causing), the sum of the lag coefficients: `mean`, the `lower` and `upper` ends
        of an interval that covers ``1 - signif``, and the probability that it is `positive`.
    """

    caused: list[Hashable]
    causing: list[Hashable]
    tail_probability: float
    signif: float
    effects: pd.DataFrame

    @property
    def pvalue(self) -> float:
        """`tail_probability`, which with a flat prior and one regime is about the Wald test's."""
        return self.tail_probability

    @property
    def conclusion(self) -> str:
        """As in statsmodels, "reject" or "fail to reject" that there is no causality."""
        return "reject" if self.tail_probability < self.signif else "fail to reject"

    def _verdict(self) -> str:
        causing, caused = (", ".join(map(str, names)) for names in (self.causing, self.caused))
        evidence = "evidence" if self.conclusion == "reject" else "no clear evidence"
        tail = f"{self.tail_probability:.3f}" if self.tail_probability >= 1e-3 else "below 0.001"
        return (
            f"{evidence} that lags of {causing} help to predict {caused} (tail probability {tail})"
        )

    def __repr__(self) -> str:
        return f"<Causality: {self._verdict()}>"

    def summary(self) -> "Summary":
        """The test as a report.

        Returns
        -------
        Summary
            The verdict in words, and `effects`.
        """
        from bpvar._results.display.report import Report, Table, number

        rows = [[f"{b} on {a}", *map(number, row)] for (a, b), row in self.effects.iterrows()]
        table = Table("Sums of lag coefficients", ["", *self.effects.columns], rows)
        return Report([table], [], [f"There is {self._verdict()}."])


def _held_effects(fit: Fit) -> np.ndarray:
    """Whether the lags of a series (column) stay out of the equation of another (row)."""
    if not fit.panel.lags:
        return np.zeros((fit.n_series, fit.n_series), bool)
    return excluded(fit.run.problem)[:, : fit.n_series]


def _why_held(fit: Fit, caused: int, causing: int) -> str:
    """Why one of `_held_effects` is held, and how else to measure it."""
    a, b = fit.names[caused], fit.names[causing]
    if fit.panel.sample.latent[causing]:
        return (
            f"{b!r} is quarterly, so its lags stay out of the equation of {a!r}: quarters cannot "
            "identify them. To measure its effect, fit quarterly data."
        )
    return (
        f"This model leaves the lags of {b!r} out of the equation of {a!r}. To measure their "
        "effect fit without a cycle, or see what goes with a path of it by giving conditions=."
    )


def _positions(names: list[Hashable], wanted: Any, what: str) -> list[int]:
    """Series by name or, as in statsmodels, by number."""
    each = wanted if isinstance(wanted, list) else [wanted]
    numbers = each and all(isinstance(k, int) and 0 <= k < len(names) for k in each)
    if numbers and not any(isinstance(name, int) for name in names):
        wanted = [names[k] for k in each]
    return chosen(names, wanted, what)


@documented(when=_WHEN, references=_LUETKEPOHL)
class ShockMethods(Results):
    """Causality, responses and decompositions."""

    def _warn_if_held(self) -> None:
        if len(held := np.argwhere(_held_effects(self._fit))):
            names = [self._fit.names[j] for j in np.unique(held[:, 1])]
            why = _why_held(self._fit, *held[0])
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

        {examples_with_fit}
        >>> report = res.test_causality("EU", "US").summary()
        """
        _checks.choice("kind", kind, ("wald", "f"))
        fit, signif = self._fit, _checks.probability("signif", signif)
        lags, rows = fit.panel.lags, _positions(fit.names, caused, "caused")
        others = [j for j in range(fit.n_series) if j not in rows]
        columns = others if causing is None else _positions(fit.names, causing, "causing")
        if not lags or not columns:
            raise ValueError("Causality needs a fit with lags, and another series than the caused.")
        if len(held := np.argwhere(_held_effects(fit)[np.ix_(rows, columns)])):
            why = _why_held(fit, rows[held[0, 0]], columns[held[0, 1]])
            raise ValueError(f"{why} Or name other series as causing.")
        if fit.settings.prior.coefs == "learned":
            raise ValueError(
                "This fit's prior, coefs='learned', shrinks all effects between series by one "
                "amount. That suits forecasts, but it can shrink a real effect away. To test "
                "causality, fit with prior=Prior(coefs='flat')."
            )
        drawn = fit.lagged.reshape(-1, fit.n_series, lags, fit.n_series)[:, rows][..., columns]
        flat = drawn.reshape(len(drawn), -1)
        if len(flat) < (needed := _DRAWS_PER_COEFFICIENT * flat.shape[1]):
            raise ValueError(
                f"Judging {flat.shape[1]} coefficients together needs {needed:,} draws, and the "
                f"fit has {len(flat):,}. Name fewer series, or run sample_more()."
            )
        scaled = (np.vstack([flat, np.zeros(flat.shape[1])]) - flat.mean(axis=0)) / flat.std(axis=0)
        spread = scaled[:-1].T @ scaled[:-1]
        distance = np.sum(scaled.T * np.linalg.solve(spread, scaled.T), axis=0)
        sums = drawn.sum(axis=2).reshape(len(drawn), -1)
        caused, causing = [fit.names[i] for i in rows], [fit.names[j] for j in columns]
        index = product_index(caused=caused, causing=causing)
        effects = interval_frame(sums, index, signif, WITH_MEAN)
        effects["positive"] = (sums > 0).mean(axis=0)
        tail = float(np.mean(distance[:-1] > distance[-1]))
        return Causality(caused, causing, tail, signif, effects)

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

        {references}

        {examples_with_fit}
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

        {references}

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

        {references}

        {examples_with_fit}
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

        {examples_with_fit}
        >>> figure = res.historical_decomposition().plot("2007", "2010")
        """
        self._warn_if_held()
        return HistoricalDecomposition(self._fit, _checks.flag("each_exog", each_exog))
