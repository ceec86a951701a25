"""One lasting chain of regimes for all series: a Markov-switching VAR (Krolzig, 1997).

Each period keeps the last one's regime with a learned chance, or else draws one from the weights of
a Pitman-Yor process, so the number of regimes is learned. That is the prior of a lone series with
`persistent=True`. In every regime each series has its own intercept and volatility.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bpvar import _checks
from bpvar._options.protocol import Given, Option

if TYPE_CHECKING:
    import numpy as np

    from bpvar._analyses.prediction.model.terms import Term
    from bpvar._design.panel import Panel
    from bpvar._design.sample import Sample
    from bpvar._draws.draws import Draws
    from bpvar._draws.problem import Problem
    from bpvar._priors.settings import Settings
    from bpvar._results.display.report import Part
    from bpvar._results.fit import Fit
    from bpvar._sampler.blocks import Block


@dataclass(frozen=True, kw_only=True)
class JointSettings:
    joint: bool = False


class Joint(Option):
    name, argument = "joint", "joint=True"
    allows_jumps, draws_labels = False, True

    def used(self, settings: Settings, sample: Sample) -> bool:
        return settings.joint

    def configure(self, settings: Settings, data: Panel, given: Given) -> Settings:
        if not _checks.flag("joint", given["joint"]):
            return settings
        return replace(settings, joint=True, atoms="independent")

    def defaults(self, settings: Settings, data: Panel) -> dict[str, Any]:
        """Free lags would pass for lasting regimes, and regimes for correlated shocks."""
        shocks = "recursive" if len(data.names) > 1 else "independent"
        return {"persistent": True, "shocks": shocks, "coefs": "learned" if data.lags else "flat"}

    def blocks(self, problem: Problem) -> list[Block]:
        from bpvar._options.joint.block import JointBlock

        return [JointBlock(problem)]

    def collected(self, problem: Problem, draws: Draws) -> Draws:
        from bpvar._options.joint.draws import as_one_chain

        return as_one_chain(problem, draws)

    def terms(self, draws: Draws) -> Iterable[Term]:
        from bpvar._options.joint.draws import terms

        return terms(draws) if "joint_regime" in draws.extras else ()

    def shared_regimes(self, draws: Draws) -> Draws:
        from bpvar._options.joint.draws import as_own_regimes

        return as_own_regimes(draws)

    def shared_probabilities(self, by_chain: Mapping[Any, np.ndarray]) -> np.ndarray:
        from bpvar._options.joint.draws import own_probabilities

        return own_probabilities(by_chain)

    def summary(self, fit: Fit, alpha: float) -> Part:
        from bpvar._results.display.report import Part

        return Part(facts={"Regimes:": "persistent, joint"})
