"""Text files of many forms give the right frame, a warning, or an error that names the cause."""

import gzip
import re
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from bpvar import read_series
from bpvar._frames.kinds import stated_kinds
from bpvar._warnings import DataWarning

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
MONTHS = ["2019-11-01", "2019-12-01", "2020-01-01"]
QUARTERS = ["2019-07-01", "2019-10-01", "2020-01-01"]
YEARS = ["2018-01-01", "2019-01-01", "2020-01-01"]
DAYS = ["2020-01-02", "2020-01-13", "2020-02-03"]
HEAD = "date,US,EU\n"
BODY = "2019-11-01,1.5,-4\n2019-12-01,2.25,5.5\n2020-01-01,3,6\n"
CLEAN = HEAD + BODY
PAIR = {"US": [1.5, 2.25, 3], "EU": [-4, 5.5, 6]}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, **options)

    return write_and_read


def check(frame, dates, values):
    index = pd.DatetimeIndex(dates, name="date")
    pd.testing.assert_frame_equal(
        frame, pd.DataFrame(values, index=index, dtype=float), check_exact=True
    )


def dated(cells):
    return "date;x\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells.split("|")))


def valued(cells, separator=";"):
    rows = zip(["date", *MONTHS], ["x", *cells.split("|")], strict=True)
    return "".join(f'{date}{separator}"{cell}"\n' for date, cell in rows)


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in the title": ("Série\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": "A title\n" + CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", " , "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the body": HEAD + BODY.replace("\n", ",\n"),
    "leading empty column": "".join(f",{line}\n" for line in CLEAN.split()),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "titles": "Output, monthly, index\nUpdated,2024-05-01\n2024-05-01\n\n" + CLEAN,
    "footers": CLEAN + "Total,6.75,7.5\nSource: Fed, 2024\n1/ Provisional\n\n2024-05-01\n",
    "units row": HEAD + ",index,%\n" + BODY,
    "units row, unusual date header": "when,US,EU\n,index,%\n" + BODY,
    "transform row": HEAD + "Transform:,5,2\n" + BODY,
    "repeated header": CLEAN.replace("2020", HEAD + "2020"),
    "comment inside": CLEAN.replace("2020", "# rebased\n2020"),
    "newest first": HEAD + "\n".join(BODY.split()[::-1]),
    "date last": "US,EU,date\n1.5,-4,2019-11\n2.25,5.5,2019-12\n3,6,2020-01",
    "row numbers": '"",date,US,EU\n1,2019-11,1.5,-4\n2,2019-12,2.25,5.5\n3,2020-01,3,6',
    "flags": "date,US,Codes,EU,Codes\n2019-11,1.5,A,-4,A\n2019-12,2.25,,5.5,P\n2020-01,3,A,6,P",
    "remark over two lines": "date,US,EU,note\n" + BODY.replace("\n", ',"a\nb"\n'),
    "two date columns": "DATE,TIME PERIOD,US,EU\n2019-11-01,2019Nov,1.5,-4\n"
    "2019-12-01,2019Dec,2.25,5.5\n2020-01-01,2020Jan,3,6",
    "year beside date": "year,date,US,EU\n" + re.sub(r"(?m)^(\d{4})", r"\1,\1", BODY),
    "year and month": "Year,Month,US,EU\n2019,11,1.5,-4\n2019,12,2.25,5.5\n2020,1,3,6",
    "year written once": "Year,Month,US,EU\n2019,Nov,1.5,-4\n,Dec,2.25,5.5\n2020,Jan,3,6",
    "nameless year and month": ";;US;EU\n2019;November;1,5;-4\n;Dezember;2,25;5,5\n2020;Januar;3;6",
    "facts below the names": ";US;EU\n;a;b\nStand;heute;heute\n" + BODY.replace(",", ";"),
    "side by side": "date,US,date,EU\n" + re.sub(r"(?m)^(.{10})(,.*),", r"\1\2,\1,", BODY),
    "long with attributes": "REF_DATE,GEO,UOM_ID,VALUE,SYMBOL,DECIMALS\n"
    + "".join(
        f"{d},{k},17,{x},,1\n" for k, xs in PAIR.items() for d, x in zip(MONTHS, xs, strict=True)
    ),
    "year, month, day": "day,month,year,US,EU\n1,11,2019,1.5,-4\n1,12,2019,2.25,5.5\n1,1,2020,3,6",
    "year before the first month": "date,US,EU\n2019 Nov,1.5,-4\nDec,2.25,5.5\n2020 Jan,3,6",
    "years as headings": "date,US,EU\n2019,,\nNov,1.5,-4\nDec,2.25,5.5\n2020,,\nJan,3,6",
    "months, some as their first day": HEAD + BODY.replace("2019-12-01", "2019-12"),
    "across, a rule": "geo,2019-11,2019-12,2020-01\n,-,-,-\nUS,1.5,2.25,3\nEU,-4,5.5,6",
    "years over months": ",2019,,2020\n,Nov,Dec,Jan\nUS,1.5,2.25,3\nEU,-4,5.5,6",
    "years over numbers": "Year,2019,2019,2020\nMonth,11,12,1\nUS,1.5,2.25,3\nEU,-4,5.5,6",
    "across, header repeated": "geo,2019-11,2019-12,2020-01\nUS,1.5,2.25,3\n"
    "geo,2019-11,2019-12,2020-01\nEU,-4,5.5,6",
    "across": "Title\nunit,geo,2019-11,2019-12,2020-01\nI,US,1.5,2.25,3\nI,EU,-4,5.5,6\nSource: x",
    "across with flag columns": "TIME,2019-11,,2019-12,,2020-01,\nGEO,,,,,,\n"
    "US,1.5,,2.25,p,3,\nEU,-4,,5.5,,6,e\n:,not available",
    "across, names last": "2019-11,2019-12,2020-01,geo\n1.5,2.25,3,US\n-4,5.5,6,EU",
    "across, provisional": "geo,2019.11 r,2019.12/p,2020.01 [P]\nUS,1.5,2.25,3\nEU,-4,5.5,6",
    "across, date of release": "1 May 2020,2019-11,2019-12,2020-01\nUS,1.5,2.25,3\nEU,-4,5.5,6",
    "date before the measure": "geo,Nov 2019 GDP,Dec 2019 GDP,Jan 2020 GDP\n"
    "US,1.5,2.25,3\nEU,-4,5.5,6",
    "months as numbers beside the dates": "m,date,US,EU\n"
    + re.sub(r"(?m)^(\d{4})-(\d\d)", r"\1\2,\1-\2", BODY),
    "eurostat": "freq,geo\\TIME_PERIOD\t2020M01 \t2019M12 \t2019M11 \n"
    "M,US\t3 p\t2.25 \t1.5 \nM,EU\t6 bd\t5.5 \t-4 \n",
    "long": "country,code,date,x\n"
    + "".join(
        f"{k},{k}A,{d},{x}\n" for k, xs in PAIR.items() for d, x in zip(MONTHS, xs, strict=True)
    ),
    "sdmx": "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,UNIT_MULT\n"
    + "".join(
        f"F(1.0),05/12/25 11:00:00,{k},{d[:7]},{x},{'p' if x > 2 else 'e'},0\n"
        for k, xs in PAIR.items()
        for d, x in zip(MONTHS, xs, strict=True)
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_one_table_give_one_frame(read, form):
    check(read(SAME[form]), MONTHS, PAIR)


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        ("2019/11/1|2019/12/1|2020/1/1", MONTHS),
        ("2019-11-01T00:00:00Z|2019-12-01 00:00:00+01:00|2020-01-01 12:00 AM", MONTHS),
        ("11/1/2019|12/1/2019|1/1/2020", MONTHS),
        ("01.11.2019|01.12.2019|01.01.2020", MONTHS),
        ("2019M11|2019m12|2020-M01", MONTHS),
        ("201911|201912|202001", MONTHS),
        ("2019:11|2019:12|2020:01", MONTHS),
        ("11/2019|12/2019|1/2020", MONTHS),
        ("Nov 2019|December 2019|2020 JAN", MONTHS),
        ("nov. 2019|Dez 2019|enero de 2020", MONTHS),
        ("2019年11月|2019年12月|２０２０年１月", MONTHS),
        ("2019Q3|2019-Q4|Q1 2020", QUARTERS),
        ("2019-T3|4Q2019|2020:q1", QUARTERS),
        ("3.º trimestre de 2019|4° trim 2019|1st quarter of 2020", QUARTERS),
        ("2019Q3|2019Q4/r2|2020Q1 (p1)", QUARTERS),
        ("2019年7-9月期|2019年10-12月期|2020年1-3月期", QUARTERS),
        ("2019:3|2019:4|2020:1", QUARTERS),
        ("20193|20194|20201", QUARTERS),
        ("2018|2019|2020", YEARS),
        ("2018|2019 (r)|2020*", YEARS),
        ("2019-S1|2019-S2|2020H1", ["2019-01-01", "2019-07-01", "2020-01-01"]),
        ("2020-W01|2020-W02|2020W03", ["2019-12-30", "2020-01-06", "2020-01-13"]),
        ("02/01/2020|13/01/2020|03/02/2020", DAYS),
        ("1/2/2020|1/13/2020|2/3/2020", DAYS),
        ("20200102|20200113|20200203", DAYS),
        ("02jan2020|Monday, January 13, 2020|3rd Feb 2020", DAYS),
    ],
)
def test_spellings_of_dates(read, cells, dates):
    check(read(dated(cells)), dates, {"x": [0, 1, 2]})


