"""Tests of the one-step errors, their plot, and the log likelihood in ArviZ."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import short_fit
from matplotlib.figure import Figure
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from bpvar import BPDDPVAR, growth, load
from bpvar.datasets import load_gdp, load_us_ip


@pytest.fixture(scope="module")
def y():
    rng, values = np.random.default_rng(0), np.zeros(302)
    for t in range(2, len(values)):
        values[t] = 0.2 * values[t - 1] + 0.5 * values[t - 2] + rng.normal()
    return pd.Series(values, pd.period_range("1990-01", periods=len(values), freq="M"), name="a/b")


@pytest.fixture(scope="module")
def fits(y):
    return {lags: short_fit(BPDDPVAR(y, lags), draws=300) for lags in (1, 2)}


def test_too_few_lags_fail_the_test_of_whiteness(fits):
    assert fits[1].test_whiteness().at["a/b", "errors"] < 1e-6
    table = fits[2].test_whiteness(12)
    assert (table > 0.01).all(axis=None)
    scores = special.ndtri(fits[2].get_prediction().pit()["a/b"])
    for name, values, used in (("errors", scores, 2), ("squares", scores**2, 0)):
        expected = acorr_ljungbox(values, [12], model_df=used)["lb_pvalue"].iloc[0]
        assert table.at["a/b", name] == pytest.approx(expected)
    for nlags in (2, 1000):
        with pytest.raises(ValueError, match="nlags"):
            fits[2].test_whiteness(nlags)


def test_the_plot_shows_the_tests(fits):
    fig = fits[1].plot_diagnostics()
    assert len(fig.axes) == 3 and fig.axes[0].get_title().startswith("a/b")
    assert fig.axes[2].get_legend().get_texts()[0].get_text() == "Errors: p < 0.001"
    plt.close(fig)


def test_the_log_likelihood_averages_to_the_one_step_density(fits):
    found = fits[1].log_likelihood("1991")["log_likelihood"]["y"]
    assert found.dims == ("chain", "draw", "date") and found.shape == (2, 300, 290)
    average = np.log(np.exp(found).mean(("chain", "draw")))
    np.testing.assert_allclose(average, fits[1].get_prediction("1991").joint_logpdf(), atol=1e-9)
    with pytest.raises(ValueError, match="before append"):
        fits[1].append([0.0]).log_likelihood()


@pytest.mark.slow
def test_arviz_compares_fits(fits, y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        models = {str(lags): res.log_likelihood(y.index[2]) for lags, res in fits.items()}
        assert list(arviz.compare(models).index) == ["2", "1"]
        found = arviz.loo(models["2"])
    # Least squares, each row left out in turn.
    design = np.column_stack([np.ones(300), y.iloc[1:-1], y.iloc[:-2]])
    hat = design @ np.linalg.pinv(design)
    resid, free = y.to_numpy()[2:] - hat @ y.to_numpy()[2:], 1 - np.diag(hat)
    scale = np.sqrt((resid @ resid - resid**2 / free) / 296 / free)
    expected = stats.t.logpdf(resid / free, 296, scale=scale).sum()
    assert (found.elpd if hasattr(found, "elpd") else found.elpd_loo) == pytest.approx(
        expected, abs=2
    )


@pytest.mark.parametrize("old_arviz", [True, False])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_the_log_likelihood_is_written_with_any_dates(ipi, tmp_path, monkeypatch, zone, old_arviz):
    if not old_arviz:
        monkeypatch.setattr("bpvar._results.posterior.dataset.find_spec", lambda name: None)
    y = ipi[:40].tz_localize(zone) if zone else ipi[:40].to_period("M")
    found = short_fit(BPDDPVAR(y, 1), draws=10, burn=10).log_likelihood()
    assert found["log_likelihood"]["date"].to_index().equals(y.index[5:])
    found.to_netcdf(tmp_path / "pointwise.nc")
    with xr.open_dataset(tmp_path / "pointwise.nc", group="log_likelihood") as read:
        np.testing.assert_array_equal(read["y"], found["log_likelihood"]["y"])
        assert read["date"].to_index().equals(ipi.index[5:40])


def test_acceptance_rates_count_the_sweeps_run_here(fitted, tmp_path):
    rates = fitted.acceptance_rates()
    assert len(rates) > 3 and rates["rate"].between(0, 1).all() and rates["rate"].nunique() > 3
    fitted.save(tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc").acceptance_rates()
    assert loaded.empty and loaded.dtypes.equals(rates.dtypes)


@pytest.mark.slow
def test_checks_leave_out_a_quarterly_series():
    monthly, gdp = (growth(load()).loc["2005":"2019"] for load in (load_us_ip, load_gdp))
    res = short_fit(BPDDPVAR(monthly, 1, endog_quarterly=gdp), draws=20, burn=20)
    assert res.test_whiteness().index.tolist() == ["US"]
    assert res.predictive_density().notna().all(axis=None)
    assert len(res.plot_predictive_density(fig=Figure()).axes) == 1
    assert "Missing values: 0" in " ".join(str(res.summary()).split())
    quarters = res.plot_data(series="GDP", fig=Figure()).axes[0].lines[0].get_ydata()
    assert len(quarters) > 50 and np.isfinite(quarters).all()
    with pytest.raises(ValueError, match="'GDP' is quarterly"):
        res.plot_diagnostics(series="GDP")
