"""The public function `read_vintages`: the data as they were published at each date."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.parsing import agree, any_stamp, fold, is_date, stamp
from bpvar._dates.spacing import frequency_name, last_months, month_numbers, regular
from bpvar._reading.calendar_columns import label_and_date
from bpvar._reading.conversion import Parser, join, parse_texts, transformed, without_padding
from bpvar._reading.files import File, Sources, checked_sources, members, too_large
from bpvar._reading.grid import VALUE, Grid, NoTableError, RawSeries, listing, show
from bpvar._reading.layout import REAL_TIME, VINTAGE, read_sheets
from bpvar._reading.numbers import is_missing
from bpvar._reading.options import Options
from bpvar._reading.series import issue_warnings, matches, only_table, tell_apart
from bpvar._warnings import DataWarning, warn

_History = dict[pd.Period, pd.DataFrame]  # vintages that replace one another
# A series is broken in a vintage if it has under this share of its values in the nearest ones.
_LEAST_SHARE = 0.1
_NEAR = 5  # on each side
_MOST_REASONS = 10
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_FORMS = (
    r"(?P<year>(?:19|20)?\d\d)[-_: ]?(?:Q(?P<quarter>[1-4])|M(?P<month>0?[1-9]|1[0-2]))",
    rf"(?<!\d)(?P<year>(?:19|20)\d\d)(?:[-_][a-z]+)?[-_]?{_MONTH}"
    r"(?:[-_]?(?P<day>[0-3]\d)(?:T[\d:]+)?)?",
)


class _Origin(NamedTuple):
    """What the vintages of a history share: a family of files, or else the names of series."""

    family: Hashable
    names: tuple[str, ...]
    quarterly: bool


def read_vintages(
    path: Sources,
    *,
    columns: str | Iterable[str] | Mapping[str, str] | None = None,
    vintage_column: str | None = None,
    **options: Any,
) -> dict[pd.Timestamp, pd.DataFrame]:
    """Read the data as they were published at each date, for a backtest in real time.

    A table may have any layout that `read_series` reads. The date of publication stands in

    - a column ``vintage`` or ``edition``, or in ALFRED's and fredapi's ``realtime_start``;
    - each header, as in ``GDPC1_20081223``, ``ROUTPUT08Q4`` or ``Apr2014``; or
    - the file's name, as in FRED-MD's ``2008-12.csv``.

    Parameters
    ----------
    path : str, path-like, DataFrame, list of these, or dict of DataFrame
        Local files, folders, zip archives or frames. A dict's keys stand for the files' names.
        Series from different files or sheets are combined: at each release, each has its latest
        vintage. The result then starts when all have one. A series that is both monthly and
        quarterly, as in FRED-MD and FRED-QD, is read as monthly.
    columns : str, list of str or dict, optional
        The series to keep, in order, named without their vintage. A dict also renames them. A
        series that has no name is called after its file, or its sheet among several.
    vintage_column : str, optional
        The header of the column that gives each row's vintage. Some table must have it.
    **options
        Any other keyword of `read_series`, such as `sheet`, `na_values` or `transform`.

    Returns
    -------
    dict of Timestamp to DataFrame
        The vintages from the oldest to the newest, each with the same columns, and with NaN where
        a value was not yet out. A vintage named by a quarter is that of its middle month. One
        named by a month is dated by its first day, or by its last if other series have exact days.
        ``attrs["vintage"]`` has the date as precisely as it is known. Beside monthly series, a
        quarterly one stands in its quarters' last months and is listed in ``attrs["quarterly"]``.

    Raises
    ------
    ValueError
        If no vintage can be read, or a series in `columns` is in none.

    Warns
    -----
    DataWarning
        If a cell is no number and is read as missing. Also once, with the reasons, if vintages are
        skipped: those that cannot be read, lack a series in `columns`, or have under a tenth of
        the values that a series has in their neighbours.

    See Also
    --------
    read_series : Read one vintage.
    backtest : Score forecasts out of sample.

    References
    ----------
    Croushore, D. and Stark, T. (2001). A real-time data set for macroeconomists. Journal of
    Econometrics 105, 111-130.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bpvar
    >>> folder = tempfile.TemporaryDirectory()
    >>> file = pathlib.Path(folder.name, "gdp.csv")
    >>> _ = file.write_text("DATE,GDP08Q3,GDP08Q4\\n2008:Q2,100.5,100.4\\n2008:Q3,#N/A,100.1\\n")
    >>> for date, data in bpvar.read_vintages(file).items():
    ...     print(date.date(), data["GDP"].tolist())
    2008-08-01 [100.5]
    2008-11-01 [100.4, 100.1]
    >>> folder.cleanup()
    """
    if unknown := options.keys() - (known := [field.name for field in fields(Options)]):
        raise TypeError(f"read_vintages takes no {listing(unknown)}, only {listing(known, 20)}.")
    if not isinstance(vintage_column, str | None):
        raise TypeError(f"vintage_column must be the name of a column, not {vintage_column!r}.")
    found = _Collector(Options(columns, **options), vintage_column)
    wanted, skipped, sources = found.options.wanted, found.skipped, checked_sources(path)
    for source in sources:
        found.add(source)

    histories = [history for key in found.histories if (history := found.history(key))]
    if not histories and (skipped or not wanted):
        reason = next((f"{k}: {v}" for k, v in skipped.items()), "There is no data file.")
        raise ValueError(f"No vintage could be read from {listing(map(str, sources), 3)}. {reason}")
    if vintage_column and not found.has_releases:
        raise ValueError(f"No table has dates under vintage_column={vintage_column!r}. Check it.")
    if absent := [name for name in wanted if not any(name in _last(h) for h in histories)]:
        raise ValueError(
            f"columns= names {listing(absent)}, which no vintage has. There are "
            f"{listing(found.names)}.{_report(skipped)}"
        )
    vintages = {}
    for date, frame in _combined(histories).items():
        frame = frame[list(wanted)].rename(columns=wanted) if wanted else frame
        frame.attrs = {"vintage": str(date)}
        if quarterly := _quarterly(frame):
            frame.attrs["quarterly"] = quarterly
        vintages[date.start_time] = frame
    issue_warnings(found.assumptions, "read_vintages")
    if skipped:
        warn(f"{len(vintages)} vintages were read.{_report(skipped)}", DataWarning)
    return vintages


class _Collector:
    """Sorts the vintages in one file after another into histories, and records what is left out."""

    def __init__(self, options: Options, vintage_column: str | None) -> None:
        self.options = options
        self.released = frozenset([fold(vintage_column)]) if vintage_column else VINTAGE | REAL_TIME
        self.histories: dict[_Origin, _History] = defaultdict(dict)
        self.has_releases = False
        self.names: dict[str, None] = {}
        self.skipped: dict[str, str] = {}
        self.assumptions: list[str] = []
        self._families: dict[Hashable, Hashable] = {}  # by a pattern of file names, or by a series
        self._several: set[Hashable] = set()  # the families whose files hold more than one series

    def add(self, source: File | Grid) -> None:
        """Add a file or a frame, or the files in a folder or an archive."""
        try:
            if (files := members(source, self.options.max_bytes)) is None:
                self._add_file(source)
            for file in files or ():
                self.add(file)
        except ValueError as error:
            self.skipped[getattr(source, "name", str(source))] = str(error)

    def _add_file(self, file: File | Grid) -> None:
        """Add the vintages that a file's tables name, or else the one in its name."""
        sheets = read_sheets(file, self.options, self.released)
        if grids := _with_own_vintages(sheets):
            for grid in grids:
                self._add_table(grid, None)
            return
        grid = only_table(file, sheets, self.options.wanted)
        name, when = _name_and_date(grid.stem, title=True)
        if not when:
            raise ValueError(
                f"{file} does not say which vintage it is. Put the date in its name (2008-12.csv) "
                "or in each header (GDP_20081223 or GDP08Q4), or pass as vintage_column= the "
                "header of a column that has it."
            )
        _rename_unnamed(grid, name or "value")
        grid.series = [replace(raw, vintage=when) for raw in grid.series]
        # Files replace one another if they are named alike or have a series in common.
        tags = [(str(getattr(file, "parent", "")), name), *(raw.name for raw in grid.series)]
        family = next((self._families[tag] for tag in tags if tag in self._families), tags[0])
        self._families |= dict.fromkeys(tags, family)
        if len(grid.series) > 1:
            self._several.add(family)
        self._add_table(grid, family)

    def _add_table(self, grid: Grid, family: Hashable) -> None:
        options, series = self.options, grid.series
        self.has_releases |= bool(grid.releases)
        self.names |= dict.fromkeys(raw.name for raw in series)
        if options.wanted:
            chosen = [replace(raw, name=n) for n in options.wanted for raw in matches(series, n)]
            # A file's only series may be a wanted one under another header.
            series = chosen or (series if family and len(series) == 1 else [])
        if family and not series:
            self.skipped[grid.source] = "it has none of the wanted series."
        by_frequency = defaultdict(list)
        for raw in series:
            units = (found and found.unit for found in map(stamp, raw.dates))
            by_frequency[not options.frequency and all(u == "quarter" for u in units)].append(raw)
        for quarters, alike in by_frequency.items():
            parser = Parser(grid, alike, options, lenient=True)
            quarterly = quarters or frequency_name(parser.dates.sort_values()) == "quarterly"
            for date, own in _split_vintages(grid, parser.series, options, together=bool(family)):
                key = _Origin(family, () if family else tuple(raw.name for raw in own), quarterly)
                try:
                    self._add_vintage(self.histories[key], date, parser, own)
                except ValueError as error:
                    self.skipped[f"{date} in {grid}"] = str(error)
        self.assumptions += grid.warnings

    def _add_vintage(
        self, history: _History, date: pd.Period, parser: Parser, series: list[RawSeries]
    ) -> None:
        frame = _trimmed(parser.frame(series))
        if len(frame) and frame.index[0] > date.end_time:
            raise ValueError(
                f"its values start after its own date, at {frame.index[0]:%Y-%m-%d}. If the "
                "vintages run down a column, pass its header as vintage_column=."
            )
        if self.options.transform:
            frame = transformed(frame, {raw.name: raw.transform or 0 for raw in series})
        if (first := history.setdefault(date, frame)) is not frame and not first.equals(frame):
            raise ValueError("another vintage has the same date and was read first.")

    def _rank(self, key: _Origin) -> int:
        """Rank monthly over quarterly values of a series, and those over a stray file's."""
        frames = self.histories[key].values()
        return key.quarterly or 2 * any(frequency_name(f.index) == "monthly" for f in frames)

    def history(self, key: _Origin) -> _History:
        """Return the sound vintages of a history in order, each with all its wanted series."""
        history = dict(sorted(self.histories[key].items(), key=lambda item: item[0].start_time))
        names = list(dict.fromkeys(name for frame in history.values() for name in frame))
        kept = [name for name in names if name in (self.options.wanted or names)]
        rivals = (k for k in self.histories if k.quarterly != key.quarterly)
        better = (self.histories[k] for k in rivals if self._rank(k) > self._rank(key))
        taken = {name for other in better for frame in other.values() for name in frame}
        if both := [name for name in kept if name in taken]:
            kept = [name for name in kept if name not in taken]
            self.assumptions.append(
                f"The {'quarterly' if key.quarterly else 'irregular'} values of {listing(both)} "
                "are left out, as other files have more frequent ones. Pass frequency= to choose."
            )
        if key.family and key.family not in self._several and len(names) > 1 and kept:
            kept = kept[-1:]
            history = {date: frame.set_axis(kept, axis=1) for date, frame in history.items()}
            self.assumptions.append(
                f"The files' only series is headed {listing(names)} in turn, and is read as one, "
                f"{kept[0]!r}. If these are different series, give their files different names."
            )
        for date, frame in history.items():
            history[date] = frame if list(frame) == kept else frame.reindex(columns=kept)
        return _without_broken(history, bool(self.options.wanted), self.skipped) if kept else {}


