"""What a user says of a forecast: how far it goes, its exog and its conditions."""

import datetime
from collections.abc import Hashable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _limits
from bpvar._dates.calendar import format_date, future_index, moments, period_keys
from bpvar._dates.spacing import is_dated
from bpvar._design.panel import Panel
from bpvar._design.sample import WEIGHTS, Aggregate
from bpvar._frames.alignment import align_exog, comparable
from bpvar._frames.cleaning import has_names, is_numbered, labelled_as_given, read_table, to_floats
from bpvar._frames.kinds import GROWTH, UNKNOWN, out_of_range, record_of, recorded, with_declared
from bpvar._results.forecasts import periods


def _extent(data: Panel, steps: Any) -> tuple[pd.Index, int | None]:
    """The dates after the sample up to `steps`; or none, and the row at which it stops short."""
    index = data.endog.index
    if isinstance(steps, Integral):
        return future_index(index, _limits.count("steps", steps, 1, _limits.MAX_STEPS)), None
    if is_dated(index) and isinstance(steps, str | datetime.date | np.datetime64 | pd.Period):
        ends = periods.longer_period(steps, data)
        end = (moments(steps, index) if ends is None else ends)[1]
        if end.year > index[-1].year + _limits.MAX_YEARS:
            raise ValueError(
                f"The end date {steps} is more than {_limits.MAX_YEARS} years after the sample, "
                f"which ends at {format_date(index, -1)}. Correct it, or give a number of steps."
            )
        keys, key = period_keys(index, index), period_keys(pd.DatetimeIndex([end]), index)[0]
        if key <= keys[-1] and key >= keys[periods.first_open_row(data) :].min(initial=key + 1):
            return index[:0], int(np.searchsorted(keys, key, "right"))
        steps = end if periods.year_end(data) != 12 else steps
    return future_index(index, steps), None


def exog_for(data: Panel, exog: Any, index: pd.Index) -> np.ndarray:
    """The exog of new periods, as (periods, columns): needed exactly if the model has some."""
    if data.exog is None:
        if exog is not None:
            raise ValueError("The model was built without exog, so it takes none here.")
        return np.zeros((len(index), 0))
    names = list(data.exog.columns)
    if exog is None:
        raise ValueError(
            f"The model has exog {names}, so pass exog= with their values for each of the "
            f"{len(index)} new period(s)."
        )
    return align_exog(exog, index, names).to_numpy()


