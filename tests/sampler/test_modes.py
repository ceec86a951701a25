"""A series at a few levels is not mistaken for a slow autoregression, nor the reverse."""

import numpy as np
import pytest
from conftest import short_fit
from scipy import signal

from bpvar import BPDDPVAR


def levels(gap, count=2, seed=0):
    rng = np.random.default_rng(seed)
    steps = (rng.random(400) < 0.05) * rng.integers(1, count, 400)
    return gap * (steps.cumsum() % count) + rng.normal(size=400)


def lag_sums(y, lags, **options):
    """Each chain's mean, as (chains, series), after the default warm-up."""
    res = short_fit(BPDDPVAR(y, lags, persistent=True, **options), chains=4, burn=None, draws=50)
    return np.einsum("cdlii->ci", res.posterior["coefs"].to_numpy()) / 50


@pytest.mark.parametrize(("gap", "count", "lags"), [(5, 2, 4), (8, 2, 1), (12, 2, 4), (8, 3, 1)])
def test_every_chain_finds_the_levels(gap, count, lags):
    assert np.abs(lag_sums(levels(gap, count), lags)).max() < 0.2


@pytest.mark.parametrize("atoms", ["common", "independent"])
def test_each_series_gets_its_own_mode(atoms):
    slow = signal.lfilter([1], [1, -0.95], np.random.default_rng(2).normal(size=400))
    sums = lag_sums(np.column_stack([levels(8), slow, levels(8, seed=1)]), 1, atoms=atoms)
    assert np.abs(sums - [0, 0.95, 0]).max() < 0.2


def test_chains_start_apart_in_their_lags():
    first = short_fit(BPDDPVAR(levels(8), 1, persistent=True), chains=4, burn=0, draws=1)
    assert np.ptp(first.posterior["coefs"].to_numpy()) > 0.6
