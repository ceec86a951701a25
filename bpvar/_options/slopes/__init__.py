"""Slopes that switch between lasting regimes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bpvar._options.protocol import Arrays, Given, Labels, Option

if TYPE_CHECKING:
    import numpy as np

    from bpvar._analyses.prediction.model.terms import Term
    from bpvar._design.panel import Labelled, Panel
    from bpvar._design.sample import Sample
    from bpvar._design.units import Units
    from bpvar._draws.draws import Draws
    from bpvar._draws.problem import Problem
    from bpvar._priors.settings import Settings
    from bpvar._results.display.report import Part
    from bpvar._results.fit import Fit
    from bpvar._sampler.blocks import Block


@dataclass(frozen=True, kw_only=True)
class SlopeSettings:
    switching: tuple[int, ...] = ()  # the positions of the regressors whose slopes switch


class Slopes(Option):
    name, argument = "slopes", "switching_ar and switching_exog"
    allows_jumps = False  # the coefficients have no one mode to jump to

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

    def blocks(self, problem: Problem) -> list[Block]:
        from bpvar._options.slopes.block import SlopeBlock

        return [SlopeBlock(problem)]

    def collected(self, problem: Problem, draws: Draws) -> Draws:
        """The draws' own coefficients and intercepts become their averages over the dates."""
        moved = draws.extras["moved_coefs"]
        shift = draws.extras["moved_intercept"] - moved @ problem.units.regressor_centre
        intercept = draws.intercept + shift[..., None]
        return replace(draws, coefs=draws.coefs + moved, intercept=intercept)

    def terms(self, draws: Draws) -> Iterable[Term]:
        from bpvar._options.slopes.terms import terms

        return terms(draws) if "slope_regime" in draws.extras else ()

    def labels(self, data: Labelled, settings: Settings, draws: Draws) -> Labels:
        names = "slope_persistence", "slope_scale"
        return Labels({name: (("series",), draws.extras[name]) for name in names})

    def summary(self, fit: Fit, alpha: float) -> Part:
        from bpvar._options.slopes.results import summary

        return summary(fit, alpha)

    def growth_factor(self, sample: Sample, draws: Draws) -> np.ndarray:
        from bpvar._options.slopes.matching import growth_factor

        return growth_factor(sample, draws)

    def coefs_under(self, fit: Fit, regime: Any, date: Any) -> Draws:
        from bpvar._options.slopes.results import draws_under

        return draws_under(fit, regime, date)
