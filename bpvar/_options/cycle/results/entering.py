"""The chance of entering recession at each date, which leading indicators move."""

import numpy as np

from bpvar._analyses.prediction.linear import batches
from bpvar._analyses.prediction.model.equations import MEMORY, Equations
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.extras import EXPANSION


def entry_probability(sample: Sample, draws: Draws, i: int) -> np.ndarray:
    """Series i's chance of recession in each row after one of expansion: (draws, rows).

    It rests on the indicators' values before the row, and on each draw's state of the link in it.
    """
    model, rows = Equations(sample, draws), sample.n_rows
    chain = next(chain for chain in model.chains_of[i] if chain.recession is not None)
    before = {chain.key: np.full((1, rows), EXPANSION)}
    if model.driver:
        before[MEMORY] = model.driver.memories(sample)[:-1].T[:, None]
    parts = (model.take(batch) for batch in batches(len(draws), rows * chain.size**2))
    each = (some.probabilities(chain, 0, before, some.stored(slice(None), False)) for some in parts)
    return np.vstack([states[chain.recession].sum(axis=0) for states in each])
