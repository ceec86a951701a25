"""What the drawn phases say of each economy: a series, or the indicators that share a phase."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bpvar._analyses.prediction.linear import batches
from bpvar._analyses.prediction.model.equations import MEMORY, Equations
from bpvar._analyses.prediction.model.terms import Chain
from bpvar._dates.calendar import format_date
from bpvar._dates.spells import Span, recession_spans, runs
from bpvar._design.sample import Sample
from bpvar._draws.draws import Draws, spaced
from bpvar._results.fit import Fit

EXPANSION = 0  # among the states of a phase
SHARED = "economy"  # in tables, the name of several series with one phase
_SUMMARY_DRAWS = 1000
_DATED_DRAWS, _DATED_ROWS = 250, 200  # behind the average of transitions that change by date
_LONG_RUN = 1e9  # periods


class Episode(NamedTuple):
    """One recession, in the draws that have it."""

    probability: float  # the share of the draws that have it
    span: Span
    first: np.ndarray  # by draw, its first row
    last: np.ndarray  # and its last


@dataclass(frozen=True, eq=False)
class Economy:
    """One chain of phases, and the series that date it."""

    fit: Fit
    series: list[int]
    threshold: float

    @property
    def number(self) -> int:
        return int(self.fit.run.draws.extras["phase_chain"][0, self.series[0]])

    @property
    def name(self) -> Hashable:
        return self.fit.names[self.series[0]] if len(self.series) == 1 else SHARED

    @cached_property
    def recession(self) -> np.ndarray:
        """Whether it is in recession, as (draws, rows)."""
        extras = self.fit.draws.extras
        return extras["phase_recession"][0][extras["phase"][:, self.number]]

    @cached_property
    def probability(self) -> np.ndarray:
        """Of recession, by row."""
        return self.recession.mean(axis=0)

    @cached_property
    def effects(self) -> np.ndarray:
        """How much a recession changes each series in a period, as (draws, all series).

        The prior sets the depths of recession, so for the series that date the phase this is a draw
        of their mean growth in recessions less that in expansions. For the others, and in a draw
        with only one phase, it is the model's shift, averaged over the depths that occur.
        """
        extras = self.fit.draws.thinned(_SUMMARY_DRAWS).extras
        depths, shift = np.flatnonzero(extras["phase_recession"][0]), extras["phase_shift"]
        at = extras["phase"][:, self.number, None] == depths[:, None]
        counts, down = at.sum(axis=2), at.any(axis=1)
        counts[:, 0] += ~counts.any(axis=1)
        shares = counts / counts.sum(axis=1, keepdims=True)
        found = np.einsum("dis,ds->di", shift[..., depths], shares) - shift[..., EXPANSION]
        both = down.any(axis=1) & ~down.all(axis=1)
        values, rng = completed(self.fit)[:, self.series], np.random.default_rng(0)
        low, high = (_drawn_mean(values, rows[both], rng) for rows in (down, ~down))
        found[np.ix_(both, self.series)] = low - high
        return found

    @cached_property
    def _weighted(self) -> tuple[np.ndarray, np.ndarray]:
        """The weighted average of the series, signed so that recessions lower it, and the weights.

        Each series counts by its fall in recessions over its squared spread, as in Fisher's linear
        discriminant; the spread is the mean absolute deviation, which one crash does not dominate.
        """
        values = completed(self.fit)[:, self.series]
        spread = np.abs(values - np.median(values, axis=0)).mean(axis=0)
        weights = -self.effects[:, self.series].mean(axis=0) / np.where(spread, spread, 1) ** 2
        weights /= np.abs(weights).sum()
        return values @ weights, weights

    @cached_property
    def level(self) -> np.ndarray:
        """The running sum of the economy's growth, before each row and after the last."""
        return np.r_[0, np.cumsum(self._weighted[0])]

    @property
    def sign(self) -> float:
        """-1 for a lone series that rises in recessions, and 1 otherwise."""
        return float(np.sign(self._weighted[1][0])) if len(self.series) == 1 else 1.0

    @cached_property
    def episodes(self) -> list[Episode]:
        """The recessions that tables, plots and the headline all show."""
        rule = self.probability, self.threshold, self.fit.settings.periods_per_year
        return episodes(self.recession, falls(self.level, *rule))

    @cached_property
    def now(self) -> tuple[str, int]:
        """The phase in the last row, and the first row of that phase."""
        start, stop = self.episodes[-1].span if self.episodes else (0, 0)
        if stop == len(self.probability):
            return "recession", start
        declines = shrinks(np.diff(self.level), stop, self.probability <= self.threshold)
        return "decline" if declines else "expansion", stop

    def in_words(self) -> str:
        """Such as "in expansion since 2020-05"."""
        (phase, since), chance = self.now, self.probability[-1]
        date = format_date(self.fit.panel.index, since)
        when = f"since {date}" if since else "throughout the sample"
        if phase == "decline":
            return f"in steady decline {when}"
        if phase == "expansion" and chance > self.threshold:
            return f"at risk of recession, but with no fall to list {when}"
        return f"{'probably ' * bool(0.2 < chance < 0.8)}in {phase} {when}"

    @cached_property
    def lengths(self) -> np.ndarray:
        """Draws of the expected lengths of expansions and recessions, as (2, draws)."""
        run = self.fit.run
        draws = run.draws.thinned(_DATED_DRAWS if self.fit.settings.leading else _SUMMARY_DRAWS)
        extras, model = draws.extras, Equations(run.problem.sample, draws)
        chain, recession = _chain_of(model, self.series[0]), extras["phase_recession"][0]
        own = chain.transition
        if model.driver is not None:  # averaged over the dates of each state's phase
            rows = spaced(model.sample.n_rows, _DATED_ROWS)
            memory = model.driver.memories(model.sample)[None, rows]
            tilt = model.driver.tilt(chain, memory, slice(None))
            chance = recession[extras["phase"][:, self.number, rows]].mean(axis=0)[:, None]
            weight = np.where(recession, chance, 1 - chance) + 1e-9
            totals = np.einsum("dcst,dnst->dcns", own, tilt)
            own = own * np.einsum("dcns,dnst->dcst", weight / weight.sum(0) / totals, tilt)
        return expected_lengths(own, extras["common_transition"], recession)


