"""The one rule that turns probabilities of recession into a list of recessions."""

import numpy as np

Span = tuple[int, int]  # the first row, and the row after the last

SHORTEST_RECESSION, SHORTEST_EXPANSION = 0.25, 0.5  # in years
NEARLY_CERTAIN = 0.95


def runs(marked: np.ndarray) -> np.ndarray:
    """The first row of each unbroken run of True, and the row after its last: (runs, 2)."""
    return np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2)


def recession_spans(
    probability: np.ndarray, threshold: float, periods_per_year: float
) -> list[Span]:
    """The recessions, as tables, plots and scorecards all list them.

    A recession is a spell in which the probability is above the threshold. As in Bry and Boschan
    (1971), phases have a least length. A spell shorter than a quarter counts only if it is still
    going on or nearly certain, which in so short a time takes a crash. An expansion of one period,
    or of under half a year, does not end a recession.
    """
    spans: list[Span] = []
    for start, stop in runs(probability > threshold).tolist():
        brief = stop - start < SHORTEST_RECESSION * periods_per_year and stop < len(probability)
        if brief and probability[start:stop].max() <= NEARLY_CERTAIN:
            continue
        if spans and start - spans[-1][1] < max(2, SHORTEST_EXPANSION * periods_per_year):
            start = spans.pop()[0]
        spans.append((start, stop))
    return spans
