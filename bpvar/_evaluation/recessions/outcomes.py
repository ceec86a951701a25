"""What a forecast of recession is a forecast of."""

from typing import Any

import numpy as np

from bpvar import _checks


def checked_target(horizon: Any, within: Any, rows: int) -> tuple[int, bool]:
    """The `horizon` and `within` of a forecast that is scored on so many rows."""
    horizon, within = _checks.integer("horizon", horizon, 1 - rows), _checks.flag("within", within)
    if horizon >= rows:
        raise ValueError(f"horizon is {horizon}, but there are only {rows} dates. Lower it.")
    if within and horizon < 1:
        raise ValueError("within needs the number of periods ahead, such as horizon=12.")
    return horizon, within


def outcomes(official: np.ndarray, horizon: int, within: bool) -> np.ndarray:
    """What came of a forecast made in each row, from the indicator `official` of 1, 0 and NaN.

    That is the indicator `horizon` rows on. With `within` it is whether a recession begins in any
    row up to then, which is asked in expansions only. NaN where it is not asked or not known.
    """
    padded = np.r_[official, np.full(horizon, np.nan)]
    if not within:
        return padded[horizon:]
    windows = np.lib.stride_tricks.sliding_window_view(padded[1:], horizon)
    return np.where(official == 0, windows.max(axis=1), np.nan)
