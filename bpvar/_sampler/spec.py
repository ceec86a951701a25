"""A problem as the chains see it."""

from typing import NamedTuple

import numpy as np

from bpvar._priors.base_measure import Base
from bpvar._priors.gates import GateTable
from bpvar._sampler.blocks import Block
from bpvar._sampler.jumps.centres import ProposalCentre
from bpvar._sampler.kernel.spec import Design, Options, Tuning


class Spec(NamedTuple):
    """Everything fixed about a fit, in the sampler's units."""

    start: np.ndarray  # (series + 1,): series i holds observations start[i]:start[i + 1]
    values: np.ndarray  # (observations,), gaps filled with starting values
    regressors: np.ndarray  # (regressors, rows)
    design: Design
    table: GateTable
    alpha: np.ndarray  # (concentrations, 2): Gamma shape and rate, or 0 and the fixed value
    base: Base
    options: Options
    tuning: Tuning
    centres: dict[int, tuple[ProposalCentre, ...]]  # of the series that can jump between modes
    blocks: tuple[Block, ...]
