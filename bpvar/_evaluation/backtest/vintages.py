"""A backtest in real time: one fit to each vintage of the data, as it was published."""

import datetime
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bpvar._dates.calendar import following, format_date, moments, period_keys
from bpvar._dates.chronology import months_covered
from bpvar._dates.spacing import is_dated, months_in, step_of
from bpvar._evaluation.backtest import arguments
from bpvar._evaluation.backtest.plan import Contender, Plan, Request, contenders
from bpvar._evaluation.backtest.tasks import Task, describe
from bpvar._frames.cleaning import as_frame, warn_if_levels
from bpvar._silence import silence

LOOK_BACK = 12  # the periods before a vintage's last whose probabilities of recession are kept


def are_vintages(data: Any) -> bool:
    """Whether this maps dates to data, rather than the names of columns to their values."""
    if not isinstance(data, Mapping) or not data:
        return False
    dated = all(isinstance(key, datetime.date | pd.Period | np.datetime64) for key in data)
    return dated or any(isinstance(value, pd.DataFrame) for value in data.values())


def _day(date: Any, what: str) -> pd.Timestamp:
    if not isinstance(date, str | datetime.date | pd.Period | np.datetime64):
        raise TypeError(f'{what} must be a date of publication, such as "2008-12", not {date!r}.')
    return moments(date)[0].tz_localize(None)


def by_date(vintages: Mapping[Any, Any]) -> dict[pd.Timestamp, Any]:
    """The vintages under the first moment of their dates, oldest first."""
    found = {}
    for key, data in vintages.items():
        if (date := _day(key, "The key of a vintage")) in found:
            raise ValueError(f"Two vintages are dated {date.date()}. Drop one.")
        found[date] = data
    return dict(sorted(found.items()))


def _as_of(date: pd.Timestamp, quarterly: Any) -> Any:
    """The last vintage of the quarterly series that had come out by `date`."""
    if not are_vintages(quarterly):
        raise TypeError(
            "With vintages of endog, endog_quarterly must be vintages too: today's figures would "
            "tell the model of quarters that had not been published."
        )
    published = [data for day, data in by_date(quarterly).items() if day <= date]
    if not published:
        raise ValueError("endog_quarterly has no vintage of that date or earlier.")
    return published[-1]


def _prepared(date: pd.Timestamp, data: Any, request: Request) -> pd.DataFrame:
    """A vintage, transformed and cut to the rows from its first lags to its last value."""
    with silence():
        frame = request.trimmed(as_frame(request.transform(data), "the vintage"))
    if not is_dated(frame.index):
        raise ValueError("The vintage's rows have no dates.")
    frame = frame.loc[: frame.last_valid_index()]
    if months_covered(frame.index)[0][-1] > 12 * date.year + date.month - 1:
        raise ValueError(f"It has values for {format_date(frame.index, -1)}, after its own date.")
    return frame


def _latest(frames: dict[pd.Timestamp, pd.DataFrame]) -> pd.DataFrame:
    """The vintage of the outcomes: the last that has the usual series and is not cut short."""
    half = np.median([len(frame) for frame in frames.values()]) / 2
    kinds = {
        date: (frozenset(frame.columns), months_in(step_of(frame.index)))
        for date, frame in frames.items()
        if len(frame) >= half
    }
    usual = Counter(kinds.values()).most_common(1)[0][0]
    whole = [date for date, kind in kinds.items() if kind == usual]
    return frames[max(whole, key=lambda date: (months_covered(frames[date].index)[1][-1], date))]


def _rows_of(frame: pd.DataFrame, latest: pd.DataFrame) -> int:
    """How many rows of the `latest` vintage run through the last of `frame`."""
    if set(frame.columns) != set(latest.columns):
        raise ValueError(f"It has the series {list(frame)}, and the latest has {list(latest)}.")
    if months_in(step_of(frame.index)) != months_in(step_of(latest.index)):
        raise ValueError("Its frequency is not that of the latest vintage.")
    keys, last = (period_keys(data.index, latest.index) for data in (latest, frame))
    if last[-1] not in keys:
        raise ValueError(f"It ends at {format_date(frame.index, -1)}, outside the latest vintage.")
    return int(np.searchsorted(keys, last[-1])) + 1


def _entered(
    date: pd.Timestamp, frame: pd.DataFrame, request: Request, horizons: tuple[int, ...]
) -> tuple[list[Contender], pd.DataFrame]:
    """The models and baselines on the data of that date, and their exog."""
    request, exog = request.with_quarterly(partial(_as_of, date)), request.regressors(frame, frame)
    return list(contenders(request, frame, exog, horizons, len(frame))), exog


def _tasks(
    date: pd.Timestamp,
    vintage: pd.DataFrame,
    later: pd.DataFrame,
    request: Request,
    horizons: tuple[int, ...],
    shift: int,
) -> list[Task]:
    """The fits to one vintage. The `later` rows are the outcomes."""
    stop, frame = len(vintage), vintage[list(later.columns)]
    if len(later):
        frame = pd.concat([frame, later.set_axis(following(vintage.index, len(later)))])
    entered, exog = _entered(date, frame := as_frame(frame), request, horizons)
    origin, tasks = range(stop, stop + 1), []
    for contender in entered:
        contender.check_length(stop, request.window, "are in it")
        tasks.append(
            contender.task(
                frame,
                exog,
                origin,
                first=stop - (request.window or stop),
                calls=origin,
                horizons=horizons,
                seed=request.seed,
                look_back=LOOK_BACK,
                shift=shift,
                vintage=date,
            )
        )
    return tasks


def _none_usable(skipped: dict[pd.Timestamp, str]) -> ValueError:
    date, error = max(skipped.items())
    return ValueError(f"No vintage can be used. That of {date.date()} raised {error}")


def vintage_plan(vintages: Mapping[Any, Any], request: Request) -> Plan:
    """A fit to each vintage from `start` on that is the first to reach its last period."""
    dated, start = by_date(vintages), _day(request.start, "With vintages, start")
    if start > max(dated):
        raise ValueError(f"start ({request.start}) is after the last vintage, {max(dated).date()}.")
    frames, rows, skipped = {}, {}, {}
    for date in (date for date in dated if date >= start):
        try:
            frames[date] = _prepared(date, dated[date], request)
        except Exception as error:  # the user's transform may raise anything
            skipped[date] = describe(error)
    if not frames:
        raise _none_usable(skipped)
    latest = _latest(frames)
    for date, frame in frames.items():
        try:
            rows[date] = _rows_of(frame, latest)
        except ValueError as error:
            skipped[date] = describe(error)

    horizons = arguments.checked_horizons(request.horizons, len(latest) - min(rows.values()) + 1)
    entered = _entered(max(frames), latest, request, horizons)[0]
    warn_if_levels(latest)
    tasks: list[Task] = []
    reached: list[int] = []
    for date, stop in rows.items():
        if stop < max(reached, default=0):
            end = format_date(latest.index, stop - 1)
            skipped[date] = describe(ValueError(f"It ends at {end}, before an earlier vintage."))
        elif stop not in reached:
            frame, later = frames[date], latest.iloc[stop : stop + horizons[-1]]
            try:
                tasks += _tasks(date, frame, later, request, horizons, stop - len(frame))
                reached.append(stop)
            except ValueError as error:
                skipped[date] = describe(error)
    if not tasks:
        raise _none_usable(skipped)
    return Plan(entered, tasks, latest, min(reached) - 1, dict(sorted(skipped.items())))
