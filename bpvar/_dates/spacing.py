"""How far apart the rows of an index are, and whether any row is missing."""

from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

# The most working days in a row that count as holidays: enough for a lunar new year.
MAX_HOLIDAYS = 8

_LATE = 22  # the earliest that holidays put the last working day of a month
_WEEKDAYS = "1111100"
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
# A frequency, and the fewest and most days between two of its dates.
FREQUENCIES = {
    "intraday": (0, 0.9),
    "daily": (0.9, 4),
    "weekly": (6, 8),
    "monthly": (26, 35),
    "quarterly": (85, 96),
    "half-yearly": (177, 188),
    "annual": (360, 371),
}


class Spacing(NamedTuple):
    """The step between rows, and the last row's local date, moved onto that step's grid."""

    offset: Any
    anchor: pd.Timestamp


def is_dated(index: pd.Index) -> bool:
    """Tell whether the index holds dates or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def to_timestamps(index: pd.Index) -> pd.Index:
    """Return local dates without a time zone (periods by their start); integers unchanged."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        return index.tz_localize(None)
    return index


def month_numbers(dates: pd.Index) -> np.ndarray:
    """Return the months since January of year 0."""
    return np.asarray(dates.year, dtype=np.int64) * 12 + np.asarray(dates.month) - 1


def last_months(index: pd.Index, length: int | None = None) -> np.ndarray:
    """Return the month number in which each period of `length` months ends, by default its step.

    Periods, and dates at the end of a month, say where they end, so they may be fiscal. Any other
    date stands for the calendar period that holds it.
    """
    months = month_numbers(to_timestamps(index))
    if isinstance(index, pd.PeriodIndex) and length in (None, months_in(index.freq)):
        return months + max(months_in(index.freq), 1) - 1
    if isinstance(index, pd.DatetimeIndex) and (index.day >= _LATE).all():
        return months
    length = length or months_in(step_of(index)) or 1
    return months // length * length + length - 1


