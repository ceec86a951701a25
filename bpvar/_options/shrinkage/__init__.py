"""A learned amount of shrinkage of the lags."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bpvar import _checks
from bpvar._options.deferred import one_block
from bpvar._options.protocol import Arrays, Labels, Option

if TYPE_CHECKING:
    from bpvar._design.panel import Labelled
    from bpvar._design.sample import Sample
    from bpvar._design.units import Units
    from bpvar._draws.draws import Draws
    from bpvar._priors.settings import Settings
    from bpvar._results.display.report import Part
    from bpvar._results.fit import Fit


class Shrinkage(Option):
    name, argument = "shrinkage", "Prior(coefs='learned')"

    blocks = one_block("block.ShrinkageBlock")

    def used(self, settings: Settings, sample: Sample) -> bool:
        return settings.prior.coefs == "learned"

    def prior(self, found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
        from bpvar._options.shrinkage.block import learned_prior

        return found | learned_prior(sample, units)

    def labels(self, data: Labelled, settings: Settings, draws: Draws) -> Labels:
        own, cross = draws.extras["tightness"].T
        return Labels({"own_tightness": ((), own), "cross_tightness": ((), cross)})

    def summary(self, fit: Fit, alpha: float) -> Part:
        from bpvar._results.display.report import Part, Table, band, interval, number

        tightness = fit.run.draws.extras["tightness"].T[: fit.n_series]
        rows = [
            [kind, number(values.mean()), interval(*np.quantile(values, _checks.tails(alpha)))]
            for kind, values in zip(("own lags", "other lags"), tightness, strict=False)
        ]
        title = "Learned tightness: the prior's standard deviation of a first lag"
        return Part(tables=[Table(title, ["", "mean", band(alpha)], rows)])
