"""The choice of lags, by how well each order forecasts rows that it was not fitted to."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.long_run import standard_error
from bpvar._dates.calendar import format_date, locate
from bpvar._design.identification import check_identified, check_rows, informative, trim_start
from bpvar._design.panel import Panel
from bpvar._models.base import Model, checked_fit_kwargs
from bpvar._options import in_use
from bpvar._progress import progress_bar, silence
from bpvar._results.display.warnings import FitInterrupted
from bpvar._warnings import convergence_warning, warn

_FITTED_SHARE = 0.6


class LagOrder:
    """One-step log scores for each number of lags. `BPDDPVAR.select_order` makes these.

    Attributes
    ----------
    selected : int
        The lags with the highest mean score.
    scores : DataFrame
        The joint log scores, as dates x lags.
    """

    def __init__(self, scores: pd.DataFrame, converged: list[bool]) -> None:
        self.scores, self._converged = scores, converged
        self.selected = int(scores.mean().idxmax())

    def __repr__(self) -> str:
        index = self.scores.index
        return (
            f"<LagOrder: of 0 to {self.scores.shape[1] - 1} lags, {self.selected} forecast best "
            f"from {format_date(index, 0)} to {format_date(index, -1)}; see .summary()>"
        )

    def summary(self) -> pd.DataFrame:
        """Compare the orders.

        Returns
        -------
        DataFrame
            For each order: the mean `log_score`, its `loss` against the best, the `std_err` of
            that loss, and whether the fit `converged`. The data do not tell an order from the best
            if its loss is within two standard errors.
        """
        losses = self.scores.rsub(self.scores[self.selected], axis=0).dropna()
        table = pd.DataFrame({"log_score": self.scores.mean(), "loss": losses.mean()})
        errors = [standard_error(loss, 1)[0] for loss in losses.to_numpy().T]
        return table.assign(std_err=errors, converged=self._converged)


def _held_out(data: Panel, maxlags: int, start: Any, end: Any) -> tuple[pd.DataFrame, int]:
    """The rows to use, first lags included, and how many of them to fit."""
    if data.n_quarterly:
        raise ValueError(
            "select_order scores whole monthly rows, so it cannot take endog_quarterly. Choose the "
            "lags on the monthly series alone."
        )
    endog = data.endog.iloc[0 if data.exog is None else max(data.lags - maxlags, 0) :]
    check_rows(len(endog), maxlags)
    endog = trim_start(endog, maxlags, "full" if data.full else None)
    if end is not None:
        endog = endog.iloc[: locate(endog.index, end, "right") + 1]
    stop = maxlags + int(_FITTED_SHARE * (len(endog) - maxlags))
    if start is not None:
        stop = locate(endog.index, start)
    if (complete := len(endog.iloc[stop:].dropna())) < 2:
        raise ValueError(f"{complete} complete row(s) are left to score. Give an earlier start.")
    return endog, stop


def select_order(
    model: Model[Any],
    maxlags: int,
    start: Any,
    end: Any,
    fit_kwargs: Any,
    rng: Any,
    n_jobs: int | None,
    progress: bool | None,
) -> LagOrder:
    """Fit the model with 0 to `maxlags` lags to the same early rows, and score the later ones."""
    data, unconverged = cast(Panel, model._data), convergence_warning()
    maxlags, fit_kwargs = _checks.integer("maxlags", maxlags, 1), checked_fit_kwargs(fit_kwargs)
    seed, n_jobs = int(_checks.generator(rng).integers(1 << 62)), _checks.jobs(n_jobs)
    endog, stop = _held_out(data, maxlags, start, end)
    known = later = None

    def early(lags: int) -> Panel:
        return replace(data, endog=endog.iloc[maxlags - lags : stop], exog=known, lags=lags)

    try:
        check_rows(stop, maxlags)
        if data.exog is not None:
            exog = data.exog.reindex(endog.index)
            if kept := informative(endog.iloc[:stop], exog.iloc[:stop], maxlags):
                known, later = exog.iloc[maxlags:stop, kept], exog.iloc[stop:, kept]
        check_identified(early(maxlags), flat=model.prior.coefs == "flat")
    except ValueError as error:
        raise ValueError(
            f"The {stop} rows before start cannot be fitted with maxlags={maxlags}. {error}"
        ) from None
    scores, converged = {}, []
    with progress_bar(maxlags + 1, "Lag orders", " fits", progress) as bar, silence():
        for lags in range(maxlags + 1):
            settings, panel = model._settings, early(lags)
            for option in in_use(settings, data.sample):
                settings = option.with_other_regressors(settings, data, panel)
            shorter = model._from_parts(panel, settings)
            try:
                results = shorter.fit(**fit_kwargs, rng=seed, n_jobs=n_jobs, progress=False)
            except FitInterrupted:  # it points to partial results that the user cannot reach
                raise KeyboardInterrupt from None
            longer = results.append(endog.iloc[stop:], later)
            scores[lags] = longer.get_prediction(endog.index[stop]).joint_logpdf()
            converged.append(results.converged)
            bar.update()
    if not all(converged):
        warn(
            f"The fits with {np.flatnonzero(np.logical_not(converged)).tolist()} lags did not "
            "converge. Raise draws or thin in fit_kwargs.",
            unconverged,
        )
    return LagOrder(pd.DataFrame(scores).rename_axis(columns="lags"), converged)
