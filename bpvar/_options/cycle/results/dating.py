"""The business cycle of a fit, labelled."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index, pair_index
from bpvar._draws.draws import spaced
from bpvar._options.cycle.results import timing
from bpvar._options.cycle.results.episodes import Episode
from bpvar._options.cycle.results.phases import (
    NO_CYCLE,
    Economy,
    chains,
    completed,
    economies,
    in_recession,
    phase_lengths,
    recession_effect,
    require_cycle,
)
from bpvar._results.fit import Fit
from bpvar._results.regimes import dynamics
from bpvar._warnings import warn

_PAIR_DRAWS = 1000
_ENDS = ("", "_lower", "_upper")
_SPREAD = ["median", "lower", "upper"]
_DATES = [point + end for point in ("peak", "trough") for end in _ENDS]
_NUMBERS = [size + end for size in ("duration", "depth") for end in _ENDS]


@dataclass(frozen=True, eq=False)
class BusinessCycle:
    """The recessions of each series that has a phase, its state now, and their timing.

    `_lower` and `_upper` are the ends of credible intervals. A date that lies outside the sample
    is missing.

    Attributes
    ----------
    turning_points : DataFrame
        A row per (series, recession). A recession lasts while its probability is above the
        threshold, as in `bpvar.scorecard`, and runs from the period after the `peak` through the
        `trough`, as at the NBER. Every one is a fall: a spell over which the level did not fall
        is cut to the largest fall within it, or left out if it has none. `probability` is that of
        there having been a recession then, `duration` counts its periods, and `depth` sums the
        series over them: for growth over one period, the change from peak to trough. That is a
        rise for a countercyclical series. With a shared cycle it is the indicators' weighted
        average that must fall, and one of them may go on growing.
    current : DataFrame
        By series: the `phase` at the last date, its `probability`, and its first period, `since`.
        The phase is "recession", "expansion", or "decline" for an economy that shrinks steadily
        outside its recessions.
    durations : DataFrame
        By (series, phase): the expected length of an expansion and of a recession in periods
        (`median`, `lower`, `upper`), from the chances of moving between them.
    direction : DataFrame
        By series, those without a phase of their own too: whether it `moves` "down" or "up" in
        recessions, the `probability` of that, and by how much a period, against expansions
        (`median`, `lower`, `upper`).
    concordance : DataFrame
        By pair: the share of dates in the same phase (`mean`, `lower`, `upper`), and the share
        that `unrelated` series would have.
    lead : DataFrame
        By pair: how many periods the first series' recessions come before the other's (`median`,
        `lower`, `upper`; up to a year), and the `probability` that they come before at all.
    """

    turning_points: pd.DataFrame
    current: pd.DataFrame
    durations: pd.DataFrame
    direction: pd.DataFrame
    concordance: pd.DataFrame
    lead: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<BusinessCycle: {len(self.current)} series, {len(self.turning_points)} recessions; "
            "see .turning_points, .current, .durations, .direction, .concordance and .lead>"
        )


def phase_probability(fit: Fit, i: int, filtered: bool = False) -> np.ndarray:
    """The probability that series i is in recession, by row."""
    return fit.filtered.recession[:, i] if filtered else in_recession(fit, i).mean(axis=0)


def recession_probability(fit: Fit, threshold: float, filtered: bool) -> pd.DataFrame:
    """The probability of the phase; without a cycle, that of a low intercept."""
    threshold, filtered = _checks.number("threshold", threshold), _checks.flag("filtered", filtered)
    if not fit.settings.cycle:
        warn(
            "This fit has no cycle, so recession_probability is only the probability of an "
            f"intercept below {threshold:g}, which misses many recessions. {NO_CYCLE}",
            UserWarning,
        )
        return dynamics.low_intercept_probability(fit, threshold, filtered)
    if threshold:
        raise ValueError(
            "With a cycle, a recession is a phase and needs no threshold. Leave it out."
        )
    which = list(fit.settings.phases)
    values = np.transpose([phase_probability(fit, i, filtered) for i in which])
    return pd.DataFrame(values, fit.panel.index, fit.panel.columns[which])


def _ends(values: np.ndarray, alpha: float) -> np.ndarray:
    """The median and the interval, each a value that was drawn."""
    return np.quantile(values, np.r_[0.5, _checks.tails(alpha)], method="inverted_cdf")


def _around(estimate: float, values: np.ndarray, alpha: float) -> list[float]:
    """An estimate, and the interval of its draws, widened to hold it."""
    _, lower, upper = _ends(values, alpha)
    return [estimate, min(lower, estimate), max(upper, estimate)]


def turning_rows(episode: Episode, rows: int, alpha: float) -> np.ndarray:
    """The rows of `_DATES`, as (peak or trough, estimate or end); -1 and `rows` are outside."""
    start, stop = episode.span
    peak = _around(start - 1, episode.first - 1, alpha)
    troughs = np.where(episode.last == rows - 1, rows, episode.last)
    return np.array([peak, _around(rows if episode.ongoing else stop - 1, troughs, alpha)])


def _dates(index: pd.Index, rows: Any) -> Any:
    labels = pd.Series(index, dtype="Int64" if index.dtype.kind in "iu" else None)
    return labels.reindex(np.asarray(rows, int)).array


def _turning_points(fit: Fit, found: dict[int, Economy], alpha: float) -> pd.DataFrame:
    index, keys, rows, numbers = fit.panel.index, [], [], []
    for i, economy in found.items():
        level = np.r_[0, np.cumsum(completed(fit, i))]
        for number, episode in enumerate(economy.episodes):
            keys.append((fit.names[i], number))
            rows.append(turning_rows(episode, len(index), alpha))
            start, stop = episode.span
            numbers.append([episode.probability])
            for running in (np.arange(len(level)), level):  # the duration, and the depth
                drawn = running[episode.last + 1] - running[episode.first]
                numbers[-1] += _around(running[stop] - running[start], drawn, alpha)
    dates = [_dates(index, column) for column in np.reshape(rows, (-1, len(_DATES))).T]
    columns = dict(zip(_DATES, dates, strict=True))
    figures = np.reshape(numbers, (-1, 1 + len(_NUMBERS))).T
    columns |= zip(["probability", *_NUMBERS], figures, strict=True)
    front = ["peak", "trough", "probability", "duration", "depth"]
    table = pd.DataFrame(columns, _pairs(keys, ("series", "recession")))
    table = table.astype({name: int for name in _NUMBERS[: len(_ENDS)]})
    return table[front + [name for name in columns if name not in front]]


def _pairs(keys: list[tuple[Any, Any]], names: tuple[str, str]) -> pd.Index:
    return pair_index(keys, names) if keys else pd.MultiIndex.from_tuples([], names=names)


def _since(economy: Economy, alpha: float) -> np.ndarray:
    """The first row of the last phase, and its interval; outside the sample if it is unknown."""
    rows, last = len(economy.probability), economy.episodes[-1:]
    if not last or last[0].ongoing != (economy.phase == "recession"):
        return np.full(len(_ENDS), economy.since or -1)
    before = turning_rows(last[0], rows, alpha)[0 if last[0].ongoing else 1]
    return np.where(before < 0, -1, before + 1)


def _current(fit: Fit, found: dict[int, Economy], alpha: float) -> pd.DataFrame:
    index, phase = fit.panel.index, np.array([economy.phase for economy in found.values()])
    chance = np.array([economy.probability[-1] for economy in found.values()])
    since = np.transpose([_since(economy, alpha) for economy in found.values()])
    columns = {
        "phase": phase,
        "probability": np.where(phase == "recession", chance, 1 - chance),
    } | {f"since{end}": _dates(index, rows) for end, rows in zip(_ENDS, since, strict=True)}
    return pd.DataFrame(columns, flat_index([fit.names[i] for i in found], "series"))


def durations(fit: Fit, alpha: float) -> pd.DataFrame:
    """The expected lengths of each series' expansions and recessions."""
    rows: dict[int, list[np.ndarray]] = {}
    for chain in chains(fit):
        ends = [_ends(drawn, alpha) for drawn in phase_lengths(fit, chain[0])]
        rows |= dict.fromkeys(chain, ends)
    keys = [(fit.names[i], phase) for i in sorted(rows) for phase in ("expansion", "recession")]
    values = np.concatenate([rows[i] for i in sorted(rows)])
    return pd.DataFrame(values, pair_index(keys, ("series", "phase")), _SPREAD)


