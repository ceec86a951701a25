"""How a cloud of particles takes in one row, a group of series at a time."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from bpvar._analyses.prediction.components import choose
from bpvar._analyses.prediction.particles import kernels
from bpvar._draws.extras import EXPANSION

if TYPE_CHECKING:
    from bpvar._analyses.prediction.particles.cloud import Cloud


def _even_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Standard normals, independent within a draw and one from each stratum across the draws."""
    strata = rng.permuted(np.broadcast_to(np.arange(shape[0])[:, None, None], shape), axis=0)
    return ndtri((strata + rng.uniform(1e-9, 1 - 1e-9, shape)) / shape[0])


class Row:
    """The particles' weights within a row.

    Each phase that a particle might enter is a candidate, with its own values for the gaps. Arrays
    of candidates are (draws, phases, particles).
    """

    def __init__(self, cloud: "Cloud") -> None:
        self.cloud, self.model = cloud, cloud.model
        self.values, self.missing = self.model.values[cloud.row], self.model.missing[cloud.row]
        self.known = self.model.known_regression(cloud.row)
        draws, count = len(self.model.draws), cloud.regimes.shape[2]
        self.weights = np.full((draws, cloud.size), 1 / cloud.size)
        self.log_density = np.zeros(draws)
        self._work = np.empty((3 + 2 * count, cloud.size))
        # Whether a gap comes before a value that it helps to explain.
        self.looks_ahead = self.model.sample.recursive and bool(
            (self.missing[:-1] & ~self.missing[1:]).any()
        )

    def take_in(self, group: range) -> None:
        """Weigh the particles by a group's values, and draw its phase and its gaps."""
        cloud, chance = self.cloud, self.cloud.phase_chances(group)
        gaps: dict[int, np.ndarray] = {}
        shocks, factors = {}, {}
        for i in group:
            explained = self._explained(i, group, gaps)
            if self.missing[i]:
                gaps[i] = self._draw_gap(i, group, gaps, explained, chance)
            else:
                shocks[i] = np.subtract(self.values[i], explained, out=explained)
                factors[i] = self._factors(i, group)
                self._weigh(i, shocks[i], *factors[i], chance, self.weights, self.log_density)
        if chance.shape[1] == 1:
            for i, drawn in gaps.items():
                cloud.value(cloud.row, i)[:] = drawn[:, 0]
            return
        phase = self._draw_phase(group, chance)
        state = np.arange(len(phase))[:, None] * chance.shape[1] + phase
        candidate = state * cloud.size + np.arange(cloud.size)
        for i in group:
            cloud["phase"][i] = phase * (self.model.chain[i] >= 0)
            cloud["offset"][i] = self.model.shift[:, i].take(state)
            cloud["offset"][i] += (phase == EXPANSION) * cloud["trend"][i]
            if i in gaps:
                cloud.value(cloud.row, i)[:] = gaps[i].take(candidate)
                continue
            # Once more with the phase known, now for the regimes' probabilities.
            shock, factor = shocks[i].take(candidate), factors[i][0].take(state) * factors[i][1]
            ones = np.ones((2, *shock.shape))
            unit, ignored = np.ones((len(shock), 1)), np.zeros(len(shock))
            self._weigh(i, shock[:, None], unit, factor, ones[0][:, None], ones[1], ignored)

    def _weigh(self, i: int, *arrays: np.ndarray) -> None:
        given = self.cloud.state[i], self.model.atoms[i], self.model.rho[i]
        kernels.weigh(*given, *arrays, self._work)

    def _factors(self, i: int, group: range) -> tuple[np.ndarray, np.ndarray]:
        """What multiplies the volatility: by (draw, phase), and by (draw, particle)."""
        by_phase = np.array(self.model.factor[:, i, : self.model.phases(group)], float, order="C")
        if "log_variance" not in self.model.laws:
            return by_phase, np.ones(self.weights.shape)
        return by_phase, np.exp(0.5 * self.cloud["log_variance"][i])

    def _explained(self, i: int, group: range, gaps: dict[int, np.ndarray]) -> np.ndarray:
        """Series i's value less its regime's shock, by candidate.

        Series after the group have no phase yet, and count as having no offset.
        """
        cloud, model, slopes = self.cloud, self.model, self.model.current[:, i]
        known = slopes @ np.where(self.missing, 0.0, self.values)
        level = cloud.regression(self.known, i) + known[:, None]
        for j in np.flatnonzero(self.missing[: group.start]).tolist():
            level = level + slopes[:, j, None] * cloud.value(cloud.row, j)
        if model.cycle and group.start:
            done = slice(group.start)
            level = level - np.einsum("dj,jdn->dn", slopes[:, done], cloud["offset"][done])
        found = np.empty((len(level), model.phases(group), cloud.size))
        if found.shape[1] > 1:
            inside = slice(group.start, min(i + 1, group.stop))
            loads = (np.arange(slopes.shape[1]) == i)[inside] - slopes[:, inside]
            shift = np.einsum("dj,djs->ds", loads, model.shift[:, inside])
            np.add(level[:, None], shift[..., None], out=found)
            found[:, EXPANSION] += np.einsum("dj,jdn->dn", loads, cloud["trend"][inside])
        else:
            found[:, 0] = level
        for j, drawn in gaps.items():
            found += slopes[:, j, None, None] * drawn
        return found

    def _draw_phase(self, group: range, chance: np.ndarray) -> np.ndarray:
        cloud, i, held = self.cloud, group[0], np.full(len(chance), -1)
        if cloud.holding:
            held[:] = self.model.draws.extras["phase"][:, i, cloud.row]
        transition, uniform = self.model.transition(i, cloud.row), cloud.rng.random(len(chance))
        phase, downturn = cloud["phase"][i], cloud["downturn"][0]
        kernels.draw_phases(transition, chance, uniform, held, phase, downturn)
        return phase.astype(np.intp)

    def _predicted(self, i: int) -> np.ndarray:
        """The regimes' chances in this row, as (draws, particles, components)."""
        rho, weight = self.model.rho[i, :, None, None], self.model.atoms[i][:, None, 0]
        return rho * self.cloud.regimes[i].swapaxes(1, 2) + (1 - rho) * weight

    def _draw_gap(
        self,
        i: int,
        group: range,
        gaps: dict[int, np.ndarray],
        explained: np.ndarray,
        chance: np.ndarray,
    ) -> np.ndarray:
        """Draw a missing value with its regime, and correct the weights for how it was drawn."""
        cloud, own, rng = self.cloud, self.model.mixture.of(i), self.cloud.rng
        guided = self.looks_ahead and not self.missing[i:].all()
        predicted = self._predicted(i)
        # A wild value later in the row may call for a regime that is seldom seen.
        proposed = np.sqrt(predicted) if guided else predicted
        label = choose(proposed, rng.random(self.weights.shape))
        if cloud.holding:
            label[:, 0] = cloud.own_label(i, cloud.row)
        by_phase, by_particle = self._factors(i, group)
        mean = explained + np.take_along_axis(own.intercept, label, 1)[:, None]
        volatility = np.take_along_axis(own.volatility, label, 1) * by_particle
        sd, z = by_phase[..., None] * volatility[:, None], _even_normals(rng, mean.shape)
        if guided:
            slope, precision = self._hint(i, group, gaps | {i: mean})
            variance = 1 / (1 + precision * sd**2)
            centre = variance * slope * sd
            # Half the particles ignore the hint, so that no weight is large if it misleads.
            z = np.where(rng.random(z.shape) < 0.5, z, centre + np.sqrt(variance) * z)
        if cloud.holding:
            z[..., 0] = (cloud.own_gap(cloud.row, i)[:, None] - mean[..., 0]) / sd[..., 0]
        if guided:
            log_odds = 0.5 * (z**2 - (z - centre) ** 2 / variance - np.log(variance))
            odds = np.exp(np.minimum(log_odds, 100))
            rarity = np.take_along_axis(proposed, label[..., None], 2)[..., 0] * proposed.sum(2)
            chance *= 2 / (1 + odds) * rarity[:, None]
            mass = chance.sum(axis=1)
            chance /= mass[:, None]
            self.weights *= mass
            self.log_density += np.log(self.weights.sum(axis=1))
            self.weights /= self.weights.sum(axis=1, keepdims=True)
        cloud.regimes[i] = np.arange(predicted.shape[2])[:, None] == label[:, None]
        return mean + sd * z

    def _hint(
        self, i: int, group: range, gaps: dict[int, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The slope and curvature in gap i of the later series' log density, were they normal."""
        model, later = self.model, np.arange(i, len(self.missing))
        hidden, seen = later[self.missing[i:]], later[~self.missing[i:]]
        variance, surprises = np.empty(model.rho.shape).T, []
        for j in range(i + 1, len(self.missing)):
            own, rho = model.mixture.of(j), model.rho[j, :, None]
            usual = rho * self.cloud.regimes[j].mean(axis=2) + (1 - rho) * own.weight
            log_variance = 2 * np.sum(usual * np.log(own.volatility), axis=1)
            variance[:, j] = np.exp(log_variance + self.cloud["log_variance"][j].mean(axis=1))
            expected = np.sum(usual * own.intercept, axis=1)[:, None, None]
            expected = expected + self._explained(j, group, gaps)
            if self.missing[j]:
                gaps[j] = expected
            else:
                surprises.append(self.values[j] - expected)
        among = np.eye(len(hidden)) - model.current[:, hidden[:, None], hidden]
        loads = model.current[:, seen[:, None], hidden] @ np.linalg.inv(among)
        noise = (loads[..., 1:] * variance[:, None, hidden[1:]]) @ loads[..., 1:].swapaxes(1, 2)
        noise += variance[:, seen, None] * np.eye(len(seen))
        gain = np.linalg.solve(noise, loads[..., :1])[..., 0]
        loudness = self._factors(i, group)[0][..., None] ** 2 if i + 1 in group else 1.0
        slope = np.einsum("dj,jdsn->dsn", gain, np.array(surprises))
        return slope / loudness, np.sum(gain * loads[..., 0], axis=1)[:, None, None] / loudness
