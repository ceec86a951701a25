"""Leading indicators against a planted effect, noise, and the yield curve."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from scipy.special import expit

import bpvar
from bpvar import BPDDPVAR, datasets

EFFECT, ROWS = -1.8, 2400


@pytest.fixture(scope="module")
def planted():
    """Growth and an indicator; the recessions; and each month's true chance of entering one."""
    rng, x, average = np.random.default_rng(0), np.zeros(ROWS), np.zeros(ROWS)
    for t in range(1, ROWS):
        x[t] = 0.93 * x[t - 1] + 0.37 * rng.normal()
        average[t] = average[t - 1] + 0.16 * (x[t - 1] - average[t - 1])
    chance, low = expit(-4.6 + EFFECT * average / average.std()), np.zeros(ROWS, bool)
    for t in range(1, ROWS):
        low[t] = rng.random() < (0.9 if low[t - 1] else chance[t])
    y = {"growth": 0.5 - 2.5 * low + rng.normal(size=ROWS), "x": x, "noise": rng.normal(size=ROWS)}
    return pd.DataFrame(y, pd.period_range("1800", periods=ROWS, freq="M")), low, chance


@pytest.fixture(scope="module")
def res(planted):
    return short_fit(BPDDPVAR(planted[0], 1, cycle=True, leading=["x", "noise"]), draws=150, thin=2)


def test_a_planted_effect_is_recovered_and_noise_gets_none(res):
    entering = res._fit.draws.extras["leading_size"][:, 0, 0]
    lower, upper = np.quantile(entering[:, 0], [0.005, 0.995])
    assert lower < EFFECT < upper < -0.8
    assert np.mean(entering[:, 1] != 0) < 0.2


@pytest.mark.slow
def test_forecasts_of_recession_are_calibrated(planted):
    y, low, _ = planted
    test = bpvar.backtest(
        y[["growth", "x"]],
        {"led": {"lags": 1, "cycle": True, "leading": "x"}},
        baselines=[],
        start=y.index[1400],
        refit=1000,
        horizons=[6],
        densities=False,
        fit_kwargs={"draws": 30, "burn": 100, "thin": 3, "chains": 2},
        rng=0,
        n_jobs=1,
    )
    said = test.recession_probability(horizon=6, within=True).iloc[:-6, 0]
    came = pd.Series(low, y.index).rolling(6).max().shift(-6)[said.index]
    means = pd.DataFrame({"said": said, "came": came}).groupby(np.digitize(said, [0.1, 0.4])).mean()
    assert len(means) == 3 and ((means["said"] - means["came"]).abs() < [0.04, 0.12, 0.12]).all()


def test_a_scenario_on_the_indicator_has_the_right_sign(planted):
    y = planted[0].iloc[:1200, :2].copy()
    y.iloc[-12:] = 0.5, 0.0
    y.iloc[[300, -1], 1] = np.nan
    res = short_fit(BPDDPVAR(y, 1, cycle=True, leading="x"), draws=150)
    chances = [
        res.get_forecast(12, conditions={"x": sign * np.linspace(0.3, 1.8, 12)}, rng=0)
        .recession_probability(within=True)
        .iloc[-1, 0]
        for sign in (-1, 1)
    ]
    assert chances[0] > 0.2 and chances[0] > 3 * chances[1]


@pytest.fixture(scope="module")
def curve():
    y = bpvar.growth(datasets.load_coincident()).join(datasets.load_leading()["spread"]).iloc[1:]
    res = short_fit(BPDDPVAR(y, cycle="shared", leading="spread"), draws=100, thin=2)
    return res, bpvar.scorecard(res.recession_probability().iloc[:, :1], "NBER").summary().iloc[0]


def test_the_yield_curve_leads(curve):
    res, score = curve
    assert "spread" not in res.recession_probability()
    assert score["missed"] == 0 and score["auroc"] > 0.99
    assert np.quantile(res._fit.draws.extras["leading_size"][:, 0, 0, 0], 0.95) < -0.5
    assert (res.params.loc["L1.spread"].drop("spread") == 0).all()


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("pass cycle=True too", {"cycle": False, "leading": "x"}),
        ("'z', which is no column", {"leading": ["z"]}),
        ("in both phases and leading", {"leading": "x", "phases": ["growth", "x"]}),
        ("Every column is in leading", {"leading": ["growth", "x", "noise"]}),
        ("which has no phase", {"leading": "x", "countercyclical": "x"}),
    ],
)
def test_bad_options(planted, message, options):
    with pytest.raises(ValueError, match=message):
        BPDDPVAR(planted[0], **({"cycle": True} | options))


def test_values_in_place_of_names_are_refused(planted):
    with pytest.raises(TypeError, match="names of columns"):
        BPDDPVAR(planted[0], cycle=True, leading=planted[0]["x"])
