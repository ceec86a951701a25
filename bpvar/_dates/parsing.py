"""Text to dates: the words and spellings of one date, and what only a whole column settles."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.spacing import is_dated, month_numbers, step_of
from bpvar._warnings import DataWarning, warn

_YEARS_AHEAD = 15  # how far a projection with two-digit years may reach
_REWRITE = "Write the dates as 2024-01-31, 2024-01 or 2024Q1."
# Not NFKC, which would turn a raised footnote mark into one more digit.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), ord(" "))
_PLAIN |= dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), ord("-"))
_PLAIN[0x2019] = ord("'")


def plain(text: str) -> str:
    """Replace full-width characters and typographic spaces and dashes by their ASCII twins."""
    return text if text.isascii() else text.translate(_PLAIN)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Reduce a label to lower-case words without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", letters))


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text, in which an underscore joins those of a phrase."""
    return frozenset(word.replace("_", " ") for word in text.split())


YEAR = word_set("year yr annee an jahr ano anno jaar")
MONTH = word_set("month mois monat mes mese maand")
QUARTER = word_set("quarter qtr trimestre quartal kwartaal")
DAY = word_set("day jour tag dia giorno dag")
PERIOD = word_set("period periode periodo")
CALENDAR = YEAR | MONTH | QUARTER | DAY | PERIOD
DATE = CALENDAR | word_set(
    "date dates datum fecha data time zeit zeitraum datetime timestamp week obs time_period "
    "observation_date sasdate ref_date yyyymm"
)


_MONTHS = [
    line.split()
    for line in (
        "january janvier januar janner enero gennaio janeiro januari",
        "february fevrier februar febrero febbraio fevereiro februari",
        "march mars marz maerz mrz marzo marco maart mrt",
        "april avril abril aprile",
        "may mai mayo maggio maio mei",
        "june juin juni junio giugno junho",
        "july juillet juli julio luglio julho",
        "august aout agosto augustus",
        "september septembre septiembre settembre setembro",
        "october octobre oktober octubre ottobre outubro",
        "november novembre noviembre novembro",
        "december decembre dezember diciembre dicembre dezembro",
    )
]


@lru_cache(maxsize=1024)
def month_number(name: str) -> int | None:
    """Return the month that a name, or three or more of its first letters, stands for."""
    start = fold(name)
    found = [n for n, names in enumerate(_MONTHS, 1) if any(x.startswith(start) for x in names)]
    return found[0] if len(found) == 1 and len(start) >= 3 else None


MONTHS_IN = {"day": 1, "week": 1, "month": 1, "quarter": 3, "half-year": 6, "year": 12}


class Stamp(NamedTuple):
    """The fields of a date as written.

    `unit` is the span that the date names, and `part` its number within the year. `doubt` is
    "order" if day and part may be swapped, "part" if the months may be quarters, "tenth" for the
    likes of 1959.1, and "excel" for a count of days. A `bare` date also reads as a number.
    """

    unit: str
    year: int
    part: int = 1
    day: int = 1
    time: str = ""
    zone: str = ""
    doubt: str = ""
    bare: bool = False