@pytest.mark.parametrize(
    ("cells", "dates", "message"),
    [
        ("Nov-19|Dec-19|Jan-20", MONTHS, "two digits"),
        ("1/1/65|1/1/95|1/1/20", ["1965-01-01", "1995-01-01", "2020-01-01"], "two digits"),
        ("43770|43800|43831", MONTHS, "as Excel does"),
    ],
)
def test_assumed_dates_come_with_a_warning(read, cells, dates, message):
    with pytest.warns(DataWarning, match=message):
        check(read(dated(cells)), dates, {"x": [0, 1, 2]})


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1.234,5|2.000|-0,5", [1234.5, 2000, -0.5]),
        ("1,234.5|2,000|12,34,567", [1234.5, 2000, 1234567]),
        ("1\u202f234,5|1 000|1'000", [1234.5, 1000, 1000]),
        ("\u22121.5|(2.5)|+1E-3", [-1.5, -2.5, 0.001]),
        ("1.5-|-|2-", [-1.5, NAN, -2]),
        ("1.5%|2 %|0", [1.5, 2, 0]),
        ("$1.5|-$2|3 €", [1.5, -2, 3]),
        ("1.5 p|2(r)|3*", [1.5, 2, 3]),
        (".|#N/A|1", [NAN, NAN, 1]),
        ("950|1.5K|63.18M", [950, 1500, 63_180_000]),
        ("|:|0.30000000000000004", [NAN, NAN, 0.1 + 0.2]),
    ],
)
def test_spellings_of_numbers(read, cells, values):
    check(read(valued(cells)), MONTHS, {"x": values})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dated("01/02/2020|01/03/2020|01/04/2020"), "line 2: '01/02/2020'.*dayfirst=True"),
        (dated("01/07/2018|01/07/2019|01/07/2020"), "dayfirst=True"),
        (dated("13/01/2020|14/01/2020|01/15/2020"), "line 4: '01/15/2020'.*day first"),
        (dated("2020-01-01|2020-02-30"), "line 3: '2020-02-30' is not a date"),
        (dated("2020Q4|2020Q5"), "line 3: '2020Q5'"),
        (dated("2020-01|2020-02|2020-03-15"), "line 4: '2020-03-15' is a day"),
        (dated("2000.0|2000.1|2000.2|2000.3"), "decimal year"),
        (",,2019,,,,2020\n,Q1,Q2,Q3,Q4,Q1,Q2\nUS,1,2,3,4,5,6", "line 1: the years do not stand"),
        (dated("2020 Jan|Dec|Nov|2019 Oct"), "line 3: 'Dec' is not a date"),
        (dated("2000-01|2001-02|2002-03"), "fiscal years"),
        (dated("15-01-01|15-01-02|15-01-03|15-01-13"), "begin or end with its year"),
        (dated("2020-11-01|2020-12-01|13/01/2020|14/01/2020"), "line 4.*swapped"),
        (dated("2020-01|2020-02|2020-01"), "line 4.*'2020-01' again, after line 2"),
        (dated("2000.00|2000.25|2000.50"), "no date"),
        (CLEAN.replace("2019-11-01", "2019-11-O1"), "line 2: '2019-11-O1' is not a date"),
        (CLEAN.replace("2019-12-01", "soon"), "line 3: 'soon' is not a date"),
        (CLEAN.replace("2020-01-01", "2020-01-0l"), "line 4: '2020-01-0l' is not a date"),
        (CLEAN.replace("2020-01-01", "#####"), "line 4: '#####' is not a date"),
        (CLEAN.replace("2020-01-01", ""), "line 4: the date is missing"),
        (CLEAN.replace("2019-11-01", ""), "line 2: the date is missing"),
        (CLEAN + "2020-02-01;1;2\n", "line 5"),
        (CLEAN.replace("2.25", "2,25"), "line 3: there are 4 cells"),
        (CLEAN.replace("2.25,5.5", "2,25,"), "line 3: there are 4 cells"),
        (CLEAN.replace(",2.25", ',"2.25'), "line 3.*quotation mark"),
        (CLEAN.replace(",2.25", "").replace(",", " "), "line 3.*absent"),
        ("date,US,\n2019-11,1,5\n2019-12,2,25", "line 2: there are 3 cells"),
        (CLEAN.replace("EU", "US"), "two series are called 'US'"),
        (valued("1|about 2|3"), "line 3: 'about 2' in 'x'.*na_values=.*columns="),
        (valued("x|2|3"), "line 2: 'x' in 'x'"),
        (valued("1|####|3"), "line 3: '####'"),
        (valued("1|-999|3"), r"line 3: '-999' in 'x'.*na_values=\['-999'\].*na_values=\[\]"),
        (valued("1|-9999.9|3"), "line 3: '-9999.9' in 'x' is far below"),
        (CLEAN.replace("US", "US\0"), "without zero bytes"),
        (CLEAN.replace("US", "US\0\0"), "without zero bytes"),
        (valued("250|-999|29000"), "line 3: '-999' in 'x' is far below"),
        ("date,x,realtime_start\n2019,1,2020-02-01\n2019,2,2020-03-01", "read_vintages"),
        (valued("1|inf|3"), "line 3: 'inf'"),
        (valued("1|1e999|3"), "line 3: '1e999'"),
        (valued("1|2.5¹|3"), "line 3"),
        (valued("1|2 3|3"), "line 3"),
        (valued("1.5|2,5|3.5"), "line 3: '2,5'.*decimal comma"),
        (valued("1.234|2.345|3"), "line 2: '1.234'.*decimal='.' for 1.234 or decimal=',' for 1234"),
        (valued("1,234|2,345|3", ","), "decimal="),
        (valued("5%|0.05|4%"), "line 3.*percent"),
        (valued("1.1|1.2B|1.3"), "line 3: '1.2B' in 'x'"),
        (valued("1M|3M|6M"), "line 2: '1M' in 'x'"),
        ("start,end,x\n2019-11,2020-03,1\n2019-12,2020-05,2", "date_column="),
        ("geo,2019-11,2019-l2,2020-01\nUS,1,2,3", "line 1: '2019-l2'"),
        ("geo,2019-l1,2019-12,2020-01\nUS,1,2,3", "line 1: '2019-l1'"),
        ("geo,2019-11,2019-12\nUS,1,2,3", "line 2: '3' has no date"),
        ("geo,2019-11,2019-12\nUS,1,x", "line 2: 'x' in 'US'"),
        ("US,EU\n1995,2001\n1870,2030\n2100,1999", "no date"),
        (CLEAN.replace("2020-01-01", "*2020-01"), "line 4"),
        ("date,a,date,b\n2019-11,1,2020-01,4\n2019-12,2,,\n2020-01,3,,", "line 2.*side by side"),
        (HEAD, "no rows of data"),
        ("geo,2019-11,2019-12", "no values below"),
        ("", "is empty"),
        ("<!DOCTYPE html><p>Not found</p>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls workbook"),
        (bytes(range(256)), "neither text"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
    ],
)
def test_doubtful_files_are_refused(read, content, message):
    with pytest.raises(ValueError, match=f"data.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "latest,1,2", "line 5: the row 'latest'"),
        (CLEAN.replace(",6", ""), "line 4: there are 2 cells"),
        (CLEAN.replace("-4", "-999").replace("5.5", "-700"), "line 2: '-999'.*na_values"),
        (CLEAN.replace("EU", "").replace(",", ";"), "'column 3'"),
        ("date,US,war\n2019-11,1.5,TRUE\n2019-12,2.25,FALSE\n2020-01,3,TRUE", "'war' is left out"),
        (CLEAN.replace("EU", "Côte").encode("cp1252"), "'Côte'.*encoding="),
    ],
)
def test_assumptions_are_announced_at_the_callers_line(read, content, message):
    with pytest.warns(DataWarning, match=message) as caught:
        assert list(read(content)["US"]) == PAIR["US"]
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (BODY, ["column 2", "column 3"]),
        (",0,1\n" + BODY, ["0", "1"]),
        ("date,2019,2020\n" + BODY, ["2019", "2020"]),
        ("date,NA,ND\n" + BODY, ["NA", "ND"]),
        (",US,EU\ndate,IP,IP\n" + BODY, ["US, IP", "EU, IP"]),
        ("Libellé,Blé,Orge\nidBank,0105,0106\nPériode,,\n" + BODY, ["Blé", "Orge"]),
        ("Source,FRED,OECD\nUnits,a,b\nwhen,US,EU\n" + BODY, ["US", "EU"]),
        ('date,"real\noutput","a, b"\n' + BODY, ["real output", "a, b"]),
        ("date,GDP 2015,GDP 2020\n" + BODY, ["GDP 2015", "GDP 2020"]),
        ("kod,a,b\nenhet,kr,kr\nfrekvens,M,M\n" + BODY, ["a, M", "b, M"]),
        ("date,Notes,Year\n" + BODY, ["Notes", "Year"]),
    ],
)
def test_names(read, content, names):
    check(read(content), MONTHS, dict(zip(names, PAIR.values(), strict=True)))


