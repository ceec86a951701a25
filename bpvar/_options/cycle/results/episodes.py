"""Recessions as episodes: which there were, and where each draw begins and ends them."""

from typing import NamedTuple

import numpy as np


class Episode(NamedTuple):
    """One recession, in the draws that have it."""

    probability: float  # the share of the draws that have it
    span: tuple[int, int]  # its first row, and the row after its last
    first: np.ndarray  # by draw, its first row
    last: np.ndarray  # and its last
    ongoing: bool  # whether the sample's last row belongs to it


def runs(marked: np.ndarray) -> np.ndarray:
    """The first row of each unbroken run of True, and the row after its last: (runs, 2)."""
    return np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2)


def recession_spans(probability: np.ndarray, threshold: float) -> list[tuple[int, int]]:
    """The first row of each recession, and the row after its last.

    A recession lasts while its probability is above the threshold. Tables, plots and scorecards
    all find theirs here.
    """
    return [(int(start), int(stop)) for start, stop in runs(probability > threshold)]


def _reach(recession: np.ndarray, core: int) -> np.ndarray:
    """By draw, the last row of the last recession to touch the first `core` rows."""
    inside, beyond = recession[:, :core], recession[:, core:]
    last = core - 1 - inside[:, ::-1].argmax(axis=1)
    return last + inside[:, -1] * np.logical_and.accumulate(beyond, axis=1).sum(axis=1)


def _fall(span: tuple[int, int], level: np.ndarray) -> tuple[int, int] | None:
    """The span if the level fell over it; else the largest fall within it, if there is any."""
    start, stop = span
    if level[stop] < level[start]:
        return span
    inside = level[start : stop + 1]
    drawdown = np.maximum.accumulate(inside) - inside
    if not drawdown.any():
        return None
    trough = int(drawdown.argmax())
    return start + trough - int(inside[trough::-1].argmax()), start + trough


def episodes(recession: np.ndarray, threshold: float, growth: np.ndarray) -> list[Episode]:
    """The recessions in (draws, rows) of True and False, each a fall in the sum of `growth`.

    A draw that runs two of them together is cut where recession is least likely between them.
    """
    probability, rows = recession.mean(axis=0), recession.shape[1]
    level = np.r_[0, np.cumsum(growth)]
    spans = list(filter(None, (_fall(s, level) for s in recession_spans(probability, threshold))))
    between = zip(spans, spans[1:], strict=False)
    cuts = [-1, *(a + int(probability[a:b].argmin()) for (_, a), (b, _) in between), rows]
    found = []
    for (start, stop), before, after in zip(spans, cuts, cuts[1:], strict=False):
        have = recession[recession[:, start:stop].any(axis=1)]
        last = start + _reach(have[:, start:after], stop - start)
        first = stop - 1 - _reach(have[:, before + 1 : stop][:, ::-1], stop - start)
        found.append(Episode(len(have) / len(recession), (start, stop), first, last, stop == rows))
    return found


def _clearly_falls(growth: np.ndarray) -> bool:
    """Whether mean growth is more than two standard errors below zero."""
    return len(growth) > 3 and growth.mean() < -2 * growth.std(ddof=1) / np.sqrt(len(growth))


def shrinks(growth: np.ndarray, since: int, expanding: np.ndarray) -> bool:
    """Whether the expansion that began in row `since` is one in name only.

    The level must have fallen over it, and by more than chance: in it, or in expansions at large.
    """
    spell = growth[since:]
    return spell.sum() < 0 and (_clearly_falls(spell) or _clearly_falls(growth[expanding]))
