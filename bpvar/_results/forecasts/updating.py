"""One-step predictions, and results over rows that came after the fit or were revised."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import locate
from bpvar._dates.spacing import frequency_name, is_dated
from bpvar._design.identification import check_magnitude, checked_frame
from bpvar._design.panel import Panel
from bpvar._frames.alignment import (
    continue_frame,
    continue_quarterly,
    exog_of_sample,
    from_first_month,
    match_columns,
    with_quarterly,
)
from bpvar._frames.cleaning import as_frame, has_names
from bpvar._frames.kinds import warn_if_given_levels
from bpvar._results.fit import Fit
from bpvar._results.forecasts.forecasting import exog_for
from bpvar._results.forecasts.prediction import Prediction
from bpvar._warnings import DataWarning, warn

_RESCALED = 5  # a spread that differs by this factor, or a shift of so many, suggests other units


def get_prediction(fit: Fit, start: Any, end: Any) -> Prediction:
    """The one-step densities over part of the sample."""
    index = fit.panel.index
    first = 0 if start is None else locate(index, start)
    last = len(index) if end is None else locate(index, end, "right") + 1
    if first >= last:
        raise ValueError(f"start ({start}) is after end ({end}).")
    return Prediction(fit.panel, fit.sequential(first, last))


def _check_quarterly(old: Panel, quarterly: Any, needed: bool) -> None:
    if quarterly is not None and not old.n_quarterly:
        raise ValueError("The model has no endog_quarterly. Leave it out, or fit a new model.")
    if quarterly is None and old.n_quarterly and needed:
        raise ValueError(
            f"The model has the quarterly series {old.names[old.n_monthly :]}. Pass their whole "
            "sample too, as endog_quarterly=."
        )


def _continued(old: Panel, endog: Any, quarterly: Any) -> pd.DataFrame:
    """The panel's rows and the new ones."""
    _check_quarterly(old, quarterly, needed=False)
    if endog is None and quarterly is None:
        raise ValueError("append needs new rows. Pass them as endog.")
    frame = old.endog.iloc[:, : old.n_monthly]
    frame = frame if endog is None else continue_frame(frame, endog)
    return continue_quarterly(old.endog, frame, quarterly) if old.n_quarterly else frame


def append(
    fit: Fit, endog: Any, quarterly: Any, exog: Any, refit: bool, options: dict[str, Any]
) -> Any:
    """Results over the old rows and the new ones."""
    old, run = fit.panel, fit.run
    if options and not refit:
        raise TypeError(
            f"append got {', '.join(options)}, which only a refit uses; pass refit=True."
        )
    data = replace(old, endog=_continued(old, endog, quarterly))
    if len(added := data.index[len(old.index) :]):
        values = exog_for(old, exog, added)
        if old.exog is not None:
            joined = pd.DataFrame(np.vstack([old.exog, values]), data.index, old.exog.columns)
            data = replace(data, exog=joined)
    check_magnitude(data)
    added_values = data.endog.to_numpy(copy=True)
    added_values[: len(old.endog)][old.endog.notna().to_numpy()] = np.nan
    for i, values in enumerate(added_values.T):
        warn_if_given_levels(values, old.endog.iloc[:, i], "the new data")
    if not _checks.flag("refit", refit):
        return fit.model._results(fit.model, run, data)
    like_before = {"draws": run.per_chain, "chains": run.chains, "rng": run.seed}
    return fit.model._from_parts(data, fit.settings).fit(**(like_before | options))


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


def apply(fit: Fit, endog: Any, quarterly: Any, exog: Any) -> Any:
    """Results over other data, with the fit's parameters."""
    old = fit.panel
    _check_quarterly(old, quarterly, needed=True)
    whole = match_columns(as_frame(endog), old.names[: old.n_monthly], has_names(endog), "endog")
    if old.n_quarterly:
        whole = with_quarterly(whole, quarterly, old.names[old.n_monthly :])
        if old.endog.iloc[0, : old.n_monthly].notna().any():  # as the fitted data start
            whole = from_first_month(whole, old.n_monthly)
    whole = whole.set_axis(old.endog.columns, axis=1)
    frame = checked_frame(whole, old.lags, "full" if old.full else None, old.n_quarterly)
    index, table = frame.index[old.lags :], None
    if old.exog is None:
        exog_for(old, exog, index)  # refuses any
    elif exog is not None:
        names, given = list(old.exog.columns), exog_of_sample(exog, endog, index)
        table = match_columns(given, names, has_names(exog), "exog")
    elif index.isin(old.exog.index).all():
        table = old.exog.loc[index]
    else:
        raise ValueError(
            f"The model has exog {list(old.exog.columns)}, and lacks their values for some of "
            "these dates. Pass exog= for the whole sample."
        )
    data = replace(old, endog=frame, exog=table)
    check_magnitude(data)
    _check_alike(fit.model._data.endog, frame)
    if fit.settings.cycle and str(index[0]) != str(fit.model._data.index[0]):
        warn(
            "These data start at another date than the fitted ones, so the smoothed probabilities "
            "of their first two years can be far off. Refit to date those years.",
            DataWarning,
        )
    return fit.model._results(fit.model, fit.run, data)
