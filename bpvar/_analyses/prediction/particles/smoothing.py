"""Whole paths of the latent states, given all rows."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filtering import certain
from bpvar._analyses.prediction.linear import blocks, residuals
from bpvar._analyses.prediction.particles import kernels
from bpvar._analyses.prediction.particles.cloud import Cloud
from bpvar._analyses.prediction.particles.equations import PATHS, atoms_of, first_downturn
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.extras import factor, offset


def traced_paths(
    rng: np.random.Generator,
    sample: Sample,
    draws: Draws,
    mixture: Components,
    particles: int,
    first: int,
    held: int,
    each: int = 1,
) -> dict[str, np.ndarray]:
    """Filter from row `first` to the end, and follow `each` particles of every draw back.

    Returns the paths as (draws, each, series, rows), and "gaps" as (draws, each, gaps).
    """
    cloud = Cloud(sample, draws, mixture, particles, rng, first, held)
    kinds = {name: draws.extras[name].dtype for name in PATHS if name in draws.extras}
    history = []
    for row in range(first, sample.n_rows):
        cloud.step()
        fields = {name: cloud[name].astype(kind) for name, kind in kinds.items()}
        missing = np.flatnonzero(cloud.model.missing[row]).tolist()
        gaps = {i: cloud.value(row, i).copy() for i in missing}
        history.append((cloud["parent"].astype(np.min_scalar_type(particles)), fields, gaps))
    shape = (len(draws), each, sample.n_series, len(history))
    paths = {name: np.empty(shape, kind) for name, kind in kinds.items()}
    place, values = None, []
    for row, (parent, fields, gaps) in reversed(list(enumerate(history))):
        if parent.shape[2] == 1:
            place = None
            continue
        if place is None:  # any particles will do, but not always the one that was held
            turn = rng.integers(particles, size=(len(draws), 1))
            place = ((turn + np.arange(each) * particles // each) % particles)[None]
            place = np.repeat(place, sample.n_series, axis=0)
        for name, field in fields.items():
            paths[name][..., row] = np.take_along_axis(field, place, 2).transpose(1, 2, 0)
        values += [np.take_along_axis(gaps[i], place[i], 1) for i in reversed(gaps)]
        place = np.take_along_axis(parent, place, 2)
    return paths | ({"gaps": np.stack(values[::-1], axis=2)} if values else {})


def _redraw_labels(
    rng: np.random.Generator, sample: Sample, draws: Draws, mixture: Components, first: int
) -> None:
    rows, offsets = slice(first, None), []
    for i in range(sample.n_series):
        own, labels = mixture.of(i), draws.labels[:, sample.span(i)]
        offsets.append(offset(draws, i, rows))
        shock = residuals(sample, draws, i, first, sample.n_rows) - offsets[i]
        for j in range(i if "phase" in draws.extras and sample.recursive else 0):
            shock += draws.coefs[:, i, sample.current + j, None] * offsets[j]
        before = certain(own, labels[:, first - 1]) if first else own.weight.copy()
        drawn, room = np.empty(shock.shape, np.int16), np.empty((shock.shape[1], before.shape[1]))
        given = np.ascontiguousarray(shock), np.ones(shock.shape) * factor(draws, i, rows)
        rho, uniform = draws.rho[:, i].copy(), rng.random(shock.shape)
        kernels.draw_labels(atoms_of(own), rho, before, *given, uniform, room, drawn)
        labels[:, rows] = drawn


def _redraw_common(rng: np.random.Generator, draws: Draws, first: int) -> None:
    phase, common = draws.extras["phase"], draws.extras["common"]
    moves, every = draws.extras["common_transition"], np.arange(len(draws))
    chains, speakers = np.unique(draws.extras["phase_chain"][0], return_index=True)
    filtered = [np.eye(2)[common[:, first - 1]]]
    for row in range(first, common.shape[1]):
        chance = np.einsum("dc,dce->de", filtered[-1], moves)
        if row == 0:
            chance = np.column_stack([1 - first_downturn(draws), first_downturn(draws)])
        for i in speakers[chains >= 0] if row else ():
            table = draws.extras["phase_transition"][:, i]
            # The floor is for a borrowed path that does not follow on from the draw's own.
            chance *= table[every, :, phase[:, i, row - 1], phase[:, i, row]] + 1e-12
        filtered.append(chance / chance.sum(axis=1, keepdims=True))
    onward = np.ones((len(draws), 2))
    for row in reversed(range(first, common.shape[1])):
        chance = filtered.pop() * onward
        common[:, row] = rng.random(len(draws)) * chance.sum(axis=1) < chance[:, 1]
        onward = moves[every, :, common[:, row]]


def redraw_chains(
    rng: np.random.Generator, sample: Sample, draws: Draws, mixture: Components, first: int
) -> None:
    """Draw the regimes and the common chain from row `first` on, in place, given all else."""
    for block in blocks(len(draws), (sample.n_rows - first) * (sample.n_series + 4)):
        own = Components(*(array[block] for array in mixture))
        _redraw_labels(rng, sample, draws.take(block), own, first)
    if "phase" in draws.extras and first_downturn(draws).any():
        _redraw_common(rng, draws, first)
