"""Cells to floats. A cell is a number, a known mark for a gap, or an error."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from bpvar._dates.parsing import plain
from bpvar._reading.grid import ERROR_CELL, Grid, RawSeries, StoredNumber, show
from bpvar._reading.options import Options

MISSING = frozenset(
    ["", ".", "..", "...", "…", ":", "-", "--", "---", "na", "n/a", "n.a.", "n.a", "(na)", "<na>"]
    + ["#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "nd", "n.d.", "n/d"]
    + ["nan", "null", "none", "missing"]
)
_SENTINELS = [-99.99, *(-float(f"{'9' * n}.{'9' * k}") for n in range(3, 8) for k in range(3))]


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    whole = rf"(?:\d+|{grouped}{indian})"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_UNGROUP = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_SIMPLE = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_PYTHON = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_DECIMAL_POINT = re.compile(r"\.(?:\d\d?|\d{4,})$")
_REVISION = re.compile(r"(?<=[\d%])(?: +[pre]| ?[(\[][prePRE][)\]]| ?\*+)$")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥%]$")
_ABBREVIATED = re.compile(r"([-+]?[\d.,]*\d) ?(K|M|Mio|B|Mrd|T)")
_POWERS = {"K": 3, "M": 6, "Mio": 6, "B": 9, "Mrd": 9, "T": 12}


def _core(text: str) -> str:
    """Strip a cell of its revision mark, its currency or percent sign and accountants' signs."""
    if _SIMPLE.fullmatch(text):
        return text
    text = _CURRENCY.sub(r"\1", _REVISION.sub("", plain(text)))
    if text.endswith("-") and text[:1].isdigit():
        return "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):
        return "-" + _CURRENCY.sub(r"\1", text[1:-1])
    return text


def is_missing(text: str) -> bool:
    """Say whether a cell is empty or a usual mark for a gap."""
    return plain(text).lower() in MISSING


def is_number(text: str) -> bool:
    """Say whether a cell is a number under either decimal mark."""
    if not text or _SIMPLE.fullmatch(text):  # the usual cases, and so the fast ones
        return bool(text)
    core = _core(text)
    return any(grammar.fullmatch(core) for grammar in _GRAMMARS.values())


def _with_exponents(texts: list[str]) -> list[str]:
    """Write 1.2M as 1.2e6 if the series is written so. A stray B is a flag, and 3M a maturity."""
    found = {text: m for text in texts if text[-1:] > "9" and (m := _ABBREVIATED.fullmatch(text))}
    if not any(re.search("[.,]", m[1]) for m in found.values()):
        return texts
    if 2 * sum(text in found for text in texts) <= sum(not is_missing(text) for text in texts):
        return texts
    return [f"{m[1]}e{_POWERS[m[2]]}" if (m := found.get(text)) else text for text in texts]


def _evidence(texts: Iterable[str]) -> Counter[str]:
    """Count, for each decimal mark, the cells that are numbers under that mark alone."""
    cores = (_core(text) for text in texts if not isinstance(text, StoredNumber))
    fits = ([mark for mark, form in _GRAMMARS.items() if form.fullmatch(core)] for core in cores)
    return Counter(marks[0] for marks in fits if len(marks) == 1)


