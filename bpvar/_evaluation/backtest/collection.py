"""The outcomes of a backtest's fits, reported and filed by date."""

import numpy as np
import pandas as pd

from bpvar._dates.calendar import format_date
from bpvar._evaluation.backtest.calls import Calls
from bpvar._evaluation.backtest.plan import Plan
from bpvar._evaluation.backtest.results import BacktestResults
from bpvar._evaluation.backtest.tasks import Outcome, Scores, Task
from bpvar._warnings import TruncationWarning, convergence_warning, warn


def report(plan: Plan, outcomes: list[Outcome]) -> None:
    """One warning for each kind of trouble, however many fits had it."""
    done = list(zip(plan.tasks, outcomes, strict=True))

    def count(tasks: list[Task]) -> str:
        names = ", ".join(dict.fromkeys(repr(task.model) for task in tasks))
        return f"{len(tasks)} of {len(done)} fits (of {names})"

    for date, error in list(plan.skipped.items())[:1]:
        warn(
            f"{len(plan.skipped)} vintage(s) could not be used, and were skipped; see .fits. "
            f"The first, of {date.date()}, raised {error}",
            RuntimeWarning,
        )
    if failed := [(task, outcome.error) for task, outcome in done if outcome.error]:
        task, error = failed[0]
        warn(
            f"{count([task for task, _ in failed])} failed, and models are compared on the "
            "remaining dates; see .fits. The first, on data through "
            f"{format_date(task.endog.index, task.stop - 1)}, raised {error}",
            RuntimeWarning,
        )
    if slow := [task for task, outcome in done if not outcome.converged and not outcome.error]:
        warn(
            f"{count(slow)} did not converge; see .fits. Their forecasts are scored. For a "
            "BPDDPVAR, raise draws or thin in fit_kwargs.",
            convergence_warning(),
        )
    if cut := [task for task, outcome in done if outcome.truncated]:
        warn(
            f"{count(cut)} reached the cap on sticks, which cut off some weight. Lower the "
            "discount, or raise max_sticks in fit_kwargs.",
            TruncationWarning,
        )


def _fits(plan: Plan, outcomes: list[Outcome]) -> pd.DataFrame:
    fits = pd.DataFrame(
        {
            "model": [task.model for task in plan.tasks],
            "origin": plan.frame.index[[task.stop + task.shift - 1 for task in plan.tasks]],
            "rows": [task.stop - task.first for task in plan.tasks],
            "converged": [outcome.converged for outcome in outcomes],
            "error": [outcome.error for outcome in outcomes],
            "dropped": [outcome.dropped for outcome in outcomes],
        }
    )
    if plan.tasks[0].vintage is None:
        return fits
    fits.insert(1, "vintage", [task.vintage for task in plan.tasks])
    skipped = pd.DataFrame(
        {"model": c.name, "vintage": date, "rows": 0, "converged": False, "error": error}
        | {"dropped": ()}
        for date, error in plan.skipped.items()
        for c in plan.contenders
    )
    both = pd.concat([fits, skipped]) if plan.skipped else fits
    return both.sort_values("vintage", kind="stable", ignore_index=True)


def collect(plan: Plan, outcomes: list[Outcome], turning_points: object) -> BacktestResults:
    """File each score under the date that was forecast, and each probability under its origin."""
    frame, first, horizons, steps = (
        plan.frame,
        plan.first,
        plan.tasks[0].horizons,
        plan.tasks[0].steps,
    )
    names, dates = [c.name for c in plan.contenders], len(frame) - first
    scored = [c.name for c in plan.contenders if c.densities]
    scores = Scores.blank(len(horizons), dates, len(scored), frame.shape[1])
    recession = np.full((dates, len(names), 2, len(steps), frame.shape[1]), np.nan)
    for task, outcome in zip(plan.tasks, outcomes, strict=True):
        rows = np.array(task.calls) - 1
        seen = task.endog.iloc[rows].notna().any(axis=1).to_numpy()  # no data, no call
        recession[rows[seen] + task.shift - first, names.index(task.model)] = outcome.recession[
            seen
        ]
        for h, horizon in enumerate(horizons if task.origins else ()):
            row = task.stop + task.shift - first + horizon - 1
            for target, part in zip(scores, outcome.scores, strict=True):
                filed = target[h, row:, scored.index(task.model)][: len(part)]
                filed[:] = part[: len(filed), h]
    calls, fits = Calls(recession, names, steps, turning_points), _fits(plan, outcomes)
    return BacktestResults(scores, frame.index, first, scored, list(frame), horizons, fits, calls)