def test_only_empty_rows_at_the_end_are_dropped(read):
    frame = read(HEAD + "2019-11,,\n2019-12,1,\n2020-01,,")
    check(frame, MONTHS[:2], {"US": [NAN, 1], "EU": NAN})


def test_years_across(read):
    text = "Updated,2024-01-01\n\nName,Code,2018,2019,2020,\nChad,TCD,1,,3,\nTotal,WLD,4,5,6,"
    check(read(text), YEARS, {"Chad": [1, NAN, 3], "Total": [4, 5, 6]})


def test_values_that_look_like_years_are_not_dates(read):
    text = "t,a,b\n2018,2001,2002\n2019,2002,2003\n2020,2003,2004"
    check(read(text), YEARS, {"a": [2001, 2002, 2003], "b": [2002, 2003, 2004]})


def test_a_year_to_a_row(read):
    with pytest.warns(DataWarning, match="'Annual'"):
        frame = read("Year,Q1,Q2,Q3,Q4,Annual\n2019,1,2,3,4,9\n2020,5,6,,,")
    assert list(frame.index) == list(pd.date_range("2019", periods=6, freq="QS"))
    np.testing.assert_array_equal(frame["data"], [1, 2, 3, 4, 5, 6])


def test_money_aggregates_are_not_months(read):
    assert list(read("year,M1,M2,M3,M4\n2018,1,2,3,4\n2019,5,6,7,8")) == ["M1", "M2", "M3", "M4"]
    frame = read("year,kind,x\n2018,M1,1\n2018,M2,2\n2019,M1,3\n2019,M2,4")
    check(frame, YEARS[:2], {"M1": [1, 3], "M2": [2, 4]})


