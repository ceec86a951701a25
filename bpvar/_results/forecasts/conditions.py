"""A user's scenario, lined up with a forecast's dates and series."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date, moments, period_keys
from bpvar._dates.spacing import is_dated, months_in, to_timestamps
from bpvar._dates.spellings import any_stamp
from bpvar._design.aggregation import WEIGHTS, Aggregate
from bpvar._design.panel import Panel
from bpvar._frames.alignment import check_same_frequency, comparable
from bpvar._frames.cleaning import warn_if_given_levels
from bpvar._frames.coercion import has_names, is_numbered, labelled_as_given, read_table, to_floats
from bpvar._results.forecasts import periods
from bpvar._warnings import DataWarning, warn


class Scenario(NamedTuple):
    """Conditions on single rows, as (steps, series) with NaN for a free value, and on periods."""

    values: np.ndarray
    aggregates: list[Aggregate]

    @property
    def is_empty(self) -> bool:
        return not self.aggregates and bool(np.isnan(self.values).all())


def _steps(labels: pd.Index, index: pd.Index) -> np.ndarray:
    """Each label's place in the forecast; -1 if it is earlier, and `len(index)` if not there."""
    if is_numbered(labels):
        return np.minimum(np.arange(len(labels)), len(index))
    if (own := comparable(labels, index)) is None:
        raise ValueError(
            f"conditions has the label {format_date(labels, 0)}, but the forecast runs from "
            f"{format_date(index, 0)} to {format_date(index, -1)}. Use such labels, or none."
        )
    check_same_frequency(own, index, "conditions")
    keys, wanted = period_keys(own, index), period_keys(index, index)
    found = pd.Index(wanted).get_indexer(keys)
    return np.where((found < 0) & (keys > wanted[0]), len(index), found)


def longer_period(label: Any, like: pd.Index) -> pd.DatetimeIndex | None:
    """The first and last moments of a label that spans several of the rows `like`."""
    if isinstance(label, Integral) and 1500 <= int(label) < 2260:
        label = str(label)
    if isinstance(label, str) and (not (found := any_stamp(label)) or found.doubt == "excel"):
        return None
    if not isinstance(label, str | pd.Period) or not is_dated(like):
        return None
    ends = moments(label, like)
    return ends if np.ptp(period_keys(ends, like)) else None


def _position(data: Panel, name: Hashable) -> int:
    if name not in data.names:
        raise ValueError(f"conditions has the unknown series {name!r}. Choose from {data.names}.")
    return data.names.index(name)


def _on_period(
    data: Panel, index: pd.Index, name: Hashable, ends: pd.DatetimeIndex, value: float
) -> Aggregate:
    """The condition that a quarter or a year has the value that `aggregate` would give it."""
    i, per_row = _position(data, name), periods.months_per_row(data.endog.index)
    months = round((ends[1] - ends[0]).days / 30.4)
    given = f"conditions has {name!r} from {ends[0].date()} to {ends[1].date()}"
    if months not in (3, 12) or per_row not in (1, 3):
        raise ValueError(
            f"{given}, which spans several rows. Only a monthly or quarterly model takes such "
            "periods, and only quarters and years. Give a value for each row."
        )
    keys = period_keys(data.endog.index.append(index), data.endog.index)
    end = period_keys(ends, data.endog.index)[1]
    if end > keys[-1]:
        raise ValueError(
            f"{given}, but the forecast ends at {format_date(index, -1)}. Ask for more steps."
        )
    if (row := int(np.searchsorted(keys, end))) < len(data.endog):
        raise ValueError(
            f"{given}, but the forecast starts at {format_date(index, 0)}. Leave earlier dates "
            "out; `append` fills in a value that the sample lacks."
        )
    weights = periods.Measure(months).weights(per_row, periods.spans(data)[i], name)
    if len(weights) > row + 1:
        raise ValueError(f"{given}, which needs {len(weights)} rows. The sample is too short.")
    return Aggregate(i, row - data.lags, tuple(weights), value)


