"""The choice of lags by predictive score."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import bpvar
from bpvar._models.order import select_order
from bpvar._options.slopes.prior import same_switching

QUICK = {"draws": 50, "burn": 100, "thin": 1, "chains": 1}
NOISE = np.random.default_rng(0).normal(size=400)
Y = pd.Series(
    signal.lfilter([1], [1, -0.3, 0.6], NOISE), pd.period_range("1990", periods=400, freq="M")
)


def select(model, maxlags=3, start=None, end=None):
    return select_order(model, maxlags, start, end, QUICK, 0, 1, False)


def test_the_true_order_scores_as_the_truth_does():
    with pytest.warns(ConvergenceWarning, match=r"\[0, 1, 2, 3\] lags"):
        order = select(bpvar.BPDDPVAR(Y, 1))
    table = order.summary()
    assert (table["loss"] > 2 * table["std_err"])[:2].all() and table["loss"][2] < 0.01
    truth = stats.norm.logpdf(NOISE[-len(order.scores) :]).mean()
    assert_allclose(table["log_score"][2], truth, atol=0.04)
    assert f"of 0 to 3 lags, {order.selected} forecast best from 2010-02" in repr(order)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_exog_is_used_and_a_later_dummy_is_not():
    exog = pd.DataFrame(
        {"x": NOISE + 0.1 * NOISE[::-1], "crisis": 1.0 * (Y.index.year == 2020)}, Y.index
    )
    order = select(bpvar.BPDDPVAR(Y, 4, exog=exog), 2, start="2015", end="2021")
    assert order.selected == 2 and order.scores[2].mean() > 0.5 and len(order.scores) == 84


@pytest.mark.parametrize(
    ("switching_ar", "expected"),
    [
        (["b"], [["x"], ["L1.b", "x"], ["L1.b", "L2.b", "L3.b", "x"]]),
        (["L2.a"], [["x"], ["x"], ["L2.a", "x"]]),
    ],
)
def test_the_same_regressors_switch_at_every_order(switching_ar, expected):
    y = pd.DataFrame({"a": Y, "b": NOISE[::-1]})
    exog = pd.DataFrame({"crisis": 1.0 * (Y.index.year == 2020), "x": np.cos(NOISE)}, Y.index)
    model = bpvar.BPDDPVAR(y, 2, exog=exog, switching_ar=switching_ar, switching_exog=["x"])
    for lags, names in zip([0, 1, 3], expected, strict=True):
        panel = bpvar.BPDDPVAR(y, lags, exog=exog[["x"]])._data
        positions = same_switching(model._settings.switching, model._data, panel)
        assert [panel.regressor_names[j] for j in positions] == names


def test_quarterly_series_are_refused():
    model = bpvar.BPDDPVAR(Y, 1, endog_quarterly=Y.resample("Q").sum().rename("q"))
    with pytest.raises(ValueError, match="monthly series alone"):
        select(model)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maxlags": 0}, "maxlags must be at least 1"),
        ({"maxlags": 12, "start": "1991-08"}, "19 rows before start.*maxlags=12"),
        ({"start": -1}, "1 complete row"),
    ],
)
def test_bad_arguments_fail_before_any_fit(arguments, message):
    with pytest.raises(ValueError, match=message):
        select(bpvar.BPDDPVAR(Y), **arguments)
