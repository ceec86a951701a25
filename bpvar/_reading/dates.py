"""The dates of a file, read together so that each settles what the others leave open."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from bpvar._reading.grid import Grid, show
from bpvar._reading.spellings import Stamp, stamp

_MONTHS_IN = {"day": 1, "month": 1, "quarter": 3, "half-year": 6, "year": 12}
_SPREADSHEET_ORIGIN = datetime(1899, 12, 30)
_YEARS_AHEAD = 15  # how far a projection with two-digit years may reach
_REWRITE = "Write the dates as 2024-01-31, 2024-01 or 2024Q1."


def parse_dates(grid: Grid, lines: dict[str, int], dayfirst: bool | None) -> dict[str, datetime]:
    """Give each distinct date cell its date. `lines` has the cells in the order of the file."""
    stamps = {}
    for text, line in lines.items():
        if (found := stamp(text)) is None:
            raise grid.error(line, f"{show(text)} is not a date. {_REWRITE}")
        stamps[text] = found
    stamps = _quarters_in_disguise(stamps)
    _check_one_unit(grid, lines, stamps)
    _check_calendar_years(grid, lines, stamps)
    short = next((text for text, s in stamps.items() if s.year < 100), None)
    whole = _with_centuries(stamps) if short else stamps

    dates = _read(grid, lines, whole, dayfirst)
    if short:
        _check_year_is_last(grid, lines, stamps, dates)
        grid.notice(
            lines[short],
            f"the years have two digits, and {show(short)} is read as {dates[short]:%Y-%m-%d}. If "
            "that is wrong, save the file with four-digit years.",
        )
    if serial := next((text for text, s in stamps.items() if s.doubt == "serial"), None):
        grid.notice(
            lines[serial],
            f"the dates are numbers, and {show(serial)} is read as Excel does, as "
            f"{dates[serial]:%Y-%m-%d}. If that is wrong, save the file with dates written out.",
        )
    return dates


def _quarters_in_disguise(stamps: dict[str, Stamp]) -> dict[str, Stamp]:
    """Read 1959:4 or 19594 as a quarter if, year after year, the count stops at four."""
    if all(s.doubt == "serial" for s in stamps.values()):
        fields = [divmod(s.day, 10) for s in stamps.values()]
    elif all(s.doubt == "part" for s in stamps.values()):
        fields = [(s.year, s.part) for s in stamps.values()]
    else:
        return stamps
    years, parts = map(set, zip(*fields, strict=True))
    if parts <= {1, 2, 3, 4} and 4 in parts and max(years) - min(years) + 1 == len(years) > 1:
        return {text: Stamp("quarter", *pair) for text, pair in zip(stamps, fields, strict=True)}
    return stamps


def _check_one_unit(grid: Grid, lines: dict[str, int], stamps: dict[str, Stamp]) -> None:
    first = next(iter(stamps))
    for text, found in stamps.items():
        if found.unit != stamps[first].unit:
            raise grid.error(
                lines[text],
                f"{show(text)} is a {found.unit}, but {show(first)} is a {stamps[first].unit}. "
                "Keep one frequency in the file, or pick series of one frequency with columns=.",
            )


def _check_calendar_years(grid: Grid, lines: dict[str, int], stamps: dict[str, Stamp]) -> None:
    if len(stamps) > 1 and all(
        s.unit == "month" and s.part == (s.year + 1) % 100 for s in stamps.values()
    ):
        first = next(iter(stamps))
        raise grid.error(
            lines[first],
            f"{show(first)} and the dates after it look like fiscal years, not months. Write "
            "each as one year, or as the day on which it starts.",
        )


def _with_centuries(stamps: dict[str, Stamp]) -> dict[str, Stamp]:
    """Complete two-digit years so that they span the least time and end in the latest century."""
    years = sorted({s.year % 100 for s in stamps.values()})
    end, _ = max(pairwise([*years, years[0] + 100]), key=lambda pair: pair[1] - pair[0])
    horizon = date.today().year + _YEARS_AHEAD
    last = horizon - (horizon - end) % 100
    return {
        text: s._replace(year=last - (last - s.year) % 100) if s.year < 100 else s
        for text, s in stamps.items()
    }


def _check_year_is_last(
    grid: Grid, lines: dict[str, int], stamps: dict[str, Stamp], dates: dict[str, datetime]
) -> None:
    """Refuse dates such as 15-01-31 that are better spaced when the year is taken to lead."""
    if len(stamps) < 3 or any(s.doubt != "order" or s.year >= 100 for s in stamps.values()):
        return
    other = [_date(Stamp("day", 2000 + s.part, s.day, s.year), False) for s in stamps.values()]
    valid = [moment for moment in other if moment]
    if len(valid) == len(other) and _distance(valid) < _distance(dates.values()):
        first = next(iter(stamps))
        raise grid.error(
            lines[first],
            f"{show(first)} may begin or end with its year. Save the file with four-digit years.",
        )


def _distance(dates: Iterable[datetime]) -> int:
    return sum(abs((after - before).days) for before, after in pairwise(dates))


def _read(
    grid: Grid, lines: dict[str, int], stamps: dict[str, Stamp], dayfirst: bool | None
) -> dict[str, datetime]:
    """Return the only reading that the calendar, the spacing or `dayfirst` allows."""
    doubtful = any(s.doubt == "order" for s in stamps.values())
    orders = [False, True] if doubtful and dayfirst is None else [bool(dayfirst)]
    readings, faults = [], []
    for order in orders:
        reading = {text: _date(s, order) for text, s in stamps.items()}
        readings.append({text: moment for text, moment in reading.items() if moment})
        faults.append([text for text, moment in reading.items() if not moment])
    if all(faults):
        fewest = min(faults, key=len)
        text, how = fewest[0], ""
        if stamps[text].doubt == "order" and any(_date(stamps[text], o) for o in (False, True)):
            leader = "day" if orders[faults.index(fewest)] else "month"
            reason = "other dates have it" if dayfirst is None else f"dayfirst={dayfirst} asks"
            how = f" with the {leader} first, as {reason}"
        raise grid.error(lines[text], f"{show(text)} is not a date in the calendar{how}.")

    valid = [reading for reading, fault in zip(readings, faults, strict=True) if not fault]
    if len(valid) == 2 and valid[0] != valid[1]:
        regular = [reading for reading in valid if _steps_by_months(reading.values())]
        if len(regular) != 1:
            text = next(text for text in stamps if valid[0][text] != valid[1][text])
            raise grid.error(
                lines[text],
                f"{show(text)} may have the day or the month first. Pass dayfirst=True for "
                f"{valid[1][text]:%Y-%m-%d} or dayfirst=False for {valid[0][text]:%Y-%m-%d}.",
            )
        valid = regular
    if doubtful:
        _check_not_half_converted(grid, lines, stamps, valid[0])
    return valid[0]


def _steps_by_months(dates: Iterable[datetime]) -> bool:
    """Say whether dates advance by a fixed number of months, past the end of a year."""
    months = np.sort([12 * moment.year + moment.month - 1 for moment in set(dates)])
    steps = np.diff(months)
    if len(steps) < 2 or months[0] // 12 == months[-1] // 12:
        return False
    return steps.min() in (1, 3, 6, 12) and bool(np.mean(steps == steps.min()) >= 0.75)


def _check_not_half_converted(
    grid: Grid, lines: dict[str, int], stamps: dict[str, Stamp], dates: dict[str, datetime]
) -> None:
    """Catch a spreadsheet that swapped day and month where it could and left the rest as text."""
    if all(s.doubt == "order" for s in stamps.values()):
        return
    rising = [dates[before] < dates[after] for before, after in pairwise(dates)]
    if len(set(rising)) > 1:
        before, after = list(pairwise(dates))[rising.index(not rising[0])]
        raise grid.error(
            lines[after],
            f"the dates are spelled in two ways, and {show(after)} is out of order after "
            f"{show(before)}. A spreadsheet may have swapped days and months. {_REWRITE}",
        )


def _date(found: Stamp, dayfirst: bool) -> datetime | None:
    """Return the start of the period, or None if the calendar has no such date."""
    part, day = found.part, found.day
    if found.doubt == "serial":
        return _SPREADSHEET_ORIGIN + timedelta(days=day)
    if found.doubt == "order" and dayfirst:
        part, day = day, part
    try:
        if found.unit == "week":
            return datetime.fromisocalendar(found.year, part, 1)
        start = datetime(found.year, (part - 1) * _MONTHS_IN[found.unit] + 1, day)
        if not found.time:
            return start
        return pd.Timestamp(f"{start:%Y-%m-%d} {found.time}").to_pydatetime(warn=False)
    except ValueError:
        return None
