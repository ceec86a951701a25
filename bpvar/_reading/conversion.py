"""Series of text to a frame of dated numbers at one frequency, and several frames to one."""

import re
from collections import Counter
from datetime import datetime
from itertools import combinations, count

import numpy as np
import pandas as pd

from bpvar._dates.parsing import DateError, any_stamp, date_index, months_of, parse_dates
from bpvar._dates.spacing import FREQUENCIES, frequency_name, regular, step_of
from bpvar._frames.cleaning import without_weekends
from bpvar._frames.transforms import Transform
from bpvar._reading.grid import Grid, RawSeries, listing, show
from bpvar._reading.numbers import NumberReader, is_missing
from bpvar._reading.options import FREQUENCY_NAMES, Options

_UNDATED = "undated"
_MONTHS = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "annual": 12}
# For each code of McCracken and Ng (2016), what is differenced and how often.
_CODES = {1: ("plain", 0), 2: ("plain", 1), 3: ("plain", 2), 7: ("percent", 2)}
_CODES |= {4: ("log", 0), 5: ("log", 1), 6: ("log", 2)}


class Parser:
    """Keeps the `series` of a grid at one frequency, and turns them or their parts into frames.

    The whole table settles what its dates and numbers mean, since a part may be too short for that.
    """

    def __init__(
        self, grid: Grid, series: list[RawSeries], options: Options, lenient: bool = False
    ) -> None:
        self.grid, self.frequency = grid, options.frequency
        self.series = _of_one_frequency(grid, series, options.frequency, bool(options.wanted))
        self._numbers = NumberReader(grid, options, lenient)
        lines: dict[str, int] = {}
        for raw in {id(raw.dates): raw for raw in self.series}.values():  # columns share theirs
            for text, line in zip(raw.dates, raw.date_lines, strict=True):
                lines.setdefault(text, line)
        dates = parse_texts(grid, lines, options.dayfirst)
        self.dates, self._places = date_index(dates.values()), dict(zip(dates, count()))
        self._indexes: dict[tuple[str, ...], pd.DatetimeIndex] = {}

    def frame(self, series: list[RawSeries], thin: bool = True) -> pd.DataFrame:
        """Return these series. To `thin` is to drop the empty rows between rarer values."""
        values: dict[str, pd.Series] = {}
        for raw in series:
            self._check_name(raw, raw.name in values)
            values[str(raw.name)] = pd.Series(index=self._index(raw), data=self._numbers.read(raw))
        frame = pd.DataFrame(values).sort_index()
        frame = _at_own_frequency(frame, self.frequency) if thin else frame
        frame = _without_live_row(self.grid, frame)
        if self.frequency and (found := frequency_name(frame.index)) not in (None, self.frequency):
            raise ValueError(
                f"{self.grid} is {found}, not {self.frequency}. frequency= only chooses among "
                "those in a file: leave it out, and convert the frame with resample."
            )
        return frame

    def _check_name(self, raw: RawSeries, repeated: bool) -> None:
        grid, name = self.grid, show(raw.name)
        if repeated:
            cure = "Rename one in the file, or leave both out with columns=."
            raise grid.error(raw.lines[0], f"two series are called {name}. {cure}")
        if grid.guessed_encoding == "cp1252" and not raw.name.isascii():
            problem = f"{grid} is not Unicode, and as cp1252 it has a series {name}."
            cure = "pass the file's code page as encoding=, such as 'cp1250' or 'cp932'."
            if re.search(r"[^\x00-\x7f]{3}", raw.name):  # as no Western word has
                raise ValueError(f"{problem} To read it, {cure}")
            if not any(cure in message for message in grid.warnings):
                grid.warnings.append(f"{problem} If that looks wrong, {cure}")

    def _index(self, raw: RawSeries) -> pd.DatetimeIndex:
        if (texts := tuple(raw.dates)) not in self._indexes:
            self._indexes[texts] = self.dates[np.array([self._places[text] for text in texts])]
        if (index := self._indexes[texts]).has_duplicates:
            second = int(index.duplicated().argmax())
            raise self.grid.error(
                raw.date_lines[second],
                f"{show(raw.name)} has the date {show(texts[second])} again, after line "
                f"{raw.date_lines[(index == index[second]).argmax()]}. Delete one of the two, or "
                "read only a part of the table. Revised values need read_vintages, with "
                "vintage_column= for the dates of their release.",
            )
        return index


