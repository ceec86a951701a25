"""The scores of a backtest, labelled."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.long_run import standard_error
from bpvar._dates.calendar import format_date
from bpvar._design.panel import pair_index
from bpvar._docstrings import documented
from bpvar._evaluation.calls import Calls, RecessionMethods, common_dates
from bpvar._evaluation.contenders import BASELINES
from bpvar._evaluation.history import by_quarter
from bpvar._evaluation.tasks import Scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The sign that makes a larger value better, and the name in a plot.
_RANKED = {
    "log_score": (1, "log score"),
    "crps": (-1, "CRPS"),
    "squared_error": (-1, "squared error"),
}


class Record(NamedTuple):
    """The scores of the monthly series, or of the quarterly ones."""

    scores: Scores  # over (horizon, date, model, series)
    models: list[str]
    names: list[Hashable]
    horizons: tuple[int, ...]


def _newey_west(gain: np.ndarray, horizon: int, maxlags: int) -> tuple[float, int]:
    """The Newey-West standard error, as corrected by Harvey, Leybourne and Newbold (1997)."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    n = len(gain)
    variance = S_hac_simple(gain - gain.mean(), nlags=min(maxlags, n - 1)).item() / n**2
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    return float(np.sqrt(variance / correction)), n - 1


def diebold_mariano(gain: np.ndarray, horizon: int, maxlags: int | None) -> tuple[float, float]:
    """The statistic and two-sided p-value for a mean gain of zero; NaN if there is no telling."""
    from scipy.special import stdtr

    if len(gain) <= horizon or not np.isfinite(gain).all() or np.ptp(gain) == 0:
        return np.nan, np.nan
    error, freedom = (
        standard_error(gain, horizon) if maxlags is None else _newey_west(gain, horizon, maxlags)
    )
    if error <= 1e-12 * np.ptp(gain):
        return np.nan, np.nan
    statistic = float(gain.mean() / error)
    return statistic, float(2 * stdtr(freedom, -abs(statistic)))


