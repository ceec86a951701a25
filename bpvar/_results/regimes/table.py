"""The regimes of a fit, labelled."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.regimes import matching
from bpvar._analyses.regimes.matching import Matched
from bpvar._design.panel import pair_index
from bpvar._results.fit import Fit
from bpvar._results.regimes import dynamics


@dataclass(frozen=True, eq=False)
class Regimes:
    """One partition of each series' dates into regimes, with their probabilities and transitions.

    Attributes
    ----------
    labels : DataFrame
        Dates x series. Each series numbers its regimes from 0, the lowest intercept.
    table : DataFrame
        A row per (series, regime). `intercept` and `volatility` are posterior medians of their
        average over the regime's dates, with `_lower` and `_upper` ends of credible intervals;
        `nobs` and `share` count its dates; `spells` counts its unbroken runs and `mean_duration`
        is their length. `minor` marks clusters of one or two dates, or of under 1% of them.
    method : str
        "ls" or "vi".
    """

    labels: pd.DataFrame
    table: pd.DataFrame
    method: str
    _fit: Fit = field(repr=False)
    _matched: list[Matched] = field(repr=False)

    def __repr__(self) -> str:
        sizes = self.table.groupby(level=0, sort=False).size().to_dict()
        return f"<Regimes({self.method!r}): {sizes}; see .table and .labels>"

    def __str__(self) -> str:
        return f"Regimes(method={self.method!r})\n{self.table.round(3)}"

    def _repr_html_(self) -> str:
        return self.table.round(3).to_html(notebook=True)

    def _by_regime(self, probabilities: list[np.ndarray]) -> pd.DataFrame:
        columns = [column for series in probabilities for column in series.T]
        owners = [i for i, series in enumerate(probabilities) for _ in series.T]
        return self._fit.data.table(columns, owners, self.table.index)

    def _over_time(self, name: str) -> list[tuple[int, Matched]]:
        if not self._fit.ordered:
            raise AttributeError(f"A mixture's observations have no order, and so no {name}.")
        return list(enumerate(self._matched))

    @property
    def smoothed_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | all data), as dates x (series, regime)."""
        each = enumerate(self._matched)
        return self._by_regime(
            [matching.regime_probabilities(self._fit.labels(i), m) for i, m in each]
        )

    @property
    def filtered_marginal_probabilities(self) -> pd.DataFrame:
        """P(regime | data up to the date), with parameters from the whole fit."""
        each = self._over_time("filtered probabilities")
        return self._by_regime([dynamics.filtered_regimes(self._fit, i, m) for i, m in each])

    @property
    def regime_transition(self) -> dict[Hashable, pd.DataFrame]:
        """For each series, P(next regime | this one); as in statsmodels, columns sum to 1.

        With persistent regimes it counts the moves along the posterior's paths.
        """
        fit, found = self._fit, {}
        for i, matched in self._over_time("transitions"):
            matrix = matching.transition_matrix(
                matched, fit.components.weight[:, i], fit.draws.rho[:, i]
            )
            if fit.settings.persistent:
                matrix = matching.path_transitions(fit.labels(i), matched, matrix)
            found[fit.names[i]] = pd.DataFrame(matrix).rename_axis(index="to", columns="from")
        return found

    @property
    def expected_durations(self) -> pd.Series:
        """The expected length of a spell in each (series, regime), in periods."""
        stay = np.concatenate([np.diag(matrix) for matrix in self.regime_transition.values()])
        with np.errstate(divide="ignore"):
            durations = 1 / np.where(stay > 1 - 1e-12, 0, 1 - stay)
        return pd.Series(durations, self.table.index, name="duration")


def row_labels(fit: Fit, i: int, matched: Matched) -> np.ndarray:
    """The regime of each row. An appended or revised row gets its likeliest."""
    kept = fit.unchanged_rows if fit.ordered else len(matched.partition)
    if kept == fit.labels(i).shape[1]:
        return matched.partition[:kept].astype(np.int64)
    likeliest = matching.regime_probabilities(fit.labels(i)[:, kept:], matched).argmax(axis=1)
    return np.r_[matched.partition[:kept], likeliest].astype(np.int64)


def regime_table(fit: Fit, i: int, matched: Matched, alpha: float = 0.05) -> pd.DataFrame:
    """Series i's part of `Regimes.table`. Spells mean something only where rows are ordered."""
    labels, levels = row_labels(fit, i, matched), np.r_[0.5, _checks.tails(alpha)]
    columns: dict[str, np.ndarray] = {}
    for name in ("intercept", "volatility"):
        ends = np.quantile(getattr(matched, name), levels, axis=1)
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), ends, strict=True))
    nobs = np.bincount(labels, minlength=matched.size)
    columns |= {"nobs": nobs, "share": nobs / len(labels)}
    if fit.ordered:
        spells = np.bincount(labels[np.diff(labels, prepend=-1) != 0], minlength=matched.size)
        columns |= {"spells": spells, "mean_duration": nobs / np.maximum(spells, 1)}
    table = pd.DataFrame(columns | {"minor": nobs <= matching.minor_limit(len(labels))})
    return table.rename_axis("regime")


def regimes(fit: Fit, method: Any = None, alpha: float = 0.05, n: Any = None) -> Regimes:
    """One partition of each series."""
    alpha, matched = _checks.probability("alpha", alpha), fit.partitions.every(method, n)
    labels = fit.data.by_series([row_labels(fit, i, m) for i, m in enumerate(matched)])
    if labels.isna().any(axis=None):
        labels = labels.astype("Int64")
    table = pd.concat([regime_table(fit, i, m, alpha) for i, m in enumerate(matched)])
    pairs = [(name, k) for name, m in zip(fit.names, matched, strict=True) for k in range(m.size)]
    table.index = pair_index(pairs, ("series", "regime"))
    return Regimes(labels, table, fit.partitions.method(method, n), fit, matched)
