"""The baselines, against statsmodels' own numbers and against simulation."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from scipy.special import ndtr
from statsmodels.tsa.api import VAR, AutoReg, MarkovRegression

import bpvar
from bpvar._design.sample import Sample
from bpvar._evaluation.rivals import markov
from bpvar._evaluation.rivals.markov import Parameters, SwitchingForecaster

TRUTH = Parameters(
    intercept=np.array([[1.0, -1.5], [0.5, -2.0]]),
    variance=np.array([[0.3, 1.5], [0.4, 2.0]]),
    transition=np.array([[[0.9, 0.1], [0.25, 0.75]], [[0.95, 0.05], [0.2, 0.8]]]),
    slopes=np.array([[0.3, 0.1], [-0.2, 0.4]]),
    current=np.array([[0.0, 0.0], [0.7, 0.0]]),
)


def simulate(rng, last, regimes, steps):
    """Paths of TRUTH over (step, path, series), from the regimes of their first step."""
    found, series = [], np.arange(2)
    for _ in range(steps):
        noise = rng.normal(TRUTH.intercept[series, regimes], TRUTH.variance[series, regimes] ** 0.5)
        last = last @ TRUTH.slopes.T + noise
        last[:, 1] += TRUTH.current[1, 0] * last[:, 0]
        regimes = (rng.random(regimes.shape) < TRUTH.transition[series, regimes, 1]).astype(int)
        found.append(last)
    return np.array(found)


@pytest.fixture(scope="module")
def y():
    paths = simulate(np.random.default_rng(1), np.zeros((1, 2)), np.zeros((1, 2), int), 130)
    return pd.DataFrame(paths[:, 0], columns=["a", "b"])


def normal_crps(z):
    below = integrate.quad(lambda x: ndtr(x) ** 2, -np.inf, z)[0]
    return below + integrate.quad(lambda x: ndtr(-x) ** 2, z, np.inf)[0]


def only(name, data, **options):
    settings = {"start": 120, "lags": 1, "refit": None, "rng": 0, "n_jobs": 1} | options
    return bpvar.backtest(data, {}, baselines=name, **settings)


@pytest.mark.parametrize("with_exog", [False, True])
def test_gaussian_var_is_that_of_statsmodels(y, with_exog):
    x = np.random.default_rng(0).normal(size=(130, 1)) if with_exog else None
    results = only("gaussian_var", y, lags=2, horizons=[1, 3], exog=x)
    fit = VAR(y.to_numpy()[:120], exog=x[:120] if with_exog else None).fit(2)
    for origin, h in [(120, 1), (120, 3), (125, 1), (127, 3)]:
        future = x[origin : origin + h] if with_exog else None
        mean = fit.forecast(y.to_numpy()[:origin], h, future)[-1]
        date, cov = origin + h - 1, fit.mse(h)[-1]
        joint = stats.multivariate_normal(mean, cov).logpdf(y.loc[date])
        assert_allclose(results.scores(horizon=h).loc[date], joint)
        for i, name in enumerate(y):
            outcome, sd = y.loc[date, name], cov[i, i] ** 0.5
            expected = {
                "log_score": stats.norm.logpdf(outcome, mean[i], sd),
                "pit": stats.norm.cdf(outcome, mean[i], sd),
                "crps": normal_crps((outcome - mean[i]) / sd) * sd,
                "error": outcome - mean[i],
            }
            for score, value in expected.items():
                assert_allclose(results.scores(score, name, horizon=h).loc[date], value)


@pytest.mark.parametrize("lags", [0, 3])
def test_gaussian_var_of_one_series_is_an_autoregression(y, lags):
    results = only("gaussian_var", y["a"], lags=lags, horizons=4)
    forecast = AutoReg(y["a"].to_numpy()[:120], lags).fit().forecast(4)[-1]
    assert_allclose(results.scores("error").loc[123], y["a"][123] - forecast)


@pytest.mark.parametrize(
    "name", [pytest.param("markov", marks=pytest.mark.slow), "markov_recursive"]
)
def test_markov_scores_are_statsmodels_likelihood_terms(y, name):
    values, expected = y.to_numpy(), 0
    for i in range(2):
        x = np.hstack([values[:-1], values[1:, : i * (name == "markov_recursive")]])
        options = {"k_regimes": 2, "switching_exog": False, "switching_variance": True}
        fit = MarkovRegression(values[1:120, i], exog=x[:119], **options).fit(cov_type="none")
        expected += MarkovRegression(values[1:, i], exog=x, **options).loglikeobs(fit.params)[119:]
    assert_allclose(only(name, y).scores()[name], expected, atol=2e-3)


def test_markov_has_no_units_and_leaves_global_random_state_alone(y):
    before = np.random.get_state()  # noqa: NPY002
    usual, tiny = only("markov", y["a"]), only("markov", 1e-6 * y["a"] + 1e-4)
    assert_allclose(tiny.scores() + np.log(1e-6), usual.scores(), atol=1e-4)
    after = np.random.get_state()  # noqa: NPY002
    assert_array_equal(np.r_[before[1], before[2]], np.r_[after[1], after[2]])


def test_markov_keeps_the_best_start_that_does_not_raise(y, monkeypatch):
    sample = Sample((y["a"].to_numpy(),))
    expected = markov.fit_markov(sample, np.random.default_rng(0))
    fit, calls = MarkovRegression.fit, []

    def flaky(self, *args, **kwargs):
        calls.append(None)
        if len(calls) % 2:
            raise np.linalg.LinAlgError("SVD did not converge")
        return fit(self, *args, **kwargs)

    monkeypatch.setattr(MarkovRegression, "fit", flaky)
    with warnings.catch_warnings(action="ignore"):
        found = markov.fit_markov(sample, np.random.default_rng(0))
    assert_allclose(np.sort(found.intercept), np.sort(expected.intercept), atol=1e-3)


def test_markov_shares_one_variance_if_a_regime_would_have_none(y, monkeypatch):
    fit = MarkovRegression.fit
    monkeypatch.setattr(
        MarkovRegression,
        "fit",
        lambda m, *a, **k: 1 / 0 if m.switching_variance else fit(m, *a, **k),
    )
    assert_allclose(
        only("markov", y["a"], lags=0).scores(), only("markov_plain", y["a"]).scores(), atol=1e-3
    )


def test_markov_fails_if_every_start_does(y, monkeypatch):
    monkeypatch.setattr(MarkovRegression, "fit", lambda *args, **kwargs: 1 / 0)
    with pytest.warns(RuntimeWarning, match="No start of Markov switching"):
        assert only("markov", y).scores().isna().all().all()


@pytest.mark.parametrize("enumerated", [True, False])
def test_multi_step_densities_match_simulation(y, enumerated):
    steps, outcome, rng = (3 if enumerated else 7), np.array([0.4, 1.0]), np.random.default_rng(0)
    assert (4**steps <= markov.PATHS) == enumerated
    forecaster = SwitchingForecaster(TRUTH, np.zeros((140, 0)), 1, 0)
    forecaster.move(y.to_numpy(), 130)
    found = forecaster.scores(outcome[None], np.array([steps - 1]), [0])
    high = forecaster._next(forecaster._states[130])[:, 1]
    regimes = (rng.random((400_000, 2)) < high).astype(int)
    draws = simulate(rng, y.to_numpy()[-1:], regimes, steps)[-1]
    near = np.abs(draws - outcome) < 0.2
    assert_allclose(found.pit[0], (draws < outcome).mean(axis=0), atol=0.02)
    assert_allclose(found.error[0], outcome - draws.mean(axis=0), atol=0.07)
    assert_allclose(found.log_score[0], np.log(near.mean(axis=0) / 0.4), atol=0.05)
    assert_allclose(found.joint[0], np.log(near.all(axis=1).mean() / 0.16), atol=0.08)
    crps = np.abs(draws - outcome).mean(axis=0) - np.abs(np.diff(draws, axis=0)).mean(axis=0) / 2
    assert_allclose(found.crps[0], crps, rtol=0.06)


def test_a_ragged_edge_is_conditioned_on_and_widens_the_forecast(y):
    """Of simulated paths, those that have the early series' value give the density."""
    last, rng = y.to_numpy()[-1:], np.random.default_rng(0)
    early, outcome = (
        simulate(rng, last, np.zeros((999, 2), int), 1)[0, :, 0].mean() - 1,
        y.iloc[-1].to_numpy(),
    )
    known = np.vstack([y, [early, np.nan]])
    forecaster = SwitchingForecaster(TRUTH, np.zeros((140, 0)), 1, 0)
    forecaster.move(known, 130)
    found = forecaster.scores(outcome[None], np.array([0]), [0])
    regimes = (rng.random((10**6, 2)) < forecaster._next(forecaster._states[130])[:, 1]).astype(int)
    edge, draws = simulate(rng, last, regimes, 2)
    draws = draws[abs(edge[:, 0] - early) < 0.05]
    near = np.abs(draws - outcome) < 0.2
    assert_allclose(found.pit[0], (draws < outcome).mean(axis=0), atol=0.01)
    assert_allclose(found.error[0], outcome - draws.mean(axis=0), atol=0.03)
    assert_allclose(found.log_score[0], np.log(near.mean(axis=0) / 0.4), atol=0.05)
    assert_allclose(found.joint[0], np.log(near.all(axis=1).mean() / 0.16), atol=0.1)


