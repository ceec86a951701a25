"""Stochastic volatility: each series' log variance follows an AR(1) (Taylor, 1986)."""

from collections.abc import Iterator

from bpvar._analyses.prediction.model.terms import Autoregression, Term
from bpvar._draws.draws import Draws


def terms(draws: Draws) -> Iterator[Term]:
    """The log variances."""
    yield Autoregression(path="log_variance", law=draws.extras["log_variance_law"])
