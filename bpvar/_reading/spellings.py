"""What one cell says about a date, before the rest of its column is heard."""

import re
from functools import lru_cache
from typing import NamedTuple

from bpvar._reading.grid import plain
from bpvar._reading.words import month_number

FIRST_YEAR, LAST_YEAR = 1678, 2261  # what pandas 2 can hold


class Stamp(NamedTuple):
    """The fields of a date as written.

    `unit` is the span that the date names, and `part` its number within the year. `doubt` is
    "order" if day and part may be swapped, "part" if the months may be quarters, and "serial" if
    `day` counts days from a spreadsheet's origin. A `bare` date also reads as a number.
    """

    unit: str
    year: int
    part: int = 1
    day: int = 1
    time: str = ""
    doubt: str = ""
    bare: bool = False


_PIECES = {
    "Y": r"(?P<year>\d{4})",
    "Z": r"'?(?P<year>\d{4}|\d\d)",
    "P": r"(?P<part>\d\d?)",
    "D": r"(?P<day>\d\d?)",
    "N": r"(?P<name>[^\W\d_]{3,10})\.?",
    "_": r"[-/.:_ ]{0,3}",
    "~": r"(?:[-/]|\. ?)",
}
_FORMS = [
    (unit, doubt, re.compile(re.sub(r"<(.)>", lambda m: _PIECES[m[1]], form)))
    for unit, doubt, form in (
        ("day", "", r"<Y><~><P><~><D>\.?"),
        ("day", "", r"<Y>(?P<part>0[1-9]|1[0-2])(?P<day>[0-3]\d)"),
        ("day", "", r"<Y> ?(?:m|年|년) ?<P> ?(?:d|月|월) ?<D>[日일]?"),
        ("day", "order", r"<P><~><D><~><Z>"),
        ("day", "", r"<D>(?:st|nd|rd|th|er)?<_>(?:de )?<N>,?<_>(?:de )?<Z>"),
        ("day", "", r"<N><_><D>(?:st|nd|rd|th)?(?:, ?|[-/ ])<Z>"),
        ("day", "", r"<Y><_><N><_><D>"),
        ("month", "part", r"<Y>[-/:_ ]<P>"),
        ("month", "", r"<Y>[.]?(?P<part>0[1-9]|1[0-2])"),
        ("month", "", r"<Y><_>(?:m|年|년) ?<P>[月월]?"),
        ("month", "", r"<P>[-/]<Y>"),
        ("month", "", r"(?P<part>0[1-9]|1[0-2])\.<Y>"),
        ("month", "", r"<Y><_><N>"),
        ("month", "", r"<N>,?<_>(?:de )?<Z>"),
        ("quarter", "", r"<Y><_>(?:[qtk]|qtr|quarter) ?0?(?P<part>\d)"),
        ("quarter", "", r"<Y><_>(?P<part>\d)q"),
        ("quarter", "", r"[qtk](?P<part>\d)<_><Z>"),
        ("quarter", "", r"(?P<part>\d)\.? ?(?:[qt]|quartal)<_><Z>"),
        ("half-year", "", r"<Y><_>[sh](?P<part>\d)"),
        ("half-year", "", r"[sh](?P<part>\d)<_><Y>"),
        ("week", "", r"<Y><_>w<P>"),
        ("year", "", r"<Y>(?:\.0)?"),
        ("year", "", r"<Y>(?:年| \[yr\d{4}\])"),
    )
]
_TIME = re.compile(
    r"(?:t|,? +)(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?) ?(?:z|utc|gmt)?(?:[+-]\d\d:?(\d\d)?)?$"
)
# A weekday in front, or a mark for a provisional figure behind.
_ORNAMENT = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +| ?(?:\*+|\([pre]\))$")
_BARE = re.compile(r"\d+(\.\d+)?")
_SERIAL = re.compile(r"([1-6]\d{4})(?:[.,]0+)?")


@lru_cache(maxsize=1 << 14)
def stamp(text: str) -> Stamp | None:
    """Return the fields of a cell that is spelled like a date. They need not be in range."""
    if not 4 <= len(text) <= 50:
        return None
    text = _ORNAMENT.sub("", plain(text).lower())
    bare = bool(_BARE.fullmatch(text))
    if serial := _SERIAL.fullmatch(text):
        return Stamp("day", 1900, day=int(serial[1]), doubt="serial", bare=True)
    if bare and len(text) > 8:
        return None
    time = ""
    if clock := _TIME.search(text):
        text, time = text[: clock.start()], clock[1]
    for unit, doubt, form in _FORMS:
        if not (match := form.fullmatch(text)) or (time and unit != "day"):
            continue
        found = match.groupdict()
        part = month_number(found["name"]) if "name" in found else int(found.get("part", 1))
        year = int(found["year"])
        if part is not None and (len(found["year"]) == 2 or FIRST_YEAR <= year <= LAST_YEAR):
            if doubt == "part" and re.search(r"[-/]\d\d$", text):
                doubt = ""
            return Stamp(unit, year, part, int(found.get("day", 1)), time, doubt, bare)
    return None


def is_date(text: str) -> bool:
    """Say whether a cell is spelled like a date and like nothing else."""
    found = stamp(text)
    return found is not None and not found.bare


def _months(found: Stamp) -> set[int]:
    """Return the months of the year in which a date may lie."""
    span = {"year": 12, "half-year": 6, "quarter": 3}.get(found.unit, 1)
    if found.unit == "week" or found.doubt in ("part", "serial"):
        return set(range(1, 13))
    months = set(range((found.part - 1) * span + 1, found.part * span + 1))
    return months | {found.day} if found.doubt == "order" else months


def agree(a: Stamp, b: Stamp) -> bool:
    """Say whether two dates can stand for the same period."""
    if a.unit == b.unit == "day" and {a.part, a.day} != {b.part, b.day}:
        return False
    return a.year % 100 == b.year % 100 and bool(_months(a) & _months(b))