_PIECES = {
    "Y": r"(?P<year>\d{4})",
    "Z": r"'?(?P<year>\d{4}|\d\d)",
    "P": r"(?P<part>\d\d?)",
    "D": r"(?P<day>\d\d?)",
    "N": r"(?P<name>[^\W\d_]{3,10})\.?",
    "Q": r"(?:\.?[º°o]|\.|st|nd|rd|th|er|e)? ?(?:[qt]|quartal|quarter|trim(?:estre)?|kwartaal)",
    "R": r"(?P<range>1- ?3|4- ?6|7- ?9|10-12|jan-mar|apr-jun|jul-sept?|oct-dec)\.?",
    "_": r"[-/.:_ ]{0,3}",
    "~": r"(?:[-/]|\. ?)",
}
_FORMS = [
    (unit, doubt, re.compile(re.sub(r"<(.)>", lambda m: _PIECES[m[1]], form)))
    for unit, doubt, form in (
        ("quarter", "", r"<Y>[/ 年] *<R>(?:月期?)?"),
        ("quarter", "", r"(?=[a-z])<R> <Y>"),
        ("day", "", r"<Y><~><P><~><D>\.?"),
        ("day", "", r"<Y>(?P<part>0[1-9]|1[0-2])(?P<day>[0-3]\d)"),
        ("day", "", r"<Y> ?(?:m|年|년) ?<P> ?(?:d|月|월) ?<D>[日일]?"),
        ("day", "order", r"<P><~><D><~><Z>"),
        ("day", "", r"<D>(?:st|nd|rd|th|er)?<_>(?:de |of )?<N>,?<_>(?:de )?<Z>"),
        ("day", "", r"<N><_><D>(?:st|nd|rd|th)?(?:, ?|[-/ ])<Z>"),
        ("day", "", r"<Y>,?<_><N><_><D>"),
        ("month", "part", r"<Y>[-/:_ ]<P>"),
        ("month", "tenth", r"<Y>\.(?P<part>[1-4])"),
        ("month", "", r"<Y>[.]?(?P<part>0[1-9]|1[0-2])"),
        ("month", "", r"<Y><_>(?:m|年|년) ?<P>[月월]?"),
        ("month", "", r"<P>[-/]<Y>"),
        ("month", "", r"(?P<part>0[1-9]|1[0-2])\.<Y>"),
        ("month", "", r"<Y>,?<_><N>"),
        ("month", "", r"<N>,?<_>(?:de |of )?<Z>"),
        ("quarter", "", r"<Y><_>(?:[qtk]|qtr|quarter) ?0?(?P<part>\d)"),
        ("quarter", "", r"<Y><_>(?P<part>\d)<Q>"),
        ("quarter", "", r"[qtk](?P<part>\d)<_><Z>"),
        ("quarter", "", r"(?P<part>\d)<Q><_>(?:de |of )?<Z>"),
        ("half-year", "", r"<Y><_>[sh]0?(?P<part>\d)"),
        ("half-year", "", r"[sh](?P<part>\d)<_><Y>"),
        ("week", "", r"<Y><_>w<P>"),
        ("year", "", r"<Y>(?:\.0)?"),
        ("year", "", r"<Y>(?:年| \[yr\d{4}\])"),
    )
]
_TIME = re.compile(
    r"(?:(?<=.{7}\d)t(?=\d\d)|,? (?=\d\d?(?::| ?[ap]m)))"
    r"(?P<time>\d\d?(?::?\d\d){0,2}(?:\.\d+)?(?: ?[ap]m)?)"
    r" ?(?P<utc>z|utc|gmt)?(?P<offset>[+-]\d\d:?(?:\d\d)?)?$"
)
# A weekday in front, or a mark for a provisional or revised figure behind, as p) or /r2.
_AFFIXES = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +"
    r"| ?(?:\*+|(?:[(\[/ ]|(?<=\d))[pre]\d?[)\]/]?)$"
)
# A number that has none of the shapes of 2024, 2024.01, 01.2024, 45292, 202401 and 20240131.
_NUMBER = re.compile(
    r"(?!(?:\d{4}(?:\.\d\d?)?|\d\d\.\d{4}|\d{5}(?:\.0+)?|\d{6}|\d{8})$)-?\d*\.?\d*"
)
_ISO = re.compile(r"([12]\d{3})-(\d\d)-(\d\d)")
_EXCEL = re.compile(r"([1-6]\d{4})(?:[.,]0+)?")
_UNUSUAL = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d.*|(?=.*\d{4}).*(?i:[a-z]{3}).*")


@lru_cache(maxsize=1 << 16)
def stamp(text: str) -> Stamp | None:
    """Return the fields of a cell that is spelled like a date. They need not be in range."""
    if not 4 <= len(text) <= 50 or _NUMBER.fullmatch(text):
        return None
    if iso := _ISO.fullmatch(text):  # the usual case, and so the fast one
        return Stamp("day", int(iso[1]), int(iso[2]), int(iso[3]))
    text = _AFFIXES.sub("", " ".join(plain(text).lower().split()))
    bare = text.replace(".", "", 1).isdecimal()
    if days := _EXCEL.fullmatch(text):
        return Stamp("day", 1900, day=int(days[1]), doubt="excel", bare=True)
    time = zone = ""
    if clock := _TIME.search(text):
        text, time = text[: clock.start()], clock["time"]
        zone = clock["offset"] or ("Z" if clock["utc"] else "")
    for unit, doubt, form in _FORMS:
        if not (match := form.fullmatch(text)) or (time and unit != "day"):
            continue
        found = match.groupdict()
        part = month_number(found["name"]) if "name" in found else int(found.get("part", 1))
        if opening := found.get("range", "").partition("-")[0]:
            part = (month_number(opening) or int(opening)) // 3 + 1
        # Most numbers are no dates, so the less a spelling says, the fewer centuries it gets.
        years = range(1000, 3000 if bare else 10_000)
        years = range(1678, 2262) if bare and unit != "year" else years
        if part is not None and (len(found["year"]) == 2 or int(found["year"]) in years):
            doubt = "" if doubt == "part" and re.search(r"[-/]\d\d$", text) else doubt
            day = int(found.get("day", 1))
            return Stamp(unit, int(found["year"]), part, day, time, zone, doubt, bare)
    return None