def day_numbers(dates: pd.Index) -> np.ndarray:
    """Return the days since 1970-01-01 of dates without a time zone."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def months_in(offset: Any) -> int:
    """Return the length of a step in months; 0 if it is not a whole number of them."""
    if offset is None:
        return 0
    if type(offset) is pd.DateOffset:
        return offset.n * (offset.kwds.get("months", 0) + 12 * offset.kwds.get("years", 0))
    return offset.n * _MONTHS_IN.get(offset.rule_code.lstrip("CB")[:1], 0)


def is_business(offset: Any) -> bool:
    """Tell whether the step is one working day, so that holidays may be left out."""
    return isinstance(offset, offsets.BusinessDay) and offset.n == 1


def is_intraday(offset: Any) -> bool:
    """Tell whether the step is counted in hours or less."""
    return isinstance(offset, offsets.Tick | offsets.BusinessHour) and offset.rule_code != "D"


def spacing(index: pd.Index, what: str = "the index") -> Spacing | None:
    """Return the spacing of sorted, distinct dates; None for a lone date without a frequency.

    Raises ValueError at a skipped period or a change of frequency.
    """
    local = to_timestamps(index)
    if isinstance(index, pd.PeriodIndex):
        if (np.diff(index.asi8) == index.freq.n).all():
            return _period_spacing(index.freq, local[-1])
    # tz_convert can leave a `freq` behind that the local dates no longer follow.
    elif index.freq is not None and index.freq.n > 0 and index.freq.is_on_offset(local[-1]):
        return Spacing(index.freq, local[-1])
    if len(index) == 1:
        return None

    instants = index if isinstance(index, pd.DatetimeIndex) else local
    if offset := _inferred(instants):
        return Spacing(offset, local[-1])
    # What is left has only two dates, holidays, dates in mid-month, or a fault to name.
    gaps = np.diff(day_numbers(local))
    if np.median(gaps) < 1:
        _step(np.diff(instants.asi8), local, what)
        return Spacing(to_offset(instants[1] - instants[0]), local[-1])
    if (gaps == 0).any():
        _mixed(local, int(np.argmax(gaps == 0)), what)
    return _by_month(local, what) or _by_working_day(local, what) or _by_day(local, what)


def step_of(index: pd.Index) -> Any:
    """Return the step of any dates, sorted or not; None if they have none."""
    if not is_dated(index) or len(index) == 0:
        return None
    if not (index.is_monotonic_increasing and index.is_unique):
        index = index.unique().sort_values()
    try:
        found = spacing(index)
    except ValueError:
        return None
    return found.offset if found else None


def frequency_name(index: pd.Index) -> str | None:
    """Name the usual spacing of sorted dates, which a single date does not have."""
    if len(index) < 2:
        return None
    gaps = np.sort(np.diff(to_timestamps(index).to_numpy()))
    usual = gaps[(len(gaps) - 1) // 2] / np.timedelta64(1, "D")
    return next((name for name, (a, b) in FREQUENCIES.items() if a <= usual <= b), "irregular")


def regular(index: pd.Index, what: str) -> pd.Index:
    """Check that no row of a sorted index is skipped, and set `freq` where one fits."""
    if not is_dated(index):
        _check_integers(index, what)
        return index
    found = spacing(index, what) if len(index) else None
    if found is None or isinstance(index, pd.PeriodIndex) or type(found.offset) is pd.DateOffset:
        return index
    return with_freq(index, found.offset)


def with_freq(index: pd.DatetimeIndex, offset: Any) -> pd.DatetimeIndex:
    """Return the index with that `freq` if its dates conform, else with none."""
    if index.freq == offset:
        return index
    try:
        return pd.DatetimeIndex(index.copy(deep=True), freq=offset)
    except Exception:  # with pytz, a clash with daylight saving is not a ValueError
        return pd.DatetimeIndex(index, freq=None)


def _inferred(dates: pd.DatetimeIndex) -> Any:
    """Return the frequency that pandas finds, unless it may be a chance run of equal months."""
    offset = pd.DatetimeIndex(pd.DatetimeIndex(dates, freq=None), freq="infer").freq
    if isinstance(offset, offsets.QuarterBegin | offsets.BQuarterBegin):  # QS-OCT is plain QS
        return type(offset)(offset.n, startingMonth=(offset.startingMonth - 1) % 3 + 1)
    if isinstance(offset, offsets.Tick) and pd.Timedelta(offset) % pd.Timedelta(days=1):
        return offset
    short = offset and offset.rule_code[:2] in ("B", "D", "W-") and (dates[1] - dates[0]).days < 26
    return offset if short or months_in(offset) else None


def _period_spacing(freq: Any, last: pd.Timestamp) -> Spacing:
    if months_in(freq):
        return Spacing(offsets.MonthBegin(months_in(freq)), last)
    if isinstance(freq, offsets.Week):
        return Spacing(offsets.Week(freq.n, weekday=last.weekday()), last)
    return Spacing(freq, last)


def _check_integers(index: pd.Index, what: str) -> None:
    gaps = np.diff(index.to_numpy())
    if len(gaps) and (gaps != gaps.min()).any():
        at = int(np.argmax(gaps != gaps.min()))
        raise ValueError(
            f"The index of {what} skips {index[at] + gaps.min()}: it goes from {index[at]} to "
            f"{index[at + 1]}. Use reindex so that the gap is a missing value, or "
            "reset_index(drop=True) if the rows do follow one another."
        )


def _by_month(local: pd.Index, what: str) -> Spacing | None:
    gaps = np.diff(day_numbers(local))
    same_day = (local.day == local.day[0]).all()
    # is_month_end would follow a business `freq`, so compare the days themselves.
    month_end = (local.day == local.days_in_month).all()
    whole_weeks = (gaps == gaps[0]).all() and gaps[0] % 7 == 0
    if np.median(gaps) < 26 or (whole_weeks and not (same_day or month_end)):
        return None
    step = _step(np.diff(month_numbers(local)), local, what)
    last = local[-1]
    if same_day and last.day == 1:
        name = "MS"
    elif month_end:
        name = "ME"
    elif not same_day and (local.day <= 10).all() and (local.day_of_week < 5).all():
        name = "BMS"
    elif not same_day and (local.day >= _LATE).all() and (local.day_of_week < 5).all():
        name = "BME"
    else:
        day = int(np.bincount(local.day).argmax())
        return Spacing(pd.DateOffset(months=step, day=day), last)
    anchor = to_offset(name).rollforward(last.replace(day=1))
    regular = pd.date_range(anchor, periods=13, freq=f"{step}{name}", unit="us")
    return Spacing(_inferred(regular), anchor)


def _by_working_day(local: pd.Index, what: str) -> Spacing | None:
    days = day_numbers(local)
    used = set(local.day_of_week)
    if max(used) < 5:
        mask = _WEEKDAYS
    elif len(used) in (5, 6) and len(local) >= 20:
        mask = "".join("1" if day in used else "0" for day in range(7))
    else:
        return None
    dates = days.astype("datetime64[D]")
    gaps = np.busday_count(dates[:-1], dates[1:], weekmask=mask)
    if (gaps == 1).mean() < 0.5 or (np.diff(days) == 1).all():
        return None
    for at in np.flatnonzero(gaps > MAX_HOLIDAYS + 1)[:1]:
        _irregular(gaps, int(at), 1, local, what)
    offset = offsets.BDay() if mask == _WEEKDAYS else offsets.CustomBusinessDay(weekmask=mask)
    return Spacing(offset, local[-1])


def _by_day(local: pd.Index, what: str) -> Spacing:
    days, last = day_numbers(local), local[-1]
    gaps = np.diff(days)
    if len(local) > 2 and 13 <= gaps.min() < gaps.max() <= 17:
        for offset in (offsets.SemiMonthBegin(), offsets.SemiMonthEnd()):
            if all(offset.is_on_offset(date) for date in local):
                return Spacing(offset, last)
    if _commonest(gaps) % 7:
        return Spacing(offsets.Day(_step(gaps, local, what)), last)
    # A holiday may move a weekly figure within its week.
    weeks = _step(np.diff((days + 3) // 7), local, what)
    weekday = int(np.bincount(local.day_of_week).argmax())
    anchor = last + pd.Timedelta(days=weekday - last.weekday())
    return Spacing(offsets.Week(weeks, weekday=weekday), anchor)


def _commonest(gaps: np.ndarray) -> int:
    sizes, counts = np.unique(gaps, return_counts=True)
    return int(sizes[counts.argmax()])


def _step(gaps: np.ndarray, local: pd.Index, what: str) -> int:
    """Return the one size that all gaps have."""
    if (gaps == 0).any():
        _mixed(local, int(np.argmax(gaps == 0)), what)
    step = _commonest(gaps)
    for at in np.flatnonzero(gaps != step)[:1]:
        _irregular(gaps, int(at), step, local, what)
    return step


def _irregular(gaps: np.ndarray, at: int, step: int, local: pd.Index, what: str) -> NoReturn:
    run = gaps[at : at + 3]
    if gaps[at] % step or (len(run) == 3 and (run != step).all()):
        # Where the odd spacing comes first, the offender is the date at which it ends.
        _mixed(local, at or int(np.argmax(gaps == step)), what)
    missing = ""
    months = month_numbers(local[at : at + 2])
    if months[1] - months[0] == gaps[at] and (local[at + 1] - local[at]).days > 50:
        year, month = divmod(int(months[0]) + step, 12)
        missing = f" ({year}-{month + 1:02d} is missing)"
    raise ValueError(
        f"{what} skips a period between {_text(local[at])} and {_text(local[at + 1])}{missing}. "
        "Use asfreq or reindex so that the gap is a missing value."
    )


def _mixed(local: pd.Index, at: int, what: str) -> NoReturn:
    raise ValueError(
        f"{what} has mixed frequencies: the spacing of its dates changes from "
        f"{_text(local[at])} to {_text(local[at + 1])}. Use resample to put every series on "
        "one frequency, as in data.resample('QS').mean()."
    )


def _text(date: pd.Timestamp) -> str:
    return str(date).removesuffix(" 00:00:00")
