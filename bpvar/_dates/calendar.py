"""Finding, matching, extending and printing the dates of an index."""

import datetime
import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._dates.parsing import MONTHS_IN, any_stamp, are_years, parse_index
from bpvar._dates.spacing import (
    day_numbers,
    is_dated,
    is_intraday,
    last_months,
    month_numbers,
    months_in,
    spacing,
    step_of,
    to_timestamps,
    with_freq,
)

_DATE_TYPES = (str, datetime.date, np.datetime64, pd.Period)


def future_index(index: pd.Index, steps: Any) -> pd.Index:
    """Return the labels that follow `index`.

    Parameters
    ----------
    index : Index
        The sample's dates, periods or integers, oldest first.
    steps : int, str, Timestamp, Period or date
        How many labels, or the last one. A coarser date, such as "2021" for monthly data,
        means through its end.
    """
    if not isinstance(steps, _DATE_TYPES):
        count = _limits.count("steps", steps, 1, _limits.MAX_ROWS)
        if are_years(index) or months_in(step_of(index)):
            year = index[-1].year if is_dated(index) else index[-1]
            if year <= count <= year + 100:
                raise ValueError(
                    f'{count} could be a year or a number of periods. For the year, write "{count}"'
                    ". For that many periods, give the date of the last."
                )
        return following(index, count)
    end = _span(index, steps)[1]
    count, most = 1, min(_limits.MAX_STEPS, _room(index))
    while period_keys(future := following(index, count), index)[-1] < end:
        if count == most:
            raise ValueError(
                f"The end date {steps} is more than {most:,} periods after the sample, which ends "
                f"at {format_date(index, -1)}. Give an earlier one."
            )
        count = min(8 * count, most)
    count = int((period_keys(future, index) <= end).sum())
    if count == 0:
        raise ValueError(
            f"The end date {steps} is not after the sample, which ends at "
            f"{format_date(index, -1)}. Give {format_date(future, 0)} or later, or a number "
            "of steps."
        )
    return future[:count]


def following(index: pd.Index, count: int) -> pd.Index:
    """Return the next `count` dates, periods or integers."""
    if not is_dated(index):
        gap = int(index[-1] - index[-2]) if len(index) > 1 else 1
        return int(index[-1]) + gap * pd.RangeIndex(1, count + 1, name=index.name)
    periods = isinstance(index, pd.PeriodIndex)
    if periods and (np.diff(index.asi8) == index.freq.n).all():
        return pd.period_range(index[-1] + 1, periods=count, name=index.name)
    if (step := spacing(index)) is None:
        raise ValueError(
            f"The one date {format_date(index, 0)} does not tell the frequency. "
            "Set it with asfreq, or use a PeriodIndex."
        )
    if count > (room := _room(index)):
        raise ValueError(
            f"{count:,} periods after {format_date(index, -1)} would pass the end of the calendar. "
            f"Ask for at most {room:,}, or use rows without dates."
        )
    start = (index if is_intraday(step) and not periods else to_timestamps(index))[-1]
    if not step.is_on_offset(start):  # a holiday moved it within its month or week
        back = start.day - 1 if months_in(step) else start.weekday()
        start = step.rollforward(start - pd.Timedelta(days=back))
    # Nanoseconds last only until 2262.
    unit = "us" if start.unit == "ns" and not start.nanosecond else start.unit
    dates = pd.date_range(start.as_unit(unit), periods=count + 1, freq=step, unit=unit)
    dates = dates[1:].rename(index.name)
    if periods:
        return dates.to_period(index.freq)
    if index.tz is not None and dates.tz is None:
        dates = _localize(dates, index.tz)
    return with_freq(dates.as_unit(index.unit) if dates[-1].year < 2262 else dates, step)


def locate(index: pd.Index, key: Any, side: str = "left") -> int:
    """Return the position of the row whose period holds the date `key`.

    Parameters
    ----------
    index : Index
        Dates, periods or integers, oldest first.
    key : str, Timestamp, Period, date or int
        An int is a position among dates (negative from the end) and a label among integers.
    side : {"left", "right"}
        Whether a key that spans several rows gives the first or the last. A holiday gives the
        next row for "left" and the previous one for "right".
    """
    _checks.choice("side", side, ("left", "right"))
    if isinstance(key, bool) or not isinstance(key, (Integral, *_DATE_TYPES)):
        raise TypeError(f"A date must be a string, Timestamp, Period, date or int, not {key!r}.")
    if isinstance(key, Integral) and is_dated(index):
        if not -len(index) <= int(key) < len(index):
            raise ValueError(
                f"Position {key} is outside the sample of {len(index)} rows, "
                f'from {format_span(index)}. Give a year as a string, such as "2009".'
            )
        return int(key) % len(index)
    first, last = _span(index, key)
    keys = period_keys(index, index)
    if last < keys[0] or first > keys[-1]:
        raise ValueError(f"{key} is outside the sample, which runs from {format_span(index)}.")
    if side == "left":
        return int(np.searchsorted(keys, first, side="left"))
    return int(np.searchsorted(keys, last, side="right")) - 1


