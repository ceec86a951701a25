"""Each draw's mixture in full: its occupied regimes, and stand-ins for the regimes not yet seen."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtri

from bpvar._draws.draws import Draws, intercept_origin
from bpvar._draws.problem import Problem, base_measure

# The unused weight goes to one atom from each stratum of the base measure's variance. The strata
# are chances of a larger variance; the thin ones give the far tail its due in few draws.
_STRATA = np.array([1.0, 0.3, 0.03, 1e-4, 1e-8, 0.0])
# Two components are merged if that costs less log density a row, and they are no further apart.
_MERGING_LOSS, _MERGING_DISTANCE = 0.002, 0.7


class Components(NamedTuple):
    """Arrays over (draws, series, components). The weights of a series sum to 1."""

    weight: np.ndarray
    intercept: np.ndarray
    volatility: np.ndarray

    def of(self, i: int, which: slice | np.ndarray = slice(None)) -> "Components":
        """Series i alone, as (draws, components)."""
        return Components(*(array[which, i] for array in self))

    def take(self, which: slice | np.ndarray) -> "Components":
        """Some of the draws."""
        return Components(*(array[which] for array in self))


def _evenly_spread(draws: int, owners: int, step: float) -> np.ndarray:
    """Points of (0, 1) that cover it evenly across draws: (draws, owners, strata)."""
    offsets = np.sqrt(7) * np.arange(owners)[:, None] + np.sqrt(11) * np.arange(len(_STRATA) - 1)
    return np.clip((0.5 + step * np.arange(draws)[:, None, None] + offsets) % 1, 1e-6, 1 - 1e-6)


def components(problem: Problem, draws: Draws) -> Components:
    """Append the stand-ins, which are a quadrature over the base measure, not a random sample."""
    base, scale = base_measure(problem), problem.units.scale[:, None]
    shape = (len(draws), problem.sample.n_series, len(_STRATA) - 1)
    mean, variance = np.zeros(shape), np.ones(shape)
    for kind, part in enumerate(base.parts):
        if not part.active:
            continue
        owners = shape[1] if kind else 1
        mean += part.loc + np.sqrt(part.var) * ndtri(
            _evenly_spread(len(draws), owners, np.sqrt(2 + kind))
        )
        chance = _evenly_spread(len(draws), owners, (np.sqrt(5 + 8 * kind) - 1) / 2)
        part_scale = np.full((len(draws), 1, 1), part.scale)
        if kind == base.main:
            chance = _STRATA[1:] - chance * np.diff(_STRATA)
            part_scale = draws.var_scale[:, None, None]
        if part.floor:
            chance = chance * gammainc(part.shape, part_scale / part.floor)
        variance *= part_scale / np.maximum(gammaincinv(part.shape, chance), 1e-100)
    if "latent_scale" in draws.extras:  # as in the occupied regimes' volatilities
        variance *= draws.extras["latent_scale"][..., None] ** 2
    left = np.maximum(1 - draws.weight.sum(axis=2, keepdims=True), 1e-15)
    origin = intercept_origin(problem, draws.coefs) + draws.extras.get("moved_intercept", 0.0)
    return Components(
        np.concatenate([draws.weight, -left * np.diff(_STRATA)], axis=2),
        np.concatenate([draws.intercept, origin[..., None] + scale * mean], axis=2),
        np.concatenate([draws.volatility, scale * np.sqrt(variance)], axis=2),
    )


def merged(mixture: Components, rho: np.ndarray) -> tuple[Components, np.ndarray]:
    """A mixture whose near copies are merged, keeping their moments, and each component's place.

    Regimes that last `1 / (1 - rho)` rows can be told apart only if they differ by enough, and it
    matters only if both are common (Runnalls, 2007).
    """
    order = np.argsort(np.where(mixture.weight > 0, mixture.volatility, np.inf), axis=2)
    parts = (np.take_along_axis(v, order, 2).transpose(2, 0, 1).copy() for v in mixture)
    total, mean, variance = np.zeros(rho.shape), np.zeros(rho.shape), np.ones(rho.shape)
    place, steps = np.full(rho.shape, -1), []
    for k, (weight, intercept, sd) in enumerate(zip(*parts, strict=True)):
        if not weight.any():
            break
        sd, gap = np.where(weight > 0, sd, 1.0), np.where(weight > 0, intercept - mean, 0.0)
        far = np.log(sd**2 / variance) ** 2 / 4 + gap**2 / (2 * variance)
        loss = total * weight / (total + weight) * far * far / np.maximum(far, 1.001 - rho)
        new = (weight > 0) & ((loss > _MERGING_LOSS) | (far > _MERGING_DISTANCE**2) | (not k))
        place, total = place + new, total * ~new + weight
        share = weight / total
        mean, variance = (
            mean + share * gap,
            (1 - share) * (variance + share * gap**2) + share * sd**2,
        )
        steps.append((place, total, mean, variance))
    found, places = np.zeros((3, rho.size, place.max() + 1)), np.zeros(order.shape, np.int16)
    found[2], each = 1.0, np.arange(rho.size) * found.shape[2]
    for place, *moments in steps:
        for array, moment in zip(found, moments, strict=True):
            array.ravel()[each + place.ravel()] = moment.ravel()
    np.put_along_axis(places, order[..., : len(steps)], np.stack([s[0] for s in steps], 2), 2)
    found = found.reshape(3, *rho.shape, -1)
    return Components(found[0], found[1], np.sqrt(found[2])), places


def choose(probability: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """An index along the last axis, with those probabilities, for each uniform number."""
    running = np.cumsum(probability, axis=-1)
    return np.sum(running[..., :-1] <= uniform[..., None] * running[..., -1:], axis=-1)


def draw_state(probability: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """Like `choose`, for probabilities of (states, draws, n): quicker where the draws are many."""
    if uniform.size < 200:
        return choose(probability.transpose(1, 2, 0), uniform)
    left, found = uniform * probability.sum(axis=0), np.zeros(uniform.shape, np.intp)
    running = np.zeros(uniform.shape)
    for each in probability[:-1]:
        running += each
        found += running <= left
    return found
