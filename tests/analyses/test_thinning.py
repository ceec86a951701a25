"""A thinned mixture stands for the whole one, far into its tails."""

import numpy as np

from bpvar._analyses.prediction.mixture import thinned


def test_thinning_keeps_the_mass_of_heavy_and_of_light_components():
    shares = np.array([0.9, 0.0, 0.099, 1e-3, 1e-5])
    weight = shares * np.random.default_rng(0).gamma(4, size=(100_000, 5))
    kept, found = thinned(weight.ravel(), 30_000)
    assert len(kept) <= 30_000
    mass, whole = np.bincount(kept % 5, found), weight.sum(axis=0) / weight.sum()
    np.testing.assert_allclose(mass[:3], whole[:3], atol=0.003)
    np.testing.assert_allclose(mass[3:], whole[3:], rtol=0.4)


def test_a_small_mixture_stays_whole():
    kept, found = thinned(np.array([1.0, 0.0, 3.0]), 2)
    assert (kept.tolist(), found.tolist()) == ([0, 2], [0.25, 0.75])
