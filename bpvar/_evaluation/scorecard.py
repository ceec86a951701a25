"""Recession probabilities, from any source, scored against a chronology."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date, locate, period_keys
from bpvar._dates.chronology import OWN, checked_chronology, is_turning_points
from bpvar._dates.spacing import months_in, step_of
from bpvar._dates.spells import Span, recession_spans, runs
from bpvar._design.panel import flat_index
from bpvar._frames.alignment import comparable
from bpvar._frames.cleaning import as_frame

_DATES = ("peak", "trough", "called_peak", "called_trough")
_ERRORS = ("peak_error", "trough_error")

# An official recession, all the calls of it, and the highest probability when a call was due.
_Match = tuple[Span | None, Span | None, float]


def checked_target(horizon: Any, within: Any, rows: int) -> tuple[int, bool]:
    """The `horizon` and `within` of a forecast that is scored on so many rows."""
    horizon, within = _checks.integer("horizon", horizon, 1 - rows), _checks.flag("within", within)
    if horizon >= rows:
        raise ValueError(f"horizon is {horizon}, but there are only {rows} dates. Lower it.")
    if within and horizon < 1:
        raise ValueError("within needs the number of periods ahead, such as horizon=12.")
    return horizon, within


def outcomes(official: np.ndarray, horizon: int, within: bool) -> np.ndarray:
    """What came of a forecast made in each row, from the indicator `official` of 1, 0 and NaN.

    That is the indicator `horizon` rows on. With `within` it is whether a recession begins in any
    row up to then, which is asked in expansions only. NaN where it is not asked or not known.
    """
    padded = np.r_[official, np.full(horizon, np.nan)]
    if not within:
        return padded[horizon:]
    windows = np.lib.stride_tricks.sliding_window_view(padded[1:], horizon)
    return np.where(official == 0, windows.max(axis=1), np.nan)


def _match(
    official: np.ndarray, probability: np.ndarray, calls: list[Span], lead: int
) -> list[_Match]:
    """Every recession, and every call that belongs to none, in time order.

    A call is due during the recession, or with a `lead` in that many rows before it; `official`
    then runs as many rows further than `probability`. A recession is left out if no probability
    was given when its call was due.
    """
    found: list[_Match] = []
    excused = official.copy()
    for first, stop in runs(official).tolist():
        start, end = (max(first - lead, 0), first) if lead else (first, stop)
        excused[start:end] = True
        if not np.isnan(due := probability[start:end]).all():
            hits = [(a, b) for a, b in calls if a < end and b > start]
            called = (hits[0][0], hits[-1][1]) if hits else None
            found.append(((first, stop), called, np.nanmax(due)))
    found += [
        (None, (a, b), np.nanmax(probability[a:b])) for a, b in calls if not excused[a:b].any()
    ]
    return sorted(found, key=lambda match: match[0] or match[1] or ())


class Scorecard:
    """How well probabilities date the recessions of a chronology. `bpvar.scorecard` makes these.

    Attributes
    ----------
    chronology : str
        "NBER", "CEPR" or "given dates"; if the columns have different ones, each of them. The
        tables show it in their corner.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        turning_points: Any,
        horizon: int,
        within: bool,
        threshold: float,
        dating: bool,
    ) -> None:
        """Score the dates of `frame` that have a probability.

        If they are for `dating` the past, calls follow the rule of `business_cycle`.
        """
        threshold = _checks.probability("threshold", threshold)
        official, self.chronology = _indicators(turning_points, frame)
        given = frame.notna().any(axis=1)
        first, stop = given.argmax(), len(frame) - given.iloc[::-1].argmax()
        lead, shift = (horizon, 0) if within else (0, horizon)
        rows = slice(max(first + shift, 0), max(stop + horizon, 0))
        probability, official = frame.shift(shift).iloc[rows], official.iloc[rows]
        self._outcome = official.apply(lambda z: outcomes(z.to_numpy(), lead, lead > 0))
        known = probability.notna() & official.notna() & official.shift(-lead).notna()
        for name in known.columns[~(known & self._outcome.notna()).any()][:1]:
            raise ValueError(
                f"{name!r} has no value on the dates that the chronology covers. Check the dates, "
                "or drop it."
            )
        self._probability, self._official = probability.where(known), official
        self._threshold, self._lead, self._dating = threshold, lead, dating

    def __repr__(self) -> str:
        index = self._probability.index[: -self._lead or None]
        skills = self.summary()["skill"]
        listed = ", ".join(f"{name} {skill:.2f}" for name, skill in skills.iloc[:4].items())
        return (
            f"<Scorecard against {self.chronology}: {format_date(index, 0)} to "
            f"{format_date(index, -1)}, skill of {listed}{', ...' * (len(skills) > 4)}; see "
            ".summary() and .episodes()>"
        )

    def _episodes(self, column: int) -> pd.DataFrame:
        p, index = self._probability.iloc[:, column], self._probability.index
        first, last = np.flatnonzero(p.notna())[[0, -1]]
        official = self._official.iloc[first : last + 1 + self._lead, column].ffill() == 1
        chances = p.iloc[first : last + 1]
        standing = chances.ffill().to_numpy()  # a call stands through missing rows
        calls = [(a, b) for a, b in runs(standing > self._threshold).tolist()]
        if self._dating:
            per_year = 12 / (months_in(step_of(index)) or 12)
            calls = recession_spans(standing, self._threshold, per_year)
        rows, turns = [], []
        matches = _match(official.to_numpy(), chances.to_numpy(), calls, self._lead)
        for true, called, highest in matches:
            # A run that touches an end of the sample does not show its turning point there.
            ends = [
                (first + a - 1 if a else np.nan, first + b - 1 if b < length else np.nan)
                for run, length in ((true, len(official)), (called, len(chances)))
                for a, b in [run or (0, length)]
            ]
            outcome = "missed" if not called else "found" if true else "false alarm"
            # A call that outlasts the sample has been late by at least so much, and counts so.
            errors = np.subtract(called or np.nan, true or np.nan)
            unknown = np.isnan(ends[0]) | [False, self._lead > 0]
            turns.append([*ends[0], *ends[1]])
            rows.append([outcome, *np.where(unknown, np.nan, errors), highest])
        table = pd.DataFrame(rows, columns=["outcome", *_ERRORS, "highest"])
        labels = pd.Series(index.astype("Int64") if index.dtype.kind in "iu" else index)
        positions = np.nan_to_num(np.reshape(turns, (-1, 4)), nan=-1).astype(int)
        for k, name in enumerate(_DATES):
            table.insert(1 + k, name, labels.reindex(positions[:, k]).array)
        return table.astype(dict.fromkeys((*_ERRORS, "highest"), float))

    def episodes(self) -> pd.DataFrame:
        """List the recessions and the false alarms.

        A call is a run of probabilities above the threshold. It is due during the recession, or for
        a forecast `within` some periods, in those before it. In forecasts and backtests every run
        counts. Dates given with hindsight follow the rule of `business_cycle`: a run shorter than a
        quarter must pass 0.95, and a pause of one period or of under half a year does not end it.

        Returns
        -------
        DataFrame
            A row for each, under the name of its column. The `outcome` is "found" if a call came
            when it was due, "missed" if none did, and "false alarm" for a call that belongs to no
            recession. `peak` and `trough` are the chronology's, the period before the recession
            and its last; `called_peak` and `called_trough` are those of the calls. `peak_error`
            and `trough_error` are in periods, and positive if late, so that a warning ahead of a
            recession is negative. `highest` is the highest probability. A turning point beyond
            the sample is left empty.
        """
        tables = [self._episodes(j) for j in range(self._probability.shape[1])]
        names = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        table = pd.concat(tables).set_axis(flat_index(self._probability.columns)[names])
        return table.rename_axis(columns=f"against {self.chronology}")

    def summary(self) -> pd.DataFrame:
        """Score each column.

        Returns
        -------
        DataFrame
            A row for each column. `brier` is the mean squared difference between probability and
            outcome (Brier 1950). `skill` is 1 less its ratio to that of the best constant: 1 is
            perfect, and 0 no better than a constant chosen with hindsight. `auroc` is the chance
            that a period of recession ranks above another, whatever the probabilities' level.
            Both need periods of either kind. Then come the numbers of `recessions`, of those
            `missed` and of `false_alarms`; `peak_error` and `trough_error`, the mean absolute
            errors in periods over the recessions found; and `nobs`.
        """
        rows = []
        for j in range(self._probability.shape[1]):
            outcome, episodes = self._outcome.iloc[:, j], self._episodes(j)
            p = self._probability.iloc[:, j].where(outcome.notna()).dropna()
            z = outcome.loc[p.index] == 1
            brier, inside, outcome = ((p - z) ** 2).mean(), z.sum(), episodes["outcome"]
            pairs = inside * (len(z) - inside) or np.nan
            rows.append(
                {
                    "brier": brier,
                    "skill": 1 - brier * len(z) ** 2 / pairs,
                    "auroc": (p.rank()[z].sum() - inside * (inside + 1) / 2) / pairs,
                    "recessions": (outcome != "false alarm").sum(),
                    "missed": (outcome == "missed").sum(),
                    "false_alarms": (outcome == "false alarm").sum(),
                    **{name: episodes[name].abs().mean() for name in _ERRORS},
                    "nobs": len(z),
                }
            )
        table = pd.DataFrame(rows, flat_index(self._probability.columns))
        return table.rename_axis(columns=f"against {self.chronology}")


