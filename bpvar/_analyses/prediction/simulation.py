"""Paths of regimes, of the optional blocks' states, and of values."""

from dataclasses import replace

import numpy as np

from bpvar._analyses.prediction.components import Components, choose
from bpvar._analyses.prediction.linear import Reduced, propagate
from bpvar._analyses.prediction.phases import leaders
from bpvar._draws.draws import Draws
from bpvar._draws.extras import EXPANSION, FIRST_COMMON, FIRST_PHASE, factor, offset

Modulation = tuple[np.ndarray | float, np.ndarray | float]


def regime_paths(
    rng: np.random.Generator,
    mixture: Components,
    rho: np.ndarray,
    before: np.ndarray | None,
    steps: int,
) -> np.ndarray:
    """Labels as (steps, draws, series), from the labels `before` or else from the weights."""
    # Row n of the weights covers (n, n + 1), so that one search serves every draw and series.
    running = np.cumsum(mixture.weight, axis=2)
    rows = np.arange(rho.size).reshape(rho.shape)
    ends = (rows[..., None] + running / running[..., -1:]).ravel()
    width, labels = running.shape[2], np.empty((steps, *rho.shape), np.int16)
    for step in range(steps):
        uniform = rng.random(rho.shape)
        fresh = np.ones(rho.shape, bool) if before is None else rng.random(rho.shape) >= rho
        labels[step] = 0 if before is None else before
        found = np.searchsorted(ends, (rows + uniform)[fresh], "right") - width * rows[fresh]
        labels[step][fresh] = np.minimum(found, width - 1)
        before = labels[step]
    return labels


def _phase_paths(
    rng: np.random.Generator, draws: Draws, steps: int, continued: bool
) -> dict[str, np.ndarray]:
    extras, leader = draws.extras, leaders(draws)
    count, r = extras["phase_chain"].shape
    each, link = np.arange(count), extras["common_transition"]
    phases, commons = np.empty((steps, count, r), np.int8), np.empty((steps, count), np.int8)
    phase, common = extras["phase"][..., -1], extras["common"][:, -1]
    for step in range(steps):
        uniform = rng.random((count, r + 1))
        if step or continued:
            common = choose(link[each, common], uniform[:, r])
            moves = extras["phase_transition"][each[:, None], np.arange(r), common[:, None], phase]
            phase = choose(moves, uniform[:, :r])[:, leader]
        else:
            common = np.where(link[:, 0, 1] > 0, choose(FIRST_COMMON, uniform[:, r]), 0)
            phase = choose(FIRST_PHASE, uniform[:, :r])[:, leader]
            phase = np.where(extras["phase_chain"] < 0, EXPANSION, phase)
        phases[step], commons[step] = phase, common
    return {"phase": phases.transpose(1, 2, 0), "common": commons.T}


def _autoregression(
    rng: np.random.Generator, law: np.ndarray, last: np.ndarray | None, steps: int
) -> np.ndarray:
    kept, sd = law[..., 0], law[..., 1]
    path = sd * rng.standard_normal((steps, *sd.shape))
    path[0] = path[0] / np.sqrt(1 - kept**2) if last is None else path[0] + kept * last
    for step in range(1, steps):
        path[step] += kept * path[step - 1]
    return path.transpose(1, 2, 0)


def state_paths(rng: np.random.Generator, draws: Draws, steps: int, continued: bool) -> Draws:
    """The draws with new paths in their extras: `continued` from the last row, or from scratch."""
    extras, paths = draws.extras, {}
    phases_rng, *others = rng.spawn(3)  # so that more steps only lengthen the paths
    if "phase" in extras:
        paths = _phase_paths(phases_rng, draws, steps, continued)
    for name, own_rng in zip(("trend", "log_variance"), others, strict=True):
        if name in extras:
            last = extras[name][..., -1] if continued else None
            paths[name] = _autoregression(own_rng, extras[f"{name}_law"], last, steps)
    return replace(draws, extras=extras | paths)


def modulation(draws: Draws) -> Modulation:
    """The offsets and the volatilities' factors: (draws, rows, series), or plain 0 and 1."""

    def stacked(each: list) -> np.ndarray | float:
        return np.stack(each, axis=2) if np.ndim(each[0]) else each[0]

    series = range(draws.rho.shape[1])
    return stacked([offset(draws, i) for i in series]), stacked([factor(draws, i) for i in series])


def along(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A value per (draw, series, component) along label paths: (draws, steps, series)."""
    first = np.arange(0, values.size, values.shape[2]).reshape(values.shape[:2])
    return values.take(first + labels).transpose(1, 0, 2)


def value_paths(
    rng: np.random.Generator,
    form: Reduced,
    mixture: Components,
    labels: np.ndarray,
    lags: np.ndarray,
    exog: np.ndarray,
    modulated: Modulation = (0.0, 1.0),
) -> np.ndarray:
    """Values along label paths, as (draws, steps, series)."""
    offsets, factors = modulated
    noise = factors * rng.standard_normal(labels.shape).transpose(1, 0, 2)
    shocks = along(mixture.intercept, labels) + along(mixture.volatility, labels) * noise
    return propagate(form, lags, exog, shocks, offsets)