def _direction(fit: Fit, alpha: float) -> pd.DataFrame:
    which = np.flatnonzero(fit.run.draws.extras["phase_chain"][0] >= 0).tolist()
    drawn = np.transpose([recession_effect(fit, i) for i in which])
    up = drawn.mean(axis=0) > 0
    columns = {
        "moves": np.where(up, "up", "down"),
        "probability": np.where(up, drawn > 0, drawn < 0).mean(axis=0),
    } | dict(zip(_SPREAD, np.transpose([_ends(one, alpha) for one in drawn.T]), strict=True))
    return pd.DataFrame(columns, flat_index([fit.names[i] for i in which], "series"))


def _timing(fit: Fit, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Concordance and lead, for the pairs that do not share one phase."""
    some, most = spaced(len(fit.draws), _PAIR_DRAWS), max(2, round(fit.settings.periods_per_year))
    drawn = {chain[0]: in_recession(fit, chain[0])[some] for chain in chains(fit)}
    keys, together, ahead = [], [], []
    for (i, a), (j, b) in combinations(drawn.items(), 2):
        keys.append((fit.names[i], fit.names[j]))
        share, lead = timing.concordance(a, b), timing.lead(a, b, most)
        together.append([share.mean(), *_ends(share, alpha)[1:], timing.chance_concordance(a, b)])
        known = lead[~np.isnan(lead)]
        ends = _ends(known, alpha) if 2 * len(known) > len(lead) else [np.nan] * 3
        ahead.append([*ends, np.mean(lead > 0)])
    index = _pairs(keys, ("series", "other"))
    return (
        pd.DataFrame(together, index, ["mean", "lower", "upper", "unrelated"], float),
        pd.DataFrame(ahead, index, [*_SPREAD, "probability"], float),
    )


def business_cycle(fit: Fit, alpha: float, threshold: float) -> BusinessCycle:
    """The turning points, the current phases and the timing between series."""
    require_cycle(fit)
    alpha = _checks.probability("alpha", alpha)
    return labelled(fit, economies(fit, _checks.probability("threshold", threshold)), alpha)


def labelled(fit: Fit, found: dict[int, Economy], alpha: float) -> BusinessCycle:
    """The tables of economies that have been dated."""
    return BusinessCycle(
        _turning_points(fit, found, alpha),
        _current(fit, found, alpha),
        durations(fit, alpha),
        _direction(fit, alpha),
        *_timing(fit, alpha),
    )


def state_in_words(economy: Economy, index: pd.Index) -> str:
    """Such as "in expansion since 2020-05"."""
    chance, last = economy.probability[-1], economy.episodes[-1:]
    when = (
        f"since {format_date(index, economy.since)}" if economy.since else "throughout the sample"
    )
    words = f"{'probably ' * bool(0.2 < chance < 0.8)}in {economy.phase} {when}"
    if economy.phase == "decline":
        return f"in steady decline {when}, with no recession on top of it"
    if economy.phase == "recession" and not (last and last[0].ongoing):
        return f"{words}, though the level has not fallen"
    return words
