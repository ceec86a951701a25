"""Checks, before any sampling, that the data can support the regression."""

from typing import cast

import numpy as np

from bpvar._design.panel import SPARE_ROWS, Groups, Labelled, Panel
from bpvar._design.panel import check_rows as check_rows
from bpvar._design.units import standardised
from bpvar._frames.coercion import refuse_codes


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
