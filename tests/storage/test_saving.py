"""Saving, loading and pickling."""

import errno
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar
from bpvar import BPDDPVAR, BPDDPMixture, Gamma, Minnesota, Prior

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)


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


def test_a_write_protected_file_is_kept(fitted_mixture, tmp_path):
    path = tmp_path / "res.nc"
    path.write_text("precious")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="res.nc is write-protected"):
        fitted_mixture.save(path)
    assert path.read_text() == "precious" and os.listdir(tmp_path) == ["res.nc"]
    path.chmod(0o640)
    mode = path.stat().st_mode
    fitted_mixture.save(path)
    assert bpvar.load(path).names == ["a", "b"] and path.stat().st_mode == mode


@pytest.mark.parametrize("number", [errno.EACCES, errno.EROFS])
def test_a_read_only_folder_names_the_users_path(number, fitted_mixture, tmp_path, monkeypatch):
    def refuse(path, *_):  # root could write to a real one
        raise OSError(number, os.strerror(number), str(path))

    with monkeypatch.context() as patch, pytest.raises(OSError, match="res.nc.*writable") as caught:
        patch.setattr(Path, "open", refuse)
        patch.setattr(Path, "unlink", refuse)
        fitted_mixture.save(tmp_path / "res.nc")
    assert ".tmp" not in str(caught.value) and caught.value.errno == number
    assert isinstance(caught.value, PermissionError) == (number == errno.EACCES)


def test_a_file_that_another_program_holds_is_named(fitted_mixture, tmp_path, monkeypatch):
    def held(*_):  # as Windows answers
        raise PermissionError(errno.EACCES, "Access is denied")

    (tmp_path / "res.nc").write_text("precious")
    monkeypatch.setattr(os, "replace", held)
    with pytest.raises(PermissionError, match="res.nc.*another program has the file open"):
        fitted_mixture.save(tmp_path / "res.nc")
    assert (tmp_path / "res.nc").read_text() == "precious" and os.listdir(tmp_path) == ["res.nc"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_neither_replaced_nor_waited_for(fitted_mixture, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="pipe. Give a file name"):
        fitted_mixture.save(tmp_path / "pipe")
    with pytest.raises(ValueError, match="not a bpvar results file"):
        bpvar.load(tmp_path / "pipe")
