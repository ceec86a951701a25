"""One fit and the forecasts made from it: the unit of work that joblib hands out."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, cast

import joblib
import numpy as np
import pandas as pd

from bpvar._design.informative import informative
from bpvar._silence import silence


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


class RecessionForecaster(Protocol):
    """A fitted model that moves through later rows with its parameters fixed.

    Calls come in time order. Probabilities are NaN for a series without phases, and None if the
    model has none at all.
    """

    converged: bool
    truncated: bool

    def outlook(self, rows: int, steps: int) -> np.ndarray | None:
        """The chances of recession given the first `rows` rows alone: (2, steps + 1, series).

        First come those in the last of these rows and in each of the `steps` after it, then those
        of a recession in any period after it up to each step.
        """

    def hindsight(self, periods: int) -> np.ndarray | None:
        """The smoothed chances in the `periods` rows before the last fitted one, oldest first."""


class Forecaster(RecessionForecaster, Protocol):
    """One that forecasts the series too."""

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        """Score the forecasts `steps` ahead, counted from 0, given the first `rows` rows alone.

        `exog` and `outcomes` have a row for every period through the last step.
        """


# From endog, exog, the number of their rows to fit, and a seed.
Fitter = Callable[[pd.DataFrame, pd.DataFrame, int, list[int]], RecessionForecaster]


@dataclass(frozen=True)
class Task:
    """Fit the rows from `first` up to `stop`, then forecast. An origin counts the rows known."""

    model: str
    fitter: Fitter
    lags: int
    endog: pd.DataFrame
    exog: pd.DataFrame  # on the same rows; it may have no columns
    first: int
    stop: int
    origins: range  # of the forecasts of the series
    calls: range  # the origins of the probabilities of recession
    horizons: tuple[int, ...]
    seed: int
    look_back: int = 0  # the periods before the last fitted one whose probabilities are wanted
    shift: int = 0  # from these rows to those of the results
    vintage: pd.Timestamp | None = None

    @property
    def steps(self) -> tuple[int, ...]:
        """The horizons of the probabilities of recession."""
        return (*range(-self.look_back, 1), *self.horizons)


class Outcome(NamedTuple):
    """A task's forecasts, and how its fit went."""

    scores: Scores  # over (origin, horizon, series)
    recession: np.ndarray  # (call, at or within, step, series)
    converged: bool
    truncated: bool
    error: str
    dropped: tuple[Hashable, ...]  # the exog that the window says nothing about


def ensemble_crps(outcomes: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The unbiased estimate of the CRPS from draws along the first axis."""
    import scoringrules

    return scoringrules.crps_ensemble(
        outcomes, np.moveaxis(draws, 0, -1), estimator="pwm", backend="numpy"
    )


def describe(error: Exception) -> str:
    """An error as the results' `fits` give it."""
    return f"{type(error).__name__}: {error}"


def _forecast(
    task: Task, fitted: RecessionForecaster, exog: np.ndarray, found: Scores, recession: np.ndarray
) -> None:
    """Move `fitted` through the origins, and fill in `found` and `recession`."""
    values, ahead = task.endog.to_numpy(), np.array(task.horizons) - 1
    for origin in sorted({*task.origins, *task.calls}):
        rows = origin - task.first
        if origin in task.calls:
            call = recession[task.calls.index(origin)]
            if (chances := fitted.outlook(rows, task.horizons[-1])) is not None:
                call[:, task.look_back :] = chances[:, [0, *task.horizons]]
            if task.look_back and (past := fitted.hindsight(task.look_back)) is not None:
                call[0, task.look_back - len(past) : task.look_back] = past
        if origin in task.origins and len(steps := ahead[origin + ahead < len(values)]):
            future, seed = slice(origin, origin + steps[-1] + 1), [task.seed, origin, 1]
            scores = cast(Forecaster, fitted).scores(
                rows, exog[future], values[future], steps, seed
            )
            for target, part in zip(found, scores, strict=True):
                target[task.origins.index(origin), : len(steps)] = part


def run_task(task: Task) -> Outcome:
    """Never raises or warns: the caller reports on all the tasks at once."""
    found = Scores.blank(len(task.origins), len(task.horizons), task.endog.shape[1])
    recession = np.full((len(task.calls), 2, len(task.steps), task.endog.shape[1]), np.nan)
    seen = slice(task.first, max(task.origins.stop, task.calls[-1]))
    window, dropped = slice(task.first, task.stop), ()
    try:
        with silence(), np.errstate(all="ignore"), joblib.parallel_config(backend="sequential"):
            kept = informative(task.endog.iloc[window], task.exog.iloc[window], task.lags)
            dropped, exog = tuple(task.exog.columns.delete(kept)), task.exog.iloc[:, kept]
            rows, seed = task.stop - task.first, [task.seed, task.stop]
            fitted = task.fitter(task.endog.iloc[seen], exog.iloc[seen], rows, seed)
            _forecast(task, fitted, exog.to_numpy(), found, recession)
    except Exception as error:
        return Outcome(found, recession, False, False, describe(error), dropped)
    return Outcome(found, recession, fitted.converged, fitted.truncated, "", dropped)
