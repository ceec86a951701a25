"""The filter, the smoother and the tracker against brute force on small models."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from latent_twin import KINDS, RECESSION, Model, sample_of, simulate
from scipy import stats
from scipy.special import logsumexp
from statsmodels.tsa.regime_switching.markov_switching import cy_hamilton_filter_log

from bpvar._analyses.prediction import paths as smoothing
from bpvar._analyses.prediction.components import Components, merged
from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.paths import extend
from bpvar._analyses.prediction.sequential import Filtered, Sequential, pointwise
from bpvar._analyses.prediction.tracking import Tracker, first_rows

nan = np.nan
TABLE = [
    [0.3, -0.2, 0.5],
    [0.8, 0.9, 0.4],
    [-1.6, -1.0, -0.9],
    [nan, -3.0, -2.2],
    [-2.0, nan, -1.5],
    [-0.4, 0.6, nan],
]
ROWS = len(TABLE) - 1
# The filter keeps two moments of each mixture over regimes. This is what that may cost: in a row's
# log density, and in a probability or a mean.
LOST_DENSITY, LOST_MEAN = 0.02, 0.04
pytestmark = pytest.mark.slow  # whichever runs first compiles the filter


@cache
def truth(kind):
    model = Model(**KINDS[kind])
    return model, simulate(model, TABLE, 200_000, np.random.default_rng(0))


def posterior(kind, rows, size=2000):
    model, paths = truth(kind)
    sample = sample_of(TABLE[: rows + 1], kind)
    return sample, *model.draws(sample, paths, paths.pick(np.random.default_rng(1), rows - 1, size))


def assert_mean(found, weights, values, draws, slack=0.0):
    """An average of `draws` samples is within 4.5 standard errors of the weighted mean."""
    mean = np.tensordot(weights, values, 1)
    spread = np.sqrt(np.tensordot(weights, (values - mean) ** 2, 1))
    error = spread * np.sqrt(1 / draws + np.sum(weights**2))
    np.testing.assert_array_less(np.abs(found - mean), 4.5 * error + slack + 1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_filter_agrees_with_brute_force(kind):
    sample, draws, mixture = posterior(kind, ROWS)
    paths, filtered = truth(kind)[1], Filtered(sample, draws, mixture, 0)
    engine, point = Sequential(filtered, 0, ROWS), np.full(ROWS, -1.0)
    evidence = logsumexp(paths.log_weight, axis=0) - np.log(len(paths.label))
    found = logsumexp(filtered.log_density.cumsum(axis=0), axis=1) - np.log(len(draws))
    error = np.sqrt([np.sum(paths.weights(t) ** 2) for t in range(ROWS)])  # of the brute force
    np.testing.assert_array_less(
        np.abs(found - evidence), 4.5 * error + LOST_DENSITY * np.arange(ROWS)
    )
    regimes = [filtered.regime_average(i, np.tile(np.eye(3), (2000, 1, 1))) for i in range(3)]
    below, mean = np.array([engine.marginal(i).cdf(point) for i in range(3)]), engine.mean()
    for t in range(ROWS):
        after = paths.weights(t)
        before = paths.weights(t - 1) if t else np.full(len(after), 1 / len(after))
        assert_mean(
            np.array(regimes)[:, t], after, np.eye(3)[paths.label[..., t]], 20_000, LOST_MEAN
        )
        assert_mean(below[:, t], before, paths.replica[..., t] < -1, 4000)
        assert_mean(mean[t], before, paths.replica[..., t], 4000)
        for (name, i), found in filtered.probabilities.items():
            true = getattr(paths, name)[..., t]
            i = KINDS[kind]["chain"].index(i) if name == "phase" else i
            true = np.eye(found.shape[1])[true if i < 0 else true[:, i]]
            assert_mean(found[t], after, true, 20_000, 0.003)


def assert_states(draws, sample, paths, rows, size):
    weights, n = paths.weights(sample.n_rows - 1), len(draws)
    labels = draws.labels.reshape(n, 3, -1)
    assert_mean(
        (labels[..., rows] == 0).mean(0), weights, paths.label[..., rows] == 0, size, LOST_MEAN
    )
    for name in set(paths._fields) & set(draws.extras):
        own, true = draws.extras[name][..., rows], getattr(paths, name)[..., rows]
        if name in ("phase", "trend"):
            chain = draws.extras["phase_chain"][0].tolist()
            true = true[:, [chain.index(k) if name == "phase" else k for k in range(own.shape[1])]]
        assert draws.extras[name].shape[-1] == sample.n_rows
        assert_mean(own.mean(axis=0), weights, true, size, LOST_MEAN)
    for gap, (row, i) in enumerate(sample.missing):
        for power in (1, 2) if row in range(ROWS)[rows] else ():
            true = paths.value[:, i, row] ** power
            slack = LOST_MEAN * max(weights @ abs(true), 1)
            assert_mean(np.mean(draws.gaps[:, gap] ** power), weights, true, size, slack)


@pytest.mark.parametrize(
    ("kind", "fitted"), [("regimes", 1), ("linked", 1), *((kind, 4) for kind in KINDS)]
)
def test_appended_rows_revise_the_states_before_them(kind, fitted):
    old, draws, mixture = posterior(kind, fitted)
    new = sample_of(TABLE, kind)
    assert_states(extend(old, new, draws, mixture, 0), new, truth(kind)[1], slice(ROWS), 2000)


@pytest.mark.parametrize("kind", KINDS)
def test_the_smoother_goes_on_from_the_states_that_it_keeps(kind, monkeypatch):
    """The kept rows are not revised, so here they are drawn given all rows from the start."""
    monkeypatch.setattr(smoothing, "LOOK_BACK", 1)
    (model, paths), old, new = truth(kind), sample_of(TABLE[:5], kind), sample_of(TABLE, kind)
    given = model.draws(old, paths, paths.pick(np.random.default_rng(1), ROWS - 1, 2000))
    assert_states(extend(old, new, *given, 0), new, paths, slice(ROWS), 2000)


@pytest.mark.parametrize("kind", KINDS)
def test_the_tracker_knows_the_rows_up_to_each_origin(kind):
    old, draws, mixture = posterior(kind, 2)
    paths, tracker = truth(kind)[1], Tracker(old, draws, mixture, 0)
    whole = sample_of(TABLE, kind)
    for rows in range(2, ROWS + 1):
        now = tracker.at(first_rows(whole, rows), rows)
        sample, moved, _ = now.start()
        moved = replace(moved, extras={k: v for k, v in moved.extras.items() if k != "shock"})
        assert_states(moved, sample, paths, slice(rows - 1, rows), 1000)
        has = np.array(KINDS[kind].get("chain", [-1] * 3)) >= 0
        assert np.isnan(now.recession[~has]).all()
        true = RECESSION[paths.phase[:, has, rows - 1]]
        assert_mean(now.recession[has], paths.weights(rows - 1), true, 2000)


@pytest.mark.parametrize("kind", KINDS)
def test_later_rows_change_no_earlier_answer(kind):
    _, draws, mixture = posterior(kind, 1, 50)
    found = []
    for table in (TABLE[:5], TABLE, [*TABLE[:4], [40.0, nan, -9.0]]):
        filtered = Filtered(sample_of(table, kind), draws, mixture, 0)
        engine = Sequential(filtered, 0, 3)
        found.append(
            [filtered.log_density[:3], filtered.recession[:3], engine.below(0), engine.mean()]
        )
    for other in found[1:]:
        for one, two in zip(found[0], other, strict=True):
            np.testing.assert_array_equal(one, two)


def test_without_gaps_the_filter_is_hamiltons_and_labels_follow_the_smoother():
    table, (_, draws, mixture) = np.nan_to_num(TABLE), posterior("regimes", 2, 20_000)
    model, sample = truth("regimes")[0], sample_of(table)
    shock, weight = table[1:, 0] - table[:-1] @ model.coefs[0, :3], model.weight[0, :2]
    transition = 0.8 * np.eye(2) + 0.2 * weight[:, None]
    density = stats.norm.logpdf(shock, model.intercept[0, :2, None], model.volatility[0, :2, None])
    filtered, predicted = cy_hamilton_filter_log(weight, transition[..., None], density, 0)[:2]
    one = draws.take(slice(1)), mixture._make(array[:1] for array in mixture)
    found = Filtered(sample, *one, 0).regime_average(0, np.eye(3)[None])
    np.testing.assert_allclose(found[:, :2], filtered.T, rtol=1e-6)
    smoothed = filtered.copy()
    for t in reversed(range(ROWS - 1)):
        smoothed[:, t] *= transition.T @ (smoothed[:, t + 1] / predicted[:, t + 1])
    labels = extend(sample_of(table[:3]), sample, draws, mixture, 0).labels[:, :ROWS]
    np.testing.assert_allclose((labels == 0).mean(axis=0), smoothed[0], atol=0.016)


@pytest.mark.parametrize("kind", ["linked", "shared"])
@pytest.mark.parametrize("first", [-45.0, nan])
def test_a_crash_finds_its_particles(kind, first):
    model = Model(**KINDS[kind], depths=(0, 1, 2, 6, 30, -6))
    table = [*TABLE[:2], [-9.0, -7.0, -8.0], [first, -25.0 * (kind == "linked"), -45.0]]
    paths = simulate(model, table[:2], 50, np.random.default_rng(0))
    filtered = Filtered(sample_of(table), *model.draws(sample_of(table[:2]), paths, range(50)), 0)
    assert filtered.probabilities["phase", 2 * (kind == "linked")][-1, 4] > 0.95


@pytest.mark.parametrize("kind", KINDS)
def test_a_wild_value_leaves_the_filter_standing(kind):
    old, draws, mixture = posterior(kind, 2, 20)
    sample = sample_of([*TABLE[:3], [nan, 1e12, 0.0], *TABLE[1:]], kind)
    filtered = Filtered(sample, draws, mixture, 0)
    assert np.isfinite(filtered.log_density).all()
    assert all(np.isfinite(each).all() for each in filtered.probabilities.values())
    assert np.isfinite(extend(old, sample, draws, mixture, 0).gaps).all()


SLUMP = [[nan, -3.0, nan], [nan] * 3, [-2.5, nan, -3.0], [nan] * 3]
RARE = {"chain": [0, 0, 0], "enter": 0.01}, [[nan] * 3, [nan] * 3, [-2.5, nan, nan], [nan] * 3]


@pytest.mark.parametrize(("options", "conditions"), [*((o, SLUMP) for o in KINDS.values()), RARE])
def test_a_scenario_agrees_with_brute_force(options, conditions):
    model = Model(**options)
    table = [*TABLE[:2], [0.2, nan, 0.1]]
    paths = simulate(model, table + conditions, 200_000, np.random.default_rng(0), future=2)
    sample, weights = sample_of(table), paths.weights(5)
    given = model.draws(sample, paths, paths.pick(np.random.default_rng(1), 1, 8000))
    found = Conditional(
        sample, *given, np.zeros((4, 0)), np.array(conditions), np.random.default_rng(2)
    )
    true, size = paths.value[..., 2:].swapaxes(1, 2), found.effective
    assert size > 500 and (found.paths[:, 2, 0] == -2.5).all()
    assert_mean(found.mean(), weights, true, size)
    assert_mean(found.draws.gaps.mean(), weights, paths.value[:, 1, 1], size)
    for point in (-3.7, -1.0, 1.0):
        assert_mean((found.paths < point).mean(axis=0), weights, true < point, size)
        below = [found.density(i).cdf(np.full(4, point)) for i in range(3)]
        assert_mean(np.transpose(below), weights, true < point, size)
    if "phase" in found.draws.extras:
        has = np.array(options["chain"]) >= 0
        holds = RECESSION[paths.phase[:, has, 2:]].swapaxes(1, 2)
        assert_mean(found.recession(False)[:, has], weights, holds, size)
        assert_mean(found.recession(True)[-1, has], weights, holds.any(axis=1), size)


def test_the_particles_add_little_noise_to_the_log_likelihood():
    sample, draws, mixture = posterior("factor", ROWS, 200)  # all with the same parameters
    assert pointwise(sample, draws, mixture, 0).var(axis=1).mean() < 0.01


def test_merging_keeps_the_moments_and_what_can_be_told_apart():
    weight = np.array([[[0.3, 0.0, 0.3, 0.2, 0.2 - 1e-8, 1e-8]]])
    intercept, sd = np.array([[[[0, 9, 0.02, 3, 0, 0]]], [[[1, 1, 1.05, 1.1, 2, 1000]]]])
    found, places = merged(Components(weight, intercept, sd), np.array([[0.9]]))
    assert places[weight > 0].tolist() == [0, 0, 1, 2, 3]
    for before, after in zip(
        (1, intercept, intercept**2 + sd**2),
        (1, found.intercept, found.intercept**2 + found.volatility**2),
        strict=True,
    ):
        assert np.sum(found.weight * after) == pytest.approx(np.sum(weight * before))


def test_a_slight_revision_keeps_the_states_and_a_large_one_does_not():
    old, draws, mixture = posterior("linked", ROWS, 50)
    table = np.array(TABLE)
    for change, kept in (0.01, True), (1.0, False):
        revised = sample_of(table + change * (np.arange(ROWS + 1) == 2)[:, None], "linked")
        assert smoothing._first_revision(old, revised, draws) == (ROWS if kept else 1)
        assert np.isfinite(extend(old, revised, draws, mixture, 0).gaps).all()


@pytest.mark.parametrize("rows", [slice(None), slice(-1, None), slice(300)])
def test_a_scenario_of_ten_thousand_steps_is_refused(rows):
    conditions = np.full((10_000, 3), nan)
    conditions[rows, 0] = 1.0
    with pytest.raises(ValueError, match="Give fewer conditions"):
        given = np.zeros((10_000, 0)), conditions, np.random.default_rng(0)
        Conditional(*posterior("regimes", 2, 5), *given)
