"""The one driver of the filter. Every analysis that follows the latent states goes through it."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bpvar._analyses.prediction import fields as layout
from bpvar._analyses.prediction import particles
from bpvar._analyses.prediction.linear import batches, values_by_draw
from bpvar._analyses.prediction.model.equations import Equations
from bpvar._analyses.prediction.model.terms import Key, States
from bpvar._analyses.prediction.plan import WITH_GAPS, Group, Particles, Window, groups_of
from bpvar._design.sample import Aggregate


@dataclass
class Pass:
    """What the filter found in its rows. The samples of a draw are next to one another."""

    log_density: np.ndarray  # (rows, draws): of the values that a row has, given the rows before
    chances: dict[Key, np.ndarray]  # of each chain's states, (rows, states), over all draws
    regimes: np.ndarray  # (draws, rows, series, regimes), if they were asked for
    states: States  # (samples, rows), without the regimes
    values: np.ndarray  # (samples, past + rows, columns), like the window's; not the skipped cells
    # Where each row is sampled apart, missing values as known in later rows: for each group, the
    # rows, the cells' rows and series, and (samples, those).
    revised: list[tuple[np.ndarray, ...]] = field(default_factory=list)
    particles: list[Particles] = field(default_factory=list)  # after the last row, by group


class Filter:
    """Rows `first` to `stop` of the model's sample, given the rows before them.

    It starts from each draw's own states in the row before, or from the particles `start` that a
    `resumable` filter of the same draws ended with.

    Parameters
    ----------
    aggregates : optional
        In place of the sample's own.
    kept : list of (row, series)
        Missing values that the last particles must describe.
    regimes : bool
        Whether to find the filtered probabilities of the regimes, those of `model.coarse()`.
    densities : bool
        Whether the rows' log densities are wanted. If not, they may be incomplete.
    effort : int
        Multiplies the number of particles.
    """

    def __init__(
        self,
        model: Equations,
        first: int = 0,
        stop: int | None = None,
        *,
        aggregates: Sequence[Aggregate] | None = None,
        kept: Sequence[tuple[int, int]] = (),
        start: list[Particles] | None = None,
        resumable: bool = False,
        regimes: bool = False,
        densities: bool = True,
        effort: int = 1,
    ) -> None:
        self.model, self._start, sample = model, start, model.sample
        self._resumable, self._regimes, self._densities = resumable, regimes, densities
        self._coarse = model = model.coarse()
        sums = sample.published if aggregates is None else aggregates
        self.window = window = Window(model, first, stop or sample.n_rows, sums, kept)
        gappy = (window.missing & window.needed)[window.past :].any(axis=0) | resumable
        none = np.zeros((0, 2), np.int64)
        self.groups = [
            Group(model, window, series, start[k].cells if start else none, regimes, effort)
            for k, series in enumerate(groups_of(model, gappy))
        ]

    def take(self, which: slice | np.ndarray) -> "Filter":
        """The same filter for some of the draws, from their own states."""
        found = copy.copy(self)
        found.model, found._coarse = self.model.take(which), self._coarse.take(which)
        return found

    @property
    def skipped(self) -> np.ndarray:
        """The missing values that nothing observed depends on, as (rows, series)."""
        return ~self.window.needed[self.window.past :]

    def cost(self) -> float:
        """About how many microseconds a draw takes."""
        total, nodes = 0.0, 3 if self.model.volatilities else 1
        for group in self.groups:
            plan, variables = group.plan, np.diff(group.plan.live_from)[1:]
            each = (20 * nodes + variables**2 / 2) * (np.count_nonzero(plan.role, axis=1) + 2)
            total += each @ np.where(plan.size > 1, plan.size + 38, 4) / 330
        return float(total)

    def values(self) -> np.ndarray:
        """The window's values, with the draws' own gaps before its rows: (draws or 1, ...)."""
        model, window = self.model, self.window
        missing = window.missing[: window.past].any(axis=0)
        gappy: list[int] = [] if self._start else np.flatnonzero(missing).tolist()
        found = np.repeat(window.values[None], len(model) if len(gappy) else 1, axis=0)
        for i in gappy:
            own = values_by_draw(model.sample, model.draws, i, window.origin, window.first)
            found[:, : window.past, i] = own[model.which]
        return found

    def run(
        self,
        seed: int | Sequence[int],
        each: int = 0,
        *,
        smooth: bool = True,
        noise: bool = True,
        given: dict[tuple[int, int], np.ndarray] | None = None,
        memories: np.ndarray | None = None,
    ) -> Pass:
        """Filter, and take `each` samples of the states for every draw.

        If `smooth`, a sample is a path given all the rows; otherwise each of its rows is drawn
        apart, given no later one. Without `noise`, trends, shocks and missing values are at their
        means given the sample's chains. `given` has each draw's own value for some (row, series),
        and `memories` (draws, rows, memory) are then the driver's.
        """
        model, window, rows, values = self._coarse, self.window, self.window.rows, self.values()
        if given:
            values = values * np.ones((len(model), 1, 1))
            for (row, i), own in given.items():
                values[:, row - window.origin, i] = own
        if memories is None:
            memories = model.memories[None, window.first : window.first + rows]
        samples, shape = len(model) * each, model.mixture.weight.shape[1:]
        kinds = {chain.key: np.int16 for chain in model.chains}
        found = Pass(
            np.zeros((rows, len(model))),
            {chain.key: np.tile(np.eye(chain.size)[0], (rows, 1)) for chain in model.chains},
            np.zeros((len(model) * self._regimes, rows, *shape), np.float32),
            {key: np.zeros((samples, rows), kinds.get(key, float)) for key in model.path_keys},
            np.repeat(values, samples // len(values), axis=0),
        )
        for k, group in enumerate(self.groups):
            seeds = np.random.default_rng([*np.ravel(seed), k]).integers(2**63, size=len(model))
            out = self._run_group(k, seeds.astype(np.uint64), values, memories, each, smooth, noise)
            self._collect(group, out, found)
        return found

    def _run_group(
        self,
        k: int,
        seeds: np.ndarray,
        values: np.ndarray,
        memories: np.ndarray,
        each: int,
        smooth: bool,
        noise: bool,
    ) -> layout.Output:
        model, group, rows = self._coarse, self.groups[k], self.window.rows
        begin = self._start[k].fields if self._start else group.beginning(model)
        plan, count, m = group.plan, len(model), len(group.series)
        capacity, widest = max(group.capacity, begin.shape[2]), group.blocks.max()
        if begin.shape[2] > 1:  # particles that came through a gap are not cut to one
            plan = plan._replace(size=np.maximum(plan.size, WITH_GAPS))
            capacity = max(capacity, group.room_for(WITH_GAPS))
        elif self._resumable:
            plan = plan._replace(size=np.maximum.accumulate(plan.size))
        # Paths need every row's particles. Otherwise two blocks take turns.
        block = group.blocks.cumsum() - group.blocks
        plan = plan._replace(block=block if smooth and each else np.arange(rows + 1) % 2 * widest)
        fields = plan.block.max() + widest
        chains, states = len(group.chains), max((c.size for c in group.chains), default=0)
        out = layout.Output(
            smooth,
            noise,
            np.zeros((count, rows)),
            np.zeros((rows, chains, states)),
            np.zeros((count * self._regimes, rows, m, model.mixture.weight.shape[2]), np.float32),
            np.zeros((count, each, rows, chains), np.int16),
            np.zeros((count, each, len(plan.live))),
            np.zeros((count, each, rows, m * len(model.volatilities))),
            np.zeros((count * self._resumable, group.blocks[-1], capacity)),
        )
        only_regimes = capacity == 1 and not group.variables and not model.volatilities
        if only_regimes and not (self._densities or self._regimes or self._resumable):
            return out
        moves = (plan.table[-1] + 1) * sum(chain.transition[0].size for chain in group.chains)
        for batch in batches(count, 8 * (moves + 100 * m + rows * m * only_regimes)):
            own, memory = (x if len(x) == 1 else x[batch] for x in (values, memories))
            tables = group.tables(model.take(batch), seeds[batch], own, memory, begin[batch])
            parts = {
                name: getattr(out, name)[batch] for name in out._fields[2:] if name != "chances"
            }
            if only_regimes:
                _hamilton(plan, tables, out._replace(**parts))
            else:
                room = group.room(fields, capacity)
                particles.run(layout.Job(plan, tables, room, out._replace(**parts)))
        return out

    def _collect(self, group: Group, out: layout.Output, found: Pass) -> None:
        model, window, samples = self.model, self.window, len(found.values)
        found.log_density += out.log_density.T
        found.regimes[:, :, group.series] = out.regimes
        for c, chain in enumerate(group.chains):
            found.chances[chain.key] = out.chances[:, c, : chain.size] / len(model)
            found.states[chain.key] = out.states[..., c].reshape(samples, window.rows)
        for term in model.volatilities:
            for e, i in enumerate(group.series):
                found.states[term.path, i] = out.log_variance[..., e].reshape(samples, window.rows)
        latent, (row, cell_row, i) = (
            out.latent.reshape(samples, len(group.plan.live)),
            group.entries,
        )
        for v, key in enumerate(group.lasting):
            found.states[key] = latent[:, group.plan.live_from[1:-1] + v]
        cells = (cell_row >= 0) & (row >= 0)
        new = cells & (row == np.maximum(cell_row - window.past, 0))
        found.values[:, cell_row[new], i[new]] = latent[:, new]
        if not out.smooth:
            found.revised.append((row[cells], cell_row[cells], i[cells], latent[:, cells]))
        if self._resumable:
            last = cells & (row == window.rows - 1)
            most = np.count_nonzero(out.end[:, layout.WEIGHT], axis=1).max()
            live = np.column_stack([cell_row[last] + window.origin, i[last]])
            found.particles.append(Particles(live, out.end[..., :most]))


def _hamilton(plan: layout.Plan, tables: layout.Tables, out: layout.Output) -> None:
    """Hamilton's (1989) filter, where only regimes are hidden. It needs nothing compiled."""
    rows, count = plan.role.shape
    cells = plan.first_cell + plan.width * np.arange(rows)[:, None]
    errors = tables.values[:, cells + plan.column] * np.ones((len(tables.rho), 1, 1))
    for e, terms in enumerate(map(slice, plan.term_from, plan.term_from[1:])):
        regressors = tables.values[:, cells + plan.term[terms]]
        errors[..., e] -= (regressors @ tables.coefs[:, terms])[..., 0]
    used = tables.atoms[:, :-1, 0].any(axis=(0, 1))
    weight, intercept, sd = tables.atoms[:, :-1, :, used].transpose(2, 3, 0, 1).copy()
    beliefs = tables.begin[:, layout.CHAINS :, 0].reshape(len(errors), count, -1).copy()
    chances = (
        beliefs[..., layout.REGIMES :][..., used].transpose(2, 0, 1) if plan.fields else weight
    )
    fresh, scale = (1 - tables.rho) * weight, np.sqrt(0.5) / sd
    barred = np.where(weight > 0, np.log(sd * np.sqrt(2 * np.pi)), np.inf)
    for t, seen in enumerate(plan.role == layout.OBSERVED):
        chances = tables.rho * chances + fresh
        exponent = ((errors[:, t] - intercept) * scale) ** 2 + barred
        least = exponent.min(axis=0)
        joint = chances * np.exp(least - exponent)
        total = joint.sum(axis=0)
        chances = joint / total if seen.all() else np.where(seen, joint / total, chances)
        out.log_density[:, t] = (np.log(total) - least) @ seen
        if len(out.regimes):
            out.regimes[:, t][..., used] = chances.transpose(1, 2, 0)
    if len(out.end):
        if plan.fields:
            beliefs[..., layout.REGIMES :][..., used] = chances.transpose(1, 2, 0)
        out.end[:, layout.WEIGHT] = 1.0
        out.end[:, layout.CHAINS :, 0] = beliefs.reshape(len(errors), -1)
