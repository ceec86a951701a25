"""Results over rows that came after the fit or were revised."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.spacing import frequency_name, is_dated
from bpvar._design.identification import check_magnitude, checked_frame
from bpvar._design.panel import Panel
from bpvar._frames import alignment
from bpvar._frames.cleaning import as_frame, has_names
from bpvar._frames.kinds import check_new_values, record_of
from bpvar._results.base import Results
from bpvar._results.display.warnings import FitInterrupted
from bpvar._results.docstrings import documented
from bpvar._results.forecasts.conditions import exog_for
from bpvar._results.forecasts.news import News, news
from bpvar._warnings import DataWarning, warn

_RESCALED = 5  # a spread that differs by this factor, or a shift of so many, suggests other units


def _check_quarterly(old: Panel, quarterly: Any, needed: bool) -> None:
    if quarterly is not None and not old.n_quarterly:
        raise ValueError("The model has no endog_quarterly. Leave it out, or fit a new model.")
    if quarterly is None and old.n_quarterly and needed:
        raise ValueError(
            f"The model has the quarterly series {old.names[old.n_monthly :]}. Pass their whole "
            "sample too, as endog_quarterly=."
        )


def _check_alike(old: pd.DataFrame, new: pd.DataFrame) -> None:
    """Refuse another frequency, and warn of a series that looks to be in other units."""
    if is_dated(old.index) and is_dated(new.index):
        before, after = frequency_name(old.index), frequency_name(new.index)
        if before != after:
            raise ValueError(
                f"The model was fitted to {before} data, and these are {after}. Fit a new model."
            )
    for i, name in enumerate(old.columns):
        (low, high), now = (np.nanquantile(f.iloc[:, i], [0.25, 0.75]) for f in (old, new))
        width, shift = high - low, abs(now.mean() - (low + high) / 2)
        alike = width / _RESCALED < np.ptp(now) < width * _RESCALED and shift < width * _RESCALED
        if width and new.iloc[:, i].count() >= 20 and not alike:
            warn(
                f"Half of {name!r} lies from {now[0]:.3g} to {now[1]:.3g}, against {low:.3g} to "
                f"{high:.3g} in the fitted data. apply needs the same transform and units.",
                DataWarning,
            )


@documented()
class UpdatingMethods(Results):
    """The same fit over more data, or revised data."""

    def append(
        self,
        endog: Any = None,
        exog: Any = None,
        refit: bool = False,
        *,
        endog_quarterly: Any = None,
        **fit: Any,
    ) -> Self:
        """Take in new rows, or values that have come out since.

        Parameters
        ----------
        endog : DataFrame, optional
            Rows that continue the sample. They may start at a last row that had a gap, to fill it.
        exog : DataFrame or array, optional
            The exog of the new rows.
        refit : bool
            Whether to sample again. Otherwise parameters, scaling and the regimes' definitions
            stay as they are. Predictions and filtered probabilities for a date use nothing after
            it; smoothed probabilities and nowcasts use all rows, also for the last old dates.
        endog_quarterly : DataFrame or Series, optional
            New quarters of the model's quarterly series.
        **fit
            Arguments of `fit`, with `refit`. After Ctrl-C the draws so far are in these results'
            `model.partial_results`.

        Returns
        -------
        BPDDPVARResults
            Results over the old rows and the new ones.

        {examples_with_fit}
        >>> later = res.append(bpvar.growth(bpvar.datasets.load_ipi()).loc["2020-01":"2020-02"])
        >>> later.nobs - res.nobs
        2
        """
        old, run = self._fit.panel, self._fit.run
        if fit and not refit:
            raise TypeError(
                f"append got {', '.join(fit)}, which only a refit uses; pass refit=True."
            )
        _check_quarterly(old, endog_quarterly, needed=False)
        if endog is None and endog_quarterly is None:
            raise ValueError("append needs new rows. Pass them as endog.")
        frame = old.endog.iloc[:, : old.n_monthly]
        frame = frame if endog is None else alignment.continue_frame(frame, endog)
        if old.n_quarterly:
            frame = alignment.continue_quarterly(old.endog, frame, endog_quarterly)
        added = frame.index[len(old.endog) :]
        data = old.extended(frame, exog_for(old, exog, added) if len(added) else None)
        check_magnitude(data)
        added_values = data.endog.to_numpy(copy=True)
        added_values[: len(old.endog)][old.endog.notna().to_numpy()] = np.nan
        given = record_of(endog, endog_quarterly)
        check_new_values(pd.DataFrame(added_values), old.endog, old.kinds, given)
        if not _checks.flag("refit", refit):
            return self.model._results(self.model, run, data)
        like_before = {"draws": run.per_chain, "chains": run.chains, "rng": run.seed}
        try:
            return self.model._from_parts(data, self._fit.settings).fit(**(like_before | fit))
        except FitInterrupted as stop:  # the new model is out of the user's reach
            self.model.partial_results = stop.results
            raise

    def apply(self, endog: Any, exog: Any = None, *, endog_quarterly: Any = None) -> Self:
        """Use the parameters as fitted on other data, such as a revised vintage.

        Where filtering all the draws would take several seconds, as few as 400 evenly spaced ones
        are filtered, and `posterior` repeats them. The same holds for `append`.

        Parameters
        ----------
        endog : DataFrame
            A whole sample, first lags included, of the same series in the same units.
        exog : DataFrame or array, optional
            By default the model's own, if they cover the dates.
        endog_quarterly : DataFrame or Series, optional
            The whole sample of the quarterly series, if the model has any.

        Returns
        -------
        BPDDPVARResults
            Results over those data.

        {examples_with_fit}
        >>> revised = y.copy()
        >>> revised.iloc[-1, 0] -= 0.5
        >>> forecast = res.apply(revised).forecast(3)
        """
        old = self._fit.panel
        _check_quarterly(old, endog_quarterly, needed=True)
        monthly, quarterly = old.names[: old.n_monthly], old.names[old.n_monthly :]
        whole = alignment.match_columns(as_frame(endog), monthly, has_names(endog), "endog")
        if quarterly:
            whole = alignment.with_quarterly(whole, endog_quarterly, quarterly)
            if old.endog.iloc[0, : old.n_monthly].notna().any():  # as the fitted data start
                whole = alignment.from_first_month(whole, old.n_monthly)
        whole = whole.set_axis(old.endog.columns, axis=1)
        frame = checked_frame(whole, old.lags, "full" if old.full else None, old.n_quarterly)
        index, table = frame.index[old.lags :], None
        if old.exog is None:
            exog_for(old, exog, index)  # refuses any
        elif exog is not None:
            names, given = list(old.exog.columns), alignment.exog_of_sample(exog, endog, index)
            table = alignment.match_columns(given, names, has_names(exog), "exog")
        elif index.isin(old.exog.index).all():
            table = old.exog.loc[index]
        else:
            raise ValueError(
                f"The model has exog {list(old.exog.columns)}, and lacks their values for some of "
                "these dates. Pass exog= for the whole sample."
            )
        data = replace(old, endog=frame, exog=table)
        check_magnitude(data)
        check_new_values(frame, old.endog, old.kinds, record_of(endog, endog_quarterly))
        _check_alike(self.model._data.endog, frame)
        return self.model._results(self.model, self._fit.run, data)

    def news(
        self,
        comparison: Any,
        impact_date: Any = None,
        impacted_variable: Any = None,
        *,
        exog: Any = None,
        annualize: bool = False,
        groups: Any = None,
    ) -> News:
        """How much each release, and the revisions, moved the forecasts and the recession risk.

        A release's impact is the change in the posterior mean as it is added to the data, under
        the earlier results' parameters. The model is not linear, so that depends on what is known
        already: the impact is the average of adding the releases in their order and in reverse.

        Parameters
        ----------
        comparison : BPDDPVARResults
            The earlier results. These ones may come from its `append` or `apply`, or a new fit.
        impact_date : date or list of dates, optional
            The months, quarters or years to explain, such as "2026-09", "2026Q3" or "2026", as in
            `Forecast.aggregate`. By default the next period; for a quarterly series the first
            quarter that is not out, and for the probability of recession the last row.
        impacted_variable : name or list of names, optional
            The series to explain; by default all. A cycle's probability of recession is added.
        exog : DataFrame or array, optional
            The values of every exog column after the sample, up to the last impact date.
        annualize : bool
            Give a quarter's growth at an annual rate, as in `Forecast.aggregate`.
        groups : "series" or dict, optional
            Take the releases together: by series, or by the names of a dict such as
            ``{"labour": ["payrolls", "income"]}``, where any other series keeps its own row. By
            default each release has a row, or each series if there are more than 12.

        Returns
        -------
        News
            A table that leads from the previous figures to the updated ones, and a plot.

        References
        ----------
        Banbura, M. and Modugno, M. (2014). "Maximum Likelihood Estimation of Factor Models on
        Datasets with Arbitrary Pattern of Missing Data." Journal of Applied Econometrics 29.

        {examples_with_fit}
        >>> later = res.append(bpvar.growth(bpvar.datasets.load_ipi()).loc["2020-01":"2020-01"])
        >>> list(later.news(res, "2020Q1").summary_frame().index)
        ['previous', 'revisions', 'US 2020-01', 'EU 2020-01', 'updated']
        """
        if not isinstance(comparison, UpdatingMethods):
            raise TypeError(
                "comparison must be the earlier results of this model, not "
                f"{type(comparison).__name__}. For new data, use old.append(data).news(old)."
            )
        wanted = impact_date, impacted_variable
        return news(self._fit, comparison._fit, *wanted, exog, annualize, groups)
