"""What the core asks of a model option."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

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
    from bpvar._sampler.blocks import Block, Watched

Arrays = dict[str, "np.ndarray"]
Given = Mapping[str, Any]  # the arguments of `BPDDPVAR`, by name, as the user passed them


@dataclass
class Labels:
    """Part of `results.posterior`: each variable's axes after the draws' and its values."""

    variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = field(default_factory=dict)
    coords: dict[str, Any] = field(default_factory=dict)


class Option:
    """A model option. Its folder's `__init__.py` overrides the hooks that it needs.

    `needs_full_sample`, `configure` and `terms` are called on every option, and the others on those
    in use. The lowest layers import the list of options, so a hook imports what it needs when it is
    called.
    """

    name: str  # that of its folder
    argument: str  # how a user asks for it, for messages
    allows_jumps = True  # whether the sampler may try jumps between modes of the coefficients
    # Whether its block, and not the kernel, draws the labels, their weights and their persistence.
    draws_labels = False

    def used(self, settings: Settings, sample: Sample) -> bool:
        """Whether a model has this option."""
        raise NotImplementedError

    # The model

    def needs_full_sample(self, given: Given) -> bool:
        """Whether series that start at different dates keep every row, unless the user chooses."""
        return False

    def configure(self, settings: Settings, data: Panel, given: Given) -> Settings:
        """Check the option's arguments, and return the settings with its own filled in.

        The data's `kinds` are those that the user stated or `bpvar.growth` recorded.
        """
        return settings

    def defaults(self, settings: Settings, data: Panel) -> dict[str, Any]:
        """Its values for what the user left None: `persistent`, `shocks` and the prior's fields.

        Under "growth" and "level" it may list the columns that have that kind unless stated.
        """
        return {}

    def with_other_regressors(self, settings: Settings, old: Panel, new: Panel) -> Settings:
        """The same option for data with other lags or exog."""
        return settings

    def units(self, found: Units, sample: Sample, settings: Settings) -> Units:
        """The units in which the prior is stated, amended."""
        return found

    def prior(self, found: Arrays, sample: Sample, settings: Settings, units: Units) -> Arrays:
        """The hyperparameters `found` so far, amended and with its own added."""
        return found

    # The sampler

    def blocks(self, problem: Problem) -> list[Block]:
        """Its moves."""
        return []

    def collected(self, problem: Problem, draws: Draws) -> Draws:
        """A chain's draws, in the user's units, with any last change that the option makes."""
        return draws

    def watched_when_retired(self, settings: Settings, extras: Arrays) -> Watched:
        """What convergence is judged on in a saved fit whose blocks no longer exist."""
        return {}

    # The results

    def terms(self, draws: Draws) -> Iterable[Term]:
        """What it adds to the equations: nothing, if the draws lack its arrays."""
        return ()

    def labels(self, data: Labelled, settings: Settings, draws: Draws) -> Labels:
        """Its variables in the posterior."""
        return Labels()

    def summary(self, fit: Fit, alpha: float) -> Part | None:
        """Its part of the summary."""
        return None

    def growth_factor(self, sample: Sample, draws: Draws) -> np.ndarray | None:
        """How fast a disturbance grows in each draw, if that is not the lags' largest root."""
        return None

    def coefs_under(self, fit: Fit, regime: Any, date: Any) -> Draws | None:
        """The draws with the coefficients of one regime or date, if it makes those vary."""
        return None

    def shared_regimes(self, draws: Draws) -> Draws | None:
        """If it holds one chain of regimes for all series, draws that have it as each one's own."""
        return None

    def shared_probabilities(self, by_chain: Mapping[Any, np.ndarray]) -> np.ndarray | None:
        """From the filter's probabilities, those of `shared_regimes`, as (rows, components)."""
        return None

    def recession_groups(self, fit: Fit) -> list[list[int]]:
        """For each of its chains that has recessions, the series that date them."""
        return []

    def recession_probability(self, fit: Fit, i: int) -> np.ndarray | None:
        """The smoothed probability of recession by row, for a series of those groups."""
        return None
