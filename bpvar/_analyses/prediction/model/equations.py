"""One period of the model, as the sum of a fit's terms. Every analysis reads it from here.

Series i follows

    x[i] = (coefs[i] + slopes[i]) @ (lags of y, exog) + current[i] @ x + intercept[i]
           + its regime's intercept + its regime's volatility * factor[i] * N(0, 1),
    y[i] = x[i] + offset[i] + loading[i] @ common shocks,

where `current` reaches earlier series only. Offsets, slopes and intercepts add over the terms, and
factors multiply. Given the latent states, the model is linear and Gaussian.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from bpvar._analyses.prediction import linear
from bpvar._analyses.prediction.components import Components, merged
from bpvar._analyses.prediction.model.terms import (
    NO_SERIES,
    Autoregression,
    Chain,
    Key,
    Shock,
    States,
    Term,
)
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws
from bpvar._options import OPTIONS

REGIME = "regime"  # in `States`, the path of the regimes that every model has
MEMORY: Key = "memory", NO_SERIES  # the driver's, as (memory, draws, n), once values are simulated
Effect = np.ndarray | float  # a plain number where no term has a say


def declared(draws: Draws) -> list[Term]:
    """The terms of all the options that the draws have."""
    return [term for option in OPTIONS for term in option.terms(draws)]


def path_names(draws: Draws) -> set[str]:
    """The extras that are latent paths."""
    return {term.path for term in declared(draws)}


def parameters_only(draws: Draws) -> Draws:
    """The draws with their paths cut to one row, which makes them cheap to repeat."""
    paths = {name: draws.extras[name][..., :1] for name in path_names(draws)}
    return replace(
        draws, labels=draws.labels[:, :1], gaps=draws.gaps[:, :0], extras=draws.extras | paths
    )


def enumerated(chains: list[Chain]) -> States:
    """Every combination of the chains' states, as (combinations, 1, 1)."""
    states = np.indices([chain.size for chain in chains])
    return {chain.key: each.reshape(-1, 1, 1) for chain, each in zip(chains, states, strict=True)}


def outer(each: list[np.ndarray]) -> np.ndarray:
    """Joint probabilities in the order of `enumerated`, from those of independent chains."""
    return reduce(lambda a, b: (a[:, None] * b).reshape(-1, *np.broadcast(a[0], b[0]).shape), each)


def _sum(parts: list[np.ndarray]) -> Effect:
    return reduce(np.add, parts) if parts else 0.0


