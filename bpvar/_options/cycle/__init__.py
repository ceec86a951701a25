"""The business cycle: phases of expansion and recession."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bpvar._options.deferred import deferred, one_block
from bpvar._options.protocol import Arrays, Given, Option

if TYPE_CHECKING:
    import numpy as np

    from bpvar._analyses.prediction.model.terms import Term
    from bpvar._design.panel import Panel
    from bpvar._design.sample import Sample
    from bpvar._draws.draws import Draws
    from bpvar._priors.settings import Settings
    from bpvar._results.fit import Fit
    from bpvar._sampler.blocks import Watched


@dataclass(frozen=True, kw_only=True)
class CycleSettings:
    cycle: str | None = None  # "linked", "shared" or "separate"
    phases: tuple[int, ...] = ()  # the positions of the series that have a phase
    periods_per_year: float = 0.0
    countercyclical: tuple[int, ...] = ()  # of the series that the user says rise in recessions
    leading: tuple[int, ...] = ()  # of the leading indicators
    sparse_shocks: bool = False  # `shocks` was left to the cycle, which holds most slopes at 0

    @property
    def has_one_chain(self) -> bool:
        """Whether all columns but the leading ones follow the same phase."""
        return self.cycle == "shared" or len(self.phases) == 1


class Cycle(Option):
    name, argument = "cycle", "a cycle"
    allows_jumps = False  # the regimes share a level

    configure = deferred("arguments.with_cycle")
    units = deferred("prior.cycle_units")
    prior = deferred("prior.cycle_prior")
    blocks = one_block("block.CycleBlock")
    labels = deferred("labels.labels")
    summary = deferred("results.summary.part")

    def used(self, settings: Settings, sample: Sample) -> bool:
        return bool(settings.cycle)

    def needs_full_sample(self, given: Given) -> bool:
        return given["cycle"] == "shared"  # one late indicator must not shorten the cycle's history

    def defaults(self, settings: Settings, data: Panel) -> dict[str, Any]:
        from bpvar._options.cycle.prior import cycle_defaults

        return cycle_defaults(settings) | {"growth": settings.phases, "level": settings.leading}

    def watched_when_retired(self, settings: Settings, extras: Arrays) -> Watched:
        found: Watched = {}
        chain, recession = extras["phase_chain"][0], extras["phase_recession"][0]
        for i in settings.phases:
            found["phase_size", (i,)] = -extras["phase_shift"][:, i, 2]  # in a mild recession
            if chain[i] == i:
                found["recession_share", (i,)] = recession[extras["phase"][:, i]].mean(axis=1)
            if chain[i] == i and settings.leading:
                found["leading_effect", (i,)] = abs(extras["leading_size"][:, i, 0]).max(axis=1)
        return found

    def terms(self, draws: Draws) -> Iterable[Term]:
        from bpvar._options.cycle import leading_terms, terms

        if "phase" in draws.extras:
            yield from terms.terms(draws)
        if "leading_effect" in draws.extras:
            yield from leading_terms.terms(draws)

    def recession_groups(self, fit: Fit) -> list[list[int]]:
        phases = list(fit.settings.phases)
        return [phases] if fit.settings.cycle == "shared" else [[i] for i in phases]

    def recession_probability(self, fit: Fit, i: int) -> np.ndarray:
        from bpvar._options.cycle.results.phases import by_series, economies

        return by_series(economies(fit))[i].probability
