"""What each column measures: growth, a change or a level. A model decides this once.

The user's `kinds=` comes first, then what `bpvar.growth` recorded, then the column's role. Any
other column is `UNKNOWN`, and an answer that depends on its kind is refused. The look of the data
may raise a doubt, but it never picks a kind.
"""

import base64
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bpvar._warnings import DataWarning, warn

GROWTH, CHANGE, LEVEL, UNKNOWN = "growth", "change", "level", "unknown"
RECORD = "bpvar_kinds"  # the key in a frame's attrs

Kinds = tuple[str, ...]  # each one of the four above, or like "growth over 12"


def over(measure: str, periods: int) -> str:
    """The kind that is growth or a change over so many periods."""
    return measure if periods == 1 or measure == LEVEL else f"{measure} over {periods}"


def measure_of(kind: str) -> str:
    """A kind without its number of periods."""
    return kind.partition(" over ")[0]


def span_of(kind: str) -> int:
    """The periods over which a kind measures growth or a change."""
    return int(kind.partition(" over ")[2] or 1)


def _checked(name: Hashable, kind: Any, periods: int) -> str:
    if isinstance(kind, Integral) and not isinstance(kind, bool):
        kind = f"{GROWTH} over {kind}"
    if not isinstance(kind, str) or not re.fullmatch(
        r"level|(growth|change)( over [1-9]\d{0,3})?", kind
    ):
        raise ValueError(
            f"kinds has {kind!r} for {name!r}. Give 'growth', 'change' or 'level', or for several "
            "periods a kind such as 'growth over 12'."
        )
    return over(measure_of(kind), span_of(kind) if " over " in kind else periods)


def with_declared(
    known: Sequence[str], names: Sequence[Hashable], kinds: Any, periods: int = 1
) -> Kinds:
    """The `known` kinds of these columns, with a user's `kinds=` in place of some or all.

    A plain "growth" or "change" is over `periods`.
    """
    if isinstance(kinds, str | Integral):
        kinds = dict.fromkeys(names, kinds)
    if not isinstance(kinds, Mapping | pd.Series | None):
        raise TypeError(
            f"kinds must be a dict such as {{{names[-1]!r}: 'level'}}, or one kind for all columns."
        )
    found = dict(zip(names, known, strict=True))
    for name, kind in () if kinds is None else kinds.items():
        if name not in found:
            raise ValueError(f"kinds has {name!r}, which is no column. Choose from {list(names)}.")
        if not (isinstance(kind, str) and kind == UNKNOWN):  # so that model.kinds can be passed on
            found[name] = _checked(name, kind, periods)
    return tuple(found.values())


def _values(column: pd.Series) -> np.ndarray:
    values = column.to_numpy()
    return values[~np.isnan(values)].clip(-1e38, 1e38).astype("<f4")


def record(frame: pd.DataFrame, kinds: Sequence[str]) -> None:
    """Note in the frame's attrs which values are of which kind.

    The record holds values and not names, since pandas keeps attrs when a column is renamed,
    replaced or cumulated. It is one string, which pandas copies for free and can save as JSON.
    """
    frame.attrs[RECORD] = "".join(
        f"{kind}:{base64.b64encode(_values(column).tobytes()).decode()}\n"
        for kind, (_, column) in zip(kinds, frame.items(), strict=True)
    )


def record_of(*tables: Any) -> str:
    """The records of a user's tables, or of the Series in a dict of them, joined."""
    parts = [p for t in tables for p in (t.values() if isinstance(t, Mapping) else [t])]
    records = (p.attrs.get(RECORD, "") for p in parts if isinstance(p, pd.DataFrame | pd.Series))
    return "".join(dict.fromkeys(records))


def _runs(values: np.ndarray, length: int) -> np.ndarray:
    """A key for each distinct run of one or two values."""
    bits = values.view("<u4").astype(np.uint64)
    return np.unique(bits if length == 1 else bits[1:] << np.uint64(32) | bits[:-1])


def recorded(frame: pd.DataFrame, text: str) -> Kinds:
    """Each column's kind by a record, which must hold most of its pairs of successive values."""
    entries = [line.split(":") for line in text.splitlines()]
    stored = [(kind, np.frombuffer(base64.b64decode(code), "<f4")) for kind, code in entries]
    runs = {n: [(kind, _runs(values, n)) for kind, values in stored] for n in (1, 2)}
    found = []
    for _, column in frame.items():
        length = 2 if len(values := _values(column)) > 1 else 1
        own = _runs(values, length)
        matches = {
            kind
            for kind, known in runs[length]
            if 2 * np.isin(own, known, assume_unique=True).sum() > len(own)
        }
        found.append(matches.pop() if len(matches) == 1 else UNKNOWN)
    return tuple(found)


def stated_kinds(frame: pd.DataFrame, kinds: Any = None) -> Kinds:
    """What the user declared or `bpvar.growth` recorded of a clean frame's columns."""
    return with_declared(recorded(frame, record_of(frame)), list(frame.columns), kinds)


def rank_autocorrelation(values: pd.Series, lag: int = 1) -> float:
    """The autocorrelation of the ranks, which a collapse like that of April 2020 does not hide."""
    ranks = values.rank() - (values.count() + 1) / 2
    return float((ranks * ranks.shift(lag)).sum() / ((ranks**2).sum() or np.inf))


def _too_smooth_for_a_quarter(column: pd.Series) -> bool:
    """Whether quarterly values move like a level, or like growth over a year.

    That has an autocorrelation of 0.75 even if its quarters are independent, and it drops each
    shock after four quarters, where growth over one quarter drops it after one.
    """
    values = column.dropna()
    after_one, after_four = (rank_autocorrelation(values.diff(), lag) for lag in (1, 4))
    return (after_four < -0.2 and after_one > -0.25) or rank_autocorrelation(values) > 0.6


