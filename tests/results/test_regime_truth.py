"""Numbers about regimes and co-movement, against simulations whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR, BetaProductProcess, BPDDPMixture, Prior


def markov_series(stay, intercept, seed, rows=400):
    """A chain that goes round its states in order, under unit noise."""
    rng, states = np.random.default_rng(seed), [0]
    for u in rng.random(rows - 1):
        states.append((states[-1] + (u > stay[states[-1]])) % len(stay))
    return pd.Series(np.take(intercept, states) + rng.normal(size=rows), name="y"), np.array(states)


@pytest.fixture(scope="module")
def three():
    y, states = markov_series([0.7, 0.97, 0.7], [-6, 0, 6], 0)
    return short_fit(BPDDPVAR(y, 0, persistent=True), burn=300), states


def test_persistent_fits_default_to_vi_and_the_papers_to_dahl(fitted, fitted_persistent):
    assert (fitted.regimes().method, fitted_persistent.regimes().method) == ("ls", "vi")
    res, vi, ls = fitted_persistent, *map(fitted_persistent.regimes, ("vi", "ls"))
    assert len(vi.table) < len(ls.table)
    assert res.expected_durations.equals(vi.expected_durations)
    assert res.filtered_marginal_probabilities.equals(vi.filtered_marginal_probabilities)
    assert ls.smoothed_marginal_probabilities.columns.equals(ls.table.index)
    assert len(ls.regime_transition["US"]) == len(ls.table.loc["US"])


def test_durations_and_transitions_differ_by_regime(three):
    res, states = three
    moves = pd.crosstab(states[1:], states[:-1], normalize="columns")
    regimes = res.regimes(n=3)
    assert (regimes.labels["y"] == states).mean() > 0.98
    np.testing.assert_allclose(regimes.regime_transition["y"], moves, atol=0.04)
    np.testing.assert_allclose(regimes.expected_durations, 1 / (1 - np.diag(moves)), rtol=0.2)


@pytest.mark.parametrize("method", ["vi", "ls"])
def test_fewer_regimes_merge_whole_ones(three, method):
    res, states = three
    labels = res.regimes(method, n=2).labels["y"]
    assert labels.nunique() == 2 and res.regimes(method, n=1).table["share"].tolist() == [1]
    assert pd.crosstab(labels, states, normalize="columns").max().min() > 0.95


def test_two_overlapping_regimes_are_not_one_and_a_stray_date():
    y, states = markov_series([0.8, 0.85], [-1.5, 0], 0)
    regimes = short_fit(BPDDPVAR(y, 0, persistent=True), burn=300, thin=3).regimes(n=2)
    assert not regimes.table["minor"].any() and (regimes.labels["y"] == states).mean() > 0.7


def test_impossible_requests_are_named(three, fitted_mixture):
    with pytest.raises(ValueError, match="n cannot be 50"):
        three[0].regimes(n=50)
    with pytest.raises(ValueError, match="pass n=2"):
        three[0].regimes(2)
    with pytest.raises(AttributeError, match="no order"):
        _ = fitted_mixture.regimes().regime_transition
    with pytest.raises(ValueError, match="grid must be at most"):
        fitted_mixture.predictive_density(np.linspace(0, 1, 10**6))
    long = short_fit(
        BPDDPMixture({"a": np.random.default_rng(0).normal(size=10_001)}), draws=2, burn=2
    )
    with pytest.raises(ValueError, match="plot_coclustering"):
        long.coclustering("a")


@pytest.mark.filterwarnings("ignore:.*cycle=True")
@pytest.mark.parametrize("filtered", [False, True])
def test_shifting_another_column_leaves_the_probability_alone(filtered):
    y, states = markov_series([0.8, 0.95], [-3, 3], 1, 200)
    rng = np.random.default_rng(2)
    other, x = rng.normal(size=(2, 200))
    y = y + 0.5 * np.roll(other, 1) + 0.5 * other - x

    def probability(shift):
        frame = pd.DataFrame({"other": other + shift, "y": y})
        model = BPDDPVAR(frame, 1, exog=x - shift, persistent=True, shocks="recursive")
        return short_fit(model, burn=300).recession_probability(filtered=filtered)["y"]

    plain, shifted = probability(0), probability(64)
    np.testing.assert_allclose(shifted, plain, atol=0.1)
    assert np.mean((shifted - (states[1:] == 0)) ** 2) < 0.01


def test_similar_regimes_are_not_comovement():
    noise = np.random.default_rng(0).normal(size=(400, 3))
    noise[:, 2] += noise[:, 0]
    frame = pd.DataFrame(noise, columns=list("abc"))
    res = short_fit(BPDDPVAR(frame, 0, shocks="recursive"))
    table = res.comovement()
    np.testing.assert_allclose(table["data"], frame.corr().to_numpy()[np.triu_indices(3, 1)])
    np.testing.assert_allclose(table["median"], [0, 0.5**0.5, 0], atol=0.12)
    assert table["data"].between(table["lower"], table["upper"]).all()
    assert (res.regime_similarity()[["mean", "prior"]] > 0.7).all(axis=None)
    missed = short_fit(BPDDPVAR(frame, 0)).comovement(rank=True).loc[("a", "c")]
    assert missed["upper"] < 0.2 and missed["data"] == pytest.approx(
        frame.corr("spearman")["a"]["c"]
    )


def test_the_prior_similarity_is_that_of_the_process(ipi):
    res = short_fit(BPDDPVAR(ipi, 0, prior=Prior(alpha=(0.25, 0.5))), draws=4)
    exact = BetaProductProcess((0.25, 0.5)).correlation()[0, 1]
    np.testing.assert_allclose(res.regime_similarity(), exact)
