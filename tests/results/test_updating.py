"""Predictions after gaps, and results over appended and revised data."""

import joblib
import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar
from bpvar import BPDDPVAR
from bpvar._analyses.prediction import paths

pytestmark = pytest.mark.slow  # whichever runs first compiles the filter


@pytest.fixture(scope="module")
def pair():
    rng, y = np.random.default_rng(0), np.zeros((300, 2))
    for t in range(1, len(y)):
        y[t] = 0.8 * y[t - 1] + np.array([[1, 0], [1, 0.5]]) @ rng.normal(size=2)
    return pd.DataFrame(y, pd.period_range("2000-01", periods=len(y), freq="M"), ["a", "b"])


@pytest.fixture(scope="module")
def gaussian(pair):
    return short_fit(BPDDPVAR(pair, 1, shocks="recursive"), draws=500)


@pytest.fixture(scope="module", params=["cycle", "volatility"])
def block(request):
    return request.param


@pytest.fixture(scope="module")
def data(block, ipi):
    """A cycle needs growth over one period."""
    return bpvar.growth(bpvar.datasets.load_ipi()) if block == "cycle" else ipi


@pytest.fixture(scope="module")
def with_blocks(block, data):
    options = {"cycle": {"cycle": True}, "volatility": {"volatility": "stochastic"}}
    return short_fit(BPDDPVAR(data.loc[:"2008-06"], 2, **options[block]))


def after_a_gap(res, outcome):
    return res.append([[np.nan] * 2, [outcome] * 2]).get_prediction(-1).summary_frame().iloc[0]


def test_a_prediction_after_a_gap_is_the_two_step_forecast(gaussian):
    pd.testing.assert_series_equal(after_a_gap(gaussian, 0.0), after_a_gap(gaussian, 3.0))
    # One fit's tail quantiles have a Monte Carlo error of up to 0.11.
    fits = [short_fit(gaussian.model, draws=500, rng=seed) for seed in range(9)]
    gaps = [after_a_gap(res, 0.0) - res.get_forecast(2).summary_frame().iloc[1] for res in fits]
    np.testing.assert_allclose(np.mean(gaps, axis=0), 0, atol=0.15)


def test_a_gap_in_the_fitted_rows_hides_the_next_outcome(pair):
    gappy = pair.copy()
    gappy.iloc[150], gappy.iloc[151] = np.nan, pair.iloc[151] + 4
    res = short_fit(BPDDPVAR(gappy, 1, shocks="recursive"), draws=500)
    expected = 0.8**2 * pair.iloc[149]
    np.testing.assert_allclose(
        res.get_prediction(150, 150).predicted_mean.iloc[0], expected, atol=0.4
    )


def test_an_appended_nowcast_uses_the_later_series(gaussian, pair):
    mean = 0.8 * pair.iloc[-1]
    table = gaussian.append([[np.nan, mean["b"] + 2.5]]).nowcast().iloc[0]
    assert table["mean"] == pytest.approx(mean["a"] + 2.5 / 1.25, abs=0.25)
    assert table["upper"] - table["lower"] == pytest.approx(3.92 * np.sqrt(0.2), rel=0.25)


def test_a_code_for_missing_values_is_no_condition(gaussian):
    with pytest.raises(ValueError, match="Use NaN|If these are levels"):
        gaussian.get_forecast(1, conditions=pd.DataFrame({"a": 1e300}, ["2025-01"]))


def test_blocks_carry_over_to_appended_rows(block, with_blocks, data):
    later = with_blocks.append(data.loc["2008-07":"2009-02"])
    old = with_blocks.get_prediction()
    pd.testing.assert_frame_equal(later.get_prediction(end="2008-06").pit(), old.pit())
    assert later.posterior.sizes["date"] == later.nobs == len(later.volatility())
    fall = 0.3 if block == "cycle" else 2
    assert (later.forecast(1).iloc[0] < with_blocks.forecast(9).iloc[-1] - fall).all()
    if block == "cycle":
        assert later.recession_probability().iloc[-4:].min(axis=None) > 0.8
        assert "2009-02" in str(later.summary()) and "recession" in str(later.business_cycle())


def test_one_step_forecast_and_prediction_agree_with_blocks(with_blocks):
    usual = with_blocks.forecast(1) + [0.3, -0.3]
    forecast, prediction = with_blocks.get_forecast(1), with_blocks.append(usual).get_prediction(-1)
    np.testing.assert_allclose(prediction.pit(), forecast.pit(usual), atol=0.07)
    np.testing.assert_allclose(prediction.joint_logpdf(), forecast.joint_logpdf(usual), atol=0.2)


