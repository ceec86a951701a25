"""The user can say where a table is, and a refusal shows the cells needed to say it."""

from pathlib import Path

import pandas as pd
import pytest

from bpvar import read_series

pytestmark = pytest.mark.filterwarnings("error")

SIDE_BY_SIDE = """Two tables

date,US,,date,EU,JP
weight,0.7,,weight,0.2,0.1
2019-11,1,,2020-01,4,7
2019-12,2,,2020-02,5,8
Source: none
"""
ACROSS = ",,2019,,2020\n,weight,3,4,1\nUS,0.7,1,2,3\nEU,0.3,4,5,6\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "data.csv").write_text(text)
        return read_series(tmp_path / "data.csv", **options)

    return write_and_read


def test_a_refusal_shows_the_cells_and_the_way_out(read):
    with pytest.raises(ValueError, match="could each be the date") as caught:
        read(SIDE_BY_SIDE)
    lines = [line.split() for line in str(caught.value).splitlines()]
    assert list("ABCDEF") in lines and ["5", "2019-11", "1", "2020-01", "4", "7"] in lines
    assert all(f"{name}='" in str(caught.value) for name in ("dates", "values", "header"))


@pytest.mark.parametrize(
    ("options", "start", "values"),
    [
        ({"dates": "A5:A", "values": "B", "header": "3"}, "2019-11", {"US": [1, 2]}),
        ({"dates": "d5:d6"}, "2020-01", {"EU": [4, 5], "JP": [7, 8]}),
        ({"dates": "D", "values": "$F$5:$F$6", "header": "3"}, "2020-01", {"JP": [7, 8]}),
        ({"dates": "D5:D", "columns": {"JP": "Japan"}}, "2020-01", {"Japan": [7, 8]}),
        ({"dates": "A6", "values": "B, F"}, "2019-12", {"US": [2], "JP": [8]}),
    ],
)
def test_dates_down(read, options, start, values):
    frame = read(SIDE_BY_SIDE, **options)
    assert frame.to_dict("list") == values and frame.index[0] == pd.Timestamp(start)


def test_dates_across_in_two_rows(read):
    frame = read(ACROSS, dates="C1:2")
    assert frame.to_dict("list") == {"US": [1, 2, 3], "EU": [4, 5, 6]}
    assert list(frame.index) == list(pd.date_range("2019-07", periods=3, freq="QS"))
    assert list(read(ACROSS, dates="C1:2", values="4", header="A:B")) == ["EU, 0.3"]


def test_ranges_in_a_workbook_leave_out_running_totals():
    path = Path(__file__).parent / "publishers" / "quarters_with_running_totals.xlsx"
    frame = read_series(path, dates="B3:E4,I3:L4,P3:S4")
    assert frame.shape == (12, 2) and frame.loc["2018-10-01"].tolist() == [5508.95, 804.34]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dates": "A4:A", "values": "B"}, "line 4: 'weight' is not a date"),
        ({"dates": "Z"}, "are empty"),
        ({"dates": "B5:B"}, "holds no date"),
        ({"dates": "A5:C"}, "one or two columns"),
        ({"dates": "A5:A", "values": "C"}, "no numbers"),
        ({"dates": "A5:A", "header": "A"}, "header= must be a row"),
        ({"dates": "A5:A", "header": "2"}, "header= must be a row"),
        ({"dates": "A9:A5"}, "^dates must"),
        ({"dates": "month"}, "^dates must"),
        ({"dates": "A5:A", "header": 3}, "^header must.*counted from 1"),
        ({"header": "3"}, "need dates="),
        ({"dates": "A", "table": 0}, "already says"),
    ],
)
def test_wrong_ranges(read, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read(SIDE_BY_SIDE, **options)
