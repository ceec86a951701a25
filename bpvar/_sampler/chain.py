"""One chain: where it starts, and its state between runs."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpvar._design.units import robust_scale
from bpvar._sampler.blocks import Arrays, Binding, Counters, room_for
from bpvar._sampler.buffers import empty_context, empty_trace, take, with_regimes
from bpvar._sampler.jumps import jump, next_jump
from bpvar._sampler.kernel.effects import Effects
from bpvar._sampler.kernel.state import KEPT, SWEEPS
from bpvar._sampler.kernel.sweep import Trace, load_sweep
from bpvar._sampler.kernel.variates import state_of, stream_from
from bpvar._sampler.problem import Spec, starting_coefs

_STARTING_REGIMES = (3, 2, 8, 5)  # not 1: a vague prior on alpha then sinks toward 0 for long
_STARTING_ALPHA = (0.5, 0.1, 3.0, 1.0)
_STARTING_RHO = (0.5, 0.9, 0.1, 0.7)
_STARTING_LAGS = (1.0, 0.0, 1.0, 0.5)  # as a share of the robust fit's
_OF_OBSERVATIONS = ("labels", "fresh", "values", "coefs", "rho")


@dataclass(frozen=True)
class ChainState:
    """All that a chain needs to go on exactly as if it had never stopped."""

    rng: dict  # the state of a PCG64 generator
    sweeps: int
    gates: np.ndarray
    atoms: np.ndarray
    log_alpha: np.ndarray
    var_scale: np.ndarray
    labels: np.ndarray
    fresh: np.ndarray
    values: np.ndarray
    coefs: np.ndarray
    rho: np.ndarray
    extras: Arrays = field(default_factory=dict)  # the state of the optional blocks


class Result(NamedTuple):
    """Where a chain stands, and the draws that it has kept."""

    state: ChainState
    trace: Trace
    extras: Arrays


def starting_state(spec: Spec, seed: np.random.SeedSequence, number: int) -> ChainState:
    """Start chain `number` far from the others in regimes, concentration, persistence and lags."""
    rng, kind = np.random.Generator(np.random.PCG64(seed)), number % len(_STARTING_REGIMES)
    coefs, resid = starting_coefs(
        spec.start, spec.values, spec.regressors, spec.design, _STARTING_LAGS[kind]
    )
    n_series, regimes, base = len(coefs), _STARTING_REGIMES[kind], spec.base
    centred = resid - np.median(resid)
    scale = robust_scale(resid) or 1.0
    ranks = np.argsort(np.argsort(centred + 0.2 * scale * rng.standard_normal(len(resid))))
    labels = rng.permutation(regimes)[ranks * regimes // len(resid)]
    labels[np.abs(centred) > 10 * scale] = regimes  # outliers start in a regime of their own
    labels = np.unique(labels, return_inverse=True)[1]

    main = base.parts[base.main]
    atoms = np.tile([0.0, 1.0], (labels.max() + 1, 1 + n_series, 1))
    for k in range(len(atoms)):
        members = resid[labels == k]
        variance = max(members.var(), (scale / regimes) ** 2, main.floor)
        atoms[k, slice(1, None) if base.main else 0] = members.mean(), variance
    alpha = np.where(spec.alpha[:, 0] > 0, _STARTING_ALPHA[kind], spec.alpha[:, 1])
    extras = {k: v for block in spec.blocks for k, v in block.start(rng, number).items()}
    return ChainState(
        rng=dict(rng.bit_generator.state),
        sweeps=0,
        gates=np.log(np.tile([0.7, 0.3], (len(atoms), len(spec.table.base), 1))),
        atoms=atoms,
        log_alpha=np.log(alpha),
        var_scale=np.array([main.scale]),
        labels=labels,
        fresh=_starting_spells(spec, labels, rng.random(len(labels)) > _STARTING_RHO[kind]),
        values=spec.values,
        coefs=coefs,
        rho=np.zeros(n_series),
        extras=extras,
    )


def _starting_spells(spec: Spec, labels: np.ndarray, by_chance: np.ndarray) -> np.ndarray:
    fresh = by_chance | (np.diff(labels, prepend=-1) != 0) | (not spec.options.persistent)
    fresh[spec.start[:-1]] = True
    return fresh


def check_state(spec: Spec, state: ChainState) -> None:
    """Refuse a state from outside that would make compiled code read past an array's end."""
    size, n, n_series = len(state.gates), len(spec.values), len(spec.start) - 1
    shapes = (state.gates.shape, state.atoms.shape, state.labels.shape, state.fresh.shape)
    expected = ((size, len(spec.table.base), 2), (size, 1 + n_series, 2), (n,), (n,))
    in_range = 0 <= state.labels.min() <= state.labels.max() < size <= spec.options.max_sticks
    if shapes != expected or not in_range or spec.options.max_sticks < 32:
        raise ValueError("a chain's state does not match the data")
    if not np.all(state.fresh | (np.diff(state.labels, prepend=-1) == 0)):
        raise ValueError("a chain changes regime within a spell")
    rng = np.random.default_rng(0)
    wanted = {k: v for block in spec.blocks for k, v in block.start(rng, 0).items()}
    if _forms(state.extras) != _forms(wanted):
        raise ValueError("a chain's state does not match the model's options")
    for block in spec.blocks:
        block.check(state.extras)


