"""The results of a VAR."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.forecast import Ahead
from bpvar._analyses.regimes.matching import share_of_draws
from bpvar._dates.calendar import future_index, locate
from bpvar._design.panel import pair_index
from bpvar._frames.alignment import continue_frame
from bpvar._results.impulse import ImpulseResponses, VarianceDecomposition
from bpvar._results.plotting_var import VARPlots
from bpvar._results.prediction import Forecast, Prediction
from bpvar._results.simulation import exog_for, simulated_frame
from bpvar._warnings import ExplosiveWarning, warn

_TOLERATED_EXPLOSIVE_SHARE = 0.05


class BPDDPVARResults(VARPlots):
    """The posterior of a `BPDDPVAR`, labelled with the data's names and dates."""

    @property
    def nobs(self) -> int:
        """The number of rows after the first `lags`."""
        return self._data.sample.n_rows

    @property
    def k_ar(self) -> int:
        """The number of lags."""
        return self._data.lags

    @cached_property
    def _lagged(self) -> np.ndarray:
        return linear.reduced_form(self._data.sample, self._run.draws.coefs).lagged

    @property
    def coefs(self) -> np.ndarray:
        """The posterior mean lag matrices, as (lag, equation, series), in reduced form."""
        return self._lagged.mean(axis=0).reshape(self.neqs, self.k_ar, self.neqs).transpose(1, 0, 2)

    def is_stable(self) -> bool:
        """Whether the VAR with `coefs` is stable. `explosive_share` speaks for all the draws."""
        return bool(linear.largest_root(self._lagged.mean(axis=0, keepdims=True))[0] < 1)

    @cached_property
    def explosive_share(self) -> float:
        """The posterior probability that the VAR is not stable."""
        return linear.explosive_share(self._lagged)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The posterior mean of each date's intercept plus regression, given the whole sample."""
        sample, draws, fitted = self._data.sample, self._draws, []
        for i in range(self.neqs):
            total = sum(
                linear.regression(sample, draws.take(block), i, 0, self.nobs).sum(axis=0)
                for block in linear.blocks(len(draws), self.nobs)
            )
            intercept = share_of_draws(self._labels(i), self._components.intercept[:, i])
            fitted.append(intercept + total / len(draws))
        return self._data.by_series(fitted)

    @property
    def resid(self) -> pd.DataFrame:
        """The data less `fittedvalues`; NaN where a value is missing."""
        return self._data.observed - self.fittedvalues

    def nowcast(self, alpha: float = 0.05) -> pd.DataFrame:
        """The missing values: `mean`, `median`, `lower` and `upper` for each (date, series)."""
        gaps, missing = self._draws.gaps, self._data.sample.missing
        table = np.column_stack(
            [gaps.mean(axis=0), *np.quantile(gaps, np.r_[0.5, _checks.tails(alpha)], 0)]
        )
        pairs = [(self._data.index[row], self.names[i]) for row, i in missing]
        index = pair_index(pairs, ("date", "series")) if pairs else None
        return pd.DataFrame(table, index, ["mean", "median", "lower", "upper"])

    def get_prediction(self, start: Any = None, end: Any = None) -> Prediction:
        """The one-step densities from `start` through `end`, with parameters from the whole fit.

        Both are dates within the sample; on a dated index an integer is a position among the
        `nobs` rows. For later dates use `get_forecast`.
        """
        index = self._data.index
        first = 0 if start is None else locate(index, start)
        last = len(index) if end is None else locate(index, end, "right") + 1
        if first >= last:
            raise ValueError(f"start ({start}) is after end ({end}).")
        return Prediction(self._data, self._sequential(first, last))

    def get_forecast(self, steps: Any = 1, exog: Any = None, *, rng: Any = None) -> Forecast:
        """Forecast from the end of the sample, starting from today's regimes.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last one.
        exog : DataFrame or array, optional
            The values of every exog column over those periods.
        rng : int or Generator, optional
            For the simulated paths. By default the same results always give the same forecast.
        """
        index = future_index(self._data.endog.index, steps)
        future = exog_for(self._data, exog, index)
        generator = _checks.generator(self._run.seed if rng is None else rng)
        ahead = Ahead(self._data.sample, self._draws, self._components, future, generator)
        if self.explosive_share > _TOLERATED_EXPLOSIVE_SHARE:
            warn(
                f"{self.explosive_share:.0%} of the draws have an explosive root. They stay in the "
                "forecast and widen it; at long horizons trust the median, not the mean. "
                "Differencing the data, or a Minnesota prior, usually removes them.",
                ExplosiveWarning,
            )
        return Forecast(self._data, index, ahead, self.explosive_share)

    def forecast(self, steps: Any = 1, exog: Any = None) -> pd.DataFrame:
        """The means of `get_forecast`, as dates x series."""
        return self.get_forecast(steps, exog).predicted_mean

    def append(
        self, endog: Any, exog: Any = None, refit: bool = False, **fit: Any
    ) -> "BPDDPVARResults":
        """Return results over the old rows and the new ones.

        Parameters
        ----------
        endog : DataFrame
            Rows that continue the sample. They may start at a last row that had a gap, to fill it.
        exog : DataFrame or array, optional
            The exog of the new rows.
        refit : bool
            Whether to sample again. Otherwise parameters, scaling and the regimes' definitions
            stay as they are, and predictions and filtered probabilities for a new date use
            nothing after it.
        **fit
            Arguments of `fit`, with `refit`.
        """
        old, run = self._data, self._run
        if fit and not refit:
            raise TypeError(
                f"append got {', '.join(fit)}, which only a refit uses; pass refit=True."
            )
        data = replace(old, endog=continue_frame(old.endog, endog))
        if len(added := data.index[len(old.index) :]):
            values = exog_for(old, exog, added)
            if old.exog is not None:
                joined = pd.DataFrame(np.vstack([old.exog, values]), data.index, old.exog.columns)
                data = replace(data, exog=joined)
        if not _checks.flag("refit", refit):
            return type(self)(self.model, run, data)
        like_before = {"draws": run.per_chain, "chains": run.chains, "rng": run.seed}
        return self.model._from_parts(data, self._settings).fit(**(like_before | fit))

    def irf(self, periods: int = 10) -> ImpulseResponses:
        """Impulse responses up to `periods` after a shock, with credible bands."""
        return ImpulseResponses(self._data, self._run.draws, _checks.integer("periods", periods, 0))

    def fevd(self, periods: int = 10) -> VarianceDecomposition:
        """The forecast error variance decomposition up to `periods` ahead, with credible bands."""
        return VarianceDecomposition(
            self._data, self._run.draws, _checks.integer("periods", periods, 1)
        )

    def simulate(
        self,
        nobs: int | None = None,
        *,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Any = None,
    ) -> pd.DataFrame:
        """Simulate new samples from the posterior, each from one draw and the data's first lags.

        Parameters
        ----------
        nobs : int, optional
            The number of rows; by default as in the sample.
        repetitions : int, optional
            With it, the columns are (series, repetition).
        exog : DataFrame or array, optional
            By default the sample's own.
        rng : int or Generator, optional
        """
        generator, draws = _checks.generator(rng), self._run.draws
        count = 1 if repetitions is None else _checks.integer("repetitions", repetitions, 1)
        which = generator.integers(len(draws), size=count)
        mixture = Components(*(array[which] for array in self._components))
        return simulated_frame(
            generator,
            self._data,
            draws.coefs[which],
            mixture,
            draws.rho[which],
            nobs,
            exog,
            repetitions,
        )[0]
