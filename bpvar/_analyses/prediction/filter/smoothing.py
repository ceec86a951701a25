"""Whole paths of the latent states, given all rows."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.filter import kernels
from bpvar._analyses.prediction.filter.forward import Filter
from bpvar._analyses.prediction.linear import batches
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.model.terms import States
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws

History = list[tuple[np.ndarray | None, States]]  # by row: the particles' parents and states


def compact(states: States) -> States:
    """The same states in few bytes."""
    return {k: v.astype(np.float32 if v.dtype.kind == "f" else np.int16) for k, v in states.items()}


def traced_back(history: History, places: np.ndarray) -> States:
    """The ancestry of the last row's particles at `places`, (groups, draws, n).

    A key's values are (draws, n, the rows in which it appears).
    """
    found: dict = {}
    for parents, states in reversed(history):
        for key, state in states.items():
            own = np.take_along_axis(state, places[key[1] % len(places)], 1)
            found.setdefault(key, []).append(own)
        if parents is not None:
            places = np.take_along_axis(parents, places, 2)
    return {key: np.stack(each[::-1], axis=2) for key, each in found.items()}


def traced_paths(
    rng: np.random.Generator, model: Equations, size: int, first: int, held: int, each: int = 1
) -> dict[str, np.ndarray]:
    """Filter from row `first` to the end, and follow `each` particles of every draw back.

    Returns the extras' paths from that row on, and its "gaps", for (draws * each) particles.
    """
    forward, history = Filter(model, size, rng, first, held, traced=True), []
    for _ in range(first, model.sample.n_rows):
        forward.step()
        states = compact({key: forward.particles.states[key] for key in model.keys})
        parents = None if forward.parents is None else forward.parents.astype(np.int16)
        history.append((parents, states | forward.drawn))
    places, unknown = forward.particles.chosen(rng, each), forward.particles.unknown.places
    paths = traced_back(history, places)
    paths |= {k: v[..., None] for k, v in forward.sampled(rng, places).items() if k in unknown}
    paths = {key: path.reshape(len(model) * each, -1) for key, path in paths.items()}
    gaps = [paths[key] for key in forward.gap_number if key in paths]
    return model.as_extras(paths) | ({"gaps": np.hstack(gaps)} if gaps else {})


def redraw_regimes(
    rng: np.random.Generator, sample: Sample, draws: Draws, mixture: Components, first: int
) -> None:
    """Draw the regimes from row `first` on, in place, given all else."""
    rows = sample.n_rows - first
    for batch in batches(len(draws), rows * (sample.current + 30)):
        model = Equations(sample, draws.take(batch), mixture.take(batch))
        states = model.stored(slice(first, None), regimes=False)
        for i, (atoms, rho) in enumerate(model.atoms):
            order = np.argsort(np.where(atoms[:, 0] > 0, -atoms[:, 2], np.inf), axis=1)
            atoms = np.take_along_axis(atoms, order[:, None], 2)
            labels = model.draws.labels[:, sample.span(i)]
            before = 1.0 * (order == labels[:, first - 1, None]) if first else atoms[:, 0].copy()
            shock = np.ascontiguousarray(model.residuals(i, first, sample.n_rows))
            given = shock, np.ones(shock.shape) / model.factor(i, states), rng.random(shock.shape)
            drawn, work = np.empty(shock.shape, np.intp), np.zeros((order.shape[1] + 2, rows))
            kernels.draw_labels(atoms, rho, before, *given, work, drawn)
            labels[:, first:] = model.look_up(order, drawn)