def test_long_series_that_share_no_date_stay_apart(read):
    text = "country,date,x\nUS,2019-11,1\nUS,2019-12,2\nEU,2020-01,3"
    check(read(text), MONTHS, {"US": [1, 2, NAN], "EU": [NAN, NAN, 3]})


def test_panel_with_several_variables(read):
    frame = read("id,year,y,c\n1,2018,1,2\n1,2019,3,4\n2,2018,5,6\n2,2019,7,8")
    check(frame, YEARS[:2], {"1, y": [1, 3], "1, c": [2, 4], "2, y": [5, 7], "2, c": [6, 8]})


def test_a_labels_code_is_no_series(read):
    rows = [f"{d},{10 + len(k)},{k},{len(k)}," for k in ("Uri", "Bern") for d in MONTHS]
    text = "\n".join(["Datum,Nr,Kanton,Index,Anm", *rows])
    check(read(text), MONTHS, {"Uri": [3] * 3, "Bern": [4] * 3})
    check(read(text, columns="14"), MONTHS, {"14": [4] * 3})


def test_a_repeated_date_is_not_taken_for_a_long_table(read):
    text = "date,x,by\n2019-11,1,ann\n2019-12,2,ann\n2020-01,3,ann\n2020-01,4,bob\n2020-02,5,ann"
    with pytest.raises(ValueError, match="line 5.*again"):
        read(text)


