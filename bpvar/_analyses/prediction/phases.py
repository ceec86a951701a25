"""The cycle's chains, summed over exactly. A series' phase and the common state form one chain."""

from collections.abc import Iterator

import numpy as np

from bpvar._analyses.prediction.linear import accumulate
from bpvar._draws.draws import Draws
from bpvar._draws.extras import EXPANSION, IN_RECESSION

STATES = len(IN_RECESSION)


def leaders(draws: Draws) -> np.ndarray:
    """For each series, the first that follows the same chain of phases; itself if it has none."""
    chains = draws.extras["phase_chain"][0].tolist()
    return np.array([i if chain < 0 else chains.index(chain) for i, chain in enumerate(chains)])


def _transitions(draws: Draws) -> np.ndarray:
    """Between pairs (common state, phase), as (draws, series, from, to)."""
    own = draws.extras["phase_transition"][:, leaders(draws)]
    both = np.einsum("dab,dibst->diasbt", draws.extras["common_transition"], own)
    return both.reshape(*both.shape[:2], 2 * STATES, 2 * STATES)


def _pairs(draws: Draws, rows: slice = slice(None)) -> np.ndarray:
    """The pair's number, as (draws, series, rows)."""
    return STATES * draws.extras["common"][:, None, rows] + draws.extras["phase"][..., rows]


def _chances(draws: Draws, steps: int, allowed: np.ndarray | bool = True) -> Iterator[np.ndarray]:
    """Each step's chances of each phase, reached through allowed ones: (draws, series, states)."""
    moves = _transitions(draws) * np.resize(allowed, 2 * STATES)
    chances = np.eye(2 * STATES)[_pairs(draws, slice(-1, None))]
    for _ in range(steps):
        chances = chances @ moves
        yield chances[:, :, 0, :STATES] + chances[:, :, 0, STATES:]


def recession_chances(draws: Draws, steps: int, within: bool) -> np.ndarray:
    """The chance of recession at each step, or `within` the steps up to it: (steps, series)."""
    each = _chances(draws, steps, ~IN_RECESSION if within else True)
    return np.clip([1 - (chances @ ~IN_RECESSION).mean(axis=0) for chances in each], 0, 1)


def expected_offsets(draws: Draws, steps: int) -> np.ndarray:
    """The means of the offsets after the sample, as (draws, steps, series)."""
    extras, found = draws.extras, []
    trend = extras["trend"][..., -1]
    for chances in _chances(draws, steps):
        trend = trend * extras["trend_law"][..., 0]
        shift = np.einsum("dis,dis->di", chances, extras["phase_shift"])
        found.append(shift + chances[..., EXPANSION] * trend)
    return np.stack(found, axis=1)


def cycle_news(draws: Draws, lagged: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """What one period's news about the cycle does: its effects, and those times its covariance.

    The news is each pair's indicator less its chance given the row before, with its covariance
    over the sample, and the trend's shock, which counts for the share of the time that it is in
    force. Both arrays are (draws, steps, series, pieces of news).
    """
    extras, moves, pairs = draws.extras, _transitions(draws), _pairs(draws)
    count, r, rows = pairs.shape
    news = np.zeros((count, r, rows - 1, 2 * STATES + 1))
    news[..., :-1] = np.eye(2 * STATES)[pairs[..., 1:]]
    news[..., :-1] -= moves[np.arange(count)[:, None, None], np.arange(r)[:, None], pairs[..., :-1]]
    flat = news.transpose(0, 2, 1, 3).reshape(count, rows - 1, -1)
    covariance = flat.transpose(0, 2, 1) @ flat / (rows - 1)
    trends = (2 * STATES + 1) * np.arange(1, r + 1) - 1
    covariance[:, trends, trends] = extras["trend_law"][..., 1] ** 2

    pushes, own = np.zeros((count, steps, r, r, 2 * STATES + 1)), np.arange(r)
    shift, trend = np.tile(extras["phase_shift"], 2), np.mean(extras["phase"] == EXPANSION, axis=2)
    for step in range(steps):
        pushes[:, step, own, own] = np.concatenate([shift, trend[..., None]], axis=2)
        shift, trend = (moves @ shift[..., None])[..., 0], trend * extras["trend_law"][..., 0]
    effects = accumulate(lagged, pushes.reshape(count, steps, r, -1))
    return effects, effects @ covariance[:, None]
