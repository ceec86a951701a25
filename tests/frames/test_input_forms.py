"""Every way of holding the same data gives the same draws."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR

DATES = pd.date_range("2001-01-01", periods=40, freq="MS")
CLEAN = pd.DataFrame(
    np.random.default_rng(0).integers(-500, 500, (40, 2)), DATES, ["a", "b"]
).astype(float)
DATED = {
    "date column": CLEAN.reset_index(names="when"),
    "text date column": CLEAN.assign(when=DATES.strftime("%Y-%m-%d")).reset_index(drop=True),
    "date strings": CLEAN.set_axis(DATES.strftime("%Y-%m")),
    "periods": CLEAN.to_period("M"),
    "month ends": CLEAN.set_axis(DATES + pd.offsets.MonthEnd(0)),
    "no freq": CLEAN.set_axis(pd.DatetimeIndex(list(DATES))),
    "time zone": CLEAN.tz_localize("Europe/Rome"),
    "newest first": CLEAN.iloc[::-1],
    "nullable": CLEAN.astype("Float64"),
    "nullable integers": CLEAN.astype("Int64"),
    "integers": CLEAN.astype(int),
    "numeric text": CLEAN.astype(str),
    "integer names": CLEAN.set_axis([1, 0], axis=1),
    "tuple names": CLEAN.set_axis(pd.MultiIndex.from_tuples([("x", 1), ("x", 2)]), axis=1),
    "mixed names": CLEAN.set_axis([2.5, ("x", 1)], axis=1),
    "empty leading rows": CLEAN.reindex(pd.date_range("2000-09-01", DATES[-1], freq="MS")),
}
UNDATED = {"integer index": CLEAN.set_axis(range(7, 47)), "array": CLEAN.to_numpy()}


def fit(data, **options):
    return short_fit(BPDDPVAR(data, 1, **options), draws=10, burn=10)


def assert_same_draws(a, b):
    for name in a.posterior.data_vars:
        np.testing.assert_array_equal(a.posterior[name], b.posterior[name])


@pytest.mark.parametrize("form", DATED | UNDATED)
def test_same_draws_and_forecast(form, tmp_path):
    data = (DATED | UNDATED)[form]
    before, clean, res = data.copy(), fit(CLEAN), fit(data)
    assert_same_draws(res, clean)
    forecast = res.forecast(2)
    np.testing.assert_array_equal(forecast, clean.forecast(2))
    if form in DATED:
        assert list(forecast.index.strftime("%Y-%m")) == ["2004-05", "2004-06"]
    assert pd.DataFrame(data).equals(pd.DataFrame(before))
    assert f"Regimes of {res.names[1]}" in str(res.summary())
    assert res.coclustering(res.names[0], res.names[1]).shape == (39, 39)
    assert res.smoothed_marginal_probabilities.shape[0] == 39


def test_a_series_is_a_frame_of_one_column():
    assert_same_draws(fit(CLEAN["a"]), fit(CLEAN[["a"]]))
    assert_same_draws(fit(CLEAN["a"].to_numpy()), fit(CLEAN[["a"]]))


@pytest.mark.parametrize("form", ["date column", "newest first", "periods", "empty leading rows"])
def test_undated_exog_goes_with_the_rows_as_given(form):
    data = DATED[form]
    exog = pd.Series(np.sin(CLEAN["a"]))
    assert_same_draws(
        fit(data, exog=np.sin(data["a"].to_numpy())), fit(CLEAN, exog=exog.rename("x1"))
    )


def test_business_days_with_holidays():
    days = pd.bdate_range("2021-11-15", periods=42).drop(
        pd.to_datetime(["2021-11-25", "2021-12-24"])
    )
    res = fit(CLEAN.set_axis(days))
    assert_same_draws(res, fit(CLEAN))
    assert list(res.forecast(5).index.day_of_week) == [2, 3, 4, 0, 1]


def test_later_changes_to_the_frame_do_not_reach_the_model():
    data = CLEAN.copy()
    model = BPDDPVAR(data, 1)
    data.iloc[:] = 0.0
    assert_same_draws(short_fit(model, draws=10, burn=10), fit(CLEAN))
