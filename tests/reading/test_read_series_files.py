"""Workbooks, and several files joined into one frame."""

import warnings
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from bpvar import DataWarning, read_series

pytestmark = pytest.mark.filterwarnings("error")

JAN, FEB = datetime(2020, 1, 1), datetime(2020, 2, 1)
TABLE = [["date", "x"], [JAN, 1.234], [FEB, 2]]


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            page = workbook.create_sheet(name)
            for row in rows:
                page.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.fixture
def csv(tmp_path):
    def write(stem, name, dates):
        path = tmp_path / f"{stem}.csv"
        rows = "".join(f"{date},{i}\n" for i, date in enumerate(dates.split()))
        path.write_text(f"date,{name}\n{rows}")
        return path

    return write


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        [["Title"], [], *([None, *row] for row in TABLE), [], ["Source: mine"]],
        [["date", "x"], ["2020-01", 1.234], ["2020-02", "2,0"]],
        [["year", "month", "x"], [2020, 1, 1.234], [2020, 2, 2]],
        [[None, JAN, FEB], ["x", 1.234, 2]],
    ],
)
def test_sheets(book, rows):
    frame = read_series(book(Data=rows))
    assert frame.to_dict() == {"x": {JAN: 1.234, FEB: 2}}


def test_stored_numbers_ignore_the_decimal_argument(book):
    assert list(read_series(book(Data=TABLE), decimal=",")["x"]) == [1.234, 2]


def test_the_only_sheet_with_series_is_found(book):
    notes = [["About"], ["x", "Index", "Updated: 2024-01-05"], ["Created", JAN]]
    assert list(read_series(book(README=notes, Monthly=TABLE, Empty=[]))["x"]) == [1.234, 2]


def test_a_choice_of_sheets_is_left_to_the_caller(book):
    path = book(A=TABLE, B=[["date", "y"], [JAN, 5]])
    with pytest.raises(ValueError, match="several sheets.*sheet=.*'A', 'B'"):
        read_series(path)
    assert list(read_series(path, sheet="B")) == list(read_series(path, sheet=1)) == ["y"]
    with pytest.raises(ValueError, match="no sheet 2"):
        read_series(path, sheet=2)


def test_errors_name_the_sheet_and_the_row(book):
    with pytest.raises(ValueError, match="book.xlsx, sheet 'Data', row 6: 'soon'"):
        read_series(book(Data=[[], [], *TABLE, [datetime(2020, 3, 1), "soon"]]))
    with pytest.warns(DataWarning, match="book.xlsx, sheet 'Data', row 4: '#REF!'"):
        frame = read_series(book(Data=[*TABLE, [datetime(2019, 12, 1), "#REF!"]]))
    np.testing.assert_array_equal(frame["x"], [np.nan, 1.234, 2])


def test_a_librarys_warning_is_not_damage(book, monkeypatch):
    class Noisy:
        @staticmethod
        def from_filelike(file):
            warnings.warn("a default will change", DeprecationWarning, stacklevel=1)

    monkeypatch.setattr("python_calamine.CalamineWorkbook", Noisy)
    with pytest.raises(DeprecationWarning):
        read_series(book(Data=TABLE))


def test_formulas_need_a_stored_result(book):
    path = book(Data=[*TABLE[:2], [FEB, "=B2*2"]])
    with pytest.raises(ValueError, match="row 3: '=B2.2'.*no stored result"):
        read_series(path)
    with zipfile.ZipFile(path) as archive:
        after = archive.read("xl/worksheets/sheet1.xml").split(b"</f>")[1].split(b"</c>")[0]
    rewrite(path, b"</f>" + after, b"</f><v>2.468</v>")
    assert list(read_series(path)["x"]) == [1.234, 2.468]


def test_rows_outside_the_recorded_range_are_read(book):
    path = book(Data=TABLE)
    rewrite(path, b'ref="A1:B3"', b'ref="A1:B2"')
    assert len(read_series(path)) == 2


def test_the_limit_applies_to_the_unpacked_size(book):
    path = book(Data=TABLE)
    with pytest.raises(ValueError, match="unpacks to.*max_bytes="):
        read_series(path, max_bytes=path.stat().st_size)


def test_truncated_workbooks_and_other_archives(book):
    path = book(Data=TABLE)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ValueError, match="damaged or incomplete"):
        read_series(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "date,x")
    with pytest.raises(ValueError, match="Unpack it"):
        read_series(path)