def _on_rows(table: pd.DataFrame, data: Panel, index: pd.Index) -> Scenario:
    """Conditions by date. For a quarterly series a date stands for its quarter."""
    found = Scenario(np.full((len(index), len(data.names)), np.nan), [])
    for name, column in table.items():
        i, given = _position(data, name), column.notna().to_numpy()
        if i >= data.n_monthly and given.any():
            dates = table.index[given]
            if (
                not is_dated(dates)
                or not (quarters := to_timestamps(dates).to_period("Q")).is_unique
            ):
                raise ValueError(
                    f"{name!r} is quarterly, so conditions must give it by quarter or year, as in "
                    f"{{{name!r}: {{'{index[-1].year}Q4': -0.5}}}}."
                )
            for quarter, value in zip(quarters, column[given], strict=True):
                found.aggregates.append(_on_period(data, index, name, moments(quarter), value))
            continue
        steps = _steps(table.index, index)
        for row in np.flatnonzero(given & (steps < 0))[:1]:
            raise ValueError(
                f"conditions has {name!r} at {format_date(table.index, row)}, but the forecast "
                f"starts at {format_date(index, 0)}. Leave earlier dates out; `append` fills in a "
                "value that the sample lacks."
            )
        for row in np.flatnonzero(given & (steps == len(index)))[:1]:
            raise ValueError(
                f"conditions has {name!r} at {format_date(table.index, row)}, but the forecast "
                f"ends at {format_date(index, -1)} or skips that date. Ask for more steps."
            )
        found.values[steps[given], i] = column[given]
    step = months_in(table.index.freq) if isinstance(table.index, pd.DatetimeIndex) else 0
    if 0 < periods.months_per_row(data.endog.index) < step and np.isfinite(found.values).any():
        warn(
            f"The dates of conditions are {step} months apart, and each fixes only its own row. "
            "To fix whole quarters or years, give periods: conditions.to_period().",
            DataWarning,
        )
    return found


def _check_independent(scenario: Scenario, data: Panel) -> None:
    """Refuse a condition on a period that the data and the other conditions already settle."""
    sample = data.sample
    for i in {each.series for each in scenario.aggregates}:
        own = [each for each in scenario.aggregates if each.series == i]
        own += [each for each in sample.published if each.series == i][-8:]
        free = np.isnan(np.r_[sample.series[i], scenario.values[:, i]])
        matrix = np.zeros((len(own), len(free)))
        for row, each in zip(matrix, own, strict=True):
            end = data.lags + each.row + 1
            row[end - len(each.weights) : end] = each.weights
        if np.linalg.matrix_rank((matrix * free)[:, matrix.any(axis=0)]) < len(own):
            raise ValueError(
                f"conditions fixes a period of {data.names[i]!r} twice: the other conditions and "
                "the data already settle it. Give either the period or its parts."
            )


def scenario_of(conditions: Any, data: Panel, index: pd.Index) -> Scenario:
    """Line up a user's conditions with the forecast's `index`."""
    table = labelled_as_given(conditions, "conditions")
    if not has_names(conditions):
        if table.shape[1] != len(data.names):
            raise ValueError(
                f"conditions must name its series, or have a column for all of {data.names}."
            )
        table = table.set_axis(data.endog.columns, axis=1)
    spans = [longer_period(label, data.endog.index) for label in table.index]
    longer = np.array([span is not None for span in spans], bool)
    found = Scenario(np.full((len(index), len(data.names)), np.nan), [])
    if not longer.all() or table.empty:
        rows = table[~longer] if longer.any() else table
        found = _on_rows(read_table(rows, "conditions", like=index), data, index)
    for name, column in table[longer].items():
        values = to_floats(
            column, f"Column {name!r} of conditions", column.index.astype(str).__getitem__
        )
        for span, value in zip(filter(lambda s: s is not None, spans), values, strict=True):
            if not np.isnan(value):
                found.aggregates.append(_on_period(data, index, name, span, value))
    _check_independent(found, data)
    for i in range(len(data.names)):
        sums = [each.value / sum(each.weights) for each in found.aggregates if each.series == i]
        fitted = data.endog.iloc[:, i] / (WEIGHTS.sum() if i >= data.n_monthly else 1)
        warn_if_given_levels(np.r_[found.values[:, i], sums], fitted, "conditions")
    return found