def test_columns_picks_one_frequency_of_a_long_file(read):
    text = "freq,TIME_PERIOD,OBS_VALUE\nA,2018,1\nA,2019,2\nM,2019-11,3\nM,2019-12,4"
    check(read(text, columns="M"), MONTHS[:2], {"M": [3, 4]})


def test_columns_orders_renames_and_skips_faults(read):
    assert list(read(CLEAN, columns=["EU", "US"])) == ["EU", "US"]
    check(read(CLEAN.replace("5.5", "?"), columns={"US": "a"}), MONTHS, {"a": PAIR["US"]})
    with pytest.raises(ValueError, match="'UK'.*There are 'US', 'EU'"):
        read(CLEAN, columns="UK")


def test_arguments_settle_what_the_file_leaves_open(read):
    text = dated("01/02/2020|01/03/2020")
    check(read(text, dayfirst=True), ["2020-02-01", "2020-03-01"], {"x": [0, 1]})
    check(read(text, dayfirst=False), ["2020-01-02", "2020-01-03"], {"x": [0, 1]})
    check(read(valued("1.234|2|3"), decimal=","), MONTHS, {"x": [1234, 2, 3]})
    check(read(valued("1.234|2|3"), decimal="."), MONTHS, {"x": [1.234, 2, 3]})
    check(read(valued("x|-999.0|3"), na_values=["x", -999]), MONTHS, {"x": [NAN, NAN, 3]})
    check(read(valued("1|-999|3"), na_values=[]), MONTHS, {"x": [1, -999, 3]})
    text = "start,end,x\n2018-01,2019-11,1\n2018-02,2019-12,2"
    check(read(text, date_column="end"), MONTHS[:2], {"x": [1, 2]})
    assert list(read(CLEAN.replace("EU", "Łódź").encode("cp1250"), encoding="cp1250"))[1] == "Łódź"


