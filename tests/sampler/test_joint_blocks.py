"""Geweke's test of the optional blocks, with their model written out again.

The priors are milder than the defaults, so that a few rows visit every state.
"""

from dataclasses import dataclass, replace

import joint
import numpy as np
import pytest
from arviz_stats.base import array_stats

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._priors.settings import Settings
from bpvar._sampler.blocks import CycleBlock, ShrinkageBlock, VolatilityBlock
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5

DEPTH = np.array([0.0, 1.0, 1.5, 2.0, 3.0, -1.5])
VARIANCE = np.array([1.0, 0.5, 1.5, 2.0, 4.0, 3.0])
RECESSION = np.array([0, 1, 1, 1, 1, 0])
FIRST, FIRST_COMMON = np.array([0.5, 0.3, 0.2, 0.0, 0.0, 0.0]), 0.3
RATES = np.array([[(1.0, 5.0), (4.0, 2.0), (1.0, 1.5)], [(4.0, 2.0), (1.0, 4.0), (1.0, 1.5)]])
COMMON_RATES = np.array([(1.5, 3.0), (2.0, 3.0)])
SIZE, TREND = (0.5, 0.8, 0.9), (0.8, 0.6)
SV = (4.0, 2.0, 1.0, 0.1)
# Looser lags can explode, and then fresh data pin them for a thousand sweeps on end.
TIGHTNESS = (np.array([0.2, 0.3]), 0.05, 0.45)


def transition(enter, leave, deepen):
    stay = 1 - leave
    sink = stay * deepen
    return np.array(
        [
            [1 - enter, 0.5 * enter, 0.3 * enter, 0.2 * enter, 0, 0],
            [leave, stay - sink, 0.4 * sink, 0.4 * sink, 0.2 * sink, 0],
            [leave, 0.1 * stay, 0.5 * stay, 0.1 * stay, 0.3 * stay, 0],
            [0.1, 0.2, 0.2, 0.2, 0.3, 0],
            [0, 0, 0, 0, 0.3, 0.7],
            [0.6, 0, 0, 0, 0, 0.4],
        ]
    )


DEEPER = np.sign(transition(0, 0, 1) - transition(0, 0, 0))
FIXED = transition(0, 0, 0.5) * (1 + DEEPER**2)
SLOPE = transition(1, 1, 0.5) - FIXED


@dataclass(frozen=True)
class Case(joint.Case):
    cycle: str | None = None
    phases: tuple = (0, 1)
    stochastic: bool = False
    learned: bool = False
    sweeps: int = 16_000

    def chains(self):
        own = [self.phases[0] if self.cycle == "shared" else i for i in range(self.series)]
        return [own[i] if self.cycle and i in self.phases else -1 for i in range(self.series)]


