"""How often each Metropolis-Hastings move was proposed and accepted. Counting changes no draw."""

import numpy as np

# By the move's name: how many were proposed, and how many accepted.
Acceptances = dict[str, tuple[int, int]]

# In the order that `kernel.axes` gives them.
KERNEL_MOVES = (
    "swap of neighbouring sticks",
    "swap of labels",
    "variance scale, random walk",
    "shared gate against own gates",
    "concentration, from the prior",
    "concentration, random walk",
    "gate, random walk",
    "birth-death",
    "split-merge",
    "reordering of neighbours",
    "shift of a stick",
    "Hamiltonian, all parameters",
    "Hamiltonian, gates and concentrations",
    "correction for binning",
    "jump between modes",
)


class Counters:
    """One chain's counts: the kernel's, and those that its blocks add."""

    def __init__(self, of_kernel: np.ndarray) -> None:
        self._rows = list(zip(KERNEL_MOVES, of_kernel, strict=True))

    def add(self, *names: str) -> np.ndarray:
        """A row for each of these moves, for `variates.decide` to count in."""
        counts = np.zeros((len(names), 2), np.int64)
        self._rows += zip(names, counts, strict=True)
        return counts

    def totals(self) -> Acceptances:
        """The counts so far. Moves of the same name add up."""
        return pooled(*({name: (int(row[0]), int(row[1]))} for name, row in self._rows))


def pooled(*parts: Acceptances) -> Acceptances:
    """The sums, for the moves that were proposed at least once."""
    totals: Acceptances = {}
    for part in parts:
        for name, (proposed, accepted) in part.items():
            before = totals.get(name, (0, 0))
            totals[name] = before[0] + proposed, before[1] + accepted
    return {name: counts for name, counts in totals.items() if counts[0]}
