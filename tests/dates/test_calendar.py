"""Dates are extended, found and printed in the user's own form."""

import datetime

import pandas as pd
import pytest

from bpvar import datasets
from bpvar._dates.calendar import format_date, future_index, locate, to_timestamps
from bpvar._dates.spacing import last_months

pytestmark = pytest.mark.filterwarnings("error")

STARTS = pd.date_range("2008-01-01", periods=24, freq="MS")
MONTHLY = [
    STARTS,
    STARTS + pd.offsets.MonthEnd(),
    STARTS + pd.Timedelta(days=14),
    STARTS.to_period("M"),
    STARTS.tz_localize("Asia/Tokyo"),
]


@pytest.mark.parametrize("freq", ["MS", "ME", "BME", "QS", "QE", "YS", "W-FRI", "B", "D", "h"])
@pytest.mark.parametrize("tz", [None, "Europe/Rome"])
def test_future_continues_the_range(freq, tz):
    whole = pd.date_range("2001-03-01", periods=30, freq=freq, tz=tz, name="date", unit="s")
    sample = pd.DatetimeIndex(whole[:20], freq=None)
    pd.testing.assert_index_equal(future_index(sample, 10), whole[20:])
    pd.testing.assert_index_equal(future_index(sample, whole[-1]), whole[20:])


def test_future_of_holidays_and_integers():
    days = pd.bdate_range("2024-01-01", "2024-02-02").delete(10)
    assert future_index(days, 1)[0] == pd.Timestamp("2024-02-05")
    assert future_index(days.to_period("D"), 1)[0] == pd.Period("2024-02-05")
    trading = pd.DatetimeIndex(["2023-12-29", "2024-01-31", "2024-02-29", "2024-03-28"])
    assert future_index(trading, 1)[0] == pd.Timestamp("2024-04-30")
    assert list(future_index(pd.Index([1990, 1995]), 2)) == [2000, 2005]
    assert list(future_index(pd.Index([1990, 1991]), "1993")) == [1992, 1993]


@pytest.mark.parametrize("index", MONTHLY)
def test_future_to_an_end_date(index):
    for end in ("2010-03", "2010Q1", pd.Period("2010-03"), datetime.date(2010, 3, 1)):
        assert list(future_index(index, end).month) == [1, 2, 3]
    with pytest.raises(ValueError, match="not after the sample, which ends at 2009-12"):
        future_index(index, "2009-12-31")
    with pytest.raises(ValueError, match="steps"):
        future_index(index, 0)
    with pytest.raises(TypeError, match="steps"):
        future_index(index, 1.5)


@pytest.mark.parametrize("index", MONTHLY)
def test_locate_forgives_the_form(index):
    keys = ["2009-03", "2009-03-01", "March 2009", "2009M3", pd.Timestamp("2009-03-31"), 14, -10]
    assert {locate(index, key, side) for key in keys for side in ("left", "right")} == {14}
    assert (locate(index, "2009"), locate(index, "2009", "right")) == (12, 23)
    for key in ("2007-12", "2010", 2009):
        with pytest.raises(ValueError, match="from 2008-01 to 2009-12"):
            locate(index, key)
    with pytest.raises(ValueError, match="'soon'"):
        locate(index, "soon")


def test_locate_among_integers_and_holidays():
    years = pd.RangeIndex(1990, 2000)
    assert locate(years, 1992) == locate(years, "1992") == 2
    with pytest.raises(ValueError, match="from 1990 to 1999"):
        locate(years, 2)
    days = pd.bdate_range("2024-01-01", periods=10)
    assert (locate(days, "2024-01-06"), locate(days, "2024-01-06", "right")) == (5, 4)


@pytest.mark.parametrize("index", MONTHLY)
def test_timestamps_and_labels(index):
    stamps = to_timestamps(index)
    assert stamps.tz is None and list(stamps.month) == list(STARTS.month)
    assert format_date(index, 14) == "2009-03"


def test_labels_follow_the_frequency():
    assert format_date(pd.date_range("1975", periods=3, freq="QE"), 0) == "1975Q1"
    assert format_date(pd.bdate_range("2012-02-16", periods=3), 0) == "2012-02-16"
    assert format_date(pd.RangeIndex(5, 9), -1) == "8"


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(1990, 2020), pd.period_range("1990", "2019", freq="Y")]
)
def test_a_number_of_steps_that_looks_like_a_year(index):
    with pytest.raises(ValueError, match='a year or a number of periods.*write "2030"'):
        future_index(index, 2030)
    assert len(future_index(index, "2030")) == len(future_index(index, 11))


@pytest.mark.parametrize(
    ("freq", "steps", "message"),
    [
        ("MS", 10**9, "at most 1,000,000"),
        ("YS", 10**6, "end of the calendar"),
        ("h", "2199", "more than 10,000 periods"),
    ],
)
def test_absurd_lengths_are_refused(freq, steps, message):
    with pytest.raises(ValueError, match=message):
        future_index(pd.date_range("2000", periods=9, freq=freq), steps)


def test_nanoseconds_do_not_end_the_future():
    years = 7000 if pd.__version__.startswith("2.") else 9000  # its offsets end in the year 9999
    index = pd.date_range("2000", "2010", freq="YS", unit="ns")
    assert future_index(index, years)[-1].year == 2010 + years


def test_fiscal_quarters_given_as_dates_end_in_their_own_month():
    index = pd.date_range("2019-01-31", periods=8, freq="QE-JAN")
    for form in (index, index.to_period()):
        assert list(last_months(form) % 12 + 1) == list(index.month)
    assert format_date(index, 4) == "2020-01"
    for key in ("2019-11", "2019-12-15", "2020-01", "2020Q1", index[4]):
        assert locate(index, key) == locate(index, key, "right") == 4
    assert (locate(index, "2019"), locate(index, "2019", "right")) == (0, 3)
    assert future_index(index[:4], "2020").equals(index[4:])


@pytest.mark.parametrize("first", ["2020-01-01", "2020-02-15", "2020-03-01", "2020-03-31"])
def test_other_dates_stand_for_calendar_quarters(first):
    index = pd.DatetimeIndex([pd.Timestamp(first) + pd.DateOffset(months=k) for k in (0, 3, 6)])
    assert list(last_months(index) % 12 + 1) == [3, 6, 9]
    assert last_months(index[:1], 3) == last_months(index)[0]
    assert format_date(index, 0) == "2020Q1"


@pytest.mark.parametrize("freq", ["QE-JAN", "QE-DEC", "YE-JUN", "ME"])
def test_fiscal_dates_meet_the_recessions_of_their_own_months(freq):
    dates = pd.date_range("2005", "2012", freq=freq)
    points = pd.DataFrame({"peak": ["2007-12"], "trough": ["2009-06"]})
    found, right = (datasets.recession_indicator(x, points) for x in (dates, dates.to_period()))
    assert list(found) == list(right)
