"""Weighted particles for each draw, and their resampling."""

from dataclasses import dataclass

import numpy as np

from bpvar._analyses.prediction.filter.gaussian import Gaussian
from bpvar._analyses.prediction.model.terms import States


def systematic(weights: np.ndarray, count: int, start: np.ndarray) -> np.ndarray:
    """Systematic resampling (Kitagawa, 1996) along the last axis, round from the point `start`."""
    size, lines = weights.shape[-1], np.arange(start.size).reshape(*start.shape, 1)
    running = np.cumsum(weights, axis=-1)
    points = lines + (start[..., None] + np.arange(count) / count) % 1
    found = np.searchsorted((lines + running / running[..., -1:]).ravel(), points, "right")
    return np.minimum(found - size * lines, size - 1)


def gather(array: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Particles of an array (..., draws, particles), by their places counted through the draws."""
    return array.reshape(*array.shape[:-2], array.shape[-2] * array.shape[-1]).take(flat, axis=-1)


@dataclass
class Particles:
    """Where series tell nothing of one another, each is a group with weights of its own."""

    states: States  # with the regimes as probabilities, and gaps that have been drawn
    unknown: Gaussian
    weights: np.ndarray  # (1 or series, draws, particles), summing to 1 for each draw

    @property
    def shape(self) -> tuple[int, ...]:
        return self.weights.shape[1:]

    def weights_of(self, i: int) -> np.ndarray:
        """The weights of series i's group."""
        return self.weights[i % len(self.weights)]

    def chosen(self, rng: np.random.Generator, count: int, held: bool = False) -> np.ndarray:
        """The places of equally weighted particles, as (groups, draws, count).

        If `held`, the first is particle 0, and the others are drawn given that.
        """
        start = rng.random(self.weights.shape[:2]) * (self.weights[..., 0] if held else 1.0)
        found = systematic(self.weights, count, start)
        if held:
            found[..., 0] = 0
        return found

    def take(self, places: np.ndarray, draws: np.ndarray | None = None) -> "Particles":
        """Copies of those particles, of each draw or of `draws`, with equal weights."""
        draws = np.arange(self.shape[0]) if draws is None else draws
        flat = places + self.shape[1] * draws[:, None]
        return Particles(
            {key: gather(state, flat[key[1] % len(flat)]) for key, state in self.states.items()},
            self.unknown.mapped(lambda array: gather(array, flat[0])),
            np.full(flat.shape, 1 / flat.shape[2]),
        )
