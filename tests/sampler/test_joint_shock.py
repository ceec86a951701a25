"""Geweke's test of the common shock's block, with its model written out again.

The prior is milder than the default, so that a few rows visit every level.
"""

from dataclasses import dataclass, replace

import joint
import numpy as np
import pytest
import test_joint_blocks as blocks

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._options.common.block import ShockBlock
from bpvar._options.cycle.block import CycleBlock
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5

SD, EXPOSURE = np.array([0.8, 1.3, 2.0, 3.0]), np.array([0.0, 0.0, 0.7, 1.4])
LASTING, FIRST = np.array([1.0, 1.0, 0.7, 0.5]), np.array([0.5, 0.1, 0.1, 0.3])
SHAPES = np.array([(3.0, 4.0), (2.0, 4.0), (3.0, 3.0), (2.0, 1.5)])
BREADTH = 2.0


@dataclass(frozen=True)
class Case(blocks.Case):
    unit: tuple = (0.5, 0.8)  # of each series' loading
    crises: tuple = tuple(range(6))
    noise: float = 1.0  # with little of it, the shock moves far with a shared phase

    def variances(self):
        """The second series has its own phase, which decides how much it says of the shock."""
        found = self.noise * super().variances()
        found[1] = [1.0, 0.03, 0.03, 10.0, 0.03, 10.0]
        return found


CASES = {
    "lags and gaps": Case(
        series=3, unit=(0.5, 0.8, 0.6), gaps=((2, 0), (5, 2)), resolution=0.5, crises=(0, 1, 3, 5)
    ),
    "persistent, beside another block": Case(
        persistent=True, modulated=True, lags=0, atoms="independent"
    ),
    "many regimes, a series that does not load": Case(
        series=3, unit=(1.0, 1.2, 0.0), alpha=(20.0, 3.0), lags=0, atoms="anova"
    ),
    "with a cycle": Case(
        cycle="linked",
        series=3,
        unit=(1.0, 0.8, 1.0),
        phases=(0, 1, 2),
        follows=(0, 1, 0),
        persistent=True,
        lags=0,
        crises=(2,),
    ),
}
CASES["with a cycle and little noise"] = replace(
    CASES["with a cycle"],
    noise=0.1,
    alpha=(30.0, 40.0),  # such data pin the regimes, and so alpha
)


class Fixed:
    """Another block, whose offsets and precisions never change."""

    cost, every = 0.0, 10**9

    def __init__(self, case):
        self.case = case

    def start(self, rng, number):
        return {}

    def bind(self, chain, state):
        effects = chain.effects
        effects.offsets[effects.own], effects.precisions[effects.own] = self.case.modulation()


def draw_levels(rng, law, rows):
    rise, fade, tail, _ = law.T
    level = [rng.choice(len(SD), len(law), p=FIRST)]
    for _ in range(rows - 1):
        now, (first, second) = level[-1], rng.random((2, len(law)))
        higher = now + rng.geometric(1 - tail)
        lower = np.where(second < (1 - fade) * LASTING[now], now, rng.random(len(law)) * now // 1)
        level.append(np.where(first < rise, np.where(higher < len(SD), higher, now), lower))
        level[-1] = level[-1].astype(int)
    return np.transpose(level)


def draw_shocks(rng, case, n):
    directions = rng.standard_normal((40 * n, case.series)) * (np.array(case.unit) > 0)
    evenness = 1 - np.sum(directions**4, axis=1) / np.sum(directions**2, axis=1) ** 2
    directions = directions[rng.random(len(evenness)) < evenness**BREADTH][:n]
    size, law = np.abs(rng.standard_normal((n, 1))), rng.beta(*SHAPES.T, (n, 4))
    level = draw_levels(rng, law, case.rows)
    return {
        "shock": rng.normal(0, SD[level]),
        "shock_regime": level,
        "shock_loading": size * directions * case.unit,
        "shock_size": size,
        "shock_law": law,
    }


def make_chain(case, seed):
    sample = Sample(tuple(case.first_data()), case.lags)
    prior = replace(joint.prior_of(case), standardize=False)
    settings = Settings(case.scheme, case.discount, case.atoms, prior, case.persistent)
    if case.cycle:
        settings = replace(settings, cycle=case.cycle, phases=case.phases, periods_per_year=12.0)
    problem = Problem(sample, replace(settings, common_shock=True), joint.units_of(case, sample))
    milder = {
        "shock_sd": SD,
        "shock_exposure": EXPOSURE,
        "shock_lasting": LASTING,
        "shock_first": FIRST,
        "shock_shapes": SHAPES,
        "shock_unit": np.array(case.unit),
        "shock_breadth": np.array(BREADTH),
    }
    assert milder.keys() <= problem.hyperparameters.keys()
    milder |= blocks.mild_prior(case) if case.cycle else {}
    spec = build_spec(replace(problem, hyperparameters=problem.hyperparameters | milder), 1 << 16)
    (block,) = (block for block in spec.blocks if isinstance(block, ShockBlock))
    block.crises = np.array(case.crises, np.int64)
    tuning = spec.tuning._replace(
        coefs_every=1, steps=3, bin_width=np.full(case.series, case.bin_width)
    )
    spec = spec._replace(tuning=tuning, blocks=(*spec.blocks, Fixed(case)))
    return Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)


