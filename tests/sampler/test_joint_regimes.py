"""The joint-distribution test of `joint=True`, whose prior is written here as an urn."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from joint import (
    EXOG_SD,
    VAR_SCALE,
    Case,
    compare,
    draw_atoms,
    draw_data,
    prior_of,
    slow_but,
    units_of,
)

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._options.joint.block import JointBlock
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5
Joint = partial(Case, atoms="independent", sweeps=12_000)
GAPS = ((1, 0), (2, 0), (2, 1), (5, 2))
CASES = {
    "blind": Joint(series=1, lags=0, rows=10, discount=0.4, resolution=0.7, modulated=True),
    "guided": Joint(
        exog=True, modulated=True, rho=(4.0, 2.0), discount=0.2, tuning=(("coefs_every", 10),)
    ),
    "path": Joint(series=1, lags=0, rows=10, rho=(2.0, 4.0)),
    "few regimes": Joint(lags=0, rows=8, rho=(4.0, 2.0)),
    "lags and gaps": Joint(series=3, recursive=True, gaps=GAPS, sweeps=30_000),
}
# A move that runs all but alone cannot hide behind the others.
ALONE = {
    "blind": {"guided_every": 10**9},
    "guided": {"guided_every": 1, "blind_tries": 0},
    "path": {"guided_every": 10**9, "blind_tries": 1},
}


def draw_prior(rng, case, n):
    """A date that does not keep its regime draws one from Pitman's urn of the earlier draws."""
    d, every = case.discount, np.arange(n)
    alpha, rho = rng.gamma(case.alpha[0], 1 / case.alpha[1], (n, 2)), rng.beta(*case.rho, n)
    scale = rng.gamma(VAR_SCALE[0], 1 / VAR_SCALE[1], n)
    urn, regime = np.zeros((n, case.rows + 1)), np.zeros((n, case.rows), int)

    def shares():
        size, found = np.count_nonzero(urn, axis=1), np.where(urn > 0, urn - d, 0.0)
        found[every, size] = alpha.sum(axis=1) + d * size
        return found

    for t in range(case.rows):
        running, fresh = shares().cumsum(axis=1), (rng.random(n) >= rho) | (t == 0)
        drawn = np.sum(running <= rng.random((n, 1)) * running[:, -1:], axis=1)
        regime[:, t] = np.where(fresh, drawn, regime[:, t - 1])
        urn[every, regime[:, t]] += fresh
    weight = rng.gamma(shares())
    weight /= weight.sum(axis=1, keepdims=True)
    atoms = np.array([draw_atoms(rng, case, scale) for _ in range(case.rows)])
    mean, variance = atoms[regime, :, every[:, None]].transpose(2, 0, 3, 1)
    return SimpleNamespace(
        alpha=alpha,
        rho=rho,
        scale=scale,
        regime=regime,
        weight=weight[every[:, None], regime],
        unseen=weight[every, regime.max(axis=1) + 1],
        mean=mean,
        variance=variance,
        coefs=rng.normal(*case.coef_prior(), (n, *case.coef_prior()[0].shape)),
        shocks=rng.standard_normal(mean.shape),
    )


def make_chain(case, seed):
    series = np.random.default_rng(seed).normal(size=(case.series, case.lags + case.rows))
    series[:, : case.lags] = 1.0
    for row, i in case.gaps:
        series[i, case.lags + row] = np.nan
    exog = case.exog_values() if case.exog else None
    sample = Sample(tuple(series), case.lags, exog, case.recursive)
    settings = Settings("H1", case.discount, case.atoms, prior_of(case), True, joint=True)
    spec = build_spec(Problem(sample, settings, units_of(case, sample)), 1000)
    spec.design.prior_precision[:, sample.n_lagged : sample.current] = EXOG_SD**-2
    spec = spec._replace(tuning=spec.tuning._replace(coefs_every=1)._replace(**dict(case.tuning)))
    return Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)


