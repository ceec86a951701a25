"""One future period, with the regimes and phases that were simulated for it summed out again.

Means are departures from the mean along the simulated path.
"""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components, at, choose
from bpvar._analyses.prediction.mixture import Normals, log_normal, weigh


class Regimes(NamedTuple):
    """The regimes that a period may take."""

    components: Components
    rho: np.ndarray  # (draws, series), like the next two
    before: np.ndarray
    simulated: np.ndarray

    def of(self, i: int) -> Normals:
        """Series i's chances, changes of intercept, and ratios of variance: (draws, regimes)."""
        own, rho, now = self.components.of(i), self.rho[:, i], self.simulated[:, i]
        weight = (1 - rho[:, None]) * own.weight
        weight[np.arange(len(rho)), self.before[:, i]] += rho
        ratio = own.volatility / at(own.volatility, now)[:, None]
        return weight, own.intercept - at(own.intercept, now)[:, None], ratio**2


class Phases(NamedTuple):
    """The phases that a period may take."""

    leader: np.ndarray  # (series,): the first series of the same chain
    link: np.ndarray  # (draws, 2): the chances of the common state
    moves: np.ndarray  # (draws, series, common state, phase)
    offset: np.ndarray  # (draws, series, phase), like the factor
    factor: np.ndarray
    common: np.ndarray  # (draws,), as simulated
    simulated: np.ndarray  # (draws, series)

    def of(self, i: int) -> tuple[np.ndarray, np.ndarray]:
        """Series i's changes of offset and ratios of variance: (draws, phases)."""
        offset, factor, now = self.offset[:, i], self.factor[:, i], self.simulated[:, i]
        return offset - at(offset, now)[:, None], (factor / at(factor, now)[:, None]) ** 2


def _flat(weight: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Normals:
    shape = len(weight), -1
    return weight.reshape(shape), mean.reshape(shape), variance.reshape(shape)


class Period(NamedTuple):
    """Without `regimes` or `phases`, the simulated ones stand."""

    variance: np.ndarray  # (draws, series): of the simulated shocks
    regimes: Regimes | None = None
    phases: Phases | None = None

    def _regimes(self, i: int) -> Normals:
        """Series i's chances, changes of intercept and variances."""
        variance = self.variance[:, i, None]
        if self.regimes is None:
            return np.ones(variance.shape), np.zeros(variance.shape), variance
        weight, mean, ratio = self.regimes.of(i)
        return weight, mean, variance * ratio

    def marginal(self, i: int, impact: np.ndarray) -> Normals:
        """What the period's shocks, with that `impact` on series i, add to it."""
        weight, mean, variance = self._regimes(i)
        earlier, phases = impact[:, :i] ** 2 * self.variance[:, :i], self.phases
        other = earlier.sum(axis=1, keepdims=True)
        if phases is None:
            return weight, mean, variance + other
        for j in np.flatnonzero(phases.leader[:i] == phases.leader[i]).tolist():
            other = other + earlier[:, j, None] * (phases.of(j)[1] - 1)
        chance, (shift, ratio) = (
            phases.moves[np.arange(len(weight)), i, phases.common],
            phases.of(i),
        )
        return _flat(
            chance[..., None] * weight[:, None],
            shift[..., None] + mean[:, None],
            ratio[..., None] * variance[:, None] + other[..., None],
        )

    def logpdf(
        self, gap: np.ndarray, carried: np.ndarray, undo: np.ndarray, uniforms: np.ndarray
    ) -> np.ndarray:
        """By draw, an unbiased joint log density of a row that is `gap` off the simulated mean.

        `carried` is the covariance from earlier periods, and `undo` the inverse of the impact.
        """
        gap, carried = np.einsum("dij,dj->di", undo, gap), undo @ carried @ undo.mT
        phases = self.phases
        if phases is None or (counts := np.bincount(phases.leader)).max() == 1:
            return self._series_by_series(gap, carried, undo, uniforms, {})
        # A phase that several series share is not left to the first of them to guess.
        leader = int(counts.argmax())
        chances = np.einsum("dc,dcs->sd", phases.link, phases.moves[:, leader])
        each = [
            self._series_by_series(gap, carried, undo, uniforms, {leader: np.full(len(gap), state)})
            for state in np.flatnonzero(chances.any(axis=1))
        ]
        return np.logaddexp.reduce(each)

    def _series_by_series(
        self,
        gap: np.ndarray,
        carried: np.ndarray,
        undo: np.ndarray,
        uniforms: np.ndarray,
        settled: dict[int, np.ndarray],
    ) -> np.ndarray:
        """Sum each series' states out, then draw them given its outcome for the later series' sake.

        `settled` holds phases by leader; their chances are part of the density.
        """
        each, phases, total = np.arange(len(gap)), self.phases, np.zeros(len(gap))
        gap, carried = gap.copy(), carried.copy()
        link = np.ones(0) if phases is None else phases.link
        for i in range(gap.shape[1]):
            weight, mean, variance = self._regimes(i)
            regimes = weight.shape[1]
            if phases is not None:
                leader, (shift, ratio) = phases.leader[i], phases.of(i)
                states = np.broadcast_to(np.arange(shift.shape[1]), shift.shape)
                states = settled[leader][:, None] if leader in settled else states
                chance = np.einsum("dc,dcs->ds", link, phases.moves[:, i])
                chance, shift, ratio = (
                    np.take_along_axis(array, states, axis=1)[..., None]
                    for array in (chance if leader == i else np.ones(shift.shape), shift, ratio)
                )
                weight, mean, variance = _flat(
                    chance * weight[:, None], shift + mean[:, None], ratio * variance[:, None]
                )
            # After a wild regime, rounding can leave a variance below 0.
            left, variance = gap[:, i, None] - mean, variance + abs(carried[:, i, i, None])
            scaled, top = weigh(weight, log_normal(left, variance))
            total += np.log(scaled.sum(axis=1)) + top
            if i + 1 == gap.shape[1] or (phases is None and not carried.any()):
                continue
            drawn = choose(scaled, uniforms[:, i])
            gain = carried[:, :, i] / at(variance, drawn)[:, None]
            gap -= gain * at(left, drawn)[:, None]
            carried -= gain[:, :, None] * carried[:, None, i]
            if phases is not None:
                gap -= undo[:, :, i] * at(shift[..., 0], drawn // regimes)[:, None]
                if leader == i:
                    link = link * phases.moves[each, i, :, at(states, drawn // regimes)]
                    link /= link.sum(axis=1, keepdims=True)
        return np.where(np.isnan(total), -np.inf, total)
