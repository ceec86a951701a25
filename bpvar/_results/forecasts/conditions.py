"""A user's scenario, lined up with a forecast's dates and series."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date, period_keys
from bpvar._frames.alignment import check_same_frequency, comparable
from bpvar._frames.coercion import has_names, is_numbered, read_table


def _steps(labels: pd.Index, index: pd.Index) -> np.ndarray:
    """Each label's place in the forecast; -1 if it is earlier, and `len(index)` if not there."""
    if is_numbered(labels):
        return np.minimum(np.arange(len(labels)), len(index))
    if (own := comparable(labels, index)) is None:
        raise ValueError(
            f"conditions has the label {format_date(labels, 0)}, but the forecast runs from "
            f"{format_date(index, 0)} to {format_date(index, -1)}. Use such labels, or none."
        )
    check_same_frequency(own, index, "conditions")
    keys, wanted = period_keys(own, index), period_keys(index, index)
    found = pd.Index(wanted).get_indexer(keys)
    return np.where((found < 0) & (keys > wanted[0]), len(index), found)


def aligned_conditions(conditions: Any, endog: pd.DataFrame, index: pd.Index) -> np.ndarray:
    """The conditions as (steps, series), with NaN for a free value."""
    table, names = read_table(conditions, "conditions", like=index), list(endog.columns)
    if not has_names(conditions):
        if table.shape[1] != len(names):
            raise ValueError(
                f"conditions must name its series, or have a column for all of {names}."
            )
        table.columns = endog.columns
    steps, found = _steps(table.index, index), np.full((len(index), len(names)), np.nan)
    for name, column in table.items():
        if name not in names:
            raise ValueError(f"conditions has the unknown series {name!r}. Choose from {names}.")
        given = column.notna().to_numpy()
        for row in np.flatnonzero(given & (steps < 0))[:1]:
            raise ValueError(
                f"conditions has {name!r} at {format_date(table.index, row)}, but the forecast "
                f"starts at {format_date(index, 0)}. Leave earlier dates out; `append` fills in a "
                "value that the sample lacks."
            )
        for row in np.flatnonzero(given & (steps == len(index)))[:1]:
            raise ValueError(
                f"conditions has {name!r} at {format_date(table.index, row)}, but the forecast "
                f"ends at {format_date(index, -1)} or skips that date. Ask for more steps."
            )
        found[steps[given], names.index(name)] = column[given]
    return found
