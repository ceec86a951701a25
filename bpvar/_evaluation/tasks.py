"""One fit and the forecasts made from it: the unit of work that joblib hands out."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd

from bpvar._design.identification import informative
from bpvar._evaluation.history import OPEN_PERIODS, Origin, describe
from bpvar._progress import silence

# The months from an origin to the end of a quarter that is always nowcast, if it is not yet out.
NOWCAST_HORIZONS = range(-5, 3)


class Scores(NamedTuple):
    """Arrays whose last axis is the series; for `joint` it has length 1."""

    joint: np.ndarray
    log_score: np.ndarray
    crps: np.ndarray
    pit: np.ndarray
    error: np.ndarray

    @classmethod
    def blank(cls, *shape: int) -> "Scores":
        """NaN throughout."""
        each = (np.full(shape, np.nan) for _ in cls._fields[1:])
        return cls(np.full((*shape[:-1], 1), np.nan), *each)


def ensemble_crps(outcomes: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The unbiased estimate of E|X - y| - E|X - X'| / 2, from draws along the first axis."""
    n = len(draws)
    spread = np.tensordot(2 * np.arange(n) - n + 1, np.sort(draws, axis=0), 1) / (n * (n - 1))
    return np.abs(draws - outcomes).mean(axis=0) - spread


class Window(NamedTuple):
    """What a fit is given. `exog` may have no columns, and runs on to the last outcome."""

    data: pd.DataFrame  # the monthly series, and then the quarterly ones
    n_monthly: int
    exog: pd.DataFrame
    seed: list[int]

    @property
    def monthly(self) -> pd.DataFrame:
        return self.data.iloc[:, : self.n_monthly]


class Forecaster:
    """A fitted model that moves from origin to origin with its parameters fixed.

    It overrides the methods for what it can forecast. Probabilities are NaN for a series without
    phases, and None if the model has none at all.
    """

    converged = True
    skipped = 0  # the first rows of its window that the fit could not use

    def move(self, known: np.ndarray, settled: int) -> None:
        """Take in what an origin knows. Later origins leave the first `settled` rows unchanged."""
        self.known = known

    def outlook(self, steps: int) -> np.ndarray | None:
        """The chances of recession, as (2, steps + 1, monthly series or 1).

        First come those in the last known row and in each of the `steps` after it, then those of
        a recession in any period after it up to each step.
        """
        return None

    def hindsight(self, periods: int) -> np.ndarray | None:
        """The smoothed chances in the `periods` rows before the last known one, oldest first."""
        return None

    def scores(self, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]) -> Scores:
        """Score the monthly series `steps` ahead, counted from 0; `outcomes` has a row for each."""
        raise NotImplementedError

    def nowcasts(self, cells: np.ndarray, outcomes: np.ndarray, seed: list[int]) -> list[Scores]:
        """Score the quarters in these `cells`, each a row and a column, one by one."""
        raise NotImplementedError


class Contender(NamedTuple):
    """A model or a baseline."""

    name: str
    fit: Callable[[Window], Forecaster]
    lags: int
    rows_needed: int
    takes_exog: bool = False
    monthly: bool = False  # whether its forecasts of the monthly series are scored
    quarterly: tuple[int, ...] = ()  # the quarterly columns that it sees
    nowcasts: bool = False  # whether its forecasts of those are scored


class Horizons(NamedTuple):
    """The periods from an origin's last row to what is forecast."""

    monthly: tuple[int, ...]
    quarterly: tuple[int, ...]
    recession: tuple[int, ...]

    @classmethod
    def around(cls, horizons: tuple[int, ...], vintages: bool) -> "Horizons":
        """The user's horizons, with those of the present and the recent past."""
        quarterly = tuple(sorted({*NOWCAST_HORIZONS, *horizons}))
        return cls(horizons, quarterly, (*range(-OPEN_PERIODS * vintages, 1), *horizons))


