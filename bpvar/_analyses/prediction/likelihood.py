"""Each row's log density given the rows before it, by draw, with the latent states summed out."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter.forward import Filter, needs_particles
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

_PARTICLES = 64


def affordable_draws(draws: Draws, sample: Sample) -> int:
    """How many draws to filter in all."""
    budget, fewest = (
        (200_000, 200) if needs_particles(Equations(sample, draws)) else (3_000_000, 400)
    )
    return int(np.clip(budget // len(sample.values), fewest, 2000))


def pointwise(sample: Sample, draws: Draws, mixture: Components, seed: int) -> np.ndarray:
    """The log densities, as (rows, draws).

    Cross-validation would mistake the particles' noise for uncertainty about the parameters, and
    charge the model for it. Two passes measure that noise, and each row's spread across the draws
    is shrunk to what is left without it. The row's average density stays as it is.
    """
    model = Equations(sample, draws, mixture)

    def one_pass(rng: np.random.Generator) -> np.ndarray:
        forward = Filter(model, _PARTICLES, rng)
        return np.array([forward.step() for _ in range(sample.n_rows)])

    streams = np.random.default_rng(seed).spawn(2)
    first = one_pass(streams[0])
    if not needs_particles(model):
        return first
    second = one_pass(streams[1])
    both = (first + second) / 2
    total, noise = both.var(axis=1), np.mean((first - second) ** 2, axis=1) / 4
    kept = np.sqrt(np.maximum(total - noise, 0) / np.where(total > 0, total, 1))
    shrunk = kept[:, None] * both
    return shrunk + (log_mean(np.hstack([first, second])) - log_mean(shrunk))[:, None]
