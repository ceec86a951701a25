"""Slopes that switch, from the arguments to every result, against a simulation's truth."""

import numpy as np
import pandas as pd
import pytest
from aims import short_of
from conftest import short_fit
from scipy import stats

import bpvar
from bpvar._analyses.prediction.linear import largest_root
from bpvar._analyses.regimes.merging import Paths
from bpvar._options.slopes.matching import growth_factor

# A row per regime: the intercept, and the coefficients of x and of the lag.
TRUTH = np.array([(1.0, 0.5, 0.8), (-2.0, 1.5, 0.3), (6.0, -0.5, -0.2)])
SD, FITTED = 0.5, 300


def simulate(regimes, rows=360, truth=TRUTH):
    """Spells of 60 rows. x is far from centred and in large units, as the prior must not mind."""
    rng, path = np.random.default_rng(regimes), np.arange(rows) // 60 % regimes
    x, y = 300 + 100 * rng.standard_normal(rows), np.full(rows, 12.0)
    for t in range(1, rows):
        y[t] = truth[path[t]] @ (1, x[t] / 100, y[t - 1]) + SD * rng.standard_normal()
    index = pd.period_range("1930Q1", periods=rows, freq="Q")
    return pd.DataFrame({"y": y, "x": x, "regime": path}, index)


def fit(data, **options):
    options = {"exog": data[["x"]], "switching_ar": True, "switching_exog": True} | options
    return short_fit(bpvar.BPDDPVAR(data["y"], 1, **options), draws=250, burn=200)


