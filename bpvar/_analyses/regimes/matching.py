"""The regimes of a partition: their atoms, and which of them each draw's regimes stand for."""

from dataclasses import dataclass

import numpy as np

from bpvar._analyses.regimes.partition import cross_counts


@dataclass(frozen=True)
class Matched:
    """One series' partition, numbered from the lowest intercept."""

    partition: np.ndarray  # (rows,)
    intercept: np.ndarray  # (regimes, reported draws): the average over the regime's rows
    volatility: np.ndarray  # (regimes, reported draws): the geometric average
    regime_of: np.ndarray  # (draws, components)

    @property
    def size(self) -> int:
        return len(self.intercept)

    def membership(self, which: slice | np.ndarray = slice(None)) -> np.ndarray:
        """1 where a draw's component stands for a regime: (draws, components, regimes)."""
        return np.eye(self.size)[self.regime_of[which]]


def minor_limit(rows: int) -> int:
    """A cluster with at most this many rows is minor: two, or under 1% of the sample."""
    return max(2, (rows - 1) // 100)


def _by_cluster(values: np.ndarray | float, partition: np.ndarray) -> np.ndarray | float:
    """The average of (draws, rows) over each cluster's rows, as (clusters, draws)."""
    if not isinstance(values, np.ndarray):
        return values
    members = partition == np.arange(partition.max() + 1)[:, None]
    return members / members.sum(axis=1, keepdims=True) @ values.T


def match(
    labels: np.ndarray,
    partition: np.ndarray,
    intercept: np.ndarray,
    volatility: np.ndarray,
    offset: np.ndarray | float = 0.0,
    factor: np.ndarray | float = 1.0,
    reported: slice | np.ndarray = slice(None),
) -> Matched:
    """Match every draw's components to the partition's regimes.

    A component with rows goes to the regime that it overlaps most (intersection over union), one
    without to the regime whose normal is nearest (Kullback-Leibler). The regimes' intercepts and
    volatilities are given for the `reported` draws, with their `offset` and `factor` by row.
    """
    shared = cross_counts(labels, partition, intercept.shape[1])
    sizes = np.bincount(partition)
    means = np.einsum("rdk,dk->rd", shared, intercept) / sizes[:, None]
    spreads = np.exp(np.einsum("rdk,dk->rd", shared, np.log(volatility)) / sizes[:, None])
    whole_means = means[:, reported] + _by_cluster(offset, partition)
    whole_spreads = spreads[:, reported] * np.exp(_by_cluster(np.log(factor), partition))
    order = np.argsort(np.median(whole_means, axis=1), kind="stable")
    means, spreads, own = means[order], spreads[order], shared.sum(axis=0)
    regime_of, best = np.zeros(intercept.shape, np.int64), np.full(intercept.shape, -np.inf)
    for regime, old in enumerate(order):
        centre, width = np.median(means[regime]), np.median(spreads[regime])
        distance = np.log(width) + (volatility**2 + (intercept - centre) ** 2) / (2 * width**2)
        score = np.where(own > 0, shared[old] / (own + sizes[old] - shared[old]), -distance)
        regime_of[score > best], best = regime, np.maximum(score, best)
    return Matched(
        np.argsort(order)[partition], whole_means[order], whole_spreads[order], regime_of
    )


def share_of_draws(labels: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """For each row, the average over draws of a value given per (draw, component)."""
    total = np.zeros(labels.shape[1])
    for batch in np.array_split(np.arange(len(labels)), min(len(labels), 1 + labels.size // 2**20)):
        total += np.take_along_axis(holds[batch], labels[batch], axis=1).sum(axis=0)
    return total / len(labels)


def regime_probabilities(labels: np.ndarray, matched: Matched) -> np.ndarray:
    """P(row is in regime), as (rows, regimes)."""
    counts, rows = np.zeros((labels.shape[1], matched.size)), np.arange(labels.shape[1])
    for regime_of, drawn in zip(matched.regime_of, labels, strict=True):
        counts[rows, regime_of[drawn]] += 1
    return counts / len(labels)


def transition_matrix(matched: Matched, weight: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """The posterior mean of P(regime i next | regime j now), as [i, j]."""
    fresh = np.bincount(
        matched.regime_of.ravel(), ((1 - rho)[:, None] * weight).ravel(), matched.size
    ) / len(rho)
    return rho.mean() * np.eye(matched.size) + fresh[:, None]


def path_transitions(labels: np.ndarray, matched: Matched, law: np.ndarray) -> np.ndarray:
    """P(regime i next | regime j now), as [i, j], from the moves along the drawn paths.

    The model's `law` gives all of a series' regimes one chance of being kept, which pulls their
    durations together. Here it counts as one move out of each regime.
    """
    moves = np.zeros(matched.size**2)
    for regime_of, drawn in zip(matched.regime_of, labels, strict=True):
        path = regime_of[drawn]
        moves += np.bincount(path[1:] * matched.size + path[:-1], minlength=len(moves))
    counts = moves.reshape(law.shape) / len(labels) + law
    return counts / counts.sum(axis=0)


def coclustering(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """P(row of a and row of b share a regime), from two (draws, rows) arrays of labels."""
    together = np.zeros((a.shape[1], b.shape[1]), np.float32)
    for k in range(min(a.max(), b.max()) + 1):
        in_a, in_b = a == k, b == k
        both = in_a.any(axis=1) & in_b.any(axis=1)
        together += in_a[both].T.astype(np.float32) @ in_b[both].astype(np.float32)
    return together / np.float64(len(a))
