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
    # A row maps the averages to `kept * averages + added`. Such maps are composed by doubling.
    shape = len(values), values.shape[1], len(keep)
    added = updated_memory(np.zeros(shape), values, units, keep, bound)
    kept, span = np.where(np.isnan(values)[..., None], 1.0, keep), 1
    while span < len(values):
        added[span:] += kept[span:] * added[:-span]
        kept[span:] = kept[span:] * kept[:-span]
        span *= 2
    return np.concatenate([np.zeros((1, *shape[1:])), added])
