"""Quarters and years as weighted sums of a model's rows."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.calendar import moments, period_keys
from bpvar._dates.parsing import any_stamp
from bpvar._dates.spacing import is_dated, last_months, months_in, step_of
from bpvar._design.panel import Panel
from bpvar._design.sample import growth_weights
from bpvar._frames.alignment import YEAR_ENDS, year_end_of
from bpvar._frames.kinds import GROWTH, LEVEL, UNKNOWN, measure_of, span_of

PERIOD_NAMES = {1: "month", 3: "quarter", 12: "year"}
_RAGGED_MONTHS = 12  # a series that ended earlier has been discontinued, and is not just late


def months_per_row(index: pd.Index) -> int:
    """The months between rows; 0 if they have no dates or are not whole months apart."""
    return months_in(step_of(index))


def row_labels(data: Panel) -> list[str]:
    """What each series' values are, for an axis."""
    period = PERIOD_NAMES.get(months_per_row(data.endog.index), "period")

    def label(kind: str) -> str:
        if kind in (LEVEL, UNKNOWN):
            return "Level" if kind == LEVEL else "Value"
        return (f"{kind} per {period}" if span_of(kind) == 1 else f"{kind} {period}s").capitalize()

    return [label(kind) for kind in data.kinds]


class Measure(NamedTuple):
    """What is asked of quarters or years."""

    months: int
    yoy: bool = False
    annualize: bool = False

    def weights(self, per_row: int, kind: str, name: Hashable) -> np.ndarray:
        """A period's value as weights on the rows up to its last. They are symmetric."""
        if kind == UNKNOWN:
            raise ValueError(
                f"The {PERIOD_NAMES[self.months]}s of {name!r} depend on what it measures. "
                "bpvar.growth records that, but join, concat and arithmetic lose the record. Give "
                f"kinds={{{name!r}: 'growth'}} or kinds={{{name!r}: 'level'}} in BPDDPVAR, or "
                "without a new fit in get_forecast."
            )
        if kind == LEVEL:
            return np.full(self.months // per_row, per_row / self.months)
        length, apart = (3, 12) if self.yoy else (self.months, self.months)
        if apart // per_row % span_of(kind):
            raise ValueError(
                f"{name!r} is {kind} periods, which does not add up to a {PERIOD_NAMES[apart]}. "
                "Fit growth over one period, or average the paths of forecast.to_levels(levels)."
            )
        return growth_weights(length // per_row, apart // per_row, span_of(kind))

    def reported(self, values: Any, kind: str) -> Any:
        """Sums under `weights` in the units asked for. An annual rate of growth compounds."""
        if not self.annualize or self.yoy or self.months == 12 or kind == LEVEL:
            return values
        if measure_of(kind) == GROWTH:
            return 100 * np.expm1(np.minimum(4 * values / 100, 200))
        return 4 * values

    def label(self, kind: str) -> str:
        """What the values are, for an axis."""
        if kind == LEVEL:
            return f"Average over the {PERIOD_NAMES[self.months]}"
        what = measure_of(kind).capitalize()
        if self.yoy:
            return f"{what} over four quarters"
        if self.months == 12:
            return f"{what} of the year's average"
        return f"{what} at an annual rate" if self.annualize else f"{what} per quarter"


def year_end(data: Panel) -> int:
    """The month, from 1 to 12, in which the user's years end."""
    if not data.n_quarterly:
        return year_end_of(data.endog.index) if months_per_row(data.endog.index) == 3 else 12
    published = data.endog.iloc[:, -1].notna().to_numpy()
    month = int(last_months(data.endog.index)[published][-1]) % 12 + 1
    return data.year_end if (data.year_end - month) % 3 == 0 else month % 3 or 12


def periods_of(data: Panel, dates: pd.Index, months: int) -> pd.PeriodIndex:
    """The quarters or years, fiscal if the data's are, that hold some of the model's rows."""
    ends = last_months(dates, months_per_row(data.endog.index))
    freq = f"{'Q' if months == 3 else 'Y'}-{YEAR_ENDS[year_end(data) - 1]}"
    return pd.PeriodIndex.from_ordinals(ends - 12 * 1970, freq="M").asfreq(freq)


def whole_periods(data: Panel, future: pd.Index, months: int) -> pd.Series:
    """The last row of each quarter or year that ends in the sample or the `future`.

    Rows count from the first of the lags.
    """
    dates, per_row = data.endog.index.append(future), months_per_row(data.endog.index)
    if per_row not in (1, 3):
        raise ValueError(
            "Quarters and years need a model of monthly or quarterly data with dates. For other "
            "rows, average forecast.paths."
        )
    last = np.flatnonzero((last_months(dates, per_row) + 1 - year_end(data)) % months == 0)
    return pd.Series(last, periods_of(data, dates, months)[last])


def longer_period(label: Any, data: Panel) -> pd.DatetimeIndex | None:
    """The first and last moments of a label that spans several rows, or is a fiscal period."""
    index = data.endog.index
    if isinstance(label, Integral) and 1500 <= int(label) < 2260:
        label = str(label)
    if isinstance(label, str) and (not (found := any_stamp(label)) or found.doubt == "excel"):
        return None
    if not isinstance(label, str | pd.Period) or not is_dated(index):
        return None
    if (month := year_end(data)) != 12:
        ends = moments(label, pd.period_range("2000", periods=2, freq=f"Q-{YEAR_ENDS[month - 1]}"))
        if months_between(ends) >= 3:
            return ends
    ends = moments(label, index)
    return ends if np.ptp(period_keys(ends, index)) else None


def months_between(ends: pd.DatetimeIndex) -> int:
    """The length of a period, from its first and last moments."""
    return round((ends[1] - ends[0]).days / 30.4)


def last_published(data: Panel) -> np.ndarray:
    """The row of each series' last value, counted from the first of the lags."""
    return len(data.endog) - 1 - data.endog.notna().to_numpy()[::-1].argmax(axis=0)


def first_open_row(data: Panel) -> int:
    """The first row of the ragged edge, counted from the first of the lags."""
    late = len(data.endog) - 1 - last_published(data)
    recent = late * (months_per_row(data.endog.index) or 1) <= _RAGGED_MONTHS
    return len(data.endog) - int(late[recent].max(initial=0))