def test_another_column_settles_the_decimal_mark(read):
    check(read("date;a;b\n2019-11;1.234;0,5"), MONTHS[:1], {"a": [1234], "b": [0.5]})


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (dated("13/01/2020"), {"dayfirst": False}, "dayfirst=False"),
        (CLEAN, {"decimal": ","}, "'1.5'.*decimal=','"),
        (CLEAN, {"date_column": "day"}, "'date', 'US', 'EU'"),
        (CLEAN, {"date_column": "US"}, "'1.5' is not a date"),
        (b"date,x\n2020,\xe9", {"encoding": "utf-8"}, "line 2.*encoding="),
        (CLEAN, {"max_bytes": len(CLEAN) - 1}, "max_bytes="),
        (gzip.compress(b"\n" * 10**5), {"max_bytes": 1000}, "unpacks to.*max_bytes="),
    ],
)
def test_arguments_that_the_file_contradicts(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("columns", []),
        ("columns", [0]),
        ("columns", ["US", "US"]),
        ("date_column", 0),
        ("dayfirst", "yes"),
        ("decimal", ";"),
        ("na_values", {"US": "x"}),
        ("encoding", "ansi-ish"),
        ("sheet", -1),
        ("table", -1),
        ("frequency", "often"),
        ("transform", "log"),
        ("max_bytes", 0),
    ],
)
def test_bad_arguments_are_named(read, name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        read(CLEAN, **{name: value})


def test_bad_paths(tmp_path):
    for path, kind, message in [
        ("https://example.invalid/a.csv", ValueError, "URL"),
        ([], ValueError, "empty"),
        (3, TypeError, "file name"),
        (tmp_path, IsADirectoryError, "folder"),
        (tmp_path / "absent.csv", FileNotFoundError, "absent.csv"),
    ]:
        with pytest.raises(kind, match=message):
            read_series(path)


def test_a_file_past_the_default_limit_is_refused(tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(ValueError, match="50,000,001 bytes.*max_bytes="):
        read_series(tmp_path / "big.csv")


STACKED = {
    "down": "date,x\n2019,9\n2019 Q3,7\n2019 Q4,8\n2019 NOV,1\n2019 DEC,2\n2018,6",
    "across": "geo,2018,2019-Q3,2019-11,2019-12,2019-Q4,2019\nx,6,7,1,2,8,9",
    "two rows": ",2018,2019,,,,\n,Year,Q3,Nov,Dec,Q4,Year\nx,6,7,1,2,8,9",
    "year and period": "year,period,x\n2018,M13,6\n2019,Q03,7\n2019,Q04,8\n2019,M11,1\n"
    "2019,M12,2\n2019,Annual,9",
}


@pytest.mark.parametrize("form", STACKED)
def test_stacked_frequencies(read, form):
    with pytest.warns(DataWarning, match="monthly values are read.*frequency="):
        check(read(STACKED[form]), MONTHS[:2], {"x": [1, 2]})
    check(read(STACKED[form], frequency="monthly"), MONTHS[:2], {"x": [1, 2]})
    check(read(STACKED[form], frequency="quarterly"), QUARTERS[:2], {"x": [7, 8]})
    check(read(STACKED[form], frequency="annual"), YEARS[:2], {"x": [6, 9]})
    with pytest.raises(ValueError, match="no weekly rows"):
        read(STACKED[form], frequency="weekly")


def test_a_series_of_another_frequency_never_goes_quietly(read):
    text = "date,a,b\n2018,1,2\n2019,3,4\n2019-11,5,\n2019-12,6,"
    with pytest.warns(DataWarning, match="all of 'b'"):
        assert list(read(text)) == ["a"]
    check(read(text, columns="b"), YEARS[:2], {"b": [2, 4]})
    with pytest.raises(ValueError, match="no monthly values of 'b'"):
        read(text, columns=["a", "b"])
    with pytest.raises(ValueError, match="is monthly, not annual.*resample"):
        read(CLEAN, frequency="annual")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("date,x\n2018,1\n2019,2\ndate,y\n2019,3\n2020,4", "y"),
        ("Weighted\n,x\n2018-01,1\n2019-01,2\n\nEqual\n,x\n2019-01,3\n2020-01,4", "x"),
        ("geo,2018,2019\nx,1,2\n\ngeo,2019,2020\ny,3,4", "y"),
    ],
)
def test_a_second_table(read, text, name):
    with pytest.warns(DataWarning, match="first of 2.*table=1"):
        check(read(text), YEARS[:2], {"x": [1, 2]})
    check(read(text, table=0), YEARS[:2], {"x": [1, 2]})
    check(read(text, table=1), YEARS[1:], {name: [3, 4]})
    with pytest.raises(ValueError, match="no table=2"):
        read(text, table=2)


