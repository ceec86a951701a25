"""The user's data, in whatever form, as the clean frames that the models work on."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._dates.spacing import regular
from bpvar._frames.alignment import align_exog, continue_frame
from bpvar._frames.coercion import check_names, move_dates_to_index, read_table, to_floats, to_table
from bpvar._frames.kinds import UNKNOWN, out_of_range, warn_if_levels
from bpvar._frames.padding import check_one_frequency, without_weekends
from bpvar._warnings import DataWarning, warn

__all__ = ["align_exog", "as_frame", "as_groups", "continue_frame", "trim_start", "warn_if_levels"]


def as_frame(data: Any, what: str = "endog") -> pd.DataFrame:
    """Return a float64 copy of `data`, oldest first, with NaN for missing values.

    Parameters
    ----------
    data : DataFrame, Series, array or list
        A column per series. Dates may be the index or a column, as dates, periods or text.
    what : str
        The argument's name, for error messages.

    Returns
    -------
    DataFrame
        On the user's kind of index, with no period skipped and `freq` set where one fits.
        Weekends that are always empty are left out.
    """
    frame = without_weekends(read_table(data, what))
    frame.index = regular(frame.index, what)
    return frame


def trim_start(
    frame: pd.DataFrame, lags: int, sample: str | None = None, n_quarterly: int = 0
) -> pd.DataFrame:
    """Cut the frame to where every series has begun and the first `lags` rows are complete.

    Leading rows that are wholly empty go silently, and with a "full" `sample` no others do. Losing
    any value gives a DataWarning, unless a "common" sample was asked for.
    """
    known = frame.notna().to_numpy(copy=True)
    _require_values(frame, known, "has no values. Drop it.")
    n_monthly = frame.shape[1] - n_quarterly
    check_one_frequency(frame.iloc[:, :n_monthly])
    if sample == "full":
        return frame.iloc[int(known.any(axis=1).argmax()) :].copy()
    known[:, n_monthly:] = np.maximum.accumulate(known[:, n_monthly:])
    firsts = known.argmax(axis=0)
    common = int(firsts.max())
    latest = frame.columns[firsts.argmax()]
    since = format_date(frame.index, common)
    _require_values(frame, known[common:], f"ends before {latest!r} starts at {since}. Drop one.")

    start, complete = common, known.all(axis=1)
    while not complete[start : start + lags].all():
        start += int(np.flatnonzero(~complete[start : start + lags])[-1]) + 1
    if start > common and start + lags > len(frame):
        raise ValueError(
            f"The data have no {lags} complete rows in a row to start from. Lower lags, or drop "
            f"the series with the most gaps, {frame.columns[known[common:].sum(0).argmin()]!r}."
        )
    if common > firsts.min() and sample is None:
        warn(
            f"The series start at different dates: {latest!r} starts last, at {since}. "
            f"The {common - firsts.min()} earlier row(s) are dropped. To keep them, build the "
            "model with sample='full'.",
            DataWarning,
        )
    if start > common:
        row, column = np.argwhere(~known[common:])[0]
        warn(
            f"{frame.columns[column]!r} is missing at {format_date(frame.index, common + row)}, "
            f"but the first {lags} row(s) serve as lags and must be complete. The sample now "
            f"starts at {format_date(frame.index, start)}.",
            DataWarning,
        )
    return frame.iloc[start:].copy()


def warn_if_given_levels(values: np.ndarray, fitted: pd.Series, what: str) -> None:
    """Give a DataWarning if a few new values look like the levels behind a fitted growth rate."""
    if odd := out_of_range(values, fitted, UNKNOWN):
        warn(
            f"In {what}, {odd}. If these are levels, transform them as the fitted data were, for "
            "instance with bpvar.growth.",
            DataWarning,
        )


def as_groups(groups: Any) -> dict[Hashable, pd.Series]:
    """Return each group's values as a float64 Series without missing values.

    Parameters
    ----------
    groups : mapping, DataFrame, Series or array
        Names with one-dimensional values of any lengths, or a column per group. A group keeps
        its index if that is unique, and is otherwise labelled by position.
    """
    if isinstance(groups, Mapping):
        items = list(groups.items())
    elif isinstance(groups, list | tuple) and len({np.shape(group) for group in groups}) > 1:
        items = [(f"y{j + 1}", group) for j, group in enumerate(groups)]
    else:
        items = list(move_dates_to_index(to_table(groups, "groups"), "groups").items())
    if not items:
        raise ValueError("groups is empty: give at least one group of values.")
    check_names((name for name, _ in items), "groups")
    return {name: _as_group(name, values) for name, values in items}


def _as_group(name: Hashable, values: Any) -> pd.Series:
    subject = f"Group {name!r}"
    table = to_table(values, subject)
    if table.shape[1] != 1:
        raise ValueError(f"{subject} must be one-dimensional, not of shape {table.shape}.")
    index = table.index.copy() if table.index.is_unique else pd.RangeIndex(len(table))
    floats = to_floats(table.iloc[:, 0], subject, lambda row: format_date(index, row))
    group = pd.Series(floats, index=index, name=name).dropna()
    if group.empty:
        raise ValueError(f"{subject} is empty. Give it at least one value, or leave it out.")
    return group


def _require_values(frame: pd.DataFrame, known: np.ndarray, fault: str) -> None:
    for column in np.flatnonzero(~known.any(axis=0))[:1]:
        raise ValueError(f"Column {frame.columns[column]!r} {fault}")
