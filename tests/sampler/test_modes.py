"""A series at a few levels is not mistaken for a slow autoregression, nor the reverse."""

import numpy as np
import pytest
from conftest import short_fit
from scipy import signal

from bpvar import BPDDPVAR
from bpvar._sampler import run
from bpvar._sampler.problem import build_spec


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


def test_candidates_take_chains_between_spells_and_outliers(monkeypatch):
    """Fat tails and a calmer second half, which either a high or a low persistence can explain."""
    y = np.random.default_rng(0).standard_t(5, (480, 8)) * np.repeat([0.8, 0.47], 240)[:, None]

    def passages():
        res = short_fit(BPDDPVAR(y, 0, persistent=True), chains=1, burn=200, draws=1500)
        rho = res._fit.draws.rho.T
        return sum(np.count_nonzero(np.diff(own[(own < 0.4) | (own > 0.9)] > 0.9)) for own in rho)

    def without(*args):
        spec = build_spec(*args)
        return spec._replace(tuning=spec.tuning._replace(candidates=0))

    usual = passages()
    monkeypatch.setattr(run, "build_spec", without)
    assert usual > 2 * passages()
