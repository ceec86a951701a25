"""What was known at each origin of a backtest, from one frame or from vintages."""

import datetime
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks, _limits
from bpvar._dates.calendar import format_date, locate, moments, period_keys
from bpvar._dates.chronology import months_covered
from bpvar._dates.spacing import is_dated, months_in, step_of, to_timestamps
from bpvar._frames.alignment import with_quarterly
from bpvar._frames.cleaning import as_frame
from bpvar._frames.kinds import stated_kinds
from bpvar._progress import silence

OPEN_PERIODS = 12  # before the last one: only these can be late, or be revised between two fits

Transform = Callable[[Any], Any]


class Origin(NamedTuple):
    """A date at which forecasts are made. It knows the first `rows` rows, but for late values."""

    rows: int
    source: np.ndarray  # on the rows and columns of the outcomes
    delays: np.ndarray  # by column
    vintage: pd.Timestamp | None = None

    @property
    def settled(self) -> int:
        """The number of rows that later origins leave as they are."""
        return self.rows - (OPEN_PERIODS + 1 if self.vintage else int(self.delays.max()))

    def known(self) -> np.ndarray:
        """The rows, with NaN for what had not been published."""
        published = np.arange(self.rows)[:, None] < self.rows - self.delays
        return np.where(published, self.source[: self.rows], np.nan)


@dataclass(frozen=True)
class History:
    """The origins of a backtest, and the outcomes. A quarter stands in its last month."""

    outcomes: pd.DataFrame
    kinds: dict[Hashable, str]  # as `bpvar.growth` recorded them
    quarterly: list[list[Hashable]]  # the last columns, by the table that they came from
    origins: list[Origin]
    first: int  # the first row that is scored
    delays: pd.Series | None = None
    skipped: dict[pd.Timestamp, str] = field(default_factory=dict)  # vintages, and why

    @property
    def n_monthly(self) -> int:
        """The number of series that are observed at the frequency of the rows."""
        return self.outcomes.shape[1] - sum(map(len, self.quarterly))


class _Tables(NamedTuple):
    """Monthly and quarterly tables on the same rows, with the fields of a `History`."""

    frame: pd.DataFrame
    kinds: dict[Hashable, str]
    quarterly: list[list[Hashable]]


def describe(error: Exception) -> str:
    """An error as the results' `fits` give it."""
    return f"{type(error).__name__}: {error}"


