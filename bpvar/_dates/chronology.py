"""Tables of peaks and troughs: which periods they put in recession, and since when that is known.

Dates are month numbers, 12 * year + month - 1.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._bundled import read_bundled
from bpvar._dates.calendar import moments
from bpvar._dates.parsing import are_years
from bpvar._dates.spacing import is_dated, month_numbers, months_in, step_of, to_timestamps

TURNS = ["peak", "trough"]
QUARTERS = ["peak_quarter", "trough_quarter"]
ANNOUNCED = ["peak_announced", "trough_announced"]
# The months that the NBER has taken, at the longest, to announce a peak and a trough.
DELAYS = np.array([12, 21])


class Chronology(NamedTuple):
    """Both arrays are (recessions, 2): the peak, then the trough. An open end is infinite."""

    turns: np.ndarray
    announced: np.ndarray

    def indicator(self, index: pd.Index) -> np.ndarray:
        """Mark the periods from the one after each peak's through the trough's.

        A recession that begins and ends within one period marks that period.
        """
        first, last = (months[:, None] for months in months_covered(index))
        peaks, troughs = self.turns.T
        begun = (first > peaks) | ((last >= troughs) & (peaks < troughs))
        return (begun & (first <= troughs)).any(axis=1)

    def as_known(self, index: pd.Index) -> np.ndarray:
        """The indicator as it could be known at the end of the last period of `index`.

        It is NaN for the latest periods, which may hold a turning point yet to be announced.
        """
        first, last = months_covered(index)
        turns = np.where(self.announced <= last[-1], self.turns, np.inf)
        peak, trough = np.where(turns < np.inf, turns, -np.inf).max(axis=0, initial=-np.inf)
        settled = last <= last[-1] - DELAYS[int(peak > trough)]
        settled |= np.r_[first[0] - 1, first[:-1]] <= max(peak, trough)
        return np.where(settled, Chronology(turns, self.announced).indicator(index), np.nan)


def nber_table() -> pd.DataFrame:
    """The NBER's months, its quarters (each as its last month), and the days of announcement."""
    return read_bundled("nber_peaks_troughs.csv", TURNS + QUARTERS + ANNOUNCED)


def _headings(table: Any) -> dict[str, Any]:
    """The table's columns, by their names in lower case."""
    columns = table.columns if isinstance(table, pd.DataFrame) else ()
    return {str(name).strip().lower().replace(" ", "_"): name for name in columns}


def is_turning_points(table: Any) -> bool:
    """Whether this is meant as a table of peaks and troughs, rather than as an indicator."""
    return not _headings(table).keys().isdisjoint(TURNS)


def checked_chronology(table: Any, index: pd.Index) -> Chronology:
    """The user's table, or by default the NBER's, for use on the periods of `index`."""
    if table is None:
        turns, announced = _nber()[0], np.full_like(_nber()[0], np.inf)
    elif _headings(table).keys() >= set(TURNS):
        turns, announced = _months(table, TURNS), _months(table, ANNOUNCED)
    else:
        raise ValueError("turning_points must be a DataFrame with the columns peak and trough.")
    for row in np.flatnonzero(np.isfinite(turns[:, 0]) & (turns[:, 0] > turns[:, 1]))[:1]:
        peak, trough = (table[_headings(table)[name]].iloc[row] for name in TURNS)
        raise ValueError(
            f"turning_points has a trough, {trough}, before its peak, {peak}. A row is one "
            "recession: a peak, and the trough that followed it."
        )
    first, last = months_covered(index)
    turns, announced = _with_nber_records(turns, announced, bool((last - first == 2).all()))
    turns[np.isinf(turns[:, 0]) & np.isfinite(turns[:, 1]), 0] = -np.inf
    return Chronology(turns, np.where(np.isfinite(announced), announced, turns + DELAYS))


@cache
def _nber() -> tuple[np.ndarray, ...]:
    table = nber_table()
    return tuple(_months(table, names) for names in (TURNS, QUARTERS, ANNOUNCED))


def _with_nber_records(
    turns: np.ndarray, announced: np.ndarray, quarterly: bool
) -> tuple[np.ndarray, np.ndarray]:
    """If the table is the NBER's, add its announcements, and on quarterly data take its quarters.

    These are not always the quarters of its months: the peak of February 2020 is that of 2019Q4.
    The table is the NBER's if it has no recession of its own in the years that the NBER has dated.
    """
    turns, announced = turns.copy(), announced.copy()
    months, quarters, published = _nber()
    for dates in (months, quarters):
        same = (turns[:, None] == dates).all(axis=2)
        if same.any(axis=1)[turns[:, 0] <= dates[-1, 1]].all():
            ours, theirs = np.nonzero(same)
            announced[ours] = np.where(
                np.isinf(announced[ours]), published[theirs], announced[ours]
            )
            if quarterly:
                turns[ours] = quarters[theirs]
    return turns, announced


def months_covered(index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last month of each period."""
    if are_years(index):
        return 12 * index.to_numpy(), 12 * index.to_numpy() + 11
    if not is_dated(index):
        raise ValueError("index must hold dates or periods to be matched with recessions.")
    months = month_numbers(to_timestamps(index))
    if isinstance(index, pd.PeriodIndex):
        return months, months + max(months_in(index.freq), 1) - 1
    length = max(months_in(step_of(index)), 1)
    first = months // length * length
    return first, first + length - 1


def _months(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """The month of each date in those columns (a period's last); infinity where there is none."""
    headings, months = _headings(table), np.full((len(table), len(names)), np.inf)
    for column, name in enumerate(names):
        for row, point in enumerate(table[headings[name]] if name in headings else ()):
            if not pd.isna(point):
                year = isinstance(point, int | float | np.number)
                date = moments(str(int(point)) if year else point)[1]
                months[row, column] = 12 * date.year + date.month - 1
    return months
