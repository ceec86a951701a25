"""One fit and the forecasts made from it: the unit of work that joblib hands out."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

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


class Forecaster(Protocol):
    """A fitted model that moves through later rows with its parameters fixed."""

    converged: bool
    truncated: bool

    def scores(
        self, rows: int, exog: np.ndarray, outcomes: np.ndarray, steps: np.ndarray, seed: list[int]
    ) -> Scores:
        """Score the forecasts `steps` ahead, counted from 0, given the first `rows` rows alone.

        `exog` and `outcomes` have a row for every period through the last step. Calls come in
        time order.
        """

    def recession(self, rows: int) -> np.ndarray | None:
        """Each series' chance of recession in the last of the first `rows` rows, given them alone.

        NaN for a series without phases, and None if the model has none at all.
        """


# From endog, exog, the number of their rows to fit, and a seed.
Fitter = Callable[[pd.DataFrame, pd.DataFrame, int, list[int]], Forecaster]


@dataclass(frozen=True)
class Task:
    """Fit the rows from `first` up to the first origin, then forecast from every origin."""

    fitter: Fitter
    lags: int
    endog: pd.DataFrame
    exog: pd.DataFrame  # on the same rows; it may have no columns
    first: int
    origins: range  # an origin is the number of rows known
    horizons: tuple[int, ...]
    seed: int


class Outcome(NamedTuple):
    """A task's scores over (origin, horizon, series), and how its fit went."""

    scores: Scores
    recession: np.ndarray  # (origin, series): in the row after the origin, once that is known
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


def run_task(task: Task) -> Outcome:
    """Never raises or warns: the caller reports on all the tasks at once."""
    found = Scores.blank(len(task.origins), len(task.horizons), task.endog.shape[1])
    recession = np.full((len(task.origins), task.endog.shape[1]), np.nan)
    endog, exog = task.endog.iloc[task.first :], task.exog.iloc[task.first :]
    stop, seen = task.origins[0] - task.first, task.origins.stop - task.first
    values, ahead, dropped = endog.to_numpy(), np.array(task.horizons) - 1, ()
    try:
        with silence(), np.errstate(all="ignore"), joblib.parallel_config(backend="sequential"):
            kept = informative(endog.iloc[:stop], exog.iloc[:stop], task.lags)
            dropped, exog = tuple(exog.columns.delete(kept)), exog.iloc[:, kept]
            seed, x = [task.seed, task.origins[0]], exog.to_numpy()
            fitted = task.fitter(endog.iloc[:seen], exog.iloc[:seen], stop, seed)
            for row, known in enumerate(range(stop, seen)):
                if len(steps := ahead[known + ahead < len(values)]):
                    future = slice(known, known + steps[-1] + 1)
                    seed = [task.seed, task.origins[row], 1]
                    scores = fitted.scores(known, x[future], values[future], steps, seed)
                    for target, part in zip(found, scores, strict=True):
                        target[row, : len(steps)] = part
                if (chance := fitted.recession(known + 1)) is not None:
                    recession[row] = chance
    except Exception as error:
        return Outcome(found, recession, False, False, f"{type(error).__name__}: {error}", dropped)
    return Outcome(found, recession, fitted.converged, fitted.truncated, "", dropped)
