"""How the particles take in one row, an equation at a time.

A chain's state is drawn at its first member, from all its states weighed by that series' value, so
a rare state finds its particles when it comes. Regimes stay summed out, unless an equation involves
unknown values: then the regime is drawn, and a Kalman filter integrates those values out.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bpvar._analyses.prediction.components import draw_state
from bpvar._analyses.prediction.filter import kernels
from bpvar._analyses.prediction.filter.gaussian import Loads, Projection
from bpvar._analyses.prediction.filter.particles import Particles
from bpvar._analyses.prediction.mixture import log_normal
from bpvar._analyses.prediction.model.equations import (
    REGIME,
    Effect,
    Equations,
    as_probabilities,
    enumerated,
    outer,
)
from bpvar._analyses.prediction.model.terms import Chain, Key, States
from bpvar._design.aggregation import Aggregate
from bpvar._design.sample import Sample

# A state that later values may speak for comes from a defensive mixture (Hesterberg, 1995): this
# share of the particles picks among the possible states evenly. A row has twice that share in all.
_DEFENSIVE = 0.1
_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)


def gap_key(row: int, i: int) -> Key:
    """The key of a missing value."""
    return str(row), i


def lagged_gaps(sample: Sample, row: int) -> list[tuple[int, Key]]:
    """The missing values among a row's lags, each after its place among the regressors."""
    columns, r = np.flatnonzero(np.isnan(sample.regressors[row, : sample.current])), sample.n_series
    return [(k, gap_key(row - 1 - k // r, k % r)) for k in columns.tolist()]


@cache
def _runs_of_normals(length: int) -> np.ndarray:
    """Every run in one long shuffle of normal quantiles. Picking one is quicker than drawing."""
    quantiles = np.random.default_rng(0).permutation(ndtri((np.arange(2**16) + 0.5) / 2**16))
    return np.lib.stride_tricks.sliding_window_view(quantiles, length)


def normals(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Standard normals for (draws, particles)."""
    runs = _runs_of_normals(shape[1])
    return runs[rng.integers(len(runs), size=shape[0])]


@cache
def _shuffled_strata(size: int) -> np.ndarray:
    return np.random.default_rng(0).permuted(np.tile(np.arange(size), (1024, 1)), axis=1) / size


def _stratified(rng: np.random.Generator, draws: int, size: int) -> np.ndarray:
    """Uniform numbers, one from each stratum for every draw, in an order of the draw's own."""
    strata = _shuffled_strata(size)
    return strata[rng.integers(len(strata), size=draws)] + rng.random((draws, 1)) / size


def _full(array: Effect, shape: tuple[int, ...]) -> np.ndarray:
    if isinstance(array, np.ndarray) and array.shape == shape and array.flags.c_contiguous:
        return array
    found = np.empty(shape)
    found[:] = array
    return found


class _Moments(NamedTuple):
    """An equation before its regime's shock."""

    offset: Effect
    known: np.ndarray  # the part of the mean that involves no unknown
    unknown: Projection | None
    carried: Effect  # the variance of all that is unknown
    factor: Effect

    @property
    def mean(self) -> np.ndarray:
        return self.known if self.unknown is None else self.known + self.unknown.mean


class Update:
    """Moves `particles` through a row, in place. Candidates are a first axis before the draws.

    `values` is the row, with NaN for gaps. Particle 0 gets the states in `held`, and the chains
    in `fixed` are not drawn at all.
    """

    def __init__(
        self,
        model: Equations,
        particles: Particles,
        rng: np.random.Generator,
        row: int,
        values: np.ndarray,
        held: States | None = None,
        fixed: States | None = None,
    ) -> None:
        self.model, self.particles, self.rng, self.row = model, particles, rng, row
        self.values, self.held, self.shape = values, held or {}, particles.shape
        self.states, self.unknown = particles.states, particles.unknown
        self.before = dict(self.states) if row else None
        fixed = {c.key: np.zeros(self.shape, np.intp) for c in model.chains if c.idle} | (
            fixed or {}
        )
        self.states.update(fixed)
        self.log_density = np.zeros(self.shape[0])
        self._free = [chain for chain in model.chains if chain.key not in fixed]
        self._net: list[Effect] = []  # the earlier series' known values less their offsets
        self._missing = np.isnan(values)
        firsts = {c.members[0] if c.members else c for c in self._free if self._has_more_to_see(c)}
        self._defensive = _DEFENSIVE * min(1, 2 / max(len(firsts), 1))

    def run(self, aggregates: list[Aggregate]) -> np.ndarray:
        """Return each draw's log density of the row's values and of aggregates that end in it."""
        model = self.model
        for term in model.autoregressions:
            for _, i in term.keys:
                moved = model.moved(term, i, self.before, normals(self.rng, self.shape))
                self.states[term.path, i] = moved
                if self.held:
                    moved[:, :1] = self.held[term.path, i]
        scaling = {key for shock in model.shocks for key in shock.scales}
        for chain in list(self._free):
            if not chain.members or (chain.key in scaling and chain.members[0]):
                self._free.remove(chain)
                self._draw_chains([chain], None)
        for i in model.series:
            self._equation(i, any(aggregate.series == i for aggregate in aggregates))
        for aggregate in aggregates:
            self._aggregate(aggregate)
        return self.log_density

    def _has_more_to_see(self, chain: Chain) -> bool:
        return len(chain.members) != 1 or bool(self._missing[chain.members[0]])

    @cached_property
    def _regressors(self) -> tuple[np.ndarray, list[tuple[int, Key]]]:
        row = (sample := self.model.sample).regressors[self.row, : sample.current]
        return np.where(np.isnan(row), 0.0, row), lagged_gaps(sample, self.row)

    def regression(self, i: int, states: States) -> tuple[np.ndarray, Loads]:
        """The known part of equation i's lags and exog, and its loads on the unknown ones."""
        coefs, (known, gaps) = self.model.coefs(i) + self.model.slopes(i, states), self._regressors
        found, loads = np.einsum("...k,k->...", coefs, known), {}
        for column, key in gaps:
            if key in self.states:
                found = found + coefs[..., column] * self.states[key]
            elif coefs[..., column].any():
                loads[key] = coefs[..., column]
        return found, loads

    def _moments(self, i: int, states: States) -> _Moments:
        model, carried = self.model, 0.0
        known, loads = self.regression(i, states)
        for j, slope in enumerate(model.current(i).T[..., None]):
            if slope.any():
                known = known + slope * self._net[j]
                if self._missing[j]:
                    loads[gap_key(self.row, j)] = slope
        for shock in model.shocks:
            loading = shock.loading[model.which, i, None]
            if shock.key in self.unknown.places:
                loads[shock.key] = loading
            else:
                carried = carried + (loading * model.shock_sd(shock, states)) ** 2
        offset, unknown = model.offset(i, states), self.unknown.project(loads) if loads else None
        known = known + model.intercept(i, states) + offset
        carried = carried if unknown is None else carried + unknown.variance
        return _Moments(offset, known, unknown, carried, model.factor(i, states))

    def _equation(self, i: int, aggregated: bool) -> None:
        model, missing = self.model, self._missing[i]
        chains = [chain for chain in self._free if chain.members[:1] == (i,)]
        if chains:
            self._draw_chains(chains, i)
        if i == 0:
            for shock in model.shocks:
                self.unknown.add(shock.key, 0.0, model.shock_sd(shock, self.states) ** 2)
        moments = self._moments(i, self.states)
        self._net.append((0.0 if missing else self.values[i]) - moments.offset)
        if missing:
            probability = model.regime_probabilities(i, self.before)
        else:
            density = np.ones((1, *self.shape))
            log_scale = self._weigh(i, moments, density)
            if not chains:
                self._reweigh(i, density[0], log_scale)
            if moments.unknown is None:
                return
            probability = self.states[REGIME, i]
        # An outlier in what follows may call for a regime that is seldom seen.
        followed = aggregated or (model.sample.recursive and not self._missing[i:].all())
        defensive = _DEFENSIVE if missing and followed and self.shape[1] > 1 else 0.0
        label = self._draw(i, probability, defensive, self.held.get((REGIME, i)))
        self.states[REGIME, i] = as_probabilities(label, len(probability))
        intercept, volatility = model.regime(i, {(REGIME, i): label})
        variance = (volatility * moments.factor) ** 2
        if missing:
            key = gap_key(self.row, i)
            self.unknown.add(key, moments.known + intercept, variance, moments.unknown)
        elif moments.unknown is not None:
            error = self.values[i] - moments.mean - intercept
            self.unknown.observe(moments.unknown, error, variance + moments.carried)

    def _draw_chains(self, chains: list[Chain], i: int | None) -> None:
        """Draw the chains' states together, given the value of their first member i."""
        model, candidates = self.model, enumerated(chains)
        prior = outer([model.probabilities(c, self.row, self.before, self.states) for c in chains])
        joint = np.multiply(prior, np.ones(self.shape), order="C")
        if i is not None and not self._missing[i]:
            log_scale = self._weigh(i, self._moments(i, self.states | candidates), joint)
            total = joint.sum(axis=0)
            self._reweigh(i, total, log_scale)
            joint /= total
        held = None
        if self.held:
            own = [self.held[chain.key] for chain in chains]
            held = np.ravel_multi_index(own, [chain.size for chain in chains])
        defensive = self._defensive * any(map(self._has_more_to_see, chains))
        drawn = self._draw(i or 0, joint, defensive, held)
        self.states.update({key: each.take(drawn) for key, each in candidates.items()})

    def _draw(
        self, i: int, probability: np.ndarray, defensive: float, held: np.ndarray | None
    ) -> np.ndarray:
        """Draw a state for each particle, and correct series i's weights for the proposal."""
        proposal = probability
        if defensive:
            probability = _full(probability, (len(probability), *self.shape))
            possible = probability > 0
            proposal = (1 - defensive) * probability + possible * (defensive / possible.sum(axis=0))
        if held is None:
            drawn = draw_state(proposal, _stratified(self.rng, *self.shape))
        else:  # independently, so that the others owe nothing to the held one
            drawn = draw_state(proposal, self.rng.random(self.shape))
            drawn[:, :1] = held
        if defensive:
            # The floor is for a held path that was borrowed, and does not follow on.
            flat = drawn * drawn.size + np.arange(drawn.size).reshape(self.shape)
            self._reweigh(i, (probability.take(flat) + 1e-100) / (proposal.take(flat) + 1e-100), 0)
        return drawn

    def _weigh(self, i: int, moments: _Moments, joint: np.ndarray) -> np.ndarray:
        """Multiply `joint` by the density of series i's value over exp(the result), by draw.

        With one candidate, the probabilities of the regimes move on to this row.
        """
        model, residual = self.model, self.values[i] - moments.mean
        if self.shape[1] > 1 or len(joint) > 1:
            regimes, tops = self.states[REGIME, i], np.empty(len(model))
            carried = _full(moments.carried, joint.shape if np.ndim(moments.carried) else (0, 0, 0))
            given = _full(residual, joint.shape), _full(moments.factor, joint.shape), carried
            work = np.empty((2 + 2 * len(regimes), self.shape[1]))
            kernels.weigh(regimes, *model.atoms[i], model.index, *given, joint, tops, work)
            return -tops - _LOG_ROOT_TAU
        # Hamilton's filter, which needs nothing compiled.
        _, intercept, volatility = (v.T[..., None] for v in model.mixture.of(i, model.which))
        weight = model.regime_probabilities(i, self.before)
        variance = (volatility * moments.factor) ** 2 + moments.carried
        exponent = np.where(weight > 0, -0.5 * (residual - intercept) ** 2 / variance, -np.inf)
        top = exponent.max(axis=0)
        terms = weight * np.exp(np.maximum(exponent - top, -kernels.REACH)) / np.sqrt(variance)
        joint *= (total := terms.sum(axis=0))
        self.states[REGIME, i] = np.divide(terms, total, order="C")
        return top[:, 0] - _LOG_ROOT_TAU

    def _reweigh(self, i: int, density: np.ndarray, log_scale: Effect) -> None:
        weights = self.particles.weights_of(i)
        weights *= density
        total = weights.sum(axis=1, keepdims=True)
        weights /= total
        self.log_density += np.log(total[:, 0]) + log_scale

    def _aggregate(self, aggregate: Aggregate) -> None:
        i, sample, loads = aggregate.series, self.model.sample, {}
        error: Effect = aggregate.value
        for back, weight in enumerate(aggregate.weights):
            if (key := gap_key(self.row - back, i)) in self.unknown.places:
                loads[key] = weight
            else:
                value = self.states.get(key, sample.series[i][sample.lags + self.row - back])
                error = error - weight * value
        part = self.unknown.project(loads)
        log_density = log_normal(error - part.mean, part.variance)
        top = log_density.max(axis=1, keepdims=True)
        self._reweigh(i, np.exp(np.maximum(log_density - top, -kernels.REACH)), top[:, 0])
        # A trace of noise keeps rounding errors out of the months that the sum settles.
        self.unknown.observe(part, error - part.mean, (1 + 1e-12) * part.variance)
