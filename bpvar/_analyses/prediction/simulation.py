"""Paths of regimes and values."""

import numpy as np

from bpvar._analyses.prediction.components import Components, at, choose
from bpvar._analyses.prediction.linear import Reduced, propagate


def regime_paths(
    rng: np.random.Generator,
    mixture: Components,
    rho: np.ndarray,
    before: np.ndarray | None,
    steps: int,
) -> np.ndarray:
    """Labels as (steps, draws, series), from the labels `before` or else from the weights."""
    labels = np.empty((steps, *rho.shape), np.int64)
    for step in range(steps):
        labels[step] = choose(mixture.weight, rng.random(rho.shape))
        if before is not None:
            labels[step] = np.where(rng.random(rho.shape) < rho, before, labels[step])
        before = labels[step]
    return labels


def along(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A value per (draw, series, component) along label paths: (draws, steps, series)."""
    return np.stack([at(values, step) for step in labels], axis=1)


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
