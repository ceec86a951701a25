"""A model's options, checked."""

from dataclasses import dataclass
from typing import Any

from bpvar import _checks
from bpvar._priors.gates import SCHEMES, check_discount
from bpvar._priors.prior import Prior


@dataclass(frozen=True)
class Settings:
    """Everything that defines a model but its data."""

    scheme: str
    discount: float
    atoms: str
    prior: Prior
    persistent: bool = False
    volatility: str = "regimes"  # or "stochastic"
    cycle: str | None = None  # "linked", "shared" or "separate"
    phases: tuple[int, ...] = ()  # the positions of the series that have a phase
    periods_per_year: float = 0.0  # with a cycle
    countercyclical: tuple[int, ...] = ()  # of the series that the user says rise in recessions
    leading: tuple[int, ...] = ()  # of the leading indicators
    common_shock: bool = False
    switching: tuple[int, ...] = ()  # the positions of the regressors whose slopes switch


def checked_settings(
    scheme: Any, discount: Any, atoms: Any, prior: Any, persistent: Any = False
) -> Settings:
    """Build the settings from a user's arguments."""
    if prior is not None and not isinstance(prior, Prior):
        raise TypeError(
            "prior must be a bpvar.Prior, such as Prior(coefs=Minnesota()) or Prior.paper(), "
            f"not {prior!r}."
        )
    return Settings(
        _checks.choice("scheme", scheme, SCHEMES),
        check_discount(discount),
        _checks.choice("atoms", atoms, ("common", "anova", "independent")),
        Prior() if prior is None else prior,
        _checks.flag("persistent", persistent),
    )
