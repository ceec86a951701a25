"""Fits with the optional blocks: saved, continued, and labelled in `posterior`."""

import numpy as np
import pytest
import xarray as xr
from conftest import short_fit

import bpvar
from bpvar import BPDDPVAR
from bpvar._analyses.prediction.model.equations import Equations

pytestmark = pytest.mark.filterwarnings(
    "ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning"
)
OPTIONS = {
    "linked": {"cycle": True, "volatility": "stochastic"},
    "one phase": {"cycle": "separate", "phases": ["EU"]},
    "shared": {"cycle": "shared"},
    "no cycle": {"volatility": "stochastic", "prior": bpvar.Prior(coefs="learned")},
}


@pytest.fixture(scope="module")
def y():
    y = bpvar.growth(bpvar.datasets.load_ipi()).iloc[-160:].to_period("M")
    y.iloc[30, 1] = np.nan
    return y


@pytest.fixture(scope="module")
def fits(y):
    models = {name: BPDDPVAR(y.iloc[:-3], 1, **options) for name, options in OPTIONS.items()}
    return {name: short_fit(model, draws=10, burn=30) for name, model in models.items()}


def reloaded(res, tmp_path):
    res.save(tmp_path / "res.nc")
    loaded = bpvar.load(tmp_path / "res.nc")
    assert loaded._fit.settings == res._fit.settings
    assert loaded.posterior.identical(res.posterior)
    assert loaded.get_forecast(2).paths.identical(res.get_forecast(2).paths)
    return loaded


@pytest.mark.parametrize("name", OPTIONS)
def test_a_loaded_fit_goes_on_as_the_original(name, fits, tmp_path):
    res = fits[name]
    assert reloaded(res, tmp_path).sample_more(4).posterior.identical(res.sample_more(4).posterior)


def test_the_labelled_extras_give_the_offset_and_the_factor(fits, tmp_path):
    res = fits["linked"]
    eu, model = res.posterior.sel(series="EU"), Equations(res._fit.data.sample, res._fit.draws)
    states = model.stored(slice(None))
    now = eu.isel(state=eu["phase"].astype(int))
    shift = now["phase_shift"] + now["phase_trend"] * eu["trend"]
    scale = now["phase_factor"] * np.exp(eu["log_variance"] / 2)
    # The posterior holds the trend times its loading in single precision.
    np.testing.assert_allclose(shift.to_numpy().reshape(20, -1), model.offset(1, states), atol=1e-6)
    np.testing.assert_allclose(scale.to_numpy().reshape(20, -1), model.factor(1, states), rtol=1e-6)
    assert all(state.startswith("recession") for state in eu["state"][eu["in_recession"]].values)
    np.testing.assert_allclose(eu["phase_transition"].sum("next_state"), 1)
    np.testing.assert_allclose(eu["common_transition"].sum("next_common_state"), 1)
    np.testing.assert_array_equal(
        eu["log_variance_sd"].to_numpy().ravel(), model.draws.extras["log_variance_law"][:, 1, 1]
    )
    res.posterior.to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
    opened = xr.load_dataset(tmp_path / "draws.nc", engine="h5netcdf")
    np.testing.assert_array_equal(opened["phase"], res.posterior["phase"], strict=True)


def test_the_posterior_shows_only_what_a_model_has(fits):
    assert "common" not in fits["shared"].posterior
    assert "log_variance" not in fits["shared"].posterior
    phase = fits["one phase"].posterior["phase"]  # a column without one answers to the other's
    np.testing.assert_array_equal(phase.sel(series="US"), phase.sel(series="EU"))
    found = set(fits["no cycle"].posterior.variables)
    assert {"own_tightness", "cross_tightness", "log_variance"} <= found
    assert not {"phase", "trend", "state"} & found


def test_const_agrees_with_params(fits):
    res = fits["linked"]
    mean = res.posterior["const"].mean(["chain", "draw"])
    np.testing.assert_allclose(mean, res.params.loc["const"])


@pytest.mark.parametrize(
    "update",
    [
        lambda res, y: res.append(y.iloc[-3:]),
        lambda res, y: res.apply(y + 0.1),
        lambda res, y: res.apply(y.iloc[40:100].to_timestamp()),
    ],
    ids=["appended", "revised", "other dates"],
)
def test_results_over_other_rows(update, fits, y, tmp_path):
    res = update(fits["linked"], y)
    loaded = reloaded(res, tmp_path)
    assert loaded.posterior.sizes["date"] == res.nobs != fits["linked"].nobs
    assert loaded.recession_probability().equals(res.recession_probability())
    assert loaded.sample_more(2).posterior.identical(res.sample_more(2).posterior)
