"""The model's options, a folder each. This package alone knows which there are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bpvar._options.common import Common, CommonSettings
from bpvar._options.cycle import Cycle, CycleSettings
from bpvar._options.joint import Joint, JointSettings
from bpvar._options.protocol import Given, Option
from bpvar._options.quarterly import Quarterly
from bpvar._options.shrinkage import Shrinkage
from bpvar._options.slopes import Slopes, SlopeSettings
from bpvar._options.volatility import Volatility, VolatilitySettings

if TYPE_CHECKING:
    from bpvar._design.sample import Sample
    from bpvar._priors.settings import Settings

# Hooks are called in this order. Where two options give a default, the earlier one's holds.
OPTIONS: tuple[Option, ...] = (
    Shrinkage(),
    Cycle(),
    Common(),
    Slopes(),
    Volatility(),
    Quarterly(),
    Joint(),
)

# The pairs of options, or of an option and an argument of the core, that make no sense together,
# and why. All others combine.
REFUSED = {
    ("slopes", "cycle"): "regimes of slopes would explain the recessions away. Date the cycle in "
    "one fit, and let the slopes switch in another.",
    ("slopes", "quarterly"): "quarters say too little of monthly slopes. Let the slopes switch in "
    "a model of one frequency.",
    ("joint", "cycle"): "both are a chain that the series share. For recessions use "
    "cycle='shared', and for other lasting changes joint=True.",
    ("joint", "common"): "the shock's lasting volatility would stand in for the regimes. For "
    "correlated shocks, pass shocks='recursive'.",
    ("joint", "slopes"): "the slopes' regimes belong to each series, and would stand in for the "
    "joint ones. Fit the two models apart.",
    ("joint", "persistent=False"): "joint regimes last. Leave out persistent.",
    ("joint", "scheme='H2'"): "the series have one set of weights, so their order plays no part. "
    "Leave out scheme.",
    **{
        ("joint", f"atoms={atoms!r}"): "each series has its own intercept and volatility in a "
        "regime. Leave out atoms."
        for atoms in ("common", "anova")
    },
}


@dataclass(frozen=True, kw_only=True)
class OptionSettings(
    CycleSettings, CommonSettings, SlopeSettings, VolatilitySettings, JointSettings
):
    """The options' fields of `Settings`. Their defaults are those of a model without the option."""


def in_use(settings: Settings, sample: Sample) -> list[Option]:
    """The options that a model has."""
    return [option for option in OPTIONS if option.used(settings, sample)]


def check_combination(options: list[Option], given: Given) -> None:
    """Refuse options that make no sense together."""
    arguments = {option.name: option.argument for option in options}
    for name in ("scheme", "atoms", "persistent"):
        written = f"{name}={np.asarray(given[name]).item()!r}"
        arguments[written] = written
    for (one, other), reason in REFUSED.items():
        if one in arguments and other in arguments:
            raise ValueError(
                f"{arguments[one]} cannot be combined with {arguments[other]}: {reason}"
            )
