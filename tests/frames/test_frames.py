"""Data in every ordinary form become the same clean frame; faults are named."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

from bpvar import datasets, growth
from bpvar._design.identification import trim_start
from bpvar._frames.alignment import align_exog, continue_frame
from bpvar._frames.cleaning import as_frame, as_groups
from bpvar._frames.kinds import warn_if_levels
from bpvar._warnings import DataWarning

pytestmark = pytest.mark.filterwarnings("error")


def on(index):
    values = np.random.default_rng(0).normal(size=(len(index), 2))
    return pd.DataFrame(values, index=index, columns=["US", "EU"])


def dates(freq="MS", periods=30, start="2000-01-01", **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


CLEAN = on(dates())
FORMS = {
    "column": lambda y: y.rename_axis("when").reset_index(),
    "text column": lambda y: y.assign(t=y.index.strftime("%Y-%m-%d")).reset_index(drop=True),
    "column and index": lambda y: y.assign(date=y.index),
    "yyyymm": lambda y: y.assign(date=y.index.year * 100 + y.index.month).reset_index(drop=True),
    "year, month": lambda y: y.assign(Year=y.index.year, Month=y.index.month).set_axis(
        range(len(y))
    ),
    "year, month, day": lambda y: y.assign(
        year=y.index.year, month=y.index.month, day=1
    ).reset_index(drop=True),
    "blank lines": lambda y: y.reset_index().reindex(range(len(y) + 2)),
    "text": lambda y: y.set_axis(y.index.strftime("%Y-%m")),
    "2000M01": lambda y: y.set_axis(y.index.strftime("%YM%m")),
    "month names": lambda y: y.set_axis(y.index.strftime("%b %Y")),
    "2000Jan": lambda y: y.set_axis(y.index.strftime("%Y%b")),
    "date objects": lambda y: y.set_axis(y.index.date),
    "periods": lambda y: y.to_period("M"),
    "month ends": lambda y: y.set_axis(y.index + pd.offsets.MonthEnd()),
    "mid-month": lambda y: y.set_axis(y.index + pd.Timedelta(days=14)),
    "zone": lambda y: y.tz_localize("Europe/Rome"),
    "zone as text": lambda y: y.set_axis(y.index.tz_localize("Europe/Rome").astype(str)),
    "newest first": lambda y: y.iloc[::-1],
    "shuffled": lambda y: y.sample(frac=1, random_state=0),
    "nullable": lambda y: y.astype("Float64"),
    "numeric text": lambda y: y.map(repr),
}
forms = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@forms
@pytest.mark.parametrize("rows", [1, 2, 30])
def test_forms_give_the_clean_values_and_leave_the_input(form, rows):
    data = form(CLEAN[:rows])
    before = data.copy(deep=True)
    frame = as_frame(data)
    np.testing.assert_array_equal(frame, CLEAN[:rows])
    assert list(frame.index.month) == list(CLEAN.index.month[:rows])
    assert list(frame) == ["US", "EU"]
    frame.iloc[0] = 0.0
    frame.index.name = "changed"
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    "freq",
    [
        "MS",
        "ME",
        "BMS",
        "BME",
        "2MS",
        "QS",
        "QE",
        "QS-MAR",
        "BQE",
        "YS",
        "YE-JUN",
        "W-FRI",
        "2W",
        "SMS",
        "B",
        "D",
        "3D",
        "h",
        "36h",
    ],
)
@pytest.mark.parametrize("tz", [None, "America/New_York"])
def test_frequency_is_found(freq, tz):
    index = dates(freq, tz=tz)
    data = on(pd.DatetimeIndex(list(index)))
    frame = as_frame(data)
    assert frame.index.equals(index)
    assert frame.index.freq == index.freq
    assert data.index.freq is None


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"])
def test_day_and_month_are_told_apart_by_spacing(pattern):
    assert as_frame(on(dates().strftime(pattern))).index.equals(dates())


def test_undated_forms():
    assert list(as_frame(CLEAN.to_numpy())) == ["y1", "y2"]
    assert list(as_frame([1, 2, None])) == ["y1"]
    assert list(as_frame(pd.Series([1, 2]))) == ["y"]
    assert list(as_frame(CLEAN.set_axis([3, ("a", 1)], axis=1))) == [3, ("a", 1)]
    assert list(as_frame(on([2002, 2001, 2000])).index) == [2000, 2001, 2002]
    assert list(as_frame({"year": [1990, 1991], "a": [1, 2]}).index) == [1990, 1991]
    assert as_frame(on(["2000Q4", "2001Q1"])).index[1] == pd.Timestamp("2001-01-01")
    assert as_frame(pd.Series(["1.5", ".", None])).isna().sum().item() == 2
    assert as_frame(np.ma.array([1, 2], mask=[0, 1])).isna().sum().item() == 1


def test_a_stale_frequency_is_replaced():
    frame = as_frame(on(dates(tz="UTC").tz_convert("America/New_York")))
    assert continue_frame(frame, [0, 0]).index[-1].date().isoformat() == "2002-06-30"


def test_two_level_names_survive_a_date_column():
    data = pd.concat({"ip": CLEAN}, axis=1)
    assert as_frame(data.reset_index()).columns.equals(data.columns)


def test_holidays_are_ordinary():
    index = dates("B", 60).delete([5, 20, 21, 22])
    assert as_frame(on(index)).index.equals(index)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.assign(EU="x"), "'EU'.*not numeric.*'x' at 2000-01"),
        (CLEAN.assign(EU=1j), "'EU'.*not numeric"),
        (CLEAN.assign(EU=np.inf), "'EU'.*infinite at 2000-01"),
        (CLEAN.iloc[[0, 1, 1, 2]], "duplicate date 2000-02-01"),
        (CLEAN.set_axis([1, "1"], axis=1), "duplicate name '1'"),
        (on(dates().insert(3, pd.NaT)), "NaT.*row 3"),
        (on(dates().delete(4)), "2000-05 is missing.*asfreq"),
        (on(dates().delete(4).to_period("M")), "2000-05 is missing"),
        (on(dates("D").delete(4)), "skips.*2000-01-04"),
        (on(dates("W").delete(4)), "skips.*2000-01-23"),
        (on(dates("B", 60).delete(range(10, 20))), "skips.*2000-01-14"),
        (on(dates("QS", 8).append(dates(start="2002"))), "mixed.*2002-01-01"),
        (on(dates().append(dates("QS", 8, "2002-07"))), "mixed.*2002-07-01"),
        (on(dates().append(dates("ME"))), "mixed"),
        (on(["2000Q1", "2000-04"]), "2000-04.*mixed"),
        (on(["01/02/2000", "01/03/2000"]), "'01/02/2000'.*ambiguous.*dayfirst"),
        (on(["2000-01-01", "total"]), "'total'"),
        (on([1990, 1991, 1993]), "skips 1992"),
        (CLEAN[:0], "empty"),
        (np.zeros((2, 2, 2)), "dimensions"),
    ],
)
def test_faults_are_named(data, message):
    with pytest.raises(ValueError, match=message):
        as_frame(data)


def test_a_path_is_not_data():
    with pytest.raises(TypeError, match="read_series"):
        as_frame("ip.csv")


def test_trim_start():
    frame = CLEAN.copy()
    frame.iloc[:2] = frame.iloc[20, 0] = np.nan
    pd.testing.assert_frame_equal(trim_start(frame, 3), frame[2:])
    frame.iloc[:5, 1] = np.nan
    with pytest.warns(DataWarning, match="'EU' starts last, at 2000-06"):
        assert len(trim_start(frame, 3)) == 25
    frame.iloc[6, 0] = np.nan
    with pytest.warns(DataWarning, match="'US' is missing at 2000-07.*2000-08"):
        assert len(trim_start(frame[5:], 3)) == 23
    with pytest.raises(ValueError, match="no 20 complete rows"):
        trim_start(frame, 20)
    with pytest.raises(ValueError, match="'EU' has no values"):
        trim_start(frame.assign(EU=np.nan), 1)


def test_levels_are_noticed_and_rates_are_not():
    macro, ipi = macrodata.load_pandas().data, datasets.load_ipi()
    for column in (ipi.US, ipi.EU, datasets.load_us_ip().US, macro.realgdp, macro.cpi):
        with pytest.warns(DataWarning, match="bpvar.growth"):
            warn_if_levels(column.to_frame())
        for scale in (1, 100):
            with pytest.warns(DataWarning, match=r"diff\(\) for logarithms"):
                warn_if_levels(scale * np.log(column.to_frame()))
    warn_if_levels(macro[["tbilrate", "unemp", "infl", "realint"]].assign(flat=50.0))
    for data in (ipi, macro[["realgdp", "cpi", "realinv", "pop"]]):
        for periods in (1, 4, 12):
            warn_if_levels(growth(data, periods))
        warn_if_levels(growth(data, 4) + 1000)
    warn_if_levels(growth(ipi, 12) + 1000)


def test_groups():
    groups = as_groups({"a": [1, None, 3], 2: pd.Series([4, 5], index=["x", "x"])})
    assert groups["a"].to_dict() == {0: 1.0, 2: 3.0}
    assert groups[2].to_dict() == {0: 4.0, 1: 5.0}
    gappy = CLEAN.iloc[[0, 5, 6]]
    assert as_groups(gappy.reset_index())["EU"].index.equals(gappy.index)
    assert [len(group) for group in as_groups([[1, 2], [3]]).values()] == [2, 1]
    faults = {
        "'a' is empty": {"a": []},
        "not numeric": {"a": ["x"]},
        "infinite": {"a": [np.inf]},
        "duplicate": {1: [1], "1": [2]},
        "one-dimensional": {"a": np.ones((2, 2))},
    }
    for message, bad in faults.items():
        with pytest.raises(ValueError, match=message):
            as_groups(bad)


@forms
@pytest.mark.parametrize("rows", [slice(3, 9), slice(3, 4)])
def test_exog_is_matched_by_date(form, rows):
    aligned = align_exog(form(CLEAN), CLEAN.index[rows], ["EU", "US"])
    pd.testing.assert_frame_equal(aligned, CLEAN[rows][["EU", "US"]])


def test_exog_by_position_and_its_faults():
    index = dates(periods=3)
    assert list(align_exog([1, 2, 3], index)) == ["x1"]
    assert list(align_exog(np.ones((3, 2)), index, ["a", "b"])) == ["a", "b"]
    with pytest.raises(ValueError, match="2 rows, but needs 3"):
        align_exog([1, 2], index)
    with pytest.raises(ValueError, match="no row for 2000-03.*'US'"):
        align_exog(CLEAN[:2], index)
    with pytest.raises(ValueError, match="no value for 2000-01.*'EU'"):
        align_exog(CLEAN.assign(EU=np.nan), index)
    with pytest.raises(ValueError, match="'oil' is missing"):
        align_exog(CLEAN, index, ["US", "oil"])
    with pytest.raises(ValueError, match="frequency"):
        align_exog(CLEAN, dates("QS", 3))
    with pytest.raises(ValueError, match="no row for 1992"):
        align_exog(on([1990, 1991]), pd.Index([1991, 1992]))


@forms
@pytest.mark.parametrize("cut", [20, 29])
def test_any_form_continues_any_form(form, cut):
    pd.testing.assert_frame_equal(continue_frame(CLEAN[:cut], form(CLEAN[cut:])), CLEAN)
    continued = continue_frame(as_frame(form(CLEAN[:cut])), CLEAN[cut:][["EU", "US"]])
    whole = as_frame(form(CLEAN))
    assert continued.index.equals(whole.index)
    np.testing.assert_array_equal(continued, whole)


@pytest.mark.parametrize("index", [dates(), dates("B", 40).delete([7, 38]), pd.RangeIndex(5, 20)])
def test_one_row_continues(index):
    frame = as_frame(on(index))
    pd.testing.assert_frame_equal(continue_frame(frame[:-1], frame.iloc[-1]), frame)
    for row in (frame.to_numpy()[-1], frame.iloc[-1].to_dict()):
        np.testing.assert_array_equal(continue_frame(frame[:-1], row), frame)


def test_a_late_figure_is_filled_in():
    old = CLEAN[:20].copy()
    old.iloc[-1, 1] = np.nan
    pd.testing.assert_frame_equal(continue_frame(old, CLEAN[19:]), CLEAN)
    pd.testing.assert_frame_equal(continue_frame(old, CLEAN[19:20]), CLEAN[:20])
    assert np.isnan(old.iloc[-1, 1])
    with pytest.raises(ValueError, match="change 'US' at 2001-08"):
        continue_frame(old, CLEAN[19:] + 1)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (CLEAN[21:], "expected 2001-09, but got 2001-10"),
        (CLEAN[19:], "expected 2001-09, but got 2001-08"),
        (CLEAN.iloc[[20, 22]], "expected 2001-10, but got 2001-11"),
        (CLEAN[20:][["US"]], "'EU' is missing"),
        (np.ones((2, 3)), "3 column"),
    ],
)
def test_rows_that_do_not_continue(new, message):
    with pytest.raises(ValueError, match=message):
        continue_frame(CLEAN[:20], new)
