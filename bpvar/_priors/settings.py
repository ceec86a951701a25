"""A model's options, checked."""

from dataclasses import dataclass
from typing import Any

from bpvar import _checks
from bpvar._options import OptionSettings
from bpvar._priors.gates import SCHEMES, check_discount
from bpvar._priors.prior import Prior


@dataclass(frozen=True)
class Settings(OptionSettings):
    """Everything that defines a model but its data."""

    scheme: str
    discount: float
    atoms: str
    prior: Prior
    persistent: bool = False


def checked_settings(scheme: Any, discount: Any, atoms: Any, prior: Any) -> Settings:
    """The settings that every model has, from a user's arguments."""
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
    )