def _looks_like_levels(column: pd.Series) -> bool:
    values = column.dropna().to_numpy()
    if len(values) < 12 or values.min() <= 0 or rank_autocorrelation(column.dropna()) < 0.8:
        return False
    # Rates in percent are as persistent, but small; shifted growth barely moves for its size.
    large = np.median(values) > 35 and (values / values.mean()).std() > 0.015
    climbs = len(values) >= 40 and (np.diff(values) > 0).mean() > 0.8
    # A logarithm, or 100 times that of an index, takes steps that are tiny for its size.
    size, steps = np.median(values), np.abs(np.diff(values))
    smooth = np.median(steps) > 0 and steps.mean() < 0.006 * size and values.std() > 0.003 * size
    return bool(large or climbs or (smooth and (2.5 < size < 35 or 400 < size < 520)))


def warn_if_levels(frame: pd.DataFrame, kinds: Iterable[str] | None = None) -> None:
    """Give a DataWarning if a column of unknown kind looks like levels, or their logarithms."""
    columns = zip(frame.items(), stated_kinds(frame) if kinds is None else kinds, strict=True)
    names = [repr(n) for (n, column), k in columns if k == UNKNOWN and _looks_like_levels(column)]
    if names:
        warn(
            f"{', '.join(names)} look{'s' * (len(names) == 1)} like levels rather than growth "
            "rates. The model is for stationary series: consider bpvar.growth(data), or "
            "100 * data.diff() for logarithms. If a level is meant, say so with kinds=.",
            DataWarning,
        )


def check_quarterly(column: pd.Series, kind: str) -> None:
    """A quarterly series is tied to its months as growth, or a change, over one quarter."""
    name = column.name
    cure = (
        "Give bpvar.growth(levels), or for a rate such as unemployment "
        "bpvar.growth(rate, kinds='change')."
    )
    if kind not in (GROWTH, CHANGE, UNKNOWN):
        raise ValueError(
            f"endog_quarterly takes growth or a change over one quarter, but the kind of {name!r} "
            f"is {kind!r}. {cure}"
        )
    if kind == UNKNOWN and _too_smooth_for_a_quarter(column):
        raise ValueError(
            f"endog_quarterly takes growth or a change over one quarter, but {name!r} moves as "
            f"slowly as a level or growth over a year. {cure} If it is growth over one quarter "
            f"already, say so with kinds={{{name!r}: 'growth'}}."
        )


def settled_kinds(
    frame: pd.DataFrame,
    stated: Kinds,
    n_quarterly: int = 0,
    growth: Collection[int] = (),
    level: Collection[int] = (),
) -> Kinds:
    """The `stated` kinds, completed by the columns' roles.

    `growth` and `level` are the positions whose role implies that kind. The last `n_quarterly`
    columns are growth too. Data that contradict their role are refused.
    """
    found = list(stated)
    for i, (name, column) in enumerate(frame.items()):
        if quarterly := i >= len(found) - n_quarterly:
            check_quarterly(column, stated[i])
        if stated[i] == UNKNOWN and (quarterly or i in growth):
            if _looks_like_levels(column):
                raise ValueError(
                    f"{name!r} looks like levels, but this model would read it as a growth rate. "
                    "Give bpvar.growth(data), or 100 * data.diff() for logarithms. Or say what it "
                    f"is, with kinds={{{name!r}: 'level'}} or kinds={{{name!r}: 'growth'}}."
                )
            found[i] = GROWTH
        elif stated[i] == UNKNOWN and i in level:
            found[i] = LEVEL
    warn_if_levels(frame, found)
    return tuple(found)


def out_of_range(values: np.ndarray, fitted: pd.Series, kind: str) -> str | None:
    """In words, how a few new values look like the levels behind a fitted column, if they do.

    Levels lie above the fitted values by more than any crash lay below, or, as logarithms do,
    well above them and all at nearly one height.
    """
    values, known = values[~np.isnan(values)], fitted.dropna().to_numpy()
    if not len(values):
        return None
    low, middle, high = np.quantile(known, [0.25, 0.5, 0.75])
    above, width = values.min() - middle, high - low
    beyond = above > max(10 * width, 2 * np.abs(known - middle).max())
    steady = len(values) >= 3 and above > 3 * width and 0 < np.ptp(values) < 0.1 * above
    if width and values.min() > 0 and (beyond or (steady and kind != LEVEL)):
        return (
            f"{fitted.name!r} is {values.min():.4g} or more, while half of the fitted values lie "
            f"from {low:.3g} to {high:.3g}"
        )
    return None


def check_new_values(new: pd.DataFrame, fitted: pd.DataFrame, kinds: Kinds, text: str) -> None:
    """Refuse `new` values, with the record `text`, that are not of the `fitted` columns' kinds."""
    for i, (was, now) in enumerate(zip(kinds, recorded(new, text), strict=True)):
        alike = span_of(was) == span_of(now) and (was == LEVEL) == (now == LEVEL)
        if UNKNOWN not in (was, now) and not alike:
            raise ValueError(
                f"The kind of {fitted.columns[i]!r} is {was!r} in the fitted data, but {now!r} in "
                "the new data. Transform them alike."
            )
        odd = out_of_range(new.iloc[:, i].to_numpy(), fitted.iloc[:, i], was)
        if now == UNKNOWN and odd:
            raise ValueError(
                f"In the new data, {odd}. These look like levels: transform them as the fitted "
                "data were. A true leap of this size is accepted straight from bpvar.growth, or "
                "by apply on the whole sample."
            )
