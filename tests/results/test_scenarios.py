"""Conditions are found by their labels, and show in tables, levels and figures."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.figure import Figure
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import bpvar

SLUMP = pd.DataFrame({"US": [-1.0, np.nan, -2.0]}, ["2020-01", "2020-02", "2020-03"])


@pytest.fixture(scope="module")
def levels():
    return bpvar.datasets.load_ipi().loc[:"2019"]


@pytest.fixture(scope="module")
def res(levels):
    return short_fit(bpvar.BPDDPVAR(bpvar.growth(levels), 1, shocks="recursive"), draws=200)


@pytest.fixture(scope="module")
def scenario(res):
    return res.get_forecast(4, conditions=SLUMP)


def test_a_fixed_value_is_certain_and_the_others_are_not(scenario, levels):
    table = scenario.summary_frame()["US"].to_numpy()
    assert (table[[0, 2]].T == [-1, -2]).all() and (table[[1, 3], 2] < table[[1, 3], 3]).all()
    assert scenario.logpdf(np.zeros((4, 2))).isna().sum().tolist() == [2, 0]
    first = scenario.to_levels(levels).paths.sel(series="US")[:, 0]
    np.testing.assert_allclose(first, levels["US"].iloc[-1] * np.exp(-0.01))
    with pytest.raises(ValueError, match="no joint density"):
        scenario.joint_logpdf(np.zeros((4, 2)))


def test_every_form_of_the_conditions_gives_the_same_scenario(res, scenario):
    dated = SLUMP.set_axis(pd.period_range("2020-01", periods=3, freq="M"))
    wide = dated.reindex(pd.period_range("2019-01", "2021-01", freq="M"), columns=["EU", "US"])
    rows = [[-1, np.nan], [np.nan, np.nan], [-2, np.nan]]
    sparse, undated = {"US": {"2020-03": -2, "2020-01": -1}}, {"US": [-1, None, -2]}
    for form in dated["US"], wide, rows, sparse, undated:
        np.testing.assert_array_equal(res.get_forecast(4, conditions=form).paths, scenario.paths)
    free = res.get_forecast(4, conditions=SLUMP * np.nan)
    np.testing.assert_array_equal(free.paths, res.get_forecast(4).paths)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"UK": [1.0]}, "unknown series 'UK'"),
        ({"US": {"2019-12": 1.0}}, "published already"),
        ({"US": {"1919-12": 1.0}}, "before the sample"),
        ({"US": {"2210Q1": 1.0}}, "correct the date"),
        (
            {"US": dict.fromkeys(pd.period_range("2020Q1", periods=3000, freq="Q"), 0)},
            "3,000 conditions",
        ),
        (pd.Series(0.0, pd.date_range("2020", periods=2, freq="QS"), name="US"), "Say which"),
        ({"US": {"2020-01-01": 0.0, "2020-04-01": 0.0}}, "may mean a quarter"),
        ({"US": {"2020-05": 1.0}}, "more steps"),
        ({"US": [1.0] * 5}, "more steps"),
        ({"US": {7: 1.0}}, "Use such labels"),
        ({"US": [np.inf]}, "inf"),
        ([1.0, 2.0, 3.0], "must name its series"),
    ],
)
def test_no_condition_is_dropped_in_silence(res, conditions, message):
    with pytest.raises(ValueError, match=message):
        res.get_forecast(4, conditions=conditions)


def test_months_that_are_a_quarter_apart_fix_only_themselves(res):
    found = res.get_forecast(4, conditions={"US": {"2020-01": -1.0, "2020-04": 1.0}})
    assert (found.paths.sel(series="US").std("draw") == 0).values.tolist() == [1, 0, 0, 1]


def test_a_scenario_that_few_paths_carry_comes_with_a_warning(levels):
    few = short_fit(bpvar.BPDDPVAR(bpvar.growth(levels), 1), draws=10)
    with pytest.warns(ConvergenceWarning, match="worth only"):
        few.get_forecast(2, conditions={"US": [-300.0, 300.0]})


def test_the_fan_marks_the_conditions(scenario):
    fig = scenario.plot(fig=Figure())
    assert fig.get_suptitle() == "Conditional forecast for 2020-01 to 2020-04"
    assert fig.axes[0].collections[3].get_offsets()[:, 1].tolist() == [-1, -2]
    assert len(fig.axes[1].collections) == 3
    assert scenario.plot(series="EU", fig=Figure()).get_suptitle() == fig.get_suptitle()


def test_recessions_are_forecast_only_with_a_cycle(res):
    with pytest.raises(ValueError, match="cycle=True"):
        res.get_forecast(2).recession_probability()


@pytest.mark.slow
def test_a_slump_makes_a_recession_likely(levels):
    res = short_fit(bpvar.BPDDPVAR(bpvar.growth(levels), 1, cycle=True, phases=["US"]), draws=300)
    usual, slump = res.get_forecast(6), res.get_forecast(6, conditions={"US": [-1.5] * 4})
    at, within = usual.recession_probability(), usual.recession_probability(within=True)
    assert list(at) == ["US"] and (within - at).iloc[1:].gt(0).all(axis=None)
    assert at["US"].iloc[3] < 0.4 and slump.recession_probability()["US"].iloc[3] > 0.8
    found = []
    for analysis in res.irf, res.fevd, res.historical_decomposition:
        with pytest.warns(UserWarning, match=r"\['EU'\].*0 by construction"):
            found.append(analysis())
    assert found[1].shocks == ["US", "EU", "common", "cycle"] and found[1].decomp[0, -1, 1] < 1e-6
    total = found[2].contributions.T.groupby("series").sum().T
    np.testing.assert_allclose(total[["US", "EU"]], res.model.endog.iloc[1:], atol=1e-6)
    assert 0.4 < res.simulate(repetitions=50, rng=0)["US"].std().median() < 1
