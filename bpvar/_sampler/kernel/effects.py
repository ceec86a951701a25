"""What the optional blocks do to the observations: offsets add up, and precisions multiply.

A block writes its own row of `Effects`, and then calls `apply_offset` or `apply_precision`.
"""

from typing import NamedTuple

import numpy as np

from bpvar._jit import compiled, hot
from bpvar._sampler.kernel.state import Observations


class Effects(NamedTuple):
    """Every block's part of the offsets and precisions, as one block sees them."""

    own: int  # this block's place on the first axis
    offsets: np.ndarray  # (blocks, series, rows)
    precisions: np.ndarray  # (blocks, series, rows)
    recursive: bool
    current: int  # the first regressor that is a current value
    change: np.ndarray  # (rows,): scratch


@compiled
def loading(effects: Effects, obs: Observations, m: int, j: int) -> float:
    """How far equation m's residual falls when the offset of series j <= m rises by 1."""
    if m == j:
        return 1.0
    return -obs.coefs[m, effects.current + j] if effects.recursive else 0.0


@compiled
def reached(effects: Effects, j: int) -> int:
    """The end of the equations that series j's offset enters."""
    return effects.offsets.shape[1] if effects.recursive else j + 1


@hot
def other_precision(effects: Effects, j: int, product: np.ndarray) -> None:
    """Put in `product` what the other blocks multiply series j's precision by."""
    for t in range(product.size):
        product[t] = 1.0
    for block in range(len(effects.precisions)):
        if block != effects.own:
            part = effects.precisions[block, j]
            for t in range(product.size):
                product[t] *= part[t]


@hot
def apply_precision(effects: Effects, obs: Observations, j: int) -> None:
    """Bring series j's precisions in line with the blocks' parts."""
    own = effects.precisions[effects.own, j]
    precision = obs.precision[j * own.size : (j + 1) * own.size]
    other_precision(effects, j, precision)
    for t in range(own.size):
        precision[t] *= own[t]


@hot
def apply_offset(effects: Effects, obs: Observations, j: int) -> None:
    """Bring series j's offsets, and the residuals and regressors that hold them, in line."""
    change, rows = effects.change, effects.change.size
    offset, values = obs.offset[j * rows : (j + 1) * rows], obs.values[j * rows : (j + 1) * rows]
    for t in range(rows):
        change[t], offset[t] = -offset[t], 0.0
    for block in range(len(effects.offsets)):
        part = effects.offsets[block, j]
        for t in range(rows):
            offset[t] += part[t]
    for t in range(rows):
        change[t] += offset[t]
    if j + 1 < reached(effects, j):
        regressor = obs.regressors[effects.current + j]
        for t in range(rows):
            regressor[t] = values[t] - offset[t]
    for m in range(j, reached(effects, j)):
        resid, load = obs.resid[m * rows : (m + 1) * rows], loading(effects, obs, m, j)
        if load != 0:
            for t in range(rows):
                resid[t] -= load * change[t]
