"""Mode-jumping proposals (Tjelmeland and Hegstad, 2001) between lags and regimes.

A series that stays at one of a few levels also looks like a slow autoregression with outliers. The
posterior has a mode for each explanation, and no local move crosses from one to the other.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from bpvar._design.units import robust_fit, robust_scale
from bpvar._priors.base_measure import OWN, SHARED, Part
from bpvar._priors.gates import gate_shapes
from bpvar._sampler.hmm import draw_paths, empty_hidden
from bpvar._sampler.kernel.state import (
    COMMON,
    LOG_PASS,
    LOG_STOP,
    MEAN,
    MODE_JUMP,
    ROOT,
    SERIES,
    VARIANCE,
    Design,
)

MOST_LEVELS = 4
_LEAST_LAG_SUM = 0.3  # below this, the lags leave nothing for levels to take over
_LEAST_SHIFT = 0.15  # of the lag sum; closer fits are one mode
_TOLERANCE = 10.0  # log points by which the levels may fit worse, and still be a mode


class ProposalCentre(NamedTuple):
    """A rough fit at one mode: a regression with a few intercepts and variances."""

    coefs: np.ndarray  # (free regressors,)
    root: np.ndarray  # the upper Cholesky factor of their precision
    means: np.ndarray  # (levels, 1 + regressors): the means of the values and the regressors
    variances: np.ndarray  # (levels,)
    counts: np.ndarray  # (levels,)
    changes: int  # how often the level changes


def _improve(
    table: np.ndarray, labels: np.ndarray, prior: tuple[np.ndarray, np.ndarray]
) -> tuple[float, ProposalCentre]:
    """Fit and relabel in turn. Return the best fit, and its score with Markov labels."""
    found, weights = [], 1 / np.maximum(np.abs(table).max(axis=1) / 20, 1) ** 2
    for _ in range(4):
        _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        members = labels == np.arange(len(counts))[:, None]
        means = members * weights @ table / (members @ weights)[:, None]
        y, z = (table - means[labels])[:, 0], (table - means[labels])[:, 1:]
        precision = z.T * weights @ z + np.diag(prior[1] + 1e-6)
        coefs = np.linalg.solve(precision, z.T @ (weights * y) + prior[1] * prior[0])
        errors = y - z @ coefs
        variances = (members @ errors**2 + 4 * robust_scale(errors) ** 2) / (counts + 4) + 1e-12
        weights = 1 / variances[labels]
        pairs = np.zeros((len(counts), len(counts)))
        np.add.at(pairs, (labels[:-1], labels[1:]), 1)
        score = np.sum(pairs * np.log((pairs + 0.1) / (pairs + 0.1).sum(axis=1, keepdims=True)))
        score += 0.5 * np.sum(np.log(weights) - weights * errors**2) - 6 * len(counts)
        root, changes = np.linalg.cholesky(precision).T, int(pairs.sum() - np.trace(pairs))
        found.append((score, ProposalCentre(coefs, root, means, variances, counts, changes)))
        resid, intercepts = (rows[:, 0] - rows[:, 1:] @ coefs for rows in (table, means))
        fits = np.log(counts**2 / variances) - (resid[:, None] - intercepts) ** 2 / variances
        labels = fits.argmax(axis=1)
    return max(found, key=lambda pair: pair[0])


def _levels(values: np.ndarray, count: int) -> np.ndarray:
    """Labels by k-means."""
    means = np.linspace(np.quantile(values, 0.02), np.quantile(values, 0.98), count)
    for _ in range(8):
        labels = np.abs(values[:, None] - means).argmin(axis=1)
        sizes = np.bincount(labels, minlength=count)
        means = np.where(sizes, np.bincount(labels, values, count) / sizes.clip(1), means)
    return labels


def find_centres(
    values: np.ndarray, regressors: np.ndarray, design: Design, coefs: np.ndarray, i: int
) -> tuple[ProposalCentre, ...]:
    """Series i as lags with outliers, and as levels; or nothing if the levels do not compete."""
    free, n_lagged = design.free[i, : design.n_free[i]], design.lags * len(design.free)
    own = design.source[free, SERIES] == i
    if coefs[free][own].sum() < _LEAST_LAG_SUM or len(values) < 2 * len(free) + 20:
        return ()
    table = np.column_stack([values, regressors[free].T])
    exog = regressors[n_lagged : design.current]
    prior = design.prior_mean[i, free], design.prior_precision[i, free]
    resid = values - coefs @ regressors
    resid -= np.median(resid)
    plain = values - robust_fit(values, exog.T) @ exog
    try:
        to_beat, lags = _improve(
            table, np.sign(resid) * (abs(resid) > 3 * robust_scale(resid)), prior
        )
        fits = [_improve(table, _levels(plain, n), prior) for n in range(2, MOST_LEVELS + 1)]
    except np.linalg.LinAlgError:  # regressors so unlike in size that the fit is singular
        return ()
    apart = [
        (score, levels)
        for score, levels in fits
        if score > to_beat - _TOLERANCE and (lags.coefs - levels.coefs)[own].sum() > _LEAST_SHIFT
    ]
    return (lags, max(apart, key=lambda pair: pair[0])[1]) if apart else ()


# The jump is a Metropolis-Hastings move of one series, with its labels summed out. An insertion
# puts a proposal centre's regimes in front of all the sticks, and draws the coefficients and the
# persistence near the centre's. A deletion removes as many leading sticks, draws the coefficients
# near any centre's, and the persistence from its prior. It runs seldom, so it is plain NumPy.

_SUMMED = 12  # the sticks, besides a centre's, over which the labels are summed
STICKS_FOR_JUMPS = _SUMMED + MOST_LEVELS


class _Point(NamedTuple):
    gates: np.ndarray
    atoms: np.ndarray
    coefs: np.ndarray
    rho: float


def next_jump(sweeps: int, n_series: int) -> int:
    """The number of sweeps after which the next jump is tried: often at first, then seldom."""
    every = 1 if sweeps < min(60 * n_series, 280) else 256
    return (sweeps // every + 1) * every


def _log_beta(logs: np.ndarray, shapes: np.ndarray) -> float:
    """Beta log densities at (log V, log(1 - V)), summed, over V (1 - V)."""
    return float(np.sum(shapes * logs) - special.betaln(shapes[..., 0], shapes[..., 1]).sum())


def _log_part(part: Any, atom: np.ndarray) -> float:
    """The log density of a mean and a log variance."""
    mean, variance = atom[..., MEAN], atom[..., VARIANCE]
    if (variance < part.floor).any():
        return -np.inf
    total = -0.5 * ((mean - part.loc) ** 2 / part.var + np.log(part.var))
    total += part.shape * np.log(part.scale / variance) - part.scale / variance
    kept = special.gammainc(part.shape, part.scale / part.floor) if part.floor else 1.0
    return float(np.sum(total - special.gammaln(part.shape) - np.log(kept)))


def _draw_part(rng: np.random.Generator, part: Any, size: int) -> np.ndarray:
    kept = special.gammainc(part.shape, part.scale / part.floor) if part.floor else 1.0
    variance = part.scale / special.gammaincinv(part.shape, kept * rng.random(size))
    return np.column_stack([rng.normal(part.loc, np.sqrt(part.var), size), variance])


def _log_coefs(centre: ProposalCentre, coefs: np.ndarray) -> float:
    deviations = centre.root @ (coefs - centre.coefs)
    return np.log(centre.root.diagonal()).sum() - 0.5 * deviations @ deviations


class _Jump:
    """One attempt on series i, to or from a centre."""

    def __init__(self, chain: Any, i: int, rng: np.random.Generator) -> None:
        self.chain, self.spec, self.i, self.rng = chain, chain.spec, i, rng
        self.centres = self.spec.centres[i]
        self.centre = centre = self.centres[rng.integers(len(self.centres))]
        self.levels, self.free = len(centre.counts), self.spec.design.free[i, : len(centre.coefs)]
        self.span = slice(*self.spec.start[i : i + 2])
        base, options, table = self.spec.base, self.spec.options, self.spec.table
        self.parts = list(base.parts)
        self.parts[base.main] = self.parts[base.main]._replace(scale=chain.sticks.var_scale[0])
        self.column, self.other = (i + 1, COMMON) if base.main == OWN else (COMMON, i + 1)

        # Proposals are about as sure as half the data would make them.
        n, shares = centre.counts.sum(), centre.counts / centre.counts.sum()
        fresh = min(n, (centre.changes + 1) / max(1 - shares @ shares, 1 / n))
        self.rho_prior = np.array([options.rho_a, options.rho_b])
        self.rho_shapes = 1 + (centre.changes + 1) / 2 * np.array([n / fresh - 1, 1])
        draws = shares * (fresh if options.persistent else n) / 2
        self.shapes = np.tile([1.0, 1 + n / 8], (self.levels, len(table.slope), 1))
        self.shapes[:, table.path[i, : table.depth[i]]] = 1 + draws.sum(), 1.0
        self.shapes[:, ROOT] = 1 + np.column_stack([draws, draws.sum() - draws.cumsum()])

    def _near_centre(self, atoms: np.ndarray, coefs: np.ndarray) -> Part:
        """The proposal of the new atoms' main part, given their other parts."""
        centre, other = self.centre, atoms[: self.levels, self.other]
        means = centre.means[:, 0] - centre.means[:, 1:] @ coefs - other[:, MEAN]
        shape, spread = 2 + centre.counts / 4, 2 * centre.variances / centre.counts
        return Part(True, means, spread, shape, shape * centre.variances / other[:, VARIANCE], 0.0)

    def _draw_near(
        self, centre: ProposalCentre, rho_shapes: np.ndarray
    ) -> tuple[np.ndarray, float]:
        step = linalg.solve_triangular(centre.root, self.rng.standard_normal(len(self.free)))
        return centre.coefs + step, self.rng.beta(*rho_shapes) * self.spec.options.persistent

    def _inserted(self, short: _Point) -> _Point:
        coefs, rho = self._draw_near(self.centre, self.rho_shapes)
        passed = self.rng.beta(self.shapes[..., 0], self.shapes[..., 1])
        gates = np.log(np.stack([passed, 1 - passed], axis=-1))
        atoms = np.tile([0.0, 1.0], (self.levels, short.atoms.shape[1], 1))
        for column in range(atoms.shape[1]):
            part = self.parts[OWN if column else SHARED]
            if part.active and column != self.column:
                atoms[:, column] = _draw_part(self.rng, part, self.levels)
        atoms[:, self.column] = _draw_part(self.rng, self._near_centre(atoms, coefs), self.levels)
        return _Point(np.r_[gates, short.gates], np.r_[atoms, short.atoms], coefs, rho)

    def _deleted(self, long: _Point) -> _Point:
        near = self.centres[self.rng.integers(len(self.centres))]
        later = slice(self.levels, None)
        return _Point(long.gates[later], long.atoms[later], *self._draw_near(near, self.rho_prior))

    def _log_odds(self, short: _Point, long: _Point) -> float:
        """An insertion's ratio of proposals, and the priors that `_log_posterior` leaves out."""
        new = long.atoms[: self.levels, self.column]
        total = _log_part(self.parts[self.spec.base.main], new)
        total -= _log_part(self._near_centre(long.atoms, long.coefs), new)
        total -= _log_beta(long.gates[: self.levels], self.shapes)
        back = np.logaddexp.reduce([_log_coefs(centre, short.coefs) for centre in self.centres])
        total += back - np.log(len(self.centres)) - _log_coefs(self.centre, long.coefs)
        if self.spec.options.persistent:
            logs = np.log([long.rho, 1 - long.rho])
            total += _log_beta(logs, self.rho_prior) - _log_beta(logs, self.rho_shapes)
        return total

    def _log_posterior(
        self, point: _Point, front: int, counts: np.ndarray
    ) -> tuple[float, Any, Any]:
        """The log posterior with `front` sticks added, and a draw of the series' labels."""
        obs, design, table, i = self.chain.obs, self.spec.design, self.spec.table, self.i
        alpha = np.exp(self.chain.sticks.log_alpha).clip(1e-300)
        shapes = gate_shapes(table, alpha, np.arange(len(point.gates)))
        total = _log_beta(point.gates, shapes)
        deviations = point.coefs - design.prior_mean[i, self.free]
        total -= 0.5 * design.prior_precision[i, self.free] @ deviations**2

        on_path = np.arange(table.path.shape[1]) < table.depth[:, None]
        passed, stopped = (point.gates[:, table.path, side] for side in (LOG_PASS, LOG_STOP))
        reached = np.cumsum(passed * on_path, axis=2)
        left = np.logaddexp.reduce(np.where(on_path, reached - passed + stopped, -np.inf), axis=2)
        log_weights = reached[..., -1] + np.r_[0 * left[:1], left[:-1].cumsum(axis=0)]
        total += np.sum(counts * log_weights[front:])

        atoms, precision = point.atoms[: front + _SUMMED], obs.precision[self.span, None]
        variance = atoms[:, COMMON, VARIANCE] * atoms[:, i + 1, VARIANCE]
        resid = (obs.values - obs.offset)[self.span] - point.coefs @ self.regressors
        deviations = resid[:, None] - atoms[:, COMMON, MEAN] - atoms[:, i + 1, MEAN]
        log_densities = -0.5 * (precision * deviations**2 / variance + np.log(variance))
        best, weights = log_densities.max(axis=1), np.exp(log_weights[: front + _SUMMED, i])
        size, rho, labels = len(weights), point.rho, np.zeros(len(resid), np.int64)
        hidden = empty_hidden(len(resid), size)
        hidden.first[:size] = weights
        hidden.transitions[0, :size, :size] = rho * np.eye(size) + (1 - rho) * weights
        hidden.chances[:, 0, :size] = np.exp(log_densities - best[:, None])
        total += draw_paths(self.chain.rng, hidden, labels, np.zeros_like(labels))
        anew = (1 - rho) * weights[labels]
        fresh = self.rng.random(len(labels)) * (anew + rho) < anew
        fresh |= np.diff(labels, prepend=-1) != 0
        return total + best.sum(), labels, fresh

    def attempt(self) -> bool:
        """Propose, and say whether the chain moved."""
        obs, sticks, i, levels = self.chain.obs, self.chain.sticks, self.i, self.levels
        insert = self.rng.random() < 0.5
        before, after = (0, levels) if insert else (levels, 0)
        series = np.repeat(np.arange(len(obs.rho)), np.diff(obs.start))
        others = obs.labels[series != i] - before
        size = max(_SUMMED, others.max(initial=0) + 1)
        if (others < 0).any() or obs.labels[self.span].max() >= before + _SUMMED:
            return False
        if size + levels > self.spec.options.max_sticks:
            return False
        counts = np.zeros((size, len(obs.rho)))
        np.add.at(counts, (others, series[series != i]), obs.fresh[series != i])
        design, n = self.spec.design, obs.regressors.shape[1]
        current = (obs.values - obs.offset)[
            : (design.n_regressors[i] - design.current) * n
        ].reshape(-1, n)
        self.regressors = np.r_[obs.regressors[: design.current], current][self.free]

        held = slice(before + size)
        old = _Point(sticks.gates[held], sticks.atoms[held], obs.coefs[i, self.free], obs.rho[i])
        new = self._inserted(old) if insert else self._deleted(old)
        log_posterior, labels, fresh = self._log_posterior(new, after, counts)
        odds = self._log_odds(old, new) if insert else -self._log_odds(new, old)
        log_ratio = log_posterior - self._log_posterior(old, before, counts)[0] + odds
        if np.isfinite(log_ratio) and np.log(self.rng.random()) < log_ratio:
            all_labels, all_fresh = obs.labels + after - before, obs.fresh.copy()
            all_labels[self.span], all_fresh[self.span] = labels, fresh
            sticks.gates[: after + size], sticks.atoms[: after + size] = new.gates, new.atoms
            obs.fresh[:] = True  # so that Ctrl-C finds a possible state between any two lines
            obs.labels[:], obs.fresh[:], sticks.size[0] = all_labels, all_fresh, after + size
            obs.coefs[i, self.free], obs.rho[i] = new.coefs, new.rho
            return True
        return False


def jump(chain: Any) -> None:
    """Try a jump of one series among those that have proposal centres."""
    rng = np.random.default_rng(chain.rng.tolist())  # hashed, so unrelated to the chain's draws
    with np.errstate(all="ignore"):
        accepted = _Jump(chain, int(rng.choice(list(chain.spec.centres))), rng).attempt()
    chain.context.tallies.moves[MODE_JUMP] += 1, accepted
