"""Weighted cross products, and their elimination. Only upper triangles mean anything."""

import numpy as np

from bpvar._jit import compiled
from bpvar._sampler.kernel.lanes import LANES, load, store


@compiled
def add_products(
    matrix: np.ndarray, size: int, rows: np.ndarray, weights: np.ndarray, first: int, last: int
) -> None:
    """Add weights[t] times the outer product of rows[t], for t in a range."""
    for m in range(0, size, LANES):
        for row in range(0, min(m + LANES, size), 4):
            a, b = load(matrix, (row, m)), load(matrix, (row + 1, m))
            c, d = load(matrix, (row + 2, m)), load(matrix, (row + 3, m))
            four = rows[:, row:]
            for t in range(np.uint64(first), np.uint64(last)):
                weighted = weights[t] * load(rows, (t, m))
                a, b = a + four[t, 0] * weighted, b + four[t, 1] * weighted
                c, d = c + four[t, 2] * weighted, d + four[t, 3] * weighted
            store(matrix, (row, m), a)
            store(matrix, (row + 1, m), b)
            store(matrix, (row + 2, m), c)
            store(matrix, (row + 3, m), d)


@compiled
def eliminate(matrix: np.ndarray, pivots: int, size: int) -> None:
    """Gaussian elimination of the first rows, which leaves the Schur complement in the others.

    The last row of `matrix` is scratch.
    """
    least = matrix[len(matrix) - 1]
    for j in range(pivots):  # rounding can cancel a pivot when one row dwarfs all the others
        least[j] = 1e-15 * abs(matrix[j, j])
    for j in range(pivots):
        matrix[j, j] = max(matrix[j, j], least[j])
        inverse = 1 / matrix[j, j]
        for first in range((j + 1) // LANES * LANES, size, LANES):
            pivot = inverse * load(matrix, (j, first))
            for m in range(np.uint64(j + 1), np.uint64(min(first + LANES, size))):
                store(matrix, (m, first), load(matrix, (m, first)) - matrix[j, m] * pivot)


@compiled
def clear(matrix: np.ndarray, first: int, last: int, size: int) -> None:
    """Zero the first `size` columns of a range of rows, and the rest of their lanes."""
    for j in range(first, last):
        for m in range(0, size, LANES):
            store(matrix, (j, m), 0.0)
