"""The backtest's windows, seeds, failures and arguments."""

import itertools
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import bpvar
from bpvar._evaluation import backtest as engine
from bpvar._evaluation.contenders import PosteriorForecaster
from bpvar._evaluation.tasks import Window

QUICK = {"draws": 40, "burn": 30, "thin": 1, "chains": 1}
START = 100


@pytest.fixture(scope="module")
def y(ipi):
    return ipi.dropna().iloc[: START + 8]


@pytest.fixture(scope="module")
def x(y):
    return pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(y))}, y.index)


def loud(data, models=None, **changes):
    usual = {"start": START, "lags": 1, "refit": 4, "baselines": ["gaussian_var"]}
    usual |= {"fit_kwargs": QUICK, "rng": 0, "n_jobs": 1}
    return bpvar.backtest(data, models, **(usual | changes))


def run(data, models=None, **changes):
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return loud(data, models, **changes)


def everything(results, horizon=None):
    tables = {"joint": results.scores(horizon=horizon)}
    for score in ("log_score", "crps", "pit", "error"):
        for series in ("US", "EU"):
            tables[f"{score} {series}"] = results.scores(score, series, horizon=horizon)
    return pd.concat(tables, axis=1)


@pytest.mark.parametrize("window", [None, 60])
def test_nothing_leaks_from_the_future(y, x, window):
    """Wild later rows would move the default prior's centre and scale, were they seen."""
    y = y.copy()
    y.iloc[START + 1, 1] = np.nan  # what fills a gap must not look ahead either
    wild_y, wild_x = y.copy(), x.copy()
    wild_y.iloc[START + 3 :] = 1e3 * y.iloc[START + 3 :] + 500
    wild_x.iloc[START + 3 :] *= 1e3
    options = {"horizons": [1, 2], "window": window, "refit": 5}
    calm, wild = run(y, exog=x, **options), run(wild_y, exog=wild_x, **options)
    for horizon in (1, 2):
        before = [everything(results, horizon).iloc[:3] for results in (calm, wild)]
        assert_frame_equal(*before, check_exact=True)
        assert before[0].iloc[2].notna().all()
        assert (calm.scores(horizon=horizon) != wild.scores(horizon=horizon)).iloc[3].all()


def test_a_forecast_ignores_its_outcome_and_the_rows_since_its_origin(y):
    changed = y.copy()
    changed.iloc[START + 4 :] = 50 - 9 * y.iloc[START + 4 :]
    options = {"horizons": [1, 3], "baselines": ["gaussian_var", "markov_recursive"], "lags": 0}
    means = []
    for data in (y, changed):
        results = run(data, {"m": {"lags": 1, "persistent": True}}, refit=None, **options)
        errors = [results.scores("error", "EU", horizon=h) for h in (1, 3)]
        means.append([error.rsub(data["EU"].iloc[START:], axis=0) for error in errors])
    for position, unaffected in enumerate([5, 7]):
        calm, wild = (mean[position] for mean in means)
        assert_allclose(calm.iloc[:unaffected], wild.iloc[:unaffected], atol=1e-10)
        assert abs(calm["m"] - wild["m"]).iloc[unaffected] > 0.1


def test_a_rolling_window_forgets(y):
    changed = y.copy()
    changed.iloc[: START - 60] *= 7
    results = run(y, window=60)
    assert_frame_equal(everything(results), everything(run(changed, window=60)))
    assert results.fits["rows"].tolist() == [60] * 4


def test_fits_follow_the_refit_interval(y):
    fits = run(y, {}, refit=3).fits
    assert fits["origin"].tolist() == y.index[[START - 1, START + 2, START + 5]].tolist()
    assert fits["rows"].tolist() == [START, START + 3, START + 6]
    assert len(run(y, {}, refit=None).fits) == 1


