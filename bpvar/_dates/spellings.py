"""The words for dates in several languages, and the fields of one date as written.

`parsing` resolves what the fields leave ambiguous.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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
_ISO = re.compile(r"([12]\d{3})-(\d\d)-(\d\d)")
_EXCEL = re.compile(r"([1-6]\d{4})(?:[.,]0+)?")
_UNUSUAL = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d.*|(?=.*\d{4}).*(?i:[a-z]{3}).*")


@lru_cache(maxsize=1 << 16)
def stamp(text: str) -> Stamp | None:
    """Return the fields of a cell that is spelled like a date. They need not be in range."""
    if not 4 <= len(text) <= 50:
        return None
    if iso := _ISO.fullmatch(text):  # the usual case, and so the fast one
        return Stamp("day", int(iso[1]), int(iso[2]), int(iso[3]))
    text = _AFFIXES.sub("", " ".join(plain(text).lower().split()))
    bare = text.replace(".", "", 1).isdecimal()
    if days := _EXCEL.fullmatch(text):
        return Stamp("day", 1900, day=int(days[1]), doubt="excel", bare=True)
    if bare and len(text) > 8:
        return None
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
