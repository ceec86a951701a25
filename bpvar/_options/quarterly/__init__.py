"""Quarterly series beside monthly ones."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bpvar._options.deferred import one_block
from bpvar._options.protocol import Arrays, Option

if TYPE_CHECKING:
    from bpvar._design.panel import Panel
    from bpvar._design.sample import Sample
    from bpvar._design.units import Units
    from bpvar._draws.draws import Draws
    from bpvar._draws.problem import Problem
    from bpvar._priors.settings import Settings
    from bpvar._results.display.report import Part
    from bpvar._results.fit import Fit


_HELD_OUT = (
    "The lags of a quarterly series stay out of the other equations, as quarters cannot identify "
    "them."
)


class Quarterly(Option):
    name, argument = "quarterly", "endog_quarterly"

    blocks = one_block("block.QuarterlyBlock")

    def used(self, settings: Settings, sample: Sample) -> bool:
        return bool(sample.latent.any())

    def defaults(self, settings: Settings, data: Panel) -> dict[str, Any]:
        return {"coefs": "learned", "shocks": "recursive"}

    def prior(self, found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
        from bpvar._options.quarterly.prior import with_quarterly_prior

        return with_quarterly_prior(found, sample)

    def collected(self, problem: Problem, draws: Draws) -> Draws:
        """The months join the other gaps, and the own lags' factor the regimes' volatilities."""
        extras, gaps, units = dict(draws.extras), draws.gaps.copy(), problem.units
        latent = problem.sample.latent
        months = units.centre[latent] + units.scale[latent] * extras.pop("latent_months")
        gaps[:, latent[problem.sample.missing[:, 1]]] = months.reshape(len(draws), -1)
        volatility = draws.volatility * extras["latent_scale"][..., None]
        return replace(draws, volatility=volatility, gaps=gaps, extras=extras)

    def summary(self, fit: Fit, alpha: float) -> Part:
        from bpvar._results.display.report import Part

        sample = fit.data.sample
        notes = [_HELD_OUT] if sample.lags else []
        return Part(facts={"Quarterly series:": sample.latent.sum()}, notes=notes)