@documented(
    one_series="""
        series : name, optional
            A column of the data. By default the first quarterly series. If there is none, the log
            score is the joint one, and the other scores are averaged over the series.""",
    horizon="""
        horizon : int, optional
            One of the backtest's horizons; by default the shortest. For a quarterly series it is
            the months left in the quarter: 2 after its first month, by default 0 after its last,
            and negative after that.""",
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
    delays : Series or None
        The periods by which each column was held back; None on vintages.
    """

    def __init__(
        self,
        index: pd.Index,
        first: int,  # the row of the first date that has scores
        monthly: Record,
        quarterly: Record,
        calls: Calls,
        fits: pd.DataFrame,
        delays: pd.Series | None,
    ) -> None:
        self._index, self._first, self._names, self._calls = index, first, monthly.names, calls
        self._monthly, self._quarterly, self.fits, self.delays = monthly, quarterly, fits, delays

    def __repr__(self) -> str:
        dates = f"{format_date(self._index, self._first)} to {format_date(self._index, -1)}"
        method = "summary" if self._monthly.models or self._quarterly.models else "scorecard"
        late = [] if self.delays is None else [f"{k} {v}" for k, v in self.delays.items() if v]
        delays = f", delays: {', '.join(late)}" if late else ""
        return f"<BacktestResults: {self._calls.models}, {dates}{delays}; see .{method}()>"

    def _record(self, series: Any) -> Record:
        """The scores of one series, or by default of all monthly ones or the first quarterly."""
        if series is None and self._quarterly.models:
            series = self._quarterly.names[0]
        if series is not None and series not in (names := self._names + self._quarterly.names):
            raise ValueError(f"There is no series {series!r}. Choose from {names}.")
        record = self._quarterly if series in self._quarterly.names else self._monthly
        if not record.models:
            raise ValueError(
                "This backtest forecast recessions only, or other series; see .scorecard(). To "
                "score these series, run a model of them with densities=True."
            )
        if series is None:
            return record
        each = [part[..., [record.names.index(series)]] for part in record.scores[1:]]
        return record._replace(scores=Scores(each[0], *each), names=[series])

    def _is_quarterly(self, record: Record) -> bool:
        return record.names[0] in self._quarterly.names

    def _horizons(self, record: Record) -> list[int]:
        """Those of a record. Of a quarter's, those with scores, in the order that data arrive."""
        if not self._is_quarterly(record):
            return list(record.horizons)
        scored = ~np.isnan(record.scores.error).all(axis=(1, 2, 3))
        return [h for h, used in zip(record.horizons, scored, strict=True) if used or h == 0][::-1]

    def _horizon(self, record: Record, horizon: Any) -> int:
        if horizon is None:
            return 0 if self._is_quarterly(record) else record.horizons[0]
        if _checks.integer("horizon", horizon, -len(self._index)) not in self._horizons(record):
            raise ValueError(f"horizon must be one of {self._horizons(record)}, not {horizon}.")
        return int(horizon)

    def _table(self, record: Record, score: str, horizon: Any, dates: slice) -> pd.DataFrame:
        """A score as dates x models, averaged over the record's series."""
        field = {"log_score": "joint", "squared_error": "error"}.get(score, score)
        position = record.horizons.index(self._horizon(record, horizon))
        values = getattr(record.scores, field)[position]
        values = (values**2 if score == "squared_error" else values).mean(axis=2)
        columns = pd.Index(record.models, name="model")
        table = pd.DataFrame(values, self._index[self._first :], columns).iloc[dates]
        return by_quarter(table) if self._is_quarterly(record) else table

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
            Dates x models; NaN where the outcome is missing or the fit failed. A quarterly series
            has a row for each quarter that was scored.
        """
        _checks.choice("score", score, (*_RANKED, "error", "pit"))
        if len((record := self._record(series)).names) > 1 and score not in _RANKED:
            raise ValueError(f"{score!r} belongs to one series. Choose it from {self._names}.")
        return self._table(record, score, horizon, slice(None))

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
            the `coverage` of the intervals, and `nobs`. For a quarterly series the horizon is the
            number of months left in the quarter, and the column `month` is the number gone by.
        """
        low, high = _checks.tails(alpha)
        dates, record = self._dates(start, end), self._record(series)
        pit, horizons, parts = record.scores.pit, self._horizons(record), []
        covered = np.where(np.isnan(pit), np.nan, (low <= pit) & (pit <= high))
        record = record._replace(scores=record.scores._replace(pit=covered))
        for horizon in horizons:
            tables = {k: self._table(record, k, horizon, dates) for k in (*_RANKED, "pit")}
            common = common_dates(tables["crps"])
            means = pd.DataFrame({k: t.reindex(common.index).mean() for k, t in tables.items()})
            means.insert(2, "rmse", np.sqrt(means.pop("squared_error")))
            if self._is_quarterly(record):
                means.insert(0, "month", 3 - horizon)
            parts.append(means.rename(columns={"pit": "coverage"}).assign(nobs=common.count()))
        pairs = [(horizon, model) for horizon in horizons for model in record.models]
        table = pd.concat(parts).set_axis(pair_index(pairs, ("horizon", "model")))
        return table.rename_axis(columns=str(record.names[0])) if "month" in table else table

    def _gains(
        self, record: Record, against: Any, score: str, horizon: Any, dates: slice
    ) -> tuple[pd.DataFrame, str]:
        """By how much each other model beat `against` on each common date, and its name."""
        sign, models = _RANKED[_checks.choice("score", score, list(_RANKED))][0], record.models
        if len(models) < 2:
            raise ValueError("A comparison needs two models. Add a model or a baseline.")
        if against is None:
            against = next((name for name in models if name in BASELINES), models[0])
        _checks.choice("against", against, models)
        table = common_dates(self._table(record, score, horizon, dates))
        return sign * table.drop(columns=against).sub(table[against], axis=0), against

    def _overlap(self, record: Record, horizon: Any) -> int:
        """How many successive forecasts share some of their shocks."""
        horizon = self._horizon(record, horizon)
        return max(horizon // 3 + 1, 1) if self._is_quarterly(record) else horizon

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
        record = self._record(series)
        gains = self._gains(record, against, score, horizon, self._dates(start, end))[0]
        overlap = self._overlap(record, horizon)
        tests = [diebold_mariano(g.dropna().to_numpy(), overlap, maxlags) for _, g in gains.items()]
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

        record = self._record(series)
        gains, against = self._gains(record, against, score, horizon, self._dates(start, end))
        subject = ", ".join(map(str, record.names if len(record.names) <= 4 else ["All series"]))
        title = f"{subject}: {self._when(record, horizon)}"
        return plot_cumulative_score(gains, record.models, against, _RANKED[score][1], title, ax)

    def _when(self, record: Record, horizon: Any) -> str:
        horizon = self._horizon(record, horizon)
        return f"after month {3 - horizon}" if self._is_quarterly(record) else f"{horizon} ahead"

    def plot_nowcast_error(
        self,
        series: Any = None,
        score: str = "rmse",
        *,
        start: Any = None,
        end: Any = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot how the error in a quarter shrinks as the data of its months arrive.

        Parameters
        ----------
        series : name, optional
            A quarterly series; by default the first.
        score : {"rmse", "crps", "log_score"}
            The column of `summary` to draw.
        {dates, ax}

        {returns_figure}
        """
        from bpvar._plots.backtest import plot_nowcast_error

        labels = {"rmse": "Root mean squared error", "crps": "CRPS", "log_score": "Log score"}
        label, record = labels[_checks.choice("score", score, list(labels))], self._record(series)
        if not self._is_quarterly(record):
            raise ValueError("Only a quarterly series is nowcast. Give backtest endog_quarterly.")
        table = self.summary(series, start=start, end=end)[score].unstack()[record.models]
        title = f"Nowcasts of {record.names[0]}"
        return plot_nowcast_error(table.set_axis(3 - table.index).sort_index(), label, title, ax)

    def plot_calibration(
        self,
        series: Any = None,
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
        series : name, optional
            One series. By default the first quarterly one, or if there is none, all.
        {horizon, dates, fig}

        {returns_figure}
        """
        from bpvar._plots.backtest import plot_calibration

        dates, record = self._dates(start, end), self._record(series)
        pits = {
            name: common_dates(self._table(self._record(name), "pit", horizon, dates))
            for name in record.names
        }
        when, overlap = self._when(record, horizon), self._overlap(record, horizon)
        return plot_calibration(pits, when, overlap, fig)
