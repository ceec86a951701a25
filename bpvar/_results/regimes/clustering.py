"""Regime counts, partitions and probabilities, and the density that they give."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._analyses.prediction.mixture import Mixture
from bpvar._analyses.regimes import matching
from bpvar._design.panel import pair_index
from bpvar._results.fit import Fit


def _count_table(fit: Fit, counts: np.ndarray) -> pd.DataFrame:
    """Label the distribution of counts given as (draws, series)."""
    table = [np.bincount(own, minlength=counts.max() + 1) / len(own) for own in counts.T]
    frame = pd.DataFrame(np.column_stack(table), columns=fit.data.columns)
    return frame.rename_axis("n_regimes").iloc[min(1, counts.min()) :]


def n_regimes(fit: Fit) -> pd.DataFrame:
    """The distribution of the number of regimes."""
    return _count_table(fit, (fit.run.draws.occupancy > 0).sum(axis=2))


def n_major_regimes(fit: Fit) -> pd.DataFrame:
    """The same without minor clusters."""
    limits = [matching.minor_limit(rows) for rows in np.diff(fit.run.problem.sample.start)]
    return _count_table(fit, (fit.run.draws.occupancy > np.c_[limits]).sum(axis=2))


def coclustering(fit: Fit, a: Any, b: Any) -> pd.DataFrame:
    """P(same regime) for each two dates."""
    i = fit.data.position(a)
    j = i if b is None else fit.data.position(b)
    _limits.size(
        "coclustering",
        {"rows": fit.labels(i).shape[1], "columns": fit.labels(j).shape[1]},
        "Use regimes() for one partition, or plot_coclustering(), which thins the rows.",
    )
    together = matching.coclustering(fit.labels(i), fit.labels(j))
    return pd.DataFrame(together, fit.data.index_of(i), fit.data.index_of(j))


def atoms_at(fit: Fit, date: Any) -> pd.DataFrame:
    """The draws of intercept and volatility at a date."""
    found = {}
    for i, name in enumerate(fit.names):
        if (row := fit.data.row_of(i, date)) is not None:
            found[name, "intercept"], found[name, "volatility"] = fit.dated(i, slice(row, row + 1))
    if not found:
        raise ValueError(f"No group has an observation labelled {date!r}.")
    columns = pair_index(list(found), ("series", None))
    return pd.DataFrame(np.column_stack(list(found.values())), columns=columns).rename_axis("draw")


def average_density(fit: Fit, i: int, grid: np.ndarray) -> np.ndarray:
    """The density of a new observation of series i; for a VAR, averaged over the dates."""
    if fit.ordered:
        return fit.sequential().marginal(i).average_pdf(grid)
    return Mixture(*fit.components.of(i), np.zeros((1, len(fit.draws)))).pdf(grid)[0]


def predictive_density(fit: Fit, grid: Any) -> pd.DataFrame:
    """Every series' density on one grid."""
    points = _default_grid(fit.data.sample) if grid is None else _limits.grid(grid, fit.n_series)
    density = [average_density(fit, i, points) for i in range(fit.n_series)]
    return pd.DataFrame(np.column_stack(density), pd.Index(points, name="value"), fit.data.columns)


def _default_grid(sample: Any) -> np.ndarray:
    """Even points over everything, and more around each series' own values."""
    points = []
    for i in np.flatnonzero(~sample.latent):
        values = sample.values[sample.span(i)]
        low, high = np.nanquantile(values, [0.02, 0.98])
        margin = 0.5 * (high - low)
        points.append(np.linspace(low - margin, high + margin, max(50, 300 // sample.n_series)))
    low, high = np.nanmin(sample.values), np.nanmax(sample.values)
    margin = 0.25 * (high - low) or 1.0
    return np.unique(np.concatenate([*points, np.linspace(low - margin, high + margin, 200)]))
