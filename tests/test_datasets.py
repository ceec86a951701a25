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
