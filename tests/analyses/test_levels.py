"""Levels come back right however the fitted data were made of them."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar

MADE = {
    "100 * log(x).diff(1)": bpvar.growth,
    "100 * log(x).diff(4)": lambda x: bpvar.growth(x, 4),
    "1200 * log(x).diff(1)": lambda x: 1200 * np.log(x).diff(),
    "400 * log(x).diff(3)": lambda x: 400 * np.log(x).diff(3),
    "log(x).diff(12)": lambda x: np.log(x).diff(12),
    "x.diff(1)": lambda x: x.diff(),
    "100 * ((x / x.shift(12)) - 1)": lambda x: 100 * x.pct_change(12),
    "100 * ((x / x.shift(1)) ** 12 - 1)": lambda x: 100 * ((x / x.shift()) ** 12 - 1),
    "log(x).diff(1).diff(1)": lambda x: np.log(x).diff().diff(),
    "100 * log(x)": lambda x: 100 * np.log(x),
    "x": lambda x: x,
}
pytestmark = pytest.mark.filterwarnings(
    "ignore::bpvar.DataWarning", "ignore::bpvar.ExplosiveWarning"
)


def forecast_of(y, steps=14):
    return short_fit(bpvar.BPDDPVAR(y, 0), draws=10, burn=20).get_forecast(steps)


@pytest.fixture(scope="module")
def levels():
    return bpvar.datasets.load_ipi().loc[:"2019"]


@pytest.fixture(scope="module")
def forecast(levels):
    return forecast_of(bpvar.growth(levels, 4))


@pytest.mark.slow
def test_each_column_is_undone_in_its_own_way(levels):
    steps = np.random.default_rng(0).normal(0.002, 0.01, (len(levels), len(MADE)))
    history = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), levels.index, list(MADE))
    history.iloc[-2:, 1:] = np.nan
    forecast = forecast_of(history.apply(lambda x: MADE[x.name](x)))
    ahead = forecast.to_levels(history)
    assert ahead.transforms == {name: name for name in MADE}
    remade = pd.concat([history, ahead.paths[3].to_pandas()]).apply(lambda x: MADE[x.name](x))
    drawn = forecast.paths[3].to_pandas()
    assert remade.iloc[-14:].isna().sum().max() == 2
    np.testing.assert_allclose(remade.iloc[-14:].fillna(drawn), drawn, atol=1e-7)


def test_differences_may_be_of_negative_levels(levels):
    balance = levels - 100
    forecast = forecast_of(balance.diff())
    expected = balance.iloc[-1].to_numpy() + forecast.paths.cumsum("date")
    np.testing.assert_allclose(forecast.to_levels(balance).paths, expected)


def test_any_form_of_the_same_history_gives_the_same_levels(levels, forecast):
    expected = forecast.to_levels(levels, periods=4).paths
    longer = bpvar.datasets.load_ipi().assign(other=1.0)[["other", "EU", "US"]]
    for history in levels, longer, levels.to_period(), levels.to_numpy(), levels.iloc[:-6]:
        np.testing.assert_allclose(forecast.to_levels(history).paths, expected)
    np.testing.assert_allclose(forecast.to_levels(levels.tail(4), 4).paths, expected)
    np.testing.assert_allclose(forecast.to_levels(2 * levels).paths, 2 * expected)


def test_numbered_rows_line_up_with_a_longer_history(levels):
    history = levels.reset_index(drop=True)
    forecast = forecast_of(bpvar.growth(history).iloc[:100])
    np.testing.assert_allclose(
        forecast.to_levels(history).paths, forecast.to_levels(history.iloc[:100]).paths
    )


def test_rounded_rates_and_replaced_outliers_are_recognised(levels):
    y = bpvar.growth(levels).round(1).clip(-2.5, 2.5)
    assert forecast_of(y).to_levels(levels).transforms["US"] == "100 * log(x).diff(1)"


def test_a_history_too_short_to_check_needs_a_known_kind(levels, forecast):
    np.testing.assert_allclose(
        forecast.to_levels(levels.tail(4)).paths, forecast.to_levels(levels).paths
    )
    with pytest.raises(ValueError, match="too short to tell how 'US'"):
        forecast_of(100 * np.log(levels).diff()).to_levels(levels.tail(1))


def test_a_history_that_does_not_fit_is_refused(levels, forecast):
    swapped = levels.set_axis(["EU", "US"], axis=1)
    for history in swapped, levels.shift(1), levels**2, levels * np.nan:
        with pytest.raises(ValueError, match="Cannot tell how 'US'|no values|empty"):
            forecast.to_levels(history)
    with pytest.raises(ValueError, match=r"periods=1 does not fit 'US'.*diff\(4\)"):
        forecast.to_levels(levels, periods=1)
    with pytest.raises(ValueError, match="'EU' is missing"):
        forecast.to_levels(levels[["US"]])


@pytest.mark.parametrize("periods", [1, 5])
def test_holidays_are_bridged_as_growth_bridges_them(periods):
    steps = np.random.default_rng(0).normal(0, 0.01, (120, 2))
    prices = pd.DataFrame(np.exp(steps.cumsum(axis=0)), pd.bdate_range("2021-01-04", periods=120))
    prices.iloc[8::10, 0] = prices.iloc[53] = np.nan
    forecast = forecast_of(bpvar.growth(prices, periods), 1)
    start = [prices[name].dropna().iloc[-periods] for name in prices]
    np.testing.assert_allclose(
        forecast.to_levels(prices).paths, start * np.exp(forecast.paths / 100)
    )
