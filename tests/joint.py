"""Geweke's joint-distribution test, with the model written out again from the paper.

One simulator draws parameters from the prior and data given them. The other alternates a sweep
with fresh data. They have the same joint distribution exactly when the sweep is right.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special

from bpvar import Gamma, Minnesota, Prior
from bpvar._design.sample import Sample
from bpvar._design.units import Units
from bpvar._draws.problem import HELD, Problem
from bpvar._priors.settings import Settings
from bpvar._sampler.chain import Chain, starting_state
from bpvar._sampler.jumps import STICKS_FOR_JUMPS, ProposalCentre, jump
from bpvar._sampler.kernel.state import SLIDE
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
    held: tuple = ()  # the series and regressor of each coefficient that is held at 0
    extreme: tuple = (1, 3, 4)
    bin_width: float = 1.5
    head_moves: int = 6
    tuning: tuple = ()  # further changes to it, as pairs
    rho: tuple = RHO
    jumps: bool = False
    mean_var: float = MEAN_VAR
    tightness: float = TIGHTNESS
    sweeps: int = 30_000

    def coef_prior(self):
        r, own = self.series, np.eye(self.series)
        first = self.tightness * (own + CROSS * (1 - own))
        lagged = [first / lag for lag in range(1, self.lags + 1)]
        current = np.tri(r, r - 1, -1)[:, : (r - 1) * self.recursive]
        sd = np.hstack([*lagged, np.full((r, int(self.exog)), EXOG_SD), current])
        for place in self.held:
            sd[place] = 0.0
        return OWN_LAG * np.eye(*sd.shape) * bool(self.lags) * (sd > 0), sd

    @cache  # noqa: B019
    def modulation(self):
        """An offset and a precision for each observation, as an optional block would set them."""
        phase = np.arange(self.series * self.rows).reshape(self.series, -1) * self.modulated
        return 1.5 * np.sin(2 * phase), np.exp(1.5 * np.sin(phase))

    @cache  # noqa: B019
    def exog_values(self):
        """Far from centred, so that its coefficient competes with the intercepts."""
        return (2 + np.cos(np.arange(self.rows)))[:, None][:, : int(self.exog)]


def slow_but(names, *quick):
    """The cases as parameters of a test, of which `make test` runs only the quick ones."""
    assert set(quick) <= set(names)
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


def draw_variances(rng, shape, scale, floor):
    """Inverse gamma draws above the floor, one for each scale."""
    variance = scale / rng.gamma(shape, size=scale.shape)
    while (low := variance < floor).any():
        variance[low] = scale[low] / rng.gamma(shape, size=low.sum())
    return variance


def gate_shapes(case, alpha, k):
    """The two Beta shapes of each gate of stick k, counted from 1. Draws may follow on axis 1."""
    d, r = case.discount, case.series
    if case.scheme == "H1":
        return [(1 - d + alpha[0], alpha[1] + d * k)] + [(1 - d, alpha[0])] * r
    later = [(1 + alpha[:g].sum(axis=0) + d * (k - 1), alpha[g]) for g in range(1, r)]
    return [(1 - d, alpha[0] + d * k), *later]


def breaks_of(case, gates):
    """From (draws, gates) to (draws, series)."""
    return gates[:, :1] * gates[:, 1:] if case.scheme == "H1" else gates.cumprod(axis=1)[:, ::-1]


def draw_atoms(rng, case, scale):
    """A stick's means and variances as (draws, series), given each draw's variance scale."""
    ones, floor = np.ones((len(scale), case.series)), case.resolution**2
    owners = ones if case.atoms == "independent" else ones[:, :1]
    mean_sd = np.sqrt(case.mean_var / 2 if case.atoms == "anova" else case.mean_var)
    mean = ones * rng.normal(MEAN_LOC, mean_sd, owners.shape)
    variance = ones * draw_variances(rng, VAR_SHAPE, scale[:, None] * owners, floor)
    if case.atoms == "anova":
        mean += rng.normal(0, mean_sd, ones.shape)
        variance *= draw_variances(rng, 5, 4 * ones, 0.25 if floor else 0)
    return mean, variance


def draw_prior(rng, case, n):
    """By name, n draws of the parameters along the first axis."""
    r, (coef_mean, coef_sd) = case.series, case.coef_prior()
    alpha = rng.gamma(case.alpha[0], 1 / case.alpha[1], (n, 2 if case.scheme == "H1" else r))
    scale = rng.gamma(VAR_SCALE[0], 1 / VAR_SCALE[1], n) if case.learn_scale else np.ones(n)
    rho = rng.beta(*case.rho, (n, r)) * case.persistent
    fresh = rng.random((n, r, case.rows)) >= rho[..., None]
    fresh[..., 0] = True
    labels, mean, variance = np.zeros(fresh.shape, int), *np.zeros((2, *fresh.shape))
    waiting, draws, k = fresh, np.arange(n), 0
    while len(draws):  # those with a fresh observation that no stick has taken yet
        shapes = gate_shapes(case, alpha[draws].T, k + 1)
        gates = np.column_stack([rng.beta(a, b) for a, b in shapes])
        if k == 0:
            first_gates = gates
        taken = waiting & (rng.random(waiting.shape) < breaks_of(case, gates)[..., None])
        d, i, t = np.nonzero(taken)
        if len(d):
            at, (means, variances) = (draws[d], i, t), draw_atoms(rng, case, scale[draws])
            labels[at], mean[at], variance[at] = k, means[d, i], variances[d, i]
        left = (waiting := waiting & ~taken).any(axis=(1, 2))
        waiting, draws, k = waiting[left], draws[left], k + 1
    spell_start = np.maximum.accumulate(fresh * np.arange(case.rows), axis=2)
    return {
        "alpha": alpha,
        "scale": scale,
        "rho": rho,
        "labels": np.take_along_axis(labels, spell_start, axis=2),
        "fresh": fresh,
        "first_gates": first_gates,
        "gate_scores": rng.standard_normal((n, SCORED_STICKS, 2)),
        "n_scored": np.full(n, SCORED_STICKS),
        "mean": np.take_along_axis(mean, spell_start, axis=2),
        "variance": np.take_along_axis(variance, spell_start, axis=2),
        "coefs": rng.normal(coef_mean, coef_sd, (n, *coef_sd.shape)),
    }


@lru_cache(maxsize=1)
def _prior_draws(rng, case):
    while True:
        batch = draw_prior(rng, case, 4000)
        for values in zip(*batch.values(), strict=True):
            yield SimpleNamespace(**dict(zip(batch, values, strict=True)))


def draw_parameters(rng, case):
    """One draw from the prior. They are made in batches, for speed."""
    return next(_prior_draws(rng, case))


@numba.njit
def _add_regression(values, offset, coefs, exog, lags, recursive):
    """Add each row's regression to `values`, from lags that start at 1. Return the regressors."""
    r, rows = values.shape
    z, current = np.zeros((rows, coefs.shape[1])), lags * r + exog.shape[1]
    for t in range(rows):
        for j in range(current):
            lag = j // r + 1
            if lag > lags:
                z[t, j] = exog[t, j - lags * r]
            else:
                z[t, j] = values[j % r, t - lag] if t >= lag else 1.0
        for i in range(r):
            for j in range(coefs.shape[1]):
                values[i, t] += coefs[i, j] * z[t, j]
            if recursive and i < r - 1:
                z[t, current + i] = values[i, t] - offset[i, t]
    return z


