"""The scores of a backtest, labelled."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._design.panel import pair_index
from bpvar._docstrings import documented
from bpvar._evaluation.backtest.calls import Calls, RecessionMethods, common_dates
from bpvar._evaluation.backtest.comparison import diebold_mariano
from bpvar._evaluation.backtest.tasks import Scores
from bpvar._evaluation.rivals.baselines import BASELINES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The sign that makes a larger value better, and the name in a plot.
_RANKED = {
    "log_score": (1, "log score"),
    "crps": (-1, "CRPS"),
    "squared_error": (-1, "squared error"),
}


@documented(
    one_series="""
        series : name, optional
            A column of the data. By default the log score is the joint one, and the other scores
            are averaged over the series.""",
    horizon="""
        horizon : int, optional
            One of the backtest's horizons; by default the shortest.""",
    dates="""
        start, end : date, optional
            The first and last of the dates that were forecast.""",
    score="""
        score : {"log_score", "crps", "squared_error"}
            The score to compare.""",
)
class BacktestResults(RecessionMethods):
    """Scores by date, model, series and horizon. `bpvar.backtest` makes these.

    Attributes
    ----------
    fits : DataFrame
        A row per fit: its `model`, `origin` (the last date that it saw), `rows`, whether it
        `converged`, the `error` that stopped it, or "", and the exog that it `dropped`. On
        vintages it has the `vintage` too, and a row for each that was skipped.
    """

    def __init__(
        self,
        scores: Scores,  # over (horizon, date from `first` on, model, series)
        index: pd.Index,
        first: int,
        models: list[str],
        names: list[Hashable],
        horizons: tuple[int, ...],
        fits: pd.DataFrame,
        calls: Calls | None = None,
    ) -> None:
        self._scores, self._index, self._first = scores, index, first
        self._models, self._names, self._horizons = models, names, horizons
        self.fits, self._calls = fits, calls

    def __repr__(self) -> str:
        dates = f"{format_date(self._index, self._first)} to {format_date(self._index, -1)}"
        models = self._models if self._calls is None else self._calls.models
        method = "summary" if self._models else "scorecard"
        return f"<BacktestResults: {models}, {dates}; see .{method}()>"

    def _horizon(self, horizon: Any) -> int:
        if not self._models:
            raise ValueError(
                "This backtest forecast recessions only; see .scorecard(). To score forecasts of "
                "the series, run a model with densities=True."
            )
        if horizon is None:
            return self._horizons[0]
        if _checks.integer("horizon", horizon, 1) not in self._horizons:
            raise ValueError(f"horizon must be one of {list(self._horizons)}, not {horizon}.")
        return int(horizon)

    def _table(self, values: np.ndarray, series: Any, horizon: Any) -> pd.DataFrame:
        values = values[self._horizons.index(self._horizon(horizon))]
        values = values.mean(axis=2) if series is None else values[:, :, self._position(series)]
        columns = pd.Index(self._models, name="model")
        return pd.DataFrame(values, self._index[self._first :], columns, copy=True)

    def scores(
        self, score: str = "log_score", series: Any = None, *, horizon: int | None = None
    ) -> pd.DataFrame:
        """Give one score at every date.

        Parameters
        ----------
        score : {"log_score", "crps", "squared_error", "error", "pit"}
            The error is the outcome less the forecast's mean. It and the PIT need a `series`,
            unless there is only one.
        {one_series, horizon}

        Returns
        -------
        DataFrame
            Dates x models; NaN where the outcome is missing or the fit failed.
        """
        _checks.choice("score", score, (*_RANKED, "error", "pit"))
        if series is None and score not in _RANKED and len(self._names) > 1:
            raise ValueError(f"{score!r} belongs to one series. Choose it from {self._names}.")
        if score == "squared_error":
            return self._table(self._scores.error**2, series, horizon)
        field = "joint" if score == "log_score" and series is None else score
        return self._table(getattr(self._scores, field), series, horizon)

    def summary(
        self, series: Any = None, *, start: Any = None, end: Any = None, alpha: float = 0.1
    ) -> pd.DataFrame:
        """Mean scores for each (horizon, model), on the dates that all models have scored.

        Parameters
        ----------
        {one_series, dates, alpha}

        Returns
        -------
        DataFrame
            The columns are `log_score` (higher is better), `crps` and `rmse` (lower is better),
            the `coverage` of the intervals, and `nobs`.
        """
        (low, high), pit, dates = _checks.tails(alpha), self._scores.pit, self._dates(start, end)
        covered = np.where(np.isnan(pit), np.nan, (low <= pit) & (pit <= high))
        parts = []
        for horizon in self._horizons:
            tables = {score: self.scores(score, series, horizon=horizon) for score in _RANKED}
            tables["coverage"] = self._table(covered, series, horizon)
            common = common_dates(tables["log_score"].iloc[dates])
            means = pd.DataFrame({k: table.loc[common.index].mean() for k, table in tables.items()})
            means.insert(2, "rmse", np.sqrt(means.pop("squared_error")))
            parts.append(means.assign(nobs=common.count()))
        pairs = [(horizon, model) for horizon in self._horizons for model in self._models]
        return pd.concat(parts).set_axis(pair_index(pairs, ("horizon", "model")))

    def _gains(
        self, against: Any, score: str, series: Any, horizon: Any, dates: slice
    ) -> tuple[pd.DataFrame, str]:
        """By how much each other model beat `against` on each common date, and its name."""
        sign = _RANKED[_checks.choice("score", score, list(_RANKED))][0]
        if len(self._models) < 2:
            raise ValueError("A comparison needs two models. Add a model or a baseline.")
        if against is None:
            against = next((name for name in self._models if name in BASELINES), self._models[0])
        _checks.choice("against", against, self._models)
        table = common_dates(self.scores(score, series, horizon=horizon).iloc[dates])
        return sign * table.drop(columns=against).sub(table[against], axis=0), against

    def diebold_mariano(
        self,
        against: str,
        score: str = "log_score",
        series: Any = None,
        *,
        horizon: int | None = None,
        start: Any = None,
        end: Any = None,
        maxlags: int | None = None,
    ) -> pd.DataFrame:
        """Test whether each other model forecasts as well as `against`.

        Parameters
        ----------
        against : str
            A model or a baseline.
        {score, one_series, horizon, dates}
        maxlags : int, optional
            Use a Newey-West variance with this many lags, and the small-sample correction of
            Harvey, Leybourne and Newbold; that test rejects too often at long horizons. By
            default the long-run variance is the equal-weighted cosine estimator of Lazarus, Lewis,
            Stock and Watson (2018), which keeps the test's level.

        Returns
        -------
        DataFrame
            For each model its mean `gain` (positive if it is the better, whatever the score),
            the t `statistic`, its two-sided `pvalue`, and `nobs`.
        """
        maxlags = None if maxlags is None else _checks.integer("maxlags", maxlags, 0)
        gains = self._gains(against, score, series, horizon, self._dates(start, end))[0]
        tests = [
            diebold_mariano(gain.dropna().to_numpy(), self._horizon(horizon), maxlags)
            for _, gain in gains.items()
        ]
        table = pd.DataFrame(tests, gains.columns, ["statistic", "pvalue"])
        table.insert(0, "gain", gains.mean())
        return table.assign(nobs=gains.count())

    def plot_cumulative_score(
        self,
        against: str | None = None,
        score: str = "log_score",
        series: Any = None,
        *,
        horizon: int | None = None,
        start: Any = None,
        end: Any = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot each model's running gain over `against`, by default the first baseline.

        A rising line is the better model. If a few dates dwarf all others, the axis turns
        logarithmic beyond the range of the ordinary ones.

        Parameters
        ----------
        against : str, optional
            A model or a baseline.
        {score, one_series, horizon, dates}
        ax : Axes, optional
            Where to draw.

        {returns_figure}
        """
        from bpvar._plots.backtest import plot_cumulative_score

        gains, against = self._gains(against, score, series, horizon, self._dates(start, end))
        subject = ", ".join(map(str, self._names if len(self._names) <= 4 else ["All series"]))
        title = f"{subject if series is None else series}: {self._horizon(horizon)} ahead"
        return plot_cumulative_score(gains, self._models, against, _RANKED[score][1], title, ax)

    def plot_calibration(
        self,
        *,
        horizon: int | None = None,
        start: Any = None,
        end: Any = None,
        fig: "Figure | None" = None,
    ) -> "Figure":
        """Plot, for each series, how often outcomes fell below each quantile, less its level.

        A calibrated model stays near zero. One step ahead, it stays wholly inside the grey band
        19 times in 20; further ahead forecasts overlap, and no band is drawn.

        Parameters
        ----------
        {horizon, dates, fig}

        {returns_figure}
        """
        from bpvar._plots.backtest import plot_calibration

        dates = self._dates(start, end)
        pits = {
            name: common_dates(self.scores("pit", name, horizon=horizon).iloc[dates])
            for name in self._names
        }
        return plot_calibration(pits, self._horizon(horizon), fig)
