"""Made-up vintages come back alike from each publisher's layout, and broken ones are reported."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from bpvar import DataWarning, read_vintages

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.date_range("1999-11", periods=4, freq="MS")


def vintage(k):
    """Each is a month longer and revises everything; sales come out a month after output."""
    months = pd.date_range("1998-01", periods=22 + k, freq="MS", name="date")
    frame = pd.DataFrame({"IP": np.arange(22 + k) + k / 4, "M1": 50.5 + k}, months)
    frame.iloc[-1, 1] = np.nan
    return frame


TRUTH = {date: vintage(k) for k, date in enumerate(DATES)}


def check(found, truth=TRUTH):
    assert list(found) == list(truth)
    for date, frame in truth.items():
        pd.testing.assert_frame_equal(found[date], frame, check_index_type=False)


def fred_md(folder, name="%Y-%m.csv", truth=TRUTH):
    for date, frame in truth.items():
        head, body = frame.to_csv(date_format="%m/%d/%Y", index_label="sasdate").split("\n", 1)
        (folder / date.strftime(name)).write_text(
            f"{head}\nTransform:{',5' * frame.shape[1]}\n{body}"
        )
    return folder


def wide(name, header):
    return pd.DataFrame({header(name, date): frame[name] for date, frame in TRUTH.items()})


@pytest.mark.parametrize("name", ["%Y-%m.csv", "FRED-MD_%Ym%m.csv", "%Y-%m-md.csv", "v%Y%m%d.txt"])
def test_a_file_for_each_vintage(tmp_path, name):
    (fred_md(tmp_path, name) / "README.txt").write_text("About")
    check(read_vintages(tmp_path))
    found = read_vintages(sorted(tmp_path.glob("*[0-9]*"))[::-1], columns={"M1": "m", "IP": "y"})
    check(found, {d: f[["M1", "IP"]].set_axis(["m", "y"], axis=1) for d, f in TRUTH.items()})


def test_alfred_wide(tmp_path):
    for name in ("IP", "M1"):
        table = wide(name, lambda name, date: f"{name}_{date:%Y%m%d}")
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
            archive.writestr("README.txt", "About")
            archive.writestr("a.csv", table.to_csv(index_label="observation_date", na_rep="."))
    check(read_vintages(tmp_path))


def test_philadelphia_fed(tmp_path):
    for name in ("IP", "M1"):
        table = wide(name, lambda name, date: f"{name}{date:%y}M{date.month}")
        table.index = table.index.strftime("%Y:%m")
        table.to_excel(tmp_path / f"{name}MvMd.xlsx", index_label="DATE", na_rep="#N/A")
    check(read_vintages(tmp_path))


def test_quarterly_vintages_are_dated_by_their_middle_month(tmp_path):
    (tmp_path / "a.csv").write_text("DATE,M265Q4,M208Q1\n1965:Q2,1,2\n1965:Q3,3,4\n")
    found = read_vintages(tmp_path / "a.csv")
    assert {f"{d:%Y-%m-%d}": f["M2"].tolist() for d, f in found.items()} == {
        "1965-11-01": [1, 3],
        "2008-02-01": [2, 4],
    }


def test_tidy_files(tmp_path):
    pd.concat(TRUTH, names=["vintage"]).to_csv(tmp_path / "long.csv.gz")
    check(read_vintages(tmp_path / "long.csv.gz"))
    wide("IP", lambda name, date: f"{date:%Y-%m-%d}").to_csv(tmp_path / "IP.csv")
    check(read_vintages(tmp_path / "IP.csv"), {d: f[["IP"]] for d, f in TRUTH.items()})


@pytest.mark.parametrize("still", ["", ".", "9999-12-31"])
def test_real_time_periods_never_show_a_later_release(tmp_path, still):
    (tmp_path / "a.csv").write_text(
        "period_start_date,A,realtime_start_date,realtime_end_date\n"
        f"2020-01-01,1,2020-02-07,2020-03-05\n2020-01-01,2,2020-03-06,{still}\n"
        f"2020-02-01,3,2020-03-06,2020-04-02\n2020-02-01,4,2020-04-03,{still}\n"
    )
    (tmp_path / "B.csv").write_text(
        "realtime_start,realtime_end,date,value\n"
        f"2020-02-14,{still},2020-01-01,7\n2020-03-17,{still},2020-02-01,8\n"
    )
    found = read_vintages(tmp_path, columns=["A", "B"])
    assert {f"{d:%m-%d}": f.fillna(0).to_numpy().tolist() for d, f in found.items()} == {
        "02-14": [[1, 7]],
        "03-06": [[2, 7], [3, 0]],
        "03-17": [[2, 7], [3, 8]],
        "04-03": [[2, 7], [4, 8]],
    }


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: "", "is empty"),
        (lambda text: "<html>Not found</html>", "web page"),
        (lambda text: text.replace("3.25", "#REF!", 1), "line 6: '#REF!' in 'IP'"),
        (lambda text: text.replace("M1", "M2"), "M1: it has 0 values"),
        (lambda text: text.replace("51.5", "", 21), "M1: it has 1 values"),
    ],
)
def test_a_broken_file_is_reported_and_skipped(tmp_path, damage, reason):
    path = fred_md(tmp_path) / "1999-12.csv"
    path.write_text(damage(path.read_text()))
    with pytest.warns(DataWarning, match=f"(?s)3 vintages were read.*1999-12.*{reason}") as caught:
        found = read_vintages(tmp_path, columns=["IP", "M1"])
    check(found, {date: frame for date, frame in TRUTH.items() if date != DATES[1]})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_bad_cell_costs_only_its_own_vintage(tmp_path):
    text = pd.concat(TRUTH, names=["vintage"]).to_csv()
    (tmp_path / "a.csv").write_text(text.replace("3.75", "x", 1))
    with pytest.warns(DataWarning, match="2000-02-01.*'x' in 'IP'"):
        assert list(read_vintages(tmp_path / "a.csv")) == list(DATES[:3])


def test_a_table_saved_again_from_a_spreadsheet(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Title\nvintage;date;x;Remarks\n13.12.2019;01.11.2019;1,5;seen\n"
        "14.02.2020;01.11.2019;2;seen\n14.02.2020;01.12.2019;3;\n14.02.2020;01.01.2020;4;\n"
        "Total;;10,5;\n"
    )
    first, second = read_vintages(tmp_path / "a.csv").values()
    assert first.to_dict() == {"x": {pd.Timestamp("2019-11"): 1.5}}
    assert second["x"].tolist() == [2, 3, 4]


def test_a_series_added_later_is_missing_before(tmp_path):
    truth = {date: frame[["IP"]] for date, frame in TRUTH.items()} | {DATES[3]: TRUTH[DATES[3]]}
    found = read_vintages(fred_md(tmp_path, truth=truth))
    assert [frame["M1"].count() for frame in found.values()] == [0, 0, 0, 24]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,x_20200301\n", {}, "no rows of data"),
        ("date,x\n2020-01,1\n", {}, "does not say which vintage"),
        ("date,x_20200301\n2020-01,1\n", {"columns": "y"}, "'y', which no vintage has"),
        ("date,x_20200301\n2020-01,1\n", {"transform": True}, "takes no 'transform'"),
        ("date,x,realtime_start\n2020-01,1,2020-02-01\n", {}, "no end"),
        (
            "date,x_20200301,x_20200401,x_20200501\n"
            + "".join(f"{year},1,,\n" for year in range(1990, 2019))
            + "2019,,2,3\n",
            {},
            "new and revised",
        ),
        (
            "date,x,realtime_start,realtime_end\n"
            + "".join(f"{year},1,{year}-12-01,\n" for year in range(1900, 2000)),
            {"max_bytes": 5000},
            "max_bytes=",
        ),
    ],
)
def test_refusals(tmp_path, text, options, message):
    (tmp_path / "data.csv").write_text(text)
    with pytest.raises((TypeError, ValueError), match=message):
        read_vintages(tmp_path / "data.csv", **options)
