"""Tables of peaks and troughs: which periods they put in recession, and since when that is known.

Dates are month numbers, 12 * year + month - 1.
"""

from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bpvar._dates.calendar import moments
from bpvar._dates.parsing import are_years
from bpvar._dates.spacing import is_dated, last_months, months_in, step_of

TURNS = ["peak", "trough"]
QUARTERS = ["peak_quarter", "trough_quarter"]
ANNOUNCED = ["peak_announced", "trough_announced"]
COMMITTEES = ("NBER", "CEPR")
# The most months that each has taken to announce a peak and a trough. Other dates get the longest.
_DELAYS = {"NBER": (12, 21), "CEPR": (14, 31)}
OWN = "given dates"  # what the output calls any other chronology


class Chronology(NamedTuple):
    """Both arrays are (recessions, 2): the peak, then the trough. An open end is infinite."""

    turns: np.ndarray
    announced: np.ndarray
    name: str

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
        settled = last <= last[-1] - _delays(self.name)[int(peak > trough)]
        settled |= np.r_[first[0] - 1, first[:-1]] <= max(peak, trough)
        settled &= max(peak, trough) > -np.inf  # a committee that has said nothing yet
        return np.where(settled, self._replace(turns=turns).indicator(index), np.nan)


def _delays(name: str) -> np.ndarray:
    return np.array(_DELAYS[name]) if name in _DELAYS else np.max(list(_DELAYS.values()), axis=0)


def official_table(committee: str) -> pd.DataFrame:
    """Its months, any quarters of its own (each as its last month), and its announcements."""
    dates = TURNS + QUARTERS * (committee == "NBER") + ANNOUNCED
    with (files("bpvar") / "_csv" / f"{committee.lower()}_peaks_troughs.csv").open() as file:
        return pd.read_csv(file, parse_dates=dates)


def _headings(table: Any) -> dict[str, Any]:
    """The table's columns, by their names in lower case."""
    columns = table.columns if isinstance(table, pd.DataFrame) else ()
    return {str(name).strip().lower().replace(" ", "_"): name for name in columns}


def is_turning_points(table: Any) -> bool:
    """Whether this is meant as a committee's name or a table of turns, and not as an indicator."""
    return isinstance(table, str) or not _headings(table).keys().isdisjoint(TURNS)


def checked_chronology(table: Any, index: pd.Index) -> Chronology:
    """A committee's dates or the user's table, for use on the periods of `index`."""
    if isinstance(table, str) and table.upper() in COMMITTEES:
        table = official_table(table.upper())
    if not _headings(table).keys() >= set(TURNS):
        raise ValueError(
            'Say which recessions are meant: turning_points="NBER" for the US, "CEPR" for the euro '
            "area, or a DataFrame with the columns peak and trough."
        )
    turns, announced = _months(table, TURNS), _months(table, ANNOUNCED)
    for row in np.flatnonzero(np.isfinite(turns[:, 0]) & (turns[:, 0] > turns[:, 1]))[:1]:
        peak, trough = (table[_headings(table)[name]].iloc[row] for name in TURNS)
        raise ValueError(
            f"turning_points has a trough, {trough}, before its peak, {peak}. A row is one "
            "recession: a peak, and the trough that followed it."
        )
    first, last = months_covered(index)
    turns, announced, name = _with_records(turns, announced, bool((last - first == 2).all()))
    turns[np.isinf(turns[:, 0]) & np.isfinite(turns[:, 1]), 0] = -np.inf
    announced = np.where(np.isfinite(announced), announced, turns + _delays(name))
    return Chronology(turns, announced, name)


@cache
def _records(committee: str) -> tuple[np.ndarray, ...]:
    table = official_table(committee)
    quarters = QUARTERS if QUARTERS[0] in table else TURNS
    return tuple(_months(table, names) for names in (TURNS, quarters, ANNOUNCED))


def _with_records(
    turns: np.ndarray, announced: np.ndarray, quarterly: bool
) -> tuple[np.ndarray, np.ndarray, str]:
    """If the table is a committee's, add its announcements and name, and take its quarters.

    The NBER's are not always the quarters of its months: the peak of February 2020 is that of
    2019Q4. A table is a committee's if it has no recession of its own in the years that it dated.
    """
    for committee in COMMITTEES:
        months, quarters, published = _records(committee)
        for dates in (months, quarters):
            same = (turns[:, None] == dates).all(axis=2)
            if same.any() and same.any(axis=1)[turns[:, 0] <= dates[-1, 1]].all():
                ours, theirs = np.nonzero(same)
                given = announced[ours]
                announced[ours] = np.where(np.isinf(given), published[theirs], given)
                turns[ours] = (quarters if quarterly else dates)[theirs]
                return turns, announced, committee
    return turns, announced, OWN


def months_covered(index: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last month of each period."""
    if are_years(index):
        return 12 * index.to_numpy(), 12 * index.to_numpy() + 11
    if not is_dated(index):
        raise ValueError("index must hold dates or periods to be matched with recessions.")
    step = index.freq if isinstance(index, pd.PeriodIndex) else step_of(index)
    last = last_months(index)
    return last + 1 - max(months_in(step), 1), last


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
