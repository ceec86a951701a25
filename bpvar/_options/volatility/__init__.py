"""Stochastic volatility.

`Draws.extras` holds `log_variance` (series, rows), an AR(1) path with mean 0 that adds to the log
of each series' variance, and `log_variance_law` (series, 2), its persistence and its shocks'
standard deviation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bpvar import _checks
from bpvar._options.deferred import one_block, terms_with
from bpvar._options.protocol import Arrays, Given, Labels, Option

if TYPE_CHECKING:
    from bpvar._design.panel import Labelled, Panel
    from bpvar._design.sample import Sample
    from bpvar._design.units import Units
    from bpvar._draws.draws import Draws
    from bpvar._priors.settings import Settings
    from bpvar._results.display.report import Part
    from bpvar._results.fit import Fit


PERSISTENCE = (30.0, 1.2)  # Beta, of the path
EPISODES = (40.0, 10.0)  # Beta, of the regimes: one is drawn anew about every fifth period
# The path's stationary standard deviation is half-normal. Its least value is as good as 0.
SPREAD_SCALE, LEAST_SPREAD = 1.3, 0.01


@dataclass(frozen=True, kw_only=True)
class VolatilitySettings:
    volatility: str = "regimes"  # or "stochastic"


class Volatility(Option):
    name, argument = "volatility", "volatility='stochastic'"

    blocks = one_block("block.VolatilityBlock")
    terms = terms_with("log_variance")

    def used(self, settings: Settings, sample: Sample) -> bool:
        return settings.volatility == "stochastic"

    def configure(self, settings: Settings, data: Panel, given: Given) -> Settings:
        kind = _checks.choice("volatility", given["volatility"], ("regimes", "stochastic"))
        return replace(settings, volatility=kind)

    def defaults(self, settings: Settings, data: Panel) -> dict[str, Any]:
        """The model for forecasts, in which regimes are episodes and the path takes what lasts.

        Without persistence the path would chase every crash. With a free one, regimes and path
        would compete for the long swings, and chains would seldom pass between the two readings.
        """
        return {
            "persistent": True,
            "persistence": EPISODES,
            "shocks": "recursive" if len(data.names) > 1 else "independent",
            "coefs": "learned" if data.lags else "flat",
        }

    def prior(self, found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
        return found | {"volatility": np.array([*PERSISTENCE, SPREAD_SCALE, LEAST_SPREAD])}

    def labels(self, data: Labelled, settings: Settings, draws: Draws) -> Labels:
        law = draws.extras["log_variance_law"]
        return Labels(
            {
                "log_variance": (("date", "series"), draws.extras["log_variance"].swapaxes(1, 2)),
                "log_variance_persistence": (("series",), law[..., 0]),
                "log_variance_sd": (("series",), law[..., 1]),
            }
        )

    def summary(self, fit: Fit, alpha: float) -> Part:
        from bpvar._results.display.report import Part

        return Part(facts={"Volatility:": "stochastic"})
