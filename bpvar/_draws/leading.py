"""Leading indicators as the transitions see them: weighted averages of their past."""

import numpy as np


def updated_memory(
    memory: np.ndarray, values: np.ndarray, units: np.ndarray, keep: np.ndarray, bound: float
) -> np.ndarray:
    """The averages, (..., indicators, half-lives), after one more period's `values`.

    `units` holds each indicator's centre and scale. A missing value leaves its averages as they
    were, so the phases never depend on a value that has to be drawn.
    """
    score = np.clip((values - units[:, 0]) / units[:, 1], -bound, bound)[..., None]
    return np.where(np.isnan(score), memory, keep * memory + (1 - keep) * score)


def memories(values: np.ndarray, units: np.ndarray, keep: np.ndarray, bound: float) -> np.ndarray:
    """The averages before each row of (rows, indicators) and after the last, starting from 0."""
    found = np.zeros((len(values) + 1, values.shape[1], len(keep)))
    for t, row in enumerate(values):
        found[t + 1] = updated_memory(found[t], row, units, keep, bound)
    return found