def official_indicator(chronology: Any, index: pd.Index) -> tuple[np.ndarray, str]:
    """1 in recession, 0 outside and NaN where the chronology is silent; and its name."""
    if chronology is None or is_turning_points(chronology):
        checked = checked_chronology(chronology, index)
        return checked.indicator(index).astype(float), checked.name
    forms = "a DataFrame with the columns peak and trough, or one series that is 1 in recessions"
    given = as_frame(chronology, "turning_points")
    if given.shape[1] != 1 or not given.iloc[:, 0].dropna().isin([0, 1]).all():
        raise ValueError(f"turning_points must be {forms} and 0 otherwise.")
    values = given.iloc[:, 0]
    if not isinstance(chronology, pd.Series | pd.DataFrame):
        if len(values) != len(index):
            raise ValueError(
                f"turning_points has {len(values)} values for {len(index)} probabilities. Give as "
                "many, or a Series with dates."
            )
        return values.to_numpy(), OWN
    if (labels := comparable(given.index, index, "turning_points")) is None:
        raise ValueError("Only one of probability and turning_points has dates. Date both.")
    keyed = values.set_axis(period_keys(labels, index))
    return keyed.reindex(period_keys(index, index)).to_numpy(), OWN


def _indicators(turning_points: Any, frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The `official_indicator` of each column, and the names of their chronologies."""
    by_name = isinstance(turning_points, Mapping)
    for name in frame:
        if by_name and name not in turning_points:
            raise ValueError(
                f"turning_points has no chronology for {name!r}. Add one, or drop that column."
            )
    given = [turning_points[name] if by_name else turning_points for name in frame]
    each = [official_indicator(chronology, frame.index) for chronology in given]
    official = pd.DataFrame(np.transpose([z for z, _ in each]), frame.index, frame.columns)
    return official, " and ".join(dict.fromkeys(name for _, name in each))


def scorecard(
    probability: Any,
    turning_points: Any = None,
    *,
    horizon: int = 0,
    within: bool = False,
    start: Any = None,
    end: Any = None,
    threshold: float = 0.5,
) -> Scorecard:
    """Score recession probabilities against a chronology.

    Parameters
    ----------
    probability : DataFrame, Series or array
        Numbers from 0 to 1, a column for each series or model. Each column is scored on the dates
        that it has; drop incomplete rows to compare models on the same ones.
    turning_points : {"NBER", "CEPR"}, DataFrame, Series or mapping
        The official recessions, which must be named: the NBER's for the US, CEPR's for the euro
        area, a table with the columns ``peak`` and ``trough``, or a series that is 1 in recessions
        and 0 otherwise. Or one of these for each column's name. A recession runs from the period
        after the peak's through the trough's. Quarterly data are scored by the NBER's quarters.
    horizon : int
        Each value is the probability of recession this many periods after its date. Forecasts of
        periods beyond the last date are not scored.
    within : bool
        Each value is the probability of a recession in any of the next `horizon` periods. Such
        forecasts are scored where they were made in an expansion.
    start, end : date, optional
        The first and last dates whose probabilities are scored.
    threshold : float
        A recession is called while the probability is above this.

    Returns
    -------
    Scorecard
        See its `summary` and `episodes`.

    Examples
    --------
    >>> import bpvar
    >>> card = bpvar.scorecard(bpvar.bry_boschan(bpvar.datasets.load_gdp()), "NBER")
    >>> table = card.summary()

    An inverted yield curve, as a forecast of recession within a year:

    >>> inverted = bpvar.datasets.load_leading()["spread"] < 0
    >>> alarms = bpvar.scorecard(inverted, "NBER", horizon=12, within=True).episodes()
    """
    frame = as_frame(probability, "probability")
    for row, j in np.argwhere(((frame < -1e-9) | (frame > 1 + 1e-9)).to_numpy())[:1]:
        raise ValueError(
            f"probability must lie between 0 and 1, but {frame.columns[j]!r} is "
            f"{frame.iat[row, j]:g} at {format_date(frame.index, row)}. Divide percentages by 100."
        )
    frame = frame.clip(0, 1)
    horizon, within = checked_target(horizon, within, len(frame))
    first = 0 if start is None else locate(frame.index, start)
    stop = len(frame) if end is None else locate(frame.index, end, "right") + 1
    if first >= stop:
        raise ValueError(f"start ({start}) is after end ({end}).")
    frame.iloc[:first] = frame.iloc[stop:] = np.nan
    return Scorecard(frame, turning_points, horizon, within, threshold, dating=horizon == 0)
