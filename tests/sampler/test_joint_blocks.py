"""Geweke's test of the optional blocks, with their model written out again.

The priors are milder than the defaults, so that a few rows visit every state.
"""

from dataclasses import dataclass, replace

import joint
import numba
import numpy as np
import pytest
from scipy import signal, special, stats

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._options.cycle.rate_moves import draw_rates as draw_rates_of_chain
from bpvar._options.cycle.state import Moves
from bpvar._options.cycle.transitions import moves
from bpvar._priors.settings import Settings
from bpvar._sampler.blocks import VolatilityBlock
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.kernel.variates import stream_from
from bpvar._sampler.problem import build_spec

LARGEST_Z = 4.5

# A shift is BASE + sizes @ DEPTH. The second size is the mean of the trend.
BASE = np.array([0.3, -0.2, 0.0, 0.4, -0.5, 0.0])
DEPTH = -np.array([[0, 1, 1.5, 2, 3, -1.5], [-1, 0, 0, 0, 0, 0], [0, 0, 1, 0.5, -1, 0]])
SIZES = np.array([(0.5, 0.8, 0.9), (0.4, 0.7, -0.2), (0.0, 0.8, -np.inf)])  # mean, sd and floor
VARIANCE = np.array([1.0, 0.5, 1.5, 2.0, 4.0, 3.0])
RECESSION = np.array([0, 1, 1, 1, 1, 0])
FIRST, FIRST_LINK, TREND = [0.5, 0.3, 0.2, 0.0, 0.0, 0.0], [0.5, 0.3, 0.2], (0.8, 0.6)
# By state of the link. None is the same rate as in the state before.
RATES = {
    "enter": [(1.0, 5.0), (4.0, 2.0), None],
    "leave": [(4.0, 2.0), (1.0, 4.0), (2.0, 2.0)],
    "deepen": [(1.0, 1.5), None, None],
}
LINK_RATES = {"down": [(1.5, 3.0)], "up": [(2.0, 3.0)]}
KEEP, SPREAD, EFFECT_SD, CHANCE, BOUND, CEILING = [0.2, 0.7], [0.8, 0.4], [1.5, 1.0], 0.6, 1.2, 2.5
SV = (4.0, 2.0, 1.0, 0.1)
# Looser lags can explode, and then fresh data pin them for a thousand sweeps on end.
TIGHTNESS = (np.array([0.2, 0.3]), 0.05, 0.45)


ROWS = [
    [("enter", {1: 5, 2: 3, 3: 2}), (1.0, 0)],
    [("leave", 0), ("deepen", {2: 2, 3: 2, 4: 1}), (1.0, 1)],
    [("leave", 0), (1.0, {1: 1, 2: 5, 3: 1, 4: 3})],
    [(0.1, 0), (1.0, {1: 2, 2: 2, 3: 2, 4: 3})],
    [(0.3, 4), (1.0, 5)],
    [(0.6, 0), (1.0, 5)],
]
LINK_ROWS = [
    [("down", {1: 2, 2: 1}), (1.0, 0)],
    [("up", 0), (0.3, 2), (1.0, 1)],
    [(0.5, 2), (1, 0)],
]


def matrices(rows):
    """Nested lists of numbers and of arrays by draw, as (draws, from, to)."""
    cells = np.broadcast_arrays(*(cell for row in rows for cell in row))
    return np.column_stack(cells).reshape(-1, len(rows), len(rows))


def transition(enter, leave, deepen):
    """ROWS, multiplied out."""
    stay = 1 - leave
    sink = stay * deepen
    return matrices(
        [
            [1 - enter, 0.5 * enter, 0.3 * enter, 0.2 * enter, 0, 0],
            [leave, stay - sink, 0.4 * sink, 0.4 * sink, 0.2 * sink, 0],
            [leave, 0.1 * stay, 0.5 * stay, 0.1 * stay, 0.3 * stay, 0],
            [0.1, 0.2, 0.2, 0.2, 0.3, 0],
            [0, 0, 0, 0, 0.3, 0.7],
            [0.6, 0, 0, 0, 0, 0.4],
        ]
    )


