"""The data as a sum of what each source has put in, and the lags have carried on."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.linear import (
    accumulate,
    lags_before,
    propagate,
    reduced_form,
    residuals,
)
from bpvar._analyses.prediction.simulation import modulation
from bpvar._analyses.regimes.dated import net_offset
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average
from bpvar._draws.extras import EXPANSION


def contributions(
    sample: Sample, draws: Draws, mixture: Components
) -> tuple[list[str], np.ndarray]:
    """The names of the sources, and (draws, rows, series, those sources and then each shock).

    The baseline runs from the first lags with every intercept at its average over the fit, and
    any cycle in expansion.
    """
    form, series, rows = reduced_form(sample, draws.coefs), range(sample.n_series), sample.n_rows
    labels = [draws.labels[:, sample.span(i)].astype(np.int64) for i in series]
    intercept = np.stack(
        [np.take_along_axis(mixture.intercept[:, i], labels[i], 1) for i in series], 2
    )
    shocks = np.stack([residuals(sample, draws, i, 0, rows) for i in series], 2) - intercept
    usual = np.broadcast_to(date_average(draws, draws.intercept)[:, None], intercept.shape)
    no_exog = np.zeros((rows, form.exog.shape[2]))
    baseline = propagate(form, lags_before(sample, draws, 0), no_exog, usual)

    pushes = {} if sample.exog is None else {"exog": sample.exog @ form.exog.transpose(0, 2, 1)}
    pushes["regimes"] = (intercept - usual) @ form.impact.transpose(0, 2, 1)
    if "phase" in draws.extras:
        offsets, expanding = np.asarray(modulation(draws)[0]), draws.extras["phase"] == EXPANSION
        trend = (expanding * draws.extras["trend"]).transpose(0, 2, 1)
        pushes |= {"cycle": offsets - trend, "trend": trend}
        shocks -= np.stack([net_offset(sample, draws, i) for i in series], 2)
    each = [
        *(push[..., None] for push in pushes.values()),
        form.impact[:, None] * shocks[:, :, None],
    ]
    carried = accumulate(form.lagged, np.concatenate(each, axis=3))
    return ["baseline", *pushes], np.concatenate([baseline[..., None], carried], axis=3)
