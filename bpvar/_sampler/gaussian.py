"""Draws from a Gaussian given by its precision matrix Q and its canonical mean b = Q mean.

This is precision sampling (Rue, 2001). A regression's Q is dense, and is summed and eliminated in
vector lanes; any other is stored as a band. BLAS is not used, as its threads would compete with
the chains.
"""

import math

import numpy as np

from bpvar._jit import compiled, hot, reduction
from bpvar._sampler.kernel.lanes import LANES, load, store
from bpvar._sampler.kernel.variates import Stream, draw_normal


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
def draw_backward(rng: Stream, factor: np.ndarray, vector: np.ndarray, n: int, band: int) -> None:
    """Given the Cholesky factor L of Q, overwrite L^-1 b with a draw."""
    for j in range(n - 1, -1, -1):
        vector[j] = (vector[j] + draw_normal(rng)) / factor[j, band]
        for m in range(max(0, j - band), j):
            vector[m] -= factor[j, band - (j - m)] * vector[j]


@compiled
def draw_banded(rng: Stream, precision: np.ndarray, vector: np.ndarray, n: int, band: int) -> None:
    """Overwrite b with a draw, and Q with its factor."""
    cholesky(precision, n, band)
    for j in range(n):
        total = vector[j]
        for m in range(max(0, j - band), j):
            total -= precision[j, band - (j - m)] * vector[m]
        vector[j] = total / precision[j, band]
    draw_backward(rng, precision, vector, n, band)


@compiled
def add_products(
    matrix: np.ndarray, size: int, rows: np.ndarray, weights: np.ndarray, first: int, last: int
) -> None:
    """Add weights[t] times the outer product of rows[t], for t in a range, above the diagonal."""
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
def draw_eliminated(rng: Stream, products: np.ndarray, vector: np.ndarray, n: int) -> None:
    """Put a draw in `vector`, from Q with b as its next column, after `eliminate`."""
    for j in range(n - 1, -1, -1):
        total = products[j, n] + math.sqrt(products[j, j]) * draw_normal(rng)
        for m in range(np.uint64(j + 1), np.uint64(n)):
            total -= products[j, m] * vector[m]
        vector[j] = total / products[j, j]


@compiled
def clear(matrix: np.ndarray, first: int, last: int, size: int) -> None:
    """Zero the first `size` columns of a range of rows, and the rest of their lanes."""
    for j in range(first, last):
        for m in range(0, size, LANES):
            store(matrix, (j, m), 0.0)


# A stationary AR(1) path seen through Gaussian noise: a band of 1, whose prior is never
# stored, because a move of the path's law factors it many times.
PERSISTENCE, SD = range(2)  # of a path's law
# Rows of the work array: what the data say of each date, the factor, the draw, and spare ones.
PRECISION, CANONICAL, INVERSE, SOLVED, PATH, FIRST_SPARE, SECOND_SPARE = range(7)
WORK_ROWS = 7


@hot
def factor_path(work: np.ndarray, persistence: float, sd: float) -> float:
    """Factor the path's posterior, and return the data's log density with the path summed out."""
    n, outer = work.shape[1], 1 / (sd * sd)
    link, inner = outer * persistence, outer * (1 + persistence * persistence)
    inverse = solved = squares = log_det = 0.0
    product = 1 / (1 - persistence * persistence)
    for t in range(n):
        pivot = work[PRECISION, t] + (inner if 0 < t < n - 1 else outer) - link * link * inverse
        solved = work[CANONICAL, t] + link * inverse * solved
        inverse = 1 / pivot
        work[INVERSE, t], work[SOLVED, t] = inverse, solved
        squares += solved * solved * inverse
        product *= pivot * sd * sd
        if product > 1e200:
            log_det, product = log_det + math.log(product), 1.0
    return 0.5 * (squares - log_det - math.log(product))


@hot
def draw_path(rng: Stream, work: np.ndarray, persistence: float, sd: float) -> None:
    """Draw the path from the posterior that `factor_path` left."""
    link, later = persistence / (sd * sd), 0.0
    for t in range(work.shape[1] - 1, -1, -1):
        noise = draw_normal(rng) * math.sqrt(work[INVERSE, t])
        later = (work[SOLVED, t] + link * later) * work[INVERSE, t] + noise
        work[PATH, t] = later