def link_transition(down, up):
    return matrices(
        [[1 - down, 2 * down / 3, down / 3], [up, 0.7 * (1 - up), 0.3 * (1 - up)], [0.5, 0, 0.5]]
    )


@dataclass(frozen=True)
class Case(joint.Case):
    cycle: str | None = None
    phases: tuple = (0, 1)
    stochastic: bool = False
    learned: bool = False
    sweeps: int = 16_000

    follows: tuple = ()  # by series, the first one with the same phase; by default itself
    leading: tuple = ()

    def chains(self):
        return np.array(self.follows or range(self.series))

    def sign(self):
        """The last series rises in recessions, and a leading indicator does not move."""
        return np.r_[np.ones(self.series - 1), -1] * (self.chains() >= 0)

    def variances(self):
        return np.where(np.isin(range(self.series), self.phases)[:, None], VARIANCE, 1.0)

    def first_data(self):
        series = np.random.default_rng(1).normal(size=(self.series, self.lags + self.rows))
        series[:, : self.lags] = 1.0
        for row, i in self.gaps:
            series[i, self.lags + row] = np.nan
        return series

    def memory(self):
        """(rows, indicators, half-lives). The phases are drawn given the indicators' first data."""
        past, found = np.zeros((len(self.leading), 2)), []
        for values in self.first_data()[list(self.leading)].T:
            found.append(past / SPREAD)
            for j in np.flatnonzero(~np.isnan(values)):
                score = np.clip((values[j] - 0.2) / 0.7, -BOUND, BOUND)
                past[j] += (1 - np.array(KEEP)) * (score - past[j])
        return np.array(found)[self.lags :]


