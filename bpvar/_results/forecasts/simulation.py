"""Simulated samples, labelled."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.model.equations import REGIME, Equations
from bpvar._analyses.prediction.simulation import Simulation
from bpvar._dates.calendar import following
from bpvar._design.panel import Panel, pair_index
from bpvar._draws.draws import Draws
from bpvar._frames.alignment import align_exog


def exog_for(data: Panel, exog: Any, index: pd.Index) -> np.ndarray:
    """The exog of new periods, as (periods, columns): needed exactly if the model has some."""
    if data.exog is None:
        if exog is not None:
            raise ValueError("The model was built without exog, so it takes none here.")
        return np.zeros((len(index), 0))
    names = list(data.exog.columns)
    if exog is None:
        raise ValueError(
            f"The model has exog {names}, so pass exog= with their values for each of the "
            f"{len(index)} new period(s)."
        )
    return align_exog(exog, index, names).to_numpy()


def checked_rows(data: Panel, nobs: Any, repetitions: int = 1) -> int:
    """The number of rows to simulate."""
    rows = len(data.index) if nobs is None else _limits.count("nobs", nobs, 1, _limits.MAX_ROWS)
    axes = {"rows": rows, "series": len(data.names), "repetitions": repetitions}
    _limits.size("This simulation", axes, "Simulate it in parts.", _limits.MAX_NUMBERS // 2)
    return rows


def simulated_frame(
    rng: np.random.Generator,
    data: Panel,
    coefs: np.ndarray,
    mixture: Components,
    rho: np.ndarray,
    nobs: int | None,
    exog: Any,
    repetitions: int | None,
    extras: dict[str, np.ndarray] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Values and regimes by set of parameters, on the sample's dates and from its first lags.

    `extras` holds the parameters of any optional components, set by set.
    """
    index, sample = data.index, data.sample
    nobs = checked_rows(data, nobs)
    if nobs > len(index):
        index = index.append(following(data.endog.index, nobs - len(index)))
    index = index[:nobs]
    known = exog_for(data, data.exog if exog is None else exog, index)
    lags = np.tile(sample.regressors[0, : sample.n_lagged], (len(coefs), 1))
    none = np.zeros((len(coefs), 0))
    draws = Draws(none, *mixture, none, coefs, none, rho, none, none, none, extras or {})
    streams = [rng, rng, *rng.spawn(1)]
    simulation = Simulation(streams, Equations(sample, draws), 0, None, lags, known)
    regimes = np.stack([simulation.path.states[REGIME, i].T for i in range(sample.n_series)], 1)
    columns = data.columns
    if repetitions is not None:
        pairs = [(name, number) for name in data.names for number in range(repetitions)]
        columns = pair_index(pairs, ("series", "repetition"))
    values = simulation.values().transpose(1, 2, 0)
    return (
        pd.DataFrame(values.reshape(nobs, -1), index, columns),
        pd.DataFrame(regimes.reshape(nobs, -1).astype(np.int64), index, columns),
    )