@pytest.mark.parametrize(
    ("first", "second", "joined"),
    [
        ("2020-01-01 2020-02-01", "2020-02-29 2020-03-31", "2020-01-01 2020-02-01 2020-03-01"),
        ("2020-01-31 2020-02-29", "2020-02-29 2020-03-31", "2020-01-31 2020-02-29 2020-03-31"),
        ("2020Q1 2020Q2", "2020-06-01 2020-09-01", "2020-01-01 2020-04-01 2020-07-01"),
        ("2019 2020", "2020-12-31 2021-12-31", "2019-01-01 2020-01-01 2021-01-01"),
        ("2020-01-02 2020-01-03", "2020-01-03 2020-01-06", "2020-01-02 2020-01-03 2020-01-06"),
    ],
)
def test_files_line_up(csv, first, second, joined):
    frame = read_series([csv("a", "US", first), str(csv("b", "EU", second))])
    index = pd.DatetimeIndex(joined.split(), name="date")
    expected = pd.DataFrame({"US": [0, 1, np.nan], "EU": [np.nan, 0, 1]}, index=index)
    pd.testing.assert_frame_equal(frame, expected)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("2020-01 2020-02", "2020Q1 2020Q2", "a.csv is monthly, but .*b.csv is quarterly"),
        ("2020-01-03 2020-01-10", "2020-01-04 2020-01-11", "share no date"),
        ("2020-01 2020-02", "2020-01-31 2020-02-29 2020-03-30 2020-03-31", "two dates in one"),
    ],
)
def test_files_that_do_not_line_up(csv, first, second, message):
    with pytest.raises(ValueError, match=message):
        read_series([csv("a", "US", first), csv("b", "EU", second)])


def test_clashing_names_take_the_name_of_their_file(csv):
    paths = [csv("us", "ip", "2019 2020"), csv("eu", "ip", "2019 2020")]
    assert list(read_series(paths)) == ["us, ip", "eu, ip"]
    assert list(read_series(paths, columns={"eu, ip": "EU"})) == ["EU"]
    with pytest.raises(ValueError, match="Pass each file once"):
        read_series([paths[0], paths[0]])


def test_columns_chooses_the_sheet(book):
    assert list(read_series(book(A=TABLE, B=[["date", "y"], [JAN, 5]]), columns="y")["y"]) == [5]


def test_a_calculated_zero_is_a_zero(book):
    path = book(Data=[*TABLE[:2], [FEB, "=B2*0"]])
    with zipfile.ZipFile(path) as archive:
        after = archive.read("xl/worksheets/sheet1.xml").split(b"</f>")[1].split(b"</c>")[0]
    rewrite(path, b"</f>" + after, b"</f><v>0</v>")
    with pytest.raises(ValueError, match="never calculated"):
        read_series(path)
    rewrite(path, b'fullCalcOnLoad="1"', b"")
    assert list(read_series(path)["x"]) == [1.234, 0]


def test_ods(tmp_path):
    def cell(kind, attribute, value):
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    rows = [cell("string", "string-value", "date") + cell("string", "string-value", "x")]
    rows += [cell("date", "date-value", d.date()) + cell("float", "value", x) for d, x in TABLE[1:]]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
    assert read_series(tmp_path / "a.ods").to_dict() == {"x": {JAN: 1.234, FEB: 2}}


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    path = tmp_path / "a.dta"
    panel = {"country": ["US", "US", "EU", "EU"], "t": [JAN, FEB] * 2}
    frame = pd.DataFrame(panel | {"x": np.array([1.234, 2, np.nan, 0.1], dtype="float32")})
    frame.to_stata(path, write_index=False, convert_dates={"t": "tm"}, version=version)
    expected = pd.DataFrame(
        {"US": [1.234, 2], "EU": [np.nan, 0.1]}, pd.Index([JAN, FEB], name="date")
    )
    pd.testing.assert_frame_equal(read_series(path), expected)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="damaged or incomplete Stata file"):
        read_series(path)


def test_stata_labels_name_the_units_and_leave_dummies_as_numbers(tmp_path):
    panel = pd.DataFrame(
        {"war": [0, 1, 0, 0, 0, 1], "cty": [1, 1, 2, 2, 3, 3], "t": [JAN, FEB] * 3}
    )
    labels = {"war": {0: "no", 1: "yes"}, "cty": {1: "US", 2: "EU", 3: "JP"}}
    panel.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    assert read_series(tmp_path / "a.dta").to_dict("list") == {
        "US": [0, 1],
        "EU": [0, 0],
        "JP": [0, 1],
    }


def test_a_workbook_without_a_table_shows_its_longest_sheet(book):
    with pytest.raises(ValueError, match="(?s)no sheet with dates.*'B'.*spring.*dates='A5:A'"):
        read_series(book(A=[["About"]], B=[["when", "x"], ["spring", 1], ["fall", 2]]))
