"""Errors and warnings for columns whose recessions cannot be dated, each with its cure.

The statistics use ranks, so that a collapse like that of 2020 neither raises nor hides an alarm.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from bpvar._frames.kinds import LEVEL, UNKNOWN, Kinds, rank_autocorrelation, span_of
from bpvar._priors.settings import Settings
from bpvar._warnings import DataWarning, warn

_FEWEST_VALUES = 20
_SMOOTHEST_GROWTH = 0.95  # the autocorrelation of a growth rate over one period
_OVERLAP = -0.2  # the autocorrelation of its changes, at any lag but the first
_QUARTERLY_MARGIN = 0.3
_SEASONAL_SHARE, _SEASONAL_P = 0.25, 1e-6
_MOSTLY = 0.7


def _index_base(values: pd.Series) -> int | None:
    """100 or 1 if the values are growth plus that, as in "previous period = 100"."""
    low, middle, high = values.quantile([0.1, 0.5, 0.9])
    if rank_autocorrelation(values, 1) <= _SMOOTHEST_GROWTH:
        for base in (100, 1):
            if 0.85 * base < low and high < 1.2 * base and 0.97 * base < middle < 1.12 * base:
                return base
    return None


def _overlap(values: pd.Series, per_year: int) -> int | None:
    """The number of periods that each value spans, if that is more than one.

    Growth over k periods changes by this period's growth less that of k periods ago. So its changes
    have an autocorrelation near -1/2 at lag k, where those of growth over one period have it at 1.
    """
    changes = values.diff()
    found = [rank_autocorrelation(changes, lag) for lag in range(1, per_year + 1)]
    errors = 3.5 if per_year > 4 else 2  # more lags are searched, and no margin is asked below
    span = int(np.argmin(found)) + 1
    bound = min(_OVERLAP, -errors / np.sqrt(changes.count() or 1))
    if span == 1 or found[span - 1] > bound or rank_autocorrelation(values, 1) < 0.4:
        return None
    # Smooth quarterly GDP, such as Spain's or Estonia's, comes near that at lag 4 too.
    return span if per_year > 4 or found[0] - found[span - 1] > _QUARTERLY_MARGIN else None


def _is_seasonal(values: pd.Series, per_year: int) -> bool:
    """Whether the time of year explains much of the ranks, by the Kruskal-Wallis test."""
    ranks = values.rank() - (values.count() + 1) / 2
    seasons = ranks.groupby(np.arange(len(ranks)) % per_year)
    share = (seasons.count() * seasons.mean() ** 2).sum() / (ranks**2).sum()
    p_value = special.chdtrc(per_year - 1, (values.count() - 1) * share)
    return bool(per_year > 1 and share > _SEASONAL_SHARE and p_value < _SEASONAL_P)


def _refuse(name: object, values: pd.Series, kind: str) -> None:
    """A column whose phases would surely be wrong."""
    if kind == LEVEL:
        raise ValueError(
            f"{name!r} is a level, and a phase is one of growth. Leave it out of phases, and it "
            "will still follow the cycle; or use its changes."
        )
    if span_of(kind) > 1:
        raise ValueError(
            f"{name!r} is {kind} periods, which would blur turning points and date them late. Use "
            "growth over one period, as bpvar.growth(levels) gives it."
        )
    if kind == UNKNOWN and (base := _index_base(values)):
        raise ValueError(
            f"{name!r} looks like an index with the period before at {base}. A recession is a "
            f"fall, and these values never turn negative. Turn them into growth with "
            f"{'y - 100' if base == 100 else '100 * (y - 1)'}, or say what they are with kinds=."
        )


def _faults(values: pd.Series, per_year: int, countercyclical: bool, known: bool) -> Iterator[str]:
    """What may be wrong with a column at its own frequency, and what to do."""
    if _is_seasonal(values, per_year):
        yield (
            "has a seasonal pattern, which hides recessions or passes for them. Use the "
            "publisher's seasonally adjusted series, or adjust the levels first, for example with "
            "statsmodels' STL or x13_arima_analysis."
        )
    elif not known and (span := _overlap(values, per_year)):
        over = "a year" if span == per_year else f"{span} periods"
        yield (
            f"looks like growth over {over}, which blurs turning points and dates them late. Use "
            "growth over one period, as bpvar.growth(levels) gives it."
        )
    elif not known and rank_autocorrelation(values, 1) > _SMOOTHEST_GROWTH:
        yield (
            "moves too slowly for a growth rate over one period, so its phase may not date "
            "recessions. If it is a rate or a spread, name the columns that have a phase with "
            "phases=[...]; if it is a level or growth over a year, use bpvar.growth(levels)."
        )
    share = (values > 0 if countercyclical else values < 0).sum() / values.count()
    if share > _MOSTLY:
        yield (
            f"{'rises' if countercyclical else 'falls'} in {share:.0%} of its periods. The cycle "
            "takes recessions to be the exception, so it may date only the worst of a long "
            "decline. Use a longer sample if there is one, and check that countercyclical=[...] "
            "names just the columns that rise in recessions."
        )


def check_datable(frame: pd.DataFrame, kinds: Kinds, settings: Settings) -> None:
    """Each column with a phase should be seasonally adjusted growth over one period."""
    for i in settings.phases:
        column = frame.iloc[:, i]
        rows = np.flatnonzero(column.notna())
        _refuse(frame.columns[i], column.dropna(), kinds[i])
        if len(rows) <= _FEWEST_VALUES or column.nunique() <= 2:
            continue
        step = int(np.gcd.reduce(np.diff(rows)))  # 3 for a quarterly column among monthly ones
        values = column.iloc[rows[0] : rows[-1] + 1 : step]
        per_year = max(1, round(settings.periods_per_year / step))
        for fault in _faults(values, per_year, i in settings.countercyclical, kinds[i] != UNKNOWN):
            warn(f"{frame.columns[i]!r} {fault}", DataWarning)
