"""Working out how a fitted series was made from levels, and undoing that."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

_PERIODS = (*range(1, 61), 104, 120, 250, 252, 260, 261, 364, 365)
_PER_YEAR = (2, 4, 12, 52, 252)
_ROWS_COMPARED = 400


class Transform(NamedTuple):
    """`scale` times the change of a level over `periods` rows; with 0 periods, no change."""

    kind: str  # "log", "plain" or "percent"
    periods: int
    scale: float = 1.0
    power: float = 1.0  # compounds a percent change to an annual rate
    twice: bool = False  # the first difference of all that

    @property
    def reach(self) -> int:
        """How many earlier levels a value rests on."""
        return self.periods + self.twice

    def __str__(self) -> str:
        power = "" if self.power == 1 else f" ** {self.power:g}"
        text = {"log": "log(x)", "plain": "x"}.get(self.kind, "")
        if self.kind == "percent":
            text = f"((x / x.shift({self.periods})){power} - 1)"
        elif self.periods:
            text += f".diff({self.periods})"
        return ("" if self.scale == 1 else f"{self.scale:g} * ") + text + ".diff(1)" * self.twice

    def apply(self, levels: np.ndarray) -> np.ndarray:
        """Transform levels along the last axis, which gets shorter by `reach`."""
        found = levels = np.log(levels) if self.kind == "log" else levels
        if self.periods:
            new, old = levels[..., self.periods :], levels[..., : -self.periods]
            found = (new / old) ** self.power - 1 if self.kind == "percent" else new - old
        return self.scale * (np.diff(found) if self.twice else found)

    def undo(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Levels for values over (draws, steps) that follow the `reach` levels `before`."""
        if self.twice:
            once = self._replace(twice=False)
            return once.undo(once.apply(before) + values.cumsum(axis=1), before[1:])
        found = values / self.scale
        if self.kind == "percent":  # a fall of more than 100% leaves nothing
            found = np.log(np.maximum(1 + found, 1e-300)) / self.power
        for phase in range(self.periods):
            found[:, phase :: self.periods] = found[:, phase :: self.periods].cumsum(axis=1)
        if not self.periods:
            return found if self.kind == "plain" else np.exp(found)
        start = np.resize(before, values.shape[1])
        return start + found if self.kind == "plain" else start * np.exp(found)


def _candidates(periods: int | None) -> Iterator[Transform]:
    """The transforms in common use, the likeliest first."""
    for p in _PERIODS if periods is None else (periods,):
        annual = [count / p for count in _PER_YEAR if count > p and count % p == 0]
        for kind, unit, times in product(("log", "plain", "percent"), (100, 1), (1, *annual)):
            yield Transform(kind, p, unit * times)
        for unit, times in product((100, 1), annual):
            yield Transform("percent", p, unit, times)
    for kind, unit in product(("log", "plain", "percent"), (100, 1)):
        yield Transform(kind, 1, unit, twice=True)
        if kind != "percent":
            yield Transform(kind, 0, unit)


def misfit(transform: Transform, levels: np.ndarray, fitted: np.ndarray) -> float:
    """The typical error over the data's spread, for arrays that end at the same date.

    The worst twentieth is left out, as users replace outliers. NaN if no value can be compared.
    """
    with np.errstate(all="ignore"):
        made = transform.apply(levels)
        present = ~np.isnan(transform._replace(kind="plain").apply(levels))
    rows = min(len(made), len(fitted))
    own = fitted[len(fitted) - rows :]
    usable = present[len(made) - rows :] & ~np.isnan(own)
    errors = np.sort(abs(made[len(made) - rows :] - own)[usable][-_ROWS_COMPARED:])
    if not len(errors):
        return np.nan
    error = errors[: len(errors) - len(errors) // 20].mean()
    # Taken between neighbours too, or any two trending series would look alike.
    known = fitted[~np.isnan(fitted)]
    spread = min(abs(known - np.median(known)).mean(), 2 * abs(np.diff(known)).mean())
    # A value or two could match by chance, so they must match closely.
    return float(error / spread * max(1, 100 / len(errors) ** 2)) if error < np.inf else np.inf


def best_transform(
    levels: np.ndarray, fitted: np.ndarray, periods: int | None = None
) -> tuple[float, Transform]:
    """The transform that comes nearest to making `fitted` of `levels`, after its `misfit`."""
    kinds = list(_candidates(periods))
    if (error := misfit(kinds[0], levels, fitted)) < 1e-9:
        return error, kinds[0]
    errors = np.fmin([misfit(kind, levels, fitted) for kind in kinds], 1e9)
    # In rounded data, near equals cannot be told apart, and the likeliest of them wins.
    best = int(np.argmax(errors <= 1.25 * errors.min() + 1e-9))
    return float(errors[best]), kinds[best]
