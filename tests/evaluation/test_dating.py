"""The turning-point rule and plain Markov switching."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import MarkovRegression

import bpvar
from bpvar._dates.spells import runs
from bpvar._evaluation.rivals.dating import bry_boschan, markov_switching


def path(*legs):
    """Monthly levels from legs of (months, growth in percent a month)."""
    growth = np.concatenate([np.full(months, rate) for months, rate in legs])
    index = pd.period_range("1990-01", periods=len(growth), freq="M")
    return pd.Series(100 * np.exp(growth.cumsum() / 100), index)


def recessions(levels, **rule):
    spans = runs(bry_boschan(levels, **rule).iloc[:, 0].to_numpy() == 1)
    return [(first, stop - 1) for first, stop in spans.tolist()]


@pytest.mark.parametrize(
    ("legs", "expected"),
    [
        ([(30, 1), (10, -1), (30, 1)], [(30, 39)]),
        ([(30, 1), (4, -2), (30, 1)], []),  # too short
        ([(40, 0.5), (2, -9), (30, 1)], [(40, 41)]),  # as short, but it undoes three years
        ([(30, 1), (7, -1), (6, 0.5), (7, -1), (30, 1)], [(30, 49)]),  # too short a cycle
        ([(10, -1), (30, 1), (9, -1)], [(0, 9), (40, 48)]),
        ([(60, 0)], []),
    ],
)
def test_the_rule_on_drawn_cycles(legs, expected):
    assert recessions(path(*legs)) == expected


def test_phases_and_cycles_are_never_too_short_but_for_a_crash():
    rng = np.random.default_rng(0)
    for _ in range(20):
        levels = 1000 + rng.normal(size=300).cumsum()
        edges = np.ravel(recessions(levels, window=5, min_phase=6, min_cycle=15)) + 0
        edges[1::2] += 1
        edges = edges[(edges > 0) & (edges < 300)]
        assert (edges[2:] - edges[:-2]).min() >= 15
        for first, stop in zip(edges, edges[1:], strict=False):
            assert stop - first >= 6 or levels[stop - 1] < levels[first - 31 : first].min()


def test_the_rule_keeps_gaps_and_needs_a_frequency():
    levels = path((30, 1), (10, -1), (30, 1))
    levels.iloc[[0, 34]] = np.nan
    assert recessions(levels) == [(30, 33), (35, 39)]
    assert bry_boschan(levels).isna().sum().item() == 2
    assert recessions(pd.Series([1, 2, 3, 2.9, 4, 5], range(2000, 2006))) == [(3, 3)]
    with pytest.raises(ValueError, match="give window, min_phase and min_cycle"):
        bry_boschan(levels.to_numpy())
    with pytest.raises(ValueError, match="needs at least 11"):
        bry_boschan(levels.iloc[:8])
    with pytest.warns(bpvar.DataWarning, match="looks like a growth rate"):
        bry_boschan(bpvar.datasets.load_gnp())


@pytest.mark.filterwarnings("error")
def test_the_dates_do_not_depend_on_units_logarithms_or_a_constant():
    levels, gap = bpvar.datasets.load_coincident(), bpvar.datasets.load_taylor()["ogap"]
    expected = bry_boschan(levels)
    assert (expected.loc["2020-04-01"] == 1).all()
    for other in (np.log(levels), 100 * np.log(levels), levels / 1000, levels - levels.mean()):
        assert bry_boschan(other).equals(expected)
    for constant in (-20, 3, 10, 100, 450):
        assert bry_boschan(gap + constant).equals(bry_boschan(gap))


def test_the_rule_refuses_recorded_growth():
    with pytest.raises(ValueError, match="dates levels.*'GDP' into growth"):
        bry_boschan(bpvar.growth(bpvar.datasets.load_gdp()))


def test_markov_switching_is_that_of_statsmodels():
    y = bpvar.datasets.load_gnp()
    fit = MarkovRegression(y.to_numpy(), 2).fit(cov_type="none")
    expected = fit.smoothed_marginal_probabilities[:, np.argmin(fit.params[2:4])]
    assert_allclose(markov_switching(y).iloc[:, 0], expected, atol=1e-3)


def test_filtered_probabilities_after_fit_end_see_no_later_row():
    y = bpvar.datasets.load_gnp()
    wild = y.copy()
    wild.iloc[-5:] = [[-900.0], [np.nan], [900.0], [0.0], [1.0]]
    calm, wild = (markov_switching(data, filtered=True, fit_end="1970") for data in (y, wild))
    assert_allclose(calm.iloc[:-5], wild.iloc[:-5])
    assert_allclose(wild.iloc[-5:-2, 0], [1, np.nan, 0], atol=1e-9)
    with pytest.raises(ValueError, match="3 values to fit"):
        markov_switching(y, fit_end="1951")
