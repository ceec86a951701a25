"""Responses to exog, their contributions, and what tracing shocks refuses or warns of."""

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit

import bpvar
from bpvar import _limits

LAG, EXOG = np.array([[0.5, 0.0], [0.3, 0.4]]), np.array([[2.0, 0.0], [0.0, -0.1]])


@pytest.fixture(scope="module")
def driven():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((300, 2)) * (1, 10), np.zeros((300, 2))
    for t in range(1, 300):
        y[t] = LAG @ y[t - 1] + EXOG @ x[t] + 0.3 * rng.normal() + 0.2 * rng.standard_normal(2)
    x = pd.DataFrame(x, columns=["oil", "$tax$"])
    model = bpvar.BPDDPVAR(pd.DataFrame(y, columns=["a", "b"]), 1, exog=x, shocks="recursive")
    return x, short_fit(model)


def test_dynamic_multipliers_are_the_true_ones(driven):
    x, res = driven
    found = res.dynamic_multipliers(30)
    truth = np.array([np.linalg.matrix_power(LAG, h) @ EXOG for h in range(31)])
    np.testing.assert_allclose(found.orth_irfs, truth * x.std().to_numpy(), atol=0.07)
    lower, upper = (end[-1] for end in found.conf_int(0.01, cumulative=True))
    lasting = np.linalg.solve(np.eye(2) - LAG, EXOG)
    assert np.all((lower < lasting) & (lasting < upper) & (upper - lower < 1))
    assert found.summary_frame().loc[("b", 0, "$tax$"), "median"] == pytest.approx(-0.1, abs=0.01)
    assert [ax.get_title() for ax in found.plot(impulse="$tax$").axes] == ["$tax$ → a", "$tax$ → b"]


def test_each_exog_has_its_own_contribution(driven):
    x, res = driven
    each = res.historical_decomposition(each_exog=True)
    parts, summed = each.contributions, res.historical_decomposition().contributions
    assert each.sources[1:3] == ["exog: oil", "exog: $tax$"]
    truth = np.zeros((300, 2, 2))
    for t in range(1, 300):
        truth[t] = LAG @ truth[t - 1] + EXOG * x.iloc[t].to_numpy()
    for i, name in enumerate("ab"):
        found = parts[name][each.sources[1:3]]
        assert np.sqrt(np.mean((found - truth[1:, i]) ** 2)) < 0.08
        np.testing.assert_allclose(found.sum(axis=1), summed[name, "exog"], atol=1e-9)
    labels = [text.get_text() for text in each.plot().axes[0].get_legend().get_texts()]
    assert labels == ["Data", "exog: oil", "exog: $tax$", "Regimes", "a shock", "b shock"]


def test_a_window_of_the_decomposition_clips_no_bar(fitted):
    found = fitted.historical_decomposition()
    parts = found.contributions["US"].loc["2012":"2020"].drop(columns="baseline")
    low, high = found.plot("2012", "2020", series="US").axes[0].get_ylim()
    assert low <= parts.clip(upper=0).sum(axis=1).min()
    assert high >= parts.clip(lower=0).sum(axis=1).max()


def test_a_decomposition_too_large_to_hold_is_refused():
    y = np.random.default_rng(0).standard_normal((200, 100))
    res = short_fit(bpvar.BPDDPVAR(y, 0), draws=25, burn=0)
    with pytest.raises(ValueError, match=f"100 series.*{_limits.MAX_NUMBERS:,}.*fevd"):
        res.historical_decomposition()


def test_causality_is_refused_where_a_learned_prior_hides_effects(ipi):
    res = short_fit(bpvar.BPDDPVAR(ipi, 2, prior=bpvar.Prior(coefs="learned")), draws=30)
    with pytest.raises(ValueError, match="shrink a real effect away.*flat"):
        res.test_causality("EU", "US")


def test_multipliers_need_exog(fitted):
    with pytest.raises(ValueError, match="no exog.*irf"):
        fitted.dynamic_multipliers()
