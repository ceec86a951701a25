"""The words by which headers and row labels say what they are."""

import re

from bpvar._dates.spellings import fold, word_set

VALUE = word_set("obs_value value values valeur wert valor valore")
IDENTIFIER = word_set(
    "series series_id variable indicator country geo region location ref_area id name ticker key"
)
TITLE = word_set("libelle title titel name series series_name description series_description")

_FLAG = re.compile(
    r"^obs |^codes$|^decimals$|\b(flags?|status|(foot)?notes?|remarks?|comments?|updated?)\b"
)
_SPREADSHEET_ERROR = re.compile(r"##+|#[A-Z/0]+[!?]|#N/?[AV]")
_NOTE = re.compile(
    r"(transform\w*|tcodes?|factors|idbank|units?|multiplier|decimals|scale|series id"
    r"|fre[qc]uen(cy|cia|ce|za?)|(\w+ )*unidad(es)?|unites?|einheit"
    r"|(grand |sub)?totals?|sum|summe|gesamt|insgesamt|mean|average|median|min|max|count|std"
    r"|no obs|collection month|sources?|quelle|fuente|fonte|notes?|copyright|last updated?"
    r"|base (year|period))\b"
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
