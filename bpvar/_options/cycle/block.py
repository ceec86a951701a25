"""The block that samples latent factors: a cycle's, or a common shock."""

from collections.abc import Callable

import numpy as np

from bpvar._design.units import robust_scale
from bpvar._draws.problem import Problem
from bpvar._options.cycle.memory import memories
from bpvar._options.cycle.moves import JOINT_STICKS, PAIR_ROWS, update_factors
from bpvar._options.cycle.odds import MOVES
from bpvar._options.cycle.state import (
    CONSTANT,
    ENTER,
    LEAVE,
    LOADING,
    MEAN,
    SD,
    FactorPrior,
    FactorState,
    Indicators,
    Scratch,
)
from bpvar._sampler.blocks import Arrays, Binding, Watched, bound, fields_of, for_each_draw
from bpvar._sampler.gaussian import WORK_ROWS
from bpvar._sampler.hmm import Hidden, empty_hidden
from bpvar._sampler.kernel.lanes import LANES, aligned


def _hidden(rows: int, first: np.ndarray, labels: int, tables: int) -> Hidden:
    found = empty_hidden(rows, len(first), labels, tables)
    found.first[: len(first)] = first
    return found


class FactorBlock:
    """Draws the factors whose prior and state are named by `prefix`."""

    every = 1

    def __init__(self, problem: Problem, prefix: str) -> None:
        self.problem, self.prefix, self.sample = problem, prefix, problem.sample
        self.prior = prior = fields_of(FactorPrior, prefix, problem)
        self.shape = len(prior.lead), self.sample.n_rows
        self.paths = f"{prefix}_trend", f"{prefix}_shock"
        self.indicators = Indicators(np.zeros((0, 1, self.sample.n_rows)), np.zeros(2), 0.0, 1.0)
        self.cost = 1e-9 * self.sample.n_rows * (450 * len(prior.lead) + 15 * len(prior.chain))

    def _state(self, arrays: Arrays) -> FactorState:
        return FactorState(*(arrays[f"{self.prefix}_{name}"] for name in FactorState._fields))

    def _rough_factors(self) -> np.ndarray:
        """Each date's least-squares factor from the values that it has, at the prior's means."""
        sample, units, prior = self.sample, self.problem.units, self.prior
        lags = ((sample.filled().regressors - units.regressor_centre) / units.regressor_scale).T
        values = (sample.values.reshape(sample.n_series, -1).T - units.centre) / units.scale
        values -= (self.problem.hyperparameters["coefs_mean"] @ lags).T + prior.line_mean[:, 0]
        loading = prior.line_mean[:, LOADING] * (prior.chain == np.arange(self.shape[0])[:, None])
        weight = loading / [
            robust_scale(v[~np.isnan(v)]) ** 2 if np.isfinite(v).any() else 1.0 for v in values.T
        ]
        seen = (weight * loading) @ ~np.isnan(values).T
        return weight @ np.nan_to_num(values).T / np.where(seen > 0, seen, 1.0)

    def start(self, rng: np.random.Generator, number: int) -> Arrays:
        """The factors explain all that they can, or each series would keep a crash to itself."""
        prior, (factors, rows), x = self.prior, self.shape, self._rough_factors()
        levels, leading = len(prior.level_sd), len(self.indicators.memory)
        usual = np.array([robust_scale(own) or 1.0 for own in x])[:, None]
        sd = usual * (prior.shock if levels else prior.own)
        error = (x[..., None] - prior.mean[:, None]) / sd[:, None]
        with np.errstate(divide="ignore"):
            fit = np.log(prior.first / sd)[:, None] - 0.5 * error**2
        phase = np.argmax(fit + rng.gumbel(size=fit.shape), axis=2)
        delay = np.full((factors, leading), number % (self.indicators.memory.shape[1] + 1) - 1)
        widest = 4 * prior.level_sd.max(initial=0) * prior.shock[phase[0]]
        state = FactorState(
            phase.astype(np.int8),
            np.zeros(self.shape),
            np.zeros(factors),
            prior.line_mean.copy(),
            np.clip(x[0] - prior.mean[0, phase[0]], -widest, widest),
            np.full(rows, (levels - 1 - number) % max(levels, 1), np.int8),
            np.ones(levels) / max(levels, 1),
            np.zeros(rows, np.int8),
            rng.normal(
                prior.odds[..., MEAN], prior.odds[..., SD], (factors, *prior.odds.shape[:2])
            ),
            0.3 * rng.standard_normal((factors, 2, leading)) * (delay[:, None] >= 0),
            delay,
            np.ones((factors, 2)),
        )
        return {f"{self.prefix}_{name}": array for name, array in state._asdict().items()}

    def check(self, arrays: Arrays) -> None:
        prior, state, r = self.prior, self._state(arrays), self.sample.n_series
        f, s, k, levels = map(len, (prior.lead, prior.first, prior.link_first, prior.level_sd))
        shapes = [(r,), (f,), (r,), (r, 2), (r, 2, r, 2), (f, 2), (f, 2), (f, s), (f, s)]
        shapes += [*4 * [(s,)], (s, s), (k, 2, 2), (k,), (k, k), (levels,), ()]
        ranges = [
            (prior.chain, range(-1, f)),
            (prior.lead, range(r)),
            (prior.low, range(2)),
            (state.phase, range(s)),
            (state.level, range(max(levels, 1))),
            (state.link, range(k)),
            (state.delay, range(-1, self.indicators.memory.shape[1])),
        ]
        if not (
            [np.shape(np.asarray(each)) for each in prior] == shapes
            and max(s, k) <= LANES
            and self.indicators.sd.shape == (2,)
            and all(v.dtype.kind == "i" and np.isin(v, known).all() for v, known in ranges)
        ):
            raise ValueError("a chain's factors do not match their prior or the data")

    def _crossing(self) -> np.ndarray:
        """By side, the moves that leave it: (2, from, to)."""
        low = self.prior.low
        return (low[:, None] != low) & (low[:, None] == np.array([ENTER, LEAVE])[:, None, None])

    def bind(self, chain: Binding, arrays: Arrays) -> Callable[[int], None]:
        prior, state, (factors, rows) = self.prior, self._state(arrays), self.shape
        r, k, labels = (
            len(prior.chain),
            len(prior.link_first),
            len(prior.level_sd) or JOINT_STICKS + 1,
        )
        hidden = _hidden(rows, prior.first, labels, rows if state.delay.size else k)
        links = _hidden(rows, prior.link_first, 1, 1)
        links.transitions[0, :k, :k] = prior.link_transition
        work = Scratch(
            chain.effects,
            hidden,
            links,
            np.sum(prior.transition * self._crossing(), axis=(0, 2)),
            np.ones((factors + 1, 2, rows)),
            np.ones((factors, k, 2)),
            aligned(r, rows),
            aligned(r, rows),
            aligned(r, rows),
            np.zeros((r, 2)),
            aligned(5, rows),
            aligned(PAIR_ROWS, labels * LANES),
            np.zeros(rows, np.int64),
            aligned(WORK_ROWS, rows),
            np.zeros(r + 1, np.int64),
            np.zeros((2 * r + 1, 2 * r)),
            chain.counters.add(*MOVES),
        )
        parts = prior, self.indicators, state, work, chain.sticks, chain.obs
        update = bound(update_factors, chain, parts)
        update(-1)
        return update

    def _transitions(self, state: FactorState) -> np.ndarray:
        """At a tilt of 0, as (draws, factors, link states, from, to)."""
        odds = np.exp(state.log_odds) * state.tilt_scale[:, :, None]
        found = self.prior.transition * (1 + np.tensordot(odds - 1, self._crossing(), 1))
        return found / found.sum(axis=-1, keepdims=True)

    def _shock(self, state: FactorState, regime: np.ndarray, sizes: np.ndarray) -> Arrays:
        """With `regime` as the chain of its volatility: a state of those sizes, and the level.

        A shock of 1 is of typical size: the geometric mean over the dates of its sd.
        """
        prior, scale = self.prior, self.problem.units.scale
        sd = np.kron(sizes, prior.level_sd)
        typical = np.exp(np.log(sd).astype(np.float32)[regime].mean(axis=1, dtype=float))[:, None]
        kept = prior.level_stay * np.eye(len(prior.level_sd))
        return {
            "shock": np.divide(state.shock, typical, dtype=np.float32),
            "shock_regime": regime,
            "shock_loading": state.line[..., LOADING] * typical * scale,
            "shock_sd": sd / typical,
            "shock_first": state.level_weight,
            "shock_transition": kept + (1 - prior.level_stay) * state.level_weight[:, None],
        }

    def kept(self, states: Arrays) -> Arrays:
        """As a common shock, whose one chain of volatilities is the state's and the level's."""
        prior, state, levels = self.prior, self._state(states), len(self.prior.level_sd)
        found = self._shock(state, state.phase[:, 0] * np.int8(levels) + state.level, prior.shock)
        both = np.einsum(
            "dab,dkl->dakbl", self._transitions(state)[:, 0, 0], found["shock_transition"]
        )
        return found | {
            "shock_first": np.kron(prior.first, state.level_weight),
            "shock_transition": both.reshape(len(both), *2 * [levels * len(prior.first)]),
            "shock_factor": np.tile(np.repeat(prior.own[0], levels), (len(both), 1)),
        }

    def watched(self, kept: Arrays) -> Watched:
        loads = np.flatnonzero(self.prior.chain >= 0) if len(self.prior.level_sd) else ()
        return {("loading", (int(i),)): kept["shock_loading"][:, i] for i in loads}


