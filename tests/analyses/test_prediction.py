"""Predictions, forecasts, nowcasts, appended rows and simulation."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from scipy import stats

import bpvar
from bpvar import BPDDPVAR, BPDDPMixture, Prior
from bpvar._analyses.prediction.mixture import Mixture

MODELS = {"paper": {}, "persistent": {"persistent": True, "shocks": "recursive"}}


@pytest.fixture(scope="module", params=MODELS)
def early(request, ipi):
    return short_fit(BPDDPVAR(ipi.loc[:"2008-12"], **MODELS[request.param]), draws=2000)


def test_the_compiled_mixture_matches_scipy():
    rng = np.random.default_rng(0)
    weight, mean, sd = (
        rng.dirichlet(np.ones(4), 3),
        rng.normal(0, 30, (3, 4)),
        rng.lognormal(0, 2, (3, 4)),
    )
    mixture = Mixture(weight, mean, sd, np.array([[0.0, 1.0, -2.0]]))
    twin = stats.norm((mean + mixture.shift.T).ravel(), sd.ravel())
    grid, levels = np.linspace(-90, 90, 301), np.array([1e-4, 0.025, 0.3, 0.5, 0.9, 0.999])
    np.testing.assert_allclose(
        mixture.pdf(grid)[0], twin.pdf(grid[:, None]) @ weight.ravel() / 3, atol=1e-6
    )
    np.testing.assert_allclose(
        twin.cdf(mixture.quantile(levels).T) @ weight.ravel() / 3, levels, atol=2e-5
    )


def test_unseen_regimes_follow_the_base_measure():
    prior = Prior(
        mean_loc=1, mean_var=2, var_shape=2, var_scale=3, alpha=(20, 20), standardize=False
    )
    res = short_fit(BPDDPMixture({"a": [1.0]}, prior=prior), draws=2000)
    grid, variance = np.array([-30.0, -8.0, -2.0, 3.0]), stats.invgamma(2, scale=3)
    base = [variance.expect(lambda v, y=y: stats.norm.pdf(y, 1, np.sqrt(2 + v))) for y in grid]
    np.testing.assert_allclose(res.predictive_density(grid)["a"], base, rtol=0.1)


def test_forecast_densities_agree_with_their_paths(early):
    forecast = early.get_forecast(6)
    paths = forecast.paths.to_numpy()
    assert forecast.paths.shape == (4000, 6, 2) and forecast.index[0] == pd.Timestamp("2009-01-01")
    for q in (0.05, 0.5, 0.9):
        quantile = forecast.quantile(q)
        error = np.sqrt(q * (1 - q) / len(paths))
        np.testing.assert_allclose((paths < quantile.to_numpy()).mean(axis=0), q, atol=4.5 * error)
        np.testing.assert_allclose(forecast.pit(quantile), q, atol=1e-4)
    error = paths.std(axis=0) / np.sqrt(len(paths))
    assert (abs(forecast.predicted_mean - paths.mean(axis=0)) < 4.5 * error).all(axis=None)
    np.testing.assert_allclose(
        np.exp(forecast.logpdf(np.zeros((6, 2)))), forecast.pdf([0.0]), rtol=1e-4, atol=1e-12
    )
    pd.testing.assert_frame_equal(early.forecast("2009-06"), forecast.predicted_mean)
    np.testing.assert_array_equal(early.get_forecast(3).paths, paths[:, :3])


def test_one_step_forecast_and_appended_prediction_agree(early):
    usual = early.forecast(1) + [0.5, -0.5]
    forecast, prediction = early.get_forecast(1), early.append(usual).get_prediction("2009-01")
    np.testing.assert_allclose(prediction.summary_frame(0.2), forecast.summary_frame(0.2), atol=0.2)
    np.testing.assert_allclose(prediction.joint_logpdf(), forecast.joint_logpdf(usual), atol=0.1)


def test_sequential_densities_are_calibrated_in_sample(early):
    prediction = early.get_prediction()
    for name in early.names:
        assert stats.kstest(prediction.pit()[name], "uniform").pvalue > 0.01
    grid = np.linspace(-25, 25, 1001)
    np.testing.assert_allclose(
        np.trapezoid(early.predictive_density(grid), grid, axis=0), 1, atol=0.01
    )
    window = early.get_prediction("2005", "2005")
    pd.testing.assert_frame_equal(window.logpdf(), prediction.logpdf().loc["2005"])


def test_appended_rows_use_nothing_after_them(early, ipi):
    new = ipi.loc["2009":"2010"].copy()
    new.iloc[2, 1] = np.nan
    other = new.copy()
    other.loc["2009-07":] *= -30
    found = []
    for res in (
        early.append(new),
        early.append(other),
        early.append(new.iloc[:3]).append(new.iloc[3:6]),
    ):
        prediction = res.get_prediction("2009-01", "2009-06")
        parts = [prediction.summary_frame(), prediction.logpdf(), prediction.joint_logpdf()]
        parts += [res.filtered_marginal_probabilities]
        found.append(pd.concat([part.loc["2009-01":"2009-06"] for part in parts], axis=1))
        pd.testing.assert_frame_equal(res.params, early.params)
        assert len(res.regimes().labels) == res.nobs == len(res.smoothed_marginal_probabilities)
    for frame in found[1:]:
        np.testing.assert_allclose(frame, found[0], rtol=1e-9, atol=1e-12)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_append_with_a_refit_is_a_fit_to_all_rows(ipi, fitted):
    first = short_fit(BPDDPVAR(ipi.iloc[:-9]))
    refitted = first.append(ipi.iloc[-9:], refit=True, burn=100, thin=1, rng=0)
    assert refitted.posterior.identical(fitted.posterior)


def test_append_refuses_rows_that_do_not_fit(early, ipi):
    with pytest.raises(ValueError, match="2009-01"):
        early.append(ipi.loc["2009-03":])
    with pytest.raises(ValueError, match="EU"):
        early.append(ipi.loc["2009":].rename(columns={"EU": "UK"}))
    with pytest.raises(ValueError, match="without exog"):
        early.append(ipi.loc["2009":], exog=ipi)


def test_append_carries_exog(ipi):
    x = pd.Series(np.sin(np.arange(len(ipi))), ipi.index, name="x")
    res = short_fit(BPDDPVAR(ipi.iloc[:-2], exog=x))
    with pytest.raises(ValueError, match="exog"):
        res.append(ipi.iloc[-2:])
    predicted = res.append(ipi.iloc[-2:], x).get_prediction(-2, -2).predicted_mean
    np.testing.assert_allclose(predicted, res.forecast(1, x))


def test_forecasts_start_from_todays_regime(ipi):
    res = short_fit(BPDDPVAR(ipi, 0, persistent=True), draws=200)
    slump, boom = (res.append([[v, v]] * 3).forecast(60)["US"] for v in (-4.0, 1.5))
    assert slump.iloc[0] < boom.iloc[0] - 2 and abs(slump.iloc[-1] - boom.iloc[-1]) < 0.3


def test_explosive_draws_are_reported():
    y = 1.03 ** np.arange(80) * (1 + 0.01 * np.random.default_rng(0).normal(size=80)) - 3
    res = short_fit(BPDDPVAR(y, 1))
    with pytest.warns(bpvar.ExplosiveWarning):
        forecast = res.get_forecast(3)
    assert forecast.explosive_share > 0.9 and not res.is_stable()
    assert len(forecast.paths) == 200


def test_nowcasts_use_the_series_already_out():
    rng = np.random.default_rng(0)
    a = rng.normal(size=200)
    y = pd.DataFrame(
        {"a": a, "b": 50 + 10 * a + rng.normal(size=200)},
        pd.period_range("2000-01", periods=200, freq="M"),
    )
    gappy = y.copy()
    gappy.iloc[[80, -1], 1] = gappy.iloc[120, 0] = np.nan
    res = short_fit(BPDDPVAR(gappy, 1, shocks="recursive"), draws=400)
    table = res.nowcast(alpha=0.002)
    assert list(table.index) == [(y.index[80], "b"), (y.index[120], "a"), (y.index[-1], "b")]
    for (date, name), row in table.iterrows():
        assert row["lower"] < y.loc[date, name] < row["upper"]
    usual = res.nowcast()
    assert (usual["upper"] - usual["lower"] < [6, 0.6, 6]).all()  # the series' sd is 10, 1, 10
    assert res.nobs == 199 and res.resid.isna().sum().tolist() == [1, 2]
    assert res.get_prediction().logpdf().isna().sum().tolist() == [1, 2]
    published = res.append(y.iloc[-1:])
    assert len(published.nowcast()) == 2 and published.nobs == 199


@pytest.mark.parametrize("ragged", [False, True])
def test_levels_undo_growth(ragged):
    levels = bpvar.datasets.load_ipi().loc[:"2019"].copy()
    if ragged:
        levels.iloc[-1, 1] = np.nan
    forecast = short_fit(BPDDPVAR(bpvar.growth(levels, 4))).get_forecast(8)
    ahead = forecast.to_levels(levels, periods=4)
    path = pd.concat([levels, ahead.paths[7].to_pandas()])
    regrown, drawn = bpvar.growth(path, 4).iloc[-8:], forecast.paths[7].to_pandas()
    np.testing.assert_allclose(regrown.fillna(drawn), drawn)
    assert regrown.isna().sum().sum() == ragged
    table = ahead.summary_frame()["EU"]
    assert (table["lower"] < table["median"]).all() and table["median"].between(90, 115).all()


def test_simulation_from_a_fit_resembles_the_data(early, ipi):
    sims = early.simulate(repetitions=200, rng=0)
    assert sims.index.equals(early.fittedvalues.index) and sims["US"].shape == (early.nobs, 200)
    data = ipi.loc[sims.index, "US"]
    for statistic in (pd.Series.std, pd.Series.autocorr):
        low, high = sims["US"].apply(statistic).quantile([0.01, 0.99])
        assert low < statistic(data) < high
    pd.testing.assert_frame_equal(early.simulate(300, rng=1), early.simulate(300, rng=1))


def test_simulation_at_given_parameters(ipi):
    model = BPDDPVAR(ipi, 1, shocks="recursive")
    coefs = pd.DataFrame({"US": {"L1.US": 0.5, "L0.US": 0.0}, "EU": {"L1.US": 0.0, "L0.US": 2.0}})
    y = model.simulate(3, intercept=[[1.0], [-1.0]], volatility=0, coefs=coefs)
    us = 2 + (model.endog["US"].iloc[0] - 2) * 0.5 ** np.arange(1, 4)
    np.testing.assert_allclose(y, np.column_stack([us, 2 * us - 1]))
