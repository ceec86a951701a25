"""Forecasts with a cycle or stochastic volatility, against a brute-force twin."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from latent_twin import KINDS, RECESSION, Model, sample_of, simulate
from scipy.special import logsumexp

from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.historical import contributions
from bpvar._analyses.prediction.impulse import impulse_responses, variance_shares
from bpvar._analyses.prediction.linear import reduced_form
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.simulation import Path, Simulation
from bpvar._options.cycle.results.phases import entry_probability

PAST, FREE = [[0.0, 0.5, -0.5], [-1.0, -1.5, 0.0]], [np.nan] * 3
BLOCKS = [kind for kind in KINDS if kind != "regimes"]


@cache
def three_steps(kind):
    """A forecast from 4,000 draws of the states, and many paths of the twin."""
    model, rng, sample = Model(**KINDS[kind]), np.random.default_rng(0), sample_of(PAST, kind)
    twin = simulate(model, PAST + [FREE] * 3, 60_000, rng, future=1)
    draws = model.draws(sample, twin, twin.pick(rng, 0, 4000))
    return Ahead(sample, *draws, np.zeros((3, 0)), rng), twin


@pytest.mark.parametrize("kind", BLOCKS)
@pytest.mark.slow
def test_means_bands_and_paths(kind):
    ahead, twin = three_steps(kind)
    weights, values = twin.weights(0), twin.value[..., 1:].transpose(0, 2, 1)
    np.testing.assert_allclose(ahead.mean(), np.average(values, 0, weights), atol=0.12)
    levels = np.array([0.05, 0.5, 0.95])
    ends = np.stack([ahead.density(i).quantile(levels) for i in range(3)], axis=1)
    assert abs(np.average(values[..., None] < ends, 0, weights) - levels).max() < 0.02
    assert abs(np.mean(ahead.paths[..., None] < ends, axis=0) - levels).max() < 0.03


@pytest.mark.parametrize("kind", BLOCKS)
@pytest.mark.parametrize("step", [0, 2])
def test_joint_densities(kind, step):
    outcomes, row = np.full((3, 3), np.nan), [-3.0, -2.0, -4.0]
    outcomes[step] = row
    table = [*PAST, *[FREE] * step, row]
    rng = np.random.default_rng(1)
    weights = simulate(Model(**KINDS[kind]), table, 60_000, rng, future=1).log_weight
    expected = logsumexp(weights[:, -1]) - logsumexp(weights[:, 0])
    assert three_steps(kind)[0].joint_logpdf(outcomes)[step] == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize("kind", ["linked", "shared", "separate", "independent shocks", "leading"])
def test_chances_of_recession(kind):
    ahead, twin = three_steps(kind)
    during = RECESSION[twin.phase[..., 1:]]
    for within, event in (False, during), (True, np.logical_or.accumulate(during, axis=2)):
        expected = np.average(event, 0, twin.weights(0)).T
        expected[:, np.array(KINDS[kind]["chain"]) < 0] = np.nan
        np.testing.assert_allclose(ahead.recession(within), expected, atol=0.02)


@pytest.mark.parametrize("kind", ["linked", "shared", "common shock", "leading"])
def test_states_from_scratch(kind):
    model, rng = Model(**KINDS[kind]), np.random.default_rng(0)
    twin, sample = simulate(model, [PAST[0]] + [FREE] * 3, 20_000, rng, 0), sample_of(PAST[:1] * 4)
    equations = Equations(sample, *model.draws(sample, twin, np.arange(20_000)))
    theirs = Path(equations, equations.stored(slice(None)))
    lags = np.tile(PAST[0], (20_000, 1))
    ours = Simulation(rng.spawn(3), equations, 0, None, lags, np.zeros((3, 0))).path
    for a, b in (ours.offsets, theirs.offsets), (np.log(ours.sd), np.log(theirs.sd)):
        a, b = a.reshape(20_000, -1), b.reshape(20_000, -1)
        np.testing.assert_allclose(a.mean(axis=0), b.mean(axis=0), atol=0.05)
        np.testing.assert_allclose(np.cov(a.T), np.cov(b.T), atol=0.04, rtol=0.15)


def test_the_chance_of_entering_recession_follows_the_indicator():
    model, table = Model(**KINDS["leading"]), [[np.nan, np.nan, x] for x in (0, 2, -2, -2, 1)]
    twin = simulate(model, [[0, 0, 0], *table], 100_000, np.random.default_rng(0))
    sample, phase = sample_of([[0, 0, 0], *table]), twin.phase[:, 0]
    found = entry_probability(sample, model.draws(sample, twin, [0])[0], 1)[0]
    expected = [RECESSION[phase[phase[:, t - 1] == 0, t]].mean() for t in range(1, 5)]
    np.testing.assert_allclose(found[1:], expected, atol=0.01)
    assert found[2] < 0.02 and found[4] > 0.5


@cache
def long_sample(kind):
    """One draw that holds the true states of a long simulated sample."""
    model = Model(**KINDS[kind])
    twin = simulate(model, [PAST[0]] + [FREE] * 400, 20, np.random.default_rng(0))
    joined = type(twin)(*(np.concatenate(list(paths), axis=-1)[None] for paths in twin))
    sample = sample_of([PAST[0], *joined.value[0].T])
    return sample, *model.draws(sample, joined, [0])


@pytest.mark.parametrize("kind", ["linked", "shared"])
@pytest.mark.slow
def test_variance_shares_and_responses_agree_with_paths(kind):
    sample, draws, mixture = long_sample(kind)
    # The same random numbers, from the same dates, with and without the cycle's offsets.
    rows = np.tile(np.arange(sample.n_rows), 6)
    extras = {
        name: np.moveaxis(v[0][..., rows, None], -2, 0)
        if v.shape[-1] == sample.n_rows
        else np.repeat(v, len(rows), axis=0)
        for name, v in draws.extras.items()
    }
    many = replace(draws, labels=draws.labels[:, :1], extras={}).take(0 * rows)
    many = replace(many, labels=draws.labels.reshape(3, -1).T[rows], extras=extras)
    still = {name: 0 * extras[name] for name in ("phase_shift", "trend", "trend_law")}
    errors = []
    for each in many, replace(many, extras=extras | still):
        components = type(mixture)(*(array[0 * rows] for array in mixture))
        ahead = Ahead(sample_of(PAST), each, components, np.zeros((6, 0)), np.random.default_rng(0))
        errors.append(np.subtract(*np.split(ahead.paths, 2)))
    share = np.var(errors[0] - errors[1], axis=0) / np.var(errors[0], axis=0)
    np.testing.assert_allclose(variance_shares(sample, draws, 6)[0, ..., -1].T, share, atol=0.04)
    slopes = np.linalg.lstsq(errors[0][:, 0], errors[0].reshape(len(rows) // 2, -1))[0]
    found = impulse_responses(sample, draws, 6, orth=False, switching=True)[0]
    np.testing.assert_allclose(found, slopes.T.reshape(6, 3, 3), atol=0.05)
    size = impulse_responses(sample, draws, 1, orth=True, switching=True)[0, 0]
    np.testing.assert_allclose(size @ size.T, np.cov(errors[0][:, 0].T) / 2, atol=0.25, rtol=0.1)


def test_the_cycle_has_its_own_part_of_history():
    sample, draws, mixture = long_sample("linked")
    sources, parts = contributions(sample, draws, mixture)
    assert sources == ["baseline", "regimes", "cycle", "trend"]
    np.testing.assert_allclose(parts[0].sum(axis=2).T.ravel(), sample.values, atol=1e-6)
    # What a source adds in a period is its part less what the lags carry over.
    form, model = reduced_form(sample, draws.coefs), Equations(sample, draws)
    offsets = Path(model, model.stored(slice(None))).offsets
    added = parts[0, 1:] - form.lagged[0] @ parts[0, :-1]
    np.testing.assert_allclose(added[..., 2:4].sum(axis=2), offsets[0, 1:], atol=1e-6)
    assert abs(np.corrcoef(added[:, 1, 2], added[:, 1, 5])[0, 1]) < 0.05
