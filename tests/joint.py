"""Geweke's joint-distribution test, with the model written out again from the paper.

One simulator draws parameters from the prior and data given them. The other alternates a sweep
with fresh data. They have the same joint distribution exactly when the sweep is right.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from arviz_stats.base import array_stats
from scipy import special

from bpvar import Gamma, Minnesota, Prior
from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._draws.problem import Problem
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.jumps.centres import ProposalCentre
from bpvar._sampler.jumps.move import STICKS_FOR_JUMPS, jump
from bpvar._sampler.kernel.spec import SLIDE
from bpvar._sampler.problem import build_spec

MEAN_LOC, MEAN_VAR, VAR_SHAPE = 0.5, 2.0, 3.0
VAR_SCALE, RHO = (4.0, 4.0), (3.0, 2.0)
TIGHTNESS, CROSS, OWN_LAG, EXOG_SD = 0.4, 0.7, 0.2, 0.8
SCORED_STICKS = 5


@dataclass(frozen=True)
class Case:
    series: int = 2
    rows: int = 6
    lags: int = 1
    scheme: str = "H1"
    discount: float = 0.0
    alpha: tuple = (3.0, 4.0)
    atoms: str = "common"
    persistent: bool = False
    recursive: bool = False
    exog: bool = False
    modulated: bool = False
    learn_scale: bool = True
    resolution: float = 0.0
    gaps: tuple = ()
    extreme: tuple = (1, 3, 4)
    bin_width: float = 1.5
    head_moves: int = 6
    tuning: tuple = ()  # further changes to it, as pairs
    rho: tuple = RHO
    jumps: bool = False
    mean_var: float = MEAN_VAR
    sweeps: int = 30_000

    def coef_prior(self):
        r, own = self.series, np.eye(self.series)
        lagged = [TIGHTNESS / lag * (own + CROSS * (1 - own)) for lag in range(1, self.lags + 1)]
        current = np.tri(r, r - 1, -1)[:, : (r - 1) * self.recursive]
        sd = np.hstack([*lagged, np.full((r, int(self.exog)), EXOG_SD), current])
        return OWN_LAG * np.eye(*sd.shape) * bool(self.lags), sd

    def modulation(self):
        """An offset and a precision for each observation, as an optional block would set them."""
        phase = np.arange(self.series * self.rows).reshape(self.series, -1) * self.modulated
        return 1.5 * np.sin(2 * phase), np.exp(1.5 * np.sin(phase))

    def exog_values(self):
        """Far from centred, so that its coefficient competes with the intercepts."""
        return (2 + np.cos(np.arange(self.rows)))[:, None][:, : int(self.exog)]


def draw_variance(rng, shape, scale, floor):
    while (variance := scale / rng.gamma(shape)) < floor:
        pass
    return variance


def gate_shapes(case, alpha, k):
    """The two Beta shapes of each gate of stick k, counted from 1."""
    d, r = case.discount, case.series
    if case.scheme == "H1":
        return [(1 - d + alpha[0], alpha[1] + d * k)] + [(1 - d, alpha[0])] * r
    later = [(1 + alpha[:g].sum() + d * (k - 1), alpha[g]) for g in range(1, r)]
    return [(1 - d, alpha[0] + d * k), *later]


def draw_stick(rng, case, alpha, scale, k):
    """The first gate, the breaks and the atoms of stick k, counted from 1."""
    r, floor = case.series, case.resolution**2
    first, *others = gates = [rng.beta(*shapes) for shapes in gate_shapes(case, alpha, k)]
    breaks = first * np.array(others) if case.scheme == "H1" else np.cumprod(gates)[::-1]
    owners = r if case.atoms == "independent" else 1
    mean_sd = np.sqrt(case.mean_var / 2 if case.atoms == "anova" else case.mean_var)
    mean = np.ones(r) * rng.normal(MEAN_LOC, mean_sd, owners)
    variance = np.ones(r) * [draw_variance(rng, VAR_SHAPE, scale, floor) for _ in range(owners)]
    if case.atoms == "anova":
        mean += rng.normal(0, mean_sd, r)
        variance *= [draw_variance(rng, 5, 4, 0.25 if floor else 0) for _ in range(r)]
    return first, breaks, mean, variance


def draw_parameters(rng, case):
    r, (coef_mean, coef_sd) = case.series, case.coef_prior()
    alpha = rng.gamma(case.alpha[0], 1 / case.alpha[1], 2 if case.scheme == "H1" else r)
    scale = rng.gamma(VAR_SCALE[0], 1 / VAR_SCALE[1]) if case.learn_scale else 1.0
    rho = rng.beta(*case.rho, r) * case.persistent
    fresh = rng.random((r, case.rows)) >= rho[:, None]
    fresh[:, 0] = True
    sticks, labels = [], np.zeros((r, case.rows), int)
    for i, t in np.ndindex(labels.shape):
        k = 0 if fresh[i, t] else labels[i, t - 1]
        while fresh[i, t]:
            if k == len(sticks):
                sticks.append(draw_stick(rng, case, alpha, scale, k + 1))
            if rng.random() < sticks[k][1][i]:
                break
            k += 1
        labels[i, t] = k
    first, breaks, mean, variance = map(np.array, zip(*sticks, strict=True))
    own = np.arange(r)[:, None]
    return SimpleNamespace(
        alpha=alpha,
        scale=scale,
        rho=rho,
        labels=labels,
        fresh=fresh,
        first_gate=first[0],
        first_breaks=breaks[0],
        gate_moments=gate_moments(rng.standard_normal((SCORED_STICKS, 2))),
        mean=mean[labels, own],
        variance=variance[labels, own],
        coefs=rng.normal(coef_mean, coef_sd),
    )


def draw_data(rng, case, p):
    """The values as (series, rows), and their regressors."""
    r, exog = case.series, case.exog_values()
    shocks = rng.standard_normal((r, case.rows))
    offset, precision = case.modulation()
    values = offset + p.mean + np.sqrt(p.variance / precision) * shocks
    z = np.zeros((case.rows, p.coefs.shape[1]))
    current, lags = case.lags * r + case.exog, np.ones(case.lags * r)
    z[:, case.lags * r : current] = exog
    for t in range(case.rows):
        z[t, : len(lags)] = lags
        values[:, t] += p.coefs @ z[t]
        for i in range((r - 1) * case.recursive):
            z[t, current + i] = values[i, t] - offset[i, t]
            values[:, t] += p.coefs[:, current + i] * z[t, current + i]
        lags = np.concatenate([values[:, t], lags])[: len(lags)]
    return values, z


def gate_scores(case, sticks):
    """The leading sticks' first two gates, mapped so that the prior makes them standard normal.

    The next sweep draws the gates afresh, so a fault in them hardly shows anywhere else.
    """
    alpha, n = np.exp(sticks.log_alpha), min(sticks.size[0], SCORED_STICKS)
    a, b = np.array([gate_shapes(case, alpha, k + 1)[:2] for k in range(n)]).transpose(2, 0, 1)
    passed, stopped = np.exp(sticks.gates[:n, :2]).transpose(2, 0, 1)
    below, above = special.betainc(a, b, passed), special.betainc(b, a, stopped)
    return np.where(passed < 0.5, special.ndtri(below), -special.ndtri(above)).clip(-6, 6)


def gate_moments(scores):
    """Three moments with mean 0, to which a stick not yet drawn adds nothing."""
    squares = np.sum(scores**2)
    return scores.sum(), squares - scores.size, np.sum(scores.sum(axis=0) ** 2) - squares


def parameters_of(chain, case):
    sticks, obs, table = chain.sticks, chain.obs, chain.spec.table
    labels, own = obs.labels.reshape(case.series, -1).copy(), np.arange(case.series)[:, None] + 1
    gates = np.exp(sticks.gates[0, :, 0])
    return SimpleNamespace(
        alpha=np.exp(sticks.log_alpha),
        scale=sticks.var_scale[0],
        rho=obs.rho.copy(),
        labels=labels,
        fresh=obs.fresh.reshape(labels.shape).copy(),
        first_gate=gates[0],
        first_breaks=[gates[path[:n]].prod() for path, n in zip(*table[:2], strict=True)],
        gate_moments=gate_moments(gate_scores(case, sticks)),
        mean=sticks.atoms[labels, 0, 0] + sticks.atoms[labels, own, 0],
        variance=sticks.atoms[labels, 0, 1] * sticks.atoms[labels, own, 1],
        coefs=obs.coefs.copy(),
    )


def statistics(case, records):
    """Functions of parameters and data, by name, each an array over the records."""
    p = SimpleNamespace(**{k: np.array([vars(r)[k] for r in records]) for k in vars(records[0])})
    same = p.labels[..., None] == p.labels[..., None, :]
    shared = p.labels[:, 0, 0] == p.labels[:, -1, -1]
    off_scale = np.log(p.variance / p.scale[:, None, None]) + special.digamma(VAR_SHAPE)
    found = {
        "log alpha": np.log(p.alpha),
        "log alpha squared": np.log(p.alpha) ** 2,
        "log scale": np.log(p.scale),
        "rho": p.rho,
        "fresh": p.fresh.mean(axis=2),
        "rho by fresh": p.rho * p.fresh.mean(axis=2),
        "regimes": (1 / same.sum(axis=3)).sum(axis=2),
        "log label": np.log1p(p.labels).mean(axis=2),
        "on first stick": (p.labels == 0).mean(axis=2),
        "first gate": p.first_gate,
        "first breaks": p.first_breaks,
        "first break off its share": (p.first_breaks - (p.labels == 0).mean(axis=2)) ** 2,
        "gate moments": p.gate_moments,
        "neighbours together": (np.diff(p.labels) == 0).mean(axis=2),
        "shared": shared,
        "gap between series": shared * np.abs(p.mean[:, 0, 0] - p.mean[:, -1, -1]),
        "mean": p.mean.mean(axis=2),
        "mean squared": (p.mean**2).mean(axis=2),
        "log variance": np.log(p.variance).mean(axis=2),
        "log variance squared": (np.log(p.variance) ** 2).mean(axis=2),
        "variance off its scale": (off_scale**2).mean(axis=2),
        "variances off their scale": off_scale.mean(axis=(1, 2)) ** 2,
        "coefs": p.coefs,
        "coefs squared": p.coefs**2,
        "shock squared": p.shocks**2,
        "mean shock squared": (p.shocks**2).mean(axis=2),
        "shock by mean": (p.shocks * p.mean).mean(axis=2),
        "shock by shock": p.shocks[:, 0, :-1] * p.shocks[:, -1, 1:],
    }
    return {
        f"{name} {j}": column
        for name, values in found.items()
        for j, column in enumerate(np.reshape(values, (len(records), -1)).T.astype(float))
    }


def prior_of(case):
    return Prior(
        mean_loc=MEAN_LOC,
        mean_var=case.mean_var,
        var_shape=VAR_SHAPE,
        var_scale=Gamma(*VAR_SCALE) if case.learn_scale else 1.0,
        alpha=Gamma(*case.alpha),
        coefs=Minnesota(TIGHTNESS, CROSS, 1.0, OWN_LAG),
        persistence=case.rho,
    )


def units_of(case, sample):
    """Units that do not depend on the data."""
    r, q = np.ones(case.series), np.ones(sample.n_regressors[-1])
    return Units(0 * r, r, 0 * q, q, r, case.resolution)


def with_centres(spec):
    """Centres of one and of two levels, near the prior, so that jumps go both ways often."""
    centres, design = {}, spec.design
    for i, q in enumerate(design.n_regressors):
        coefs, root = design.prior_mean[i, :q], np.diag(design.prior_precision[i, :q] ** 0.5)
        means = np.column_stack([[1.0, 0.0], np.full((2, q), 0.2)])
        centres[i] = (
            ProposalCentre(coefs + 0.1, root, means[:1], np.array([0.7]), np.array([1.0]), 0),
            ProposalCentre(
                coefs - 0.1, 1.3 * root, means, np.array([0.6, 0.5]), np.array([1.0, 1.0]), 1
            ),
        )
    options = spec.options._replace(offered_sticks=STICKS_FOR_JUMPS)
    return spec._replace(centres=centres, options=options)


def make_chain(case, seed):
    """A chain through the package's own set-up, so that its priors are tested too."""
    series = np.random.default_rng(seed).normal(size=(case.series, case.lags + case.rows))
    series[:, : case.lags] = 1.0
    for row, i in case.gaps:
        series[i, case.lags + row] = np.nan
    exog = case.exog_values() if case.exog else None
    sample = Sample(tuple(series), case.lags, exog, case.recursive)
    settings = Settings(case.scheme, case.discount, case.atoms, prior_of(case), case.persistent)
    spec, r = (
        build_spec(Problem(sample, settings, units_of(case, sample)), 1 << 16),
        np.ones(case.series),
    )
    spec.design.prior_precision[:, sample.n_lagged : sample.current] = EXOG_SD**-2
    tuning = spec.tuning._replace(
        bin_width=case.bin_width * r,
        coefs_every=1,
        steps=3,
        trajectory_every=1,
        head_moves=case.head_moves,
    )._replace(**dict(case.tuning))
    assert bool(tuning.moves & SLIDE) == (case.scheme == "H1")
    design = spec.design._replace(extreme=np.array(case.extreme, np.int64))
    spec = spec._replace(design=design, tuning=tuning)
    spec = with_centres(spec) if case.jumps else spec
    state = starting_state(spec, np.random.SeedSequence(seed), 0)
    return Chain(spec, state, 1, 10**9, 1)