class Equations:
    """The model under each of some draws. Results broadcast to (draws, n), like `States`.

    With probabilities in place of a chain's state, means are the expected ones.
    """

    def __init__(self, sample: Sample, draws: Draws, mixture: Components | None = None) -> None:
        self.sample, self.draws, self.series = sample, draws, range(sample.n_series)
        self.mixture = mixture or Components(draws.weight, draws.intercept, draws.volatility)
        self.which: slice | np.ndarray = slice(None)  # the draws in use, which may repeat
        self.index = np.arange(len(draws))  # the same, as positions
        self.places: np.ndarray | None = None  # of the draws' labels, if the mixture is merged
        terms = declared(draws)
        self.chains = [term for term in terms if isinstance(term, Chain)]
        self.autoregressions = [term for term in terms if isinstance(term, Autoregression)]
        self.trends = [term for term in self.autoregressions if term.loading is not None]
        self.volatilities = [term for term in self.autoregressions if term.loading is None]
        self.shocks = [term for term in terms if isinstance(term, Shock)]
        others = (term for term in terms if not isinstance(term, Chain | Autoregression | Shock))
        self.driver = next(others, None)
        self.chains_of = [[c for c in self.chains if i in c.members] for i in self.series]
        self.switching = [chain for chain in self.chains if chain.slopes is not None]
        self.has_paths = bool(terms)

    def __len__(self) -> int:
        return len(self.index)

    def take(self, which: slice | np.ndarray) -> "Equations":
        """Some of the draws. Their parameters are shared, not copied."""
        found = copy.copy(self)
        found.which = found.index = self.index[which].copy()
        found.__dict__.pop("form", None)
        return found

    def coarse(self) -> "Equations":
        """The model with near copies among its regimes merged, if every row needs particles."""
        if self.places is not None or not (self.has_paths or self.sample.aggregates is not None):
            return self
        found = copy.copy(self)
        found.mixture, found.places = merged(self.mixture, self.draws.rho)
        return found

    def over(self, sample: Sample, draws: Draws) -> "Equations":
        """The same parameters, with their draws carried over to another sample."""
        found = Equations(sample, draws, self.mixture)
        found.places = self.places
        return found

    def look_up(self, table: np.ndarray, state: np.ndarray) -> np.ndarray:
        """A table of (all draws, states, ...) at a discrete state."""
        if state.dtype.kind == "f":
            return np.einsum("kdn,dk...->dn...", state, table[self.which])
        return table.reshape(-1, *table.shape[2:]).take(
            self.index[:, None] * table.shape[1] + state, 0
        )

    def _tables(self, name: str, i: int, states: States) -> Iterator[tuple[Chain, np.ndarray]]:
        for chain in self.chains_of[i]:
            if (table := getattr(chain, name)) is not None:
                yield chain, self.look_up(table[:, chain.members.index(i)], states[chain.key])

    def offsets(self, i: int, states: States) -> list[tuple[str, np.ndarray]]:
        """Each term's part of series i's offset, after the name of its source."""
        found = [(chain.source, part) for chain, part in self._tables("offset", i, states)]
        for term in self.trends:
            for k in term.reaching[i]:
                found.append((term.path, states[term.path, k] * self.loading(term, k, i, states)))
        return found

    def loading(self, term: Autoregression, k: int, i: int, states: States) -> np.ndarray:
        """What multiplies path k of an autoregression in series i's offset."""
        found = np.asarray(term.loading)[self.which, k, i, None]
        for chain in self.chains_of[i]:
            if (table := chain.loadings.get(term.path)) is not None:
                found = found * self.look_up(table[:, chain.members.index(i)], states[chain.key])
        return found

    def offset(self, i: int, states: States) -> Effect:
        """What is added to series i."""
        return _sum([part for _, part in self.offsets(i, states)])

    def intercept(self, i: int, states: States) -> Effect:
        """What is added inside equation i, beside its regime's intercept."""
        return _sum([part for _, part in self._tables("intercept", i, states)])

    def slopes(self, i: int, states: States) -> Effect:
        """What is added to equation i's coefficients of the lags and exog, along a last axis."""
        return _sum([part for _, part in self._tables("slopes", i, states)])

    def inside(self, i: int, states: States, regressors: np.ndarray | None) -> Effect:
        """The intercept, plus what the slopes add given regressors of (draws, n, columns)."""
        if regressors is None or not self.switching:
            return self.intercept(i, states)
        return self.intercept(i, states) + np.sum(self.slopes(i, states) * regressors, axis=-1)

    def factor(self, i: int, states: States) -> Effect:
        """What multiplies the volatility of equation i's regime."""
        parts = [part for _, part in self._tables("factor", i, states)]
        parts += [np.exp(0.5 * states[term.path, i], dtype=float) for term in self.volatilities]
        return reduce(np.multiply, parts) if parts else 1.0

    def shock_sd(self, shock: Shock, states: States) -> np.ndarray:
        """A common shock's standard deviation."""
        tables = {shock.chain.key: shock.sd, **shock.scales}
        return reduce(np.multiply, (self.look_up(v, states[key]) for key, v in tables.items()))

    @cached_property
    def terms(self) -> list[np.ndarray]:
        """Each equation's regressors that count in some draw: (those, 3).

        The three are the place among the regressors, the lag, and the series or, after those, exog.
        """
        sample, r = self.sample, len(self.series)
        used = np.asarray(self.draws.coefs.any(axis=0))
        for chain in self.switching:
            used[list(chain.members), : sample.current] |= np.asarray(chain.slopes).any(axis=(0, 2))
        place = np.arange(used.shape[1])
        lagged, exog = place < sample.n_lagged, place < sample.current
        column = np.select(
            [lagged, exog], [place % r, place - sample.n_lagged + r], place - sample.current
        )
        table = np.column_stack([place, (place // r + 1) * lagged, column])
        return [
            table[own & (place < count)]
            for own, count in zip(used, sample.n_regressors, strict=True)
        ]

    @cached_property
    def reads(self) -> np.ndarray:
        """Whether an equation involves a series' value, as (1 + lags, equations, series)."""
        r = len(self.series)
        found = np.zeros((1 + self.sample.lags, r, r), bool)
        for i, terms in enumerate(self.terms):
            _, lag, j = terms[terms[:, 2] < r].T
            found[lag, i, j] = True
        return found

    def regression(
        self, i: int, values: np.ndarray, first: int, last: int, states: States
    ) -> np.ndarray:
        """Equation i's regression in rows first:last of (draws, rows, series and exog)."""
        found, slopes = np.zeros((len(self), last - first)), self.slopes(i, states)
        for place, lag, j in self.terms[i]:
            coef = self.draws.coefs[self.which, i, place, None]
            if np.ndim(slopes) and place < self.sample.current:
                coef = coef + np.asarray(slopes)[..., place]
            found += coef * values[:, first - lag : last - lag, j]
        return found

    def current(self, i: int) -> np.ndarray:
        """Equation i's coefficients of the earlier series, as (draws, i or 0)."""
        return self.draws.coefs[self.which, i, self.sample.current : self.sample.n_regressors[i]]

    def net_offset(self, i: int, states: States) -> Effect:
        """What the terms add to equation i's intercept, when its regressors are the raw values."""
        found = self.offset(i, states) + self.intercept(i, states)
        for j, slope in enumerate(self.current(i).T):
            if slope.any() and np.ndim(earlier := self.offset(j, states)):
                found = found - slope[:, None] * earlier
        return found

    def net_loading(self, shock: Shock, i: int) -> np.ndarray:
        """Likewise, what multiplies a common shock in equation i: (draws,)."""
        loading, current = shock.loading[self.which], self.current(i)
        return loading[:, i] - np.sum(current * loading[:, : current.shape[1]], axis=1)

    def added(self, i: int, states: States) -> Effect:
        """The net offset, with the common shocks."""
        common = (self.net_loading(shock, i)[:, None] * states[shock.key] for shock in self.shocks)
        return self.net_offset(i, states) + sum(common)

    def regime(self, i: int, states: States) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and volatility of series i's regime."""
        own, label = self.mixture.of(i), states[REGIME, i]
        return self.look_up(own.intercept, label), self.look_up(own.volatility, label)

    @cached_property
    def form(self) -> linear.Reduced:
        """The reduced form. Its impact's columns are the series' shocks, then the common ones."""
        form = linear.reduced_form(self.sample, self.draws.coefs[self.which])
        common = [shock.loading[self.which, :, None] for shock in self.shocks]
        return form._replace(impact=np.concatenate([form.impact, *common], axis=2))

    def regime_probabilities(self, i: int, before: States | None) -> np.ndarray:
        """Series i's regime stays, or else is drawn afresh. `before` is None in the first row."""
        weight = self.mixture.weight[self.which, i].T[..., None]
        if before is None:
            return weight
        rho, last = self.draws.rho[self.which, i, None], before[REGIME, i]
        return rho * as_probabilities(last, len(weight)) + (1 - rho) * weight

    @cached_property
    def memories(self) -> np.ndarray:
        """The driver's memory before each row, and after the last: (rows + 1, memory)."""
        sample = self.sample
        return self.driver.memories(sample) if self.driver else np.zeros((sample.n_rows + 1, 0))

    def memory(self, row: int, before: States) -> np.ndarray:
        """The driver's memory before a row, as (draws or 1, n or 1, memory)."""
        return (
            before[MEMORY].transpose(1, 2, 0)
            if MEMORY in before
            else self.memories[row][None, None]
        )

    def tilt(self, chain: Chain, row: int, before: States) -> np.ndarray | None:
        """How the date changes a chain's transition into a row, if it does."""
        if self.driver is None or self.driver.path != chain.path:
            return None
        return self.driver.tilt(chain, self.memory(row, before), self.which)

    def probabilities(
        self, chain: Chain, row: int, before: States | None, now: States
    ) -> np.ndarray:
        """Of a chain's state in a row, given its parent's in `now`: (states, draws, n or 1)."""
        if before is None:
            return chain.first[self.which].T[..., None]
        last = origin = before[chain.key].astype(np.intp, copy=False)
        if chain.parent:
            origin = now[chain.parent.key] * np.intp(chain.size) + last
        found = self.look_up(chain.transition.reshape(len(self.draws), -1, chain.size), origin)
        if (tilt := self.tilt(chain, row, before)) is not None:
            found *= np.take_along_axis(tilt, last[..., None, None], 2)[:, :, 0]
            found /= (found @ np.ones(chain.size))[..., None]
        return found.transpose(2, 0, 1)

    def moved(self, term: Autoregression, i: int, before: States | None, noise: Any) -> np.ndarray:
        """Path i of an autoregression in the next row, given standard normal noise."""
        kept, sd = term.law[self.which, i].T[..., None]
        if before is None:
            return sd / np.sqrt(1 - kept**2) * noise
        return kept * before[term.path, i] + sd * noise

    @cached_property
    def keys(self) -> list[Key]:
        """Those of the chains and the autoregressions."""
        each = [key for term in self.autoregressions for key in term.keys]
        return [chain.key for chain in self.chains] + each

    @property
    def path_keys(self) -> list[Key]:
        """Those and the shocks'."""
        return self.keys + [shock.key for shock in self.shocks]

    def stored(self, rows: slice, regimes: bool = True) -> States:
        """The draws' own states in some rows."""
        found = {}
        for name, i in self.path_keys:
            path = self.draws.extras[name]
            found[name, i] = (path if i == NO_SERIES else path[:, i])[:, rows][self.which]
        if regimes:
            for i, labels in enumerate(np.split(self.draws.labels, len(self.series), axis=1)):
                found[REGIME, i] = own = labels[:, rows][self.which]
                if self.places is not None:
                    found[REGIME, i] = self.look_up(self.places[:, i], own)
        return found

    def as_extras(self, states: States) -> dict[str, np.ndarray]:
        """The terms' paths among `states`, laid out as in `Draws.extras`."""
        found: dict[str, np.ndarray] = {}
        for (name, i), path in states.items():
            if (like := self.draws.extras.get(name)) is None:
                continue
            if i == NO_SERIES:
                found[name] = path.astype(like.dtype)
                continue
            if name not in found:
                found[name] = np.zeros((len(path), like.shape[1], path.shape[1]), like.dtype)
            found[name][:, i] = path
        return found

    def recession(self, probability: Any, shape: tuple[int, ...] = ()) -> np.ndarray:
        """`probability(chain)` of that `shape` for each series, along a last axis; else NaN."""
        found = np.full((*shape, len(self.series)), np.nan)
        for chain in self.chains:
            if chain.recession is not None:
                found[..., list(chain.members)] = np.clip(probability(chain), 0, 1)[..., None]
        return found

    def residuals(self, i: int, first: int, last: int) -> np.ndarray:
        """Equation i's regime intercept plus its own shock, along the draws' own paths."""
        draws, states = self.draws, self.stored(slice(first, last), regimes=False)
        found = linear.residuals(self.sample, draws, i, first, last) - self.added(i, states)
        if np.ndim(slopes := self.slopes(i, states)):
            found -= np.sum(slopes * linear.regressors(self.sample, draws, first, last), axis=2)
        return found


def as_probabilities(state: np.ndarray, count: int) -> np.ndarray:
    """A discrete state as (count, draws, n)."""
    return state if state.dtype.kind == "f" else 1.0 * (np.arange(count)[:, None, None] == state)
