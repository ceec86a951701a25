"""Files that hold more than one frequency: stacked series, averages among periods, a live quote."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from bpvar._dates.spacing import FREQUENCIES, frequency_name, step_of
from bpvar._dates.spellings import any_stamp, months_of
from bpvar._reading.grid import Grid, RawSeries, listing, show
from bpvar._reading.numbers import is_missing

# From the finest to the coarsest, by the span that a date names.
NAMES = {
    "day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "half-year": "half-yearly",
    "year": "annual",
}
_UNDATED = "undated"


def of_one_frequency(
    grid: Grid, series: list[RawSeries], wanted: str | None, named: bool
) -> list[RawSeries]:
    """Keep the wanted frequency, or the finest. Losing a whole series is an error if `named`."""
    kinds = _kinds(series)
    counts = Counter(kinds.values())
    if len(counts) < 2:
        return series
    present = [name for name in NAMES.values() if counts[name]]
    valued = {
        kinds.get(text)
        for raw in series
        for text, value in zip(raw.dates, raw.values, strict=True)
        if not is_missing(value)
    }
    kept = (
        wanted
        if wanted in present
        else max(present, key=lambda name: (name in valued, counts[name] > 1))
    )
    if wanted not in (None, kept) and kept != "daily":  # full dates may have any spacing
        raise ValueError(f"{grid.source} has no {wanted} rows, only {listing(present)}.")

    chosen, lost = [], []
    passed: dict[str, tuple[str, int]] = {}
    rows: dict[int, tuple[list[int], list[str], list[int]]] = {}
    for raw in series:
        if id(raw.dates) not in rows:  # the columns of a table go on sharing their dates
            keep = [i for i, text in enumerate(raw.dates) if kinds.get(text, kept) == kept]
            rows[id(raw.dates)] = (
                keep,
                [raw.dates[i] for i in keep],
                [raw.date_lines[i] for i in keep],
            )
        keep, dates, date_lines = rows[id(raw.dates)]
        others = [
            (text, line)
            for text, line, value in zip(raw.dates, raw.date_lines, raw.values, strict=True)
            if kinds.get(text, kept) != kept and not is_missing(value)
        ]
        for text, line in others:
            passed.setdefault(kinds[text], (text, line))
        values, lines = [raw.values[i] for i in keep], [raw.lines[i] for i in keep]
        if not keep or (others and all(map(is_missing, values))):
            lost.append(raw.name)
        else:
            chosen.append(
                replace(raw, dates=dates, date_lines=date_lines, values=values, lines=lines)
            )
    if lost and (named or not chosen):
        raise ValueError(
            f"{grid.source} has no {kept} values of {listing(lost)}. Choose series of one "
            f"frequency with columns=, or pass as frequency= one of {listing(present)}."
        )
    if undated := passed.pop(_UNDATED, None):
        grid.warn(undated[1], f"{show(undated[0])} stands for an unknown week and is left out.")
    if passed and wanted is None:
        text, line = next(iter(passed.values()))
        grid.warn(
            line,
            f"the {kept} values are read, and the {' and '.join(passed)} ones, such as "
            f"{show(text)}, are left out{f', with all of {listing(lost)}' * bool(lost)}. "
            f"Pass as frequency= one of {listing(present)} to choose.",
        )
    return chosen


def _kinds(series: list[RawSeries]) -> dict[str, str]:
    """Return the frequency that the spelling of each date shows."""
    texts = {text for dates in {id(r.dates): r.dates for r in series}.values() for text in dates}
    stamps = {text: found for text in texts if (found := any_stamp(text))}
    if len({found.unit for found in stamps.values()}) > 1:
        days, periods = (
            {
                (s.year % 100, m)
                for s in stamps.values()
                if (s.unit == "day") == daily
                for m in months_of(s)
            }
            for daily in (True, False)
        )
        # Full dates that fill the gaps between periods are those periods, spelled another way.
        if not days & periods:
            stamps = {text: s for text, s in stamps.items() if s.unit != "day"}
        if any(s.doubt == "tenth" for s in stamps.values()):  # 2000.0, 2000.1 are decimal years
            return {}
    return {
        text: _UNDATED if (s.unit, s.part) == ("week", 99) else NAMES[s.unit]
        for text, s in stamps.items()
    }


def at_own_frequency(frame: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    """Drop the empty rows between values that come less often than the table's rows."""
    known = frame.dropna(how="all")
    own, rows = frequency_name(known.index), frequency_name(frame.index)
    if len(known) < 4 or own not in FREQUENCIES or rows in (own, wanted):
        return frame
    shortest = (known.index[1:] - known.index[:-1]).min()
    return known if shortest.days >= FREQUENCIES[own][0] else frame


def without_live_row(grid: Grid, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop today's quote from the end of a weekly or coarser history."""
    before = frame.index[:-1]
    if len(before) < 6 or frequency_name(before) in ("intraday", "daily"):
        return frame
    soon = frame.index[-1] - before[-1] < before[-1] - before[-2]
    if not soon or step_of(before) is None or step_of(frame.index) is not None:
        return frame
    grid.warnings.append(
        f"{grid.source}: the last row, {frame.index[-1]:%Y-%m-%d}, is out of step with the "
        f"{frequency_name(before)} dates before it, as a live quote is, and is left out."
    )
    return frame.iloc[:-1]


def check_frequency(grid: Grid, frame: pd.DataFrame, wanted: str | None) -> None:
    """Refuse a file whose only frequency is not the wanted one."""
    if wanted and (found := frequency_name(frame.index)) not in (None, wanted):
        raise ValueError(
            f"{grid.source} is {found}, not {wanted}. frequency= only chooses among those in a "
            "file: leave it out, and convert the frame with resample."
        )
