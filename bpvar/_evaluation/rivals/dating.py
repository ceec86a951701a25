"""The usual ways of dating recessions, as rivals: a turning-point rule and Markov switching."""

from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import locate
from bpvar._dates.spacing import is_dated, months_in, step_of
from bpvar._docstrings import documented
from bpvar._evaluation.rivals.markov import SPARE_ROWS, fit_equation
from bpvar._frames.cleaning import as_frame, warn_if_levels
from bpvar._silence import silence
from bpvar._warnings import DataWarning, warn

# By the months in a period: the window, the shortest phase and the shortest cycle.
_RULES = {1: (5, 6, 15), 3: (2, 2, 5), 12: (1, 1, 2)}
_STEEP = 0.1  # a fall of this share is a recession however short it is
_LOG_STEP = 0.08  # logarithms that usually move by more in a period are in percent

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
        (row, sign), (after, _) = turns[k : k + 2]
        return bool(sign == 1 and x[row] > 0 and x[after] < (1 - _STEEP) * x[row])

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


def _turns(x: np.ndarray, window: int, phase: int, cycle: int) -> list[Turn]:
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
    return turns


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


def _falling(x: np.ndarray, rule: list[int]) -> np.ndarray:
    turns = _turns(x, *rule)
    falling = np.full(len(x), bool(turns) and turns[0][1] == -1)
    for row, sign in turns:
        falling[row + 1 :] = sign == 1
    return falling


def _dated(x: np.ndarray, rule: list[int], log: bool | None, name: Any) -> np.ndarray:
    """Whether each row is in recession. Only the rule for steep falls needs to know of logs."""
    step = np.median(np.abs(np.diff(x)))
    scale = 100 if step > _LOG_STEP else 1
    logs = x / scale
    plausible = np.abs(logs).max() < 35 and step / scale < 0.03 and (scale == 1 or logs.min() > 2.5)
    if not (plausible if log is None else log):
        return _falling(x, rule)
    falling = _falling(np.exp(logs - logs.max()), rule)
    if log is None and (falling != _falling(x, rule)).any():
        warn(
            f"{name!r} looks like {'100 times ' * (scale > 1)}the logarithm of a level, and is "
            "dated as one. Say whether it is with log=True or log=False.",
            DataWarning,
        )
    return falling


def bry_boschan(
    levels: Any,
    *,
    window: int | None = None,
    min_phase: int | None = None,
    min_cycle: int | None = None,
    log: bool | None = None,
) -> pd.DataFrame:
    """Date recessions by the rule of Bry and Boschan, in Harding and Pagan's form.

    A peak is the highest level within `window` periods either side, and a trough the lowest.
    Peaks and troughs alternate, and those that make a phase or a cycle too short are dropped. A
    fall of more than 10% is a recession however short it is. The rule needs `window` later
    periods to see a turn, so it cannot date the present.

    Parameters
    ----------
    levels : DataFrame, Series or array
        Levels of activity, not growth rates. Gaps are interpolated.
    window, min_phase, min_cycle : int, optional
        In periods. By default 5, 6 and 15 for months; 2, 2 and 5 for quarters; 1, 1 and 2 for
        years.
    log : bool, optional
        Whether `levels` holds natural logarithms, or 100 times those. By default this is judged
        from each column's size and steps, with a warning if it changes the dates.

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
    log = None if log is None else _checks.flag("log", log)
    frame = as_frame(levels, "levels")
    rule = _rule(frame.index, {"window": window, "min_phase": min_phase, "min_cycle": min_cycle})
    found = np.full(frame.shape, np.nan)
    for j, (name, column) in enumerate(frame.items()):
        known = np.flatnonzero(column.notna())
        if len(known) <= 2 * rule[0]:
            raise ValueError(
                f"{name!r} has {len(known)} values, and a window of {rule[0]} needs at least "
                f"{2 * rule[0] + 1}. Give more rows, or narrow the window."
            )
        x = np.interp(np.arange(known[0], known[-1] + 1), known, column.iloc[known])
        if x.min() < 0 < x.max() and np.diff(x).std() > 0.5 * x.std():
            warn(f"{name!r} looks like a growth rate, but the rule dates levels.", DataWarning)
        found[known, j] = _dated(x, rule, log, name)[known - known[0]]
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
    >>> table = bpvar.scorecard(probability).summary()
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
