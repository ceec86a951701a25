"""The probabilities of one series' regimes, for many draws at once."""

import numpy as np

from bpvar._analyses.prediction.components import Components


def predict(own: Components, rho: np.ndarray, filtered: np.ndarray) -> np.ndarray:
    """Next period's probabilities, from this period's."""
    return rho[:, None] * filtered + (1 - rho[:, None]) * own.weight


def certain(own: Components, labels: np.ndarray) -> np.ndarray:
    """Probabilities that put everything on the given labels."""
    return (np.arange(own.weight.shape[1]) == labels[..., None]).astype(float)
