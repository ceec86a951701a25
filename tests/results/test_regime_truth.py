"""Numbers about regimes and co-movement, against simulations whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from conftest import short_fit
from matplotlib.figure import Figure

from bpvar import BPDDPVAR, BetaProductProcess, BPDDPMixture, Prior, datasets, growth
from bpvar._analyses.regimes import merging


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


@pytest.fixture(scope="module")
def nile():
    flow = sm.datasets.nile.load_pandas().data["volume"]
    return flow.set_axis(pd.period_range("1871", periods=100, freq="Y")).rename("Nile")


def test_the_results_attributes_are_those_of_one_set_of_regimes(fitted_persistent):
    res, found = fitted_persistent, fitted_persistent.regimes()
    assert res.expected_durations.equals(found.expected_durations)
    assert res.filtered_marginal_probabilities.equals(found.filtered_marginal_probabilities)
    assert res.breaks().equals(found.breaks())
    for one in (found, res.regimes("ls"), res.regimes("vi")):
        assert one.smoothed_marginal_probabilities.columns.equals(one.table.index)
        assert len(one.regime_transition["US"]) == len(one.table.loc["US"]) == one.n_regimes["US"]


@pytest.mark.parametrize(
    ("counts", "prior", "expected"),
    [([4, 6, 90], 0.5, 2), ([5, 5, 90], 0.5, 1), ([0, 4, 96], 0.5, 3), ([2, 8, 90], 0.01, 1)],
)
def test_the_count_is_the_smallest_that_is_not_rejected(counts, prior, expected):
    size = np.repeat(np.tri(3, dtype=int), counts, axis=0)
    assert merging.RegimeDraws(None, size, None, None, prior).count == expected


def test_near_copies_are_merged_first_and_an_empty_component_joins_the_nearest():
    size, mean = np.array([[30, 40, 20, 10, 0]]), np.array([0, 5, 0.1, 0, 4.0])
    variance = np.array([1, 1, 1, 100, 1.0])
    (group,) = merging.merge(size, mean[None, :, None], variance[None, :, None], 3)
    assert pd.factorize(group)[0].tolist() == [0, 1, 0, 2, 1]


@pytest.mark.parametrize(("discount", "persistence"), [(0, None), (0.3, None), (0.3, (4, 1))])
def test_the_prior_chance_of_one_regime_is_that_of_the_urn(discount, persistence):
    rng, n = np.random.default_rng(0), 20_000
    keep, fresh, single = rng.beta(*persistence, n) if persistence else 0, np.ones(n), True
    for _ in range(7):
        drawn = rng.random(n) >= keep
        single &= ~drawn | (rng.random(n) < (fresh - discount) / (fresh + 0.5))
        fresh += drawn
    found = merging.prior_of_one(np.full(n, 0.5), discount, persistence, 8)
    assert found == pytest.approx(single.mean(), abs=0.015)


def test_the_summary_opens_with_the_niles_break(nile):
    res = short_fit(BPDDPVAR(nile, 0, persistent=True), draws=300)
    (row,) = res.breaks().itertuples()
    assert (str(row.date), row.regime_before, row.regime_after) == ("1899", 1, 0)
    assert row.date - 6 < row.date_lower < row.date < row.date_upper < row.date + 6
    first = str(res.summary()).partition("Regimes of Nile")[0]
    assert first.startswith("2 regimes in Nile. There is more than one") and "1899" in first


def test_the_summary_dates_the_great_moderation_among_many_breaks():
    res = short_fit(BPDDPVAR(growth(datasets.load_gdp()), 0, persistent=True), draws=500, thin=4)
    assert re.search(r"\nGDP +1984Q", str(res.summary()).partition("Details follow.")[0])


def test_the_real_rates_regimes_are_those_of_its_mean():
    rate = sm.datasets.macrodata.load_pandas().data["realint"].iloc[1:]
    rate.index = pd.period_range("1959Q2", periods=len(rate), freq="Q")
    found = short_fit(BPDDPVAR(rate, 0, persistent=True), draws=400, thin=3).regimes()
    assert found.ordered_by.item() == "mean"
    assert {1973, 1980} <= set(found.breaks()["date"].dt.year)


def test_means_show_a_break_that_intercepts_hide(nile):
    table = short_fit(BPDDPVAR(nile, 4, persistent=True), draws=500, thin=3).regimes(n=2).table
    np.testing.assert_allclose(table["mean"], [nile["1899":].mean(), nile[:"1898"].mean()], 0.04)
    low = table.iloc[0]
    assert low["mean_upper"] < table["mean"].iloc[1] < low["intercept_upper"]


def test_regimes_are_numbered_by_volatility_where_that_tells_them_apart():
    y = np.random.default_rng(0).normal(np.repeat([-0.1, 0.1], 100), np.repeat([4, 1], 100))
    found = short_fit(BPDDPVAR(y, 0, persistent=True), draws=300).regimes()
    assert found.ordered_by.item() == "volatility"
    np.testing.assert_allclose(found.table["volatility"], [1, 4], rtol=0.15)
    (row,) = found.breaks().itertuples()
    assert row.date_lower <= 100 <= row.date_upper and (row.regime_before, row.regime_after) == (
        1,
        0,
    )


def test_overlapping_regimes_are_not_pulled_together():
    y, _ = markov_series([0.755, 0.904], [-0.47, 1.51], 0, 1500)  # Hamilton's, in units of the sd
    found = short_fit(BPDDPVAR(y, 0, persistent=True), draws=200, thin=3).regimes()
    table, moves = found.table, found.transitions().loc["y"]
    assert (table["mean_lower"] < [-0.47, 1.51]).all() and (
        table["mean_upper"] > [-0.47, 1.51]
    ).all()
    assert (table["mean_upper"] - table["mean_lower"] < 0.8).all()
    stay = moves.loc[[(0, 0), (1, 1)]]
    np.testing.assert_allclose(stay["mean"], [0.755, 0.904], atol=0.07)
    np.testing.assert_allclose(table["mean_duration_upper"], 1 / (1 - stay["upper"]))


@pytest.mark.parametrize("persistent", [False, True])
def test_noise_has_one_regime(persistent):
    y = pd.Series(np.random.default_rng(0).normal(size=200), name="noise")
    res = short_fit(BPDDPVAR(y, 0, persistent=persistent), draws=500, thin=2)
    (row,) = res.regimes().evidence.itertuples()
    assert row.n_regimes == 1 and row.single_posterior > row.single_prior
    assert str(res.summary()).startswith("One regime in noise.")
    if persistent:
        assert res.breaks().empty
    else:
        with pytest.raises(ValueError, match="persistent=True"):
            res.breaks()


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_a_clear_break_survives_other_priors(nile):
    found = short_fit(BPDDPVAR(nile, 0, persistent=True), draws=300).regimes()
    table = found.prior_sensitivity(n_jobs=1).loc["Nile"]
    assert table.index.tolist() == ["tighter", "as fitted", "looser"]
    assert table["single_prior"].is_monotonic_decreasing and table["more"].is_monotonic_increasing
    assert all("1899" in dates for dates in table["breaks"])
    with pytest.raises(ValueError, match="factor must be above 1"):
        found.prior_sensitivity(1)


def test_a_break_among_missing_values_could_be_anywhere_in_the_gap():
    y = np.random.default_rng(0).normal(np.repeat([0, 8], 40))
    y[36:44] = np.nan
    (row,) = short_fit(BPDDPVAR(y, 0, persistent=True)).breaks().itertuples()
    assert (row.date_lower, row.date_upper) == (36, 44)


def test_slopes_have_breaks_too():
    x, noise = np.random.default_rng(0).normal(size=(2, 160))
    y = pd.Series(np.repeat([2, -1], 80) * x + 0.5 * noise, name="y")
    res = short_fit(BPDDPVAR(y, 0, exog=x, switching_exog=True), burn=300)
    (row,) = res.slope_regimes().breaks().itertuples()
    assert row.date_lower <= 80 <= row.date_upper and (row.regime_before, row.regime_after) == (
        0,
        1,
    )
    assert "Breaks in the slopes" in str(res.summary()).partition("Details follow.")[0]


def test_series_with_one_chain_have_one_list_of_breaks():
    path = np.repeat([0, 1, 0], 40)
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 2)) + np.outer(path, [3, -3]))
    res = short_fit(BPDDPVAR(y, 0, joint=True), burn=300)
    breaks, found = res.breaks(), res.regimes()
    assert breaks[["series", "date"]].to_numpy().tolist() == [
        ["all series", 40],
        ["all series", 80],
    ]
    np.testing.assert_allclose(found.table["mean"], [0, 3, 0, -3], atol=0.4)
    assert str(res.summary()).startswith("2 regimes in all series.")
    assert [len(ax.texts) for ax in res.plot_regimes(fig=Figure()).axes] == [2, 2]
    assert np.mean((res.filtered_marginal_probabilities[1, 1] - path) ** 2) < 0.02
    with pytest.raises(ValueError, match="share one chain"):
        res.regime_similarity()


def test_names_stay_text_in_a_notebook():
    y = pd.Series(np.random.default_rng(0).normal(size=30), name="<b>$x$")
    page = short_fit(BPDDPVAR(y, 0), draws=10).regimes()._repr_html_()
    assert "&lt;b&gt;<span>$</span>x<span>$</span>" in page and "$x$" not in page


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


@pytest.mark.parametrize("filtered", [False, True])
def test_shifting_another_column_leaves_the_probability_alone(filtered):
    y, states = markov_series([0.8, 0.95], [-3, 3], 1, 200)
    rng = np.random.default_rng(2)
    other, x = rng.normal(size=(2, 200))
    y = y + 0.5 * np.roll(other, 1) + 0.5 * other - x

    def probability(shift):
        frame = pd.DataFrame({"other": other + shift, "y": y})
        model = BPDDPVAR(frame, 1, exog=x - shift, persistent=True, shocks="recursive")
        found = short_fit(model, burn=300).regimes(n=2)
        kind = "filtered" if filtered else "smoothed"
        return getattr(found, f"{kind}_marginal_probabilities")["y", 0]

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
