"""Quarters and years as weighted sums of a model's rows."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.spacing import is_dated, months_in, step_of, to_timestamps
from bpvar._design.aggregation import growth_weights
from bpvar._design.panel import Panel

PERIOD_NAMES = {1: "month", 3: "quarter", 12: "year"}
_MONTHS = dict.fromkeys(("Q", "QE", "QS"), 3) | dict.fromkeys(("Y", "YE", "YS", "A"), 12)
_RAGGED_MONTHS = 12  # a series that ended earlier has been discontinued, and is not just late
LEVEL = 0
_LONGEST = 12
_PERSISTENT = 0.85  # a rank correlation with the period before that growth seldom reaches


def _correlation(ranks: pd.Series, lag: int) -> float:
    centred = (ranks - ranks.mean()).fillna(0.0).to_numpy()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred or 1.0))


def growth_span(column: pd.Series) -> int:
    """The periods over which a column measures growth, or `LEVEL`.

    Growth over p periods takes in each shock once and drops it p periods later, so its changes
    have a correlation near -0.5 at that lag. A level's changes have none.
    """
    count, persistence = column.count(), _correlation(column.rank(), 1)
    if count < 2 * _LONGEST or persistence < 0.2:
        return 1
    changes = column.diff().rank()
    echoes = {lag: _correlation(changes, lag) for lag in range(2, _LONGEST + 1)}
    span = min(echoes, key=echoes.__getitem__)
    if echoes[span] < -0.2 - 2 / count**0.5:
        return span
    return LEVEL if persistence > _PERSISTENT else 1


def months_per_row(index: pd.Index) -> int:
    """The months between rows; 0 if they have no dates or are not whole months apart."""
    return months_in(step_of(index)) if is_dated(index) else 0


def months_of_freq(freq: Any) -> int:
    """The months in a period of the user's `freq`."""
    if not isinstance(freq, str) or freq.upper() not in _MONTHS:
        raise ValueError(f"freq must be 'Q' for quarters or 'Y' for years, not {freq!r}.")
    return _MONTHS[freq.upper()]


def spans(data: Panel, kinds: Any = None) -> list[int]:
    """For each series, the rows over which it measures growth, or `LEVEL`."""
    found = [growth_span(data.endog.iloc[:, i]) for i in range(data.n_monthly)]
    found += [1] * data.n_quarterly
    if not isinstance(kinds, Mapping | None):
        raise TypeError(f"kinds must be a dict such as {{{data.names[0]!r}: 'level'}}.")
    for name, kind in (kinds or {}).items():
        span = {"level": LEVEL, "growth": 1}.get(kind) if isinstance(kind, str) else kind
        if not isinstance(span, Integral) or not (kind == "level" or 1 <= int(span) <= 12):
            raise ValueError(
                f"kinds has {kind!r} for {name!r}. Give 'level', 'growth', or the number of "
                "periods, up to 12, over which the column measures growth."
            )
        found[data.position(name)] = int(span)
    return found


def row_labels(data: Panel) -> list[str]:
    """What each series' values are, for an axis."""
    period = PERIOD_NAMES.get(months_per_row(data.endog.index), "period")
    words = {LEVEL: "Level", 1: f"Growth per {period}"}
    return [words.get(span, f"Growth over {span} {period}s") for span in spans(data)]


class Measure(NamedTuple):
    """What is asked of quarters or years."""

    months: int
    yoy: bool = False
    annualize: bool = False

    def weights(self, per_row: int, span: int, name: Any) -> np.ndarray:
        """A period's value as weights on the rows up to its last. They are symmetric."""
        if span == LEVEL:
            return np.full(self.months // per_row, per_row / self.months)
        length, apart = (3, 12) if self.yoy else (self.months, self.months)
        if apart // per_row % span:
            raise ValueError(
                f"{name!r} looks like growth over {span} periods, which does not add up to growth "
                f"over a {PERIOD_NAMES[apart]}. Fit growth over one period, or average the paths "
                "of forecast.to_levels(levels). If it is no such growth, say so in "
                f"aggregate(kinds={{{name!r}: 'growth'}})."
            )
        weights = growth_weights(length // per_row, apart // per_row, span)
        return weights * (12 / apart if self.annualize else 1)

    def label(self, span: int) -> str:
        """What the values are, for an axis."""
        if span == LEVEL:
            return f"Average over the {PERIOD_NAMES[self.months]}"
        if self.yoy:
            return "Growth over four quarters"
        if self.months == 12:
            return "Growth of the year's average"
        return "Growth at an annual rate" if self.annualize else "Growth per quarter"


def whole_periods(data: Panel, future: pd.Index, months: int) -> pd.Series:
    """The last row of each quarter or year that ends in the sample or the `future`.

    Rows count from the first of the lags. The years of fiscal quarters are fiscal years.
    """
    dates, per_row = data.endog.index.append(future), months_per_row(data.endog.index)
    if per_row not in (1, 3):
        raise ValueError(
            "Quarters and years need a model of monthly or quarterly data with dates. For other "
            "rows, average forecast.paths."
        )
    if not isinstance(dates, pd.PeriodIndex):
        dates = to_timestamps(dates).to_period("M" if per_row == 1 else "Q")
    freq = ("Q" if months == 3 else "Y") + dates.freqstr[1:]
    periods = dates.asfreq(freq)
    last = np.flatnonzero(periods != (dates + 1).asfreq(freq))
    return pd.Series(last, periods[last])


def first_open_row(data: Panel) -> int:
    """The first row of the ragged edge, counted from the first of the lags."""
    late = data.endog.notna().to_numpy()[::-1].argmax(axis=0)
    recent = late * months_per_row(data.endog.index) <= _RAGGED_MONTHS
    return len(data.endog) - int(late[recent].max(initial=0))


def combined(values: np.ndarray, weights: list[np.ndarray], last: np.ndarray) -> np.ndarray:
    """From values over (..., rows, series), the periods that end in the rows `last`.

    A period that reaches before the first row is NaN.
    """
    found = np.empty((*values.shape[:-2], len(last), len(weights)))
    for i, own in enumerate(weights):
        found[..., i] = sum(w * values[..., (last - k).clip(0), i] for k, w in enumerate(own))
        found[..., last < len(own) - 1, i] = np.nan
    return found