@pytest.mark.parametrize("persistent", [False, True])
def test_forecasts_are_those_of_append_and_get_forecast(y, x, persistent):
    options = {"lags": 2, "persistent": persistent, "shocks": "recursive"}
    fit = {"draws": 2000, "burn": 100, "thin": 1, "chains": 1}
    with warnings.catch_warnings(action="ignore"):
        forecaster = PosteriorForecaster(
            options, dict.fromkeys(y, "unknown"), fit, Window(y[:START], 2, x, [1])
        )
        results = bpvar.BPDDPVAR(y[:START], exog=x, **options).fit(**fit, rng=[1], n_jobs=1)
    for rows in (START, START + 1, START + 3):
        new, future = slice(START, rows), slice(rows, rows + 2)
        longer = results.append(y[new], x[new]) if rows > START else results
        forecast = longer.get_forecast(2, x[future])
        forecaster.move(y[:rows].to_numpy(), rows)
        # Today's regime is drawn, so that a density as far out as late 2008 would be noisy.
        outcomes = forecast.predicted_mean + 1 if persistent else y[future]
        found = forecaster.scores(outcomes.values, np.arange(2), [0])
        assert_allclose(found.error, outcomes - forecast.predicted_mean, atol=0.1)
        assert_allclose(found.pit, forecast.pit(outcomes), atol=0.04)
        assert_allclose(found.log_score, forecast.logpdf(outcomes), atol=0.25)
        noise = 0.1 if persistent else 1e-10
        assert_allclose(found.joint[0], forecast.joint_logpdf(outcomes).iloc[0], atol=noise)


def test_the_seed_alone_decides(y):
    options = {"baselines": ["markov"], "lags": 0, "refit": None}
    alone = everything(run(y, **options))
    with joblib.parallel_config(backend="threading"):
        filters = list(warnings.filters)
        assert_frame_equal(everything(run(y, n_jobs=2, **options)), alone, check_exact=True)
        assert warnings.filters == filters
    more = {"other": {}, "bpvar": {"persistent": True, "shocks": "recursive"}}
    options["baselines"] = []
    assert run(y, more, **options).scores()["bpvar"].equals(alone["joint", "bpvar"])
    assert not run(y, rng=1, **options).scores()["bpvar"].equals(alone["joint", "bpvar"])


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_scores(y):
    distributed = pytest.importorskip("distributed")
    local = run(y, horizons=[1, 2])
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        remote = run(y, horizons=[1, 2], n_jobs=None)
        assert all(
            client.run(lambda: "bpvar._evaluation.tasks" in __import__("sys").modules).values()
        )
    for horizon in (1, 2):
        assert_frame_equal(
            everything(remote, horizon), everything(local, horizon), check_exact=True
        )


def test_a_failed_fit_is_reported_and_the_rest_are_kept(y):
    stuck = y.assign(EU=y["EU"].where(np.arange(len(y)) >= START, 1.0))
    with pytest.warns(RuntimeWarning, match="2 of 4 fits.*2008-08.*'EU' is constant") as seen:
        results = run(stuck)
    assert len(seen) == 1
    assert results.fits["error"].astype(bool).tolist() == [True, True, False, False]
    assert results.scores().notna().all(axis=1).tolist() == [False] * 4 + [True] * 4


def test_a_fit_goes_without_dummies_that_have_not_yet_varied(y, x):
    row = np.arange(len(y))
    dummies = x.assign(
        crisis=row >= START, onset=row == START + 3, twin=(row >= START) & (row < START + 6)
    )
    results = run(y, exog=dummies.astype(float))
    assert results.fits["dropped"].tolist() == [("crisis", "onset", "twin")] * 2 + [("twin",)] * 2
    assert results.scores().notna().all().all()
    assert_frame_equal(results.scores()[:4], run(y, exog=x).scores()[:4])


def test_recessions_are_called_on_the_past_alone():
    y = bpvar.datasets.load_gnp()
    results = run(
        y, {}, start="1979", refit=None, horizons=3, baselines=["markov_plain", "gaussian_var"]
    )
    expected = bpvar.markov_switching(y, filtered=True, fit_end="1978").loc["1979":]
    assert list(results.recession_probability()) == ["markov_plain"]
    assert_allclose(results.recession_probability(), expected, atol=1e-3)
    delays = results.scorecard("NBER").episodes()["peak_error"]
    assert delays.tolist() == bpvar.scorecard(expected, "NBER").episodes()["peak_error"].tolist()
    with pytest.raises(ValueError, match="No model has a phase"):
        run(y, {}, start="1979").scorecard("NBER")


