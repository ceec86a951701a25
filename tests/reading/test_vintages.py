"""Made-up vintages come back alike from each publisher's layout, and broken ones are reported."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from bpvar import DataWarning, growth, read_vintages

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


@pytest.mark.parametrize(
    "name", ["%Y-%m.csv", "FRED-MD_%Ym%m.csv", "%Y-rev-%m-md.csv", "v%Y%m%d.txt", "data %b %Y.csv"]
)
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
        (lambda text: text.replace("04/01/1998", "#REF!"), "line 6: '#REF!' is not a date"),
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


@pytest.mark.parametrize("cell", ["#VALUE!", "x", "-999", '"3,7"'])
@pytest.mark.parametrize("layout", ["files", "rows"])
def test_a_bad_cell_costs_only_itself(tmp_path, cell, layout):
    if layout == "rows":
        pd.concat(TRUTH, names=["vintage"]).to_csv(path := tmp_path / "a.csv")
    else:
        path = fred_md(tmp_path) / "2000-02.csv"
    path.write_text(path.read_text().replace("3.75", cell, 1))
    shown = cell.strip('"')
    truth = {date: frame.replace(3.75, np.nan) for date, frame in TRUTH.items()}
    with pytest.warns(DataWarning, match=f"line .*'{shown}' in 'IP'"):
        check(read_vintages(tmp_path), truth)


def test_two_marks_for_a_gap_do_not_vouch_for_each_other():
    frame = TRUTH[DATES[0]][["IP"]]
    with pytest.warns(DataWarning, match="far below"):
        (found,) = read_vintages({"1999-11": frame.replace({3: -999, 5: -9999})}).values()
    assert found.equals(frame.replace([3, 5], np.nan))


def test_frames_and_a_named_column_of_vintages():
    long = pd.concat(TRUTH, names=["as of"])
    check(read_vintages(long, vintage_column="as of"))
    check(read_vintages(TRUTH))
    stacked = long.rename_axis(columns="series").stack().rename("value").reset_index()
    check(read_vintages(stacked, vintage_column="as of"))
    with pytest.raises(ValueError, match="vintage_column="):
        read_vintages(long)


def test_vintages_down_and_periods_across():
    triangle = wide("IP", lambda name, date: date).T.rename_axis("published")
    found = read_vintages({"IP": triangle}, vintage_column="published")
    check(found, {date: frame[["IP"]] for date, frame in TRUTH.items()})
    with pytest.raises(ValueError, match="after its own date.*vintage_column="):
        read_vintages(triangle.iloc[:, :20])


def test_a_table_of_all_releases_holds_each_value_until_it_is_revised(tmp_path):
    rows = [("02-07", "01", 1), ("03-06", "01", 2), ("03-06", "02", 3), ("04-03", "03", 4)]
    releases = pd.DataFrame(
        [(pd.Timestamp(f"2020-{a}"), pd.Timestamp(f"2020-{b}"), x) for a, b, x in rows],
        columns=["realtime_start", "date", "value"],
        dtype=object,
    )
    releases.to_csv(tmp_path / "GDP.csv")
    for source in (tmp_path / "GDP.csv", {"GDP": releases[::-1]}):
        found = {f"{d:%m-%d}": f["GDP"].tolist() for d, f in read_vintages(source).items()}
        assert found == {"02-07": [1], "03-06": [2, 3], "04-03": [2, 3, 4]}
    assert list(read_vintages([releases, releases])[pd.Timestamp("2020-04-03")]) == [
        "frame 1",
        "frame 2",
    ]


def test_sheets_are_spliced_only_if_they_are_called_by_a_vintage(tmp_path):
    table = wide("IP", lambda name, date: f"IP_{date:%Y%m%d}")

    def read(*sheets):
        with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
            table.iloc[:, :2].to_excel(book, sheet_name=sheets[0])
            table.iloc[:, 2:].to_excel(book, sheet_name=sheets[1])
        return read_vintages(tmp_path / "a.xlsx")

    found = read("Vintages Starting 1999-11-01", "Vintages Starting 2000-01-01")
    check(found, {date: frame[["IP"]] for date, frame in TRUTH.items()})
    assert list(read("US", "EU")[DATES[-1]]) == ["US, IP", "EU, IP"]


def test_files_of_different_series_are_not_spliced(tmp_path):
    for date, frame in TRUTH.items():
        for name in frame:
            frame[name].rename("value").to_csv(tmp_path / f"{name}_{date:%Y-%m}.csv")
    check(read_vintages(tmp_path))


GDP = "date,GDP_19991028,GDP_19991124,GDP_20000128\n1999-01-01,1,1,1\n1999-04-01,2,2,2\n"
GDP += "1999-07-01,3,4,4\n1999-10-01,,,5\n"


def test_monthly_and_quarterly_series_in_one_read(tmp_path):
    (fred_md(tmp_path) / "gdp.csv").write_text(GDP)
    found = read_vintages(tmp_path, columns={"GDP": "gdp", "IP": "IP"})
    # Each month's file counts from the month's last day, never before an exact day within it.
    assert {f"{d:%m-%d}": (f["IP"].count(), f["gdp"].max()) for d, f in found.items()} == {
        "11-30": (22, 4),
        "12-31": (23, 4),
        "01-28": (23, 5),
        "01-31": (24, 5),
        "02-29": (25, 5),
    }
    last = found[pd.Timestamp("2000-02-29")]
    assert last.attrs == {"vintage": "2000-02-29", "quarterly": ["gdp"]}
    assert last["IP"].equals(TRUTH[DATES[3]]["IP"])
    assert list(last["gdp"].dropna().index.month) == [3, 6, 9, 12]
    assert read_vintages(tmp_path, columns="IP")[DATES[0]].attrs == {"vintage": "1999-11"}


@pytest.mark.parametrize("month", [1, 0])
def test_a_quarterly_column_among_monthly_ones_goes_to_the_quarters_last_month(month):
    frame = TRUTH[DATES[2]][["IP"]]
    given = frame.assign(GDP=frame["IP"].where(frame.index.month % 3 == month))
    (found,) = read_vintages({"2000-01": given}).values()
    assert found.attrs["quarterly"] == ["GDP"] and found["IP"].equals(frame["IP"])
    assert found["GDP"].iloc[2::3].tolist() == given["GDP"].dropna().tolist()


def test_months_and_quarters_in_one_long_table(tmp_path):
    rows = [f"IP,{v},2019-{m:02d},{m}" for v in ("2019M8", "2019M9") for m in range(1, 8)]
    rows += [f"GDP,2019M8,2019-Q{q},{q}0" for q in (1, 2)]
    (tmp_path / "a.csv").write_text("\n".join(["SERIES,EDITION,TIME_PERIOD,OBS_VALUE", *rows]))
    for frame in read_vintages(tmp_path / "a.csv").values():
        assert frame["GDP"].fillna(0).tolist() == [0, 0, 10, 0, 0, 20, 0]
        assert frame.attrs["quarterly"] == ["GDP"]


def test_monthly_and_quarterly_files_that_share_a_series(tmp_path):
    quarters = pd.date_range("1998-03", periods=7, freq="3MS")
    table = pd.DataFrame({"GDP": np.arange(7.0), "IP": 9.5}, quarters)
    fred_md(tmp_path, "FRED-MD_%Y-%m.csv")
    fred_md(tmp_path, "FRED-QD_%Y-%m.csv", {date: table + k for k, date in enumerate(DATES)})
    with pytest.warns(DataWarning, match="quarterly values of 'IP' are left out"):
        found = read_vintages(tmp_path, columns=["IP", "M1", "GDP"])
    check({date: frame[["IP", "M1"]] for date, frame in found.items()})
    for k, frame in enumerate(found.values()):
        assert frame["GDP"].dropna().to_dict() == (table["GDP"] + k).to_dict()
        assert frame.attrs["quarterly"] == ["GDP"]


def test_a_file_of_one_row_does_not_displace_quarterly_ones(tmp_path):
    table = pd.DataFrame({"GDP": np.arange(7.0)}, pd.date_range("1998", periods=7, freq="QS"))
    fred_md(tmp_path, truth={DATES[0]: table[:1], DATES[1]: table, DATES[2]: table})
    with pytest.warns(DataWarning, match="irregular values of 'GDP' are left out"):
        assert [len(frame) for frame in read_vintages(tmp_path).values()] == [7, 7]


def test_a_sheet_for_each_series_with_vintages_headed_by_month_names(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in ("IP", "M1"):
            wide(name, lambda name, date: f"{date:%b%Y}").to_excel(book, sheet_name=name)
    found = read_vintages(tmp_path / "a.xlsx")
    check(found)
    assert found[DATES[0]].attrs == {"vintage": "1999-11"}


def test_days_of_release_above_some_of_the_quarters(tmp_path):
    (tmp_path / "gdp.csv").write_text(
        ",,2019-12-03\ndate,2019Q3,2019Q4\n2019Q1,1,1\n2019Q2,2,3\n2019Q3,,4\n"
    )
    found = read_vintages(tmp_path / "gdp.csv").values()
    known = {frame.attrs["vintage"]: frame["gdp"].tolist() for frame in found}
    assert known == {"2019-08": [1, 2], "2019-12-03": [1, 3, 4]}


def test_an_editions_code_is_no_series(tmp_path):
    rows = [
        f"{date:%Y%m},{date:%B %Y},{month:%Y-%m},{x}"
        for date, frame in TRUTH.items()
        for month, x in frame["IP"].items()
    ]
    (tmp_path / "IP.csv").write_text("\n".join(["EDI,Edition,TIME,Value", *rows]))
    check(read_vintages(tmp_path / "IP.csv"), {d: f[["IP"]] for d, f in TRUTH.items()})


def test_a_quarterly_column_of_monthly_files_read_alone(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for date, frame in TRUTH.items():
            table = frame.assign(GDP=frame["IP"].where(frame.index.month % 3 == 0))
            archive.writestr(f"data/US/{date:%Y-%m-%d}.csv", table.to_csv())
    last = read_vintages(tmp_path / "a.zip", columns="GDP")[DATES[-1]]
    assert last["GDP"].tolist() == TRUTH[DATES[-1]]["IP"].iloc[2::3].tolist()
    assert growth(last)["GDP"].count() == 7


def test_a_header_renamed_between_releases(tmp_path):
    for date, name in zip(DATES, ["Output", "Output", "IP", "IP"], strict=True):
        TRUTH[date]["IP"].rename(name).to_csv(tmp_path / f"chart_{date:%Y-%m}.csv")
    with pytest.warns(DataWarning, match="'Output', 'IP' in turn"):
        check(read_vintages(tmp_path), {date: frame[["IP"]] for date, frame in TRUTH.items()})


def test_the_general_readers_arguments_apply(tmp_path):
    found = read_vintages(fred_md(tmp_path), columns="M1", transform=True)
    assert [frame["M1"].dropna().unique().tolist() for frame in found.values()] == [[0]] * 4
    (tmp_path / "gdp.csv").write_text(GDP)
    found = read_vintages(tmp_path / "gdp.csv", dates="A3:A", values="C:D", header="1")
    assert [frame["GDP"].tolist() for frame in found.values()] == [[2, 4], [2, 4, 5]]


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
        ("date,x_20200301\n2020-01,1\n", {"sep": ","}, "takes no 'sep'"),
        ("date,x_20200301\n2020-01,1\n", {"vintage_column": "as of"}, "No table.*'as of'"),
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
