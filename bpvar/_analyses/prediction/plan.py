"""What the filter must carry through some rows, laid out as arrays for its compiled loops.

Two things keep its cost linear in the series. A missing value that no observed one depends on, as
at a ragged edge, is skipped and simulated afterwards. And series that tell nothing of one another
are filtered apart, so that each group has particles of its own.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse.csgraph import connected_components

from bpvar._analyses.prediction import fields as layout
from bpvar._analyses.prediction.model.equations import REGIME, Equations
from bpvar._analyses.prediction.model.terms import Chain, Key, States
from bpvar._design.sample import Aggregate, Sample
from bpvar._sampler.kernel.lanes import aligned

_MOST_JOINT = 400  # joint states. With more, each chain moves when its first series is reached.
# Particles beyond one for each joint state: if only the latest states matter, if missing values'
# regimes are drawn too, and if the chains move in turn.
_FEW, WITH_GAPS, _IN_TURN = 12, 24, 128
_RARE = 0.003  # in an ordinary row, a joint state less likely than this may go without a particle
_AFTER_GAP = 12  # rows
_RECENT = 48  # rows that say what is ordinary


def _starts(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.r_[0, np.cumsum(counts)].astype(np.int64)


def n_fields(variables: np.ndarray | int) -> np.ndarray:
    """The fields that hold the means and covariances of so many variables."""
    return np.asarray(variables) * (np.asarray(variables) + 3) // 2


class Window:
    """Rows `first` to `stop` of a sample, with the `past` rows before them that they may involve.

    `kept` lists missing cells, as (row, series), that must still be variables at the end.

    Attributes
    ----------
    values : (past + rows, series + exog + 1)
        With a last column of ones, and each missing value replaced by the one before it.
    missing, needed : (past + rows, series)
        A cell is needed if it is observed, or if a needed one or an aggregate depends on it.
    last_use : (past + rows, series)
        The last row that involves each cell, counted as the rows of these arrays.
    """

    def __init__(
        self,
        model: Equations,
        first: int,
        stop: int,
        aggregates: Sequence[Aggregate],
        kept: Sequence[tuple[int, int]],
    ) -> None:
        self.first, self.rows, sample = first, stop - first, model.sample
        self.aggregates = [each for each in aggregates if first <= each.row < stop]
        self._table = table = np.column_stack(sample.series)[: sample.lags + stop]
        reach = [len(each.weights) - 1 for each in self.aggregates]
        reach += [first - row for row, _ in kept]
        self.past = past = min(max(sample.lags, 0, *reach), first + sample.lags)
        self.origin, r = first - past, sample.n_series  # the sample's row of the arrays' first
        self.missing = np.isnan(table[-past - self.rows :])
        self.values = np.ones((past + self.rows, r + sample.current - sample.n_lagged + 1))
        self.values[:, :r] = pd.DataFrame(table).ffill().to_numpy()[-past - self.rows :]
        if sample.exog is not None:
            self.values[past:, r:-1] = sample.exog[first:stop]

        self.needed, self.last_use = ~self.missing, np.full(self.missing.shape, -1)
        uses = [(row, i, stop - 1) for row, i in kept]
        uses += [
            (a.row - k, a.series, a.row) for a in self.aggregates for k in range(len(a.weights))
        ]
        row, series, last = np.array(uses, int).reshape(-1, 3).T
        self.needed[row - self.origin, series] = True
        np.maximum.at(self.last_use, (row - self.origin, series), last - self.origin)
        self._trace_needs(sample, model.reads)

    def _trace_needs(self, sample: Sample, reads: np.ndarray) -> None:
        """Follow the needs back through the lags.

        A series that no other one reads is followed only a little way back from its first value:
        far enough for its lags to have their full variance.
        """
        r, rows = sample.n_series, np.arange(len(self.missing))[:, None]
        start = np.array([sample.first_row(i) for i in range(r)]) - 2 * sample.lags - 4
        shared = (reads & ~np.eye(r, dtype=bool)).any(axis=(0, 1))
        allowed = self.missing & (shared | (rows + self.origin >= start))
        while allowed.any():
            readers = (self.needed & (rows >= self.past)).astype(np.float32)
            for lag, each in enumerate(reads):
                used = self.last_use[: len(rows) - lag]
                np.maximum(used, np.where(readers[lag:] @ each, rows[lag:], -1), out=used)
            if not (added := allowed & ~self.needed & (self.last_use >= 0)).any():
                return
            self.needed |= added

    @cached_property
    def rare(self) -> np.ndarray:
        """By row, the prior probability below which a state is not sure of a particle.

        Any choice gives unbiased weights. A rare state can only matter in an unusual row.
        """
        table = np.pad(self._table, ((_RECENT, 0), (0, 0)), constant_values=np.nan)
        recent = np.sort(sliding_window_view(table[-self.rows - _RECENT : -1], _RECENT, 0))
        known, table = np.sum(recent == recent, axis=2, keepdims=True), table[-self.rows :]
        low, high = (np.take_along_axis(recent, known * k // 6, 2)[..., 0] for k in (1, 5))
        with np.errstate(all="ignore"):
            squares = np.fmin(((2 * table - low - high) / (high - low)) ** 2, 1e4)
        seen = ~np.isnan(table)
        usual = np.sum(squares * seen, axis=1) / np.maximum(seen.sum(axis=1), 1)
        return _RARE * np.exp(-np.minimum(usual, 100) / 2)


class Particles(NamedTuple):
    """A group's particles after some row."""

    cells: np.ndarray  # (variables after the trends and shocks, 2): each one's row and series
    fields: np.ndarray  # (draws, fields, particles)

    def moments(self, aggregate: Aggregate, known: np.ndarray, lasting: int) -> np.ndarray:
        """An aggregate's weight, mean and variance in each particle, as (3, draws, particles).

        `known` has its terms' values, newest first, and `lasting` counts the trends and shocks.
        """
        places = {(row, i): lasting + v for v, (row, i) in enumerate(self.cells.tolist())}
        own = self.fields[:, self.fields.shape[1] - n_fields(lasting + len(self.cells)) :]
        found, loads = np.zeros((3, *own[:, 0].shape)), []
        for back, weight in enumerate(aggregate.weights):
            if (a := places.get((aggregate.row - back, aggregate.series))) is None:
                found[1] += weight * known[back]
            else:
                found[1] += weight * own[:, n_fields(a)]
                loads.append((a, weight))
        found[0] = self.fields[:, layout.WEIGHT]
        found[2] = sum(
            u * v * own[:, n_fields(max(a, b)) + 1 + min(a, b)] for a, u in loads for b, v in loads
        )
        return found


