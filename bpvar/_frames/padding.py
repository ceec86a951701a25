"""Empty cells that are no gaps in the data: closed days, periods not yet out, coarser series."""

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._dates.spacing import (
    MAX_HOLIDAYS,
    frequency_name,
    is_business,
    is_dated,
    regular,
    step_of,
)
from bpvar._warnings import DataWarning, warn

_RESAMPLE = {
    "weekly": "W",
    "monthly": "MS",
    "quarterly": "QS",
    "half-yearly": "6MS",
    "annual": "YS",
}


def without_weekends(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop from daily rows the one or two days of the week on which no series ever has a value."""
    if not is_dated(frame.index) or frequency_name(frame.index) != "daily":
        return frame
    known = frame.notna().to_numpy().any(axis=1)
    days = np.asarray(frame.index.day_of_week)
    closed = ~np.isin(days, days[known])
    # One empty Wednesday is a gap, unless it comes back week after week.
    weekly = (days[closed] >= 5).all() or known.sum() >= 20
    if closed.any() and len(set(days[known])) >= 5 and weekly:
        return _if_working_days(frame, ~closed)
    return frame


def holidays(frame: pd.DataFrame) -> np.ndarray:
    """Mark the cells of working-day data that lie in a short gap between two values of a series."""
    closed = np.zeros(frame.shape, dtype=bool)
    if is_business(step_of(frame.index)):
        rows = np.arange(len(frame))[:, None]
        at = pd.DataFrame(np.where(frame.notna(), rows, np.nan))
        gap = (at.bfill() - at.ffill() - 1).to_numpy()
        closed = (gap > 0) & (gap <= MAX_HOLIDAYS)
    return closed


def without_holidays(frame: pd.DataFrame, closed: np.ndarray) -> pd.DataFrame:
    """Drop the rows that `holidays` marks and in which no series has a value."""
    common = closed.any(axis=1) & frame.isna().to_numpy().all(axis=1)
    return _if_working_days(frame, ~common) if common.any() else frame


def warn_if_padded(frame: pd.DataFrame) -> None:
    """Give a DataWarning if the last rows are wholly empty, since forecasts start after them."""
    known = np.flatnonzero(frame.notna().to_numpy().any(axis=1))
    if len(known) and (empty := len(frame) - 1 - known[-1]):
        warn(
            f"The last value is at {format_date(frame.index, known[-1])}, and {empty} empty row(s) "
            f"follow. They count as missing values, which nowcast() estimates, so forecasts start "
            f"after {format_date(frame.index, -1)}. If they are only padding, cut them off with "
            "data.loc[: data.last_valid_index()].",
            DataWarning,
        )


def check_one_frequency(frame: pd.DataFrame, periods: int | None = None) -> None:
    """Refuse a column with values only every few rows, unless some lie `periods` rows apart."""
    own = frequency_name(frame.index) if is_dated(frame.index) else None
    for name, column in frame.items() if own else ():
        rows = np.flatnonzero(column.notna())
        paired = periods is not None and np.isin(rows + periods, rows).any()
        if len(rows) < 4 or np.diff(rows).min() < 2 or paired:
            continue
        if (other := frequency_name(frame.index[rows])) != own and other in _RESAMPLE:
            dated = "data.to_timestamp()" if isinstance(frame.index, pd.PeriodIndex) else "data"
            apart = (
                f"Keep data[{name!r}].dropna() apart, and give its growth to BPDDPVAR as "
                "endog_quarterly=. Or make"
                if (own, other) == ("monthly", "quarterly")
                else "Make"
            )
            raise ValueError(
                f"The data have mixed frequencies: the rows are {own}, but {name!r} is {other}. "
                f"{apart} them all {other} with {dated}.resample({_RESAMPLE[other]!r}).mean()."
            )


def _if_working_days(frame: pd.DataFrame, keep: np.ndarray) -> pd.DataFrame:
    """Return the rows to keep if they still pass for working days, and otherwise all."""
    kept = frame[keep]
    if not is_business(step_of(kept.index)):
        return frame
    return kept.set_axis(regular(kept.index, "the data"))