CYCLE = {"persistent": True, "recursive": True}
CASES = {
    "linked": Case(cycle="linked", **CYCLE),
    "shared, beside a column without a phase": Case(
        cycle="shared", series=3, phases=(0, 2), gaps=((2, 0), (5, 2)), learned=True, **CYCLE
    ),
    "separate, many regimes, stochastic": Case(
        cycle="separate", stochastic=True, alpha=(20.0, 3.0), lags=0, atoms="anova", **CYCLE
    ),
    "linked, independent shocks": Case(cycle="linked", series=3, phases=(0, 2), persistent=True),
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


def choose(rng, chances):
    return int(np.searchsorted(chances.cumsum()[:-1], rng.random(), "right"))


def draw_cycle(rng, case):
    r, rows, linked = case.series, case.rows, case.cycle == "linked"
    common_rates, common = rng.beta(*COMMON_RATES.T), np.zeros(rows, int)
    common[0] = linked and rng.random() < FIRST_COMMON
    for t in range(1, rows * linked):
        common[t] = common[t - 1] ^ (rng.random() < common_rates[common[t - 1]])
    rates, phase = rng.beta(RATES[..., 0], RATES[..., 1], (r, 2, 3)), np.zeros((r, rows), int)
    rates[:, 1, 2] = rates[:, 0, 2]
    size = np.zeros(r)
    for i, chain in enumerate(case.chains()):
        if chain == i:
            matrices, phase[i, 0] = [transition(*pair) for pair in rates[i]], choose(rng, FIRST)
            for t in range(1, rows):
                phase[i, t] = choose(rng, matrices[common[t]][phase[i, t - 1]])
        if chain >= 0:
            phase[i] = phase[chain]
            size[i] = until(lambda: rng.normal(*SIZE[:2]), lambda value: value > SIZE[2])
    return {
        "phase": phase,
        "common": common,
        "common_rates": common_rates,
        "phase_rates": rates,
        "phase_size": size,
        "trend": np.array([ar_path(rng, *TREND, rows) for _ in range(r)]),
    }


def draw_parameters(rng, case):
    p, r = joint.draw_parameters(rng, case), case.series
    state = draw_cycle(rng, case) if case.cycle else {}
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
    outside = (np.array(case.chains()) < 0) & bool(case.cycle)
    for i, j in np.ndindex(r, r):
        if outside[i] and case.learned and case.lags == 1:
            p.coefs[i, j] = rng.normal(joint.OWN_LAG * (i == j), 0.5 if i == j else 0.2)
        if outside[j] and not outside[i]:
            p.coefs[i, j : case.lags * r : r] = 0.0
        if outside[i] != outside[j] and j < i and case.recursive:
            p.coefs[i, case.lags * r + j] = 0.0
    return p, state


def modulation(case, state):
    offset, variance = np.zeros((case.series, case.rows)), np.ones((case.series, case.rows))
    if case.cycle:
        phase = state["phase"]
        offset = np.where(phase == 0, state["trend"], -state["phase_size"][:, None] * DEPTH[phase])
        variance = VARIANCE[phase]
    return offset, 1 / (variance * np.exp(state.get("log_variance", 0.0)))


@dataclass(frozen=True)
class Modulated:
    """A case as `joint.draw_data` sees it, with the offset and precision of one state."""

    case: Case
    given: tuple

    def __getattr__(self, name):
        return getattr(self.case, name)

    def modulation(self):
        return self.given


def make_chain(case, seed):
    series = np.random.default_rng(seed).normal(size=(case.series, case.lags + case.rows))
    series[:, : case.lags] = 1.0
    for row, i in case.gaps:
        series[i, case.lags + row] = np.nan
    sample = Sample(tuple(series), case.lags, None, case.recursive)
    prior = replace(joint.prior_of(case), standardize=False)
    settings = Settings(
        case.scheme,
        case.discount,
        case.atoms,
        replace(prior, coefs="learned") if case.learned else prior,
        case.persistent,
        "stochastic" if case.stochastic else "regimes",
        case.cycle,
        case.phases,
        12.0,
    )
    spec = build_spec(Problem(sample, settings, joint.units_of(case, sample)), 1 << 16)
    for block in spec.blocks:
        if isinstance(block, CycleBlock):
            block.prior = block.prior._replace(
                depth=DEPTH,
                precision=1 / VARIANCE,
                fixed=FIXED,
                slope=SLOPE,
                deeper=DEEPER,
                first=FIRST,
                first_common=FIRST_COMMON,
                rates=RATES,
                common_rates=COMMON_RATES,
                size=np.tile(SIZE, (case.series, 1)),
                trend=np.tile(TREND, (case.series, 1)),
            )
        elif isinstance(block, VolatilityBlock):
            # A poor approximation, which only the correction makes exact.
            block.prior, block.mixture = SV, np.array([(0.6, 0.3, 1.2), (0.4, -2.5, 7.0)])
        elif isinstance(block, ShrinkageBlock):
            block.prior, block.mean = TIGHTNESS, case.coef_prior()[0]
    spec = spec._replace(tuning=spec.tuning._replace(coefs_every=1, steps=3))
    return Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)


def block_statistics(case, records, states):
    s = {name: np.array([state[name] for state in states]) for name in states[0]}
    shocks, found = np.array([p.shocks for p in records]), {}
    if case.cycle:
        phase, own = s["phase"], [i for i, chain in enumerate(case.chains()) if chain == i]
        low, rates = RECESSION[phase], s["phase_rates"][:, own, : 1 + (case.cycle == "linked")]
        variance = np.log([p.variance for p in records])
        labels = np.array([p.labels for p in records])
        found |= {
            "states": (phase[..., None] == np.arange(6)).mean(axis=2),
            "first and last": low[..., [0, -1]],
            "turns": np.abs(np.diff(low)).mean(axis=2),
            "together": (low[:, 0] * low[:, -1]).mean(axis=1),
            "rates": rates,
            "rates by share": rates * low[:, own].mean(axis=2)[..., None, None],
            "size": s["phase_size"],
            "size squared": s["phase_size"] ** 2,
            "trend squared": (s["trend"] ** 2).mean(axis=2),
            "trend steps": (np.diff(s["trend"]) ** 2).mean(axis=2),
            "shock by trend": (shocks * s["trend"]).mean(axis=2),
            "shock by depth": (shocks[:, None] * DEPTH[phase][:, :, None]).mean(axis=3),
            "shock squared in recession": (shocks**2 * low).mean(axis=2),
            "variance by state": (variance * np.log(VARIANCE[phase])).mean(axis=2),
            "late sticks": (labels >= 8).mean(axis=2),
            "late sticks in recession": ((labels >= 8) * low).mean(axis=2),
        }
    if case.cycle == "linked":
        found |= {
            "common": s["common"],
            "common rates": s["common_rates"],
            "common turns": np.abs(np.diff(s["common"])).mean(axis=1),
            "common by phase": (s["common"][:, None] * low).mean(axis=2),
        }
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
        direct.append(draw_parameters(rng, case))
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
    expected, scores = block_statistics(case, *zip(*direct, strict=True)), {}
    for name, values in block_statistics(case, *zip(*alternating[300:], strict=True)).items():
        if expected[name].std() > 1e-12:
            size = float(array_stats.ess(values[None], method="mean"))
            error = expected[name].var() * (1 / max(size, case.sweeps / 100) + 1 / len(direct))
            scores[name] = (values.mean() - expected[name].mean()) / np.sqrt(error)
    return scores


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_blocks_keep_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}
