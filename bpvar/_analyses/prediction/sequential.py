"""The filter's pass through the sample, and the one-step densities that follow from it."""

from functools import cached_property

import numpy as np

from bpvar._analyses.prediction.components import Components, choose, draw_state
from bpvar._analyses.prediction.filter import Filter, Pass
from bpvar._analyses.prediction.forecast import Period
from bpvar._analyses.prediction.mixture import Densities, Normals, cdf_and_pdf, log_mean, pooled
from bpvar._analyses.prediction.model.equations import MEMORY, REGIME, Equations
from bpvar._analyses.prediction.model.terms import Key, States
from bpvar._analyses.prediction.paths import fill_skipped, own_shocks
from bpvar._analyses.prediction.simulation import Path, next_states
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced

_SAMPLES = 120  # of the states before a row, over all draws, behind its predictive density
_BLOCK = 16  # rows whose predictive densities are worked out together


def _affordable(draws: Draws, sample: Sample, microseconds: int, fewest: int, most: int) -> int:
    cost = Filter(Equations(sample, draws.thinned(50))).cost()
    return int(np.clip(microseconds / (1 + cost), fewest, most))


def draws_for_filter(draws: Draws, fitted: Sample) -> np.ndarray:
    """The draws that sequential analyses use: up to 1,000, and fewer where a pass costs more.

    The choice rests on the fitted rows alone, so appending rows changes no earlier prediction.
    """
    most = (
        200
        if Equations(fitted, draws).has_paths
        else int(np.clip(200_000 // fitted.n_rows, 100, 1000))
    )
    return spaced(len(draws), _affordable(draws, fitted, 700_000, 48, most))


def affordable_draws(draws: Draws, sample: Sample) -> int:
    """How many draws to filter for the pointwise log likelihood."""
    return _affordable(draws, sample, 1_000_000, 100, 2000)


def pointwise(sample: Sample, draws: Draws, mixture: Components, seed: int) -> np.ndarray:
    """Each row's log density given the rows before it, as (rows, draws)."""
    return Filter(Equations(sample, draws, mixture)).run(seed).log_density


class Filtered:
    """What the filter knew before and after each row, given no later one."""

    def __init__(self, sample: Sample, draws: Draws, mixture: Components, seed: int) -> None:
        self._used = mixture.weight.any(axis=(0, 1))  # other places are padding for other draws
        self._weight, *others = (array[..., self._used] for array in mixture)
        self.model = Equations(sample, draws, Components(self._weight, *others)).coarse()
        self._seed = seed
        self._filter = Filter(self.model, regimes=True)
        each = -(-_SAMPLES // len(draws))
        self._which = np.repeat(np.arange(len(draws)), each)
        self._repeated, self._periods = self.model.take(self._which), dict[int, Period]()
        self._pass: Pass = self._filter.run(seed, each, smooth=False)

    @property
    def log_density(self) -> np.ndarray:
        """Of the values that a row has, given the rows before it: (rows, draws)."""
        return self._pass.log_density

    @property
    def probabilities(self) -> dict[Key, np.ndarray]:
        """By each chain's key, the probabilities of its states after each row: (rows, states)."""
        return self._pass.chances

    @cached_property
    def recession(self) -> np.ndarray:
        """The chance of recession, as (rows, series); NaN for a series that follows no phases."""
        rows = (self.model.sample.n_rows,)
        return self.model.recession(lambda c: self.probabilities[c.key] @ c.recession, rows)

    def regime_average(self, i: int, holds: np.ndarray) -> np.ndarray:
        """The filtered average of values per (draw, component, column): (rows, columns)."""
        regimes = self._pass.regimes[:, :, i].astype(float)
        holds = holds[:, self._used]
        if (places := self.model.places) is not None:
            among = (places[:, i, None] == np.arange(regimes.shape[2])[:, None]) * self._weight[
                :, i, None
            ]
            holds = among @ holds / np.maximum(self.model.mixture.weight[:, i, :, None], 1e-300)
        return (regimes @ holds).sum(axis=0) / regimes.sum(axis=(0, 2))[:, None]

    @cached_property
    def _regressors(self) -> np.ndarray:
        """The lags and exog as they were known before each row: (samples or 1, rows, columns)."""
        model, found, window = self._repeated, self._pass, self._filter.window
        sample, r = model.sample, len(model.series)
        known = sample.regressors[None, :, : sample.current]
        if not np.isnan(known).any():
            return known
        states = dict(found.states)
        for i in np.flatnonzero(self._filter.skipped.any(axis=0)).tolist():
            uniform = np.random.default_rng([self._seed, 1, i]).random((window.rows, len(model)))
            states[REGIME, i] = choose(found.regimes[self._which, :, i], uniform.T)
        fill_skipped(
            model, window, states, found.values, own_shocks([self._seed, 3], model, states)
        )
        lags = [found.values[:, window.past - k : -k, :r] for k in range(1, sample.lags + 1)]
        known = np.concatenate([*lags, found.values[:, window.past :, r:-1]], axis=2)
        for row, cell_row, series, values in found.revised:
            lag = row + window.past - cell_row
            read = (lag < sample.lags) & (row < window.rows - 1)
            known[:, row[read] + 1, lag[read] * r + series[read]] = values[:, read]
        return known

    def _before(self, rows: np.ndarray) -> States | None:
        """The states before each of those rows, with the regimes as probabilities."""
        if not rows[0]:
            return None
        model = self.model
        found = {key: self._pass.states[key][:, rows - 1] for key in model.keys}
        regimes = self._pass.regimes[:, rows - 1][self._which].transpose(2, 3, 0, 1)
        found |= {(REGIME, i): regimes[i] for i in model.series}
        return found | {MEMORY: model.memories[rows].T[:, None]}

    def _means(self, states: States, regressors: np.ndarray) -> np.ndarray:
        """Some rows' means, as (samples, rows, series)."""
        model, r = self._repeated, len(self.model.series)
        level = regressors @ model.draws.coefs[self._which, :, : regressors.shape[2]].mT
        offsets = np.zeros(level.shape)
        for i in model.series:
            regime = model.look_up(model.mixture.intercept[:, i], states[REGIME, i])
            level[..., i] += regime + model.inside(i, states, regressors)
            offsets[..., i] = model.offset(i, states)
        return level @ model.form.impact[..., :r].mT + offsets

    def period(self, block: int) -> Period:
        """Row 0, or a later block of rows, each as simulated from the samples before it."""
        if block in self._periods:
            return self._periods[block]
        # The last block is padded, so that its random numbers do not change as rows are added.
        rows = np.arange(max(_BLOCK * (block - 1) + 1, 0), _BLOCK * block + 1)
        rows = np.minimum(rows, self.model.sample.n_rows - 1)
        model, before, shape = self._repeated, self._before(rows), (len(self._which), len(rows))
        sample, row, rng = model.sample, int(rows[0]), np.random.default_rng([self._seed, 2, block])
        now = next_states(rng, model, row, before, shape)
        # Only a series that later ones depend on needs a regime drawn. For the rest, any will do.
        now |= {(REGIME, i): np.zeros(shape, np.int16) for i in model.series}
        for i in np.flatnonzero(model.reads[0].any(axis=0)).tolist():
            now[REGIME, i] = draw_state(model.regime_probabilities(i, before), rng.random(shape))
        regressors = self._regressors[:, rows]
        moments = self._means(now, regressors), Path(model, now).sd ** 2
        carried = np.zeros((1, 1, sample.n_series))
        self._periods[block] = Period(model, row, before, now, *moments, carried, regressors)
        return self._periods[block]

    def mean(self, first: int, last: int) -> np.ndarray:
        """Those rows' means, each given the rows before it: (rows, series)."""
        if not first and last > 1:
            return np.vstack([self.mean(0, 1), self.mean(1, last)])
        model, before = self._repeated, self._before(np.arange(first, last))
        states: dict = {(REGIME, i): model.regime_probabilities(i, before) for i in model.series}
        states |= {
            k: model.moved(term, k[1], before, 0.0) for term in model.trends for k in term.keys
        }
        for chain in (chain for chain in model.chains if chain.members):
            if (parent := chain.parent) is None:
                states[chain.key] = model.probabilities(chain, first, before, {})
                continue
            states[chain.key] = sum(
                chance * model.probabilities(chain, first, before, {parent.key: np.array(state)})
                for state, chance in enumerate(model.probabilities(parent, first, before, {}))
            )
        return self._means(states, self._regressors[:, first:last]).mean(axis=0)


class _Marginal(Densities):
    """One series' one-step densities. Under recursive shocks, earlier series' states are drawn."""

    def __init__(self, engine: "Sequential", i: int) -> None:
        self._engine, self._i = engine, i
        self._latest: dict[int, list[np.ndarray]] = {}  # one block's normals

    def __len__(self) -> int:
        return self._engine.last - self._engine.first

    def by_draw(self, t: int) -> Normals:
        """Date t's weights, means and variances, each as (samples, components)."""
        block, place = divmod(self._engine.first + t - 1 + _BLOCK, _BLOCK)
        if block not in self._latest:
            period = self._engine.filtered.period(block)
            shape = *period.mean.shape[:2], -1
            self._latest = {block: [array.reshape(shape) for array in period.marginal(self._i)]}
        weight, mean, variance = (array[:, place if block else 0] for array in self._latest[block])
        return weight, mean, variance

    def average_pdf(self, grid: np.ndarray, normals: int = 150_000) -> np.ndarray:
        """The density averaged over dates, each date with its own share of the particles."""
        particles, components = self.by_draw(0)[0].shape
        each = int(np.clip(normals // (len(self) * components), 1, particles))
        shares = ((np.arange(each) * particles // each + t) % particles for t in range(len(self)))
        parts = (pooled(*(v[share] for v in self.by_draw(t))) for t, share in enumerate(shares))
        return np.mean([cdf_and_pdf(part, grid)[1] for part in parts], axis=0)


class Sequential:
    """The densities of rows first:last, each given the rows before it."""

    def __init__(self, filtered: Filtered, first: int, last: int) -> None:
        self.filtered, self.first, self.last = filtered, first, last

    def marginal(self, i: int) -> _Marginal:
        """Series i's density, knowing nothing of the row."""
        return _Marginal(self, i)

    def mean(self) -> np.ndarray:
        """The means, as (rows, series)."""
        return self.filtered.mean(self.first, self.last)

    def joint_logpdf(self, outcomes: np.ndarray) -> np.ndarray:
        """The joint log density of the sample's own rows; NaN where a value is missing."""
        found = log_mean(self.filtered.log_density[self.first : self.last])
        return np.where(np.isnan(outcomes).any(axis=1), np.nan, found)

    def below(self, threshold: float) -> np.ndarray:
        """The one-step chance of a value below the threshold, as (rows, series)."""
        points = np.full(self.last - self.first, threshold)
        return np.column_stack([self.marginal(i).cdf(points) for i in self.filtered.model.series])
