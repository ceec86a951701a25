"""The optional components, each under an extra that shows that a fit has it."""

from collections.abc import Callable, Iterator

from bpvar._analyses.prediction.model.terms import Term
from bpvar._draws.draws import Draws
from bpvar._options.common import terms as shock
from bpvar._options.cycle import leading_terms as leading
from bpvar._options.cycle import terms as cycle
from bpvar._options.slopes import terms as slopes
from bpvar._options.volatility import terms as volatility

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
