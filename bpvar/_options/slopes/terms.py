"""Switching slopes: each equation's follow a sticky chain of their own (Sims and Zha, 2006)."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.model.terms import Chain, Term
from bpvar._draws.draws import Draws


def terms(draws: Draws) -> Iterator[Term]:
    """A chain for each series."""
    extras = draws.extras
    for i, weight in enumerate(extras["slope_weight"].swapaxes(0, 1)):
        rho = extras["slope_persistence"][:, i, None, None, None]
        yield Chain(
            path="slope_regime",
            number=i,
            members=(i,),
            transition=rho * np.eye(weight.shape[1]) + (1 - rho) * weight[:, None, None],
            first=weight,
            intercept=extras["slope_intercept"][:, i, None],
            slopes=extras["slope_shift"][:, i, None],
        )
