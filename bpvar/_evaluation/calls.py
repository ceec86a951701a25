"""The probabilities of recession that a backtest's models gave at each date, and their record."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import following, format_date, locate
from bpvar._dates.spacing import months_in, step_of
from bpvar._docstrings import documented
from bpvar._evaluation.scorecard import Scorecard, checked_target, official_indicator

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Calls(NamedTuple):
    """The probabilities, by the last date that they had seen."""

    chances: np.ndarray  # (date, model, at or within, step, series)
    models: list[str]
    steps: tuple[int, ...]
    turning_points: Any


def common_dates(table: pd.DataFrame) -> pd.DataFrame:
    """The dates on which every model has a value, leaving aside models that have none."""
    known = table.notna()
    return table[known.loc[:, known.any()].all(axis=1) & known.any(axis=1)]


def _title(index: pd.Index, horizon: int, within: bool) -> str:
    unit = {1: "month", 3: "quarter", 12: "year"}.get(months_in(step_of(index)), "period")
    span = f"{abs(horizon)} {unit}{'s' * (abs(horizon) > 1)}"
    if within:
        return f"Recession within {span}, as forecast at each date"
    if horizon > 0:
        return f"Recession, as forecast {span} earlier"
    if horizon < 0:
        return f"Recession, as judged {span} later"
    return "Recession, as judged at each date"


@documented(
    turning_points="""
        turning_points : {"NBER", "CEPR"}, DataFrame or Series, optional
            The official recessions, as in `bpvar.scorecard`. Name them here or in `backtest`.""",
    phase="""
        series : name, optional
            Whose recessions. By default a model with a phase for each series has a column for each.
        horizon : int
            The periods from the last date seen to the one in question: 0 for the present, or one
            of the backtest's horizons. On vintages, also -1 to -12.
        within : bool
            Ask for a recession in any of the next `horizon` periods.""",
    origins="""
        start, end : date, optional
            The first and last dates at which the probabilities were given.""",
)
class RecessionMethods:
    """The part of `BacktestResults` that concerns recessions."""

    _index: pd.Index
    _first: int
    _names: list[Hashable]
    _calls: Calls

    def _dates(self, start: Any, end: Any) -> slice:
        first = self._first if start is None else locate(self._index, start)
        last = len(self._index) if end is None else locate(self._index, end, "right") + 1
        if last <= self._first:
            since = format_date(self._index, self._first)
            raise ValueError(f"end ({end}) is before the first forecast, for {since}.")
        if first >= last:
            raise ValueError(f"start ({start}) is after end ({end}).")
        return slice(max(first - self._first, 0), last - self._first)

    def _chronology(self, turning_points: Any) -> Any:
        return self._calls.turning_points if turning_points is None else turning_points

    def recession_probability(
        self, series: Any = None, *, horizon: int = 0, within: bool = False
    ) -> pd.DataFrame:
        """Give the chance of recession, now or ahead, as it would have stood at each date.

        Each date uses the data through that date, and parameters fitted to no later ones. Models
        with a `cycle` have a column, as do the probit and the past frequency, and the Markov
        baselines: that of their lower intercept. For `within`, the probit and the frequency are
        trained on expansions, and say nothing of a recession that is already under way.

        Parameters
        ----------
        {phase}

        Returns
        -------
        DataFrame
            Dates x models. A row's date is the last that its probabilities had seen, whatever the
            horizon.
        """
        calls, columns = self._calls, {}
        if _checks.integer("horizon", horizon, -len(self._index)) not in calls.steps:
            raise ValueError(
                f"horizon must be one of {list(calls.steps)}, not {horizon}. Those ahead are the "
                "backtest's horizons, and those behind need vintages."
            )
        if series is not None and series not in self._names:
            raise ValueError(f"There is no series {series!r}. Choose from {self._names}.")
        horizon, within = checked_target(horizon, within, len(self._index))
        values = calls.chances[:, :, int(within), calls.steps.index(horizon)]
        for model, own in zip(calls.models, values.swapaxes(0, 1), strict=True):
            if series is not None:
                columns[model] = own[:, self._names.index(series)]
            elif ((highest := np.fmax.reduce(own, axis=1))[:, None] - own > 1e-9).any():
                columns |= {f"{model}: {n}": p for n, p in zip(self._names, own.T, strict=True)}
            else:
                columns[model] = highest
        table = pd.DataFrame(columns, self._index[self._first :]).dropna(axis=1, how="all")
        if table.empty:
            which = "" if series is None else f" for {series!r}"
            raise ValueError(
                f'No model has a phase{which}. Backtest one with {{"cycle": True}}, or the '
                'baseline "markov_plain".'
            )
        return table.rename_axis(columns="model")

    def scorecard(
        self,
        turning_points: Any = None,
        series: Any = None,
        *,
        horizon: int = 0,
        within: bool = False,
        start: Any = None,
        end: Any = None,
        threshold: float = 0.5,
    ) -> Scorecard:
        """Score `recession_probability`, on the dates that all models have.

        Forecasts `within` some periods are scored where they were made in an expansion.

        Parameters
        ----------
        {turning_points, phase, origins}
        threshold : float
            A recession is called while the probability is above this.

        Returns
        -------
        Scorecard
            In its `episodes`, `peak_error` is the delay of the call: the periods from a
            recession's first until the probability passed `threshold`. `trough_error` is that of
            calling its end.
        """
        table = self.recession_probability(series, horizon=horizon, within=within)
        table = common_dates(table.iloc[self._dates(start, end)]).reindex(self._index)
        official = self._chronology(turning_points)
        return Scorecard(table, official, horizon, within, threshold, dating=False)

    def plot_recession_probability(
        self,
        turning_points: Any = None,
        series: Any = None,
        *,
        horizon: int = 0,
        within: bool = False,
        start: Any = None,
        end: Any = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot each model's `recession_probability` against the official recessions.

        A probability is drawn at the date that it concerns, so a good line fills the shaded spans.
        With `within` it is drawn at the date when it was given, so a good line rises before them.

        Parameters
        ----------
        {turning_points, phase, origins}
        ax : Axes, optional
            Where to draw.

        {returns_figure}
        """
        from bpvar._plots.backtest import plot_recession_probability

        table = self.recession_probability(series, horizon=horizon, within=within)
        dates, shift = self._dates(start, end), 0 if within else horizon
        index = self._index.append(following(self._index, shift)) if shift > 0 else self._index
        rows = slice(*(max(self._first + row + shift, 0) for row in (dates.start, dates.stop)))
        shown = table.iloc[dates].reindex(index).shift(shift).iloc[rows]
        official, name = official_indicator(self._chronology(turning_points), self._index)
        marked = np.pad(official == 1, (0, max(shift, 0)))[rows]
        title = ("" if series is None else f"{series}: ") + _title(self._index, horizon, within)
        return plot_recession_probability(shown, marked, name, title, ax)
