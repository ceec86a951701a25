"""A forecast by quarter or by year, published months included."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction.linear import values_by_draw
from bpvar._dates.calendar import format_date
from bpvar._design.panel import Panel
from bpvar._docstrings import documented
from bpvar._draws.draws import Draws
from bpvar._results.forecasts import periods
from bpvar._results.forecasts.bands import Bands, Fan, History, PathBands, summary_table
from bpvar._results.forecasts.periods import Measure


@documented()
class AggregateForecast(Fan):
    """A forecast by quarter or by year, from `Forecast.aggregate`.

    Attributes
    ----------
    index : PeriodIndex
        The quarters or years, from the first that is not yet complete.
    names : list
        The series.
    measures : dict
        For each series, what its values are, such as "Growth per quarter".
    """

    def __init__(self, bands: PathBands, history: History, mean: Callable[[], np.ndarray]) -> None:
        super().__init__(bands)
        self.measures = dict(zip(self.names, history.labels, strict=True))
        self._history, self._mean = history, mean

    def _past(self) -> History:
        return self._history

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, as periods x series."""
        return self._bands.frame(self._mean())

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, the median and an interval for each period.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            Periods x (series, statistic), as in `Forecast.summary_frame`.
        """
        return summary_table(self._bands, self._mean(), alpha)


def aggregated(
    data: Panel,
    draws: Draws,
    rows: Bands,
    paths: np.ndarray,
    mean: Callable[[], np.ndarray],
    measure: Measure,
    kinds: Any,
) -> AggregateForecast:
    """Aggregate `paths`, each with the gaps of its draw, and their `mean`."""
    last, n = periods.whole_periods(data, rows.index, measure.months), len(data.endog)
    spans, per_row = periods.spans(data, kinds), periods.months_per_row(data.endog.index)
    weights = [measure.weights(per_row, *each) for each in zip(spans, data.names, strict=True)]
    is_open = last >= periods.first_open_row(data)
    if not is_open.any():
        period = periods.PERIOD_NAMES[measure.months]
        raise ValueError(
            f"The forecast ends at {format_date(rows.index, -1)}, before the {period} does. Ask "
            f"get_forecast for more steps, or give it the last {period}, such as "
            f"'{data.endog.index[-1].year + 1}'."
        )
    ends, index = last[is_open].to_numpy(), last.index[is_open]
    first = max(min(ends[0], n) + 1 - max(map(len, weights)), 0)
    recent = [
        values_by_draw(data.sample, draws, i, first - data.lags, n - data.lags)
        for i in range(len(weights))
    ]
    joined = np.concatenate([np.stack(recent, axis=2), paths], axis=1)
    bands = PathBands(
        index, data.names, periods.combined(joined, weights, ends - first), rows.conditional
    )
    past = data.completed(draws.gaps).to_numpy()
    if rows.conditional:
        settled = np.ptp(bands.paths, axis=0) <= 1e-6 * np.nanstd(past, axis=0)
        bands.given = np.where(settled & (ends >= n)[:, None], bands.paths[0], np.nan)

    # Periods before a series' start are left blank, not shown at their posterior mean.
    started = np.maximum.accumulate(data.endog.notna().to_numpy())
    before = periods.combined(np.where(started, past, np.nan), weights, last[~is_open].to_numpy())
    history = History(
        pd.DataFrame(before, last.index[~is_open], data.endog.columns),
        None,
        [measure.label(span) for span in spans],
    )
    return AggregateForecast(
        bands, history, lambda: periods.combined(np.vstack([past, mean()]), weights, ends)
    )


def checked_measure(freq: Any, yoy: Any, annualize: Any) -> Measure:
    """The user's arguments of `aggregate`."""
    months = periods.months_of_freq(freq)
    return Measure(months, _checks.flag("yoy", yoy), _checks.flag("annualize", annualize))
