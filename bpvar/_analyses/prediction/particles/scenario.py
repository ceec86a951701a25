"""The regimes, phases and volatilities that a scenario's conditions point to.

One particle filter runs over all draws together, so the conditions also weigh the parameters. Given
a particle's states the VAR is Gaussian, and a Kalman filter sums the free values out.
"""

from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components, at, choose
from bpvar._analyses.prediction.linear import lags_before
from bpvar._analyses.prediction.mixture import log_normal, weigh
from bpvar._analyses.prediction.particles.equations import PATHS
from bpvar._analyses.prediction.phases import leaders
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._draws.extras import EXPANSION

_BOLD = 0.1  # the share of particles in each row that try a phase whatever its chance


class States(NamedTuple):
    """Equally weighted paths of the states, through the last row of the conditions."""

    kept: np.ndarray  # (paths,): the draw behind each
    labels: np.ndarray  # (paths, series, rows)
    extras: dict[str, np.ndarray]  # the optional blocks' paths, shaped as in `Draws.extras`
    effective: float  # how many independent paths they are worth


class _Swarm:
    """Weighted particles. Their paths start with the sample's last row."""

    def __init__(
        self,
        rng: np.random.Generator,
        sample: Sample,
        draws: Draws,
        mixture: Components,
        rows: int,
        size: int,
    ) -> None:
        self.rng, self.sample, self.draws, self.mixture = rng, sample, draws, mixture
        kept = rng.permutation(np.resize(rng.permutation(len(draws)), size))
        last = {k: v[..., -1] for k, v in draws.extras.items() if k in (*PATHS, "common")}
        last["labels"] = draws.labels[:, sample.start[1:] - 1].astype(np.int16)
        self.paths = {k: np.repeat(v[kept, ..., None], rows + 1, axis=-1) for k, v in last.items()}
        # The lags and the present row, in a ring whose newest row takes the place of the oldest.
        self.mean = np.zeros((size, sample.n_lagged + sample.n_series))
        self.mean[:, sample.n_series :] = lags_before(sample, draws, sample.n_rows)[kept]
        self.covariance = np.zeros((size, *self.mean.shape[1:] * 2))
        self.kept, self.root, self.log_weight = kept, np.arange(size), np.zeros(size)

    def weights(self) -> np.ndarray:
        log_weight = np.nan_to_num(self.log_weight, nan=-np.inf)
        weights = np.exp(log_weight - log_weight.max())
        return weights / weights.sum()

    def survivors(self, count: int) -> np.ndarray:
        """Systematic resampling."""
        points = (self.rng.random() + np.arange(count)) / count
        return np.searchsorted(np.cumsum(self.weights())[:-1], points, "right")

    def resample_if_uneven(self) -> None:
        size = len(self.kept)
        if np.sum(self.weights() ** 2) * size > 2:
            chosen = self.survivors(size)
            self.paths = {name: path[chosen] for name, path in self.paths.items()}
            self.mean, self.covariance = self.mean[chosen], self.covariance[chosen]
            self.kept, self.root = self.kept[chosen], self.root[chosen]
            self.log_weight = np.zeros(size)

    def _try(self, chance: np.ndarray, bold: float) -> np.ndarray:
        """Draw a state, the unlikely ones more often than is their due, and weigh that back."""
        possible = chance > 0
        tried = (1 - bold) * chance + bold * possible / possible.sum(axis=1, keepdims=True)
        drawn = choose(tried, self.rng.random(len(chance)))
        self.log_weight += np.log(at(chance, drawn) / at(tried, drawn))
        return drawn

    def move_blocks(self, row: int) -> None:
        """Draw the optional blocks' states in a row, counted from 1."""
        extras, paths, kept = self.draws.extras, self.paths, self.kept
        for name in PATHS[1:]:
            if name in paths:
                law = extras[f"{name}_law"][kept]
                noise = law[..., 1] * self.rng.standard_normal(law.shape[:2])
                paths[name][..., row] = law[..., 0] * paths[name][..., row - 1] + noise
        if "phase" in paths:
            phase, common, leader = paths["phase"], paths["common"], leaders(self.draws)
            link = extras["common_transition"][kept, common[:, row - 1]]
            common[:, row] = self._try(link, _BOLD / 2)
            for i in set(leader):
                moves = extras["phase_transition"][kept, i, common[:, row], phase[:, i, row - 1]]
                phase[:, leader == i, row] = self._try(moves, _BOLD / len(set(leader)))[:, None]

    def _modulation(self, row: int, i: int, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the phases add to equation i, and the factor on its variance."""
        extras, paths, kept = self.draws.extras, self.paths, self.kept
        shift, factor = np.zeros(len(kept)), np.ones(len(kept))
        if "phase" in paths:
            phase = paths["phase"][:, : i + 1, row]
            offsets = extras["phase_shift"][kept[:, None], np.arange(i + 1), phase]
            offsets += (phase == EXPANSION) * paths["trend"][:, : i + 1, row]
            shift = offsets[:, i] - np.sum(slopes * offsets[:, : slopes.shape[1]], axis=1)
            factor = extras["phase_factor"][kept, i, phase[:, i]] ** 2
        if "log_variance" in paths:
            factor = factor * np.exp(paths["log_variance"][:, i, row], dtype=float)
        return shift, factor

    def add_value(self, row: int, i: int, exog: np.ndarray, value: float) -> None:
        """Draw series i's regime, and add its value to the Kalman filter; NaN is a free one."""
        sample, kept, (size, width) = self.sample, self.kept, self.mean.shape
        coefs, r = self.draws.coefs[kept, i], sample.n_series
        slopes, turn = coefs[:, sample.current : sample.n_regressors[i]], -(row - 1) * r
        loads = np.zeros((size, width))
        loads[:, : slopes.shape[1]], loads[:, r:] = slopes, coefs[:, : sample.n_lagged]
        loads, place = np.roll(loads, turn, axis=1), (turn + i) % width
        shift, factor = self._modulation(row, i, slopes)
        mean = np.einsum("pw,pw->p", loads, self.mean) + shift
        mean += coefs[:, sample.n_lagged : sample.current] @ exog
        across = np.einsum("pvw,pw->pv", self.covariance, loads)
        carried = abs(np.einsum("pw,pw->p", across, loads))  # rounding can leave it below 0

        own, rho, labels = self.mixture.of(i, kept), self.draws.rho[kept, i], self.paths["labels"]
        chance = (1 - rho[:, None]) * own.weight
        chance[np.arange(size), labels[:, i, row - 1]] += rho
        if not np.isnan(value):
            variances = carried[:, None] + factor[:, None] * own.volatility**2
            chance, top = weigh(
                chance, log_normal(value - mean[:, None] - own.intercept, variances)
            )
            self.log_weight += np.log(chance.sum(axis=1)) + top
        label = labels[:, i, row] = choose(chance, self.rng.random(size))
        mean += at(own.intercept, label)
        variance = carried + factor * at(own.volatility, label) ** 2
        if not np.isnan(value):
            gain = across / variance[:, None]
            self.mean += gain * (value - mean)[:, None]
            self.covariance -= np.einsum("pv,pw->pvw", gain, across)
            mean[:], across[:], variance[:] = value, 0.0, 0.0
        across[:, place], self.mean[:, place] = variance, mean
        self.covariance[:, place], self.covariance[:, :, place] = across, across


def likely_states(
    rng: np.random.Generator,
    sample: Sample,
    draws: Draws,
    mixture: Components,
    exog: np.ndarray,
    conditions: np.ndarray,
    particles: int,
    count: int,
) -> States:
    """`count` paths of the states given the conditions, (rows, series) with NaN for free values."""
    swarm = _Swarm(rng, sample, draws, mixture, len(conditions), particles)
    for row, values in enumerate(conditions, 1):
        swarm.resample_if_uneven()
        swarm.move_blocks(row)
        for i, value in enumerate(values):
            if i and not np.isnan(values[i - 1]):
                swarm.resample_if_uneven()
            swarm.add_value(row, i, exog[row - 1], value)
    chosen = rng.permutation(swarm.survivors(count))
    paths = {name: path[chosen, ..., 1:] for name, path in swarm.paths.items()}
    effective = count**2 / np.sum(np.bincount(swarm.root[chosen]) ** 2)
    return States(swarm.kept[chosen], paths.pop("labels"), paths, float(effective))
