"""The codes with which FRED-MD and FRED-QD say how to make each series stationary."""

import numpy as np
import pandas as pd

from bpvar._dates.spacing import regular

# For each code of McCracken and Ng (2016): whether to take logarithms, and how often to difference.
_STEPS = {1: (0, 0), 2: (0, 1), 3: (0, 2), 4: (1, 0), 5: (1, 1), 6: (1, 2), 7: (0, 1)}


def transformed(frame: pd.DataFrame, codes: dict[str, int]) -> pd.DataFrame:
    """Apply each series' code. Code 7 is the change in the rate of growth."""
    regular(frame.index, "The file")
    columns = {}
    for name, column in frame.items():
        if codes.get(name) not in _STEPS:
            raise ValueError(
                f"transform=True needs a code from 1 to 7 for each series, in a row 'Transform:' "
                f"as in FRED-MD, and {name!r} has none. Leave it out, or use bpvar.growth."
            )
        logs, differences = _STEPS[codes[name]]
        if (invalid := column.eq(0) if codes[name] == 7 else column.le(0) & bool(logs)).any():
            date = invalid.idxmax()
            raise ValueError(
                f"{name!r} is {column[date]:g} at {date:%Y-%m-%d}, which its transform code "
                f"{codes[name]} does not allow. Leave the series out with columns=."
            )
        if codes[name] == 7:
            column = column / column.shift() - 1
        column = np.log(column) if logs else column
        for _ in range(differences):
            column = column.diff()
        columns[name] = column
    return pd.DataFrame(columns)
