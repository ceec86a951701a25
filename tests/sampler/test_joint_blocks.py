"""Geweke's test of stochastic volatility and learned shrinkage, with their model written again.

The priors are milder than the defaults, so that a few rows visit their whole range.
"""

from dataclasses import dataclass, replace

import joint
import numpy as np
import pytest

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._options.volatility.block import VolatilityBlock
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5

SV = (4.0, 2.0, 1.0, 0.1)
# Looser lags can explode, and then fresh data pin them for a thousand sweeps on end.
TIGHTNESS = (np.array([0.2, 0.3]), 0.05, 0.45)


@dataclass(frozen=True)
class Case(joint.Case):
    stochastic: bool = False
    learned: bool = False
    sweeps: int = 16_000

    def first_data(self):
        series = np.random.default_rng(1).normal(size=(self.series, self.lags + self.rows))
        series[:, : self.lags] = 1.0
        return series


CASES = {
    "many regimes, stochastic": Case(
        stochastic=True, alpha=(20.0, 3.0), lags=0, atoms="anova", persistent=True, recursive=True
    ),
    "stochastic": Case(stochastic=True, series=1, lags=0, resolution=0.5, rows=8),
    "stochastic, fixed scale": Case(
        stochastic=True, atoms="independent", learn_scale=False, lags=0, persistent=True
    ),
    "learned": Case(learned=True, lags=2, recursive=True),
}


def ar_path(rng, persistence, sd, rows):
    path = sd * rng.standard_normal(rows)
    path[0] /= np.sqrt(1 - persistence**2)
    for t in range(1, rows):
        path[t] += persistence * path[t - 1]
    return path


def until(draw, holds):
    while not holds(value := draw()):
        pass
    return value


def draw_parameters(rng, case, state):
    p, r = joint.draw_parameters(rng, case), case.series
    if case.stochastic:
        persistence = rng.beta(*SV[:2], r)
        spread = [until(lambda: rng.normal(0, SV[2]), lambda s: s > SV[3]) for _ in range(r)]
        law = np.column_stack([persistence, spread * np.sqrt(1 - persistence**2)])
        state["log_variance_law"] = law
        state["log_variance"] = np.array([ar_path(rng, *own, case.rows) for own in law])
    if case.learned:
        scales, least, most = TIGHTNESS
        state["tightness"] = tightness = np.array(
            [
                until(lambda s=s: s * rng.standard_cauchy(), lambda x: least < x < most)
                for s in scales
            ]
        )
        for lag in range(case.lags):
            sd = np.where(np.eye(r), *tightness) / (lag + 1)
            p.coefs[:, lag * r : (lag + 1) * r] = rng.normal(
                joint.OWN_LAG * np.eye(r) * (lag == 0), sd
            )
    return p, state


def modulation(case, state):
    offset = np.zeros((case.series, case.rows))
    return offset, np.exp(offset - state.get("log_variance", 0.0))


@dataclass(frozen=True)
class Modulated:
    """A case as `joint.draw_data` sees it, with the offset and precision of one state."""

    case: Case
    given: tuple

    def __getattr__(self, name):
        return getattr(self.case, name)

    def modulation(self):
        return self.given


def mild_prior(case):
    return {
        "volatility": np.array(SV),
        "tightness_scale": TIGHTNESS[0],
        "tightness_bounds": np.array(TIGHTNESS[1:]),
        "coefs_mean": case.coef_prior()[0],
    }


def make_chain(case, seed):
    sample = Sample(tuple(case.first_data()), case.lags, None, case.recursive)
    prior = replace(joint.prior_of(case), standardize=False)
    settings = Settings(
        case.scheme,
        case.discount,
        case.atoms,
        replace(prior, coefs="learned") if case.learned else prior,
        case.persistent,
        volatility="stochastic" if case.stochastic else "regimes",
    )
    problem = Problem(sample, settings, joint.units_of(case, sample))
    problem = replace(problem, hyperparameters=problem.hyperparameters | mild_prior(case))
    spec = build_spec(problem, 1 << 16)
    for block in spec.blocks:
        if isinstance(block, VolatilityBlock):
            # A poor approximation, which only the correction makes exact.
            block.mixture = np.array([(0.6, 0.3, 1.2), (0.4, -2.5, 7.0)])
    spec = spec._replace(tuning=spec.tuning._replace(coefs_every=1, steps=3))
    return Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)


def block_statistics(case, records, states):
    s = {name: np.array([state[name] for state in states]) for name in states[0]}
    shocks, found = np.array([p.shocks for p in records]), {}
    if case.stochastic:
        path, law = s["log_variance"], s["log_variance_law"]
        found |= {
            "law": np.log(law),
            "level": path.mean(axis=2),
            "level squared": path.mean(axis=2) ** 2,
            "innovations": (
                (path[..., 1:] - law[..., :1] * path[..., :-1]) ** 2 / law[..., 1:] ** 2
            ).mean(axis=2),
            "shock by path": (np.abs(shocks) * path).mean(axis=2),
        }
    if case.learned:
        coefs, tightness = np.array([p.coefs for p in records]), s["tightness"]
        found["tightness"] = np.log(tightness)
        found["own over tightness"] = ((coefs[:, 0, 0] - joint.OWN_LAG) / tightness[:, 0]) ** 2
        found["cross over tightness"] = (coefs[:, 1, 0] / tightness[:, 1]) ** 2
    return joint.statistics(case, records) | {
        f"{name} {j}": column
        for name, values in found.items()
        for j, column in enumerate(values.reshape(len(records), -1).T.astype(float))
    }


def z_scores(case, seed=0):
    rng, direct, alternating = np.random.default_rng(seed), [], []
    for _ in range(case.sweeps // 2):
        direct.append(draw_parameters(rng, case, {}))
        direct[-1][0].shocks = rng.standard_normal((case.series, case.rows))
    chain = make_chain(case, seed + 1)
    for _ in range(300 + case.sweeps):
        chain.advance(2)
        p, state = joint.parameters_of(chain, case), {k: v.copy() for k, v in chain.extras.items()}
        offset, precision = modulation(case, state)
        resid = chain.obs.values.reshape(offset.shape) - offset - p.coefs @ chain.obs.regressors
        p.shocks = (resid - p.mean) * np.sqrt(precision / p.variance)
        alternating.append((p, state))
        values, z = joint.draw_data(rng, Modulated(case, (offset, precision)), p)
        chain.obs.values[:], chain.obs.regressors[:] = values.ravel(), z.T
    both = (block_statistics(case, *zip(*run, strict=True)) for run in (direct, alternating[300:]))
    return joint.compare(*both, case.sweeps)


@pytest.mark.parametrize("name", joint.slow_but(CASES, "stochastic", "learned"))
def test_blocks_keep_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}