def _name_and_date(text: str, title: bool = False) -> tuple[str, str]:
    """Split GDPC1_20081223, ROUTPUT08Q4 or Apr2014 into a name and a date. Either may be empty.

    In the `title` of a file or sheet, the date may stand anywhere.
    """
    before, after = (r"(?<!\d)", r"\D*") if title else ("", "")
    for form in _FORMS:
        if match := re.fullmatch(rf"(?i)(?P<name>.*?){before}{form}(?P<rest>{after})", text):
            found, year = match.groupdict(), int(match["year"])
            if year < 100:  # no vintage lies in the future
                year += 2000 if 2000 + year <= pd.Timestamp.today().year else 1900
            month, day = found["month"], found.get("day")
            part = f"-{month}-{day}" if day else f"M{month}" if month else f"Q{found['quarter']}"
            return (found["name"] + found["rest"]).strip("-_ "), f"{year}{part}"
    within = title and not is_date(text)
    name, when = label_and_date(text.replace("_", " ")) if within else ("", text)
    return (name, when) if is_date(when) else (text, "")


def _with_own_vintages(sheets: list[Grid]) -> list[Grid]:
    """Return the sheets whose rows or headers name vintages, with the series named without them."""
    grids = [grid for grid in sheets if not grid.fault and (grid.releases or _split_headers(grid))]
    for grid in grids:
        _rename_unnamed(grid, grid.sheet if len(grids) > 1 else grid.stem)
    # Sheets hold different series, unless they are called by the vintage at which they take over.
    tell_apart([grid for grid in grids if not _name_and_date(grid.sheet, title=True)[1]])
    for grid in sheets if grids else ():
        if grid.fault and not isinstance(grid.fault, NoTableError):
            grids[0].warnings.append(f"A sheet is left out. {grid.fault}")
    return grids


