"""The words for dates and their parts in several languages, and text made fit to compare."""

import re
import unicodedata
from functools import lru_cache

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