def parse_texts(grid: Grid, lines: dict[str, int], dayfirst: bool | None) -> dict[str, datetime]:
    """Parse dates, each given with its line for errors and warnings."""
    try:
        return parse_dates(lines, dayfirst, lambda a, b: grid.warn(lines[a], f"{show(a)} {b}"))
    except DateError as error:
        text, problem = error.args
        raise grid.error(lines[text], f"{show(text)} {problem}") from None


def _of_one_frequency(
    grid: Grid, series: list[RawSeries], wanted: str | None, named: bool
) -> list[RawSeries]:
    """Keep the wanted frequency, or the finest. Losing a whole series is an error if `named`."""
    kinds = _kinds(series)
    if len(counts := Counter(kinds.values())) < 2:
        return series
    present = [name for name in FREQUENCY_NAMES.values() if counts[name]]
    first: dict[str | None, tuple[str, int]] = {}  # of each frequency, a date that has a value
    valued: list[set[str | None]] = [set() for _ in series]
    for raw, own in zip(series, valued, strict=True):
        for text, line, value in zip(raw.dates, raw.date_lines, raw.cells, strict=True):
            if not is_missing(value):
                own.add(kinds.get(text))
                first.setdefault(kinds.get(text), (text, line))
    kept = max(present, key=lambda name: (name == wanted, name in first, counts[name] > 1))
    if wanted not in (None, kept) and kept != "daily":  # full dates may have any spacing
        raise ValueError(f"{grid} has no {wanted} rows, only {listing(present)}.")

    chosen, lost = [], []
    for raw, own in zip(series, valued, strict=True):
        rows = [i for i, text in enumerate(raw.dates) if kinds.get(text, kept) == kept]
        if rows and (not own or own & {kept, None}):
            chosen.append(raw.take(rows))
        else:
            lost.append(raw.name)
    if lost and (named or not chosen):
        raise ValueError(
            f"{grid} has no {kept} values of {listing(lost)}. Choose series of one "
            f"frequency with columns=, or pass as frequency= one of {listing(present)}."
        )
    if undated := first.pop(_UNDATED, None):
        grid.warn(undated[1], f"{show(undated[0])} stands for an unknown week and is left out.")
    if (passed := [kind for kind in first if kind and kind != kept]) and wanted is None:
        text, line = first[passed[0]]
        grid.warn(
            line,
            f"the {kept} values are read, and the {' and '.join(passed)} ones, such as "
            f"{show(text)}, are left out{f', with all of {listing(lost)}' * bool(lost)}. "
            f"Pass as frequency= one of {listing(present)} to choose.",
        )
    return chosen


def _kinds(series: list[RawSeries]) -> dict[str, str]:
    """Return the frequency that the spelling of each date shows."""
    texts = set().union(*(raw.dates for raw in series))
    stamps = {text: found for text in texts if (found := any_stamp(text))}
    if len({found.unit for found in stamps.values()}) > 1:
        months = {(s.unit == "day", s.year % 100, m) for s in stamps.values() for m in months_of(s)}
        # Full dates that fill the gaps between periods are those periods, spelled another way.
        if len({month[1:] for month in months}) == len(months):
            stamps = {text: s for text, s in stamps.items() if s.unit != "day"}
        if any(s.doubt == "tenth" for s in stamps.values()):  # 2000.0, 2000.1 are decimal years
            return {}
    return {
        text: _UNDATED if (s.unit, s.part) == ("week", 99) else FREQUENCY_NAMES[s.unit]
        for text, s in stamps.items()
    }