class NumberReader:
    """Parses the numbers of one file. A series with no clear decimal mark takes the others'.

    A spreadsheet's error is a gap with a warning. If `lenient`, so is any cell that is no number.
    """

    def __init__(self, grid: Grid, options: Options, lenient: bool) -> None:
        self.grid, self.decimal, self.lenient = grid, options.decimal, lenient
        self.na_values = options.gaps or ()
        self.sentinels = () if options.gaps == set() else _SENTINELS
        self.na_numbers = [float(t) for t in self.na_values if re.fullmatch(r"-?\d+\.?\d*", t)]

    def read(self, raw: RawSeries) -> NDArray[np.float64]:
        """Return the values of a series, with NaN for its gaps."""
        raw = replace(raw, cells=_with_exponents(raw.cells))
        odd = set(filterfalse(_PYTHON.fullmatch, raw.cells))
        gaps = set(filter(is_missing, odd)).union(self.na_values)
        texts = [text for text in raw.cells if text not in gaps]
        parse: Callable[[str], float] = float
        clear = any(map(_DECIMAL_POINT.search, texts)) or "." not in "".join(texts)
        if self.decimal == "," or odd - gaps or not clear:
            parse = partial(self._parse, raw, self.decimal or self._mark(raw, texts))
            self._check_percent(raw, [*filter(is_number, texts)])
        values = np.array([np.nan if text in gaps else parse(text) for text in raw.cells])
        values[np.isin(values, self.na_numbers)] = np.nan
        for row in np.flatnonzero(np.isinf(values)):
            raise self.grid.error(*raw.about(raw.cells[row], "is too large a number."))
        marked = np.isin(values, self.sentinels)
        for mark in {*values[marked]}:
            text, others = raw.cells[(values == mark).argmax()], values[~marked]
            cure = f"If it marks a gap, pass na_values=[{show(text)}]. If not, pass na_values=[]."
            if (others < mark / 2).any():
                self.grid.warn(*raw.about(text, f"is read as a number. {cure}"))
            else:
                self._reject(raw, text, "is far below all other values", cure)
                values[values == mark] = np.nan
        return values

    def _reject(self, raw: RawSeries, text: str, problem: str, cure: str) -> None:
        if not self.lenient:
            raise self.grid.error(*raw.about(text, f"{problem}. {cure}"))
        self.grid.warn(*raw.about(text, f"{problem}, so it is read as missing. {cure}"))

    @cached_property
    def _file_marks(self) -> list[str]:
        return list(_evidence(text for raw in self.grid.series for text in raw.cells))

    def _mark(self, raw: RawSeries, texts: list[str]) -> str:
        """Find the decimal mark from the series, or else from the rest of the file."""
        if found := _evidence(texts):
            return found.most_common(1)[0][0]
        written = (text for text in texts if not isinstance(text, StoredNumber))
        open_ = [text for text in written if re.search("[.,]", text) and is_number(text)]
        if not open_:
            return "."
        if len(self._file_marks) == 1:
            return self._file_marks[0]
        # Those who group thousands with points do not separate cells with commas or spaces.
        # Nor do Eurostat and the Bureau of Labor Statistics, whose files have tabs.
        flat_file = self.grid.separator == "\t" and "series_id" in self.grid.rows[0].cells
        usual_point = self.grid.separator in (",", " ") or self.grid.eurostat or flat_file
        if usual_point and not any("," in text for text in open_):
            return "."
        point, comma = (float(_core(open_[0]).translate(_UNGROUP[mark])) for mark in ".,")
        problem = "has a decimal mark or a thousands separator."
        cure = f"Pass decimal='.' for {point:g} or decimal=',' for {comma:g}."
        raise self.grid.error(*raw.about(open_[0], f"{problem} {cure}"))

    def _parse(self, raw: RawSeries, mark: str, text: str) -> float:
        """Return the number in a cell under that decimal mark, or NaN if it is passed over."""
        if isinstance(text, StoredNumber):
            return float(text)
        if _GRAMMARS[mark].fullmatch(core := _core(text)):
            return float(core.translate(_UNGROUP[mark]))
        if text.startswith("=") and self.grid.separator is None:
            problem = "is a formula with no stored result: the formulas were never calculated."
            cure = "Open the workbook in Excel and save it."
            raise self.grid.error(*raw.about(text, f"{problem} {cure}"))
        if is_number(text) and self.decimal:
            raise self.grid.error(*raw.about(text, f"is not a number with decimal={mark!r}."))
        if ERROR_CELL.fullmatch(text):
            self.grid.warn(*raw.about(text, "is not a number and is read as missing."))
        elif is_number(text):
            problem = f"has a decimal {'comma' if mark == '.' else 'point'}, unlike other values"
            self._reject(raw, text, problem, "Write them alike.")
        else:
            cure = f"pass na_values=[{show(text)}] if it marks a gap, or leave the series out"
            self._reject(raw, text, "is not a number", f"Correct it, {cure} with columns=.")
        return np.nan

    def _check_percent(self, raw: RawSeries, texts: list[str]) -> None:
        """Refuse 5% beside 0.05, which could be on either of two scales."""
        signed = next((text for text in texts if "%" in plain(text)), "")
        for text in texts if signed else ():
            if "%" not in plain(text) and re.search("[1-9]", plain(text)):
                problem = f"has no percent sign, but {show(signed)} has. Write them alike."
                raise self.grid.error(*raw.about(text, problem))
