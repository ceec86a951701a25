"""One fit and the forecasts made from it: the unit of work that joblib hands out."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import joblib
import numpy as np
import pandas as pd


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


# From endog, exog, the number of their rows to fit, and a seed.
Fitter = Callable[[pd.DataFrame, pd.DataFrame, int, list[int]], Forecaster]


@dataclass(frozen=True)
class Task:
    """Fit the rows from `first` up to the first origin, then forecast from every origin."""

    fitter: Fitter
    endog: pd.DataFrame
    exog: pd.DataFrame  # on the same rows; it may have no columns
    first: int
    origins: range  # an origin is the number of rows known
    horizons: tuple[int, ...]
    seed: int


class Outcome(NamedTuple):
    """A task's scores over (origin, horizon, series), and how its fit went."""

    scores: Scores
    converged: bool
    truncated: bool
    error: str


class _Silence:
    """`catch_warnings` for threads: the first one in silences, and the last one out restores."""

    def __init__(self) -> None:
        self._lock, self._inside, self._stack = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        # Importing this puts "always" filters first, so it must precede ours.
        import statsmodels.tools.sm_exceptions  # noqa: F401

        with self._lock:
            if not self._inside:
                self._stack.enter_context(warnings.catch_warnings(action="ignore"))
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if not self._inside:
                    self._stack.close()


silence = _Silence()


def ensemble_crps(outcomes: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The unbiased estimate of the CRPS from draws along the first axis."""
    import scoringrules

    return scoringrules.crps_ensemble(
        outcomes, np.moveaxis(draws, 0, -1), estimator="pwm", backend="numpy"
    )


def run_task(task: Task) -> Outcome:
    """Never raises or warns: the caller reports on all the tasks at once."""
    found = Scores.blank(len(task.origins), len(task.horizons), task.endog.shape[1])
    values, exog, ahead = task.endog.to_numpy(), task.exog.to_numpy(), np.array(task.horizons) - 1
    stop, seen = task.origins[0], slice(task.first, task.origins[-1])
    try:
        with silence(), np.errstate(all="ignore"), joblib.parallel_config(backend="sequential"):
            fitted = task.fitter(
                task.endog.iloc[seen], task.exog.iloc[seen], stop - task.first, [task.seed, stop]
            )
            for row, origin in enumerate(task.origins):
                if not len(steps := ahead[origin + ahead < len(values)]):
                    break
                future, seed = slice(origin, origin + steps[-1] + 1), [task.seed, origin, 1]
                scores = fitted.scores(
                    origin - task.first, exog[future], values[future], steps, seed
                )
                for target, part in zip(found, scores, strict=True):
                    target[row, : len(steps)] = part
    except Exception as error:
        return Outcome(found, False, False, f"{type(error).__name__}: {error}")
    return Outcome(found, fitted.converged, fitted.truncated, "")
