"""The checked arguments of the functions that read files."""

import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from numbers import Real
from typing import Any

from bpvar import _checks

# From the finest to the coarsest, by the span that a date names.
FREQUENCY_NAMES = {
    "day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "half-year": "half-yearly",
    "year": "annual",
}
_RANGE = re.compile(r"([A-Z]{0,3})([0-9]{0,9})(?::([A-Z]{0,3})([0-9]{0,9}))?")
Area = list[tuple[range, range]]  # rectangles, each as its lines and its columns from 0


@dataclass
class Options:
    """What the user says about the files. `read_series` describes each argument."""

    columns: Any = None
    date_column: str | None = None
    dates: str | None = None
    values: str | None = None
    header: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    na_values: Any = None
    encoding: str | None = None
    sheet: str | int | None = None
    table: int | None = None
    frequency: str | None = None
    transform: bool = False
    max_bytes: int = 50_000_000

    def __post_init__(self) -> None:
        if not isinstance(self.date_column, str | None):
            raise TypeError(f"date_column must be the name of a column, not {self.date_column!r}.")
        if self.dayfirst is not None:
            self.dayfirst = _checks.flag("dayfirst", self.dayfirst)
        if self.decimal is not None:
            _checks.choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.sheet, str | None):
            self.sheet = _checks.integer("sheet", self.sheet, 0)
        if self.table is not None:
            self.table = _checks.integer("table", self.table, 0)
        if self.frequency is not None:
            _checks.choice("frequency", self.frequency, tuple(FREQUENCY_NAMES.values()))
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError):
            problem = f"must name an encoding, such as 'cp1252', not {self.encoding!r}"
            raise ValueError(f"encoding {problem}.") from None
        self.transform = _checks.flag("transform", self.transform)
        self.max_bytes = _checks.integer("max_bytes", self.max_bytes, 1)
        self.wanted, self.gaps = _wanted(self.columns), _gaps(self.na_values)
        self.areas = [_area(name, getattr(self, name)) for name in ("dates", "values", "header")]
        if any(self.areas) and not self.dates:
            raise ValueError("values= and header= need dates= too, such as dates='A5:A'.")
        if self.dates and (self.date_column, self.table) != (None, None):
            raise ValueError("dates= already says where the table is. Drop date_column and table.")


def _wanted(columns: Any) -> dict[str, str]:
    """Return the names to keep, each with the name to give it."""
    if columns is None:
        return {}
    single = isinstance(columns, str) or not isinstance(columns, Iterable)
    old = [columns] if single else list(columns)
    new = list(columns.values()) if isinstance(columns, Mapping) else old
    if not all(isinstance(name, str) for name in old + new):
        raise TypeError(f"columns must be a name, a list or a dict of names, not {columns!r}.")
    if not new or len(set(new)) < len(new):
        raise ValueError(f"columns must name at least one series and none twice, not {columns!r}.")
    return dict(zip(old, new, strict=True))


def _gaps(na_values: Any) -> frozenset[str] | None:
    if na_values is None:
        return None
    single = isinstance(na_values, str | Mapping) or not isinstance(na_values, Iterable)
    marks = [na_values] if single else list(na_values)
    if not all(isinstance(mark, str | Real) for mark in marks):
        raise TypeError(f"na_values must be text, a number or a list of these, not {na_values!r}.")
    return frozenset(str(mark).strip() for mark in marks)


def _area(name: str, given: Any) -> Area:
    if given is None:
        return []
    problem = (
        f"{name} must be text that names cells as a spreadsheet does, such as 'A5:A90', 'A5:A' "
        f"(to the end), 'B:D' (columns) or '4' (a row, counted from 1), not {given!r}."
    )
    if not isinstance(given, str):
        raise TypeError(problem)
    area = []
    for part in re.sub(r"[ $]", "", given.upper()).split(","):
        if not part.strip(":") or not (match := _RANGE.fullmatch(part)):
            raise ValueError(problem)
        left, top, right, bottom = match.groups() if ":" in part else match.groups()[:2] * 2
        lines = range(int(top or 0), int(bottom) + 1 if bottom else sys.maxsize)
        columns = range(_column_number(left or "A") - 1, _column_number(right) or sys.maxsize)
        if not lines or not columns:
            raise ValueError(problem)
        area.append((lines, columns))
    return area


def _column_number(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0)
