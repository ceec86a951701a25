"""Forecasts by quarter and year, against averages of the levels."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.figure import Figure

import bpvar

pytestmark = pytest.mark.filterwarnings("ignore::bpvar.ExplosiveWarning")

LEVELS = bpvar.datasets.load_coincident().loc["2005":"2019-08", ["production", "sales"]].copy()
LEVELS.iloc[-1, 1] = np.nan
LEADING = bpvar.datasets.load_leading()


@pytest.fixture(scope="module")
def res():
    y = bpvar.growth(LEVELS.join(LEADING["unemployment"]), kinds={"unemployment": "level"})[1:]
    return short_fit(bpvar.BPDDPVAR(y, lags=2))


@pytest.fixture(scope="module")
def forecast(res):
    return res.get_forecast("2020")


def log_levels(res, forecast, name, draw):
    """One path's level, rebuilt from the published ones."""
    past = 100 * np.log(LEVELS[name].dropna())
    steps = np.r_[res._draws.gaps[draw][: name == "sales"], forecast.paths.sel(series=name)[draw]]
    values = np.r_[past, past.iloc[-1] + steps.cumsum()]
    return pd.Series(values, pd.period_range("2005-01", "2020-12", freq="M"))


@pytest.mark.parametrize("name", LEVELS)
def test_paths_are_the_growth_of_average_levels(res, forecast, name):
    level = log_levels(res, forecast, name, draw=7)
    quarters, years = (level.groupby(level.index.asfreq(freq)).mean() for freq in "QY")
    for options, expected in [
        ({"freq": "Q"}, quarters.diff()["2019Q3":]),
        ({"freq": "Q", "annualize": True}, 100 * np.expm1(quarters.diff() / 25)["2019Q3":]),
        ({"freq": "Q", "yoy": True}, quarters.diff(4)["2019Q3":]),
        ({"freq": "Y"}, years.diff()["2019":]),
        ({"freq": "Y", "yoy": True}, quarters.diff(4)[["2019Q4", "2020Q4"]]),
    ]:
        found = forecast.aggregate(**options)
        np.testing.assert_allclose(found.paths.sel(series=name)[7], expected, atol=1e-9)
        assert list(found.index) == list(expected.index.asfreq(options["freq"]))


def test_a_column_in_levels_is_averaged_with_its_published_months(res, forecast):
    quarters = forecast.aggregate("Q")
    published = res.model.endog["unemployment"].iloc[-2:].sum()
    expected = (published + forecast.predicted_mean["unemployment"].iloc[0]) / 3
    assert quarters.predicted_mean.loc["2019Q3", "unemployment"] == pytest.approx(expected)
    assert quarters.measures["unemployment"] == "Average over the quarter"
    told = forecast.aggregate("Q", kinds={"unemployment": "growth"})
    assert told.predicted_mean.loc["2019Q3", "unemployment"] > 2.5 * expected


def test_the_mean_is_that_of_the_paths(forecast):
    years = forecast.aggregate("Y")
    error = 4 * years.paths.std("draw").to_numpy() / len(years.paths) ** 0.5
    assert (abs(years.predicted_mean - years.paths.mean("draw").to_numpy()) < error).all(axis=None)
    assert years.summary_frame()["sales", "mean"].equals(years.predicted_mean["sales"])


def test_a_quarter_with_a_late_series_is_still_open(res):
    later = res.append(pd.DataFrame([[0.1, np.nan, 3.6]], ["2019-09"], res.names))
    first = later.get_forecast(4).aggregate("Q").conf_int()
    assert list(map(str, first.index)) == ["2019Q3", "2019Q4"]
    assert first["lower production"].iloc[0] == pytest.approx(first["upper production"].iloc[0])
    assert first["lower sales"].iloc[0] < first["upper sales"].iloc[0] - 0.1


def test_quarterly_data_aggregate_to_years():
    levels = bpvar.datasets.load_gdp().loc["1990":"2019-06"]
    forecast = short_fit(bpvar.BPDDPVAR(bpvar.growth(levels), lags=1)).get_forecast("2020")
    path = np.log(np.r_[levels.iloc[-6:, 0], forecast.to_levels(levels).paths[3, :, 0]])
    expected = 100 * np.diff(path.reshape(3, 4).mean(axis=1))
    np.testing.assert_allclose(forecast.aggregate("Y").paths[3, :, 0], expected)


def test_growth_over_four_months_makes_years_but_no_quarters(fitted):
    levels, forecast = bpvar.datasets.load_ipi(), fitted.get_forecast("2021")
    path = np.log(np.r_[levels.loc["2019":, "US"], forecast.to_levels(levels).paths[0, :, 0]])
    expected = 100 * np.diff(path.reshape(3, 12).mean(axis=1))
    np.testing.assert_allclose(forecast.aggregate("Y").paths[0, :, 0], expected)
    with pytest.raises(ValueError, match="is growth over 4 periods"):
        forecast.aggregate("Q")


