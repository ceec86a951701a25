"""A `BPDDPVAR` on a window of the rows. Options that refer to the data are cut to match."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from bpvar._dates.chronology import months_covered
from bpvar._dates.spacing import is_dated
from bpvar._design.sample import Sample
from bpvar._frames.cleaning import as_frame
from bpvar._frames.quarterly import with_quarterly
from bpvar._models.var import BPDDPVAR


def _quarters_within(quarterly: Any, index: pd.Index) -> pd.DataFrame:
    """The quarters that end in these months."""
    frame = as_frame(quarterly, "endog_quarterly")
    if not (is_dated(frame.index) and is_dated(index)):
        return frame  # for the model to refuse
    ends, months = months_covered(frame.index)[1], months_covered(index)[1]
    return frame[(months[0] <= ends) & (ends <= months[-1])]


def window_model(options: Mapping[str, Any], endog: pd.DataFrame, exog: pd.DataFrame) -> BPDDPVAR:
    """The model of these rows, which sees nothing later. `exog` may have no columns."""
    options = dict(options)
    if (quarterly := options.get("endog_quarterly")) is not None:
        options["endog_quarterly"] = _quarters_within(quarterly, endog.index)
    return BPDDPVAR(endog, exog=exog if exog.shape[1] else None, **options)


def for_kept_exog(options: Mapping[str, Any], exog: pd.DataFrame) -> Mapping[str, Any]:
    """The options of a fit that may go without some exog, which then cannot switch."""
    switching = options.get("switching_exog", False)
    if switching is False:
        return options
    if switching is True:
        return {**options, "switching_exog": bool(exog.shape[1])}
    named = set(map(str, listed(switching, exog.columns)))
    return {**options, "switching_exog": [name for name in exog.columns if str(name) in named]}


def listed(names: Any, columns: pd.Index) -> list[Any]:
    """One name of a column or several, as a list."""
    one = not pd.api.types.is_list_like(names) or (isinstance(names, tuple) and names in columns)
    return [names] if one else list(names)


def longer_sample(
    model: BPDDPVAR, options: Mapping[str, Any], endog: pd.DataFrame, exog: pd.DataFrame
) -> Sample:
    """The model's sample, continued through the later rows of `endog`."""
    data = model._data
    if data.n_quarterly:
        endog = with_quarterly(endog, _quarters_within(options["endog_quarterly"], endog.index))
    first = endog.index.get_loc(data.endog.index[0])
    known = None if data.exog is None else exog.iloc[first + data.lags :]
    sample = replace(data, endog=endog.iloc[first:], exog=known).sample
    for values, fitted in zip(sample.series, data.sample.series, strict=True):
        values[: data.lags] = fitted[: data.lags]  # a late series' stand-ins, from no later row
    return sample
