"""Forecasts, responses and decompositions at known parameters, against plain simulation."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from conftest import short_fit
from scipy import stats

import bpvar
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.impulse import impulse_responses, variance_shares
from bpvar._analyses.prediction.linear import covariances, reduced_form, responses
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

WEIGHT, RHO = np.array([[0.5, 0.5], [0.8, 0.2]]), np.array([0.9, 0.5])
INTERCEPT, VOLATILITY = np.array([[-1.5, 1.5], [0.5, -1.0]]), np.array([[1.0, 1.0], [1.0, 2.0]])
LAGS, CURRENT = np.array([[0.3, 0.1, -0.2, 0.0], [0.4, 0.2, 0.0, 0.1]]), 0.5
SAMPLE = Sample((np.array([0.0, 1.0, -1.0]), np.array([0.0, 2.0, 0.5])), 2, None, True)


def known(count, today):
    """That many draws, all at the true parameters."""
    same = [np.tile(v, (count, 1, 1)) for v in (WEIGHT, INTERCEPT, VOLATILITY, WEIGHT)]
    coefs = np.tile(np.column_stack([LAGS, [0, CURRENT]]), (count, 1, 1))
    labels, rho, none = np.tile(today, (count, 1)), np.tile(RHO, (count, 1)), np.zeros((count, 0))
    return Draws(labels, *same, coefs, none, rho, none, none, none), Components(*same[:3])


def ahead_of(count, steps):
    return Ahead(SAMPLE, *known(count, [0, 1]), np.zeros((steps, 0)), np.random.default_rng(0))


def plain_paths(today, steps, seed=1):
    """The model's equations, written out. Also returns each equation's intercept plus shock."""
    rng, regime = np.random.default_rng(seed), np.array(today)
    lags, paths, own = np.tile([-1.0, 0.5, 1.0, 2.0], (len(regime), 1)), [], []
    for _ in range(steps):
        fresh = (rng.random(regime.shape) < WEIGHT[:, 1]).astype(int)
        regime = np.where(rng.random(regime.shape) < RHO, regime, fresh)
        y = INTERCEPT[[0, 1], regime] + VOLATILITY[[0, 1], regime] * rng.normal(size=regime.shape)
        own.append(y.copy())
        y += lags @ LAGS.T
        y[:, 1] += CURRENT * y[:, 0]
        lags = np.column_stack([y, lags[:, :2]])
        paths.append(y)
    return np.stack(paths, axis=1), np.stack(own, axis=1)


def test_the_recursion_of_covariances_is_the_sum_over_responses():
    form = reduced_form(SAMPLE, known(3, [0, 0])[0].coefs)
    variance = np.random.default_rng(0).lognormal(0, 2, (9, 3, 2))
    effects = responses(form.lagged, form.impact, 9)
    for step, found in enumerate(covariances(form, variance)):
        parts = effects[:, step:0:-1], variance[:step], effects[:, step:0:-1]
        np.testing.assert_allclose(found, np.einsum("dtij,tdj,dtkj->dik", *parts), atol=1e-12)


def test_means_and_bands_are_those_of_the_model_near_and_far():
    ahead, truth = ahead_of(4000, 40), plain_paths([[0, 1]] * 20_000, 40)[0]
    np.testing.assert_allclose(ahead.mean(), truth.mean(axis=0), atol=0.09)
    levels = np.array([0.05, 0.5, 0.9])
    for i in range(2):
        below = (truth[:, :, i, None] < ahead.density(i).quantile(levels)).mean(axis=0)
        np.testing.assert_allclose(below, np.tile(levels, (40, 1)), atol=0.025)


def test_joint_densities_are_the_sum_over_all_paths_of_regimes():
    outcomes, exact = np.array([[0.5, -3.0], [2.0, 6.0]]), np.zeros(2)
    impact = np.array([[1, 0], [CURRENT, 1]])
    lagged = impact @ LAGS
    for first, second in product(product(range(2), repeat=2), repeat=2):
        chance, lags, covariance = 1.0, np.array([-1.0, 0.5, 1.0, 2.0]), np.zeros((2, 2))
        for step, (before, now) in enumerate([((0, 1), first), (first, second)]):
            chance *= np.prod(RHO * np.equal(before, now) + (1 - RHO) * WEIGHT[[0, 1], now])
            mean, root = lagged @ lags + impact @ INTERCEPT[[0, 1], now], VOLATILITY[[0, 1], now]
            covariance = lagged[:, :2] @ covariance @ lagged[:, :2].T + impact * root**2 @ impact.T
            density = stats.multivariate_normal.pdf(outcomes[step], mean, covariance)
            exact[step] += chance * density / (1 if step else 4)
            lags = np.r_[mean, lags[:2]]
    found = ahead_of(8000, 2).joint_logpdf(outcomes)
    assert found[0] == pytest.approx(np.log(exact[0]), abs=1e-10)
    assert found[1] == pytest.approx(np.log(exact[1]), abs=0.1)


@pytest.fixture(scope="module")
def errors():
    """From regimes drawn by their weights, the forecast errors of y and of each own part."""
    today = (np.random.default_rng(2).random((60_000, 2)) < WEIGHT[:, 1]).astype(int)
    paths, own = plain_paths(today, 8)
    for start, values in product(product(range(2), repeat=2), (paths, own)):
        values[(today == start).all(axis=1)] -= values[(today == start).all(axis=1)].mean(axis=0)
    return paths, own


def test_variance_shares_are_those_of_the_paths(errors):
    paths, own = errors
    fitted = own[..., 0] @ np.linalg.lstsq(own[..., 0], paths[:, -1])[0]
    shares = variance_shares(SAMPLE, known(1, [0, 0])[0], 8)[0, :, -1, 0]
    np.testing.assert_allclose(shares, fitted.var(axis=0) / paths[:, -1].var(axis=0), atol=0.03)


def test_switching_responses_are_the_regression_on_the_first_surprise(errors):
    paths, draws = errors[0], known(1, [0, 0])[0]
    slopes = np.linalg.lstsq(paths[:, 0], paths.reshape(len(paths), -1))[0].T.reshape(8, 2, 2)
    np.testing.assert_allclose(
        impulse_responses(SAMPLE, draws, 8, False, True)[0], slopes, atol=0.04
    )
    orth = slopes @ np.linalg.cholesky(np.cov(paths[:, 0].T))
    np.testing.assert_allclose(impulse_responses(SAMPLE, draws, 8, True, True)[0], orth, atol=0.05)


@pytest.fixture(scope="module")
def simulated():
    """A lasting intercept in `a`, which reaches `b` at once."""
    rng = np.random.default_rng(0)
    intercept = 5 * (np.cumsum(rng.random(500) < 0.04) % 2) - 2.5
    shocks, x = rng.normal(size=(500, 2)), rng.normal(size=500)
    a = intercept + shocks[:, 0]
    b = 0.4 * a + 2 * x + shocks[:, 1]
    y = pd.DataFrame({"a": a, "b": b}, pd.period_range("1980-01", periods=500, freq="M"))
    y.iloc[[50, -1], 1] = np.nan
    model = bpvar.BPDDPVAR(y, 0, exog=x, persistent=True, shocks="recursive")
    return short_fit(model, draws=200, burn=400), y, intercept, shocks, x


@pytest.mark.slow
def test_a_fit_finds_the_true_share_and_the_true_size_of_a_shock(simulated):
    res = simulated[0]
    from_a = 0.4**2 * (1 + 2.5**2 * (1 - 0.92 ** (2 * 24)))
    assert res.fevd(24).decomp[1, -1, 0] == pytest.approx(from_a / (from_a + 1), abs=0.07)
    np.testing.assert_allclose(res.irf(1).orth_irfs[:, :, 0], [[1, 0.4], [0, 0]], atol=0.15)


@pytest.mark.slow
def test_contributions_add_up_and_find_their_sources(simulated):
    res, y, intercept, shocks, x = simulated
    found = res.historical_decomposition()
    assert found.sources == ["baseline", "exog", "regimes", "a shock", "b shock"]
    table, filled = found.contributions, y.copy()
    filled.iloc[[50, -1], 1] = res.nowcast()["mean"]
    np.testing.assert_allclose(table.T.groupby("series").sum().T, filled, atol=1e-9)
    truth = {
        ("a", "regimes"): intercept - intercept.mean(),
        ("a", "a shock"): shocks[:, 0],
        ("b", "regimes"): 0.4 * (intercept - intercept.mean()),
        ("b", "a shock"): 0.4 * shocks[:, 0],
        ("b", "exog"): 2 * x,
    }
    for column, values in truth.items():
        assert np.mean((table[column] - values) ** 2) < 0.15 * values.var()
    cell = found.summary_frame().loc["b", y.index[9], "regimes"]
    assert cell["lower"] < cell["mean"] == table["b", "regimes"].iloc[9] < cell["upper"]


def test_a_mean_that_a_few_explosive_draws_carry_off_comes_with_a_warning():
    res = short_fit(bpvar.BPDDPVAR(np.random.default_rng(0).normal(size=100), 1))
    res._fit.run.draws.coefs[0] = 1.5
    assert 0 < res.explosive_share < 0.05
    with pytest.warns(bpvar.ExplosiveWarning, match="Use the median"):
        table = res.get_forecast(2000).summary_frame()
    assert (table.iloc[-1, 1:].abs() < 50).all()
