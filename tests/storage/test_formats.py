"""Files of every released format open for good. Those in tests/data are never rewritten.

Run this file to write those samples of today's format that are missing.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import bpvar
from bpvar import BPDDPVAR, Gamma, Minnesota, Prior
from bpvar._storage import read
from bpvar._storage.migrations import FORMAT, STEPS
from bpvar._storage.schema import pack

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
DATA = Path(__file__).parents[1] / "data"


def test_format_1_var():
    res = bpvar.load(DATA / "format1_var.nc")
    assert res.names == ["$US", 2] and res.nobs == 42 and len(res.nowcast()) == 2
    assert res.model.prior.coefs == Minnesota(0.5)
    added = res._fit.settings.volatility, res._fit.settings.cycle, res._fit.settings.phases
    assert added == ("regimes", None, ()) and res._fit.run.draws.extras == {}
    assert res.params.loc["L0.$US", 2] == pytest.approx(0.39003507)
    assert res.forecast(2, [[0.0], [1.0]]).index[-1] == pd.Period("2020-12")
    assert res.sample_more(3).posterior.sizes["draw"] == 15


def test_format_1_mixture():
    mixture = bpvar.load(DATA / "format1_mixture.nc")
    assert float(mixture.posterior["alpha"].mean()) == pytest.approx(0.50580901)
    assert mixture.sample_more(3).regimes().labels.count().tolist() == [4, 3]


def test_format_1_with_a_time_zone_gaps_and_appended_rows():
    res = bpvar.load(DATA / "format1_appended.nc")
    assert res.nobs == 39 and len(res.nowcast()) == 4
    assert res.resid.index[-1] == pd.Timestamp("2020-10-01", tz="Asia/Tokyo")
    assert res.params.loc["x"].tolist() == pytest.approx([-0.27211835, -0.48454297])
    assert res.sample_more(3).posterior.sizes["draw"] == 11


def test_format_2_with_every_option():
    res = bpvar.load(DATA / "format2_var.nc")
    settings, extras = res._fit.settings, res._fit.run.draws.extras
    assert res.names == ["US", ("EU", 2), "wave"] and res.nobs == 59 and len(res.nowcast()) == 2
    assert (settings.scheme, settings.atoms, settings.discount) == ("H2", "anova", 0.1)
    assert (settings.cycle, settings.phases, settings.periods_per_year) == ("linked", (0, 1), 12)
    assert settings.volatility == "stochastic" and res.model.prior.coefs == "learned"
    assert res.params.loc["x", "US"] == pytest.approx(0.03230055)
    assert extras["phase"].dtype == np.int8 and extras["phase"].sum() == 492
    assert extras["log_variance"].dtype == np.float32
    assert extras["log_variance"].std() == pytest.approx(0.504175)
    assert float(res.posterior["own_tightness"].mean()) == pytest.approx(0.78954965)
    assert res.forecast(2, [[0.0], [1.0]]).index[-1] == pd.Period("2011-02")
    assert res.posterior["phase"].shape == (2, 6, 59, 3)


def test_an_older_cycle_shows_the_prior_that_it_was_made_with():
    res = bpvar.load(DATA / "format2_var.nc")
    assert res.model.prior.mean_var == pytest.approx(0.0025)
    assert res._run.problem.hyperparameters["atom_parts"][0, 2:4] == pytest.approx([0.00125, 1.5])
    assert res.params.loc["L1.wave", "US"] == 0 != res.params.loc["L1.US", "wave"]


@pytest.mark.parametrize("name", ["format2_var", "format3_cycle"])
def test_an_older_cycle_opens_whole_but_is_not_continued(name, tmp_path):
    bpvar.load(DATA / f"{name}.nc").save(tmp_path / "again.nc")
    res = bpvar.load(tmp_path / "again.nc")
    assert any(row.startswith("recession_share") for row in res.diagnostics().index)
    assert "recession" in str(res.summary()) and "sample_more" not in str(res.summary())
    with pytest.raises(ValueError, match="model with a cycle.* has been replaced.*refit"):
        res.sample_more(3)


def test_format_3_cycle_with_every_option():
    res = bpvar.load(DATA / "format3_cycle.nc")
    assert res.names == ["payrolls", "production", "spread", "unemployment", "GDP"]
    assert res.params.loc["L1.spread", "spread"] == pytest.approx(1.01761991)
    assert res.recession_probability().sum().tolist() == [8.75, 15, 6.75, 7.75]
    assert len(res.common_shock().summary_frame()) == res.nobs == 71
    assert np.isfinite(res.forecast(2)).all(axis=None)


def test_format_3_switching_slopes():
    res = bpvar.load(DATA / "format3_slopes.nc")
    assert res.params["fedfunds"].tolist() == pytest.approx([0.709595, 0.239346, 0.635242], 1e-5)
    assert len(res.sample_more(3).slope_regimes().labels) == res.nobs


@pytest.mark.parametrize("name", ["format1_var", "format2_mixture", "format3_slopes"])
def test_a_saved_fit_ignores_later_defaults(name, monkeypatch):
    before = bpvar.load(DATA / f"{name}.nc").sample_more(3).posterior
    for default in ("_atom_prior", "_coefficient_prior", "minnesota_prior", "completed"):
        monkeypatch.delattr(f"bpvar._draws.problem.{default}")
    monkeypatch.delattr("bpvar._options.slopes.prior.slope_prior")
    assert bpvar.load(DATA / f"{name}.nc").sample_more(3).posterior.equals(before)


def test_format_2_mixture():
    mixture = bpvar.load(DATA / "format2_mixture.nc")
    assert mixture.names == ["a", 7] and mixture.model.prior == Prior.paper((1.0, Gamma(2, 3)))
    assert float(mixture.posterior["alpha"].mean()) == pytest.approx(0.89387232)
    assert mixture.sample_more(3).regimes().labels[7].dropna().index.tolist() == list("pqr")


@pytest.mark.parametrize("path", sorted(DATA.glob("format*.nc")), ids=lambda path: path.stem)
def test_no_stored_array_is_lost(path, tmp_path):
    bpvar.load(path).save(tmp_path / "again.nc")
    _, arrays = pack(read(tmp_path / "again.nc"))
    with h5py.File(path) as file:
        stored = {name: v[...] for name, v in file.items() if not v.is_scale and name != "header"}
    assert len(stored) > 20
    for name, values in stored.items():
        np.testing.assert_array_equal(arrays[name].reshape(values.shape), values, err_msg=name)


@pytest.mark.parametrize("path", sorted(DATA.glob("format*.nc")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_kind_of_analysis_runs(path):
    res = bpvar.load(path)
    assert str(res.summary()) and len(res.regimes().table) and len(res.diagnostics())
    if isinstance(res, bpvar.BPDDPMixtureResults):
        return
    exog = None if res.model.exog is None else res.model.exog.to_numpy()[-2:]
    found = [
        res.get_forecast(2, exog).predicted_mean,
        res.get_prediction().pit().iloc[:, 0].dropna(),
        res.filtered_marginal_probabilities,
        res.volatility(),
        res.irf(3).irfs,
        res.fevd(3).decomp,
    ]
    assert all(np.size(values) and np.isfinite(np.asarray(values)).all() for values in found)


def todays_models():
    y = bpvar.growth(bpvar.datasets.load_coincident()).loc["2005":"2010"].iloc[:, :3]
    spread = bpvar.datasets.load_leading()["spread"]
    return {
        "plain": BPDDPVAR(y, 1),
        "cycle": BPDDPVAR(y.join(spread), 1, cycle="shared", leading=["spread"]),
        "joint": BPDDPVAR(y, 1, joint=True),
    }


def sample_of(model):
    return model.fit(4, burn=50, thin=1, chains=2, rng=0, n_jobs=1)


@pytest.mark.parametrize("name", ["plain", "cycle", "joint"])
def test_todays_format_has_not_drifted(name, tmp_path):
    """A new name or shape among the arrays needs a new format, and a step that migrates to it."""
    path = DATA / f"format{FORMAT}_{name}.nc"
    sample_of(todays_models()[name]).save(tmp_path / "new.nc")
    (old_header, old), (new_header, new) = pack(read(path)), pack(read(tmp_path / "new.nc"))
    assert old_header["settings"].keys() == new_header["settings"].keys()
    assert {k: v.ndim for k, v in old.items()} == {k: v.ndim for k, v in new.items()}
    assert bpvar.load(path).sample_more(3).posterior.sizes["draw"] == 7


def test_every_older_format_has_its_step():
    assert list(STEPS) == list(range(1, FORMAT))


@pytest.mark.parametrize("python", ["", "no such python"])
def test_format_1_opens_without_a_second_python(python, monkeypatch):
    monkeypatch.setattr(sys, "executable", python)
    assert bpvar.load(DATA / "format1_mixture.nc").names == ["a", "b"]


if __name__ == "__main__":
    for name, model in todays_models().items():
        if not (path := DATA / f"format{FORMAT}_{name}.nc").exists():
            sample_of(model).save(path)
