"""Files, frames and arguments read a date alike."""

import pandas as pd
import pytest

from bpvar import datasets, read_series
from bpvar._dates.calendar import future_index, locate
from bpvar._frames.alignment import align_exog, continue_frame
from bpvar._frames.cleaning import as_frame
from bpvar._warnings import DataWarning

pytestmark = pytest.mark.filterwarnings("error")

FORMS = {
    "MS": "%Y-%m|%YM%m|%Y:%m|%Y%m|%Y.%m|%m/%Y|%b %Y|%Y%b|%B of %Y|%Y年%m月|%d.%m.%Y|%d%b%Y",
    "QS": "%YQ#|%Y-T#|%YT0#|Q# %Y|#Q%Y|%Y:#|%Y.#|%Y #. Quartal|#e trimestre %Y",
    "W-MON": "%G-W%V|%A, %B %d, %Y|%Y%m%d",
    "7h": "%Y-%m-%dT%H|%d %b %Y %I:%M %p|%Y%m%dT%H%M%S",
}


def through_file(path, texts):
    rows = "".join(f"{text};{i}\n" for i, text in enumerate(texts))
    (path / "a.csv").write_text(f"date;x\n{rows}", encoding="utf-8")
    return list(read_series(path / "a.csv").index)


def through_frame(texts):
    return list(as_frame(pd.DataFrame({"date": texts, "x": range(len(texts))})).index)


@pytest.mark.parametrize(("freq", "form"), [(k, f) for k, v in FORMS.items() for f in v.split("|")])
def test_one_vocabulary(tmp_path, freq, form):
    dates = pd.date_range("1998-12-20", periods=14, freq=freq)
    texts = [date.strftime(form).replace("#", str(date.quarter)) for date in dates]
    assert through_file(tmp_path, texts) == through_frame(texts) == list(dates)
    assert locate(dates, texts[12]) == locate(dates, texts[12], "right") == 12


def test_early_years_and_short_years(tmp_path):
    early = ["1499", "1500", "1501"]
    for dates in (through_file(tmp_path, early), through_frame(early)):
        assert [date.year for date in dates] == [1499, 1500, 1501]
    assert list(as_frame({"Jahr": [1270, 1271], "x": [1, 2]}).index) == [1270, 1271]
    with pytest.warns(DataWarning, match="two digits.*1959-01-31"):
        assert through_frame(["1/31/59", "2/28/59"])[1] == pd.Timestamp("1959-02-28")


def test_dates_that_are_numbers_in_a_frame():
    months = list(pd.date_range("2001-09", periods=3, freq="MS"))
    assert through_frame([2001.09, 2001.10, 2001.11]) == months
    assert through_frame([20013, 20014, 20021]) == list(pd.date_range("2001-07", "2002", freq="QS"))
    with pytest.warns(DataWarning, match="as Excel does"):
        assert through_frame([37135, 37165, 37196]) == months
    assert list(as_frame({"year": [1990, 1991, None], "x": [1, 2, None]}).index) == [1990, 1991]
    apart = {"year": 2001, "month": ["Sep", "Oct", "Nov"], "x": 1}
    assert list(as_frame(apart).index) == months
    with pytest.raises(ValueError, match="decimal year"):
        through_frame([2001.1, 2001.2, 2001.3])
    assert list(as_frame(pd.Series([1, 2], ["43770", "43771"])).index) == [43770, 43771]


def test_rare_spellings_in_a_frame():
    for text in ("13/01/2020 07", "Mon Jan 13 07:00:00 2020"):
        assert through_frame([text]) == [pd.Timestamp("2020-01-13 07:00")]


def test_arguments_span_their_period():
    days = pd.date_range("2020", "2021-12-31")
    for key, length in {"2020-S2": 184, "2020-W10": 7, "févr. 2020": 29, "2020": 366}.items():
        assert locate(days, key, "right") - locate(days, key) + 1 == length


@pytest.mark.parametrize("freq", ["Q-MAR", "Q-JUN", "Q-DEC", "Y-JUN"])
def test_text_names_the_period_that_a_fiscal_index_prints(freq):
    index = pd.period_range("2003", periods=12, freq=freq)
    for row, period in enumerate(index):
        assert locate(index, str(period)) == locate(index, str(period), "right") == row
    assert future_index(index[:8], str(index[10])).equals(index[8:11])
    frame = pd.DataFrame({"x": range(12)}, index, dtype=float)
    printed = frame.set_axis(index.astype(str))
    assert align_exog(printed, index[4:8]).equals(frame[4:8])
    assert continue_frame(frame[:8], printed[8:]).equals(frame)


def test_turning_points_in_any_spelling():
    months = pd.period_range("2007", "2010", freq="M")
    for peak, trough in (("2007M12", "Juni 2009"), (2007, "2009-T2")):
        points = pd.DataFrame({"peak": [peak], "trough": [trough]})
        assert datasets.recession_indicator(months, points).sum() == 18
