"""A shock that all series share. Where they share one phase too, it is the cycle's own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bpvar._options.deferred import deferred, terms_with
from bpvar._options.protocol import Arrays, Given, Labels, Option

if TYPE_CHECKING:
    from bpvar._design.panel import Labelled, Panel
    from bpvar._design.sample import Sample
    from bpvar._design.units import Units
    from bpvar._draws.draws import Draws
    from bpvar._draws.problem import Problem
    from bpvar._priors.settings import Settings
    from bpvar._sampler.blocks import Block, Watched


@dataclass(frozen=True, kw_only=True)
class CommonSettings:
    common_shock: bool = False


class Common(Option):
    name, argument = "common", "shocks='common'"

    terms = terms_with("shock")
    summary = deferred("results.part")

    def used(self, settings: Settings, sample: Sample) -> bool:
        return settings.common_shock

    def configure(self, settings: Settings, data: Panel, given: Given) -> Settings:
        if given["shocks"] != "common":
            return settings
        if len(data.names) - len(settings.leading) < 2:
            raise ValueError(
                'shocks="common" needs at least two series, leading indicators aside. Add a '
                "column, or leave out shocks."
            )
        return replace(settings, common_shock=True)

    def prior(self, found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
        from bpvar._options.common.prior import shock_prior

        return found if settings.has_one_chain else shock_prior(found, sample, settings, units)

    def blocks(self, problem: Problem) -> list[Block]:
        from bpvar._options.cycle.block import FactorBlock

        return [] if problem.settings.has_one_chain else [FactorBlock(problem, "common")]

    def watched_when_retired(self, settings: Settings, extras: Arrays) -> Watched:
        loadings = enumerate(extras["shock_loading"].T)
        return {("loading", (i,)): values for i, values in loadings if values.any()}

    def labels(self, data: Labelled, settings: Settings, draws: Draws) -> Labels:
        from bpvar._options.common.results import shock_sd

        extras = draws.extras
        return Labels(
            {
                "common_shock": (("date",), extras["shock"]),
                "common_shock_sd": (("date",), shock_sd(extras)),
                "loading": (("series",), extras["shock_loading"]),
            }
        )
