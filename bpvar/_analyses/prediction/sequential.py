"""The filter's pass through the sample, and the one-step densities that follow from it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.components import Components, choose
from bpvar._analyses.prediction.filtering import predict
from bpvar._analyses.prediction.linear import reduced_form
from bpvar._analyses.prediction.mixture import Densities, Normals, cdf_and_pdf, log_mean, pooled
from bpvar._analyses.prediction.particles.cloud import Cloud
from bpvar._analyses.prediction.particles.equations import has_paths
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced
from bpvar._draws.extras import EXPANSION, IN_RECESSION


def draws_for_filter(draws: Draws, fitted: Sample) -> np.ndarray:
    """The draws that sequential analyses use: up to 1,000, and fewer where a pass costs more.

    The choice rests on the fitted rows alone, so appending rows changes no earlier prediction.
    """
    values = fitted.n_rows * fitted.n_series
    if has_paths(draws):
        budget, most = (100_000, 200) if "phase" in draws.extras else (300_000, 400)
        return spaced(len(draws), int(np.clip(budget // values, 40, most)))
    return spaced(len(draws), int(np.clip(200_000 // max(fitted.n_rows, values // 4), 100, 1000)))


class _Voices(NamedTuple):
    """A few particles of each draw, before they see a row. Arrays are (series, voices, ...)."""

    regimes: np.ndarray  # filtered in the row before
    phases: np.ndarray  # the chances of this row's
    regression: np.ndarray
    trend: np.ndarray
    factor: np.ndarray  # of stochastic volatility


class Filtered:
    """What the filter knew before and after each row, given no later one.

    Attributes
    ----------
    log_density : (rows, draws)
        Of the values that a row has, given the rows before it.
    phases : (rows, series, phases)
        The probabilities after each row.
    recession : (rows, series)
        Their sum over the phases of recession; NaN for a series without a phase.
    """

    def __init__(self, sample: Sample, draws: Draws, mixture: Components, seed: int) -> None:
        # Voices are the particles that densities are made of. A cycle makes each dearer.
        particles, voices = (128, 120) if "phase" in draws.extras else (64, 200)
        cloud = Cloud(sample, draws, mixture, particles, np.random.default_rng(seed))
        self.model, self._seed = cloud.model, seed
        self._each = min(-(-voices // len(draws)), particles) if has_paths(draws) else 1
        self.speaker = np.repeat(np.arange(len(draws)), self._each)  # the draw behind each voice
        self.components = Components(*(array[self.speaker] for array in mixture))
        self.voices: list[_Voices] = []
        self._regimes = [cloud.regimes[..., 0].astype(np.float32)]
        self.log_density = np.empty((sample.n_rows, len(draws)))
        self.phases = np.ones((sample.n_rows, sample.n_series, self.model.shift.shape[2]))
        self.recession = np.full((sample.n_rows, sample.n_series), np.nan)
        for row in range(sample.n_rows):
            cloud.move()
            self.voices.append(self._listen(cloud))
            self.log_density[row] = cloud.observe()
            average = np.einsum("idkn->idk", cloud.regimes[..., :8]) / min(cloud.size, 8)
            self._regimes.append(average.astype(np.float32))
            if self.model.cycle:
                for i, phase in enumerate(cloud["phase"].astype(np.intp)):
                    self.phases[row, i] = np.bincount(phase.ravel(), None, self.phases.shape[2])
        if self.model.cycle:
            self.phases /= self.phases.sum(axis=2, keepdims=True)
            self.recession = np.where(self.model.chain >= 0, self.phases @ IN_RECESSION, np.nan)

    def _listen(self, cloud: Cloud) -> _Voices:
        model, places = self.model, cloud.spread_out(self._each)
        shape = (len(cloud.state), len(self.speaker))
        regimes = self._regimes[-1]
        if cloud.size > 1:
            regimes = cloud.regimes[..., places].swapaxes(2, 3).reshape(*shape, -1)
        phases = np.zeros((*shape, self.phases.shape[2]), np.float32)
        for group in model.groups:
            chance = cloud.phase_chances(group, places).swapaxes(1, 2).reshape(shape[1], -1)
            phases[group.start : group.stop, :, : chance.shape[1]] = chance
        known, regression = model.known_regression(cloud.row), np.empty(shape)
        for i in range(shape[0]):
            each = np.broadcast_to(cloud.regression(known, i), cloud["trend"][i].shape)
            regression[i] = each[:, places].ravel()
        return _Voices(
            regimes.astype(np.float32, copy=False),
            phases,
            regression,
            np.array(cloud["trend"][..., places]).reshape(shape),
            np.exp(0.5 * cloud["log_variance"][..., places]).reshape(shape),
        )

    @cached_property
    def drawn(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each row, the voices' regimes and phases in all series but the last, at random."""
        rng, found = np.random.default_rng([self._seed, 1]), []
        rho, weight = self.model.rho[:-1, self.speaker], self.components.weight.swapaxes(0, 1)[:-1]
        for now in self.voices:
            stay, regime, phase = rng.random((3, *rho.shape))
            labels = choose(np.where((stay < rho)[..., None], now.regimes[:-1], weight), regime)
            found.append((labels, choose(now.phases[:-1], phase)))
        return found

    def regime_average(self, i: int, holds: np.ndarray) -> np.ndarray:
        """The filtered average of values per (draw, component, column): (rows, columns)."""
        flat, rows = (
            holds.reshape(-1, holds.shape[2]),
            (row[i].ravel() for row in self._regimes[1:]),
        )
        return np.array([row @ flat / row.sum(dtype=float) for row in rows])


