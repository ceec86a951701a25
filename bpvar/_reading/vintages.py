"""The public function `read_vintages`: the data as they were published at each date."""

import inspect
import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from bpvar._dates.spacing import regular
from bpvar._reading.conversion import issue_warnings, to_frame, without_padding
from bpvar._reading.grid import listing
from bpvar._reading.joining import join
from bpvar._reading.options import Options, local_paths
from bpvar._reading.selection import wanted_names
from bpvar._reading.vintage_files import Vintage, contents, data_files, find_vintages
from bpvar._warnings import DataWarning, warn

_History = dict[pd.Timestamp, pd.DataFrame]
# A series is broken in a vintage if it has under this share of its values in the nearest ones.
_LEAST_SHARE = 0.1
_NEAREST = 11
_MOST_REASONS = 10


def read_vintages(
    path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: str | Iterable[str] | Mapping[str, str] | None = None,
    **options: Any,
) -> dict[pd.Timestamp, pd.DataFrame]:
    """Read the data as they were published at each date, for a backtest in real time.

    These layouts are recognised:

    - a file for each vintage, dated in its name, as FRED-MD's ``2008-12.csv``;
    - a column for each vintage, headed as ALFRED's ``GDPC1_20081223``, as the Philadelphia Fed's
      ``ROUTPUT08Q4`` and ``IPT08M12``, or by a date alone;
    - rows with a real-time period (ALFRED's ``realtime_start_date`` and ``realtime_end_date``),
      or with a column ``vintage``.

    Parameters
    ----------
    path : str, path-like or list of these
        Local files, folders or zip archives. Series of one frequency from different files are
        combined: at each release, each has its latest vintage. The result then starts when all
        have one.
    columns : str, list of str or dict, optional
        The series to keep, in order, named without their vintage. A dict also renames them. A
        series that the file does not name is called after the file.
    **options
        Keywords of `read_series` other than `transform`, such as `na_values` or `max_bytes`.

    Returns
    -------
    dict of Timestamp to DataFrame
        The vintages from the oldest to the newest, each with the same columns, in the published
        units, and with NaN where a value was not yet out. A vintage named by a month is dated by
        its first day, and one named by a quarter by the first day of its middle month.

    Raises
    ------
    ValueError
        If no vintage can be read, or a series in `columns` is in none.

    Warns
    -----
    DataWarning
        Once, with the reasons, if vintages are skipped: those that cannot be read, lack a series
        in `columns`, or have under a tenth of the values that a series has in their neighbours.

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
    paths, wanted = local_paths(path), wanted_names(columns)
    known = inspect.signature(Options).parameters
    if unknown := options.keys() - known:
        raise TypeError(f"read_vintages takes no {listing(unknown)}, only {listing(known)}.")
    checked, names = Options(**options), [*(wanted or ())]

    histories: dict[tuple[str, ...], _History] = {}
    skipped: dict[str, str] = {}
    assumptions: list[str] = []
    for key, date, grid, series in _vintages(paths, checked, names, skipped):
        label = f"{date:%Y-%m-%d} in {grid.source}"
        try:
            frame = to_frame(grid, series, series, checked) if series else pd.DataFrame()
        except ValueError as error:
            skipped[label] = str(error)
            continue
        assumptions += grid.warnings
        grid.warnings.clear()
        frame = _trimmed(frame)
        if not histories.setdefault(key, {}).setdefault(date, frame).equals(frame):
            skipped[label] = "another vintage has the same date and was read first."

    found = {name for history in histories.values() for frame in history.values() for name in frame}
    if (absent := [name for name in names if name not in found]) and (found or not skipped):
        raise ValueError(
            f"columns= names {listing(absent)}, which no vintage has. Leave columns= out to see "
            f"the names.{_report(skipped)}"
        )
    whole = [_without_broken(history, bool(names), skipped) for history in histories.values()]
    if not any(whole):
        reason = next((f"{k}: {v}" for k, v in skipped.items()), "There is no data file.")
        raise ValueError(f"No vintage could be read from {listing(map(str, paths), 3)}. {reason}")
    if lost := [name for name in names if not any(name in _last(h) for h in whole if h)]:
        raise ValueError(f"No vintage has usable values of {listing(lost)}.{_report(skipped)}")
    vintages = _combined([history for history in whole if history])
    issue_warnings(assumptions, "read_vintages")
    if skipped:
        warn(f"{len(vintages)} vintages were read.{_report(skipped)}", DataWarning)
    if wanted:
        return {date: frame[names].rename(columns=wanted) for date, frame in vintages.items()}
    return vintages


def _vintages(
    paths: list[Path], options: Options, names: list[str], skipped: dict[str, str]
) -> Iterator[Vintage]:
    """Yield the vintages of one file after another, and record the files that cannot be read."""
    for file in (file for path in paths for file in data_files(path)):
        try:
            for member, data in contents(file, options.max_bytes):
                try:
                    yield from find_vintages(member, data, options, names)
                except ValueError as error:
                    skipped[member.name] = str(error)
        except ValueError as error:
            skipped[file.name] = str(error)


def _trimmed(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows at both ends, and set the frequency if the dates have one."""
    if (first := frame.first_valid_index()) is None:
        return frame.iloc[:0]
    frame = without_padding(frame.loc[first:])
    with suppress(ValueError):  # a model reports skipped periods, with the remedy
        frame = frame.set_axis(regular(frame.index, "the vintage"))
    return frame


