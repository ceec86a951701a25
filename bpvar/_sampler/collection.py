"""A chain's trace as draws in the user's units."""

import numpy as np

from bpvar._draws.draws import Draws, intercept_origin
from bpvar._draws.problem import Problem, excluded
from bpvar._sampler.blocks import Arrays
from bpvar._sampler.kernel.recording import Trace
from bpvar._sampler.trace import take


def _gaps(problem: Problem, trace: Trace, extras: Arrays) -> np.ndarray:
    """The missing values that the kernel drew, joined by the months taken out of `extras`."""
    sample, units, series = problem.sample, problem.units, problem.sample.missing[:, 1]
    gaps, latent = np.empty((len(trace.gaps), len(series))), sample.latent[series]
    gaps[:, ~latent] = trace.gaps
    if latent.any():
        gaps[:, latent] = extras.pop("latent_months")[: len(gaps)].reshape(len(gaps), -1)
    return units.centre[series] + units.scale[series] * gaps


def from_trace(problem: Problem, trace: Trace, extras: Arrays, kept: int) -> Draws:
    """Convert one chain's first `kept` draws to the user's units."""
    trace = take(trace, slice(kept))
    units, gaps = problem.units, _gaps(problem, trace, extras)
    used = slice(int(trace.labels.max()) + 1)
    coefs = trace.coefs * units.scale[:, None] / units.regressor_scale
    coefs[:, excluded(problem)] = 0.0  # their prior holds them only within a millionth
    level: float | np.ndarray = 0.0
    if "moved_coefs" in extras:  # where slopes switch, the draws hold their averages over the dates
        coefs, level = coefs + extras["moved_coefs"][:kept], extras["moved_intercept"][:kept]
    origin = intercept_origin(problem, coefs) + level
    scale = units.scale * (extras["latent_scale"][:kept] if "latent_scale" in extras else 1.0)
    return Draws(
        trace.labels,
        trace.weight[..., used],
        origin[..., None] + units.scale[:, None] * trace.mean[..., used],
        scale[..., None] * np.sqrt(trace.variance[..., used]),
        trace.occupancy[..., used],
        coefs,
        trace.alpha,
        trace.rho,
        trace.var_scale,
        gaps,
        trace.cut,
        {name: array[:kept] for name, array in extras.items()},
    )
