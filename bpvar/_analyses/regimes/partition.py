"""Which dates share a regime: its probability, and one partition to stand for all the draws."""

import numpy as np
from scipy.special import xlogy

from bpvar._draws.draws import spaced
from bpvar._jit import entry

# The least-squares search compares every pair of rows in every draw; past this it thins the draws.
_MOST_COMPARISONS = 1e10
_VI_DRAWS = 400


def coclustering(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """P(row of a and row of b share a regime), from two (draws, rows) arrays of labels."""
    together = np.zeros((a.shape[1], b.shape[1]), np.float32)
    for k in range(min(a.max(), b.max()) + 1):
        in_a, in_b = a == k, b == k
        both = in_a.any(axis=1) & in_b.any(axis=1)
        together += in_a[both].T.astype(np.float32) @ in_b[both].astype(np.float32)
    return together / np.float64(len(a))


@entry
def _add_pair_losses(labels: np.ndarray, loss: np.ndarray, partial: np.ndarray) -> None:
    """Add to each draw's loss 1 - 2 P(together) for each pair of rows that it puts together."""
    rows, draws = labels.shape
    for s in range(rows):
        for d in range(draws):
            partial[d] = 0.0
        for t in range(s):
            together = np.int32(0)
            for d in range(draws):
                together = np.int32(together + np.int32(labels[s, d] == labels[t, d]))
            gain = np.float32(1 - 2 * together / draws)
            for d in range(draws):
                partial[d] += gain if labels[s, d] == labels[t, d] else np.float32(0)
        for d in range(draws):
            loss[d] += partial[d]


def least_squares(labels: np.ndarray) -> np.ndarray:
    """The draw nearest to the co-clustering matrix (Dahl, 2006). `labels` is (draws, rows)."""
    most = max(100, int(_MOST_COMPARISONS / labels.shape[1] ** 2))
    labels = labels[spaced(len(labels), most)]
    loss = np.zeros(len(labels))
    _add_pair_losses(np.ascontiguousarray(labels.T), loss, np.zeros(len(labels), np.float32))
    return np.unique(labels[loss.argmin()], return_inverse=True)[1]


@entry
def _count(labels: np.ndarray, partition: np.ndarray, counts: np.ndarray) -> None:
    for d in range(labels.shape[0]):
        for row in range(labels.shape[1]):
            counts[partition[row], d, labels[d, row]] += 1


def cross_counts(labels: np.ndarray, partition: np.ndarray, regimes: int) -> np.ndarray:
    """How many rows each cluster of the partition shares with each regime of each draw."""
    counts = np.zeros((partition.max() + 1, len(labels), regimes), np.int64)
    _count(np.ascontiguousarray(labels, np.int32), partition.astype(np.int64), counts)
    return counts


def _cluster_losses(counts: np.ndarray) -> np.ndarray:
    """Each cluster's term in the expected loss, constants aside."""
    sizes = counts[..., 0, :].sum(axis=-1)
    return xlogy(sizes, sizes) - 2 * xlogy(counts, counts).sum(axis=-1).mean(axis=-1)


@entry
def _reassign(
    bins: np.ndarray,
    partition: np.ndarray,
    counts: np.ndarray,
    sizes: np.ndarray,
    growth: np.ndarray,
) -> bool:
    """One pass of `_move_rows`. `bins` holds each (row, draw)'s column of `counts`."""
    rows, draws = bins.shape
    moved = False
    for row in range(rows):
        old = partition[row]
        for d in range(draws):
            counts[old, bins[row, d]] -= 1
        sizes[old] -= 1
        new, least = old, np.inf
        for k in range(len(sizes)):
            overlap = 0.0
            for d in range(draws):
                overlap += growth[counts[k, bins[row, d]]]
            cost = growth[sizes[k]] - 2 * overlap / draws - 1e-9 * (k == old)
            if cost < least:
                new, least = k, cost
        for d in range(draws):
            counts[new, bins[row, d]] += 1
        sizes[new] += 1
        partition[row], moved = new, moved or new != old
    return moved


def _move_rows(labels: np.ndarray, partition: np.ndarray, regimes: int) -> bool:
    """Move each row to the cluster, old or new, that lowers the loss most. Say if any moved."""
    counts = cross_counts(labels, partition, regimes)
    counts = np.concatenate([counts, np.zeros_like(counts[:1])])
    sizes, steps = np.bincount(partition, minlength=len(counts)), np.arange(len(partition) + 2.0)
    growth = np.diff(xlogy(steps, steps))
    bins = np.ascontiguousarray(labels.T + regimes * np.arange(len(labels)))
    return _reassign(bins, partition, counts.reshape(len(counts), -1), sizes, growth)


def _merge_clusters(labels: np.ndarray, partition: np.ndarray, regimes: int) -> bool:
    """Merge each cluster into another if that lowers the loss. Say if any merged."""
    counts, merged = cross_counts(labels, partition, regimes), False
    losses, alive = _cluster_losses(counts), list(np.unique(partition))
    for cluster in sorted(alive, key=lambda k: counts[k, 0].sum())[:-1]:
        others = [k for k in alive if k != cluster]
        joint = _cluster_losses(counts[others] + counts[cluster])
        best = int(np.argmin(joint - losses[others]))
        if joint[best] < losses[others[best]] + losses[cluster] - 1e-9:
            counts[others[best]] += counts[cluster]
            losses[others[best]], merged = joint[best], True
            partition[partition == cluster] = others[best]
            alive.remove(cluster)
    return merged


def variation_of_information(labels: np.ndarray) -> np.ndarray:
    """A partition of low expected variation of information (Wade and Ghahramani, 2018).

    The search is greedy, from the least-squares partition and from one cluster.
    """
    labels = labels[spaced(len(labels), _VI_DRAWS)]
    regimes, start, found = int(labels.max()) + 1, least_squares(labels), []
    for partition in (start, np.zeros_like(start)):
        for _ in range(20):
            changed = _move_rows(labels, partition, regimes)
            changed |= _merge_clusters(labels, partition, regimes)
            partition = np.unique(partition, return_inverse=True)[1]
            if not changed:
                break
        found.append(partition)
    return min(found, key=lambda p: _cluster_losses(cross_counts(labels, p, regimes)).sum())