def _at_own_frequency(frame: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    """Drop the empty rows between values that come less often than the table's rows."""
    if (filled := _filled(frame)).all():
        return frame
    known = frame[filled]
    own, rows = frequency_name(known.index), frequency_name(frame.index)
    if len(known) < 4 or own not in FREQUENCIES or rows in (own, wanted):
        return frame
    shortest = (known.index[1:] - known.index[:-1]).min()
    return known if shortest.days >= FREQUENCIES[own][0] else frame


def _without_live_row(grid: Grid, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop today's quote from the end of a weekly or coarser history."""
    index, before = frame.index, frame.index[:-1]
    if len(before) < 6 or frequency_name(before) in ("intraday", "daily"):
        return frame
    if index[-1] - index[-2] >= index[-2] - index[-3] or step_of(index) or not step_of(before):
        return frame
    grid.warnings.append(
        f"{grid.source}: the last row, {frame.index[-1]:%Y-%m-%d}, is out of step with the "
        f"{frequency_name(before)} dates before it, as a live quote is, and is left out."
    )
    return frame.iloc[:-1]


def _filled(frame: pd.DataFrame) -> np.ndarray:
    return np.isfinite(frame.to_numpy()).any(axis=1)


def without_padding(frame: pd.DataFrame, start: bool = False) -> pd.DataFrame:
    """Drop empty rows at the end, if asked also at the `start`, and always-empty weekends."""
    if len(rows := np.flatnonzero(_filled(frame))):
        frame = without_weekends(frame.iloc[rows[0] if start else 0 : rows[-1] + 1])
    return frame.set_axis(pd.DatetimeIndex(frame.index, freq=None, name="date"))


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
                "time. Give quarterly series beside monthly ones to the model as endog_quarterly, "
                "or bring them to one frequency, as with frame.resample('QS').mean()."
            )
    months = _MONTHS.get(known[0][1]) if known else None
    if months and len({place for frame in frames for place in _places(frame.index, months)}) > 1:
        frames = [_at_period_starts(f, months, s) for f, s in zip(frames, sources, strict=True)]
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


def _at_period_starts(frame: pd.DataFrame, months: int, source: str) -> pd.DataFrame:
    index = frame.index
    counts = index.to_numpy().astype("datetime64[M]").astype(np.int64) // months * months
    for k in np.flatnonzero(np.diff(counts) == 0):
        raise ValueError(
            f"{source} has two dates in one period, {index[k]:%Y-%m-%d} and "
            f"{index[k + 1]:%Y-%m-%d}, so it does not line up with the other files. Delete one."
        )
    return frame.set_axis(counts.astype("datetime64[M]").astype(index.dtype))


def transformed(frame: pd.DataFrame, codes: dict[str, int]) -> pd.DataFrame:
    """Apply each series' code. Code 7 is the change in the rate of growth."""
    regular(frame.index, "The file")
    columns = {}
    for name, column in frame.items():
        if codes.get(name) not in _CODES:
            raise ValueError(
                f"transform=True needs a code from 1 to 7 for each series, in a row 'Transform:' "
                f"as in FRED-MD, and {name!r} has none. Leave it out, or use bpvar.growth."
            )
        kind, times = _CODES[codes[name]]
        if (invalid := column.eq(0) if kind == "percent" else column.le(0) & (kind == "log")).any():
            date = invalid.idxmax()
            raise ValueError(
                f"{name!r} is {column[date]:g} at {date:%Y-%m-%d}, which its transform code "
                f"{codes[name]} does not allow. Leave the series out with columns=."
            )
        columns[name] = Transform(kind, min(times, 1), twice=times == 2).apply(column.to_numpy())
    return pd.DataFrame(columns, frame.index)
