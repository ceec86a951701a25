"""How the recessions that were called line up with the official ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bpvar._options.cycle.results.episodes import recession_spans, runs

Span = tuple[int, int]  # the first row and the last


class Match(NamedTuple):
    """An official recession and its call; None where there is none."""

    official: Span | None
    called: Span | None  # over every call of that recession
    highest: float  # the highest probability where the call was due, or in a false alarm


def match(
    official: np.ndarray, probability: np.ndarray, threshold: float, lead: int
) -> list[Match]:
    """Every recession, and every call that belongs to none, in time order.

    A call is due during the recession, or with a `lead` in that many rows before it; `official`
    then runs as many rows further than `probability`. A call stands through missing rows, and a
    recession is left out if no probability was given when its call was due.
    """
    standing = pd.Series(probability).ffill().to_numpy()
    calls = [(start, stop - 1) for start, stop in recession_spans(standing, threshold)]
    found, excused = [], official.copy()
    for first, stop in runs(official).tolist():
        start, end = (max(first - lead, 0), first) if lead else (first, stop)
        excused[start:end] = True
        if not np.isnan(due := probability[start:end]).all():
            hits = [(a, b) for a, b in calls if a < end and b >= start]
            called = (hits[0][0], hits[-1][1]) if hits else None
            found.append(Match((first, stop - 1), called, np.nanmax(due)))
    false = [(a, b) for a, b in calls if not excused[a : b + 1].any()]
    found += [Match(None, (a, b), standing[a : b + 1].max()) for a, b in false]
    return sorted(found, key=lambda pair: pair.official or pair.called or ())
