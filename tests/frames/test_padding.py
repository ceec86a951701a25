"""Empty rows that publishers add change no growth rate and move no forecast unannounced."""

import numpy as np
import pandas as pd
import pytest

from bpvar import datasets, growth, levels
from bpvar._dates.calendar import future_index
from bpvar._design.identification import trim_start
from bpvar._frames.alignment import continue_frame, exog_of_sample
from bpvar._frames.cleaning import as_frame, warn_if_padded
from bpvar._warnings import DataWarning

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.bdate_range("2023-01-02", periods=40)
OPEN = pd.DataFrame(np.random.default_rng(0).uniform(90, 110, (40, 2)), DAYS, ["a", "b"])
IPI = datasets.load_ipi()


@pytest.mark.parametrize("periods", [1, 5])
@pytest.mark.parametrize("freq", ["D", "B"])
@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.to_period("D"), lambda x: x[::-1]])
def test_closed_days_lose_no_growth(freq, periods, form):
    traded = OPEN.drop(DAYS[[10, 24, 25]])
    rates = growth(form(traded.asfreq(freq)), periods)
    np.testing.assert_allclose(rates, 100 * np.log(traded).diff(periods))
    back = levels(rates, form(traded.asfreq(freq)), periods)
    np.testing.assert_allclose(back[periods:], traded[periods:])


def test_each_series_has_its_own_holidays():
    data = OPEN.copy()
    data.iloc[10, 0] = data.iloc[20:29, 1] = np.nan
    rates = growth(data)
    pd.testing.assert_series_equal(rates.a.dropna(), growth(data.a.dropna()).dropna())
    assert rates.b.isna().sum() == 11  # nine days are a gap, not holidays
    np.testing.assert_allclose(levels(rates.a[1:], data), data.a[1:])
    np.testing.assert_allclose(levels(rates.a[11:], data), data.a[11:])


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_no_forecast_on_a_weekend(week):
    days = pd.bdate_range("2023-01-02", periods=50, freq="C", weekmask=week)
    frame = as_frame(OPEN.set_axis(days[:40]).asfreq("D"))
    assert list(future_index(frame.index, 10)) == list(days[40:])


def test_gaps_in_data_of_every_day_stay_gaps():
    data = OPEN.set_axis(pd.date_range("2023-01-02", periods=40))
    data.iloc[[5, 6]] = np.nan
    assert len(as_frame(data)) == 40 and growth(data).a.isna().sum() == 4


def test_exog_and_new_rows_pass_over_weekends_too():
    padded = OPEN.asfreq("D")
    exog = exog_of_sample(padded.a.to_numpy(), padded, as_frame(padded).index[2:])
    np.testing.assert_array_equal(exog.x1, OPEN.a[2:])
    assert continue_frame(OPEN[:30], padded[DAYS[29] :][1:]).equals(OPEN)


def test_empty_last_rows_are_announced():
    padded = IPI.reindex(pd.date_range("2000", "2020-12", freq="MS"))
    message = "last value is at 2020-10, and 2 empty.*after 2020-12"
    with pytest.warns(DataWarning, match=message):
        warn_if_padded(growth(padded))
    with pytest.warns(DataWarning, match=message):
        continue_frame(IPI[:-3], padded[-5:])
    warn_if_padded(padded.loc[: padded.last_valid_index()])
    warn_if_padded(datasets.load_coincident())


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.to_period("M")])
def test_monthly_beside_quarterly_is_named_and_cured(form):
    data = form(IPI.join(datasets.load_gdp()))
    for use in (growth, lambda frame: trim_start(frame, 1)):
        with pytest.raises(ValueError, match="rows are monthly, but 'GDP' is quarterly") as caught:
            use(data)
    cure = str(caught.value).split(" with ")[-1].removesuffix(".")
    assert len(trim_start(growth(eval(cure)), 4)) == 83
    assert growth(data, 12).GDP.count() == 80