def format_date(index: pd.Index, position: int, like: pd.Index | None = None) -> str:
    """Return a short label for one row, such as 2009-03, 1975Q1 or 2012-02-16.

    It is as precise as the frequency of `like`, by default the index's own. A fiscal quarter that
    is dated by its end is called by its last month.
    """
    label, like = index[position], index if like is None else like
    if not isinstance(index, pd.DatetimeIndex) or label is pd.NaT:
        return str(label)
    months = months_in(step := step_of(like))
    if months and months % 12 == 0:
        return str(label.year)
    if months and months % 3 == 0 and not _fiscal_lead(like):
        return f"{label.year}Q{label.quarter}"
    if months:
        return f"{label.year}-{label.month:02d}"
    if is_intraday(step):
        return str(label.tz_localize(None)).removesuffix(":00")
    return str(label.date())


def format_span(index: pd.Index) -> str:
    """Return the first and the last date, or the only one."""
    return " to ".join(dict.fromkeys(format_date(index, row) for row in (0, -1)))


def period_keys(dates: pd.Index, like: pd.Index) -> np.ndarray:
    """Number `dates` by the periods of `like`, so that any forms of a period compare equal."""
    if not is_dated(dates):
        return np.asarray(dates, dtype=np.int64)
    if isinstance(like, pd.PeriodIndex) and like.freq.rule_code[0] in "YQW":
        if dates.dtype == like.dtype:
            return dates.asi8
        return to_timestamps(dates).to_period(like.freq).asi8
    step = step_of(like)
    local = to_timestamps(dates)
    if months := months_in(step):
        return (month_numbers(local) + _fiscal_lead(like)) // months
    if isinstance(step, pd.offsets.Week):
        return (day_numbers(local) + 3) // 7
    if not is_intraday(step):
        return day_numbers(local)
    if (zone := getattr(like, "tz", None)) is not None:
        aware = getattr(dates, "tz", None) is not None
        local = dates if aware else _localize(local, zone)
    return local.as_unit("ns" if step.rule_code == "ns" else "us").asi8


def moments(key: Any, like: pd.Index | None = None) -> pd.DatetimeIndex:
    """Return the first and last moments of a date. Text means what it does among `like`."""
    if isinstance(key, str):
        key = _period_of(key.strip(), like)
    if pd.isna(key):
        raise ValueError("The date is missing (NaT).")
    if isinstance(key, pd.Period):
        return pd.DatetimeIndex([key.start_time, key.end_time.floor("us")])
    return pd.DatetimeIndex([pd.Timestamp(key)] * 2)


def _period_of(text: str, like: pd.Index | None) -> pd.Period | pd.Timestamp:
    if re.fullmatch(r"\d{4}(:0?|\.)[1-4]", text) and months_in(step_of(like)) == 3:
        text = f"{text[:4]}Q{text[-1]}"
    if not (found := any_stamp(text)) or found.doubt == "excel":
        raise ValueError(f'Cannot read {text!r} as a date. Write it like "2009-03" or "2009Q1".')
    start = parse_index([text], "the date argument")[0]
    if found.time:
        return start
    code = {"year": "Y", "quarter": "Q", "week": "W", "day": "D"}.get(found.unit)
    if isinstance(like, pd.PeriodIndex) and like.freqstr[0] in "YQ" and code in ("Y", "Q"):
        # An index of fiscal years or quarters prints 2005Q1 for a quarter of its own year 2005.
        return pd.Period(str(start.to_period(code)), freq=code + like.freqstr[1:])
    return start.to_period(code or f"{MONTHS_IN[found.unit]}M")


def _fiscal_lead(index: pd.Index) -> int:
    """Return by how many months quarterly dates end before the calendar's quarters."""
    if not isinstance(index, pd.DatetimeIndex) or months_in(step_of(index)) != 3:
        return 0
    return 2 - int(last_months(index, 3)[0]) % 3


def _localize(dates: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    summer = np.ones(len(dates), dtype=bool)
    return dates.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def _room(index: pd.Index) -> int:
    """Return about how many periods can follow before the calendar of pandas ends."""
    if not isinstance(index, pd.DatetimeIndex) or (step := step_of(index)) is None:
        return _limits.MAX_ROWS
    # Time zones, and steps that Python's own dates carry out, end in the year 9999.
    plain = index.tz is None and type(step) is not pd.DateOffset
    years = (290_000 if plain else 9998) - index[-1].year
    if months := months_in(step):
        return max(12 * years // months, 1)
    last = to_timestamps(index)[-1]
    return max(int(365 * years * 86400 / (last + 10 * step - last).total_seconds() * 10), 1)


def _span(index: pd.Index, key: Any) -> tuple[int, int]:
    """Return the period keys of the first and last moments that `key` stands for."""
    if not is_dated(index):
        if isinstance(key, Integral) or (isinstance(key, str) and key.strip().isdecimal()):
            return int(key), int(key)
        if not are_years(index):
            raise ValueError(
                f"Cannot find the date {key}: the rows have no dates, but are numbered "
                f"from {format_span(index)}. Give a number."
            )
        ends = moments(key)
        return int(ends[0].year), int(ends[1].year)
    first, last = period_keys(moments(key, index), index)
    # A calendar quarter or year stands for the fiscal quarters that end in it.
    return int(first), int(last) - bool(last > first and _fiscal_lead(index))