@pytest.mark.filterwarnings("ignore:The scenario's paths")
def test_an_annual_rate_compounds_as_the_bea_reports_it():
    gdp = bpvar.growth(bpvar.datasets.load_gdp())
    res = short_fit(bpvar.BPDDPVAR(gdp.loc["2000":"2020-03"], 0), burn=10)
    crash = res.get_forecast(1, conditions=gdp.loc["2020-04":"2020-04"])
    found = crash.aggregate("Q", annualize=True).summary_frame().loc["2020Q2"]
    np.testing.assert_allclose(found, -28.0, atol=0.1)


@pytest.fixture(scope="module")
def with_spread():
    """GDP and the quarterly spread of 1980-2009, whose autocorrelation is that of growth."""
    y = bpvar.growth(bpvar.datasets.load_gdp()).loc["1980":"2009"]
    y["spread"] = LEADING["spread"].resample("QS").mean()
    return short_fit(bpvar.BPDDPVAR(y, 1))


def test_a_column_in_doubt_is_left_out_and_blocks_no_other(with_spread):
    forecast = with_spread.get_forecast("2011")
    with pytest.warns(bpvar.DataWarning, match=r"leave out \['spread'\].*kinds="):
        assert forecast.aggregate("Y").names == ["GDP"]
    with pytest.raises(ValueError, match="kinds={'spread': 'level'}"):
        with_spread.get_forecast("2011", conditions={"spread": {"2011": 2.0}})
    assert forecast.plot(fig=Figure()).axes[1].get_ylabel() == "Value"


def test_a_spread_is_averaged_over_the_year(with_spread):
    kinds = {"spread": "level"}
    forecast = with_spread.get_forecast("2011", kinds=kinds)
    year = forecast.aggregate("Y").predicted_mean.loc["2010", "spread"]
    assert year == pytest.approx(forecast.predicted_mean.loc["2010", "spread"].mean())
    assert 2 < year < 4
    scenario = with_spread.get_forecast("2011", conditions={"spread": {"2011": 2.0}}, kinds=kinds)
    assert scenario.predicted_mean.loc["2011", "spread"].mean() == pytest.approx(2.0)


def test_smooth_growth_is_not_taken_for_a_level():
    payrolls = bpvar.datasets.load_coincident()["payrolls"].resample("QS").mean()
    levels = payrolls.loc["1990":"2009"]
    res = short_fit(bpvar.BPDDPVAR(bpvar.growth(levels), 1))
    scenario = res.get_forecast("2011", conditions={"payrolls": {"2011": 2.0}})
    years = 100 * np.log(scenario.to_levels(levels).paths.values).reshape(-1, 2, 4).mean(axis=2)
    np.testing.assert_allclose(years[:, 1] - years[:, 0], 2.0)


def test_a_year_of_smooth_growth_is_four_of_its_quarters():
    """By the README's recipe, for GDP as persistent as Estonia's."""
    shocks = np.random.default_rng(0).normal(0, 0.1, 120)
    rates = 0.4 + np.convolve(shocks, 0.9 ** np.arange(30))[:120]
    gdp = pd.Series(np.exp(rates.cumsum() / 100), pd.period_range("1990Q1", periods=120, freq="Q"))
    forecast = short_fit(bpvar.BPDDPVAR(bpvar.growth(gdp), 1)).get_forecast("2025")
    year = forecast.aggregate("Y").predicted_mean.loc["2025"].item()
    assert year == pytest.approx(4 * forecast.predicted_mean[-7:].mean().item(), rel=0.03)
    assert year == pytest.approx(4 * rates.mean(), rel=0.25)


def test_the_summary_and_a_saved_fit_have_the_kinds(res, tmp_path):
    assert "level: unemployment" in " ".join(str(res.summary()).split())
    res.save(tmp_path / "fit.nc")
    kinds = {"production": "growth", "sales": "growth", "unemployment": "level"}
    assert bpvar.load(tmp_path / "fit.nc").model.kinds == kinds


@pytest.mark.filterwarnings("ignore:The scenario's paths")
def test_a_condition_on_the_current_quarter_counts_its_published_months(res):
    scenario = res.get_forecast(1, conditions={"unemployment": {"2019Q3": 3.7}})
    published = res.model.endog["unemployment"].iloc[-2:].sum()
    np.testing.assert_allclose(scenario.paths.sel(series="unemployment"), 11.1 - published)


def test_a_year_that_the_sample_is_too_short_for_says_so():
    y = bpvar.growth(LEVELS["production"]).loc["2017-06":"2018-07"]
    res = short_fit(bpvar.BPDDPVAR(y, 0), burn=10)
    with pytest.raises(ValueError, match="2018 has no answer.*starts too late"):
        res.get_forecast("2018").aggregate("Y")
    with pytest.warns(bpvar.DataWarning, match="2018 has no answer"):
        assert res.get_forecast("2019").aggregate("Y").quantile(0.5).notna().values.tolist() == [
            [1]
        ]


