"""Granger (1969) causality, judged from the posterior of the lag coefficients."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._design.panel import pair_index
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit
from bpvar._results.shocks.held import held_effects, reason
from bpvar._warnings import warn

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

_DRAWS_PER_COEFFICIENT = 10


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


def _warn_if_shrunk(fit: Fit) -> None:
    """Say that a learned prior biases the effects between series toward zero."""
    if fit.settings.prior.coefs == "learned":
        warn(
            "This fit's prior, coefs='learned', shrinks all effects between series by one amount. "
            "It suits forecasts, but it can shrink a real effect away, so finding none here is no "
            "evidence that there is none. To test causality, fit with Prior(coefs='flat').",
            UserWarning,
        )


def granger(fit: Fit, caused: Any, causing: Any, signif: float) -> Causality:
    """Place zero within the posterior of the reduced form's coefficients."""

    def positions(wanted: Any, what: str) -> list[int]:
        if any(isinstance(name, int) for name in fit.names):
            return chosen(fit.names, wanted, what)
        by_number = dict(enumerate(fit.names))  # as in statsmodels
        each = wanted if isinstance(wanted, list) else [wanted]
        if each and all(isinstance(k, int) and k in by_number for k in each):
            wanted = [by_number[k] for k in each]
        return chosen(fit.names, wanted, what)

    signif, lags, rows = (
        _checks.probability("signif", signif),
        fit.panel.lags,
        positions(caused, "caused"),
    )
    others = [j for j in range(fit.n_series) if j not in rows]
    columns = others if causing is None else positions(causing, "causing")
    if not lags or not columns:
        raise ValueError("Causality needs a fit with lags, and another series than the caused.")
    if len(held := np.argwhere(held_effects(fit)[np.ix_(rows, columns)])):
        why = reason(fit, rows[held[0, 0]], columns[held[0, 1]])
        raise ValueError(f"{why} Or name other series as causing.")
    drawn = fit.lagged.reshape(-1, fit.n_series, lags, fit.n_series)[:, rows][..., columns]
    flat = drawn.reshape(len(drawn), -1)
    if len(flat) < (needed := _DRAWS_PER_COEFFICIENT * flat.shape[1]):
        raise ValueError(
            f"Judging {flat.shape[1]} coefficients together needs {needed:,} draws, and the fit "
            f"has {len(flat):,}. Name fewer series, or run sample_more()."
        )
    _warn_if_shrunk(fit)
    scaled = (np.vstack([flat, np.zeros(flat.shape[1])]) - flat.mean(axis=0)) / flat.std(axis=0)
    spread = scaled[:-1].T @ scaled[:-1]
    distance = np.sum(scaled.T * np.linalg.solve(spread, scaled.T), axis=0)
    sums = drawn.sum(axis=2).reshape(len(drawn), -1)
    figures = [sums.mean(axis=0), *np.quantile(sums, _checks.tails(signif), 0), (sums > 0).mean(0)]
    caused, causing = [fit.names[i] for i in rows], [fit.names[j] for j in columns]
    index = pair_index([(a, b) for a in caused for b in causing], ("caused", "causing"))
    effects = pd.DataFrame(np.transpose(figures), index, ["mean", "lower", "upper", "positive"])
    return Causality(caused, causing, float(np.mean(distance[:-1] > distance[-1])), signif, effects)