def groups_of(model: Equations, gappy: np.ndarray) -> list[list[int]]:
    """The sets of series that are tied by a chain, a trend, a shock or one's missing values."""
    r = len(model.series)
    ties = [_family(model, chain) for chain in model.chains]
    ties += [np.flatnonzero(loading.any(axis=0)).tolist() for _, _, loading, _ in _lasting(model)]
    ties += [[*model.series] for shock in model.shocks if shock.chain.members or shock.scales]
    hidden, tied = gappy.copy(), model.reads.any(axis=0) & gappy
    for each in ties:
        tied[each[:1], each] = hidden[each] = True
    offset = [i for chain in model.chains if chain.offset is not None for i in chain.members]
    tied[:, offset] |= model.reads[0][:, offset]
    alone = np.flatnonzero(~(hidden | tied.any(axis=1)))  # these need one particle between them
    tied[alone[:1], alone] = True
    count, labels = connected_components(tied | np.eye(r, dtype=bool), directed=False)
    return [np.flatnonzero(labels == k).tolist() for k in range(count)]


def _family(model: Equations, chain: Chain) -> list[int]:
    """The series that a chain acts on, itself or through its children or a shock."""
    found = set(chain.members)
    for shock in model.shocks:
        if chain is shock.chain:
            found.update(np.flatnonzero(shock.loading.any(axis=0)).tolist())
    if not chain.idle:
        found.update(i for child in model.chains if child.parent is chain for i in child.members)
    return sorted(found)


