"""Geweke's test of slopes that switch, with their model written out again.

The priors are milder than the defaults, so that a few rows visit every regime.
"""

from dataclasses import dataclass, replace

import joint
import numpy as np
import pytest
from conftest import short_fit

from bpvar import BPDDPVAR
from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5
REGIMES, SCALE, PERSISTENCE, ALPHA = 3, (4.0, 1.5), (2.0, 1.5), (2.0, 3.0)


@dataclass(frozen=True)
class Case(joint.Case):
    switching: tuple = (0,)
    joint_sticks: int = 16
    sweeps: int = 10_000

    def precision(self):
        """Far from diagonal, and unlike between the series."""
        size = len(self.switching) + 1
        spread = np.r_[np.full(size - 1, 0.45), 1.2]
        covariance = (0.5 + 0.5 * np.eye(size)) * np.outer(spread, spread)
        return np.array([np.linalg.inv(covariance) * (1 + i) for i in range(self.series)])


CASES = {
    "gaps, recursive": Case(
        switching=(0, 1),
        recursive=True,
        persistent=True,
        gaps=((1, 0), (2, 0), (3, 1), (5, 1)),
        joint_sticks=2,
    ),
    "many lasting atoms": Case(
        series=1, persistent=True, rho=(6.0, 1.5), alpha=(8.0, 4.0), atoms="independent"
    ),
    "exog, H2, anova": Case(
        switching=(2,), exog=True, scheme="H2", atoms="anova", modulated=True, mean_var=1.0
    ),
}


def draw_slopes(rng, case, n):
    """n draws from the prior, along the first axis."""
    r, alpha = case.series, rng.gamma(ALPHA[0], 1 / ALPHA[1], (n, 2))
    shapes = np.array([joint.gate_shapes(case, each, 1) for each in alpha])[..., None]
    gates = rng.beta(shapes[:, :, 0], shapes[:, :, 1], (*shapes.shape[:2], REGIMES - 1))
    breaks = gates[:, :1] * gates[:, 1:] if case.scheme == "H1" else gates.cumprod(axis=1)[:, ::-1]
    ones = np.ones((n, r, 1))
    weight = np.dstack([breaks, ones]) * np.dstack([ones, (1 - breaks).cumprod(axis=2)])
    rho = rng.beta(*PERSISTENCE, (n, r))
    scale = np.sqrt(SCALE[1] / rng.gamma(SCALE[0], size=(n, r)))
    regime = (rng.random((n, r, case.rows, 1)) > weight.cumsum(axis=2)[:, :, None, :-1]).sum(axis=3)
    for t in range(1, case.rows):
        regime[..., t] = np.where(rng.random((n, r)) < rho, regime[..., t - 1], regime[..., t])
    root = np.linalg.cholesky(np.linalg.inv(case.precision())) * scale[..., None, None]
    return {
        "regime": regime,
        "deviation": rng.standard_normal((n, r, REGIMES, root.shape[-1])) @ root.mT,
        "scale": scale,
        "persistence": rho,
        "weight": weight,
        "log_alpha": np.log(alpha),
    }


def by_date(slopes):
    """The deviations as (..., series, rows, switching and then the intercept)."""
    return np.take_along_axis(slopes["deviation"], slopes["regime"][..., None], axis=-2)


def draw_data(rng, case, p, modulation, deviation):
    """The values as (series, rows), and their regressors. Only lag 1 is written out."""
    r, (offset, precision) = case.series, modulation
    values = offset + p.mean + deviation[..., -1]
    values += np.sqrt(p.variance / precision) * rng.standard_normal(values.shape)
    z, current, columns = np.zeros((case.rows, p.coefs.shape[1])), r + case.exog, [*case.switching]
    z[:, r:current] = case.exog_values()
    for t in range(case.rows):
        z[t, :r] = values[:, t - 1] if t else 1.0
        values[:, t] += p.coefs @ z[t] + deviation[:, t, :-1] @ z[t, columns]
        for i in range((r - 1) * case.recursive):
            z[t, current + i] = values[i, t] - offset[i, t]
            values[:, t] += p.coefs[:, current + i] * z[t, current + i]
    return values, z


def make_chain(case, seed):
    series = np.random.default_rng(seed).normal(size=(case.series, 1 + case.rows))
    series[:, 0] = 1.0
    for row, i in case.gaps:
        series[i, 1 + row] = np.nan
    sample = Sample(tuple(series), 1, case.exog_values() if case.exog else None, case.recursive)
    settings = Settings(
        case.scheme,
        0.0,
        case.atoms,
        joint.prior_of(case),
        case.persistent,
        switching=case.switching,
    )
    problem = Problem(sample, settings, joint.units_of(case, sample))
    milder = {
        "slope_precision": case.precision(),
        "slope_regimes": np.array(REGIMES),
        "slope_scale": np.array(SCALE),
        "slope_persistence": np.array(PERSISTENCE),
        "slope_alpha": np.array(ALPHA),
    }
    spec = build_spec(replace(problem, hyperparameters=problem.hyperparameters | milder), 1 << 16)
    spec.design.prior_precision[:, sample.n_lagged : sample.current] = joint.EXOG_SD**-2
    spec.blocks[0].joint_sticks = case.joint_sticks
    spec = spec._replace(tuning=spec.tuning._replace(coefs_every=1))
    chain = Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)
    offset, precision = case.modulation()
    chain.obs.offset[:], chain.obs.precision[:] = offset.ravel(), precision.ravel()
    return chain


