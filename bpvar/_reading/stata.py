"""A Stata file to a grid of text."""

import io
from pathlib import Path

import pandas as pd

from bpvar._reading.files import stem
from bpvar._reading.grid import Grid, Row
from bpvar._reading.workbook import cell_text, damage


def is_stata(data: bytes) -> bool:
    """Recognise the tag of Stata 13 and later, or the version and byte order of earlier ones."""
    old = len(data) > 3 and 102 <= data[0] <= 115 and data[1] <= 2 and data[2] == 1
    return old or data.startswith(b"<stata_dta>")


def read_stata(path: Path, data: bytes) -> Grid:
    """Return the names in row 0 and the observations from row 1, as Stata numbers them."""
    with damage(path, "Stata file"):
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    columns = []
    for name, column in frame.items():
        if column.dtype == "float32":  # 180.2 was meant, not 180.1999969
            column = pd.Series(column.to_numpy().astype(str).astype(float))
        columns.append([str(name), *("" if pd.isna(x) else cell_text(x) for x in column.tolist())])
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True))]
    return Grid(str(path), stem(path), [row for row in rows if any(row.cells)])
