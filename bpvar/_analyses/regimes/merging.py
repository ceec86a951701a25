"""Each draw's own regimes: how many to report, which are the same, and when they change.

A draw often splits one regime into near copies. Merging those within the draw, and numbering the
results alike in all draws, gives a posterior for a fixed number of regimes. An average over fixed
dates would not: it pulls regimes that overlap together.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import gammaln

from bpvar._draws.draws import spaced

LEVEL = 0.05  # a number of regimes is rejected if that many or fewer are less likely than this
_PRIOR_DRAWS = 20_000
_PAIR_COSTS = 5e7  # the most that merging may compute; it takes fewer draws to stay below
_STARTS, _TRIAL_DRAWS, _PASSES = 3, 100, 10  # of the search for a common numbering


def minor_limit(rows: int) -> int:
    """A regime with at most this many rows is minor: two, or under 1% of the sample."""
    return max(2, (rows - 1) // 100)


def concentration_draws(priors: np.ndarray) -> np.ndarray:
    """Prior draws from rows of a Gamma's shape and rate, or of 0 and a fixed value."""
    rng, n = np.random.default_rng(0), _PRIOR_DRAWS
    return np.transpose([rng.gamma(a, 1 / b, n) if a else np.full(n, b) for a, b in priors])


def prior_of_one(
    concentration: np.ndarray, discount: float, persistence: tuple[float, float] | None, rows: int
) -> float:
    """The prior probability that all rows share one regime, given draws of the concentration."""
    rng, fresh = np.random.default_rng(1), np.full(len(concentration), rows)
    if persistence is not None:
        fresh = 1 + rng.binomial(fresh - 1, 1 - rng.beta(*persistence, len(fresh)))
    ties = gammaln(fresh - discount) - gammaln(1 - discount)
    return float(np.exp(ties + gammaln(1 + concentration) - gammaln(fresh + concentration)).mean())


def totals(labels: np.ndarray, count: int, values: np.ndarray | None = None) -> np.ndarray:
    """How many of a draw's columns have each label, or the sum of their values: (draws, count)."""
    bins = (labels + count * np.arange(len(labels))[:, None]).ravel()
    weights = None if values is None else np.broadcast_to(values, labels.shape).ravel()
    return np.bincount(bins, weights, count * len(labels)).reshape(-1, count)


