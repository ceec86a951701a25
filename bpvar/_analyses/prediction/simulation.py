"""Paths of regimes and values."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.linear import Reduced, propagate


def regime_paths(
    rng: np.random.Generator,
    mixture: Components,
    rho: np.ndarray,
    before: np.ndarray | None,
    steps: int,
) -> np.ndarray:
    """Labels as (steps, draws, series), from the labels `before` or else from the weights."""
    # Row n of the weights covers (n, n + 1), so that one search serves every draw and series.
    running = np.cumsum(mixture.weight, axis=2)
    rows = np.arange(rho.size).reshape(rho.shape)
    ends = (rows[..., None] + running / running[..., -1:]).ravel()
    width, labels = running.shape[2], np.empty((steps, *rho.shape), np.int16)
    for step in range(steps):
        uniform = rng.random(rho.shape)
        fresh = np.ones(rho.shape, bool) if before is None else rng.random(rho.shape) >= rho
        labels[step] = 0 if before is None else before
        found = np.searchsorted(ends, (rows + uniform)[fresh], "right") - width * rows[fresh]
        labels[step][fresh] = np.minimum(found, width - 1)
        before = labels[step]
    return labels


def along(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A value per (draw, series, component) along label paths: (draws, steps, series)."""
    first = np.arange(0, values.size, values.shape[2]).reshape(values.shape[:2])
    return values.take(first + labels).transpose(1, 0, 2)


def value_paths(
    rng: np.random.Generator,
    form: Reduced,
    mixture: Components,
    labels: np.ndarray,
    lags: np.ndarray,
    exog: np.ndarray,
) -> np.ndarray:
    """Values along label paths, as (draws, steps, series)."""
    noise = rng.standard_normal(labels.shape).transpose(1, 0, 2)
    shocks = along(mixture.intercept, labels) + along(mixture.volatility, labels) * noise
    return propagate(form, lags, exog, shocks)