def any_stamp(text: str) -> Stamp | None:
    """Return `stamp`, or what pandas makes of a rare spelling, for text that should be a date."""
    found = stamp(text) or (stamp(f"{text}:00") if text[-3:-2] == " " else None)  # a lone hour
    if found or not _UNUSUAL.fullmatch(text):
        return found
    with suppress(ValueError):
        at = pd.Timestamp(text)
        return Stamp("day", at.year, at.month, at.day, str(at.time()), at.strftime("%z"))
    return None


def looks_like_date(value: Any) -> bool:
    """Say whether a value is a date, or text that is spelled like one and like nothing else."""
    if isinstance(value, str):
        return (found := any_stamp(value.strip())) is not None and not found.bare
    return isinstance(value, date | np.datetime64 | pd.Period)


def is_date(text: str) -> bool:
    """Say whether a cell is spelled like a date and like nothing else."""
    found = stamp(text)
    return found is not None and not found.bare


def compose(year: str, part: str, letter: str) -> str:
    """Spell a year and its month or quarter as one date; `letter` says what a number counts."""
    part = {"I": "1", "II": "2", "III": "3", "IV": "4"}.get(part, part.removesuffix(".0"))
    year = _AFFIXES.sub("", year.lower()) if stamp(year) else year
    return f"{year.removesuffix('.0')} {letter if part.isdigit() else ''}{part or '?'}"


def months_of(found: Stamp) -> set[int]:
    """Return the months of the year in which a date may lie."""
    span = MONTHS_IN[found.unit]
    if found.unit == "week" or found.doubt in ("part", "tenth", "excel"):
        return set(range(1, 13))
    months = set(range((found.part - 1) * span + 1, found.part * span + 1))
    return months | {found.day} if found.doubt == "order" else months


def agree(a: Stamp, b: Stamp) -> bool:
    """Say whether two dates can stand for the same period."""
    if a.unit == b.unit == "day" and {a.part, a.day} != {b.part, b.day}:
        return False
    return a.year % 100 == b.year % 100 and bool(months_of(a) & months_of(b))


class DateError(ValueError):
    """Its arguments are the offending text, and the rest of a sentence about it."""


def parse_dates(
    texts: Iterable[str], dayfirst: bool | None, report: Callable[[str, str], None]
) -> dict[str, datetime]:
    """Return the local start of each text's period. Assumptions go to `report(text, message)`."""
    written = {}
    for text in texts:
        if (found := any_stamp(text)) is None:
            raise DateError(text, f"is not a date. {_REWRITE}")
        written[text] = found
    stamps = _months_or_quarters(written, report)
    short = [text for text, s in stamps.items() if s.year < 100]
    dates = _day_or_month_first(_with_centuries(stamps) if short else stamps, dayfirst)
    _check_together(stamps, dates)
    for text in short[:1] or [text for text, s in stamps.items() if s.doubt == "excel"][:1]:
        how = "has two digits for its year and is read" if short else "is read as Excel does,"
        report(text, f"{how} as {dates[text]:%Y-%m-%d}. If that is wrong, write the dates in full.")
    return dates


def parse_index(given: Any, what: str, like: pd.Index | None = None) -> pd.Index:
    """Return dates, periods or integers in their order. Quarters follow `like`'s fiscal year."""
    if isinstance(given, pd.MultiIndex):
        if given.nlevels > 1:
            raise ValueError(
                f"{what} has a MultiIndex on its rows. Use unstack or droplevel to get one row "
                "per date and one column per series."
            )
        given = given.get_level_values(0)
    index = given if isinstance(given, pd.Index) else pd.Index(given)
    if index.hasnans:
        raise ValueError(
            f"{what} has no date (NaT) at row {int(np.argmax(index.isna()))}, counting from 0. "
            "Fill in the date or drop the row."
        )
    if is_dated(index) or isinstance(index, pd.RangeIndex) or len(index) == 0:
        return index
    try:
        return _from_values(index.tolist(), what, like).rename(index.name)
    except DateError as error:
        raise ValueError(
            f"In {what}, {error.args[0]!r} {error.args[1]} You can convert dates with "
            "pd.to_datetime, or use reset_index(drop=True) for undated rows."
        ) from None


