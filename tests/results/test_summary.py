"""The summary gives its answer on the first screen."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR
from bpvar._results.display.report import SCREEN, listed


def first_part(res):
    first, divider, _ = str(res.summary()).partition("Details follow.")
    assert divider and len(first.splitlines()) < SCREEN
    return first


def test_the_regimes_come_before_the_machinery(fitted, fitted_mixture):
    for res in (fitted, fitted_mixture):
        first = first_part(res)
        assert " regimes in " in first.splitlines()[0] and f"Regimes of {res.names[0]}" in first
        assert "has not converged" in first and "Draws:" not in first
        assert "recession" not in first and "cycle" not in first


@pytest.mark.slow
@pytest.mark.parametrize("cycle", [False, "separate", "shared"])
def test_many_series_still_fit_the_screen(cycle):
    values = np.random.default_rng(0).normal(1, 1, (40, 12))
    y = pd.DataFrame(values, pd.period_range("2000Q1", periods=40, freq="Q")).add_prefix("land ")
    first = first_part(short_fit(BPDDPVAR(y, 0, cycle=cycle), draws=10, burn=20))
    assert "land 0" in first and ("expansion" in first) == bool(cycle)


def test_long_lists_are_cut():
    found = [listed("abcd"[:n], 3) for n in (1, 2, 3, 4)]
    assert found == ["a", "a and b", "a, b and c", "a, b and 2 more"]
