"""The optional components, each under an extra that shows that a fit has it."""

from collections.abc import Callable, Iterator

from bpvar._analyses.prediction.model import cycle, leading, shock, slopes, volatility
from bpvar._analyses.prediction.model.terms import Term
from bpvar._draws.draws import Draws

COMPONENTS: dict[str, Callable[[Draws], Iterator[Term]]] = {
    "phase": cycle.terms,
    "leading_effect": leading.terms,
    "log_variance": volatility.terms,
    "shock": shock.terms,
    "slope_regime": slopes.terms,
}


def declared(draws: Draws) -> list[Term]:
    """The terms of all the components that the draws have."""
    return [
        term for key, terms in COMPONENTS.items() if key in draws.extras for term in terms(draws)
    ]
