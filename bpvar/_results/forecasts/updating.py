"""One-step predictions, and results over rows that came after the fit or were revised."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import locate
from bpvar._dates.spacing import frequency_name, is_dated
from bpvar._design.identification import check_magnitude, check_rows
from bpvar._frames.alignment import continue_frame, exog_of_sample, match_columns
from bpvar._frames.cleaning import as_frame, trim_start
from bpvar._frames.coercion import has_names
from bpvar._results.fit import Fit
from bpvar._results.forecasts.prediction import Prediction
from bpvar._results.forecasts.simulation import exog_for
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


def append(fit: Fit, endog: Any, exog: Any, refit: bool, options: dict[str, Any]) -> Any:
    """Results over the old rows and the new ones."""
    old, run = fit.panel, fit.run
    if options and not refit:
        raise TypeError(
            f"append got {', '.join(options)}, which only a refit uses; pass refit=True."
        )
    data = replace(old, endog=continue_frame(old.endog, endog))
    if len(added := data.index[len(old.index) :]):
        values = exog_for(old, exog, added)
        if old.exog is not None:
            joined = pd.DataFrame(np.vstack([old.exog, values]), data.index, old.exog.columns)
            data = replace(data, exog=joined)
    check_magnitude(data)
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


def apply(fit: Fit, endog: Any, exog: Any) -> Any:
    """Results over other data, with the fit's parameters."""
    old = fit.panel
    whole = match_columns(as_frame(endog), old.names, has_names(endog), "endog")
    check_rows(len(whole), old.lags)
    frame = trim_start(whole.set_axis(old.endog.columns, axis=1), old.lags)
    check_rows(len(frame), old.lags)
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