def statistics(case, records, s):
    dated, regime = by_date(s), s["regime"]
    shocks, means = np.array([p.shocks for p in records]), np.array([p.mean for p in records])
    common = np.array([p.coefs for p in records])[..., case.switching]
    share = (regime[..., None] == np.arange(REGIMES)).mean(axis=2)
    changes = (np.diff(regime) != 0).mean(axis=2)
    same_atom = np.diff([p.labels for p in records]) == 0
    size = np.einsum("dikj,ijm,dikm->dik", s["deviation"], case.precision(), s["deviation"])
    found = {
        "slope alpha": s["log_alpha"],
        "slope alpha by weight": s["log_alpha"].sum(axis=1) * s["weight"][..., 0].mean(axis=1),
        "slope weight": s["weight"],
        "slope weights together": s["weight"][:, 0] * s["weight"][:, -1],
        "slope share": share,
        "slope weight off its share": (s["weight"] - share) ** 2,
        "slope regimes": (share > 0).sum(axis=2),
        "slope changes": changes,
        "slope changes within an atom": ((np.diff(regime) != 0) & same_atom).mean(axis=2),
        "slope persistence": s["persistence"],
        "slope persistence by changes": s["persistence"] * changes,
        "slope scale": np.log(s["scale"]),
        "deviation over its scale": size / s["scale"][..., None] ** 2,
        "deviation": dated.mean(axis=2),
        "deviation squared": np.abs(dated).mean(axis=2),
        "deviation by common slope": dated[..., :-1].mean(axis=2) * common,
        "deviation by mean": (dated[..., -1] * means).mean(axis=2),
        "deviation by shock": (dated * shocks[..., None]).mean(axis=2),
    }
    return joint.statistics(case, records) | {
        f"{name} {j}": column
        for name, values in found.items()
        for j, column in enumerate(values.reshape(len(records), -1).T.astype(float))
    }


def alternate(rng, case, chain):
    """The parameters and the slopes' states of sweeps that alternate with fresh data."""
    records, states, (offset, precision) = [], [], case.modulation()
    for _ in range(300 + case.sweeps):
        chain.advance(2)
        p, z = joint.parameters_of(chain, case), chain.obs.regressors
        slopes = {name[len("slope_") :]: array.copy() for name, array in chain.extras.items()}
        deviation = by_date(slopes)
        fitted = np.sum(deviation[..., :-1] * z[[*case.switching]].T, axis=2) + deviation[..., -1]
        resid = chain.obs.values.reshape(fitted.shape) - fitted - offset - p.mean - p.coefs @ z
        p.shocks = resid * np.sqrt(precision / p.variance)
        records.append(p)
        states.append(slopes)
        values, z = draw_data(rng, case, p, (offset, precision), deviation)
        chain.obs.values[:], chain.obs.regressors[:] = values.ravel(), z.T
    stacked = {name: np.array([state[name] for state in states[300:]]) for name in states[0]}
    return records[300:], stacked | {"weight": chain.spec.blocks[0].weights(stacked["gates"])}


def z_scores(case, seed=0):
    rng = np.random.default_rng(seed)
    direct = [joint.draw_parameters(rng, case) for _ in range(case.sweeps)]
    for p in direct:
        p.shocks = rng.standard_normal((case.series, case.rows))
    expected = statistics(case, direct, draw_slopes(rng, case, len(direct)))
    found = statistics(case, *alternate(rng, case, make_chain(case, seed + 1)))
    return joint.compare(expected, found, case.sweeps)


@pytest.mark.parametrize("name", joint.slow_but(CASES, "gaps, recursive"))
def test_slopes_keep_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 50
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}


def test_gaps_are_drawn_with_their_own_dates_slopes():
    """The slope is 0.9 and then -0.9, so its average would ignore the value after each gap."""
    rng, slope, y = np.random.default_rng(0), np.repeat([0.9, -0.9], 200), np.zeros(400)
    for t in range(1, 400):
        y[t] = slope[t] * y[t - 1] + rng.standard_normal()
    gaps = np.arange(15, 400, 30)
    model = BPDDPVAR(np.where(np.isin(range(400), gaps), np.nan, y), 1, switching_ar=True)
    drawn = short_fit(model, draws=300)._draws.gaps
    exact = slope[gaps] * (y[gaps - 1] + y[gaps + 1]) / 1.81
    assert np.sqrt(np.mean((drawn.mean(axis=0) - exact) ** 2)) < 0.2
    assert drawn.std(axis=0).mean() == pytest.approx(1.81**-0.5, rel=0.15)