def _lasting(model: Equations) -> list[tuple[Key, np.ndarray, np.ndarray, dict[Key, np.ndarray]]]:
    """Each trend and shock: its key, law, loadings, and the tables that multiply its noise."""
    found: list = [
        (key, term.law[:, key[1]], np.asarray(term.loading)[:, key[1]], {})
        for term in model.trends
        for key in term.keys
        if any(key[1] in paths for paths in term.reaching)
    ]
    fresh = np.tile([0.0, 1.0], (len(model.draws), 1))
    for shock in model.shocks:
        loading = np.column_stack([model.net_loading(shock, i) for i in model.series])
        found.append((shock.key, fresh, loading, {shock.chain.key: shock.sd, **shock.scales}))
    return found


class Group:
    """Series that are filtered together, and their `plan`.

    Attributes
    ----------
    lasting : list
        The keys of the trends and shocks, which are the first variables.
    entries : (3, entries of the plan's `live`)
        For each, the row that it is live in, counted from the first, and its cell's row and series
        in the window's arrays; or for a trend or a shock -1 and its place in `lasting`.
    """

    def __init__(
        self,
        model: Equations,
        window: Window,
        series: list[int],
        inherited: np.ndarray,
        regimes: bool,
        effort: int,
    ) -> None:
        self.window, self.series, self._model = window, series, model
        self._lasting = [each for each in _lasting(model) if each[2][:, series].any()]
        self.lasting = [key for key, *_ in self._lasting]
        stages, m, width = self._stages(), len(series), window.values.shape[1]
        self.chains = [chain for stage in stages.values() for chain in stage]
        self._number = number = {chain.key: c for c, chain in enumerate(self.chains)}
        self._effects = [
            [chain for chain in model.chains_of[i] if _has_effects(chain)] for i in series
        ]
        effects = [[chain.key for chain in each] for each in self._effects]
        effects += [list(scales) for *_, scales in self._lasting]
        switches = [[c for c in model.chains_of[i] if _switches(c)] for i in series]
        self._switches = [each[0] if each else None for each in switches]
        counts, live, source = self._variables(inherited)
        role = np.where(window.missing, layout.MISSING, layout.OBSERVED) * window.needed
        size = _IN_TURN if len(stages) > 1 else _FEW if self.chains else 1
        # After a gap, the particles are kept until they agree again on the regimes.
        gaps = pd.Series(counts > len(self.lasting)).rolling(_AFTER_GAP, 1).max().to_numpy()[1:]
        size = np.maximum(size, WITH_GAPS * gaps.astype(int))
        size[size > 1] *= effort
        remembers = regimes or model.volatilities or model.draws.rho.any()
        fields = (layout.REGIMES + model.mixture.weight.shape[2]) * bool(remembers)
        self.head = layout.CHAINS + len(self.chains) + m * fields
        self.variables, self.blocks = int(counts.max()), self.head + n_fields(counts)

        # The constant is a last term, in which slopes that switch have their intercepts.
        self._terms = [model.terms[i] for i in series]
        terms = np.vstack([np.r_[own, [[-1, 0, width - 1]]] for own in self._terms])
        local = np.full(width, -1)
        local[series] = range(m)
        loads = np.array([each[2][:, series].any(axis=0) for each in self._lasting], bool)
        loads, current = loads.reshape(-1, m).T, model.reads[0][np.ix_(series, series)]
        sums = sorted((a for a in window.aggregates if a.series in series), key=lambda a: a.row)
        weights = np.zeros((len(sums), max((len(a.weights) for a in sums), default=0)))
        for row, aggregate in zip(weights, sums, strict=True):
            row[: len(aggregate.weights)] = aggregate.weights
        chain, stage, joint = self._chain_tables(stages)
        rows = window.first + np.arange(window.rows)
        self.plan = layout.Plan(
            size=size,
            width=width,
            first_cell=window.past * width,
            first_row=window.first,
            fields=fields,
            column=np.array(series),
            role=np.ascontiguousarray(role[window.past :, series]),
            rare=window.rare if self.chains else np.ones(window.rows),
            block=np.zeros(window.rows + 1, np.int64),
            live_from=_starts(counts),
            live=live,
            source=source,
            term_from=_starts([len(own) + 1 for own in self._terms]),
            term=terms[:, 2] - width * terms[:, 1],
            earlier=np.where(terms[:, 1] == 0, local[terms[:, 2]], -1),
            switch=np.array([number[c.key] if c else -1 for c in self._switches]),
            reaches=np.ascontiguousarray(loads | (current @ loads)),
            effect_from=_starts([len(each) for each in effects]),
            effect=np.array([number[key] for each in effects for key in each], np.int64),
            sum_from=np.searchsorted([a.row for a in sums], np.append(rows, rows[-1] + 1)),
            sum_cell=np.array([(a.row - window.origin) * width + a.series for a in sums], np.int64),
            sum_value=np.array([a.value for a in sums], float),
            sum_weights=weights,
            chain=chain,
            stage=stage,
            joint=joint,
            table=np.arange(window.rows) if model.driver else np.minimum(rows, 1) - min(rows[0], 1),
        )
        self.most_joint = int(np.diff(stage[:, 2]).max())
        self.capacity = self.room_for(size.max())

    def room_for(self, size: int) -> int:
        """The most particles that a row of that size can have."""
        return size + self.most_joint + layout.VECTOR if size > 1 else 1

    def _stages(self) -> dict[int, list[Chain]]:
        """The group's chains, by the equation before which they move."""
        model, series = self._model, self.series
        chains = [c for c in model.chains if set(_family(model, c)) & set(series)]
        scaling = {key for *_, scales in self._lasting for key in scales}
        together = math.prod(chain.size for chain in chains) <= _MOST_JOINT
        found: dict[int, list[Chain]] = {0: []}
        for chain in chains:
            early = together or chain.key in scaling or not chain.members
            found.setdefault(0 if early else series.index(chain.members[0]), []).append(chain)
        return dict(sorted(found.items()))

    def _parent(self, chain: Chain) -> int:
        return self._number.get(chain.parent.key, -1) if chain.parent else -1

    def _chain_tables(self, stages: dict[int, list[Chain]]) -> tuple[np.ndarray, ...]:
        """The plan's `chain`, `stage` and `joint`."""
        sizes, parents = [c.size for c in self.chains], [self._parent(c) for c in self.chains]
        given = [sizes[parent] if parent >= 0 else 1 for parent in parents]
        places = _starts([count * size**2 for count, size in zip(given, sizes, strict=True)])
        stage, joint, c, origin = [], np.zeros((0, len(sizes)), np.int64), 0, 0
        for equation, chains in stages.items():
            stage.append((equation, c, len(joint), origin))
            own = sizes[c : c + len(chains)]
            states = np.zeros((math.prod(own), len(sizes)), np.int64)
            states[:, c : c + len(own)] = np.indices(own).reshape(len(own), len(states)).T
            origin += len(states) * (given[c] if own else 1)
            joint, c = np.vstack([joint, states]), c + len(own)
        chain = np.column_stack([sizes, parents, places[:-1]]).astype(np.int64)
        return chain, np.array([*stage, (-1, c, len(joint), origin)]), joint

    def _variables(self, inherited: np.ndarray) -> tuple[np.ndarray, ...]:
        """How many are live before the first row and in each, and the plan's `live`, `source`."""
        window, count = self.window, len(self.lasting)
        unknown = window.missing & window.needed & np.isin(self._model.series, self.series)
        unknown[: window.past] = False
        cells = np.vstack([inherited - [window.origin, 0], np.argwhere(unknown)])
        born = np.maximum(cells[:, 0] - window.past, -1)
        last = window.last_use[np.maximum(cells[:, 0], 0), cells[:, 1]] - window.past
        # Even an inherited cell that no row involves may be a lag of the rows that come later.
        last = np.where(cells[:, 0] < 0, -1, np.maximum(last, np.maximum(born, 0)))
        born, last = np.r_[np.full(count, -1), born], np.r_[np.full(count, window.rows - 1), last]
        cells = np.vstack([np.column_stack([np.full(count, -1), np.arange(count)]), cells])
        lives = last - born + 1
        which = np.repeat(np.arange(len(cells)), lives)
        age = np.arange(len(which)) - _starts(lives)[which]
        row = born[which] + age
        order, counts = (
            np.argsort(row, kind="stable"),
            np.bincount(row + 1, minlength=window.rows + 1),
        )
        position = np.argsort(order) - _starts(counts)[row + 1]
        self.entries = np.vstack([row, cells[which].T])[:, order]
        _, cell_row, i = self.entries
        live = np.where(cell_row < 0, window.values.size, cell_row * window.values.shape[1] + i)
        return counts, live, np.where(age > 0, np.roll(position, 1), -1)[order]

    def beginning(self, model: Equations) -> np.ndarray:
        """One particle a draw, in its own states before the first row: (draws, fields, 1)."""
        first, which, fields = self.window.first, model.which, self.plan.fields
        own: States = model.stored(slice(first - 1, first)) if first else {}
        found = np.zeros((len(model), self.blocks[0]))
        found[:, layout.WEIGHT] = 1.0
        for c, chain in enumerate(self.chains if own else ()):
            found[:, layout.CHAINS + c] = own[chain.key][:, 0]
        for e, i in enumerate(self.series if fields else ()):
            beliefs = found[:, layout.CHAINS + len(self.chains) + e * fields :][:, :fields]
            weight = model.mixture.weight[which, i]
            beliefs[:, layout.REGIMES :] = (
                own[REGIME, i] == range(weight.shape[1]) if own else weight
            )
            for term in model.volatilities:
                if own:
                    beliefs[:, layout.LOG_VARIANCE] = own[term.path, i][:, 0]
                else:
                    beliefs[:, layout.LOG_SPREAD] = _stationary(term.law[which, i])
        for v, (key, law, *_) in enumerate(self._lasting):
            if own:
                found[:, self.head + n_fields(v)] = own[key][:, 0]
            else:
                found[:, self.head + n_fields(v) + 1 + v] = _stationary(law[which])
        return found[..., None]

    def tables(
        self,
        model: Equations,
        seed: np.ndarray,
        values: np.ndarray,
        memories: np.ndarray,
        begin: np.ndarray,
    ) -> layout.Tables:
        """The numbers of the model's draws. `memories` are the driver's before each row."""
        which, series, count = model.which, self.series, len(model)
        atoms = np.zeros((count, len(series) + 1, 3, model.mixture.weight.shape[2]))
        for k, array in enumerate(model.mixture):
            atoms[:, :-1, k] = array[which][:, series]
        atoms[:, -1, 0, 0] = 1.0
        law = np.zeros((count, len(self.lasting), 2))
        loading = np.zeros((count, 2, len(self.lasting), len(series)))
        for v, (_, own, loads, scales) in enumerate(self._lasting):
            law[:, v], loading[:, int(not scales), v] = own[which], loads[which][:, series]
        varying = [term.law[which][:, series] for term in model.volatilities]
        moves = [self._moves(model, chain, memories) for chain in self.chains]
        arrays = (
            values.reshape(len(values), -1),
            self._coefs(model),
            self._effect_tables(model),
            atoms,
            model.draws.rho[which][:, series],
            varying[0] if varying else np.zeros((count, 0, 2)),
            law,
            loading,
            np.concatenate([np.zeros((count, self.plan.table[-1] + 1, 0)), *moves], axis=2),
            begin,
        )
        return layout.Tables(seed, *(np.ascontiguousarray(array, float) for array in arrays))

    def _coefs(self, model: Equations) -> np.ndarray:
        states = max(chain.size if chain else 1 for chain in self._switches)
        found, which = np.zeros((len(model), len(self.plan.term), states)), model.which
        for e, (i, chain) in enumerate(zip(self.series, self._switches, strict=True)):
            own, columns = found[:, self.plan.term_from[e] :], self._terms[e][:, 0]
            own[:, : len(columns)] = model.draws.coefs[:, i][which][:, columns, None]
            if chain is not None:
                place, columns = chain.members.index(i), columns[columns < model.sample.current]
                if chain.slopes is not None:
                    own[:, : len(columns), : chain.size] += chain.slopes[which, place][
                        ..., columns
                    ].mT
                if chain.intercept is not None:
                    own[:, len(self._terms[e]), : chain.size] = chain.intercept[which, place]
        return found

    def _effect_tables(self, model: Equations) -> np.ndarray:
        states = max((chain.size for chain in self.chains), default=0)
        found = np.ones((len(model), len(self.plan.effect), 3, states))
        found[:, :, layout.OFFSET] = 0.0
        tables = iter(found.swapaxes(0, 1))
        for i, chains in zip(self.series, self._effects, strict=True):
            for chain in chains:
                trend = next(iter(chain.loadings.values()), None)
                for to, table in zip(
                    next(tables).swapaxes(0, 1), (chain.offset, trend, chain.factor), strict=True
                ):
                    if table is not None:
                        to[:, : chain.size] = table[model.which, chain.members.index(i)]
        for table in (table for *_, scales in self._lasting for table in scales.values()):
            next(tables)[:, layout.FACTOR, : table.shape[1]] = table[model.which]
        return found

    def _moves(self, model: Equations, chain: Chain, memories: np.ndarray) -> np.ndarray:
        """A chain's transitions in each of the plan's tables, flat."""
        found = chain.transition[model.which, None, : None if self._parent(chain) >= 0 else 1]
        if model.driver and model.driver.path == chain.path:
            found = found * model.driver.tilt(chain, memories, model.which)[:, :, None]
            found /= found @ np.ones((chain.size, 1))
        else:
            found = np.repeat(found, self.plan.table[-1] + 1, axis=1)
        if not self.window.first:
            found[:, 0] = chain.first[model.which, None, None]
        return found.reshape(*found.shape[:2], -1)

    def room(self, fields: int, capacity: int) -> layout.Room:
        """Scratch space, with so many fields in all."""
        n, origins = self.variables, self.plan.stage[-1, 3]
        capacity += -capacity % layout.VECTOR
        regimes = self._model.mixture.weight.shape[2]
        return layout.Room(
            np.zeros(4, np.uint64),
            aligned(fields, capacity),
            aligned(layout.WORK, capacity),
            aligned(n, capacity),
            aligned(n, capacity),
            aligned(regimes, capacity),
            np.zeros(n, np.int64),
            np.full(self.window.values.size + 1, -1),
            np.zeros((3, capacity), np.uint32),
            np.zeros(self.most_joint),
            np.zeros((2, capacity)),
            np.zeros((origins, self.most_joint)),
            np.full(origins, -1),
            np.zeros((n, n + 3)),
        )


def _switches(chain: Chain) -> bool:
    """Whether it acts inside the equations. No equation has two such chains."""
    return chain.slopes is not None or chain.intercept is not None


def _has_effects(chain: Chain) -> bool:
    return chain.offset is not None or chain.factor is not None or bool(chain.loadings)


def _stationary(law: np.ndarray) -> np.ndarray:
    return law[:, 1] ** 2 / (1 - law[:, 0] ** 2)
