"""A `BPDDPVAR` fit, moved through later rows.

The forecasts are those of `append` and then `get_forecast` at each origin, but the filter passes
over the new rows once rather than once per origin.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.extension import extend
from bpvar._analyses.prediction.filtering import certain, run_filter
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.prediction.linear import residuals
from bpvar._analyses.prediction.mixture import Mixture, log_mean
from bpvar._design.sample import Sample
from bpvar._evaluation.tasks import Scores, ensemble_crps
from bpvar._models.var import BPDDPVAR
from bpvar._results.notices import FitInterrupted


def first_rows(sample: Sample, rows: int) -> Sample:
    """The sample cut to `rows` rows after its lags."""
    series = tuple(values[: sample.lags + rows] for values in sample.series)
    return replace(sample, series=series, exog=None if sample.exog is None else sample.exog[:rows])


def _at_steps(mixture: Mixture, steps: np.ndarray) -> Mixture:
    weight = mixture.weight[steps] if mixture.weight.ndim == 3 else mixture.weight
    extra = None if mixture.extra is None else mixture.extra[steps]
    return replace(mixture, weight=weight, shift=mixture.shift[steps], extra=extra)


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
        model = BPDDPVAR(
            endog.iloc[:stop], exog=exog.iloc[:stop] if exog.shape[1] else None, **options
        )
        try:
            results = model.fit(**fit_kwargs, rng=seed, n_jobs=1, progress=False)
        except FitInterrupted:  # it points to partial results that the user cannot reach
            raise KeyboardInterrupt from None
        self.converged, self.truncated = results.converged, results.truncated_mass > 0
        fitted, draws = model._data.sample, results._draws
        self._skipped = stop - fitted.n_rows  # the lags, and any incomplete rows before them
        self._sample = replace(
            fitted,
            series=tuple(np.array(endog.to_numpy()[self._skipped - fitted.lags :].T, order="C")),
            exog=None if fitted.exog is None else exog.to_numpy()[self._skipped :],
        )
        self._components, self._reached = results._components, fitted.n_rows
        self._filtered = [
            certain(self._components.of(i), draws.labels[:, fitted.start[i + 1] - 1])
            for i in range(fitted.n_series)
        ]
        if len(self._sample.missing) > len(fitted.missing):
            # Only its gaps are used: each is drawn given earlier rows, unlike its labels.
            draws = extend(fitted, self._sample, draws, self._components, results._run.seed)
        self._draws = draws

    def _ahead(self, rows: int, exog: np.ndarray, rng: np.random.Generator) -> Ahead:
        sample = first_rows(self._sample, rows)
        labels = np.zeros((len(self._draws), len(sample.values)), np.int16)
        draws = replace(self._draws, labels=labels, gaps=self._draws.gaps[:, : len(sample.missing)])
        for i in range(sample.n_series):
            if rows > self._reached:
                own, resid = (
                    self._components.of(i),
                    residuals(sample, draws, i, self._reached, rows),
                )
                for _, filtered in run_filter(own, draws.rho[:, i], resid, self._filtered[i]):
                    self._filtered[i] = filtered
            labels[:, sample.start[i + 1] - 1] = choose(self._filtered[i], rng.random(len(draws)))
        self._reached = rows
        return Ahead(sample, draws, self._components, exog, rng)

    def recession(self, rows: int) -> np.ndarray | None:
        return None

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        ahead = self._ahead(rows - self._skipped, exog, np.random.default_rng(seed))
        wanted = np.full(outcomes.shape, np.nan)
        wanted[steps] = y = outcomes[steps]
        marginals = [_at_steps(ahead.marginal(i), steps) for i in range(y.shape[1])]
        return Scores(
            ahead.joint_logpdf(wanted)[steps, None],
            np.transpose([log_mean(m.logpdf_by_draw(y[:, i])) for i, m in enumerate(marginals)]),
            ensemble_crps(y, ahead.paths[:, steps]),
            np.transpose([m.cdf(y[:, i]) for i, m in enumerate(marginals)]),
            y - ahead.mean()[steps],
        )