def alternate(rng, case, chain):
    """Sweeps, each followed by new data."""
    obs, sticks, records = chain.obs, chain.sticks, []
    offset, precision = case.modulation()
    obs.offset[:], obs.precision[:] = offset.ravel(), precision.ravel()
    for _ in range(300 + case.sweeps):
        chain.advance(1)
        labels, weight = obs.labels.reshape(offset.shape), np.exp(chain.extras["joint_log_weight"])
        atoms = sticks.atoms[labels, np.arange(1, case.series + 1)[:, None]]
        p = SimpleNamespace(
            alpha=np.exp(sticks.log_alpha),
            rho=obs.rho[-1],
            scale=sticks.var_scale[0],
            regime=labels[-1].copy(),
            weight=weight[1 + labels[0]],
            unseen=weight[0],
            mean=atoms[..., 0],
            variance=atoms[..., 1],
            coefs=obs.coefs.copy(),
        )
        error = obs.values.reshape(offset.shape) - offset - p.mean - p.coefs @ obs.regressors
        p.shocks = error * np.sqrt(precision / p.variance)
        records.append(vars(p))
        values, z = draw_data(rng, case, p)
        obs.values[:], obs.regressors[:] = values.ravel(), z.T
    return SimpleNamespace(**{k: np.array([r[k] for r in records[300:]]) for k in records[0]})


def statistics(case, p):
    centre, sd = case.coef_prior()
    off_prior = np.sum(((p.coefs - centre) / np.where(sd > 0, sd, 1)) ** 2, axis=(1, 2))
    sizes = np.sum(p.regime[..., None] == p.regime[:, None], axis=2)
    count, kept = p.regime.max(axis=1) + 1, np.diff(p.regime) == 0
    found = {
        "log alpha": np.log(p.alpha),
        "alpha by regimes": p.alpha.sum(axis=1) * count,
        "log scale": np.log(p.scale),
        "rho": p.rho,
        "rho off its share": (p.rho - kept.mean(axis=1)) ** 2,
        "regimes": count[:, None] > np.arange(1, 4),
        "dates alone": np.sum(sizes == 1, axis=1),
        "evenness": np.sum(np.log(sizes * count[:, None] / case.rows) / sizes, axis=1),
        "largest regime": sizes.max(axis=1),
        "kept": kept,
        "returns": np.mean(~kept[:, 1:] & (p.regime[:, 2:] == p.regime[:, :-2]), axis=1),
        "ends together": p.regime[:, 0] == p.regime[:, -1],
        "unseen weight": np.column_stack([p.unseen, np.sqrt(p.unseen)]),
        "weight": np.column_stack([p.weight[:, 0], np.log(p.weight).mean(axis=1)]),
        "weight off its share": np.mean((p.weight - sizes / sizes.shape[1]) ** 2, axis=1),
        "mean": p.mean.mean(axis=2),
        "mean squared": np.mean(p.mean**2, axis=2),
        "jumps": np.abs(np.diff(p.mean)).mean(axis=(1, 2)),
        "log variance": np.log(p.variance).mean(axis=2),
        "log variance squared": np.mean(np.log(p.variance) ** 2, axis=2),
        "coefs": p.coefs,
        "coefs squared": p.coefs**2,
        "coefs off their prior": np.column_stack([off_prior, off_prior**2]),
        "shock squared": np.mean(p.shocks**2, axis=2),
        "shock by mean": np.mean(p.shocks * p.mean, axis=2),
    }
    return {
        f"{name} {j}": column
        for name, values in found.items()
        for j, column in enumerate(np.reshape(values, (len(count), -1)).T.astype(float))
    }


@pytest.mark.parametrize("name", slow_but(CASES, *ALONE))
def test_joint_regimes_keep_the_joint_distribution(name, monkeypatch):
    for setting, value in ALONE.get(name, {}).items():
        monkeypatch.setattr(JointBlock, setting, value)
    case, rng = CASES[name], np.random.default_rng(0)
    direct = statistics(case, draw_prior(rng, case, 4 * case.sweeps))
    alternating = statistics(case, alternate(rng, case, make_chain(case, 1)))
    scores = compare(direct, alternating, case.sweeps)
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}
