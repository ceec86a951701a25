"""The history of recession forecasts in a backtest, and the rivals that learn official dates."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import bpvar
from bpvar import datasets
from bpvar._dates.chronology import checked_chronology
from bpvar._evaluation.rivals.markov import Parameters, SwitchingForecaster

SPREAD = datasets.load_leading()[["spread"]].loc[:"2012"]
NBER = datasets.recession_indicator(SPREAD.index)


def rivals(data=SPREAD, **changes):
    usual = {"start": "2008-11", "horizons": [3, 12], "refit": None, "n_jobs": 1}
    usual["turning_points"] = "NBER"
    return bpvar.backtest(data, {}, **(usual | {"baselines": ["probit", "frequency"]} | changes))


@pytest.mark.parametrize(
    ("today", "settled", "recession_months"),
    [
        ("2008-11", "2007-11", 0),  # the peak of 2007-12 was announced on 1 December 2008
        ("2008-12", "2008-01", 1),
        ("2010-08", "2008-11", 11),
        ("2010-09", "2009-09", 18),
    ],
)
def test_what_had_been_announced(today, settled, recession_months):
    index = pd.period_range("2003-01", today, freq="M")
    known = pd.Series(checked_chronology(datasets.load_nber(), index).as_known(index), index)
    assert (str(known.last_valid_index()), known.sum()) == (settled, recession_months)


def test_other_chronologies_are_known_after_a_delay_or_as_they_say():
    own = pd.DataFrame({"peak": ["2005-03"], "trough": ["2005-09"]})
    told = own.assign(peak_announced="2005-05-20")
    for points, first in ((own, "2006-05"), (told, "2005-05")):
        index = pd.period_range("2000-01", first, freq="M")
        chronology = checked_chronology(points, index)
        assert [np.nansum(chronology.as_known(i)) for i in (index[:-1], index)] == [0, 1]


@pytest.mark.parametrize(
    ("today", "settled"),
    [
        ("2003-08", "None"),  # it had dated nothing yet
        ("2003-09", "2002-07"),
        ("2009-02", "2007-12"),
        ("2009-03", "2008-04"),
        ("2015-09", "2013-02"),  # the trough of March 2013 took 31 months
        ("2015-10", "2014-08"),
    ],
)
def test_cepr_has_its_own_days_of_announcement(today, settled):
    index = pd.period_range("1990-01", today, freq="M")
    for points in ("CEPR", datasets.load_cepr(), datasets.load_cepr(announced=True)):
        known = pd.Series(checked_chronology(points, index).as_known(index), index)
        assert str(known.last_valid_index()) == settled


def test_no_chronology_is_assumed():
    with pytest.raises(ValueError, match="Say which recessions"):
        rivals(turning_points=None)
    y = datasets.load_gnp()
    test = bpvar.backtest(y, {}, start="1980", refit=None, baselines="markov_plain", n_jobs=1)
    for method in (test.scorecard, test.plot_recession_probability):
        with pytest.raises(ValueError, match="Say which recessions"):
            method()
    legend = test.plot_recession_probability("CEPR").axes[0].get_legend()
    plt.close("all")
    assert legend.get_texts()[-1].get_text() == "Recession (CEPR)"


@pytest.mark.parametrize(("horizon", "within"), [(0, False), (3, False), (12, True)])
def test_the_probit_and_the_frequency_by_hand(horizon, within):
    z = NBER[:"2007-10"].astype(float)  # what was settled in October 2008
    outcome = (z.rolling(horizon).max() if within else z).shift(-horizon)
    outcome = (outcome[z == 0] if within else outcome).dropna()
    x = sm.add_constant(SPREAD)
    expected = sm.Probit(outcome, x.loc[outcome.index]).fit(disp=False).predict(x["2008-11":])
    found = rivals().recession_probability(horizon=horizon, within=within)
    assert_allclose(found["probit"], expected, atol=1e-8)
    assert_allclose(found["frequency"], outcome.mean())


def test_neither_an_unannounced_recession_nor_later_data_leak():
    nber, wild = datasets.load_nber(), SPREAD.copy()
    wild.loc["2009":] = 50.0
    tables = [
        test.recession_probability(horizon=3)[:"2008-12"]
        for test in (rivals(), rivals(wild, turning_points=nber[nber["peak"] < "2007"]))
    ]
    assert_frame_equal(*tables)


def test_predictors_from_outside_the_data():
    found = rivals(SPREAD.set_axis(["other"], axis=1), predictors=datasets.load_leading()["spread"])
    assert_frame_equal(found.recession_probability(), rivals().recession_probability())


def test_a_probit_without_an_announced_recession_is_reported():
    with pytest.warns(RuntimeWarning, match="needs an announced recession"):
        test = rivals(SPREAD["2003":])
    assert list(test.recession_probability()) == ["frequency"]


def test_markov_forecasts_are_powers_of_the_transition_matrix():
    moves = np.array([[0.7, 0.3], [0.1, 0.9]])
    nothing, y = np.zeros((1, 0)), np.array([[1.0], [-0.5], [0.2], [-0.1]])
    p = Parameters(np.array([[-1.0, 1.0]]), np.ones((1, 2)), moves[None], nothing, np.zeros((1, 1)))
    fitted = SwitchingForecaster(p, np.zeros((4, 0)), 0, 0)
    fitted.move(y, 4)
    at, within = fitted.outlook(3)[..., 0]
    expected = sm.tsa.MarkovRegression(y, 2).smooth([0.7, 0.1, -1, 1, 1], cov_type="none")
    now = expected.filtered_marginal_probabilities[-1]
    assert_allclose(at, [(now @ np.linalg.matrix_power(moves, h))[0] for h in range(4)])
    assert_allclose(within[1:], 1 - (now @ moves)[1] * 0.9 ** np.arange(3))
    assert_allclose(fitted.hindsight(2)[:, 0], expected.smoothed_marginal_probabilities[1:3, 0])


def test_the_scorecard_is_that_of_the_probabilities():
    test = rivals(start="1999", refit=60)
    for target in ({"horizon": 3}, {"horizon": 12, "within": True}):
        table = test.recession_probability(**target)
        expected = bpvar.scorecard(table, "NBER", start="2000", end="2007", **target).summary()
        assert_frame_equal(test.scorecard(start="2000", end="2007", **target).summary(), expected)
    assert "scorecard" in repr(test)
    with pytest.raises(ValueError, match="recessions only"):
        test.summary()
    for horizon in (6, -1):
        with pytest.raises(ValueError, match=r"one of \[0, 3, 12\]"):
            test.scorecard(horizon=horizon)


@pytest.mark.parametrize(("within", "first"), [(True, "2005-01"), (False, "2006-01")])
def test_the_plot_draws_a_forecast_at_the_date_that_it_concerns(within, first):
    name = r"_$\b$"
    test = rivals(SPREAD.set_axis([name], axis=1), start="2005", predictors=name)
    fig = test.plot_recession_probability(series=name, horizon=12, within=within)
    fig.savefig(io.BytesIO())
    plt.close(fig)
    x, y = fig.axes[0].lines[0].get_data()
    assert x[0] == date2num(pd.Timestamp(first)) and len(fig.axes[0].patches) == 1
    assert_allclose(y, test.recession_probability(horizon=12, within=within)["probit"])
