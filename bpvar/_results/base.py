"""What the results of every model have, and what they do with their run."""

import os
from collections.abc import Hashable
from typing import Any, Self

import pandas as pd

from bpvar import _checks, _limits
from bpvar._design.panel import Labelled
from bpvar._draws.draws import Draws
from bpvar._results.display.warnings import FitInterrupted, report_problems
from bpvar._results.fit import Fit
from bpvar._sampler import mixing
from bpvar._sampler.run import Run, check_memory, continue_run


class Results:
    """A fit and its model. The results of each model add classes of methods, one for each role."""

    def __init__(self, model: Any, run: Run, data: Labelled | None = None) -> None:
        self.model = model
        self._fit = Fit(model, run, data)

    def __reduce__(self) -> tuple:
        return type(self), (self.model, self._fit.run, self._fit.data)

    def __repr__(self) -> str:
        return self._fit.describe(type(self).__name__)

    def _finished(self) -> Self:
        """Pass on an interruption, or warn of anything that went wrong."""
        fit = self._fit
        if fit.run.interrupted:
            fit.model.partial_results = self
            raise FitInterrupted(self, fit.run.per_chain)
        report_problems(fit.run, fit.mixing)
        return self

    @property
    def _draws(self) -> Draws:
        return self._fit.draws

    @property
    def _run(self) -> Run:
        return self._fit.run

    @property
    def names(self) -> list[Hashable]:
        """The names of the series."""
        return list(self._fit.names)

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._fit.n_series

    @property
    def nobs(self) -> int:
        """The number of rows after the first `lags`; for a mixture, of all observations."""
        sample = self._fit.data.sample
        return sample.n_rows if self._fit.ordered else len(sample.values)


def longer_run(
    fit: Fit, draws: int, n_jobs: int | None, progress: bool | None, max_memory: float
) -> Run:
    """The run with more draws in every chain."""
    draws, run = _checks.integer("draws", draws, 1), fit.run
    if retired := [o.argument for o in fit.options if o.name in run.problem.retired]:
        raise ValueError(
            f"This fit was saved by an earlier bpvar, whose model with {' and '.join(retired)} has "
            "been replaced, so its chains cannot go on. Its results still hold. For more draws, "
            "refit: build a new BPDDPVAR from results.model.endog with the same options."
        )
    check_memory(run.problem, run.per_chain + draws, run.chains, max_memory)
    _limits.sweeps(run.chains, draws, 0, run.thin)
    return continue_run(run, draws, _checks.jobs(n_jobs), progress)


def diagnostics(fit: Fit) -> pd.DataFrame:
    """R-hat and both effective sample sizes."""
    tail = mixing.tail_size(fit.watched, fit.run.chains)
    return fit.mixing.assign(ess_tail=tail)


def save(fit: Fit, path: str | os.PathLike) -> None:
    """Write one file."""
    from bpvar._storage.files import Saved, write

    write(path, Saved(fit.model._data, fit.data, fit.run))
