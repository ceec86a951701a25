"""The regimes of a fit, labelled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bpvar._analyses.regimes.matching import Matched, minor_limit
from bpvar._design.panel import Labelled, pair_index


@dataclass(frozen=True, eq=False)
class Regimes:
    """One partition of each series' dates into regimes.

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

    def __repr__(self) -> str:
        return f"Regimes(method={self.method!r})\n{self.table.round(3)}"


def regime_index(data: Labelled, matched: list[Matched]) -> pd.Index:
    """The (series, regime) pairs."""
    pairs = [(name, k) for name, m in zip(data.names, matched, strict=True) for k in range(m.size)]
    return pair_index(pairs, ("series", "regime"))


def label_regimes(
    data: Labelled,
    matched: list[Matched],
    partitions: list[np.ndarray],
    method: str,
    alpha: float,
    ordered: bool,
) -> Regimes:
    """Build the labels and the table. Spells mean something only where rows are `ordered`."""
    tables = []
    for series, partition in zip(matched, partitions, strict=True):
        columns: dict[str, np.ndarray] = {}
        for name in ("intercept", "volatility"):
            ends = np.quantile(getattr(series, name), [0.5, alpha / 2, 1 - alpha / 2], axis=1)
            columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), ends, strict=True))
        nobs = np.bincount(partition, minlength=series.size)
        columns |= {"nobs": nobs, "share": nobs / len(partition)}
        if ordered:
            spells = np.bincount(partition[np.diff(partition, prepend=-1) != 0])
            columns |= {"spells": spells, "mean_duration": nobs / spells}
        tables.append(pd.DataFrame(columns | {"minor": nobs <= minor_limit(len(partition))}))
    labels = data.by_series(partitions)
    if labels.isna().any(axis=None):
        labels = labels.astype("Int64")
    return Regimes(labels, pd.concat(tables).set_axis(regime_index(data, matched)), method)
