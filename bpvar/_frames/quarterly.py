"""Quarterly series beside monthly ones: each value stands in the last month of its quarter."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import following, format_date
from bpvar._dates.spacing import is_dated, last_months, months_in, step_of
from bpvar._frames.alignment import match_columns
from bpvar._frames.coercion import check_names, has_names, read_table
from bpvar._frames.kinds import RECORD, record_of
from bpvar._warnings import DataWarning, warn

_WHAT = "endog_quarterly"
_QUARTERS = pd.period_range("2000Q1", periods=2, freq="Q")
YEAR_ENDS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONGEST_GAP = 600  # months without a quarter, beyond which a year has been mistyped


def year_end_of(quarterly: Any) -> int:
    """The month, from 1 to 12, in which the years of some quarters, or of their table, end."""
    index = quarterly.index if isinstance(quarterly, pd.DataFrame | pd.Series) else quarterly
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.empty:
        return 12
    month, named = int(last_months(index, 3)[-1]) % 12 + 1, (index.freqstr or "")[-3:]
    # pandas gives calendar quarters any of four names, so only periods are believed there.
    trusted = named in YEAR_ENDS and (month % 3 or isinstance(index, pd.PeriodIndex))
    if trusted and (YEAR_ENDS.index(named) + 1 - month) % 3 == 0:
        return YEAR_ENDS.index(named) + 1
    return month % 3 or 12


def _quarter_ends(index: pd.Index) -> np.ndarray:
    """Number the last month of the quarter that each label stands for."""
    if not is_dated(index):
        raise ValueError(
            f"{_WHAT} has no dates. Give it an index such as pd.period_range('1990Q1', periods=n, "
            "freq='Q')."
        )
    ends = last_months(index, 3)
    if len(ends) > 1 and ((steps := np.diff(ends)).min() != 3 or (steps % 3).any()):
        cure = (
            "Put monthly series in endog." if steps.min() < 3 else "Its values are further apart."
        )
        raise ValueError(f"{_WHAT} must have one value a quarter. {cure}")
    for k in np.flatnonzero(np.diff(ends) > _LONGEST_GAP)[:1]:
        raise ValueError(
            f"{_WHAT} leaps from {format_date(index, k)} to {format_date(index, k + 1)}. Correct "
            "the year."
        )
    return ends


def _longer(index: pd.Index, before: int, after: int) -> pd.Index:
    """The same kind of index, with so many more months at either end."""
    if not before and not after:
        return index
    count = before + len(index) + after
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0] - before, periods=count, name=index.name)
    last = following(index, after)[-1] if after else index[-1]
    return pd.date_range(
        end=last, periods=count, freq=step_of(index), name=index.name, unit=index.unit
    )


def with_quarterly(
    monthly: pd.DataFrame, quarterly: Any, names: Sequence[Hashable] | None = None
) -> pd.DataFrame:
    """The clean frame `monthly` and then the quarterly columns, over the months of either.

    With `names`, the quarterly columns must be those.
    """
    if not is_dated(monthly.index) or months_in(step_of(monthly.index)) != 1:
        raise ValueError(
            f"{_WHAT} goes with monthly data, but the rows of endog are not dated month by month. "
            "Give endog a monthly index, or put series of one frequency all in endog."
        )
    table = read_table(quarterly, _WHAT, "q", like=_QUARTERS)
    if names is not None:
        table = match_columns(table, names, has_names(quarterly), _WHAT)
    check_names([*monthly.columns, *table.columns], f"endog with {_WHAT}")
    table = table.dropna(how="all")
    rows = _quarter_ends(table.index) - last_months(monthly.index, 1)[0]
    before, after = -rows.min(initial=0), max(rows.max(initial=0) + 1 - len(monthly), 0)
    if names is None and len(rows) and (rows[-1] < 0 or rows[0] >= len(monthly)):
        raise ValueError(
            f"{_WHAT} runs from {format_date(table.index, 0)} to {format_date(table.index, -1)}, "
            f"and endog from {format_date(monthly.index, 0)} to {format_date(monthly.index, -1)}. "
            "They must overlap."
        )
    if after > 3:
        end = format_date(monthly.index, -1)
        raise ValueError(
            f"{_WHAT} runs to {format_date(table.index, -1)}, more than a quarter past the monthly "
            f"data, which end at {end}. Cut it there too, with .loc[:{end!r}], or correct the "
            "year. To keep those quarters, give endog empty rows up to them."
        )
    index = _longer(monthly.index, before, after)
    values = np.full((len(index), monthly.shape[1] + table.shape[1]), np.nan)
    values[before : before + len(monthly), : monthly.shape[1]] = monthly
    values[before + rows, monthly.shape[1] :] = table
    columns = pd.Index([*monthly.columns, *table.columns], tupleize_cols=False)
    frame = pd.DataFrame(values, index, columns)
    frame.attrs[RECORD] = record_of(monthly, quarterly)
    return frame


def from_first_month(frame: pd.DataFrame, n_monthly: int, notify: bool = False) -> pd.DataFrame:
    """Drop the quarters before the first monthly value; to `notify` is to warn if they are many."""
    first = int(frame.iloc[:, :n_monthly].notna().any(axis=1).to_numpy().argmax())
    if notify and (count := frame.iloc[:first].notna().any(axis=1).sum()) > 4:
        warn(
            f"The monthly series start at {format_date(frame.index, first)}, and the {count} "
            f"earlier quarters of {_WHAT} are dropped. To keep them, build the model with "
            "sample='full'; it then needs a longer run to converge.",
            DataWarning,
        )
    return frame.iloc[first:]


def continue_quarterly(old: pd.DataFrame, monthly: pd.DataFrame, quarterly: Any) -> pd.DataFrame:
    """The frame `old` with its monthly columns continued as `monthly`, and any new quarters."""
    known = old.iloc[:, monthly.shape[1] :]
    if quarterly is None:
        return pd.concat([monthly, known.reindex(monthly.index)], axis=1).set_axis(monthly.index)
    frame = with_quarterly(monthly, quarterly, list(known.columns))
    if frame.index[0] != old.index[0]:  # quarters from before the sample
        frame = frame.loc[old.index[0] :]
    before, values = known.to_numpy(), frame.to_numpy(copy=True)
    given = values[: len(old), monthly.shape[1] :]
    differs = ~np.isclose(before, given, rtol=1e-9, atol=0) & ~np.isnan(before + given)
    for row, column in np.argwhere(differs)[:1]:
        raise ValueError(
            f"The new data change {known.columns[column]!r} in the quarter that ends in "
            f"{format_date(old.index, row)} from {before[row, column]} to {given[row, column]}. "
            "Only missing values can be filled in; use apply for revised data."
        )
    np.copyto(given, before, where=~np.isnan(before))
    if len(set(np.nonzero(~np.isnan(values[:, monthly.shape[1] :]))[0] % 3)) > 1:
        raise ValueError(
            f"The new quarters of {_WHAT} end in other months than the fitted ones. Date them as "
            "those were dated."
        )
    return pd.DataFrame(values, frame.index, old.columns)
