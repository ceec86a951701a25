"""Runs of recession periods, and how those that were called line up with the official ones."""

from typing import NamedTuple

import numpy as np


class Match(NamedTuple):
    """An official recession and its call, each as (first row, last row); None where there is none.

    The call spans every run that overlaps the recession.
    """

    official: tuple[int, int] | None
    called: tuple[int, int] | None


def runs(inside: np.ndarray) -> list[tuple[int, int]]:
    """The first and last row of each run of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, inside, False]))
    return [(int(first), int(stop) - 1) for first, stop in edges.reshape(-1, 2)]


def match(official: np.ndarray, called: np.ndarray) -> list[Match]:
    """Every recession, and every run of calls that overlaps none, in time order."""
    calls = runs(called)
    found = [Match(None, (a, b)) for a, b in calls if not official[a : b + 1].any()]
    for first, last in runs(official):
        hits = [(a, b) for a, b in calls if a <= last and b >= first]
        found.append(Match((first, last), (hits[0][0], hits[-1][1]) if hits else None))
    return sorted(found, key=lambda pair: pair.official or pair.called or ())
