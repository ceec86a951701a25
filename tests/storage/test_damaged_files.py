"""Damaged, changed, foreign and newer files get an error, and soon."""

import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import bpvar
from bpvar._storage import SEAL_SIZE, encode, hdf5, read, seal
from bpvar._storage.migrations import FORMAT
from bpvar._storage.schema import pack

OLD = Path(__file__).parents[1] / "data" / "format1_var.nc"


@pytest.fixture(scope="module")
def whole():
    return bytes(encode(*pack(read(OLD))))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "res.nc"


def refused(path, content, match):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=match):
        bpvar.load(path)


def zeroed(content, sector):
    return content[: 512 * sector] + bytes(512) + content[512 * (sector + 1) :]


def test_damage_never_reaches_hdf5(whole, path, monkeypatch):
    monkeypatch.delattr(h5py, "File")
    for sector in range(1, (len(whole) - SEAL_SIZE) // 512):
        if (content := zeroed(whole, sector)) != whole:
            refused(path, content, "damaged .its checksum does not match")
    for bit in np.random.default_rng(0).integers(64, 8 * (len(whole) - SEAL_SIZE), 200):
        content = bytearray(whole)
        content[bit // 8] ^= 1 << bit % 8
        refused(path, content, "damaged .its checksum does not match")


@pytest.mark.slow
def test_hdf5_is_stopped_when_it_spins(whole, path, monkeypatch):
    monkeypatch.setattr(hdf5, "_SECONDS", 0.5)
    content = OLD.read_bytes()
    heap = content.index(b"GCOL") // 512
    refused(path, zeroed(content, heap + 1), "damaged .HDF5 cannot get through it")
    refused(path, zeroed(whole, whole.index(b"GCOL") // 512 + 1)[:-1], "damaged")


@pytest.mark.parametrize("size", [0, 5, 100, 40_000, -1])
def test_truncated_files(size, whole, path):
    refused(path, OLD.read_bytes()[:size], "truncated")
    refused(path, whole[:size], "truncated")


def test_files_that_are_not_ours(path):
    with pytest.raises(FileNotFoundError):
        bpvar.load(path)
    xr.Dataset({"a": ("x", [1.0])}).to_netcdf(path, engine="h5netcdf")
    refused(path, path.read_bytes(), "not a bpvar results file")
    refused(path, pickle.dumps({"a": 1}), "not a bpvar results file")


@pytest.mark.parametrize(
    "name, change, match",
    [
        ("draws_alpha", lambda v: v + 1, "checksum"),
        ("draws_alpha", lambda v: v.reshape(12, 4), "draws_alpha has the wrong shape"),
        ("draws_weight", lambda v: v.reshape(24, 5, 2), "draws_weight has the wrong shape"),
        ("fitted_exog", lambda v: v.ravel(), "fitted_exog has the wrong shape"),
        ("draws_rho", lambda v: v.view(np.int64), "draws_rho has the wrong type"),
    ],
)
def test_changed_arrays_in_format_1(name, change, match, path):
    """Its checksum sees only the values' bytes, so the schema has to see the rest."""
    shutil.copyfile(OLD, path)
    with h5py.File(path, "r+") as file:
        values = file[name][...]
        del file[name]
        file[name] = change(values)
    refused(path, path.read_bytes(), f"damaged.*{match}")


def test_a_newer_format(whole, path):
    path.write_bytes(whole[:-SEAL_SIZE])
    with h5py.File(path, "r+") as file:
        file.attrs["bpvar_format"] = FORMAT + 1
    content = path.read_bytes()
    refused(path, content + seal(content), f"format {FORMAT + 1}.*Upgrade")


def test_other_readers_ignore_the_seal(whole, path):
    path.write_bytes(whole)
    opened = xr.load_dataset(path, engine="h5netcdf")
    assert opened.attrs["bpvar_format"] == FORMAT
    np.testing.assert_array_equal(opened["draws_alpha"], read(path).run.draws.alpha)
    assert all(len(set(array.dims)) == array.ndim for array in opened.values())
