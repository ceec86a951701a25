"""What results say of leading indicators, against a simulation whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from matplotlib.figure import Figure
from scipy.special import expit

from bpvar import BPDDPVAR
from bpvar._dates.spells import runs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def planted():
    """A low `spread` brings recessions, `noise` does nothing, and `jobless` rises in them."""
    rng, rows = np.random.default_rng(0), 900
    spread, average, chance, down = np.zeros(rows), 0.0, np.zeros(rows), np.zeros(rows, bool)
    for t in range(1, rows):
        average = 0.85 * average + 0.15 * spread[t - 1]
        spread[t], chance[t] = 0.9 * spread[t - 1] + 0.44 * rng.normal(), expit(-4 - 2.5 * average)
        down[t] = rng.random() < (0.88 if down[t - 1] else chance[t])
    shocks = rng.normal(size=(3, rows))
    columns = {"output": 1 - 4 * down + shocks[0], "jobless": 2 * down + shocks[1]}
    columns |= {"spread": 150 + 100 * spread, "noise": shocks[2]}
    y = pd.DataFrame(columns, pd.period_range("1950-01", periods=rows, freq="M"))
    model = BPDDPVAR(y, 1, cycle=True, phases="output", leading=["spread", "noise"])
    return short_fit(model, draws=150, burn=200), chance[1:], down[1:]


def test_the_planted_effect_is_reported_in_the_indicators_units(planted):
    table = planted[0].leading_effects()
    spread, noise = (table.loc["output", name, "enter"] for name in ("spread", "noise"))
    assert spread["probability"] > 0.95 and spread["upper"] < 0 and noise["probability"] < 0.5
    assert 50 < spread["sd"] < 100
    assert 0.5 < spread["half_life"] / (np.log(0.5) / np.log(0.85)) < 2
    assert spread["lower"] < 3 * np.tanh(-2.5 * spread["sd"] / 100 / 3) < spread["upper"]


def test_the_chance_of_entering_follows_the_truth(planted):
    res, chance, down = planted
    found = res.entry_probability()["output"]
    assert np.corrcoef(np.log(found["mean"]), np.log(chance))[0, 1] > 0.9
    assert found["mean"][1:][~down[:-1]].sum() == pytest.approx(len(runs(down)), rel=0.3)
    (ax,) = res.plot_entry_probability(start="2000", fig=Figure()).axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), found["mean"]["2000":])


def test_expected_durations_allow_for_the_indicators_swings(planted):
    res, _, down = planted
    lengths = [np.diff(runs(down == inside)).mean() for inside in (False, True)]
    np.testing.assert_allclose(res.expected_durations, lengths, rtol=0.3)


def test_the_summary_says_it_in_words(planted):
    text = " ".join(str(planted[0].summary()).split())
    first = text.partition("Details follow.")[0]
    assert "When spread has lately been" in first and "below its usual level" in first
    assert "No clear effect on entering recession is found for noise." in first
    assert "output moves down; jobless moves up" in first
    assert "moving with the cycle: jobless" in text and "Prior: default" in text


def test_pointers(fitted, ipi):
    with pytest.raises(ValueError, match="leading="):
        fitted.leading_effects()
    with pytest.raises(ValueError, match="cycle=True"):
        fitted.entry_probability()
    with pytest.raises(TypeError, match="leading="):
        BPDDPVAR(ipi, exog_tvtp=ipi["US"])
