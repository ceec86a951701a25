"""The VAR with stochastic volatility, against the truth of simulations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bpvar
from bpvar._design.sample import Sample
from bpvar._evaluation.rivals import sv_var
from bpvar._evaluation.rivals.sv_var import Posterior, VolatilityForecaster

TRUTH = Posterior(
    const=np.array([1.0, -2.0]),
    slopes=np.array([[0.95, 0.0, 0.0], [-0.4, 0.3, 0.5]]),
    level=np.array([0.0, 2.0]),
    memory=np.array([0.95, 0.9]),
    step=np.array([0.25, 0.3]),
    dof=np.array([5.0, 8.0]),
)


def simulate(rng, last, h, steps):
    """Paths over (step, path, series), from the log variances of their first step."""
    found = []
    for _ in range(steps):
        shock = np.exp(h / 2) * rng.standard_t(TRUTH.dof, h.shape)
        last = TRUTH.const + last @ TRUTH.slopes[:, :2].T + shock
        last[:, 1] += TRUTH.slopes[1, 2] * last[:, 0]
        h = rng.normal(TRUTH.level + TRUTH.memory * (h - TRUTH.level), TRUTH.step)
        found.append(last)
    return np.array(found)


@pytest.fixture(scope="module")
def y():
    return simulate(np.random.default_rng(0), np.array([[20.0, 0]]), TRUTH.level[None], 800)[:, 0]


def told_the_truth(values, fitted):
    posterior = Posterior(*(np.repeat(part[None], 2, axis=0) for part in TRUTH))
    sample = Sample(tuple(values[:fitted].T), 1, recursive=True)
    return VolatilityForecaster(posterior, sample, np.zeros((len(values) + 3, 0)), 0)


def test_the_normals_have_the_moments_of_a_log_chi_square():
    weight, mean, variance = sv_var.LOG_CHI2
    found = [weight.sum(), weight @ mean, weight @ (variance + mean**2) - (weight @ mean) ** 2]
    assert_allclose(found, [1, special.digamma(0.5) + np.log(2), np.pi**2 / 2], atol=2e-3)


def test_the_collapsed_posterior_is_that_of_dense_algebra():
    rng = np.random.default_rng(0)
    y, weight = rng.normal(size=(2, 9)), rng.uniform(0.2, 3, (2, 9))
    memory, step = np.array([[0.5], [0.97]]), np.array([[0.6], [0.1]])
    gaps = []
    for m, s in ((memory, step), (memory[::-1], 2 * step)):
        found = sv_var._Volatility._collapsed(m, s, y, weight)[0]
        for i, (phi, sd) in enumerate(np.hstack([m, s])):
            cov = sd**2 / (1 - phi**2) * phi ** abs(np.subtract.outer(range(9), range(9)))
            cov += sv_var._LEVEL_VAR + np.diag(1 / weight[i])
            prior = stats.beta(*sv_var._MEMORY_BETA).logpdf((phi + 1) / 2)
            prior += np.log(sd * (1 - phi**2)) - sd**2 / (2 * sv_var._STEP_VAR)
            gaps.append(found[i, 0] - stats.multivariate_normal(cov=cov).logpdf(y[i]) - prior)
    assert_allclose(gaps[:2], gaps[2:])


def test_the_sampler_recovers_the_truth_in_spite_of_gaps(y):
    gappy = y.copy()
    gappy[[30, 31, 400], [0, 1, 1]] = np.nan
    sample = Sample(tuple(gappy.T), 1, recursive=True)
    posterior = sv_var.sample_posterior(sample, np.random.default_rng(0), 150, 100, 3)
    for draws, truth in zip(posterior, TRUTH, strict=True):
        assert np.all(abs(draws.mean(axis=0) - truth) <= 3 * draws.std(axis=0))
    assert posterior.slopes.std(axis=0).max() < 0.1 and posterior.step.std(axis=0).max() < 0.12


def test_the_filter_agrees_with_particles(y):
    forecaster, rng = told_the_truth(y[:60], 1), np.random.default_rng(0)
    h = rng.normal(TRUTH.level, TRUTH.step / np.sqrt(1 - TRUTH.memory**2), (20_000, 2))
    for row in range(1, 30):
        resid = y[row] - TRUTH.const - TRUTH.slopes @ np.r_[y[row - 1], y[row, 0]]
        density = stats.t.pdf(resid, TRUTH.dof, scale=np.exp(h / 2))
        forecaster.move(y[:row], row)
        found = forecaster.scores(y[row : row + 1], np.array([0]), [0])
        assert_allclose(found.joint, np.log(density.mean(axis=0)).sum(), atol=0.04)
        h = np.transpose(
            [rng.choice(h[:, i], len(h), p=d / d.sum()) for i, d in enumerate(density.T)]
        )
        h = rng.normal(TRUTH.level + TRUTH.memory * (h - TRUTH.level), TRUTH.step)


def test_densities_ahead_match_simulation_and_reach_the_far_tail(y, monkeypatch):
    monkeypatch.setattr(sv_var, "_PATHS_PER_DRAW", 10_000)
    forecaster, rng = told_the_truth(y[:50], 50), np.random.default_rng(0)
    outcomes = np.tile(y[49] + [0.5, -1], (3, 1))
    forecaster.move(y[:50], 50)
    found = forecaster.scores(outcomes[:1], np.array([2]), [0])
    grids = zip(forecaster._h[0], forecaster._states[50][0], strict=True)
    h = np.transpose([rng.choice(nodes, 400_000, p=p / p.sum()) for nodes, p in grids])
    draws = simulate(rng, y[49:50], h, 3)[-1]
    near = abs(draws - outcomes[0]) < 0.25
    assert_allclose(found.pit[0], (draws < outcomes[0]).mean(axis=0), atol=0.005)
    assert_allclose(found.error[0], outcomes[0] - draws.mean(axis=0), atol=0.02)
    assert_allclose(found.log_score[0], np.log(near.mean(axis=0) / 0.5), atol=0.05)
    assert_allclose(found.joint[0], np.log(near.all(axis=1).mean() / 0.25), atol=0.08)

    # So far out, the second series' own shock is all: its marginal is nearly its conditional.
    wild = forecaster._p.const[0] + forecaster._p.slopes[0, :, :2] @ y[49]
    wild[1] += 0.5 * wild[0] - 40
    arguments = (wild[None], np.array([0]))
    repeats = [forecaster.scores(*arguments, [seed]) for seed in range(12)]
    ratios = np.exp([found.log_score.sum() - found.joint.item() for found in repeats])
    assert_allclose(ratios.mean(), 1, atol=0.2)


def test_a_ragged_edge_is_conditioned_on(y, monkeypatch):
    monkeypatch.setattr(sv_var, "_PATHS_PER_DRAW", 10_000)
    forecaster, rng = told_the_truth(y[:50], 50), np.random.default_rng(0)
    early, outcome = y[49, 0] + 0.5, y[49] + [0.5, -1]
    forecaster.move(np.vstack([y[:50], [early, np.nan]]), 50)
    found = forecaster.scores(outcome[None], np.array([0]), [0])
    grids = zip(forecaster._h[0], forecaster._states[50][0], strict=True)
    h = np.transpose([rng.choice(nodes, 10**6, p=p / p.sum()) for nodes, p in grids])
    edge, draws = simulate(rng, y[49:50], h, 2)
    draws = draws[abs(edge[:, 0] - early) < 0.1]
    near = abs(draws - outcome) < 0.3
    assert_allclose(found.pit[0], (draws < outcome).mean(axis=0), atol=0.01)
    assert_allclose(found.log_score[0], np.log(near.mean(axis=0) / 0.6), atol=0.06)
    assert_allclose(found.joint[0], np.log(near.all(axis=1).mean() / 0.36), atol=0.12)


def test_an_outcome_that_no_ordinary_path_reaches_has_its_true_density(monkeypatch):
    """Without lags, and with nearly normal shocks, it is an integral over the log variance."""
    monkeypatch.setattr(sv_var, "_PATHS_PER_DRAW", 1000)
    one = np.ones((2, 3))
    posterior = Posterior(0 * one, np.zeros((2, 3, 2)), 0 * one, 0.6 * one, 0.6 * one, 30 * one)
    sample, outcome = Sample(tuple(np.zeros((3, 200))), 0, recursive=True), np.array([40.0, -25, 0])
    forecaster = VolatilityForecaster(posterior, sample, np.zeros((7, 0)), 0)
    forecaster.move(np.zeros((1, 3)), 1)
    found = forecaster.scores(outcome[None], np.array([5]), [0])
    h = np.arange(-6, 12, 0.01)[:, None]
    density = stats.t.pdf(outcome, 30, scale=np.exp(h / 2)) * stats.norm.pdf(h, 0, 0.75)
    assert_allclose(found.joint[0], np.log(0.01 * density.sum(axis=0)).sum(), atol=0.5)


@pytest.mark.slow
def test_a_backtest_has_no_units_and_sees_no_later_row(y):
    data, other = pd.DataFrame(y[:108]), pd.DataFrame(1e-3 * y[:108] + 0.5)
    other.iloc[105:] = 7.0
    settings = {"start": 100, "lags": 1, "baselines": "sv_var", "rng": 0, "n_jobs": 1}
    usual, small = (bpvar.backtest(d, {}, **settings).scores() for d in (data, other))
    assert_allclose(small[:5] + 2 * np.log(1e-3), usual[:5], atol=1e-4)
