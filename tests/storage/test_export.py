"""`res.posterior` keeps the user's labels, and still writes to NetCDF."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import short_fit

from bpvar import BPDDPVAR, BPDDPMixture
from bpvar._results.posterior.dataset import writable_dataset


@pytest.fixture
def written(tmp_path):
    def through_a_file(dataset):
        dataset.to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
        return xr.load_dataset(tmp_path / "draws.nc", engine="h5netcdf")

    return through_a_file


@pytest.fixture
def y(ipi):
    y = ipi.iloc[-30:].copy()
    y.iloc[10, 1] = np.nan
    return y


def posterior(model):
    return short_fit(model, draws=5, burn=5).posterior


def test_plain_labels_give_a_plain_dataset(y, written):
    draws = posterior(BPDDPVAR(y, 1))
    assert type(draws) is xr.Dataset and written(draws).equals(draws)


@pytest.mark.parametrize(
    "change, attrs",
    [
        (lambda y: y.to_period("M"), {"period": "M"}),
        (lambda y: y.tz_localize("Asia/Tokyo"), {"time_zone": "Asia/Tokyo"}),
    ],
)
def test_periods_and_time_zones(y, change, attrs, written):
    draws, dates = posterior(BPDDPVAR(change(y), 1)), change(y).index
    opened = written(pickle.loads(pickle.dumps(draws)))
    assert opened["date"].attrs == attrs and opened.attrs == draws.attrs
    assert list(opened.indexes["date"]) == list(y.index[1:])
    assert opened["gap_date"].to_numpy()[0] == y.index[10]
    np.testing.assert_array_equal(opened["allocation"], draws["allocation"])
    assert list(draws.indexes["date"]) == list(dates[1:])
    part = written(draws.sel(date=dates[5:7])[["allocation"]])
    assert list(part.indexes["date"]) == list(y.index[5:7])


@pytest.mark.parametrize("names", [[("a", 1), ("b", 2)], ["$US", 2]])
def test_names_that_are_not_text(y, names, written):
    y.columns, text = pd.Index(names, tupleize_cols=False), [str(name) for name in names]
    draws = posterior(BPDDPVAR(y, 1, shocks="recursive"))
    opened = written(draws)
    assert list(draws.indexes["series"]) == names
    assert list(opened.indexes["series"]) == list(opened.indexes["equation"]) == text
    assert written(draws.isel(series=0))["series"] == text[0]
    mixture = posterior(BPDDPMixture({name: [1.0, 2.0, 4.0] for name in names}))
    assert list(written(mixture)["group"].to_numpy()) == list(np.repeat(text, 3))


def test_dates_that_need_care(written):
    def stored(index):
        return written(writable_dataset({}, {"date": index}, {}))["date"]

    hours = pd.date_range("2020-10-25", periods=6, freq="h", tz="Europe/Rome")
    assert stored(hours).attrs == {"time_zone": "UTC"}
    assert list(stored(hours).to_index().tz_localize("UTC")) == list(hours)
    years = pd.period_range("1500", periods=2, freq="Y")
    assert list(stored(years).to_numpy()) == ["1500", "1501"]