def draw_data(rng, case, p):
    """The values as (series, rows), and their regressors."""
    offset, precision = case.modulation()
    shocks = rng.standard_normal((case.series, case.rows))
    values = offset + p.mean + np.sqrt(p.variance / precision) * shocks
    z = _add_regression(values, offset, p.coefs, case.exog_values(), case.lags, case.recursive)
    return values, z


def gate_scores(case, alpha, log_gates):
    """The leading sticks' first two gates, mapped so that the prior makes them standard normal.

    The next sweep draws the gates afresh, so a fault in them hardly shows anywhere else.
    """
    scores = np.zeros((len(alpha), SCORED_STICKS, 2))
    for k in range(SCORED_STICKS):
        for g, (a, b) in enumerate(gate_shapes(case, alpha.T, k + 1)[:2]):
            passed, stopped = np.exp(log_gates[:, k, g].T)
            below, above = special.betainc(a, b, passed), special.betainc(b, a, stopped)
            scores[:, k, g] = np.where(passed < 0.5, special.ndtri(below), -special.ndtri(above))
    return scores.clip(-6, 6)


def gate_moments(scores, n_scored):
    """Three moments with mean 0, to which a stick not yet drawn adds nothing."""
    drawn = np.broadcast_to((np.arange(SCORED_STICKS) < n_scored[:, None])[..., None], scores.shape)
    scores = np.where(drawn, scores, 0.0)
    squares, by_gate = np.sum(scores**2, axis=(1, 2)), scores.sum(axis=1)
    products = np.sum(by_gate**2, axis=1) - squares
    return np.column_stack([by_gate.sum(axis=1), squares - drawn.sum(axis=(1, 2)), products])


