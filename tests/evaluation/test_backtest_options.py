"""Each option of the model carries over to a backtest's fits, and sees nothing later."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import bpvar
from bpvar._evaluation.contenders import for_kept_exog

pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")

QUICK = {"draws": 20, "burn": 30, "thin": 1, "chains": 1}
Y = bpvar.growth(bpvar.datasets.load_coincident()).loc["1998":"2008-08", ["payrolls", "production"]]
GDP = bpvar.growth(bpvar.datasets.load_gdp()).loc["1998":"2008-06"]
START, LATER = "2008-02", "2008-06"


def run(y, options, **changes):
    usual = {"start": START, "horizons": [1, 2], "refit": None, "lags": 1, "baselines": []}
    usual |= {"fit_kwargs": QUICK, "rng": 0, "n_jobs": 1}
    return bpvar.backtest(y, {"m": options}, **(usual | changes))


def wild(frame, since=LATER):
    return frame.where(pd.Series(frame.index < since, frame.index), 5 - 3 * frame, axis=0)


OPTIONS = {
    "quarterly": {"endog_quarterly": GDP, "cycle": "shared"},
    "leading": {"cycle": "shared", "leading": ["production"]},
    "countercyclical": {"cycle": "shared", "countercyclical": ["production"]},
    "common": {"shocks": "common"},
    "switching_ar": {"switching_ar": True},
    "switching_exog": {"switching_exog": ["x", "crisis"]},
}
EXOG = pd.DataFrame({"x": np.cos(np.arange(len(Y))), "crisis": 1.0 * (Y.index >= LATER)}, Y.index)


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_takes_effect_and_sees_nothing_later(name):
    options, changed = OPTIONS[name], dict(OPTIONS[name])
    if "endog_quarterly" in options:
        changed["endog_quarterly"] = wild(GDP, "2008-04")  # the quarter that ends in June
    without = {"cycle": options.get("cycle", False)}
    exog = EXOG if "switching_exog" in options else None
    runs = (Y, options), (wild(Y), changed), (Y, without)
    tests = [run(y, keywords, exog=exog) for y, keywords in runs]
    scores = [test.scores("log_score", "payrolls") for test in tests]
    assert np.isfinite(scores[0]).all(axis=None) and not scores[0].equals(scores[2])
    assert_frame_equal(scores[0][:"2008-05"], scores[1][:"2008-05"])
    if without["cycle"]:
        ahead = [test.recession_probability(horizon=2, within=True) for test in tests]
        assert ahead[0].notna().all(axis=None) and not ahead[0].equals(ahead[1])
        assert_frame_equal(ahead[0][:"2008-05"], ahead[1][:"2008-05"])


def test_a_full_sample_keeps_the_rows_before_a_late_series():
    late = Y.assign(production=Y["production"]["2002":])
    test = run(late, {"sample": "full"})
    assert test.fits["rows"].item() == 121 and test.scores().notna().all(axis=None)
    with pytest.warns(bpvar.DataWarning, match="start at different dates"):
        assert run(late, {}).fits["rows"].item() == 73


def test_a_shared_cycle_is_scored_beside_markov_switching():
    test = run(Y["2004":], {"cycle": "shared"}, baselines=["markov_plain"], densities=False)
    rows = ["m", "markov_plain: payrolls", "markov_plain: production"]
    assert test.scorecard("NBER").summary().index.tolist() == rows
    assert list(test.recession_probability("payrolls")) == ["m", "markov_plain"]


def test_an_exog_that_a_fit_goes_without_cannot_switch():
    kept, none = pd.DataFrame(columns=["x", 2]), pd.DataFrame()
    for given, exog, expected in [
        (["crisis", "2"], kept, [2]),
        ("x", none, []),
        (True, none, False),
    ]:
        assert for_kept_exog({"switching_exog": given}, exog) == {"switching_exog": expected}
