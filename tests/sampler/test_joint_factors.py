"""Geweke's test of the cycle and the common shock, with their model of factors written again.

The prior is mild and has four states, so that a few rows visit its whole range.
"""

from dataclasses import dataclass, replace

import joint
import numpy as np
import pytest
from test_joint_blocks import LARGEST_Z, Modulated, ar_path

from bpvar._design.sample import Sample
from bpvar._draws.problem import Problem
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.problem import build_spec

LOW = np.array([0, 1, 1, 0])
FIRST = np.array([0.4, 0.3, 0.2, 0.1])
MOVES = np.array([[6, 2, 1, 1], [3, 4, 2, 1], [1, 2, 4, 3], [5, 1, 1, 3]]) / 10
LINK = np.array([0.6, 0.4]), np.array([[0.8, 0.2], [0.3, 0.7]])
LEAD_SD, LEAD_CHANCE, CEILING = np.array([1.5, 1.0]), 0.7, 2.5


@dataclass(frozen=True)
class Case(joint.Case):
    cycle: str | None = "separate"
    phases: tuple = (0,)
    common: bool = False
    leading: tuple = ()
    sweeps: int = 12_000

    def settings(self):
        prior = replace(joint.prior_of(self), standardize=False)
        return Settings(self.scheme, self.discount, self.atoms, prior, self.persistent)

    def priors(self):
        """By prefix, the prior of the cycle's factors and that of a common shock beside them."""
        one = self.cycle == "shared" or len(self.phases) == 1
        leads = self.phases[:1] if one else self.phases
        found = {"factor": self.factors(leads, one)} if self.cycle else {}
        if self.common and not (one and self.cycle):
            found["common"] = self.factors((0,), True) | {"trend": np.zeros((1, 2))}
        return found

    def factors(self, leads, one):
        series, count, shock = np.arange(self.series), len(leads), one and self.common
        chain = np.where(np.isin(series, self.leading), -1, series % count)
        together = 2.0 * (chain[:, None] == chain) + 4 * np.eye(self.series)
        linked = self.cycle == "linked" and not one
        odds = (
            [[[-1.0, 0.5], [0.7, 0.4]], [[1.0, 0.5], [-0.7, 0.4]]] if linked else [[[0, 1.0]] * 2]
        )
        return {
            "chain": chain,
            "lead": np.array(leads),
            "scaled": (chain >= 0) & (series < 2),
            "line_mean": np.column_stack([0.3 - 0.2 * series, 1 - 0.7 * series]),
            "line_precision": np.einsum("ij,ab->iajb", together, [[1.0, 0.3], [0.3, 1.5]]),
            "growth": np.tile([0.2, 0.6], (count, 1)),
            "trend": np.tile([0.7, 0.5], (count, 1)),
            "mean": np.outer(1 + 0.3 * np.arange(count), [0.5, -1.0, -2.0, 1.5]),
            "own": np.tile([1.0, 0.7, 2.0, 1.5], (count, 1)),
            "carry": np.array([1.0, 0.3, 0.6, 1.0]),
            "shock": np.array([1.0, 1.3, 2.0, 0.6]),
            "low": LOW,
            "first": FIRST,
            "transition": MOVES,
            "odds": np.array(odds),
            "link_first": LINK[0] if linked else np.ones(1),
            "link_transition": LINK[1] if linked else np.ones((1, 1)),
            "level_sd": np.array([0.4, 0.9, 1.8][: 3 * shock]),
            "level_stay": np.array(0.5),
        }


CASES = {
    "one series": Case(series=1, persistent=True, rows=8),
    "many regimes": Case(series=1, alpha=(20.0, 3.0), lags=0, persistent=True),
    "shared": Case(series=3, cycle="shared", phases=(0, 1), common=True, recursive=True, rows=5),
    "shared, without a shock": Case(cycle="shared", phases=(0, 1), atoms="anova", gaps=((2, 0),)),
    "linked": Case(series=3, cycle="linked", phases=(0, 1), recursive=True, lags=0),
    "leading": Case(leading=(1,), lags=0, rows=10),
    "linked, leading": Case(series=3, cycle="linked", phases=(0, 1), leading=(2,), lags=0),
    "common shock": Case(cycle=None, phases=(), common=True, gaps=((0, 1), (3, 0))),
    "separate, with a common shock": Case(phases=(0, 1), common=True, lags=0, persistent=True),
}


