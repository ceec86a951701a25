"""The rows and regressors that a model can use, settled before any sampling."""

from typing import Any, cast

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._design.panel import Groups, Labelled, Panel
from bpvar._design.sample import WEIGHTS
from bpvar._design.units import standardised
from bpvar._frames.alignment import from_first_month, with_quarterly
from bpvar._frames.cleaning import as_frame, check_one_frequency, refuse_codes
from bpvar._warnings import DataWarning, warn

SPARE_ROWS = 3  # beyond those that lags or coefficients use up


def check_rows(rows: int, lags: int) -> None:
    """Refuse a sample that the lags would use up."""
    if rows < lags + SPARE_ROWS:
        raise ValueError(
            f"Too few rows: {rows} with lags={lags}, and at least {lags + SPARE_ROWS} are needed. "
            "Give more rows or lower lags."
        )


def _require_values(frame: pd.DataFrame, known: np.ndarray, fault: str) -> None:
    for column in np.flatnonzero(~known.any(axis=0))[:1]:
        raise ValueError(f"Column {frame.columns[column]!r} {fault}")


def trim_start(
    frame: pd.DataFrame, lags: int, sample: str | None = None, n_quarterly: int = 0
) -> pd.DataFrame:
    """Cut the frame to where every series has begun and the first `lags` rows are complete.

    Leading rows that are wholly empty go silently, and with a "full" `sample` no others do. So does
    the one row by which a level starts before a growth rate. Losing more gives a DataWarning,
    unless a "common" sample was asked for.
    """
    known = frame.notna().to_numpy(copy=True)
    _require_values(frame, known, "has no values. Drop it.")
    n_monthly = frame.shape[1] - n_quarterly
    check_one_frequency(frame.iloc[:, :n_monthly])
    if sample == "full":
        return frame.iloc[int(known.any(axis=1).argmax()) :].copy()
    known[:, n_monthly:] = np.maximum.accumulate(known[:, n_monthly:])
    firsts = known.argmax(axis=0)
    common = int(firsts.max())
    latest = frame.columns[firsts.argmax()]
    since = format_date(frame.index, common)
    _require_values(frame, known[common:], f"ends before {latest!r} starts at {since}. Drop one.")

    start, complete = common, known.all(axis=1)
    while not complete[start : start + lags].all():
        start += int(np.flatnonzero(~complete[start : start + lags])[-1]) + 1
    if start > common and start + lags > len(frame):
        raise ValueError(
            f"The data have no {lags} complete rows in a row to start from. Lower lags, or drop "
            f"the series with the most gaps, {frame.columns[known[common:].sum(0).argmin()]!r}."
        )
    if common > firsts.min() + 1 and sample is None:
        warn(
            f"The series start at different dates: {latest!r} starts last, at {since}. "
            f"The {common - firsts.min()} earlier row(s) are dropped. To keep them, build the "
            "model with sample='full'.",
            DataWarning,
        )
    if start > common:
        row, column = np.argwhere(~known[common:])[0]
        warn(
            f"{frame.columns[column]!r} is missing at {format_date(frame.index, common + row)}, "
            f"but the first {lags} row(s) serve as lags and must be complete. The sample now "
            f"starts at {format_date(frame.index, start)}.",
            DataWarning,
        )
    return frame.iloc[start:].copy()


def checked_frame(
    whole: pd.DataFrame, lags: int, sample: str | None, n_quarterly: int
) -> pd.DataFrame:
    """The rows of a clean frame that a model uses, if they are enough."""
    check_rows(len(whole), lags)
    frame, unused = trim_start(whole, lags, sample, n_quarterly), lags + len(WEIGHTS) - 1
    check_rows(len(frame), lags)
    for name, column in frame.iloc[:, frame.shape[1] - n_quarterly :].items():
        if (count := column.iloc[unused:].count()) < SPARE_ROWS:
            raise ValueError(
                f"Too few quarters: {name!r} has {count} after the first {unused} months, and "
                f"needs {SPARE_ROWS}. Give more of them."
            )
    return frame


