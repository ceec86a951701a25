"""How far apart the rows of an index are, and whether any row is missing."""

from typing import Any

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


def spacing(index: pd.Index, what: str = "the index") -> Any:
    """Return the step between sorted, distinct dates; None for a lone date without a frequency.

    Raises ValueError at a skipped period or a change of frequency.
    """
    local, freq = to_timestamps(index), index.freq
    if isinstance(index, pd.PeriodIndex):
        if (np.diff(index.asi8) == freq.n).all():
            if isinstance(freq, offsets.Week):
                return offsets.Week(freq.n, weekday=local[-1].weekday())
            return offsets.MonthBegin(months_in(freq)) if months_in(freq) else freq
    # tz_convert can leave a `freq` behind that the local dates no longer follow.
    elif freq is not None and freq.n > 0 and freq.is_on_offset(local[-1]):
        return freq
    if len(index) == 1:
        return None

    instants = index if isinstance(index, pd.DatetimeIndex) else local
    if offset := _inferred(instants):
        return offset
    # What is left has only two dates, holidays, dates in mid-month, or a fault to name.
    if np.median(np.diff(day_numbers(local))) < 1:
        _step(np.diff(instants.asi8), local, what)
        return to_offset(instants[1] - instants[0])
    return _by_month(local, what) or _by_working_day(local, what) or _by_day(local, what)


def step_of(index: pd.Index) -> Any:
    """Return the step of any dates, sorted or not; None if they have none."""
    if not is_dated(index) or len(index) == 0:
        return None
    if not (index.is_monotonic_increasing and index.is_unique):
        index = index.unique().sort_values()
    try:
        return spacing(index)
    except ValueError:
        return None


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
        gaps = np.diff(index.to_numpy())
        for at in np.flatnonzero(gaps != gaps.min())[:1] if len(gaps) else ():
            raise ValueError(
                f"The index of {what} skips {index[at] + gaps.min()}: it goes from {index[at]} to "
                f"{index[at + 1]}. Use reindex so that the gap is a missing value, or "
                "reset_index(drop=True) if the rows do follow one another."
            )
        return index
    step = spacing(index, what) if len(index) else None
    if step is None or isinstance(index, pd.PeriodIndex) or type(step) is pd.DateOffset:
        return index
    return with_freq(index, step)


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


def _by_month(local: pd.Index, what: str) -> Any:
    gaps, days = np.diff(day_numbers(local)), local.day
    # is_month_end would follow a business `freq`, so compare the days themselves.
    same_day, month_end = (days == days[0]).all(), (days == local.days_in_month).all()
    whole_weeks = (gaps == gaps[0]).all() and gaps[0] % 7 == 0
    if np.median(gaps) < 26 or (whole_weeks and not (same_day or month_end)):
        return None
    step = _step(np.diff(month_numbers(local)), local, what)
    working = not same_day and (local.day_of_week < 5).all()
    fits = {
        "MS": (days == 1).all(),
        "ME": month_end,
        "BMS": working and days.max() <= 10,
        "BME": working and days.min() >= _LATE,
    }
    for name in filter(fits.get, fits):  # pandas then names the quarters and years among them
        start = local[-1].replace(day=1).as_unit("us")
        return _inferred(pd.date_range(start, periods=13, freq=f"{step}{name}"))
    return pd.DateOffset(months=step, day=_commonest(days))


def _by_working_day(local: pd.Index, what: str) -> Any:
    dates, used = local.to_numpy().astype("datetime64[D]"), set(local.day_of_week)
    if max(used) >= 5 and (len(used) not in (5, 6) or len(local) < 20):
        return None
    mask = _WEEKDAYS if max(used) < 5 else "".join(str(int(day in used)) for day in range(7))
    gaps = np.busday_count(dates[:-1], dates[1:], weekmask=mask)
    if (gaps == 1).mean() < 0.5 or (np.diff(day_numbers(local)) == 1).all():
        return None
    _step(gaps, local, what, MAX_HOLIDAYS)
    return offsets.BDay() if mask == _WEEKDAYS else offsets.CustomBusinessDay(weekmask=mask)


def _by_day(local: pd.Index, what: str) -> Any:
    gaps = np.diff(days := day_numbers(local))
    if len(local) > 2 and 13 <= gaps.min() < gaps.max() <= 17:
        for offset in (offsets.SemiMonthBegin(), offsets.SemiMonthEnd()):
            if all(offset.is_on_offset(date) for date in local):
                return offset
    if _commonest(gaps) % 7:
        return offsets.Day(_step(gaps, local, what))
    # A holiday may move a weekly figure within its week.
    weeks = _step(np.diff((days + 3) // 7), local, what)
    return offsets.Week(weeks, weekday=_commonest(local.day_of_week))


def _commonest(numbers: Any) -> int:
    distinct, counts = np.unique(numbers, return_counts=True)
    return int(distinct[counts.argmax()])


def _step(gaps: np.ndarray, local: pd.Index, what: str, slack: int = 0) -> int:
    """Return the one size that all gaps have, or exceed by at most `slack`."""
    step = _commonest(gaps)
    odd = (gaps < step) | (gaps > step + slack) if gaps.all() else gaps == 0
    if not odd.any():
        return step
    at = int(odd.argmax())
    changes = gaps[at] and (gaps[at] % step or (gaps[at : at + 3] != step).sum() == 3)
    if changes and not at:  # where the odd spacing comes first, the offender is where it ends
        at = int(np.argmax(gaps == step))
    before, after = (str(date).removesuffix(" 00:00:00") for date in local[at : at + 2])
    if changes or not gaps[at]:
        raise ValueError(
            f"{what} has mixed frequencies: the spacing of its dates changes from {before} to "
            f"{after}. Use resample to put every series on one frequency, as in "
            "data.resample('QS').mean()."
        )
    missing, months = "", month_numbers(local[at : at + 2])
    if months[1] - months[0] == gaps[at] and (local[at + 1] - local[at]).days > 50:
        missing = f" ({local[at].to_period('M') + step} is missing)"
    raise ValueError(
        f"{what} skips a period between {before} and {after}{missing}. Use asfreq or reindex so "
        "that the gap is a missing value."
    )
