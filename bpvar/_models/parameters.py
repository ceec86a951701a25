"""Parameters given by hand, checked and shaped like one posterior draw."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar._analyses.prediction.components import Components
from bpvar._design.panel import Panel


def _shaped(name: str, values: Any, shape: tuple[int, ...], wanted: str) -> np.ndarray:
    try:
        array = np.broadcast_to(np.asarray(values, float), shape)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers: {wanted}, of shape {shape}.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite.")
    return array[None]


def checked_regimes(
    n_series: int, intercept: Any, volatility: Any, weights: Any, persistence: Any
) -> tuple[Components, np.ndarray]:
    """The regimes and each series' persistence."""
    regimes = max(np.shape(np.atleast_1d(v))[-1] for v in (intercept, volatility, weights))
    given = {"weights": 1 / regimes if weights is None else weights}
    given |= {"intercept": intercept, "volatility": volatility}
    wanted = "one per regime, or series x regimes"
    mixture = Components(*(_shaped(k, v, (n_series, regimes), wanted) for k, v in given.items()))
    rho = _shaped("persistence", persistence, (n_series,), "one for all series, or one each")
    if (mixture.weight < 0).any() or not np.allclose(mixture.weight.sum(axis=2), 1):
        raise ValueError("weights must be at least 0 and sum to 1 for each series.")
    if (mixture.volatility < 0).any():
        raise ValueError("volatility must be at least 0.")
    if ((rho < 0) | (rho > 1)).any():
        raise ValueError(f"persistence must lie in [0, 1], not {persistence}.")
    return mixture, rho


def checked_coefs(data: Panel, coefs: Any) -> np.ndarray:
    """The coefficients, as (1, series, regressors)."""
    names, r = data.regressor_names, len(data.names)
    found = np.zeros((1, r, len(names)))
    if isinstance(coefs, pd.DataFrame):
        for label in [
            *coefs.index.difference([*names, "const"]),
            *coefs.columns.difference(data.columns),
        ]:
            raise ValueError(
                f"coefs has {label!r}, but its rows must be among {names} and its columns "
                f"among {data.names}."
            )
        table = coefs.reindex(index=names, columns=data.columns, fill_value=0.0)
        found[:] = _shaped("coefs", table.T, (r, len(names)), "shaped like params")
        if (found[0] * (np.arange(len(names)) >= data.sample.n_regressors[:, None])).any():
            raise ValueError("In coefs, an equation may have the L0 rows of earlier series only.")
    elif coefs is not None:
        shape = (data.lags, r, r)
        if np.shape(coefs) != shape:
            raise ValueError(
                f"coefs must have shape {shape}: lag, equation, series; not {np.shape(coefs)}."
            )
        lagged = _shaped("coefs", coefs, shape, "lag, equation, series")[0]
        found[0, :, : data.sample.n_lagged] = lagged.transpose(1, 0, 2).reshape(r, -1)
    return found
