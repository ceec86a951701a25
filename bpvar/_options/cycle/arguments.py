"""The arguments of a business cycle, checked against the data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.parsing import are_years
from bpvar._dates.spacing import is_dated, months_in, step_of
from bpvar._options.cycle.checks import warn_if_undatable
from bpvar._options.cycle.defaults import sizes
from bpvar._priors.prior import Gamma, Prior
from bpvar._priors.settings import Settings
from bpvar._priors.unset import given_or, is_unset
from bpvar._warnings import DataWarning, warn

_KINDS = ("linked", "shared", "separate")
_MOST_RECURSIVE_PHASES = 3


def _positions(argument: str, given: Any, names: list) -> tuple[int, ...]:
    """The positions of the columns that an argument names: one, a list of them, or none."""
    if given is None:
        return ()
    several = pd.api.types.is_list_like(given) and not (isinstance(given, tuple) and given in names)
    if isinstance(given, pd.DataFrame | dict) or (
        isinstance(given, pd.Series) and is_dated(given.index)
    ):
        raise TypeError(
            f"{argument} takes the names of columns of endog, such as {argument}=[{names[-1]!r}]. "
            "Join any further series to endog first."
        )
    wanted = list(given) if several else [given]
    for name in wanted:
        if name not in names:
            raise ValueError(f"{argument} has {name!r}, which is no column. Choose from {names}.")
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


def with_cycle(
    settings: Settings, cycle: Any, frame: pd.DataFrame, n_quarterly: int, **columns: Any
) -> Settings:
    """Add the cycle that the user asked for, if any.

    `columns` are the arguments that name columns: `phases`, `countercyclical` and `leading`.
    """
    names = list(frame)
    found = {argument: _positions(argument, given, names) for argument, given in columns.items()}
    if isinstance(cycle, bool | np.bool_):
        if not cycle:
            for argument in (name for name, given in columns.items() if given is not None):
                raise ValueError(f"{argument} names columns of a cycle, so pass cycle=True too.")
            return settings
        cycle = "linked"
    kind, leading = _checks.choice("cycle", cycle, _KINDS), found["leading"]
    if columns["phases"] is None:
        found["phases"] = tuple(i for i in range(len(names)) if i not in leading)
        if not found["phases"]:
            raise ValueError("Every column is in leading. Add a growth rate of activity to endog.")
    elif not found["phases"]:
        raise ValueError("phases is empty. Name at least one column, or leave out cycle.")
    for i in leading:
        if i in found["phases"]:
            raise ValueError(f"{names[i]!r} is in both phases and leading. Take it out of one.")
        if i >= len(names) - n_quarterly:
            raise ValueError(f"leading has the quarterly {names[i]!r}. Name monthly columns only.")
    for i in set(found["countercyclical"]) - set(found["phases"]):
        raise ValueError(
            f"countercyclical has {names[i]!r}, which has no phase, and so may move either way. "
            "Leave it out, or add it to phases."
        )
    periods = _periods_per_year(frame.index)
    settings = replace(settings, cycle=kind, periods_per_year=periods, **found)  # type: ignore[arg-type]
    warn_if_undatable(frame, settings)
    return replace(settings, prior=_with_thin_tails(settings.prior, sizes(settings).var_shape))


def _with_thin_tails(prior: Prior, shape: float) -> Prior:
    """Unless the user chose otherwise: a regime of huge variance would explain a collapse away."""
    if not (is_unset(prior.var_shape) and prior.standardize):
        return prior
    scale = prior.var_scale
    if scale == Prior.var_scale:  # so that a typical variance stays as it was
        scale = Gamma(1.0, prior.var_shape / shape)
    return replace(prior, var_shape=shape, var_scale=scale)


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
