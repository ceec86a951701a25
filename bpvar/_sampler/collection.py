"""A chain's trace as draws in the user's units."""

import numpy as np

from bpvar._draws.draws import Draws, intercept_origin
from bpvar._draws.problem import Problem
from bpvar._sampler.blocks import Arrays
from bpvar._sampler.kernel.recording import Trace
from bpvar._sampler.trace import take


def from_trace(problem: Problem, trace: Trace, extras: Arrays, kept: int) -> Draws:
    """Convert one chain's first `kept` draws to the user's units."""
    trace = take(trace, slice(kept))
    units, series = problem.units, problem.sample.missing[:, 1]
    used = slice(int(trace.labels.max()) + 1)
    coefs = trace.coefs * units.scale[:, None] / units.regressor_scale
    origin = intercept_origin(problem, coefs)
    return Draws(
        trace.labels,
        trace.weight[..., used],
        origin[..., None] + units.scale[:, None] * trace.mean[..., used],
        units.scale[:, None] * np.sqrt(trace.variance[..., used]),
        trace.occupancy[..., used],
        coefs,
        trace.alpha,
        trace.rho,
        trace.var_scale,
        units.centre[series] + units.scale[series] * trace.gaps,
        trace.cut,
        {name: array[:kept] for name, array in extras.items()},
    )
