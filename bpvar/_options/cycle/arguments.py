"""The arguments of a business cycle, checked against the data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.parsing import are_years
from bpvar._dates.spacing import is_dated, months_in, step_of
from bpvar._design.panel import Panel
from bpvar._frames.kinds import LEVEL
from bpvar._options.cycle.checks import check_datable
from bpvar._options.protocol import Given
from bpvar._priors.settings import Settings

_KINDS = ("linked", "shared", "separate")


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
        raise ValueError(
            "A cycle's rates are by the year, so its data need dates. Give them an index such as "
            "pd.period_range('1990Q1', periods=len(y), freq='Q')."
        )
    months = months_in(index.freq or step_of(index))  # type: ignore[attr-defined]
    if not 1 <= months <= 12:
        raise ValueError(
            "A cycle needs monthly, quarterly or annual data. Resample the levels first, as in "
            "bpvar.growth(levels.resample('MS').mean())."
        )
    return 12 / months


def with_cycle(settings: Settings, data: Panel, given: Given) -> Settings:
    """Add the cycle that the user asked for, if any."""
    frame, names, cycle = data.endog, list(data.endog), given["cycle"]
    columns = {name: given[name] for name in ("phases", "countercyclical", "leading")}
    found = {argument: _positions(argument, own, names) for argument, own in columns.items()}
    if isinstance(cycle, bool | np.bool_):
        if not cycle:
            for argument in (name for name, own in columns.items() if own is not None):
                raise ValueError(f"{argument} names columns of a cycle, so pass cycle=True too.")
            if settings.prior.coefs == "own":
                raise ValueError(
                    "Prior(coefs='own') leaves the series' dynamics to a cycle. Pass cycle=True, "
                    "or choose coefs='learned'."
                )
            return settings
        cycle = "linked"
    kind, leading = _checks.choice("cycle", cycle, _KINDS), found["leading"]
    if columns["phases"] is None:
        found["phases"] = tuple(
            i for i, own in enumerate(data.kinds) if i not in leading and own != LEVEL
        )
        if not found["phases"]:
            raise ValueError(
                "Every column is in leading, or a level. Add a growth rate of activity to endog."
            )
    elif not found["phases"]:
        raise ValueError("phases is empty. Name at least one column, or leave out cycle.")
    for i in leading:
        if i in found["phases"]:
            raise ValueError(f"{names[i]!r} is in both phases and leading. Take it out of one.")
        if i >= len(names) - data.n_quarterly:
            raise ValueError(f"leading has the quarterly {names[i]!r}. Name monthly columns only.")
    for i in set(found["countercyclical"]) - set(found["phases"]):
        raise ValueError(
            f"countercyclical has {names[i]!r}, which has no phase, and so may move either way. "
            "Leave it out, or add it to phases."
        )
    periods = _periods_per_year(frame.index)
    settings = replace(settings, cycle=kind, periods_per_year=periods, **found)  # type: ignore[arg-type]
    check_datable(frame, data.kinds, settings)
    if given["shocks"] is not None:
        return settings
    # Under recursive shocks, a crash in the first series would explain that of all the others.
    return replace(settings, sparse_shocks=True, common_shock=len(names) - len(leading) > 1)
