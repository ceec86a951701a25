"""The frames of several files, lined up on their dates."""

from itertools import combinations

import numpy as np
import pandas as pd

from bpvar._dates.spacing import frequency_name

_MONTHS = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "annual": 12}


def join(frames: list[pd.DataFrame], sources: list[str]) -> pd.DataFrame:
    """Return the outer join of frames of one frequency."""
    if len(frames) == 1:
        return frames[0]
    found = [(source, frequency_name(f.index)) for source, f in zip(sources, frames, strict=True)]
    known = [(source, frequency) for source, frequency in found if frequency]
    for source, frequency in known[1:]:
        if frequency != known[0][1]:
            raise ValueError(
                f"{known[0][0]} is {known[0][1]}, but {source} is {frequency}. Read them one at a "
                "time and bring them to one frequency, as with frame.resample('QS').mean()."
            )
    months = _MONTHS.get(known[0][1]) if known else None
    if months and len({place for frame in frames for place in _places(frame.index, months)}) > 1:
        frames = [
            frame.set_axis(_period_starts(frame.index, months, source))
            for frame, source in zip(frames, sources, strict=True)
        ]
    for (a, first), (b, second) in combinations(zip(sources, frames, strict=True), 2):
        overlap = first.index[0] < second.index[-1] and second.index[0] < first.index[-1]
        if overlap and first.index.intersection(second.index).empty:
            raise ValueError(
                f"{a} and {b} cover the same time but share no date: they start on "
                f"{first.index[0]} and {second.index[0]}. Read them one at a time and give them "
                "the same dates, as with frame.resample('W').last()."
            )
    return pd.concat(frames, axis=1, sort=True)


def _places(index: pd.DatetimeIndex, months: int) -> set[tuple[object, ...]]:
    """Return where in their periods the dates fall: month, day (0 for the last) and time."""
    days = np.where(index.is_month_end, 0, index.day)
    return set(zip((index.month - 1) % months, days, index.time, strict=True))


def _period_starts(index: pd.DatetimeIndex, months: int, source: str) -> pd.DatetimeIndex:
    counts = index.to_numpy().astype("datetime64[M]").astype(np.int64)
    starts = (counts - counts % months).astype("datetime64[M]").astype(index.dtype)
    moved = pd.DatetimeIndex(starts, name=index.name)
    if moved.has_duplicates:
        second = int(moved.duplicated().argmax())
        raise ValueError(
            f"{source} has two dates in one period, {index[second - 1]:%Y-%m-%d} and "
            f"{index[second]:%Y-%m-%d}, so it does not line up with the other files. Delete one."
        )
    return moved
