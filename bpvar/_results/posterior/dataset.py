"""The draws as an xarray Dataset."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.linear import reduced_form
from bpvar._analyses.regimes.dated import average_intercepts
from bpvar._design.panel import Labelled, Panel, flat_index
from bpvar._draws.draws import Draws
from bpvar._draws.extras import IN_RECESSION
from bpvar._options.cycle.defaults import STATES
from bpvar._sampler.run import Run
from bpvar._storage.export import writable_dataset

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]

_COMMON_STATES = ["upturn", "downturn", "crisis"]


def _of_var(data: Panel, draws: Draws) -> tuple[Variables, dict[str, Any]]:
    sample, n, r = data.sample, len(draws), len(data.names)
    labels = draws.labels.reshape(n, r, -1).transpose(0, 2, 1)
    found: Variables = {"allocation": (("date", "series"), labels)}
    coords: dict[str, Any] = {"date": data.index.rename("date"), "equation": data.columns}
    if data.lags:
        lagged = reduced_form(sample, draws.coefs).lagged.reshape(n, r, data.lags, r)
        found["coefs"] = ("lag", "equation", "series"), lagged.transpose(0, 2, 1, 3)
        coords["lag"] = np.arange(1, data.lags + 1)
    if data.exog is not None:
        found["exog_coefs"] = (
            ("equation", "exog"),
            draws.coefs[..., sample.n_lagged : sample.current],
        )
        coords["exog"] = flat_index(data.exog.columns)
    if data.recursive and r > 1:
        found["current_coefs"] = ("equation", "current"), draws.coefs[..., sample.current :]
        coords["current"] = data.columns[:-1]
    if len(sample.missing):
        found["missing"] = ("gap",), draws.gaps
        coords["gap_date"] = "gap", data.index[sample.missing[:, 0]]
        coords["gap_series"] = "gap", data.columns[sample.missing[:, 1]]
    return found, coords


def _of_blocks(
    extras: dict[str, np.ndarray], columns: pd.Index, linked: bool
) -> tuple[Variables, dict[str, Any]]:
    found: Variables = {}
    coords: dict[str, Any] = {}
    for name in ("phase", "trend", "log_variance"):
        if name in extras:
            found[name] = ("date", "series"), extras[name].transpose(0, 2, 1)
        if (law := extras.get(f"{name}_law")) is not None:
            found[f"{name}_persistence"] = ("series",), law[..., 0]
            found[f"{name}_sd"] = ("series",), law[..., 1]
    if "phase" in extras:
        found["phase_shift"] = ("series", "state"), extras["phase_shift"]
        found["phase_factor"] = ("series", "state"), extras["phase_factor"]
        found["phase_transition"] = (
            (("series", "common_state", "state", "next_state"), extras["phase_transition"])
            if linked
            else (("series", "state", "next_state"), extras["phase_transition"][:, :, 0])
        )
        count = extras["phase_shift"].shape[2]
        coords |= dict.fromkeys(("state", "next_state"), list(STATES[:count]))
        coords["in_recession"] = "state", IN_RECESSION[:count]
    if linked:
        found["common"] = ("date",), extras["common"]
        pair = ("common_state", "next_common_state")
        found["common_transition"] = pair, extras["common_transition"]
        coords |= dict.fromkeys(pair, _COMMON_STATES[: extras["common_transition"].shape[1]])
    if "leading_size" in extras:
        found["leading_effect"] = ("series", "move", "indicator"), extras["leading_size"]
        coords |= {"move": ["enter", "leave"], "indicator": columns[extras["leading_columns"][0]]}
    if "shock" in extras:
        sd, level = extras["shock_sd"].astype(np.float32), extras["shock_regime"].astype(np.intp)
        found["common_shock"] = ("date",), extras["shock"]
        found["common_shock_sd"] = ("date",), np.take_along_axis(sd, level, axis=1)
        found["loading"] = ("series",), extras["shock_loading"]
    for name in ("slope_persistence", "slope_scale"):
        if name in extras:
            found[name] = ("series",), extras[name]
    if "tightness" in extras:
        found["own_tightness"] = (), extras["tightness"][:, 0]
        found["cross_tightness"] = (), extras["tightness"][:, 1]
    return found, coords


def posterior_dataset(
    data: Labelled,
    run: Run,
    draws: Draws,
    mixture: Components,
    correlation: tuple[np.ndarray, list[tuple[Hashable, Hashable]]],
) -> xr.Dataset:
    """Label the draws. `regime` counts a draw's occupied sticks; later places hold NaN."""
    places = slice(int(draws.labels.max()) + 1)
    used = np.zeros((len(draws), places.stop), bool)
    np.put_along_axis(used, draws.labels, True, axis=1)
    found: Variables = {
        "alpha": (("concentration",), draws.alpha),
        "n_regimes": (("series",), (draws.occupancy > 0).sum(axis=2)),
        "const": (("series",), average_intercepts(run.problem.sample, run.draws)),
        "var_scale": ((), draws.var_scale),
    }
    for name, values in mixture._asdict().items():
        found[name] = ("series", "regime"), np.where(used[:, None], values[..., places], np.nan)
    coords: dict[str, Any] = {
        "chain": np.arange(run.chains),
        "draw": np.arange(run.per_chain),
        "series": data.columns,
        "regime": np.arange(places.stop),
        "concentration": np.arange(1, draws.alpha.shape[1] + 1),
    }
    if run.problem.settings.persistent:
        found["persistence"] = ("series",), draws.rho
    if correlation[1]:
        found["correlation"] = ("pair",), correlation[0]
        coords["pair"] = [f"{a}, {b}" for a, b in correlation[1]]
    if isinstance(data, Panel):
        settings = run.problem.settings
        linked = settings.cycle == "linked" and len(settings.phases) > 1
        for variables, labels in (
            _of_var(data, draws),
            _of_blocks(draws.extras, data.columns, linked),
        ):
            found, coords = found | variables, coords | labels
    else:
        found["allocation"] = ("observation",), draws.labels
        coords["group"] = "observation", data.columns.repeat(np.diff(data.sample.start))

    def by_chain(values: np.ndarray) -> np.ndarray:
        view = values.reshape(run.chains, run.per_chain, *values.shape[1:])
        view.flags.writeable = False  # some are the very arrays that the results compute from
        return view

    return writable_dataset(
        {name: (("chain", "draw", *dims), by_chain(v)) for name, (dims, v) in found.items()},
        coords,
        {"inference_library": "bpvar", "burn": run.burn, "thin": run.thin},
    )
