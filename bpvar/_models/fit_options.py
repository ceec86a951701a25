"""Keywords that the user hands on to many fits at once."""

import inspect
from collections.abc import Mapping
from typing import Any

from bpvar import _checks
from bpvar._models.base import Model

FIT_DEFAULTS = {k: p.default for k, p in inspect.signature(Model.fit).parameters.items()}
_FIT_MINIMA = {"draws": 2, "burn": 0, "thin": 1, "chains": 1, "max_sticks": 32}


def checked_keywords(what: str, given: Any, allowed: list[str]) -> dict[str, Any]:
    """Return the mapping `given` as a dict, if all its keys are `allowed`."""
    if not isinstance(given, Mapping):
        raise TypeError(f"{what} must be a dict of keywords, not {type(given).__name__}.")
    for key in given:
        if key not in allowed:
            own = key in ("endog", "exog", "rng", "n_jobs", "progress")
            remedy = (
                "Pass it as an argument of its own" if own else f"Choose from {', '.join(allowed)}"
            )
            raise TypeError(f"{what} cannot have the keyword {key!r}. {remedy}.")
    return dict(given)


def checked_fit_kwargs(fit_kwargs: Any) -> dict[str, Any]:
    """The keywords of `fit` that are left to the user."""
    given = {} if fit_kwargs is None else fit_kwargs
    found = checked_keywords("fit_kwargs", given, [*_FIT_MINIMA, "max_memory"])
    for key, value in found.items():
        if key == "max_memory":
            _checks.positive(key, value)
        elif value is not None or FIT_DEFAULTS[key] is not None:
            _checks.integer(key, value, _FIT_MINIMA[key])
    return found
