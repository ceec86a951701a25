"""Checks of scalar arguments, with errors that name the argument."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

MAX_JOBS = 1_024


def integer(name: str, value: Any, minimum: int) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def number(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a finite float above zero."""
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return `value` as a float strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}.")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def generator(rng: Any) -> np.random.Generator:
    """Return a generator from a seed, a generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a whole number of at least 0 or a numpy Generator, not {rng!r}."
        ) from None


def tails(alpha: Any) -> np.ndarray:
    """Return the two levels of an equal-tailed interval that covers 1 - `alpha`."""
    return np.array([probability("alpha", alpha) / 2, 1 - alpha / 2])


def jobs(n_jobs: Any) -> int | None:
    """Return joblib's `n_jobs`: None, a positive count, or -1 for every core."""
    if n_jobs is not None and integer("n_jobs", n_jobs, -(1 << 16)) == 0:
        raise ValueError("n_jobs must not be 0. Give a positive count, or -1 for every core.")
    if n_jobs is not None and n_jobs > MAX_JOBS:
        raise ValueError(
            f"n_jobs must be at most {MAX_JOBS:,}, not {n_jobs:,}. Give -1 for every core, or for "
            "every worker of a cluster."
        )
    return None if n_jobs is None else int(n_jobs)
