"""The bundled data and the recession indicator."""

import pandas as pd
import pytest

from bpvar import datasets

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("load", "shape", "start"),
    [
        (datasets.load_ipi, (250, 2), "2000-01"),
        (datasets.load_us_ip, (811, 1), "1959-01"),
        (datasets.load_gdp, (270, 1), "1959-01"),
        (datasets.load_gnp, (135, 1), "1951-04"),
        (datasets.load_fedfunds, (226, 1), "1954-07"),
        (datasets.load_filardo, (519, 2), "1948-02"),
    ],
)
def test_series_are_complete(load, shape, start):
    frame = load()
    assert frame.shape == shape and frame.notna().all(axis=None)
    assert frame.index[0] == pd.Timestamp(start) and frame.index.freq is not None
    assert frame.attrs["source"]


def test_the_coincident_indicators_lack_only_the_last_sales():
    frame = datasets.load_coincident()
    assert list(frame) == ["payrolls", "production", "income", "sales"] and frame.attrs["source"]
    assert frame.isna().sum().tolist() == [0, 0, 0, 1] and pd.isna(frame["sales"].iloc[-1])
    assert frame["production"].equals(datasets.load_us_ip()["US"])


def test_the_leading_indicators():
    frame = datasets.load_leading()
    assert frame.index.equals(datasets.load_coincident().index) and frame.attrs["source"]
    gaps = {"spread": 0, "permits": 12, "claims": 0, "unemployment": 1, "starts": 0, "hours": 0}
    assert frame.isna().sum().to_dict() == gaps
    assert frame["spread"].iloc[0] == pytest.approx(1.14031, abs=1e-4)  # the New York Fed's figure
    assert (frame.loc["2023", "spread"] < 0).all()


def test_the_taylor_rule_has_the_funds_rate():
    frame = datasets.load_taylor()
    assert frame.isna().sum().to_dict() == {"fedfunds": 0, "ogap": 0, "inf": 4}
    assert frame[["fedfunds"]].equals(datasets.load_fedfunds())
    assert datasets.load_fedfunds().attrs["source"] and frame.attrs["source"]


def test_the_nber_quarters_and_announcements():
    months, quarters = datasets.load_nber(announced=True), datasets.load_nber("Q")
    assert list(datasets.load_nber()) == list(quarters) == ["peak", "trough"]
    for turn, longest in (("peak", 12), ("trough", 21)):
        assert (quarters[turn].dt.month % 3 == 0).all()
        apart = (
            quarters[turn].dt.to_period("Q").array.asi8 - months[turn].dt.to_period("Q").array.asi8
        )
        assert set(apart) == {-1, 0, 1}
        told = months.dropna()
        delay = (told[f"{turn}_announced"] - told[turn]).dt.days // 30.4
        assert len(delay) == 6 and delay.min() >= 4 and delay.max() == longest


def marked_periods(index, points=None):
    return [str(period) for period in index[datasets.recession_indicator(index, points)]]


def test_quarterly_data_take_the_nber_quarters():
    index, nber = pd.period_range("2001Q1", "2022Q4", freq="Q"), datasets.load_nber()
    spans = [("2001Q2", "2001Q4"), ("2008Q1", "2009Q2"), ("2020Q1", "2020Q2")]
    official = [str(quarter) for span in spans for quarter in pd.period_range(*span, freq="Q")]
    later = pd.concat([nber, pd.DataFrame({"peak": [pd.Timestamp("2030-01")]})])
    headed = nber.rename(columns={"peak": "Peak", "trough": " TROUGH"})
    for points in (None, nber, nber.tail(3), later, headed, datasets.load_nber("Q")):
        assert marked_periods(index, points) == official


def test_a_recession_starts_in_the_period_after_the_peaks():
    index = pd.period_range("2005Q1", "2022Q4", freq="Q")
    for peak in ("2007-10-01", "2007-11", "2007-12-31", "2007Q4"):
        own = pd.DataFrame({"peak": [peak, "2020-02"], "trough": ["2008-04-01", "2020-04"]})
        assert marked_periods(index, own) == ["2008Q1", "2008Q2", "2020Q2"]
    years = pd.period_range("1989", "2022", freq="Y")
    assert marked_periods(years) == ["1991", "2001", "2008", "2009", "2020"]
    with pytest.raises(ValueError, match="before its peak"):
        marked_periods(index, pd.DataFrame({"trough": ["2001-11"], "peak": ["2007-12"]}))


@pytest.mark.parametrize("load", [datasets.load_nber, datasets.load_cepr])
def test_peaks_and_troughs_alternate(load):
    points = load()
    assert pd.DatetimeIndex(points.to_numpy().ravel()).is_monotonic_increasing
    assert points.attrs["source"]


def test_only_the_loaders_are_public():
    assert [name for name in dir(datasets) if not name.startswith("_")] == datasets.__all__


@pytest.mark.parametrize(
    ("freq", "period", "first", "last"),
    [
        ("MS", "M", "2008-01", "2009-06"),
        ("ME", "M", "2008-01", "2009-06"),
        ("QS", "Q", "2008Q1", "2009Q2"),
        ("QE", "Q", "2008Q1", "2009Q2"),
        ("B", "D", "2008-01-01", "2009-06-30"),
    ],
)
def test_the_great_recession(freq, period, first, last):
    dates = pd.date_range("2005", "2012", freq=freq)
    periods = dates.to_period(period)
    for index in (dates, dates.tz_localize("Asia/Tokyo"), periods):
        marked = datasets.recession_indicator(index)
        assert marked.dtype == bool and marked.index.equals(index)
        assert list(marked) == list((periods >= first) & (periods <= last))


def test_other_turning_points():
    index = pd.period_range("2010Q1", "2014Q4", freq="Q")
    own = pd.DataFrame({"peak": ["2011Q3"], "trough": ["2013Q1"]})
    for points in (datasets.load_cepr(), own):
        marked = index[datasets.recession_indicator(index, points)]
        assert (str(marked[0]), str(marked[-1])) == ("2011Q4", "2013Q1")
    with pytest.raises(ValueError, match="dates"):
        datasets.recession_indicator(pd.RangeIndex(5))
    with pytest.raises(ValueError, match="peak and trough"):
        datasets.recession_indicator(index, own[["peak"]])


def test_recessions_under_way_at_either_end():
    points = pd.DataFrame({"peak": [None, 1994, None], "trough": [1991, None, None]}, dtype="Int64")
    marked = datasets.recession_indicator(pd.RangeIndex(1990, 1997), points)
    assert list(marked.index[marked]) == [1990, 1991, 1995, 1996]