def _without_broken(history: _History, required: bool, skipped: dict[str, str]) -> _History:
    """Return the sound vintages in order, each with every series of the history."""
    dates = sorted(history)
    counts = pd.DataFrame([history[date].count() for date in dates], dates).fillna(0)
    if counts.shape[1] == 1 and counts.median().item() < _LEAST_SHARE * counts.iloc[0].item():
        raise ValueError(
            f"Most vintages of {counts.columns[0]!r} have only a few values, as in a file of new "
            "and revised observations. Download all observations of each vintage."
        )
    usual = counts.rolling(_NEAREST, center=True, min_periods=1).median()
    broken = (counts < _LEAST_SHARE * usual) | (counts.eq(0) & required)
    sound = {}
    for date, faults in zip(dates, broken.to_numpy(), strict=True):
        if faults.any():
            name = counts.columns[faults.argmax()]
            skipped[f"{date:%Y-%m-%d}, {name}"] = (
                f"it has {counts.at[date, name]:.0f} values, where the nearest vintages have "
                f"about {usual.at[date, name]:.0f}."
            )
        elif history[date].empty:
            skipped[f"{date:%Y-%m-%d}"] = "it has no values of the wanted series."
        else:
            sound[date] = history[date].reindex(columns=counts.columns)
    return sound


def _last(history: _History) -> pd.DataFrame:
    return next(reversed(history.values()))


def _combined(histories: list[_History]) -> _History:
    """At each date of any history, join the latest vintage of every one."""
    if len(histories) == 1:
        return histories[0]
    names = pd.Index([name for history in histories for name in _last(history)])
    if names.has_duplicates:
        raise ValueError(
            f"{listing(names[names.duplicated()])} is in files of different layouts. Read them "
            "one at a time."
        )
    dates = [list(history) for history in histories]
    sources = [listing(_last(history), 3) for history in histories]
    start = max(own[0] for own in dates)
    combined = {}
    for date in sorted({date for own in dates for date in own if date >= start}):
        latest = [
            h[own[bisect_right(own, date) - 1]] for h, own in zip(histories, dates, strict=True)
        ]
        combined[date] = _trimmed(join(latest, sources))
    return combined


def _report(skipped: dict[str, str]) -> str:
    """List what was skipped: the first few with their reason, and the rest by name."""
    labels = list(skipped)
    lines = [f"{label}: {skipped[label].splitlines()[0]}" for label in labels[:_MOST_REASONS]]
    if rest := labels[_MOST_REASONS:]:
        lines.append(f"also {listing(rest, 50)}")
    return f" Skipped ({len(labels)}):\n- " + "\n- ".join(lines) if labels else ""