class CycleBlock(FactorBlock):
    """The factors as phases of the business cycle, which leading indicators may move."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, "factor")
        given, sample, columns = problem.hyperparameters, self.sample, problem.settings.leading
        if columns:
            limit, ceiling = given["leading_limits"].tolist()
            values = np.column_stack([sample.series[i] for i in columns])
            memory = memories(values, given["leading_units"], given["leading_keep"], limit)
            memory = (memory[sample.lags : -1] / given["leading_spread"]).transpose(1, 2, 0)
            sd, chance = np.array(given["leading_sd"]), float(given["leading_chance"])
            self.indicators = Indicators(np.array(memory, order="C"), sd, chance, ceiling)

    def _leading(self, state: FactorState) -> Arrays:
        given = self.problem.hyperparameters
        fixed = {
            f"leading_{name}": given[f"leading_{name}"] for name in ("units", "keep", "limits")
        }
        fixed["leading_columns"] = np.array(self.problem.settings.leading)
        fixed["leading_tilt"] = self._crossing().astype(np.int8)
        chosen = state.delay[..., None] == np.arange(len(given["leading_keep"]))
        effect = state.effect[..., None] * (chosen / given["leading_spread"])[:, :, None]
        own = {"leading_size": state.effect, "leading_effect": effect}
        return for_each_draw(fixed, len(effect)) | own

    def kept(self, states: Arrays) -> Arrays:
        prior, state, scale = self.prior, self._state(states), self.problem.units.scale
        chain, line = prior.chain, state.line * ((prior.chain >= 0) * scale)[:, None]
        fixed = {
            "phase_chain": chain.astype(np.int16),
            "phase_factor": np.where(prior.scaled[:, None], prior.own[chain], 1.0),
            "phase_first": prior.first,
            "phase_trend": prior.carry,
            "phase_recession": prior.low > 0,
            "phase_size": self.problem.hyperparameters["factor_size"],
            "trend_law": prior.trend,
            "common_first": prior.link_first,
            "common_transition": prior.link_transition,
        }
        means = (state.growth[..., None] + prior.mean)[:, chain]
        follows = chain == np.arange(len(prior.lead))[:, None]
        found = {
            "phase": state.phase,
            "phase_shift": line[..., [CONSTANT]] + line[..., [LOADING]] * means,
            "phase_transition": self._transitions(state),
            "common": state.link,
            "trend": state.trend.astype(np.float32),
            "trend_loading": follows * line[:, None, :, LOADING],
        }
        if len(prior.level_sd):
            fixed["phase_shock"] = prior.shock
            found |= self._shock(state, state.level, np.ones(1))
        leading = self._leading(state) if state.delay.shape[2] else {}
        return for_each_draw(fixed, len(means)) | found | leading

    def watched(self, kept: Arrays) -> Watched:
        found, first = super().watched(kept), int(self.prior.low.argmax())
        for f, i in enumerate(self.prior.lead.tolist()):
            found["recession_share", (i,)] = (self.prior.low > 0)[kept["phase"][:, f]].mean(axis=1)
            if "leading_size" in kept:  # the largest is steady where a useless one's is not
                found["leading_effect", (i,)] = np.abs(kept["leading_size"][:, f, ENTER]).max(
                    axis=1
                )
        for i in self.problem.settings.phases:
            found["phase_size", (i,)] = -kept["phase_shift"][:, i, first]
        return found
