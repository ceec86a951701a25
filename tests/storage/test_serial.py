"""Labels survive JSON exactly, and the stored form does not drift."""

import datetime
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from bpvar._storage.indexes import (
    frame_labels_from_json,
    frame_to_json,
    index_from_json,
    index_to_json,
)

pytestmark = pytest.mark.filterwarnings("error")

HOLIDAYS = pd.offsets.CustomBusinessDay(holidays=["2000-01-04"])
STAMP = pd.Timestamp("2000-01-01", tz="Europe/Rome")
INDEXES = [
    pd.RangeIndex(3, 20, 2, name="t"),
    pd.Index([1990, 1991]),
    pd.Index([0.1, np.nan, np.inf]),
    pd.Index(["US", "é$"], name=("a", 1)),
    pd.Index([True, False]),
    pd.Index([1, "1", 1.5, None, ("a", (2,)), STAMP, STAMP.date(), pd.Period("2000Q1")]),
    pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["x", None]),
    pd.period_range("2000-01", periods=3, freq="M"),
    pd.period_range("2000", periods=3, freq="Q-NOV"),
    pd.period_range("2000", periods=3, freq="Y"),
    pd.DatetimeIndex(["2000-01-01", None]),
    *(pd.date_range("2000", periods=9, freq="ME", unit=unit) for unit in ("s", "us", "ns")),
    *(
        pd.date_range("2000", periods=9, freq=freq)
        for freq in ("QS", "B", "h", HOLIDAYS, pd.DateOffset(months=1))
    ),
    *(
        pd.date_range("2000", periods=9, freq="MS", tz=zone)
        for zone in ("UTC", "Europe/Rome", datetime.timezone(datetime.timedelta(hours=-3)))
    ),
]


@pytest.mark.parametrize("index", INDEXES)
def test_round_trip(index):
    text = json.dumps(frame_to_json(pd.DataFrame(index=index, columns=index)), allow_nan=False)
    for loaded in frame_labels_from_json(json.loads(text)):
        pd.testing.assert_index_equal(loaded, index, exact=True)
        assert [type(label) for label in loaded] == [type(label) for label in index]
        assert getattr(loaded, "freq", None) == getattr(index, "freq", None)


def test_the_stored_form_is_fixed():
    index = pd.date_range("1970", periods=2, freq="MS", unit="s", name="date")
    stored = {
        "kind": "datetime",
        "values": [0, 2678400],
        "unit": "s",
        "tz": None,
        "freq": "MS",
        "name": "date",
    }
    assert index_to_json(index) == stored
    with pytest.raises(ValueError, match="Unknown kind"):
        index_from_json({**stored, "kind": "other"})


def test_other_labels_become_text():
    assert list(index_from_json(index_to_json(pd.Index([Decimal("1.5")])))) == ["1.5"]
