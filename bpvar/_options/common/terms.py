"""A shock common to all series, whose volatility follows a Markov chain."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.model.terms import Chain, Shock, Term
from bpvar._draws.draws import Draws


def terms(draws: Draws) -> Iterator[Term]:
    """The chain of volatility levels, and the shock."""
    extras, r = draws.extras, draws.rho.shape[1]
    factor = extras.get("shock_factor")  # in some saved fits, the level scales the series' shocks
    levels = Chain(
        path="shock_regime",
        members=() if factor is None else tuple(range(r)),
        transition=extras["shock_transition"][:, None],
        first=extras["shock_first"],
        factor=None if factor is None else np.repeat(factor[:, None], r, axis=1),
    )
    yield levels
    yield Shock(
        path="shock",
        chain=levels,
        sd=extras["shock_sd"],
        loading=extras["shock_loading"],
        source="common",
        scales={("phase", 0): extras["phase_shock"]} if "phase_shock" in extras else {},
    )
