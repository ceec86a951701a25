"""The figures that news explains: values and probabilities of recession, at a user's dates."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._analyses.prediction.tracking import Expectations
from bpvar._dates.calendar import following, format_date, future_index, locate
from bpvar._dates.spacing import is_dated
from bpvar._design.panel import Panel
from bpvar._results.display.plotting import chosen
from bpvar._results.fit import Fit
from bpvar._results.forecasts import periods

_MOST_DATES, _MOST_STEPS = 24, 240


class Target(NamedTuple):
    """A weighted sum of a series' rows up to `row`; without weights, its chance of recession."""

    name: Hashable
    date: str
    series: int
    row: int  # counted from the first of the lags
    weights: np.ndarray | None
    label: str  # of an axis
    report: Callable[[float], float] = float  # turns the sum into the units asked for

    def of(self, expected: Expectations) -> float:
        """Its expected value."""
        if self.weights is None:
            return float(expected.recession[self.row - len(expected.values), self.series])
        window = expected.values[self.row + 1 - len(self.weights) : self.row + 1, self.series]
        return float(self.report(window @ self.weights))


def _row_and_months(data: Panel, date: Any) -> tuple[int, int]:
    """The last row of a date, and the months that it spans if it is a quarter or year of rows."""
    index, per_row = data.endog.index, periods.months_per_row(data.endog.index)
    if is_dated(index) and isinstance(date, int | np.integer):
        raise TypeError(f'impact_date must be a date, such as "{index[-1].year}", not {date!r}.')
    try:
        index = index.append(future_index(index, str(date) if isinstance(date, int) else date))
    except ValueError as error:
        if "is not after the sample" not in str(error):
            raise
    row, ends = locate(index, date, "right"), periods.longer_period(date, data)
    months = 0 if ends is None else round((ends[1] - ends[0]).days / 30.4)
    if ends is not None and (months not in (3, 12) or per_row not in (1, 3)):
        raise ValueError(
            f"impact_date {date} spans several rows, and is no quarter or year of months."
        )
    return row, months


def _value(data: Panel, i: int, row: int, months: int, annualize: bool) -> Target:
    """Series i in a row, or over the `months` up to it."""
    index, name = data.endog.index, data.names[i]
    future = following(index, max(row + 3 - len(index), 1))
    if not months and i < data.n_monthly:
        date = format_date(index.append(future), row)
        return Target(name, date, i, row, np.ones(1), periods.row_labels(data)[i])
    measure, kind = periods.Measure(months or 3, annualize=annualize), data.kinds[i]
    last = periods.whole_periods(data, future, measure.months)
    last = last[last >= row]
    weights = measure.weights(periods.months_per_row(index), kind, name)
    if len(weights) > last.iloc[0] + 1:
        raise ValueError(f"{last.index[0]} needs {len(weights)} rows. The sample is too short.")
    date, row, report = str(last.index[0]), int(last.iloc[0]), partial(measure.reported, kind=kind)
    return Target(name, date, i, row, weights, measure.label(kind), report)


def _recessions(fit: Fit, series: list[int], row: int) -> list[Target]:
    index, groups = fit.panel.endog.index, fit.recession_groups
    date = format_date(index.append(following(index, max(row + 1 - len(index), 1))), row)
    named = {f"recession in {fit.names[i]}": i for i, *_ in groups if i in series}
    if len(groups) == 1:
        named = {"recession": groups[0][0]}
    return [Target(name, date, i, row, None, "Probability") for name, i in named.items()]


def targets_of(fit: Fit, dates: Any, variables: Any, annualize: bool) -> list[Target]:
    """What the user asked to have explained. Recession is in the last row of a longer period."""
    data, last = fit.panel, len(fit.panel.endog) - 1
    series, found = list(chosen(data.names, variables)), []
    if dates is None:
        found += _recessions(fit, series, last)
        for i in series:
            published = last - int(data.endog.iloc[::-1, i].notna().to_numpy().argmax())
            row = last if i < data.n_monthly else max(published, last - 12)
            found.append(_value(data, i, row + 1, 0, annualize))
        return found
    dates = dates if pd.api.types.is_list_like(dates) else [dates]
    _limits.count("The number of impact dates", len(dates), 1, _MOST_DATES)
    for date in dates:
        row, months = _row_and_months(data, date)
        if not last - 12 <= row <= last + _MOST_STEPS:
            raise ValueError(
                f"impact_date {date} must lie from 12 periods before the end of the sample, "
                f"{format_date(data.endog.index, -1)}, to {_MOST_STEPS} after it."
            )
        found += _recessions(fit, series, row) if row >= last else []
        found += [_value(data, i, row, months, annualize) for i in series]
    return list({(each.name, each.date): each for each in found}.values())
