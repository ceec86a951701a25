"""Which slopes switch, and their prior.

A regime's deviation from the common slopes and intercept has a prior like Zellner's g-prior: what
it adds to the equation has a root mean square of `scale` residual standard deviations over the
sample, however many regressors switch and whatever their units. The scale is learned.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._design.panel import Panel
from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._priors.settings import Settings

_MOST_SWITCHING = 64  # a sweep costs their cube, and no regime has the dates to estimate more


def _positions(argument: str, value: Any, known: list[list[Any]], meaning: str) -> set[int]:
    """Which regressors an argument picks, given the names that stand for each of them."""
    if isinstance(value, bool | np.bool_):
        return set(range(len(known))) if value else set()
    if value is None or isinstance(value, dict):
        raise TypeError(f"{argument} must be True, False or a list of names, not {value!r}.")
    is_name = isinstance(value, tuple) and any(value in names for names in known)
    wanted = list(value) if pd.api.types.is_list_like(value) and not is_name else [value]
    if wanted and all(isinstance(flag, bool | np.bool_) for flag in wanted):
        raise TypeError(f"{argument} takes names, not a flag for each regressor. {meaning}")
    for name in wanted:
        if not pd.api.types.is_hashable(name) or not any(name in names for names in known):
            raise ValueError(f"{argument} has the unknown name {name!r}. {meaning}")
    return {j for j, names in enumerate(known) if any(name in names for name in wanted)}


def _is_true(value: Any) -> bool:
    return value is True or value is np.True_


def with_switching(settings: Settings, data: Panel, ar: Any, exog: Any) -> Settings:
    """Add the regressors that `switching_ar` and `switching_exog` pick, if any."""
    if _is_true(ar) and not data.lags:
        raise ValueError("switching_ar needs lags of at least 1. For exog, use switching_exog.")
    if _is_true(exog) and data.exog is None:
        raise ValueError("switching_exog needs exog. For the lags, use switching_ar.")
    lagged = data.regressor_names[: data.sample.n_lagged]
    columns = [] if data.exog is None else list(data.exog.columns)
    lags = _positions(
        "switching_ar",
        ar,
        [[name, series] for name, series in zip(lagged, data.names * data.lags, strict=True)],
        f"Name series, from {data.names}, or single lags, such as {lagged[0]!r}."
        if lagged
        else "The model has no lags.",
    )
    others = _positions(
        "switching_exog",
        exog,
        [[name, str(name)] for name in columns],
        f"Choose from {columns}." if columns else "The model has no exog.",
    )
    switching = (*sorted(lags), *(len(lagged) + j for j in sorted(others)))
    cure = "Name the few that should, as in switching_ar=['L1.rate']."
    _limits.count("The number of regressors that switch", len(switching), 0, _MOST_SWITCHING, cure)
    return replace(settings, switching=switching)


def same_switching(positions: tuple[int, ...], old: Panel, new: Panel) -> tuple[int, ...]:
    """The same switching regressors among those of `new`.

    A series whose lags all switch keeps that at any order.
    """
    r, before, after = len(old.names), old.sample.n_lagged, new.sample.n_lagged
    lags = {j for j in positions if j < before}
    whole = {j for j in lags if j < r and lags >= set(range(j, before, r))}
    exog = (
        [] if old.exog is None else [old.exog.columns[j - before] for j in positions if j >= before]
    )
    kept = [] if new.exog is None else new.exog.columns
    return (
        *(j for j in range(after) if j in lags or j % r in whole),
        *(after + k for k, name in enumerate(kept) if name in exog),
    )


REGIMES = 8  # the most that a series can have
# The squared scale is inverse gamma. That keeps it off 0, where regimes could not be counted.
SCALE = (1.0, 0.25)
PERSISTENCE = (40.0, 1.0)  # Beta: the chance of keeping last period's regime
ALPHA = (1.0, 4.0)  # Gamma, for each concentration
RIDGE = 0.1  # the regressors' correlations are shrunk toward 0 by this share
OTHER_SERIES = 0.5  # the lags of other series deviate that much, relative to a series' own
OUTLIER = 0.01  # each regressor is winsorised at this quantile, so that no crash sets its spread


def _precision(regressors: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """The precision of a deviation whose slopes have those relative sizes, the intercept last."""
    centre, spread = regressors.mean(axis=0), regressors.std(axis=0)
    scores, size = (regressors - centre) / spread, len(centre)
    correlation = np.eye(size + 1)
    correlation[:size, :size] = scores.T @ scores / len(scores)
    relative = np.append(relative, 1.0)
    precision = ((1 - RIDGE) * correlation + RIDGE * np.eye(size + 1)) / np.outer(
        relative, relative
    )
    precision *= np.trace(np.linalg.solve(precision, correlation))
    to_scores = np.diag(np.append(spread, 1.0))
    to_scores[size, :size] = centre
    return to_scores.T @ precision @ to_scores


def slope_prior(sample: Sample, settings: Settings, units: Units) -> dict[str, np.ndarray]:
    """The switching regressors, each equation's precision at a scale of 1, and the above."""
    columns, r = np.array(settings.switching, np.int64), sample.n_series
    whole = (sample.filled().regressors - units.regressor_centre) / units.regressor_scale
    regressors = whole[:, columns]
    clipped = np.clip(regressors, *np.quantile(regressors, [OUTLIER, 1 - OUTLIER], axis=0))
    regressors = np.where(np.ptp(clipped, axis=0) > 0, clipped, regressors)  # a dummy stays
    lagged, precision = columns < sample.n_lagged, []
    for i in range(r):
        by_lag = np.where(columns % r == i, 1.0, OTHER_SERIES) / (1 + columns // r)
        precision.append(_precision(regressors, np.where(lagged, by_lag, 1.0)))
    return {
        "slope_columns": columns,
        "slope_precision": np.array(precision) / units.spread[:, None, None] ** 2,
        "slope_regimes": np.array(REGIMES),
        "slope_scale": np.array(SCALE),
        "slope_persistence": np.array(PERSISTENCE),
        "slope_alpha": np.array(ALPHA),
    }
