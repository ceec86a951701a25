"""What a file holds: results as a header and named arrays, and back with every array checked.

The keys of the records here are the names in users' files, and never change. Each maps to the
attribute that holds the value in memory. A new key needs a new format and a step in `migrations`.
So does a change to the names or shapes within `extras` and `hyperparameters`, which the files in
tests/data pin.
"""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._design.panel import Groups, Labelled, Panel, flat_index
from bpvar._design.units import Units
from bpvar._draws.draws import Draws
from bpvar._draws.problem import Problem
from bpvar._options import OptionSettings
from bpvar._priors.gates import n_concentrations
from bpvar._priors.prior import Gamma, Minnesota, Prior
from bpvar._priors.settings import Settings, checked_settings
from bpvar._sampler.chain import ChainState, check_state
from bpvar._sampler.problem import build_spec
from bpvar._sampler.run import Run
from bpvar._storage import indexes
from bpvar._storage.migrations import Arrays, Header, older_hyperparameters


class Array(NamedTuple):
    """An array's attribute, the names of its axes, and its NumPy kind. Like axes are as long."""

    attribute: str
    axes: str
    kind: str = "f"


class Named(NamedTuple):
    """A dict of arrays of any kind, and the names of the axes that they all begin with."""

    attribute: str
    axes: str = ""


# A plain string is the attribute of a value that goes in the header.
Record = dict[str, str | Array | Named]


def _plain(*keys: str) -> Record:
    """Values for the header, whose attributes have the names of their keys."""
    return {key: key for key in keys}


GAMMA = _plain("shape", "rate")
MINNESOTA = _plain("tightness", "cross", "decay", "own_lag")
PRIOR = _plain(
    "mean_loc", "mean_var", "var_shape", "var_scale", "alpha", "coefs", "standardize", "persistence"
)
SETTINGS = _plain("scheme", "discount", "atoms", "prior", "persistent")
SETTINGS |= _plain(*(option.name for option in fields(OptionSettings)))
PROBLEM: Record = {"hyperparameters": Named("hyperparameters"), "retired": "retired"}
RUN = _plain("burn", "thin", "max_sticks", "seed")
PANEL = _plain("lags", "recursive", "n_quarterly", "full", "kinds", "year_end")
UNITS: Record = {
    "centre": Array("centre", "series"),
    "scale": Array("scale", "series"),
    "regressor_centre": Array("regressor_centre", "regressor"),
    "regressor_scale": Array("regressor_scale", "regressor"),
    "spread": Array("spread", "series"),
    "resolution": "resolution",
}
DRAWS: Record = {
    "labels": Array("labels", "draw observation", "i"),
    "weight": Array("weight", "draw series regime"),
    "intercept": Array("intercept", "draw series regime"),
    "volatility": Array("volatility", "draw series regime"),
    "occupancy": Array("occupancy", "draw series regime", "i"),
    "coefs": Array("coefs", "draw series regressor"),
    "alpha": Array("alpha", "draw concentration"),
    "rho": Array("rho", "draw series"),
    "var_scale": Array("var_scale", "draw"),
    "gaps": Array("gaps", "draw gap"),
    "cut": Array("cut", "draw"),
    "extras": Named("extras", "draw"),
}
CHAIN: Record = {
    "rng": "rng",
    "sweeps": "sweeps",
    "gates": Array("gates", "stick gate two"),
    "atoms": Array("atoms", "stick part two"),
    "log_alpha": Array("log_alpha", "concentration"),
    "var_scale": Array("var_scale", "one"),
    "labels": Array("labels", "observation", "i"),
    "fresh": Array("fresh", "observation", "b"),
    "values": Array("values", "observation"),
    "coefs": Array("coefs", "series regressor"),
    "rho": Array("rho", "series"),
    "extras": Named("extras"),
}
_PRIORS = {Prior: PRIOR, Gamma: GAMMA, Minnesota: MINNESOTA}


class Saved(NamedTuple):
    """What a file holds. `data` is `fitted` itself unless the results describe other rows."""

    fitted: Labelled
    data: Labelled
    run: Run


def _to_json(value: Any) -> Any:
    for kind, record in _PRIORS.items():
        if isinstance(value, kind):
            return _pack(value, record, "", {})
    return [_to_json(part) for part in value] if isinstance(value, tuple) else value


def _from_json(value: Any) -> Any:
    for kind, record in _PRIORS.items():
        if isinstance(value, dict) and value.keys() == record.keys():
            return kind(**_unpack(value, record, "", {}, {}))
    return tuple(map(_from_json, value)) if isinstance(value, list) else value


def _pack(source: Any, record: Record, prefix: str, arrays: Arrays) -> Header:
    """Put the source's arrays in `arrays`, and return its part of the header."""
    header: Header = {}
    for name, place in record.items():
        if isinstance(place, Array):
            arrays[f"{prefix}_{name}"] = getattr(source, place.attribute)
        elif isinstance(place, Named):
            named = getattr(source, place.attribute)
            header[name] = list(named)
            arrays |= {f"{prefix}_{name}_{key}": values for key, values in named.items()}
        else:
            header[name] = _to_json(getattr(source, place))
    return header


