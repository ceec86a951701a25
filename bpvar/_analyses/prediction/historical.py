"""The data as a sum of what each source has put in, and the lags have carried on."""

import numpy as np

from bpvar._analyses.prediction.components import Components
from bpvar._analyses.prediction.linear import accumulate, lags_before, propagate
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.simulation import Path
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, date_average


def contributions(
    sample: Sample, draws: Draws, mixture: Components, exog_sources: list[str] | None = None
) -> tuple[list[str], np.ndarray]:
    """The names of the sources, and (draws, rows, series, those sources and then each shock).

    The baseline runs from the first lags with every intercept at its average over the fit, and
    without offsets. The shocks are the series' own and then any common ones. Every source is
    carried on by the slopes of each date. The exog are one source, unless each is given a name.
    """
    model, rows, r = Equations(sample, draws, mixture), sample.n_rows, sample.n_series
    states = model.stored(slice(None))
    path = Path(model, states)
    form, own = path.form, path.form._replace(impact=path.form.impact[..., :r])
    usual = np.broadcast_to(date_average(draws, draws.intercept)[:, None], (len(draws), rows, r))
    no_exog = np.zeros((rows, form.exog.shape[2]))
    baseline = propagate(own, lags_before(sample, draws, 0), no_exog, usual)

    pushes = {}
    if sample.exog is not None:
        by_exog = np.stack([form.at(t).exog * x for t, x in enumerate(sample.exog)], axis=1)
        if exog_sources is None:
            pushes["exog"] = by_exog.sum(axis=3)
        else:
            pushes |= dict(zip(exog_sources, np.moveaxis(by_exog, 3, 0), strict=True))
    pushes["regimes"] = (path.intercepts[..., :r] - usual) @ own.impact.mT
    pushes |= {c.source: np.zeros(usual.shape) for c in model.chains if c.offset is not None}
    for i in model.series:
        for source, part in model.offsets(i, states):
            pushes.setdefault(source, np.zeros(usual.shape))[..., i] += part
    shocks = [model.residuals(i, 0, rows) - model.regime(i, states)[0] for i in model.series]
    shocks += [states[shock.key] for shock in model.shocks]
    each = [push[..., None] for push in pushes.values()]
    each.append(form.impact[:, None] * np.stack(shocks, axis=2)[:, :, None])
    carried = accumulate(form, np.concatenate(each, axis=3))
    return ["baseline", *pushes], np.concatenate([baseline[..., None], carried], axis=3)