def choose(rng, weights):
    return np.searchsorted(np.cumsum(weights), rng.random() * np.sum(weights))


def tilts(memory, effect, delay):
    """What the indicators multiply the odds by, as (sides, rows)."""
    index = effect @ memory[np.arange(len(delay)), delay]
    found = np.exp(CEILING * np.tanh(index / CEILING))
    return found / found.mean(axis=1, keepdims=True)


def draw_state(rng, case, prior, memory):
    count, rows, levels = len(prior["lead"]), case.rows, len(prior["level_sd"])
    root = np.linalg.cholesky(prior["line_precision"].reshape(2 * case.series, -1))
    noise = np.linalg.solve(root.T, rng.standard_normal(len(root))).reshape(-1, 2)
    moving = prior["trend"][0, 1] > 0
    delay = rng.integers(3, size=(count, len(memory)))
    delay[rng.random(delay.shape) > LEAD_CHANCE] = -1
    s = {
        "line": prior["line_mean"] + noise * (prior["chain"] >= 0)[:, None],
        "growth": rng.normal(*prior["growth"].T) * moving,
        "trend": np.array([ar_path(rng, *law, rows) for law in prior["trend"]]),
        "log_odds": rng.normal(*np.moveaxis(prior["odds"], 2, 0), (count, len(prior["odds"]), 2)),
        "delay": delay,
        "effect": rng.normal(0, LEAD_SD[:, None], (count, 2, len(memory))) * (delay >= 0)[:, None],
        "level_weight": rng.dirichlet(np.ones(levels)) if levels else np.zeros(0),
        "phase": np.zeros((count, rows), int),
        "link": np.zeros(rows, int),
        "level": np.zeros(rows, int),
    }
    tilt = [tilts(memory, s["effect"][f], delay[f]) for f in range(count)]
    for t in range(rows):
        ahead = prior["link_transition"][s["link"][t - 1]] if t else prior["link_first"]
        s["link"][t] = link = choose(rng, ahead)
        if levels:
            stays = t and rng.random() < prior["level_stay"]
            s["level"][t] = s["level"][t - 1] if stays else choose(rng, s["level_weight"])
        for f, path in enumerate(s["phase"]):
            side = LOW[path[t - 1]]
            odds = np.exp(s["log_odds"][f, link, side]) * tilt[f][side, t]
            ahead = MOVES[path[t - 1]] * np.where(side != LOW, odds, 1) if t else FIRST
            path[t] = choose(rng, ahead)
    sd = prior["level_sd"][s["level"]] * prior["shock"][s["phase"][0]] if levels else 0.0
    return s | {"shock": sd * rng.standard_normal(rows)}


def modulation(case, priors, states):
    offset, precision = np.zeros((case.series, case.rows)), np.ones((case.series, case.rows))
    for prior, s in zip(priors.values(), states, strict=True):
        for i, f in enumerate(prior["chain"]):
            if f >= 0:
                phase = s["phase"][f]
                x = s["growth"][f] + prior["mean"][f, phase] + prior["carry"][phase] * s["trend"][f]
                offset[i] += s["line"][i, 0] + s["line"][i, 1] * (x + s["shock"])
                precision[i] /= prior["own"][f, phase] ** (2 * prior["scaled"][i])
    return offset, precision


def make_chain(case, seed):
    series = np.random.default_rng(1).normal(size=(case.series, case.lags + case.rows))
    series[:, : case.lags] = 1.0
    for row, i in case.gaps:
        series[i, case.lags + row] = np.nan
    sample = Sample(tuple(series), case.lags, None, case.recursive)
    plain = Problem(sample, case.settings(), joint.units_of(case, sample))
    given = plain.hyperparameters | {
        f"{prefix}_{name}": array
        for prefix, prior in case.priors().items()
        for name, array in prior.items()
    }
    given |= {
        "factor_size": np.array([0.0, -1, -2, 1]),
        "leading_units": np.array([[0.0, 1.0]]),
        "leading_keep": np.array([0.1, 0.5, 0.8]),
        "leading_limits": np.array([3.0, CEILING]),
        "leading_spread": np.array([[0.8, 0.5, 0.3]]),
        "leading_sd": LEAD_SD,
        "leading_chance": np.array(LEAD_CHANCE),
    }
    options = {"cycle": case.cycle, "phases": case.phases, "leading": case.leading}
    settings = replace(plain.settings, common_shock=case.common, **options)
    spec = build_spec(replace(plain, settings=settings, hyperparameters=given), 1 << 16)
    spec = spec._replace(tuning=spec.tuning._replace(coefs_every=1, steps=3))
    chain = Chain(spec, starting_state(spec, np.random.SeedSequence(seed), 0), 1, 10**9, 1)
    return chain, [block.indicators.memory for block in spec.blocks]


