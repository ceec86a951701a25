"""Small made-up files in the shapes of publishers' downloads give the recorded results."""

import json
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR, growth, read_series, read_vintages
from bpvar._dates.spacing import frequency_name, is_business, step_of

FOLDER = Path(__file__).parent / "publishers"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
WARNINGS = {
    "stacked_year_quarter_month.csv": "monthly values are read.*annual and quarterly.*frequency=",
    "monthly_then_annual_table.csv": "monthly values are read.*annual",
    "period_m13.txt": "monthly values are read.*annual",
    "months_then_quarter_ranges.csv": "monthly values are read.*quarterly",
    "header_renamed_between_releases.zip": "'Bereinigt', 'Faehren-Index' in turn",
    "monthly_plus_live_row.csv": "the last row, 2023-06-23",
    "quarters_numbered_01_to_04.csv": "'2016/01' is read as a quarter",
    "numeric_metadata_rows.xlsx": "'.NT' has numbers but no date.*'.DEC_PREC'.*'.GEO'",
    "quarters_with_running_totals.xlsx": "'6 Meses' is not.*'9 Meses' is not.*annual ones",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_right_result(case):
    path, right = FOLDER / case["file"], case["right"]
    if isinstance(right, str):
        with pytest.raises(ValueError, match="row 3.*formulas were never calculated"):
            read_series(path)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if case.get("reader") == "read_vintages":
            vintages = read_vintages(path, **case["arguments"])
            dates = [f"{date:%Y-%m-%d}" for date in vintages]
            assert (len(dates), dates[0]) == (right["n_vintages"], right["first_vintage"])
            assert dates[-1] == right["last_vintage"]
            for frame in vintages.values():
                assert growth(frame).iloc[1:].notna().all(axis=None)
        else:
            frame = read_series(path, **case["arguments"])
    assert re.search(WARNINGS.get(path.name, "^$"), " ".join(str(w.message) for w in caught))
    assert list(frame) == right.get("columns", list(frame)[: right.get("n_columns")])
    assert len(frame) == right["n_rows"]
    assert str(frame.index[0]).startswith(right["first_date"])
    assert str(frame.index[-1]).startswith(right["last_date"])
    assert (
        "business " * is_business(step_of(frame.index)) + frequency_name(frame.index)
        == right["frequency"]
    )
    assert frame.iloc[0].tolist() == right["first_values"]
    assert frame.iloc[-1].tolist() == right["last_values"]
    assert frame.notna().all(axis=None) and len(growth(frame.abs())) == len(frame)


def test_quarters_written_as_ranges_of_months():
    frame = read_series(FOLDER / "months_then_quarter_ranges.csv", frequency="quarterly")
    assert list(frame.index) == list(pd.date_range("2018", periods=6, freq="QS"))
    assert frame.iloc[:, 0].tolist() == [1.41, 1.43, 1.44, 1.46, 1.48, 1.51]


def forecast_dates(rates, steps):
    return short_fit(BPDDPVAR(rates, 1), draws=10, burn=10).forecast(steps).index


def test_the_forecast_follows_the_last_published_month():
    rates = growth(read_series(FOLDER / "unpublished_months_padded.csv"))
    assert forecast_dates(rates, 1)[0] == pd.Timestamp("2023-07-01")


def test_padded_weekends_lose_no_monday_and_get_no_forecast():
    rates = growth(read_series(FOLDER / "weekends_padded.csv"))
    assert len(rates.dropna()) == 27 and (rates.dropna().index.day_of_week == 0).sum() == 5
    assert list(forecast_dates(rates, 5).day_of_week) == [3, 4, 0, 1, 2]


def test_the_values_beside_uncalculated_formulas_can_be_read():
    assert read_series(FOLDER / "uncalculated_formulas.xlsx", columns="level").sum().item() == 615
