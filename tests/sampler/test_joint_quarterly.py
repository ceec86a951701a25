"""Geweke's test of the block that draws the months behind quarterly series."""

from dataclasses import replace

import joint
import numpy as np
import pytest

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._options.quarterly.block import free_directions
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5
WEIGHTS = np.array([1, 2, 3, 2, 1]) / 3
# A short grid of own lags, and the volatility's factor with each.
LAGS = np.array([[-0.7, -0.3], [-0.3, 0.2], [0.0, 0.0], [0.4, 0.1], [0.8, -0.2]])
SCALES = np.array([1.5, 1.1, 1.0, 0.8, 0.6])

# A case, and for each latent series the rows in which a published quarter ends.
CASES = {
    "two quarterly series": (
        joint.Case(
            series=3, rows=9, lags=2, recursive=True, modulated=True, gaps=((8, 1),), sweeps=8000
        ),
        {0: (4, 7), 2: (7,)},  # the first before an observed series, which then informs it
    ),
    "a skipped quarter": (
        # Looser lags can explode over twelve rows, and then fresh data pin them for long.
        joint.Case(rows=12, exog=True, persistent=True, atoms="anova", tightness=0.2, sweeps=8000),
        {1: (5, 11)},
    ),
}


def make_chain(case, published, seed):
    series = np.random.default_rng(seed).normal(size=(case.series, case.lags + case.rows))
    series[:, : case.lags] = 1.0
    for row, i in case.gaps:
        series[i, case.lags + row] = np.nan
    aggregates = np.full((case.rows, case.series), np.nan)
    for i, rows in published.items():
        aggregates[list(rows), i], series[i, case.lags :] = series[i, list(rows)], np.nan
    exog = case.exog_values() if case.exog else None
    sample = Sample(tuple(series), case.lags, exog, case.recursive, aggregates)
    prior = joint.prior_of(case)
    settings = Settings(case.scheme, case.discount, case.atoms, prior, case.persistent)
    problem = Problem(sample, settings, joint.units_of(case, sample))
    grid = {"latent_lags": LAGS[:, : case.lags], "latent_scales": SCALES}
    spec = build_spec(replace(problem, hyperparameters=problem.hyperparameters | grid), 1 << 16)
    spec.design.prior_precision[:, sample.n_lagged : sample.current] = joint.EXOG_SD**-2
    spec = spec._replace(tuning=spec.tuning._replace(steps=3))
    return Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)


def quarters(values, published):
    return [values[i, t - 4 : t + 1] @ WEIGHTS for i, rows in published.items() for t in rows]


def statistics(case, records):
    shocks, values = (
        np.array([getattr(p, name) for p in records]) for name in ("shocks", "values")
    )
    tame = np.arcsinh(values)  # explosive lags leave the values without moments
    places = np.array([p.places for p in records])
    found = {
        "place": places[..., None] == np.arange(len(SCALES)),
        "months by place": places * np.abs(tame[:, -1:]).mean(axis=2),
        "months": tame,
        "months squared": tame**2,
        "shock by month": shocks[:, :, None] * tame[:, None],
        "shock by last month": (shocks[:, :, None, 1:] * tame[:, None, :, :-1]).mean(axis=3),
        "shock by its last": shocks[..., 1:] * shocks[..., :-1],
    }
    return joint.statistics(case, records) | {
        f"{name} {j}": column
        for name, each in found.items()
        for j, column in enumerate(each.reshape(len(records), -1).T)
    }


class Scaled:
    """A case as `joint.draw_data` sees it, with the latent series at some places on the grid."""

    def __init__(self, case, latent, places):
        self.case, self.offset, self.precision = case, *map(np.copy, case.modulation())
        self.precision[latent] = SCALES[places, None] ** -2

    def __getattr__(self, name):
        return getattr(self.case, name)

    def modulation(self):
        return self.offset, self.precision


def completed(p, scaled, places, values, regressors):
    errors = values - scaled.offset - p.mean - p.coefs @ regressors
    p.places, p.values = places, values.copy()
    p.shocks = errors * np.sqrt(scaled.precision / p.variance)
    p.coefs = p.coefs.round(4)  # the sampler holds a coefficient only to a millionth
    return p


def z_scores(case, published, seed=0):
    rng, direct, alternating, latent = np.random.default_rng(seed), [], [], list(published)
    for _ in range(case.sweeps // 2):
        p, places = joint.draw_parameters(rng, case), rng.integers(len(SCALES), size=len(latent))
        for j, place in zip(latent, places, strict=True):
            lags = slice(j, case.lags * case.series, case.series)
            p.coefs[:, lags], p.coefs[j, lags] = 0.0, LAGS[place, : case.lags]
        values, z = joint.draw_data(rng, scaled := Scaled(case, latent, places), p)
        direct.append(completed(p, scaled, places, values, z.T))
    chain = make_chain(case, published, seed + 1)
    now = chain.obs.values.reshape(case.series, -1)
    scaled = Scaled(case, latent, chain.extras["latent_place"][:, 0])
    chain.obs.offset[:], chain.obs.precision[:] = scaled.offset.ravel(), scaled.precision.ravel()
    for _ in range(300 + case.sweeps):
        before = now.copy()
        chain.advance(2)
        assert np.allclose(quarters(now, published), quarters(before, published))
        assert (now[latent] != before[latent]).all()
        p, places = joint.parameters_of(chain, case), chain.extras["latent_place"][:, 0].copy()
        values, z = joint.draw_data(rng, scaled := Scaled(case, latent, places), p)
        alternating.append(completed(p, scaled, places, now, chain.obs.regressors))
        now[:], chain.obs.regressors[:] = values, z.T
    return joint.compare(statistics(case, direct), statistics(case, alternating[300:]), case.sweeps)


@pytest.mark.parametrize("name", joint.slow_but(CASES, "a skipped quarter"))
def test_months_keep_the_joint_distribution(name):
    scores = z_scores(*CASES[name])
    assert len(scores) > 100
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}


@pytest.mark.parametrize("seed", range(20))
def test_directions_span_all_that_the_quarters_leave_free(seed):
    rng = np.random.default_rng(seed)
    n, published = rng.integers(8, 40), np.zeros(40, bool)
    published[rng.integers(4, 7) :: 3] = True
    published = published[:n] & (rng.random(n) < 0.7)
    first, shape = free_directions(published)
    basis, sums = np.zeros((len(first), n)), np.zeros((published.sum(), n))
    for row, start, weights in zip(basis, first, shape, strict=True):
        row[start : start + len(weights)] = weights
    for row, end in zip(sums, np.flatnonzero(published), strict=True):
        row[end - 4 : end + 1] = WEIGHTS
    assert np.allclose(basis @ sums.T, 0)
    assert np.linalg.matrix_rank(basis) == n - published.sum()
    assert (np.diff(first) >= 0).all()
