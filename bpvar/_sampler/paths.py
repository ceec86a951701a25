"""A stationary AR(1) path seen through Gaussian noise: its precision is tridiagonal."""

import math

import numpy as np

from bpvar._jit import hot
from bpvar._sampler.kernel.stream import Stream
from bpvar._sampler.kernel.variates import draw_normal

PERSISTENCE, SD = range(2)  # of a path's law
# Rows of the work array: what the data say of each date, the factor, the draw, and spare ones.
PRECISION, PULL, INVERSE, SOLVED, PATH, FIRST_SPARE, SECOND_SPARE = range(7)
WORK_ROWS = 7


@hot
def factor_path(work: np.ndarray, persistence: float, sd: float) -> float:
    """Factor the path's posterior, and return the data's log density with the path summed out."""
    n, tie = work.shape[1], 1 / (sd * sd)
    link, inner = tie * persistence, tie * (1 + persistence * persistence)
    inverse = solved = squares = log_det = 0.0
    product = 1 / (1 - persistence * persistence)
    for t in range(n):
        pivot = work[PRECISION, t] + (inner if 0 < t < n - 1 else tie) - link * link * inverse
        solved = work[PULL, t] + link * inverse * solved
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