def by_quarter(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a monthly table that have a value, labelled by the quarters that end in them."""
    table = table.dropna(how="all")
    months = to_timestamps(table.index)
    year_end = ("DEC", "JAN", "FEB")[months[0].month % 3 if len(months) else 0]
    return table.set_axis(months.to_period(f"Q-{year_end}"))


def _joined(monthly: Any, quarterly: Sequence[Any]) -> _Tables:
    """The tables side by side, from the first monthly value to the last."""
    frame = as_frame(monthly)
    kinds, names = list(stated_kinds(frame)), []
    rows = frame.loc[frame.first_valid_index() : frame.last_valid_index()].index
    for table in quarterly:
        before, frame = frame.shape[1], with_quarterly(frame, table)
        kinds += stated_kinds(as_frame(table, "endog_quarterly"))
        names.append(list(frame.columns[before:]))
    frame = frame.reindex(rows)
    frame.attrs = {}
    return _Tables(frame, dict(zip(frame.columns, kinds, strict=True)), names)


def _checked_delays(delays: Any, frame: pd.DataFrame, n_monthly: int) -> pd.Series:
    """The user's delays, and for other columns the shortest that explains their last value."""
    if not isinstance(delays, Mapping | pd.Series | None):
        delays = dict.fromkeys(frame.columns, _checks.integer("delays", delays, 0))
    given, found = {} if delays is None else dict(delays), []
    for name in (name for name in given if name not in list(frame)):
        raise ValueError(f"delays has {name!r}, which is no column. Choose from {list(frame)}.")
    for j, (name, column) in enumerate(frame.items()):
        empty = int(column.notna().to_numpy()[::-1].argmax())
        # A quarter is never out on its last day, and its figure stays the last for three months.
        edge = empty if j < n_monthly else max(empty - 2, 1)
        if name not in given and edge > OPEN_PERIODS:
            raise ValueError(
                f"{name!r} ends {empty} periods before the data do, which is too long for a "
                f"publication delay. Cut the data there, or say what it is: delays={{{name!r}: 1}}."
            )
        delay = given.get(name, edge)
        found.append(_limits.count(f"The delay of {name!r}", delay, 0, OPEN_PERIODS))
    return pd.Series(found, frame.columns, name="delay")


def frame_history(
    endog: Any, quarterly: Sequence[Any], transform: Transform, start: Any, delays: Any
) -> History:
    """Today's data, which are already transformed, cut at each origin by the columns' delays."""
    if any(map(are_vintages, quarterly)):
        raise TypeError("endog_quarterly holds vintages, so endog must be vintages too.")
    tables, whole = _joined(endog, [transform(q) for q in quarterly]), as_frame(endog).index
    frame = tables.frame
    first = max(locate(whole, start) - whole.get_loc(frame.index[0]), 0)
    delays = _checked_delays(delays, frame, frame.shape[1] - sum(map(len, tables.quarterly)))
    values, late = frame.to_numpy(), delays.to_numpy()
    origins = [Origin(rows, values, late) for rows in range(first, len(frame) + 1)]
    return History(*tables, origins, first, delays)


def are_vintages(data: Any) -> bool:
    """Whether this maps dates to data, rather than the names of columns to their values."""
    if not isinstance(data, Mapping) or not data:
        return False
    dated = all(isinstance(key, datetime.date | pd.Period | np.datetime64) for key in data)
    return dated or any(isinstance(value, pd.DataFrame) for value in data.values())


def _days(date: Any, what: str) -> pd.DatetimeIndex:
    """The first and the last day that a date stands for."""
    if not isinstance(date, str | datetime.date | pd.Period | np.datetime64):
        raise TypeError(f'{what} must be a date of publication, such as "2008-12", not {date!r}.')
    return moments(date).tz_localize(None).normalize()


def _by_date(vintages: Any) -> dict[pd.Timestamp, Any]:
    """The vintages, oldest first, under the day by which each was surely out."""
    if not are_vintages(vintages):
        raise TypeError(
            "With vintages of endog, endog_quarterly must be vintages too: today's figures would "
            "tell the model of quarters that had not been published."
        )
    found = {}
    for key, data in vintages.items():
        labels = key, getattr(data, "attrs", {}).get("vintage", key)
        if (date := max(_days(label, "The key of a vintage")[1] for label in labels)) in found:
            raise ValueError(f"Two vintages are dated {date.date()}. Drop one.")
        found[date] = data
    return dict(sorted(found.items()))


def _prepared(
    date: pd.Timestamp, data: Any, quarterly: list[dict[pd.Timestamp, Any]], transform: Transform
) -> _Tables:
    """A vintage, with the last quarterly ones that had come out by its date, transformed."""
    tables = []
    if mixed := list(getattr(data, "attrs", {}).get("quarterly", ())):
        data, tables = data.drop(columns=mixed), [by_quarter(data[mixed])]
    for vintages in quarterly:
        if not (days := [day for day in vintages if day <= date]):
            raise ValueError("endog_quarterly has no vintage of that date or earlier.")
        tables.append(vintages[days[-1]])
    found = _joined(transform(data), [transform(table) for table in tables])
    if not is_dated(index := found.frame.index):
        raise ValueError("The vintage's rows have no dates.")
    for name in found.frame.columns[found.frame.isna().all()][:1]:
        raise ValueError(f"It has no values of {name!r}.")
    if months_covered(index)[0][-1] > 12 * date.year + date.month - 1:
        raise ValueError(f"It has values for {format_date(index, -1)}, after its own date.")
    return found


def _latest(frames: dict[pd.Timestamp, pd.DataFrame]) -> pd.Timestamp:
    """The last vintage that has the usual series and frequency, and is not cut short."""
    half = np.median([len(frame) for frame in frames.values()]) / 2
    layouts = {
        date: (frozenset(frame.columns), months_in(step_of(frame.index)))
        for date, frame in frames.items()
        if len(frame) >= half
    }
    usual = Counter(layouts.values()).most_common(1)[0][0]
    whole = [date for date, layout in layouts.items() if layout == usual]
    return max(whole, key=lambda date: (months_covered(frames[date].index)[1][-1], date))


def _aligned(date: pd.Timestamp, frame: pd.DataFrame, latest: pd.DataFrame) -> Origin:
    """A vintage on the rows and columns of the `latest`."""
    if set(frame.columns) != set(latest.columns):
        raise ValueError(f"It has the series {list(frame)}, and the latest has {list(latest)}.")
    if months_in(step_of(frame.index)) != months_in(step_of(latest.index)):
        raise ValueError("Its frequency is not that of the latest vintage.")
    keys, own = (period_keys(data.index, latest.index) for data in (latest, frame))
    if own[-1] not in keys:
        raise ValueError(f"It ends at {format_date(frame.index, -1)}, outside the latest vintage.")
    values = frame.set_axis(own).reindex(index=keys[keys <= own[-1]], columns=latest.columns)
    return Origin(len(values), values.to_numpy(), np.zeros(values.shape[1], int), date)


def _usable(
    vintages: Mapping[pd.Timestamp, Any], use: Callable[..., Any], skipped: dict[pd.Timestamp, str]
) -> Iterator[tuple[pd.Timestamp, Any]]:
    """Yield `use(date, vintage)` under each date, and note in `skipped` where it raises."""
    for date, vintage in vintages.items():
        try:
            with silence():
                found = use(date, vintage)
        except Exception as error:  # the user's transform may raise anything
            skipped[date] = describe(error)
        else:
            yield date, found


def vintage_history(
    vintages: Any, quarterly: Sequence[Any], transform: Transform, start: Any, release: str
) -> History:
    """An origin for each vintage from `start` on that is the first to reach its last period."""
    dated, others = _by_date(vintages), [_by_date(each) for each in quarterly]
    if (since := _days(start, "With vintages, start")[0]) > max(dated):
        raise ValueError(f"start ({start}) is after the last vintage, {max(dated).date()}.")
    dated = {date: data for date, data in dated.items() if date >= since}
    skipped: dict[pd.Timestamp, str] = {}
    tables = dict(
        _usable(dated, lambda date, data: _prepared(date, data, others, transform), skipped)
    )
    if not tables:
        date, error = max(skipped.items())
        raise ValueError(f"No vintage can be used. That of {date.date()} raised {error}")
    frames = {date: each.frame for date, each in tables.items()}
    latest, kinds, names = tables[_latest(frames)]

    origins: list[Origin] = []
    earliest = np.full(latest.shape, np.nan)
    for date, origin in _usable(frames, lambda date, data: _aligned(date, data, latest), skipped):
        reached = origins[-1].rows if origins else 0
        if origin.rows < reached:
            end = format_date(latest.index, origin.rows - 1)
            skipped[date] = describe(ValueError(f"It ends at {end}, before an earlier vintage."))
            continue
        np.copyto(earliest[: origin.rows], origin.source, where=np.isnan(earliest[: origin.rows]))
        if origin.rows > reached:
            origins.append(origin)
    if release == "first":
        latest = pd.DataFrame(earliest, latest.index, latest.columns)
    first = origins[0].rows - 1
    return History(latest, kinds, names, origins, first, None, dict(sorted(skipped.items())))
