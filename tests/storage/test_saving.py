"""Saving, loading and pickling."""

import os
import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import short_fit

import bpvar
from bpvar import BPDDPVAR, BPDDPMixture, Gamma, Minnesota, Prior

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
DATA = Path(__file__).parents[1] / "data"


def with_everything():
    y = bpvar.growth(bpvar.datasets.load_ipi(), 4).iloc[-44:].to_period("M")
    y.columns = ["$US", 2]
    y.iloc[[20, -3], 1] = np.nan
    x = pd.DataFrame({"x": np.sin(np.arange(50.0))}, pd.period_range(y.index[0], periods=50))
    prior = Prior(coefs=Minnesota(0.5), alpha=(1.0, Gamma(2, 3)))
    options = {"scheme": "H2", "atoms": "anova", "discount": 0.1, "prior": prior}
    model = BPDDPVAR(y.iloc[:-2], 2, exog=x, persistent=True, shocks="recursive", **options)
    return short_fit(model, draws=12).append(y.iloc[-2:], x), x


def assert_alike(a, b, exog=None):
    assert type(a) is type(b) and a.model.prior == b.model.prior
    assert str(a.summary()) == str(b.summary())
    assert a.posterior.identical(b.posterior)
    assert a.sample_more(5).posterior.identical(b.sample_more(5).posterior)
    if hasattr(a, "forecast"):
        ours, theirs = (res.get_forecast(3, exog) for res in (a, b))
        pd.testing.assert_frame_equal(ours.summary_frame(), theirs.summary_frame())
        assert ours.paths.identical(theirs.paths)


@pytest.mark.parametrize("name", ["fitted", "fitted_persistent", "fitted_mixture"])
def test_round_trip(name, request, tmp_path):
    res = request.getfixturevalue(name)
    res.save(tmp_path / "res.nc")
    loaded = bpvar.load(tmp_path / "res.nc")
    assert_alike(res, loaded)
    assert_alike(res, pickle.loads(pickle.dumps(res)))
    assert loaded.plot_n_regimes().axes
    assert os.listdir(tmp_path) == ["res.nc"]


def test_round_trip_of_every_option(tmp_path):
    res, x = with_everything()
    res.save(str(tmp_path / "res.nc"))
    assert_alike(res, bpvar.load(tmp_path / "res.nc"), x)
    assert_alike(res, pickle.loads(pickle.dumps(res)), x)


@pytest.mark.parametrize(
    "make",
    [
        lambda y: BPDDPVAR(y.tz_localize("Asia/Tokyo"), 0),
        lambda y: BPDDPVAR(y["US"].to_numpy(), 1, prior=Prior.paper()),
        lambda y: BPDDPMixture({("a", 1): y["US"], 7: pd.Series([1.0, 2.0], ["p", "q"])}),
    ],
)
def test_round_trip_of_other_labels(ipi, make, tmp_path):
    res = short_fit(make(ipi), draws=10)
    res.save(tmp_path / "res.nc")
    assert_alike(res, bpvar.load(tmp_path / "res.nc"))


def test_format_1_opens_for_good():
    """These two files are never rewritten."""
    res = bpvar.load(DATA / "format1_var.nc")
    assert res.names == ["$US", 2] and res.nobs == 42 and len(res.nowcast()) == 2
    assert res.model.prior.coefs == Minnesota(0.5)
    assert res.params.loc["L0.$US", 2] == pytest.approx(0.39003507)
    assert res.forecast(2, [[0.0], [1.0]]).index[-1] == pd.Period("2020-12")
    assert res.sample_more(3).posterior.sizes["draw"] == 15
    mixture = bpvar.load(DATA / "format1_mixture.nc")
    assert float(mixture.posterior["alpha"].mean()) == pytest.approx(0.50580901)
    assert mixture.sample_more(3).regimes().labels.count().tolist() == [4, 3]


def test_a_failed_save_leaves_the_old_file(fitted, fitted_mixture, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError("no space left")

    fitted.save(tmp_path / "res.nc")
    before = (tmp_path / "res.nc").read_bytes()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        fitted_mixture.save(tmp_path / "res.nc")
    assert (tmp_path / "res.nc").read_bytes() == before and os.listdir(tmp_path) == ["res.nc"]
    with pytest.raises(FileNotFoundError, match="no folder"):
        fitted.save(tmp_path / "nowhere" / "res.nc")


def test_files_that_are_not_ours(tmp_path):
    path, whole = tmp_path / "res.nc", (DATA / "format1_var.nc").read_bytes()
    for size in (0, 5, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            bpvar.load(path)
    path.write_bytes(pickle.dumps({"a": 1}))
    with pytest.raises(ValueError, match="not a bpvar results file"):
        bpvar.load(path)
    xr.Dataset({"a": ("x", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ValueError, match="not a bpvar results file"):
        bpvar.load(path)
    with pytest.raises(FileNotFoundError):
        bpvar.load(tmp_path / "missing.nc")


def test_changed_and_newer_files(tmp_path):
    path = tmp_path / "res.nc"
    path.write_bytes((DATA / "format1_var.nc").read_bytes())
    with h5py.File(path, "r+") as file:
        file["draws_alpha"][0, 0] += 1
    with pytest.raises(ValueError, match="damaged.*checksum"):
        bpvar.load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["bpvar_format"] = 2
    with pytest.raises(ValueError, match="format 2.*Upgrade"):
        bpvar.load(path)
