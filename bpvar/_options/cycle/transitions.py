"""The prior of a Markov chain, written as a sequence of choices out of each state."""

from collections.abc import Mapping, Sequence

import numpy as np

Shapes = tuple[float, float]  # of a Beta prior
# A fixed chance or a named rate, given no earlier branch; and one state, shares of several, or a
# list of further branches.
Branch = tuple[float | str, "int | Mapping[int, float] | list[Branch]"]
Rows = Sequence[Sequence[Branch]]


def rate_shapes(months: float, wait: float, worth: float) -> Shapes:
    """For a move that comes after `wait` months on average, and a prior `worth` that many moves."""
    chance = min(-np.expm1(-months / wait), 0.9)
    return worth, worth * (1 - chance) / chance


def moves(
    prefix: str,
    first: Sequence[float],
    rows: Rows,
    rates: Mapping[str, Sequence[Shapes | None]],
    parents: int,
) -> dict[str, np.ndarray]:
    """The arrays of the sampler's `Moves`. No state stands twice in a row's branches.

    A rate has a prior for each state of the parent chain. Where that is None or left out, it is the
    very same rate as in the state before.
    """
    names, n = list(rates), len(rows)
    weight, uses = np.zeros((n, n)), np.zeros((len(names), n, n), np.int64)

    def follow(before: int, branches: Sequence[Branch], left: float, passed: np.ndarray) -> None:
        for chance, targets in branches:
            used, taken = passed.copy(), left
            if isinstance(chance, str):
                used[names.index(chance)], passed[names.index(chance)] = 1, -1
            else:
                taken, left = left * chance, left * (1 - chance)
            if isinstance(targets, list):
                follow(before, targets, taken, used)
                continue
            shares = targets if isinstance(targets, Mapping) else {targets: 1.0}
            for state in filter(shares.get, shares):
                weight[before, state] = taken * shares[state] / sum(shares.values())
                uses[:, before, state] = used

    for before, branches in enumerate(rows):
        follow(before, branches, 1.0, np.zeros(len(names), np.int64))
    shapes, pooled = np.zeros((parents, len(names), 2)), np.zeros((parents, len(names)), np.int64)
    for k, priors in enumerate(rates.values()):
        for parent, own in enumerate(priors):
            if own is not None:
                shapes[parent:, k], pooled[parent:, k] = own, parent
    found = {"first": np.array(first, float), "weight": weight, "uses": uses}
    return {f"{prefix}_{k}": v for k, v in (found | {"shapes": shapes, "pooled": pooled}).items()}