def test_a_quarterly_model_on_fiscal_dates_reports_fiscal_periods():
    dates = pd.date_range("2005-04-30", periods=58, freq="QE-JAN")  # to July 2019
    y = bpvar.growth(bpvar.datasets.load_gdp()[-58:].set_axis(dates))
    res = short_fit(bpvar.BPDDPVAR(y, 0), burn=10)
    forecast = res.get_forecast("2020", conditions={"GDP": {"2020Q4": 0.5}})
    assert forecast.predicted_mean["GDP"].loc["2020-01-31":].tolist() == [0.5]
    assert forecast.aggregate("Q").index.equals(pd.PeriodIndex(["2020Q3", "2020Q4"], freq="Q-JAN"))
    assert forecast.aggregate("Y").index.equals(pd.PeriodIndex(["2020"], freq="Y-JAN"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freq": "M"}, "'Q' for quarters"),
        ({"kinds": {"sales": "stock"}}, "Give 'growth'"),
        ({"kinds": {"sales": 10**9}}, "Give 'growth'"),
        ({"kinds": {"GDP": "level"}}, "no column"),
    ],
)
def test_bad_arguments_are_refused(forecast, options, message):
    with pytest.raises(ValueError, match=message):
        forecast.aggregate(**options)


def test_a_forecast_too_short_for_a_year_is_refused(res):
    with pytest.raises(ValueError, match="before the year does.*such as '2019'"):
        res.get_forecast(2).aggregate("Y")


def test_huge_periods_of_levels_are_refused(forecast):
    with pytest.raises(ValueError, match="periods must be at most"):
        forecast.to_levels(LEVELS, periods=10**9)


@pytest.mark.parametrize("values", [[103.0], [4.61, 4.62, 4.63], [1.5e6]])
def test_levels_given_to_a_growth_model_are_refused(res, values):
    with pytest.raises(ValueError, match="These look like levels"):
        res.append({"production": values, "sales": [0.1] * len(values), "unemployment": 3.6})


@pytest.mark.filterwarnings("ignore:The scenario's paths")
def test_levels_as_conditions_are_refused_unless_the_leap_is_vouched_for(res):
    for given in [103.0, 102.0], {"2019Q4": 103.0}:
        with pytest.raises(ValueError, match="In conditions.*kinds={'production': 'growth'}"):
            res.get_forecast(4, conditions={"production": given})
    meant = res.get_forecast(1, conditions={"production": [20.0]}, kinds={"production": "growth"})
    assert meant.predicted_mean["production"].item() == 20
    leap = pd.Series([100.0, 125.0], pd.period_range("2019-08", periods=2, freq="M"))
    meant = res.get_forecast(1, conditions={"production": bpvar.growth(leap)[1:]})
    assert meant.predicted_mean["production"].item() == pytest.approx(100 * np.log(1.25))


@pytest.mark.filterwarnings("error::bpvar.DataWarning")
def test_a_crash_and_its_rebound_are_no_levels(res):
    res.append(
        {"production": [-14.0, 1.5, 6.4], "sales": [-12, 8, 7], "unemployment": [14, 13, 11]}
    )


def test_fans_name_their_axes_and_draw_a_baseline(res, forecast):
    scenario = res.get_forecast("2020", conditions={"production": [-1.0] * 4})
    fig = scenario.aggregate("Q").plot(baseline=forecast.aggregate("Q"), fig=Figure((8, 7)))
    labels = ["Growth per quarter"] * 2 + ["Average over the quarter"]
    assert [ax.get_ylabel() for ax in fig.axes] == labels
    drawn = next(line for line in fig.axes[0].lines if line.get_linestyle() == "--").get_ydata()
    np.testing.assert_allclose(drawn[1:], forecast.aggregate("Q").quantile(0.5)["production"])
    with pytest.raises(ValueError, match="aggregated alike"):
        scenario.aggregate("Q").plot(baseline=forecast.aggregate("Y"), fig=Figure())


@pytest.mark.parametrize("width", [3.0, 8.0])
def test_dates_do_not_crowd_and_large_levels_are_written_out(forecast, width):
    levels = LEVELS.join(LEADING["unemployment"])
    for thing in (forecast, forecast.aggregate("Q"), forecast.to_levels(levels)):
        fig = thing.plot(series="sales", ylabel="$ a month", fig=Figure((width, 2.5)))
        fig.draw_without_rendering()
        boxes = [text.get_window_extent() for text in fig.axes[0].get_xticklabels()]
        assert len(boxes) > 1 and not any(map(lambda a, b: a.overlaps(b), boxes, boxes[1:]))
        assert not fig.axes[0].yaxis.get_offset_text().get_text()