def _rename_unnamed(grid: Grid, name: str) -> None:
    """Call a grid by this name, and so its series that have none or are only called "value"."""
    for raw in grid.series:
        if raw.name in ("", grid.stem) or fold(raw.name) in VALUE:
            raw.name, raw.codes = name, raw.codes | {raw.name}
    grid.stem = name


def _split_headers(grid: Grid) -> bool:
    """Take the vintage out of each series' name, if most names have one."""
    split = [(raw, *_name_and_date(raw.name)) for raw in grid.series]
    if 2 * sum(bool(when) for *_, when in split) <= len(split):
        return False
    grid.series = []
    for raw, name, when in split:
        if not (period := stamp(when)):
            grid.warn(raw.lines[0], f"{show(raw.name)} names no vintage and is left out.")
            continue
        # The day of the release may stand above its month or quarter.
        days = [c for c in raw.codes if (s := stamp(c)) and s.unit == "day" and agree(s, period)]
        when = min(filter(is_date, days), default=when) if period.unit != "day" else when
        grid.series.append(replace(raw, name=name, vintage=when))
    return True


def _periods(grid: Grid, lines: dict[str, int], dayfirst: bool | None) -> dict[str, pd.Period]:
    """Return the day, month or year that each vintage's date stands for."""
    spelled = {text: _name_and_date(text)[1] or text for text in lines}
    stamps = {text: any_stamp(spelled[text]) for text in lines}
    swappable = {text: lines[text] for text, s in stamps.items() if s and s.doubt == "order"}
    starts = parse_texts(grid, swappable, dayfirst) if swappable else {}
    periods = {}
    for text, found in stamps.items():
        own = spelled[text]
        start = starts.get(text) or parse_texts(grid, {own: lines[text]}, dayfirst)[own]
        unit = found.unit if found else "day"
        code = {"year": "Y", "half-year": "6M", "week": "W", "day": "D"}.get(unit, "M")
        # The Philadelphia Fed's quarterly vintages are those of the middle month.
        periods[text] = pd.Period(start, code) + int(unit == "quarter")
    return periods