@pytest.fixture(scope="module")
def two():
    data = simulate(2)
    return data, fit(data.iloc[:FITTED])


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_count_dates_and_coefficients_are_recovered(count):
    data = simulate(count)
    res = fit(data)
    found, truth, path = res.slope_regimes(), TRUTH[:count] / (1, 100, 1), data["regime"].iloc[1:]
    assert found.n_regimes["y"] == found.n_regimes_posterior["y"].idxmax() == count
    assert np.mean(found.labels["y"] == path) > 0.97
    assert found.table["spells"].tolist() == [6 // count if count > 1 else 1] * count
    table = found.summary_frame(0.002)
    assert np.all((table["lower"] < truth.ravel()) & (truth.ravel() < table["upper"]))
    np.testing.assert_allclose(found.params[["x", "L1.y"]] * [100, 1], TRUTH[:count, 1:], atol=0.15)
    dated = found.by_date(0.01)["y", "L1.y"]
    assert (
        pd.Series(truth[path, 2], path.index).between(dated["lower"], dated["upper"]).mean() > 0.9
    )
    chances = found.smoothed_marginal_probabilities["y"].to_numpy()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert chances[np.arange(len(path)), path].mean() > 0.95
    np.testing.assert_allclose(
        res.params["y"] * [0.1, 100, 1], TRUTH[path].mean(0) * (0.1, 1, 1), atol=0.08
    )
    assert res.resid["y"].std() == pytest.approx(SD, rel=0.15)


def test_a_regime_without_agreed_dates_has_no_breaks():
    drawn = np.tile(np.arange(299) // 150, (200, 1))
    for d, first in enumerate(np.random.default_rng(0).integers(280, size=200)):
        drawn[d, first : first + 15] = 2
    np.testing.assert_array_equal(Paths(drawn, 3, np.arange(299)).spells, np.arange(299) >= 150)


def test_responses_follow_the_regime_or_date(two):
    res, steps = two[1], np.arange(5)
    for k, date in enumerate(["1935Q1", "1950Q1"]):
        for when in ({"regime": k}, {"regime": {"y": k}}, {"date": date}):
            expected = TRUTH[k, 2] ** steps
            np.testing.assert_allclose(res.irf(4, **when).irfs.ravel(), expected, atol=0.08)
            found = 100 * res.dynamic_multipliers(4, **when).irfs.ravel()
            np.testing.assert_allclose(found, TRUTH[k, 1] * expected, atol=0.15)
    assert res.irf(1).irfs[1, 0, 0] == pytest.approx(res.coefs.item(), abs=0.01)
    with pytest.raises(ValueError, match="no regime 2"):
        res.irf(regime=2)
    with pytest.raises(ValueError, match="not both"):
        res.fevd(regime=0, date="1950Q1")


def test_forecasts_start_from_the_last_regime_and_follow_a_switch(two):
    data, res = two
    later = data.iloc[FITTED:]
    longer = res.append(later["y"].iloc[:30], later[["x"]].iloc[:30])
    for results, row, k in ((res, FITTED, 0), (longer, FITTED + 30, 1)):
        median = results.get_forecast(1, data[["x"]].iloc[[row]]).quantile(0.5).iloc[0, 0]
        expected = TRUTH[k] @ (1, data["x"].iloc[row] / 100, data["y"].iloc[row - 1])
        assert median == pytest.approx(expected, abs=0.25)
    assert (longer.slope_regimes().labels["y"].iloc[-25:] == 1).all()
    rows = slice(FITTED + 2, FITTED + 30)
    mean = np.column_stack([data["x"] ** 0, data["x"] / 100, data["y"].shift()]) @ TRUTH[1]
    best = stats.norm.logpdf(data["y"] - mean, scale=SD)[rows].mean()
    assert longer.get_prediction(data.index[rows][0]).logpdf()["y"].mean() > best - 0.15


def test_simulations_switch(two):
    data, res = two
    x = data["x"].to_numpy()[1:FITTED]
    spread = []
    for y in res.simulate(repetitions=20, rng=0).to_numpy().T:
        z = np.column_stack([x**0, x, np.r_[data["y"].iloc[0], y[:-1]]])
        spread.append(np.std(y - z @ np.linalg.lstsq(z, y, rcond=None)[0]))
    assert np.median(spread) > 1.4 * SD  # constant slopes would leave the shocks alone


def test_the_decomposition_adds_up_with_each_dates_slopes(two):
    data, res = two
    parts, path = res.historical_decomposition().contributions["y"], np.zeros(FITTED)
    np.testing.assert_allclose(parts.sum(axis=1), data["y"].iloc[1:FITTED], atol=1e-6)
    for t in range(1, FITTED):
        path[t] = TRUTH[data["regime"].iloc[t], 1:] @ (data["x"].iloc[t] / 100, path[t - 1])
    assert np.median(abs(parts["exog"] / path[1:] - 1)) < 0.15


def test_a_saved_fit_keeps_its_regimes_and_goes_on(two, tmp_path):
    res = two[1]
    res.save(tmp_path / "fit.nc")
    loaded = bpvar.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.slope_regimes().table, res.slope_regimes().table)
    with pytest.warns(Warning, match="converged"):
        more = [each.sample_more(5, n_jobs=1).params for each in (res, loaded)]
    pd.testing.assert_frame_equal(*more)


@pytest.fixture(scope="module")
def explosive():
    truth = np.array([(1.0, 0.5, 0.3), (-1.5, 0.5, 1.04)])
    data = simulate(2, 240, truth)
    return bpvar.BPDDPVAR(data["y"], 1, exog=data[["x"]], switching_ar=True).fit(rng=0, n_jobs=1)


def test_an_explosive_regime_need_not_make_the_model_unstable(explosive):
    res = explosive
    assert res.slope_regimes().table["explosive"].round(1).tolist() == [0, 1]
    assert res.is_stable()
    growth = growth_factor(res._fit.data.sample, res._draws)
    assert np.median(growth) == pytest.approx(np.sqrt(0.3 * 1.04), abs=0.1)
    short_of(res.explosive_share, aim=1e-6, today=0.01)


def test_only_the_named_regressors_switch_in_each_equation(ipi):
    model = bpvar.BPDDPVAR(ipi, 2, shocks="recursive", switching_ar=["EU", "L2.US"])
    res = short_fit(model, draws=30)
    found, draws = res.slope_regimes(), res._draws
    assert res._fit.settings.persistent
    assert found.regressors == ["L1.EU", "L2.US", "L2.EU"]
    assert draws.extras["slope_shift"].any(axis=(0, 2)).tolist() == [[False, True, True, True]] * 2
    assert found.by_date(series="EU", regressors="L2.US").shape == (res.nobs, 3)
    assert len(found.plot().axes) == 2 * 4
    assert all(text in str(res.summary()) for text in ("slopes of US", "Regimes of the slopes"))
    draws.extras["slope_shift"][:] = 0  # the usual largest root is then the growth factor
    growth = growth_factor(res._fit.data.sample, draws)
    np.testing.assert_allclose(growth, largest_root(res._fit.lagged), rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"switching_ar": ["UK"]}, ValueError, "unknown name 'UK'.*'L1.US'"),
        ({"switching_ar": [True, False]}, TypeError, "takes names"),
        ({"switching_ar": None}, TypeError, "True, False or a list"),
        ({"switching_ar": True, "lags": 0}, ValueError, "needs lags"),
        ({"switching_ar": True, "lags": 33}, ValueError, "at most 64, not 66.*Name the few"),
        ({"switching_exog": True}, ValueError, "needs exog"),
        ({"switching_exog": "oil"}, ValueError, "no exog"),
        ({"switching_ar": True, "cycle": True}, ValueError, "cannot be combined with a cycle"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, error, message):
    with pytest.raises(error, match=message):
        bpvar.BPDDPVAR(bpvar.growth(bpvar.datasets.load_ipi()), **options)


def test_constant_slopes_point_to_the_option(fitted, two):
    for ask in (
        fitted.slope_regimes,
        lambda: fitted.irf(regime=0),
        lambda: fitted.irf(date="2010"),
    ):
        with pytest.raises(ValueError, match="switching_ar=True"):
            ask()
    with pytest.raises(ValueError, match="n cannot be 9"):
        two[1].slope_regimes(9)
