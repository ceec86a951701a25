"""The joint chain among the draws, in the two forms in which it is read.

The sampler and the tables of regimes see it as every series' own labels, which are alike. The
filter and the forecasts need to know that it is one chain. So the stored draws give each series a
single regime, its average one, and hold the chain in `Draws.extras`:

- `joint_regime` (rows,): the state. The first `UNSEEN` states stand for regimes not in the sample.
- `joint_weight` and `joint_occupancy` (states,).
- `joint_intercept` and `joint_factor` (series, states): added to the average intercept, and
  multiplying the average volatility.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bpvar._analyses.prediction.components import components
from bpvar._analyses.prediction.model.terms import Chain, Key, Term
from bpvar._draws.draws import Draws, date_average
from bpvar._draws.problem import Problem

UNSEEN = 5  # as many as `components` appends


def _each_series(values: np.ndarray, n_series: int) -> np.ndarray:
    return np.repeat(values[:, None], n_series, axis=1)


def as_one_chain(problem: Problem, draws: Draws) -> Draws:
    """From the sampler's form to the stored one."""
    r, seen = draws.intercept.shape[1:]
    weight = _each_series(draws.extras["joint_weight"][:, :seen], r)
    whole = components(problem, replace(draws, weight=weight))
    weight, intercept, volatility = (np.roll(values, UNSEEN, axis=2) for values in whole)
    level = date_average(draws, draws.intercept)[..., None]
    size = np.exp(date_average(draws, np.log(draws.volatility)))[..., None]
    chain = {
        "joint_regime": (draws.labels[:, : problem.sample.n_rows] + UNSEEN).astype(np.int8),
        "joint_weight": weight[:, 0].copy(),
        "joint_occupancy": np.pad(draws.occupancy[:, 0], ((0, 0), (UNSEEN, 0))),
        "joint_intercept": intercept - level,
        "joint_factor": volatility / size,
    }
    return replace(
        draws,
        labels=np.zeros_like(draws.labels),
        weight=np.ones(level.shape),
        intercept=level,
        volatility=size,
        occupancy=draws.occupancy.sum(axis=2, keepdims=True, dtype=draws.occupancy.dtype),
        extras=draws.extras | chain,
    )


def _factor(draws: Draws) -> np.ndarray:
    """Draws with fewer regimes than others are padded with states of weight 0 and factor 0."""
    return np.where(draws.extras["joint_factor"] > 0, draws.extras["joint_factor"], 1.0)


def as_own_regimes(draws: Draws) -> Draws:
    """From the stored form back to the sampler's. Unseen regimes come after the others again."""
    extras, r = draws.extras, draws.rho.shape[1]
    labels = (extras["joint_regime"] - UNSEEN) % extras["joint_weight"].shape[1]
    return replace(
        draws,
        labels=np.tile(labels.astype(draws.labels.dtype), r),
        weight=_each_series(extras["joint_weight"][:, UNSEEN:], r),
        intercept=draws.intercept + extras["joint_intercept"][..., UNSEEN:],
        volatility=draws.volatility * _factor(draws)[..., UNSEEN:],
        occupancy=_each_series(extras["joint_occupancy"][:, UNSEEN:], r),
        extras={name: values for name, values in extras.items() if not name.startswith("joint_")},
    )


def own_probabilities(by_chain: Mapping[Key, np.ndarray]) -> np.ndarray:
    """The filter's probabilities of the joint chain, with the unseen regimes last."""
    (found,) = (each for (path, _), each in by_chain.items() if path == "joint_regime")
    return np.roll(found, -UNSEEN, axis=1)


def terms(draws: Draws) -> Iterator[Term]:
    """One chain, of which every series is a member."""
    weight, rho = draws.extras["joint_weight"], draws.rho[:, 0, None, None, None]
    yield Chain(
        path="joint_regime",
        members=tuple(range(draws.rho.shape[1])),
        transition=rho * np.eye(weight.shape[1]) + (1 - rho) * weight[:, None, None],
        first=weight,
        intercept=draws.extras["joint_intercept"],
        factor=_factor(draws),
    )
