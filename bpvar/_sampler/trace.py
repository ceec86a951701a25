"""Room for a chain's kept draws."""

import numpy as np

from bpvar._sampler.kernel.recording import Trace
from bpvar._sampler.pages import zeros
from bpvar._sampler.spec import Spec

_PER_REGIME = {"weight": 0.0, "mean": 0.0, "variance": 1.0, "occupancy": 0}


def empty_trace(spec: Spec, draws: int, regimes: int) -> Trace:
    """Room for `draws` draws of up to `regimes` regimes."""
    series = len(spec.start) - 1
    shape = (draws, series, regimes)
    return Trace(
        zeros((draws, len(spec.values)), np.int16),
        zeros(shape),
        zeros(shape),
        np.ones(shape),
        zeros(shape, np.int32),
        zeros((draws, series, len(spec.regressors))),
        np.zeros((draws, len(spec.alpha))),
        np.zeros((draws, series)),
        np.zeros(draws),
        np.zeros((draws, len(spec.design.missing))),
        np.zeros(draws),
    )


def with_regimes(trace: Trace, regimes: int) -> Trace:
    """The same draws with room for `regimes` regimes."""
    padding = ((0, 0), (0, 0), (0, regimes - trace.weight.shape[2]))
    return trace._replace(
        **{
            name: np.pad(getattr(trace, name), padding, constant_values=fill)
            for name, fill in _PER_REGIME.items()
        }
    )


def take(trace: Trace, which: slice) -> Trace:
    """Some of the draws."""
    return Trace(*(field[which] for field in trace))