def model_frame(
    endog: Any, quarterly: Any, lags: int, sample: Any
) -> tuple[pd.DataFrame, int, bool]:
    """A user's data as a panel's `endog`, `n_quarterly` and `full`."""
    if sample is not None:
        _checks.choice("sample", sample, ("common", "full"))
    monthly = whole = as_frame(endog)
    if quarterly is not None:
        whole = with_quarterly(monthly, quarterly)
        if sample is None:
            whole, sample = from_first_month(whole, monthly.shape[1], notify=True), "full"
    n_quarterly = whole.shape[1] - monthly.shape[1]
    return checked_frame(whole, lags, sample, n_quarterly), n_quarterly, sample == "full"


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
    kept = list(range(x.shape[1]))
    while found := _first_dependent(x[:, kept]):
        del kept[found[0]]
    return kept


def _first_dependent(matrix: np.ndarray) -> tuple[int, list[int]] | None:
    """The first column that a constant and earlier columns reproduce, and those columns."""
    design = np.column_stack([np.ones(len(matrix)), standardised(matrix)])
    design /= np.abs(design).max(axis=1, keepdims=True)  # or one outlying row would hide the others
    design /= np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    pivots = np.abs(np.diag(np.linalg.qr(design, mode="r")))
    for column in np.flatnonzero(pivots < 1e-7)[:1]:
        loads = np.linalg.lstsq(design[:, :column], design[:, column], rcond=None)[0]
        return int(column) - 1, list(np.flatnonzero(np.abs(loads[1:]) > 1e-5))
    return None


def _refuse_collinear(matrix: np.ndarray, names: list, what: str, remedy: str) -> None:
    if len(matrix) > matrix.shape[1] + 1 and (found := _first_dependent(matrix)):
        others = ", ".join(repr(names[j]) for j in found[1])
        cause = f"collinear with {others}" if others else "constant over the sample"
        raise ValueError(f"{what} {names[found[0]]!r} is {cause}. {remedy}")


def check_magnitude(data: Labelled) -> None:
    """Refuse codes for missing values, and values whose squares would overflow or vanish."""
    columns = data.endog if isinstance(data, Panel) else cast(Groups, data).groups
    for name, column in columns.items():
        refuse_codes(column)
        largest = np.nanmax(np.abs(column.to_numpy()))
        if largest > 1e100 or 0 < largest < 1e-100:
            raise ValueError(
                f"The values of {name!r} reach {largest:.1e} in size, outside 1e-100 to 1e100. "
                "Rescale them, or replace a code for missing values with NaN."
            )


def check_identified(panel: Panel, flat: bool) -> None:
    """Refuse constant or collinear columns, and too few rows for coefficients with a flat prior."""
    sample, names = panel.sample, panel.regressor_names
    for label in names:
        if label == "const" or names.count(label) > 1:
            raise ValueError(
                f"exog column {label!r} has the name of another coefficient. The model has its own "
                "intercept and lags: drop or rename the column."
            )
    exog = list(range(sample.n_lagged, sample.current))
    for i, name in enumerate(panel.names):
        known = panel.endog.iloc[panel.lags :, i].to_numpy()
        known = known[~np.isnan(known)]
        needed = (sample.n_regressors[i] if flat else len(exog)) + SPARE_ROWS
        if len(known) < needed:
            shrink = ", or shrink with prior=Prior(coefs='learned')" if flat else ""
            raise ValueError(
                f"Too few rows: {name!r} has {len(known)} values after the first {panel.lags}, and "
                f"its equation needs {needed}. Give more rows, lower lags{shrink}."
            )
        if np.ptp(known) <= 1e-14 * np.abs(known).max():
            raise ValueError(f"Column {name!r} is constant, so it has no regimes. Drop it.")
    # A column may stand still, as a policy rate does, in the few rows that all series share.
    complete = panel.endog.dropna()
    complete = complete.loc[:, complete.nunique().to_numpy() > 1]
    if complete.shape[1]:
        _refuse_collinear(complete.to_numpy(), list(complete), "Column", "Drop one of them.")
    regressors = sample.filled().regressors
    if exog:
        remedy = "The model has its own intercept; drop the column."
        _refuse_collinear(regressors[:, exog], [names[j] for j in exog], "exog column", remedy)
    if flat and names:
        remedy = "Lower lags, drop a column, or use prior=Prior(coefs='learned')."
        _refuse_collinear(regressors, names, "Regressor", remedy)
