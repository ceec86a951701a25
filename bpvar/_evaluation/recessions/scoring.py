"""Recession probabilities, from any source, scored against a chronology."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bpvar import _checks
from bpvar._dates.calendar import format_date, locate, period_keys
from bpvar._dates.chronology import is_turning_points
from bpvar._design.panel import flat_index
from bpvar._evaluation.recessions.episodes import match
from bpvar._evaluation.recessions.outcomes import checked_target, outcomes
from bpvar._frames.alignment import check_same_frequency, comparable
from bpvar._frames.cleaning import as_frame
from bpvar.datasets import recession_indicator

_DATES = ("peak", "trough", "called_peak", "called_trough")
_ERRORS = ("peak_error", "trough_error")


class Scorecard:
    """How well probabilities date the recessions of a chronology. `bpvar.scorecard` makes these."""

    def __init__(
        self, probability: pd.DataFrame, official: pd.DataFrame, threshold: float, lead: int
    ) -> None:
        """With a `lead`, the probabilities are of a recession within that many periods."""
        self._outcome = official.apply(lambda z: outcomes(z.to_numpy(), lead, lead > 0))
        known = probability.notna() & official.notna() & official.shift(-lead).notna()
        for name in known.columns[~(known & self._outcome.notna()).any()][:1]:
            raise ValueError(
                f"{name!r} has no value on the dates that the chronology covers. Check the dates, "
                "or drop it."
            )
        self._probability, self._official = probability.where(known), official
        self._threshold, self._lead = threshold, lead

    def __repr__(self) -> str:
        index = self._probability.index[: -self._lead or None]
        skills = self.summary()["skill"]
        listed = ", ".join(f"{name} {skill:.2f}" for name, skill in skills.iloc[:4].items())
        return (
            f"<Scorecard: {format_date(index, 0)} to {format_date(index, -1)}, skill of "
            f"{listed}{', ...' * (len(skills) > 4)}; see .summary() and .episodes()>"
        )

    def _episodes(self, column: int) -> pd.DataFrame:
        p, index = self._probability.iloc[:, column], self._probability.index
        first, last = np.flatnonzero(p.notna())[[0, -1]]
        official = self._official.iloc[first : last + 1 + self._lead, column].ffill() == 1
        chances = p.iloc[first : last + 1].to_numpy()
        rows, turns = [], []
        for pair in match(official.to_numpy(), chances, self._threshold, self._lead):
            # A run that touches an end of the sample does not show its turning point there.
            ends = [
                (first + a - 1 if a else np.nan, first + b if b < length - 1 else np.nan)
                for run, length in ((pair.official, len(official)), (pair.called, len(chances)))
                for a, b in [run or (0, length)]
            ]
            outcome = "missed" if not pair.called else "found" if pair.official else "false alarm"
            # A call that outlasts the sample has been late by at least so much, and counts so.
            errors = np.subtract(pair.called or np.nan, pair.official or np.nan)
            unknown = np.isnan(ends[0]) | [False, self._lead > 0]
            turns.append([*ends[0], *ends[1]])
            rows.append([outcome, *np.where(unknown, np.nan, errors), pair.highest])
        table = pd.DataFrame(rows, columns=["outcome", *_ERRORS, "highest"])
        labels = pd.Series(index.astype("Int64") if index.dtype.kind in "iu" else index)
        positions = np.nan_to_num(np.reshape(turns, (-1, 4)), nan=-1).astype(int)
        for k, name in enumerate(_DATES):
            table.insert(1 + k, name, labels.reindex(positions[:, k]).array)
        return table.astype(dict.fromkeys((*_ERRORS, "highest"), float))

    def episodes(self) -> pd.DataFrame:
        """List the recessions and the false alarms.

        A call is a run of probabilities above the threshold, as in `business_cycle`. It is due
        during the recession, or for a forecast `within` some periods, in those before it.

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
        return pd.concat(tables).set_axis(flat_index(self._probability.columns)[names])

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
        return pd.DataFrame(rows, flat_index(self._probability.columns))


def _checked_probability(probability: Any) -> pd.DataFrame:
    frame = as_frame(probability, "probability")
    for row, j in np.argwhere(((frame < -1e-9) | (frame > 1 + 1e-9)).to_numpy())[:1]:
        raise ValueError(
            f"probability must lie between 0 and 1, but {frame.columns[j]!r} is "
            f"{frame.iat[row, j]:g} at {format_date(frame.index, row)}. Divide percentages by 100."
        )
    return frame.clip(0, 1)


def official_indicator(chronology: Any, index: pd.Index) -> np.ndarray:
    """1 in recession, 0 outside, and NaN where the chronology is silent."""
    if chronology is None or is_turning_points(chronology):
        return recession_indicator(index, chronology).to_numpy(float)
    forms = "a DataFrame with the columns peak and trough, or one series that is 1 in recessions"
    if isinstance(chronology, str):
        raise TypeError(f"turning_points must be {forms}, such as bpvar.datasets.load_cepr().")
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
        return values.to_numpy()
    if (labels := comparable(given.index, index)) is None:
        raise ValueError("Only one of probability and turning_points has dates. Date both.")
    check_same_frequency(labels, index, "turning_points")
    keyed = values.set_axis(period_keys(labels, index))
    return keyed.reindex(period_keys(index, index)).to_numpy()


def _chronologies(turning_points: Any, names: list[Hashable]) -> list[Any]:
    if not isinstance(turning_points, Mapping):
        return [turning_points] * len(names)
    for name in names:
        if name not in turning_points:
            raise ValueError(
                f"turning_points has no chronology for {name!r}. Add one, or drop that column."
            )
    return [turning_points[name] for name in names]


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
    turning_points : DataFrame, Series or mapping, optional
        Columns ``peak`` and ``trough``, as from `datasets.load_cepr`; by default the NBER's. Or a
        series that is 1 in recessions and 0 otherwise. Or either of these for each column's name.
        A recession runs from the period after the peak's through the trough's. Quarterly data are
        scored by the NBER's official quarters.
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
    >>> card = bpvar.scorecard(bpvar.bry_boschan(bpvar.datasets.load_gdp()))
    >>> table = card.summary()

    An inverted yield curve, as a forecast of recession within a year:

    >>> inverted = bpvar.datasets.load_leading()["spread"] < 0
    >>> alarms = bpvar.scorecard(inverted, horizon=12, within=True).episodes()
    """
    threshold = _checks.probability("threshold", threshold)
    frame = _checked_probability(probability)
    horizon, within = checked_target(horizon, within, len(frame))
    each = [
        official_indicator(c, frame.index)
        for c in _chronologies(turning_points, list(frame.columns))
    ]
    official = pd.DataFrame(np.transpose(each), frame.index, frame.columns)
    first = 0 if start is None else locate(frame.index, start)
    stop = len(frame) if end is None else locate(frame.index, end, "right") + 1
    if first >= stop:
        raise ValueError(f"start ({start}) is after end ({end}).")
    frame.iloc[:first] = frame.iloc[stop:] = np.nan
    lead, shift = (horizon, 0) if within else (0, horizon)
    rows = slice(max(first + shift, 0), max(stop + horizon, 0))
    return Scorecard(frame.shift(shift).iloc[rows], official.iloc[rows], threshold, lead)
