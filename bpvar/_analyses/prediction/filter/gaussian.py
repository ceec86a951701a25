"""A Kalman filter for each particle, over just the values that are unknown now."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.model.terms import Key

Loads = dict[Key, np.ndarray | float]  # a linear combination of unknowns


class Projection(NamedTuple):
    """A linear combination's moments, and its covariance with each unknown."""

    mean: np.ndarray
    variance: np.ndarray
    across: np.ndarray  # (places, ..., draws, particles)


class Gaussian:
    """Unknowns come and go, each in a place of `mean` (places, draws, particles)."""

    def __init__(self, shape: tuple[int, ...], room: int = 0) -> None:
        self.places: dict[Key, int] = {}
        self.mean, self.covariance = np.zeros((room, *shape)), np.zeros((room, room, *shape))

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Gaussian":
        """The same unknowns, with a change to the arrays' particles."""
        found, size = Gaussian((0, 0)), max(self.places.values(), default=-1) + 1
        found.places = dict(self.places)
        found.mean, found.covariance = (
            change(self.mean[:size]),
            change(self.covariance[:size, :size]),
        )
        return found

    def project(self, loads: Mapping[Key, np.ndarray | float]) -> Projection:
        """Loads broadcast to (..., draws, particles)."""
        shape = np.broadcast_shapes((len(self.mean[0]), 1), *map(np.shape, loads.values()))
        vector = np.zeros((len(self.mean), *shape))
        for key, load in loads.items():
            vector[self.places[key]] = load
        across = np.einsum("vwdn,w...dn->v...dn", self.covariance, vector)
        # After an outlier, rounding can leave a variance below 0.
        variance = np.abs(np.einsum("v...,v...->...", vector, across))
        return Projection(np.einsum("vdn,v...dn->...dn", self.mean, vector), variance, across)

    def add(
        self,
        key: Key,
        mean: np.ndarray | float,
        variance: np.ndarray,
        part: Projection | None = None,
    ) -> None:
        """A new unknown: independent noise with that mean and variance, plus `part`."""
        size, taken = len(self.mean), set(self.places.values())
        place = self.places[key] = next(k for k in range(size + 1) if k not in taken)
        if place == size:
            old, larger = self.covariance, Gaussian(self.mean.shape[1:], size + 1)
            larger.mean[:size], larger.covariance[:size, :size] = self.mean, old
            self.mean, self.covariance = larger.mean, larger.covariance
        across: np.ndarray | float = 0.0
        if part is not None:
            mean, variance, across = mean + part.mean, variance + part.variance, part.across
        self.covariance[place, :size] = self.covariance[:size, place] = across
        self.mean[place], self.covariance[place, place] = mean, variance

    def observe(self, part: Projection, error: np.ndarray, variance: np.ndarray) -> None:
        """Condition on `part` plus noise, which has that prediction error and total variance."""
        gain = part.across / variance
        self.mean += gain * error
        for row, each in zip(self.covariance, gain, strict=True):
            row -= each * part.across

    def draw(self, key: Key, noise: np.ndarray, first: np.ndarray | None = None) -> np.ndarray:
        """Draw an unknown, condition the rest on it, and drop it. Particle 0 may get `first`."""
        place = self.places.pop(key)
        mean, across = self.mean[place].copy(), self.covariance[place].copy()
        variance = np.maximum(across[place], 0)
        value = mean + np.sqrt(variance) * noise
        if first is not None:
            value[:, 0] = first
        if self.places:
            total = np.where(variance > 0, variance, np.inf)
            self.observe(Projection(mean, variance, across), value - mean, total)
        self._clear(place)
        return value

    def drop(self, key: Key) -> None:
        """Integrate an unknown out."""
        self._clear(self.places.pop(key))

    def _clear(self, place: int) -> None:
        self.mean[place] = self.covariance[place] = self.covariance[:, place] = 0.0
