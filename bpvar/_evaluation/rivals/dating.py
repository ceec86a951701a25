"""The usual ways of dating recessions, as rivals: a turning-point rule and Markov switching."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import locate
from bpvar._dates.spacing import is_dated, months_in, step_of
from bpvar._docstrings import documented
from bpvar._evaluation.rivals.markov import SPARE_ROWS, fit_equation
from bpvar._frames.cleaning import as_frame
from bpvar._frames.kinds import LEVEL, UNKNOWN, stated_kinds, warn_if_levels
from bpvar._progress import silence
from bpvar._warnings import DataWarning, warn

# By the months in a period: the window, the shortest phase and the shortest cycle.
_RULES = {1: (5, 6, 15), 3: (2, 2, 5), 12: (1, 1, 2)}
_UNDONE = 2  # a fall that undoes the growth of so many shortest cycles counts, however brief

Turn = tuple[int, int]  # a row, and 1 for a peak or -1 for a trough


def _alternate(turns: list[Turn], x: np.ndarray) -> list[Turn]:
    """Of neighbouring peaks keep the highest, and of neighbouring troughs the lowest."""
    kept: list[Turn] = []
    for row, sign in turns:
        if not kept or kept[-1][1] != sign:
            kept.append((row, sign))
        elif sign * x[row] >= sign * x[kept[-1][0]]:
            kept[-1] = (row, sign)
    return kept


def _offender(turns: list[Turn], x: np.ndarray, phase: int, cycle: int) -> int | None:
    """The position of the first turn that the censoring rules remove."""

    def steep(k: int) -> bool:
        (row, sign), (after, _), span = turns[k], turns[k + 1], _UNDONE * cycle
        return bool(sign == 1 and row >= span and x[after] < x[row - span : row].min())

    for k, ((row, sign), (after, _)) in enumerate(zip(turns, turns[1:], strict=False)):
        if sign * (x[row] - x[after]) <= 0:
            return k + 1
    for k, ((row, sign), (again, _)) in enumerate(zip(turns, turns[2:], strict=False)):
        if again - row < cycle:
            return k if sign * x[row] < sign * x[again] else k + 2
    for k in range(len(turns) - 1):
        if turns[k + 1][0] - turns[k][0] < phase and not steep(k):
            return k + 1
    for k, edge in ((0, 0), (len(turns) - 1, -1)) if turns else ():
        if turns[k][1] * (x[turns[k][0]] - x[edge]) < 0:
            return k
    return None


def _falling(x: np.ndarray, window: int, phase: int, cycle: int) -> np.ndarray:
    turns = [
        (row, sign)
        for row in range(window, len(x) - window)
        for sign in (1, -1)
        if (sign * x[row] >= sign * x[row - window : row]).all()
        and (sign * x[row] > sign * x[row + 1 : row + window + 1]).all()
    ]
    turns = _alternate(turns, x)
    while (k := _offender(turns, x, phase, cycle)) is not None:
        turns = _alternate(turns[:k] + turns[k + 1 :], x)
    falling = np.full(len(x), bool(turns) and turns[0][1] == -1)
    for row, sign in turns:
        falling[row + 1 :] = sign == 1
    return falling


def _rule(index: pd.Index, given: dict[str, Any]) -> list[int]:
    usual = _RULES.get(months_in(step_of(index)) if is_dated(index) else 0)
    if usual is None and index.dtype.kind in "iu" and index[0] >= 1500:
        usual = _RULES[12]
    if usual is None and None in given.values():
        raise ValueError(
            "levels has no monthly, quarterly or annual dates. Give it such dates, or give "
            "window, min_phase and min_cycle in periods."
        )
    return [
        _checks.integer(name, usual[k] if value is None and usual else value, 1)
        for k, (name, value) in enumerate(given.items())
    ]


def bry_boschan(
    levels: Any,
    *,
    window: int | None = None,
    min_phase: int | None = None,
    min_cycle: int | None = None,
) -> pd.DataFrame:
    """Date recessions by the rule of Bry and Boschan, in Harding and Pagan's form.

    A peak is the highest level within `window` periods either side, and a trough the lowest.
    Peaks and troughs alternate, and those that make a phase or a cycle too short are dropped. A
    crash is a recession however short it is, if it undoes all the growth of the 2 * `min_cycle`
    periods before it. The rule only compares values, so levels, their logarithms and any shift of
    them get the same dates. It needs `window` later periods to see a turn, so it cannot date the
    present.

    Parameters
    ----------
    levels : DataFrame, Series or array
        Levels of activity, not growth rates. Gaps are interpolated.
    window, min_phase, min_cycle : int, optional
        In periods. By default 5, 6 and 15 for months; 2, 2 and 5 for quarters; 1, 1 and 2 for
        years.

    Returns
    -------
    DataFrame
        1 from the period after a peak through the trough, else 0; NaN where the level is missing.
        `scorecard` takes it as a probability, and takes a column of it as a chronology.

    References
    ----------
    Bry, G. and Boschan, C. (1971). Cyclical Analysis of Time Series: Selected Procedures and
    Computer Programs. NBER.

    Harding, D. and Pagan, A. (2002). "Dissecting the Cycle: A Methodological Investigation."
    Journal of Monetary Economics 49, 365-381.

    Examples
    --------
    >>> import bpvar
    >>> dated = bpvar.bry_boschan(bpvar.datasets.load_us_ip())
    >>> float(dated.loc["2020-04-01", "US"])
    1.0
    """
    frame = as_frame(levels, "levels")
    rule = _rule(frame.index, {"window": window, "min_phase": min_phase, "min_cycle": min_cycle})
    found = np.full(frame.shape, np.nan)
    for j, (name, kind) in enumerate(zip(frame, stated_kinds(frame), strict=True)):
        column = frame.iloc[:, j]
        known = np.flatnonzero(column.notna())
        if kind not in (LEVEL, UNKNOWN):
            raise ValueError(
                f"The rule dates levels, but bpvar.growth turned {name!r} into {kind}. Give the "
                "levels, or its cumsum()."
            )
        if len(known) <= 2 * rule[0]:
            raise ValueError(
                f"{name!r} has {len(known)} values, and a window of {rule[0]} needs at least "
                f"{2 * rule[0] + 1}. Give more rows, or narrow the window."
            )
        x = np.interp(np.arange(known[0], known[-1] + 1), known, column.iloc[known])
        if kind == UNKNOWN and np.diff(x).std() > x.std():
            warn(f"{name!r} looks like a growth rate, but the rule dates levels.", DataWarning)
        found[known, j] = _falling(x, *rule)[known - known[0]]
    return pd.DataFrame(found, frame.index, frame.columns)


@documented()
def markov_switching(
    endog: Any, *, filtered: bool = False, fit_end: Any = None, rng: Any = 0
) -> pd.DataFrame:
    """Date recessions by plain Markov switching: ``MarkovRegression(y, 2)`` for each series.

    The mean switches between two regimes and the variance does not. The fit is the best of
    several starts.

    Parameters
    ----------
    endog : DataFrame, Series or array
        Growth rates. Missing values are skipped.
    filtered : bool
        Use the data through each date only, rather than all of them. The parameters still come
        from the whole fit; `backtest` refits them on the past alone.
    fit_end : date, optional
        Estimate the parameters on the data through this date, and apply them to all. With 2020
        in the fit, the low regime is often April 2020 and nothing else.
    rng : int or Generator
        The seed of the random starts.

    Returns
    -------
    DataFrame
        The probability of the regime with the lower mean.

    References
    ----------
    {hamilton}

    Examples
    --------
    >>> import bpvar
    >>> probability = bpvar.markov_switching(bpvar.datasets.load_gnp())
    >>> table = bpvar.scorecard(probability, "NBER").summary()
    """
    from statsmodels.tools.sm_exceptions import ConvergenceWarning

    filtered, generator = _checks.flag("filtered", filtered), _checks.generator(rng)
    frame = as_frame(endog)
    stop = len(frame) if fit_end is None else locate(frame.index, fit_end, "right") + 1
    for name, column in frame.iloc[:stop].items():
        if column.count() < SPARE_ROWS or column.nunique() < 3:
            raise ValueError(
                f"{name!r} has {column.count()} values to fit, {column.nunique()} of them "
                f"distinct; two regimes need {SPARE_ROWS}, and 3 distinct. Give more rows."
            )
    warn_if_levels(frame)
    found = np.full(frame.shape, np.nan)
    for j, (name, column) in enumerate(frame.items()):
        known = np.flatnonzero(column.notna())
        y, fitted = column.to_numpy()[known], int(np.sum(known < stop))
        with silence():
            fit = fit_equation(y[:fitted], np.zeros((fitted, 0)), generator, False)
        if not fit.converged:
            warn(f"Markov switching did not converge for {name!r}.", ConvergenceWarning)
        found[known, j] = fit.low_regime(y, smoothed=not filtered)
    return pd.DataFrame(found, frame.index, frame.columns)