def test_apply_to_the_same_or_a_longer_sample_is_the_fit_or_append(fitted_persistent, ipi):
    assert fitted_persistent.apply(ipi[["EU", "US"]]).posterior.equals(fitted_persistent.posterior)
    appended = fitted_persistent.append([[1.0, np.nan]])
    applied = fitted_persistent.apply(appended._fit.panel.endog)
    pd.testing.assert_frame_equal(applied.forecast(3), appended.forecast(3))


@pytest.mark.parametrize("rows", [slice(60), slice(100, 140)])
def test_apply_runs_the_parameters_over_revised_data(with_blocks, data, rows, tmp_path):
    revised = (data + np.sin(np.arange(len(data)))[:, None] / 10).iloc[rows]
    res = with_blocks.apply(revised)
    pd.testing.assert_frame_equal(res.params, with_blocks.params)
    for frame in (res.resid, res.regimes().labels, res.smoothed_marginal_probabilities):
        assert frame.index.equals(revised.dropna().index[2:])
    assert res.forecast(1).index[0] == revised.index[-1] + pd.DateOffset(months=1)
    res.save(tmp_path / "revised.nc")
    pd.testing.assert_frame_equal(bpvar.load(tmp_path / "revised.nc").forecast(2), res.forecast(2))


def test_a_slight_revision_of_every_row_leaves_the_states_as_sampled(with_blocks):
    revised = with_blocks.apply(with_blocks.model.endog * 1.0001)
    assert revised._fit.unchanged_rows == 0
    for name in {"phase", "log_variance"} & set(revised._draws.extras):
        old, new = (res._draws.extras[name] > 0 for res in (with_blocks, revised))
        assert np.abs(old.mean(axis=0) - new.mean(axis=0)).mean() < 0.06


def test_apply_predicts_from_the_revised_lags(gaussian, pair):
    revised = pair.copy()
    revised.iloc[-1, 0] += 1
    change = gaussian.apply(revised).forecast(1) - gaussian.forecast(1)
    np.testing.assert_allclose(change.iloc[0], gaussian.coefs[0, :, 0], atol=1e-9)


def test_apply_takes_exog(pair):
    x = pd.Series(np.cos(np.arange(len(pair))), pair.index, name="x")
    res = short_fit(BPDDPVAR(pair.iloc[:-5], 1, exog=x))
    assert res.apply(pair.iloc[9:-5]).nobs == res.nobs - 9
    pd.testing.assert_frame_equal(res.apply(pair, x).resid, res.append(pair.iloc[-5:], x).resid)
    with pytest.raises(ValueError, match="Pass exog="):
        res.apply(pair)


def test_apply_refuses_or_doubts_other_kinds_of_data(gaussian, pair):
    quarterly = pair.set_axis(pd.period_range("1900Q1", periods=len(pair), freq="Q"))
    for data, message in [
        (quarterly, "fitted to monthly data, and these are quarterly"),
        (pair.rename(columns={"b": "c"}), "'b' is missing"),
        (pair.iloc[:2], "Too few rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            gaussian.apply(data)
    with pytest.raises(ValueError, match="Rescale them"):
        gaussian.append([[1e300, 0.0]])
    with pytest.raises(ValueError, match="without exog"):
        gaussian.apply(pair, pair["a"])
    with pytest.raises(ValueError, match="'b'.*look like levels"):
        gaussian.apply(pair + [0, 100])
    for other in (pair / [1, 100], pair - [0, 100]):
        with pytest.warns(bpvar.DataWarning, match="'b'.*same transform and units"):
            gaussian.apply(other)


@pytest.mark.parametrize("options", [{"cycle": True}, {"persistent": True}, {"switching_ar": True}])
def test_a_costly_apply_repeats_whole_draws(options, monkeypatch):
    y = bpvar.growth(bpvar.datasets.load_ipi()).loc[:"2012"]
    res, other = short_fit(BPDDPVAR(y, 1, **options), draws=200), y.iloc[6:]
    every = res.apply(other)
    regimes = every.smoothed_marginal_probabilities
    monkeypatch.setattr(paths, "_FEWEST_CARRIED", len(res._draws) // 2)
    monkeypatch.setattr(paths, "_MICROSECONDS", 1)
    half = res.apply(other)
    for name, drawn in half.posterior.data_vars.items():
        np.testing.assert_array_equal(drawn[:, ::2], drawn[:, 1::2], name)
    np.testing.assert_array_equal(half.posterior["coefs"][:, ::2], res.posterior["coefs"][:, ::2])
    pd.testing.assert_frame_equal(half.params, res.params)
    pd.testing.assert_frame_equal(half.predict(), every.predict())
    assert (half.smoothed_marginal_probabilities - regimes).abs().mean(axis=None) < 0.03
    np.testing.assert_allclose(half.forecast(1), every.forecast(1), atol=0.1)
    with joblib.parallel_config(n_jobs=1):  # its threads change no draw
        assert res.apply(other).posterior.equals(half.posterior)
