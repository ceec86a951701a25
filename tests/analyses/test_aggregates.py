"""Exact observations of sums over several rows, against brute force."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from latent_twin import KINDS, Model, sample_of, simulate
from scipy.special import logsumexp
from test_latent_states import assert_mean, assert_states

from bpvar._analyses.prediction.conditional import Conditional
from bpvar._analyses.prediction.paths import extend, first_change
from bpvar._analyses.prediction.sequential import Filtered
from bpvar._analyses.prediction.tracking import Tracker, first_rows
from bpvar._design.sample import Aggregate, aggregated

nan = np.nan
TABLE = [[0.3, -0.2, 0.5], *([x, nan, nan] for x in (0.8, 0.4, -0.6, 0.2, 1.0, 0.1, -1.0, -0.5))]
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("kind", ["regimes", "common shock"])]


@cache
def quarterly(kind):
    sums = np.full((8, 3), nan)
    sums[[4, 7], 2] = 3.0, -2.0
    sample, model = replace(sample_of(TABLE, kind), aggregates=sums), Model(**KINDS[kind])
    rng = np.random.default_rng(0)
    paths = simulate(model, TABLE, 150_000, rng, aggregates=sample.published)
    old = first_rows(sample, 6)
    return sample, paths, old, *model.draws(old, paths, paths.pick(rng, 5, 1000))


def test_the_filter_and_the_tracker_take_them_in(kind):
    sample, paths, old, draws, mixture = quarterly(kind)
    found = Filtered(sample, draws.take(slice(300)), mixture.take(slice(300)), 0).log_density
    evidence = logsumexp(paths.log_weight[:, -1]) - np.log(len(paths.label))
    error = np.sqrt(np.sum(paths.weights(7) ** 2))
    assert logsumexp(found.sum(axis=0)) - np.log(300) == pytest.approx(evidence, abs=4.5 * error)
    last = Tracker(old, draws, mixture, 0).at(sample, 8).start()[1].gaps[:, -1]
    assert_mean(last.mean(), paths.weights(7), paths.value[:, 2, 7], 1000)


def test_appended_quarters_are_met_and_revise_their_months(kind):
    sample, paths, old, draws, mixture = quarterly(kind)
    assert first_change(replace(sample, aggregates=None), sample) == 4
    longer = extend(old, sample, draws, mixture, 0)
    met = aggregated(longer.gaps[:, 1::2], np.array([4, 7]))
    np.testing.assert_allclose(met, np.tile([3.0, -2.0], (1000, 1)), atol=1e-4)
    assert_states(longer, sample, paths, slice(8), 1000)


def test_a_scenario_may_fix_a_sum_that_reaches_into_the_sample(kind):
    model, rng, past = Model(**KINDS[kind]), np.random.default_rng(0), [*TABLE[:2], [0.5, nan, 0.2]]
    conditions, sums = np.full((3, 3), nan), [Aggregate(1, 3, (1.0, 0.5, 0.7), -3.0)]
    conditions[0, 2] = 1.0
    paths = simulate(model, past + conditions.tolist(), 150_000, rng, aggregates=sums)
    sample = sample_of(past, kind)
    given = model.draws(sample, paths, paths.pick(rng, 1, 4000))
    found = Conditional(sample, *given, np.zeros((3, 0)), conditions, rng, sums)
    total = found.paths[:, :2, 1] @ [0.5, 1.0] + 0.7 * found.draws.gaps[:, -1]
    np.testing.assert_allclose(total, -3.0)
    weights, true = paths.weights(4), paths.value[..., 2:].swapaxes(1, 2)
    assert_mean(found.mean(), weights, true, found.effective)
    assert_mean(np.mean(found.paths**2, axis=0), weights, true**2, found.effective)
    assert_mean(found.draws.gaps[:, -1].mean(), weights, paths.value[:, 1, 1], found.effective)
