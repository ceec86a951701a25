"""Quarterly series in a backtest: what each origin knows, and the nowcasts made from it."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import bpvar
from bpvar._design.sample import WEIGHTS
from bpvar._evaluation.history import frame_history, vintage_history

pytestmark = pytest.mark.filterwarnings("ignore:.*not converge")

QUICK = {"draws": 60, "burn": 60, "thin": 1, "chains": 1}
LEVELS = bpvar.datasets.load_coincident().loc["1998":"2008", ["payrolls", "production"]]
OUTPUT = bpvar.datasets.load_gdp().loc["1998":"2008"]
Y, GDP = bpvar.growth(LEVELS).iloc[1:], bpvar.growth(OUTPUT).iloc[1:]
DELAYS = {"production": 1, "GDP": 2}


def run(y=Y, models=None, **changes):
    usual = {"start": "2008", "endog_quarterly": GDP, "delays": DELAYS, "refit": None, "lags": 1}
    usual |= {"fit_kwargs": QUICK, "rng": 0, "n_jobs": 1}
    return bpvar.backtest(y, {"m": {}} if models is None else models, **(usual | changes))


@pytest.fixture(scope="module")
def test():
    return run()


def last_quarters(history):
    """The month in which the last published quarter ended, at each origin."""
    rows = [np.flatnonzero(~np.isnan(origin.known()[:, -1]))[-1] for origin in history.origins]
    return history.outcomes.index[rows].month.tolist()


@pytest.mark.parametrize(
    ("months_to", "quarters_to", "delay"),
    [
        ("2008-12", "2008", 1),
        ("2008-10", "2008-09", 1),
        ("2008-10", "2008-06", 2),
        ("2008-02", "2008-03", 1),
    ],
)
def test_a_quarter_is_never_known_on_its_last_day(months_to, quarters_to, delay):
    history = frame_history(Y[:months_to], [GDP[:quarters_to]], lambda x: x, "2008", None)
    assert history.delays["GDP"] == delay
    assert last_quarters(history)[:3] == [9, 12 if delay == 1 else 9, 12]


def test_a_vintage_dated_by_its_month_counts_from_the_months_end():
    monthly = {
        day: LEVELS[:end] for day, end in [("2008-10-05", "2008-09"), ("2008-11-05", "2008-10")]
    }
    late = OUTPUT[:"2008-07"]
    by_attrs = late.copy()
    by_attrs.attrs["vintage"] = "2008-11"
    for key, table, seen in [
        ("2008-11-01", late, 9),
        ("2008-11", late, 6),
        (pd.Period("2008-11"), late, 6),
        ("2008-11-01", by_attrs, 6),
    ]:
        quarterly = {"2008-08-15": OUTPUT[:"2008-04"], key: table}
        history = vintage_history(monthly, [quarterly], bpvar.growth, "2008", "latest")
        assert last_quarters(history) == [6, seen]


def test_vintages_of_both_frequencies_in_one_frame_are_like_delays(test):
    both = LEVELS.join(OUTPUT.shift(2, "MS"))
    vintages = {}
    for date in pd.date_range("2008-01", "2009-03", freq="MS"):
        known = both[both.index < date].copy()
        for name, delay in DELAYS.items():
            known.loc[known.index >= date - pd.DateOffset(months=delay), name] = np.nan
        known.attrs["quarterly"] = ["GDP"]
        vintages[date] = known
    found = run(vintages, {}, endog_quarterly=None, delays=None, transform=bpvar.growth)
    for horizon in (2, 0):
        expected = test.scores(horizon=horizon).drop(columns="m")
        assert_frame_equal(found.scores(horizon=horizon).loc["2008Q1":], expected)


def test_the_summary_has_each_month_of_the_quarter(test):
    summary = test.summary()
    assert_frame_equal(summary, test.summary("GDP"))
    assert summary.index.unique("horizon").tolist() == [2, 1, 0, -1]
    assert summary.loc[0].index.tolist() == ["m", "dynamic_factor", "bridge"]
    assert summary.xs("m", level="model")[["month", "nobs"]].T.values.tolist() == [
        [1, 2, 3, 4],
        [4, 4, 4, 3],
    ]
    assert summary.notna().all(axis=None) and test.summary("payrolls").loc[(1, "m"), "nobs"] == 12
    assert test.scores("pit").index.equals(pd.period_range("2008Q1", "2008Q4", freq="Q"))
    assert test.diebold_mariano("bridge", horizon=2, end="2008Q3")["nobs"].tolist() == [3, 3]
    with pytest.raises(ValueError, match=r"one of \[2, 1, 0, -1\]"):
        test.scores(horizon=5)


def test_a_nowcast_sees_neither_its_outcome_nor_later_months(test):
    y, gdp = Y.copy(), GDP.copy()
    y.loc["2008-06":], y.loc["2008-05", "production"], gdp.loc["2008-04":] = -3.0, 4.0, 2.0
    wild = run(y, endog_quarterly=gdp, densities="quarterly")
    for horizon, same in [(2, True), (1, True), (0, False)]:
        means = [
            data.loc["2008-04-01", "GDP"] - each.scores("error", horizon=horizon).loc["2008Q2"]
            for data, each in ((GDP, test), (gdp, wild))
        ]
        assert np.isclose(*means).tolist() == [same] * 3


def test_the_models_nowcast_is_that_of_a_fit_to_what_was_known():
    fit = QUICK | {"draws": 500}
    options = {"start": "2008-04", "baselines": [], "fit_kwargs": fit, "densities": "quarterly"}
    found = run(Y[:"2008-06"], endog_quarterly=GDP[:"2008-06"], **options)
    y = Y[:"2008-04"].copy()
    y.iloc[-1, 1] = np.nan
    res = bpvar.BPDDPVAR(y, 1, endog_quarterly=GDP[:"2007"]).fit(**fit, rng=0, n_jobs=1)
    quarter = res.get_forecast(2).aggregate("Q")
    outcome, mean = GDP.loc["2008-04-01", "GDP"], quarter.predicted_mean["GDP"].iloc[-1]
    assert_allclose(found.scores("error", horizon=2), outcome - mean, atol=0.08)
    low, high = quarter.conf_int(0.32).iloc[-1][["lower GDP", "upper GDP"]]
    assert_allclose(
        found.scores("pit", horizon=2), stats.norm.cdf(outcome, mean, (high - low) / 2), atol=0.08
    )


def test_the_factor_model_is_that_of_statsmodels(test):
    y, gdp = Y.to_period("M"), GDP.to_period("Q")

    def known(month):
        monthly = y[:month].copy()
        monthly.iloc[-1, 1] = np.nan
        return monthly.reindex(y[: pd.Period(month, "Q").asfreq("M")].index)

    model = DynamicFactorMQ(known("2007-12"), endog_quarterly=gdp[:"2007Q3"], factor_orders=2)
    fit = model.fit(disp=False, tolerance=1e-5, em_initialization=False)
    now = fit.apply(known("2008-05"), endog_quarterly=gdp[:"2008Q1"])
    found = now.get_prediction(start="2008-06", information_set="smoothed")
    mean, sd = found.predicted_mean["GDP"].item(), found.se_mean["GDP"].item()
    expected = stats.norm.logpdf(gdp.loc["2008Q2", "GDP"], mean, sd)
    assert_allclose(test.scores(horizon=1).loc["2008Q2", "dynamic_factor"], expected, atol=1e-3)


def test_the_bridge_finds_an_exact_link_and_is_calibrated():
    rng, months = np.random.default_rng(0), pd.period_range("1950-01", periods=900, freq="M")
    x = pd.Series(rng.normal(size=900), months, name="x")
    gdp = (x.rolling(5).apply(WEIGHTS.__matmul__, raw=True) + rng.normal(0, 0.1, 900))[5::3]
    gdp = gdp.set_axis(gdp.index.asfreq("Q")).rename("GDP")
    test = run(x, {}, endog_quarterly=gdp, delays=None, start="1990", baselines="bridge")
    truth = np.sqrt(0.01 + np.cumsum([0, *WEIGHTS[:2] ** 2]))[::-1]
    assert_allclose(test.summary()["rmse"], truth, rtol=0.15)
    assert_allclose(test.summary()["coverage"], 0.9, atol=0.06)


def test_a_model_may_go_without_the_quarters_or_have_its_own(test):
    gdp = GDP[:"2008-03"]
    own = {"m": {"endog_quarterly": gdp}, "monthly": {}}
    without = {"m": {}, "monthly": {"endog_quarterly": None}}
    for models, shared in ((own, None), (without, gdp)):
        found = run(Y[:"2008-03"], models, endog_quarterly=shared, baselines=[])
        assert list(found.scores()) == ["m"] and list(found.scores(series="payrolls")) == list(own)
        assert_allclose(found.scores()["m"], test.scores()["m"].iloc[:1])


def test_the_plot_shows_the_error_by_month(test):
    for plot in (test.plot_calibration, test.plot_cumulative_score, test.plot_nowcast_error):
        (fig := plot()).savefig(io.BytesIO(), dpi=20)
        plt.close(fig)
    x, y = fig.axes[0].lines[0].get_data()
    assert list(x) == [1, 2, 3, 4]
    assert_allclose(y, test.summary()["rmse"].xs("m", level="model"))
    with pytest.raises(ValueError, match="Only a quarterly series"):
        test.plot_nowcast_error("payrolls")
