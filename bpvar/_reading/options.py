"""The checked arguments of the functions that read files."""

import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from bpvar import _checks
from bpvar._reading.frequencies import NAMES
from bpvar._reading.ranges import parse_ranges


class Options:
    """What the user says about the files. `read_series` describes each argument."""

    def __init__(
        self,
        date_column: str | None = None,
        dates: str | None = None,
        values: str | None = None,
        header: str | None = None,
        dayfirst: bool | None = None,
        decimal: str | None = None,
        na_values: Any = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        table: int | None = None,
        frequency: str | None = None,
        max_bytes: int = 50_000_000,
    ) -> None:
        if date_column is not None and not isinstance(date_column, str):
            raise TypeError(f"date_column must be the name of a column, not {date_column!r}.")
        if decimal is not None:
            _checks.choice("decimal", decimal, (".", ","))
        if encoding is not None:
            _check_encoding(encoding)
        if sheet is not None and not isinstance(sheet, str):
            sheet = _checks.integer("sheet", sheet, 0)
        if frequency is not None:
            _checks.choice("frequency", frequency, tuple(NAMES.values()))
        self.date_column, self.decimal, self.encoding = date_column, decimal, encoding
        self.sheet, self.frequency, self.na_values = sheet, frequency, _gaps(na_values)
        self.dayfirst = None if dayfirst is None else _checks.flag("dayfirst", dayfirst)
        self.table = None if table is None else _checks.integer("table", table, 0)
        self.max_bytes = _checks.integer("max_bytes", max_bytes, 1)
        self.ranges = parse_ranges(dates, values, header)
        if self.ranges and (date_column, table) != (None, None):
            raise ValueError("dates= already says where the table is. Drop date_column and table.")


def local_paths(path: Any) -> list[Path]:
    """Return one file name or several as paths, and refuse URLs."""
    several = isinstance(path, Iterable) and not isinstance(path, str | bytes)
    items = list(path) if several and not hasattr(path, "read") else [path]
    if not items:
        raise ValueError("path is an empty list. Pass at least one file.")
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(f"path must be a file name or a list of them, not {item!r}.")
        if re.match(r"[A-Za-z][\w+.-]+://", str(item)):
            raise ValueError(f"{item} is a URL. Download the file and pass its path.")
    return [Path(item).expanduser() for item in items]


def _gaps(na_values: Any) -> frozenset[str]:
    if na_values is None:
        return frozenset()
    single = isinstance(na_values, str | Mapping) or not isinstance(na_values, Iterable)
    marks = [na_values] if single else list(na_values)
    if not all(isinstance(mark, str | Real) for mark in marks):
        raise TypeError(f"na_values must be text, a number or a list of these, not {na_values!r}.")
    return frozenset(str(mark).strip() for mark in marks)


def _check_encoding(encoding: Any) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding must name an encoding, such as 'cp1252', not {encoding!r}."
        ) from None
