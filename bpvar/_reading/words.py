"""The words by which headers and row labels say what they are."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Reduce a label to lower-case words without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", letters))


def _words(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


YEAR = _words("year yr annee an jahr ano anno jaar")
MONTH = _words("month mois monat mes mese maand")
QUARTER = _words("quarter qtr trimestre quartal kwartaal")
DAY = _words("day jour tag dia giorno dag")
PERIOD = _words("period periode periodo")
CALENDAR = YEAR | MONTH | QUARTER | DAY | PERIOD
DATE = CALENDAR | _words(
    "date dates datum fecha data time zeit zeitraum datetime timestamp week obs time_period "
    "observation_date sasdate ref_date"
)
VALUE = _words("obs_value value values valeur wert valor valore")
IDENTIFIER = _words(
    "series series_id variable indicator country geo region location ref_area id name ticker key"
)
TITLE = _words("libelle title titel name series series_name description series_description")

_FLAG = re.compile(
    r"^obs |^codes$|^decimals$|\b(flags?|status|(foot)?notes?|remarks?|comments?|updated?)\b"
)
_SPREADSHEET_ERROR = re.compile(r"##+|#[A-Z/0]+[!?]|#N/?[AV]")
_NOTE = re.compile(
    r"(transform\w*|tcodes?|factors|idbank|units?|multiplier|decimals|scale|frequency|series id"
    r"|(grand |sub)?totals?|sum|summe|gesamt|insgesamt|mean|average|median|min|max|count|std"
    r"|no obs|sources?|quelle|fuente|fonte|notes?|copyright|last updated?|base (year|period))\b"
)


def is_flag(name: str) -> bool:
    """Say whether a header announces remarks on the observations."""
    return bool(_FLAG.search(fold(name)))


def is_note(label: str) -> bool:
    """Say whether a row's label announces a comment, a total or facts about the series."""
    if _SPREADSHEET_ERROR.fullmatch(label) or (label.startswith("*") and resembles_date(label)):
        return False
    return label.startswith(("#", "*", "©")) or bool(_NOTE.match(fold(label)))


def resembles_date(label: str) -> bool:
    """Say whether a label that is no date could be a mistyped one."""
    if _SPREADSHEET_ERROR.fullmatch(label):
        return True
    return bool(re.search(r"\d", label)) and len(re.findall(r"[^\W\d]{3,}", label)) <= 1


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