def _split_vintages(
    grid: Grid, series: list[RawSeries], options: Options, together: bool
) -> Iterator[tuple[pd.Period, list[RawSeries]]]:
    """Yield the series as each vintage had them: all `together`, or those that share their rows."""
    if not grid.releases:
        periods = _periods(grid, {raw.vintage: raw.lines[0] for raw in series}, options.dayfirst)
        for group in [series] if together else [[raw] for raw in series]:
            yield periods[group[0].vintage], group
        return
    groups = defaultdict(list)
    for raw in series:
        groups[tuple(raw.lines)].append(raw)
    for lines, group in groups.items():
        starts, ends = zip(*(grid.releases.get(line, ("", "")) for line in lines), strict=True)
        known = dict(zip(ends, lines, strict=True))
        known = {t: n for t, n in known.items() if t and not is_missing(t) and "9999" not in t}
        periods = _periods(grid, known | dict(zip(starts, lines, strict=True)), options.dayfirst)
        days = {text: period.start_time.toordinal() for text, period in periods.items()}
        start, end = (np.array([days.get(t, np.inf) for t in texts]) for texts in (starts, ends))
        if ends[0] is None:
            end = _until_revised(grid, group[0], start)
        every, first = np.unique(start, return_index=True)
        held = np.searchsorted(every, end, "right") - np.searchsorted(every, start)
        if 8 * held.sum() * len(group) > options.max_bytes:
            raise too_large(grid, "has vintages that take", options.max_bytes)
        for day, row in zip(every, first, strict=True):
            rows = np.flatnonzero((start <= day) & (day <= end)).tolist()
            yield periods[starts[row]], [raw.take(rows) for raw in group]


def _until_revised(grid: Grid, raw: RawSeries, start: np.ndarray) -> np.ndarray:
    """Return the last day of each release: the one before the next release for the same date."""
    releases = pd.DataFrame({"date": raw.dates, "start": start}).sort_values("start")
    revised = releases.groupby("date")["start"].shift(-1).sort_index()
    if revised.isna().all():
        raise grid.error(
            raw.lines[0],
            "the releases have no end and none is revised, as in a file of first releases. "
            "Download all releases. If the series is never revised, add an empty column "
            "'realtime_end'.",
        )
    return revised.fillna(np.inf).to_numpy() - 1