def date_index(dates: Collection[datetime]) -> pd.DatetimeIndex:
    """Return dates without a time zone as an index, whatever their century."""
    try:
        return pd.DatetimeIndex(list(dates))
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 counts nanoseconds unless told otherwise
        return pd.DatetimeIndex(np.array(list(dates), dtype="datetime64[us]"))


def are_years(index: pd.Index) -> bool:
    """Tell whether an integer index is likely to hold years rather than numbers of rows."""
    return index.dtype.kind in "iu" and len(index) > 0 and 1500 <= index.min() <= index.max() < 2260


def _from_values(values: list[Any], what: str, like: pd.Index | None) -> pd.Index:
    if all(isinstance(value, pd.Period) and value.freq == values[0].freq for value in values):
        return pd.PeriodIndex(values)
    if all(isinstance(value, date | np.datetime64) for value in values):
        return _in_one_zone([pd.Timestamp(value) for value in values])
    whole = all(isinstance(value, Real) and float(value).is_integer() for value in values)
    texts = [str(int(value) if whole else value).strip() for value in values]
    if whole or all(map(str.isdecimal, texts)):
        # Numbers that are no months or days count rows, or are years that stay numbers.
        units = {s.unit if (s := stamp(text)) and not s.doubt else None for text in texts}
        if units not in ({"month"}, {"day"}) and (whole or units != {"year"}):
            return pd.Index(list(map(int, texts)), dtype=np.int64)
    dates = parse_dates(texts, None, lambda a, b: warn(f"In {what}, {a!r} {b}", DataWarning))
    stamps = [found for text in texts if (found := any_stamp(text))]
    if any(s.zone for s in stamps):
        zoned = (f"{dates[text]}{s.zone}" for text, s in zip(texts, stamps, strict=True))
        return _in_one_zone(list(map(pd.Timestamp, zoned)))
    index = date_index([dates[text] for text in texts])
    fiscal = isinstance(like, pd.PeriodIndex) and like.freqstr[0] == "Q" and like.freq
    if fiscal and all(s.unit == "quarter" for s in stamps):
        return pd.PeriodIndex.from_ordinals(index.to_period("Q").asi8, freq=fiscal)
    return index


def _in_one_zone(values: list[pd.Timestamp]) -> pd.Index:
    if len({str(value.tz) for value in values}) == 1:
        return date_index(values)
    # Offsets that change with daylight saving name no zone; keep the dates that were meant.
    if len({value.time() for value in values}) == 1:
        return date_index([value.tz_localize(None) for value in values])
    return pd.to_datetime(values, utc=True)


def _months_or_quarters(
    stamps: dict[str, Stamp], report: Callable[[str, str], None]
) -> dict[str, Stamp]:
    """Read 1959:4, 1959.4 or 19594 as a quarter if, year after year, the count stops at four."""
    doubts = {s.doubt for s in stamps.values()}
    # 1959/04 is the usual spelling of a month, so it takes an unbroken run of over four quarters.
    padded = doubts == {""} and all(
        s.unit == "month" and not re.search(r"[^\W\d]{2}|[mM年년]", text)
        for text, s in stamps.items()
    )
    if padded or doubts in ({"excel"}, {"part"}, {"tenth"}):
        fields = [divmod(s.day, 10) if "excel" in doubts else s[1:3] for s in stamps.values()]
        years, parts = map(set, zip(*fields, strict=True))
        counts = {4 * year + part for year, part in fields}
        run = max(counts) - min(counts) + 1 == len(counts) > 4
        yearly = 4 in parts and max(years) - min(years) + 1 == len(years) > 1
        if parts <= {1, 2, 3, 4} and (run if padded else yearly):
            if padded:
                report(
                    next(iter(stamps)),
                    "is read as a quarter, since the periods of every year run from 01 to 04. "
                    "If they are months, write them as 2024M01.",
                )
            return {text: Stamp("quarter", *f) for text, f in zip(stamps, fields, strict=True)}
    # Between 1959.09 and 1959.11, October is stored as the number 1959.1.
    for text, s in stamps.items():
        if s.doubt == "tenth" and (s.part > 1 or "" not in doubts):
            raise DateError(text, f"could be a month, a quarter or a decimal year. {_REWRITE}")
    return {text: s._replace(part=10) if s.doubt == "tenth" else s for text, s in stamps.items()}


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


