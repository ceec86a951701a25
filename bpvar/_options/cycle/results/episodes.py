"""Spells above a threshold."""

import numpy as np

from bpvar._dates.spells import runs as runs


def recession_spans(probability: np.ndarray, threshold: float) -> list[tuple[int, int]]:
    """The first row of each spell, and the row after its last."""
    return [(int(start), int(stop)) for start, stop in runs(probability > threshold)]