def z_scores(case, seed=0):
    """For each statistic, the gap between the two simulators over its Monte Carlo error."""
    rng, direct, alternating, sweeps = np.random.default_rng(seed), [], [], case.sweeps
    for _ in range(sweeps // 2):
        direct.append(draw_parameters(rng, case))
        direct[-1].shocks = rng.standard_normal(direct[-1].mean.shape)
    chain, flow = make_chain(case, seed + 1), []
    offset, precision = case.modulation()
    chain.obs.offset[:], chain.obs.precision[:] = offset.ravel(), precision.ravel()
    for number in range(300 + sweeps):
        if case.jumps:  # after every sweep, in place of the chain's own schedule
            chain._sweep_until(number + 1)
            first = chain.sticks.gates[0, 0, 0]
            jump(chain)
            leading = list(chain.sticks.gates[:3, 0, 0])
            flow.append(min(leading.index(first), 1) if first in leading else -1)
        else:
            chain.advance(2)
        p = parameters_of(chain, case)
        fitted = offset + p.mean + p.coefs @ chain.obs.regressors
        p.shocks = (chain.obs.values.reshape(fitted.shape) - fitted) / np.sqrt(
            p.variance / precision
        )
        alternating.append(p)
        values, z = draw_data(rng, case, p)
        chain.obs.values[:], chain.obs.regressors[:] = values.ravel(), z.T
    expected, scores = statistics(case, direct), {}
    for name, values in statistics(case, alternating[300:]).items():
        if values.std() + expected[name].std() > 1e-12:
            size = float(array_stats.ess(values[None], method="mean"))
            # A chain that drifts off has few effective draws; it must not pass on that account.
            error = expected[name].var() * (1 / max(size, sweeps / 100) + 1 / len(direct))
            scores[name] = (values.mean() - expected[name].mean()) / np.sqrt(error)
    if case.jumps:  # few are accepted, so also ask that as many insert sticks as delete them
        assert np.count_nonzero(flow) > 100
        scores["flow"] = np.sum(flow) / np.sqrt(np.count_nonzero(flow))
    return scores