def _pooled(a: tuple[np.ndarray, ...], b: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
    """The size, mean and variance of two normal components taken together."""
    size, gap = a[0] + b[0], b[1] - a[1]
    share = b[0] / size
    return size, a[1] + share * gap, (1 - share) * (a[2] + share * gap**2) + share * b[2]


def merge(size: np.ndarray, mean: np.ndarray, variance: np.ndarray, n: int) -> np.ndarray:
    """Merge each draw's components down to n, cheapest pair first (Runnalls, 2007).

    Returns the group of each (draw, component). One without rows joins the nearest group.
    """
    counts, order = np.count_nonzero(size, axis=1), np.argsort(-size, axis=1, kind="stable")
    group, kept = np.argsort(order, axis=1), order[:, : max(counts.max(), n), None]
    parts = [np.take_along_axis(x, kept, 1) for x in (1.0 * size[..., None], mean, variance)]
    for m in range(counts.max(), n, -1):  # these draws have their groups in the first m places
        d, (first, second) = np.flatnonzero(counts >= m), np.triu_indices(m, 1)
        own = [x[d, :m] for x in parts]
        pairs = _pooled(tuple(x[:, first] for x in own), tuple(x[:, second] for x in own))
        apart, together = (np.sum(x[0] * np.log(x[2]), axis=2) for x in (own, pairs))
        best = np.argmin(together - apart[:, first] - apart[:, second], axis=1)
        a, b = first[best], second[best]
        for x, pooled in zip(parts, pairs, strict=True):
            x[d, a], x[d, b] = pooled[np.arange(len(d)), best], x[d, m - 1]
        joined = np.where(group[d] == b[:, None], a[:, None], group[d])
        group[d] = np.where(joined == m - 1, b[:, None], joined)
    least = np.full(size.shape, np.inf)
    for k in range(n):
        held, centre, spread = (x[:, k, None] for x in parts)
        divergence = np.sum(np.log(spread) + (variance + (mean - centre) ** 2) / spread, axis=2)
        nearer = (size == 0) & (held[..., 0] > 0) & (divergence < least)
        group[nearer], least[nearer] = k, divergence[nearer]
    return np.minimum(group, n - 1)


def _shares(paths: np.ndarray, n: int) -> np.ndarray:
    """The share of the paths that put each row in each regime: (rows, n)."""
    return np.column_stack([np.mean(paths == k, axis=0) for k in range(n)])


def _renumbering(paths: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, float]:
    """Each path's numbers that agree best with those shares, and how well (Stephens, 2000)."""
    logs = np.log(shares + 0.01)
    scores = np.stack([(paths == k) @ logs for k in range(shares.shape[1])], axis=1)
    numbers = np.array([linear_sum_assignment(score, maximize=True)[1] for score in scores])
    return numbers, float(np.take_along_axis(scores, numbers[..., None], 2).sum())


def _common_numbering(paths: np.ndarray, n: int) -> np.ndarray:
    """The regimes' probabilities by row, under the numbering on which the paths agree most."""
    paths, tried = paths[spaced(len(paths), 4 * _TRIAL_DRAWS)], []
    for start in spaced(len(paths), _STARTS):
        some, shares = paths[spaced(len(paths), _TRIAL_DRAWS)], np.eye(n)[paths[start]]
        for _ in range(_PASSES):
            numbers, agreement = _renumbering(some, shares)
            shares, before = _shares(np.take_along_axis(numbers, some, 1), n), shares
            if np.array_equal(shares, before):
                break
        tried.append((agreement, shares))
    numbers = _renumbering(paths, max(tried, key=lambda each: each[0])[1])[0]
    return _shares(np.take_along_axis(numbers, paths, 1), n)


@dataclass(frozen=True, eq=False)
class RegimeDraws:
    """One chain of regimes as it was sampled. Its components are normal, in one or more series."""

    labels: np.ndarray  # (draws, rows)
    size: np.ndarray  # (draws, components): how many observed rows each has
    mean: np.ndarray  # (draws, components, series)
    variance: np.ndarray  # the same
    prior_of_one: float

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of components in each draw."""
        return np.count_nonzero(self.size, axis=1)

    @cached_property
    def count(self) -> int:
        """The smallest number of regimes that the posterior does not reject.

        A single regime also stands if the data have made it likelier, however unlikely it was.
        """
        at_most = np.bincount(self.counts).cumsum() / len(self.counts)
        return 1 if at_most[1] > self.prior_of_one else int(np.argmax(at_most >= LEVEL))

    def draws_with(self, n: int, preferred: np.ndarray) -> np.ndarray:
        """The draws to summarise: of the `preferred`, if most of those have n components."""
        rich, most = self.counts >= n, int(self.counts.max())
        which = preferred[rich[preferred]] if rich[preferred].mean() > 0.5 else np.flatnonzero(rich)
        cost = 1 + most**2 * (np.mean(self.counts[which]) - n) * self.mean.shape[2] / 2
        return which[spaced(len(which), min(len(preferred), max(50, int(_PAIR_COSTS / cost))))]


class Merged:
    """A chain's draws merged down to n regimes, which have the same numbers in every draw."""

    def __init__(self, chain: RegimeDraws, n: int, which: np.ndarray) -> None:
        self.chain, self.n, self.which = chain, n, which
        group, paths = self._unnumbered(which)
        self._shares = _common_numbering(paths, n)
        self.group = np.take_along_axis(_renumbering(paths, self._shares)[0], group, 1)

    def _unnumbered(self, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chain = self.chain
        group = merge(chain.size[which], chain.mean[which], chain.variance[which], self.n)
        return group, np.take_along_axis(group.astype(np.int16), chain.labels[which], 1)

    def group_in(self, which: np.ndarray) -> np.ndarray:
        """The regime of each component in other draws, which may lack some regimes."""
        group, paths = self._unnumbered(which)
        return np.take_along_axis(_renumbering(paths, self._shares)[0], group, 1)

    def paths(self, labels: np.ndarray, origins: slice | np.ndarray = slice(None)) -> np.ndarray:
        """The regime of each row, from the labels of all draws: (summarised draws, rows).

        `origins` says whose components each draw's labels name, if not its own.
        """
        group = self.group if isinstance(origins, slice) else self.group_in(origins[self.which])
        return np.take_along_axis(group.astype(np.int16), labels[self.which], 1)

    def renumber(self, order: np.ndarray) -> None:
        """Make the regime `order[0]` the first, and so on."""
        self.group, self._shares = np.argsort(order)[self.group], self._shares[:, order]


class Change(NamedTuple):
    """A change of regime."""

    row: int  # the first of the new regime
    before: int
    after: int
    probability: float
    earliest: np.ndarray  # its row in each draw that has it
    latest: np.ndarray  # the same, but where it falls among missing values


@dataclass(frozen=True, eq=False)
class Paths:
    """Draws of the path of n regimes."""

    drawn: np.ndarray  # (draws, rows)
    n: int
    seen: np.ndarray  # the rows that have data

    @cached_property
    def probabilities(self) -> np.ndarray:
        """P(row is in regime), as (rows, n)."""
        return _shares(self.drawn, self.n)

    @cached_property
    def changes(self) -> list[Change]:
        """The changes that are more likely than not.

        Each change of the likeliest regime is looked for in every draw, within the spells on either
        side, and is put where it best separates the two regimes. While one is in under half of the
        draws, the shorter spell beside the weakest is given to its neighbour.
        """
        drawn, path = self.drawn[:, self.seen], self.probabilities[self.seen].argmax(axis=1)

        @cache
        def places(start: int, end: int, before: int, after: int) -> np.ndarray:
            window = drawn[:, start:end]
            lead = np.cumsum((window == before).astype(np.int8) - (window == after), 1, np.int32)
            best = lead.argmax(axis=1)
            most = lead[np.arange(len(lead)), best]
            return start + 1 + best[(most > 0) & (most > lead[:, -1])]

        while True:
            ends = [0, *(1 + np.flatnonzero(np.diff(path))).tolist(), len(path)]
            around = [(a, b, c) for (a, b), (_, c) in pairwise(pairwise(ends))]
            found = [places(a, c, path[a], path[b]) for a, b, c in around]
            if not found or 2 * min(map(len, found)) > len(drawn):
                break
            a, b, c = around[int(np.argmin([len(rows) for rows in found]))]
            path[a:c] = path[a] if b - a >= c - b else path[b]
        changes, last = [], 0
        for (a, b, _), rows in zip(around, found, strict=True):
            last = max(last + 1, int(np.quantile(rows, 0.5, method="lower")))
            ends_of_gap = self.seen[rows - 1] + 1, self.seen[rows]
            sides = int(path[a]), int(path[b])
            changes.append(Change(self.seen[last], *sides, len(rows) / len(drawn), *ends_of_gap))
        return changes

    @property
    def spells(self) -> np.ndarray:
        """Each row's regime according to `changes`."""
        path = np.full(self.drawn.shape[1], self.probabilities[self.seen].mean(axis=0).argmax())
        for change in self.changes[:1]:
            path[:] = change.before
        for change in self.changes:
            path[change.row :] = change.after
        return path

    @cached_property
    def transitions(self) -> np.ndarray:
        """Draws of P(next regime | this one), as (draws, to, from).

        Each is Dirichlet, given the moves along one path and half a move each of staying and of
        leaving. The model's own law would give all regimes one chance of being kept.
        """
        n, path = self.n, self.drawn.astype(np.int32)
        moves = totals(path[:, 1:] * n + path[:, :-1], n * n).reshape(-1, n, n)
        found = np.random.default_rng(0).gamma(moves + 0.5 / np.where(np.eye(n), 1, n - 1))
        return found / found.sum(axis=1, keepdims=True)
