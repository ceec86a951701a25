"""What a model needs of its results, and what both kinds of results do with their run."""

import os
from typing import Any, Protocol, Self

import pandas as pd

from bpvar import _checks
from bpvar._design.panel import Labelled
from bpvar._results.display.warnings import FitInterrupted, report_problems
from bpvar._results.fit import Fit
from bpvar._sampler import mixing
from bpvar._sampler.run import Run, check_memory, continue_run


class PosteriorResults(Protocol):
    """The results of any model."""

    _fit: Fit

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None: ...

    def _finished(self) -> Self: ...


def finish(results: PosteriorResults) -> None:
    """Pass on an interruption, or warn of anything that went wrong."""
    fit = results._fit
    if fit.run.interrupted:
        fit.model.partial_results = results
        raise FitInterrupted(results, fit.run.per_chain)
    report_problems(fit.run, fit.mixing, fit.ordered)


def longer_run(
    fit: Fit, draws: int, n_jobs: int | None, progress: bool | None, max_memory: float
) -> Run:
    """The run with more draws in every chain."""
    draws, run = _checks.integer("draws", draws, 1), fit.run
    check_memory(run.problem, run.per_chain + draws, run.chains, max_memory)
    return continue_run(run, draws, _checks.jobs(n_jobs), progress)


def diagnostics(fit: Fit) -> pd.DataFrame:
    """R-hat and both effective sample sizes."""
    tail = mixing.tail_size(fit.watched, fit.run.chains)
    return fit.mixing.assign(ess_tail=tail)


def save(fit: Fit, path: str | os.PathLike) -> None:
    """Write one file."""
    from bpvar._storage.files import Saved, write

    write(path, Saved(fit.model._data, fit.data, fit.run))
