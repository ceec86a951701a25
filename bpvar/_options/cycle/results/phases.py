"""What the drawn phases say of each economy: a series, or the indicators that share a phase."""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.model.terms import Chain
from bpvar._draws.draws import spaced
from bpvar._draws.extras import EXPANSION, IN_RECESSION
from bpvar._options.cycle.results import durations
from bpvar._options.cycle.results.episodes import Episode, episodes, recession_spans, shrinks
from bpvar._results.fit import Fit

NO_CYCLE = "To date recessions, fit with cycle=True."
_SUMMARY_DRAWS = 1000
_DATED_DRAWS, _DATED_ROWS = 250, 200  # behind the average of transitions that change by date


class Economy(NamedTuple):
    """One chain of phases, dated."""

    probability: np.ndarray  # of recession, by row
    episodes: list[Episode]
    phase: str  # at the last row: "expansion", "recession" or "decline"
    since: int  # the first row of that phase


def require_cycle(fit: Fit) -> None:
    """Refuse a question about the phases of a fit that has none."""
    if not fit.settings.cycle:
        raise ValueError(f"This fit has no expansions and recessions, only regimes. {NO_CYCLE}")


def chains(fit: Fit) -> list[list[int]]:
    """The series that have a phase, grouped by the chain of phases that they follow."""
    found: dict[int, list[int]] = {}
    for i in fit.settings.phases:
        found.setdefault(fit.run.draws.extras["phase_chain"][0, i], []).append(i)
    return list(found.values())


def _recession_states(fit: Fit) -> np.ndarray:
    return IN_RECESSION[: fit.run.draws.extras["phase_shift"].shape[2]]


def in_recession(fit: Fit, i: int) -> np.ndarray:
    """Whether series i is in recession, as (draws, rows)."""
    return _recession_states(fit)[fit.draws.extras["phase"][:, i]]


def completed(fit: Fit, i: int) -> np.ndarray:
    """Series i, with its missing values at their posterior means."""
    return fit.panel.completed(fit.draws.gaps).to_numpy()[fit.panel.lags :, i]


def recession_effect(fit: Fit, i: int) -> np.ndarray:
    """By draw, series i's shift in recession less that in expansion.

    The depths of recession are weighted by how often the fitted sample is in them.
    """
    extras, recession = fit.run.draws.extras, _recession_states(fit)
    states = extras["phase"][spaced(len(fit.run.draws), _SUMMARY_DRAWS), i]
    weights = np.bincount(states.ravel(), minlength=len(recession))[recession].astype(float)
    weights[0] += not weights.any()
    shift = extras["phase_shift"][:, i]
    return shift[:, recession] @ weights / weights.sum() - shift[:, EXPANSION]


def _activity(fit: Fit, chain: list[int]) -> np.ndarray:
    """The growth of an economy, in arbitrary units and signed so that recessions lower it.

    Each series counts by its fall in recessions over its squared spread, as in Fisher's linear
    discriminant; the spread is the mean absolute deviation, which one crash does not dominate.
    """
    values = np.array([completed(fit, i) for i in chain])
    spread = np.abs(values - np.median(values, axis=1, keepdims=True)).mean(axis=1)
    falls = np.array([-recession_effect(fit, i).mean() for i in chain])
    return falls / np.where(spread > 0, spread, np.inf) ** 2 @ values


def _economy(fit: Fit, chain: list[int], threshold: float) -> Economy:
    recession, growth = in_recession(fit, chain[0]), _activity(fit, chain)
    probability, found = recession.mean(axis=0), episodes(recession, threshold, growth)
    if probability[-1] > threshold:
        return Economy(
            probability, found, "recession", recession_spans(probability, threshold)[-1][0]
        )
    since = found[-1].span[1] if found else 0
    shrinking = shrinks(growth, since, probability <= threshold)
    return Economy(probability, found, "decline" if shrinking else "expansion", since)


def economies(fit: Fit, threshold: float = 0.5) -> dict[int, Economy]:
    """The economy of each series that has a phase, in the order of the columns."""
    found: dict[int, Economy] = {}
    for chain in chains(fit):
        found |= dict.fromkeys(chain, _economy(fit, chain, threshold))
    return dict(sorted(found.items()))


def _average_transition(model: Equations, chain: Chain, probability: np.ndarray) -> np.ndarray:
    """The chain's transition. One that changes by date is averaged over each phase's own dates."""
    if model.driver is None:
        return chain.transition
    rows = spaced(len(probability), _DATED_ROWS)
    tilt = model.driver.tilt(chain, model.driver.memories(model.sample)[None, rows], slice(None))
    chance = probability[rows, None]
    weight = np.where(IN_RECESSION[: chain.size], chance, 1 - chance) + 1e-9
    totals = np.einsum("dcst,dnst->dcns", chain.transition, tilt)
    return chain.transition * np.einsum("dcns,dnst->dcst", weight / weight.sum(0) / totals, tilt)


def phase_lengths(fit: Fit, i: int) -> np.ndarray:
    """Draws of the expected lengths of series i's expansions and recessions, as (2, draws)."""
    draws = fit.run.draws.thinned(_DATED_DRAWS if fit.settings.leading else _SUMMARY_DRAWS)
    model, recession = Equations(fit.run.problem.sample, draws), _recession_states(fit)
    chain = next(chain for chain in model.chains_of[i] if chain.recession is not None)
    own = _average_transition(model, chain, recession[draws.extras["phase"][:, i]].mean(axis=0))
    transition = durations.joint_transition(own, draws.extras["common_transition"])
    return durations.expected_lengths(transition, np.tile(recession, own.shape[1]))