def _trimmed(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows at both ends, and set the frequency if the dates have one."""
    if np.isnan(frame.to_numpy()).all():
        return frame.iloc[:0]
    frame = without_padding(frame, start=True)
    with suppress(ValueError):  # a model reports skipped periods, with the remedy
        frame = frame.set_axis(regular(frame.index, "the vintage"))
    return frame


def _without_broken(history: _History, required: bool, skipped: dict[str, str]) -> _History:
    """Return the vintages in which no series has lost most of its values."""
    names = _last(history).columns
    counts = np.array([np.isfinite(frame.to_numpy()).sum(axis=0) for frame in history.values()])
    if len(names) == 1 and np.median(counts) < _LEAST_SHARE * counts[0, 0]:
        raise ValueError(
            f"Most vintages of {names[0]!r} have only a few values, as in a file of new "
            "and revised observations. Download all observations of each vintage, or give each "
            "row its date of release in a column 'realtime_start'."
        )
    sound = {}
    for row, (date, frame) in enumerate(history.items()):
        usual = np.median(counts[max(row - _NEAR, 0) : row + _NEAR + 1], axis=0)
        broken = (counts[row] < _LEAST_SHARE * usual) | ((counts[row] == 0) & required)
        if broken[k := broken.argmax()]:
            skipped[f"{date}, {names[k]}"] = (
                f"it has {counts[row, k]} values, where the nearest vintages have about "
                f"{usual[k]:.0f}."
            )
        elif frame.empty:
            skipped[str(date)] = "it has no values of the wanted series."
        else:
            sound[date] = frame
    return sound


def _last(history: _History) -> pd.DataFrame:
    return next(reversed(history.values()))


def _combined(histories: list[_History]) -> _History:
    """At each date of any history, join the latest vintage of every one."""
    names = pd.Index([name for history in histories for name in _last(history)])
    if names.has_duplicates:
        raise ValueError(
            f"{listing(names[names.duplicated()])} is in files of different layouts. Read them "
            "one at a time."
        )
    if len(histories) == 1:
        return {date: _joined([frame]) for date, frame in histories[0].items()}
    # Beside exact days, a vintage that is dated by its month is sure to be out only at its end.
    finest = min((date for h in histories for date in h), key=lambda d: d.end_time - d.start_time)
    ends = [{date.asfreq(finest.freq, "end"): h[date] for date in h} for h in histories]
    dates = [sorted(history) for history in ends]
    start = max(own[0] for own in dates)
    return {
        date: _joined([h[d[bisect_right(d, date) - 1]] for h, d in zip(ends, dates, strict=True)])
        for date in sorted({date for own in dates for date in own if date >= start})
    }


def _quarterly(frame: pd.DataFrame) -> list[str]:
    """Return the series that have a value only in every third of a frame's monthly rows."""
    known = np.isfinite(frame.to_numpy())
    if (known[1:] & known[:-1]).any(axis=0).all() or frequency_name(frame.index) != "monthly":
        return []
    places = month_numbers(frame.index) % 3
    used = np.sum([known[places == place].any(axis=0) for place in range(3)], axis=0)
    return list(frame.columns[(used == 1) & (known[3:] & known[:-3]).any(axis=0)])


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join frames. Beside monthly series, quarterly ones go to the last month of each quarter."""
    parts, names = [], [name for frame in frames for name in frame]
    for frame in frames:
        own = _quarterly(frame)
        parts += [frame.drop(columns=own), frame[own].dropna(how="all")] if own else [frame]
    if len(parts) == 1:
        return parts[0]
    kinds = [frequency_name(part.index) for part in parts]
    for k, part in enumerate(parts):
        if kinds[k] == "quarterly" and "monthly" in kinds:
            ends = (last_months(part.index, 3) - 12 * 1970).astype("datetime64[M]")
            parts[k] = part.set_axis(ends.astype(part.index.dtype)).asfreq("MS")
    return _trimmed(join(parts, [listing(part, 3) for part in parts])[names])


def _report(skipped: dict[str, str]) -> str:
    """List what was skipped: the first few with their reason, and the rest by name."""
    labels = list(skipped)
    lines = [f"{label}: {skipped[label].splitlines()[0]}" for label in labels[:_MOST_REASONS]]
    if rest := labels[_MOST_REASONS:]:
        lines.append(f"also {listing(rest, 50)}")
    return f" Skipped ({len(labels)}):\n- " + "\n- ".join(lines) if labels else ""
