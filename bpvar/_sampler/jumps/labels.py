"""One series' labels among a fixed set of sticks, by forward filtering and backward sampling."""

import math

import numpy as np

from bpvar._jit import entry
from bpvar._sampler.kernel.stream import Stream, random


@entry
def filter_and_draw(
    rng: Stream,
    probs: np.ndarray,
    weights: np.ndarray,
    rho: float,
    labels: np.ndarray,
    fresh: np.ndarray,
) -> float:
    """Return the log likelihood of the densities in `probs`, which become filtered ones."""
    (n, size), log_lik = probs.shape, 0.0
    for t in range(n):
        total = 0.0
        for k in range(size):
            probs[t, k] *= rho * probs[t - 1, k] + (1 - rho) * weights[k] if t else weights[k]
            total += probs[t, k]
        for k in range(size):
            probs[t, k] /= total
        log_lik += math.log(total)
    label = 0
    for t in range(n - 1, -1, -1):
        fresh[t], drawn = True, True
        if t < n - 1:
            stay = rho * probs[t, label]
            drawn = fresh[t + 1] = random(rng) * (stay + (1 - rho) * weights[label]) >= stay
        if drawn:
            label, point = 0, random(rng) - probs[t, 0]
            while point >= 0 and label < size - 1:
                label += 1
                point -= probs[t, label]
        labels[t] = label
    return log_lik