def parameters_of(chain, case):
    sticks, obs = chain.sticks, chain.obs
    labels, own = obs.labels.reshape(case.series, -1).copy(), np.arange(1, case.series + 1)[:, None]
    shared, own = sticks.atoms[labels, 0], sticks.atoms[labels, own]
    return SimpleNamespace(
        alpha=np.exp(sticks.log_alpha),
        scale=sticks.var_scale[0],
        rho=obs.rho.copy(),
        labels=labels,
        fresh=obs.fresh.reshape(labels.shape).copy(),
        log_gates=sticks.gates[:SCORED_STICKS].copy(),
        n_scored=sticks.size[0],
        mean=shared[..., 0] + own[..., 0],
        variance=shared[..., 1] * own[..., 1],
        coefs=obs.coefs.copy(),
    )


def statistics(case, records):
    """Functions of parameters and data, by name, each an array over the records."""
    p = SimpleNamespace(**{k: np.array([vars(r)[k] for r in records]) for k in vars(records[0])})
    if hasattr(p, "log_gates"):  # a chain's
        p.first_gates = np.exp(p.log_gates[:, 0, :, 0])
        p.gate_scores = gate_scores(case, p.alpha, p.log_gates)
    p.first_breaks = breaks_of(case, p.first_gates)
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
        "first gate": p.first_gates[:, 0],
        "first breaks": p.first_breaks,
        "first break off its share": (p.first_breaks - (p.labels == 0).mean(axis=2)) ** 2,
        "gate moments": gate_moments(p.gate_scores, p.n_scored),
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
        coefs=Minnesota(case.tightness, CROSS, 1.0, OWN_LAG),
        persistence=case.rho,
    )


def units_of(case, sample):
    """Units that do not depend on the data."""
    r, q = np.ones(case.series), np.ones(sample.n_regressors[-1])
    return Units(0 * r, r, 0 * q, q, r, case.resolution)


def with_centres(spec):
    """Centres of one and of two levels, near the prior, so that jumps go both ways often."""
    centres, design = {}, spec.design
    for i, q in enumerate(design.n_free):
        free = design.free[i, :q]
        coefs, root = design.prior_mean[i, free], np.diag(design.prior_precision[i, free] ** 0.5)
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
    problem, r = Problem(sample, settings, units_of(case, sample)), np.ones(case.series)
    for place in case.held:
        problem.hyperparameters["coefs_mean"][place] = 0.0
        problem.hyperparameters["coefs_precision"][place] = HELD
    spec = build_spec(problem, 1 << 16)
    spec.design.prior_precision[:, sample.n_lagged : sample.current] = EXOG_SD**-2
    tuning = spec.tuning._replace(
        bin_width=case.bin_width * r,
        coefs_every=1,
        steps=3,
        trajectory_every=1,
        candidates=0,  # they draw so much anew that they would mask a fault in another move
        head_moves=case.head_moves,
    )._replace(**dict(case.tuning))
    assert bool(tuning.moves & SLIDE) == (case.scheme == "H1")
    extreme = spec.start[:-1, None] + np.array(case.extreme, np.int64)
    design = spec.design._replace(extreme=extreme.ravel())
    spec = spec._replace(design=design, tuning=tuning)
    spec = with_centres(spec) if case.jumps else spec
    state = starting_state(spec, np.random.SeedSequence(seed), 0)
    return Chain(spec, state, 1, 10**9, 1)


def compare(direct, alternating, sweeps):
    """For each statistic, the gap between the two simulators over its Monte Carlo error."""
    scores = {}
    for name, values in alternating.items():
        if (expected := direct[name]).std() > 1e-12:
            size = float(array_stats.ess(values[None], method="mean"))
            # A chain that drifts off has few effective draws; it must not pass on that account.
            error = expected.var() * (1 / max(size, sweeps / 100) + 1 / len(expected))
            scores[name] = (values.mean() - expected.mean()) / np.sqrt(error)
        elif np.abs(values - expected[0]).max() > 1e-4:  # a held coefficient moves by less
            scores[name] = np.inf  # what the prior fixes, such as an indicator's phase, must stay
    return scores


def z_scores(case, seed=0):
    rng, direct, alternating, sweeps = np.random.default_rng(seed), [], [], case.sweeps
    for _ in range(sweeps // 2):
        direct.append(draw_parameters(rng, case))
        direct[-1].shocks = rng.standard_normal(direct[-1].mean.shape)
    chain, flow = make_chain(case, seed + 1), []
    offset, precision = case.modulation()
    chain.obs.offset[:], chain.obs.precision[:] = offset.ravel(), precision.ravel()
    for number in range(300 + sweeps):
        if case.jumps:  # after every sweep, in place of the chain's own schedule
            chain._sweep_until(chain._sweep, number + 1)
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
    scores = compare(statistics(case, direct), statistics(case, alternating[300:]), sweeps)
    if case.jumps:  # few are accepted, so also ask that as many insert sticks as delete them
        assert np.count_nonzero(flow) > 100
        scores["flow"] = np.sum(flow) / np.sqrt(np.count_nonzero(flow))
    return scores
