"""The latent states that a scenario's conditions point to.

Each particle has a draw of its own, and resampling runs across them all, so the conditions weigh
the parameters too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import draw_state
from bpvar._analyses.prediction.filter.forward import Filter
from bpvar._analyses.prediction.filter.particles import systematic
from bpvar._analyses.prediction.filter.smoothing import History, compact, traced_back
from bpvar._analyses.prediction.filter.update import gap_key
from bpvar._analyses.prediction.model.equations import MEMORY, REGIME, Equations, as_probabilities
from bpvar._analyses.prediction.model.terms import States
from bpvar._design.aggregation import Aggregate


class Scenario(NamedTuple):
    """Equally weighted paths, through the last row of the conditions."""

    kept: np.ndarray  # (paths,): the draw behind each
    states: States  # (paths, rows); also the free values that a driver has read, as gaps
    last: States  # after the last row
    effective: float  # how many independent paths they are worth


def _remember(forward: Filter) -> States:
    """Draw the last row's free values that the driver reads, and move its memory on."""
    model, particles, row = forward.model, forward.particles, forward.row - 1
    if model.driver is None:
        return {}
    values, drawn = np.tile(forward.values[row], (*particles.shape, 1)), {}
    for i in model.driver.columns.tolist():
        if (key := gap_key(row, i)) in particles.unknown.places:
            noise = forward.rng.standard_normal(particles.shape)
            values[..., i] = drawn[key] = particles.unknown.draw(key, noise)
    memory = model.driver.updated(
        model.memory(row, particles.states), values[..., model.driver.columns]
    )
    particles.states |= drawn | {MEMORY: np.moveaxis(memory, 2, 0)}
    return drawn


def likely_states(
    rng: np.random.Generator,
    model: Equations,
    first: int,
    aggregates: Sequence[Aggregate],
    size: int,
    count: int,
) -> Scenario:
    """`count` paths from `size` particles. The model's rows from `first` on are the conditions."""
    kept = rng.permutation(np.resize(rng.permutation(len(model)), size))
    forward = Filter(model.take(kept), 1, rng, first, aggregates=aggregates)
    root, log_weight, components = np.arange(size), np.zeros(size), model.mixture.weight.shape[2]
    history: History = []
    parents = None
    while True:
        log_weight = np.nan_to_num(log_weight + forward.step(), nan=-np.inf)
        states = forward.particles.states
        row = {key: states[key] for key in model.keys}
        for key in ((REGIME, i) for i in model.series):
            row[key] = draw_state(states[key], rng.random((size, 1)))
            states[key] = as_probabilities(row[key], components)
        row = compact(row) | _remember(forward)
        history.append((parents, {key: state.T for key, state in row.items()}))
        weights, parents = np.exp(log_weight - log_weight.max()), None
        if forward.row == model.sample.n_rows:
            break
        if size * weights @ weights > 2 * weights.sum() ** 2:
            chosen = systematic(weights, size, rng.random(1)[0])
            forward.model = forward.model.take(chosen)
            forward.particles = forward.particles.take(np.zeros((1, size, 1), int), chosen)
            kept, root, log_weight = kept[chosen], root[chosen], np.zeros(size)
            parents = chosen[None, None]
    chosen = rng.permutation(systematic(weights, count, rng.random(1)[0]))
    paths = {key: path[0] for key, path in traced_back(history, chosen[None, None]).items()}
    last = {key: path[:, -1:] for key, path in paths.items()}
    if MEMORY in states:
        last[MEMORY] = states[MEMORY][:, chosen]
    return Scenario(
        kept[chosen], paths, last, count**2 / float(np.sum(np.bincount(root[chosen]) ** 2))
    )