def statistics(case, records, states):
    s = {name: np.array([state[name] for state in states]) for name in states[0]}
    level, loading, law = s["shock_regime"], s["shock_loading"], s["shock_law"]
    standard, steps = s["shock"] / SD[level], np.diff(level)
    common = np.tanh(loading[..., None] * s["shock"][:, None])
    own, labels, mean, variance, coefs = (
        np.array([getattr(p, name) for p in records])
        for name in ("shocks", "labels", "mean", "variance", "coefs")
    )
    squares = (loading / np.maximum(case.unit, 1e-9) / s["shock_size"]) ** 2
    turns = np.column_stack([(steps > 0).mean(axis=1), (steps < 0).mean(axis=1)])
    found = {
        "levels": (level[..., None] == np.arange(len(SD))).mean(axis=1),
        "level by row": level,
        "turns": turns,
        "leaps": (np.abs(steps) > 1).mean(axis=1),
        "law": law,
        "law squared": (law - SHAPES[:, 0] / SHAPES.sum(axis=1)) ** 2,
        "law by turns": (law[:, :2] - 0.4) * (turns - 0.2),
        "log size": np.log(s["shock_size"]),
        "size": s["shock_size"],
        "loading over size": squares,
        "evenness": np.sum(squares**2, axis=1) / np.sum(squares, axis=1) ** 2,
        "same sign": loading[:, :1] * loading[:, 1:] > 0,
        "common squared": (standard**2).mean(axis=1),
        "common squared by level": (standard**2 * (level - 1.5)).mean(axis=1),
        "common by own": (common * own).mean(axis=2),
        "common by mean": (common * mean).mean(axis=2),
        "own by own": (own[:, 0] * own[:, 1] * np.sign(loading[:, :1] * loading[:, 1:2])).mean(
            axis=1
        ),
        "own squared by level": ((own**2 - 1) * EXPOSURE[level][:, None]).mean(axis=(1, 2)),
        "variance by level": (np.log(variance) * (level[:, None] - 1.5)).mean(axis=(1, 2)),
        "variance by size": np.log(variance).mean(axis=(1, 2)) * np.log(s["shock_size"][:, 0]),
        "coefs by coefs": coefs[:, 0] * coefs[:, 1] * np.sign(loading[:, :1] * loading[:, 1:2]),
        "late sticks": (labels >= 8).mean(axis=2),
    }
    if case.cycle:
        depth = blocks.DEPTH[0, s["phase"]]
        narrow = case.variances()[1, s["phase"][:, 1]] < 1
        found["own squared when narrow"] = ((own[:, 1] ** 2 - 1) * narrow).mean(axis=1)
        found["common by depth"] = (common * depth).mean(axis=2)
        found["common squared by depth"] = ((standard[:, None] ** 2 - 1) * depth).mean(axis=2)
    return blocks.block_statistics(case, records, states) | {
        f"{name} {j}": column
        for name, values in found.items()
        for j, column in enumerate(values.reshape(len(records), -1).T.astype(float))
    }


def z_scores(case, seed=0):
    rng, records, states = np.random.default_rng(seed), [], []
    direct = [joint.draw_parameters(rng, case) for _ in range(case.sweeps)]
    for p in direct:
        p.shocks = rng.standard_normal((case.series, case.rows))
    shocks = draw_shocks(rng, case, case.sweeps)
    others = blocks.draw_cycles(rng, case, case.sweeps) if case.cycle else [{}] * case.sweeps
    drawn = [other | {k: v[d] for k, v in shocks.items()} for d, other in enumerate(others)]
    expected, chain = statistics(case, direct, drawn), make_chain(case, seed + 1)
    obs = chain.obs
    kinds = [type(block) for block in chain.spec.blocks]
    for number in range(300 + case.sweeps):
        chain.advance(2 if case.cycle else 1)
        if case.cycle:  # look straight after the phases, before a new shock mends what they did
            chain._updates[kinds.index(CycleBlock)](number)
        p, s = joint.parameters_of(chain, case), {k: v.copy() for k, v in chain.extras.items()}
        offset, precision = blocks.modulation(case, s) if case.cycle else case.modulation()
        offset = offset + np.outer(s["shock_loading"], s["shock"])
        precision = precision * np.exp(-2 * s["shock_law"][3] * EXPOSURE[s["shock_regime"]])
        resid = obs.values.reshape(offset.shape) - offset - p.coefs @ obs.regressors
        assert np.abs(resid.ravel() - obs.resid).max() < 1e-6  # as the next block needs them
        p.shocks = (resid - p.mean) * np.sqrt(precision / p.variance)
        records.append(p)
        states.append(s)
        values, z = joint.draw_data(rng, blocks.Modulated(case, (offset, precision)), p)
        obs.values[:], obs.regressors[:] = values.ravel(), z.T
    return joint.compare(expected, statistics(case, records[300:], states[300:]), case.sweeps)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_common_shock_keeps_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 60
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}
