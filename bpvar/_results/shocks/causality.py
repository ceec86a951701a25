"""Granger (1969) causality, judged from the posterior of the lag coefficients."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._draws.problem import excluded
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit
from bpvar._results.intervals import WITH_MEAN, interval_frame, product_index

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


def held_effects(fit: Fit) -> np.ndarray:
    """Whether the lags of a series (column) stay out of the equation of another (row)."""
    if not fit.panel.lags:
        return np.zeros((fit.n_series, fit.n_series), bool)
    return excluded(fit.run.problem)[:, : fit.n_series]


def why_held(fit: Fit, caused: int, causing: int) -> str:
    """Why one of `held_effects` is held, and how else to measure it."""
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
        why = why_held(fit, rows[held[0, 0]], columns[held[0, 1]])
        raise ValueError(f"{why} Or name other series as causing.")
    if fit.settings.prior.coefs == "learned":
        raise ValueError(
            "This fit's prior, coefs='learned', shrinks all effects between series by one amount. "
            "That suits forecasts, but it can shrink a real effect away. To test causality, fit "
            "with prior=Prior(coefs='flat')."
        )
    drawn = fit.lagged.reshape(-1, fit.n_series, lags, fit.n_series)[:, rows][..., columns]
    flat = drawn.reshape(len(drawn), -1)
    if len(flat) < (needed := _DRAWS_PER_COEFFICIENT * flat.shape[1]):
        raise ValueError(
            f"Judging {flat.shape[1]} coefficients together needs {needed:,} draws, and the fit "
            f"has {len(flat):,}. Name fewer series, or run sample_more()."
        )
    scaled = (np.vstack([flat, np.zeros(flat.shape[1])]) - flat.mean(axis=0)) / flat.std(axis=0)
    spread = scaled[:-1].T @ scaled[:-1]
    distance = np.sum(scaled.T * np.linalg.solve(spread, scaled.T), axis=0)
    sums = drawn.sum(axis=2).reshape(len(drawn), -1)
    caused, causing = [fit.names[i] for i in rows], [fit.names[j] for j in columns]
    effects = interval_frame(sums, product_index(caused=caused, causing=causing), signif, WITH_MEAN)
    effects["positive"] = (sums > 0).mean(axis=0)
    return Causality(caused, causing, float(np.mean(distance[:-1] > distance[-1])), signif, effects)
