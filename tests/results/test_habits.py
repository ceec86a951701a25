"""What users of statsmodels try on results either works or says where to look."""

import copy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.figure import Figure
from statsmodels.tsa.api import VAR

import bpvar
from bpvar import BPDDPVAR, Prior


@pytest.fixture(scope="module")
def driven():
    """b follows a, which follows nothing; c is noise."""
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=list("abc"))
    y["b"] += 0.5 * y["a"].shift(2, fill_value=0)
    model = BPDDPVAR(y, 2, shocks="recursive", atoms="independent", prior=Prior(alpha=(1e-9, 1e-9)))
    return short_fit(model, draws=1000), VAR(y).fit(2)


@pytest.mark.parametrize(
    ("caused", "causing"), [("a", "b"), ("a", ["b", "c"]), (["a", "b"], "c"), (2, 0)]
)
def test_causality_is_the_wald_test_when_there_is_one_regime(driven, caused, causing):
    ours, theirs = (res.test_causality(caused, causing, kind="wald") for res in driven)
    assert ours.pvalue == pytest.approx(theirs.pvalue, abs=0.07)


def test_causality_finds_the_true_effect(driven):
    found = driven[0].test_causality("b")
    assert found.conclusion == "reject" and found.causing == ["a", "c"]
    assert driven[0].test_causality("c", "a").conclusion == "fail to reject"
    effect = found.effects.loc["b", "a"]
    assert effect["mean"] == pytest.approx(driven[1].coefs[:, 1, 0].sum(), abs=0.02)
    assert effect["upper"] - effect["lower"] == pytest.approx(3.92 * (2 / 300) ** 0.5, rel=0.15)
    assert str(found.summary()).startswith("There is evidence that lags of a, c help to predict b")


def test_causality_refuses_what_it_cannot_judge(ipi, fitted):
    with pytest.raises(ValueError, match="caused has the unknown name 'UK'"):
        fitted.test_causality("UK")
    with pytest.raises(ValueError, match="another series"):
        fitted.test_causality(["US", "EU"])
    few = short_fit(BPDDPVAR(ipi), draws=4, burn=5, chains=4)
    with pytest.raises(ValueError, match="needs 40 draws"):
        few.test_causality("US")


def test_only_a_bare_small_number_is_taken_for_lags(ipi):
    model = BPDDPVAR(ipi)
    with pytest.raises(ValueError, match=r"fit\(4\) would keep only 4 draw.*lags=4"):
        model.fit(4, rng=0)
    assert short_fit(model, draws=4, burn=5).posterior.sizes["draw"] == 4


def test_forecasts_take_the_arguments_of_statsmodels(ipi):
    x, ahead = np.random.default_rng(0).normal(size=len(ipi)), np.ones((3, 1))
    res = short_fit(BPDDPVAR(ipi, 2, exog=x))
    expected, last = res.forecast(3, ahead), ipi.to_numpy()[-2:]
    assert res.forecast(last, 3, ahead).equals(expected)
    assert res.forecast(y=ipi, steps=3, exog_future=ahead).equals(expected)
    with pytest.raises(ValueError, match="starts at the end of the sample"):
        res.forecast(last + 1, steps=3)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["", "bpvar.markov_switching(bpvar.datasets.load_gnp())"])
def test_statsmodels_does_not_override_the_users_warning_filters(first):
    code = f"""
import warnings
warnings.simplefilter("ignore")
import bpvar
{first}
model = bpvar.BPDDPVAR(bpvar.growth(bpvar.datasets.load_ipi()), 1)
model.fit(4, burn=5, thin=1, n_jobs=1).summary()
model.fit(4, burn=5, thin=1, n_jobs=1).forecast(1)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Warning" not in done.stderr


def test_predict_and_plot(fitted):
    assert fitted.predict("2008", "2009").equals(
        fitted.get_prediction("2008", "2009").predicted_mean
    )
    assert len(fitted.plot(fig=Figure()).axes) == 2


@pytest.mark.parametrize(
    ("name", "pointer"),
    [("llf", "logpdf"), ("aic", "select_order"), ("parms", "no attribute 'parms'")],
)
def test_missing_attributes_point_on(fitted, name, pointer):
    with pytest.raises(AttributeError, match=pointer):
        getattr(copy.copy(fitted), name)


def test_no_role_hides_another_and_what_results_return_is_exported(fitted, fitted_mixture):
    for res in (fitted, fitted_mixture):  # only an option may override a method
        roles = [role for role in type(res).__mro__ if "_options" not in role.__module__]
        names = [name for role in roles for name in vars(role) if name[0] != "_"]
        assert len(names) == len(set(names))
    returned = [fitted.regimes(), fitted.get_forecast(2), fitted.get_prediction(), fitted.irf(2)]
    for thing in (fitted, fitted.model, *returned, fitted.fevd(2), fitted.test_causality("US")):
        assert getattr(bpvar, type(thing).__name__) is type(thing)
        assert len(repr(thing)) < 120 and "\n" not in repr(thing) and "0x" not in repr(thing)
