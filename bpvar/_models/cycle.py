"""The arguments of a business cycle, checked against the data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.parsing import are_years
from bpvar._dates.spacing import is_dated, months_in, step_of
from bpvar._priors.settings import Settings
from bpvar._priors.unset import given_or
from bpvar._warnings import DataWarning, warn

_KINDS = ("linked", "shared", "separate")
_MOST_RECURSIVE_PHASES = 3
_SMOOTHEST_GROWTH = 0.95  # the rank correlation with the period before


def _positions(phases: Any, names: list) -> tuple[int, ...]:
    if phases is None:
        return tuple(range(len(names)))
    several = pd.api.types.is_list_like(phases) and not (
        isinstance(phases, tuple) and phases in names
    )
    wanted = list(phases) if several else [phases]
    if not wanted:
        raise ValueError("phases is empty. Name at least one column, or leave out cycle.")
    for name in wanted:
        if name not in names:
            raise ValueError(f"phases has {name!r}, which is no column. Choose from {names}.")
    return tuple(sorted({names.index(name) for name in wanted}))


def _periods_per_year(index: pd.Index) -> float:
    if are_years(index):
        return 1.0
    if not is_dated(index):
        warn(
            "The data have no dates, so the cycle takes them to be monthly. For quarterly or "
            "annual data, give them an index such as pd.period_range('1990Q1', periods=n, "
            "freq='Q').",
            DataWarning,
        )
        return 12.0
    months = months_in(index.freq or step_of(index))  # type: ignore[attr-defined]
    if not 1 <= months <= 12:
        raise ValueError(
            "A cycle needs monthly, quarterly or annual data. Resample the levels first, as in "
            "bpvar.growth(levels.resample('MS').mean())."
        )
    return 12 / months


def _warn_if_smooth(frame: pd.DataFrame) -> None:
    ranks = frame.rank()
    for position, name in enumerate(frame.columns):
        own = ranks.iloc[:, position]
        if own.count() > 20 and own.nunique() > 2 and own.autocorr() > _SMOOTHEST_GROWTH:
            warn(
                f"{name!r} moves too slowly for a growth rate over one period, so its phase may "
                "not date recessions. If it is a rate or a spread, name the columns that have a "
                "phase with phases=[...]; if it is growth over a year, use growth over one period.",
                DataWarning,
            )


def with_cycle(settings: Settings, cycle: Any, phases: Any, frame: pd.DataFrame) -> Settings:
    """Add the cycle that the user asked for, if any."""
    if isinstance(cycle, bool | np.bool_):
        if not cycle:
            if phases is not None:
                raise ValueError("phases says which columns have a cycle, so pass cycle=True too.")
            return settings
        cycle = "linked"
    kind, positions = _checks.choice("cycle", cycle, _KINDS), _positions(phases, list(frame))
    periods = _periods_per_year(frame.index)
    _warn_if_smooth(frame.iloc[:, list(positions)])
    return replace(settings, cycle=kind, phases=positions, periods_per_year=periods)


def default_shocks(settings: Settings, shocks: Any) -> Any:
    """The shocks that the user gave, or else recursive ones unless there are many phases.

    Among many, one loud shock that is passed down the columns explains a common crash more cheaply
    than a recession in each.
    """
    if settings.cycle == "shared" or len(settings.phases) <= _MOST_RECURSIVE_PHASES:
        return given_or(shocks, "recursive")
    if shocks == "recursive":
        warn(
            f"With recursive shocks and more than {_MOST_RECURSIVE_PHASES} phases, a crash that "
            "the series share, such as April 2020, may be read as one shock and not as a "
            "recession in each. To date recessions, leave out shocks='recursive'.",
            DataWarning,
        )
    return shocks
