"""One lasting chain of regimes for all series: a Markov-switching VAR (Krolzig, 1997).

Each period keeps the last one's regime with a learned chance, or else draws one from the weights of
a Pitman-Yor process, so the number of regimes is learned. That is the prior of a lone series with
`persistent=True`. In every regime each series has its own intercept and volatility.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bpvar import _checks
from bpvar._options.deferred import deferred, one_block, terms_with
from bpvar._options.protocol import Given, Option

if TYPE_CHECKING:
    from bpvar._design.panel import Panel
    from bpvar._design.sample import Sample
    from bpvar._priors.settings import Settings
    from bpvar._results.display.report import Part
    from bpvar._results.fit import Fit


@dataclass(frozen=True, kw_only=True)
class JointSettings:
    joint: bool = False


class Joint(Option):
    name, argument = "joint", "joint=True"
    allows_jumps, draws_labels = False, True

    blocks = one_block("block.JointBlock")
    collected = deferred("draws.as_one_chain")
    terms = terms_with("joint_regime", "draws.terms")
    shared_regimes = deferred("draws.as_own_regimes")
    shared_probabilities = deferred("draws.own_probabilities")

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

    def summary(self, fit: Fit, alpha: float) -> Part:
        from bpvar._results.display.report import Part

        return Part(facts={"Regimes:": "persistent, joint"})
