"""The forward filter of one series' regimes, for many draws at once."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.mixture import log_normal, weigh


def predict(own: Components, rho: np.ndarray, filtered: np.ndarray) -> np.ndarray:
    """Next period's probabilities, from this period's."""
    return rho[:, None] * filtered + (1 - rho[:, None]) * own.weight


def run_filter(
    own: Components, rho: np.ndarray, resid: np.ndarray, before: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each row's predicted and filtered probabilities, as (draws, components).

    `before` holds the probabilities of the row before the first. A NaN row tells nothing.
    """
    filtered, variance = before, own.volatility**2
    for column in resid.T:
        predicted = filtered = predict(own, rho, filtered)
        if not np.isnan(column[0]):
            joint = weigh(predicted, log_normal(column[:, None] - own.intercept, variance))[0]
            filtered = joint / joint.sum(axis=1, keepdims=True)
        yield predicted, filtered


def certain(own: Components, labels: np.ndarray) -> np.ndarray:
    """Probabilities that put everything on the given labels."""
    return (np.arange(own.weight.shape[1]) == labels[..., None]).astype(float)