def economies(fit: Fit, threshold: float = 0.5) -> list[Economy]:
    """The economies of a fit, which must have a cycle, in the order of the columns."""
    if not fit.settings.cycle:
        raise ValueError(
            "This fit has no expansions and recessions, only regimes. To date recessions, fit "
            "with cycle=True."
        )
    return [Economy(fit, series, threshold) for series in fit.recession_groups]


def by_series(found: list[Economy]) -> dict[int, Economy]:
    """The economy of each series that has a phase, in the order of the columns."""
    return dict(sorted((i, economy) for economy in found for i in economy.series))


def completed(fit: Fit) -> np.ndarray:
    """The data as (rows, series), with missing values at their posterior means."""
    return fit.panel.completed(fit.draws.gaps).to_numpy()[fit.panel.lags :]


def _drawn_mean(values: np.ndarray, marked: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws of the columns' means over the rows marked in (draws, rows), with their errors."""
    count = marked.sum(axis=1, keepdims=True)
    mean, square = marked @ values / count, marked @ values**2 / count
    return rng.normal(mean, np.sqrt((square - mean**2).clip(0) / count))


def _split_at_recoveries(level: np.ndarray, inside: np.ndarray, spans: list[Span]) -> list[Span]:
    """The spans, split at each pause of two periods or more that regains all that was lost."""
    found = []
    for start, stop in spans:
        for trough, peak in (start + runs(~inside[start:stop])).tolist():
            if peak - trough > 1 and level[trough] < level[start] < level[peak]:
                found.append((start, trough))
                start = peak
        found.append((start, stop))
    return found


def falls(
    level: np.ndarray, probability: np.ndarray, threshold: float, per_year: float
) -> list[Span]:
    """The `recession_spans`, each cut to a fall in the `level` before each row and after the last.

    Where one has pauses, the highest of its peaks and the lowest of its troughs stand, as in Bry
    and Boschan (1971). If the level did not fall between them, the largest fall within counts.
    """
    found, rows = [], np.arange(len(probability))
    spans = recession_spans(probability, threshold, per_year)
    for start, stop in _split_at_recoveries(level, probability > threshold, spans):
        peaks, troughs = start + runs(probability[start:stop] > threshold).T
        stop = stop if stop == len(rows) else min(troughs, key=level.__getitem__)
        start = max(peaks[peaks < stop], key=level.__getitem__)
        if level[stop] >= level[start]:
            inside = level[start : stop + 1]
            lowest = (np.maximum.accumulate(inside) - inside).argmax()
            start, stop = start + lowest - inside[lowest::-1].argmax(), start + lowest
        if recession_spans(probability * ((start <= rows) & (rows < stop)), threshold, per_year):
            found.append((int(start), int(stop)))
    return found


def _reach(recession: np.ndarray, core: int) -> np.ndarray:
    """By draw, the last row of the last recession to touch the first `core` rows."""
    inside, beyond = recession[:, :core], recession[:, core:]
    last = core - 1 - inside[:, ::-1].argmax(axis=1)
    return last + inside[:, -1] * np.logical_and.accumulate(beyond, axis=1).sum(axis=1)


def episodes(recession: np.ndarray, spans: list[Span]) -> list[Episode]:
    """Where each draw of (draws, rows) begins and ends the recessions in `spans`.

    A draw that runs two of them together is cut where recession is least likely between them.
    """
    probability, rows = recession.mean(axis=0), recession.shape[1]
    between = zip(spans, spans[1:], strict=False)
    cuts = [-1, *(a + int(probability[a:b].argmin()) for (_, a), (b, _) in between), rows]
    found = []
    for (start, stop), before, after in zip(spans, cuts, cuts[1:], strict=False):
        have = recession[recession[:, start:stop].any(axis=1)]
        last = start + _reach(have[:, start:after], stop - start)
        first = stop - 1 - _reach(have[:, before + 1 : stop][:, ::-1], stop - start)
        found.append(Episode(len(have) / len(recession), (start, stop), first, last))
    return found


def _clearly_falls(growth: np.ndarray) -> bool:
    """Whether mean growth is more than two standard errors below zero."""
    return len(growth) > 3 and growth.mean() < -2 * growth.std(ddof=1) / np.sqrt(len(growth))


def shrinks(growth: np.ndarray, since: int, expanding: np.ndarray) -> bool:
    """Whether the expansion that began in row `since` is one in name only.

    The level must have fallen over it, and by more than chance: in it, or in expansions at large.
    """
    spell = growth[since:]
    return spell.sum() < 0 and (_clearly_falls(spell) or _clearly_falls(growth[expanding]))


def _chain_of(model: Equations, i: int) -> Chain:
    return next(chain for chain in model.chains_of[i] if chain.recession is not None)


def expected_lengths(own: np.ndarray, link: np.ndarray, recession: np.ndarray) -> np.ndarray:
    """The mean lengths of spells outside and inside the `recession` states, as (2, draws).

    The transitions are `link` (draws, from, to) and `own` (draws, next state of the link, from,
    to). A length is a share of the long run over the rate at which spells begin. The long run
    starts from the first state, which settles it where some states are never reached.
    """
    inside = np.tile(recession, own.shape[1])
    moves = np.einsum("dab,dbst->dasbt", link, own, dtype=float).reshape(len(own), len(inside), -1)
    moves /= moves.sum(axis=2, keepdims=True)
    same = np.eye(len(inside))
    visits = np.linalg.solve(same - (1 - 1 / _LONG_RUN) * moves.mT, same[0])
    begun = (visits * (moves @ inside))[:, ~inside].sum(axis=1)
    return np.array([visits @ ~inside, visits @ inside]) / begun


def entry_probability(sample: Sample, draws: Draws, i: int) -> np.ndarray:
    """Series i's chance of recession in each row after one of expansion: (draws, rows or 1).

    It rests on the indicators' values before the row, and on each draw's state of the link in it.
    """
    model, rows = Equations(sample, draws), sample.n_rows
    chain = _chain_of(model, i)
    before = {chain.key: np.full((1, rows), EXPANSION)}
    if model.driver:
        before[MEMORY] = model.driver.memories(sample)[:-1].T[:, None]
    parts = (model.take(batch) for batch in batches(len(draws), rows * chain.size**2))
    each = (some.probabilities(chain, 0, before, some.stored(slice(None), False)) for some in parts)
    return np.vstack([states[chain.recession].sum(axis=0) for states in each])


def leads(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """By draw of (draws, rows), the mean rows by which `a` turns before `b`: (3, draws).

    The three are of all turns, of peaks and of troughs, in the recessions of `a` and `b` that
    overlap or adjoin. Turns outside the sample do not count, and a draw with none gives NaN.
    """
    draws, width = len(a), a.shape[1] + 1
    a, b = (np.pad(one, ((0, 0), (0, 1))).ravel() for one in (a, b))  # all draws, end to end
    spells, ends = runs(a | b), []
    for one in (a, b):
        rows = np.r_[-1, np.flatnonzero(one), len(one)]
        ends.append(rows[np.searchsorted(rows, spells) - [0, 1]])  # its first and last in each
    shared = (ends[0][:, 0] < spells[:, 1]) & (ends[1][:, 0] < spells[:, 1])
    known = shared[:, None] & (spells % width != [0, width - 1])
    total, count = np.zeros((2, draws, 2))
    np.add.at(total, spells[:, 0] // width, known * (ends[1] - ends[0]))
    np.add.at(count, spells[:, 0] // width, known)
    with np.errstate(invalid="ignore"):
        return np.vstack([total.sum(axis=1) / count.sum(axis=1), (total / count).T])
