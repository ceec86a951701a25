"""The jump: a Metropolis-Hastings move of one series, with its labels summed out.

One way, an anchor's regimes go in front of all the sticks, and the coefficients and persistence
are drawn near the anchor's. The other way, as many leading sticks go, the coefficients are drawn
near any anchor's, and the persistence from its prior. It runs seldom, so it is plain NumPy.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from bpvar._priors.base_measure import OWN, SHARED, Part
from bpvar._priors.gates import gate_shapes
from bpvar._sampler.jumps.anchors import MOST_LEVELS, Anchor
from bpvar._sampler.jumps.labels import filter_and_draw
from bpvar._sampler.kernel.axes import COMMON, LOG_PASS, LOG_STOP, MEAN, ROOT, VARIANCE

_SUMMED = 12  # the sticks, besides an anchor's, over which the labels are summed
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


def _log_coefs(anchor: Anchor, coefs: np.ndarray) -> float:
    gaps = anchor.root @ (coefs - anchor.coefs)
    return np.log(anchor.root.diagonal()).sum() - 0.5 * gaps @ gaps


class _Jump:
    """One attempt on series i, to or from an anchor."""

    def __init__(self, chain: Any, i: int, rng: np.random.Generator) -> None:
        self.chain, self.spec, self.i, self.rng = chain, chain.spec, i, rng
        self.anchors = self.spec.anchors[i]
        self.anchor = anchor = self.anchors[rng.integers(len(self.anchors))]
        self.levels, self.q = len(anchor.counts), len(anchor.coefs)
        self.span = slice(*self.spec.start[i : i + 2])
        base, options, table = self.spec.base, self.spec.options, self.spec.table
        self.parts = list(base.parts)
        self.parts[base.main] = self.parts[base.main]._replace(scale=chain.sticks.var_scale[0])
        self.column, self.other = (i + 1, COMMON) if base.main == OWN else (COMMON, i + 1)

        # Proposals are about as sure as half the data would make them.
        n, shares = anchor.counts.sum(), anchor.counts / anchor.counts.sum()
        fresh = min(n, (anchor.changes + 1) / max(1 - shares @ shares, 1 / n))
        self.rho_prior = np.array([options.rho_a, options.rho_b])
        self.rho_shapes = 1 + (anchor.changes + 1) / 2 * np.array([n / fresh - 1, 1])
        draws = shares * (fresh if options.persistent else n) / 2
        self.shapes = np.tile([1.0, 1 + n / 8], (self.levels, len(table.slope), 1))
        self.shapes[:, table.path[i, : table.depth[i]]] = 1 + draws.sum(), 1.0
        self.shapes[:, ROOT] = 1 + np.column_stack([draws, draws.sum() - draws.cumsum()])

    def _near_anchor(self, atoms: np.ndarray, coefs: np.ndarray) -> Part:
        """The proposal of the new atoms' main part, given their other parts."""
        anchor, other = self.anchor, atoms[: self.levels, self.other]
        means = anchor.centres[:, 0] - anchor.centres[:, 1:] @ coefs - other[:, MEAN]
        shape, spread = 2 + anchor.counts / 4, 2 * anchor.variances / anchor.counts
        return Part(True, means, spread, shape, shape * anchor.variances / other[:, VARIANCE], 0.0)

    def _draw_near(self, anchor: Anchor, rho_shapes: np.ndarray) -> tuple[np.ndarray, float]:
        step = linalg.solve_triangular(anchor.root, self.rng.standard_normal(self.q))
        return anchor.coefs + step, self.rng.beta(*rho_shapes) * self.spec.options.persistent

    def _inserted(self, short: _Point) -> _Point:
        coefs, rho = self._draw_near(self.anchor, self.rho_shapes)
        passed = self.rng.beta(self.shapes[..., 0], self.shapes[..., 1])
        gates = np.log(np.stack([passed, 1 - passed], axis=-1))
        atoms = np.tile([0.0, 1.0], (self.levels, short.atoms.shape[1], 1))
        for column in range(atoms.shape[1]):
            part = self.parts[OWN if column else SHARED]
            if part.active and column != self.column:
                atoms[:, column] = _draw_part(self.rng, part, self.levels)
        atoms[:, self.column] = _draw_part(self.rng, self._near_anchor(atoms, coefs), self.levels)
        return _Point(np.r_[gates, short.gates], np.r_[atoms, short.atoms], coefs, rho)

    def _deleted(self, long: _Point) -> _Point:
        near = self.anchors[self.rng.integers(len(self.anchors))]
        later = slice(self.levels, None)
        return _Point(long.gates[later], long.atoms[later], *self._draw_near(near, self.rho_prior))

    def _log_odds(self, short: _Point, long: _Point) -> float:
        """For an insertion: the ratio of the proposals, and the priors that `_fit` leaves out."""
        new = long.atoms[: self.levels, self.column]
        total = _log_part(self.parts[self.spec.base.main], new)
        total -= _log_part(self._near_anchor(long.atoms, long.coefs), new)
        total -= _log_beta(long.gates[: self.levels], self.shapes)
        back = np.logaddexp.reduce([_log_coefs(anchor, short.coefs) for anchor in self.anchors])
        total += back - np.log(len(self.anchors)) - _log_coefs(self.anchor, long.coefs)
        if self.spec.options.persistent:
            logs = np.log([long.rho, 1 - long.rho])
            total += _log_beta(logs, self.rho_prior) - _log_beta(logs, self.rho_shapes)
        return total

    def _fit(self, point: _Point, front: int, counts: np.ndarray) -> tuple[float, Any, Any]:
        """The log posterior with `front` sticks added, and a draw of the series' labels."""
        obs, design, table, i = self.chain.obs, self.spec.design, self.spec.table, self.i
        alpha = np.exp(self.chain.sticks.log_alpha).clip(1e-300)
        shapes = gate_shapes(table, alpha, np.arange(len(point.gates)))
        total = _log_beta(point.gates, shapes)
        gaps = point.coefs - design.prior_mean[i, : self.q]
        total -= 0.5 * design.prior_precision[i, : self.q] @ gaps**2

        on_path = np.arange(table.path.shape[1]) < table.depth[:, None]
        passed, stopped = (point.gates[:, table.path, side] for side in (LOG_PASS, LOG_STOP))
        reached = np.cumsum(passed * on_path, axis=2)
        left = np.logaddexp.reduce(np.where(on_path, reached - passed + stopped, -np.inf), axis=2)
        log_weights = reached[..., -1] + np.r_[0 * left[:1], left[:-1].cumsum(axis=0)]
        total += np.sum(counts * log_weights[front:])

        atoms, precision = point.atoms[: front + _SUMMED], obs.precision[self.span, None]
        variance = atoms[:, COMMON, VARIANCE] * atoms[:, i + 1, VARIANCE]
        resid = (obs.values - obs.offset)[self.span] - point.coefs @ self.regressors
        gaps = resid[:, None] - atoms[:, COMMON, MEAN] - atoms[:, i + 1, MEAN]
        fits = -0.5 * (precision * gaps**2 / variance + np.log(variance))
        best, weights = fits.max(axis=1), np.exp(log_weights[: front + _SUMMED, i])
        labels, fresh = np.zeros(len(resid), np.int64), np.zeros(len(resid), bool)
        stream, chances = self.chain.rng, np.exp(fits - best[:, None])
        total += filter_and_draw(stream, chances, weights, float(point.rho), labels, fresh)
        return total + best.sum(), labels, fresh

    def attempt(self) -> None:
        obs, sticks, i, levels = self.chain.obs, self.chain.sticks, self.i, self.levels
        insert = self.rng.random() < 0.5
        before, after = (0, levels) if insert else (levels, 0)
        series = np.repeat(np.arange(len(obs.rho)), np.diff(obs.start))
        others = obs.labels[series != i] - before
        size = max(_SUMMED, others.max(initial=0) + 1)
        if (others < 0).any() or obs.labels[self.span].max() >= before + _SUMMED:
            return
        if size + levels > self.spec.options.max_sticks:
            return
        counts = np.zeros((size, len(obs.rho)))
        np.add.at(counts, (others, series[series != i]), obs.fresh[series != i])
        design, n = self.spec.design, obs.regressors.shape[1]
        current = (obs.values - obs.offset)[: (self.q - design.current) * n].reshape(-1, n)
        self.regressors = np.r_[obs.regressors[: design.current], current]

        held = slice(before + size)
        old = _Point(sticks.gates[held], sticks.atoms[held], obs.coefs[i, : self.q], obs.rho[i])
        new = self._inserted(old) if insert else self._deleted(old)
        fit, labels, fresh = self._fit(new, after, counts)
        odds = self._log_odds(old, new) if insert else -self._log_odds(new, old)
        gain = fit - self._fit(old, before, counts)[0] + odds
        if np.isfinite(gain) and np.log(self.rng.random()) < gain:
            all_labels, all_fresh = obs.labels + after - before, obs.fresh.copy()
            all_labels[self.span], all_fresh[self.span] = labels, fresh
            sticks.gates[: after + size], sticks.atoms[: after + size] = new.gates, new.atoms
            obs.fresh[:] = True  # so that Ctrl-C finds a possible state between any two lines
            obs.labels[:], obs.fresh[:], sticks.size[0] = all_labels, all_fresh, after + size
            obs.coefs[i, : self.q], obs.rho[i] = new.coefs, new.rho


def jump(chain: Any) -> None:
    """Try a jump of one series among those that have anchors."""
    rng = np.random.default_rng(chain.rng.tolist())  # hashed, so unrelated to the chain's draws
    with np.errstate(all="ignore"):
        _Jump(chain, int(rng.choice(list(chain.spec.anchors))), rng).attempt()