@pytest.mark.parametrize(
    "text",
    [
        "Title,Output,Prices\nCDID,AB1,AB2\nUnit,Index,Index\n2018,1,3\n2019,2,4",
        "date,Output (AB1),Prices (AB2),Unit (Index),Base (Index)\n2018,1,3,0,0\n2019,2,4,0,0",
        "name,code,unit,2018,2019\nOutput,AB1,Index,1,2\nPrices,AB2,Index,3,4",
        "name,code,unit,year,value\nOutput,AB1,Index,2018,1\nOutput,AB1,Index,2019,2\n"
        "Prices,AB2,Index,2018,3\nPrices,AB2,Index,2019,4",
    ],
)
def test_columns_takes_the_publishers_code(read, text):
    check(read(text, columns={"AB2": "p", "AB1": "y"}), YEARS[:2], {"p": [3, 4], "y": [1, 2]})
    with pytest.raises(ValueError, match="'Index', which fits several"):
        read(text, columns="Index")


def test_numbered_lines_tell_namesakes_apart(read):
    text = "Line,,2018,2019\n1,Exports,1,2\n2,Goods,3,4\n3,Goods,5,6"
    assert list(read(text)) == ["Exports", "Goods, line 2", "Goods, line 3"]
    check(read(text, columns="3"), YEARS[:2], {"3": [5, 6]})


def test_transform_codes(read):
    rows = "".join(f"{date}{f',{x}' * 7}\n" for date, x in zip(MONTHS, (1, 2, 6), strict=True))
    text = f"sasdate,a,b,c,d,e,f,g\nTransform:,1,2,3,4,5,6,7\n{rows}"
    assert read(text, columns={"e": "IP"}).attrs == {"transform_codes": {"IP": 5}}
    expected = [6, 4, 3, np.log(6), np.log(3), np.log(3 / 2), 1]
    np.testing.assert_allclose(read(text, transform=True).iloc[-1], expected)
    with pytest.raises(ValueError, match="'d' is -2 at 2019-12-01"):
        read(text.replace(",2" * 7, ",-2" * 7), transform=True)
    with pytest.raises(ValueError, match="'US' has none"):
        read(CLEAN, transform=True)


def test_transform_codes_say_which_series_are_levels(read):
    values = np.random.default_rng(0).uniform(1, 2, (24, 2))
    frame = pd.DataFrame(values, pd.date_range("2019", periods=24, freq="MS"))
    text = f"sasdate,spread,IP\nTransform:,1,5\n{frame.to_csv(header=False)}"
    found = read(text, transform=True, columns={"IP": "y", "spread": "s"})
    assert list(found) == ["y", "s"] and list(stated_kinds(found)) == ["change", "level"]


def test_only_a_row_out_of_step_is_a_live_quote(read):
    weeks = [f"{date:%Y-%m-%d}" for date in pd.date_range("2020-01-06", periods=8, freq="W-MON")]
    with pytest.warns(DataWarning, match="last row, 2020-02-27.*weekly"):
        assert len(read(dated("|".join([*weeks, "2020-02-27"])))) == 8
    assert len(read(dated("|".join([*weeks, "2020-03-16"])))) == 9


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "big5", "euc_jp", "cp1251"])
@pytest.mark.parametrize("dates", [MONTHS, ["2019年11月", "2019年12月", "2020年1月"]])
def test_other_scripts_are_refused_until_their_code_page_is_named(read, encoding, dates):
    name, dates = ("Выпуск", MONTHS) if encoding == "cp1251" else ("工業指標", dates)
    content = f"date,{name}\n{dates[0]},1\n{dates[1]},2\n{dates[2]},3".encode(encoding)
    with pytest.raises(ValueError, match="encoding="):
        read(content)
    check(read(content, encoding=encoding), MONTHS, {name: [1, 2, 3]})


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["Größe", "Por Año", "GDP_US$", "Variação €/m²"])
@pytest.mark.parametrize("cell", ["1234,5", "1\xa0234,5 €"])
def test_names_among_digits_are_not_garbled(read, encoding, name, cell):
    text = f"Jahr;{name}\n" + "".join(f"{year};{cell}\n" for year in range(1950, 2020))
    guessed = encoding == "cp1252" and not name.isascii()
    with pytest.warns(DataWarning, match="encoding=") if guessed else nullcontext():
        assert read(text.encode(encoding)).to_dict("list") == {name: [1234.5] * 70}