def statistics(case, memories, records, all_states):
    found, shocks = {}, np.array([p.shocks for p in records])
    for number, (prefix, prior) in enumerate(case.priors().items()):
        s = {k: np.array([each[number][k] for each in all_states]) for k in all_states[0][number]}
        low, trend, shock = LOW[s["phase"]], s["trend"], s["shock"]
        entered, left = np.diff(low) > 0, np.diff(low) < 0
        own = {
            "states": (s["phase"][..., None] == np.arange(4)).mean(axis=2),
            "entered": entered.mean(axis=2),
            "odds by entries": s["log_odds"][..., 0] * entered.sum(axis=2)[..., None],
            "odds by exits": s["log_odds"][..., 1] * left.sum(axis=2)[..., None],
            "link": s["link"].mean(axis=1),
            "link by entry": (s["link"][:, None, 1:] * entered).mean(axis=2),
            "levels": (s["level"][..., None] == np.arange(3)).mean(axis=1),
            "levels together": (np.diff(s["level"]) == 0).mean(axis=1),
            "shock by level": (np.abs(shock) * s["level"]).mean(axis=1),
            "innovations": ((trend[..., 1:] - 0.7 * trend[..., :-1]) ** 2).mean(axis=2),
            "trend by state": (trend**2 * low).mean(axis=2),
            "growth by trend": s["growth"] * trend.mean(axis=2),
            "constant by loading": s["line"].prod(axis=2),
            "loading by loading": s["line"][:, 0, 1] * s["line"][:, -1, 1],
            "error by state": (shocks**2 * low[:, :1]).mean(axis=2),
            "error by factor": (shocks * (shock + trend[:, 0] - low[:, 0])[:, None]).mean(axis=2),
            "regime by state": (np.log([p.variance[0] for p in records]) * low[:, 0]).mean(axis=1),
        }
        for name in "line", "growth", "log_odds", "effect", "level_weight":
            own |= {name: s[name], f"{name} squared": s[name] ** 2}
        own |= {"trend": trend.mean(axis=2), "shock squared": (shock**2).mean(axis=1)}
        if len(memory := memories[number]):
            own["half-lives"] = s["delay"][..., None] == np.arange(-1, 3)
            index = s["effect"][:, :, 0] * memory[0, s["delay"][..., 0], 1:]
            own["index by entry"] = (index * entered).mean(axis=2)
        found |= {
            f"{prefix} {name} {j}": column
            for name, values in own.items()
            for j, column in enumerate(values.reshape(len(records), -1).T.astype(float))
            if prior["trend"].any() or "growth" not in name
        }
    return joint.statistics(case, records) | found


def z_scores(case, seed=0):
    rng, direct, alternating = np.random.default_rng(seed), [], []
    (chain, memories), priors = make_chain(case, seed + 1), case.priors()
    for _ in range(case.sweeps // 2):
        p = joint.draw_parameters(rng, case)
        p.shocks = rng.standard_normal((case.series, case.rows))
        parts = zip(priors.values(), memories, strict=True)
        direct.append((p, [draw_state(rng, case, *part) for part in parts]))
    for _ in range(300 + case.sweeps):
        chain.advance(2)
        p = joint.parameters_of(chain, case)
        states = [
            {name: chain.extras[f"{prefix}_{name}"].copy() for name in direct[0][1][0]}
            for prefix in priors
        ]
        offset, precision = modulation(case, priors, states)
        resid = chain.obs.values.reshape(offset.shape) - offset - p.coefs @ chain.obs.regressors
        p.shocks = (resid - p.mean) * np.sqrt(precision / p.variance)
        alternating.append((p, states))
        values, z = joint.draw_data(rng, Modulated(case, (offset, precision)), p)
        chain.obs.values[:], chain.obs.regressors[:] = values.ravel(), z.T
    runs = (zip(*run, strict=True) for run in (direct, alternating[300:]))
    return joint.compare(*(statistics(case, memories, *run) for run in runs), case.sweeps)


@pytest.mark.parametrize("name", joint.slow_but(CASES, "shared", "linked, leading"))
def test_factors_keep_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}
