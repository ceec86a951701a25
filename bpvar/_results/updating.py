"""One-step predictions, and results over rows that came after the fit."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import locate
from bpvar._frames.alignment import continue_frame
from bpvar._results.fit import Fit
from bpvar._results.prediction import Prediction
from bpvar._results.simulation import exog_for

if TYPE_CHECKING:
    pass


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
    if not _checks.flag("refit", refit):
        return fit.model._results(fit.model, run, data)
    like_before = {"draws": run.per_chain, "chains": run.chains, "rng": run.seed}
    return fit.model._from_parts(data, fit.settings).fit(**(like_before | options))
