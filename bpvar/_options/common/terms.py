"""A shock common to all series, whose volatility follows a Markov chain that scales theirs too."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.model.terms import Chain, Shock, Term
from bpvar._draws.draws import Draws


def terms(draws: Draws) -> Iterator[Term]:
    """The chain of volatility levels, and the shock."""
    extras, r = draws.extras, draws.rho.shape[1]
    levels = Chain(
        path="shock_regime",
        members=tuple(range(r)),
        transition=extras["shock_transition"][:, None],
        first=extras["shock_first"],
        factor=np.repeat(extras["shock_factor"][:, None], r, axis=1),
    )
    yield levels
    sd, loading = extras["shock_sd"], extras["shock_loading"]
    yield Shock(path="shock", chain=levels, sd=sd, loading=loading, source="common")
