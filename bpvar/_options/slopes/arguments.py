"""The arguments that let slopes switch, checked against the data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._design.panel import Panel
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
