"""The plots of a VAR, which run over time."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.regimes.matching import regime_probabilities
from bpvar._dates.calendar import format_date, locate
from bpvar._dates.chronology import is_turning_points
from bpvar._frames.coercion import has_names, read_table
from bpvar._options.cycle.results import dating, leading
from bpvar._options.cycle.results.phases import chains, completed, economies, require_cycle
from bpvar._results.display.plotting import chosen, coloured
from bpvar._results.display.plotting import window as window
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods
from bpvar._results.posterior import parameters
from bpvar._results.regimes import dynamics
from bpvar._results.regimes.table import row_labels
from bpvar.datasets import recession_indicator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_data(fit: Fit, levels: Any, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """The data, beside their levels."""
    from bpvar._plots.data import plot_data

    which = chosen(fit.names, series)
    growth, every = fit.panel.endog.iloc[:, which], periods.row_labels(fit.panel)
    every[fit.panel.n_monthly :] = ["Growth per quarter"] * fit.panel.n_quarterly
    labels = [every[i] for i in which]
    if levels is None:
        return plot_data(growth, labels, None, fig, ax)
    table = read_table(levels, "levels")
    if not has_names(levels) and table.shape[1] == fit.n_series:
        table.columns = fit.panel.columns
    given = list(table.columns)
    for name in growth.columns:
        if name not in given:
            raise ValueError(f"levels has no column {name!r}. Its columns are {given}.")
    return plot_data(growth, labels, table.iloc[:, list(map(given.index, growth.columns))], fig, ax)


def _telling_dates(fit: Fit, which: list[int]) -> tuple[list[int], list[str]]:
    """Two rows to contrast, and what to call them. Only a phase is called a recession."""
    from bpvar._plots.atoms import telling_rows

    means = np.transpose([parameters.mean_intercept(fit, i) for i in which])
    rows = list(telling_rows(fit.panel.observed.to_numpy()[:, which], means))
    if fit.settings.cycle and set(which) <= set(fit.settings.phases):
        ordinary, weak = np.transpose([dating.phase_probability(fit, i)[rows] for i in which])
        if ordinary.max() < 0.5 < weak.min():
            return rows, ["Expansion, ", "Recession, "]
    return rows, ["Ordinary growth, ", "Weak growth, "]


def plot_atoms(fit: Fit, dates: Any, series: Any, fig: "Figure | None") -> "Figure":
    """The intercept and volatility at some dates."""
    from bpvar._plots.atoms import plot_atoms

    which, index = chosen(fit.names, series), fit.panel.index
    if dates is None:
        rows, kinds = _telling_dates(fit, which)
    else:
        several = isinstance(dates, Iterable) and not isinstance(dates, str)
        rows = [locate(index, date) for date in (dates if several else [dates])]
        kinds = [""] * len(rows)
    if not rows:
        raise ValueError("dates is empty. Give at least one date, or None.")
    labels = [kind + format_date(index, row) for kind, row in zip(kinds, rows, strict=True)]
    draws = np.array([[fit.dated(i, slice(row, row + 1)) for row in rows] for i in which])
    return plot_atoms([fit.names[i] for i in which], labels, draws[..., 0].swapaxes(1, 2), fig)


def plot_volatility(fit: Fit, alpha: float, series: Any, fig: "Figure | None", ax: Any) -> "Figure":
    """The path of volatility with its band."""
    from bpvar._options.volatility.plot import plot_volatility

    which = chosen(fit.names, series)
    paths = [parameters.volatility_path(fit, i, alpha) for i in which]
    return plot_volatility([fit.names[i] for i in which], fit.panel.index, paths, alpha, fig, ax)


def _shown(fit: Fit, i: int) -> pd.Series:
    """Series i's values; for a quarterly one, the posterior mean of its months."""
    values = fit.values(i)
    return (
        values.fillna(pd.Series(completed(fit, i), values.index))
        if fit.data.sample.latent[i]
        else values
    )