class _Marginal(Densities):
    """One series' one-step densities. Its own regime and phase are summed out.

    Under recursive shocks, the earlier series' regimes are drawn, and so are their own phases.
    """

    def __init__(self, engine: "Sequential", i: int) -> None:
        filtered, model = engine.filtered, engine.filtered.model
        self._voices, self._i = filtered.voices[engine.first : engine.last], i
        self._mixture, self._rho = filtered.components, model.rho[i, filtered.speaker]
        self._impact, self._factor = engine.impact[:, i], model.factor[filtered.speaker]
        self._shift = model.shift[filtered.speaker, i]
        self._together = next(group for group in model.groups if i in group)
        self._earlier = range(i if model.sample.recursive else 0)
        self._drawn = filtered.drawn[engine.first : engine.last] if self._earlier else []

    def __len__(self) -> int:
        return len(self._voices)

    def by_draw(self, t: int, which: slice | np.ndarray = slice(None)) -> Normals:
        """Date t's weights, means and variances, each as (voices, phases * components)."""
        i, now = self._i, _Voices(*(array[:, which] for array in self._voices[t]))
        own, impact, factor = self._mixture.of(i, which), self._impact[which], self._factor[which]
        mean = self._shift[which] + np.einsum("vj,jv->v", impact, now.regression)[:, None]
        mean[:, EXPANSION] += now.trend[i]
        extra, voice = np.zeros(mean.shape), np.arange(len(self._rho))[which]
        order = np.arange(len(voice))
        for j in self._earlier:
            label, phase = (drawn[j, which] for drawn in self._drawn[t])
            mean += (impact[:, j] * self._mixture.intercept[voice, j, label])[:, None]
            sd = impact[:, j] * self._mixture.volatility[voice, j, label] * now.factor[j]
            loud = factor[:, j] if j in self._together else factor[:, j][order, phase, None]
            extra += (sd[:, None] * loud) ** 2
        regimes = predict(own, self._rho[which], now.regimes[i])
        scale = (now.factor[i, :, None] * factor[:, i]) ** 2
        weight, mean, variance = (
            array.reshape(len(voice), -1)
            for array in (
                now.phases[i, ..., None] * regimes[:, None],
                mean[..., None] + own.intercept[:, None],
                extra[..., None] + scale[..., None] * own.volatility[:, None] ** 2,
            )
        )
        return weight, mean, variance

    def average_pdf(self, grid: np.ndarray, pairs: int = 10_000) -> np.ndarray:
        """The density averaged over dates, each date paired with its own share of the voices."""
        voices = len(self._rho)
        each = int(np.clip(pairs // (len(self) * self._shift.shape[1]), 1, voices))
        shares = ((np.arange(each) * voices // each + t) % voices for t in range(len(self)))
        parts = (pooled(*self.by_draw(t, share)) for t, share in enumerate(shares))
        return np.mean([cdf_and_pdf(normals, grid)[1] for normals in parts], axis=0)


class Sequential:
    """The densities of rows first:last, each given the rows before it."""

    def __init__(self, filtered: Filtered, first: int, last: int) -> None:
        self.filtered, self.first, self.last = filtered, first, last

    @cached_property
    def impact(self) -> np.ndarray:
        """How each equation's shock moves each series in the same row, by voice."""
        model = self.filtered.model
        return reduced_form(model.sample, model.draws.coefs).impact[self.filtered.speaker]

    def marginal(self, i: int) -> _Marginal:
        """Series i's density, knowing nothing of the row."""
        return _Marginal(self, i)

    def mean(self) -> np.ndarray:
        """The means, as (rows, series)."""
        model, speaker = self.filtered.model, self.filtered.speaker
        weight, intercept, _ = self.filtered.components
        usual, rho = np.sum(weight * intercept, axis=2).T, model.rho[:, speaker]
        shift, found = model.shift[speaker], []
        for now in self.filtered.voices[self.first : self.last]:
            kept = np.einsum("ivk,vik->iv", now.regimes, intercept)
            level = now.regression + rho * kept + (1 - rho) * usual
            offset = np.einsum("ivs,vis->i", now.phases, shift)
            offset += np.sum(now.phases[..., EXPANSION] * now.trend, axis=1)
            found.append(np.einsum("vij,jv->i", self.impact, level) + offset)
        return np.array(found) / len(speaker)

    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of the sample's own rows; NaN where a value is missing."""
        found = log_mean(self.filtered.log_density[self.first : self.last])
        return np.where(np.isnan(outcomes).any(axis=1), np.nan, found)

    def below(self, threshold: float) -> np.ndarray:
        """The one-step chance of a value below the threshold, as (rows, series)."""
        points = np.full(self.last - self.first, threshold)
        series = range(self.filtered.model.sample.n_series)
        return np.column_stack([self.marginal(i).cdf(points) for i in series])