@pytest.mark.slow
def test_a_cycle_is_backtested_on_the_past_alone():
    rng, rows = np.random.default_rng(0), np.arange(208)
    falling = (rows % 50 >= 2) & (rows % 50 < 12) & (rows > 20)
    values = 1 - 3 * falling[:, None] * [1, 1, 0] + 0.5 * rng.normal(size=(208, 3))
    data = pd.DataFrame(values, pd.period_range("1990", periods=208, freq="M"), list("abc"))
    wild = data[:158].copy()
    wild.iloc[155:] *= -20
    model = {"m": {"cycle": "shared", "phases": ["a", "b"], "volatility": "stochastic"}}
    calm, wild = (run(d, model, start=150, refit=None) for d in (data, wild))
    card = calm.scorecard(pd.Series(falling, data.index))
    assert card.summary()["skill"].item() > 0.8
    assert card.episodes()["peak_error"].tolist() == [0, 0]
    assert_frame_equal(calm.recession_probability()[:5], wild.recession_probability("b")[:5])
    assert_frame_equal(calm.scores()[:5], wild.scores()[:5])
    assert calm.diebold_mariano("gaussian_var")["gain"].item() > 0
    with pytest.raises(ValueError, match="No model has a phase for 'c'"):
        calm.recession_probability("c")


def test_non_convergence_is_reported_once_at_the_callers_line(y):
    with warnings.catch_warnings(record=True, action="always") as seen:
        results = loud(y, refit=2)
    assert [(w.category, w.filename) for w in seen] == [(ConvergenceWarning, __file__)]
    assert "4 of 8 fits (of 'bpvar')" in str(seen[0].message)
    assert results.fits["converged"].tolist() == [False, True] * 4


def test_the_fits_remarks_on_their_data_are_passed_on_once(y):
    odd = y.assign(US=100 + np.arange(len(y)) + y["US"], EU=y["EU"][20:])
    with warnings.catch_warnings(record=True, action="always") as seen:
        run(odd, refit=2)
    remarks = sorted(str(w.message) for w in seen if w.category is bpvar.DataWarning)
    assert len(remarks) == 2 and {w.filename for w in seen} == {__file__}
    assert remarks[0].startswith("In 8 of 8 fits (of 'bpvar', 'gaussian_var'): 'US' looks like")
    assert "start at different dates" in remarks[1]


def test_ctrl_c_keeps_the_finished_fits(y, monkeypatch):
    whole, run_task = run(y), engine.run_task

    def stopped(task):
        if task.origins[0].rows > START:
            raise KeyboardInterrupt
        return run_task(task)

    monkeypatch.setattr(engine, "run_task", stopped)
    with pytest.raises(bpvar.FitInterrupted, match="2 of 4 fits.*backtest.partial_results") as stop:
        run(y)
    kept = bpvar.backtest.partial_results
    assert kept is stop.value.results and kept.summary()["nobs"].tolist() == [4, 4]
    assert_frame_equal(kept.scores()[:4], whole.scores()[:4])


def test_a_late_series_is_not_seen_before_it_is_out(y):
    ragged, wild = y.copy(), y.copy()
    ragged.iloc[-2:, 1], wild.iloc[START + 2, 1] = np.nan, 40.0
    found, told = run(ragged), run(wild, delays={"EU": 2})
    assert found.delays.to_dict() == told.delays.to_dict() == {"US": 0, "EU": 2}
    moved = found.scores("error", "US") != told.scores("error", "US")
    assert moved.iloc[:6].to_numpy().T.tolist() == [[False] * 5 + [True]] * 2
    with pytest.raises(ValueError, match=r"'EU' ends 20 periods before.*delays=\{'EU': 1\}"):
        run(y.assign(EU=y["EU"][:-20]))


def test_missing_outcomes_are_left_unscored(y):
    gappy = y.copy()
    gappy.iloc[[50, START + 3, -1], 0] = np.nan  # one is the last row of the second fit
    results = run(gappy, horizons=[1, 2], delays=0)
    assert results.summary()["nobs"].tolist() == [6, 6, 5, 5]
    assert results.summary("EU")["nobs"].tolist() == [8, 8, 7, 7]
    for score in ("log_score", "crps", "pit", "error"):
        assert results.scores(score, "US").isna().sum(axis=1).tolist() == [0, 0, 0, 2, 0, 0, 0, 2]


