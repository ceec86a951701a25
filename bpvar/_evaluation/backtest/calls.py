"""The probabilities of recession that a backtest's models gave at each date, and their record."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import following, format_date, locate
from bpvar._dates.spacing import months_in, step_of
from bpvar._docstrings import documented
from bpvar._evaluation.recessions.outcomes import checked_target
from bpvar._evaluation.recessions.scoring import Scorecard, official_indicator, scorecard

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
        turning_points : DataFrame or Series, optional
            The chronology, as in `bpvar.scorecard`; by default the backtest's, or the NBER's.""",
    phase="""
        series : name, optional
            Whose recessions. It may be left out if there is one series, or one phase for all.
        horizon : int
            The periods from the last date seen to the one in question: 0 for the present, or one
            of the backtest's horizons. On vintages also -1 to -12, for the periods just past.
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
    _calls: Calls | None

    def _dates(self, start: Any, end: Any) -> slice:
        first = self._first if start is None else locate(self._index, start)
        last = len(self._index) if end is None else locate(self._index, end, "right") + 1
        if last <= self._first:
            since = format_date(self._index, self._first)
            raise ValueError(f"end ({end}) is before the first forecast, for {since}.")
        if first >= last:
            raise ValueError(f"start ({start}) is after end ({end}).")
        return slice(max(first - self._first, 0), last - self._first)

    def _position(self, series: Any) -> int:
        if series not in self._names:
            raise ValueError(f"There is no series {series!r}. Choose from {self._names}.")
        return self._names.index(series)

    def _chronology(self, turning_points: Any) -> Any:
        own = self._calls.turning_points if self._calls else None
        return own if turning_points is None else turning_points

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
        calls, table = self._calls, pd.DataFrame()
        if calls is not None:
            if _checks.integer("horizon", horizon, -len(self._index)) not in calls.steps:
                raise ValueError(
                    f"horizon must be one of {list(calls.steps)}, not {horizon}. Those ahead are "
                    "the backtest's horizons, and those behind need vintages."
                )
            horizon, within = checked_target(horizon, within, len(self._index))
            values = calls.chances[:, :, int(within), calls.steps.index(horizon)]
            chosen = self._shared(values) if series is None else values[..., self._position(series)]
            columns = pd.Index(calls.models, name="model")
            table = pd.DataFrame(chosen, self._index[self._first :], columns, copy=True)
        if (table := table.dropna(axis=1, how="all")).empty:
            which = "" if series is None else f" for {series!r}"
            raise ValueError(
                f'No model has a phase{which}. Backtest one with {{"cycle": True}}, or the '
                'baseline "markov_plain".'
            )
        return table

    def _shared(self, values: np.ndarray) -> np.ndarray:
        """Of (dates, models, series), the probability that each model gives all its phases."""
        highest = np.fmax.reduce(values, axis=2)
        if (highest[..., None] - values > 1e-9).any():
            raise ValueError(f"Each series has its own phase. Choose one from {self._names}.")
        return highest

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
        dates = self._dates(start, end)
        earlier = min(self._first, max(-horizon, 0))
        index = self._index[self._first - earlier :]
        return scorecard(
            common_dates(table.iloc[dates]).reindex(index),
            self._chronology(turning_points),
            horizon=horizon,
            within=within,
            start=index[earlier + dates.start],
            end=index[earlier + dates.stop - 1],
            threshold=threshold,
        )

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
        official = official_indicator(self._chronology(turning_points), self._index) == 1
        official = np.pad(official, (0, max(shift, 0)))[rows]
        title = ("" if series is None else f"{series}: ") + _title(self._index, horizon, within)
        return plot_recession_probability(shown, list(table), official, title, ax)
