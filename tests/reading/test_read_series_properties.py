"""However a table is saved it comes back whole, and however it is spoiled nothing goes quietly."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bpvar import read_series

seeded = settings(max_examples=60, derandomize=True, database=None, deadline=None)
SPELLINGS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
NAMES = ["US", "Zürich", "GDP, real", 'the "core"', "a;b", "M2", "10y"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("reading") / "data.csv"


@st.composite
def frames(draw):
    index = pd.date_range(
        draw(st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2030").date())),
        periods=draw(st.integers(3, 15)),
        freq=draw(st.sampled_from(["B", "W", "MS", "ME", "QS", "YE"])),
    )
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    value = st.floats(-1e12, 1e12) | st.integers(-3000, 30000).map(float) | st.just(np.nan)
    column = st.lists(value, min_size=len(index), max_size=len(index))
    frame = pd.DataFrame({name: draw(column) for name in names}, index=index)
    row = draw(st.integers(0, len(index) - 2))
    frame.iloc[row : row + 2] = 0.5
    return frame


def save(path, rows, separator=",", encoding="utf-8", ending="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))


@seeded
@given(frames(), st.data())
def test_a_saved_table_comes_back(path, frame, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    spelling, mark, gap = pick(*SPELLINGS), pick(".", ","), pick("", "NA", ".", ":", "#N/A")
    body = [
        [date.strftime(spelling)]
        + [gap if np.isnan(x) else repr(x).removesuffix(".0").replace(".", mark) for x in values]
        for date, values in zip(frame.index, frame.to_numpy().tolist(), strict=True)
    ][:: pick(1, -1)]
    rows = [["date", *frame], *body]
    layout = pick("wide", "across", "long")
    if layout == "across":
        rows = list(zip(*rows, strict=True))
    if layout == "long":
        rows = [["series", "date", "value"]]
        rows += [[name, row[0], row[j]] for j, name in enumerate(frame, 1) for row in body]
    rows = pick([], [["A title"], []]) + rows + pick([], [[], ["Source: a survey"]])
    save(path, rows, pick(",", ";", "\t"), pick("utf-8", "utf-8-sig", "utf-16"), pick("\n", "\r\n"))

    try:
        result = read_series(path, na_values=[])  # here -999 is a number
    except ValueError as error:
        assert "Pass dayfirst=" in str(error)
        result = read_series(path, na_values=[], dayfirst=spelling.startswith("%d"))
    frame = frame.loc[: frame.last_valid_index()]
    assert list(result) == list(frame)
    assert list(result.index) == list(frame.index)
    np.testing.assert_array_equal(result, frame)


@seeded
@given(frames(), st.data())
def test_a_spoiled_cell_is_reported_with_its_line(path, frame, data):
    rows = [["date", *frame]]
    rows += [[f"{date:%Y-%m-%d}", *map(str, values)] for date, *values in frame.itertuples()]
    line = data.draw(st.integers(2, len(rows)))
    column = data.draw(st.integers(0, frame.shape[1]))
    cell = rows[line - 1][column]
    cut = data.draw(st.integers(0, len(cell)))
    rows[line - 1][column] = cell[:cut] + data.draw(st.sampled_from("x?§~")) + cell[cut:]
    save(path, rows)
    with pytest.raises(ValueError, match=f"line {line}:"):
        read_series(path)