def test_lag_orders_and_priors_are_compared_on_one_series_without_dates(y):
    tight = bpvar.Prior(coefs=bpvar.Minnesota(0.01))
    models = {"none": {"lags": 0}, "three": {"lags": 3}, "tight": {"lags": 3, "prior": tight}}
    summary = run(y["US"].to_numpy(), models).summary().loc[1]
    assert summary["nobs"].tolist() == [8] * 4
    assert summary.loc["three", "rmse"] < summary.loc[["none", "tight"], "rmse"].min()


def test_dates_in_any_form_and_empty_first_rows(y):
    expected = run(y, {}).scores().to_numpy()
    assert_allclose(run(y.to_period("M"), {}, start="2008-09").scores(), expected)
    padded = y.reindex(pd.date_range("2000-01", y.index[-1], freq="MS"))
    assert_allclose(run(padded, {}, start=-8).scores(), expected)


def test_progress_counts_the_fits(y, capsys):
    run(y, {}, progress=True)
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"models": [{"lags": 1}]}, TypeError, "must map names"),
        ({"models": {"lags": 2}}, TypeError, r"models\['lags'\] must be a dict"),
        ({"models": {"a": {"lag": 2}}}, TypeError, "keyword 'lag'"),
        ({"models": {"a": {"exog": 2}}}, TypeError, "argument of its own"),
        ({"models": {"a": {"lags": -1}}}, ValueError, "lags of models"),
        ({"models": {"a": {}, "b": {"scheme": "H3"}}}, ValueError, "Model 'b': scheme"),
        ({"models": {"gaussian_var": {}}}, ValueError, "name of a baseline"),
        ({"models": {}, "baselines": []}, ValueError, "both empty"),
        ({"baselines": ["arima"]}, ValueError, "baselines must be one of"),
        ({"start": "2030"}, ValueError, "outside the sample"),
        ({"start": 3}, ValueError, "3 rows precede start"),
        ({"window": 4}, ValueError, "window is 4 rows"),
        ({"window": 101}, ValueError, "narrow the window"),
        ({"refit": 0}, ValueError, "refit"),
        ({"horizons": []}, ValueError, "horizons is empty"),
        ({"horizons": [0, 1]}, ValueError, "horizons must be at least 1"),
        ({"horizons": 1.5}, TypeError, "horizons"),
        ({"horizons": 9}, ValueError, "8 row"),
        ({"horizons": range(1, 10**9)}, ValueError, "horizons reach 9"),
        ({"horizons": range(10**9, 0, -1)}, ValueError, "8 row"),
        ({"horizons": itertools.repeat(1)}, ValueError, "length of horizons"),
        ({"lags": 10**9}, ValueError, "lags"),
        ({"refit": "often"}, ValueError, "refit"),
        ({"transform": "growth"}, TypeError, "bpvar.growth"),
        ({"densities": False}, ValueError, "'bpvar' has no cycle"),
        ({"baselines": ["probit"]}, ValueError, "predictor 'spread' is no column"),
        ({"predictors": ["US"]}, ValueError, "Add it to baselines"),
        ({"turning_points": "ECB"}, ValueError, "peak and trough"),
        ({"baselines": ["frequency"]}, ValueError, "Say which recessions"),
        ({"baselines": ["bridge"]}, ValueError, "Give endog_quarterly"),
        ({"delays": {"UK": 1}}, ValueError, "'UK', which is no column"),
        ({"delays": {"EU": 13}}, ValueError, "delay of 'EU'"),
        ({"delays": -1}, ValueError, "delays"),
        ({"release": "first"}, ValueError, "release is for vintages"),
        ({"fit_kwargs": {"n_jobs": 2}}, TypeError, "argument of its own"),
        ({"fit_kwargs": {"draws": None}}, TypeError, "draws"),
        ({"fit_kwargs": {"draws": 10**8}}, ValueError, "max_memory"),
        ({"exog": np.ones(5)}, ValueError, "exog has 5 rows"),
        ({"rng": "seed"}, TypeError, "rng"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_arguments_fail_before_any_fit(y, changes, error, message, monkeypatch):
    monkeypatch.setattr(engine, "_run", lambda *_: pytest.fail("fitting began"))
    with pytest.raises(error, match=message):
        run(y, **changes)