def plot_by_regime(
    fit: Fit,
    recessions: Any,
    rows: slice,
    method: Any,
    threshold: float,
    series: Any,
    fig: "Figure | None",
    ax: Any,
) -> "Figure":
    """Growth by regime, above the one-step probability of growth below the threshold."""
    from bpvar._options.cycle.results.plot import ByRegime, plot_by_regime

    which, official = chosen(fit.names, series), _official(fit, recessions, rows)
    threshold, parts = _checks.number("threshold", threshold), []
    below = fit.sequential(rows.start, rows.stop).below(threshold)
    for i, (name, table) in zip(which, coloured(fit, which, method).items(), strict=True):
        labels = row_labels(fit, i, fit.partitions.of(i, method))[rows]
        parts.append(
            ByRegime(_shown(fit, i).iloc[rows], labels, table, below[:, i], official.get(name))
        )
    return plot_by_regime(parts, threshold, fig, ax)


def _with_phase(fit: Fit, series: Any) -> list[int]:
    """The chosen series, or all that have a phase."""
    phases = list(fit.settings.phases)
    which = phases if series is None else chosen(fit.names, series)
    for i in set(which) - set(phases):
        raise ValueError(
            f"{fit.names[i]!r} has no phase. Choose from {[fit.names[j] for j in phases]}."
        )
    return which


def plot_entry(
    fit: Fit, recessions: Any, rows: slice, alpha: float, series: Any, fig: "Figure | None", ax: Any
) -> "Figure":
    """The chance of entering recession, once for each economy unless series are named."""
    from bpvar._options.cycle.results.plot_entering import plot_entry

    require_cycle(fit)
    which = [chain[0] for chain in chains(fit)] if series is None else _with_phase(fit, series)
    official, whole = _official(fit, recessions, rows), len(chains(fit)[0]) > 1 and series is None
    parts = [
        (
            "The economy" if whole else fit.names[i],
            leading.entry_path(fit, i, alpha)[:, rows],
            official.get(fit.names[i]),
        )
        for i in which
    ]
    return plot_entry(parts, fit.panel.index[rows], alpha, fig, ax)


def plot_by_phase(
    fit: Fit, recessions: Any, rows: slice, series: Any, fig: "Figure | None", ax: Any
) -> "Figure":
    """Growth by phase, above the probability of recession and the turning points."""
    from bpvar._options.cycle.results.plot import TURN_ALPHA, ByPhase, plot_by_phase

    length, official = len(fit.panel.index), _official(fit, recessions, rows)
    which, dated, parts = _with_phase(fit, series), economies(fit), []
    for i in which:
        economy = dated[i]
        found = [dating.turning_rows(one, length, TURN_ALPHA) for one in economy.episodes]
        turns = np.array(found, int).reshape(-1, 2, 3)
        turns = turns[(turns[:, 0, 0] < rows.stop) & (turns[:, 1, 0] >= rows.start)] - rows.start
        state = dating.state_in_words(economy, fit.panel.index)
        state = state if rows.stop == length else "expansions and recessions"
        growth, probability = _shown(fit, i).iloc[rows], economy.probability[rows]
        parts.append(ByPhase(growth, state, probability, turns, official.get(fit.names[i])))
    return plot_by_phase(parts, fit.settings.cycle == "shared", fig, ax)


def _official(fit: Fit, recessions: Any, rows: slice) -> dict[Any, np.ndarray]:
    """For each series that has a chronology, whether each row is in recession."""
    if recessions is None:
        return {}
    if not isinstance(recessions, Mapping):
        recessions = dict.fromkeys(fit.names, recessions)
    for name, frame in recessions.items():
        chosen(fit.names, [name], "recessions")
        if not is_turning_points(frame):
            raise ValueError(
                "recessions must be a DataFrame with the columns peak and trough, as from "
                "bpvar.datasets.load_nber(), or a dict of such frames by series."
            )
    index = fit.panel.index
    return {name: recession_indicator(index, f).to_numpy()[rows] for name, f in recessions.items()}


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