def _day_or_month_first(stamps: dict[str, Stamp], dayfirst: bool | None) -> dict[str, datetime]:
    """Return the only reading that the calendar, the spacing or `dayfirst` allows."""
    ambiguous = dayfirst is None and any(s.doubt == "order" for s in stamps.values())
    readings = {
        order: {text: moment for text, s in stamps.items() if (moment := _start(s, order))}
        for order in ([False, True] if ambiguous else [bool(dayfirst)])
    }
    valid = [reading for reading in readings.values() if len(reading) == len(stamps)]
    if not valid:
        order = max(readings, key=lambda order: len(readings[order]))
        text = next(text for text in stamps if text not in readings[order])
        reason = "other dates have it" if dayfirst is None else f"dayfirst={dayfirst} asks"
        how = f" with the {'day' if order else 'month'} first, as {reason}"
        swaps = _start(stamps[text], not order) is not None
        raise DateError(text, f"is not a date in the calendar{how * swaps}.")
    if valid[0] == valid[-1]:
        return valid[0]
    for is_regular in (_steps_by_months, step_of):
        if len(regular := [r for r in valid if is_regular(date_index(r.values()))]) == 1:
            return regular[0]
    text = next(text for text in stamps if valid[0][text] != valid[1][text])
    raise DateError(
        text,
        "is ambiguous: it may have the day or the month first. Pass dayfirst=True for "
        f"{valid[1][text]:%Y-%m-%d} or dayfirst=False for {valid[0][text]:%Y-%m-%d}.",
    )


def _steps_by_months(dates: pd.Index) -> bool:
    """Say whether most dates advance by a fixed number of months, past the end of a year."""
    steps = np.diff(np.sort(month_numbers(dates.unique())))
    if len(steps) < 2 or dates.year.nunique() == 1:
        return False
    return steps.min() in (1, 3, 6, 12) and bool(np.mean(steps == steps.min()) >= 0.75)


def _check_together(stamps: dict[str, Stamp], dates: dict[str, datetime]) -> None:
    """Refuse dates that are valid one by one, but as a column most likely mean something else."""
    first = next((text for text, s in stamps.items() if s.unit != "day"), next(iter(stamps)))
    unit, every = stamps[first].unit, stamps.values()
    for text, s in stamps.items():  # a period may also be written as its first day
        opens = dates[text].day == 1 and (dates[text].month - 1) % MONTHS_IN[unit] == 0
        if s.unit != unit and not (s.unit == "day" and opens):
            mixed = f"is a {s.unit}, but {first!r} is a {unit}: the frequencies are mixed."
            raise DateError(text, f"{mixed} Keep one.")
    if len(every) > 1 and all(s.unit == "month" and s.part == (s.year + 1) % 100 for s in every):
        problem = "and the dates after it look like fiscal years, not months."
        raise DateError(first, f"{problem} Write each as one year, or as its first day.")
    if len(every) > 2 and all(s.doubt == "order" and s.year < 100 for s in every):
        other = [d for s in every if (d := _start(Stamp("day", 2000 + s.part, s.day, s.year)))]
        if len(other) == len(every) and _distance(other) < _distance(dates.values()):
            raise DateError(first, "may begin or end with its year. Write four-digit years.")
    if {s.doubt == "order" for s in every} == {True, False}:
        rising = [dates[before] < dates[after] for before, after in pairwise(dates)]
        if len(set(rising)) > 1:
            raise DateError(
                list(dates)[rising.index(not rising[0]) + 1],
                "is out of order, and the dates are spelled in two ways. A spreadsheet may have "
                f"swapped days and months. {_REWRITE}",
            )


def _distance(dates: Iterable[datetime]) -> int:
    return sum(abs((after - before).days) for before, after in pairwise(dates))


def _start(s: Stamp, dayfirst: bool = False) -> datetime | None:
    """Return the start of the period, or None if the calendar has no such date."""
    if s.doubt == "excel":
        return datetime(1899, 12, 30) + timedelta(days=s.day)
    part, day = (s.day, s.part) if s.doubt == "order" and dayfirst else (s.part, s.day)
    try:
        if s.unit == "week":
            return datetime.fromisocalendar(s.year, part, 1)
        start = datetime(s.year, (part - 1) * MONTHS_IN[s.unit] + 1, day)
        return pd.Timestamp(f"{start.date()} {s.time}") if s.time else start
    except ValueError:
        return None