@dataclass(frozen=True)
class Task:
    """Fit what the first origin knew of the rows from `first` on, and forecast at every origin."""

    contender: Contender
    origins: list[Origin]
    first: int
    outcomes: pd.DataFrame
    n_monthly: int
    exog: pd.DataFrame  # on the same rows; it may have no columns
    horizons: Horizons
    seed: int


@dataclass
class Outcome:
    """A task's forecasts, and how its fit went."""

    monthly: Scores  # over (origin, horizon, series)
    quarterly: Scores
    recession: np.ndarray  # (origin, at or within, horizon, series)
    rows: int
    converged: bool = False
    error: str = ""
    dropped: tuple[Hashable, ...] = ()  # the exog that the window says nothing about
    warnings: tuple[Warning, ...] = ()


def _forecast(task: Task, fitted: Forecaster, columns: list[int], found: Outcome) -> None:
    """Move `fitted`, which sees these `columns`, through the origins, and fill in `found`."""
    values, r = task.outcomes.to_numpy()[task.first :, columns], task.n_monthly
    ahead, past = np.array(task.horizons.monthly) - 1, values[:0]
    back = task.horizons.recession.index(0)
    for k, origin in enumerate(task.origins):
        known, seed = origin.known()[task.first :, columns], [task.seed, origin.rows, 1]
        known[: len(past)], rows = past, len(known)  # only a new fit sees older revisions
        past = known[: max(origin.settled - task.first, 0)]
        fitted.move(known, len(past))
        if not np.isnan(values[rows - 1]).all():  # no data, no call
            if (chances := fitted.outlook(task.horizons.monthly[-1])) is not None:
                found.recession[k, :, back:] = chances[:, [0, *task.horizons.monthly]]
            if back and (smoothed := fitted.hindsight(back)) is not None:
                found.recession[k, 0, back - len(smoothed) : back] = smoothed
        if task.contender.monthly and len(steps := ahead[rows + ahead < len(values)]):
            scores = fitted.scores(values[rows + steps, :r], steps, seed)
            for target, part in zip(found.monthly, scores, strict=True):
                target[k, : len(steps)] = part
        due = [
            (h, row, j)
            for h, row in enumerate(rows - 1 + np.array(task.horizons.quarterly))
            for j in range(r, len(columns) * task.contender.nowcasts)
            if 0 <= row < len(values) and not np.isnan(values[row, j])
            if row >= rows or np.isnan(known[row:, j]).all()
        ]
        if due:
            cells = np.array(due)[:, 1:]
            each = fitted.nowcasts(cells, values[cells[:, 0], cells[:, 1]], seed)
            for (h, _, j), scores in zip(due, each, strict=True):
                for target, part in zip(found.quarterly[1:], scores[1:], strict=True):
                    target[k, h, columns[j] - r] = part.item()


def run_task(task: Task) -> Outcome:
    """Never raises or warns: the caller reports on all the tasks at once."""
    contender, origin, n, r = task.contender, task.origins[0], len(task.origins), task.n_monthly
    known = pd.DataFrame(origin.known(), task.outcomes.index[: origin.rows], task.outcomes.columns)
    columns = [*range(r), *contender.quarterly]
    found = Outcome(
        Scores.blank(n, len(task.horizons.monthly), r),
        Scores.blank(n, len(task.horizons.quarterly), known.shape[1] - r),
        np.full((n, 2, len(task.horizons.recession), r), np.nan),
        origin.rows - task.first,
    )
    data = known.iloc[task.first :, columns]
    exog = task.exog.iloc[task.first :, : None if contender.takes_exog else 0]
    try:
        with np.errstate(all="ignore"), joblib.parallel_config(backend="sequential"):
            with silence():
                kept = informative(data.iloc[:, :r], exog.iloc[: len(data)], contender.lags)
            found.dropped = tuple(exog.columns.delete(kept))
            with silence() as held:
                window = Window(data, r, exog.iloc[:, kept], [task.seed, origin.rows])
                _forecast(task, fitted := contender.fit(window), columns, found)
    except Exception as error:
        found.error = describe(error)
    else:
        found.converged, found.warnings = fitted.converged, tuple(held)
        found.rows -= fitted.skipped
    return found
