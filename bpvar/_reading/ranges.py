"""Tables whose dates, values and names the user locates by spreadsheet ranges."""

import re
import sys
from functools import reduce
from typing import Any, NamedTuple

from bpvar._dates.spellings import any_stamp, compose
from bpvar._reading.grid import Grid, NoTableError, RawSeries, filled_forward
from bpvar._reading.numbers import is_number
from bpvar._reading.series_names import join_labels

_RANGE = re.compile(r"([A-Z]{0,3})([0-9]{0,9})(?::([A-Z]{0,3})([0-9]{0,9}))?")
_Area = list[tuple[range, range]]  # rectangles, each as its lines and its columns from 0


class Ranges(NamedTuple):
    """The areas that the user gave. Those left out are empty."""

    dates: _Area
    values: _Area
    header: _Area


def parse_ranges(dates: Any, values: Any, header: Any) -> Ranges | None:
    """Check the arguments of these names, and return None if there are none."""
    ranges = Ranges(_area("dates", dates), _area("values", values), _area("header", header))
    if any(ranges) and not ranges.dates:
        raise ValueError("values= and header= need dates= too, such as dates='A5:A'.")
    return ranges if ranges.dates else None


def _area(name: str, given: Any) -> _Area:
    if given is None:
        return []
    problem = (
        f"{name} must be text that names cells as a spreadsheet does, such as 'A5:A90', 'A5:A' "
        f"(to the end), 'B:D' (columns) or '4' (a row, counted from 1), not {given!r}."
    )
    if not isinstance(given, str):
        raise TypeError(problem)
    area = []
    for part in re.sub(r"[ $]", "", given.upper()).split(","):
        if not part.strip(":") or not (match := _RANGE.fullmatch(part)):
            raise ValueError(problem)
        left, top, right, bottom = match.groups() if ":" in part else match.groups()[:2] * 2
        lines = range(int(top or 0), int(bottom) + 1 if bottom else sys.maxsize)
        columns = range(_column_number(left or "A") - 1, _column_number(right) or sys.maxsize)
        if not lines or not columns:
            raise ValueError(problem)
        area.append((lines, columns))
    return area


def _column_number(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0)


def read_ranges(grid: Grid, ranges: Ranges) -> list[RawSeries]:
    """Return the series in the given ranges. The dates run along the longer side of theirs."""
    rows = {row.line: row for row in grid.rows}
    axes = list(rows), range(max(len(row.cells) for row in grid.rows))

    def within(area: _Area, axis: int) -> list[int]:
        return [k for k in axes[axis] if any(k in rectangle[axis] for rectangle in area)]

    across = len(within(ranges.dates, 1)) > len(within(ranges.dates, 0))
    time, other = (1, 0) if across else (0, 1)

    def cell(t: int, k: int) -> str:
        return rows[k].at(t) if across else rows[t].at(k)

    times, parts = within(ranges.dates, time), within(ranges.dates, other)
    if not any(cell(t, k) for t in times for k in parts):
        raise grid.error(grid.rows[0].line, "the cells of dates= are empty.", NoTableError)
    first, line = times[0], parts[0] if across else times[0]
    if len(parts) > 2:
        raise grid.error(line, "dates= must be one or two columns, or one or two rows.")
    dates = {t: cell(t, parts[-1]) for t in times}
    if len(parts) == 2:
        years = filled_forward(cell(t, parts[0]) for t in times)
        dates = {t: compose(year, dates[t], "") for t, year in zip(times, years, strict=True)}

    if ranges.values:
        times = sorted({*times} & {*within(ranges.values, time)})
    places = within(ranges.values, other) if ranges.values else axes[other]
    places = [k for k in places if (k not in parts if ranges.values else k > parts[-1])]
    places = [k for k in places if any(is_number(cell(t, k)) for t in times)]
    # Notes among the dates are skipped. Anything else with a number must parse as a date.
    times = [t for t in times if any_stamp(dates[t]) or any(is_number(cell(t, k)) for k in places)]
    if not places or not any(any_stamp(dates[t]) for t in times):
        problem = "dates= holds no date" if places else "no numbers stand beside the dates"
        raise grid.error(line, f"{problem}. Check dates= and values=.", NoTableError)

    heads = within(ranges.header, time)
    if ranges.header and (not heads or {*heads} & {*times}):
        kind = "column, such as 'A'" if across else "row, such as '4'"
        raise grid.error(line, f"header= must be a {kind}, that is not empty and holds no data.")
    if not heads:
        before = (t for t in reversed(axes[time]) if t < first)
        heads = [t for t in before if all(cell(t, k) and not is_number(cell(t, k)) for k in places)]
        heads = heads[:1]
    labels = [filled_forward(cell(t, k) for k in places) for t in heads[:-1]]
    labels += [[cell(t, k) for k in places] for t in heads[-1:]]
    texts, date_lines = [dates[t] for t in times], [line if across else t for t in times]
    return [
        RawSeries(
            join_labels(*(row[i] for row in labels))
            or (f"row {k}" if across else f"column {k + 1}"),
            texts,
            date_lines,
            [cell(t, k) for t in times],
            [k if across else t for t in times],
        )
        for i, k in enumerate(places)
    ]