def _checked(arrays: Arrays, name: str, place: Array | Named, sizes: dict[str, int]) -> np.ndarray:
    """The array, if it is as the schema says. An axis that is new to `sizes` is added to them."""
    values, axes = arrays[name], place.axes.split()
    shape = values.shape if isinstance(place, Array) else values.shape[: len(axes)]
    expected = tuple(sizes.setdefault(axis, n) for axis, n in zip(axes, shape, strict=False))
    if len(shape) != len(axes) or shape != expected:
        raise ValueError(f"{name} has the wrong shape, {values.shape}")
    if isinstance(place, Array) and values.dtype.kind != place.kind:
        raise ValueError(f"{name} has the wrong type, {values.dtype}")
    return values


def _unpack(
    header: Header, record: Record, prefix: str, arrays: Arrays, sizes: dict[str, int]
) -> dict[str, Any]:
    """The values that `_pack` stored, by attribute."""
    found, sizes = dict[str, Any](), dict(sizes)
    for name, place in record.items():
        if isinstance(place, Array):
            found[place.attribute] = _checked(arrays, f"{prefix}_{name}", place, sizes)
        elif isinstance(place, Named):
            found[place.attribute] = {
                key: _checked(arrays, f"{prefix}_{name}_{key}", place, sizes)
                for key in header[name]
            }
        else:
            found[place] = _from_json(header[name])
    return found


def _pack_data(data: Labelled, prefix: str, arrays: Arrays) -> Header:
    if not isinstance(data, Panel):
        arrays[f"{prefix}_values"] = data.sample.values
        return {
            "kind": "groups",
            "names": indexes.index_to_json(flat_index(data.names)),
            "indexes": [indexes.index_to_json(data.index_of(i)) for i in range(len(data.names))],
        }
    header = {"kind": "panel", **_pack(data, PANEL, prefix, arrays)}
    for name, frame in (("endog", data.endog), ("exog", data.exog)):
        if frame is not None:
            header[name] = indexes.frame_to_json(frame)
            arrays[f"{prefix}_{name}"] = frame.to_numpy(float)
    return header


def _unpack_data(header: Header, prefix: str, arrays: Arrays) -> Labelled:
    def numbers(name: str, **sizes: int) -> np.ndarray:
        return _checked(arrays, f"{prefix}_{name}", Array(name, " ".join(sizes)), sizes)

    def frame(name: str) -> pd.DataFrame:
        index, columns = indexes.frame_labels_from_json(header[name])
        return pd.DataFrame(numbers(name, row=len(index), column=len(columns)), index, columns)

    if header["kind"] == "panel":
        exog = frame("exog") if "exog" in header else None
        return Panel(frame("endog"), exog, **_unpack(header, PANEL, prefix, arrays, {}))
    rows = [indexes.index_from_json(index) for index in header["indexes"]]
    ends = np.cumsum([len(index) for index in rows])
    groups = map(pd.Series, np.split(numbers("values", row=ends[-1]), ends[:-1]), rows)
    return Groups(dict(zip(indexes.index_from_json(header["names"]), groups, strict=True)))


def pack(saved: Saved) -> tuple[Header, Arrays]:
    """The header and the arrays of today's format."""
    run, arrays = saved.run, Arrays()
    header = {
        "settings": _pack(run.problem.settings, SETTINGS, "settings", arrays),
        "problem": _pack(run.problem, PROBLEM, "problem", arrays),
        "run": _pack(run, RUN, "run", arrays),
        "fitted": _pack_data(saved.fitted, "fitted", arrays),
        "units": _pack(run.problem.units, UNITS, "units", arrays),
        "draws": _pack(run.draws, DRAWS, "draws", arrays),
        "chains": [_pack(s, CHAIN, f"chain{c}", arrays) for c, s in enumerate(run.states)],
    }
    if saved.data is not saved.fitted:
        header["appended"] = _pack_data(saved.data, "appended", arrays)
    return header, arrays


def unpack(header: Header, arrays: Arrays) -> Saved:
    """What `pack` stored. Arrays that do not fit the data are refused."""
    settings = Settings(**_unpack(header["settings"], SETTINGS, "settings", arrays, {}))
    checked_settings(settings.scheme, settings.discount, settings.atoms, settings.prior)
    fitted = _unpack_data(header["fitted"], "fitted", arrays)
    data = _unpack_data(header["appended"], "appended", arrays) if "appended" in header else fitted
    sample = fitted.sample
    sizes = {
        "one": 1,
        "two": 2,
        "series": sample.n_series,
        "observation": len(sample.values),
        "regressor": int(sample.n_regressors[-1]),
        "gap": len(sample.missing),
        "concentration": n_concentrations(settings.scheme, sample.n_series),
    }
    units = Units(**_unpack(header["units"], UNITS, "units", arrays, sizes))
    draws = Draws(**_unpack(header["draws"], DRAWS, "draws", arrays, sizes))
    states = [
        ChainState(**_unpack(chain, CHAIN, f"chain{c}", arrays, sizes))
        for c, chain in enumerate(header["chains"])
    ]
    numbers = _unpack(header["run"], RUN, "run", arrays, sizes)
    prior = _unpack(header["problem"], PROBLEM, "problem", arrays, {})
    hyperparameters = prior["hyperparameters"] or older_hyperparameters(sample, settings, units)
    problem = Problem(sample, settings, units, hyperparameters, prior["retired"])
    run = Run(problem, draws, states, **numbers)
    if not problem.retired:  # or the chains are never run
        spec = build_spec(problem, run.max_sticks)
        for state in states:
            check_state(spec, state)
    return Saved(fitted, data, run)