class Scenario:
    """Conditions on the rows `future` that follow the `published` data, and on values they lack.

    Attributes
    ----------
    data : Panel
        The data, with the conditions that lie in the sample taken as published.
    stop : int or None
        The row at which a forecast ends within the sample, so that it has no future.
    values : (steps, series)
        The conditions on single future rows, with NaN for a free value.
    aggregates : list
        The conditions on quarters and years that end in the future.
    """

    def __init__(self, data: Panel, steps: Any, conditions: Any, kinds: Any, draws: int) -> None:
        self.data = self.published = data = data.with_kinds(kinds)
        self.future, self.stop = _extent(data, steps)
        axes = {"draws": draws, "steps": len(self.future), "series": len(data.names)}
        _limits.size("This forecast", axes, "Ask for fewer steps.", _limits.MAX_NUMBERS // 2)
        self._rows, self._n = data.endog.index.append(self.future), len(data.endog)
        self._keys = period_keys(self._rows, data.endog.index)
        self._per_row = periods.months_per_row(data.endog.index)
        self._table = np.full((len(self._rows), len(data.names)), np.nan)
        self._table[: self._n] = data.endog
        self.values, self.aggregates = self._table[self._n :], list[Aggregate]()
        if conditions is None:
            return
        table = self._checked_table(conditions)
        spans = [periods.longer_period(label, data) for label in table.index]
        longer = np.array([span is not None for span in spans], bool)
        wanted = self._on_rows(table[~longer]) if not longer.all() or table.empty else []
        for name, column in table[longer].items():
            subject, place = f"Column {name!r} of conditions", column.index.astype(str).__getitem__
            given = zip(np.flatnonzero(longer), to_floats(column, subject, place), strict=True)
            wanted += [(spans[k], name, value) for k, value in given if not np.isnan(value)]
        # A year within the sample builds on its quarters, and a quarter on those before it.
        for ends, name, value in sorted(wanted, key=lambda w: (w[0][1], -w[0][0].value)):
            self._on_period(ends, name, value)
        if not np.array_equal(known := self._table[: self._n], data.endog, equal_nan=True):
            endog = pd.DataFrame(known, data.endog.index, data.endog.columns)
            self.data = replace(data, endog=endog)
        self._check_independent()
        self._refuse_levels(data, record_of(conditions), kinds)

    @property
    def is_empty(self) -> bool:
        """Whether nothing is said of the future."""
        return not self.aggregates and bool(np.isnan(self.values).all())

    def _checked_table(self, conditions: Any) -> pd.DataFrame:
        table, names = labelled_as_given(conditions, "conditions"), self.data.names
        if not has_names(conditions):
            if table.shape[1] != len(names):
                raise ValueError(f"conditions must name its series, or hold all of {names}.")
            table = table.set_axis(self.data.endog.columns, axis=1)
        for name in (name for name in table.columns if name not in names):
            raise ValueError(f"conditions has the unknown series {name!r}. Choose from {names}.")
        count = int(table.notna().to_numpy().sum())
        axes = {"conditions": count, "values": max(self.values.size, count)}
        cure = "Give fewer conditions, or ask for fewer steps."
        _limits.size("A scenario", axes, cure, _limits.MAX_CONDITION_EFFECTS)
        return table

    def _check_row(self, row: int, given: str) -> None:
        if row >= len(self._rows):
            raise ValueError(
                f"{given}, but the forecast ends at {format_date(self._rows, -1)} or skips that "
                "date. Ask for more steps, or correct the date."
            )
        if row < self.data.lags:
            raise ValueError(f"{given}, which is before the sample. Leave that date out.")

    def _fix(self, row: int, i: int, value: float, given: str) -> None:
        self._check_row(row, given)
        if not np.isnan(self._table[row, i]):
            raise ValueError(
                f"{given}, which is published already, or fixed twice. Leave it out; apply takes "
                "revised data."
            )
        self._table[row, i] = value

    def _places(self, labels: pd.Index) -> np.ndarray:
        """Each label's row; -1 if it is earlier than all, and past the last if it is no row."""
        if is_numbered(labels):
            return self._n + np.arange(len(labels))
        if (own := comparable(labels, self._rows, "conditions")) is None:
            raise ValueError(
                f"conditions has the label {format_date(labels, 0)}, but the forecast ends at "
                f"{format_date(self._rows, -1)}. Use such labels, or none."
            )
        keys = period_keys(own, self.data.endog.index)
        found = pd.Index(self._keys).get_indexer(keys)
        return np.where((found < 0) & (keys > self._keys[0]), len(self._rows), found)

    def _on_rows(self, given: pd.DataFrame) -> list[tuple[Any, Hashable, float]]:
        """Take in conditions by date. Return those of quarterly series, which mean quarters."""
        table, quarters = read_table(given, "conditions", like=self._rows), []
        for name, column in table.items():
            i, values = self.data.position(name), column.dropna()
            if (dates := values.index).empty:
                continue
            if i >= self.data.n_monthly:
                own = periods.periods_of(self.data, dates, 3) if is_dated(dates) else None
                if own is None or not own.is_unique:
                    raise ValueError(
                        f"{name!r} is quarterly, so conditions must give it by quarter or year, as "
                        f"in {{{name!r}: {{'{self._rows[-1].year}Q4': -0.5}}}}."
                    )
                quarters += [(moments(q), name, v) for q, v in zip(own, values, strict=True)]
                continue
            self._check_unambiguous(given.index, table.index)
            rows = self._places(table.index)
            for k in np.flatnonzero(column.notna()):
                where = f"conditions has {name!r} at {format_date(table.index, int(k))}"
                self._fix(rows[k], i, column.iloc[k], where)
        return quarters

    def _check_unambiguous(self, labels: pd.Index, dates: pd.Index) -> None:
        """Refuse days that are quarters or years apart: they may stand for those, or for a row."""
        step, first = periods.months_per_row(dates), labels[0]
        if not 0 < self._per_row < step or step not in (3, 12):
            return
        if not isinstance(first, str | pd.Period) or not periods.months_between(moments(first)):
            whole, row = (periods.PERIOD_NAMES.get(k, "period") for k in (step, self._per_row))
            raise ValueError(
                f"The dates of conditions are a {whole} apart, so each may mean a {whole} or only "
                f"its {row}. Say which, with conditions.to_period({whole[0].upper()!r}) or "
                f"conditions.to_period({row[0].upper()!r})."
            )

    def _on_period(self, ends: pd.DatetimeIndex, name: Hashable, value: float) -> None:
        """Take in that a quarter or a year has the value that `aggregate` would give it."""
        data, i, months = self.data, self.data.position(name), periods.months_between(ends)
        given = f"conditions has {name!r} from {ends[0].date()} to {ends[1].date()}"
        if months not in (3, 12) or self._per_row not in (1, 3):
            raise ValueError(
                f"{given}, which spans several rows. Only a monthly or quarterly model takes such "
                "periods, and only quarters and years. Give a value for each row."
            )
        row = int(np.searchsorted(self._keys, period_keys(ends, data.endog.index)[1]))
        if months == self._per_row:
            return self._fix(row, i, value, given)
        self._check_row(row, given)
        # Within the sample, a quarterly series has a value in every third row.
        stride = 3 if i >= data.n_monthly and row < self._n else 1
        weights = periods.Measure(months).weights(stride * self._per_row, data.kinds[i], name)
        rows = row - stride * np.arange(len(weights))
        if rows[-1] < 0:
            raise ValueError(
                f"{given}, which needs {row + 1 - rows[-1]} rows. The sample is too short."
            )
        if (stride == 3) and (ends[1].month - periods.year_end(data)) % 3:
            raise ValueError(f"{given}, but its quarters end in other months.")
        if row >= self._n:
            return self.aggregates.append(Aggregate(i, row - data.lags, tuple(weights), value))
        parts = self._table[rows, i]
        if (free := np.isnan(parts)).sum() > 1:
            raise ValueError(
                f"{given}, which lies within the sample and lacks {free.sum()} of its values. Give "
                "a condition for all but one of those too."
            )
        k = int(free.argmax())
        return self._fix(rows[k], i, (value - np.nansum(weights * parts)) / weights[k], given)

    def _check_independent(self) -> None:
        """Refuse a condition on a period that the data and the other conditions already settle."""
        sample = self.data.sample
        for i in {each.series for each in self.aggregates}:
            own = [each for each in self.aggregates if each.series == i]
            own += [each for each in sample.published if each.series == i][-8:]
            free = np.isnan(np.r_[sample.series[i], self.values[:, i]])
            matrix = np.zeros((len(own), len(free)))
            for row, each in zip(matrix, own, strict=True):
                end = sample.lags + each.row + 1
                row[end - len(each.weights) : end] = each.weights
            if np.linalg.matrix_rank((matrix * free)[:, matrix.any(axis=0)]) < len(own):
                raise ValueError(
                    f"conditions fixes a period of {self.data.names[i]!r} twice: the other "
                    "conditions and the data already settle it. Give the period or its parts."
                )

    def _refuse_levels(self, data: Panel, record: str, kinds: Any) -> None:
        """A stress test may go far beyond the data, if the user vouches for its kind."""
        new = pd.DataFrame(self._table.copy())
        new.iloc[: self._n] = np.where(data.endog.isna(), new.iloc[: self._n], np.nan)
        stated = with_declared(recorded(new, record), data.names, kinds)
        for i, (name, fitted) in enumerate(data.endog.items()):
            scale, kind = WEIGHTS.sum() if i >= data.n_monthly else 1, data.kinds[i]
            sums = [scale * a.value / sum(a.weights) for a in self.aggregates if a.series == i]
            if stated[i] == UNKNOWN and (odd := out_of_range(np.r_[new[i], sums], fitted, kind)):
                raise ValueError(
                    f"In conditions, {odd}. If these are levels, transform them as the fitted data "
                    "were. If such a leap is meant, confirm what the column measures with "
                    f"kinds={{{name!r}: {GROWTH if kind == UNKNOWN else kind!r}}}."
                )