def test_a_gap_in_the_lags_is_filled_by_its_forecast(y):
    gappy = y.copy()
    gappy.loc[122] = np.nan
    results = only("gaussian_var", gappy, horizons=[1, 2])
    one, two = (results.scores("error", "b", horizon=h).loc[123] for h in (1, 2))
    assert_allclose(one, two)


def test_a_wild_outcome_has_a_finite_score(y):
    wild = y[["a"]].copy()
    wild.loc[123] = -300.0
    scores = only("markov", wild, lags=0, horizons=[1, 2])
    assert np.isfinite(scores.summary()).all().all()
    assert scores.scores().loc[123].item() < -1000


@pytest.mark.parametrize(("gap", "lags"), [(8, 1), pytest.param(12, 4, marks=pytest.mark.slow)])
def test_markov_tells_regimes_far_apart_from_a_unit_root(gap, lags):
    rng = np.random.default_rng(0)
    high = np.cumsum(rng.random(400) < 0.05) % 2
    sample = Sample((gap * high + rng.normal(size=400),), lags)
    with warnings.catch_warnings(action="ignore"):
        found = markov.fit_markov(sample, rng)
    told = np.column_stack([1 - high[lags:], high[lags:], sample.regressors])
    expected = np.linalg.lstsq(told, sample.values, rcond=None)[0]
    assert_allclose(np.r_[found.intercept[0], found.slopes[0]], expected, atol=0.02)
