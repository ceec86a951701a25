"""The backtest on vintages: each is fitted as it was published, and a broken one is skipped."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import bpvar
from bpvar._evaluation import backtest as engine

pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")

QUICK = {"draws": 40, "burn": 60, "thin": 1, "chains": 1}
LEVELS = bpvar.datasets.load_coincident().loc["1985":"2009", ["payrolls", "production"]]
DATES = pd.date_range("2008-09", periods=4, freq="MS")


def published(date):
    """Through the month before, with production a month behind, and noise to be revised away."""
    frame = LEVELS[LEVELS.index < date]
    frame = frame * np.exp(1e-3 * np.random.default_rng(date.month).normal(size=frame.shape))
    frame.iloc[-1, 1] = np.nan
    return frame


VINTAGES = {date: published(date) for date in DATES}


def run(vintages=VINTAGES, models=None, **changes):
    usual = {"start": "2008", "lags": 1, "baselines": ["gaussian_var"], "transform": bpvar.growth}
    usual |= {"fit_kwargs": QUICK, "rng": 0, "n_jobs": 1}
    return bpvar.backtest(vintages, models or {}, **(usual | changes))


def test_each_vintage_forecasts_from_its_own_edge_and_the_latest_gives_the_outcomes():
    test, outcomes = run(horizons=[1, 2]), bpvar.growth(VINTAGES[DATES[-1]])
    assert test.fits["vintage"].tolist() == DATES.tolist()
    assert test.fits["origin"].tolist() == DATES.shift(-1).tolist()
    y = bpvar.growth(VINTAGES[DATES[0]]).iloc[1:].to_numpy()
    x = np.c_[np.ones(len(y) - 2), y[:-2]]
    coefs = np.linalg.lstsq(x, y[1:-1], rcond=None)[0]
    expected, covariance = np.r_[1, y[-2]] @ coefs, np.cov((y[1:-1] - x @ coefs).T)
    late = expected[1] + covariance[0, 1] / covariance[0, 0] * (y[-1, 0] - expected[0])
    forecast = np.r_[1, y[-1, 0], late]
    for horizon, date in ((1, "2008-09-01"), (2, "2008-10-01")):
        forecast = np.r_[1, forecast @ coefs]
        error = test.scores("error", "payrolls", horizon=horizon).loc[date].item()
        assert_allclose(error, outcomes.loc[date, "payrolls"] - forecast[1])
    assert test.summary("payrolls")["nobs"].tolist() == [3, 2]
    assert test.summary("production")["nobs"].tolist() == [2, 1]


def test_the_probabilities_are_those_of_a_fit_to_the_vintage_and_then_of_apply():
    options = {"lags": 1, "cycle": "shared"}
    fit, two = QUICK | {"draws": 200}, dict(list(VINTAGES.items())[::3])
    test = run(two, {"m": options}, horizons=3, baselines=[], refit=None, fit_kwargs=fit)
    y = bpvar.growth(VINTAGES[DATES[0]])
    seed = [int(np.random.default_rng(0).integers(1 << 62)), len(y) - 1]
    with warnings.catch_warnings(action="ignore"):
        res = bpvar.BPDDPVAR(y, **options).fit(**fit, rng=seed, n_jobs=1)
    for known in (res, res.apply(bpvar.growth(VINTAGES[DATES[3]]))):
        smoothed = known.recession_probability()["payrolls"].iloc[-13:]
        behind = [test.recession_probability(horizon=h)["m"] for h in range(-12, 1)]
        assert_allclose([each[smoothed.index[-1]] for each in behind], smoothed, atol=0.1)
    for within in (False, True):
        ahead = res.get_forecast(3).recession_probability(within).iloc[-1, 0]
        found = test.recession_probability(horizon=3, within=within)["m"]
        assert_allclose(found.iloc[0], ahead, atol=0.1)
        assert found.notna().tolist() == [True, False, False, True]
    brier = np.mean((1 - test.recession_probability(horizon=-1)["m"]) ** 2)
    assert_allclose(test.scorecard("NBER", horizon=-1).summary()[["brier", "nobs"]], [[brier, 2]])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda frame: frame[:"2005"], "before an earlier vintage"),
        (lambda frame: frame[["payrolls"]], "has the series"),
        (lambda frame: frame.assign(production=np.nan), "no values"),
        (lambda frame: frame.resample("QS").mean(), "frequency"),
        (lambda frame: LEVELS, "after its own date"),
        (lambda frame: None, "Error"),
    ],
)
@pytest.mark.parametrize("position", [1, 3])
def test_a_broken_vintage_is_reported_and_skipped(damage, message, position):
    date = DATES[position]
    with pytest.warns(RuntimeWarning, match=f"1 vintage.*skipped.*{date.date()}.*{message}"):
        test = run(VINTAGES | {date: damage(VINTAGES[date])})
    assert test.fits["error"].astype(bool).tolist() == [day == date for day in DATES]
    expected = run({day: frame for day, frame in VINTAGES.items() if day != date})
    assert_frame_equal(test.scores("error", "payrolls"), expected.scores("error", "payrolls"))


def test_outcomes_can_be_the_first_releases():
    first, latest = (run(release=r).scores("error", "payrolls") for r in ("first", "latest"))
    early, late = (bpvar.growth(VINTAGES[DATES[k]]).loc["2008-09-01", "payrolls"] for k in (1, 3))
    assert_allclose((first - latest).loc["2008-09-01"], early - late)


def test_between_fits_the_latest_revisions_count():
    test, revised = run(refit=None), VINTAGES[DATES[1]].copy()
    revised.iloc[-2:] *= 1.02
    other = run(VINTAGES | {DATES[1]: revised}, refit=None)
    moved = (test.scores("error", "payrolls") != other.scores("error", "payrolls"))["2008-09":]
    assert len(test.fits) == 1 and moved["gaussian_var"].tolist() == [False, True, False]


def test_dates_as_text_columns_in_any_order_and_a_second_vintage_in_one_month():
    given = {str(date.date()): frame for date, frame in reversed(VINTAGES.items())}
    given["2008-09-20"] = 2 * VINTAGES[DATES[0]] ** 2
    given["2008-10-01"] = given["2008-10-01"].iloc[:, ::-1].to_period("M")
    assert_frame_equal(run(given).scores("crps"), run().scores("crps"))
    assert len(run(start="2008-11").fits) == 2


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"start": "2009"}, ValueError, "after the last vintage"),
        ({"start": 3}, TypeError, "date of publication"),
        ({"delays": 1}, ValueError, "delays are for one frame"),
        ({"horizons": range(1, 10**9)}, ValueError, "horizons reach"),
        ({"vintages": {1: LEVELS}}, TypeError, "key of a vintage"),
        ({"transform": lambda frame: frame["GDP"]}, ValueError, "No vintage can be used.*GDP"),
        ({"models": {"m": {"scheme": "H3"}}}, ValueError, "Model 'm': scheme"),
        ({"models": {"m": {"endog_quarterly": LEVELS}}}, TypeError, "must be vintages too"),
    ],
)
def test_bad_arguments_fail_before_any_fit(changes, error, message, monkeypatch):
    monkeypatch.setattr(engine, "_run", lambda *_: pytest.fail("fitting began"))
    with pytest.raises(error, match=message):
        run(**changes)