@pytest.mark.parametrize("cell", ["#DIV/0!", "#WERT!", "#¡VALOR!", "#ЗНАЧ!", "Err:502"])
def test_a_spreadsheets_error_is_a_gap(read, cell):
    with pytest.warns(DataWarning, match=f"line 3: '{cell}' in 'x'.*missing"):
        check(read(valued(f"1|{cell}|3")), MONTHS, {"x": [1, NAN, 3]})


@pytest.mark.parametrize("label", ["PERÚ", "Perú.", "Ｐｅｒú", "Peru\u0301"])
def test_a_label_typed_another_way_splits_no_series(read, label):
    rows = zip([label, "Perú", "Perú", *["EU"] * 3], MONTHS * 2, range(6), strict=True)
    text = "country,date,x\n" + "".join(f"{k},{date},{x}\n" for k, date, x in rows)
    same = "\u0301" in label
    with nullcontext() if same else pytest.warns(DataWarning, match="line 2.*read as 'Perú'"):
        frame = read(text)
    check(frame, MONTHS, {"Perú": [0, 1, 2], "EU": [3, 4, 5]})


def test_labels_that_differ_in_case_and_share_dates_stay_apart(read):
    text = "variable,date,x\nY,2018,1\ny,2018,2\nY,2019,3\ny,2019,4"
    check(read(text), YEARS[:2], {"Y": [1, 3], "y": [2, 4]})


def test_a_real_time_period_is_no_series(read):
    rows = "".join(f"{year},{k},2021-03-04,\n" for k, year in enumerate(YEARS))
    header = "period_start_date,GDP,realtime_start_date,realtime_end_date\n"
    check(read(header + rows), YEARS, {"GDP": [0, 1, 2]})


def test_months_above_quarters_written_as_ranges_of_months(read):
    text = dated("2019年11月|2019年12月|2020年1月|2019年7-9月期|2019年10-12月期|2020年1-3月期")
    with pytest.warns(DataWarning, match="monthly values are read"):
        check(read(text), MONTHS, {"x": [0, 1, 2]})
    check(read(text, frequency="quarterly"), QUARTERS, {"x": [3, 4, 5]})


def test_frames_are_read_as_their_files_would_be():
    wide = pd.DataFrame(PAIR, pd.PeriodIndex(MONTHS, freq="M"))
    long = wide.rename_axis("date").reset_index().melt("date", var_name="country")
    for source in (wide, wide.T, long, [wide["US"], wide[["EU"]]]):
        check(read_series(source), MONTHS, PAIR)


def test_codes_are_not_early_years(read):
    text = "code,2018,2019\n1001,1,2\n1002,3,4\n1003,5,6"
    check(read(text), YEARS[:2], {"1001": [1, 2], "1002": [3, 4], "1003": [5, 6]})
    with pytest.raises(ValueError, match="no date"):
        read("gdp,x\n1200,1\n1201,2\n1202,3")


@pytest.mark.parametrize("form", ["{y}/0{p}", "{y}-0{p}", "{y}0{p}", "0{p}/{y}", "{y}.0{p}"])
def test_periods_that_stop_at_04_every_year_are_quarters(read, form):
    quarters = pd.date_range("2018-07", periods=7, freq="QS")
    with pytest.warns(DataWarning, match="is read as a quarter"):
        frame = read(dated("|".join(form.format(y=q.year, p=q.quarter) for q in quarters)))
    assert list(frame.index) == list(quarters)


@pytest.mark.parametrize(
    "cells",
    [
        "2019-04|2020-01",
        "2019-01|2019-02|2019-03|2019-04",
        "2019M01|2019M02|2019M03|2019M04|2020M01",
    ],
)
def test_other_early_months_stay_months(read, cells):
    assert list(read(dated(cells)).index.month) == [int(cell[-1]) for cell in cells.split("|")]


@pytest.mark.parametrize(
    "text",
    [
        ",a,,,b,,\n,2018,2019,2020,2018,2019,2020\nUS,1,2,3,4,5,6",
        ",2018,2018,2019,2019,2020,2020\n,a,b,a,b,a,b\nUS,1,4,2,5,3,6",
        "geo,a 2018,a 2019,a 2020,b 2018,b 2019,b 2020\nUS,1,2,3,4,5,6",
    ],
)
def test_dates_repeated_for_each_measure(read, text):
    check(read(text), YEARS, {"US, a": [1, 2, 3], "US, b": [4, 5, 6]})


def test_a_coarser_series_keeps_only_its_own_rows(read):
    months = pd.date_range("2019", periods=12, freq="MS")
    text = "date,m,q\n" + "".join(f"{d:%Y-%m},1,{'2' * (d.month % 3 == 1)}\n" for d in months)
    assert list(read(text, columns="q").index) == list(months[::3])
    assert len(read(text, columns="q", frequency="quarterly")) == 4
    assert len(read(text, columns="q", frequency="monthly")) == 10 and len(read(text)) == 12
