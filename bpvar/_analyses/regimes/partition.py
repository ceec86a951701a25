"""One partition of a series' dates to stand for all the draws. No rows-by-rows matrix is built."""

import numpy as np
from scipy.special import xlogy

from bpvar._draws.draws import spaced
from bpvar._jit import entry

# The least-squares search compares every pair of rows in every draw; past this it thins the draws.
_MOST_COMPARISONS = 1e10
_VI_DRAWS = 400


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
    """Dahl's partition: the draw nearest to the co-clustering matrix. `labels` is (draws, rows)."""
    most = max(100, int(_MOST_COMPARISONS / labels.shape[1] ** 2))
    labels = labels[spaced(len(labels), most)]
    loss = np.zeros(len(labels))
    _add_pair_losses(np.ascontiguousarray(labels.T), loss, np.zeros(len(labels), np.float32))
    return np.unique(labels[loss.argmin()], return_inverse=True)[1]


def cross_counts(labels: np.ndarray, partition: np.ndarray, regimes: int) -> np.ndarray:
    """How many rows each cluster of the partition shares with each regime of each draw."""
    counts = np.zeros((partition.max() + 1, len(labels), regimes), np.int64)
    offsets = regimes * np.arange(len(labels))[:, None]
    for cluster, table in enumerate(counts):
        for rows in np.array_split(np.flatnonzero(partition == cluster), 1 + labels.size // 2**21):
            cells = (labels[:, rows] + offsets).ravel()
            table += np.bincount(cells, minlength=table.size).reshape(table.shape)
    return counts


def _cluster_losses(counts: np.ndarray) -> np.ndarray:
    """Each cluster's term in rows * E[variation of information], constants aside."""
    sizes = counts[..., 0, :].sum(axis=-1)
    return xlogy(sizes, sizes) - 2 * xlogy(counts, counts).sum(axis=-1).mean(axis=-1)


def _move_rows(labels: np.ndarray, partition: np.ndarray, regimes: int) -> bool:
    """Move each row to the cluster, or a new one, that lowers the loss most. Say if any moved."""
    counts = cross_counts(labels, partition, regimes)
    counts = np.concatenate([counts, np.zeros_like(counts[:1])]).reshape(len(counts) + 1, -1)
    sizes, moved = np.bincount(partition, minlength=len(counts)), False
    n = np.arange(len(partition) + 2)
    growth, offsets = np.diff(xlogy(n, n)), regimes * np.arange(len(labels))
    for row, old in enumerate(partition):
        cells = labels[:, row] + offsets
        counts[old, cells] -= 1
        sizes[old] -= 1
        cost = growth[sizes] - 2 * growth[counts[:, cells]].mean(axis=1)
        new = cost.argmin() if cost.min() < cost[old] - 1e-9 else old
        counts[new, cells] += 1
        sizes[new] += 1
        partition[row], moved = new, moved or new != old
    return moved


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


def variation_of_information(labels: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A partition of low expected variation of information: greedy from `start` and one cluster."""
    labels = labels[spaced(len(labels), _VI_DRAWS)]
    regimes, found = int(labels.max()) + 1, []
    for partition in (start.copy(), np.zeros_like(start)):
        for _ in range(20):
            changed = _move_rows(labels, partition, regimes)
            changed |= _merge_clusters(labels, partition, regimes)
            partition = np.unique(partition, return_inverse=True)[1]
            if not changed:
                break
        found.append(partition)
    return min(found, key=lambda p: _cluster_losses(cross_counts(labels, p, regimes)).sum())
