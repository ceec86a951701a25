"""Limits well above real use, checked before anything large is allocated."""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from bpvar import _checks

MAX_STEPS = 10_000  # periods of a forecast, an impulse response or a variance decomposition
MAX_YEARS = 100  # from the sample to the last date of a forecast, which is else a mistyped year
MAX_CONDITION_EFFECTS = 500_000  # a scenario's conditions times all its values
MAX_ROWS = 1_000_000  # rows of a simulated sample
MAX_REPETITIONS = 100_000  # simulated samples in one call
MAX_GRID = 100_000  # points at which a density is evaluated
MAX_DENSITY_VALUES = 5_000_000  # points x dates x series; each sums over all draws
MAX_NUMBERS = 100_000_000  # in any one array: 0.8 GB
MAX_CHAINS = 1_000
MAX_SWEEPS = 100_000_000  # of all chains in one call: hours, even for one short series
MAX_STICKS = 4_194_304  # summed over the series
MAX_COEFFICIENTS = 300_000  # lag coefficients of a VAR; each sweep factorises every equation


def count(name: str, value: Any, minimum: int, maximum: int, cure: str = "") -> int:
    """Return `value` as an int from `minimum` to `maximum`."""
    found = _checks.integer(name, value, minimum)
    if found > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {found:,}. {cure}".strip())
    return found


def size(what: str, axes: dict[str, int], cure: str, most: int = MAX_NUMBERS) -> None:
    """Refuse a job over more than `most` numbers, given the name and length of each axis."""
    if (numbers := math.prod(map(int, axes.values()))) > most:
        shape = " x ".join(f"{length:,} {name}" for name, length in axes.items())
        raise ValueError(
            f"{what} needs {numbers:,} numbers ({shape}), and the limit is {most:,}. {cure}"
        )


def sweeps(chains: int, draws: int, burn: int, thin: int) -> None:
    """Refuse a run that would not end."""
    if (total := chains * (burn + draws * thin)) > MAX_SWEEPS:
        raise ValueError(
            f"{chains:,} chains with burn={burn:,}, draws={draws:,} and thin={thin:,} make "
            f"{total:,} sweeps, and the limit is {MAX_SWEEPS:,}. Lower thin, burn or draws: by "
            "default, fit chooses thin and burn so that the chains converge."
        )


def grid(values: Any, densities: int = 1) -> np.ndarray:
    """Return the points at which to evaluate that many densities."""
    cure = "A thousand points draw a smooth curve."
    if isinstance(values, Sized):
        length = values.size if isinstance(values, np.ndarray) else len(values)
        count("The length of grid", length, 0, MAX_GRID, cure)
    try:
        points = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        raise TypeError(f"grid must be a list of numbers, not {values!r}.") from None
    if points.ndim != 1 or points.size == 0 or not np.isfinite(points).all():
        raise ValueError("grid must be a flat list of finite numbers, such as np.linspace(-5, 5).")
    size("This grid", {"points": len(points), "densities": densities}, cure, MAX_DENSITY_VALUES)
    return points
