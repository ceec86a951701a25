"""Slopes that switch between lasting regimes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bpvar._options.deferred import deferred, one_block, terms_with
from bpvar._options.protocol import Arrays, Given, Labels, Option

if TYPE_CHECKING:
    from bpvar._design.panel import Labelled, Panel
    from bpvar._design.sample import Sample
    from bpvar._design.units import Units
    from bpvar._draws.draws import Draws
    from bpvar._draws.problem import Problem
    from bpvar._priors.settings import Settings


@dataclass(frozen=True, kw_only=True)
class SlopeSettings:
    switching: tuple[int, ...] = ()  # the positions of the regressors whose slopes switch


class Slopes(Option):
    name, argument = "slopes", "switching_ar and switching_exog"
    allows_jumps = False  # the coefficients have no one mode to jump to

    blocks = one_block("block.SlopeBlock")
    terms = terms_with("slope_regime")
    summary = deferred("results.summary")
    growth_factor = deferred("matching.growth_factor")
    coefs_under = deferred("results.draws_under")

    def used(self, settings: Settings, sample: Sample) -> bool:
        return bool(settings.switching)

    def configure(self, settings: Settings, data: Panel, given: Given) -> Settings:
        from bpvar._options.slopes.prior import with_switching

        return with_switching(settings, data, given["switching_ar"], given["switching_exog"])

    def defaults(self, settings: Settings, data: Panel) -> dict[str, Any]:
        return {"persistent": True}  # or the slopes' regimes would stand in for lasting intercepts

    def with_other_regressors(self, settings: Settings, old: Panel, new: Panel) -> Settings:
        from bpvar._options.slopes.prior import same_switching

        return replace(settings, switching=same_switching(settings.switching, old, new))

    def prior(self, found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
        from bpvar._options.slopes.prior import slope_prior

        return found | slope_prior(sample, settings, units)

    def collected(self, problem: Problem, draws: Draws) -> Draws:
        """The draws' own coefficients and intercepts become their averages over the dates."""
        moved = draws.extras["moved_coefs"]
        shift = draws.extras["moved_intercept"] - moved @ problem.units.regressor_centre
        intercept = draws.intercept + shift[..., None]
        return replace(draws, coefs=draws.coefs + moved, intercept=intercept)

    def labels(self, data: Labelled, settings: Settings, draws: Draws) -> Labels:
        names = "slope_persistence", "slope_scale"
        return Labels({name: (("series",), draws.extras[name]) for name in names})
