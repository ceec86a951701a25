"""The regressors that a part of the sample can say something about."""

import numpy as np
import pandas as pd

from bpvar._frames.cleaning import trim_start


def informative(endog: pd.DataFrame, exog: pd.DataFrame, lags: int) -> list[int]:
    """The exog columns that vary, and not as earlier ones do, over the rows that a fit explains.

    A dummy for a crisis that is yet to come does not, and the fit goes without it.
    """
    if not exog.shape[1]:
        return []
    frame = trim_start(endog, lags)
    x = exog.to_numpy()[len(endog) - len(frame) + lags :]
    complete = frame.notna().all(axis=1).rolling(lags + 1).min().to_numpy()[lags:] == 1
    x = x[complete] if complete.mean() > 0.5 else x
    x = (x - x[0]) / np.maximum(np.ptp(x, axis=0), 1e-300)
    kept: list[int] = []
    for column in range(x.shape[1]):
        if np.linalg.matrix_rank(x[:, [*kept, column]], tol=1e-7) > len(kept):
            kept.append(column)
    return kept
