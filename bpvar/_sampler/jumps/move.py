"""The jump: a Metropolis-Hastings move of one series, with its labels summed out.

An insertion puts a proposal centre's regimes in front of all the sticks, and draws the coefficients
and persistence near the centre's. A deletion removes as many leading sticks, draws the coefficients
near any centre's, and the persistence from its prior. It runs seldom, so it is plain NumPy.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from bpvar._priors.base_measure import OWN, SHARED, Part
from bpvar._priors.gates import gate_shapes
from bpvar._sampler.jumps.centres import MOST_LEVELS, ProposalCentre
from bpvar._sampler.jumps.labels import filter_and_draw
from bpvar._sampler.kernel.axes import COMMON, LOG_PASS, LOG_STOP, MEAN, MODE_JUMP, ROOT, VARIANCE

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
        self.levels, self.q = len(centre.counts), len(centre.coefs)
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
        step = linalg.solve_triangular(centre.root, self.rng.standard_normal(self.q))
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
        deviations = point.coefs - design.prior_mean[i, : self.q]
        total -= 0.5 * design.prior_precision[i, : self.q] @ deviations**2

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
        labels, fresh = np.zeros(len(resid), np.int64), np.zeros(len(resid), bool)
        stream, probs = self.chain.rng, np.exp(log_densities - best[:, None])
        total += filter_and_draw(stream, probs, weights, float(point.rho), labels, fresh)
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
        current = (obs.values - obs.offset)[: (self.q - design.current) * n].reshape(-1, n)
        self.regressors = np.r_[obs.regressors[: design.current], current]

        held = slice(before + size)
        old = _Point(sticks.gates[held], sticks.atoms[held], obs.coefs[i, : self.q], obs.rho[i])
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
            obs.coefs[i, : self.q], obs.rho[i] = new.coefs, new.rho
            return True
        return False


def jump(chain: Any) -> None:
    """Try a jump of one series among those that have proposal centres."""
    rng = np.random.default_rng(chain.rng.tolist())  # hashed, so unrelated to the chain's draws
    with np.errstate(all="ignore"):
        accepted = _Jump(chain, int(rng.choice(list(chain.spec.centres))), rng).attempt()
    chain.context.tallies.moves[MODE_JUMP] += 1, accepted
