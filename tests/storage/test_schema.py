"""The schema has a place for everything, and alone decides the names in a file."""

from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest

from bpvar import Gamma, Minnesota, Prior
from bpvar._design.panel import Groups, Panel
from bpvar._design.units import Units
from bpvar._draws.draws import Draws
from bpvar._draws.problem import Problem
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import ChainState
from bpvar._sampler.run import Run
from bpvar._storage import Saved, read, schema, write


@pytest.mark.parametrize(
    "kind, record, elsewhere",
    [
        (Gamma, schema.GAMMA, []),
        (Minnesota, schema.MINNESOTA, []),
        (Prior, schema.PRIOR, []),
        (Settings, schema.SETTINGS, []),
        (Units, schema.UNITS, []),
        (Draws, schema.DRAWS, []),
        (ChainState, schema.CHAIN, []),
        (Panel, schema.PANEL, ["endog", "exog"]),
        (Groups, {}, ["groups"]),
        (Problem, schema.PROBLEM, ["sample", "settings", "units"]),
        (Run, schema.RUN, ["problem", "draws", "states", "interrupted", "acceptances"]),
    ],
)
def test_every_field_has_a_place(kind, record, elsewhere):
    placed = [getattr(place, "attribute", place) for place in record.values()]
    assert sorted(field.name for field in fields(kind)) == sorted(placed + elsewhere)


def test_a_renamed_attribute_keeps_its_stored_name():
    record = {"sweeps": "age", "rho": schema.Array("persistence", "series")}
    arrays, rho = {}, np.ones(2)
    header = schema._pack(SimpleNamespace(age=3, persistence=rho), record, "chain0", arrays)
    assert header == {"sweeps": 3} and list(arrays) == ["chain0_rho"]
    assert schema._unpack(header, record, "chain0", arrays, {}) == {"age": 3, "persistence": rho}


def test_named_arrays_keep_their_types_and_shapes(fitted_mixture, tmp_path):
    run, data = fitted_mixture._fit.run, fitted_mixture._fit.data
    numbers = np.arange(len(run.draws) * 6).reshape(-1, 2, 3) % 7 - 3
    extras = {kind: numbers.astype(kind) for kind in ("int8", "bool", "float32", "int64")}
    extras |= {"empty": np.zeros((len(numbers), 0), np.int8), "labels": numbers[:, 0, 0] / 3}
    run = replace(run, draws=replace(run.draws, extras=extras))
    write(tmp_path / "res.nc", Saved(data, data, run))
    loaded = read(tmp_path / "res.nc").run.draws.extras
    assert list(loaded) == list(extras)
    for name, values in extras.items():
        np.testing.assert_array_equal(loaded[name], values, strict=True)
