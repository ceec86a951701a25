"""A `BPDDPVAR` fitted to a window, and moved through the later origins.

The forecasts are those of `apply` and then `get_forecast` at each origin, but the filter passes
over the settled rows once rather than once per origin.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.tracking import Tracker
from bpvar._evaluation.history import by_quarter
from bpvar._evaluation.rivals.linear import score_quarter
from bpvar._evaluation.tasks import Forecaster, Scores, Window, ensemble_crps
from bpvar._frames.kinds import record
from bpvar._models.var import BPDDPVAR


def listed(names: Any, columns: pd.Index) -> list[Any]:
    """One name of a column or several, as a list."""
    one = not pd.api.types.is_list_like(names) or (isinstance(names, tuple) and names in columns)
    return [names] if one else list(names)


def for_kept_exog(options: Mapping[str, Any], exog: pd.DataFrame) -> Mapping[str, Any]:
    """The options of a fit that may go without some exog, which then cannot switch."""
    switching = options.get("switching_exog", False)
    if switching is False or switching is None:
        return options
    if switching is True:
        return {**options, "switching_exog": bool(exog.shape[1])}
    named = set(map(str, listed(switching, exog.columns)))
    return {**options, "switching_exog": [name for name in exog.columns if str(name) in named]}


def window_model(
    options: Mapping[str, Any], kinds: Mapping[Hashable, str], window: Window
) -> BPDDPVAR:
    """The model of a window, whose columns are of those `kinds` unless the options say."""
    monthly, quarterly = window.monthly, window.data.iloc[:, window.n_monthly :]
    tables = {"endog": monthly} | (
        {"endog_quarterly": by_quarter(quarterly)} if quarterly.shape[1] else {}
    )
    for table in tables.values():
        record(table, [kinds[name] for name in table.columns])
    exog = window.exog.iloc[: len(monthly)] if window.exog.shape[1] else None
    return BPDDPVAR(**{**options, **tables}, exog=exog)


class PosteriorForecaster(Forecaster):
    """The prior's scaling, like the parameters, sees nothing but the window."""

    def __init__(
        self,
        options: Mapping[str, Any],
        kinds: Mapping[Hashable, str],
        fit_kwargs: Mapping[str, Any],
        window: Window,
    ) -> None:
        model = window_model(for_kept_exog(options, window.exog), kinds, window)
        results = model.fit(**fit_kwargs, rng=window.seed, n_jobs=1, progress=False)
        self._results, self._window, self._panel, fit = results, window, model._data, results._fit
        self.converged = results.converged
        self.skipped = window.data.index.get_loc(self._panel.endog.index[0])
        self._first = self.skipped + self._panel.lags  # the first row that the model explains
        self._tracker = Tracker(self._panel.sample, fit.run.draws, fit.components, fit.run.seed)

    def move(self, known: np.ndarray, settled: int) -> None:
        panel, exog, self._rows = self._panel, self._window.exog, len(known)
        dates = exog.index[self.skipped : len(known)]
        sample = replace(
            panel,
            endog=pd.DataFrame(known[self.skipped :], dates, panel.endog.columns),
            exog=None if panel.exog is None else exog.iloc[self._first : len(known)],
        ).sample
        for values, fitted in zip(sample.series, panel.sample.series, strict=True):
            values[: panel.lags] = fitted[: panel.lags]  # a late series' stand-ins, as fitted
        self._now = self._tracker.at(sample, max(settled - self._first, 0))

    def _exog(self, steps: int) -> np.ndarray:
        return self._window.exog.to_numpy()[self._rows : self._rows + max(steps, 0)]

    def outlook(self, steps: int) -> np.ndarray | None:
        if np.isnan(now := self._now.recession).all():
            return None
        found = np.insert(self._now.recession_ahead(steps, self._rows), 0, now, axis=1)
        return np.where(np.isnan(now), np.nan, found)[..., : self._window.n_monthly]

    def hindsight(self, periods: int) -> np.ndarray | None:
        if self._rows > len(self._window.data) or np.isnan(self._now.recession).all():
            return None
        smoothed = self._results.recession_probability().iloc[-1 - periods : -1]
        return smoothed.reindex(columns=self._window.monthly.columns).to_numpy()

    def scores(self, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]) -> Scores:
        ahead = Ahead(*self._now.start(), self._exog(steps[-1] + 1), np.random.default_rng(seed))
        r, wanted = outcomes.shape[1], np.full(ahead.paths.shape[1:], np.nan)
        wanted[steps, :r] = outcomes
        each = [(ahead.density(i), values) for i, values in enumerate(wanted.T[:r])]
        return Scores(
            ahead.joint_logpdf(wanted)[steps, None],
            np.transpose([log_mean(d.logpdf_by_draw(v)) for d, v in each])[steps],
            ensemble_crps(outcomes, ahead.paths[:, steps, :r]),
            np.transpose([d.cdf(v) for d, v in each])[steps],
            outcomes - ahead.mean()[steps, :r],
        )

    def nowcasts(self, cells: np.ndarray, outcomes: np.ndarray, seed: list[int]) -> list[Scores]:
        wanted = [(column, row - self._first) for row, column in cells.tolist()]
        found = self._now.quarters(wanted, self._exog(cells[:, 0].max() + 1 - self._rows))
        return [
            score_quarter(y, *normals, seed) for y, normals in zip(outcomes, found, strict=True)
        ]
