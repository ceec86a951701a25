"""The business cycle: Markov-switching phases (Hamilton, 1989), their link, and a trend."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.model.terms import Autoregression, Chain, Term
from bpvar._draws.draws import Draws


def terms(draws: Draws) -> Iterator[Term]:
    """The chain that links the phases, each chain of phases, and the trends."""
    extras = draws.extras
    link = Chain(
        path="common", transition=extras["common_transition"][:, None], first=extras["common_first"]
    )
    yield link
    numbers = extras["phase_chain"][0]
    for number in np.unique(numbers[numbers >= 0]).tolist():
        members = np.flatnonzero(numbers == number)
        yield Chain(
            path="phase",
            number=number,
            members=tuple(members.tolist()),
            transition=np.ascontiguousarray(extras["phase_transition"][:, number]),
            first=extras["phase_first"],
            parent=link,
            offset=extras["phase_shift"][:, members],
            factor=extras["phase_factor"][:, members],
            loadings={"trend": np.repeat(extras["phase_trend"][:, None], len(members), axis=1)},
            recession=extras["phase_recession"][0].astype(bool),
            source="cycle",
        )
    yield Autoregression(path="trend", law=extras["trend_law"], loading=extras["trend_loading"])
