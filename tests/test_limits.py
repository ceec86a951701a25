"""Requests far beyond real use are refused before anything large is allocated."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR, _limits


def test_a_limit_is_inclusive_and_its_error_names_the_cure():
    assert _limits.count("steps", np.int64(5), 1, 5) == 5
    with pytest.raises(ValueError, match="steps must be at most 5, not 6,000. Ask for less."):
        _limits.count("steps", 6000, 1, 5, "Ask for less.")
    _limits.size("It", {"rows": 2, "columns": 3}, "", most=6)
    with pytest.raises(ValueError, match="4,294,967,296 rows x 4,294,967,296 columns.*Cut it."):
        _limits.size("It", {"rows": np.int64(2**32), "columns": np.int64(2**32)}, "Cut it.")


SWITCHING = {"intercept": [0, 1], "volatility": 1}
TOO_MUCH = {
    "steps must be at most 10,000": lambda res: res.get_forecast(10**6),
    "more than 100 years after the sample": lambda res: res.get_forecast("2210Q1"),
    "steps must be at most": lambda res: res.forecast(10**30),
    "200 draws x 10,000 steps x 30 series": lambda res: wide().get_forecast(10_000),
    "periods must be at most 10,000, not 1,000,000": lambda res: res.irf(10**6),
    "periods must be at most": lambda res: res.fevd(10**6),
    "900 responses": lambda res: wide().irf(5000),
    "nobs must be at most 1,000,000, not 1,000,000,000": lambda res: res.simulate(10**9),
    "nobs must be at most": lambda res: res.model.simulate(10**9, **SWITCHING),
    "repetitions must be at most": lambda res: res.simulate(repetitions=10**9),
    "Simulate it in parts": lambda res: res.simulate(10**5, repetitions=10**5),
    "length of grid": lambda res: res.get_forecast(2).pdf(range(10**9)),
    "grid must be at most": lambda res: res.get_forecast(2).pdf(np.broadcast_to(0.0, 10**9)),
    "50,000 points": lambda res: res.get_prediction().pdf(np.linspace(0, 1, 50_000)),
    "thin=1,000,000,000 make": lambda res: res.model.fit(thin=10**9),
    "burn=1,000,000,000,000,000,000,000,": lambda res: res.model.fit(burn=10**21),
    "max_sticks must be at most 2,097,152": lambda res: res.model.fit(max_sticks=10**9),
    "chains must be at most": lambda res: res.model.fit(draws=1, chains=10**5),
    "n_jobs must be at most 1,024": lambda res: res.model.fit(n_jobs=10**6),
    "n_jobs must be at most": lambda res: res.sample_more(n_jobs=10**30),
    "300 equations x 300 series x 12 lags": lambda res: BPDDPVAR(np.eye(300), 12),
    "length of q": lambda res: res.get_forecast(2).quantile(np.broadcast_to(0.5, 10**9)),
}


@cache
def wide():
    return short_fit(BPDDPVAR(np.random.default_rng(0).normal(size=(12, 30)), 0), burn=0)


@pytest.mark.parametrize("message", TOO_MUCH)
def test_too_much_is_refused_before_it_is_allocated(fitted, message):
    wide(), fitted.get_forecast(1), fitted.get_prediction()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            TOO_MUCH[message](fitted)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
