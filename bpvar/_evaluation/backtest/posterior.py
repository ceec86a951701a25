"""A `BPDDPVAR` fit, moved through later rows.

The forecasts are those of `append` and then `get_forecast` at each origin, but the filter passes
over the new rows once rather than once per origin.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.mixture import log_mean
from bpvar._analyses.prediction.tracking import Tracker
from bpvar._evaluation.backtest.tasks import Scores, ensemble_crps
from bpvar._evaluation.backtest.window import for_kept_exog, longer_sample, window_model
from bpvar._results.display.warnings import FitInterrupted


class PosteriorForecaster:
    """Fits the first `stop` rows. The prior's scaling, like the parameters, sees no others."""

    def __init__(
        self,
        options: Mapping[str, Any],
        fit_kwargs: Mapping[str, Any],
        endog: pd.DataFrame,
        exog: pd.DataFrame,
        stop: int,
        seed: list[int],
    ) -> None:
        model = window_model(for_kept_exog(options, exog), endog.iloc[:stop], exog.iloc[:stop])
        try:
            results = model.fit(**fit_kwargs, rng=seed, n_jobs=1, progress=False)
        except FitInterrupted:  # it points to partial results that the user cannot reach
            raise KeyboardInterrupt from None
        self._results, self._columns = results, endog.columns  # any quarterly series come after
        self.converged, self.truncated = results.converged, results.truncated_mass > 0
        fitted, fit = model._data.sample, results._fit
        self._skipped = stop - fitted.n_rows  # the lags, and any incomplete rows before them
        longer = longer_sample(model, options, endog, exog)
        self._tracker = Tracker(fitted, longer, fit.run.draws, fit.components, fit.run.seed)
        self._has_cycle = bool(fit.settings.cycle)
        self._has_phase = np.isin(np.arange(endog.shape[1]), fit.settings.phases)

    def hindsight(self, periods: int) -> np.ndarray | None:
        if not self._has_cycle:
            return None
        smoothed = self._results.recession_probability().iloc[-1 - periods : -1]
        return smoothed.reindex(columns=self._columns).to_numpy()

    def outlook(self, rows: int, steps: int) -> np.ndarray | None:
        """The chances of recession at and within 0 to `steps` periods: (2, steps + 1, series)."""
        if not self._has_cycle:
            return None
        ahead = self._tracker.recession_ahead(rows - self._skipped, steps, rows)
        found = np.insert(ahead, 0, self._tracker.recession, axis=1)[..., : len(self._columns)]
        return np.where(self._has_phase, found, np.nan)

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        rows -= self._skipped
        ahead = Ahead(*self._tracker.at(rows), exog, np.random.default_rng(seed))
        r, wanted = len(self._columns), np.full(ahead.paths.shape[1:], np.nan)
        wanted[steps, :r] = y = outcomes[steps]
        joint = ahead.joint_logpdf(wanted)
        each = [(ahead.density(i), values) for i, values in enumerate(wanted.T[:r])]
        if self._tracker.has_particles and not np.isnan(joint[0]):
            joint[0] = self._tracker.logpdf(rows)  # its many particles reach further into the tails
        return Scores(
            joint[steps, None],
            np.transpose([log_mean(d.logpdf_by_draw(v)) for d, v in each])[steps],
            ensemble_crps(y, ahead.paths[:, steps, :r]),
            np.transpose([d.cdf(v) for d, v in each])[steps],
            y - ahead.mean()[steps, :r],
        )
