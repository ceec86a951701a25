"""Atoms, as a shared part and each series' own, and the scale of their variances."""

import math

import numpy as np

from bpvar._jit import compiled
from bpvar._priors.base_measure import OWN, SHARED, Base, Part
from bpvar._sampler.kernel.numerics import log_gamma_cdf
from bpvar._sampler.kernel.state import (
    COMMON,
    COUNT,
    MEAN,
    SUM,
    SUM_OF_SQUARES,
    TOTAL_PRECISION,
    VAR_SCALE_WALK,
    VARIANCE,
    Context,
    Observations,
    Sticks,
    Tallies,
)
from bpvar._sampler.kernel.variates import Stream, decide, draw_gamma, draw_normal, draw_variance


@compiled
def atom_of(atoms: np.ndarray, k: int, i: int) -> tuple[float, float]:
    """The mean and variance of stick k for series i."""
    mean = atoms[k, COMMON, MEAN] + atoms[k, i + 1, MEAN]
    return mean, atoms[k, COMMON, VARIANCE] * atoms[k, i + 1, VARIANCE]


@compiled
def prior_of(base: Base, var_scale: float, column: int) -> Part:
    """The prior of the part in that column of an atom."""
    kind = OWN if column > 0 else SHARED
    part = base.parts[kind]
    scale = var_scale if kind == base.main else part.scale
    return Part(part.active, part.loc, part.var, part.shape, scale, part.floor)


@compiled
def users_of(column: int, n_series: int) -> tuple[int, int]:
    """The range of series whose atom has that part in it."""
    return (column - 1, column) if column > 0 else (0, n_series)


@compiled
def draw_prior_atom(rng: Stream, base: Base, var_scale: float, atom: np.ndarray) -> None:
    """Draw every part of one atom from the base measure."""
    for column in range(len(atom)):
        part = prior_of(base, var_scale, column)
        atom[column, MEAN], atom[column, VARIANCE] = 0.0, 1.0
        if part.active:
            atom[column, MEAN] = part.loc + math.sqrt(part.var) * draw_normal(rng)
            atom[column, VARIANCE] = draw_variance(rng, part.shape, part.scale, part.floor)


@compiled
def sum_moments(obs: Observations, sticks: Sticks, moments: np.ndarray, i: int) -> None:
    """Count and sum series i's residuals about their atoms, where squares lose no digits."""
    atoms, labels, resid, series = sticks.atoms, obs.labels, obs.resid, np.uint64(i)
    for k in range(sticks.size[0]):
        for moment in range(moments.shape[2]):
            moments[k, i, moment] = 0.0
    for t in range(np.uint64(obs.start[i]), np.uint64(obs.start[i + 1])):
        label, precision = np.uint64(labels[t]), obs.precision[t]
        error = resid[t] - (atoms[label, COMMON, MEAN] + atoms[label, i + 1, MEAN])
        moments[label, series, COUNT] += 1.0
        moments[label, series, TOTAL_PRECISION] += precision
        moments[label, series, SUM] += precision * error
        moments[label, series, SUM_OF_SQUARES] += precision * error * error


@compiled
def shift_mean(atoms: np.ndarray, moments: np.ndarray, k: int, column: int, step: float) -> None:
    """Move a part's mean, and keep the moments centred on the atom."""
    atoms[k, column, MEAN] += step
    first, last = users_of(column, moments.shape[1])
    for i in range(first, last):
        precision, total = moments[k, i, TOTAL_PRECISION], moments[k, i, SUM]
        squares = moments[k, i, SUM_OF_SQUARES] - step * (2 * total - precision * step)
        moments[k, i, SUM], moments[k, i, SUM_OF_SQUARES] = (
            total - precision * step,
            max(squares, 0.0),
        )


@compiled
def step_conditional(
    part: Part, atoms: np.ndarray, moments: np.ndarray, k: int, column: int
) -> tuple[float, float]:
    """The precision and canonical mean (precision times mean) of a step from a part's mean."""
    precision, canonical = 1 / part.var, (part.loc - atoms[k, column, MEAN]) / part.var
    first, last = users_of(column, moments.shape[1])
    for i in range(first, last):
        variance = atom_of(atoms, k, i)[1]
        precision += moments[k, i, TOTAL_PRECISION] / variance
        canonical += moments[k, i, SUM] / variance
    return precision, canonical


@compiled
def _update_var_scale(rng: Stream, base: Base, sticks: Sticks, tallies: Tallies) -> None:
    """Update the scale given the occupied atoms alone; the empty ones are drawn anew next."""
    part, moments, n_series = base.parts[base.main], tallies.moments, tallies.moments.shape[1]
    used, precision = 0, 0.0
    for k in range(sticks.size[0]):
        for column in range(base.main, 1 + base.main * n_series):
            first, last = users_of(column, n_series)
            n = 0.0
            for i in range(first, last):
                n += moments[k, i, COUNT]
            if n > 0:
                used += 1
                precision += 1 / sticks.atoms[k, column, VARIANCE]
    shape, rate = base.scale_shape + used * part.shape, base.scale_rate + precision
    if part.floor == 0:
        sticks.var_scale[0] = draw_gamma(rng, shape) / rate
        return
    for _ in range(4):  # the floor makes each variance's normalising constant depend on the scale
        old = sticks.var_scale[0]
        step = 2.4 / math.sqrt(shape) * draw_normal(rng)
        new = old * math.exp(step)
        kept = log_gamma_cdf(part.shape, new / part.floor)
        kept -= log_gamma_cdf(part.shape, old / part.floor)
        if decide(
            rng, shape * step - rate * (new - old) - used * kept, tallies.moves[VAR_SCALE_WALK]
        ):
            sticks.var_scale[0] = new


@compiled
def update_atoms(rng: Stream, context: Context) -> None:
    """Draw the variance scale, then each part's variance and mean given the rest."""
    base, sticks, moments = context.base, context.sticks, context.tallies.moments
    if base.scale_shape > 0:
        _update_var_scale(rng, base, sticks, context.tallies)
    atoms, n_series = sticks.atoms, moments.shape[1]
    for k in range(sticks.size[0]):
        for column in range(1 + n_series):
            part = prior_of(base, sticks.var_scale[0], column)
            if not part.active:
                continue
            shape, scale = part.shape, part.scale
            first, last = users_of(column, n_series)
            for i in range(first, last):
                shape += 0.5 * moments[k, i, COUNT]
                other_factor = atoms[k, COMMON if column > 0 else i + 1, VARIANCE]
                scale += 0.5 * moments[k, i, SUM_OF_SQUARES] / other_factor
            atoms[k, column, VARIANCE] = draw_variance(rng, shape, scale, part.floor)
            precision, canonical = step_conditional(part, atoms, moments, k, column)
            step = canonical / precision + draw_normal(rng) / math.sqrt(precision)
            shift_mean(atoms, moments, k, column, step)