CYCLE = {"persistent": True, "recursive": True}
CASES = {
    "linked": Case(cycle="linked", **CYCLE),
    "shared, beside a column without a phase": Case(
        cycle="shared",
        series=3,
        phases=(0, 2),
        follows=(0, 0, 0),
        gaps=((2, 0), (5, 2)),
        learned=True,
        sweeps=40_000,  # the lags of the column without a phase make long excursions
        **CYCLE,
    ),
    "separate, many regimes, stochastic": Case(
        cycle="separate", stochastic=True, alpha=(20.0, 3.0), lags=0, atoms="anova", **CYCLE
    ),
    "linked, independent shocks": Case(
        cycle="linked", series=3, phases=(1, 2), follows=(0, 1, 0), persistent=True
    ),
    "leading": Case(
        cycle="linked",
        series=4,
        phases=(0, 2),
        leading=(1, 3),
        follows=(0, -1, 2, -1),
        gaps=((2, 1),),
        rows=8,
        **CYCLE,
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


def choose(rng, chances):
    return (chances.cumsum(axis=-1)[..., :-1] <= rng.random((len(chances), 1))).sum(axis=-1)


def draw_rates(rng, priors, shape):
    """As (*shape, states of the link, rates)."""
    found = np.empty((*shape, len(next(iter(priors.values()))), len(priors)))
    for k, each in enumerate(priors.values()):
        for link, shapes in enumerate(each):
            found[..., link, k] = rng.beta(*shapes, shape) if shapes else found[..., link - 1, k]
    return found


def draw_effects(rng, case, n):
    """The leading indicators' state, and the odds as (draws, series, enter or leave, rows)."""
    shape = n, case.series, len(case.leading)
    delay = np.where(rng.random(shape) < CHANCE, rng.integers(2, size=shape), -1)
    size = (
        rng.normal(size=(n, case.series, 2, shape[2])) * np.c_[EFFECT_SD] * (delay >= 0)[:, :, None]
    )
    index = np.einsum("dikj,tdij->dikt", size, case.memory()[:, range(shape[2]), delay])
    return {"leading_size": size, "leading_delay": delay}, np.exp(
        CEILING * np.tanh(index / CEILING)
    )


def draw_cycles(rng, case, n):
    r, rows, each = case.series, case.rows, np.arange(n)
    link_rates, link = draw_rates(rng, LINK_RATES, (n,))[:, 0], np.zeros((n, rows), int)
    if case.cycle == "linked":
        link[:, 0] = choose(rng, np.tile(FIRST_LINK, (n, 1)))
        for t in range(1, rows):
            link[:, t] = choose(rng, link_transition(*link_rates.T)[each, link[:, t - 1]])
    rates, phase = draw_rates(rng, RATES, (n, r)), np.zeros((n, r, rows), int)
    state, odds = draw_effects(rng, case, n) if case.leading else ({}, np.ones((n, r, 2, rows)))
    for i, chain in enumerate(case.chains()):
        if chain == i:
            phase[:, i, 0] = choose(rng, np.tile(FIRST, (n, 1)))
            for t in range(1, rows):
                now = rates[each, i, link[:, t]]
                now[:, :2] = 1 - 1 / (1 + odds[:, i, :, t] * now[:, :2] / (1 - now[:, :2]))
                phase[:, i, t] = choose(rng, transition(*now.T)[each, phase[:, i, t - 1]])
        elif chain >= 0:
            phase[:, i] = phase[:, chain]
    mean, sd, floor = SIZES.T
    trend = TREND[1] * rng.standard_normal((n, r, rows))
    trend[..., 0] /= np.sqrt(1 - TREND[0] ** 2)
    state |= {
        "phase": phase,
        "common": link,
        "common_rates": link_rates,
        "phase_rates": rates,
        "phase_size": stats.truncnorm.rvs(
            (floor - mean) / sd, np.inf, mean, sd, (n, r, 3), random_state=rng
        ),
        "trend": signal.lfilter([1], [1, -TREND[0]], trend),
    }
    return [{name: values[d] for name, values in state.items()} for d in each]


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
    outside = [bool(case.cycle) and i not in case.phases for i in range(r)]
    for i, j in np.ndindex(r, r):
        if outside[i] and case.learned and case.lags == 1:
            p.coefs[i, j] = rng.normal(joint.OWN_LAG * (i == j), 0.5 if i == j else 0.2)
        if outside[j] and not outside[i] or (i in case.leading) != (j in case.leading):
            p.coefs[i, j::r] = 0.0
    return p, state


def modulation(case, state):
    offset, variance = np.zeros((case.series, case.rows)), np.ones((case.series, case.rows))
    if case.cycle:
        phase = state["phase"]
        shift = case.sign()[:, None] * (BASE + state["phase_size"] @ DEPTH)
        offset = np.take_along_axis(shift, phase, 1) + (phase == 0) * state["trend"]
        variance = np.take_along_axis(case.variances(), phase, 1)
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


def mild_prior(case):
    r, sign = case.series, case.sign()[:, None]
    link = FIRST_LINK if case.cycle == "linked" else [1.0, 0.0, 0.0]
    return {
        "cycle_chain": case.chains(),
        "cycle_base": sign * BASE,
        "cycle_depth": sign[..., None] * DEPTH,
        "cycle_size": np.tile(SIZES, (r, 1, 1)),
        "cycle_level": np.where(case.chains() < 0, -1, 1),
        "cycle_precision": 1 / case.variances(),
        "cycle_trend": np.tile(TREND, (r, 1)),
        **moves("phase", FIRST, ROWS, RATES, 3),
        **moves("link", link, LINK_ROWS, LINK_RATES, 1),
        "leading_units": np.tile([0.2, 0.7], (len(case.leading), 1)),
        "leading_keep": np.array(KEEP),
        "leading_limits": np.array([BOUND, CEILING]),
        "leading_spread": np.tile(SPREAD, (len(case.leading), 1)),
        "leading_sd": np.array(EFFECT_SD),
        "leading_chance": np.array(CHANCE),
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
        "stochastic" if case.stochastic else "regimes",
        case.cycle,
        case.phases if case.cycle else (),
        12.0,
        leading=case.leading,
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
    if case.cycle:
        phase, own = s["phase"], [i for i, chain in enumerate(case.chains()) if chain == i]
        low, rates = RECESSION[phase], s["phase_rates"][:, own]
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
            "trend by its mean": s["trend"].mean(axis=2) * s["phase_size"][..., 1],
            "sizes together": s["phase_size"][..., 0] * s["phase_size"][..., 2],
            "shock by depth": (shocks[:, None] * DEPTH[0, phase][:, :, None]).mean(axis=3),
            "shock squared in recession": (shocks**2 * low).mean(axis=2),
            "variance by state": (variance * np.log(VARIANCE[phase])).mean(axis=2),
            "late sticks": (labels >= 8).mean(axis=2),
            "late sticks in recession": ((labels >= 8) * low).mean(axis=2),
        }
    if case.cycle == "linked":
        # By link state, how far each rate's moves exceed its chance: 0 on average at any rate.
        before, after = phase[:, own, :-1], phase[:, own, 1:]
        links = s["common"][:, 1:, None] == np.arange(3)
        at_risk = np.stack([before == 0, np.isin(before, (1, 2)), (before == 1) & (after > 0)], 2)
        moved = np.stack([after > 0, after == 0, after > 1], 2)
        chance = np.einsum("dilk,dtl->dikt", rates, links)
        if case.leading:
            size, delay = s["leading_size"][:, own], s["leading_delay"][:, own]
            index = np.einsum("dikj,tdij->dikt", size, case.memory()[:, range(2), delay])[..., 1:]
            tilt = CEILING * np.tanh(index / CEILING)
            chance[:, :, :2] = special.expit(special.logit(chance[:, :, :2]) + tilt)
            found["risk by tilt"] = np.einsum("dikt,dtl->dkl", at_risk[:, :, :2] * tilt, links)
        excess = np.einsum("dikt,dtl->dilk", at_risk * (moved - chance), links)
        found |= {
            "excess moves": excess.sum(axis=1),
            "excess moves by rate": (excess * (rates - 0.5)).sum(axis=1),
            "common": s["common"],
            "common rates": s["common_rates"],
            "common turns": np.abs(np.diff(s["common"])).mean(axis=1),
            "common by phase": (s["common"][:, None] * low).mean(axis=2),
        }
    elif case.cycle:
        found["common"] = s["common"].max(axis=1)
    if case.leading:
        turns = np.stack([np.diff(low[:, own]) > 0, np.diff(low[:, own]) < 0], axis=2)
        found |= {
            "delays": delay[..., None] == [-1, 0],
            "effects": size,
            "effects squared": size**2,
            "turns by index": (turns * np.tanh(index)).mean(axis=3),
            "rates by index": rates[:, :, 0, :2] * np.tanh(index).mean(axis=3),
            "common by index": (s["common"][:, None, None, 1:] * np.tanh(index)).mean(axis=3),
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
    n = case.sweeps // 2
    for state in draw_cycles(rng, case, n) if case.cycle else ({} for _ in range(n)):
        direct.append(draw_parameters(rng, case, state))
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


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_blocks_keep_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}


def test_a_rate_learns_from_every_state_of_the_link_that_shares_it():
    """The phases are drawn anew straight after the rates, which hides this from the test above."""
    prior = Moves(*moves("phase", FIRST, ROWS, RATES, 3).values())
    path, link = np.tile([1, 2, 1, 1, 1, 1], 5), np.repeat([0, 1, 2], [6, 12, 12])
    path[:6], drawn = 1, np.empty((4000, 3, 3))

    @numba.njit(_nrt=False)
    def repeat(rng, prior, path, link, drawn, counts):
        for rates in drawn:
            draw_rates_of_chain(rng, prior, path, link, rates, np.int64(0), counts)

    stream = stream_from(np.random.default_rng(0).bit_generator.state)
    repeat(stream, prior, path, link, drawn, np.empty((3, 6, 6)))
    deepened, stayed = (np.sum((path[:-1] == 1) & (path[1:] == k)) for k in (2, 1))
    exact = stats.beta(1.0 + deepened, 1.5 + stayed)
    assert (drawn[:, :, 2] == drawn[:, :1, 2]).all()
    assert stats.kstest(drawn[:, 0, 2], exact.cdf).pvalue > 0.001
