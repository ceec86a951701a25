"""A Stata file to a grid of text."""

import io
from contextlib import suppress
from pathlib import Path

import pandas as pd

from bpvar._dates.spellings import DATE, fold
from bpvar._reading.files import stem
from bpvar._reading.grid import Grid, Row
from bpvar._reading.words import IDENTIFIER
from bpvar._reading.workbook import cell_text, damage


def is_stata(data: bytes) -> bool:
    """Recognise the tag of Stata 13 and later, or the version and byte order of earlier ones."""
    old = len(data) > 3 and 102 <= data[0] <= 115 and data[1] <= 2 and data[2] == 1
    return old or data.startswith(b"<stata_dta>")


def read_stata(path: Path, data: bytes) -> Grid:
    """Return the names in row 0 and the observations from row 1, as Stata numbers them."""
    with damage(path, "Stata file"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
        _label_panel(frame, data)
    columns = []
    for name, column in frame.items():
        if column.dtype == "float32":  # 180.2 was meant, not 180.1999969
            column = pd.Series(column.to_numpy().astype(str).astype(float))
        columns.append([str(name), *("" if pd.isna(x) else cell_text(x) for x in column.tolist())])
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True))]
    return Grid(str(path), stem(path), [row for row in rows if any(row.cells)])


def _label_panel(frame: pd.DataFrame, data: bytes) -> None:
    """Replace the codes that identify a panel's units by their labels. Dummies stay numbers."""
    numbers = frame.select_dtypes("number")
    keys = [name for name in frame if name not in numbers or fold(name) in DATE]
    codes = [name for name in numbers if name not in keys and numbers[name].mod(1).eq(0).all()]
    for name in sorted(
        codes, key=lambda name: (fold(name) not in IDENTIFIER, -frame[name].nunique())
    ):
        if fold(name) in IDENTIFIER or (keys and frame.duplicated(keys).any()):
            with suppress(ValueError):  # pandas refuses labels that repeat
                column = pd.read_stata(io.BytesIO(data), columns=[name])[name]
                if column.dtype == "category":
                    frame[name] = column
                    keys.append(name)
