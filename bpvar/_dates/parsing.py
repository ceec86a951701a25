"""Row labels, as people write them, turned into dates, periods or integers."""

import datetime
import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.spacing import is_dated, step_of

_YEAR = re.compile(r"(?P<year>[12]\d{3})")
_QUARTERS = (
    re.compile(r"(?P<year>\d{4})[-\s:/]?Q(?P<quarter>[1-4])", re.I),
    re.compile(r"Q(?P<quarter>[1-4])[-\s:/]?(?P<year>\d{4})", re.I),
)
_MONTHS = (
    re.compile(r"(?P<year>\d{4})(?:[-/]|[-\s:]?M)(?P<month>0?[1-9]|1[0-2])", re.I),
    re.compile(r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>\d{4})"),
    re.compile(r"(?P<year>1[7-9]\d\d|2[01]\d\d)(?P<month>0[1-9]|1[0-2])"),
)
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?([T\s].*)?|[12]\d{7}")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(\s.*)?")
_SHORT_YEAR = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d|(\d\d?[-\s])?[A-Za-z]{3}[-\s]\d\d")
_GLUED_MONTH = re.compile(r"^(\d{4})([A-Za-z]{3})$")  # the ECB's 1999Feb
_MONTH_NAME = re.compile(r"(?=.*\d{4}).*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*", re.I)


def whole_period(text: str) -> tuple[int, int, str] | None:
    """Return the year, first month and frequency of text naming a year, quarter or month."""
    if match := _YEAR.fullmatch(text):
        return int(match["year"]), 1, "Y"
    for pattern in _QUARTERS:
        if match := pattern.fullmatch(text):
            return int(match["year"]), 3 * int(match["quarter"]) - 2, "Q"
    for pattern in _MONTHS:
        if match := pattern.fullmatch(text):
            return int(match["year"]), int(match["month"]), "M"
    return None


def looks_like_date(value: Any) -> bool:
    """Tell whether a cell is a date or text shaped like one; bare digits are not."""
    if isinstance(value, datetime.date | np.datetime64 | pd.Period):
        return True
    if not isinstance(value, str) or value.strip().isdigit():
        return False
    text = value.strip()
    patterns = (_YEAR_FIRST, _YEAR_LAST, _SHORT_YEAR, _MONTH_NAME)
    return whole_period(text) is not None or any(p.fullmatch(text) for p in patterns)


def are_years(index: pd.Index) -> bool:
    """Tell whether an integer index could be calendar years."""
    return index.dtype.kind in "iu" and len(index) > 0 and 1500 < index.min() <= index.max() < 2260


def parse_index(labels: Any, what: str) -> pd.Index:
    """Return labels, in their order, as a DatetimeIndex, a PeriodIndex or integers."""
    if isinstance(labels, pd.MultiIndex):
        if labels.nlevels > 1:
            raise ValueError(
                f"{what} has a MultiIndex on its rows. Use unstack or droplevel to get one row "
                "per date and one column per series."
            )
        labels = labels.get_level_values(0)
    index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if index.hasnans:
        raise ValueError(
            f"{what} has no date (NaT) at row {int(np.argmax(index.isna()))}, counting from 0. "
            "Fill in the date or drop the row."
        )
    if is_dated(index) or isinstance(index, pd.RangeIndex) or len(index) == 0:
        return index
    values = index.tolist()
    if all(isinstance(value, pd.Period) for value in values):
        parsed = _from_periods(values, what)
    elif all(isinstance(value, datetime.date | np.datetime64) for value in values):
        parsed = _from_timestamps([pd.Timestamp(value) for value in values])
    elif all(isinstance(v, Real) and float(v).is_integer() for v in values):
        parsed = _from_integers([int(value) for value in values], what)
    else:
        parsed = _from_text([str(value).strip() for value in values], what)
    return parsed.rename(index.name)


def _from_periods(values: list[pd.Period], what: str) -> pd.Index:
    for value in values:
        if value.freq != values[0].freq:
            raise _mixed(values[0], value, what)
    return pd.PeriodIndex(values)


def _from_timestamps(values: list[pd.Timestamp]) -> pd.Index:
    if len({str(value.tz) for value in values}) == 1:
        return pd.DatetimeIndex(values)
    # Offsets that change with daylight saving name no zone; keep the dates that were meant.
    if len({value.time() for value in values}) == 1:
        return pd.DatetimeIndex([value.tz_localize(None) for value in values])
    return pd.to_datetime(values, utc=True)


def _from_integers(values: list[int], what: str) -> pd.Index:
    texts = [str(value) for value in values]
    if all(_MONTHS[-1].fullmatch(text) for text in texts):
        return _from_text(texts, what)
    if all(17000101 <= value <= 21991231 for value in values):
        dates = pd.to_datetime(texts, format="%Y%m%d", errors="coerce")
        if not dates.hasnans:
            return dates
    return pd.Index(values, dtype=np.int64)


def _from_text(texts: list[str], what: str) -> pd.Index:
    periods = [period for text in texts if (period := whole_period(text))]
    if len(periods) == len(texts):
        for text, period in zip(texts, periods, strict=True):
            if period[2] != periods[0][2]:
                raise _mixed(texts[0], text, what)
        return pd.to_datetime([f"{year}-{month:02d}-01" for year, month, _ in periods])
    if all(text.isdecimal() for text in texts):
        return _from_integers([int(text) for text in texts], what)
    if all(_YEAR_LAST.fullmatch(text) for text in texts):
        return _day_or_month_first(texts, what)
    return _from_timestamps([_timestamp(text, what) for text in texts])


def _timestamp(text: str, what: str) -> pd.Timestamp:
    if _SHORT_YEAR.fullmatch(text):
        raise _unreadable(text, what, "its century is not given")
    if _YEAR_FIRST.fullmatch(text) or _MONTH_NAME.fullmatch(text) or whole_period(text):
        try:
            return pd.Timestamp(_GLUED_MONTH.sub(r"\1 \2", text))
        except ValueError:
            pass
    raise _unreadable(text, what, "it is not a date, or not written like the others")


def _day_or_month_first(texts: list[str], what: str) -> pd.Index:
    """Take the reading that gives valid dates; if both do, the one that is evenly spaced."""
    readings, failures = [], []
    for template in (r"\3-\1-\2\4", r"\3-\2-\1\4"):
        ordered = [_YEAR_LAST.sub(template, text) for text in texts]
        dates = pd.to_datetime(ordered, format="ISO8601", errors="coerce")
        if dates.hasnans:
            failures.append(int(np.argmax(dates.isna())))
        else:
            readings.append(dates)
    if not readings:
        raise _unreadable(texts[max(failures)], what, "it is not written like the others")
    if len(readings) == 1 or readings[0].equals(readings[1]):
        return readings[0]
    even = [dates for dates in readings if step_of(dates) is not None]
    if len(even) == 1:
        return even[0]
    text = texts[int(np.argmax(readings[0] != readings[1]))]
    raise ValueError(
        f"The date {text!r} in {what} is ambiguous: the day or the month could come first. "
        "Convert the dates with pd.to_datetime(..., dayfirst=True) or dayfirst=False."
    )


def _unreadable(text: str, what: str, cause: str) -> ValueError:
    return ValueError(
        f"Cannot read the label {text!r} in {what}: {cause}. Convert the labels with "
        "pd.to_datetime(..., format=...), or use reset_index(drop=True) for undated rows."
    )


def _mixed(first: Any, other: Any, what: str) -> ValueError:
    return ValueError(
        f"{what} has mixed frequencies: {other} is not the same kind of period as {first}. "
        "Use resample to put every series on one frequency."
    )
