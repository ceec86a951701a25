"""Quarterly series beside monthly ones, and series that start late, against a simulation."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.figure import Figure

import bpvar

WEIGHTS = np.array([1, 2, 3, 2, 1]) / 3
MONTHS = pd.period_range("1990-01", periods=365, freq="M")  # to May, inside a quarter


def simulated(seed):
    """An indicator, a latent monthly series that moves with it, and its quarters."""
    rng = np.random.default_rng(seed)
    x, latent = rng.standard_normal((2, len(MONTHS)))
    for t in range(1, len(MONTHS)):
        x[t] += 0.4 * x[t - 1]
        latent[t] = 0.2 + 0.5 * x[t] + 0.3 * latent[t - 1] + 0.4 * latent[t]
    quarters = pd.Series(np.convolve(latent, WEIGHTS)[: len(MONTHS)], MONTHS, name="GDP")[5::3]
    monthly = pd.DataFrame({"x": x}, MONTHS)
    return monthly, pd.Series(latent, MONTHS), quarters.set_axis(quarters.index.asfreq("Q"))


X, LATENT, GDP = simulated(0)


@pytest.fixture(scope="module")
def res():
    return short_fit(
        bpvar.BPDDPVAR(X, lags=1, endog_quarterly=GDP, kinds="growth"), draws=300, thin=2
    )


def months_of(results):
    return results.nowcast(0.1).xs("GDP", level="series")


def test_the_months_add_up_to_every_quarter_and_cover_the_truth(res):
    table, truth = months_of(res), LATENT[1:]
    quarters = table["mean"].rolling(5).apply(WEIGHTS.dot).dropna()[::3]
    np.testing.assert_allclose(quarters, GDP, atol=1e-9)
    assert 0.82 < truth.between(table["lower"], table["upper"]).mean() < 0.97
    assert (table["mean"] - truth).std() < 0.5 * truth.std()
    ends = res.conf_int(0.01)["GDP"]
    for name, value in ("L0.x", 0.5), ("L1.GDP", 0.3):
        assert ends.loc[name, "lower"] < value < ends.loc[name, "upper"]
    assert res.params.loc["L1.GDP", "x"] == 0
    assert res.volatility()["GDP", "median"].median() == pytest.approx(0.4, rel=0.25)


def test_the_years_growth_counts_its_published_quarters(res):
    forecast = res.get_forecast("2020")
    quarters = np.r_[GDP[-4:], forecast.aggregate("Q").paths.sel(series="GDP")[0]]
    year = forecast.aggregate("Y").paths.sel(series="GDP")[0, 0]
    assert year == pytest.approx(quarters @ [1, 2, 3, 4, 3, 2, 1] / 4)


@pytest.mark.parametrize(
    ("name", "label", "freq"),
    [
        ("GDP", "2020Q2", "Q"),
        ("GDP", "2020", "Y"),
        ("x", pd.Period("2020Q4"), "Q"),
        ("x", 2020, "Y"),
    ],
)
def test_a_condition_on_a_period_fixes_its_aggregate_and_no_month(res, name, label, freq):
    period = pd.Period(str(label), freq)
    low = res.get_forecast("2020").aggregate(freq).quantile(0.2).loc[period, name]
    scenario = res.get_forecast("2020", conditions={name: {label: low}})
    paths = scenario.aggregate(freq).paths.sel(series=name).to_pandas()
    np.testing.assert_allclose(paths[period], low, atol=1e-6)
    assert (scenario.paths.std("draw") > 0.01).all()


def test_periods_and_months_mix_in_any_form(res):
    wanted = res.get_forecast(7, conditions={"GDP": {"2020Q3": -1.0}, "x": {"2020-06": 2.0}})
    assert (wanted.paths.sel(series="x")[:, 0] == 2).all()
    table = {"date": ["2020Q3", "2020-06"], "GDP": [-1.0, None], "x": [None, 2.0]}
    stamps = pd.DataFrame(
        {"GDP": [None, -1.0], "x": [2.0, None]}, pd.to_datetime(["2020-06", "2020-07"])
    )
    for form in table, stamps:
        np.testing.assert_array_equal(res.get_forecast(7, conditions=form).paths, wanted.paths)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"GDP": {"2020Q1": 0.0}}, "published already"),
        ({"GDP": {"2021Q1": 0.0}}, "Ask for more steps"),
        ({"GDP": [0.1, 0.2]}, "by quarter or year"),
        ({"x": {"2020H2": 0.0}}, "only quarters and years"),
        ({"x": {"2020Q2": 0.0, "2020-06": 1.0}}, "twice"),
        ({"GDP": {"2020Q2": 0, "2020Q3": 0, "2020Q4": 0, "2020": 1}}, "twice"),
    ],
)
def test_a_period_that_cannot_be_fixed_is_refused(res, conditions, message):
    with pytest.raises(ValueError, match=message):
        res.get_forecast("2020", conditions=conditions)


def test_a_new_quarter_is_taken_in_exactly(res):
    later = res.append([0.3]).append(endog_quarterly=pd.Series([-2.0], ["2020Q2"], name="GDP"))
    assert WEIGHTS @ months_of(later)["mean"][-5:] == pytest.approx(-2.0)
    revised = res.apply(X, endog_quarterly=GDP + (GDP.index == "2020Q1"))
    assert WEIGHTS @ months_of(revised)["mean"][-7:-2] == pytest.approx(GDP.iloc[-1] + 1)
    with pytest.raises(ValueError, match="use apply for revised"):
        res.append(endog_quarterly=GDP[-1:] + 1)
    with pytest.raises(ValueError, match="Pass their whole sample"):
        res.apply(X)
    with pytest.raises(ValueError, match="correct the year"):
        res.append(endog_quarterly=pd.Series([1.0], ["2210Q1"], name="GDP"))


@pytest.fixture(scope="module")
def june(res):
    """The indicator is out for the whole second quarter, and GDP is not."""
    return res.append([0.3])


def test_a_forecast_may_end_within_the_sample(june):
    edge, months = june.get_forecast("2020-06"), months_of(june)[-5:]
    assert list(map(str, edge.index)) == ["2020-04", "2020-05", "2020-06"]
    table = edge.summary_frame(0.1)
    assert table["x"].iloc[-1].tolist() == [0.3] * 4
    np.testing.assert_allclose(table["GDP"], months[-3:], atol=0.08)
    quarter, longer = (f.aggregate("Q") for f in (edge, june.get_forecast("2020-09")))
    assert list(map(str, quarter.index)) == ["2020Q2"]
    assert quarter.predicted_mean["GDP"].item() == pytest.approx(WEIGHTS @ months["mean"])
    np.testing.assert_allclose(quarter.paths, longer.paths[:, :1])
    assert edge.plot(fig=Figure()).get_suptitle() == "Forecast for 2020-04 to 2020-06"
    with pytest.raises(ValueError, match="not after the sample"):
        june.get_forecast("2020-03")


@pytest.mark.parametrize("end", ["2020Q2", "2020Q3"])
def test_a_condition_on_a_quarter_within_the_sample_is_its_release(june, end):
    scenario = june.get_forecast(end, conditions={"GDP": {"2020Q2": -2.0}})
    quarters = scenario.aggregate("Q").paths.sel(series="GDP")
    np.testing.assert_allclose(quarters[:, 0], -2.0, atol=1e-4)
    if end == "2020Q3":
        released = june.append(endog_quarterly=pd.Series([-2.0], ["2020Q2"], name="GDP"))
        np.testing.assert_allclose(scenario.paths, released.get_forecast(end).paths)


@pytest.mark.slow
def test_a_forecast_within_the_sample_has_its_dates_probabilities_of_recession():
    res = short_fit(bpvar.BPDDPVAR(X[-122:-2], 1, endog_quarterly=GDP[-40:-1], cycle="shared"))
    found = res.get_forecast("2020-03").recession_probability()
    np.testing.assert_allclose(found["GDP"], res.recession_probability().iloc[-3:, -1])


def test_a_quarter_whose_last_month_is_late_can_be_fixed(res):
    scenario = res.append([np.nan]).get_forecast(3, conditions={"x": {"2020Q2": 1.5}})
    np.testing.assert_allclose(scenario.aggregate("Q").paths.sel(series="x")[:, 0], 1.5)


@pytest.mark.parametrize(("end", "shift"), [("JAN", 1), ("NOV", 2), ("MAR", 3)])
def test_fiscal_quarters_keep_their_months_and_their_names(end, shift):
    monthly, last = X.set_axis(MONTHS + shift)[-120:], GDP.index[-38:].asfreq("M") + shift
    fiscal = GDP[-38:].set_axis(last.asfreq(f"Q-{end}"))
    model = bpvar.BPDDPVAR(monthly, 0, endog_quarterly=fiscal, kinds="growth")
    dated = fiscal.set_axis(last.to_timestamp(how="end").normalize())
    assert bpvar.BPDDPVAR(monthly, 0, endog_quarterly=dated).endog.equals(model.endog)
    assert model.endog["GDP"].dropna().index.equals(last)
    coming = fiscal.index[-1] + 1
    scenario = short_fit(model, draws=100, burn=10).get_forecast(
        str(coming), conditions={"GDP": {str(coming): 0.5}}
    )
    assert scenario.index[-1] == coming.asfreq("M")
    assert scenario.aggregate("Q").predicted_mean["GDP"].to_dict() == {coming: pytest.approx(0.5)}


def test_a_saved_fit_goes_on_as_if_it_had_not_stopped(res, tmp_path):
    res.save(tmp_path / "fit.nc")
    with pytest.warns(Warning, match="onverge"):
        once, again = (r.sample_more(3, n_jobs=1) for r in (res, bpvar.load(tmp_path / "fit.nc")))
    pd.testing.assert_frame_equal(once.nowcast(), again.nowcast())


def test_any_spelling_of_the_quarters_gives_the_same_data():
    wanted = bpvar.BPDDPVAR(X, endog_quarterly=GDP).endog.to_numpy()
    stamps = GDP.to_timestamp(), GDP.to_timestamp(how="end"), GDP.rename(str)
    for form in (*stamps, GDP.set_axis(GDP.index.asfreq("M")).reindex(MONTHS)):
        found = bpvar.BPDDPVAR(X.to_timestamp(), endog_quarterly=form).endog
        np.testing.assert_array_equal(found, wanted)


def test_quarters_beyond_the_months_lengthen_the_sample_only_on_request():
    with pytest.warns(bpvar.DataWarning, match="39 earlier quarters"):
        rows = bpvar.BPDDPVAR(X["2000":"2019"], endog_quarterly=GDP).endog.index
    assert (str(rows[0]), str(rows[-1])) == ("2000-01", "2020-03")
    rows = bpvar.BPDDPVAR(X["2000":], endog_quarterly=GDP, sample="full").endog.index
    assert str(rows[0]) == "1990-06"


@pytest.mark.parametrize(
    ("monthly", "quarterly", "message"),
    [
        (X.assign(GDP=GDP.set_axis(GDP.index.asfreq("M"))), None, "endog_quarterly="),
        (X, LATENT, "one value a quarter"),
        (X, GDP.to_numpy(), "has no dates"),
        (X, GDP.to_timestamp().shift(1, "MS"), "start a fiscal quarter.*to_period"),
        (X, GDP.rename("x"), "duplicate name"),
        (X[:"1999"], GDP["2005":], "must overlap"),
        (X, GDP[:2], "Too few quarters"),
        (X[:"2008"], GDP, r"runs to 2020Q1.*\.loc\[:'2008-12'\]"),
        (X, GDP.rename({GDP.index[-1]: pd.Period("2210Q1")}), "Correct the year"),
        (GDP.rename("y"), GDP, "goes with monthly data"),
    ],
)
def test_bad_quarterly_data_are_refused(monthly, quarterly, message):
    with pytest.raises(ValueError, match=message):
        bpvar.BPDDPVAR(monthly, endog_quarterly=quarterly)


def test_a_late_series_costs_the_others_no_rows():
    y = X.assign(late=LATENT["2005":])
    with pytest.warns(bpvar.DataWarning, match="sample='full'"):
        assert len(bpvar.BPDDPVAR(y, lags=1).endog) == y["late"].count()
    res = short_fit(bpvar.BPDDPVAR(y, lags=1, sample="full", shocks="recursive"), draws=300)
    table, truth = res.nowcast(0.1).xs("late", level="series"), LATENT["1990-02":"2004"]
    assert res.nobs == len(y) - 1
    assert 0.8 < truth.between(table["lower"], table["upper"]).mean() < 0.98
    assert (table["mean"] - truth).std() < 0.6 * truth.std()
    assert res.apply(y * 1.001).nobs == res.nobs
    levels = np.exp(y.cumsum() / 100)
    assert res.get_forecast(2).to_levels(levels).quantile(0.5).notna().all(axis=None)
