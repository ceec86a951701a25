"""The optional components, each under the latent path that shows that a fit has it."""

from collections.abc import Callable, Iterator

from bpvar._analyses.prediction.model import cycle, shock, volatility
from bpvar._analyses.prediction.model.terms import Term
from bpvar._draws.draws import Draws

COMPONENTS: dict[str, Callable[[Draws], Iterator[Term]]] = {
    "phase": cycle.terms,
    "log_variance": volatility.terms,
    "shock": shock.terms,
}


def declared(draws: Draws) -> list[Term]:
    """The terms of all the components that the draws have."""
    return [
        term for key, terms in COMPONENTS.items() if key in draws.extras for term in terms(draws)
    ]
