"""The plots of a VAR, which run over time."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.components import at
from bpvar._analyses.regimes.matching import regime_probabilities, share_of_draws
from bpvar._dates.calendar import format_date, locate
from bpvar._frames.coercion import has_names, read_table
from bpvar._results import dynamics
from bpvar._results.fit import Fit
from bpvar._results.plotting import chosen, coloured
from bpvar._results.regimes import regimes
from bpvar.datasets import recession_indicator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_data(fit: Fit, levels: Any, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """The data, beside their levels."""
    from bpvar._plots.data import plot_data

    which = chosen(fit.names, series)
    growth = fit.panel.endog.iloc[:, which]
    if levels is None:
        return plot_data(growth, None, fig, ax)
    table = read_table(levels, "levels")
    if not has_names(levels) and table.shape[1] == fit.n_series:
        table.columns = fit.panel.columns
    given = list(table.columns)
    for name in growth.columns:
        if name not in given:
            raise ValueError(f"levels has no column {name!r}. Its columns are {given}.")
    return plot_data(growth, table.iloc[:, list(map(given.index, growth.columns))], fig, ax)


def plot_atoms(fit: Fit, dates: Any, series: Any, fig: "Figure | None") -> "Figure":
    """The intercept and volatility at some dates."""
    from bpvar._plots.atoms import plot_atoms, telling_rows

    which, index, mixture = chosen(fit.names, series), fit.panel.index, fit.components
    if dates is None:
        means = [share_of_draws(fit.labels(i), mixture.intercept[:, i]) for i in which]
        rows = list(telling_rows(fit.panel.observed.to_numpy()[:, which], np.transpose(means)))
        kinds = ["Expansion, ", "Recession, "]
    else:
        several = isinstance(dates, Iterable) and not isinstance(dates, str)
        rows = [locate(index, date) for date in (dates if several else [dates])]
        kinds = [""] * len(rows)
    if not rows:
        raise ValueError("dates is empty. Give at least one date, or None.")
    labels = [kind + format_date(index, row) for kind, row in zip(kinds, rows, strict=True)]
    draws = [
        [
            [at(values[:, i], fit.labels(i)[:, row]) for row in rows]
            for values in (mixture.intercept, mixture.volatility)
        ]
        for i in which
    ]
    return plot_atoms([fit.names[i] for i in which], labels, np.array(draws), fig)


def plot_business_cycle(
    fit: Fit,
    recessions: Any,
    method: Any,
    threshold: float,
    series: Any,
    fig: "Figure | None",
    ax: Any,
) -> "Figure":
    """Growth above the probability of recession."""
    from bpvar._plots.business_cycle import Cycle, plot_business_cycle

    which, official = chosen(fit.names, series), _official(fit, recessions)
    tables, labels = (
        coloured(fit, which, method),
        regimes(fit, method).labels.to_numpy(),
    )
    probability = dynamics.low_intercept_probability(fit, threshold, False).to_numpy()
    cycles = [
        Cycle(fit.values(i), labels[:, i], table, probability[:, i], official.get(name))
        for i, (name, table) in zip(which, tables.items(), strict=True)
    ]
    return plot_business_cycle(cycles, threshold, fig, ax)


def _official(fit: Fit, recessions: Any) -> dict[Any, np.ndarray]:
    """For each series that has a chronology, whether each row is in recession."""
    if recessions is None:
        return {}
    if not isinstance(recessions, Mapping):
        recessions = dict.fromkeys(fit.names, recessions)
    for name, frame in recessions.items():
        chosen(fit.names, [name], "recessions")
        if not isinstance(frame, pd.DataFrame) or not {"peak", "trough"} <= set(frame.columns):
            raise ValueError(
                "recessions must be a DataFrame with the columns peak and trough, as from "
                "bpvar.datasets.load_nber(), or a dict of such frames by series."
            )
    index = fit.panel.index
    return {name: recession_indicator(index, f).to_numpy() for name, f in recessions.items()}


def plot_regime_probabilities(
    fit: Fit, filtered: bool, method: Any, n: Any, series: Any, fig: "Figure | None", ax: Any
) -> "Figure":
    """The regime probabilities, stacked."""
    from bpvar._plots.probabilities import plot_probabilities

    which, filtered, shares = chosen(fit.names, series), _checks.flag("filtered", filtered), []
    for i in which:
        matched = fit.partitions.of(i, method, n)
        if filtered:
            values = dynamics.filtered_regimes(fit, i, matched)
        else:
            values = regime_probabilities(fit.labels(i), matched)
        shares.append(pd.DataFrame(values, fit.panel.index))
    return plot_probabilities(coloured(fit, which, method, n=n), shares, filtered, fig, ax)