def _forms(arrays: Arrays) -> dict[str, tuple]:
    return {name: (np.shape(array), np.asarray(array).dtype.kind) for name, array in arrays.items()}


class Chain:
    """A running chain, which discards `burn` sweeps and then keeps every `thin`-th."""

    def __init__(self, spec: Spec, state: ChainState, draws: int, burn: int, thin: int) -> None:
        self.spec = copy.deepcopy(spec)  # a worker may get read-only arrays, a new type to numba
        self.rng = stream_from(state.rng)
        self.context = empty_context(self.spec)
        self.sticks, self.obs = self.context.sticks, self.context.obs
        self.counters = Counters(self.context.tallies.moves)
        size = self.sticks.size[0] = len(state.gates)
        self.sticks.gates[:size], self.sticks.atoms[:size] = state.gates, state.atoms
        self.sticks.log_alpha[:], self.sticks.var_scale[:] = state.log_alpha, state.var_scale
        for name in _OF_OBSERVATIONS:
            getattr(self.obs, name)[:] = getattr(state, name)
        for coefs, free, q in zip(
            self.obs.coefs, spec.design.free, spec.design.n_free, strict=True
        ):
            coefs[np.setdiff1d(np.arange(len(coefs)), free[:q])] = 0.0  # files may hold them near 0
        self._trace = empty_trace(spec, draws, 16)
        self._clock = np.array([state.sweeps, 0], np.int64)
        self._burn, self._thin = state.sweeps + burn, thin
        self._end = self._burn + draws * thin
        self.extras = {name: np.array(array, order="C") for name, array in state.extras.items()}
        self._updates = self._bind_blocks()
        self._kept_extras = room_for(spec.blocks, self.extras, draws)
        self._n_kept = 0  # Ctrl-C may leave it one behind the trace

    @cached_property
    def _sweep(self) -> Callable[..., int]:
        """Blocks need a call for each sweep, so the arguments' types are looked up only once."""
        return load_sweep(self.context, self._trace)

    def _bind_blocks(self) -> list[Callable[[int], None]]:
        blocks, design = self.spec.blocks, self.spec.design
        shape = len(blocks), self.obs.rho.size, int(self.spec.start[1])
        recursive = bool(design.n_regressors[-1] > design.current)
        shared = np.zeros(shape), np.ones(shape), recursive, design.current, np.zeros(shape[2])
        return [
            block.bind(
                Binding(self.rng, self.context, Effects(place, *shared), self.counters), self.extras
            )
            for place, block in enumerate(blocks)
        ]

    @property
    def remaining(self) -> int:
        """The sweeps still to run."""
        return self._end - int(self._clock[SWEEPS])

    def advance(self, sweeps: int) -> None:
        """Run up to that many sweeps. How a run is cut into calls changes no draw."""
        stop = min(int(self._clock[SWEEPS]) + sweeps, self._end)
        jumping, sweep = len(self.spec.centres), self._sweep
        while (number := int(self._clock[SWEEPS])) < stop:
            due = next_jump(number, jumping) if jumping else stop + 1
            until = min(stop, due, self._next_pause(number))
            self._sweep_until(sweep, until)
            for block, update in zip(self.spec.blocks, self._updates, strict=True):
                if until % block.every == 0:
                    update(until // block.every - 1)
            if until == due:
                jump(self)
        if not np.isfinite(self.sticks.atoms[: self.sticks.size[0]]).all():
            raise FloatingPointError(
                "The sampler overflowed: the data are too large or too small for the prior. "
                "Rescale them, or use the default prior."
            )

    def _next_pause(self, number: int) -> int:
        """The next sweep after which a block is updated, or its part of a draw is kept."""
        if not self.spec.blocks:
            return self._end
        draw = self._burn + self._thin * (int(self._clock[KEPT]) + 1)
        return min(draw, *((number // b.every + 1) * b.every for b in self.spec.blocks))

    def _sweep_until(self, sweep: Callable[..., int], stop: int) -> None:
        """Run the core. The blocks' part of a draw is kept at the same moment as the core's."""
        while needed := sweep(
            self.rng, self.context, self._trace, self._clock, stop, self._burn, self._thin
        ):
            self._trace = with_regimes(self._trace, needed + needed // 2)
        kept = int(self._clock[KEPT])
        if kept > self._n_kept:
            for name, array in self.extras.items():
                self._kept_extras[name][kept - 1] = array
            self._n_kept = kept

    def result(self) -> Result:
        """The state now, and the draws kept so far."""
        sticks, obs, size = self.sticks, self.obs, self.obs.labels.max() + 1
        own = {name: getattr(obs, name).copy() for name in _OF_OBSERVATIONS}
        state = ChainState(
            rng=state_of(self.rng),
            sweeps=int(self._clock[SWEEPS]),
            gates=sticks.gates[:size].copy(),
            atoms=sticks.atoms[:size].copy(),
            log_alpha=sticks.log_alpha.copy(),
            var_scale=sticks.var_scale.copy(),
            extras={name: array.copy() for name, array in self.extras.items()},
            **own,
        )
        kept = slice(self._n_kept)
        states = {name: array[kept] for name, array in self._kept_extras.items()}
        extras = {k: v for block in self.spec.blocks for k, v in block.kept(states).items()}
        return Result(state, take(self._trace, kept), extras)
