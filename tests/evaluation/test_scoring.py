"""The scorecard, against arithmetic and against outside formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import mannwhitneyu

import bpvar
from bpvar import datasets

MONTHS = pd.period_range("1988-01", "2012-12", freq="M")
NBER = datasets.recession_indicator(MONTHS)


def scorecard(probability, turning_points="NBER", **options):
    return bpvar.scorecard(probability, turning_points, **options)


def calls(*spans):
    p = pd.Series(0.1, MONTHS, name="p")
    for first, last in spans:
        p.loc[first:last] = 0.8
    return p


def test_scores_are_the_textbook_ones():
    p = (0.3 * NBER + 0.7 * np.random.default_rng(0).random(len(NBER))).round(1)
    row = scorecard(p).summary().iloc[0]
    brier = np.mean((p - NBER) ** 2)
    auroc = mannwhitneyu(p[NBER], p[~NBER]).statistic / NBER.sum() / (~NBER).sum()
    expected = [brier, 1 - brier / NBER.var(ddof=0), auroc, 300]
    assert_allclose(row[["brier", "skill", "auroc", "nobs"]], expected)


def test_the_truth_is_perfect_and_the_best_constant_has_no_skill():
    summary = scorecard(pd.DataFrame({"truth": NBER, "constant": NBER.mean()})).summary()
    assert_allclose(summary.loc["truth"], [0, 1, 1, 3, 0, 0, 0, 0, 300])
    assert_allclose(summary.loc["constant"].iloc[1:6], [0, 0.5, 3, 3, 0], atol=1e-12)


def test_turning_points_misses_and_false_alarms():
    spans = [("1990-10", "1991-02"), ("1995-03", "1995-05"), ("2007-12", "2008-03")]
    card = scorecard(calls(*spans, ("2008-06", "2009-09")))
    table = card.episodes()
    assert table["outcome"].tolist() == ["found", "false alarm", "missed", "found"]
    assert_allclose(table["peak_error"], [2, np.nan, np.nan, -1])
    assert_allclose(table["trough_error"], [-1, np.nan, np.nan, 3])
    assert_allclose(table["highest"], [0.8, 0.8, 0.1, 0.8])
    assert list(map(str, table.iloc[3, 1:5])) == ["2007-12", "2009-06", "2007-11", "2009-09"]
    assert_allclose(card.summary().iloc[0, 3:8], [3, 1, 1, 1.5, 2])
    assert scorecard(calls(*spans), threshold=0.9).summary()["missed"].item() == 3
    assert repr(card).startswith("<Scorecard against NBER: 1988-01 to 2012-12, skill of p 0.")


def test_a_turning_point_beyond_the_sample_has_no_error():
    table = scorecard(NBER, start="1990-10", end="2008").episodes()
    assert_allclose(table[["peak_error", "trough_error"]], [[np.nan, 0], [0, 0], [0, np.nan]])
    assert table["peak"].isna().tolist() == [True, False, False]


def test_gaps_are_unscored_and_do_not_split_a_call():
    p = calls(("1995-01", "1995-09"))
    p.loc["1995-04"] = p.loc[:"1991-12"] = np.nan
    row = scorecard(p).summary().iloc[0]
    assert row[["recessions", "false_alarms", "nobs"]].tolist() == [2, 1, 251]
    p.loc["2001"] = np.nan  # nothing was said of that recession, so it was not missed
    assert scorecard(p).summary()["missed"].item() == 1


def test_without_a_recession_there_is_no_skill():
    card = scorecard(calls(), start="1992", end="1999")
    assert card.episodes().empty
    assert card.summary().iloc[0, :3].isna().tolist() == [False, True, True]


def test_chronologies_in_any_form():
    p = calls(("2008-03", "2009-04"))
    expected = scorecard(p).summary()
    for form in (datasets.load_nber(), NBER, NBER.to_timestamp(), NBER.to_numpy(), {"p": NBER}):
        assert_frame_equal(scorecard(p, form).summary(), expected, check_names=False)
    undated = scorecard(p.to_numpy(), NBER.to_numpy())
    assert_allclose(undated.summary(), expected)
    assert undated.episodes()["peak"].tolist() == [30, 158, 239]
    assert scorecard(p, NBER["2000":]).summary()["nobs"].item() == 156
    both = pd.DataFrame(
        {"US": NBER, "EU": datasets.recession_indicator(MONTHS, datasets.load_cepr())}
    )
    own = scorecard(both, {"US": datasets.load_nber(), "EU": datasets.load_cepr()})
    assert own.summary()["skill"].tolist() == [1, 1]


def test_the_output_names_the_chronology():
    own = pd.DataFrame({"peak": ["2005-03"], "trough": ["2005-09"]})
    for points, name in [("cepr", "CEPR"), (datasets.load_nber(), "NBER"), (own, "given dates")]:
        card = scorecard(calls(), points)
        assert card.chronology == name and name in repr(card)
        assert f"against {name}" in str(card.summary()) and name in str(card.episodes())


def test_dates_follow_the_rule_of_the_cycle_and_every_forecast_is_a_warning():
    p = calls(("1995-03", "1995-03"), ("1997-01", "1997-04"), ("1997-07", "1997-09"))
    assert [scorecard(p, horizon=h).summary()["false_alarms"].item() for h in (0, 1)] == [1, 3]


def test_a_chronology_headed_with_capitals():
    headed = datasets.load_nber().rename(columns=str.title)
    assert scorecard(NBER, headed).summary()["skill"].item() == 1


@pytest.mark.parametrize("freq", ["MS", "ME", "QS", "QE", "QS-FEB", "YS"])
@pytest.mark.parametrize("periods", [False, True])
def test_a_table_of_called_turning_points_scores_its_own_calls_perfectly(freq, periods):
    index = pd.date_range("1950", periods=70, freq=freq)
    index = index.to_period(freq[0]) if periods else index
    called = pd.Series(np.isin(np.arange(70), [0, 1, 9, 20, 21, 22, 29, 30, 68, 69]), index)
    table = scorecard(called, called).episodes()[["peak", "trough"]]
    row = scorecard(called, table).summary().iloc[0]
    assert row[["brier", "recessions", "peak_error", "trough_error"]].tolist() == [0, 5, 0, 0]


@pytest.mark.parametrize("horizon", [-2, 3])
def test_a_forecast_is_scored_at_the_date_that_it_concerns(horizon):
    card = scorecard(NBER.shift(-horizon), horizon=horizon, start="1990", end="2008-06")
    assert_allclose(card.summary().iloc[0], [0, 1, 1, 3, 0, 0, 0, 0, 222])
    assert str(card.episodes()["called_peak"].iloc[0]) == "1990-07"


def test_a_forecast_within_a_year_is_scored_from_expansions():
    p = calls(("1990-02", "1990-09"), ("1995-03", "1995-04"), ("2001-06", "2001-08"))
    card = scorecard(p, horizon=12, within=True)
    asked = [t for t in range(len(NBER) - 12) if not NBER.iloc[t]]
    came = np.array([NBER.iloc[t + 1 : t + 13].any() for t in asked])
    row, table = card.summary().iloc[0], card.episodes()
    assert_allclose(row[["brier", "nobs"]], [np.mean((p.iloc[asked] - came) ** 2), len(asked)])
    assert table["outcome"].tolist() == ["found", "false alarm", "missed", "missed"]
    assert_allclose(table[["peak_error", "highest"]].iloc[[0, 2]], [[-6, 0.8], [np.nan, 0.1]])
    assert list(map(str, table.iloc[0, 1:3])) == ["1990-07", "1991-03"]
    early = scorecard(p, horizon=12, within=True, end="1990-03")
    assert early.summary()["nobs"].item() == 27 and "1988-01 to 1990-03" in repr(early)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"probability": 100 * calls()}, "'p' is 10 at 1988-01. Divide"),
        ({"probability": calls().to_numpy()}, "dates"),
        ({"turning_points": {"US": NBER}}, "no chronology for 'p'"),
        ({"turning_points": calls()}, "1 in recessions"),
        ({"turning_points": "ECB"}, '"NBER" for the US, "CEPR"'),
        ({"turning_points": None}, "Say which recessions"),
        ({"turning_points": [0, 1]}, "2 values for 300"),
        ({"turning_points": NBER[:"1990"], "start": "2000"}, "no value on the dates"),
        ({"horizon": 10**9}, "only 300 dates"),
        ({"within": True}, "horizon=12"),
        ({"threshold": 50}, "threshold"),
        ({"start": "2005", "end": "2003"}, "is after end"),
    ],
)
def test_bad_input_names_the_cure(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        scorecard(**({"probability": calls()} | arguments))
