"""The business cycle of a fit, labelled."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._analyses.cycle import timing
from bpvar._analyses.cycle.episodes import Episode, episodes
from bpvar._dates.calendar import format_date
from bpvar._design.panel import flat_index, pair_index
from bpvar._draws.draws import spaced
from bpvar._draws.extras import IN_RECESSION
from bpvar._results.fit import Fit
from bpvar._results.regimes import dynamics
from bpvar._warnings import warn

_PAIR_DRAWS = 1000
_ENDS = ("", "_lower", "_upper")
_DATES = [point + end for point in ("peak", "trough") for end in _ENDS]
_NUMBERS = [size + end for size in ("duration", "depth") for end in _ENDS]
_NO_CYCLE = "To date recessions, fit with cycle=True."


@dataclass(frozen=True, eq=False)
class BusinessCycle:
    """The recessions of each series that has a phase, its state now, and their timing.

    Dates and leads are posterior medians, and `_lower` and `_upper` are the ends of credible
    intervals. A date that lies outside the sample is missing.

    Attributes
    ----------
    turning_points : DataFrame
        A row per (series, recession). As at the NBER, it runs from the period after the `peak`
        through the `trough`. `probability` is that of there having been a recession then,
        `duration` counts its periods, and `depth` sums the series over them: for growth over one
        period, the change from peak to trough.
    current : DataFrame
        By series: the `phase` at the last date, its `probability`, and its first period, `since`.
    concordance : DataFrame
        By pair: the share of dates in the same phase (`mean`, `lower`, `upper`), and the share
        that `unrelated` series would have.
    lead : DataFrame
        By pair: how many periods the first series' recessions come before the other's (`median`,
        `lower`, `upper`; up to a year), and the `probability` that they come before at all.
    """

    turning_points: pd.DataFrame
    current: pd.DataFrame
    concordance: pd.DataFrame
    lead: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<BusinessCycle: {len(self.current)} series, {len(self.turning_points)} recessions; "
            "see .turning_points, .current, .concordance and .lead>"
        )


def chains(fit: Fit) -> list[list[int]]:
    """The series that have a phase, grouped by the chain of phases that they follow."""
    numbers = fit.run.draws.extras["phase_chain"][0]
    return [np.flatnonzero(numbers == k).tolist() for k in dict.fromkeys(numbers[numbers >= 0])]


def in_recession(fit: Fit, i: int) -> np.ndarray:
    """Whether series i is in recession, as (draws, rows)."""
    return IN_RECESSION[fit.draws.extras["phase"][:, i]]


def phase_probability(fit: Fit, i: int, filtered: bool = False) -> np.ndarray:
    """The probability that series i is in recession, by row."""
    return fit.filtered.recession[:, i] if filtered else in_recession(fit, i).mean(axis=0)


def recession_probability(fit: Fit, threshold: float, filtered: bool) -> pd.DataFrame:
    """The probability of the phase; without a cycle, that of a low intercept."""
    threshold, filtered = _checks.number("threshold", threshold), _checks.flag("filtered", filtered)
    if not fit.settings.cycle:
        warn(
            "This fit has no cycle, so recession_probability is only the probability of an "
            f"intercept below {threshold:g}, which misses many recessions. {_NO_CYCLE}",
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


def turning_rows(episode: Episode, rows: int, alpha: float) -> np.ndarray:
    """The rows of `_DATES`, as (peak or trough, median or end); -1 and `rows` are outside."""
    trough = _ends(np.where(episode.last == rows - 1, rows, episode.last), alpha)
    trough[0] = rows if episode.ongoing else min(trough[0], rows - 2)
    trough[1:] = min(trough[1], trough[0]), max(trough[2], trough[0])
    return np.array([_ends(episode.first - 1, alpha), trough])


def _dates(index: pd.Index, rows: Any) -> Any:
    labels = pd.Series(index, dtype="Int64" if index.dtype.kind in "iu" else None)
    return labels.reindex(np.asarray(rows, int)).array


def _turning_points(fit: Fit, found: dict[int, list[Episode]], alpha: float) -> pd.DataFrame:
    index, sample, keys, rows, numbers = fit.panel.index, fit.data.sample, [], [], []
    for i, own in found.items():
        values, gaps = fit.values(i).to_numpy(copy=True), sample.missing[:, 1] == i
        values[sample.missing[gaps, 0]] = fit.draws.gaps[:, gaps].mean(axis=0)
        level = np.r_[0, np.cumsum(values)]
        for number, episode in enumerate(own):
            keys.append((fit.names[i], number))
            rows.append(turning_rows(episode, len(index), alpha))
            start, stop = np.minimum(rows[-1][:, 0] + 1, len(index))
            numbers.append([episode.probability])
            for running in (np.arange(len(level)), level):  # the duration, and the depth
                _, lower, upper = _ends(running[episode.last + 1] - running[episode.first], alpha)
                size = running[stop] - running[start]
                numbers[-1] += [size, min(lower, size), max(upper, size)]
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


def _since(own: list[Episode], rows: int, alpha: float) -> np.ndarray:
    """The first row of the last phase, and its interval; outside the sample if it is unknown."""
    if not own:
        return np.full(len(_ENDS), -1)
    before = turning_rows(own[-1], rows, alpha)[0 if own[-1].ongoing else 1]
    return np.where(before < 0, -1, before + 1)


def _current(fit: Fit, found: dict[int, list[Episode]], alpha: float) -> pd.DataFrame:
    index = fit.panel.index
    down = np.array([bool(own) and own[-1].ongoing for own in found.values()])
    chance = np.array([phase_probability(fit, i)[-1] for i in found])
    since = np.transpose([_since(own, len(index), alpha) for own in found.values()])
    columns = {
        "phase": np.where(down, "recession", "expansion"),
        "probability": np.where(down, chance, 1 - chance),
    } | {f"since{end}": _dates(index, rows) for end, rows in zip(_ENDS, since, strict=True)}
    return pd.DataFrame(columns, flat_index([fit.names[i] for i in found], "series"))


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
        pd.DataFrame(ahead, index, ["median", "lower", "upper", "probability"], float),
    )


def business_cycle(fit: Fit, alpha: float, threshold: float = 0.5) -> BusinessCycle:
    """The turning points, the current phases and the timing between series."""
    if not fit.settings.cycle:
        raise ValueError(f"This fit has no expansions and recessions, only regimes. {_NO_CYCLE}")
    alpha, threshold = (
        _checks.probability("alpha", alpha),
        _checks.probability("threshold", threshold),
    )
    found = {i: episodes(in_recession(fit, i), threshold) for i in fit.settings.phases}
    return BusinessCycle(
        _turning_points(fit, found, alpha), _current(fit, found, alpha), *_timing(fit, alpha)
    )


def state_in_words(fit: Fit, i: int) -> str:
    """Such as "in expansion since 2020-05"."""
    index, recession = fit.panel.index, in_recession(fit, i)
    own, chance = episodes(recession, 0.5), recession[:, -1].mean()
    phase = "recession" if chance > 0.5 else "expansion"
    since = _since(own, len(index), 0.05)[0]
    when = "throughout the sample" if since < 0 else f"since {format_date(index, since)}"
    return f"{'probably ' * bool(0.2 < chance < 0.8)}in {phase} {when}"
