"""The one rule that turns probabilities of recession into a list of recessions."""

import numpy as np

Span = tuple[int, int]  # the first row, and the row after the last

SHORTEST_RECESSION, SHORTEST_EXPANSION = 0.25, 0.5  # in years
NEARLY_CERTAIN = 0.95


def runs(marked: np.ndarray) -> np.ndarray:
    """The first row of each unbroken run of True, and the row after its last: (runs, 2)."""
    return np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2)


def _fall(span: Span, level: np.ndarray) -> Span:
    """The span if the level fell over it; else the largest fall within it, which may be empty."""
    start, stop = span
    if level[stop] < level[start]:
        return span
    inside = level[start : stop + 1]
    trough = int((np.maximum.accumulate(inside) - inside).argmax())
    return start + trough - int(inside[trough::-1].argmax()), start + trough


def recession_spans(
    probability: np.ndarray,
    threshold: float,
    periods_per_year: float,
    level: np.ndarray | None = None,
) -> list[Span]:
    """The recessions, as tables, plots and scorecards all list them.

    A recession is a spell in which the probability is above the threshold. As in Bry and Boschan
    (1971), phases have a least length. A spell shorter than a quarter counts only if it is still
    going on or nearly certain, which in so short a time takes a crash. An expansion of one period,
    or of under half a year, does not end a recession.

    Given the `level` before each row and after the last, every recession is a fall in it.
    """

    def counts(start: int, stop: int) -> bool:
        brief = stop - start < SHORTEST_RECESSION * periods_per_year and stop < len(probability)
        return probability[start:stop].max(initial=0) > max(threshold, NEARLY_CERTAIN * brief)

    spans: list[Span] = []
    for start, stop in runs(probability > threshold).tolist():
        if not counts(start, stop):
            continue
        if spans and start - spans[-1][1] < max(2, SHORTEST_EXPANSION * periods_per_year):
            start = spans.pop()[0]
        spans.append((start, stop))
    if level is None:
        return spans
    return [fall for span in spans if counts(*(fall := _fall(span, level)))]
