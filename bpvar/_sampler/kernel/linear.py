"""Linear algebra without BLAS, whose threads would compete with the chains."""

import math

import numpy as np

from bpvar._jit import compiled, reduction
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import draw_normal


@reduction
def dot(a: np.ndarray, row_a: int, b: np.ndarray, row_b: int, n: int) -> float:
    """The inner product of two rows' first n entries."""
    total, i, j = 0.0, np.uint64(row_a), np.uint64(row_b)
    for t in range(n):
        total += a[i, t] * b[j, t]
    return total


@reduction
def cholesky(matrix: np.ndarray, n: int, band: int) -> None:
    """Factor in place. `matrix[j, band - (j - m)]` holds entry (j, m), for j - band <= m <= j."""
    for j in range(n):
        first = max(0, j - band)
        for m in range(first, j + 1):
            entry, total = matrix[j, band - (j - m)], 0.0
            own, other = np.uint64(band - (j - first)), np.uint64(band - (m - first))
            for step in range(np.uint64(m - first)):
                total += matrix[j, own + step] * matrix[m, other + step]
            if m < j:
                matrix[j, band - (j - m)] = (entry - total) / matrix[m, band]
            else:  # rounding can cancel a pivot when one row of the data dwarfs all the others
                matrix[j, band] = math.sqrt(max(entry - total, 1e-15 * abs(entry)))


@compiled
def solve_lower(factor: np.ndarray, vectors: np.ndarray, row: int, n: int, band: int) -> None:
    """Multiply a row of `vectors` by the inverse of a Cholesky factor."""
    for j in range(n):
        total = vectors[row, j]
        for m in range(max(0, j - band), j):
            total -= factor[j, band - (j - m)] * vectors[row, m]
        vectors[row, j] = total / factor[j, band]


@compiled
def draw_normal_vector(
    rng: Stream, precision: np.ndarray, vectors: np.ndarray, row: int, n: int, band: int
) -> None:
    """Overwrite b = `vectors[row]` with a draw from N(Q^-1 b, Q^-1), and Q with its factor."""
    cholesky(precision, n, band)
    solve_lower(precision, vectors, row, n, band)
    for j in range(n - 1, -1, -1):
        vectors[row, j] = (vectors[row, j] + draw_normal(rng)) / precision[j, band]
        for m in range(max(0, j - band), j):
            vectors[row, m] -= precision[j, band - (j - m)] * vectors[row, j]
